"""A model's rates and Jacobian as fast functions of the states x0, x1, ... and constants k0, k1, ...

A constant is a part of a rate that depends on parameters alone, such as beta b^a / N. It is computed once
for each run, and not at every step.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from ..._inputs import Array
from ...model._codegen import arrays_function, scalar_code
from ...model._model import Model
from ...model._structure import structure
from ...model._symbols import t
from .._problem import Problem

UNDEFINED = "a rate is undefined; look for a division by zero, or the root or logarithm of a negative number"


def rates_of(model: Model) -> "Rates":
    """The model's rates, prepared once."""
    return structure(model).cached("fractional", lambda: Rates(model))


class Rates:
    """In every array the first axis is the state or constant, and the others are free."""

    def __init__(self, model: Model) -> None:
        self.states = sp.symbols(f"x:{len(model.states)}", real=True)
        self._names = dict(zip(model.states, self.states, strict=True))
        self._constants: dict[sp.Expr, sp.Symbol] = {}
        self._compartments = bool(model.flows)
        self._equations = [self._split(rate) for rate in model.equations.values()]
        self.timed = any(rate.has(t) for rate in self._equations)
        self.symbols = list(self._constants.values())
        self._guarded = [self._guard(rate) for rate in self._equations]
        self._arguments = [[t], self.states, self.symbols]
        self._rates = arrays_function(self._arguments, self._guarded)
        self._values = arrays_function([model.parameters], list(self._constants))

    def code(self) -> tuple[list[str], list[str]]:
        """The rates as Python on floats; see scalar_code."""
        return scalar_code(self._guarded, {s: s.name for s in (t, *self.states, *self.symbols)})

    def constants(self, problem: Problem) -> Array:
        """The constants of each run, of shape (constants, runs)."""
        table = np.empty((len(self._constants), len(problem.initial)), dtype=complex)
        for row, value in zip(table, self._values(problem.parameters.T), strict=True):
            row[:] = value
        return np.where(table.imag == 0, table.real, np.nan)

    def __call__(self, time: Any, x: Array, constants: Any, out: Array | None = None) -> Array:
        out = np.empty_like(x) if out is None else out
        for i, rate in enumerate(self._rates([time], x, constants)):
            out[i] = rate
        return out

    def jacobian(self, time: Any, x: Array, constants: Any) -> Array:
        """The partial derivatives, with 0 where there is none, as for the square root at 0."""
        places, function = self._jacobian
        out = np.zeros((len(x), *x.shape))
        for place, entry in zip(places, function([time], x, constants), strict=True):
            out[place] = entry
        out[~np.isfinite(out)] = 0.0
        return out

    @cached_property
    def _jacobian(self) -> tuple[list[tuple[int, int]], Callable[..., Any]]:
        entries = {}
        for i, rate in enumerate(self._equations):
            for j in sorted(map(self.states.index, rate.free_symbols.intersection(self.states))):
                entry = rate.diff(self.states[j])
                jumps = entry.atoms(sp.DiracDelta, sp.Derivative, sp.Subs)  # flat on either side
                entries[i, j] = self._guard(sp.powsimp(entry.xreplace(dict.fromkeys(jumps, sp.S.Zero))))
        return list(entries), arrays_function(self._arguments, list(entries.values()))

    def _split(self, expr: Any) -> Any:
        """Rename the states, and give a name to each largest constant part."""
        if expr in self._names or expr == t or expr.is_Integer or expr.is_infinite:
            return self._names.get(expr, expr)
        if isinstance(expr, sp.Expr) and not self._varies(expr):
            if expr.is_Mul and expr.could_extract_minus_sign():  # a flow's two ends share their constant
                return -self._name(-expr)
            return self._name(expr)
        parts = expr.args
        if expr.is_Add or expr.is_Mul:
            varying, fixed = sp.sift(parts, self._varies, binary=True)
            parts = [expr.func(*fixed), *varying]
        return expr.func(*map(self._split, parts)) if parts else expr

    def _varies(self, expr: sp.Expr) -> bool:
        return any(symbol == t or symbol in self._names for symbol in expr.free_symbols)

    def _name(self, constant: sp.Expr) -> sp.Symbol:
        return self._constants.setdefault(constant, sp.Symbol(f"k{len(self._constants)}", real=True))

    def _guard(self, expr: sp.Expr) -> sp.Expr:
        """In a power such as I^p, a compartment that a step has left just below 0 counts as empty."""
        if not self._compartments:
            return expr
        roots = [power for power in expr.atoms(sp.Pow) if not power.exp.is_Integer]
        floors = {x: sp.Max(x, 0) for x in self.states} if roots else {}
        return expr.xreplace({power: power.base.xreplace(floors) ** power.exp for power in roots})
