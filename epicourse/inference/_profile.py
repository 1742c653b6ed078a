"""Profiles: the least loss with one parameter held, and the interval in which it stays low."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import brentq

from .._inputs import Array
from ._losses import Loss
from ._objective import Objective
from ._search import Estimate, descend, moved
from ._tasks import progress, run_all


@dataclass
class Profile:
    """Fits with coordinate i of the unit cube held. Each starts from one of those ``known``."""

    objective: Objective
    loss: Loss
    i: int
    known: list[Estimate]  # the first is the fit itself

    def losses(self, units: Array, executor: Executor | None) -> Array:
        losses, outwards = np.empty(len(units)), np.argsort(np.abs(units - self.known[0].unit[self.i]))
        with progress("profile", len(units)) as bar:
            # Waves of doubling size move outwards, each starting from the fits of the waves before it.
            for wave in np.split(outwards, 2 ** np.arange(1, len(units).bit_length())):
                found = run_all([self._task(unit) for unit in units[wave]], executor, bar)
                losses[wave] = [estimate.loss for estimate in found]
                self.known += found
        return losses

    def interval(self, level: float) -> tuple[float, float, list[str]]:
        """The two ends, and any reasons to doubt them."""
        box, loss, doubts = self.objective.box, self.loss, []
        if loss.name == "poisson" and (loss.counts % 1).any():
            doubts.append(
                "A Poisson interval needs counts of people. These are not whole, so its width is arbitrary."
            )
        name, target, ends = box.names[self.i], np.sqrt(loss.cutoff(level, len(box.names))), []
        for bound, side in enumerate(["lower", "upper"]):
            if (end := self._end(bound, target)) == bound:
                doubts.append(
                    f"The interval for {name} reaches its {side} bound: the data set no limit there."
                )
            ends.append(float(box.values(np.full(len(box.names), end))[self.i]))
        if self._rise(min(self.known)) < -0.05:
            doubts.append(
                "The profile found a lower loss than the fit did. Fit again with another seed or bounds."
            )
        return ends[0], ends[1], doubts

    def _end(self, bound: float, target: float) -> float:
        """Walk towards a bound until the root of the likelihood ratio, which is nearly linear, passes."""

        def height(unit: float) -> float:
            if not (same := [estimate for estimate in self.known if estimate.unit[self.i] == unit]):
                self.known += (same := [self._task(unit)()])
                bar.update()
            return float(np.sqrt(max(self._rise(same[0]), 0.0)))

        inner = centre = self.known[0].unit[self.i]
        distance = 0.003
        with progress("interval") as bar:
            while inner != bound:
                outer = float(np.clip(centre + np.sign(bound - centre) * distance, 0, 1))
                if (reached := height(outer)) > target:
                    return brentq(lambda unit: height(unit) - target, inner, outer, xtol=1e-4 * distance)
                inner, distance = outer, distance * np.clip(1.2 * target / max(reached, 1e-9), 1.3, 4)
        return bound

    def _task(self, unit: float) -> partial[Estimate]:
        """The descent at ``unit``, from the nearest known fit on the way out to there."""
        i = self.i
        low, high = sorted([self.known[0].unit[i], unit])
        on_the_way = [estimate for estimate in self.known if low <= estimate.unit[i] <= high]
        nearest = min(on_the_way, key=lambda estimate: abs(estimate.unit[i] - unit))
        return partial(descend, self.objective, self.loss, moved(nearest.unit, i, unit), hold=i)

    def _rise(self, estimate: Estimate) -> float:
        return self.loss.deviance(estimate.loss) - self.loss.deviance(self.known[0].loss)
