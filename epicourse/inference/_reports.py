"""Where each case report lies in model time."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._errors import warn
from .._inputs import Array, check_known, number

MAX_REPORTS = 100_000
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Reports:
    """Counts in time order, each for the period from ``begins`` to ``ends``; for prevalence these agree.

    The arrays have a row for each series. A report is ``seen`` or ``missing``, unless it is a NaN from
    before the model's start.
    """

    cases: pd.Series | pd.DataFrame
    begins: Array
    ends: Array
    seen: Mask
    missing: Mask

    def label(self, values: Array, where: Mask) -> pd.Series | pd.DataFrame:
        """Values for some of the reports, laid out as ``cases`` is, with NaN for the rest."""
        table = np.full(where.shape, np.nan)
        table[where] = values
        if isinstance(self.cases, pd.Series):
            return pd.Series(table[0], self.cases.index, name="expected")
        return pd.DataFrame(table.T, self.cases.index, self.cases.columns)


def read_reports(cases: Any, flows: Mapping[Hashable, bool], start: Any, period: Any, dated: Any) -> Reports:
    """Check the data of a fit; see fit for the options.

    ``flows`` says for each series whether it counts a flow. A lone series has the key None.
    """
    cases = _table(cases, list(flows))
    index, seen = cases.index, pd.DataFrame(cases).notna().to_numpy().T
    intervals = isinstance(index, pd.IntervalIndex)
    if not any(flows.values()) and (intervals or period is not None or dated is not None):
        given = "An IntervalIndex holds" if intervals else "period and dated describe"
        raise ValueError(f"{given} reports of a flow, and observe is a compartment. Observe a Flow instead.")
    if intervals and (period is not None or dated is not None):
        raise ValueError("An IntervalIndex gives the period of each report. Leave out period and dated.")
    labels = index.left if intervals else index
    origin = _origin(labels, start)
    times = _since(labels, origin)
    periods, sides = for_each(period, flows, "period"), for_each(dated, flows, "dated")
    edges = []
    for (key, flow), length, side, there in zip(flows.items(), periods, sides, seen, strict=True):
        if intervals:
            edges.append((times if flow else _since(index.right, origin), _since(index.right, origin)))
        else:
            edges.append(_edges(index, times, length, side) if flow else (times, times))
        sparse = np.diff(np.flatnonzero(there)).min(initial=len(index)) > 1 and there.sum() > 2
        if key is not None and flow and sparse and length is None and not intervals:
            warn(
                f"{key!r} has no two reports in a row, and each is taken to cover one row's period. "
                f"If it covers more, say so, as in period={{{key!r}: 7}}."
            )
    begins, ends = np.array(edges).swapaxes(0, 1)
    early = begins < -1e-9 * np.abs(ends).max()
    if (wrong := early & seen).any():
        hint = (
            ""
            if intervals or ends[wrong].min() < 0
            else ' If the index gives the start of each period, pass dated="start".'
        )
        raise ValueError(
            f"cases: the first report reaches back to t = {begins[wrong].min():g}, before the model starts "
            f"at 0.{hint} To start the model earlier, give start."
        )
    if ends.max() <= 0:
        raise ValueError("cases must hold a report from after the model's start.")
    return Reports(cases, np.maximum(begins, 0.0), ends, seen, ~seen & ~early)


def for_each(value: Any, keys: Mapping[Hashable, Any], argument: str, default: Any = None) -> list[Any]:
    """An option's value for each series. It is one for all, or a mapping that may leave some out."""
    if not isinstance(value, Mapping):
        return [value] * len(keys)
    if None in keys:
        raise ValueError(f"{argument} may be a mapping only when observe is one, for several series.")
    given = {str(key): entry for key, entry in value.items()}
    check_known(given, [str(key) for key in keys], argument, "series")
    return [given.get(str(key), default) for key in keys]


def _table(cases: Any, keys: list[Hashable]) -> pd.Series | pd.DataFrame:
    """The observed series as floats, in the order of time."""
    if keys != [None]:
        cases = _columns(pd.DataFrame(cases) if isinstance(cases, dict) else cases, keys)
    elif isinstance(cases, pd.DataFrame):
        example = ", ".join(f"{column!r}: ..." for column in cases.columns[:3])
        raise ValueError(
            "cases is a DataFrame. Pick one column as a Series, or say what each column counts, as in "
            f"observe={{{example}}}."
        )
    elif isinstance(cases, dict):
        cases = pd.Series(cases)
    elif not isinstance(cases, pd.Series):
        raise ValueError(
            f"cases must be a pandas Series indexed by time, not a {type(cases).__name__}. "
            "Write pd.Series(counts, index=times)."
        )
    if not 0 < cases.size <= MAX_REPORTS:
        raise ValueError(f"cases must hold from 1 to {MAX_REPORTS:,} reports, not {cases.size:,}.")
    index = _index(cases.index)
    if index.has_duplicates:
        raise ValueError(f"cases has two reports for {index[index.duplicated()][0]}.")
    try:
        counts = cases.apply(pd.to_numeric).astype("Float64").astype(float)
    except (TypeError, ValueError):
        raise ValueError("cases must hold numbers, with NaN for a missing report.") from None
    if np.isinf(counts.to_numpy()).any():
        raise ValueError("cases must be finite, with NaN for a missing report.")
    return counts.set_axis(index).sort_index()


