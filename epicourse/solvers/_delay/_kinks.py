"""Where the solution is not smooth. A step across such a point would lose its order.

A jump in the derivative of order k at time u comes back at u + tau in the derivative of order k + 1 if tau
is a lag, and of order k + 2 if tau is an end of a window or a switch in its kernel.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import sympy as sp

from ...model._model import Model
from ...model._symbols import t
from .._switches import switch_times

ORDER = 5
MAX_KINKS = 200_000
MAX_SMOOTH_KINKS = 3_000  # of any one order above the second; past this they are left to the error control


class Switches:
    """The times at which any of some expressions jumps or bends, whatever values the unknowns take."""

    def __init__(self, expressions: Iterable[sp.Expr], unknowns: Sequence[sp.Symbol] = ()) -> None:
        timed = [expr for expr in expressions if expr.has(t)]
        self.timed = bool(timed)
        if timed:  # switch_times reads a model, so make one; distinct multiples keep terms from cancelling
            state = sp.Symbol("any unknown")
            merged = {unknown: state ** (i + 1) for i, unknown in enumerate(unknowns)}
            total = sp.Add(*(state ** -(i + 1) * expr.xreplace(merged) for i, expr in enumerate(timed)))
            self._model = Model.from_equations({state: total})

    def between(self, values: Mapping[str, float], start: float, end: float) -> list[float]:
        """The switches strictly between ``start`` and ``end``, in order."""
        return switch_times(self._model, values, start, end) if self.timed else []


def kinks(
    jumps: list[float],
    switches: list[float],
    lags: list[float],
    edges: list[float],
    periods: list[float],
    end: float,
    gap: float,
) -> list[float]:
    """The kinks between 0 and ``end``, in order and more than ``gap`` apart.

    The solution itself may jump at ``jumps``, and its rate at ``switches``. Multiples of the
    ``periods`` are added, and have no echoes.
    """
    found = [jumps]
    for order in range(1, ORDER + 1):
        sources = [(found[-1], lags), (found[-2] if order > 1 else [], edges)]
        count = sum(len(times) * len(shifts) for times, shifts in sources)
        if order > 2 and count > MAX_SMOOTH_KINKS:
            break
        if count > MAX_KINKS:
            raise ValueError(
                f"model: its switches and delays make more than {MAX_KINKS:,} kinks in this run."
            )
        echoes = [time + shift for times, shifts in sources for time in times for shift in shifts]
        found.append(_distinct(echoes + switches if order == 1 else echoes, end, gap))
    multiples = [k * period for period in periods for k in range(math.ceil(end / period))]
    return _distinct([time for times in found for time in times] + multiples, end, gap)


def _distinct(times: list[float], end: float, gap: float) -> list[float]:
    return [b for a, b in pairwise(sorted([0.0, *times])) if b - a > gap and gap < b < end - gap]
