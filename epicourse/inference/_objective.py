"""The counts that a model predicts, as a function of its free parameters."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from .._inputs import Array
from ..model._flow import Flow
from ..model._model import Model
from ..solvers._ordinary import LOCK
from ..solvers._problem import make_problem, value_of
from ..solvers._simulate import solve
from ._reports import Mask, Reports


@dataclass(frozen=True)
class Box:
    """The bounds of the free parameters. Searches run in the unit cube, on a log scale where they can."""

    names: tuple[str, ...]
    low: Array
    high: Array
    switches: Mask  # which of them place a jump or a bend in time

    @property
    def logarithmic(self) -> Mask:
        return (self.low > 0) & ~self.switches

    def _scaled(self, values: Array) -> Array:
        return np.where(self.logarithmic, np.log(np.where(self.logarithmic, values, 1.0)), values)

    def values(self, unit: Array) -> Array:
        low, high = self._scaled(self.low), self._scaled(self.high)
        scaled = low + unit * (high - low)
        values = np.where(self.logarithmic, np.exp(np.where(self.logarithmic, scaled, 0.0)), scaled)
        return np.where(unit >= 1, self.high, np.where(unit <= 0, self.low, values.clip(self.low, self.high)))

    def on_bound(self, unit: Array) -> Mask:
        return np.minimum(unit, 1 - unit) < np.where(self.logarithmic, 1e-4, 1e-6)

    def unit(self, values: Array) -> Array:
        low, high = self._scaled(self.low), self._scaled(self.high)
        return ((self._scaled(values) - low) / (high - low)).clip(0, 1)


@dataclass(frozen=True)
class Observation:
    """What one series reports: ``reporting * observed + background``."""

    observed: Flow | sp.Symbol
    reporting: sp.Expr
    background: sp.Expr


@dataclass(eq=False)
class Objective:
    """Everything about a fit but its loss and the values of its free parameters."""

    model: Model
    reports: Reports
    observations: list[Observation]
    box: Box
    fixed: Mapping[str, float]
    run_names: list[str]  # the parameters that a run takes as numbers
    formulas: Mapping[str, sp.Expr]  # and those that it takes as expressions, in time and in the others
    initial: Mapping[str, Any]
    options: Mapping[str, Any]  # passed on to the solver
    failures: int = 0
    first_failure: Exception | None = None

    @property
    def grain(self) -> Array:
        """The least move of each coordinate that a run can feel: a fixed step puts a switch on its grid."""
        return self.box.switches * (self.options["step"] or 0.0) / (self.box.high - self.box.low)

    def predict(self, unit: Array, where: Mask | None = None) -> Array:
        """Expected counts, by default of the reports seen, for each row of ``unit``; NaN if it fails."""
        where = self.reports.seen if where is None else where
        try:
            return self._batch(unit, where)
        except ValueError as error:  # such as a negative start, in one corner of the box
            if len(unit) > 1:
                return np.vstack([self.predict(row[None], where) for row in unit])
            self._record([error])
            return np.full((1, where.sum()), np.nan)

    def _batch(self, unit: Array, where: Mask) -> Array:
        values: dict[str, Any] = {name: np.full(len(unit), value) for name, value in self.fixed.items()}
        values.update(zip(self.box.names, self.box.values(unit).T, strict=True))
        begins, ends = self.reports.begins.round(9), self.reports.ends.round(9)
        times = np.union1d([0.0], [begins[where], ends[where]])
        # Rows that differ only in the reporting or the background share one run.
        columns = [name in self.run_names for name in self.box.names]
        _, distinct, shared = np.unique(unit[:, columns], axis=0, return_index=True, return_inverse=True)
        parameters = {name: values[name][distinct] for name in self.run_names} | dict(self.formulas)
        problem = make_problem(self.model, parameters, self.initial, times, **self.options)
        flows = tuple(dict.fromkeys(o.observed for o in self.observations if isinstance(o.observed, Flow)))
        with LOCK, warnings.catch_warnings():  # a search passes through absurd values, which are no news
            warnings.simplefilter("ignore")
            solution = solve(problem.counting(*flows) if flows else problem)
        self._record(list(solution.errors.values()))
        series = []
        for observation, first, last, wanted in zip(self.observations, begins, ends, where, strict=True):
            running = solution.values[:, (*self.model.states, *flows).index(observation.observed)]
            observed = running[:, np.searchsorted(times, last[wanted])]
            if isinstance(observation.observed, Flow):
                observed = observed - running[:, np.searchsorted(times, first[wanted])]
            reporting = value_of(observation.reporting, values, "reporting").reshape(-1, 1)
            background = value_of(observation.background, values, "background").reshape(-1, 1)
            series.append(reporting * observed[shared.ravel()] + background)
        return np.hstack(series)

    def _record(self, errors: list[Any]) -> None:
        self.failures += len(errors)
        if errors and self.first_failure is None:
            self.first_failure = errors[0]
