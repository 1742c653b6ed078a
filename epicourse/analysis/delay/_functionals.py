"""The calculus of functionals: the derivative along a model, and a normal form in which to compare two."""

from collections.abc import Sequence

import sympy as sp

from ...model._delays import AGO, DoubleIntegral, Lag, Memory, Past, past_terms, shifted
from ...model._kernels import mass, weight_of
from ...model._model import Model
from ...model._panels import corners
from ...model._symbols import t


def derivative_along(model: Model, functional: sp.Expr) -> sp.Expr:
    """The chain rule, with each integral over the past as one more variable."""
    slots = {term: sp.Dummy(real=True) for term in past_terms([functional])}
    real = {x: sp.Dummy(real=True) for x in functional.free_symbols}  # so that |x| has a slope
    plain = functional.xreplace(slots).xreplace(real)
    rates = {**model.equations, t: sp.S.One, **{term: _rate(term) for term in slots}}
    variables = {**real, **slots}
    back = {new: old for old, new in variables.items()}
    return sp.Add(*(plain.diff(variables[x]).xreplace(back) * rates[x] for x in rates if x in variables))


def _rate(term: Past) -> sp.Expr:
    """The time derivative of an integral over the past. It needs no derivative of the history."""
    if isinstance(term, Lag):
        raise ValueError(
            f"functional: {term} has no derivative where the history has none. "
            "Take the past through ec.memory or ec.double_integral."
        )
    inside, weight, low, high = term.args
    if isinstance(term, DoubleIntegral):
        return weight_of(term) * inside - Memory(*term.args)
    kernel = weight(AGO)
    leaving = 0 if high is sp.oo else kernel.subs(AGO, high) * Lag(inside, high)
    ends = kernel.subs(AGO, low) * Lag(inside, low) - leaving
    if corners(kernel, AGO) or kernel.has(sp.Piecewise, sp.Heaviside) or ends.has(sp.zoo, sp.nan, sp.oo):
        raise ValueError(f"functional: the kernel of {term} must be smooth. Write a memory for each piece.")
    return ends + Memory(inside, sp.Lambda(AGO, kernel.diff(AGO)), low, high)


def normal_form(expr: sp.Expr, states: Sequence[sp.Symbol]) -> sp.Expr:
    """Split integrals by linearity and logarithms by their rules, so that equal terms look alike."""

    def split(part: sp.Expr) -> sp.Expr:
        if isinstance(part, Lag):
            return shifted(part.args[0], part.args[1], states)
        if isinstance(part, Memory):
            inside, weight, low, high = part.args
            return _integral(weight(AGO) * shifted(inside, AGO, states), low, high, states)
        if isinstance(part, DoubleIntegral):
            pairs = [term.as_independent(*states, t, as_Add=False) for term in _terms(part.args[0])]
            return sp.Add(*(c * DoubleIntegral(inside, *part.args[1:]) for c, inside in pairs))
        if len(part.limits) > 1 or len(part.limits[0]) != 3 or part.function.has(Memory, sp.Integral):
            raise ValueError("claim: an sp.Integral must be a single one, with both its limits.")
        variable, low, high = part.limits[0]
        return _integral(part.function.xreplace({variable: AGO}), low, high, states)

    expr = expr.replace(lambda part: isinstance(part, Past | sp.Integral), split)
    slots = {part: sp.Dummy() for part in expr.atoms(Past, sp.Integral)}
    expr = _split_logarithms(expr.xreplace(slots))
    # Each coefficient is a far smaller fraction to cancel than the whole.
    keys = [*slots.values(), *expr.atoms(sp.log)]
    groups: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand(expr, log=False)):
        coefficient, key = term.as_independent(*keys, as_Add=False) if keys else (term, sp.S.One)
        groups[key] = groups.get(key, 0) + coefficient
    total = sp.Add(*(key * sp.factor(coefficient) for key, coefficient in groups.items()))
    return sp.simplify(total).xreplace({slot: part for part, slot in slots.items()})


def _split_logarithms(expr: sp.Expr) -> sp.Expr:
    return expr.replace(sp.log, lambda x: sp.expand_log(sp.log(sp.factor(x)), force=True))


def _terms(expr: sp.Expr) -> list[sp.Expr]:
    """The terms of the expanded expression, each with its denominator in factors."""
    terms = sp.Add.make_args(sp.expand(_split_logarithms(expr), log=False))
    return [sp.factor(term) if sp.denom(term).is_Add else term for term in terms]


def _integral(integrand: sp.Expr, low: sp.Expr, high: sp.Expr, states: Sequence[sp.Symbol]) -> sp.Expr:
    """The integral over AGO, as a sum of present values times memories."""
    past = {Lag(state, AGO): sp.Dummy(state.name) for state in states}
    now = {slot: lagged.args[0] for lagged, slot in past.items()}
    total = sp.S.Zero
    for term in _terms(integrand.xreplace(past)):
        constant, varying = term.as_independent(AGO, *now, as_Add=False)
        kernel, inside = varying.as_independent(*now, as_Add=False)
        if kernel.has(*states, t) or inside.has(AGO, *states, t):  # present and past do not come apart
            whole = varying.xreplace({slot: lagged for lagged, slot in past.items()})
            s = sp.Dummy("s", dummy_index=0)
            total += constant * sp.Integral(whole.xreplace({AGO: s}), (s, low, high))
        elif inside == 1:
            total += constant * mass(kernel, low, high)
        else:
            total += constant * Memory(inside.xreplace(now), sp.Lambda(AGO, kernel), low, high)
    return total
