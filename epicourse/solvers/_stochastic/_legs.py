"""Rates that depend on time, cut into legs on which they have no steps.

An exponential wait has no memory. So a stochastic run stays exact if it drops the event that would cross
the end of a leg, and starts afresh there with the new rates.
"""

from dataclasses import dataclass, replace

import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from ..._inputs import Array
from ...model._model import Model
from ...model._structure import structure
from ...model._symbols import t
from .._switches import switch_times

MAX_SWITCHES = 5_000
SMOOTH_LEGS = 32  # so that a bound on the rates over one leg is close
NOW = sp.Symbol("time within the leg")


@dataclass(frozen=True)
class Legs:
    """A model with the parameter NOW in place of t, and a model that holds only its steps in time."""

    frozen: Model
    steps: Model | None
    smooth: bool  # whether the rates still vary within a leg

    def edges(self, names: tuple[str, ...], parameters: Array, start: float, end: float) -> Array:
        """The ends of the legs, a row for each run. A run with fewer legs than others repeats ``end``."""
        if self.steps is None:
            return np.tile([start, end], (len(parameters), 1))
        used = structure(self.steps).parameter_names
        kinds, kind = np.unique(parameters[:, [names.index(x) for x in used]], axis=0, return_inverse=True)
        rows = []
        for values in kinds:
            rows.append(switch_times(self.steps, dict(zip(used, values, strict=True)), start, end))
            if len(rows[-1]) > MAX_SWITCHES:
                raise ValueError(f"model: the rates may jump at most {MAX_SWITCHES:,} times in a run.")
            if self.smooth:
                rows[-1] = np.union1d(rows[-1], np.linspace(start, end, SMOOTH_LEGS + 1)[1:-1]).tolist()
        most = max(map(len, rows))
        return np.array([[start, *row, *[end] * (most + 1 - len(row))] for row in rows])[kind.ravel()]

    def parameters(self, parameters: Array, start: Array, stop: Array) -> Array:
        """The frozen model's parameters on a leg."""
        if self.steps is None:
            return parameters
        inside = start + (stop - start) / np.exp(1)  # not a round time, which a condition might single out
        return np.insert(parameters, self.frozen.parameters.index(NOW), inside, axis=1)


def make_legs(model: Model) -> Legs:
    """Find the steps in a model's rates, and whether they depend on time in any other way."""
    rates = [flow.rate for flow in model.flows]
    if not any(rate.has(t) for rate in rates):
        return Legs(model, None, False)
    parts = {part for rate in rates for part in sp.preorder_traversal(rate) if _is_step(part, model, t)}
    steps = [sp.sign(part.lhs - part.rhs) if isinstance(part, Relational) else part for part in parts]
    flows = [replace(flow, rate=flow.rate.xreplace({t: NOW})) for flow in model.flows]
    return Legs(
        Model(flows, states=model.states),
        Model.from_equations({f"step number {i}": step for i, step in enumerate([0, *steps])}),
        any(is_smooth(rate, model, t) for rate in rates),
    )


def is_smooth(part: sp.Basic, model: Model, time: sp.Symbol) -> bool:
    """Whether an expression depends on time other than by steps at fixed times."""
    inner = () if _is_step(part, model, time) else part.args
    return part == time or any(is_smooth(argument, model, time) for argument in inner)


def _is_step(part: sp.Basic, model: Model, time: sp.Symbol) -> bool:
    jumps = isinstance(part, Relational | sp.Heaviside | sp.sign | sp.floor | sp.ceiling)
    return jumps and part.has(time) and not part.has(*model.states)
