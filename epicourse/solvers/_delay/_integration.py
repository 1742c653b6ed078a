"""One run, from kink to kink, in bursts of steps. Between bursts the error control is adjusted.

As in the ordinary solver, a positive state has its error controlled relative to its own size, down to FLOOR.
Only a state that is still zero, or has been negative, is also allowed an error in proportion to its peak.
"""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from ..._errors import stopped
from ..._inputs import Array
from ...model._delays import AGO, Lag, is_delayed, past_terms
from ...model._kernels import by_age, delays_of
from ...model._model import Model
from ...model._structure import MAX_STATES, structure
from ...model._symbols import t
from .._ordinary import FLOOR, MIN_STEPS, _cause, _warn_if_growing
from .._problem import Problem
from .._sliding import STICKS, Stuck, is_sliding, stuck_at, thresholds
from ._chains import Chain, extended
from ._kinks import Switches, kinks
from ._memory import Integral
from ._past import History, Past, Piece, flat
from ._stepper import compile_stepper
from ._terms import Terms, split

BURST = 100
MAX_STEPS = 1_000_000
POINTS_PER_STEP = 200  # this many quadrature points count as one step


class _System:
    """What depends only on the model, and on how many moments stand for each of its memories."""

    def __init__(self, model: Model, given: Terms, counts: tuple[int, ...]) -> None:
        self.model = extended(model, list(given.windows), counts)
        self.terms = terms = split(self.model, given.recorded)
        expressions = [*terms.rates, *(term.args[0] for term in terms.windows)]
        self.bind = compile_stepper(self.model, terms, len(model.states))
        self.switches = Switches(expressions, terms.unknowns)
        self.kernels = {term: Switches([by_age(term).xreplace({AGO: t})]) for term in terms.windows}
        self.lags = [Lag(t, delay) for delay in terms.lags]
        self.rooted = [state in given.rooted for state in self.model.states]


