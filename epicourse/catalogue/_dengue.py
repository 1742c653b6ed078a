"""The dengue model of Part V."""

from ..model._flow import Flow
from ..model._model import Model
from ..model._symbols import symbols
from ._parts import explained

S_h, I_h, R_h, S_m, I_m, N_h, N_m, m = symbols("S_h I_h R_h S_m I_m N_h N_m m")
alpha_h, alpha_m, beta_h, beta_m, b, gamma, mu_h, mu_m = symbols(
    "alpha_h alpha_m beta_h beta_m b gamma mu_h mu_m"
)

MEANINGS = {
    S_h: "susceptible people",
    I_h: "infectious people",
    R_h: "recovered and immune people",
    S_m: "susceptible female mosquitoes",
    I_m: "infectious female mosquitoes",
    N_h: "number of people",
    N_m: "number of female mosquitoes",
    m: "number of other animals that the mosquitoes bite",
    alpha_h: "order of the equations for people",
    alpha_m: "order of the equations for mosquitoes",
    beta_h: "probability that an infectious mosquito's bite infects a person",
    beta_m: "probability that biting an infectious person infects a mosquito",
    b: "rate at which one mosquito bites",
    gamma: "rate of recovery",
    mu_h: "rate of birth and of death of people, per head",
    mu_m: "rate of birth and of death of mosquitoes, per head",
}


def dengue(*, reduced: bool = False) -> Model:
    """Dengue in people (SIR) and mosquitoes (SI): (4.7) of Šáraiová's thesis of 2023, after Diethelm.

    Each rate is raised to the order of its equation, alpha_h or alpha_m, so that the units agree with a
    Caputo derivative. Give the same symbols to ``simulate`` as ``order``. With both equal to 1 this is the
    ordinary model.

    ``reduced=True`` gives the three equations (4.8), for S_h, I_h and S_m, with I_m = N_m - S_m. As I_m is
    then no compartment, take R0 from the five equations.

    >>> ec.catalogue.dengue(reduced=True).states
    (S_h, I_h, S_m)
    """
    infectious = N_m - S_m if reduced else I_m
    to_people = beta_h * b**alpha_h / (N_h + m) * S_h * infectious
    to_mosquitoes = beta_m * b**alpha_m / (N_h + m) * S_m * I_h
    flows = [
        Flow(None, S_h, mu_h**alpha_h * N_h),
        Flow(S_h, I_h, to_people, infection=True),
        Flow(I_h, None if reduced else R_h, gamma**alpha_h * I_h),
        Flow(None, S_m, mu_m**alpha_m * N_m),
        Flow(S_m, None if reduced else I_m, to_mosquitoes, infection=not reduced),
    ]
    people, mosquitoes = ([S_h, I_h], [S_m]) if reduced else ([S_h, I_h, R_h], [S_m, I_m])
    flows += [Flow(x, None, mu_h**alpha_h * x) for x in people]
    flows += [Flow(x, None, mu_m**alpha_m * x) for x in mosquitoes]
    return explained(flows, MEANINGS)
