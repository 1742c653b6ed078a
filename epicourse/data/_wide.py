"""A wide table has a column for each date. It is turned into a long one, with a row for each cell."""

import re
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean

import numpy as np

from ._columns import Cells, Column, Row, Sheet, cell, too_long
from ._dates import kind
from ._numbers import MISSING, readings
from ._table import Table, spread
from ._words import TIME, fold, is_total, listing, means, same

Dated = dict[int, tuple[str, str]]  # for some columns, the time and what is counted


class _Melted(Cells):
    """The `labels` columns, then the date, then the count; date by date."""

    def __init__(self, wide: Cells, labels: list[int], dates: dict[int, str]) -> None:
        self._wide, self._labels, self._dates = wide, labels, dates
        self._rows = self._with_counts()
        self.lines = np.tile(wide.lines[self._rows], len(dates))

    def _with_counts(self) -> np.ndarray:
        """The rows that are not notes, nor a header that comes again."""
        i, heading = next(iter(self._dates.items()))
        first = self._wide.numbers(i, None)
        doubtful = (
            self._wide.columns([i])[0].test(lambda text: not readings(text))
            if first is None
            else np.isnan(first)
        )
        for n in np.flatnonzero(doubtful).tolist():
            row = self._wide.row(n)
            doubtful[n] = cell(row, i) == heading or not any(readings(cell(row, k)) for k in self._dates)
        return np.flatnonzero(~doubtful)

    def row(self, n: int) -> Row:
        date, place = divmod(n, len(self._rows))
        row, i = self._wide.row(self._rows[place]), list(self._dates)[date]
        return *(cell(row, k) for k in self._labels), self._dates[i], cell(row, i)

    def _column(self, i: int) -> Column:
        if i < len(self._labels):
            labels = self._wide.columns([self._labels[i]])[0].take(self._rows)
            return Column(np.tile(labels.codes, len(self._dates)), labels.texts)
        if i == len(self._labels):
            dates = Column.of(self._dates.values())
            return Column(np.repeat(dates.codes, len(self._rows)), dates.texts)
        return Column.stack([column.take(self._rows) for column in self._wide.columns(list(self._dates))])

    def columns(self, wanted: Sequence[int]) -> list[Column]:
        return [self._column(i) for i in wanted]

    def numbers(self, column: int, decimal: str | None) -> np.ndarray | None:
        if column < len(self._labels):
            labels = self._wide.numbers(self._labels[column], decimal)
            return None if labels is None else np.tile(labels[self._rows], len(self._dates))
        found = [self._wide.numbers(i, decimal) for i in self._dates if column > len(self._labels)]
        parts = [values[self._rows] for values in found if values is not None]
        return np.concatenate(parts) if 0 < len(parts) == len(found) else None


def _is_time(text: str) -> bool:
    """Whether a heading is a date, a week, a month, or a number with a label such as "Day 3"."""
    return bool(kind(text)) and (not readings(text) or (kind(text) == "date" and len(text) == 8))


def _split(heading: str) -> tuple[str, str]:
    """The time in a heading such as X1.22.20 or "cases 2020-01-22", and the rest of it; or nothing."""
    if _is_time(heading):
        return heading, ""
    if found := re.fullmatch(r"(\D*?)[ _]?(\d{1,4}([-/._])\d\d?\3\d{1,4}|\d{8})[ _]?(\D*)", heading):
        time = found[2].replace("_", "-")
        return (time, re.sub("^X$", "", found[1]) + found[4]) if kind(time) == "date" else ("", "")
    return "", ""


def _in_one_row(row: Row, numbered: bool) -> Dated:
    """The dated columns. If they may be `numbered`, a run of years or of Excel's numbers for dates counts."""
    found = {i: parts for i, text in enumerate(row) if (parts := _split(text))[0]}
    numbers = [i for i, text in enumerate(row) if re.fullmatch(r"(1[5-9]|2[01])\d\d|[345]\d{4}", text)]
    steps = {int(row[b]) - int(row[a]) for a, b in pairwise(numbers)}
    if numbered and not found and len(numbers) > 2 and steps in ({1}, {7}, {-1}):
        return {} if any(means(text, TIME) for text in row) else {i: (row[i], "") for i in numbers}
    return found


