"""The table within a file: its header, and the names of its columns."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property

import numpy as np
import pandas as pd

from ._columns import SAMPLE, Cells, Column, Merged, Row, Rows, Sheet, cell
from ._dates import full_year, kind
from ._numbers import MISSING, readings
from ._words import COUNT, DAY, TIME, YEAR, fold, listing, means


def _whole(text: str) -> str:
    """Write a year, week or day such as 2024.0 in plain digits."""
    whole = [] if text.isdigit() else [value for value in readings(text).values() if value.is_integer()]
    return str(int(whole[0])) if whole else text


def _header_line(top: Rows, sought: list[str]) -> tuple[int, int]:
    """Of the lines above the first row of data, the one most like a header, or 0; and that first row."""
    shapes = {line: tuple(i for i, text in enumerate(row) if kind(text)) for line, row in top.items()}
    least = min(2, max(map(len, top.values()), default=0))  # a line list may be one column of dates
    tally = Counter(shape for line, shape in shapes.items() if shape and len(top[line]) >= least)
    if not tally:
        raise ValueError("The file has no rows of data, with a time and a count in separate columns.")
    numeric = {shape for line, shape in shapes.items() if any(map(readings, top[line]))}
    typical = max(tally, key=lambda shape: (len(shape) > 1, tally[shape], shape in numeric))
    data = [n for n, shape in shapes.items() if typical[0] in shape and len(shape) > 1]
    data = [n for n in data if any(map(readings, top[n]))]
    first = data[0] if data else max(n for n, shape in shapes.items() if shape == typical)
    seen = Counter(place for row in top.values() for place in enumerate(row))

    def likeness(line: int) -> tuple[int, ...]:
        row = top[line]
        found = len(set(map(fold, row)) & set(map(fold, sought)))
        named = sum(fold(cell(row, i)) not in MISSING - {"x"} and i not in shapes[line] for i in typical)
        known = sum(means(text, TIME | COUNT) for text in row)
        filled = sum(bool(text) and not isinstance(text, Merged) for text in row[: len(top[first])])
        # The first case in a line list may have no date, but it has labels that come again.
        again = any(text and seen[i, text] > list(top.values()).count(row) for i, text in enumerate(row))
        return found, named + known, filled, not again and not shapes[line], line

    above = [n for n in top if n < first and len(top[n]) >= least and typical[0] not in shapes[n]]
    return max(above, key=likeness, default=0), first


def spread(upper: Row, lower: Row) -> Row:
    """The upper row of a header, with each name over the columns that it was merged across.

    Saved as text, a merged cell leaves blanks.
    """
    names: list[str] = []
    for i, below in enumerate(lower):
        names.append(cell(upper, i) or (names[-1] if names and below else ""))
    return tuple(names)


def _two_rows(top: Rows, start: int, first: int) -> int:
    """The upper line of a header of two rows that takes in the line `start`, or 0."""
    for line in start - 1, start:
        upper, lower = top.get(line), top.get(line + 1)
        if upper and lower and line + 1 < first and not (line == start and any(map(kind, lower))):
            merged = any(isinstance(text, Merged) for text in upper)
            blanks = any(text and not cell(upper, i) for i, text in enumerate(lower))
            if (merged or blanks) and any(upper[1:]):
                return line
    return 0


@dataclass(frozen=True)
class Table:
    """The names of the columns, and the cells below them."""

    header: Row
    cells: Cells
    commas: bool  # whether commas part the cells
    aliases: dict[int, list[str]] = field(default_factory=dict)  # further names, from a header of two rows
    dates_on: int = 0  # the line of the dates, if this was a wide table

    @classmethod
    def within(cls, sheet: Sheet, sought: list[str]) -> "Table":
        """Find the header of a table whose times run down a column."""
        top = sheet.top
        start, first = _header_line(top, sought)
        header, aliases = top.get(start, ("",) * len(top[first])), {}
        if line := _two_rows(top, start, first):
            upper, lower, names = top[line], top[line + 1], list(header)
            for i, (group, name) in enumerate(zip(spread(upper, lower), lower[: len(header)], strict=False)):
                both = " ".join(dict.fromkeys(filter(None, (group, name))))
                aliases[i] = [both, cell(upper, i), name]
                names[i] = header[i] if header[i] and header.count(header[i]) == 1 else both
            header, start = tuple(names), line + 1
        cells = sheet.below(start, len(header))
        return cls(header, cells, sheet.commas, aliases)

    @cached_property
    def sample(self) -> list[Row]:
        """The first rows."""
        return [self.cells.row(n) for n in range(min(SAMPLE, len(self.cells.lines)))]

    def column(self, i: int) -> Column:
        return self.cells.columns([i])[0]

    def name(self, column: int) -> str:
        """The name of a column, or its place if it has none of its own."""
        name = self.header[column]
        return (
            name if name and list(map(fold, self.header)).count(fold(name)) == 1 else f"column {column + 1}"
        )

    def find(self, name: str, argument: str) -> int:
        """The column that the caller named in `argument`."""
        names = [self.name(i) for i in range(len(self.header) - 2 * bool(self.dates_on))]
        folded, key = list(map(fold, names)), fold(str(name))
        if key in folded:
            return folded.index(key)
        called = {i: [self.header[i], f"column {i + 1}", *self.aliases.get(i, ())] for i in range(len(names))}
        twins = [i for i in called if key in map(fold, called[i])]
        if len(twins) == 1:
            return twins[0]
        if twins:
            choices = listing(names[i] for i in twins)
            raise ValueError(f"{argument}: several columns are called {name!r}. Pass one of {choices}.")
        near = "".join(
            f" Did you mean {names[folded.index(n)]!r}?" for n in get_close_matches(key, folded, 1)
        )
        raise ValueError(f"{argument}: there is no column {name!r}.{near} The columns are {listing(names)}.")

    def joined(self, columns: Sequence[int]) -> Column:
        """The text of the time in each row. Several columns are joined as in 2024-1-31, year first."""
        if len(columns) == 1:
            return self.column(columns[0])
        columns = sorted(columns, key=lambda i: (not means(self.header[i], YEAR), means(self.header[i], DAY)))
        parts = self.cells.columns(columns)
        codes = parts[0].codes
        for part in parts[1:]:
            codes = pd.factorize(codes * len(part.texts) + part.codes)[0]

        def text(row: int) -> str:
            year, *rest = (_whole(part[row]) for part in parts)
            short = len(year) == 2 and year.isdecimal() and means(self.header[columns[0]], YEAR)
            return "-".join([str(full_year(year)) if short else year, *rest])

        return Column(codes, [text(row) for row in np.unique(codes, return_index=True)[1]])
