"""A system of differential equations, built from flows or written out."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import sympy as sp

from .._inputs import (
    Array,
    Values,
    by_name,
    check_known,
    evaluate,
    expression,
    fraction,
    name_of,
    names_in,
    substitute,
)
from .._types import Formula, Key, Keyed, Parameters, State
from ._equilibria import find_equilibria
from ._flow import Flow, as_rate, as_state
from ._latex import equations_latex
from ._structure import Structure, structure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COUNTER = sp.Symbol("cumulative flow")  # no call of ec.symbols gives a name with a space


class Model:
    """A compartment model: each compartment changes by its inflows less its outflows.

    The compartments are the ends of the flows, in order of first mention unless ``states`` lists them.
    Every other symbol is a parameter, and ``ec.t`` is time. ``meanings`` says in words what symbols stand
    for. In a notebook a model shows as its equations. It may have up to 1,000 states.

    >>> S, I, R, beta, gamma = ec.symbols("S I R beta gamma")
    >>> sir = ec.Model([ec.Flow(S, I, beta * S * I, infection=True), ec.Flow(I, R, gamma * I)])
    >>> sir.states, sir.parameters
    ((S, I, R), (beta, gamma))
    >>> sir.equations[I]
    I*S*beta - I*gamma
    """

    def __init__(
        self,
        flows: Iterable[Flow],
        *,
        states: Iterable[Key] | None = None,
        meanings: Keyed[str] | None = None,
    ) -> None:
        flows = tuple(flows) if isinstance(flows, Iterable) else ()
        if not flows or not all(isinstance(flow, Flow) for flow in flows):
            raise ValueError("flows must be a list of ec.Flow. For equations use Model.from_equations.")
        terms: dict[sp.Symbol, list[sp.Expr]] = {}
        for flow in flows:
            for end, sign in ((flow.source, -1), (flow.target, 1)):
                if end is not None:
                    terms.setdefault(end, []).append(sign * flow.rate)
        if states is not None:
            ends = {end.name: end for end in terms}
            order = [name_of(state, "states") for state in states]
            if sorted(order) != sorted(ends):
                raise ValueError(f"states must list each of {', '.join(ends)} once.")
            terms = {ends[name]: terms[ends[name]] for name in order}
        self._build({state: sp.Add(*parts) for state, parts in terms.items()}, flows, meanings)

    @classmethod
    def from_equations(cls, equations: Keyed[Formula], *, meanings: Keyed[str] | None = None) -> Model:
        """Any system x' = f(x), as a mapping from each state to its derivative. States may be negative.

        >>> x, y = ec.symbols("x y")
        >>> ec.Model.from_equations({x: y, y: -x}).states
        (x, y)
        """
        if not by_name(equations, "equations"):
            raise ValueError("equations must hold at least one equation.")
        rates = {
            as_state(state, "equations"): as_rate(rate, f"equations[{str(state)!r}]")
            for state, rate in equations.items()
        }
        model = cls.__new__(cls)
        model._build(rates, (), meanings)
        return model

    def _build(
        self, rates: dict[sp.Symbol, sp.Expr], flows: tuple[Flow, ...], meanings: Values | None
    ) -> None:
        self._structure = Structure(rates, flows)
        self._meanings = by_name(meanings, "meanings")
        check_known(self._meanings, self._structure.symbols, "meanings", "symbol")

    @property
    def states(self) -> tuple[sp.Symbol, ...]:
        """The states, in the order of the equations."""
        return tuple(self._structure.rates)

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The parameters, sorted by name."""
        return self._structure.parameters

    @property
    def flows(self) -> tuple[Flow, ...]:
        """The flows. A model made from equations has none."""
        return self._structure.flows

    @property
    def equations(self) -> dict[sp.Symbol, sp.Expr]:
        """The derivative of each state."""
        return dict(self._structure.rates)

    @property
    def meanings(self) -> dict[str, str]:
        """What each symbol stands for, where that was given."""
        return dict(self._meanings)

    def flow(self, source: Key | None, target: Key | None) -> Flow:
        """The one flow from ``source`` to ``target``.

        >>> print(ec.catalogue.sir().flow("I", "R"))
        I -> R at rate I*gamma
        """
        ends = [None if end is None else self._structure.state(end, "flow") for end in (source, target)]
        found = [flow for flow in self.flows if [flow.source, flow.target] == ends]
        if len(found) != 1:
            raise ValueError(f"{len(found)} flows go from {source} to {target}. Pick one from model.flows.")
        return found[0]

    def subs(self, parameters: Keyed[Formula]) -> Model:
        """A new model in which some parameters are replaced by numbers or expressions.

        >>> b = ec.symbols("b")
        >>> ec.catalogue.sir().subs({"beta": b / (1 + ec.t), "N": 1}).parameters
        (b, gamma)
        """
        given = by_name(parameters, "parameters")
        check_known(given, self._structure.parameter_names, "parameters", "parameter")
        values = {name: expression(value, f"parameters[{name!r}]") for name, value in given.items()}
        if self.flows:
            flows = [replace(flow, rate=substitute(flow.rate, values)) for flow in self.flows]
            model = Model(flows, states=self.states)
        else:
            model = Model.from_equations(
                {x: substitute(rate, values) for x, rate in self._structure.rates.items()}
            )
        kept = {*model._structure.state_names, *model._structure.parameter_names} - set(given)
        model._meanings = {name: meaning for name, meaning in self._meanings.items() if name in kept}
        return model

    def jacobian(self, parameters: Parameters | None = None, *, at: State | None = None) -> sp.Matrix | Array:
        """The matrix of partial derivatives, with rows and columns in the order of ``states``.

        It is a SymPy matrix, or a NumPy array if ``parameters`` is given. States left out of ``at`` are 0.

        >>> ec.catalogue.sir().jacobian({"beta": 2, "gamma": 1, "N": 100}, at={"S": 100})[1]
        array([0., 1., 0.])
        """
        if self._structure.delayed:
            raise ValueError(
                "A model with delays has no single Jacobian, and that of its steady state does not decide "
                "stability. Use ec.characteristic_roots."
            )
        point = {} if at is None else self._structure.point(at, "at")
        values = {} if parameters is None else self._structure.numbers(parameters, point.values())
        # Numbers go in before the state does, so that an exponent such as p = 1 is seen for what it is.
        known = {name: int(value) if value.is_integer() else value for name, value in values.items()}
        rates = sp.Matrix(list(self._structure.rates.values()))
        exponents = set(names_in(power.exp for power in rates.atoms(sp.Pow)))
        rates = substitute(rates, {name: known[name] for name in exponents & known.keys()})
        matrix = substitute(real_jacobian(rates, self.states), point)
        if matrix.has(sp.nan, sp.zoo):
            raise ValueError("at: the equations have no derivative at this state.")
        if parameters is None:
            return matrix
        if at is None and matrix.has(*self.states):
            raise ValueError("at: a numerical Jacobian needs the state at which to take it.")
        return evaluate(matrix, values, "The Jacobian at this state")

    def equilibria(
        self, parameters: Parameters | None = None, *, total: Formula | None = None
    ) -> list[dict[str, Formula]]:
        """The constant solutions, each as a mapping from a state's name to its value.

        Without ``parameters`` they are formulas, which may be negative for some values. With them they
        are real numbers, and for a model of flows non-negative, the one with most empty compartments
        first. In a line of equilibria the free states keep their symbols. ``total`` fixes the sum of the
        states, which picks one population size in a model that conserves it.

        Rational equations are solved exactly, so that none is missed. Others are bracketed along a line
        where they reduce to one unknown, and else searched from many starts; neither proves that it has all.
        Delays are allowed, unless they leave the size of a compartment to the history alone.

        >>> ec.catalogue.sir(births=True).equilibria({"beta": 4, "gamma": 1, "mu": 1, "N": 100})
        [{'S': 100.0, 'I': 0.0, 'R': 0.0}, {'S': 50.0, 'I': 25.0, 'R': 25.0}]
        """
        equations = list(self.equations.values()) if parameters is None else balanced_equations(self)
        if total is not None:
            equations.append(sp.Add(*self.states) - expression(total, "total"))
        values = None if parameters is None else self._structure.numbers(parameters, [total])
        return find_equilibria(equations, self.states, values, compartments=bool(self.flows))

    def diagram(self, *, ax: Axes | None = None) -> Axes:
        """Draw a box for each compartment and an arrow, with its rate, for each flow."""
        from ..display._diagram import draw_diagram  # at the call, since display imports the model

        self._structure.require_flows("A flow diagram")
        return draw_diagram(self.states, self.flows, ax)

    def __getstate__(self) -> dict[str, Any]:  # generated functions do not pickle
        return {"_rates": self.equations, "_flows": self.flows, "_meanings": self._meanings}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._build(state["_rates"], state["_flows"], state["_meanings"])

    def __repr__(self) -> str:
        return "\n".join(f"{state}' = {rate}" for state, rate in self._structure.rates.items())

    def _repr_latex_(self) -> str:
        return equations_latex(self._structure.rates, self.flows)


