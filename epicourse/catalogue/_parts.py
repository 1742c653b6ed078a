"""What the catalogue's models share: the usual symbols and their meanings, and natural death."""

from collections.abc import Iterable, Mapping

import sympy as sp

from ..model._flow import Flow
from ..model._model import Model
from ..model._symbols import symbols

S, E, I, R, N = symbols("S E I R N")
beta, gamma, epsilon, xi, eta, mu = symbols("beta gamma epsilon xi eta mu")

USUAL = {
    S: "susceptible",
    E: "exposed: infected but not yet infectious",
    I: "infectious",
    R: "removed: recovered and immune",
    N: "size of the population",
    beta: "rate at which one person makes contacts close enough to transmit",
    gamma: "rate of recovery",
    epsilon: "rate of becoming infectious",
    xi: "rate of losing immunity",
    eta: "rate of relapse",
    mu: "rate of birth and of death, per head",
}


def explained(
    flows: list[Flow], meanings: Mapping[sp.Symbol, str], states: Iterable[sp.Symbol] | None = None
) -> Model:
    """The model, with those of the meanings whose symbols it has."""
    used = {symbol for flow in flows for symbol in (flow.target, *flow.rate.free_symbols)}
    words = {symbol: text for symbol, text in meanings.items() if symbol in used}
    return Model(flows, states=states, meanings=words)


def with_deaths(flows: list[Flow]) -> list[Flow]:
    """The flows, and death at the rate mu from each compartment that they join."""
    states = dict.fromkeys(end for flow in flows for end in (flow.source, flow.target) if end is not None)
    return [*flows, *(Flow(x, None, mu * x) for x in states)]
