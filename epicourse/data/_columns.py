"""The cells below a header, by column. A long file repeats its texts, so each is studied only once."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ._words import listing

SAMPLE = 200  # the rows that are studied to find the separator and the header

Row = tuple[str, ...]
Rows = dict[int, Row]  # each under its line number


class Merged(str):
    """The text of a merged cell, in one of the further places that the cell covers."""


def cell(row: Row, column: int) -> str:
    """The text in a column, which is blank if the row stops short of it."""
    return row[column] if column < len(row) else ""


@dataclass(frozen=True)
class Column:
    """The text in row ``n`` is ``texts[codes[n]]``."""

    codes: np.ndarray
    texts: list[str]

    @classmethod
    def of(cls, cells: Iterable[str]) -> "Column":
        seen: dict[tuple[str, type], int] = {}  # the type tells a merged cell or a number from plain text
        codes = [seen.setdefault((text, type(text)), len(seen)) for text in cells]
        return cls(np.array(codes, dtype=np.intp), [text for text, _ in seen])

    @classmethod
    def of_numbers(cls, numbers: np.ndarray) -> "Column":
        codes, distinct = pd.factorize(numbers, use_na_sentinel=False)
        return cls(codes, list(map(str, distinct.tolist())))

    @classmethod
    def stack(cls, columns: Sequence["Column"]) -> "Column":
        """One column below another."""
        starts = np.cumsum([0, *(len(column.texts) for column in columns)])
        codes = [column.codes + start for column, start in zip(columns, starts, strict=False)]
        return cls(np.concatenate(codes), [text for column in columns for text in column.texts])

    def __getitem__(self, row: int) -> str:
        return self.texts[self.codes[row]]

    def take(self, rows: np.ndarray) -> "Column":
        """Some of the rows, with only their texts, in the order in which these first appear."""
        codes, used = pd.factorize(self.codes[rows])
        return Column(codes, [self.texts[code] for code in used.tolist()])

    def test(self, passes: Callable[[str], object]) -> np.ndarray:
        """Whether each row passes."""
        return np.array([bool(passes(text)) for text in self.texts], dtype=bool)[self.codes]

    def firsts(self) -> np.ndarray:
        """The first row that holds each text."""
        firsts = np.zeros(len(self.texts), dtype=np.intp)
        np.maximum.at(firsts, self.codes, np.arange(len(self.codes), 0, -1))
        return len(self.codes) - firsts


class Cells(ABC):
    """The rows of a table that are not blank, counted from 0."""

    lines: np.ndarray  # the line of the file that holds each row
    lengths: np.ndarray | None = None  # the number of cells in each row, if any may have more than the header

    @abstractmethod
    def row(self, n: int) -> Row:
        """The texts in a row."""

    @abstractmethod
    def columns(self, wanted: Sequence[int]) -> list[Column]:
        """The texts in some columns."""

    def numbers(self, column: int, decimal: str | None) -> np.ndarray | None:
        """The values of a column, if they are at hand and beyond doubt."""
        return None

    def moments(self, column: int) -> np.ndarray | None:
        """The dates in a column, with any times of day, if they are at hand."""
        return None


class RowCells(Cells):
    """Cells that have been read row by row."""

    def __init__(self, rows: Rows, after: int) -> None:
        self._rows = [row for line, row in rows.items() if line > after]
        self.lines = np.array([line for line in rows if line > after], dtype=np.intp)
        self.lengths = np.array(list(map(len, self._rows)), dtype=np.intp)

    def row(self, n: int) -> Row:
        return self._rows[n]

    def columns(self, wanted: Sequence[int]) -> list[Column]:
        return [Column.of([row[i] if i < len(row) else "" for row in self._rows]) for i in wanted]


@dataclass(frozen=True)
class Sheet:
    """A file's first rows, and a way to get the cells below a line once the header's width is known."""

    top: Rows
    below: Callable[[int, int], Cells]
    commas: bool = False  # whether commas part the cells


def too_long(cells: Cells, n: int, width: int) -> ValueError:
    """The refusal of a row that is wider than the header."""
    return ValueError(
        f"Line {cells.lines[n]} has more cells than the header's {width}: {listing(cells.row(n))}. "
        "A value that contains the separator must be in quotation marks."
    )
