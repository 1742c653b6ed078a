"""The models of Part VI: control measures, several kinds of host, and stays that are not exponential."""

from itertools import pairwise

import sympy as sp

from .._inputs import positive_integer
from ..model._flow import Flow
from ..model._model import Model
from ..model._symbols import symbols
from ._parts import USUAL, E, I, N, R, S, beta, epsilon, explained, gamma, mu

MAX_GROUPS, MAX_STAGES = 20, 200


def _numbered(n: int, most: int) -> range:
    return range(1, positive_integer(n, "n", most) + 1)


def vaccination(*, births: bool = False) -> Model:
    """SIR with a protected group S_p, whose risk of infection is sigma times that of S.

    The vaccine is given before the outbreak, so the initial S_p sets the coverage. With ``births=True`` a
    fraction p of the newborn are vaccinated too.

    >>> N, p = ec.symbols("N p")
    >>> ec.r0(ec.catalogue.vaccination().subs({"sigma": 0}), at={"S": (1 - p) * N, "S_p": p * N})
    beta*(1 - p)/gamma
    """
    S_p, sigma, p = symbols("S_p sigma p")
    states = [S, S_p, I, R]
    flows = [
        Flow(S, I, beta * S * I / N, infection=True),
        Flow(S_p, I, sigma * beta * S_p * I / N, infection=True),
        Flow(I, R, gamma * I),
    ]
    if births:
        flows += [Flow(None, S, (1 - p) * mu * N), Flow(None, S_p, p * mu * N)]
        flows += [Flow(x, None, mu * x) for x in states]
    meanings = {
        S_p: "vaccinated and not yet infected",
        sigma: "susceptibility of the vaccinated, relative to the unvaccinated",
        p: "fraction vaccinated at birth",
    }
    return explained(flows, USUAL | meanings, states)


def treatment() -> Model:
    """SIR in which cases enter treatment T at the rate alpha_T, and are then delta_T times as infectious.

    >>> ec.catalogue.treatment().states
    (S, I, T, R)
    """
    T, alpha_T, delta_T, gamma_T = symbols("T alpha_T delta_T gamma_T")
    flows = [
        Flow(S, I, beta * S * (I + delta_T * T) / N, infection=True),
        Flow(I, T, alpha_T * I),
        Flow(I, R, gamma * I),
        Flow(T, R, gamma_T * T),
    ]
    meanings = {
        I: "infectious and untreated",
        T: "under treatment",
        alpha_T: "rate of starting treatment",
        delta_T: "infectiousness under treatment, relative to that without",
        gamma: "rate of recovery without treatment",
        gamma_T: "rate of recovery under treatment",
    }
    return explained(flows, USUAL | meanings, [S, I, T, R])


def seqijr() -> Model:
    """SEIR with quarantine Q of the exposed and isolation J of the ill, neither of them perfect.

    Each delta is an infectiousness relative to that of I. Those who fall ill in quarantine are isolated.

    >>> ec.catalogue.seqijr().states
    (S, E, Q, I, J, R)
    """
    Q, J, alpha_Q, alpha_J, gamma_J, delta_E, delta_Q, delta_J = symbols(
        "Q J alpha_Q alpha_J gamma_J delta_E delta_Q delta_J"
    )
    flows = [
        Flow(S, E, beta * S * (delta_E * E + delta_Q * Q + I + delta_J * J) / N, infection=True),
        Flow(E, Q, alpha_Q * E),
        Flow(E, I, epsilon * E),
        Flow(Q, J, epsilon * Q),
        Flow(I, J, alpha_J * I),
        Flow(I, R, gamma * I),
        Flow(J, R, gamma_J * J),
    ]
    meanings = {
        E: "exposed: infected but not yet ill",
        Q: "exposed and in quarantine",
        I: "ill and not isolated",
        J: "ill and isolated",
        alpha_Q: "rate at which the exposed are quarantined",
        epsilon: "rate of falling ill",
        alpha_J: "rate at which the ill are isolated",
        gamma: "rate of recovery outside isolation",
        gamma_J: "rate of recovery in isolation",
        delta_E: "infectiousness before illness, relative to that of I",
        delta_Q: "infectiousness in quarantine, relative to that of I",
        delta_J: "infectiousness in isolation, relative to that of I",
    }
    return explained(flows, USUAL | meanings, [S, E, Q, I, J, R])


