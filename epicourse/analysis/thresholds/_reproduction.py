"""The next-generation matrix and R0, after van den Driessche and Watmough (2002)."""

from collections.abc import Iterable
from math import gcd
from typing import Any

import numpy as np
import sympy as sp

from ..._inputs import Array, Values, evaluate, substitute
from ...model._delays import past_terms
from ...model._kernels import steady
from ...model._model import Model, check_model
from ...model._structure import structure
from ...model._symbols import t

MAX_SYMBOLIC = 12  # infected compartments; a symbolic inverse grows factorially


def next_generation(
    model: Model, parameters: Values | None = None, *, at: Values, infected: Iterable[Any] | None = None
) -> tuple[Any, Any]:
    """The matrices F and V of x' = (F - V) x, the infected compartments linearised at the state ``at``.

    F comes from the flows marked as infections and V from all others. They are SymPy matrices, or NumPy
    arrays if ``parameters`` is given. States left out of ``at`` are 0, and its values may hold new symbols.

    The infected compartments are those on a path of other flows from an infection's target to a state
    that drives infection, in the model's order. ``infected`` overrides both the choice and the order.

    A delay in an infection changes when cases arise and not how many, so a lag counts as the present value
    and a memory as that times its kernel's integral. A stay of fixed length in an infected compartment,
    written as a delayed flow out of it, is not of this form and is refused.

    >>> F, V = ec.next_generation(ec.catalogue.seir(), at={"S": ec.symbols("N")})
    >>> F.tolist(), V.tolist()
    ([[0, beta], [0, 0]], [[epsilon, 0], [-epsilon, gamma]])
    """
    check_model(model)
    structure(model).require_flows("The next-generation matrix")
    if not any(flow.infection for flow in model.flows):
        raise ValueError("No flow is marked as a new infection. Give at least one infection=True.")
    states = (
        _infected(model) if infected is None else [structure(model).state(x, "infected") for x in infected]
    )
    if not states or len(set(states)) < len(states):
        raise ValueError("infected must list at least one compartment, and each only once.")
    point = structure(model).point(at, "at")
    for state in states:
        if not point[state.name].is_zero:
            raise ValueError(f"at must be free of disease, but gives {state} = {point[state.name]}.")
    new = sp.Matrix([sum(f.rate for f in model.flows if f.infection and f.target == x) for x in states])
    net = sp.Matrix([model.equations[x] for x in states])
    values = {} if parameters is None else structure(model).numbers(parameters, point.values())
    # Numbers go in before the state does, so that an exponent such as p = 1 is seen for what it is.
    exact = {name: sp.Rational(repr(value)) for name, value in values.items()}
    _check_delayed_flows(model, exact, states, point)
    new, net = steady(substitute(new, exact)), steady(substitute(net, exact))
    F, V = (substitute(part.jacobian(states), point) for part in (new, new - net))
    if parameters is not None and (F.has(sp.Integral) or V.has(sp.Integral)):
        raise ValueError("A kernel has no formula, and a numerical R0 needs its integral.")
    _check_linearisation(F, V, substitute(net, point))
    return (F, V) if parameters is None else (evaluate(F, values, "F"), evaluate(V, values, "V"))


def r0(
    model: Model, parameters: Values | None = None, *, at: Values, infected: Iterable[Any] | None = None
) -> Any:
    """The basic reproduction number: the spectral radius of F V^-1 at the disease-free state ``at``.

    It is a SymPy expression, or a float if ``parameters`` is given. The expression takes all parameters
    as positive, and is refused where it has no closed form. See next_generation for the arguments.

    >>> ec.r0(ec.catalogue.sir(births=True), at={"S": ec.symbols("N")})
    beta/(gamma + mu)
    """
    F, V = next_generation(model, parameters, at=at, infected=infected)
    if parameters is not None:
        if F.min() < 0:
            raise ValueError("F has a negative entry: a rate of infection is negative for these parameters.")
        return float(np.abs(np.linalg.eigvals(F @ mean_times(V))).max())
    if V.rows > MAX_SYMBOLIC:
        raise ValueError(f"A formula for R0 is sought for at most {MAX_SYMBOLIC} infected compartments.")
    if sp.cancel(V.det(method="berkowitz")) == 0:
        raise ValueError(_NO_EXIT)
    entered = [i for i in range(F.rows) if not F.row(i).is_zero_matrix]
    if not entered:
        return sp.S.Zero
    K = (F * V.LUsolve(sp.eye(V.rows)[:, entered]))[entered, :]
    blocks = K.applyfunc(sp.cancel).strongly_connected_components()
    return sp.Max(*(_perron_root(K[block, block]) for block in blocks))


_NO_EXIT = "V is not a non-singular M-matrix: some of the infected never leave, or a rate is negative."


def mean_times(V: Array) -> Array:
    """V^-1, whose entry (i, j) is the mean time spent in compartment i by one who starts in j."""
    scale = np.abs(V).max()
    if (V - np.diag(np.diag(V))).max() > 1e-14 * scale or np.linalg.eigvals(V).real.min() <= 1e-14 * scale:
        raise ValueError(_NO_EXIT)
    return np.maximum(np.linalg.inv(V), 0.0)


