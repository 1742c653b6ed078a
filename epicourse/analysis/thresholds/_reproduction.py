"""The next-generation matrix and R0, after van den Driessche and Watmough (2002)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from ..._inputs import (
    Array,
    by_name,
    check_complete,
    evaluate,
    fractions,
    names_in,
    number,
    substitute,
)
from ..._types import Key, Parameters, State
from ...model._codegen import array_function
from ...model._delays import past_terms
from ...model._kernels import steady
from ...model._model import Model, check_model
from ...model._structure import structure
from ...model._symbols import t
from ...solvers._switches import switch_times
from ...solvers._varying import put_in
from ._disease_free import Balance, Point, balance_of, check_equilibrium, disease_free_state, infected_in
from ._radius import spectral_radius
from ._slopes import numerical_matrices

MAX_SYMBOLIC = 12  # infected compartments; a symbolic inverse grows factorially

_NO_EXIT = "V is not a non-singular M-matrix: some of the infected never leave, or a rate is negative."
_NO_DERIVATIVE = (
    "The rates have no derivative at the state `at`. Look for an empty population, a parameter "
    "that is 0, or a power I**p: R0 is not defined for p < 1, and a symbolic p needs a number."
)
_IMPORTED = "The state `at` does not stay free of disease: infection arrives from outside."
_TIMED = (
    "The rates depend on time, and F and V must not. If the rates are periodic, give ec.r0 their period=."
)


def next_generation(
    model: Model,
    parameters: Parameters | None = None,
    *,
    at: State | None = None,
    infected: Iterable[Key] | None = None,
) -> tuple[sp.Matrix, sp.Matrix] | tuple[Array, Array]:
    """The matrices F and V of x' = (F - V) x, the infected compartments linearised at the state ``at``.

    F comes from the flows marked as infections and V from all others. They are SymPy matrices, or NumPy
    arrays if ``parameters`` is given. States left out of ``at`` are 0, and its values may hold new symbols.
    ``at`` itself may be left out where the disease-free equilibrium is unique. If it is given and is no
    equilibrium, a warning names the one that is.

    The infected compartments are those on a path of other flows from an infection's target to a state
    that drives infection, in the model's order. ``infected`` overrides both the choice and the order.

    A delay in an infection changes when cases arise and not how many, so a lag counts as the present value
    and a memory as that times its kernel's integral. A stay of fixed length in an infected compartment,
    written as a delayed flow out of it, is not of this form and is refused.

    >>> F, V = ec.next_generation(ec.catalogue.seir(), at={"S": ec.symbols("N")})
    >>> F.tolist(), V.tolist()
    ([[0, beta], [0, 0]], [[epsilon, 0], [-epsilon, gamma]])
    """
    return _Question.of(model, parameters, at, infected).matrices()


def r0(
    model: Model,
    parameters: Parameters | None = None,
    *,
    at: State | None = None,
    infected: Iterable[Key] | None = None,
    period: float | None = None,
) -> sp.Expr | float:
    """The basic reproduction number: the spectral radius of F V^-1 at the disease-free state ``at``.

    It is a SymPy expression, or a float if ``parameters`` is given. The expression takes all parameters
    as positive, and is refused where it has no closed form. See next_generation for the arguments.

    With ``period``, the rates may repeat in ``ec.t``. R0 is then Bacaer and Guernaoui's: the number by
    which all infections must be divided for the disease neither to grow nor to decay over a period. If
    the uninfected cycle too, ``at`` may hold ``ec.t``, or be left out where their equations are linear.

    >>> ec.r0(ec.catalogue.sir(births=True))
    beta/(gamma + mu)
    >>> seasonal = {"beta": 2 + sp.cos(2 * sp.pi * ec.t), "gamma": 1, "N": 1}
    >>> round(ec.r0(ec.catalogue.sir(), seasonal, at={"S": 1}, period=1), 6)
    2.0
    """
    question = _Question.of(model, parameters, at, infected)
    if period is not None:
        if number(period, "period") <= 0:
            raise ValueError("period must be positive.")
        return question.periodic(float(period))
    if parameters is None and len(question.infected) > MAX_SYMBOLIC:
        raise ValueError(
            f"A formula for R0 is sought for at most {MAX_SYMBOLIC} infected compartments. Give numbers in "
            "parameters, or {} if the model has none."
        )
    F, V = question.matrices()
    if parameters is not None:
        _check_infections(F)
        return float(np.abs(np.linalg.eigvals(F @ mean_times(V))).max())
    if sp.cancel(V.det(method="berkowitz")) == 0:
        raise ValueError(_NO_EXIT)
    return spectral_radius(F, V)


def mean_times(V: Array) -> Array:
    """V^-1, whose entry (i, j) is the mean time spent in compartment i by one who starts in j."""
    scale = np.abs(V).max()
    if (V - np.diag(np.diag(V))).max() > 1e-14 * scale or np.linalg.eigvals(V).real.min() <= 1e-14 * scale:
        raise ValueError(_NO_EXIT)
    return np.maximum(np.linalg.inv(V), 0.0)


@dataclass(frozen=True)
class _Question:
    """The checked arguments."""

    model: Model
    infected: list[sp.Symbol]
    at: Point | None
    values: dict[str, float]
    numeric: bool

    @classmethod
    def of(cls, model: Model, parameters: Any, at: Any, infected: Any) -> "_Question":
        check_model(model)
        structure(model).require_flows("The next-generation matrix")
        if not any(flow.infection for flow in model.flows):
            raise ValueError("No flow is marked as a new infection. Give at least one infection=True.")
        named = by_name(at, "at")
        model, _, given = put_in(model, parameters, named.values())
        if infected is None:
            states = structure(model).cached("infected", lambda: infected_in(model))
        else:
            states = [structure(model).state(x, "infected") for x in infected]
        if not states or len(set(states)) < len(states):
            raise ValueError("infected must list at least one compartment, and each only once.")
        point = structure(model).point(named, "at")
        for state in states:
            if not point[state.name].is_zero:
                raise ValueError(f"at must be free of disease, but gives {state} = {point[state.name]}.")
        values = structure(model).numbers(given, point.values())
        return cls(model, states, None if at is None else point, values, parameters is not None)

    @property
    def exact(self) -> dict[str, sp.Rational]:
        return fractions(self.values)

    def balance(self) -> Balance:
        return balance_of(self.model, self.infected, self.exact)

    def matrices(self) -> tuple[Any, Any]:
        model, exact, balance = self.model, self.exact, self.balance()
        point = self.at or disease_free_state(model, balance, numeric=self.numeric)
        point = {name: substitute(value, exact) for name, value in point.items()}
        plain = not structure(model).delayed and structure(model).symbols.keys() <= {*point, *exact}
        if self.numeric and plain and not names_in(point.values()) and len(self.infected) > MAX_SYMBOLIC:
            F, V = self._numbers({name: float(value) for name, value in point.items()})
        else:
            F, V = self._formulas(point)
            if self.numeric:
                F, V = evaluate(F, self.values, "F"), evaluate(V, self.values, "V")
        if self.at:
            check_equilibrium(model, balance, point, numeric=self.numeric, period=0)
        return F, V

    def periodic(self, period: float) -> float:
        from ._periodic import disease_free_cycle, periodic_r0

        model, balance = self.model, self.balance()
        if not self.numeric or structure(model).delayed:
            raise ValueError("period: R0 for periodic rates needs numbers in parameters, and no delays.")
        check_complete(self.values, structure(model).parameter_names, "parameters")
        timed = any(term.has(t) for terms in balance.values() for term in terms)
        cycle = disease_free_cycle(balance, period) if timed and not self.at else None
        point = {} if cycle else self.at or disease_free_state(model, balance, numeric=True)
        point = {name: substitute(value, self.exact) for name, value in point.items()}
        check_complete([t.name], names_in(point.values()), "parameters")

        def matrices(times: Array) -> tuple[Array, Array]:
            state = {name: array_function(value)({t.name: times}) for name, value in point.items()}
            empty = dict.fromkeys(structure(model).state_names, 0.0)
            F, V = self._numbers({**empty, **(cycle(times) if cycle else state), t.name: times})
            _check_infections(F)
            return F, V

        value = periodic_r0(matrices, [0.0, *switch_times(model, self.values, 0.0, period), period])
        if self.at:
            check_equilibrium(model, balance, point, numeric=True, period=period)
        return value

    def _numbers(self, state: dict[str, Any]) -> tuple[Array, Array]:
        F, V, rest = numerical_matrices(self.model, self.infected, {**self.values, **state})
        if not all(np.isfinite(part).all() for part in (F, V, rest)):
            raise ValueError(_NO_DERIVATIVE)
        if rest.any():
            raise ValueError(_IMPORTED)
        return F, V

    def _formulas(self, point: Point) -> tuple[sp.Matrix, sp.Matrix]:
        model, states, exact = self.model, self.infected, self.exact
        new = sp.Matrix([sum(f.rate for f in model.flows if f.infection and f.target == x) for x in states])
        net = sp.Matrix([model.equations[x] for x in states])
        _check_delayed_flows(model, exact, states, point)
        # Numbers go in before the state does, so that an exponent such as p = 1 is seen for what it is.
        new, net = steady(substitute(new, exact)), steady(substitute(net, exact))
        F, V = (substitute(part.jacobian(states), point) for part in (new, new - net))
        rest = substitute(net, point)
        if self.numeric and (F.has(sp.Integral) or V.has(sp.Integral)):
            raise ValueError("A kernel has no formula, and a numerical R0 needs its integral.")
        if F.has(t) or V.has(t):
            raise ValueError(_TIMED)
        if any(matrix.has(sp.nan, sp.zoo, sp.oo) for matrix in (F, V, rest)):
            raise ValueError(_NO_DERIVATIVE)
        if not all(sp.simplify(rate).is_zero for rate in rest):
            raise ValueError(_IMPORTED)
        return F, V


def _check_infections(F: Array) -> None:
    if F.min() < 0:
        raise ValueError("F has a negative entry: a rate of infection is negative for these parameters.")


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
