"""From one count for each time to new cases: gaps, running totals, and sums to weeks or months.

Each function adds what deserves a warning to `notes`.
"""

import numpy as np
import pandas as pd

from ._spacing import even_index, every_step, step_of
from ._words import CUMULATIVE, TOTAL, listing, words


def some(times: pd.Index) -> str:
    """Quote the first few times for a message."""
    rest = f" and {len(times) - 5} more" if len(times) > 5 else ""
    return listing(times[:5].astype(str)) + rest


def tally_rows(times: pd.Index, unit: str | None, per: str | None, weeks: str | None) -> pd.Series:
    """The number of rows on each day, or in each `unit` if the times name weeks or months."""
    if times.dtype.kind == "f":
        times = pd.Index(np.floor(times).astype(np.int64), name=times.name)
    cases = times.value_counts().sort_index().astype(float)
    step = unit or "day"
    cases = cases.reindex(every_step(cases.index, step), fill_value=0.0)
    if per is None:
        return cases
    _check_per(times, step, per)
    return cases if per == step else _sum_days(cases, per, weeks)


def add_rows(rows: pd.Series, cumulative: bool, notes: list[str]) -> pd.Series:
    """The sum of the rows that share each time."""
    groups = rows.groupby(level=0)
    sums, size, filled = groups.sum(min_count=1), groups.size(), groups.count()
    blanks = size - filled
    unknown = blanks > blanks.min()
    if blanks.min():
        notes.append("Every time has a row with no count, so the sums are of the other rows.")
    if cumulative:
        # A region may join the table with its first case, but its running total cannot lapse.
        unknown |= filled < np.minimum(filled.cummax(), filled[::-1].cummax()[::-1])
    if len(times := sums.index[unknown & (filled > 0)]):
        notes.append(f"The sum is NaN where one of its parts has no count: {some(times)}.")
    if len(times := sums.index[~unknown & (size < size.max())]):
        notes.append(f"Some times have fewer rows than others; an absent row was taken as 0: {some(times)}.")
    return sums.mask(unknown)


def looks_cumulative(cases: pd.Series, heading: str) -> bool:
    """Whether a heading, or the counts under it, plainly show a running total."""
    said = words(heading)
    if any(word == "cum" or word.startswith(CUMULATIVE) for word in said) or {"running", "total"} <= said:
        return True
    values = cases.dropna().to_numpy()
    steps = np.diff(values)
    rises, falls = steps[steps > 0], steps[steps < 0]
    # Agencies correct their totals downwards: often by a few cases, and now and then by many.
    large = (-steps > np.maximum(0.03 * values[:-1], 1)).sum()
    corrected = len(falls) <= len(steps) / 6 and large <= len(steps) / 25 and -falls.sum() <= rises.sum() / 20
    if len(rises) < 3 or not corrected:
        return False
    if said & TOTAL:
        return len(values) >= 5
    # New cases too may rise without a fall early in an outbreak, but not for long, unless on a smooth curve.
    level = len(values) >= 12 and steps[-2:].max() <= rises.max() / 10
    bends = np.diff(steps)
    return bool(level or (len(values) >= 30 and min((bends > 2).sum(), (bends < -2).sum()) > len(bends) / 6))


def _starts(days: pd.DatetimeIndex, per: str, weeks: str | None) -> pd.DatetimeIndex:
    """The first day of the period that holds each day."""
    back = days.day - 1 if per == "month" else (days.day_of_week + (weeks == "mmwr")) % 7
    return days - back.to_numpy().astype("timedelta64[D]")  # pandas 2's own spans go back only to 1677


def _whole_periods(days: pd.Series, per: str, weeks: str | None) -> pd.Series:
    """A daily series, lengthened with NaN to fill its first and last periods."""
    first, last = _starts(days.index[[0, -1]], per, weeks)
    end = last + np.timedelta64((7 if per == "week" else last.days_in_month) - 1, "D")
    return days.reindex(pd.date_range(first, end, unit="us", name=days.index.name))


def _sum_days(days: pd.Series, per: str, weeks: str | None) -> pd.Series:
    """The sum of the days in each week or month. It is NaN if one of them is."""
    starts = _starts(days.index, per, weeks)
    return days.groupby(starts).sum().mask(days.isna().groupby(starts).any())


def _check_per(index: pd.Index, step: str | None, per: str) -> None:
    """Refuse periods that cannot be made of whole reports, which come each `step`."""
    if not isinstance(index, pd.DatetimeIndex):
        raise ValueError(f"per={per!r} needs dates, but the times are plain numbers. Leave out per.")
    if step not in ("day", per):
        raise ValueError(f"per={per!r} cannot be made of reports that each cover a {step}. Leave out per.")


def new_cases(
    cases: pd.Series,
    unit: str | None,
    cumulative: bool,
    gaps: str | None,
    per: str | None,
    weeks: str | None,
    notes: list[str],
) -> pd.Series:
    """Fill the gaps, take differences and sum to periods. The times name a `unit`, or none."""
    known = cases.dropna()
    if gaps and len(known) < 2:
        raise ValueError(f"gaps={gaps!r} needs two running totals or more, but there are {len(known)}.")
    if gaps == "intervals":
        between = pd.IntervalIndex.from_breaks(known.index, name=known.index.name)
        return pd.Series(np.diff(known), index=between)

    step = unit or step_of(cases.index)
    if per:
        step = "day" if gaps and not unit and step != per else step
        _check_per(cases.index, step, per)
    index = even_index(cases.index, unit is not None)
    if per or (gaps and (index is None or cases.index.dtype.kind != "f")):
        index = every_step(cases.index, step)
    absent = index.difference(cases.index) if index is not None else cases.index[:0]
    if len(absent):
        cases = cases.reindex(index)
    if gaps:
        cases = cases.interpolate("linear" if step == "month" else "index", limit_area="inside")

    said = []
    if per and per != step:
        days = _whole_periods(cases, per, weeks)
        if cumulative:  # only the total on the last day of each period matters
            starts = _starts(days.index, per, weeks)
            cases = days.set_axis(starts)[~starts.duplicated(keep="last")].diff()
        else:
            cases = _sum_days(days, per, weeks)
        if len(partial := cases.index[cases.isna()]):
            said.append(f"A {per} that the file covers only in part is NaN: {some(partial)}.")
    else:
        cases = cases.diff() if cumulative else cases
        if index is None:
            said.append("The times are unevenly spaced, so any gaps are not filled.")
        elif len(absent) and not gaps:
            said.append(f"Gaps in the series were filled with NaN: {some(absent)}.")

    lost = (np.diff(known).sum() if cumulative else known.sum()) - cases.sum()
    amount = f"{lost:.10g}" if abs(lost) > 1e-9 * known.abs().sum() else None
    if amount:
        said.append(
            f"{amount} cases fall in {'such periods' if per and per != step else 'gaps'}, and are left out."
        )
    if cumulative and not gaps and (index is None or (amount and (len(absent) or len(known) < len(index)))):
        said.append(
            "Pass gaps='spread' to share each rise among the days that it covers, "
            "or gaps='intervals' for one value between each pair of reports."
        )
    if said:
        notes.append(" ".join(said))
    return cases