def _check_linearisation(F: sp.Matrix, V: sp.Matrix, rest: sp.Matrix) -> None:
    if F.has(t) or V.has(t):
        raise ValueError("R0 by the next-generation matrix needs rates that do not depend on time.")
    if any(matrix.has(sp.nan, sp.zoo, sp.oo) for matrix in (F, V, rest)):
        raise ValueError(
            "The rates have no derivative at the state `at`. Look for an empty population, a parameter "
            "that is 0, or a power I**p: R0 is not defined for p < 1, and a symbolic p needs a number."
        )
    if any(sp.simplify(rate) != 0 for rate in rest):
        raise ValueError("The state `at` does not stay free of disease: infection arrives from outside.")


def _check_delayed_flows(
    model: Model, exact: dict[str, Any], infected: list[sp.Symbol], point: dict[str, sp.Expr]
) -> None:
    """Refuse a move of the infected that echoes their past: V^-1 would not hold their mean times."""
    for flow in model.flows if structure(model).delayed else ():
        substitute(flow.rate, exact)  # refuses a negative delay
        if flow.infection or flow.source is None or not {flow.source, flow.target} & set(infected):
            continue
        for term in past_terms([flow.rate]):
            slot = sp.Dummy()
            # The rate's response to this term alone; a lag of 0 is judged like any other.
            outer = steady(substitute(flow.rate.xreplace({term: slot}), exact)).diff(slot)
            outer = outer.xreplace({slot: steady(substitute(term, exact))})
            echo = [substitute(outer * substitute(term.args[0], exact).diff(x), point) for x in infected]
            if any(part != 0 for part in echo):
                raise ValueError(
                    f"The next-generation matrix does not apply: the flow {flow} moves the infected by "
                    "their past numbers, so V would not give their mean stays. For a latent period of fixed "
                    "length, mark the delayed flow into the infectious compartment as the infection. For an "
                    "illness of fixed length, R0 is the rate of infecting times the mean time spent ill."
                )


def _infected(model: Model) -> list[sp.Symbol]:
    infections = [flow for flow in model.flows if flow.infection]
    targets = {flow.target for flow in infections}
    healthy = {flow.source for flow in infections} - targets
    links = set()
    for flow in model.flows:
        if not flow.infection and flow.target is not None:
            # A flow with no source, such as germs shed into water, is fed by the states in its rate.
            feeders = [flow.source] if flow.source is not None else flow.rate.free_symbols & set(model.states)
            links |= {(feeder, flow.target) for feeder in feeders}
    suspects = _reach(targets, {(a, b) for a, b in links if b not in healthy})
    drivers = {
        state
        for flow in infections
        for state in suspects & flow.rate.free_symbols
        if flow.rate.xreplace(dict.fromkeys(suspects - {state, flow.source}, sp.S.Zero)) != 0
    }
    on_path = _reach(targets, links) & _reach(drivers, {(b, a) for a, b in links})
    return [state for state in model.states if state in (on_path or targets)]


def _reach(start: set[Any], links: set[tuple[Any, Any]]) -> set[Any]:
    reached = set(start)
    while new := {b for a, b in links if a in reached} - reached:
        reached |= new
    return reached


def _factor(value: sp.Expr) -> sp.Expr:
    """Factor, but write a (1 - p) where SymPy would write -a (p - 1)."""
    factored = sp.factor(value)
    for part in sp.Mul.make_args(factored):
        if factored.could_extract_minus_sign() and part.is_Add and part.as_coeff_Add()[0].is_negative:
            return sp.Mul(-factored / part, -part)
    return factored


def _perron_root(K: sp.Matrix) -> sp.Expr:
    """The spectral radius of an irreducible non-negative matrix, which is its largest real eigenvalue."""
    if K.rows == 1:
        return sp.Add(*map(_factor, sp.Add.make_args(K[0, 0])))
    z = sp.Dummy("z")
    polynomial = sp.Poly([sp.cancel(c) for c in K.charpoly(z).all_coeffs()], z).terms_gcd()[1]
    period = gcd(*(power for (power,) in polynomial.monoms()))  # 2 for host and vector
    coefficients = polynomial.all_coeffs()[::period]
    if len(coefficients) == 2:
        return sp.root(_factor(-coefficients[1]), period)
    if len(coefficients) == 3:
        trace, determinant = -coefficients[1], coefficients[2]
        if K.rows == 2:
            spread = sp.factor(K[0, 0] - K[1, 1]) ** 2 + 4 * _factor(K[0, 1] * K[1, 0])
        else:
            spread = sp.factor(trace**2 - 4 * determinant)
        positive = {symbol: sp.Dummy(positive=True) for symbol in spread.free_symbols}
        root = sp.sqrt(spread.xreplace(positive)).xreplace({new: old for old, new in positive.items()})
        return sp.root((_factor(trace) + root) / 2, period)
    factors = [sp.Poly(factor, z) for factor, _ in sp.factor_list(sp.together(polynomial.as_expr()), z)[1]]
    factors = [factor for factor in factors if factor.degree() > 0]
    if all(factor.degree() == 1 for factor in factors):
        return sp.Max(*(sp.factor(-factor.nth(0) / factor.nth(1)) for factor in factors))
    raise ValueError(
        f"R0 is a root of a polynomial of degree {polynomial.degree()}, with no closed form of any use. "
        "Give numbers in parameters."
    )
