"""From reports in any order to an evenly spaced series."""

import numpy as np
import pandas as pd

MAX_PERIODS = 1_000_000


def time_index(times: np.ndarray) -> pd.Index:
    """An index of dates, of whole numbers or of floats."""
    if times.dtype.kind == "M":
        return pd.DatetimeIndex(times.astype("datetime64[us]"), name="date")
    whole = times.dtype.kind == "i" or np.all((times == np.floor(times)) & (abs(times) < 2**53))
    return pd.Index(times.astype(np.int64) if whole else times, name="time")


def _grid(points: np.ndarray, step: float) -> np.ndarray | None:
    """Sorted points, with those added that make every step equal to `step`; None if none do."""
    places = (points - points[0]) / step
    if places[-1] >= MAX_PERIODS:
        raise ValueError(f"The times span more than the limit of {MAX_PERIODS:,} steps. Is one mistyped?")
    if not np.allclose(places, places.round(), rtol=0, atol=1e-4):
        return None
    grid = points[0] + step * np.arange(round(places[-1]) + 1)
    grid[places.round().astype(int)] = points
    return grid


def _month_shift(index: pd.DatetimeIndex) -> int | None:
    """The days from the first of a month to each date, if that is the same for all. Its end is -1."""
    if index.is_month_end.all():
        return -1
    return int(index.day[0]) - 1 if index.day.nunique() == 1 and index.day[0] <= 28 else None


def even_index(index: pd.Index, periods: bool) -> pd.Index | None:
    """A sorted index with its gaps filled, or None if its steps are uneven.

    The step is one week or month if the times name such `periods`, and otherwise is found from the times.
    """
    if len(index) < 2:
        return index
    if not isinstance(index, pd.DatetimeIndex):
        grid = _grid(index.to_numpy(), np.diff(index.to_numpy()).min())
        return None if grid is None else pd.Index(grid, name=index.name)
    days, monthly = index.to_numpy().astype("datetime64[D]"), _month_shift(index)
    unit, shift = ("datetime64[D]", 0) if monthly is None else ("datetime64[M]", monthly)
    points = (days - np.timedelta64(shift, "D")).astype(unit).astype(np.int64)
    natural, common = 7 if unit == "datetime64[D]" else 1, np.gcd.reduce(np.diff(points))
    if common % natural:
        grid = _grid(points, np.diff(points).min())
    else:
        grid = _grid(points, natural if periods else common)
    if grid is None:
        return None
    return time_index(grid.astype(unit).astype("datetime64[D]") + np.timedelta64(shift, "D"))


def step_of(index: pd.Index) -> str:
    """Whether sorted times come by the "month" or the "week". Any others count as days."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 2:
        return "day"
    if _month_shift(index) is not None:
        return "month"
    return "week" if index.day_of_week.nunique() == 1 else "day"


def every_step(index: pd.Index, step: str) -> pd.Index:
    """Every day, week or month from the first of some sorted times to the last.

    Whole numbers go up by ones, and other numbers stay as they are.
    """
    if not isinstance(index, pd.DatetimeIndex):
        grid = _grid(index.to_numpy(), 1) if index.dtype.kind == "i" else None
        return index if grid is None else pd.Index(grid, name=index.name)
    month = pd.offsets.MonthEnd() if index.is_month_end.all() else pd.DateOffset(months=1)
    size = {"day": "D", "week": "7D", "month": month}[step]
    return pd.DatetimeIndex(
        pd.date_range(index[0], index[-1], freq=size, unit="us"), freq=None, name=index.name
    )
