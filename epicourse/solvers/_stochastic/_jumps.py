"""Gillespie's direct method, for many runs in step: each pass of the loop is one event in every run.

Which event comes next does not depend on the clock. So the inner loop only picks a block of events, and
the waiting times, the checks and the reports are then worked out for the whole block at once.

A run that has passed the last report keeps drawing its random numbers while others catch up. The numbers
that each run gets therefore never depend on the times asked for.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp

from ..._inputs import Array
from ...model._codegen import Share, arrays_function, scalar_code
from ...model._model import Model
from ...model._structure import structure

BLOCK = 64  # a power of two, for bisection, and below 256, so that a block's counts fit in bytes


@dataclass(frozen=True)
class Chain:
    """A model's flows as events. Each rate is split into a constant and a factor that holds the states."""

    change: Array  # (states, flows): what each event adds to each state
    constants: Callable[..., Any]
    factors: Callable[..., Any]
    doubtful: list[int]  # flows whose factor could be negative, or positive with an empty source


def changes(model: Model) -> Array:
    """What one event of each flow adds to each state, with shape (states, flows)."""
    return np.array([[(f.target == x) - (f.source == x) for f in model.flows] for x in model.states], float)


def guarded(rate: sp.Expr, model: Model) -> sp.Expr:
    """The rate, with 0 for a quotient 0/0 of states."""

    def guard(product: sp.Expr) -> sp.Expr:
        top, bottom = sp.fraction(product)
        return Share(top, bottom) if bottom.has(*model.states) else product

    return rate.replace(lambda part: part.is_Mul, guard)


def make_chain(model: Model) -> Chain:
    """Generate the code for a model's rates."""
    states = model.states
    scalar_code([flow.rate for flow in model.flows], {})  # refuses what the other solvers refuse

    def plain(factor: sp.Expr, source: Any) -> bool:
        signed = factor.xreplace({x: sp.Dummy(nonnegative=True) for x in states})
        vanishes = source is None or factor.xreplace({source: sp.S.Zero}) == 0
        return bool(factor.is_polynomial(*states) and signed.is_nonnegative and vanishes)

    parts = [flow.rate.as_independent(*states, as_Add=False) for flow in model.flows]
    return Chain(
        changes(model),
        arrays_function([model.parameters], [constant for constant, _ in parts]),
        arrays_function([states, model.parameters], [guarded(factor, model) for _, factor in parts]),
        [j for j, flow in enumerate(model.flows) if not plain(parts[j][1], flow.source)],
    )


