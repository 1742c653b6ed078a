"""Read one series of case counts from a CSV, TSV or xlsx file."""

import math
import os
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path

import pandas as pd

from ._dates import kind, number_in, read_dates
from ._files import read_rows
from ._numbers import MISSING, find_decimal, read_number, readings
from ._spacing import time_index
from ._sums import STEPS, add_rows, check_per, new_cases, some, sum_days, tally_rows
from ._table import Table, cell
from ._words import TOTAL, WEEK, fold, listing, same, words


def read_cases(
    path: str | os.PathLike[str],
    *,
    time: str | Sequence[str] | None = None,
    count: str | None = None,
    where: Mapping[str, object] | None = None,
    tally: bool = False,
    total: bool = False,
    cumulative: bool = False,
    gaps: str | None = None,
    per: str | None = None,
    date_format: str | None = None,
    weeks: str | None = None,
    decimal: str | None = None,
    missing: str | Iterable[str] = (),
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.Series:
    """Read case counts from a CSV, TSV or xlsx file of up to 200 MB.

    An argument is needed only where the file leaves a doubt, and a ``ValueError`` then names it.

    Parameters
    ----------
    time
        The column of dates, weeks or day numbers, or several columns such as ``("YEAR", "WEEK")``.
    count
        The column of counts.
    where
        The rows of one series among several, such as ``{"age": "total"}``.
    tally
        Whether the file is a line list, with one row for each case. A day with no row counts 0.
    total
        Whether to add the rows that share a time, such as provinces or age groups.
    cumulative
        Whether the counts are running totals, to be differenced. The first difference is NaN.
    gaps
        For running totals with days missing: ``"spread"`` shares each rise evenly among the days that it
        covers, and ``"intervals"`` gives one value for each pair of reports, on an ``IntervalIndex``.
    per
        Sum to ``"day"``, ``"week"`` or ``"month"``. A period that the file covers only in part is NaN.
    date_format
        A ``strptime`` format such as ``"%d/%m/%Y"``, or ``"excel"`` for serial numbers.
    weeks
        ``"iso"`` (from Monday) or ``"mmwr"`` (from Sunday).
    decimal
        The decimal mark, ``"."`` or ``","``.
    missing
        Further marks for a missing count, such as ``["<5"]``.
    encoding
        The encoding of a text file, such as ``"cp1250"``.
    sheet
        The name of a sheet in a workbook.

    Returns
    -------
    pandas.Series
        Floats in time order, indexed by date or by the file's plain numbers. A week or month is dated by
        its first day. Blanks and gaps are NaN; gaps and negative counts each raise one ``UserWarning``.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "cases.csv")
    ...     _ = path.write_text("Week;Cases\\n2025-W02;1 250\\n2025-W01;830\\n")
    ...     cases = ec.read_cases(path)
    >>> cases.tolist(), str(cases.index[0].date())
    ([830.0, 1250.0], '2024-12-30')
    """
    if per not in (None, *STEPS):
        raise ValueError(f"per must be 'day', 'week' or 'month', not {per!r}.")
    if gaps not in (None, "spread", "intervals") or (gaps and not cumulative):
        raise ValueError("gaps must be 'spread' or 'intervals', and needs cumulative=True.")
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}.")
    if weeks not in (None, "iso", "mmwr"):
        raise ValueError(f"weeks must be 'iso' or 'mmwr', not {weeks!r}.")
    if date_format not in (None, "excel") and not re.search("%[YyG]", str(date_format)):
        raise ValueError(
            f"date_format must be 'excel' or hold a year, as '%d/%m/%Y' does, not {date_format!r}."
        )
    if not isinstance(where, Mapping | None):
        raise ValueError(f"where must map columns to values, as in {{'age': 'total'}}, not {where!r}.")
    where = where or {}
    time_names = [] if time is None else [time] if isinstance(time, str | int) else list(time)
    names = [str(name) for name in (*time_names, count, *where) if name is not None]
    blanks = MISSING | {fold(str(mark)) for mark in ([missing] if isinstance(missing, str) else missing)}

    rows, certain = read_rows(
        Path(path).expanduser(), encoding, sheet, names + list(map(str, where.values()))
    )
    try:
        table = Table.within(rows, names)
        filters = {table.find(name, "where"): str(value) for name, value in where.items()}
        when = [table.find(name, "time") for name in time_names] or table.find_time(date_format)
        what = (
            len(table.header)
            if tally
            else table.find_count([*when, *filters])
            if count is None
            else table.find(count, "count")
        )
        if what in when:
            raise ValueError(f"time and count must be different columns, but both are {table.name(what)!r}.")
        times, others = _sort_rows(table, when, what, date_format)
        lines = _select(table, list(times), filters)
        counts = [] if tally else _read_counts(table, list(times), lines, when, what, decimal, blanks)
        undated = _undated(table, others, filters, what, counts)
        index = _read_times(
            times, lines, " ".join(table.header[i] for i in when), date_format, weeks, decimal
        )
        if not (tally or total):
            _refuse_repeats(table, index, lines, times, [*when, what])
    except ValueError as error:
        if certain:
            raise
        raise ValueError(f"{error} (The file is not UTF-8. If letters look wrong, pass encoding.)") from None

    name = "cases" if tally else table.name(what) if certain or table.name(what).isascii() else count
    unit, notes = None, []
    if isinstance(index, pd.DatetimeIndex) and kind(times[lines[0]], date_format) == "period":
        unit = "month" if (index.day == 1).all() else "week"
    if tally:
        cases = tally_rows(index, unit)
        if per:
            check_per(index, unit or "day", per)
            cases = cases if per == (unit or "day") else sum_days(cases, per, weeks)
        rows_left = [n for n in others if all(same(cell(table.rows[n], i), v) for i, v in filters.items())]
        if rows_left:
            notes.append(f"Rows with no date were left out: {len(rows_left)}, from line {rows_left[0]}.")
    else:
        cases = pd.Series(counts, index=index, dtype=float).sort_index()
        cases = add_rows(cases, cumulative, notes) if total else cases
        cases = new_cases(cases, unit, cumulative, gaps, per, weeks, notes)
    cases.name = name
    if len(negative := cases.index[cases < 0]):
        notes.append(f"Negative counts, often corrections, were kept at {some(negative)}.")
    if undated:
        notes.append(f"Counts without a time were left out: {listing(undated, 5)}.")
    for note in notes:
        warnings.warn(note, UserWarning, stacklevel=2)
    return cases


