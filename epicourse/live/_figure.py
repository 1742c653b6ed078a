"""A live figure, checked: the one description from which the page, the widgets and the still are made."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from .._inputs import (
    Array,
    Values,
    by_name,
    check_complete,
    check_known,
    expression,
    names_in,
    substitute,
)
from ..model._delays import is_delayed
from ..model._model import Model, check_model
from ..model._structure import structure
from ..model._symbols import t
from ..solvers._varying import formulas_in, put_in
from ._looks import Pen, Points, curve_pens, points, scenario_pens, symbol_label
from ._options import Mark, Range, as_loglog, as_mark, as_phase, as_range, as_runs, as_shown, as_times
from ._sliders import MAX_SLIDERS, Formulas, Slider, changes_of, formulas, make_slider, resolve, settle

MAX_STATES = 100  # as in js/integrate.js
MIN_ORDER = 0.05  # as in js/radau.js


@dataclass(frozen=True)
class Scenario:
    values: Formulas  # each parameter and initial value, in symbols named "slider NAME"
    pens: list[Pen | None]
    orbit: Pen


@dataclass(frozen=True)
class Figure:
    """Its formulas are in the states, t and ``parameters``."""

    model: Model
    parameters: list[str]
    times: Array
    history: Formulas
    orders: list[sp.Expr] | None
    runs: int
    sliders: list[Slider]
    scenarios: list[Scenario]
    curves: list[sp.Expr]
    readouts: Formulas
    marks: dict[str, Mark]
    data: list[Points]
    states: list[str]  # their labels
    phase: dict[int, Range | None] | None  # two states, with their limits
    log: bool
    loglog: bool  # whether the horizontal axis is logarithmic when the vertical one is
    ylim: Range | None
    xlabel: str
    ylabel: str
    alt: str


def make_figure(model: Model, parameters: Values | None, initial: Values, times: Any, **given: Any) -> Figure:
    """Check the arguments of live. What simulate checks is left to the first run."""
    check_model(model)
    states = structure(model).state_names
    if len(states) > MAX_STATES:
        raise ValueError(f"A live figure has at most {MAX_STATES} states, not {len(states)}. Use ec.explore.")
    times, ends = as_times(times), by_name(given["sliders"], "sliders")
    if len(ends) > MAX_SLIDERS:
        raise ValueError(f"sliders: the limit is {MAX_SLIDERS}, and there are {len(ends)}.")
    formulas_in(parameters)  # refuses functions, and values given in terms of themselves
    constants, start = formulas(parameters, "parameters"), formulas(initial, "initial")
    if not constants.keys() >= set(needed := structure(model).parameter_names):
        check_known(
            constants, [*needed, *names_in([*constants.values(), *start.values()])], "parameters", "parameter"
        )
        check_complete(constants, needed, "parameters")
    check_known(start, states, "initial", "state")
    if clash := constants.keys() & {*states, t.name}:
        raise ValueError(f"parameters: {clash.pop()!r} is a state or the time, and not a parameter.")
    meanings, order = model.meanings, given["order"]
    varying = _varying(constants)
    if moved := {name: varying[name] for name in structure(model).parameter_names if name in varying}:
        model, *_ = put_in(model, moved)
    if clash := varying.keys() & ends.keys():
        raise ValueError(f"sliders: {clash.pop()!r} changes with time. Slide a parameter in its formula.")
    constants = {name: value for name, value in constants.items() if name not in varying}
    if order is not None and not isinstance(order, Mapping):
        if not names_in([order]) and "order" not in constants:  # so that it can have a slider
            constants["order"], order = expression(order, "order"), sp.Symbol("order")
        order = dict.fromkeys(states, order)
    check_known(names_in(start.values()), constants, "initial", "constant parameter")
    values = constants | {name: start.get(name, sp.S.Zero) for name in states}
    check_known(ends, values, "sliders", "parameter or state")
    labels = {name: str(label) for name, label in by_name(given["labels"], "labels").items()}
    check_known(labels, values, "labels", "parameter or state")

    def formula(value: Any, what: str, known: Collection[str] = (*values, t.name)) -> sp.Expr:
        expr = sp.Symbol(value) if isinstance(value, str) else expression(value, what)
        expr = substitute(expr, varying)
        check_known(names_in([expr]), known, what, "symbol")
        if is_delayed(expr):
            raise ValueError(f"{what} cannot look into the past. Give the model a state for that quantity.")
        return expr

    def label(name: str) -> str:
        usual = f"initial {symbol_label(name)}" if name in states else symbol_label(name)
        if name in meanings and name not in states:
            usual = f"{meanings[name]} {usual}"
        return labels.get(name, usual)

    curves = {text: formula(curve, "show") for text, curve in as_shown(given["show"], states).items()}
    loglog = as_loglog(given["log"], times if curves else None)
    phase = as_phase(given["phase"], states, (loglog, bool(given["log"])))
    if not curves and not phase:
        raise ValueError("show is empty and there is no phase, so there is nothing to draw.")
    pens, changes = curve_pens(curves, states), changes_of(given["scenarios"])
    history = formulas(given["history"], "history")
    orders = formulas(order, "order")
    check_known(orders, states, "order", "state")
    sliders = [make_slider(name, ends[name], values[name], label(name)) for name in ends]
    figure = Figure(
        model=model,
        parameters=list(constants),
        times=times,
        history={name: formula(past, "history", [*constants, t.name]) for name, past in history.items()},
        orders=None if order is None else [formula(orders.get(x, 1), "order", constants) for x in states],
        runs=as_runs(given["runs"], order),
        sliders=sliders,
        scenarios=[
            Scenario(resolve(values, change, list(ends)), *scenario_pens(pens, [c[0] for c in changes], i))
            for i, (_, change) in enumerate(changes)
        ],
        curves=list(curves.values()),
        readouts={text: formula(x, "readouts") for text, x in by_name(given["readouts"], "readouts").items()},
        marks={
            text: as_mark(mark, states, lambda x: formula(x, "marks", constants))
            for text, mark in by_name(given["marks"], "marks").items()
        },
        data=points(given["data"], times[0], pens),
        states=[labels[x] if x in labels and x not in ends else symbol_label(x) for x in states],
        phase=phase,
        log=bool(given["log"]),
        loglog=loglog,
        ylim=as_range(given["ylim"], "ylim", given["log"]),
        xlabel=str(given["xlabel"]),
        ylabel=("people" if model.flows else "value") if given["ylabel"] is None else str(given["ylabel"]),
        alt=given["alt"] or f"A figure that changes with {', '.join(s.label for s in sliders) or 'nothing'}.",
    )
    _check_sliders(figure)
    return figure


def _check_sliders(figure: Figure) -> None:
    """Refuse a slider that would do nothing, and an order that the page's solver does not reach."""
    marked = [part for mark in figure.marks.values() for part in (*mark.point, *mark.span)]
    parts = [*figure.model.parameters, *figure.model.states, *figure.history.values(), *(figure.orders or [])]
    used = names_in([*parts, *figure.curves, *figure.readouts.values(), *marked])
    felt = names_in(scenario.values.get(name) for scenario in figure.scenarios for name in used)
    orders = [substitute(order, figure.scenarios[0].values) for order in figure.orders or []]
    for slider in figure.sliders:
        if (name := f"slider {slider.name}") not in felt:
            raise ValueError(f"sliders: nothing depends on {slider.name!r}.")
        if sp.Symbol(name) in orders and not MIN_ORDER <= slider.low < slider.high <= 1:
            raise ValueError(f"sliders[{slider.name!r}] is an order, and must lie between {MIN_ORDER} and 1.")


def _varying(parameters: Formulas) -> Formulas:
    """The parameters that depend on time, directly or through others, written without one another."""
    check_known(names_in(parameters.values()), [*parameters, t.name], "parameters", "parameter")
    settled = settle(parameters)
    return settle({name: value for name, value in parameters.items() if t.name in names_in([settled[name]])})
