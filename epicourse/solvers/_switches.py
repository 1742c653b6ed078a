"""The times at which a rate jumps or bends. A solver stops at each, so that none is stepped over."""

from collections.abc import Mapping

import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from .._inputs import Array
from ..model._codegen import array_function
from ..model._model import Model
from ..model._structure import structure
from ..model._symbols import t

SAMPLES = 50_001


def switch_times(model: Model, parameters: Mapping[str, float], start: float, end: float) -> list[float]:
    """The switches strictly between ``start`` and ``end``, in order.

    A condition that is linear in t, such as t > 30 or |t - 30| < 1, is always found. Any other, such as
    sin(t) > 0, is found if it holds for at least 1/50,000 of the run.
    """
    linear, others = structure(model).cached("switches", lambda: _conditions(model))
    if not linear and not others:
        return []
    with np.errstate(all="ignore"):
        values = {name: np.float64(value) for name, value in parameters.items()}
        found = [float(root if root.is_Number else array_function(root)(values)) for root in linear]
        found = [time for time in found if start < time < end]
        if others:
            grid = np.union1d(np.linspace(start, end, SAMPLES), found)
            for level in others:
                found += _changes(level, values, grid).tolist()
    gap = 1e-12 * max(abs(start), abs(end))
    kept = [start]
    for time in sorted(found):
        if kept[-1] + gap < time < end - gap:
            kept.append(time)
    return kept[1:]


def _conditions(model: Model) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """Switch times known by formula, and piecewise constant functions of t whose jumps are the rest."""
    signs, levels = set(), set()
    for rate in model.equations.values():
        for part in sp.preorder_traversal(rate):
            if isinstance(part, Relational):
                signs.add(part.lhs - part.rhs)
            elif isinstance(part, sp.Heaviside | sp.sign | sp.Abs):
                signs.add(part.args[0])
            elif isinstance(part, sp.Max | sp.Min):
                signs.update(a - b for i, a in enumerate(part.args) for b in part.args[:i])
            elif isinstance(part, sp.floor | sp.ceiling | sp.frac):
                levels.add(sp.floor(part.args[0]))
            elif isinstance(part, sp.Mod):
                levels.add(sp.floor(part.args[0] / part.args[1]))

    def of_time(expressions: set[sp.Expr]) -> list[sp.Expr]:
        return [g for g in expressions if g.has(t) and not g.has(*model.states)]

    linear, others = [], of_time(levels)
    for g in of_time(signs):
        if g.is_polynomial(t) and not (slope := g.diff(t)).has(t):
            linear.append(-g.xreplace({t: sp.S.Zero}) / slope)
        else:
            others.append(sp.sign(g))
    return linear, others


def _changes(level: sp.Expr, parameters: Mapping[str, float], grid: Array) -> Array:
    """Bisect each cell of the grid over which ``level`` changes."""

    def value(times: Array) -> Array:
        return np.nan_to_num(array_function(level)({**parameters, t.name: times}))

    samples = value(grid)
    cells = np.flatnonzero(samples[1:] != samples[:-1])
    low, high = grid[cells], grid[cells + 1]
    for _ in range(50):
        middle = (low + high) / 2
        same = value(middle) == samples[cells]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return high
