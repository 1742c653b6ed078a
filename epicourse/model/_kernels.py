"""Integrals of a memory's kernel, and what delayed equations become on constant solutions."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import product
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from .._inputs import Array
from ._codegen import array_function
from ._delays import AGO, Lag, Memory, Past, past_terms, shifted
from ._panels import NODES, constant, corners, gauss, probes, subdivide

MAX_PANELS = 5_000
NEGLIGIBLE = 1e-16  # an infinite window ends where this share of the integral is left
_AGES = np.geomspace(1e-15, 1e150, 6000)  # where an infinite window is searched for its weight


def delays_of(term: Past, values: Mapping[str, float]) -> list[float]:
    """A lag's delay, or the two ends of a window, in numbers."""
    parts = term.args[1 if isinstance(term, Lag) else 2 :]
    ends = [constant(part, values) for part in parts]
    if not all(math.isfinite(end) or part is sp.oo for end, part in zip(ends, parts, strict=True)):
        raise ValueError(f"parameters: the delay of {term} must be finite and real.")
    if ends[0] < 0 or ends[-1] < ends[0]:
        raise ValueError(f"parameters: {term} has a negative delay, or a window that ends before it starts.")
    return ends


@lru_cache(maxsize=256)
def by_age(term: Past) -> sp.Expr:
    """The kernel with AGO as an age, counted from the window's start. A singularity there is then at 0."""
    if term.args[1].has(AppliedUndef):
        raise ValueError(f"The kernel of {term} has no formula, and a numerical answer needs one.")
    return term.args[1](AGO).xreplace({AGO: AGO + term.args[2]})


@lru_cache(maxsize=256)
def gamma_terms(kernel: sp.Expr) -> tuple[tuple[sp.Expr, sp.Expr, sp.Expr], ...]:
    """The triples (c, p, a) of a kernel that is a sum of terms c s^p exp(-a s), and none for any other."""
    (base, power), zero = kernel.as_base_exp(), sp.S.Zero
    if not kernel.has(AGO):
        return ((kernel, zero, zero),)
    if kernel.is_Add:
        parts = [gamma_terms(part) for part in kernel.args]
        return sum(parts, ()) if all(parts) else ()
    if kernel.is_Mul or (base.is_Add and power in (2, 3, 4)):
        choices = product(*map(gamma_terms, kernel.args if kernel.is_Mul else [base] * power))
        return tuple((sp.Mul(*c), sum(p), sum(a)) for c, p, a in (zip(*x, strict=True) for x in choices))
    if not power.has(AGO) and not (base / AGO).has(AGO):
        return (((base / AGO) ** power, power, zero),)
    if not base.has(AGO) and not power.diff(AGO).has(AGO):
        return ((kernel.subs(AGO, 0), zero, -power.diff(AGO) * sp.log(base)),)
    return ()


