"""Rates that vary smoothly with time, by thinning.

Events are proposed at a rate that is above the true total all along a leg, and one proposed at time t is
kept with the probability true total / proposed rate. Those kept then come at exactly the true rates.
"""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import sympy as sp

from ..._inputs import Array
from ...model._codegen import arrays_function
from ...model._model import Model
from ...model._structure import structure
from ._jumps import BLOCK, Swarm, guarded
from ._legs import NOW, is_smooth

SAMPLES = 1025  # of each function of time on a leg
HEADROOM = 1.02  # for peaks between the samples
MAX_CORNERS = 4  # functions of time in one rate, for which every mix of least and greatest is tried


class ThinnedSwarm(Swarm):
    """Runs of a model that has the parameter NOW for time, up to the times ``stop``."""

    def __init__(
        self, model: Model, parameters: Array, initial: Array, start: Array, random: Any, stop: Array
    ):
        super().__init__(model, parameters, initial, start, random)
        self.now, self.signed = model.parameters.index(NOW), True
        curves, self.ceiling = structure(model).cached("ceiling", lambda: _ceiling(model))
        kinds, kind = np.unique(np.column_stack([parameters, start, stop]), axis=0, return_inverse=True)
        *values, first, last = kinds.T
        values[self.now] = times = first + (last - first) * np.linspace(1e-9, 1 - 1e-9, SAMPLES)[:, None]
        samples = np.real(curves(values))
        limits = np.vstack([samples.min(axis=1), samples.max(axis=1), times[-1]])
        self.limits = limits[:, kind.ravel()]

    def draw(self) -> tuple[Any, Array]:
        flows, runs = self.counts.shape
        tally = np.zeros((BLOCK + 1, flows, runs), dtype=np.uint8)
        picks, clocks = self.random.random((BLOCK, runs)), self.random.standard_exponential((BLOCK, runs))
        self.seen, self.tops = np.empty((flows, BLOCK, runs)), np.empty((BLOCK, runs))
        state, clock, chain, moving = self.state.copy(), self.clock, self.chain, list(self.parameters)
        for k, rates in enumerate(self.seen.swapaxes(0, 1)):
            self.tops[k] = top = HEADROOM * np.abs(self.ceiling(state, self.parameters, self.limits[:-1])[0])
            clocks[k] = clock = clock + clocks[k] / top
            moving[self.now] = np.fmin(clock, self.limits[-1])
            for j, constant in enumerate(chain.constants(moving)):
                rates[j] = constant
            for row, factor in zip(rates, chain.factors(state, moving), strict=True):
                row *= factor
            event = np.diff(picks[k] * top < rates.cumsum(axis=0), axis=0, prepend=False)
            tally[k + 1] = tally[k] + event
            state += chain.change @ event
        return tally, clocks

    def rates(self, path: Array) -> dict[int, Array]:
        return dict(enumerate(self.seen))

    def faults(self, path: Array) -> list[tuple[Any, int, str]]:
        missed = ~np.isfinite(self.tops) | (self.seen.sum(axis=0) > self.tops)
        flow = next(j for j, flow in enumerate(self.model.flows) if is_smooth(flow.rate, self.model, NOW))
        return [*super().faults(path), (missed, flow, "peaks too sharply in time to be bounded")]


def _ceiling(model: Model) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """The rates' functions of time, and a bound on the total rate from their least and greatest values."""

    def curves_in(part: sp.Basic) -> list[sp.Expr]:
        if isinstance(part, sp.Expr) and not part.has(*model.states):
            return [part] if is_smooth(part, model, NOW) else []
        return list(dict.fromkeys(curve for argument in part.args for curve in curves_in(argument)))

    ends = {curve: (sp.Dummy(), sp.Dummy()) for flow in model.flows for curve in curves_in(flow.rate)}
    total = []
    for flow in model.flows:
        own = curves_in(flow.rate)
        pairs = [ends[curve] for curve in own]
        corners = product(*pairs) if len(own) <= MAX_CORNERS else zip(*pairs, strict=True)
        rates = [guarded(flow.rate.xreplace(dict(zip(own, x, strict=True))), model) for x in corners]
        total.append(sp.Max(*rates, evaluate=False))
    limits = [end for side in zip(*ends.values(), strict=True) for end in side]
    return (
        arrays_function([model.parameters], list(ends)),
        arrays_function([model.states, model.parameters, limits], [sp.Add(*total)]),
    )