def _sort_rows(
    table: Table, when: list[int], what: int, date_format: str | None
) -> tuple[dict[int, str], dict[int, str]]:
    """The text of the time on each line, for the rows of data and for all others."""
    texts = table.joined(when)
    kinds = {text: kind(text, date_format) for text in set(texts.values())}
    timed = ("date", "period") if len(when) > 1 else ("date", "period", "number")
    times = {line: text for line, text in texts.items() if kinds[text] in timed}
    if not times:
        line, text = next(iter(texts.items()))
        raise ValueError(
            f"Line {line}: {text!r} is not a time, nor is any below it. Pass time or date_format."
        )

    last, width = max(times), len(table.header)
    ragged = len({len(table.rows[line]) for line in times}) > 1
    for line, row in table.rows.items():
        spills = len(row) > width and (any(row[width:]) or (ragged and what < width - 1))
        if spills and (line in times or sum(map(bool, map(kind, row))) > 1):
            raise ValueError(
                f"Line {line} has more cells than the header's {width}: {listing(row)}. "
                "A value that contains the separator must be in quotation marks."
            )
        if line < last and line not in times:
            names, header = list(map(fold, row)), list(map(fold, table.header))
            if (
                header[when[0]]
                and header[when[0]] in names
                and cell(tuple(names), what) not in (header[what], "")
            ):
                raise ValueError(
                    f"Line {line} starts another table: {listing(row)}. Keep one table to a file."
                )
    return times, {line: text for line, text in texts.items() if line not in times}


def _select(table: Table, lines: list[int], filters: dict[int, str]) -> list[int]:
    """The lines that pass every filter."""
    for column, value in filters.items():
        texts = [cell(table.rows[line], column) for line in lines]
        wanted = {text for text in set(texts) if same(text, value)}
        if not wanted:
            raise ValueError(
                f"where: no row has {value!r} in {table.name(column)!r}. The choices are {listing(texts)}."
            )
        lines = [line for line, text in zip(lines, texts, strict=True) if text in wanted]
    return lines


