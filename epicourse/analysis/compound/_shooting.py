"""Follow a solution from peak to peak, and close it into a loop by Newton's method."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from scipy.integrate import DOP853, solve_ivp

from ..._inputs import Array, fraction, substitute
from ...model._codegen import define, scalar_code
from ...model._model import Model, balanced_equations
from ...model._structure import structure

RTOL = 1e-12
CLOSED = 1e-9  # the gap allowed in a loop, as a share of its width
SMALLEST = 1e-5  # a loop narrower than this share of the states' sizes counts as an equilibrium
PEAKS = 8  # the most peaks of one state in one period
STAGES = (0, 1, 3, 7, 15)  # after how many runs of PEAKS peaks a new guess is taken
MAX_EVALUATIONS = 150_000  # for one turn
FAILURES = (ArithmeticError, ValueError, TimeoutError)


class Field:
    """A model's rates and Jacobian at fixed parameters, and the sums of states that it conserves."""

    def __init__(self, model: Model, values: dict[str, float]) -> None:
        self._rates, self._both = structure(model).cached("variational", lambda: _compile(model))
        self._parameters = [values[name] for name in structure(model).parameter_names]
        self.n, self.compartments = len(model.states), bool(model.flows)
        exact = {name: fraction(values[name]) for name in structure(model).parameter_names}
        rows = [sp.expand_mul(substitute(f, exact)).as_coefficients_dict() for f in balanced_equations(model)]
        terms = sorted({term for row in rows for term in row}, key=sp.default_sort_key)
        table = sp.Matrix([[row.get(term, 0) for row in rows] for term in terms])
        self.conserved = np.array([list(v) for v in table.nullspace()], dtype=float).reshape(-1, self.n)

    def rates(self, x: Array) -> Array:
        return np.array(self._rates(*x.tolist(), *self._parameters), dtype=float)

    def linearised(self, x: Array) -> tuple[Array, Array]:
        both = np.array(self._both(*x.tolist(), *self._parameters), dtype=float)
        return both[: self.n], both[self.n :].reshape(self.n, self.n)

    def carry(self, x: Array, span: float, size: Array, atol: Array, **options: Any) -> Any:
        """Solve the equations together with their variational equation, which is in units of ``size``."""
        n, calls = self.n, 0
        units = size / size[:, None]

        def rates(_: float, y: Array) -> Array:
            nonlocal calls
            if (calls := calls + 1) > MAX_EVALUATIONS:
                raise TimeoutError
            both = np.array(self._both(*y[:n].tolist(), *self._parameters), dtype=float)
            J = both[n:].reshape(n, n)
            (J * units).dot(y[n:].reshape(n, n), out=J)
            return both

        start, atol = np.append(x, np.eye(n)), np.append(atol, np.full(n * n, RTOL))
        return solve_ivp(rates, (0, span), start, "DOP853", rtol=RTOL, atol=atol, **options)


def _compile(model: Model) -> list[Any]:
    real = {s: sp.Dummy(real=True) for s in (*model.states, *model.parameters)}
    names = {dummy: f"x{i}" for i, dummy in enumerate(real.values())}
    rates = [rate.xreplace(real) for rate in model.equations.values()]
    # Powers are combined because p I^p / I is undefined at 0.
    slopes = [sp.powsimp(rate.diff(real[x])) for rate in rates for x in model.states]
    functions = []
    for expressions in (rates, rates + slopes):
        statements, results = scalar_code(expressions, names)
        lines = [f"def evaluate({', '.join(names.values())}):", *statements, f"return [{', '.join(results)}]"]
        functions.append(define("\n    ".join(lines), "evaluate"))
    return functions


@dataclass(frozen=True)
class Guess:
    """A peak of one state, from which the solution comes roughly back."""

    point: Array
    state: int
    time: float  # negative if the solution was followed backwards
    wait: float  # the share of that time in which peaks are passed over
    size: Array  # the largest value of each state
    atol: Array


def guesses(field: Field, start: Array, direction: int) -> Iterator[Guess | None]:
    """Guesses from ever later parts of the solution through ``start``, until it settles or is lost."""
    atol = 1e-12 * np.where(start != 0, np.abs(start), np.abs(start).max() or 1.0)
    for stage in range(STAGES[-1] + 1):
        times, points, peaks = _follow(field, start, direction, atol)
        if stage in STAGES:
            yield _guess(times, points, peaks)
        if max(map(len, peaks)) <= PEAKS or _settled(points, atol):
            return
        start = points[-1]


def _settled(points: Any, atol: Array) -> bool:
    """Whether the states move by little more than the error in them."""
    return bool((np.ptp(points, axis=0) <= 1e-7 * np.abs(points[-1]) + 1e3 * atol).all())


