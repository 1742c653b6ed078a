"""Which compartments are infected, and the state of the others when those are empty."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import sympy as sp
from sympy.solvers.solveset import NonlinearError

from ..._errors import warn
from ..._inputs import substitute
from ...model._equilibria import find_equilibria
from ...model._kernels import steady
from ...model._model import Model
from ...model._structure import structure
from ...model._symbols import t

Point = dict[str, sp.Expr]
Balance = dict[sp.Symbol, list[sp.Expr]]  # the gains and losses of each uninfected compartment


def infected_in(model: Model) -> list[sp.Symbol]:
    """The compartments on a path of other flows from an infection's target to one that drives infection."""
    infections = [flow for flow in model.flows if flow.infection]
    targets = {flow.target for flow in infections}
    healthy = {flow.source for flow in infections} - targets
    links = set()
    for flow in model.flows:
        if not flow.infection and flow.target is not None:
            # A flow with no source, such as germs shed into water, is fed by the states in its rate.
            feeders = [flow.source] if flow.source is not None else flow.rate.free_symbols & set(model.states)
            links |= {(feeder, flow.target) for feeder in feeders}
    suspects = frozenset(_reach(targets, {(a, b) for a, b in links if b not in healthy}))

    @cache
    def enough(part: sp.Expr, empty: frozenset[sp.Symbol]) -> frozenset[sp.Symbol]:
        """The compartments of which each alone, with the rest empty, keeps ``part`` from vanishing."""
        if part.is_Mul:
            return frozenset.intersection(*(enough(factor, empty) for factor in part.args))
        if part.is_Add and empty not in (sets := [enough(term, empty) for term in part.args]):
            return frozenset().union(*sets)
        zeros = dict.fromkeys(part.free_symbols & empty, sp.S.Zero)
        if part.xreplace(zeros) != 0:
            return empty
        return frozenset(x for x in zeros if part.xreplace(zeros | {x: x}) != 0)

    drivers = set()
    for flow in infections:
        held = flow.rate.free_symbols
        drivers |= enough(flow.rate, suspects - {flow.source} if flow.source in suspects else suspects) & held
        zeros = dict.fromkeys(suspects - {flow.source}, sp.S.Zero)
        if flow.source in suspects & held and flow.rate.xreplace(zeros) != 0:
            drivers.add(flow.source)
    on_path = _reach(targets, links) & _reach(drivers, {(b, a) for a, b in links})
    return [state for state in model.states if state in (on_path or targets)]


def _reach(start: set[Any], links: set[tuple[Any, Any]]) -> set[Any]:
    reached = set(start)
    while new := {b for a, b in links if a in reached} - reached:
        reached |= new
    return reached


def balance_of(model: Model, infected: list[sp.Symbol], exact: Mapping[str, Any]) -> Balance:
    """The flows that go on without the disease."""
    empty = {state.name: sp.S.Zero for state in infected}
    balance: Balance = {state: [] for state in model.states if state.name not in empty}
    for flow in model.flows:
        if not (flow.infection and flow.target not in balance) and {flow.source, flow.target} & set(balance):
            rate = substitute(steady(substitute(flow.rate, exact)), empty)
            for end, sign in ((flow.source, -1), (flow.target, 1)):
                if end in balance:
                    balance[end].append(sign * rate)
    return balance


def disease_free_state(model: Model, balance: Balance, *, numeric: bool) -> Point:
    """The one equilibrium without the disease, or an error that shows how to choose."""
    found = _equilibria(model, balance, numeric)
    if len(found) == 1:
        return found[0]
    if found:
        choices = " or ".join(map(_spelt, found))
        raise ValueError(f"There are {len(found)} disease-free equilibria. Choose one: {choices}.")
    susceptible = [x.name for x in balance if any(f.infection and f.source == x for f in model.flows)]
    size = 'ec.symbols("N")' if "N" in structure(model).parameter_names or not numeric else "1000"
    example = ", ".join(f'"{name}": {size if len(susceptible) == 1 else 1000}' for name in susceptible[:3])
    raise ValueError(
        "No single disease-free equilibrium was found; a closed population has one for every size. "
        f"Say who is there before the outbreak, as in at={{{example}{', ...' * (len(susceptible) > 3)}}}."
    )


