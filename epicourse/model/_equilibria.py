"""Solve f(x) = 0: exactly where f is rational, by a numerical search where it is not."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy
import sympy as sp

from .._inputs import check_complete, fraction, fractions, names_in, substitute
from ._codegen import arrays_function
from ._delays import is_delayed
from ._kernels import check_determined, steady
from ._line import zeros_on_line
from ._symbols import t

MAX_STATES = 12  # exact elimination grows faster than exponentially with the number of unknowns
MAX_POWER = 4  # above this, bracketing along a line is far quicker than exact elimination
STARTS = 200

States = Sequence[sp.Symbol]
Point = list[Any]


def find_equilibria(
    equations: list[sp.Expr], states: States, values: Mapping[str, float] | None, *, compartments: bool
) -> list[dict[str, Any]]:
    """The zeros of ``equations``; see Model.equilibria."""
    if any(equation.has(t) for equation in equations):
        raise ValueError("Equilibria need equations that do not depend on time.")
    if len(states) > MAX_STATES:
        raise ValueError(f"Equilibria are found for at most {MAX_STATES} states, not {len(states)}.")
    names = [state.name for state in states]
    if values is not None:
        check_complete([*values, *names], names_in(equations), "parameters")
        exact = fractions(values)
        equations = [substitute(equation, exact) for equation in equations]
    if any(map(is_delayed, equations)):
        if compartments:
            check_determined(equations[: len(states)], states)
        equations = [steady(equation) for equation in equations]
    if values is not None:
        if any(equation.has(sp.Integral) for equation in equations):
            raise ValueError("A kernel has no formula, and numerical equilibria need its integral.")
        equations = [_rational_constants(equation) for equation in equations]
    if not all(equation.is_rational_function(*states) for equation in equations):
        if values is None:
            raise ValueError("These equations are not rational in the states. Give numbers in parameters.")
        points = _search(equations, states, compartments)
    elif values is None:
        points = _formulas(equations, states)
    else:
        points = _rational_zeros(equations, states, compartments)
    if compartments:
        points = [point for point in points if not any(sp.S(x).is_negative for x in point)]
    points.sort(key=lambda point: (-point.count(0), [x for x in point if isinstance(x, float)], str(point)))
    return [dict(zip(names, point, strict=True)) for point in points]


def _rational_constants(equation: sp.Expr) -> sp.Expr:
    """Replace constants such as exp(-1/5) by fractions, so that the algebra is exact."""
    constants = [c for c in equation.atoms(sp.Float, sp.NumberSymbol, sp.Function, sp.Pow) if c.is_number]
    if equation.has(sp.nan, sp.zoo, sp.I) or any(complex(c).imag for c in constants):
        raise ValueError("The equations are not finite and real for these parameters.")
    return equation.xreplace({c: fraction(c) for c in constants})


def _rational_zeros(equations: list[sp.Expr], states: States, compartments: bool) -> list[Point]:
    """The real zeros of rational equations whose coefficients are numbers."""
    steep = any(abs(power.exp) > MAX_POWER for f in equations for power in f.atoms(sp.Pow))
    if steep and (found := zeros_on_line(equations, states, compartments)) is not None:
        return found
    isolated = _isolated(equations, states)
    points = _formulas(equations, states) if isolated is None else isolated
    points = [[_real(x) for x in point] for point in points]
    return [point for point in points if None not in point]


def _real(value: Any) -> Any:
    """A float, None for a complex number, or the expression itself if it holds a free state."""
    if not value.is_number:
        return value
    real, imaginary = value.evalf(30, chop=1e-80).as_real_imag()
    return float(real) if abs(imaginary) <= 1e-25 * abs(real) else None


def _formulas(equations: list[sp.Expr], states: States) -> list[Point]:
    equations = [equation for equation in equations if equation != 0]
    try:
        solutions = sp.solve(equations, list(states), dict=True) if equations else [{}]
    except NotImplementedError:
        raise ValueError("The equilibria have no closed form. Give numbers in parameters.") from None
    points = {tuple(sp.factor(found.get(state, state)) for state in states) for found in solutions}

    def lies_in(point: tuple[Any, ...], family: tuple[Any, ...]) -> bool:
        member = [x.xreplace(dict(zip(states, point, strict=True))) for x in family]
        return point != family and all(sp.cancel(a - b) == 0 for a, b in zip(point, member, strict=True))

    return [list(point) for point in points if not any(lies_in(point, other) for other in points)]


def _isolated(equations: list[sp.Expr], states: States) -> list[Point] | None:
    """All real zeros if they are finitely many, and otherwise None.

    Let u be a generic linear form in the states. A lexicographic Groebner basis then reads
    x_i = g_i(u), q(u) = 0, and the real roots of the one polynomial q can be isolated exactly.
    """
    u, z = sp.Dummy("u"), sp.Dummy("z")
    tops, bottoms = zip(*(sp.fraction(sp.together(equation)) for equation in equations), strict=True)
    form = sp.Add(*(sp.prime(100 + 7 * i) * state for i, state in enumerate(states)))
    unknowns = (z, *states, u)
    basis = sp.groebner([*tops, z * sp.lcm(bottoms) - 1, u - form], *unknowns, order="grevlex", domain="QQ")
    if basis.exprs == [1]:
        return []
    if not basis.is_zero_dimensional:
        return None
    rows = basis.fglm("lex").exprs
    rows = sp.groebner([*rows, sp.sqf_part(rows[-1])], *unknowns, order="lex", domain="QQ").exprs
    if len(rows) != len(unknowns):
        return None
    shapes = [sp.expand(x - row) for x, row in zip(states, rows[1:-1], strict=True)]
    return [
        [sp.rem(shape, factor, u).subs(u, root.evalf(120)) for shape in shapes]
        for factor, _ in sp.factor_list(rows[-1], u)[1]
        for root in sp.Poly(factor, u).real_roots(radicals=False)
    ]


def _search(equations: list[sp.Expr], states: States, compartments: bool) -> list[Point]:
    """Zeros of equations that are not rational: along a line if they reduce to one, or from many starts."""
    found = zeros_on_line(equations, states, compartments)
    return _from_starts(equations, states, compartments) if found is None else found


def _from_starts(equations: list[sp.Expr], states: States, compartments: bool) -> list[Point]:
    """Zeros reached from seeded starts of all sizes, with some states held at 0."""
    terms = [arrays_function([states], sp.Add.make_args(equation)) for equation in equations]
    random = np.random.default_rng(0)
    found: list[Any] = []

    def imbalance(x: Any, floor: float = 1e-300) -> Any:
        """Each equation's value against the size of its terms."""
        rows = [np.array(row(x), dtype=float) for row in terms]
        return np.nan_to_num([row.sum() / (np.abs(row).sum() + floor) for row in rows], nan=1.0)

    for attempt in range(STARTS):
        free = random.random(len(states)) < (1.0 if attempt % 2 else 0.5)
        size = 10 ** random.uniform(-1, 1 if attempt % 4 < 2 else 7)
        guess = np.log(size) + random.uniform(-6, 0, free.sum()) if compartments else None

        def state(y: Any, free: Any = free) -> Any:
            x = np.zeros(len(states))
            x[free] = np.exp(y) if compartments else y
            return x

        floor = 1e-300 if compartments else 1.0
        y = size * random.uniform(-1, 1, free.sum()) if guess is None else guess
        with np.errstate(all="ignore"):
            if free.any():
                y = scipy.optimize.least_squares(
                    lambda y, floor=floor, state=state: imbalance(state(y), floor),
                    y,
                    method="lm",
                    **dict.fromkeys(("xtol", "ftol", "gtol"), 1e-15),
                    max_nfev=60 * len(states),
                ).x
            x = state(y)
            x[np.abs(x) < (1e-20 * np.abs(x).max() if compartments else 1e-12)] = 0.0
            solved = np.isfinite(x).all() and np.abs(imbalance(x, floor)).max() < 1e-12
        if solved and not any(np.allclose(x, other, rtol=1e-5, atol=0) for other in found):
            found.append(x)
    if len(found) > STARTS // 10:
        raise ValueError("The equilibria are too many to list. If the population is conserved, give total.")
    return [x.tolist() for x in found]