def _follow(field: Field, start: Array, direction: int, atol: Array) -> tuple[Array, Array, list[list[int]]]:
    """Times and points along a solution, and for each state the indices of its peaks among them."""
    times, points = [0.0], [start]
    peaks: list[list[int]] = [[] for _ in start]
    try:
        solver = DOP853(lambda _, x: field.rates(x), 0, start, direction * 1e100, rtol=1e-9, atol=atol)
        before = direction * field.rates(start)
        while max(map(len, peaks)) <= PEAKS and solver.nfev < MAX_EVALUATIONS and solver.status == "running":
            if solver.step() or (field.compartments and (solver.y < -1e3 * atol).any()):
                break
            after = direction * field.rates(solver.y)
            for i in np.flatnonzero((before > 0) & (after <= 0)):
                peaks[i].append(len(times))
                times.append(solver.t_old + (solver.t - solver.t_old) * before[i] / (before[i] - after[i]))
                points.append(solver.dense_output()(times[-1]))
            times.append(solver.t)
            points.append(solver.y)
            before = after
            if len(points) % 50 == 0 and _settled(points[-50:], atol):
                break
    except FAILURES:
        peaks = [[i for i in found if i < len(points)] for found in peaks]
    return np.array(times[: len(points)]), np.array(points), peaks


def _guess(times: Array, points: Array, peaks: list[list[int]]) -> Guess | None:
    """Take the state that swings most, and the first of its later peaks that is close to its first."""
    best, widest = None, SMALLEST
    for state, found in enumerate(peaks):
        if len(found) < 2:
            continue
        size = np.abs(points[found[0] : found[-1] + 1]).max(axis=0)
        gaps = np.abs((points[found[1:]] - points[found[0]]) / np.where(size > 0, size, 1)).max(axis=1)
        count = 1 + int(np.argmax(gaps <= 2 * gaps.min() + 1e-2))
        first, previous, last = found[0], found[count - 1], found[count]
        loop = points[first : last + 1]
        size = np.abs(loop).max(axis=0)
        size = np.where(size > 1e-12 * size.max(), size, size.max())
        if (swing := np.ptp(loop[:, state]) / size[state]) > widest:
            time = times[last] - times[first]
            wait = 1 - 0.6 * (times[last] - times[previous]) / time
            # A deep trough must be followed in relative terms, since it sets the time of the next wave.
            lowest = np.where(loop.min(axis=0) > 0, np.maximum(loop.min(axis=0), 1e-100 * size), size)
            best, widest = Guess(points[first], state, time, wait, size, 1e-2 * RTOL * lowest), swing
    return best


def _slide_to_peak(field: Field, x: Array, guess: Guess) -> Array:
    """Move along the solution to the peak that is close by."""
    for _ in range(4):
        f, J = field.linearised(x)
        shift = -f[guess.state] / (J[guess.state] @ f)
        if not 1e-13 < abs(shift / guess.time) < 0.1:
            break
        x = field.carry(x, shift, guess.size, guess.atol).y[: field.n, -1]
    return x


def close(field: Field, guess: Guess, totals: Array) -> tuple[float, Any] | None:
    """The signed time of a closed loop and the solution along it, or None if Newton's method finds none."""
    n, k, size = field.n, guess.state, guess.size
    x, time, direction = guess.point, guess.time, np.sign(guess.time)

    def peak(t: float, y: Array) -> float:
        return direction * field.rates(y[:n])[k] if t / time > guess.wait else -1.0

    peak.terminal, peak.direction = True, -1  # type: ignore[attr-defined]
    widths, misses = [], []
    for _ in range(25):
        x = _slide_to_peak(field, x, guess)
        turn = field.carry(x, 4 * time, size, guess.atol, events=peak)
        if turn.status != 1:
            return None
        time, end, monodromy = turn.t[-1], turn.y[:n, -1], turn.y[n:, -1].reshape(n, n)
        width = float((np.ptp(turn.y[:n], axis=1) / size).max())
        widths.append(width)
        if width < max(SMALLEST, 1e-3 * widths[0]) or width > 1e3 * widths[0]:
            return None
        f, J = field.linearised(x)
        # The unknowns are the changes in x and in the time. The loop must close, start at a peak, and
        # keep the conserved totals.
        sides = np.vstack([J[k], field.conserved]) * size
        lengths = np.linalg.norm(sides, axis=1)
        drift = field.rates(end) / size
        matrix = np.block(
            [
                [monodromy - np.eye(n), drift[:, None] / np.linalg.norm(drift)],
                [sides / lengths[:, None], np.zeros((len(sides), 1))],
            ]
        )
        gap = np.concatenate([(x - end) / size, np.append(-f[k], totals - field.conserved @ x) / lengths])
        solution, _, rank, _ = np.linalg.lstsq(matrix, gap, rcond=CLOSED)
        step = solution[:n]
        if np.abs(gap).max() < CLOSED * width and np.abs(step).max() < 1e-7 * width:
            # Loops that are not isolated close at once. One that closed by shrinking is a slow spiral.
            closed = rank > n or abs(width / widths[0] - 1) < 0.1
            return (time, field.carry(x, time, size, guess.atol, dense_output=True).sol) if closed else None
        misses.append(np.abs(gap).max() / width)
        if len(misses) > 4 and min(misses[-4:]) > 0.99 * min(misses[:-4]):
            return None
        # An equilibrium closes too. Dividing the gap by the speed at x removes that root, and changes
        # Newton's step only by a factor.
        speed = f / size
        step = step / (1 + speed @ (J @ (step * size) / size) / (speed @ speed))
        step *= min(1.0, 0.25 * width / np.abs(step).max())
        x = np.maximum(x + step * size, 0.05 * x) if field.compartments else x + step * size
    return None