class Integration:
    """One row of a problem, with ``tolerance`` as the relative error allowed in each step.

    Without ``moments`` every memory is integrated, whatever its kernel.
    """

    def __init__(self, problem: Problem, row: int, tolerance: float, *, moments: bool = True) -> None:
        self.problem, self.row, self.tolerance, self.start = problem, row, tolerance, float(problem.times[0])
        self.times = np.append(problem.times - self.start, math.inf)
        self.span, self.state = float(self.times[-2]), problem.initial[row].tolist()
        self.values = np.empty((len(self.state), len(problem.times)))
        self.values[:, 0], self.reported = self.state, 1
        known = structure(problem.model)
        values = {name: column[row] for name, column in problem.named.items()}
        values.update(zip(known.state_names, problem.initial[row], strict=True))

        given = known.cached("delay terms", lambda: split(problem.model))
        latest: dict[str, Any] = known.cached("history", dict)  # only one is kept
        if latest.get("given") != problem.history:
            latest.update(
                history=History(given, problem.history, bool(known.flows)), given=dict(problem.history)
            )
        kernels = latest["history"].kernels(values, self.start)
        chains = [Chain(kernel, self.span) for kernel in kernels]
        room = len(self.state) + 2 * sum(chain.count for chain in chains) <= MAX_STATES
        moments &= room and given.rooted.isdisjoint(given.windows.values())
        counts = tuple(chain.count if moments else 0 for chain in chains)
        self.system = system = known.cached(("delay", counts), lambda: _System(problem.model, given, counts))
        self.delays = [delays_of(lag, values)[0] for lag in system.lags]
        lags = [delay for delay in self.delays if delay]
        pieces, jumps = latest["history"].pieces(values, self.start, max([0.0, *lags]), kernels, tolerance)
        self.recorded = [problem.model.states.index(state) for state in given.recorded]
        self.past = Past([*pieces, flat(0.0, [self.state[i] for i in self.recorded])])
        sizes = [abs(x) for x in self.state]
        sizes += [max(abs(piece[2 + 5 * c]) for piece in pieces) for c in range(len(self.recorded))]
        self.unit = 1e-3 * min([1.0, *(size for size in sizes if size > FLOOR)])  # the size of an empty state

        self.windows: list[tuple[float, int, int]] = []  # of finite chains: length, first state, and count
        for index, (chain, count) in enumerate(zip(chains, counts, strict=True)):
            if count:
                self.windows += (
                    [] if chain.kernel.infinite else [(chain.kernel.length, len(self.state), count)]
                )
                self.state += chain.start(np.array(self.past.joins))
                values.update(chain.parameters(index))
        self.parameters = [float(values[name]) for name in structure(system.model).parameter_names]
        columns = {known.state_names[i]: (column, i) for column, i in enumerate(self.recorded)}
        by_term = {kernel.term: kernel for kernel in kernels}
        self.integrals = [
            Integral(by_term[term], switches, columns, self.start, tolerance)
            for term, switches in system.kernels.items()
        ]
        edges = [edge for integral in self.integrals for edge in integral.edges]
        self.reach = max([0.0, *lags, *(by_term[term].low + by_term[term].length for term in system.kernels)])
        self.nearest = min(lags + edges, default=math.inf)
        self.longest = (
            self.span / MIN_STEPS if system.switches.timed or is_sliding(problem.model) else self.span
        )

        timed = system.switches.timed or bool(jumps)
        self.gap = 1e-14 * (self.span + (abs(self.start) if timed else 0.0) - min(jumps, default=0.0))
        switches = [
            time - self.start for time in system.switches.between(values, self.start, problem.times[-1])
        ]
        periods = [length for length, _, _ in self.windows]
        self.edges = [
            0.0,
            *kinks([*jumps, 0.0], switches, lags, edges, periods, self.span, self.gap),
            self.span,
        ]

        self.u, self.h, self.first = 0.0, 1e-4 * self.span, self.state
        self.peaks = [abs(x) for x in self.state] + [0.0 for x in system.kernels if not x.args[0].is_Symbol]
        self.relative: list[bool | None] = [None] * len(self.state)  # None until the state has a sign
        self.lows = [math.inf] * len(self.state)  # a state between its low and FLOOR counts as zero
        self.kept: list[Piece] = []  # the steps that hold output times
        self.stalled: list[int] = []
        self.steps, self.slow, self.touches = 0, 0.0, 0
        self.weight = 20 if self.integrals else 1  # the cost of a step

    def run(self) -> Array:
        """Go on to the end. The result holds the states at the output times, one row for each."""
        u, h, renewals = self.u, self.h, [1] * len(self.windows)
        try:
            _, march = self._bind(self.past)
            for begin, end in pairwise(self.edges if u < self.span else []):
                for j, (length, i, count) in enumerate(self.windows):
                    if begin >= renewals[j] * length - 8 * self.gap:
                        renewals[j] += 1
                        self.state[i : i + 2 * count] = self.state[i + count : i + 2 * count] + [0.0] * count
                inside = min(4 * self.gap, (end - begin) / 4)  # at a jump, read the side that is in this leg
                leg, easing = (end, begin + inside, end - inside), 0
                while u < end:
                    before, earlier, work = u, self.state, self._work()
                    margins, tries = self.margins(easing), 12 if easing else BURST
                    u, h, self.state, self.peaks, used, fault = march(
                        u, h, *leg, self.state, margins, self.peaks, tries
                    )
                    self.steps += used
                    if fault and easing == 2:
                        raise fault
                    # A state that reaches or leaves zero abruptly cannot be followed in relative terms.
                    easing, h = (easing + 1, 1e-13 * u + 1e-28 * end) if fault else (0, h)
                    if used == BURST or self._work() > MAX_STEPS:
                        self._check_threshold(u)
                        self._check_pace(u, end, u - before, self._work() - work)
                    self.stalled = self._stalled(earlier) if self.slow and used == BURST else []
                    self.past.forget(u - self.reach - self.gap)
                    if len(self.kept) > 1000:
                        self.report(u, np.array(self.kept))
        except (ArithmeticError, ValueError) as error:
            raise stopped(self.start + u, _cause(error)) from None
        self.report(u, np.array(self.kept))
        return self._tidy()

    def _bind(self, past: Past) -> Any:
        shared = (self.integrals, past, self.lows, self.times.data, self.kept)
        limits = (self.tolerance, self.nearest, self.longest)
        return self.system.bind(self.parameters, self.start, self.delays, *shared, *limits)

    def margins(self, easing: int) -> list[float]:
        """What to add to each state's size before its error is compared with it."""
        margins = []
        for i, (x, peak) in enumerate(zip(self.state, self.peaks, strict=False)):
            size = peak if self.first[i] else max(peak, self.unit)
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
        for _, i, count in self.windows if not easing else ():  # moments are judged by the largest of them
            level = max(map(abs, self.state[i : i + count])) or self.unit
            margins[i : i + 2 * count] = [0.1 * level + 1e-3 * FLOOR / self.tolerance] * 2 * count
        return margins + [1e-3 * max(peak, self.unit) for peak in self.peaks[len(margins) :]]

    def _stalled(self, earlier: list[float]) -> list[int]:
        """The tiny states that hardly moved in a burst. The steps may be chasing rounding in their rates."""
        states = enumerate(zip(earlier, self.state, self.peaks, strict=False))
        return [i for i, (old, x, peak) in states if abs(x - old) < 0.1 * abs(x) < 1e-7 * peak]

    def _work(self) -> float:
        points = sum(integral.points for integral in self.integrals) if self.integrals else 0
        return self.weight * self.steps + points / POINTS_PER_STEP

    def threshold(self, u: float) -> Stuck | None:
        """The threshold of a rate that the state is on, if any."""
        if not thresholds(model := self.problem.model):
            return None
        parameters, share = self.problem.parameters[self.row], min(1e3 * self.tolerance, 0.01)
        stuck = stuck_at(model, parameters, self.start + u, self.state, max(self.peaks), share)
        return stuck and Stuck(stuck.gap, stuck.band / 10)

    def _check_threshold(self, u: float) -> None:
        """Raise Stuck after three bursts on a threshold. Only the present can be mixed, and not the past."""
        stuck, model = self.threshold(u), self.problem.model
        self.touches = self.touches + 1 if stuck else 0
        if stuck and self.touches >= 3:
            jumps = thresholds(model)[stuck.gap]
            if not any(term.has(*jumps) for term in past_terms(model.equations.values())):
                raise stuck
            if self.slow > 20 * BURST:
                raise stopped(self.start + u, f"{STICKS}, and a delay reads that rate")

    def _check_pace(self, u: float, end: float, progress: float, work: float) -> None:
        """Stop a run that is past its budget, or has long gone at a pace that is far too slow for it."""
        needed = work * (end - u) / progress if progress else math.inf
        self.slow = self.slow + work if needed > MAX_STEPS else 0
        unseen = any(map(is_delayed, thresholds(self.problem.model)))  # `threshold` cannot tell if it sticks
        hopeless = unseen or self.slow * needed > 10 * MAX_STEPS**2
        if self._work() > MAX_STEPS or (self.slow > MAX_STEPS / 20 and hopeless):
            raise stopped(
                self.start + u,
                f"it would take more than {MAX_STEPS // self.weight:,} steps, or their like in work. The "
                "equations may be stiff, with one rate far faster than the rest, which the delay solver must "
                "follow step by step; or they may chatter across a switch, or oscillate too often for so "
                "long a run",
            )

    def report(self, u: float, rows: Array) -> None:
        """Fill in the output times up to ``u``, from the pieces that hold them."""
        stop = int(self.times.searchsorted(u, side="right"))
        for first in range(self.reported, stop, 10_000):
            part = slice(first, min(first + 10_000, stop))
            steps = rows.T.take(rows[1:, 0].searchsorted(self.times[part]), axis=1)
            v, (c0, c1, c2, c3, c4) = (
                (self.times[part] - steps[0]) * steps[1],
                (steps[k::5] for k in range(2, 7)),
            )
            self.values[:, part] = c0 + v * (c1 + v * (c2 + v * (c3 + v * c4)))
        self.reported = stop
        self.kept.clear()

    def _tidy(self) -> Array:
        """Set to zero what lies below FLOOR, or below zero by rounding alone."""
        model, values, shown = self.problem.model, self.values, slice(len(self.values))
        state, peaks = np.array(self.state[shown]), np.array(self.peaks[shown])
        if not np.isfinite(values).all():
            raise stopped(
                self.start + self.times[np.isfinite(values).all(axis=0).argmin()], _cause(OverflowError())
            )
        crossed = np.array([relative is False for relative in self.relative[shown]])
        signed = bool(model.flows) | (np.array(self.system.rooted[shown]) & ~crossed)
        rounding = np.where(signed, 200 * self.tolerance * peaks, 0.0) + FLOOR
        later = values[:, 1:]
        later[(later < FLOOR) & (later > -rounding[:, None])] = 0.0
        if (lost := (np.abs(state) < FLOOR) & (peaks > FLOOR)).any():
            plain = (
                self
                if self.system.model is model
                else Integration(self.problem, self.row, self.tolerance, moments=False)
            )
            _warn_if_growing(model, plain._at_rest, np.where(lost, 0.0, state), self.span, lost)
        return values

    def _at_rest(self, state: Array, u: float) -> Any:
        """The rates, had the states always been as they are now."""
        slope, _ = self._bind(Past([flat(u, state[self.recorded].tolist())]))
        return slope(u, state.tolist())[: len(state)]
