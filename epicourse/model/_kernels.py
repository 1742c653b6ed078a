"""Integrals of a memory's kernel, and what delayed equations become on constant solutions."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import scipy
import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from .._inputs import Array
from ._codegen import array_function
from ._delays import AGO, Lag, Memory, Past, past_terms, shifted

NODES, WEIGHTS = np.polynomial.legendre.leggauss(16)


def gauss(edges: Array, pieces: int = 1) -> tuple[Array, Array]:
    """Nodes and weights for the panels between ``edges`` (its last axis), each cut into equal pieces."""
    places = ((np.arange(pieces)[:, None] + (NODES + 1) / 2) / pieces).ravel()
    widths, shape = np.diff(edges)[..., None], (*edges.shape[:-1], -1)
    weights = widths * np.tile(WEIGHTS, pieces) / (2 * pieces)
    return (edges[..., :-1, None] + widths * places).reshape(shape), weights.reshape(shape)


@lru_cache(maxsize=256)
def corners(expr: sp.Expr, variable: sp.Symbol) -> tuple[sp.Expr, ...]:
    """Where an expression changes formula, as far as its conditions are linear in ``variable``."""
    tests = [test.lhs - test.rhs for test in expr.atoms(Relational)]
    tests += [part.args[0] for part in expr.atoms(sp.Heaviside, sp.Abs, sp.sign)]
    tests += [part.args[0] - part.args[1] for part in expr.atoms(sp.Min, sp.Max)]
    slopes = [(test, test.diff(variable)) for test in tests]
    return tuple(-test.subs(variable, 0) / c for test, c in slopes if c != 0 and not c.has(variable))


def delays_of(term: Past, values: Mapping[str, float]) -> list[float]:
    """A lag's delay, or the two ends of a window, in numbers."""
    named = {name: np.float64(value) for name, value in values.items()}
    with np.errstate(all="ignore"):
        ends = [float(array_function(end)(named)) for end in term.args[1 if isinstance(term, Lag) else 2 :]]
    if not np.isfinite(ends).all():
        raise ValueError(f"parameters: the delay of {term} is not finite and real.")
    if ends[0] < 0 or ends[-1] < ends[0]:
        raise ValueError(f"parameters: {term} has a negative delay, or a window that ends before it starts.")
    return ends


class Kernel:
    """The kernel of a term in numbers, with panels on each of which Gauss's rule integrates it."""

    def __init__(self, term: Past, values: Mapping[str, float]) -> None:
        formula = term.args[1](AGO)
        if formula.has(AppliedUndef):
            raise ValueError(f"The kernel of {term} has no formula, and a numerical answer needs one.")
        self._function = array_function(formula)
        self._values = {name: np.float64(value) for name, value in values.items()}
        low, high = delays_of(term, values)
        breaks = [float(array_function(corner)(self._values)) for corner in corners(formula, AGO)]
        self.edges = np.unique(np.clip([low, *breaks, high], low, high))
        if low == high:
            self.edges = np.array([low, high])
        coarse, fine = (float(weights @ self(s)) for s, weights in (gauss(self.edges, n) for n in (1, 16)))
        if np.isfinite(fine) and not abs(coarse - fine) <= 1e-14 * abs(fine):
            size = np.abs(self(gauss(self.edges, 16)[0])).mean() * (high - low)
            points = [*self.edges[1:-1], *np.linspace(low, high, 9)[1:-1]]
            options = {"epsabs": 1e-13 * size, "epsrel": 1e-13, "limit": 300, "full_output": True}
            with np.errstate(all="ignore"):
                fine, error, found = scipy.integrate.quad_vec(self, low, high, points=points, **options)
            self.edges, fine = np.unique(found.intervals), fine if error <= 1e-8 * size else np.nan
        if not np.isfinite(fine):
            raise ValueError(f"The kernel of {term} has no finite integral for these parameters.")
        self.mass = float(fine)

    def __call__(self, ago: Any) -> Any:
        ago = np.asarray(ago, dtype=float)
        with np.errstate(all="ignore"):
            return self._function({**self._values, AGO.name: ago}) + np.zeros_like(ago)

    def tail(self, ago: Array) -> Array:
        """The integral of the kernel from ``ago`` to the end of its window."""
        starts, where = np.unique(np.clip(ago, self.edges[0], self.edges[-1]), return_inverse=True)
        cuts = np.union1d(starts, self.edges)
        nodes, weights = gauss(cuts)
        parts = (weights * self(nodes)).reshape(-1, len(NODES)).sum(axis=1)
        tails = np.append(np.cumsum(parts[::-1])[::-1], 0.0)
        return tails[np.searchsorted(cuts, starts)][where].reshape(ago.shape)


