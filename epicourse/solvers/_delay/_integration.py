"""One run, from kink to kink, in bursts of steps. Between bursts the error control is adjusted.

As in the ordinary solver, a positive state has its error controlled relative to its own size, down to FLOOR.
Only a state that is still zero, or has been negative, is also allowed an error in proportion to its peak.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp

from ..._errors import stopped
from ..._inputs import Array
from ...model._delays import AGO, Lag
from ...model._kernels import by_age, delays_of
from ...model._model import Model
from ...model._structure import structure
from ...model._symbols import t
from .._ordinary import FLOOR, MIN_STEPS, _cause, _warn_if_growing
from .._problem import Problem
from ._kinks import Switches, kinks
from ._memory import Integral
from ._past import History, Past, Piece, flat, quartic
from ._stepper import compile_stepper
from ._terms import Terms, split

BURST = 100
MAX_STEPS = 1_000_000
POINTS_PER_STEP = 200  # this many quadrature points count as one step


@dataclass(frozen=True)
class _System:
    """What depends on the model alone."""

    terms: Terms
    bind: Any
    switches: Switches
    kernels: list[Switches]
    rooted: list[bool]  # for each state, whether it stands under a root, where rounding must not cross 0


def _prepare(model: Model) -> _System:
    terms = split(model)
    expressions = [*terms.rates, *(term.args[0] for term in terms.windows)]
    roots = [power.base for power in sp.Tuple(*expressions).atoms(sp.Pow) if not power.exp.is_Integer]
    under = sp.Tuple(*roots).free_symbols
    under |= {x for lagged in terms.lags.values() for x, symbol in lagged.items() if symbol in under}
    if under.intersection(terms.windows.values()):
        under |= set(terms.recorded)
    return _System(
        terms,
        compile_stepper(model, terms),
        Switches(expressions, terms.unknowns),
        [Switches([by_age(term).xreplace({AGO: t})]) for term in terms.windows],
        [state in under for state in model.states],
    )


class Integration:
    """One row of a problem, with ``tolerance`` as the relative error allowed in each step."""

    def __init__(self, problem: Problem, row: int, tolerance: float) -> None:
        self.model = model = problem.model
        self.system = system = structure(model).cached("delay", lambda: _prepare(model))
        terms = system.terms
        self.tolerance, self.start = tolerance, float(problem.times[0])
        self.times = np.append(problem.times - self.start, math.inf)
        self.span = float(self.times[-2])
        self.parameters, self.state = problem.parameters[row].tolist(), problem.initial[row].tolist()
        values = {name: column[row] for name, column in problem.named.items()}
        values.update(zip(structure(model).state_names, problem.initial[row], strict=True))
        self.delays = [delays_of(Lag(t, delay), values)[0] for delay in terms.lags]
        latest: dict[str, Any] = structure(model).cached("history", dict)  # only one is kept
        if latest.get("given") != problem.history:
            history = History(terms, problem.history, bool(model.flows))
            latest.update(given=dict(problem.history), history=history)
        kernels = latest["history"].kernels(values, self.start)
        self.recorded = [model.states.index(state) for state in terms.recorded]
        columns = {structure(model).state_names[i]: (column, i) for column, i in enumerate(self.recorded)}
        self.integrals = [
            Integral(kernel, switches, columns, self.start, tolerance)
            for kernel, switches in zip(kernels, system.kernels, strict=True)
        ]
        lags = [delay for delay in self.delays if delay]
        edges = [edge for integral in self.integrals for edge in integral.edges]
        self.reach = max([0.0, *lags, *(kernel.low + kernel.length for kernel in kernels)])
        self.nearest = min(lags + edges, default=math.inf)
        self.longest = self.span / MIN_STEPS if system.switches.timed else self.span
        pieces, jumps = latest["history"].pieces(values, self.start, max([0.0, *lags]), kernels, tolerance)
        self.past = Past([*pieces, flat(0.0, [self.state[i] for i in self.recorded])])

        timed = system.switches.timed or bool(jumps)
        self.gap = 1e-14 * (self.span + (abs(self.start) if timed else 0.0) - min(jumps, default=0.0))
        switches = [
            time - self.start for time in system.switches.between(values, self.start, problem.times[-1])
        ]
        self.edges = [0.0, *kinks([*jumps, 0.0], switches, lags, edges, self.span, self.gap), self.span]

        watched = sum(not term.args[0].is_Symbol for term in terms.windows)
        self.peaks = [abs(x) for x in self.state] + [0.0] * watched
        sizes = self.peaks + [max(abs(piece[2 + 5 * c]) for piece in pieces) for c, _ in columns.values()]
        self.unit = 1e-3 * min([1.0, *(size for size in sizes if size > FLOOR)])  # the size of an empty state
        self.relative: list[bool | None] = [None] * len(self.state)  # None until the state has a sign
        self.lows = [math.inf] * len(self.state)  # a state between its low and FLOOR counts as zero
        self.kept: list[Piece] = []  # the steps that hold output times
        self.values = np.empty((len(self.state), len(problem.times)))
        self.values[:, 0], self.reported = self.state, 1
        self.stalled: list[int] = []
        self.steps, self.slow = 0, 0.0
        self.weight = 20 if self.integrals else 1  # the cost of a step

    def run(self) -> Array:
        """The states at the output times, one row for each."""
        u, h = 0.0, 1e-4 * self.span
        try:
            _, march = self._bind(self.past)
            for begin, end in pairwise(self.edges):
                inside = min(4 * self.gap, (end - begin) / 4)  # at a jump, read the side that is in this leg
                leg, easing = (end, begin + inside, end - inside), 0
                while u < end:
                    before, earlier, work = u, self.state, self._work()
                    margins, tries = self._margins(easing), 12 if easing else BURST
                    u, h, self.state, self.peaks, used, fault = march(
                        u, h, *leg, self.state, margins, self.peaks, tries
                    )
                    self.steps += used
                    if fault and easing == 2:
                        raise fault
                    # A state that reaches or leaves zero abruptly cannot be followed in relative terms.
                    easing, h = (easing + 1, 1e-13 * u + 1e-28 * end) if fault else (0, h)
                    if used == BURST or self._work() > MAX_STEPS:
                        self._check_pace(u, end, u - before, self._work() - work)
                    self.stalled = self._stalled(earlier) if self.slow and used == BURST else []
                    self.past.forget(u - self.reach - self.gap)
                    if len(self.kept) > 1000:
                        self._report(u)
        except (ArithmeticError, ValueError) as error:
            raise stopped(self.start + u, _cause(error)) from None
        self._report(u)
        return self._tidy()

    def _bind(self, past: Past) -> Any:
        shared = (self.integrals, past, self.lows, self.times.data, self.kept)
        limits = (self.tolerance, self.nearest, self.longest)
        return self.system.bind(self.parameters, self.start, self.delays, *shared, *limits)

    def _margins(self, easing: int) -> list[float]:
        """What to add to each state's size before its error is compared with it."""
        margins = []
        for i, (x, peak) in enumerate(zip(self.state, self.peaks, strict=False)):
            size = peak if self.values[i, 0] else max(peak, self.unit)
            if x < -100 * self.tolerance * size:
                self.relative[i] = False
            elif x > 1e-20 * self.unit and self.relative[i] is None:
                self.relative[i] = True
            if self.system.rooted[i]:
                self.lows[i] = -max(self.tolerance * size, FLOOR)
            elif not 1e-10 * FLOOR < abs(x) < FLOOR:  # the band keeps a state from chattering across FLOOR
                self.lows[i] = -FLOOR if abs(x) < FLOOR else math.inf
            if self.relative[i] and x > -FLOOR and not easing and i not in self.stalled:
                margins.append(1e-3 * FLOOR / self.tolerance if self.lows[i] < 0 else 1e-80 * FLOOR)
            else:
                margins.append(FLOOR + (1e-3 * size if easing < 2 else max(*self.peaks, self.unit)))
        return margins + [1e-3 * max(peak, self.unit) for peak in self.peaks[len(margins) :]]

    def _stalled(self, earlier: list[float]) -> list[int]:
        """The tiny states that hardly moved in a burst. The steps may be chasing rounding in their rates."""
        states = enumerate(zip(earlier, self.state, self.peaks, strict=False))
        return [i for i, (old, x, peak) in states if abs(x - old) < 0.1 * abs(x) < 1e-7 * peak]

    def _work(self) -> float:
        return (
            self.weight * self.steps + sum(integral.points for integral in self.integrals) / POINTS_PER_STEP
        )

    def _check_pace(self, u: float, end: float, progress: float, work: float) -> None:
        """Stop a run that is past its budget, or has long gone at a pace that is far too slow for it."""
        needed = work * (end - u) / progress if progress else math.inf
        self.slow = self.slow + work if needed > MAX_STEPS else 0
        if self._work() > MAX_STEPS or (
            self.slow > MAX_STEPS / 20 and self.slow * needed > 10 * MAX_STEPS**2
        ):
            raise stopped(
                self.start + u,
                f"it would take more than {MAX_STEPS // self.weight:,} steps, or their like in work. The "
                "equations may be stiff, with one rate far faster than the rest, which the delay solver must "
                "follow step by step; or they may chatter across a switch, or oscillate too often for so "
                "long a run",
            )

    def _report(self, u: float) -> None:
        """Fill in the output times up to ``u``."""
        wanted = slice(self.reported, int(self.times.searchsorted(u, side="right")))
        rows, times = np.array(self.kept), self.times[wanted]
        for first in range(0, len(times), 10_000):
            part = times[first : first + 10_000]
            steps = rows[rows[1:, 0].searchsorted(part)]
            place = (part - steps[:, 0]) * steps[:, 1]
            for i, row in enumerate(self.values[:, wanted]):
                row[first : first + 10_000] = quartic(steps, i, place)
        self.reported = wanted.stop
        self.kept.clear()

    def _tidy(self) -> Array:
        """Set to zero what lies below FLOOR, or below zero by rounding alone."""
        values, state, peaks = self.values, np.array(self.state), np.array(self.peaks[: len(self.state)])
        if not np.isfinite(values).all():
            raise stopped(
                self.start + self.times[np.isfinite(values).all(axis=0).argmin()], _cause(OverflowError())
            )
        crossed = np.array([relative is False for relative in self.relative])
        signed = bool(self.model.flows) | (np.array(self.system.rooted) & ~crossed)
        rounding = np.where(signed, 200 * self.tolerance * peaks, 0.0) + FLOOR
        later = values[:, 1:]
        later[(later < FLOOR) & (later > -rounding[:, None])] = 0.0
        if (lost := (np.abs(state) < FLOOR) & (peaks > FLOOR)).any():
            _warn_if_growing(self.model, self._at_rest, np.where(lost, 0.0, state), self.span, lost)
        return values

    def _at_rest(self, state: Array, u: float) -> Any:
        """The rates, had the states always been as they are now."""
        slope, _ = self._bind(Past([flat(u, state[self.recorded].tolist())]))
        return slope(u, state.tolist())[: len(state)]
