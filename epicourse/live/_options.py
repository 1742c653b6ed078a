"""The arguments of live that can be checked one by one."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from .._inputs import Array, Values, by_name, check_known, name_of, numbers, positive_integer
from ..model._symbols import t
from ._looks import symbol_label

MAX_TIMES = 10_000
MAX_RUNS = 200
FEW_TIMES = 100  # would show as corners, so an even grid is drawn instead

Range = tuple[float, float]


@dataclass(frozen=True)
class Mark:
    point: list[sp.Expr]  # NaN for a state that is not given
    span: list[sp.Expr]  # two times, or NaN


def as_times(times: Any) -> Array:
    if hasattr(times, "__len__") and len(times) > MAX_TIMES:
        raise ValueError(f"times: a live figure draws at most {MAX_TIMES:,} times, not {len(times):,}.")
    array = numbers(times, "times")
    if array.ndim != 1 or len(array) < 2 or not (np.diff(array) > 0).all():
        raise ValueError("times must list at least two times, strictly increasing.")
    return np.linspace(array[0], array[-1], 501) if len(array) < FEW_TIMES else array


def as_shown(show: Any, states: Collection[str]) -> dict[str, Any]:
    if isinstance(show, Mapping):
        return by_name(show, "show")
    listed = states if show is None else show if isinstance(show, list | tuple) else [show]
    return {symbol_label(str(x)) if isinstance(x, str | sp.Symbol) else str(x): x for x in listed}


def as_loglog(log: Any, times: Array | None) -> bool:
    if isinstance(log, str) and log != "both":
        raise ValueError(f'log must be True, False or "both", not {log!r}.')
    if log == "both" and times is not None and times[-2] <= 0:
        raise ValueError('log="both" needs positive times, since a log axis shows no others.')
    return bool(log == "both")


def as_phase(phase: Any, states: tuple[str, ...], logs: tuple[bool, bool]) -> dict[int, Range | None] | None:
    if phase is None:
        return None
    names = [name_of(x, "phase") for x in phase] if isinstance(phase, Mapping | list | tuple) else []
    if len(names) != 2 or names[0] == names[1]:
        raise ValueError(
            'phase must name two states, as ("S", "I") or, with limits, {"S": (0, 1), "I": None}.'
        )
    check_known(names, states, "phase", "state")
    limits = by_name(phase, "phase") if isinstance(phase, Mapping) else {}
    return {
        states.index(name): as_range(limits.get(name), f"phase[{name!r}]", log)
        for name, log in zip(names, logs, strict=True)
    }


def as_range(limits: Any, what: str, log: bool = False) -> Range | None:
    if limits is None:
        return None
    pair = numbers(limits, what)
    if pair.shape != (2,) or not pair[0] < pair[1] or (log and pair[0] <= 0):
        raise ValueError(f"{what} must be (low, high) with low < high, and on a log axis low > 0.")
    return float(pair[0]), float(pair[1])


def as_runs(runs: Any, order: Any) -> int:
    if runs is None:
        return 0
    count = positive_integer(runs, "runs", MAX_RUNS)
    if order is not None:
        raise ValueError("Give runs or order, not both: a random run has no fractional order.")
    return count


def as_mark(mark: Values, states: tuple[str, ...], formula: Callable[[Any], sp.Expr]) -> Mark:
    given = by_name(mark, "each of marks")
    check_known(given, [*states, t.name], "marks", "state")
    when = given.get(t.name)
    span = list(when) if isinstance(when, list | tuple) else [when, when]
    if len(span) != 2:
        raise ValueError("marks: t must be one time, or a pair of them.")
    return Mark(
        [formula(given[name]) if name in given else sp.nan for name in states],
        [sp.nan if time is None else formula(time) for time in span],
    )
