"""The counts that a model predicts, as a function of its free parameters."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from .._inputs import Array, names_in
from ..model._flow import Flow
from ..model._model import Model
from ..model._structure import structure
from ..solvers._ordinary import LOCK
from ..solvers._problem import extra_parameters, make_problem, value_of
from ..solvers._simulate import solve
from ._reports import Reports


@dataclass(frozen=True)
class Box:
    """The bounds of the free parameters. Searches run in the unit cube, on a log scale where they can."""

    names: tuple[str, ...]
    low: Array
    high: Array

    @property
    def logarithmic(self) -> Any:
        return self.low > 0

    def _scaled(self, values: Array) -> Array:
        return np.where(self.logarithmic, np.log(np.where(self.logarithmic, values, 1.0)), values)

    def values(self, unit: Array) -> Array:
        low, high = self._scaled(self.low), self._scaled(self.high)
        scaled = low + unit * (high - low)
        values = np.where(self.logarithmic, np.exp(np.where(self.logarithmic, scaled, 0.0)), scaled)
        return np.where(unit >= 1, self.high, np.where(unit <= 0, self.low, values.clip(self.low, self.high)))

    def on_bound(self, unit: Array) -> Any:
        return np.minimum(unit, 1 - unit) < np.where(self.logarithmic, 1e-4, 1e-6)

    def unit(self, values: Array) -> Array:
        low, high = self._scaled(self.low), self._scaled(self.high)
        return ((self._scaled(values) - low) / (high - low)).clip(0, 1)


@dataclass
class Objective:
    """Everything about a fit but the values of its free parameters."""

    model: Model
    reports: Reports
    observe: Flow | sp.Symbol
    box: Box
    fixed: Mapping[str, float]
    initial: Mapping[str, Any]
    options: Mapping[str, Any]  # passed on to the solver
    reporting: sp.Expr
    background: sp.Expr
    loss: str
    failures: int = 0
    first_failure: Exception | None = None

    def __post_init__(self) -> None:
        self.seen = self.reports.cases.notna().to_numpy()
        self.counts = self.reports.cases.to_numpy()[self.seen]  # the reports that are not missing

    def run_names(self) -> list[str]:
        """The parameters that a run takes."""
        extra = extra_parameters(self.model, self.initial, self.options["history"], self.options["order"])
        return list(dict.fromkeys([*structure(self.model).parameter_names, *extra]))

    def all_names(self) -> list[str]:
        return list(dict.fromkeys([*self.run_names(), *names_in([self.reporting, self.background])]))

    def predict(self, unit: Array, begins: Array, ends: Array) -> Array:
        """Expected counts for any periods, a row for each row of ``unit``. A failed run is a row of NaN."""
        try:
            return self._batch(unit, begins, ends)
        except ValueError as error:  # such as a negative start, in one corner of the box
            if len(unit) > 1:
                return np.vstack([self.predict(row[None], begins, ends) for row in unit])
            self._record([error])
            return np.full((1, len(ends)), np.nan)

    def expected(self, unit: Array) -> Array:
        """Expected counts for the reports that are not missing."""
        seen = self.seen
        return self.predict(unit, self.reports.begins[seen], self.reports.ends[seen])

    def _batch(self, unit: Array, begins: Array, ends: Array) -> Array:
        values: dict[str, Any] = {name: np.full(len(unit), value) for name, value in self.fixed.items()}
        values.update(zip(self.box.names, self.box.values(unit).T, strict=True))
        times = np.union1d([0.0], np.concatenate([begins, ends]).round(9))
        names = self.run_names()
        # Rows that differ only in the reporting or the background share one run.
        columns = np.isin(self.box.names, names)
        _, distinct, shared = np.unique(unit[:, columns], axis=0, return_index=True, return_inverse=True)
        parameters = {name: values[name][distinct] for name in names}
        problem = make_problem(self.model, parameters, self.initial, times, **self.options)
        with LOCK, warnings.catch_warnings():  # a search passes through absurd values, which are no news
            warnings.simplefilter("ignore")
            solution = solve(problem.counting(self.observe) if isinstance(self.observe, Flow) else problem)
        self._record(list(solution.errors.values()))
        last = np.searchsorted(times, ends.round(9))
        if isinstance(self.observe, Flow):
            running = solution.values[:, -1]
            observed = running[:, last] - running[:, np.searchsorted(times, begins.round(9))]
        else:
            observed = solution.values[:, self.model.states.index(self.observe), last]
        reporting = value_of(self.reporting, values, "reporting").reshape(-1, 1)
        background = value_of(self.background, values, "background").reshape(-1, 1)
        return np.broadcast_to(reporting * observed[shared.ravel()] + background, (len(unit), len(ends)))

    def _record(self, errors: list[Any]) -> None:
        self.failures += len(errors)
        if errors and self.first_failure is None:
            self.first_failure = errors[0]
