"""R0 without `at`, at a wrong `at`, for many groups and for periodic rates."""

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import epicourse as ec
from epicourse import Flow, Model

S, V, E, I, R, D, N, M, K = ec.symbols("S V E I R D N M K")
beta, gamma, mu, nu, k, eps = ec.symbols("beta gamma mu nu k epsilon")
VITAL = [Flow(None, S, mu * N), *(Flow(x, None, mu * x) for x in (S, V, I, R))]
SPREAD = [
    Flow(S, V, nu * S),
    Flow(S, I, beta * S * I / N, infection=True),
    Flow(V, I, k * beta * V * I / N, infection=True),
    Flow(I, R, gamma * I),
]
VACCINE = Model([*SPREAD, *VITAL])
VALUES = {beta: 0.6, gamma: 0.1, mu: 0.01, nu: 0.03, k: 0.2, N: 1000}
FORMULA = beta * (mu + k * nu) / ((gamma + mu) * (mu + nu))


def test_the_unique_state_is_found():
    assert sp.simplify(ec.r0(VACCINE) - FORMULA) == 0
    assert ec.r0(VACCINE, VALUES) == pytest.approx(FORMULA.subs(VALUES))
    assert ec.next_generation(VACCINE, VALUES)[0][0, 0] == pytest.approx(0.6 * (0.25 + 0.2 * 0.75))


def test_the_dead_and_an_empty_world_do_not_count_as_other_equilibria():
    flows = [
        Flow(None, S, nu * S * (1 - S / K)),
        Flow(S, I, beta * S * I, infection=True),
        Flow(I, D, gamma * I),
    ]
    assert ec.r0(Model(flows)) == K * beta / gamma
    assert ec.r0(Model(flows), {nu: 1, K: 50, beta: 0.01, gamma: 0.25}) == pytest.approx(2)
    assert ec.r0(Model([*SPREAD, *VITAL[:2], *VITAL[3:], Flow(V, D, mu * V)])) == ec.r0(VACCINE)


def test_a_state_that_is_no_equilibrium_keeps_its_value_and_names_the_right_one():
    with pytest.warns(
        UserWarning, match=r'not an equilibrium.*"S": N\*mu/\(mu \+ nu\), "V": N\*nu/\(mu \+ nu\)'
    ):
        assert ec.r0(VACCINE, at={S: N}) == beta / (gamma + mu)
    with pytest.warns(UserWarning, match='at={"S": 250, "V": 750}'):
        ec.next_generation(VACCINE, VALUES, at={S: 1000})
    with pytest.warns(UserWarning, match='at={"S": 250, "V": 750}'):  # closed: the same people, moved
        ec.r0(Model([*SPREAD, Flow(V, S, mu * V)]), VALUES, at={S: 1000})
    with pytest.warns(UserWarning, match="not an equilibrium"):  # whatever M stands for
        ec.r0(VACCINE, at={S: M})


def test_equilibria_and_names_for_them_bring_no_warning():
    assert ec.r0(VACCINE, VALUES, at={S: 250, V: 750}) == pytest.approx(FORMULA.subs(VALUES))
    assert sp.simplify(ec.r0(VACCINE, at={S: N * mu / (mu + nu), V: N * nu / (mu + nu)}) - FORMULA) == 0
    assert ec.r0(VACCINE, at={S: M, V: K}).has(M, K)


def test_no_single_state():
    with pytest.raises(ValueError, match=r'at={"S": ec.symbols\("N"\)}'):
        ec.r0(ec.catalogue.sir())
    prey = [Flow(None, M, M * (1 - M / 5)), Flow(S, I, S * I * M, infection=True), Flow(I, R, I), *VITAL]
    with pytest.raises(ValueError, match=r'2 disease-free equilibria.*"M": 5'):
        ec.r0(Model(prey), {mu: 1, N: 1})


