"""The model of Part III: SEIR with the incidence beta I^p S^q, in a population of size 1."""

from ..model._flow import Flow
from ..model._model import Model
from ..model._symbols import symbols
from ._parts import USUAL, E, I, R, S, beta, epsilon, explained, gamma, mu, with_deaths

p, q = symbols("p q")

MEANINGS = {
    S: "fraction susceptible",
    E: "fraction exposed: infected but not yet infectious",
    I: "fraction infectious",
    beta: "coefficient of transmission",
    p: "power of I in the incidence",
    q: "power of S in the incidence",
    **{x: USUAL[x] for x in (epsilon, gamma, mu)},
    R: "fraction removed: recovered and immune",
}


def seir_nonlinear(*, removed: bool = False) -> Model:
    """S -> E -> I with the incidence beta I^p S^q, and births that balance deaths.

    R acts on no other compartment, so the model has three equations. ``removed=True`` adds the fourth.

    >>> ec.catalogue.seir_nonlinear().states, ec.catalogue.seir_nonlinear(removed=True).states
    ((S, E, I), (S, E, I, R))
    """
    flows = [
        Flow(S, E, beta * I**p * S**q, infection=True),
        Flow(E, I, epsilon * E),
        Flow(I, R if removed else None, gamma * I),
        Flow(None, S, mu),
    ]
    return explained(with_deaths(flows), MEANINGS)
