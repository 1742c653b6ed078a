import pytest
from hypothesis import given
from hypothesis import strategies as st

import epicourse as ec
from epicourse import Flow, Model

S, I, R, N, S2, I2, E2 = ec.symbols("S I R N S2 I2 E2")
a, b, c, d = ec.symbols("a b c d")
SIR = ec.catalogue.sir()
RATES = {"beta": 1.5, "gamma": 1, "N": 1}
GROUPS = Model(
    [
        Flow(S, I, S * (a * I + b * I2), infection=True),
        Flow(S2, E2, 0.7 * S2 * (c * I + d * I2), infection=True),
        Flow(S2, I2, 0.3 * S2 * (c * I + d * I2), infection=True),
        Flow(E2, I2, 2 * E2),
        Flow(I, R, I),
        Flow(I2, R, I2),
        Flow(I2, None, I2 / 2),
    ]
)


@pytest.mark.parametrize(
    ("start", "stays", "limit"),
    [
        ((49674, 0, 0), (4.5, 4.1), 4_261_352.22),
        ((159018, 0, 0), (4.5, 4.1), 4_008_744.59),
        ((164934, 123700, 82467), (4, 4), 4_549_043.14),
    ],
)
def test_the_czech_runs(start, stays, limit):
    S0 = 10_200_000 - sum(start)
    rates = {"beta": 2.814 / S0, "kappa": 7 / 1.9, "alpha": 7 / stays[0], "eta": 7 / stays[1]}
    initial = {"S": S0, **dict(zip("ILA", start, strict=True))}
    found = ec.final_size(ec.catalogue.sliar(), {**rates, "p": 2 / 3, "delta": 0.5, "f": 0.9992}, initial)
    assert found["S"] == pytest.approx(limit, abs=0.006)


def test_a_vanishing_start():
    assert ec.final_size(SIR, RATES, {S: 1, I: 1e-15})["R"] == pytest.approx(0.5828116439, abs=1e-10)


def test_at_the_threshold_the_size_goes_as_a_square_root():
    found = ec.final_size(SIR, {**RATES, "beta": 1}, {S: 1, I: 1e-12})
    assert found["R"] == pytest.approx(2e-12**0.5, rel=1e-4)


def test_no_infected_no_epidemic():
    assert ec.final_size(SIR, RATES, {S: 1}) == {"S": 1, "I": 0, "R": 0}


def test_a_group_that_infection_never_reaches():
    found = ec.final_size(GROUPS, {a: 2, b: 1, c: 0, d: 9}, {S: 1, S2: 1, I: 1e-3})
    assert found["S2"] == 1 and found["S"] < 0.21


def test_a_conserved_total_in_the_denominator():
    start = {S: 0.9, I: 0.1}
    found = ec.final_size(SIR.subs({N: S + I + R}), {"beta": 1.5, "gamma": 1}, start)
    assert found == pytest.approx(ec.final_size(SIR, RATES, start))


@given(st.lists(st.floats(0.05, 4), min_size=4, max_size=4), st.floats(1e-3, 0.3))
def test_several_groups_agree_with_a_long_run(rates, seed):
    parameters, initial = dict(zip("abcd", rates, strict=True)), {S: 1, S2: 0.5, E2: seed}
    long_run = ec.simulate(GROUPS, parameters, initial, [0, 3000]).to_frame().iloc[-1].to_dict()
    assert ec.final_size(GROUPS, parameters, initial) == pytest.approx(long_run, abs=1e-6)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (ec.catalogue.sir(births=True), "births"),
        (ec.catalogue.sirs(), "enter the susceptible"),
        (ec.catalogue.siri(), "never leave"),
        (ec.catalogue.si(), "nobody ever leaves"),
        (SIR.subs({"beta": 1 + ec.t}), "time"),
        (SIR.subs({"beta": I}), "linear function"),
        (SIR.subs({"gamma": I}), "not a constant"),
        (Model([*SIR.flows, Flow(S, R, S)]), "other than by infection"),
        (Model.from_equations(SIR.equations), "model of flows"),
    ],
)
def test_models_outside_the_relation_are_refused(model, message):
    with pytest.raises(ValueError, match=message):
        ec.final_size(model, dict.fromkeys(model.parameters, 1), {S: 1, I: 0.1})


def test_floats_in_the_flows_do_not_hide_a_conserved_total():
    infection = Flow(S, E2, 0.9 * S * I / (S + E2 + I + R), infection=True)
    model = Model([infection, Flow(E2, I, a * E2), Flow(E2, R, b * E2), Flow(I, R, a * I)])
    rates, start = {a: 0.1, b: 0.2}, {S: 1, I: 0.01}
    assert ec.final_size(model.subs(rates), {}, start) == pytest.approx(ec.final_size(model, rates, start))
