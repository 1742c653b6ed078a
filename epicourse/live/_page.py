"""A live figure as HTML: a still picture, and the JavaScript from which js/figure.js replaces it."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np
import sympy as sp

from ..model._delays import Lag, Past, past_terms
from ..model._structure import structure
from ..model._symbols import t
from ..solvers._switches import _conditions
from ._figure import Figure
from ._javascript import HELPERS, Names, array, javascript


def html(figure: Figure, still: str) -> str:
    waiting = (
        f"(globalThis.epicourseFigures ??= []).push([document.currentScript.parentElement, {code(figure)}])"
    )
    return f'<div class="live mathjax_ignore">{still}<script>{waiting}</script></div>'


def code(figure: Figure) -> str:
    """A function from the page's modules to a Figure, as js/scene.js describes it."""
    sliders: Names = {f"slider {slider.name}": f"v[{i}]" for i, slider in enumerate(figure.sliders)}
    states = structure(figure.model).state_names
    scenarios = []
    for scenario in figure.scenarios:
        values = [array(map(scenario.values.get, group), sliders) for group in (figure.parameters, states)]
        pens = {"pens": [pen and asdict(pen) for pen in scenario.pens], "orbit": asdict(scenario.orbit)}
        scenarios.append(f"{{bind: (v) => bind({', '.join(values)}), ...{_json(pens)}}}")
    start, end, count = figure.times[0], figure.times[-1], len(figure.times)
    even = np.allclose(figure.times, np.linspace(start, end, count), rtol=0, atol=1e-12 * (end - start))
    times = f"linspace({start}, {end}, {count})" if even else _json(figure.times.tolist())
    plain = {
        name: getattr(figure, name)
        for name in ("alt", "states", "runs", "log", "loglog", "ylim", "xlabel", "ylabel")
    }
    plain |= {name: [asdict(part) for part in getattr(figure, name)] for name in ("sliders", "data")}
    plain |= {"readouts": list(figure.readouts), "marks": list(figure.marks)}
    plain["phase"] = figure.phase and {"states": list(figure.phase), "limits": list(figure.phase.values())}
    return (
        f"({{linspace, {', '.join(HELPERS)}}}) => {{\nconst bind = {_bind(figure)};\n"
        f"return {{times: {times}, scenarios: [{', '.join(scenarios)}], ...{_json(plain)}}};\n}}"
    )


def _bind(figure: Figure) -> str:
    """A function from the parameters and initial values to a Bound."""
    model, states = figure.model, structure(figure.model).state_names
    terms = past_terms(model.equations.values())
    names: dict[str | sp.Basic, str] = {t.name: "t"}
    names |= {name: f"p[{i}]" for i, name in enumerate(figure.parameters)}
    names |= {name: f"x[{i}]" for i, name in enumerate(states)}
    names |= {term: f"z[{i}]" for i, term in enumerate(terms)}
    switches, levels = (sorted(found, key=sp.default_sort_key) for found in _conditions(model))
    problem = {
        "states": _json(states),
        "initial": "initial",
        "compartments": _json(bool(model.flows)),
        "rates": f"(t, x, z) => {array(model.equations.values(), names)}",
        "switches": array(switches, names),
        "levels": f"[{', '.join(f'(t) => {javascript(level, names)}' for level in levels)}]",
        "delays": f"[{', '.join(_delay(term, names) for term in terms)}]",
    }
    if figure.history:
        given = {name: javascript(past, names) for name, past in figure.history.items()}
        problem["history"] = (
            f"(t) => [{', '.join(given.get(x, f'initial[{i}]') for i, x in enumerate(states))}]"
        )
    if figure.orders:
        problem["orders"] = array(figure.orders, names)
    if figure.runs:
        index = {state: i for i, state in enumerate(model.states)} | {None: -1}
        problem["flows"] = _json([[index[flow.source], index[flow.target]] for flow in model.flows])
        problem["steady"] = _json(not any(flow.rate.has(t) for flow in model.flows))
        problem["flowRates"] = f"(t, x) => {array((flow.rate for flow in model.flows), names)}"
    marks = [
        f"{{point: {array(m.point, names)}, span: {array(m.span, names)}}}" for m in figure.marks.values()
    ]
    bound = {
        "problem": _object(problem),
        "curves": f"(t, x) => {array(figure.curves, names)}",
        "readouts": f"(t, x) => {array(figure.readouts.values(), names)}",
        "marks": f"[{', '.join(marks)}]",
    }
    return f"(p, initial) => ({_object(bound)})"


def _delay(term: Past, names: Names) -> str:
    inside = f"(t, x) => {javascript(term.args[0], names)}"
    if isinstance(term, Lag):
        return _object({"inside": inside, "lag": javascript(term.args[1], names)})
    _, weight, low, high = term.args
    kernel = javascript(weight.expr, {**names, weight.variables[0].name: "s"})
    window = _object({"kernel": f"(s) => {kernel}", "end": javascript(high, names)})
    return _object({"inside": inside, "lag": javascript(low, names), "window": window})


def _object(fields: dict[str, str]) -> str:
    return "{" + ", ".join(f"{name}: {value}" for name, value in fields.items()) + "}"


def _json(value: Any) -> str:
    """With < escaped, no label can end the script."""
    return json.dumps(value).replace("<", r"\u003c")
