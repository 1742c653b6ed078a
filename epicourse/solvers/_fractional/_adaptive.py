"""Implicit collocation with a step that follows an error estimate.

The solution starts like t^a, and again after each switch, so the steps start tiny there and grow
geometrically. The estimate is the highest Legendre coefficient of the state on a step. The runs of a batch
go forward together, but each with steps of its own. Time is counted from the last switch, so that a step
can be far smaller than the rounding error of t.
"""

import numpy as np
from numpy.polynomial import legendre

from ..._errors import SolverError, stopped
from ..._inputs import Array
from ...model._structure import structure
from .._problem import Problem, Solution
from .._sliding import STICKS, stuck_at
from .._switches import switch_times
from ._collocation import POINTS, STAGES, STATE, integrals, moments
from ._kernel import exponentials
from ._rates import UNDEFINED, rates_of

LOCAL = 0.1  # the estimate allowed in one step, as a share of the error wanted in the result
SHORTEST = (1e-24, 1e-120)  # step, as a share of the run; the second is slower, and tried if the first fails
MAX_ATTEMPTS = 10_000  # between two switches
MIN_STEPS = 64  # for rates that depend on time, where a quiet start says nothing of what comes later
NEWTON_STEPS = 8
WATCHED = 400  # attempts between two looks at a run's progress

_BLOW_UP = "the steps shrank to nothing; the solution seems to blow up, or a rate jumps with the state"
_TOO_MANY = f"it took more than {MAX_ATTEMPTS:,} steps; the solution may chatter or oscillate too often"
_TOO_STEEP = "the solution starts too steeply to follow; the order is too small for rates so large"