class Swarm:
    """Runs that advance together. Arrays have the runs on their last axis, and lose those that halt."""

    def __init__(
        self, model: Model, parameters: Array, initial: Array, start: Array, random: np.random.Generator
    ) -> None:
        self.model, self.random = model, random
        self.chain: Chain = structure(model).cached("chain", lambda: make_chain(model))
        self.runs = np.arange(len(initial))
        self.parameters, self.state = parameters.T.copy(), initial.T.copy()
        constants = np.array([np.full(len(initial), c) for c in self.chain.constants(self.parameters)])
        self.constants = np.where(np.isreal(constants), constants.real, np.nan).astype(float)
        self.limits = np.empty((0, len(initial)))  # of functions of time, for thinning
        self.clock = start
        self.counts = np.zeros((len(model.flows), len(initial)))
        self.reported = np.zeros(len(initial), dtype=np.intp)
        self.signed = bool((self.constants < 0).any())  # whether even a plain flow may be negative
        self.sound = True  # whether every rate in the last block was finite

    def draw(self) -> tuple[Any, Array]:
        """The next block of events: the counts of each flow before each event, and the times of the events.

        With c_j the sum of the first rates up to j, and u uniform below the total, the event is the first
        j with u < c_j. So it is the difference of successive rows of ``below``.
        """
        flows, runs = self.counts.shape
        change, factors, multiply, add = self.chain.change, self.chain.factors, np.multiply, np.add
        effect = -np.diff(change, axis=1, append=0.0)
        state, step = self.state.copy(), np.empty_like(self.state)
        sums, weights = np.empty((2, flows, runs))
        below = np.empty((flows, runs), dtype=bool)
        ones = below.view(np.uint8)
        tally = np.zeros((BLOCK + 1, flows, runs), dtype=np.uint8)
        picks, waits = self.random.random((BLOCK, runs)), self.random.standard_exponential((BLOCK, runs))
        x, p, rows, constants = list(state), list(self.parameters), list(sums), list(self.constants)
        pairs, total, clock = list(pairwise(rows)), rows[-1], self.clock
        for pick, wait, before, after in zip(picks, waits, tally, tally[1:], strict=False):
            for constant, factor, row in zip(constants, factors(x, p), rows, strict=True):
                multiply(constant, factor, row)
            for previous, row in pairs:
                add(previous, row, row)
            np.less(multiply(pick, total, pick), sums, below)
            add(before, ones, after)
            weights[...] = below
            add(state, effect.dot(weights, step), state)
            clock = add(clock, np.divide(wait, np.abs(total, total), wait), wait)  # abs, for a rate of -0.0
        tally[:, 1:] -= tally[:, :-1].copy()
        self.sound = bool(np.isfinite(total).all())  # a run with a NaN or infinite rate stays where it is
        return tally, waits

    def path(self, tally: Any) -> Array:
        """The states before each event of a block, with shape (states, events, runs)."""
        return np.moveaxis(self.state + self.chain.change @ tally[:BLOCK].astype(float), 1, 0)

    def rates(self, path: Array) -> dict[int, Array]:
        """The rates along ``path`` of the flows that could be at fault."""
        factors = self.chain.factors(path, self.parameters)
        suspects = self.chain.doubtful if self.sound and not self.signed else range(len(factors))
        return {j: np.broadcast_to(self.constants[j] * factors[j], path.shape[1:]) for j in suspects}

    def faults(self, path: Array) -> list[tuple[Any, int, str]]:
        """Where along ``path`` a rate is not that of a possible event: a mask, the flow and the reason."""
        flows, found = self.model.flows, []
        for j, rate in self.rates(path).items():
            found += [(~np.isfinite(rate), j, "is not finite"), (rate < 0, j, "is negative")]
            if (source := flows[j].source) is not None:
                empty = path[self.model.states.index(source)] == 0
                found.append((empty & (rate > 0), j, f"is positive although {source} is empty"))
        return found

    def report(self, tally: Any, clocks: Array, times: Array, counts: Array) -> None:
        """Write into ``counts``, of shape (flows, runs, times), the reports that fall within a block."""
        due = np.searchsorted(times, clocks[-1])
        many = due - self.reported
        run = np.repeat(np.arange(len(many)), many)
        index = np.arange(len(run)) + np.repeat(due - np.cumsum(many), many)
        when, place = times[index], run.copy()  # place = events so far * runs + run
        jump = BLOCK // 2
        while jump:
            place += (clocks.ravel()[(jump - 1) * len(many) :].take(place) <= when) * (jump * len(many))
            jump //= 2
        place += (place - run) * (len(counts) - 1)
        rows = self.runs[run]
        for j, table in enumerate(counts):
            table[rows, index] = self.counts[j].take(run) + tally.take(place + j * len(many))
        self.reported = due

    def advance(self, tally: Any, clocks: Array) -> None:
        """Move to the end of a block, and drop the runs in which nothing more will happen."""
        events = tally[-1].astype(float)
        self.counts += events
        self.state += self.chain.change @ events
        self.clock = clocks[-1]
        if not (alive := self.clock < np.inf).all():
            for name in ("runs", "parameters", "state", "constants", "limits", "clock", "counts", "reported"):
                setattr(self, name, getattr(self, name).compress(alive, axis=-1))
