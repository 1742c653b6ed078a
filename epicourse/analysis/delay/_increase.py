"""Search a region for a state and a history at which a derivative is positive."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from scipy.optimize import differential_evolution

from ..._inputs import Array
from ...model._delays import Lag
from ...model._kernels import delays_of
from ...model._symbols import t
from ._histories import Functional, history_path, value_of

NOISE = 1e-9  # a derivative below this share of its terms is put down to rounding
SAMPLES, POPULATION, GENERATIONS = 2000, 120, 120


@dataclass(frozen=True)
class Increase:
    """A candidate has this positive ``derivative`` at t = 0. ``state`` and ``history`` suit ec.simulate."""

    state: dict[str, float]
    history: dict[str, sp.Expr | float]
    derivative: float


def find_increase(
    rate: Functional, box: Mapping[str, Array], where: Any, random: np.random.Generator
) -> Increase | None:
    """Try a constant past first, which is the easiest to read, and then a broken line."""
    lags = [delays_of(term, rate.values)[0] for term in rate.terms if isinstance(term, Lag)]
    reach = max([0.0, *lags, *(kernel.low + kernel.beyond(0.01) for kernel in rate.kernels.values())])
    remembered = [
        x for x in box if any(s.name == x for term in rate.terms for s in term.args[0].free_symbols)
    ]
    if not remembered or not reach:
        return _Trials(rate, box, where, [], []).search(random)
    knots = np.unique([*lags, *np.linspace(0, reach, 5)])[1:].tolist()
    constant = _Trials(rate, box, where, remembered, [reach]).search(random)
    return constant or _Trials(rate, box, where, remembered, knots).search(random)


class _Trials:
    """A trial is a column of numbers: the present state, and then the remembered states at each knot."""

    def __init__(
        self, rate: Functional, box: Mapping[str, Array], where: Any, past: list[str], knots: list[float]
    ) -> None:
        self.rate, self.names, self.where, self.past, self.knots = rate, list(box), where, past, knots
        self.bounds = np.array([box[name] for name in [*box, *past * len(knots)]])

    def table(self, trials: Array) -> dict[str, Array]:
        """Each state now and at the knots, with the shape (trials, 1 + knots)."""
        n, m = len(self.names), len(self.past)
        table = {
            x: np.tile(row[:, None], 1 + len(self.knots)) for x, row in zip(self.names, trials, strict=False)
        }
        for i, name in enumerate(self.past):
            table[name][:, 1:] = trials[n + i :: m].T
        return table

    def allowed(self, trials: Array) -> Any:
        named = {**self.rate.values, **self.table(trials)}
        return (value_of(self.where, named) & np.ones_like(named[self.names[0]], dtype=bool)).all(axis=1)

    def excess(self, trials: Array) -> Array:
        """The derivative, less what rounding could account for."""
        table, ages = self.table(trials), [0.0, *self.knots]

        def path(times: Array) -> dict[str, Array]:
            ago = np.where(times < 0, ages[-1], 0.0) if len(ages) == 2 else -times
            hats = np.array([np.interp(ago, ages, unit) for unit in np.eye(len(ages))])
            return {name: rows @ hats for name, rows in table.items()}

        named = self.rate.arguments(path, np.zeros(1), [-age for age in ages], 1)
        with np.errstate(all="ignore"):
            size = _size(self.rate.plain, named)
            excess = (value_of(self.rate.plain, named) - NOISE * size + np.zeros((trials.shape[1], 1)))[:, 0]
        return np.where(np.isfinite(excess) & self.allowed(trials), excess, -np.inf)

    def search(self, random: np.random.Generator) -> Increase | None:
        low, high = self.bounds.T[:, :, None]
        shares = random.random((len(low), SAMPLES))
        shares[:, ::2] **= random.choice([1, 3, 9], (len(low), SAMPLES // 2))  # small compartments matter
        trials = low + (high - low) * shares
        excess = self.excess(trials)
        if not np.isfinite(excess).any():
            if len(self.knots) > 1:
                return None
            raise ValueError("No state tried lies in `within`, meets `where` and has a finite derivative.")
        best = trials[:, excess.argmax()]
        if excess.max() <= 0:
            best = differential_evolution(
                lambda trials: -np.maximum(self.excess(trials), -1e100),
                self.bounds,
                init=trials.T[np.argsort(-excess)[:POPULATION]],
                maxiter=GENERATIONS,
                tol=0,
                callback=lambda intermediate_result: intermediate_result.fun < 0,
                polish=False,
                vectorized=True,
                updating="deferred",
                rng=random,
            ).x
        for digits in (2, 3, 4, 6, 17):  # as few as will do
            trial = np.clip([float(f"{x:.{digits}g}") for x in best], *self.bounds.T)[:, None]
            if self.excess(trial)[0] > 0 and (found := self.describe(trial)).derivative > 0:
                return found
        return None

    def describe(self, trial: Array) -> Increase:
        table = {name: rows[0].tolist() for name, rows in self.table(trial).items()}
        state, ages = {name: row[0] for name, row in table.items()}, [0.0, *self.knots]
        history = {name: table[name][1] if len(ages) == 2 else _line(ages, table[name]) for name in self.past}
        path, kinks = history_path(state, {x: sp.S(h) for x, h in history.items()}, self.rate.values, 0.0)
        return Increase(state, history, float(self.rate(path, np.zeros(1), kinks, 1e-6)[0]))


def _size(expr: sp.Expr, named: Mapping[str, Any]) -> Any:
    """The value if no terms cancelled. Terms that cancel on paper still leave rounding when computed."""
    if expr.is_Add or expr.is_Mul:
        parts = [_size(part, named) for part in expr.args]
        return sum(parts) if expr.is_Add else math.prod(parts)
    return np.abs(value_of(expr, named))


def _line(ages: list[float], heights: list[float]) -> sp.Expr:
    """The broken line through the given heights at the times -ages."""
    slopes = -np.diff(heights) / np.diff(ages)
    parts = zip(ages, ages[1:], heights, slopes.tolist(), strict=False)
    return sp.Piecewise(*((y + slope * (t + a), t >= -b) for a, b, y, slope in parts), (heights[-1], True))