def _read_counts(
    table: Table,
    data: list[int],
    lines: list[int],
    when: list[int],
    what: int,
    decimal: str | None,
    blanks: set[str],
) -> list[float]:
    """The counts on `lines`. Every row of `data` may help to show the decimal mark."""
    texts = {line: cell(table.rows[line], what) for line in lines}
    filled = {line: text for line, text in texts.items() if fold(text) not in blanks}
    if not filled:
        raise ValueError(f"count: {table.name(what)!r} holds no numbers in these rows.")
    if decimal is None and any(len(set(readings(text).values())) > 1 for text in filled.values()):
        rows = [table.rows[line] for line in data]
        others = (text for row in rows for i, text in enumerate(row) if i not in when)
        decimal = find_decimal([cell(row, what) for row in rows], others)
    return [read_number(line, filled[line], decimal) if line in filled else math.nan for line in lines]


def _undated(
    table: Table, others: dict[int, str], filters: dict[int, str], what: int, counts: list[float]
) -> list[str]:
    """Describe the rows that have a count but no time. Totals, units and legends are passed over."""
    found, total = [], math.fsum(count for count in counts if not math.isnan(count))
    for line, time in others.items():
        row = table.rows[line]
        values = readings(cell(row, what)).values()
        if not values or words(time) & TOTAL or row == table.header:
            continue
        if any(not same(cell(row, i), value) for i, value in filters.items()):
            continue
        if re.search(r"\d", time):
            raise ValueError(f"Line {line}: {time!r} is not a time. Correct it, or pass date_format.")
        labelled = any(words(text) & TOTAL for i, text in enumerate(row) if i not in filters)
        if not labelled and not any(math.isclose(value, total) for value in values):
            found.append(f"{cell(row, what)} on line {line}")
    return found


def _read_times(
    times: dict[int, str],
    lines: list[int],
    name: str,
    date_format: str | None,
    weeks: str | None,
    decimal: str | None,
) -> pd.Index:
    """The times on `lines`. Every row of data may help to show how they are written."""
    if dates := read_dates(times, name, date_format, weeks):
        return time_index([dates[line] for line in lines])
    decimal = decimal or find_decimal(list(times.values()), [])
    numbers = [read_number(line, number_in(times[line]), decimal) for line in lines]
    if max(numbers) in (52, 53) or (words(name) & WEEK and max(numbers) <= 53):
        # Sorting the weeks 40, ..., 52, 1, ..., 20 of a season would put its end first.
        steps = [
            (after - before, line) for (before, after), line in zip(pairwise(numbers), lines[1:], strict=True)
        ]
        for sign in (1, -1):
            back = [(size, line) for size, line in steps if sign * size < 0]
            alone = len(back) == 1 and len(steps) > 1 and sign * (numbers[0] - numbers[-1]) > 0
            if alone and abs(back[0][0]) > 26:
                raise ValueError(
                    f"Line {back[0][1]}: the weeks pass a new year at {times[back[0][1]]!r}. "
                    "They need a column of years, as in time=('year', 'week')."
                )
    return time_index(numbers)


def _refuse_repeats(
    table: Table, index: pd.Index, lines: list[int], times: dict[int, str], taken: list[int]
) -> None:
    """Refuse a time that comes twice, and list the columns that tell its rows apart."""
    if index.is_unique:
        return
    twins = [lines[i] for i in (index == index[index.duplicated()][0]).nonzero()[0]]
    columns = {i: [cell(table.rows[n], i) for n in lines] for i in range(len(table.header)) if i not in taken}
    apart = [i for i, texts in columns.items() if len(set(zip(index, texts, strict=True))) > index.nunique()]
    labels = [i for i in apart if not any(map(readings, columns[i][:20]))]
    choices = [f"{table.name(i)!r}: {listing(columns[i])}" for i in labels or apart]
    advice = "No column tells them apart, so add them up or remove one."
    if choices:
        advice = "Pick one series with where={column: value}, from\n  " + "\n  ".join(choices)
    raise ValueError(f"Lines {twins[0]} and {twins[1]} are both for {times[twins[0]]!r}. {advice}")