@pytest.mark.parametrize("living", [False, True])
def test_many_groups(living):
    n, random = 15, np.random.default_rng(0)
    contacts, sizes = random.uniform(0, 1, (n, n)), random.uniform(1e3, 1e5, n)
    s, e, i, r = (ec.symbols(f"{x}:{n}") for x in "SEIR")
    totals = [sum(group) for group in zip(s, e, i, r, strict=True)] if living else sizes
    flows = []
    for a in range(n):
        force = beta * sum(contacts[a, b] * i[b] ** k / totals[b] for b in range(n))
        flows += [Flow(s[a], e[a], force * s[a], infection=True), Flow(e[a], i[a], eps * e[a])]
        flows += [Flow(i[a], r[a], gamma * i[a]), Flow(None, s[a], mu * sizes[a])]
        flows += [Flow(x[a], None, mu * x[a]) for x in (s, e, i, r)]
    values = {beta: 0.05, eps: 0.3, gamma: 0.2, mu: 0.01, k: 1}
    expected = 0.05 * 0.3 / (0.31 * 0.21) * np.abs(np.linalg.eigvals(contacts)).max()
    assert ec.r0(Model(flows), values) == pytest.approx(expected, rel=1e-12)
    with pytest.raises(ValueError, match="no derivative"):
        ec.r0(Model(flows), values | {k: 0.5})


WAVE = sp.cos(2 * sp.pi * ec.t / 365)
TERMS = ec.schedule({0: 0.5, 100: 0.1, 130: 0.4}).subs(ec.t, sp.Mod(ec.t, 365))


@pytest.mark.parametrize(("rate", "mean"), [(0.3 * (1 + WAVE), 0.3), (TERMS, 147 / 365), (0.3, 0.3)])
def test_one_infected_compartment_gives_the_ratio_of_the_means(rate, mean):
    values = {beta: rate, gamma: 4 * (1 + WAVE / 2), N: 1}
    assert ec.r0(ec.catalogue.sir(), values, at={S: 1}, period=365) == pytest.approx(mean / 4, rel=1e-7)


def multiplier(rates, size, period):
    ends = [
        solve_ivp(rates, (0, period), x, rtol=1e-11, atol=1e-30, first_step=1e-6).y[:, -1]
        for x in np.eye(size)
    ]
    return np.abs(np.linalg.eigvals(ends)).max()


def test_seir_is_at_its_threshold_when_infections_are_divided_by_r0():
    values = {beta: 0.3 * (1 + 0.8 * WAVE), eps: 0.1, gamma: 0.2, N: 1}
    value = ec.r0(ec.catalogue.seir(), values, at={S: 1}, period=365)

    def rates(t, x):
        return [
            0.3 * (1 + 0.8 * np.cos(2 * np.pi * t / 365)) * x[1] / value - 0.1 * x[0],
            0.1 * x[0] - 0.2 * x[1],
        ]

    assert value < 1.4  # the averaged rates give 1.5
    assert multiplier(rates, 2, 365) == pytest.approx(1, abs=1e-5)


def test_seasonal_births():
    """S' = 1 + cos t - S has the cycle 1 + (cos t + sin t) / 2, so (1 + cos t) S has the mean 5/4."""
    wave = 1 + sp.cos(ec.t)
    model = Model(
        [Flow(None, S, wave), Flow(S, None, S), Flow(S, I, wave * S * I, infection=True), Flow(I, None, I)]
    )
    cycle = 1 + (sp.cos(ec.t) + sp.sin(ec.t)) / 2
    for at in (None, {S: cycle}):
        assert ec.r0(model, {}, at=at, period=2 * np.pi) == pytest.approx(1.25, rel=1e-7)
    with pytest.warns(UserWarning, match="not an equilibrium"):
        assert ec.r0(model, {}, at={S: 1}, period=2 * np.pi) == pytest.approx(1)


@pytest.mark.parametrize(
    ("values", "period", "message"),
    [
        ({}, None, "period="),
        ({}, 300, "do not repeat"),
        ({}, 0, "positive"),
        ({beta: WAVE}, 365, "negative"),
        ({gamma: 0}, 365, "never leave"),
    ],
)
def test_periodic_refusals(values, period, message):
    with pytest.raises(ValueError, match=message):
        ec.r0(ec.catalogue.sir(), {beta: 1 + WAVE, gamma: 1, N: 1} | values, at={S: 1}, period=period)
