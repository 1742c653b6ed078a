"""Rates that are piecewise constant in time, cut into legs on which they do not depend on time at all.

An exponential wait has no memory. So a stochastic run stays exact if it drops the event that would cross
the end of a leg, and starts afresh there with the new rates.
"""

from dataclasses import dataclass, replace

import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from ..._inputs import Array
from ...model._flow import Flow
from ...model._model import Model
from ...model._structure import structure
from ...model._symbols import t
from .._switches import switch_times

MAX_SWITCHES = 5_000
NOW = sp.Symbol("time within the leg")


@dataclass(frozen=True)
class Legs:
    """A model with the parameter NOW in place of t, and a model that holds only its steps in time."""

    frozen: Model
    steps: Model | None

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
        most = max(map(len, rows))
        return np.array([[start, *row, *[end] * (most + 1 - len(row))] for row in rows])[kind.ravel()]

    def parameters(self, parameters: Array, start: Array, stop: Array) -> Array:
        """The frozen model's parameters on a leg."""
        if self.steps is None:
            return parameters
        inside = start + (stop - start) / np.exp(1)  # not a round time, which a condition might single out
        return np.insert(parameters, self.frozen.parameters.index(NOW), inside, axis=1)


def make_legs(model: Model) -> Legs:
    """Find the steps in a model's rates, and refuse any other dependence on time."""

    def steps_in(part: sp.Basic, flow: Flow) -> list[sp.Expr]:
        if part == t:
            raise ValueError(
                f"model: the flow {flow} depends on time other than by steps at fixed times. Gillespie's "
                "method is exact only for rates that stay constant between events and such steps. Write it "
                "with Piecewise, Heaviside or floor in t, and keep states out of any comparison with t."
            )
        if part.has(t) and not part.has(*model.states):
            if isinstance(part, Relational):
                return [sp.sign(part.lhs - part.rhs)]
            if isinstance(part, sp.Heaviside | sp.sign | sp.floor | sp.ceiling):
                return [part]
        return [step for argument in part.args for step in steps_in(argument, flow)]

    steps = [step for flow in model.flows for step in steps_in(flow.rate, flow)]
    if not steps:
        return Legs(model, None)
    flows = [replace(flow, rate=flow.rate.xreplace({t: NOW})) for flow in model.flows]
    return Legs(
        Model(flows, states=model.states),
        Model.from_equations({f"step number {i}": step for i, step in enumerate(steps)}),
    )
