"""A live figure, checked: the one description from which the page, the widgets and the still are made."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from .._inputs import (
    Array,
    Values,
    by_name,
    check_complete,
    check_known,
    expression,
    name_of,
    names_in,
    numbers,
    substitute,
)
from ..model._delays import is_delayed
from ..model._model import Model, check_model
from ..model._structure import structure
from ..model._symbols import t
from ._looks import Pen, Points, curve_pens, points, scenario_pens, symbol_label
from ._sliders import MAX_SLIDERS, Formulas, Slider, changes_of, formulas, make_slider, resolve, settle

MAX_STATES = 100  # as in js/integrate.js
MIN_ORDER = 0.05  # as in js/radau.js
MAX_TIMES = 10_000
MAX_RUNS = 200
FEW_TIMES = 100  # would show as corners, so an even grid is drawn instead

Range = tuple[float, float]


@dataclass(frozen=True)
class Scenario:
    values: Formulas  # each parameter and initial value, in symbols named "slider NAME"
    pens: list[Pen | None]
    orbit: Pen


@dataclass(frozen=True)
class Mark:
    point: list[sp.Expr]  # NaN for a state that is not given
    span: list[sp.Expr]  # two times, or NaN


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
    times, ends = _times(times), by_name(given["sliders"], "sliders")
    if len(ends) > MAX_SLIDERS:
        raise ValueError(f"sliders: the limit is {MAX_SLIDERS}, and there are {len(ends)}.")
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
    varying = _varying(constants, states)
    if moved := {name: varying[name] for name in structure(model).parameter_names if name in varying}:
        model = model.subs(moved)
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

    curves = {text: formula(curve, "show") for text, curve in _shown(given["show"], states).items()}
    phase = _phase(given["phase"], states)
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
        runs=_runs(given["runs"], order),
        sliders=sliders,
        scenarios=[
            Scenario(resolve(values, change, list(ends)), *scenario_pens(pens, [c[0] for c in changes], i))
            for i, (_, change) in enumerate(changes)
        ],
        curves=list(curves.values()),
        readouts={text: formula(x, "readouts") for text, x in by_name(given["readouts"], "readouts").items()},
        marks={
            text: _mark(mark, states, lambda x: formula(x, "marks", constants))
            for text, mark in by_name(given["marks"], "marks").items()
        },
        data=points(given["data"], times[0], pens),
        states=[labels[x] if x in labels and x not in ends else symbol_label(x) for x in states],
        phase=phase,
        log=bool(given["log"]),
        ylim=_range(given["ylim"], "ylim", given["log"]),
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


def _varying(parameters: Formulas, states: Collection[str]) -> Formulas:
    """The parameters that depend on time, directly or through others, written without one another."""
    check_known(names_in(parameters.values()), [*parameters, t.name], "parameters", "parameter")
    settled = settle(parameters)
    return settle({name: value for name, value in parameters.items() if t.name in names_in([settled[name]])})


def _times(times: Any) -> Array:
    if hasattr(times, "__len__") and len(times) > MAX_TIMES:
        raise ValueError(f"times: a live figure draws at most {MAX_TIMES:,} times, not {len(times):,}.")
    array = numbers(times, "times")
    if array.ndim != 1 or len(array) < 2 or not (np.diff(array) > 0).all():
        raise ValueError("times must list at least two times, strictly increasing.")
    return np.linspace(array[0], array[-1], 501) if len(array) < FEW_TIMES else array


def _shown(show: Any, states: Collection[str]) -> dict[str, Any]:
    if isinstance(show, Mapping):
        return by_name(show, "show")
    listed = states if show is None else show if isinstance(show, list | tuple) else [show]
    return {symbol_label(str(x)) if isinstance(x, str | sp.Symbol) else str(x): x for x in listed}


def _phase(phase: Any, states: tuple[str, ...]) -> dict[int, Range | None] | None:
    if phase is None:
        return None
    names = [name_of(x, "phase") for x in phase] if isinstance(phase, Mapping | list | tuple) else []
    if len(names) != 2 or names[0] == names[1]:
        raise ValueError(
            'phase must name two states, as ("S", "I") or, with limits, {"S": (0, 1), "I": None}.'
        )
    check_known(names, states, "phase", "state")
    limits = by_name(phase, "phase") if isinstance(phase, Mapping) else {}
    return {states.index(name): _range(limits.get(name), f"phase[{name!r}]") for name in names}


def _range(limits: Any, what: str, log: bool = False) -> Range | None:
    if limits is None:
        return None
    pair = numbers(limits, what)
    if pair.shape != (2,) or not pair[0] < pair[1] or (log and pair[0] <= 0):
        raise ValueError(f"{what} must be (low, high) with low < high, and on a log axis low > 0.")
    return float(pair[0]), float(pair[1])


def _runs(runs: Any, order: Any) -> int:
    if runs is None:
        return 0
    if not isinstance(runs, int | np.integer) or isinstance(runs, bool) or not 1 <= runs <= MAX_RUNS:
        raise ValueError(f"runs must be an integer from 1 to {MAX_RUNS}, not {runs!r}.")
    if order is not None:
        raise ValueError("Give runs or order, not both: a random run has no fractional order.")
    return int(runs)


def _mark(mark: Values, states: tuple[str, ...], formula: Any) -> Mark:
    given = by_name(mark, "each of marks")
    check_known(given, [*states, t.name], "marks", "state")
    when = given.get(t.name)
    span = list(when) if isinstance(when, list | tuple) else [when, when]
    if len(span) != 2:
        raise ValueError("marks: t must be one time, or a pair of them.")
    return Mark(
        [formula(given[name]) if name in given else sp.nan for name in states],
        [sp.nan if time is None else formula(time) for time in span],
    )
