"""Minimise a loss over the unit cube. Each step asks for a whole batch of runs at once."""

from copy import copy
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.optimize import differential_evolution, least_squares, linprog
from scipy.stats import qmc

from .._inputs import Array
from .._types import Seed
from ._losses import Loss
from ._objective import Objective
from ._reports import Mask
from ._tasks import progress

GENERATIONS = 30
DESCENTS = 4
SCAN = 12  # trial times for a change point, across its range
WORST = 1e150  # the loss of a failed run


@dataclass(frozen=True, order=True)
class Estimate:
    loss: float
    unit: Array = field(compare=False)
    spreads: Array = field(compare=False)


def global_search(objective: Objective, loss: Loss, seed: Seed) -> Estimate:
    """Sample the box evenly, evolve the best of the sample, and descend from several of the survivors."""
    size, switches = len(objective.box.names), np.flatnonzero(objective.box.switches).tolist()
    # Sobol spawns from a SeedSequence, which would change the caller's.
    random = np.random.default_rng(copy(seed) if isinstance(seed, np.random.SeedSequence) else seed)

    def losses(points: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.nan_to_num(loss.rank(objective.predict(points)), nan=WORST).clip(max=WORST)

    with progress("fit", 1 + GENERATIONS + DESCENTS + len(switches)) as bar:
        sample = qmc.Sobol(size, rng=random).random_base2(min(5 + size, 10))
        ranks = losses(sample)
        if ranks.min() == WORST:
            raise objective.first_failure or ValueError("The loss overflows everywhere within the bounds.")
        sample = sample[np.argsort(ranks)]
        bar.update()

        def advance(intermediate_result: object) -> None:
            bar.update()

        evolved = differential_evolution(
            lambda columns: losses(columns.T),
            [(0, 1)] * size,
            init=sample[: 8 * size],
            maxiter=GENERATIONS,
            tol=1e-4,
            callback=advance,
            polish=False,
            vectorized=True,
            updating="deferred",
            rng=random,
        )
        estimates = []
        for point in (evolved.x, *sample[: DESCENTS - 1]):
            estimates.append(descend(objective, loss, point))
            bar.update()
        best = min(estimates)
        for i in switches:
            best = _scan(objective, loss, best, i)
            bar.update()
    return polish(objective, loss, best)


def _scan(objective: Objective, loss: Loss, best: Estimate, i: int) -> Estimate:
    """Profile a change point across its range, then between the nearest reports, and descend from each dip.

    The loss bends wherever the change point passes the edge of a report, and may dip between any two.
    """
    box, reports = objective.box, objective.reports
    edges = np.union1d(reports.begins[reports.seen], reports.ends[reports.seen])
    middles = ((edges[1:] + edges[:-1]) / 2 - box.low[i]) / (box.high[i] - box.low[i])
    middles, held = middles[(middles > 0) & (middles < 1)], [best]
    for fine in (False, True):
        trials = middles if fine else (np.arange(SCAN) + 0.5) / SCAN
        for unit in trials[np.argsort(np.abs(trials - best.unit[i]))][: 6 if fine else SCAN]:
            nearest = min(held, key=lambda estimate: abs(estimate.unit[i] - unit))
            held.append(descend(objective, loss, moved(nearest.unit, i, unit), hold=i))
        latest = sorted(held[-6 if fine else -SCAN :])[:3]
        best = min(best, *(descend(objective, loss, estimate.unit) for estimate in latest))
        held = [best]
    return best


def moved(unit: Array, i: int, value: float) -> Array:
    """The point with coordinate i at ``value``."""
    return np.where(np.arange(len(unit)) == i, value, unit)


def descend(objective: Objective, loss: Loss, start: Array, hold: int | None = None) -> Estimate:
    """The local minimum below ``start``, with the coordinate ``hold`` left as it is."""
    moving = np.arange(len(start)) != hold
    best = _assess(objective, loss, start)
    if not moving.any() or best.loss == WORST:
        return best
    if loss.name == "absolute":
        return _least_absolute(objective, loss, best, moving)
    weighted = loss.name == "negative_binomial" or (loss.name == "squares" and len(loss.sizes) > 1)
    for _ in range(20):  # the means and the spreads by turns; they hardly interact
        found = _assess(objective, loss, _least_squares(objective, loss, best, moving, ftol=1e-6))
        best, gain = min(best, found), loss.deviance(best.loss) - loss.deviance(found.loss)
        if not weighted or gain < 1e-3:
            break
    return best


def polish(objective: Objective, loss: Loss, best: Estimate) -> Estimate:
    """The last digits of a minimum, which need exact slopes, and for a switch on a grid the best cell."""
    for i in np.flatnonzero(objective.grain).tolist():
        cells = (best.unit[i] + objective.grain[i] * np.arange(-2, 3)).clip(0, 1)
        best = min(best, *(descend(objective, loss, moved(best.unit, i, cell), hold=i) for cell in cells))
    if loss.name == "absolute" or best.loss == WORST or objective.grain.all():
        return best
    unit = _least_squares(objective, loss, best, objective.grain == 0, ftol=1e-8, central=True)
    return min(best, _assess(objective, loss, unit))


def refit(objective: Objective, loss: Loss, start: Estimate) -> Array:
    """A quicker descent for the bootstrap: to well within the sampling error, with the spreads known."""
    if loss.name == "absolute":
        return descend(objective, loss, start.unit).unit
    return _least_squares(objective, loss, start, np.full(len(start.unit), True), ftol=1e-5)


def _assess(objective: Objective, loss: Loss, unit: Array) -> Estimate:
    (expected,) = objective.predict(unit[None])
    if not np.abs(expected).max() < 1e70:
        return Estimate(WORST, unit, np.ones(len(loss.sizes)))
    value, spreads = loss.assess(expected)
    return Estimate(value, unit, spreads)


@lru_cache(maxsize=32)  # every replicate of a bootstrap, and every turn of a descent, starts at a known point
def _around(
    objective: Objective, point: tuple[float, ...], moving: tuple[bool, ...], central: bool
) -> tuple[Array, Array]:
    """Expected counts at a point and then a step from it along each axis, and the widths of those steps.

    The steps go both ways for central differences, and else inwards. All stay inside the cube.
    """
    unit = np.array(point)
    sizes = np.where(objective.box.logarithmic, 1.0, np.maximum(unit, 1e-2)) * (1e-4 if central else 1e-5)
    shifts = np.diag(sizes.clip(objective.grain, 0.5))[list(moving)]
    if central:
        ahead, behind = (unit + shifts).clip(0, 1), (unit - shifts).clip(0, 1)
        return objective.predict(np.vstack([unit, ahead, behind])), (ahead - behind).sum(axis=1)
    shifts *= np.where(unit < 0.5, 1, -1)
    return objective.predict(np.vstack([unit, unit + shifts])), shifts.sum(axis=1)


def _linearise(
    objective: Objective, loss: Loss, unit: Array, spreads: Array, moving: Mask, central: bool
) -> tuple[Array, Array]:
    """The residuals and their Jacobian."""
    with np.errstate(all="ignore"):
        expected, widths = _around(objective, tuple(unit), tuple(moving), central)
        (here,), ahead, behind = np.split(loss.residuals(expected, spreads), [1, 1 + len(widths)])
        return here, np.nan_to_num((ahead - (behind if central else here)).T / widths, posinf=0, neginf=0)


def _least_squares(
    objective: Objective, loss: Loss, start: Estimate, moving: Mask, ftol: float, central: bool = False
) -> Array:
    def point(part: Array) -> Array:
        unit = start.unit.copy()
        unit[moving] = part - 1
        return unit

    def linear(part: Array) -> tuple[Array, Array]:
        return _linearise(objective, loss, point(part), start.spreads, moving, central)

    first = start.unit[moving] + 1  # the first trust region is as wide as the start is far from 0
    scale = np.linalg.norm(linear(first)[0]) or 1.0  # the data's units drop out
    with np.errstate(all="ignore"):
        found = least_squares(
            lambda part: np.nan_to_num(linear(part)[0] / scale, nan=1e50),
            first,
            lambda part: linear(part)[1] / scale,
            bounds=(1, 2),
            ftol=ftol,
            gtol=1e-12,
            max_nfev=200,
        )
    return point(found.x)


def _least_absolute(objective: Objective, loss: Loss, best: Estimate, moving: Mask) -> Estimate:
    """Minimise the linearised sum of absolute residuals in a trust region: a linear programme each step."""
    radius, n = 0.05, len(loss.counts)
    eye = sparse.eye_array(n)
    for _ in range(60):
        if best.loss == 0 or radius < 1e-9:
            break
        r, J = _linearise(objective, loss, best.unit, n * best.spreads, moving, central=True)  # sum |r| = 1
        low, high = np.maximum(-radius, -best.unit[moving]), np.minimum(radius, 1 - best.unit[moving])
        plan = linprog(
            np.concatenate([np.zeros(len(low)), np.ones(2 * n)]),
            A_eq=sparse.hstack([sparse.coo_array(J), eye, -eye]),
            b_eq=-r,
            bounds=[*zip(low, high, strict=True), *[(0, None)] * (2 * n)],
        )
        if not plan.success or plan.fun > 1 - 1e-8:
            break
        unit = best.unit.copy()
        unit[moving] += plan.x[: len(low)]
        trial = _assess(objective, loss, unit.clip(0, 1))
        kept = (1 - trial.loss / best.loss) / (1 - plan.fun)  # the share of the promised gain that came
        radius *= 2.0 if kept > 0.7 else 1.0 if kept > 0.2 else 0.25
        best = trial if kept > 0 else best
    return best
