"""A rate that is given as a table of times and values."""

from collections.abc import Mapping
from datetime import date, timedelta
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import sympy as sp

from .._inputs import expression
from .._types import Formula
from ._symbols import t

if TYPE_CHECKING:
    import pandas as pd

MAX_ENTRIES = 5_000
BRANCHES = 16  # a longer table is a tree of Piecewise, so that a value is found in a few comparisons


def schedule(
    values: "Mapping[Formula | date | str, Formula] | pd.Series",
    *,
    between: Literal["steps", "lines"] = "steps",
    start: date | str | None = None,
) -> sp.Expr:
    """An expression in ``ec.t``, for a rate or a parameter's value, from a mapping or a Series by time.

    Each value holds from its time on, and the first also before. With ``between="lines"`` the values are
    joined by straight lines, and level outside. Dates count in days from ``start``, which is t = 0.
    Times and values may hold symbols, which ``ec.fit`` can estimate; such times must be listed in
    order. There may be up to 5,000 entries.

    >>> beta = ec.schedule({0: 0.5, 30: 0.2})
    >>> float(beta.subs(ec.t, 29)), float(beta.subs(ec.t, 30))
    (0.5, 0.2)
    """
    if not hasattr(values, "items") or hasattr(values, "columns") or not 0 < len(values) <= MAX_ENTRIES:
        raise ValueError(
            f"values must be a mapping or a Series from 1 to {MAX_ENTRIES:,} times to values, such as "
            "{0: 0.5, 30: 0.2}. For an array, write dict(zip(times, array))."
        )
    if between not in ("steps", "lines"):
        raise ValueError(f'between must be "steps" or "lines", not {between!r}.')
    table = [(_time(key, start), expression(x, f"The value at {key}")) for key, x in values.items()]
    if all(time.is_number for time, _ in table):
        table.sort(key=lambda row: float(row[0]))
    pieces = [(table[0][1], t < table[0][0])] if between == "lines" else []
    for (time, value), (later, following) in pairwise(table):
        if (later - time).is_nonpositive:
            raise ValueError(f"values: the times must differ and increase, but {later} follows {time}.")
        rise = (following - value) / (later - time) * (t - time) if between == "lines" else 0
        pieces.append((value + rise, t < later))
    return _tree([*pieces, (table[-1][1], sp.true)])


def _time(key: Any, start: date | str | None) -> sp.Expr:
    key = key.start_time if hasattr(key, "start_time") else getattr(key, "left", key)  # a Period, an Interval
    if isinstance(key, timedelta | np.timedelta64):
        day: Any = np.timedelta64(1, "D") if isinstance(key, np.timedelta64) else timedelta(1)
        return expression(key / day, f"The time {key!r}")
    if not isinstance(key, date | str | np.datetime64):
        if start is not None:
            raise ValueError(f"start is for times that are dates, and {key!r} is not one.")
        time = expression(key, f"The time {key!r}")
        if time.has(t):
            raise ValueError(f"values: the time {time} holds t. A time is a number or a parameter.")
        return time
    if start is None:
        raise ValueError(f'The times are dates. Say which is t = 0, as in start="{str(key)[:10]}".')
    try:
        first, day = (_date(x).tz_localize(None) for x in (start, key))
    except (ValueError, AttributeError):
        raise ValueError(f'Write dates as "2021-03-31". One of {start!r} and {key!r} is not so.') from None
    return expression((day - first) / timedelta(1), f"The time {key}")


def _date(value: Any) -> "pd.Timestamp":
    import pandas as pd

    try:
        return pd.to_datetime(value, format="ISO8601")
    except pd.errors.OutOfBoundsDatetime:  # well written, but pandas 2 parses no date before 1677
        return pd.Timestamp(value)


def _tree(pieces: list[tuple[sp.Expr, Any]]) -> sp.Expr:
    if len(pieces) > BRANCHES:
        size = -(-len(pieces) // BRANCHES)
        groups = [pieces[i : i + size] for i in range(0, len(pieces), size)]
        pieces = [(_tree(group), group[-1][1]) for group in groups]
    return sp.Piecewise(*pieces[:-1], (pieces[-1][0], True))
