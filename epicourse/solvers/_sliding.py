"""A rate that switches on a state can hold the solution on its threshold, pushed back from either side.

A solver would cross to and fro for ever. Filippov's solution instead mixes the two sides' rates in the
shares that keep it on the threshold, until one share runs out. A run that sticks is redone with that mix.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from ..model._codegen import array_function
from ..model._delays import is_delayed
from ..model._model import Model
from ..model._structure import structure
from ..model._symbols import t

STICKS = "the solution sticks on a threshold at which a rate jumps"


class Stuck(Exception):
    """The run has stalled where ``gap`` is 0. Within ``band`` of that, it counts as on the threshold."""

    def __init__(self, gap: sp.Expr, band: float) -> None:
        self.gap, self.band = gap, band


class _Upper(sp.Function):
    """The upper side's share, from the gap in bands and the gap's speeds below and above the threshold."""

    def _pythoncode(self, printer: sp.printing.str.StrPrinter) -> str:
        share = "1 if g > 1 else 0 if g < -1 or up <= 0 else 1 if down >= 0 else up / (up - down)"
        return f"(lambda g, up, down: {share})({', '.join(map(printer._print, self.args))})"


def thresholds(model: Model) -> dict[sp.Expr, list[sp.Basic]]:
    """For each expression in the states at whose zero a rate jumps, the conditions and steps that do so."""

    def find() -> dict[sp.Expr, list[sp.Basic]]:
        jumps = sp.Tuple(*model.equations.values()).atoms(Relational, sp.Heaviside, sp.sign)
        found: dict[sp.Expr, list[sp.Basic]] = {}
        for jump in sorted(jumps, key=str):
            if (gap := _gap(jump)).has(*model.states):
                found.setdefault(-gap if gap.could_extract_minus_sign() else gap, []).append(jump)
        return found

    return structure(model).cached("thresholds", find)


def stuck_at(
    model: Model, parameters: Iterable[float], time: float, state: Iterable[float], scale: float, share: float
) -> Stuck | None:
    """The threshold that a state is within ``share`` of, if any. One of 0 is judged by the states' scale."""
    values = dict(zip(structure(model).parameter_names, parameters, strict=True))
    values |= dict(zip(structure(model).state_names, state, strict=False)) | {t.name: time}
    for gap in thresholds(model):
        if is_delayed(gap):  # the past has settled the switch, and the solution cannot stick on it
            continue
        terms = [float(array_function(term)(values)) for term in sp.Add.make_args(gap)]
        size = max(map(abs, terms)) if len(terms) > 1 else 0.01 * scale
        if abs(sum(terms)) < share * size:
            return Stuck(gap, 0.1 * share * 10.0 ** np.ceil(np.log10(size)))
    return None


def sliding(model: Model, stuck: Stuck, pull: float) -> Model:
    """The model that has the mix near that threshold, and undoes any drift from it at the rate ``pull``."""
    gap, jumps = stuck.gap, thresholds(model)[stuck.gap]

    def side(rate: sp.Expr, sign: int) -> sp.Expr:
        return rate.xreplace({jump: _value(jump, sign if _gap(jump) == gap else -sign) for jump in jumps})

    def make() -> Model:
        real = {x: sp.Dummy(real=True) for x in gap.free_symbols}  # so that Abs has a derivative
        speeds = {t: 1, **model.equations}
        speed = sp.Add(*(gap.xreplace(real).diff(real[x]) * speeds[x] for x in real.keys() & speeds.keys()))
        speed = speed.xreplace({new: old for old, new in real.items()})
        up, down = (side(speed, sign) + pull * gap for sign in (-1, 1))
        share = _Upper(gap / stuck.band, up, down)

        def mix(rate: sp.Expr) -> sp.Expr:
            return (1 - share) * side(rate, -1) + share * side(rate, 1) if rate.has(*jumps) else rate

        if model.flows:
            mixed = Model([replace(flow, rate=mix(flow.rate)) for flow in model.flows], states=model.states)
        else:
            mixed = Model.from_equations({state: mix(rate) for state, rate in model.equations.items()})
        others = {other: found for other, found in thresholds(model).items() if other != gap}
        structure(mixed).cached("thresholds", lambda: others)
        structure(mixed).cached("sliding", lambda: True)
        return mixed

    return structure(model).cached((gap, stuck.band, pull), make)


def is_sliding(model: Model) -> bool:
    """Whether ``sliding`` made the model. LSODA never lengthens its steps again on such a threshold."""
    return structure(model).cached("sliding", bool)


def cure(model: Model) -> str:
    """For a solver that cannot follow a solution along a threshold, what to write instead."""
    for gap in thresholds(model):
        return (
            f" If the solution sticks where {gap} = 0, smooth that switch: with w = (1 + sympy.tanh(({gap}) "
            "/ width)) / 2 and a small width, write the rate as (1 - w) * below + w * above."
        )
    return ""


def _gap(jump: sp.Basic) -> sp.Expr:
    return jump.lhs - jump.rhs if isinstance(jump, Relational) else jump.args[0]


def _value(jump: sp.Basic, sign: int) -> sp.Basic:
    return jump.func(sign, 0) if isinstance(jump, Relational) else jump.func(sign)
