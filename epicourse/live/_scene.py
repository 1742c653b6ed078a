"""A live figure's numbers for one position of its sliders, by the package's own solvers."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from .._inputs import Array, names_in
from ..model._codegen import array_function
from ..model._structure import structure
from ..model._symbols import t
from ..solvers._simulate import simulate
from ..solvers._stochastic import gillespie
from ._figure import Figure


@dataclass(frozen=True)
class Path:
    scenario: int
    random: bool
    states: Array  # (states, times)
    curves: Array  # (curves, times)


@dataclass(frozen=True)
class Scene:
    """As in js/scene.js."""

    paths: list[Path]
    readouts: Array
    points: list[Array]  # for each mark
    spans: list[Array]
    levels: list[Array]


def compute(figure: Figure, sliders: Sequence[float], seed: int = 1, rtol: float | None = None) -> Scene:
    model, times = figure.model, figure.times
    names = structure(model).state_names
    position = {f"slider {s.name}": value for s, value in zip(figure.sliders, sliders, strict=True)}
    used = {*structure(model).parameter_names, *names_in(figure.history.values())} - {t.name}
    paths, settings = [], []
    for index, scenario in enumerate(figure.scenarios):
        values = dict(zip(scenario.values, _numbers(scenario.values.values(), position), strict=True))
        parameters, initial = {name: values[name] for name in used}, {name: values[name] for name in names}
        order = figure.orders and dict(zip(names, _numbers(figure.orders, values), strict=True))
        run = simulate(model, parameters, initial, times, history=figure.history, order=order, rtol=rtol)
        runs = [np.array([run[name] for name in names])]
        if figure.runs:
            people = {name: np.floor(value + 0.5) for name, value in initial.items()}
            batch = gillespie(model, parameters, people, times, runs=figure.runs, seed=seed + index)
            runs = [*np.stack([batch[name] for name in names], axis=1), *runs]
        for k, states in enumerate(runs):
            along = values | dict(zip(names, states, strict=True)) | {t.name: times}
            paths.append(Path(index, k < figure.runs, states, _numbers(figure.curves, along, times.shape)))
        settings.append(values)

    def at(expressions: Iterable[sp.Expr], state: Iterable[float], time: float = np.nan) -> Array:
        return _numbers(expressions, settings[0] | dict(zip(names, state, strict=True)) | {t.name: time})

    ends = [at(figure.readouts.values(), path.states[:, -1], times[-1]) for path in paths[: figure.runs or 1]]
    points = [_numbers(mark.point, settings[0]) for mark in figure.marks.values()]
    spans = [_numbers(mark.span, settings[0]) for mark in figure.marks.values()]
    stateless = ~np.isnan(at(figure.curves, [np.nan] * len(names)))
    levels = [np.where(stateless, np.nan, at(figure.curves, point)) for point in points]
    return Scene(paths, np.mean(ends, axis=0), points, spans, levels)


def _numbers(expressions: Iterable[sp.Expr], values: Mapping[str, Any], shape: tuple[int, ...] = ()) -> Array:
    """A row for each expression. What is not real is NaN."""
    with np.errstate(all="ignore"):
        found = [np.asarray(array_function(expr)(values), dtype=complex) for expr in expressions]
    rows = [np.broadcast_to(np.where(row.imag == 0, row.real, np.nan), shape) for row in found]
    return np.reshape(rows, (len(rows), *shape))