@lru_cache(maxsize=256)
def mass(kernel: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """The integral of a kernel in AGO, taking parameters as positive. That of a plain g(s) is 1."""
    constant, shape = kernel.as_independent(AGO, as_Add=False)
    if isinstance(shape, AppliedUndef) and shape.args == (AGO,):
        return constant
    symbols = sp.Tuple(kernel, low, high).free_symbols
    if not kernel.has(AppliedUndef):
        if symbols == {AGO} and not kernel.is_polynomial(AGO):
            # Rounded, so that a density has the integral 1 exactly, and what should cancel does.
            return sp.Rational(f"{Kernel(Memory(1, sp.Lambda(AGO, kernel), low, high), {}).mass:.13g}")
        positive = {symbol: sp.Dummy(positive=True) for symbol in symbols | {AGO}}
        found = sp.integrate(kernel.xreplace(positive), sp.Tuple(AGO, low, high).xreplace(positive))
        if found.has(sp.oo, -sp.oo, sp.zoo, sp.nan):
            raise ValueError("A kernel has no finite integral over its window.")
        if not found.has(sp.Integral):
            return sp.simplify(found).xreplace({new: old for old, new in positive.items()})
    s = sp.Dummy("s", dummy_index=0)
    return constant * sp.Integral(shape.xreplace({AGO: s}), (s, low, high))


def weight_of(term: Past) -> sp.Expr:
    """The factor by which a lag or a memory multiplies a constant."""
    return sp.S.One if isinstance(term, Lag) else mass(term.args[1](AGO), *term.args[2:])


def steady(expr: Any) -> Any:
    """An expression or a matrix on a constant solution."""
    return expr.xreplace({term: weight_of(term) * term.args[0] for term in past_terms([expr])})


def conserved(equations: Sequence[sp.Expr]) -> list[sp.Matrix]:
    """A basis of the constant vectors c for which the sum of c_i equations_i vanishes identically."""
    exact = [f.xreplace({c: sp.Rational(str(c)) for c in f.atoms(sp.Float)}) for f in equations]
    rows = [sp.expand(f).as_coefficients_dict() for f in exact]
    terms = list({term for row in rows for term in row})
    return list(sp.Matrix([[row.get(term, 0) for row in rows] for term in terms]).nullspace())


def check_determined(equations: Sequence[sp.Expr], states: Sequence[sp.Symbol]) -> None:
    """Refuse equations such as R' = I - I(t - tau), which every constant solves, so that R is left open."""
    lags = [term for term in past_terms(equations) if isinstance(term, Lag)]
    spread = [f.xreplace({x: shifted(x.args[0], x.args[1], states) for x in lags}) for f in equations]
    always = conserved(spread)
    for law in conserved([steady(f) for f in equations]):
        if sp.Matrix.hstack(*always, law).rank() > len(always):
            names = " and ".join(str(x) for x, c in zip(states, law, strict=False) if c != 0)
            raise ValueError(
                f"On constant solutions the delayed flows of {names} cancel, so the history and not the "
                "equations fix the equilibrium. Write such a compartment as an ec.memory of its inflow, "
                "and drop its equation."
            )
