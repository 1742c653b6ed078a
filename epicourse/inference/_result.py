"""The result of a fit, and what the data say about each parameter."""

from concurrent.futures import Executor
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .._errors import warn
from .._inputs import check_known, name_of, number, numbers
from .._types import Key, Times
from ..solvers._run import Run
from ..solvers._simulate import simulate
from . import _bootstrap, _show
from ._losses import Loss
from ._objective import Objective
from ._profile import Profile
from ._released import migrated
from ._search import Estimate, moved


def _check_level(level: float) -> None:
    if not 0 < number(level, "level") < 1:
        raise ValueError(f"level must lie between 0 and 1, not {level}.")


class Fit:
    """A fitted model.

    ``parameters`` holds the fixed and the estimated numbers by name. ``loss`` is the least loss: the plain
    sum for squares and absolute, and minus the log-likelihood for the others. ``expected`` is the model's
    count for each report in ``cases``. ``dispersion`` is the negative binomial's k, and otherwise None.

    With several series, ``expected`` is a DataFrame and ``dispersion`` a dict by column. For squares and
    absolute, ``loss`` is then the number of reports times the geometric mean of the series' mean errors,
    each weighted by its number of reports. That is least where the joint likelihood is greatest.
    """

    def __init__(self, objective: Objective, loss: Loss, estimate: Estimate, doubts: list[str]) -> None:
        self._objective, self._loss, self._estimate, self._doubts = objective, loss, estimate, doubts
        box, reports = objective.box, objective.reports
        estimated = dict(zip(box.names, box.values(estimate.unit).tolist(), strict=True))
        self.parameters: dict[str, float] = {**estimated, **objective.fixed}
        self.loss = estimate.loss
        self.cases = reports.cases.copy()
        self.dispersion: float | dict[str, float] | None = None
        if loss.name == "negative_binomial":
            ks = (1 / estimate.spreads).tolist()
            self.dispersion = ks[0] if self.cases.ndim == 1 else dict(zip(self.cases, ks, strict=True))
        rows = reports.seen | reports.missing
        self.expected = reports.label(objective.predict(estimate.unit[None], rows)[0], rows)

    @property
    def aic(self) -> float:
        """Akaike's criterion. The lower it is, the better the fit is for its number of parameters.

        Squares and absolute count as normal and Laplace errors. Each estimated spread counts as a parameter.
        """
        spreads = 0 if self._loss.name == "poisson" else len(self._loss.sizes)
        return self._loss.deviance(self.loss) + 2 * (len(self._objective.box.names) + spreads)

    def run(self, times: Times) -> Run:
        """Simulate the fitted model. ``times`` are in model time, and begin at 0."""
        objective = self._objective
        if numbers(times, "times").ravel()[:1].tolist() != [0.0]:
            raise ValueError("times must begin at 0, where the fitted model starts.")
        parameters = {**{name: self.parameters[name] for name in objective.run_names}, **objective.formulas}
        return simulate(objective.model, parameters, objective.initial, times, **objective.options)

    def summary(self, *, level: float = 0.95) -> _show.Summary:
        """The estimates with their profile intervals, the AIC, and any reasons for doubt.

        It shows as a table in a notebook, and prints as text. Its ``table`` is a DataFrame with the columns
        ``estimate``, ``low`` and ``high``, and its ``warnings`` are a list, which is shown and not raised.
        """
        _check_level(level)
        names, doubts = self._objective.box.names, list(self._doubts)
        table = pd.DataFrame({"estimate": self.parameters, "low": np.nan, "high": np.nan}).loc[list(names)]
        if self._loss.name != "poisson" and len(self._loss.counts) == len(names):
            doubts.append("There are no more reports than free parameters, and so no intervals.")
        else:
            for name in names:
                low, high, more = self._profile(name).interval(level)
                table.loc[name, ["low", "high"]] = low, high
                doubts += more
        doubts += _show.misfits(self._objective, self._loss, self._estimate)
        facts = {"loss": f"{self.loss:.6g} ({self._loss.name})", "AIC": f"{self.aic:.1f}"}
        facts["reports"] = f"{len(self._loss.counts)}, with {self._objective.reports.missing.sum()} missing"
        facts["dispersion"] = self._dispersions()
        facts["fixed"] = _show.equations({**self._objective.fixed, **self._objective.formulas})
        return _show.Summary(table, level, self.aic, facts, list(dict.fromkeys(doubts)))

    def plot(self, *, level: float = 0.95, runs: int = 199, seed: int | None = 0) -> NDArray[np.object_]:
        """Draw the reports, the fitted curve and a band, with the quantile residuals below them.

        The band is where the fitted law puts the share ``level`` of the reports. Past a series' last
        report it gives way to the ``forecast``, from ``runs`` and ``seed``, which also allows for the doubt
        about the parameters. Returns the two Matplotlib axes, or for several series a row of two for each.
        """
        _check_level(level)
        reports = self._objective.reports
        ahead = self.forecast(level=level, runs=runs, seed=seed) if reports.missing[:, -1].any() else None
        return _show.draw(self._objective, self._loss, self._estimate, self.expected, ahead, level)

    def profile(self, name: Key, values: ArrayLike, *, executor: Executor | None = None) -> pd.Series:
        """The least loss with one parameter held at each of ``values``, and the others fitted again.

        Any ``concurrent.futures`` executor may share the work, and does not change the result.
        """
        profile, box = self._profile(name), self._objective.box
        i, values = profile.i, numbers(values, "values").ravel()
        if ((values < box.low[i]) | (values > box.high[i])).any():
            raise ValueError(f"values must lie within the bounds ({box.low[i]:g}, {box.high[i]:g}).")
        units = np.array([box.unit(moved(box.low, i, value))[i] for value in values])
        return pd.Series(profile.losses(units, executor), pd.Index(values, name=box.names[i]), name="loss")

    def interval(self, name: Key, *, level: float = 0.95) -> tuple[float, float]:
        """The profile-likelihood interval of a free parameter: the values that the data do not reject.

        It takes the model and its errors as true, and the reports as independent. If it reaches a bound
        of the search, it ends there with a warning.
        """
        _check_level(level)
        low, high, doubts = self._profile(name).interval(level)
        for doubt in doubts:
            warn(doubt)
        return low, high

    def bootstrap(
        self, *, runs: int = 199, seed: int | None = 0, executor: Executor | None = None
    ) -> pd.DataFrame:
        """Estimates of the free parameters from ``runs`` sets of simulated reports, a row for each.

        The reports scatter independently about ``expected``, by the law that the loss stands for, with
        allowance for the doubt about its spread. Each set is fitted by descent from this fit. The 5th
        lowest and the 5th highest of 199 values bound a 95% percentile interval.

        Any ``concurrent.futures`` executor may share the work, and does not change the result.
        """
        box = self._objective.box
        units, _, _ = _bootstrap.replicate(self._objective, self._loss, self._estimate, runs, seed, executor)
        for name, share in zip(box.names, box.on_bound(units).mean(axis=0), strict=True):
            if share > 0.025:
                warn(f"{share:.0%} of the estimates of {name} lie on a bound, which cuts its interval short.")
        return pd.DataFrame(box.values(units), columns=list(box.names)).rename_axis("resample")

    def forecast(
        self, *, level: float = 0.95, runs: int = 199, seed: int | None = 0, executor: Executor | None = None
    ) -> pd.DataFrame:
        """The median and a prediction interval (``low``, ``high``) for each report that is NaN in ``cases``.

        To look ahead, fit cases that end in NaN, as ``cases.reindex(longer_index)`` does. The interval
        allows for the scatter of a report and, by a bootstrap, for the doubt about the parameters. It takes
        the model as true. With the squares or absolute loss it may reach below zero.

        With several series, ``forecast["deaths"]`` is such a table, with NaN where deaths were reported.
        """
        objective, reports = self._objective, self._objective.reports
        _check_level(level)
        if not reports.missing.any():
            raise ValueError(
                "There is no missing report to forecast. Add the times ahead to cases, as NaN, with "
                "cases.reindex(longer_index), and fit again."
            )
        replicates = _bootstrap.replicate(objective, self._loss, self._estimate, runs, seed, executor)
        ends = _bootstrap.predict(objective, self._loss, *replicates, level).T
        table = pd.concat([reports.label(end, reports.missing) for end in ends], axis=1, keys=_show.ENDS)
        if self.cases.ndim == 2:
            by_series = np.arange(table.shape[1]).reshape(len(ends), -1).T.ravel()
            table = table.iloc[:, by_series].reorder_levels([*range(1, table.columns.nlevels), 0], axis=1)
        return table[reports.missing.any(axis=0)]

    def _profile(self, name: Key) -> Profile:
        name, names = name_of(name, "name"), self._objective.box.names
        check_known([name], names, "name", "free parameter")
        return Profile(self._objective, self._loss, names.index(name), [self._estimate])

    def _dispersions(self) -> str:
        if isinstance(self.dispersion, dict):
            return ", ".join(f"{k:.3g} ({key})" for key, k in self.dispersion.items())
        return "" if self.dispersion is None else f"{self.dispersion:.3g}"

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state if "_loss" in state else vars(Fit(*migrated(state))))

    def __repr__(self) -> str:
        values = [f"{name} = {self.parameters[name]:.4g}" for name in self._objective.box.names]
        values += [] if self.dispersion is None else [f"dispersion {self._dispersions()}"]
        return f"<Fit: {', '.join(values)}; {self._loss.name} loss {self.loss:.6g}>"
