"""A Fit that version 0.1.0 pickled, which had one series and kept its loss in the objective."""

from typing import Any

import numpy as np

from ..model._structure import structure
from ..solvers._problem import extra_parameters
from ._losses import Loss
from ._objective import Box, Objective, Observation
from ._reports import Reports
from ._search import Estimate


def migrated(state: dict[str, Any]) -> tuple[Objective, Loss, Estimate, list[str]]:
    """Today's arguments of Fit."""
    old, unit = state["_objective"], state["_estimate"].unit
    cases, seen = old.reports.cases, old.reports.cases.notna().to_numpy()[None]
    reports = Reports(cases, old.reports.begins[None], old.reports.ends[None], seen, ~seen)
    box = Box(old.box.names, old.box.low, old.box.high, np.zeros(len(unit), dtype=bool))
    extra = extra_parameters(old.model, old.initial, old.options["history"], old.options["order"])
    names = list(dict.fromkeys([*structure(old.model).parameter_names, *extra]))
    series = [Observation(old.observe, old.reporting, old.background)]
    objective = Objective(old.model, reports, series, box, old.fixed, names, {}, old.initial, old.options)
    loss = Loss(old.loss, cases.dropna().to_numpy(), seen.sum(axis=1))
    value, spreads = loss.assess(objective.predict(unit[None])[0])
    return objective, loss, Estimate(value, unit, spreads), []
