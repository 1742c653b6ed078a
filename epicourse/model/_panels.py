"""Cut an interval into panels on which a function is close to a polynomial, and integrate over them."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

import numpy as np
import sympy as sp
from numpy.polynomial import chebyshev, legendre

from .._inputs import Array
from ._codegen import array_function

MAX_PIECES = 100_000
PROBES = 4096
NODES, WEIGHTS = legendre.leggauss(16)


def constant(expr: sp.Expr, values: Mapping[str, float]) -> float:
    """The value of an expression in the parameters."""
    if expr.is_Symbol or expr.is_Number:
        return float(values[expr.name] if expr.is_Symbol else expr)
    with np.errstate(all="ignore"):
        return float(array_function(expr)(values))


def gauss(edges: Array, pieces: int = 1) -> tuple[Array, Array]:
    """Nodes and weights for the panels between ``edges`` (its last axis), each cut into equal pieces."""
    places = ((np.arange(pieces)[:, None] + (NODES + 1) / 2) / pieces).ravel()
    widths, shape = np.diff(edges)[..., None], (*edges.shape[:-1], -1)
    weights = widths * np.tile(WEIGHTS, pieces) / (2 * pieces)
    return (edges[..., :-1, None] + widths * places).reshape(shape), weights.reshape(shape)


@lru_cache(maxsize=256)
def corners(expr: sp.Basic, variable: sp.Symbol, *, peaks: bool = False) -> tuple[sp.Expr, ...]:
    """Where a condition that is linear in ``variable`` changes; with ``peaks``, where any sum is zero."""
    tests = [test.lhs - test.rhs for test in expr.atoms(sp.Rel)]
    tests += [part.args[0] for part in expr.atoms(sp.Heaviside, sp.Abs, sp.sign)]
    tests += [part.args[0] - part.args[1] for part in expr.atoms(sp.Min, sp.Max)]
    slopes = [(test, test.diff(variable)) for test in (expr.atoms(sp.Add) if peaks else tests)]
    lines = [(test, c) for test, c in slopes if c != 0 and not c.has(variable)]
    return tuple(-test.subs(variable, 0) / c for test, c in lines)


def probes(low: float, high: float, centres: Sequence[float]) -> Array:
    """Where to look for narrow peaks: all along, and ever closer to the ends and to the ``centres``."""
    near = (high - low) * 0.7 ** np.arange(1, 75 + 3 * np.log1p(high - low))
    even = low + (high - low) * (np.arange(PROBES) + 0.382) / PROBES
    points = np.sort(np.concatenate([even, np.add.outer([low, high, *centres], [near, -near]).ravel()]))
    return points[(low < points) & (points < high)]


def subdivide(
    function: Callable[[Array], Array],
    edges: Sequence[float],
    probes: Array,
    degree: int,
    allowed: Callable[[Array, Array, Array], Array],
) -> tuple[Array, Array] | None:
    """Halve intervals until the function is a polynomial on each, to within ``allowed(size, low, high)``.

    The result is the new edges and the function's values at ``nodes(degree)`` in each interval, of shape
    (functions, intervals, nodes). It is None if the function is not finite or the halving does not end.
    """
    points, checks = nodes(degree), nodes(degree + 1)
    to_series = np.linalg.inv(chebyshev.chebvander(2 * points - 1, degree)).T
    to_checks = to_series @ chebyshev.chebvander(2 * checks - 1, degree).T
    probed = function(probes)
    low, high = np.array(edges[:-1]), np.array(edges[1:])
    starts: list[Array] = []
    samples = []
    for _ in range(500):
        length = high - low
        both = function(low[:, None] + length[:, None] * np.concatenate([points, checks]))
        if not np.isfinite(both).all() or len(low) + sum(map(len, starts)) > MAX_PIECES:
            break
        values = both[..., : degree + 1]
        limit = allowed(np.abs(both).max(axis=2), low, high)
        rough = (np.abs(values @ to_checks - both[..., degree + 1 :]).max(axis=2) > limit).any(axis=0)
        owner = np.searchsorted(low, probes, side="right") - 1
        inside = (owner >= 0) & (probes < high[owner]) & ~rough[owner]
        owner = owner[inside]
        series = np.moveaxis((values @ to_series)[:, owner], 2, 0)
        place = 2 * (probes[inside] - low[owner]) / length[owner] - 1
        miss = np.abs(chebyshev.chebval(place, series, tensor=False) - probed[:, inside])
        rough[owner[(miss > 4 * limit[:, owner]).any(axis=0)]] = True
        starts.append(low[~rough])
        samples.append(values[:, ~rough])
        if not rough.any():
            order = np.argsort(np.concatenate(starts))
            return np.append(np.concatenate(starts)[order], edges[-1]), np.hstack(samples)[:, order]
        low, middle, high = low[rough], (low + length / 2)[rough], high[rough]
        low, high = np.column_stack([low, middle]).ravel(), np.column_stack([middle, high]).ravel()
    return None


def nodes(degree: int) -> Array:
    """Chebyshev points in (0, 1). They leave out the ends, where a formula may jump."""
    return (1 + chebyshev.chebpts1(degree + 1)) / 2
