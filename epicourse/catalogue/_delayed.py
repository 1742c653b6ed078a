"""The delayed models of Part IV, in the book's notation.

Recovery is gamma and natural death is mu, where the sources have lambda and, in places, d.

The first three are from Kociánová (2017). Infection passes through a vector, so its rate is beta S times
a memory of I over the last r units of time. ``kernel`` is that memory's weight, an expression in the
symbol s on 0 <= s <= r. The theory needs it non-negative with integral 1, as the default
6 s (r - s) / r^3 is. For work with formulas, ``sp.Function("g")(s)`` stands for any such kernel.
"""

import sympy as sp

from .._inputs import expression
from .._types import Formula
from ..model._delays import lag, memory
from ..model._flow import Flow
from ..model._model import Model
from ..model._symbols import symbols
from ._parts import USUAL, E, I, N, R, S, beta, epsilon, eta, explained, gamma, mu, with_deaths

s, r, tau, b, K, Lambda, alpha = symbols("s r tau b K Lambda alpha")

MEANINGS = {
    **{x: USUAL[x] for x in (S, E, I)},
    R: "recovered",
    Lambda: "births per unit of time",
    alpha: "rate of death from the disease",
    beta: "transmission coefficient",
    **{x: USUAL[x] for x in (epsilon, eta, gamma)},
    mu: "rate of natural death, per head",
    r: "longest delay in transmission",
    tau: "length of immunity",
}


def _infection(target: sp.Symbol, kernel: Formula | None) -> Flow:
    weight = 6 * s * (r - s) / r**3 if kernel is None else expression(kernel, "kernel")
    weight = weight.xreplace({x: sp.Symbol(x.name) for x in weight.free_symbols if x.name in ("s", "r")})
    return Flow(S, target, beta * S * memory(I, weight, (s, 0, r)), infection=True)


def delayed_sir(*, kernel: Formula | None = None) -> Model:
    """S -> I -> R with a distributed delay, in a population of constant size 1: Kociánová's (2.1).

    ``kernel`` is an expression in s on 0 <= s <= r, by default 6 s (r - s) / r^3.

    >>> ec.r0(ec.catalogue.delayed_sir(), at={"S": 1})
    beta/(gamma + mu)
    """
    flows = [_infection(I, kernel), Flow(I, R, gamma * I), Flow(None, S, mu)]
    return explained(with_deaths(flows), MEANINGS | {mu: "rate of birth and of death, per head"})


def delayed_sir_with_deaths(*, kernel: Formula | None = None) -> Model:
    """S -> I -> R with a distributed delay and deaths from the disease: Kociánová's (3.1).

    ``kernel`` is as in delayed_sir.

    >>> ec.catalogue.delayed_sir_with_deaths().parameters
    (Lambda, alpha, beta, gamma, mu, r)
    """
    flows = [_infection(I, kernel), Flow(I, R, gamma * I), Flow(None, S, Lambda), Flow(I, None, alpha * I)]
    return explained(with_deaths(flows), MEANINGS)


def delayed_seir(*, kernel: Formula | None = None) -> Model:
    """S -> E -> I -> R -> I with a distributed delay, relapse and deaths from disease: Kociánová's (4.1).

    ``kernel`` is as in delayed_sir.

    >>> ec.catalogue.delayed_seir().parameters
    (Lambda, alpha, beta, epsilon, eta, gamma, mu, r)
    """
    course = [Flow(E, I, epsilon * E), Flow(I, R, gamma * I), Flow(R, I, eta * R)]
    flows = [_infection(E, kernel), *course, Flow(None, S, Lambda), Flow(I, None, alpha * I)]
    return explained(with_deaths(flows), MEANINGS)


def delayed_sirs(*, birth: Formula | None = None) -> Model:
    """S -> I -> R -> S with immunity of fixed length tau, after Yoshida and Hara.

    ``birth`` is B(N), the birth rate per head, as an expression in the symbol N, which stands for
    S + I + R. The default is b exp(-N / K). R stays positive if it starts as the integral of
    gamma exp(-mu s) I(-s) over 0 <= s <= tau: those in the history who are still immune.

    >>> ec.r0(ec.catalogue.delayed_sirs(), at={"S": ec.symbols("N")})
    beta/(alpha + gamma + mu)
    """
    law = b * sp.exp(-N / K) if birth is None else expression(birth, "birth")
    total = S + I + R
    flows = [
        Flow(S, I, beta * S * I / total, infection=True),
        Flow(I, R, gamma * I),
        Flow(R, S, gamma * sp.exp(-mu * tau) * lag(I, tau)),
        Flow(None, S, law.xreplace({x: total for x in law.free_symbols if x.name == N.name}) * total),
        Flow(I, None, alpha * I),
    ]
    meanings = {R: "recovered and immune", beta: "rate of effective contact"}
    if birth is None:
        meanings[b] = "birth rate per head in a very small population"
        meanings[K] = "growth in the population that divides the birth rate by e"
    return explained(with_deaths(flows), MEANINGS | meanings)
