"""A model, delayed or not, near an equilibrium: x' = A x + the sum over delayed terms of B_k x(past)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from ..._inputs import Array, Values, check_complete, evaluate
from ...model._codegen import arrays_function
from ...model._delays import Lag, past_terms
from ...model._kernels import Kernel, delays_of
from ...model._model import Model
from ...model._structure import structure
from ...model._symbols import t

MAX_STATES = 50
ROUNDING = 1e-5  # twice the relative error of a number rounded to six digits

Term = tuple[Array, float | Kernel]  # B_k, with its lag or its kernel


class Linearisation:
    """The equations and their derivatives on constant solutions, for one set of parameters."""

    def __init__(self, model: Model, values: Mapping[str, float]) -> None:
        check_complete(values, structure(model).parameter_names, "parameters")
        terms, self._function = structure(model).cached("linearisation", lambda: _compile(model))
        self._names = structure(model).state_names
        self._parameters = np.array([values[name] for name in structure(model).parameter_names])
        self._delays = [delays_of(x, values)[0] if isinstance(x, Lag) else Kernel(x, values) for x in terms]
        self._masses = np.array([x.mass if isinstance(x, Kernel) else 1.0 for x in self._delays])

    def matrices(self, x: Array) -> tuple[Array, list[Term]]:
        """A, and each B_k with its delay. A lag of 0 is part of A."""
        _, A, B = self._parts(x)
        if not np.isfinite([A, *B]).all():
            raise ValueError("at: the equations have no derivative at this state.")
        terms = list(zip(B, self._delays, strict=True))
        A = A + sum(matrix for matrix, delay in terms if delay == 0)
        return A, [(matrix, delay) for matrix, delay in terms if delay != 0]

    def settle(self, start: Array, laws: Array | None = None) -> Array | None:
        """The equilibrium that Newton's method reaches, if any, leaving the sums ``laws @ x`` unchanged."""
        x = start.copy()
        laws = np.zeros((0, len(x))) if laws is None else laws
        for _ in range(40):
            f, J, size = self._balance(x)
            if not np.isfinite([*f, *J.ravel()]).all():
                return None
            if (np.abs(f) <= 1e-14 * size).all():
                return x
            free = (x != 0) | (f != 0)  # a compartment that is empty, and stays so, is left exactly empty
            unit = np.where(x != 0, np.abs(x), np.abs(x).max() or 1.0)[free]
            rows, right = np.vstack([J, laws])[:, free] * unit, np.append(f, laws @ (x - start))
            norms = np.maximum(np.abs(rows).sum(axis=1), np.abs(right)) + 1e-300
            before = np.abs(x)
            x[free] -= unit * np.linalg.lstsq(rows / norms[:, None], right / norms, rcond=1e-12)[0]
            x[np.abs(x) < 1e-10 * before] = 0.0
        f, _, size = self._balance(x)
        return x if (np.abs(f) <= 1e-11 * size).all() else None

    def equilibrium(self, given: Array, laws: Array | None = None) -> Array:
        """The equilibrium of which ``given`` is a rounded copy."""
        self.matrices(given)
        x = self.settle(given, laws)
        slack = ROUNDING * np.abs(given) + 1e-6 * min(1.0, np.abs(given).max()) + 1e-12
        if x is not None and (np.abs(x - given) <= slack).all():
            return x
        f, _, size = self._balance(given)
        if (np.abs(f) <= ROUNDING / 2 * size).all():  # at a fold, rounding moves an equilibrium far
            return given
        worst = int(np.argmax(np.abs(f) / (np.abs(f) + size + 1e-300)))
        raise ValueError(
            f"at is not an equilibrium: there {self._names[worst]}' = {f[worst]:.3g}. States left out are "
            "0, and the others need six digits. See model.equilibria."
        )

    def _parts(self, x: Array) -> tuple[Array, Array, Array]:
        n, k = len(x), len(self._masses)
        with np.errstate(all="ignore"):
            flat = np.array(self._function(x, self._parameters, self._masses), dtype=float)
            f, A, outer, inner = np.split(flat, np.cumsum([n, n * n, n * k]))
            return f, A.reshape(n, n), np.einsum("ik,kj->kij", outer.reshape(n, k), inner.reshape(k, n))

    def _balance(self, x: Array) -> tuple[Array, Array, Array]:
        """The equations, their Jacobian, and how far relative changes of 1 in the states could move each."""
        f, A, B = self._parts(x)
        with np.errstate(all="ignore"):
            B = B * self._masses[:, None, None]
            return f, A + B.sum(axis=0), (np.abs(A) + np.abs(B).sum(axis=0)) @ np.abs(x)


def state_at(model: Model, parameters: Values | None, at: Values) -> tuple[dict[str, float], Array]:
    """The arguments ``parameters`` and ``at`` in numbers."""
    point = structure(model).point(at, "at")
    values = structure(model).numbers({} if parameters is None else parameters, point.values())
    return values, evaluate(sp.Matrix(list(point.values())), values, "at").ravel()


def _compile(model: Model) -> tuple[list[Any], Any]:
    if len(model.states) > MAX_STATES:
        raise ValueError(f"Roots are found for at most {MAX_STATES} states, not {len(model.states)}.")
    rates = list(model.equations.values())
    if any(rate.has(t) for rate in rates):
        raise ValueError("Characteristic roots need equations that do not depend on time.")
    terms = past_terms(rates)
    real = {x: sp.Dummy(real=True) for x in (*model.states, *model.parameters)}  # so that |x| has a slope
    states, parameters = [real[x] for x in model.states], [real[x] for x in model.parameters]
    slots, masses = ([sp.Dummy(real=True) for _ in terms] for _ in range(2))
    rates = [rate.xreplace(dict(zip(terms, slots, strict=True))).xreplace(real) for rate in rates]
    insides = [term.args[0].xreplace(real) for term in terms]
    pairs = ((rates, states), (rates, slots), (insides, states))
    entries = [*rates, *(sp.powsimp(f.diff(x)) for rows, xs in pairs for f in rows for x in xs)]
    constant = {slot: m * inside for slot, m, inside in zip(slots, masses, insides, strict=True)}
    entries = [entry.xreplace(constant) for entry in entries]
    if any(entry.has(sp.Derivative, sp.DiracDelta) for entry in entries):
        raise ValueError("The equations hold a function with no derivative. Write steps with Piecewise.")
    return terms, arrays_function([states, parameters, masses], entries)