def _columns(cases: Any, keys: list[Hashable]) -> pd.DataFrame:
    if not isinstance(cases, pd.DataFrame):
        raise ValueError(
            "observe is a mapping, so cases must be a pandas DataFrame with a column for each key, not a "
            f"{type(cases).__name__}."
        )
    names = [str(column) for column in cases.columns]
    check_known(map(str, keys), names, "observe", "column")
    if twice := [key for key in keys if names.count(str(key)) > 1]:
        raise ValueError(f"cases has two columns named {twice[0]!r}.")
    return cases.iloc[:, [names.index(str(key)) for key in keys]]


def _index(index: pd.Index) -> pd.Index:
    """Finite numbers, dates without a time zone, or intervals between two of either."""
    if isinstance(index, pd.IntervalIndex):
        if index.closed == "both" and not index.is_overlapping:
            raise ValueError(
                f"cases: it is unclear whether {index[0]} takes in the whole of its last day. Give intervals "
                "that are closed on one side, as pd.IntervalIndex.from_breaks does."
            )
        return pd.IntervalIndex.from_arrays(_index(index.left), _index(index.right), index.closed, index.name)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif all(isinstance(label, date) for label in index):
        index = pd.DatetimeIndex(index).tz_localize(None)
    elif index.dtype.kind not in "iuf" or np.isinf(index.to_numpy(dtype=float)).any():
        raise ValueError(f"cases must be indexed by finite numbers or by dates, not by {index[0]!r}.")
    if index.hasnans:
        raise ValueError("cases has a report without a time.")
    return index


def _origin(labels: pd.Index, start: Any) -> float | pd.Timestamp:
    """The label at which the model starts."""
    if not isinstance(labels, pd.DatetimeIndex):
        return 0.0 if start is None else number(start, "start")
    try:
        day = labels[0] if start is None else date.fromisoformat(start) if isinstance(start, str) else start
    except ValueError:
        day = None
    if not isinstance(day, date | np.datetime64) or pd.isna(day):
        raise ValueError(f'start must be a date such as "2025-01-06", as cases has dates, not {start!r}.')
    return pd.Timestamp(day).tz_localize(None)


def _since(labels: pd.Index, origin: Any) -> Array:
    """The time from ``origin``, which for dates is in days."""
    unit = pd.Timedelta(days=1) if isinstance(labels, pd.DatetimeIndex) else 1
    return np.asarray((labels - origin) / unit, dtype=float)


def _edges(index: pd.Index, times: Array, period: Any, dated: str | None) -> tuple[Array, Array]:
    """Where each report of a flow begins and ends."""
    if dated not in (None, "start", "end"):
        raise ValueError(f'dated must be "start" or "end", not {dated!r}.')
    by_date = isinstance(index, pd.DatetimeIndex)
    if by_date and dated is None and period is None and len(index) > 1 and index.is_month_end.all():
        warn(
            "Each date is the last day of a month, but is taken as the first day of its period. For the "
            'sums of those months, pass cases.to_period("M").'
        )
    if (dated or ("start" if by_date else "end")) == "start":
        return times, times + _lengths(index, times, period, 1)
    return times - _lengths(index, times, period, -1), times


def _lengths(index: pd.Index, times: Array, period: Any, direction: int) -> Any:
    """The length of each report's period. A gap in the index is a missing report, never a longer one."""
    if period is not None:
        if (length := number(period, "period")) <= 0:
            raise ValueError("period must be positive.")
        return length
    if len(times) > 1:
        if isinstance(index, pd.DatetimeIndex) and (index.is_month_start.all() or index.is_month_end.all()):
            months = int(np.diff(12 * index.year + index.month).min())
            offset = pd.offsets.MonthBegin if index.is_month_start.all() else pd.offsets.MonthEnd
            return np.abs(_since(index + offset(direction * months), index))
        gaps = np.diff(times)
        multiples = gaps / gaps.min()
        if np.allclose(multiples, multiples.round(), rtol=1e-6, atol=0):
            return gaps.min()
    raise ValueError(
        "cases is not evenly spaced, so the time that a report covers is unclear. Give period, or for "
        "reports of uneven length index them by pd.IntervalIndex.from_breaks(times)."
    )
