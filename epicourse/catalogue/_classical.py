"""The classical models of Part I, with standard incidence beta S I / N.

With ``births=True`` people are born susceptible at the rate mu N, and die at the rate mu per head.
"""

from ..model._flow import Flow
from ..model._model import Model
from ._parts import USUAL, E, I, N, R, S, beta, epsilon, eta, explained, gamma, mu, with_deaths, xi

_INFECTION = Flow(S, I, beta * S * I / N, infection=True)
_EXPOSURE = Flow(S, E, beta * S * I / N, infection=True)
_ONSET = Flow(E, I, epsilon * E)
_RECOVERY = Flow(I, R, gamma * I)
_WANING = Flow(R, S, xi * R)


def _model(flows: list[Flow], births: bool) -> Model:
    return explained(with_deaths([*flows, Flow(None, S, mu * N)]) if births else flows, USUAL)


def si(*, births: bool = False) -> Model:
    """S -> I: infection for life."""
    return _model([_INFECTION], births)


def sis(*, births: bool = False) -> Model:
    """S -> I -> S: recovery without immunity."""
    return _model([_INFECTION, Flow(I, S, gamma * I)], births)


def sir(*, births: bool = False) -> Model:
    """S -> I -> R: recovery with lasting immunity."""
    return _model([_INFECTION, _RECOVERY], births)


def sirs(*, births: bool = False) -> Model:
    """S -> I -> R -> S: immunity that wanes at the rate xi."""
    return _model([_INFECTION, _RECOVERY, _WANING], births)


def siri(*, births: bool = False) -> Model:
    """S -> I -> R -> I: relapse at the rate eta."""
    return _model([_INFECTION, _RECOVERY, Flow(R, I, eta * R)], births)


def seir(*, births: bool = False) -> Model:
    """S -> E -> I -> R: a latent period of mean 1/epsilon."""
    return _model([_EXPOSURE, _ONSET, _RECOVERY], births)


def seirs(*, births: bool = False) -> Model:
    """S -> E -> I -> R -> S: a latent period, and immunity that wanes."""
    return _model([_EXPOSURE, _ONSET, _RECOVERY, _WANING], births)
