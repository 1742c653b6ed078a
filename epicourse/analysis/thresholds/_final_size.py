"""The final size relation for one or several susceptible groups, after Arino and others (2007).

Write S for the susceptible groups and x for the compartments that people pass through. The model must be

    S_i' = -S_i (B x)_i,    x' = P (S * B x) - V x,

where column i of P says how the newly infected of group i are shared out. Integrating both gives

    z = B V^-1 (x(0) + P (S(0) * (1 - exp(-z)))),    z_i = ln(S_i(0) / S_i(infinity)).
"""

import numpy as np
import sympy as sp

from ..._inputs import Array, Values, check_complete, evaluate, fraction, fractions, names_in, substitute
from ..._types import Parameters, State
from ...model._flow import Flow
from ...model._model import Model, balanced_equations, check_model
from ...model._structure import structure
from ...model._symbols import t
from ._reproduction import mean_times


def final_size(model: Model, parameters: Parameters | None, initial: State) -> dict[str, float]:
    """The limit of every compartment as t grows, from the final size relation and not by integrating.

    Each infection must have the rate S times a linear function of the infected, and each other flow a
    constant times its source. There may be no births and no way back to a susceptible group. Any other
    model is refused, with the reason. With nobody infected at the start there is no epidemic.

    >>> limits = ec.final_size(ec.catalogue.sir(), {"beta": 1.5, "gamma": 1, "N": 1}, {"S": 1, "I": 1e-12})
    >>> round(limits["R"], 6)
    0.582812
    """
    check_model(model)
    structure(model).require_flows("The final size")
    if structure(model).delayed:
        raise _refusal("it has delays, so the outcome depends on the history as well as the initial state")
    point = structure(model).point(initial, "initial")
    values = structure(model).numbers({} if parameters is None else parameters, point.values())
    check_complete(values, [*structure(model).parameter_names, *names_in(point.values())], "parameters")
    start = evaluate(sp.Matrix(list(point.values())), values, "initial").ravel()
    if start.min() < 0:
        raise ValueError(f"initial[{model.states[start.argmin()].name!r}] is negative, and cannot be.")

    moves, infections = _linear_form(model, values, start)
    groups = list(infections)
    passing = [i for i in range(len(start)) if moves[i, i] < 0]
    B, P = np.zeros((len(groups), len(start))), np.zeros((len(start), len(groups)))
    for i, table in enumerate(infections.values()):
        if stuck := [model.states[j] for j in np.flatnonzero(table.any(axis=0)) if j not in passing]:
            raise _refusal(f"nobody ever leaves the infectious compartment {stuck[0]}")
        B[i], P[:, i] = table.sum(axis=0), table.sum(axis=1) / table.sum()
        if not np.allclose(table, np.outer(P[:, i], B[i]), rtol=1e-10, atol=0):
            raise _refusal(f"where those infected in {model.states[groups[i]]} go depends on the infector")
    times = mean_times(-moves[np.ix_(passing, passing)]) if passing else np.zeros((0, 0))
    pressure = B[:, passing] @ times
    z = _solve(pressure @ start[passing], pressure @ P[passing] * start[groups])
    entered = start + P @ (-start[groups] * np.expm1(-z))
    limits = entered + moves[:, passing] @ times @ entered[passing]
    limits[groups] = start[groups] * np.exp(-z)
    limits[passing] = 0.0
    return dict(zip(structure(model).state_names, limits.tolist(), strict=True))


def _refusal(reason: str) -> ValueError:
    return ValueError(f"The final size relation does not hold for this model: {reason}. Simulate it instead.")


def _linear_form(model: Model, values: dict[str, float], start: Array) -> tuple[Array, dict[int, Array]]:
    """The matrix of the other flows, and for each susceptible group its infections by (target, infector)."""
    if not any(flow.infection for flow in model.flows):
        raise ValueError("No flow is marked as a new infection. Give at least one infection=True.")
    index = {state: i for i, state in enumerate(model.states)}
    susceptible = {flow.source for flow in model.flows if flow.infection}
    moves = np.zeros((len(index), len(index)))
    infections: dict[int, Array] = {}
    exact = fractions(values)
    at_start = {x: fraction(value) for x, value in zip(model.states, start.tolist(), strict=True)}
    equations = {x: substitute(f, exact) for x, f in zip(index, balanced_equations(model), strict=True)}
    for flow in model.flows:
        rate = _fix_totals(flow, equations, exact, at_start)
        if rate.is_zero:
            continue
        if flow.source is None:
            raise _refusal(f"it has births, into {flow.target}")
        if flow.target in susceptible:
            raise _refusal(f"people enter the susceptible group {flow.target}")
        if rate.has(t):
            raise _refusal(f"the flow {flow} depends on time")
        per_head = sp.expand(rate / flow.source)
        source = index[flow.source]
        if flow.infection:
            weights = [per_head.coeff(state) for state in model.states]
            linear = sp.expand(per_head - sum(w * x for w, x in zip(weights, index, strict=True))) == 0
            if not linear or not all(w.is_number for w in weights) or per_head.has(*susceptible - {None}):
                raise _refusal(
                    f"the infection {flow} is not {flow.source} times a linear function of the infected"
                )
            table = infections.setdefault(source, np.zeros_like(moves))
            table[index[flow.target]] += _non_negative(weights, flow)
        elif flow.source in susceptible:
            raise _refusal(
                f"people leave {flow.source} other than by infection (births, deaths or vaccination)"
            )
        elif not per_head.is_number:
            raise _refusal(f"the flow {flow} is not a constant times {flow.source}")
        else:
            (constant,) = _non_negative([per_head], flow)
            moves[source, source] -= constant
            if flow.target is not None:
                moves[index[flow.target], source] += constant
    return moves, infections


def _non_negative(constants: list[sp.Expr], flow: Flow) -> Array:
    array = evaluate(sp.Matrix(constants), {}, f"The flow {flow}").ravel()
    if array.min() < 0:
        raise ValueError(f"The flow {flow} is negative for these parameters.")
    return array


def _fix_totals(flow: Flow, equations: Values, exact: Values, at_start: Values) -> sp.Expr:
    """The flow's rate in numbers, with each conserved sum, such as S + I + R, at its initial value."""
    rate = substitute(flow.rate, exact)
    totals = {}
    for total in (power.base for power in rate.atoms(sp.Pow) if power.base.is_Add):
        change = sum(total.diff(x) * f for x, f in equations.items())
        if sp.expand(change) == 0:
            totals[total] = total.xreplace(at_start)
    rate = rate.xreplace(totals)
    if rate.has(sp.nan, sp.zoo):
        raise ValueError(f"The flow {flow} divides by zero for these parameters and initial values.")
    return rate


def _solve(seed: Array, K: Array) -> Array:
    """The least solution z >= 0 of z = seed + K (1 - exp(-z)).

    It is 0 in the groups that infection never reaches. In the others the right side is concave, so
    Newton's method falls monotonically to it from the bound seed + K 1.
    """
    reached = seed > 0
    for _ in seed:
        reached = reached | (K @ reached > 0)
    z = np.zeros_like(seed)
    seed, K = seed[reached], K[np.ix_(reached, reached)]
    guess = seed + K.sum(axis=1)
    for _ in range(200):
        slope = np.eye(len(guess)) - K * np.exp(-guess)
        step = np.linalg.lstsq(slope, guess - seed + K @ np.expm1(-guess), rcond=0)[0]
        guess = np.maximum(guess - step, seed)
        if (step <= 1e-15 * guess).all():
            break
    z[reached] = guess
    return z