def runs_at_once(problem: Problem) -> int:
    """How many runs to solve together, given the size of Newton's matrices."""
    return max(1, min(128, 4000 // problem.initial.shape[1] ** 2))


def solve(problem: Problem, rtol: float) -> Solution:
    """Step every run to its end, or to its failure."""
    solution = Solution(np.empty((*problem.initial.shape, len(problem.times))))
    rows = np.arange(len(problem.initial))
    for shortest in SHORTEST:
        runs = _Runs(problem, rtol, shortest)
        active = rows
        while len(active := active[runs.going[active]]):
            runs.attempt(active)
        if problem.model.flows:
            runs.values[(runs.values < 0) & (runs.values > -rtol * runs.peak[..., None])] = 0.0
        solution.values[rows] = runs.values[rows]
        earlier = {run: error for run, error in solution.errors.items() if run not in rows}
        solution.errors = earlier | runs.errors
        rows = np.array([run for run in runs.errors if runs.clock[run] < 1e13 * runs.shortest], dtype=int)
        if not len(rows):
            break
    return solution


class _Runs:
    """The first axis of every array is the run. Then come the state, and the point or the exponential."""

    def __init__(self, problem: Problem, rtol: float, shortest: float) -> None:
        assert problem.orders is not None
        self.times, self.orders, self.initial = problem.times, problem.orders, problem.initial
        first, last, count = float(self.times[0]), float(self.times[-1]), len(self.initial)
        self.problem, self.rates, self.looked = problem, rates_of(problem.model), np.full(count, first)
        self.constants = self.rates.constants(problem)[..., None]
        self.tolerance = max(LOCAL * rtol, 1e-13)
        self.shortest = shortest * (last - first)
        self.longest = (last - first) / (MIN_STEPS if self.rates.timed else 1)

        error = max(1e-3 * self.tolerance, 1e-15)
        self.decay, strength = exponentials(self.orders, POINTS[0] * self.shortest, last - first, error)
        self.strength = np.ascontiguousarray(np.moveaxis(strength, 0, -1))
        self.memory = np.zeros_like(self.strength)
        self.integrals = np.array([[integrals(a) for a in row] for row in self.orders.tolist()])
        self.inverses = np.linalg.inv(self.integrals)

        self.x, self.peak = self.initial.copy(), np.abs(self.initial)
        smallest = np.where(self.peak > 0, self.peak, 1.0).min(axis=1, keepdims=True)
        self.floor = np.where(self.peak > 0, 0.0, 1e-3 * smallest)
        # A compartment of order 1 can fall exponentially and grow back, so it is followed far down.
        self.deep = (self.orders == 1) & bool(problem.model.flows)
        self.values = np.full((*self.x.shape, len(self.times)), np.nan)
        self.values[..., 0] = self.initial
        self.errors: dict[int, SolverError] = {}

        self.edges = []
        for row in problem.parameters:
            named = dict(zip(structure(problem.model).parameter_names, row, strict=True))
            self.edges.append([last, *switch_times(problem.model, named, first, last)[::-1]])
        self.start, self.end, self.clock, self.step, self.attempts = np.full((5, count), first)
        self.reported, self.going = np.ones(count, dtype=int), np.ones(count, dtype=bool)
        for run in range(count):
            self._next_leg(run)

    def _next_leg(self, run: int) -> None:
        self.going[run] = bool(self.edges[run])
        if self.going[run]:
            self.start[run], self.end[run] = self.end[run], self.edges[run].pop()
            self.clock[run] = self.attempts[run] = 0
            self.step[run] = 1e-4 * (self.end[run] - self.start[run])

    def attempt(self, active: np.ndarray) -> None:
        """Try one step of each active run, keep it if it is good, and choose the next."""
        clock, start, end = self.clock[active], self.start[active], self.end[active]
        left = end - start - clock
        final = 1.05 * self.step[active] >= left
        h = np.where(final, left, self.step[active])
        margin = (1e-13 * np.maximum(np.abs(start), np.abs(end)))[:, None]  # at a switch, stay in the leg
        times = start[:, None] + (clock[:, None] + h[:, None] * POINTS)
        if self.rates.timed:
            times = np.clip(times, start[:, None] + margin, end[:, None] - margin)

        x, orders, z = self.x[active], self.orders[active], h[:, None] * self.decay
        fading = np.exp(-np.minimum(z[..., None] * POINTS, 300.0))
        base = self.initial[active][..., None] + (self.strength[active] * self.memory[active]) @ fading
        base = np.where(orders[..., None] == 1, x[..., None], base)  # the same, without the cancellation
        scale = (h[:, None] ** orders)[..., None]
        depth = np.where(self.deep[active], 1e-60, max(1e-6, 1e-14 / self.tolerance))
        floor = self.floor[active] + depth * self.peak[active]
        stages, size, solved = self._newton(active, times, base, scale, floor)

        series = np.concatenate([np.zeros_like(scale), stages - x[..., None]], axis=2) @ STATE.T
        error = np.where(solved, (np.abs(series[..., -1]) / size).max(axis=1) / self.tolerance, np.inf)
        # At a small order no step resolves the start. The error made there is forgotten, unless it grows.
        forced = solved & (error > 1) & (h <= self.shortest) & (clock < 100 * self.shortest)
        for i in np.flatnonzero(forced):
            slopes = self.rates.jacobian(times[i, :1], np.c_[x[i], stages[i]], self.constants[:, active[i]])
            forced[i] = np.linalg.eigvals(scale[i] * slopes.transpose(2, 0, 1)).real.max() < 1
        good = (error <= 1) | forced
        power = np.where((clock == 0) & ~good, 1 / orders.min(axis=1), 1 / STAGES)
        factor = np.where(solved, np.minimum((0.3 / error) ** power, 5.0), np.where(clock > 0, 0.3, 0.01))
        self.step[active] = np.clip(h * factor, self.shortest, self.longest)
        self.attempts[active] += 1

        if good.any():
            runs, moved = active[good], h[good]
            rates = (self.inverses[runs] @ ((stages - base) / scale)[good][..., None])[..., 0]
            gained = moved[:, None, None] * (rates @ moments(z[good]).swapaxes(1, 2))
            self.memory[runs] = self.memory[runs] * fading[good][:, None, :, -1] + gained
            self.x[runs], self.clock[runs] = stages[good, :, -1], clock[good] + moved
            self.peak[runs] = np.maximum(self.peak[runs], np.abs(stages[good]).max(axis=2))
            self.floor[runs] *= ~(self.deep[runs] & (self.peak[runs] > self.floor[runs]))
            series[..., 0] += x
            upcoming = self.times[np.minimum(self.reported[active], len(self.times) - 1)]
            for i in np.flatnonzero(good & (final | (upcoming - start <= clock + h))):
                self._report(active[i], series[i], clock[i], h[i], final[i], forced[i])

        self.deep[active[~good & (h < 1e-6 * clock)]] = False  # it may reach 0 in a finite time
        stuck = np.where(good, ~final & (h < 1e-14 * clock), h <= np.maximum(self.shortest, 1e-13 * clock))
        for i in np.flatnonzero((stuck | (self.attempts[active] > MAX_ATTEMPTS)) & self.going[active]):
            run = active[i]
            defined = np.isfinite(self.rates(times[i], stages[i], self.constants[:, run])).all()
            growing = clock[i] > 0 and np.abs(x[i]).max() > 1e6 * np.abs(self.initial[run]).max() > 0
            shrank = _TOO_STEEP if clock[i] < 100 * self.shortest else _BLOW_UP
            self._fail(run, _TOO_MANY if not stuck[i] else shrank if defined or growing else UNDEFINED)
        for run in active[(self.attempts[active] % WATCHED == WATCHED - 1) & self.going[active]]:
            self._watch(run)

    def _watch(self, run: int) -> None:
        """Stop a run that creeps along a threshold, far too slowly to reach its end."""
        now, problem = self.start[run] + self.clock[run], self.problem
        slow = now - self.looked[run] < 0.1 * WATCHED / MAX_ATTEMPTS * (self.end[run] - now)
        scale, self.looked[run] = self.peak[run].max(), now
        if slow and stuck_at(
            problem.model, problem.parameters[run], now, self.x[run], scale, 100 * self.tolerance
        ):
            self._fail(run, STICKS)

    def _newton(
        self, active: np.ndarray, times: Array, base: Array, scale: Array, floor: Array
    ) -> tuple[Array, Array, np.ndarray]:
        """Solve X = base + h^a A f(X) at the points. Gives X, each state's size, and which runs succeeded."""
        count, states, _ = base.shape
        weights, constants = scale[..., None] * self.integrals[active], self.constants[:, active]
        stages = self.x[active][..., None].repeat(STAGES, axis=2)
        size = before = np.abs(stages[..., 0]) + floor
        moving, identity = np.ones(count, dtype=bool), np.eye(states * STAGES)
        for _ in range(NEWTON_STEPS):
            by_state = stages.swapaxes(0, 1)
            rates = self.rates(times, by_state, constants).swapaxes(0, 1)
            residual = (base + (weights @ rates[..., None])[..., 0] - stages) / size[..., None]
            # Each state is in units of its own size, so that a large one cannot drown a small one.
            jacobian = self.rates.jacobian(times, by_state, constants).transpose(2, 0, 1, 3)
            jacobian = jacobian * (size[:, None] / size[..., None])[..., None]
            matrix = identity - (weights[:, :, :, None] * jacobian[:, :, None]).reshape(
                count, *identity.shape
            )
            change = _solve(matrix, residual.reshape(count, -1, 1)).reshape(base.shape)
            change[~moving] = 0.0
            change[(stages == 0) & (residual == 0) & (np.abs(change) < 1e-14)] = 0.0  # no case from rounding
            stages = stages + change * size[..., None]
            size = np.maximum(before, np.abs(stages).max(axis=2))
            moving = np.abs(change).max(axis=(1, 2)) > self.tolerance
            if not moving.any():
                break
        return stages, size, ~moving & np.isfinite(stages).all(axis=(1, 2))

    def _report(self, run: int, series: Array, clock: float, h: float, final: bool, forced: bool) -> None:
        """Evaluate a step's polynomial at the times that it covers."""
        reached = self.end[run] if final else self.start[run] + (clock + h)
        inside = slice(self.reported[run], np.searchsorted(self.times, reached, side="right"))
        u = np.minimum((self.times[inside] - self.start[run] - clock) / h, 1.0)
        self.values[run, :, inside] = series @ legendre.legvander(2 * u - 1, STAGES).T
        self.reported[run] = max(inside.start, inside.stop)
        if forced and len(u):
            self._fail(run, _TOO_STEEP)
        elif final:
            self._next_leg(run)

    def _fail(self, run: int, cause: str) -> None:
        self.errors[int(run)], self.going[run] = stopped(self.start[run] + self.clock[run], cause), False


def _solve(matrices: Array, vectors: Array) -> np.ndarray:
    """Solve a stack of systems, with NaN for any that is singular."""
    try:
        return np.linalg.solve(matrices, vectors)
    except np.linalg.LinAlgError:
        singular = np.linalg.slogdet(matrices)[0] == 0
        return np.linalg.solve(np.where(singular[:, None, None], np.nan, matrices), vectors)
