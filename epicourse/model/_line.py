"""Equilibria of a model whose equations reduce to one equation along a line.

An incidence term leaves one compartment and enters another, so sums of the equations are linear. Often
these sums confine the equilibria to a line. The line is cut wherever a state is 0, and on each piece the
last equation is bracketed on a scale that is logarithmic towards both ends. The ends are exact and the
arithmetic has many digits, so a state of 1e-30 is as accurate as a state of 1.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import mpmath as mp
import numpy as np
import scipy
import sympy as sp

from .._errors import warn

DIGITS = 70
NOISE = 1e-45  # a balance of terms that is closer than this has no sign
TOUCH = 1e-27  # a turning point this close to balance is a double root
FUNCTIONS = (sp.exp, sp.log, sp.tanh, sp.Abs, sp.Min, sp.Max)


def zeros_on_line(equations: list[sp.Expr], states: Sequence[sp.Symbol], compartments: bool) -> Any:
    """The zeros as lists of floats, or None if the equations do not reduce to one unknown."""
    functions = set().union(*(f.atoms(sp.Function, sp.Min, sp.Max) for f in equations))
    if not all(isinstance(f, FUNCTIONS) and not f.args[0].has(sp.exp) for f in functions):
        return None
    reduced = _reduce(equations, states)
    if reduced is None:
        return None
    origin, direction, nonlinear, linear = reduced
    powers = set().union(*(term.atoms(sp.Pow) for term in nonlinear))
    if not all(power.exp.is_number for power in powers):
        return None
    power_law = not any(term.atoms(sp.Add, sp.Function, sp.Min, sp.Max) for term in nonlinear)
    function = sp.lambdify(states, nonlinear, "mpmath", dummify=True)

    def place(u: Any) -> list[Any]:
        """The states at origin + u * direction, and after them the linear part of the last equation."""
        point = list(origin + u * direction)
        return [*point, linear.xreplace(dict(zip(states, point, strict=True)))]

    def terms(point: list[Any]) -> list[Any]:
        try:
            values = [*function(*point[:-1]), point[-1]]
        except (ZeroDivisionError, TypeError):
            return [mp.nan]
        return [mp.nan] if any(mp.im(value) for value in values) else [mp.mpf(mp.re(v)) for v in values]

    u = sp.Dummy()
    along = dict(zip(states, origin + u * direction, strict=True))
    bases = [power.base for power in powers if power.base.is_polynomial(*states)]
    forms = [sp.Poly(form.xreplace(along), u) for form in (*states, *bases)]
    cuts = sorted({-form.nth(0) / form.nth(1) for form in forms if form.degree() == 1})
    pieces = [(cuts[0], cuts[0] - 1, True), *((a, b, False) for a, b in pairwise(cuts))]
    pieces.append((cuts[-1], cuts[-1] + 1, True))
    found = []
    with mp.workdps(DIGITS if power_law else 4 * DIGITS):  # 1 - exp(-I) loses digits as I falls
        for cut in cuts:
            point = _floats(place(cut))
            if abs(_balance(terms(point))) < NOISE:
                found.append(point)
        for a, b, endless in pieces:
            start, end = place(a), place(b)
            slope = [y - x for x, y in zip(start, end, strict=True)]
            if compartments and min(place((a + b) / 2)[:-1]) < 0:
                continue
            path = _path(_floats(start), _floats(slope if endless else end), endless)
            roots = _roots(lambda s, path=path: terms(path(s)), _grid(power_law, endless))  # type: ignore[misc]
            if roots is None:
                return None
            found += [path(s) for s in roots]
    if any(x and not 1e-307 < abs(x) < 1e308 for point in found for x in point[:-1]):
        warn("An equilibrium has a state outside the range of floating point, which is rounded to 0 or inf.")
    return [[float(x) for x in point[:-1]] for point in found if not compartments or min(point[:-1]) >= 0]


def _reduce(equations: list[sp.Expr], states: Sequence[sp.Symbol]) -> Any:
    """Eliminate as if each nonlinear term were an unknown of its own.

    Gives a point and the direction of the line, and the nonlinear terms and linear part of the equation
    that is left; or None if more is left than one equation on one line.
    """
    rows = [sp.expand_mul(equation, deep=False).as_coefficients_dict() for equation in equations]
    plain = [*states, sp.S.One]
    others = sorted({term for row in rows for term in row}.difference(plain), key=sp.default_sort_key)
    table, pivots = sp.Matrix([[row.get(term, 0) for term in (*others, *plain)] for row in rows]).rref()
    m, n = len(others), len(states)
    if len(pivots) != n or sum(pivot < m for pivot in pivots) != 1 or pivots[-1] == m + n:
        return None
    solved = {pivot - m: table[row, m:] for row, pivot in enumerate(pivots) if row}
    (free,) = set(range(n)).difference(solved)
    origin = sp.Matrix([0 if i == free else -solved[i][n] for i in range(n)])
    direction = sp.Matrix([1 if i == free else -solved[i][free] for i in range(n)])
    nonlinear = [table[0, j] * term for j, term in enumerate(others) if table[0, j]]
    return origin, direction, nonlinear, table[0, m:].dot(plain)


def _floats(fractions: list[Any]) -> list[Any]:
    return [mp.mpf(x.p) / x.q for x in fractions]


def _path(start: list[Any], end: list[Any], endless: bool) -> Callable[[Any], list[Any]]:
    """A piece of the line, as s runs over all real numbers. If it is endless, ``end`` is its direction."""

    def point(s: Any) -> list[Any]:
        weight = mp.exp(s)
        total = 1 if endless else 1 + weight
        return [(a + weight * b) / total for a, b in zip(start, end, strict=True)]

    return point


def _grid(power_law: bool, endless: bool) -> list[float]:
    """Values of s: close together in the middle, and far out where only the leading powers matter."""
    if power_law:
        tail = [*np.geomspace(9, 200, 16), *np.geomspace(400, 1e20, 14)]
    else:
        tail = [*np.arange(8.25, 20, 0.25), *np.geomspace(20, 230, 25)]
    grid = [*(-s for s in reversed(tail)), *np.linspace(-8, 8, 65), *tail]
    return [float(s) for s in grid if power_law or not endless or s < 70]


def _balance(terms: list[Any]) -> Any:
    """The sum of the terms against their size: between -1 and 1, or NaN where they are undefined."""
    size = mp.fsum(terms, absolute=True)
    return mp.fsum(terms) / size if size else size


def _roots(terms: Callable[[Any], list[Any]], grid: list[float]) -> list[float] | None:
    """Where the terms sum to 0, or None if they do so everywhere.

    Two roots near a fold may lie between the same grid points, so turning points are added to the grid.
    """

    def balance(s: Any) -> Any:
        return _balance(terms(s))

    def slope(s: float) -> Any:
        return balance(mp.mpf(s) + 1e-18) - balance(mp.mpf(s) - 1e-18)

    def solve(function: Callable[[float], Any], a: float, b: float) -> float:
        return float(
            scipy.optimize.brentq(lambda s: np.nan_to_num(float(function(s))), a, b, xtol=1e-15, maxiter=500)
        )

    values = [(s, balance(s)) for s in grid]
    if all(abs(value) < NOISE for _, value in values):
        return None
    knots = [(s, value) for s, value in values if not abs(value) < NOISE]
    roots = []
    for (a, left), (_, middle), (b, right) in zip(knots[:-2], knots[1:-1], knots[2:], strict=True):
        sign = mp.sign(middle)
        dips = sign * (left - middle) > NOISE and sign * (right - middle) > -NOISE
        if dips and slope(a) * slope(b) < 0:
            turn = solve(slope, a, b)
            if abs(value := balance(turn)) < TOUCH:
                roots.append(turn)
            else:
                knots.append((turn, value))
    for (a, left), (b, right) in pairwise(sorted(knots)):
        if left * right < 0:
            root = solve(balance, a, b)
            gap = 1e-12 * max(1.0, abs(root))
            before, at, after = (abs(mp.fsum(terms(root + shift))) for shift in (-gap, 0, gap))
            if abs(balance(root)) < 1e-9 or at < min(before, after):  # the sign also changes at a pole
                roots.append(root)
    return sorted(set(roots))
