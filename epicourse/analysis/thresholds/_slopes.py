"""F and V as numbers, by carrying slopes through each rate. For many groups, symbolic ones take minutes."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from ..._inputs import Array, fraction, names_in, substitute
from ...model._codegen import array_function
from ...model._model import Model


def numerical_matrices(
    model: Model, infected: list[sp.Symbol], values: Mapping[str, Any]
) -> tuple[Array, Array, Array]:
    """F, V and the rates of change of the infected. Values that are arrays give a first axis to each."""
    place = {state: i for i, state in enumerate(infected)}
    flows = [flow for flow in model.flows if flow.source in place or flow.target in place]

    @cache
    def walk(part: sp.Expr) -> tuple[Any, dict[int, Any]]:
        """A part's value, and its slope in each infected compartment that it holds."""
        if part.is_Symbol:
            return np.float64(values[part.name]), {place[part]: 1.0} if part in place else {}
        if part.is_Number:
            return np.float64(part), {}
        if part.is_Pow and part.exp.is_Integer:
            (value, slopes), n = walk(part.base), int(part.exp)
            return value**n, {i: n * value ** (n - 1) * slope for i, slope in slopes.items()}
        if not (part.is_Add or part.is_Mul):
            return _by_formula(part, place, values)
        value, slopes = walk(part.args[0])
        slopes = dict(slopes)
        for factor, more in map(walk, part.args[1:]):
            if part.is_Mul:
                slopes, more = (
                    {i: x * factor for i, x in slopes.items()},
                    {i: x * value for i, x in more.items()},
                )
            for i, slope in more.items():
                slopes[i] = slopes.get(i, 0.0) + slope
            value = value * factor if part.is_Mul else value + factor
        return value, slopes

    shape = np.broadcast_shapes(*{np.shape(value) for value in values.values()})
    (F, V), rest = np.zeros((2, *shape, len(place), len(place))), np.zeros((*shape, len(place)))
    with np.errstate(all="ignore"):
        for flow in flows:
            rate, slopes = walk(flow.rate)
            gain = (flow.target, F, 1) if flow.infection else (flow.target, V, -1)
            for (end, matrix, sign), change in ((gain, rate), ((flow.source, V, 1), -rate)):
                if end in place:
                    rest[..., place[end]] += change
                    for j, slope in slopes.items():
                        matrix[..., place[end], j] += sign * slope
    return F, V, rest


def _by_formula(part: sp.Expr, place: dict[sp.Symbol, int], values: Mapping[str, Any]) -> tuple[Any, Any]:
    # Numbers go in first, so that an exponent such as p = 1 is seen for what it is.
    exponents = set(names_in(x.exp for x in part.atoms(sp.Pow))) - set(
        names_in(part.free_symbols & place.keys())
    )
    exact = {name: fraction(values[name]) for name in exponents if not np.ndim(values[name])}
    real = {x: sp.Symbol(x.name, real=True) for x in part.free_symbols if x in place}
    part = substitute(part.xreplace(real), exact)
    slopes = {place[x]: part.diff(twin) for x, twin in real.items()}
    flat = {
        x: sp.S.Zero for slope in slopes.values() for x in slope.atoms(sp.DiracDelta, sp.Derivative, sp.Subs)
    }
    return array_function(part)(values), {
        i: array_function(x.xreplace(flat))(values) for i, x in slopes.items()
    }