def check_model(model: Any) -> None:
    """Refuse a first argument that is not a model."""
    if not isinstance(model, Model):
        hint = " Call it first, as in ec.catalogue.sir()." if callable(model) else ""
        raise ValueError(f"model must be an ec.Model, not a {type(model).__name__}.{hint}")


def check_flow(model: Model, flow: Flow) -> None:
    """Refuse to count along a flow that the model does not have."""
    structure(model).require_flows("Incidence")
    if flow not in model.flows:
        choices = "; ".join(map(str, model.flows))
        raise ValueError(
            f"{flow} is not a flow of this model. Its flows are: {choices}. Pick one with model.flow(source, "
            "target): a copy differs if it lacks infection=True."
        )


def balanced_equations(model: Model) -> list[sp.Expr]:
    """The equations, with each flow's floats read as fractions before the flows are added up.

    In floats, -0.1 I - 0.2 I is not the opposite of 0.1 I and 0.2 I, and a conserved total would be lost.
    """
    if not model.flows:
        return list(model.equations.values())
    equations = dict.fromkeys(model.states, sp.S.Zero)
    for flow in model.flows:
        exact = {x: fraction(x) for x in flow.rate.atoms(sp.Float)}
        # SymPy may never finish an exact root as high as such a fraction asks for.
        roots = {power: power for power in flow.rate.atoms(sp.Pow) if power.exp.has(sp.Float)}
        rate = flow.rate.xreplace(exact | roots)
        for end, sign in ((flow.source, -1), (flow.target, 1)):
            if end is not None:
                equations[end] += sign * rate
    return list(equations.values())


def real_jacobian(rates: sp.Matrix, states: tuple[sp.Symbol, ...]) -> sp.Matrix:
    """The Jacobian, with the symbols in each |x| taken as real: SymPy has no slope for it otherwise."""
    real = {x: sp.Symbol(x.name, real=True) for part in rates.atoms(sp.Abs) for x in part.free_symbols}
    slopes = rates.xreplace(real).jacobian([real.get(x, x) for x in states])
    return slopes.xreplace({new: old for old, new in real.items()})


def counting(model: Model, flows: tuple[Flow, ...]) -> Model:
    """The model with a further state for each of ``flows``, which adds up all that has passed along it."""

    def build() -> Model:
        counters = [Flow(None, sp.Symbol(f"{COUNTER} {i}"), flow.rate) for i, flow in enumerate(flows)]
        return Model([*model.flows, *counters], states=[*model.states, *(c.target for c in counters)])

    return structure(model).cached(flows, build)