def check_equilibrium(model: Model, balance: Balance, point: Point, *, numeric: bool, period: float) -> None:
    """Warn if the uninfected compartments would move away from ``point``, and say to where."""
    rows = {
        state: [*(substitute(term, point) for term in terms), -point[state.name].diff(t)]
        for state, terms in balance.items()
    }
    moving = [state for state, row in rows.items() if not _cancel(row, period)]
    residuals = [sp.Add(*rows[state]) for state in moving]
    known = {t} if numeric else {t, *model.parameters}
    if unknown := list(sp.Tuple(*residuals).free_symbols - known):  # these may stand for the equilibrium
        try:
            if any(0 not in solution for solution in sp.linsolve(residuals, unknown)):
                return
        except NonlinearError:
            return
    if not moving:
        return
    total = sp.Add(*balance) - sp.Add(*point.values())
    if found := _equilibria(model, balance, numeric):
        cure = "Leave out `at`, or give " if len(found) == 1 else "Give "
    else:
        found, cure = (
            _equilibria(model, balance, numeric and total.free_symbols <= set(balance), total),
            "Give ",
        )
    cure = f"{cure}{' or '.join(map(_spelt, found))}." if found else "Give one that is, or leave out `at`."
    warn(
        f"`at` is not an equilibrium: without the disease, {', '.join(map(str, moving[:5]))} would still "
        f"change. So this is the reproduction number at that moment, and not the threshold R0. {cure}"
    )


def _cancel(terms: list[sp.Expr], period: float) -> bool:
    """Whether terms add up to 0, but for rounding, at arbitrary values of their symbols."""
    random, symbols = np.random.default_rng(0), sorted(sp.Tuple(*terms).free_symbols, key=str)
    for _ in range(5 if symbols else 1):
        probe = {x: sp.Float(random.uniform(0.2, 0.8)) for x in symbols} | {
            t: sp.Float(period * random.random())
        }
        values = [term.xreplace(probe).evalf() for term in terms]
        if all(x.is_Number and x.is_finite for x in values) and abs(sum(values)) > 1e-5 * sum(
            map(abs, values)
        ):
            return False
    return True


def _equilibria(model: Model, balance: Balance, numeric: bool, *more: sp.Expr) -> list[Point]:
    """The isolated equilibria with somebody alive. A compartment that only collects, as D may, is empty."""
    used = sp.Tuple(*(flow.rate for flow in model.flows)).free_symbols
    states = [state for state in balance if state in used]
    idle = dict.fromkeys(set(balance) - used, sp.S.Zero)
    equations = [*(sp.Add(*balance[state]) for state in states), *(sp.S(x).xreplace(idle) for x in more)]
    equations = [f.xreplace({x: sp.Rational(str(x)) for x in f.atoms(sp.Float)}) for f in equations]
    if not states or any(equation.has(t) for equation in equations):
        return []
    numeric = numeric and sp.Tuple(*equations).free_symbols <= set(states)
    try:
        points = [list(point) for point in sp.linsolve([*equations, 0], states)]
    except NonlinearError:
        try:
            found = find_equilibria(equations, states, {} if numeric else None, compartments=True)
        except ValueError:
            return []
        points = [list(map(sp.S, point.values())) for point in found]
    if any(x.has(*states) for point in points for x in point):
        return []
    zeros = dict.fromkeys(structure(model).state_names, sp.S.Zero)
    points = [
        point
        for point in points
        if not all(x.is_zero for x in point) and not any(x.is_negative for x in point)
    ]
    return [zeros | {s.name: sp.factor(x) for s, x in zip(states, point, strict=True)} for point in points]


def _spelt(point: Point) -> str:
    values = {name: f"{float(x):.7g}" if x.is_number else x for name, x in point.items() if not x.is_zero}
    return "at={" + ", ".join(f'"{name}": {x}' for name, x in values.items()) + "}"
