"""Read one series of case counts from a file."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ._columns import Sheet
from ._files import read_file
from ._options import Options
from ._parts import parts_only
from ._roles import find_count, find_time, plain_counts, repeats
from ._rows import check_shape, read_counts, select, undated_cases, undated_counts
from ._sums import add_rows, looks_cumulative, new_cases, some, tally_rows
from ._table import Table
from ._times import Times
from ._wide import find_wide
from ._words import fold


def read_cases(
    path: str | os.PathLike[str],
    *,
    time: str | Sequence[str] | None = None,
    count: str | None = None,
    where: Mapping[str, object] | None = None,
    tally: bool = False,
    total: bool = False,
    cumulative: bool | None = None,
    gaps: str | None = None,
    per: str | None = None,
    date_format: str | None = None,
    weeks: str | None = None,
    decimal: str | None = None,
    missing: str | Iterable[str] = (),
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.Series:
    """Read case counts from a CSV or TSV file or a workbook (xlsx, xls, ods) of up to 200 MB, unpacked.

    The table may have a row for each time, a column for each date, or a row for each case. The file may be
    zipped or gzipped. An argument is needed only where the file leaves a doubt, and a ``ValueError``
    then names it.

    Parameters
    ----------
    time
        The column of dates, weeks or day numbers, or several columns such as ``("YEAR", "WEEK")``.
    count
        The column of counts.
    where
        The rows of one series among several, such as ``{"age": "total"}``. A list allows each of its values.
    tally
        Whether the file is a line list, with one row for each case. A day with no row counts 0.
    total
        Whether to add the rows that share a time, such as provinces or age groups.
    cumulative
        Whether the counts are running totals, to be differenced. The first difference is NaN.
        If it is left out they are not, and a column that looks like a running total raises a warning.
    gaps
        For running totals with days missing: ``"spread"`` shares each rise evenly among the days that it
        covers, and ``"intervals"`` gives one value for each pair of reports, on an ``IntervalIndex``.
    per
        Sum to ``"day"``, ``"week"`` or ``"month"``. A period that the file covers only in part is NaN,
        but a line list's first and last periods count as whole.
    date_format
        A ``strptime`` format such as ``"%d/%m/%Y"``, or ``"excel"`` for serial numbers.
    weeks
        ``"iso"`` (from Monday) or ``"mmwr"`` (from Sunday).
    decimal
        The decimal mark, ``"."`` or ``","``.
    missing
        Further marks for a missing count or date, such as ``["<5"]``.
    encoding
        The encoding of a text file, such as ``"cp1250"``.
    sheet
        The name of a sheet in a workbook, or of a file in a zip archive.

    Returns
    -------
    pandas.Series
        Floats in time order, indexed by date or by the file's plain numbers. A week or month is dated by
        its first day. Blanks and gaps are NaN. Gaps, negative counts and rows left out each raise one
        ``UserWarning``.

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
    marks = [missing] if isinstance(missing, str | int | float) else list(missing)
    options = Options(
        time,
        count,
        where,
        tally,
        total,
        cumulative,
        gaps,
        per,
        date_format,
        weeks,
        decimal,
        marks,
        encoding,
        sheet,
    )
    sought = options.names + [value for values in options.filters.values() for value in values]
    file = Path(path if os.path.exists(path) else os.path.expanduser(path))
    content, certain = read_file(file, encoding, sheet, sought)
    notes: list[str] = []
    try:
        cases = _series(content, options, notes)
    except ValueError as error:
        if certain:
            raise
        raise ValueError(f"{error} (The file is not UTF-8. If letters look wrong, pass encoding.)") from None
    if not certain and not str(cases.name).isascii():
        cases.name = count
    if len(negative := cases.index[cases < 0]):
        notes.append(f"Negative counts, often corrections, were kept at {some(negative)}.")
    for note in notes:
        warnings.warn(note, UserWarning, stacklevel=2)
    return cases


def _columns(table: Table, options: Options, filters: list[int]) -> tuple[list[int], int | None]:
    """The columns of the times, and that of the counts unless the rows are to be counted."""
    if table.dates_on:
        return [len(table.header) - 2], len(table.header) - 1
    when = [table.find(name, "time") for name in options.times]
    when = when or find_time(
        table, options.date_format, options.call, options.tally or options.count is not None
    )
    if options.tally:
        return when, None
    if options.count is None:
        return when, find_count(table, [*when, *filters], options.call)
    what = table.find(options.count, "count")
    if what in when:
        raise ValueError(f"time and count must be different columns, but both are {table.name(what)!r}.")
    return when, what


def _series(content: Sheet, options: Options, notes: list[str]) -> pd.Series:
    """The series that the options ask for. What deserves a warning is added to `notes`."""
    table = find_wide(content, options.count) or Table.within(content, options.names)
    if table.dates_on and options.tally:
        raise ValueError(f"This is a wide table, not a line list. Call {options.call(tally=False)}.")
    filters = {table.find(name, "where"): values for name, values in options.filters.items()}
    when, what = _columns(table, options, list(filters))
    times = Times(table, when, options.date_format, options.weeks, options.decimal, options.tally)
    check_shape(table, times, what)
    passed = select(table, filters, times.timed, notes)
    rows, undated = np.flatnonzero(passed & times.timed), np.flatnonzero(passed & ~times.timed)
    marks = {fold(str(mark)) for mark in options.missing}
    if what is None:
        notes += undated_cases(table, times, undated, marks)
        if (i := plain_counts(table)) is not None:
            notes.append(
                f"Each row was counted as one case, but {table.name(i)!r} seems to hold numbers of cases. "
                f"To add those, call {options.call(tally=False, count=table.name(i), total=True)}."
            )
        return tally_rows(*times.read(rows), options.per, options.weeks).rename("cases")

    counts = read_counts(table, times, rows, what, marks)
    notes += undated_counts(table, times, undated, what, list(filters), np.nansum(counts), marks)
    index, unit = times.read(rows)
    cases, cumulative = pd.Series(counts, index=index), bool(options.cumulative)
    if index.is_unique:
        cases = cases.sort_index()
    elif options.per and not options.total and times.has_clocks(rows):
        days = cases.groupby(level=0)
        cases = days.max() if cumulative else days.sum().mask(days.count() < days.size())
    elif options.total:
        kept = parts_only(table, rows, cases, [*when, what], options.call, notes)
        cases = add_rows(cases[kept], cumulative, notes)
    else:
        raise repeats(table, rows, index, when, what, options.call)

    name = (options.count or "cases") if table.dates_on else table.name(what)
    if options.cumulative is None and looks_cumulative(cases, " ".join([name, *table.aliases.get(what, ())])):
        notes.append(
            f"{name!r} looks like a running total, and was read as it stands. For new cases, call "
            f"{options.call(cumulative=True)}; cumulative=False keeps these values without this warning."
        )
    return new_cases(cases, unit, cumulative, options.gaps, options.per, options.weeks, notes).rename(name)
