"""Estimate a model's parameters from case reports."""

from typing import Any

import numpy as np
import sympy as sp

from .._errors import warn
from .._inputs import (
    Array,
    Values,
    by_name,
    check_complete,
    check_known,
    expression,
    names_in,
    number,
    numbers,
    scalars,
)
from ..model._flow import Flow
from ..model._model import Model, check_model, counting
from ..model._structure import structure
from ._losses import COUNT_LOSSES, LOSSES
from ._objective import Box, Objective
from ._reports import read_reports
from ._result import Fit
from ._search import Estimate, global_search, local_search

MAX_FREE = 30


def fit(
    model: Model,
    cases: Any,
    *,
    observe: Any,
    free: Values,
    parameters: Values | None = None,
    initial: Values,
    loss: str = "squares",
    reporting: Any = 1,
    background: Any = 0,
    start: Any = None,
    period: float | None = None,
    dated: str | None = None,
    history: Values | None = None,
    order: Any = None,
    step: float | None = None,
    guess: Values | None = None,
    seed: Any = 0,
) -> Fit:
    """Find the ``free`` parameters, within their bounds, that bring the model nearest to ``cases``.

    ``cases`` is a pandas Series, in which NaN is a missing report. An index of numbers is model time, and
    the model starts at 0, or at ``start``. Dates count in days from ``start``, by default the first date.

    ``observe`` is a compartment, for reports of how many are in it (prevalence), or a Flow, for reports of
    how many passed along it (incidence). A report of a flow covers one ``period``, by default the least
    spacing of the index, or the calendar month. A date is the first day of its period. A number is the end
    of its period, so day 1 covers 0 < t <= 1. ``dated="start"`` or ``"end"`` overrides this.

    The expected report is ``reporting * observed + background``. These two, like the values in ``initial``,
    ``history`` and ``order``, may hold new parameters, which may be free. ``parameters`` fixes the rest.

    ``loss`` is "squares", "absolute", "poisson" or "negative_binomial". The last has the variance
    m + m^2 / k for the mean m, and k is estimated too. The search is global but cannot be exhaustive; it
    is repeatable for a given ``seed``. There is a warning when an estimate lies on a bound.
    ``guess``, such as the ``parameters`` of a like fit, replaces the search by a quick descent from there.

    >>> result = ec.fit(ec.catalogue.sir(), ec.data.boarding_school(), observe="I",
    ...                 free={"beta": (0.5, 3), "gamma": (0.1, 1)},
    ...                 parameters={"N": 763}, initial={"S": 762, "I": 1})
    >>> result
    <Fit: beta = 1.669, gamma = 0.443...; squares loss 4121.94>
    """
    check_model(model)
    check_known([str(loss)], LOSSES, "loss", "loss")
    if isinstance(observe, Flow):
        counting(model, observe)
    else:
        observe = structure(model).state(observe, "observe")
    objective = Objective(
        model,
        read_reports(cases, incidence=isinstance(observe, Flow), start=start, period=period, dated=dated),
        observe,
        _box(free),
        {},
        by_name(initial, "initial"),
        {"history": history, "order": order, "step": step},
        _observation(model, reporting, "reporting"),
        _observation(model, background, "background"),
        loss,
    )
    names = objective.all_names()
    objective.fixed = scalars(parameters, names)
    check_known(objective.box.names, names, "free", "parameter")
    if both := [name for name in objective.box.names if name in objective.fixed]:
        raise ValueError(f"{both[0]!r} is in both free and parameters. Leave it out of one.")
    check_complete([*objective.fixed, *objective.box.names], names, "free or parameters")
    _check_data(objective)
    if guess is None:
        estimate = global_search(objective, seed)
    else:
        estimate = local_search(objective, _guess(by_name(guess, "guess"), objective.box))
    _report(objective, estimate)
    return Fit(objective, estimate)


def _box(free: Values) -> Box:
    bounds = {name: numbers(pair, f"free[{name!r}]") for name, pair in by_name(free, "free").items()}
    if not 0 < len(bounds) <= MAX_FREE:
        raise ValueError(f"free must give the bounds of from 1 to {MAX_FREE} parameters.")
    for name, pair in bounds.items():
        if pair.shape != (2,) or pair[0] >= pair[1]:
            raise ValueError(f"free[{name!r}] must be a pair (low, high) with low < high.")
    low, high = np.transpose(list(bounds.values()))
    return Box(tuple(bounds), low, high)


def _guess(guess: dict[str, Any], box: Box) -> Array:
    check_complete(guess, box.names, "guess")
    for name, low, high in zip(box.names, box.low, box.high, strict=True):
        if not low <= number(guess[name], f"guess[{name!r}]") <= high:
            raise ValueError(f"guess[{name!r}] must lie within the bounds ({low:g}, {high:g}).")
    return box.unit(np.array([float(guess[name]) for name in box.names]))


def _observation(model: Model, value: Any, argument: str) -> sp.Expr:
    """A number, a parameter's name or an expression in parameters."""
    term = sp.Symbol(value) if isinstance(value, str) else expression(value, argument)
    if others := {"t", *structure(model).state_names}.intersection(names_in([term])):
        raise ValueError(f"{argument} may depend on parameters, and {others.pop()!r} is not one.")
    if term.is_negative:
        raise ValueError(f"{argument} must not be negative.")
    return term


def _check_data(objective: Objective) -> None:
    counts, cases, size = objective.counts, objective.reports.cases, len(objective.box.names)
    if len(counts) < size:
        raise ValueError(f"cases has {len(counts)} reports that are not NaN, too few for {size} parameters.")
    if objective.loss in COUNT_LOSSES and counts.min() < 0:
        raise ValueError(
            f"cases is negative at {cases.idxmin()}, which the {objective.loss} loss cannot explain."
        )
    for name, value in objective.initial.items():
        if not isinstance(value, sp.Basic) and np.ndim(value):
            raise ValueError(f"initial[{name!r}] must be a single number or an expression, not an array.")


def _report(objective: Objective, estimate: Estimate) -> None:
    if objective.failures:
        warn(
            f"{objective.failures} trial runs failed, and were left out. The first: {objective.first_failure}"
        )
    box = objective.box
    near = box.on_bound(estimate.unit)
    ends = [
        f"{name} = {low if unit < 0.5 else high:g}"
        for name, unit, low, high, end in zip(box.names, estimate.unit, box.low, box.high, near, strict=True)
        if end
    ]
    if ends:
        warn(
            f"The estimate lies on a bound: {', '.join(ends)}. The best value may be outside the range "
            "given in free, or the data may not determine it."
        )
