"""A block of steps of a product rule: on arrays for many runs, or in generated Python for one.

A stepper is given ``far``, of shape (rules, steps, states, runs): all that is known of x before the block.
It adds the block's own terms, and fills three arrays:

    x     the solution at each step
    g     f - f(0) at the LAG steps before the block, and then at each of its own
    base  the rule's value of x without the term of the step itself
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._inputs import Array
from ...model._codegen import define
from ...model._structure import structure
from .._problem import Problem
from ._rates import Rates, rates_of
from ._rules import IMPLICIT

LAG = 2  # the exponentials need not then be accurate at short distances
NEWTON_STEPS = 30
NEWTON_TOLERANCE = 1e-9  # of the last change; what is left after it is about its square


class ArrayStepper:
    """Many runs at once. ``weights`` has the shape (rules, distances, states, runs)."""

    def __init__(self, problem: Problem, weights: Array, constants: Array, first: Array) -> None:
        self.rates, self.method = rates_of(problem.model), problem.method
        self.corrections = 0 if self.method == "explicit_rectangle" else problem.corrections or 1
        self.constants, self.first, self.own = list(constants), first, weights[0, 0]
        self.backwards = np.ascontiguousarray(weights[:, :0:-1])
        self.last = problem.initial.T
        self.g = np.zeros(weights.shape[1:])
        self.x = np.zeros_like(self.g[LAG:])
        self.sums = np.zeros((len(self.x), len(weights), *first.shape))
        self.base = self.sums[:, 0]

    def advance(self, times: Array, far: Array) -> None:
        rates, constants, first, own, g = self.rates, self.constants, self.first, self.own, self.g
        for j, time in enumerate(times):
            sums = np.einsum("pdsr,dsr->psr", self.backwards[:, -j - LAG :], g[: j + LAG], out=self.sums[j])
            sums += far[:, j]
            base, x, now = sums[0], self.x[j], g[j + LAG]
            if self.method in IMPLICIT:
                x[:] = self.last = self._newton(time, base - own * first)
                np.divide(x - base, own, out=now)  # the rate itself would magnify errors in a stiff system
                continue
            guess = sums[-1] if self.method else base + own * (g[j + 1] + g[j + 1] - g[j])
            if not self.corrections:
                x[:] = guess
            for k in range(self.corrections):
                rates(time, x if k else guess, constants, now)
                now -= first
                now *= own
                np.add(base, now, out=x)
            rates(time, x, constants, now)
            now -= first

    def _newton(self, time: float, base: Array) -> Array:
        """Solve x = base + own f(x), from the last step's x. A run with no solution gets NaN."""
        x, identity = self.last, np.eye(len(base))
        for _ in range(NEWTON_STEPS):
            residual = base + self.own * self.rates(time, x, self.constants) - x
            matrix = identity - (self.own[:, None] * self.rates.jacobian(time, x, self.constants)).transpose(
                2, 0, 1
            )
            sign = np.linalg.slogdet(matrix)[0]
            matrix[sign == 0] = np.nan
            change = np.linalg.solve(matrix, residual.T[..., None])[..., 0].T
            x = x + change
            size = np.abs(x) + np.abs(self.last)
            moving = np.abs(change) > NEWTON_TOLERANCE * size + 1e-15 * size.max(axis=0)
            if not moving.any():
                break
        # With a negative determinant the step is longer than a time of growth, and x has the wrong sign.
        return np.where(moving.any(axis=0) | (sign < 0), np.nan, x)


_TEMPLATE = """
def bind(constants, first, own, corrections, sums, g, slots, out):
    [{constants}] = constants
    [{first}] = first
    [{own}] = own
    def advance(times, far):
        for t, [{far}], near, i in zip(times, far, sums, slots):
            [{near}] = near(g).tolist()
            {predict}
            for _ in corrections:
                {statements}
                {correct}
            {statements}
            {store}
            out.extend([{results}])
    return advance
"""


class ScalarStepper:
    """One run of an explicit method. For a few states, Python floats are ten times faster than arrays."""

    def __init__(self, problem: Problem, weights: Array, constants: Array, first: Array) -> None:
        near = weights[..., 0]
        own = near[0, 0]
        if problem.method is None:  # extrapolation is one more rule, with its own two nearest weights
            near = np.concatenate([near, near])
            near[1, 1:3] += np.outer([2, -1], own)
        rules, length, states = near.shape
        distance = np.maximum(np.arange(LAG, length)[:, None] - np.arange(length), 0)
        terms = near[:, distance] * (distance > 0)[..., None]
        matrices = np.einsum("pjds,sz->jpsdz", terms, np.eye(states)).reshape(
            length - LAG, rules * states, -1
        )
        self.g = np.zeros(weights.shape[1:])
        self.results = np.zeros((length - LAG, 2, states, 1))
        self.x, self.base = self.results[:, 0], self.results[:, 1]
        self.out: list[float] = []
        key = ("fractional", rules, len(weights))
        bind = structure(problem.model).cached(
            key, lambda: _generate(rates_of(problem.model), rules, len(weights))
        )
        corrections = range(0 if rules == 1 else problem.corrections or 1)
        sums = [matrix.dot for matrix in np.ascontiguousarray(matrices)]
        slots = range(LAG * states, length * states, states)
        numbers = (values.ravel().tolist() for values in (constants, first, own))
        self._advance = bind(*numbers, corrections, sums, self.g.reshape(-1), slots, self.out)

    def advance(self, times: Array, far: Array) -> None:
        self.out.clear()
        try:
            self._advance(times.tolist(), far.swapaxes(0, 1).reshape(far.shape[1], -1).tolist())
        except (ArithmeticError, ValueError):
            self.results[:] = np.nan
        self.results.reshape(-1)[: len(self.out)] = self.out


def _generate(rates: Rates, rules: int, far_rules: int) -> Callable[..., Any]:
    """The loop of ArrayStepper.advance, written out for each state."""
    statements, code = rates.code
    states = range(len(code))

    def each(pattern: str, separator: str = ", ") -> str:
        return separator.join(pattern.format(i=i, rate=code[i], p=rules - 1, q=far_rules - 1) for i in states)

    source = _TEMPLATE.format(
        constants=", ".join(symbol.name for symbol in rates.symbols),
        first=each("first{i}"),
        own=each("own{i}"),
        far=", ".join(f"far{p}_{i}" for p in range(far_rules) for i in states),
        near=", ".join(f"near{p}_{i}" for p in range(rules) for i in states),
        predict=each("base{i} = far0_{i} + near0_{i}; x{i} = far{q}_{i} + near{p}_{i}", "; "),
        correct=each("x{i}") + " = " + each("base{i} + own{i} * (({rate}) - first{i})"),
        statements="; ".join(statements),
        store=each("g[i + {i}] = ({rate}) - first{i}", "; "),
        results=each("x{i}") + ", " + each("base{i}"),
    )
    return define(source, "bind")