class Kernel:
    """The kernel of a term in numbers, as a function of age: from 0, at ``low`` ago, up to ``length``.

    An infinite window is cut off where its tail is negligible, also when multiplied by ``past(ago)``.
    """

    def __init__(
        self, term: Past, values: Mapping[str, float], past: Callable[[Array], Array] | None = None
    ) -> None:
        self.term, self.values, self.formula = term, values, by_age(term)
        self.past: Any = past
        self.low, self.high = delays_of(term, values)
        self.length, self.infinite = self.high - self.low, self.high == math.inf
        self._centres = [constant(x, values) for x in corners(self.formula, AGO, peaks=True)]
        if self.infinite:
            near = [probes(0, 2 * x, [x]) for x in self._centres if 0 < x < math.inf]
            self.ages = np.sort(np.concatenate([_AGES, *near]))
            self.sizes = np.abs(self(self.ages))
            self.shares = self._shares(self.sizes, "has no finite integral for these parameters")
            self.length = self.beyond(NEGLIGIBLE)
            if past is not None:
                sizes = self.sizes * np.abs(past(self.low + self.ages))
                shares = self._shares(sizes, "times the history has no finite integral")
                self.length = max(self.length, self.ages[np.argmax(shares <= NEGLIGIBLE)])

    def __call__(self, age: Array) -> Array:
        with np.errstate(all="ignore"):
            return array_function(self.formula)({**self.values, AGO.name: age}) + np.zeros_like(age)

    def _shares(self, sizes: Array, fault: str) -> Array:
        """The share of the integral that lies beyond each age. Where terms overflow there is none."""
        known = np.isfinite(sizes)
        cells = np.where(known, sizes, 0.0)
        with np.errstate(over="ignore"):
            cells = (cells + np.append(cells[1:], 0.0)) * np.diff(self.ages, append=self.ages[-1])
            rest = np.cumsum(cells[::-1])[::-1]
        if not known.any() or not cells[known][-3:].sum() <= NEGLIGIBLE * rest[0] < math.inf:
            raise ValueError(
                f"The kernel of {self.term} {fault}. On an infinite window the integrand must be real, and "
                "fall to 0 faster than s**-1.1."
            )
        return rest / (rest[0] or 1.0)

    def beyond(self, share: float) -> float:
        """The age past which an infinite window holds this share of the kernel. A finite one's length."""
        return float(self.ages[np.argmax(self.shares <= share)]) if self.infinite else self.length

    def panels(self, tolerance: float, switches: Sequence[float]) -> Array:
        """The edges of panels on which the kernel is close to a polynomial of degree 11, or of no weight."""
        if not self.length:  # a kernel such as 1/r on (0, r) has no meaning at r = 0
            if np.isfinite(self(np.array(1e-9))):
                return np.zeros(2)
        else:
            ages = probes(0.0, self.length, self._centres)
            size = np.trapezoid(np.nan_to_num(np.abs(self(ages)), posinf=0.0), ages)
            octaves = self.beyond(0.5) * 4.0 ** np.arange(300) if self.infinite else np.empty(0)
            cuts = np.unique(np.clip([0.0, *switches, *octaves, self.length], 0.0, self.length))

            def allowed(height: Array, low: Array, high: Array) -> Array:
                rounding = np.minimum(2e-15 * high * height, 1e-8 * size)  # of the age, where it is steep
                return tolerance * height + (1e-3 * tolerance * size + rounding) / (high - low)

            with np.errstate(all="ignore"):
                found = subdivide(lambda age: self(age)[None], cuts.tolist(), ages, 11, allowed)
            if found is not None and len(found[0]) <= MAX_PANELS:
                weighty = np.flatnonzero(found[1][0].any(axis=1))  # zeros at the ends need no integrating
                return found[0][weighty[0] : weighty[-1] + 2] if len(weighty) else np.zeros(2)
        raise ValueError(
            f"The kernel of {self.term} cannot be integrated from {self.low:g} to {self.high:g}. It must be "
            f"real, have a finite integral, and fit in {MAX_PANELS:,} smooth panels. It may be as singular "
            "as s**-0.9 at the window's start, and far less so elsewhere."
        )

    @cached_property
    def edges(self) -> Array:
        """Panels on each of which Gauss's rule integrates the kernel to rounding."""
        return self.panels(1e-13, [constant(x, self.values) for x in corners(self.formula, AGO)])

    @cached_property
    def mass(self) -> float:
        ages, weights = gauss(self.edges)
        return float(weights @ np.where(weights > 0, self(ages), 0.0))

    def tail(self, age: Array) -> Array:
        """The integral of the kernel from ``age`` to the end of its window."""
        starts, where = np.unique(np.clip(age, self.edges[0], self.edges[-1]), return_inverse=True)
        cuts = np.union1d(starts, self.edges)
        nodes, weights = gauss(cuts)
        parts = (weights * self(nodes)).reshape(-1, len(NODES)).sum(axis=1)
        tails = np.append(np.cumsum(parts[::-1])[::-1], 0.0)
        return tails[np.searchsorted(cuts, starts)][where].reshape(age.shape)


@lru_cache(maxsize=256)
def mass(kernel: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """The integral of a kernel in AGO, taking parameters as positive. That of a plain g(s) is 1."""
    factor, shape = kernel.as_independent(AGO, as_Add=False)
    if isinstance(shape, AppliedUndef) and shape.args == (AGO,):
        return factor
    symbols = sp.Tuple(kernel, low, high).free_symbols
    if not kernel.has(AppliedUndef):
        if symbols == {AGO} and not kernel.is_polynomial(AGO):
            # Rounded, so that a density has the integral 1 exactly, and what should cancel does.
            return sp.Rational(f"{Kernel(Memory(1, sp.Lambda(AGO, kernel), low, high), {}).mass:.13g}")
        positive = {symbol: sp.Dummy(positive=True) for symbol in symbols | {AGO}}
        if high is sp.oo:
            found = _whole_integral(kernel.xreplace({AGO: AGO + low}), positive)
        else:
            found = sp.integrate(kernel.xreplace(positive), sp.Tuple(AGO, low, high).xreplace(positive))
        if found.has(sp.zoo, sp.nan, sp.AccumBounds) or (
            found.has(sp.oo, -sp.oo) and not found.has(sp.Integral)
        ):
            raise ValueError("A kernel has no finite integral over its window.")
        if not found.has(sp.Integral):
            return sp.simplify(found).xreplace({new: old for old, new in positive.items()})
    s = sp.Dummy("s", dummy_index=0)
    return factor * sp.Integral(shape.xreplace({AGO: s}), (s, low, high))


def _whole_integral(kernel: sp.Expr, positive: Mapping[sp.Symbol, sp.Dummy]) -> sp.Expr:
    """From 0 to infinity. SymPy does gamma, lognormal and Weibull kernels quickly only with some help."""
    if terms := sp.Tuple(*gamma_terms(kernel)).xreplace(positive):
        if any(a.is_nonpositive or (p + 1).is_nonpositive for _, p, a in terms):
            return sp.oo
        return sp.Add(*(c * sp.gamma(p + 1) / a ** (p + 1) for c, p, a in terms))
    s, u = positive[AGO], sp.Dummy(real=True)
    if kernel.has(sp.log):
        return sp.integrate(
            sp.expand_log((s * kernel.xreplace(positive)).subs(s, sp.exp(u))), (u, -sp.oo, sp.oo)
        )
    return sp.integrate(kernel.xreplace(positive), (s, 0, sp.oo), meijerg=not kernel.has(sp.Piecewise))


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