def _in_two_rows(upper: Row, lower: Row) -> Dated:
    """The dated columns, where a year stands over its weeks or months, or a date over what is counted."""
    joined, measured = {}, {}
    for i, (above, below) in enumerate(zip(spread(upper, lower), lower, strict=True)):
        both = f"{above} {below}"
        if re.search(r"\d{4}", above) and re.search(r"[^\W\d]", both) and kind(both) in ("date", "period"):
            joined[i] = both, ""
        elif _is_time(above) and below and not kind(below) and fold(below) not in MISSING:
            measured[i] = above, below
    # Export details, such as "From, 2024-01-01, 2024-02-01", may stand over the header of a long table.
    repeated = len({name for _, name in measured.values()}) < len(measured)
    return joined or (measured if repeated or len({time for time, _ in measured.values()}) > 3 else {})


def _heads_counts(dated: Dated, rows: list[Row]) -> bool:
    """Whether there are several times, and the rows below them hold counts, not dates or words."""
    if len(set(dated.values())) < 2 or not rows or any(means(text, TIME) for text in rows[0]):
        return False
    if len(dated) == 2 and "date" in map(kind, rows[0]):  # the period of a long table with no header
        return False
    if sum(any(cell(row, i) for row in rows) for i in dated) < 2 and all(
        is_total(row[0]) or not any(row[1:]) for row in rows
    ):
        return False  # the one row of a long table, above its total or a note
    columns = [*dated][:10] + [*dated][-10:]
    texts = [[text for i in columns if fold(text := cell(row, i)) not in MISSING] for row in rows[:30]]
    filled = [[bool(readings(text)) and kind(text) != "date" for text in row] for row in texts if row]
    return bool(filled) and any(filled[0]) and fmean(flag for row in filled for flag in row) > 0.7


def _chosen(dated: Dated, count: str | None) -> dict[int, str]:
    """The times of the columns that hold `count`, where each time may have several."""
    measures = [measure for _, measure in dated.values()]
    if count is not None and any(same(measure, str(count)) for measure in measures):
        return {i: time for i, (time, measure) in dated.items() if same(measure, str(count))}
    if len({time for time, _ in dated.values()}) < len(dated) and len(set(measures)) > 1:
        raise ValueError(
            "This is a wide table, with several columns for each date. "
            f"Pass count= with one of {listing(measures)}."
        )
    if count is not None:
        raise ValueError(
            f"This is a wide table, with a column of counts for each date and none called {count!r}. "
            "Leave out count, and pick a row with where={column: value}."
        )
    return {i: time for i, (time, _) in dated.items()}


def _melt(sheet: Sheet, header: Row, line: int, dated: Dated, count: str | None) -> Table:
    """The long form of the table below `line`."""
    dates, labels = _chosen(dated, count), [i for i in range(len(header)) if i not in dated]
    wide = sheet.below(line, len(header))
    for n in np.flatnonzero(wide.lengths > len(header)).tolist() if wide.lengths is not None else ():
        if any(wide.row(n)[len(header) :]):
            raise too_long(wide, n, len(header))
    names = (*(header[i] for i in labels), "", "")
    return Table(names, _Melted(wide, labels, dates), sheet.commas, dates_on=line)


def find_wide(sheet: Sheet, count: str | None) -> Table | None:
    """The long form of a table with dates in its header, unless `count` names one of its columns."""
    lines, rows, numbered = list(sheet.top), list(sheet.top.values()), True
    for n, (row, lower) in enumerate(pairwise(rows[:30])):
        one, two = _in_one_row(row, numbered), _in_two_rows(row, lower)
        if (one or two) and count is not None and any(same(text, str(count)) for text in row):
            return None
        if _heads_counts(two, rows[n + 2 :]):
            header = tuple(text or cell(row, i) for i, text in enumerate(lower))
            return _melt(sheet, header, lines[n + 1], two, count)
        if _heads_counts(one, rows[n + 1 :]):
            return _melt(sheet, row, lines[n], one, count)
        # Below a header of words, 2019, 2020 and 2021 are counts.
        numbered &= len(set(row) - {""}) < 3 or any(map(kind, row))
    return None
