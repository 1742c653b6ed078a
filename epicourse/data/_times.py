"""The time of each row: which rows have one, and what it is."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ._calendar import names_months, read_dates
from ._columns import Column, cell
from ._dates import PRESENT, kind, month_of, number_in
from ._numbers import MISSING, find_decimal, read_number
from ._spacing import time_index
from ._table import Table
from ._words import WEEK, fold, words

MANY = 400  # the distinct dates from which pandas is asked first

_LAYOUTS = [order.replace("/", mark) for order in ("%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y") for mark in "-/."]
_LAYOUTS += [layout.replace("%Y", "%y") for layout in _LAYOUTS] + ["%d-%b-%y"]
_LAYOUTS += ["%Y%m%d", "%d %b %Y", "%d-%b-%Y", "%d%b%Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y"]
_CLOCKS = re.compile(r"[ T]\d\d?:\d\d[-+:.\dZ AMPUTC]*$", re.MULTILINE)


def _without_clocks(column: Column) -> Column:
    """The column without the commonest times of day, of which there may be one for each row."""
    texts = _CLOCKS.sub("", "\n".join(column.texts)).split("\n")
    if len(texts) != len(column.texts):  # a cell holds a line break
        return column
    codes, days = pd.factorize(np.array(texts, dtype=object))
    return Column(codes[column.codes], days.tolist())


def _in_one_layout(texts: list[str], date_format: str | None) -> np.ndarray | None:
    """The dates, if just one common layout fits them all; NaT for what is no time, such as "Total"."""
    found, early = [], [text for text in texts[:20] if kind(text, date_format) == "date"]
    cells = np.array(["" if text in PRESENT else text for text in texts], dtype=object)
    for layout in [layout for layout in _LAYOUTS if early and date_format in (None, layout)]:
        if pd.to_datetime(early, format=layout, errors="coerce").notna().all():
            days = pd.to_datetime(cells, format=layout, errors="coerce")
            end = 2050 if "%y" in layout and not date_format else 2200  # strptime's century turns later
            odd = np.flatnonzero(~((days.year >= 1500) & (days.year < end)))
            if days[odd].notna().any():
                return None
            if not any(kind(texts[n], date_format) for n in odd):
                found.append(days.to_numpy().astype("datetime64[D]"))
    return found[0] if len(found) == 1 else None


@dataclass(frozen=True)
class Times:
    """The times in the columns `when` of a table."""

    table: Table
    when: list[int]
    date_format: str | None
    weeks: str | None
    decimal: str | None
    tally: bool  # whether each row is a case, even one that holds only a date

    @property
    def _name(self) -> str:
        return " ".join(self.table.header[i] for i in self.when)

    @cached_property
    def written(self) -> Column:
        """The time in each row, as the file has it."""
        return self.table.joined(self.when)

    @cached_property
    def _days(self) -> Column:
        many = len(self.written.texts) > MANY and "%H" not in (self.date_format or "").replace("%I", "%H")
        return _without_clocks(self.written) if many else self.written

    @cached_property
    def _moments(self) -> np.ndarray | None:
        return (
            self.table.cells.moments(self.when[0]) if len(self.when) == 1 and not self.date_format else None
        )

    def instead(self, rows: np.ndarray) -> Column:
        """What stands in place of a time in some rows that have none."""
        blank = self._at_once is not None and "written" not in vars(self)  # pandas has read every other cell
        return Column(np.zeros(len(rows), np.intp), [""]) if blank else self.written.take(rows)

    @cached_property
    def _at_once(self) -> np.ndarray | None:
        """The time of every row, where pandas can read the whole column. NaN or NaT is no time."""
        if self._moments is not None:
            return self._moments.astype("datetime64[D]")
        numbers = self.table.cells.numbers(self.when[0], self.decimal) if len(self.when) == 1 else None
        if numbers is not None and not self.date_format:
            early = {text: 0 for row in self.table.sample if kind(text := cell(row, self.when[0]))}
            if set(map(kind, early)) == {"number"} and all(len(text.split(".")[0]) < 5 for text in early):
                try:
                    return None if read_dates(early, self._name, None, self.weeks) else numbers
                except ValueError:
                    return None
        days = _in_one_layout(self._days.texts, self.date_format) if len(self._days.texts) > MANY else None
        return None if days is None else days[self._days.codes]

    @cached_property
    def timed(self) -> np.ndarray:
        """Whether each row has a time."""
        if self._at_once is not None:
            return ~np.isnan(self._at_once)
        forms = ("date", "period") if len(self.when) > 1 else ("date", "period", "number")
        timed = self._days.test(lambda text: kind(text, self.date_format) in forms)
        rows = np.flatnonzero(timed)
        for edge, foot in (rows[:20], False), (rows[:-21:-1], True):
            timed[list(self._dated_notes(edge.tolist(), foot))] = False
        if not timed.any():
            raise ValueError(
                f"Line {self.table.cells.lines[0]}: {self.written[0]!r} is not a time, nor is any below it. "
                "Pass time or date_format."
            )
        return timed

    def _spelling(self, n: int) -> str:
        """The shape of a row's time, with "a" for each word."""
        return re.sub(
            r"\w+", lambda word: str(len(word[0]) // 4) if word[0].isdigit() else "a", self._days[n]
        )

    def _dated_notes(self, edge: list[int], foot: bool) -> Iterator[int]:
        """Lines such as "March 2021" that have no count, and are out of keeping with the table.

        `edge` holds the first or the last rows that seem to have times, from the outside in.
        """
        rows = {n: self.table.cells.row(n) for n in edge}
        others = {
            n: [(i, text) for i, text in enumerate(rows[n]) if text and i not in self.when] for n in edge
        }
        month = {n: month_of(self._days[n]) for n in edge}
        counted = [n for n in edge if any(re.match(r"\W*\d", t) or fold(t) in MISSING for _, t in others[n])]
        labels = {label for n in counted for label in others[n]}
        full = [n for n in edge if labels.intersection(others[n]) or (others[n] and not month[n])]
        months = [day for n in full if (day := month[n])]
        for n in edge[: edge.index(full[0])] if full else ():
            odd = "a" in self._spelling(n) and self._spelling(n) not in map(self._spelling, full)
            if (day := month[n]) and months:
                backwards = len(months) > 1 and (day - months[0]).days * (months[0] - months[1]).days < 0
                astray = backwards or abs(day - months[0]).days > 31 * (12 + edge.index(full[0]))
                title = odd and (len(rows[n]) == 1 or not re.search(r"\d{4}", self._days[n]))
                if not self.tally and (title or (foot and astray)):
                    yield n
            elif day or (odd and foot and not self.tally):
                yield n

    def has_clocks(self, rows: np.ndarray) -> bool:
        """Whether times of day tell all these rows apart."""
        if self._moments is not None:
            return pd.Index(self._moments[rows]).is_unique
        return ":" in self.written[rows[0]] and np.bincount(self.written.codes[rows]).max() == 1

    def _other_dates(self) -> Iterator[str]:
        for i in set(range(len(self.table.header))) - set(self.when):
            if any(kind(cell(row, i)) == "date" for row in self.table.sample):
                yield from self.table.column(i).texts

    def read(self, rows: np.ndarray) -> tuple[pd.Index, str | None]:
        """The times of `rows`, and whether they name a "week" or a "month".

        Every row of data may help to show how they are written.
        """
        if self._at_once is not None:
            return self._checked(time_index(self._at_once[rows]), rows), None
        data = np.flatnonzero(self.timed)
        column = self._days.take(data)
        firsts = self.table.cells.lines[data[column.firsts()]].tolist()
        lines = {text: self.table.dates_on or line for text, line in zip(column.texts, firsts, strict=True)}
        chosen = self._days.take(rows)
        if dates := read_dates(lines, self._name, self.date_format, self.weeks, self._other_dates()):
            days = np.array([dates[text] for text in chosen.texts], dtype="datetime64[D]")
            months = all(names_months(text, day, self.date_format) for text, day in dates.items())
            weeks = kind(chosen[0], self.date_format) == "period"
            return time_index(days[chosen.codes]), "month" if months else "week" if weeks else None
        decimal = self.decimal or find_decimal(column.texts, [])
        numbers = np.array([read_number(lines[text], number_in(text), decimal) for text in chosen.texts])
        return self._checked(time_index(numbers[chosen.codes]), rows), None

    def _checked(self, index: pd.Index, rows: np.ndarray) -> pd.Index:
        """Sorting the weeks 40, ..., 52, 1, ..., 20 of a season would put its end first."""
        if isinstance(index, pd.DatetimeIndex):
            return index
        if index.max() in (52, 53) or (words(self._name) & WEEK and index.max() <= 53):
            firsts = (
                np.flatnonzero(~index.duplicated()) if words(self._name) & WEEK else np.arange(len(index))
            )
            steps = np.diff(index[firsts])
            for sign in (1, -1):
                back = np.flatnonzero(sign * steps < 0)
                alone = len(back) == 1 and len(steps) > 1 and sign * steps.sum() < 0
                if alone and abs(steps[back[0]]) > 26:
                    row = rows[firsts[back[0] + 1]]
                    line = self.table.dates_on or self.table.cells.lines[row]
                    raise ValueError(
                        f"Line {line}: the weeks pass a new year at {self.written[row]!r}. "
                        "They need a column of years, as in time=('year', 'week')."
                    )
        return index
