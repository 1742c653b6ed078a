"""A block of steps of a product rule: on arrays for many runs, or in generated Python for one.

A stepper is given ``far``, of shape (rules, steps, states, runs): all that is known of x before the block.
It adds the block's own terms, and fills three arrays:

    x     the solution at each step
    g     f - f(0) at the LAG steps before the block, and then at each of its own
    base  the rule's value of x without the term of the step itself
"""

from collections.abc import Callable
from contextlib import suppress
from itertools import product
from struct import Struct, calcsize
from typing import Any

import numpy as np

from ..._inputs import Array
from ...model._codegen import define
from ...model._structure import structure
from .._problem import Problem
from ._rates import Rates, rates_of
from ._rules import IMPLICIT

LAG = 2  # the exponentials need not then be accurate at short distances
GROUP = 8  # steps that the generated code takes for each call to NumPy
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
            slopes = self.own[:, None] * self.rates.jacobian(time, x, self.constants)
            matrix = identity - slopes.transpose(2, 0, 1)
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


class ScalarStepper:
    """One run of an explicit method. For a few states, Python floats are ten times faster than arrays.

    A call to NumPy costs as much as a step. So one product sums the block's past for GROUP steps at once,
    and the few terms that lie within the group are written out.
    """

    def __init__(self, problem: Problem, weights: Array, constants: Array, first: Array) -> None:
        rules, length, states, _ = weights.shape
        self.table = np.zeros((length, 3, states, 1))
        self.x, self.base, self.g = self.table[LAG:, 0], self.table[LAG:, 1], self.table[:, 2]
        distance = np.arange(length - GROUP, length)[:, None] - np.arange(length - GROUP)
        matrix = weights[..., 0].transpose(2, 0, 1).take(distance, axis=2).reshape(states, rules * GROUP, -1)
        past, row = self.g.swapaxes(0, 1), self.table.strides[0]
        self.groups = [(matrix[..., -j:], past[:, :j], j * row) for j in range(LAG, length, GROUP)]
        self.numbers = np.concatenate([constants, first, weights[:, :GROUP]], axis=None).tolist()
        self.corrections = range(problem.corrections or 1)
        self.store = Struct(f"{3 * states}d").pack_into
        rates, method = rates_of(problem.model), problem.method
        self.function = structure(problem.model).cached(("steps", method), lambda: _generate(rates, method))

    def advance(self, times: Array, far: Array) -> None:
        self.table[LAG:] = np.nan
        rules, _, states, _ = far.shape
        far = (
            far.reshape(rules, -1, GROUP, states).transpose(1, 3, 0, 2).reshape(-1, states, rules * GROUP, 1)
        )
        times = np.append(times, np.full(-len(times) % GROUP, times[-1]))  # spare steps fill the last group
        rows = zip(times.reshape(-1, GROUP).tolist(), far, self.groups, strict=False)
        numbers = self.numbers + self.g[:LAG].ravel().tolist()
        with suppress(ArithmeticError, ValueError):  # the steps that were not taken stay NaN
            self.function(numbers, rows, self.corrections, self.table, self.store)


def _generate(rates: Rates, method: str | None) -> Callable[..., Any]:
    """The loop of ArrayStepper.advance, written out for each step j of a group and each state i."""
    statements, code = rates.code()
    states, steps, rules = range(len(code)), range(GROUP), range(1 + (method == "predictor_corrector"))

    def each(pattern: str, separator: str = "; ") -> str:
        return separator.join(pattern.format(i=i, rate=code[i]) for i in states)

    def total(p: int, j: int) -> str:
        return " + ".join([f"sum{{i}}_{p}_{j}", *(f"w{p}_{j - k}_{{i}} * g{k}_{{i}}" for k in range(j))])

    names = [f"w{p}_{d}" for p, d in product(rules, steps)] + [f"g{GROUP - 2}", f"g{GROUP - 1}"]
    numbers = [*map(str, rates.symbols), *(f"{name}_{i}" for name, i in product(["first", *names], states))]
    sums = ", ".join(f"sum{i}_{p}_{j}" for i, p, j in product(states, rules, steps))
    body = [f"{sums} = (matrix @ past + far).ravel().tolist()"]
    for j in steps:
        g, before, earlier = (f"g{(j - back) % GROUP}_{{i}}" for back in range(3))
        evaluate = "; ".join([*statements, each(g + " = ({rate}) - first_{i}")])
        correct = each("x{i} = base{i} + w0_0_{i} * " + g)
        body += [f"t = times[{j}]", each("base{i} = " + total(0, j))]
        if method is None:
            body += [each(f"{g} = {before} + {before} - {earlier}"), correct, evaluate, correct]
        elif method == "predictor_corrector":
            body += [each("x{i} = " + total(1, j)), f"for _ in corrections: {evaluate}; {correct}"]
        else:
            body += [each("x{i} = base{i}")]
        results = ", ".join(each(name, ", ") for name in ("x{i}", "base{i}", g))
        body += [evaluate, f"store(table, place + {j * 3 * len(code) * calcsize('d')}, {results})"]
    head = f"""
def advance(numbers, rows, corrections, table, store):
    {", ".join(numbers)} = numbers
    for times, far, (matrix, past, place) in rows:"""
    return define("\n        ".join([head, *body]), "advance")
