"""The numerical value of a functional on a path: a run, a history, or many trial histories at once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from ..._errors import warn
from ..._inputs import Array
from ...model._codegen import array_function
from ...model._delays import DoubleIntegral, Lag, past_terms
from ...model._kernels import Kernel, delays_of
from ...model._panels import constant, corners, gauss
from ...model._structure import structure
from ...model._symbols import t
from ...solvers._problem import Problem
from ...solvers._simulate import solve

MAX_NODES = 4_000_000  # of quadrature, at one time
MAX_PIECES = 64

Path = Callable[[Array], Mapping[str, Array]]  # from times to each state's values, with time as last axis


def value_of(expr: sp.Expr, named: Mapping[str, Any]) -> Any:
    """An expression on arrays. The logarithm of 0 is infinite, with no warning."""
    with np.errstate(all="ignore"):
        return array_function(expr)({name: np.asarray(x, dtype=float) for name, x in named.items()})


class Functional:
    """An expression with lags and integrals, for one set of parameters."""

    def __init__(self, expr: sp.Expr, values: Mapping[str, float]) -> None:
        self.values, self.terms = values, past_terms([expr])
        self.slots = [sp.Symbol(f"past term {i}") for i in range(len(self.terms))]
        self.plain = expr.xreplace(dict(zip(self.terms, self.slots, strict=True)))
        self.kernels = {term: Kernel(term, values) for term in self.terms if not isinstance(term, Lag)}

    def arguments(self, path: Path, times: Array, kinks: Sequence[float], pieces: int) -> dict[str, Any]:
        """A value for each symbol of ``plain``. Integrals are cut at the times ``kinks``."""
        named = {**self.values, **path(times), t.name: times}
        for slot, term in zip(self.slots, self.terms, strict=True):
            ago, weights = self._rule(term, times[:, None] - np.array(kinks), pieces)
            rows, columns = np.nonzero(weights)
            then = times[rows] - ago[rows, columns]
            inside = value_of(term.args[0], {**self.values, **path(then), t.name: then})
            parts = inside * weights[rows, columns]
            totals = np.zeros((len(times), *parts.shape[:-1]))
            with np.errstate(invalid="ignore"):
                np.add.at(totals, rows, np.moveaxis(parts, -1, 0))
            named[slot.name] = np.moveaxis(totals, 0, -1)
        return named

    def __call__(self, path: Path, times: Array, kinks: Sequence[float], rtol: float) -> Array:
        """The values at ``times``, with the quadrature refined until they settle."""
        block = max(1, MAX_NODES // (16 * MAX_PIECES * 4))
        if len(times) > block:
            parts = np.array_split(times, -(-len(times) // block))
            return np.concatenate([self(path, part, kinks, rtol) for part in parts])
        result, todo, pieces = np.full(len(times), np.nan), np.arange(len(times)), 1
        while True:
            new = value_of(self.plain, self.arguments(path, times[todo], kinks, pieces)) + np.zeros(len(todo))
            old, result[todo] = result[todo], new
            scale = np.abs(result[np.isfinite(result)]).max(initial=0)
            with np.errstate(invalid="ignore"):
                todo = todo[np.isfinite(new) & ~(np.abs(new - old) <= rtol * scale + 1e-15)]
            if not self.kernels or not todo.size:
                return result
            if pieces == MAX_PIECES:
                warn(f"The integrals of V did not settle at t = {times[todo[0]]:g}, and are rough there.")
                return result
            pieces *= 2

    def _rule(self, term: Any, cuts: Array, pieces: int) -> tuple[Array, Array]:
        """How long ago to look and with what weights, with a row for each time."""
        if isinstance(term, Lag):
            return np.full((len(cuts), 1), delays_of(term, self.values)[0]), np.ones((len(cuts), 1))
        kernel, double = self.kernels[term], isinstance(term, DoubleIntegral)
        edges = np.union1d([-kernel.low], kernel.edges) if double else kernel.edges
        edges = np.hstack([np.tile(edges, (len(cuts), 1)), np.clip(cuts - kernel.low, edges[0], edges[-1])])
        age, weights = gauss(np.sort(edges), pieces)
        # Exchanging the order of a double integral leaves a single one, weighted by the kernel's tail.
        return kernel.low + age, weights * np.where(
            weights > 0, kernel.tail(age) if double else kernel(age), 0.0
        )


def history_path(
    state: Mapping[str, float], history: Mapping[str, sp.Expr], values: Mapping[str, float], start: float
) -> tuple[Path, list[float]]:
    """The path that follows ``history`` and is at ``state`` from ``start`` on, and its kinks."""

    def path(times: Array) -> dict[str, Array]:
        past = {name: value_of(expr, {**values, t.name: times}) for name, expr in history.items()}
        return {name: np.where(times < start, past.get(name, x), x) for name, x in state.items()}

    return path, [start, *(constant(c, values) for expr in history.values() for c in corners(expr, t))]


def run_path(problem: Problem, row: int) -> tuple[Path, list[float]]:
    """One run at any times, from its history or by solving it again, and the times of its first kinks."""
    names, start, end = structure(problem.model).state_names, problem.times[0], problem.times[-1]
    values = {name: float(column[row]) for name, column in problem.named.items()}
    state = dict(zip(names, problem.initial[row].tolist(), strict=True))
    before, kinks = history_path(state, problem.history, values, start)
    one = slice(row, row + 1)
    single = replace(
        problem,
        parameters=problem.parameters[one],
        initial=problem.initial[one],
        named={name: column[one] for name, column in problem.named.items()},
        orders=None if problem.orders is None else problem.orders[one],
    )

    def path(times: Array) -> dict[str, Array]:
        grid = np.union1d([start, end], times[times > start])
        solution = solve(replace(single, times=grid))
        if solution.errors:
            raise solution.errors[0]
        past, later = before(times), solution.values[0][:, np.searchsorted(grid, times)]
        return {name: np.where(times > start, x, past[name]) for name, x in zip(names, later, strict=True)}

    delays = {
        0.0,
        *(x for term in past_terms(problem.model.equations.values()) for x in delays_of(term, values)),
    }
    return path, sorted({kink + delay for kink in kinks for delay in delays})
