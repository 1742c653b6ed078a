"""Estimate a model's parameters from case reports."""

from collections.abc import Hashable, Mapping
from datetime import date
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
import sympy as sp
from sympy.core.relational import Relational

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
    substitute,
)
from .._types import Formula, Key, Keyed, Order, Seed
from ..model._flow import Flow
from ..model._model import Model, check_flow, check_model
from ..model._structure import structure
from ..model._symbols import t
from ..solvers._problem import extra_parameters
from ..solvers._varying import formulas_in
from ._losses import LOSSES, Loss
from ._objective import Box, Objective, Observation
from ._reports import Reports, for_each, read_reports
from ._result import Fit
from ._search import WORST, Estimate, descend, global_search, polish

MAX_FREE = 30

_V = TypeVar("_V")
PerSeries: TypeAlias = _V | Mapping[Any, _V]  # one value, or one for each column of the cases


def fit(
    model: Model,
    cases: pd.Series | pd.DataFrame | dict,
    *,
    observe: PerSeries[Flow | Key],
    free: Keyed[tuple[float, float]],
    parameters: Keyed[Formula] | None = None,
    initial: Keyed[Formula],
    loss: str = "squares",
    reporting: PerSeries[Formula | str] = 1,
    background: PerSeries[Formula | str] = 0,
    start: float | date | str | None = None,
    period: PerSeries[float] | None = None,
    dated: PerSeries[str] | None = None,
    history: Keyed[Formula] | None = None,
    order: Order | None = None,
    step: float | None = None,
    guess: Keyed[float] | None = None,
    seed: Seed = 0,
) -> Fit:
    """Find the ``free`` parameters, within their bounds, that bring the model nearest to ``cases``.

    ``cases`` is a pandas Series, in which NaN is a missing report. An index of numbers is model time, and
    the model starts at 0, or at ``start``. Dates count in days from ``start``, by default the first date.

    ``observe`` is a compartment, for reports of how many are in it (prevalence), or a Flow, for reports of
    how many passed along it (incidence). A report of a flow covers one ``period``, by default the least
    spacing of the index, or the calendar month. A date is the first day of its period. A number is the end
    of its period, so day 1 covers 0 < t <= 1. ``dated="start"`` or ``"end"`` overrides this. Reports of
    uneven length go on an IntervalIndex, where each covers the time from its left end to its right.

    The expected report is ``reporting * observed + background``. These two, like the values in ``initial``,
    ``history`` and ``order``, may hold new parameters, which may be free. ``parameters`` fixes the rest.
    A value there may be an expression in ``ec.t`` and in new parameters: with
    ``{"beta": ec.schedule({0: b1, tau: b2})}``, each of b1, b2 and the change point tau may be free.

    For several series, ``cases`` is a DataFrame, and ``observe`` maps its columns to what they count.
    ``reporting``, ``background``, ``period`` and ``dated`` may then be such mappings too, in which a
    column left out has the default. Each series has a dispersion, or a size of error, of its own.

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
    formulas, starts = formulas_in(parameters), by_name(initial, "initial")
    for name, value in starts.items():
        if not isinstance(value, sp.Basic) and np.ndim(value):
            raise ValueError(f"initial[{name!r}] must be a single number or an expression, not an array.")
    observations, written = _observations(model, observe, reporting, background, formulas)
    flows = {key: isinstance(one.observed, Flow) for key, one in observations.items()}
    reports = read_reports(cases, flows, start, period, dated)

    taken = [*structure(model).parameter_names, *extra_parameters(model, starts, history, order)]
    inside = [
        name for name in names_in(formulas.values()) if name not in ("t", *structure(model).state_names)
    ]
    run_formulas = {name: formulas[name] for name in taken if name in formulas}
    inside_run = [name for name in names_in(run_formulas.values()) if name in inside]
    run_names = [name for name in dict.fromkeys([*taken, *inside_run]) if name not in formulas]
    names = list(dict.fromkeys([*taken, *written, *inside]))
    given = by_name(parameters, "parameters")
    check_known(given, names, "parameters", "parameter")
    fixed = scalars({name: value for name, value in given.items() if name not in formulas}, names)
    box = _box(free, _switches([*model.equations.values(), *run_formulas.values()]))
    check_known(box.names, names, "free", "parameter")
    if both := [name for name in box.names if name in given]:
        raise ValueError(f"{both[0]!r} is in both free and parameters. Leave it out of one.")
    check_complete([*given, *box.names], names, "free or parameters")

    options = {"history": history, "order": order, "step": step}
    series = list(observations.values())
    objective = Objective(model, reports, series, box, fixed, run_names, run_formulas, starts, options)
    misfit = _loss(loss, reports, len(box.names))
    if guess is None:
        estimate = global_search(objective, misfit, seed)
    else:
        estimate = polish(objective, misfit, descend(objective, misfit, _guess(by_name(guess, "guess"), box)))
        if estimate.loss == WORST:
            raise objective.first_failure or ValueError("The loss overflows at the guess.")
    doubts = _doubts(objective, estimate)
    for doubt in doubts:
        warn(doubt)
    return Fit(objective, misfit, estimate, doubts)


def _box(free: Values, switches: list[str]) -> Box:
    bounds = {name: numbers(pair, f"free[{name!r}]") for name, pair in by_name(free, "free").items()}
    if not 0 < len(bounds) <= MAX_FREE:
        raise ValueError(f"free must give the bounds of from 1 to {MAX_FREE} parameters.")
    for name, pair in bounds.items():
        if pair.shape != (2,) or pair[0] >= pair[1]:
            raise ValueError(f"free[{name!r}] must be a pair (low, high) with low < high.")
    low, high = np.transpose(list(bounds.values()))
    return Box(tuple(bounds), low, high, np.isin(list(bounds), switches))


def _guess(guess: dict[str, Any], box: Box) -> Array:
    check_complete(guess, box.names, "guess")
    for name, low, high in zip(box.names, box.low, box.high, strict=True):
        if not low <= number(guess[name], f"guess[{name!r}]") <= high:
            raise ValueError(f"guess[{name!r}] must lie within the bounds ({low:g}, {high:g}).")
    return box.unit(np.array([float(guess[name]) for name in box.names]))


def _switches(rates: list[sp.Expr]) -> list[str]:
    """The symbols that say when a rate jumps or bends."""
    kinds = (Relational, sp.Heaviside, sp.sign, sp.Abs, sp.Max, sp.Min)
    parts = (part for rate in rates if rate.has(t) for part in rate.atoms(*kinds))
    sums = (term for part in parts for term in (part, *part.atoms(sp.Add)) if t in term.args)
    return names_in(sums)


def _observations(
    model: Model, observe: Any, reporting: Any, background: Any, formulas: Mapping[str, sp.Expr]
) -> tuple[dict[Hashable, Observation], list[str]]:
    """What each series reports, by its key or for a lone one by None, and the parameters that this names."""
    written: list[str] = []

    def term(value: Any, argument: str) -> sp.Expr:
        given = sp.Symbol(value) if isinstance(value, str) else expression(value, argument)
        written.extend(names_in([given]))
        found = substitute(given, formulas)
        if others := {"t", *structure(model).state_names}.intersection(names_in([found])):
            raise ValueError(
                f"{argument} may depend on constant parameters, and {others.pop()!r} is not one."
            )
        if found.is_negative:
            raise ValueError(f"{argument} must not be negative.")
        return found

    observed = observe if isinstance(observe, Mapping) else {None: observe}
    if not observed:
        raise ValueError("observe must map at least one column of cases to a compartment or a flow.")
    shares = for_each(reporting, observed, "reporting", default=1)
    floors = for_each(background, observed, "background", default=0)
    observations = {}
    for (key, what), share, floor in zip(observed.items(), shares, floors, strict=True):
        if isinstance(what, Flow):
            check_flow(model, what)
        else:
            what = structure(model).state(what, "observe")
        observations[key] = Observation(what, term(share, "reporting"), term(floor, "background"))
    return observations, written


def _loss(name: str, reports: Reports, free: int) -> Loss:
    """The loss for the reports that are not missing, if they are enough and of its kind."""
    table = pd.DataFrame(reports.cases)
    loss = Loss(name, table.to_numpy().T[reports.seen], reports.seen.sum(axis=1))
    if len(loss.counts) < free:
        raise ValueError(
            f"cases has {len(loss.counts)} reports that are not NaN, too few for {free} parameters."
        )
    for key, series in table.items():
        what = "cases" if reports.cases.ndim == 1 else f"cases[{key!r}]"
        if not series.count():
            raise ValueError(f"{what} is NaN throughout. Leave it out of observe.")
        if loss.of_counts and series.min() < 0:
            raise ValueError(
                f"{what} is negative at {series.idxmin()}, which the {name} loss cannot explain."
            )
        if not loss.of_counts and len(loss.sizes) > 1 and (series.count() <= free or not series.any()):
            raise ValueError(
                f"{what} has too few reports, or only zeros, to tell the size of its errors, by which the "
                f'{name} loss weighs each series. Use loss="poisson" or "negative_binomial".'
            )
    return loss


def _doubts(objective: Objective, estimate: Estimate) -> list[str]:
    box, unit, doubts = objective.box, estimate.unit, []
    if objective.failures:
        doubts.append(
            f"{objective.failures} trial runs failed, and were left out. The first: {objective.first_failure}"
        )
    table, curves = pd.DataFrame(objective.reports.cases), objective.predict(unit[None])
    if not curves.any() and table.any(axis=None):
        doubts.append("The fitted curve is 0 throughout. Is anybody infected in initial?")
    for (_, series), observation in zip(table.items(), objective.observations, strict=True):
        rises = np.diff(series.dropna())
        levels_off = len(rises) > 10 and rises.min() >= 0 and 10 * rises[-2:].max() < rises.max()
        if isinstance(observation.observed, Flow) and levels_off and (rises > 0).sum() > 5:
            doubts.append(
                "The reports never fall, and end level, as a running total does. A flow is fitted to new "
                "cases: give cases.diff(), or read the file with cumulative=True."
            )
    nearest = box.values(unit.round())
    if ends := [f"{box.names[i]} = {nearest[i]:g}" for i in np.flatnonzero(box.on_bound(unit))]:
        doubts.append(
            f"The estimate lies on a bound: {', '.join(ends)}. The best value may be outside the range "
            "given in free, or the data may not determine it."
        )
    return doubts
