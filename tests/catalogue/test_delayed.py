"""The delayed models have their sources' equations."""

import pytest
import sympy as sp

import epicourse as ec

S, E, I, R, N, s, r, tau = ec.symbols("S E I R N s r tau")
Lambda, alpha, beta, eps, eta, gamma, mu = ec.symbols("Lambda alpha beta epsilon eta gamma mu")
NEW = beta * S * ec.memory(I, 6 * s * (r - s) / r**3, (s, 0, r))
TOTAL, BACK, LEAVE = S + I + R, gamma * ec.lag(I, tau) * sp.exp(-mu * tau), (mu + alpha + gamma) * I
CASES = [
    (ec.catalogue.delayed_sir(), [mu - NEW - mu * S, NEW - (mu + gamma) * I, gamma * I - mu * R]),
    (ec.catalogue.delayed_sir_with_deaths(), [Lambda - NEW - mu * S, NEW - LEAVE, gamma * I - mu * R]),
    (
        ec.catalogue.delayed_seir(),
        [Lambda - NEW - mu * S, NEW - (mu + eps) * E, eps * E - LEAVE + eta * R, gamma * I - (mu + eta) * R],
    ),
    (
        ec.catalogue.delayed_sirs(birth=1 / N),
        [
            1 - mu * S - beta * S * I / TOTAL + BACK,
            beta * S * I / TOTAL - (mu + gamma + alpha) * I,
            gamma * I - BACK - mu * R,
        ],
    ),
]


@pytest.mark.parametrize(("model", "equations"), CASES)
def test_equations_and_meanings(model, equations):
    assert all(sp.expand(f - g) == 0 for f, g in zip(model.equations.values(), equations, strict=True))
    assert set(model.meanings) == {x.name for x in (*model.states, *model.parameters)}


def test_a_symbol_of_the_users_kernel_is_given_no_meaning():
    xi = ec.symbols("xi")
    assert "xi" not in ec.catalogue.delayed_sir(kernel=xi * sp.exp(-xi * s)).meanings


def test_the_endemic_state_with_relapse():
    model = ec.catalogue.delayed_seir(kernel=sp.Function("g")(s))
    exact = (mu + eps) * ((mu + gamma + alpha) * (mu + eta) - eta * gamma) / (beta * eps * (mu + eta))
    assert sp.cancel(model.equilibria()[1]["S"] - exact) == 0
    assert sp.cancel(ec.r0(model, at={S: Lambda / mu}) - Lambda / mu / exact) == 0
