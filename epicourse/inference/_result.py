"""The result of a fit, and what the data say about each parameter."""

from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from .._errors import warn
from .._inputs import Array, check_known, name_of, number, numbers
from ..solvers._run import Run
from ..solvers._simulate import simulate
from . import _bootstrap, _losses
from ._objective import Objective
from ._search import Estimate, descend, progress
from ._tasks import run_all


def _check_level(level: float) -> None:
    if not 0 < number(level, "level") < 1:
        raise ValueError(f"level must lie between 0 and 1, not {level}.")


class Fit:
    """A fitted model.

    ``parameters`` holds the fixed and the estimated values by name. ``loss`` is the least loss: the plain
    sum for squares and absolute, and minus the log-likelihood for the others. ``expected`` is the model's
    count for each report in ``cases``. ``dispersion`` is the negative binomial's k, and otherwise None.
    """

    def __init__(self, objective: Objective, estimate: Estimate) -> None:
        self._objective, self._estimate = objective, estimate
        box, reports = objective.box, objective.reports
        estimated = dict(zip(box.names, box.values(estimate.unit).tolist(), strict=True))
        self.parameters: dict[str, float] = {**estimated, **objective.fixed}
        self.loss = estimate.loss
        self.dispersion = estimate.dispersion
        self.cases = reports.cases.copy()
        (expected,) = objective.predict(estimate.unit[None], reports.begins, reports.ends)
        self.expected = pd.Series(expected, index=reports.cases.index, name="expected")

    @property
    def aic(self) -> float:
        """Akaike's criterion. The lower it is, the better the fit is for its number of parameters.

        Squares and absolute count as normal and Laplace errors. An estimated spread counts as a parameter.
        """
        estimated = len(self._objective.box.names) + (self._objective.loss != "poisson")
        return self._deviance(self.loss) + 2 * estimated

    def run(self, times: Any) -> Run:
        """Simulate the fitted model. ``times`` are in model time, and begin at 0."""
        objective = self._objective
        if numbers(times, "times").ravel()[:1].tolist() != [0.0]:
            raise ValueError("times must begin at 0, where the fitted model starts.")
        parameters = {name: self.parameters[name] for name in objective.run_names()}
        return simulate(objective.model, parameters, objective.initial, times, **objective.options)

    def profile(self, name: Any, values: Any, *, executor: Executor | None = None) -> pd.Series:
        """The least loss with one parameter held at each of ``values``, and the others fitted again.

        Any ``concurrent.futures`` executor may share the work, and does not change the result.
        """
        i, box = self._index(name), self._objective.box
        values = numbers(values, "values").ravel()
        if ((values < box.low[i]) | (values > box.high[i])).any():
            raise ValueError(f"values must lie within the bounds ({box.low[i]:g}, {box.high[i]:g}).")
        units = box.unit(np.where(np.arange(len(box.names)) == i, values[:, None], box.low))[:, i]
        known, losses = [self._estimate], np.empty(len(values))
        outwards = np.argsort(np.abs(units - self._estimate.unit[i]))
        with progress("profile", len(values)) as bar:
            # Waves of doubling size move outwards, each starting from the fits of the waves before it.
            for wave in np.split(outwards, 2 ** np.arange(1, len(values).bit_length())):
                starts = [self._start(i, unit, known) for unit in units[wave]]
                found = run_all([partial(descend, self._objective, x, hold=i) for x in starts], executor, bar)
                losses[wave] = [estimate.loss for estimate in found]
                known += found
        return pd.Series(losses, index=pd.Index(values, name=box.names[i]), name="loss")

    def interval(self, name: Any, *, level: float = 0.95) -> tuple[float, float]:
        """The profile-likelihood interval of a free parameter: the values that the data do not reject.

        It takes the model and its errors as true, and the reports as independent. If it reaches a bound
        of the search, it ends there with a warning.
        """
        i, objective = self._index(name), self._objective
        _check_level(level)
        counts = objective.counts
        if objective.loss == "poisson" and (counts != counts.round()).any():
            warn("A Poisson interval needs counts of people. These are not whole, so its width is arbitrary.")
        target = np.sqrt(_losses.cutoff(objective.loss, level, len(counts), len(objective.box.names)))
        known = [self._estimate]
        with progress("interval") as bar:
            low, high = (self._end(i, bound, target, known, bar) for bound in (0.0, 1.0))
        if self._deviance(min(estimate.loss for estimate in known)) < self._deviance(self.loss) - 0.05:
            warn("The profile found a lower loss than the fit did. Fit again with another seed or bounds.")
        return low, high

    def bootstrap(self, *, runs: int = 199, seed: Any = 0, executor: Executor | None = None) -> pd.DataFrame:
        """Estimates of the free parameters from ``runs`` sets of simulated reports, a row for each.

        The reports scatter independently about ``expected``, by the law that the loss stands for, with
        allowance for the doubt about its spread. Each set is fitted by descent from this fit. The 5th
        lowest and the 5th highest of 199 values bound a 95% percentile interval.

        Any ``concurrent.futures`` executor may share the work, and does not change the result.
        """
        box = self._objective.box
        units, _, _ = _bootstrap.replicate(self._objective, self._estimate, runs, seed, executor)
        for name, share in zip(box.names, box.on_bound(units).mean(axis=0), strict=True):
            if share > 0.025:
                warn(f"{share:.0%} of the estimates of {name} lie on a bound, which cuts its interval short.")
        return pd.DataFrame(box.values(units), columns=list(box.names)).rename_axis("resample")

    def forecast(
        self, *, level: float = 0.95, runs: int = 199, seed: Any = 0, executor: Executor | None = None
    ) -> pd.DataFrame:
        """The median and a prediction interval (``low``, ``high``) for each report that is NaN in ``cases``.

        To look ahead, fit cases that end in NaN, as ``cases.reindex(longer_index)`` does. The interval
        allows for the scatter of a report and, by a bootstrap, for the doubt about the parameters. It takes
        the model as true. With the squares or absolute loss it may reach below zero.
        """
        objective = self._objective
        _check_level(level)
        if objective.seen.all():
            raise ValueError(
                "There is no missing report to forecast. Add the times ahead to cases, as NaN, with "
                "cases.reindex(longer_index), and fit again."
            )
        replicates = _bootstrap.replicate(objective, self._estimate, runs, seed, executor)
        rows = _bootstrap.predict(objective, *replicates, [(1 - level) / 2, 0.5, (1 + level) / 2])
        return pd.DataFrame(rows, objective.reports.cases.index[~objective.seen], ["low", "median", "high"])

    def _end(self, i: int, bound: float, target: float, known: list[Estimate], bar: Any) -> float:
        """Walk towards a bound until the root of the likelihood ratio, which is nearly linear, passes."""
        box, centre = self._objective.box, self._estimate.unit[i]

        def height(unit: float) -> float:
            bar.update()
            rise = self._deviance(self._held(i, unit, known).loss) - self._deviance(self.loss)
            return float(np.sqrt(max(rise, 0.0)))

        inner, distance = centre, 0.003
        while inner != bound:
            outer = float(np.clip(centre + np.sign(bound - centre) * distance, 0, 1))
            if (reached := height(outer)) > target:
                inner = brentq(lambda unit: height(unit) - target, inner, outer, xtol=1e-4 * distance)
                break
            inner, distance = outer, distance * np.clip(1.2 * target / max(reached, 1e-9), 1.3, 4)
        else:
            side = "upper" if bound else "lower"
            warn(f"The interval for {box.names[i]} reaches its {side} bound: the data set no limit there.")
        return float(box.values(np.full(len(box.names), inner))[i])

    def _held(self, i: int, unit: float, known: list[Estimate]) -> Estimate:
        """The best fit with coordinate i at ``unit``, which joins those ``known``."""
        if same := [estimate for estimate in known if estimate.unit[i] == unit]:
            return same[0]
        known.append(descend(self._objective, self._start(i, unit, known), hold=i))
        return known[-1]

    def _start(self, i: int, unit: float, known: list[Estimate]) -> Array:
        """The nearest known fit on the way out to ``unit``, with coordinate i moved there."""
        centre = self._estimate.unit[i]
        on_the_way = [e for e in known if min(centre, unit) <= e.unit[i] <= max(centre, unit)]
        nearest = min(on_the_way, key=lambda estimate: abs(estimate.unit[i] - unit))
        start = nearest.unit.copy()
        start[i] = unit
        return start

    def _deviance(self, loss: float) -> float:
        return _losses.deviance(self._objective.loss, loss, len(self._objective.counts))

    def _index(self, name: Any) -> int:
        name, names = name_of(name, "name"), self._objective.box.names
        check_known([name], names, "name", "free parameter")
        return names.index(name)

    def __repr__(self) -> str:
        values = [f"{name} = {self.parameters[name]:.4g}" for name in self._objective.box.names]
        values += [] if self.dispersion is None else [f"dispersion {self.dispersion:.3g}"]
        return f"<Fit: {', '.join(values)}; {self._objective.loss} loss {self.loss:.6g}>"
