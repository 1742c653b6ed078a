import numpy as np
import pandas as pd
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import epicourse as ec
from epicourse import Flow, Model

S, E, I, R, N, W, S0, S2, I2 = ec.symbols("S E I R N W S_0 S2 I2")
a, b, c, d, p, beta, gamma, mu = ec.symbols("a b c d p beta gamma mu")
SIR = ec.catalogue.sir()


def two_groups(within, across):
    return Model(
        [
            Flow(S, I, S * (within[0] * I + across[0] * I2), infection=True),
            Flow(S2, I2, S2 * (across[1] * I + within[1] * I2), infection=True),
            Flow(I, None, I),
            Flow(I2, None, I2),
        ]
    )


def test_a_closed_sir_has_r0_at_the_given_state():
    assert ec.r0(SIR, at={S: N}) == beta / gamma
    assert ec.r0(SIR, {"beta": 3, "gamma": 2, "N": 10}, at={"S": 5, "R": 5}) == pytest.approx(0.75)


def test_sliar():
    alpha, delta, eta, kappa = ec.symbols("alpha delta eta kappa")
    F, V = ec.next_generation(ec.catalogue.sliar(), at={S: S0})
    assert F[0, :].tolist() == [[0, beta * S0, beta * delta * S0]]
    assert (
        (V - sp.Matrix([[kappa, 0, 0], [-p * kappa, alpha, 0], [(p - 1) * kappa, 0, eta]]))
        .expand()
        .is_zero_matrix
    )
    expected = beta * S0 * p / alpha + beta * S0 * (1 - p) * delta / eta
    assert ec.r0(ec.catalogue.sliar(), at={S: S0}) == expected


def test_the_recovered_count_as_infected_only_if_they_relapse():
    assert ec.next_generation(ec.catalogue.siri(births=True), at={S: N})[0].shape == (2, 2)
    assert ec.next_generation(ec.catalogue.sirs(births=True), at={S: N})[0].shape == (1, 1)
    total = SIR.subs({N: S + I + R})
    assert ec.next_generation(total, at={S: S0}) == (sp.Matrix([beta]), sp.Matrix([gamma]))


def test_infected_sets_the_order():
    F, _ = ec.next_generation(ec.catalogue.seir(), at={S: N}, infected=["I", "E"])
    assert F.tolist() == [[0, 0], [beta, 0]]


def test_germs_shed_into_water():
    flows = [
        Flow(S, I, b * S * W, infection=True),
        Flow(I, R, gamma * I),
        Flow(None, W, c * I),
        Flow(W, None, d * W),
    ]
    assert ec.r0(Model(flows), at={S: N}) == b * N * c / (gamma * d)


def test_host_and_vector_give_a_plain_square_root():
    assert ec.r0(two_groups((0, 0), (a, b)), at={S: 1, S2: 1}) == sp.sqrt(a * b)


def test_two_strains_give_the_larger():
    assert ec.r0(two_groups((a, b), (0, 0)), at={S: 1, S2: 1}) == sp.Max(a, b)


@given(st.lists(st.floats(0.01, 5), min_size=4, max_size=4))
def test_formula_number_and_growth_rate_agree(entries):
    model, values, at = (
        two_groups((a, b), (c, d)),
        dict(zip((a, b, c, d), entries, strict=True)),
        {S: 1, S2: 1},
    )
    number = ec.r0(model, values, at=at)
    assert float(ec.r0(model, at=at).subs(values)) == pytest.approx(number)
    growth = np.linalg.eigvals(model.jacobian(values, at=at)[1::2, 1::2]).real.max()
    assert growth == pytest.approx(number - 1, abs=1e-9)  # every stay has the mean 1


def test_a_power_of_the_infectious():
    model = Model([Flow(S, I, 3 * S * I**p, infection=True), Flow(I, R, I)])
    assert [ec.r0(model, {p: power}, at={S: 1}) for power in (1, 2)] == [3, 0]
    with pytest.raises(ValueError, match="no derivative"):
        ec.r0(model, {p: 0.5}, at={S: 1})


@pytest.mark.parametrize(
    ("model", "parameters", "at", "message"),
    [
        (Model.from_equations(SIR.equations), None, {S: N}, "model of flows"),
        (Model([Flow(S, I, S * I), Flow(I, R, I)]), None, {S: 1}, "infection=True"),
        (SIR, None, {S: N, I: 1}, "free of disease"),
        (SIR, None, {"Sus": N}, "no state"),
        (SIR.subs({beta: ec.t}), None, {S: N}, "time"),
        (SIR, {"beta": 1, "N": 1}, {S: N}, "missing for 'gamma'"),
        (SIR, {"beta": -1, "gamma": 1, "N": 1}, {S: N}, "negative"),
        (SIR, {"beta": 1, "gamma": 0, "N": 1}, {S: N}, "never leave"),
        (ec.catalogue.si(), None, {S: N}, "never leave"),
        (Model([*SIR.flows, Flow(None, I, a)]), None, {S: N}, "from outside"),
    ],
)
def test_refusals(model, parameters, at, message):
    with pytest.raises(ValueError, match=message):
        ec.r0(model, parameters, at=at)


def test_a_float_zero_is_free_of_disease():
    model = ec.catalogue.seir().subs({"epsilon": 1, "gamma": 1})
    assert ec.r0(model, {"beta": 2, "N": 1}, at={S: 1.0, E: 0.0, I: 0.0}) == pytest.approx(2)


def test_a_series_serves_as_a_mapping():
    rates, state = pd.Series({"beta": 2, "gamma": 1, "N": 1}), pd.Series({"S": 1, "I": 0})
    assert ec.r0(SIR, rates, at=state) == pytest.approx(2)
    assert ec.final_size(SIR, rates, state)["S"] == 1
    assert ec.fractional_stability(SIR, rates, at=state, order=0.5).verdict == "unstable"


@pytest.mark.parametrize("recovery", [0.3, gamma**p])
def test_three_groups_with_a_float_or_a_symbolic_power(recovery):
    model = ec.catalogue.age_groups(3).subs(
        {f"{name}_{i}": value for i in "123" for name, value in (("gamma", recovery), ("N", 1))}
    )
    at = {f"S_{i}": 1 for i in "123"}
    with pytest.raises(ValueError, match="no closed form"):
        ec.r0(model, at=at)
    alike = model.subs({f"beta_{i}_{j}": a if i == j else b for i in "123" for j in "123"})
    values = {a: 2, b: 1, gamma: 0.09, p: 0.5}
    assert float(ec.r0(alike, at=at).subs(values)) == pytest.approx(4 / 0.3)