def ross() -> Model:
    """Ross's malaria model: people recover without immunity, and mosquitoes stay infected until they die.

    ``ec.r0`` counts each bite that transmits as a generation. Its square is the number from person to person.

    >>> N_h, N_v = ec.symbols("N_h N_v")
    >>> ec.r0(ec.catalogue.ross(), at={"S_h": N_h, "S_v": N_v}) ** 2
    N_v*b**2*beta_h*beta_v/(N_h*gamma*mu_v)
    """
    S_h, I_h, S_v, I_v, N_h, N_v, b, beta_h, beta_v, mu_v = symbols(
        "S_h I_h S_v I_v N_h N_v b beta_h beta_v mu_v"
    )
    flows = [
        Flow(S_h, I_h, b * beta_h * S_h * I_v / N_h, infection=True),
        Flow(I_h, S_h, gamma * I_h),
        Flow(S_v, I_v, b * beta_v * S_v * I_h / N_h, infection=True),
        Flow(None, S_v, mu_v * N_v),
        Flow(S_v, None, mu_v * S_v),
        Flow(I_v, None, mu_v * I_v),
    ]
    meanings = {
        S_h: "susceptible people",
        I_h: "infectious people",
        S_v: "susceptible mosquitoes",
        I_v: "infectious mosquitoes",
        N_h: "number of people",
        N_v: "number of mosquitoes",
        b: "rate at which one mosquito bites people",
        beta_h: "probability that an infectious mosquito's bite infects a person",
        beta_v: "probability that biting an infectious person infects a mosquito",
        mu_v: "rate of birth and of death of mosquitoes, per head",
    }
    return explained(flows, USUAL | meanings, [S_h, I_h, S_v, I_v])


def two_sexes() -> Model:
    """SIS between women (f) and men (m), each with a fixed rate of contacts with the other sex.

    >>> ec.catalogue.two_sexes().states
    (S_f, I_f, S_m, I_m)
    """
    flows, states = [], []
    meanings: dict[sp.Symbol, str] = {}
    for own, other, one, many in (("f", "m", "woman", "women"), ("m", "f", "man", "men")):
        s, i, size, contact, recovery = symbols(f"S_{own} I_{own} N_{own} beta_{own} gamma_{own}")
        partners, infectious = symbols(f"N_{other} I_{other}")
        flows += [Flow(s, i, contact * s * infectious / partners, infection=True), Flow(i, s, recovery * i)]
        states += [s, i]
        meanings |= {
            s: f"susceptible {many}",
            i: f"infectious {many}",
            size: f"number of {many}",
            contact: f"a {one}'s rate of contacts, times the chance of infection by an infectious partner",
            recovery: f"rate of recovery of {many}",
        }
    return explained(flows, USUAL | meanings, states)


def age_groups(n: int) -> Model:
    """SIR in n groups, at most 20, over a time too short for anyone to change group.

    The force of infection on group i is the sum over j of beta_i_j I_j / N_j.

    >>> ec.catalogue.age_groups(2).parameters
    (N_1, N_2, beta_1_1, beta_1_2, beta_2_1, beta_2_2, gamma_1, gamma_2)
    """
    groups = _numbered(n, MAX_GROUPS)
    flows, states = [], []
    meanings: dict[sp.Symbol, str] = {}
    for i in groups:
        s, ill, r, size, recovery = symbols(f"S_{i} I_{i} R_{i} N_{i} gamma_{i}")
        terms = []
        for j in groups:
            contact, infectious, met = symbols(f"beta_{i}_{j} I_{j} N_{j}")
            terms.append(contact * infectious / met)
            meanings[contact] = f"rate of one person in group {i} making close contacts with group {j}"
        flows += [Flow(s, ill, s * sp.Add(*terms), infection=True), Flow(ill, r, recovery * ill)]
        states += [s, ill, r]
        meanings |= {x: f"{USUAL[y]}, in group {i}" for x, y in ((s, S), (ill, I), (r, R), (recovery, gamma))}
        meanings[size] = f"size of group {i}"
    return explained(flows, USUAL | meanings, states)


def gamma_stages(n: int) -> Model:
    """SIR with n infectious stages in a row, at most 200, each left at the rate n gamma.

    The infectious period then has a gamma distribution, with mean 1/gamma and variance 1/(n gamma^2).

    >>> ec.r0(ec.catalogue.gamma_stages(3), at={"S": ec.symbols("N")})
    beta/gamma
    """
    stages = [symbols(f"I_{k}") for k in _numbered(n, MAX_STAGES)]
    flows = [Flow(S, stages[0], beta * S * sp.Add(*stages) / N, infection=True)]
    flows += [Flow(stage, after, int(n) * gamma * stage) for stage, after in pairwise([*stages, R])]
    meanings = {stage: f"infectious, in stage {k} of {n}" for k, stage in enumerate(stages, 1)}
    meanings[gamma] = "reciprocal of the mean infectious period"
    return explained(flows, USUAL | meanings, [S, *stages, R])
