"""A memory whose kernel is a polynomial times exp(-a s) equals a few more equations, one for each moment.

With age counted from the window's start, moment k is the integral of (pace age)^k exp(-a age) pace f(t - s).
On an infinite window the pace is a, and the moments over k! are the familiar linear chain.

On a finite window the pace is 1 / length, and what enters a moment is taken out again a window later. Errors
would then never leave, and would outlive an infection that dies out. So a second set of moments starts from
zero and only takes in. After one window it is the true set, replaces the first, and starts again.
"""

import math
from collections.abc import Sequence

import numpy as np
import sympy as sp

from ..._inputs import Array
from ...model._delays import Lag, Past
from ...model._kernels import Kernel, gamma_terms
from ...model._model import Model
from ...model._panels import constant, gauss

MAX_STAGES, MAX_MOMENTS = 30, 5  # on an infinite window, and on a finite one
MAX_WINDOWS = 2_000  # in one run. Past this, or ten times as many mean stages, integrating is quicker


class Chain:
    """The numbers of one memory in one run. ``count`` is 0 if it has no moments, or they would not pay."""

    def __init__(self, kernel: Kernel, span: float) -> None:
        terms = [[constant(x, kernel.values) for x in row] for row in gamma_terms(kernel.formula)]
        self.kernel, self.count = kernel, 0
        if not terms or not kernel.length or not np.isfinite(terms).all():
            return
        self.rate, most = terms[0][2], MAX_STAGES if kernel.infinite else MAX_MOMENTS
        if kernel.infinite:
            self.pace, pays = self.rate, 0 < self.rate * span < 10 * MAX_WINDOWS
        else:
            self.pace = 1 / kernel.length
            pays = self.pace * span < MAX_WINDOWS and -2 < self.rate * kernel.length < 20
        if pays and all(p in range(most) and a == self.rate for _, p, a in terms):
            self.count = 1 + int(max(p for _, p, _ in terms))
            self.scales = np.array(
                [math.factorial(k) if kernel.infinite else 1 for k in range(self.count)], float
            )
            sums = np.bincount([int(p) for _, p, _ in terms], [c for c, _, _ in terms])
            self.weights = sums * self.scales / self.pace ** np.arange(1, self.count + 1)
            shape = np.polynomial.polynomial.polyval(np.linspace(0.01, 0.99, 50), self.weights)
            if not kernel.infinite and shape.min() < 0 < shape.max():  # the moments' errors would not cancel
                self.count = 0

    def parameters(self, index: int) -> dict[str, float]:
        """The values of the symbols that ``extended`` brings in for the memory at this place."""
        numbers = [self.pace, self.rate, math.exp(-self.rate * self.kernel.length), *self.weights.tolist()]
        return {f"chain {index} {k}": number for k, number in enumerate(numbers)}

    def start(self, joins: Array) -> list[float]:
        """The moments of the history, which is smooth between the times ``joins``, and the second set."""
        kernel = self.kernel
        even = np.linspace(0, kernel.length, 2 + int(abs(self.rate) * kernel.length / 4))
        age, weights = gauss(np.union1d(even, np.clip(-joins - kernel.low, 0, kernel.length)))
        weights = weights * self.pace * np.exp(-self.rate * age) * kernel.past(kernel.low + age)
        moments = weights @ np.vander(self.pace * age, self.count, increasing=True) / self.scales
        return [*moments.tolist(), *[0.0] * (0 if kernel.infinite else self.count)]


def extended(model: Model, memories: Sequence[Past], counts: Sequence[int]) -> Model:
    """The equations with so many moments in place of each memory. The new states come last."""
    sums: dict[Past, sp.Expr] = {}
    moments = {}
    for index, (term, count) in enumerate(zip(memories, counts, strict=True)):
        inside, _, low, high = term.args
        pace, rate, fade, *weights = (sp.Symbol(f"chain {index} {k}") for k in range(count + 3))
        sets = [0] if high is sp.oo else [fade * Lag(inside, high), 0]
        for which, leaving in enumerate(sets if count else []):
            states = [sp.Symbol(f"moment {index} {which} {k}") for k in range(count)]
            feeds = [
                Lag(inside, low),
                *(x if high is sp.oo else float(k) * x for k, x in enumerate(states, 1)),
            ]
            moments.update(
                {x: pace * (feed - leaving) - rate * x for x, feed in zip(states, feeds, strict=False)}
            )
            sums.setdefault(term, sp.Add(*(c * x for c, x in zip(weights, states, strict=True))))
    if not sums:
        return model
    return Model.from_equations({x: f.xreplace(sums) for x, f in model.equations.items()} | moments)
