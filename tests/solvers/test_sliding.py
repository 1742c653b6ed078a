"""Policies that switch on a compartment, against Filippov's solution worked out by hand."""

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq

import epicourse as ec

S, I, R, beta, level = ec.symbols("S I R beta level")
SIR = ec.catalogue.sir().subs({"N": 1, "gamma": 0.1})
START, DAYS = {S: 0.999, I: 0.001}, np.arange(1501.0)


@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize(
    "policy", [sp.Piecewise((0.3, level > I), (0.05, True)), 0.3 - 0.25 * sp.Heaviside(I / level - 1)]
)
def test_a_lockdown_holds_the_infectious_at_its_threshold(policy, rtol):
    run = ec.simulate(SIR, {beta: policy, level: 0.02}, START, DAYS, rtol=rtol)
    held = (run["S"] < 0.96) & (run["S"] > 1 / 3)
    assert held.sum() > 300 and run["I"][held] == pytest.approx(0.02, rel=rtol)
    # After the release at S = 1/3, the sum S + I - log(S) / 3 is constant.
    last = brentq(lambda s: s - np.log(s) / 3 - (1 / 3 + 0.02 + np.log(3) / 3), 0.01, 1 / 3, xtol=1e-14)
    assert run["S"][-1] == pytest.approx(last, abs=rtol)
    assert run.incidence(SIR.flow(S, I))[held[1:]][1:-1] == pytest.approx(0.002, abs=rtol)


def test_two_tiers():
    policy = sp.Piecewise((0.3, I < 0.03), (0.2, I < 0.05), (0.05, True))
    run = ec.simulate(SIR, {beta: policy}, START, DAYS)
    for low, high, held in ((0.51, 0.8, 0.05), (0.334, 0.36, 0.03)):
        assert np.median(run["I"][(run["S"] > low) & (run["S"] < high)]) == pytest.approx(held, rel=1e-6)


def test_vaccination_while_anyone_is_left():
    model = ec.Model([ec.Flow(None, S, 10), ec.Flow(S, R, sp.Piecewise((50, S > 0), (0, True)))])
    run = ec.simulate(model, {}, {S: 1000}, [0, 20, 100])
    assert run["S"] == pytest.approx([1000, 200, 0], abs=1e-3) and run["R"][-1] == pytest.approx(2000)


def test_dry_friction_lets_go_when_the_force_is_large_enough():
    model = ec.Model.from_equations({S: ec.t / 10 - sp.sign(S)})
    assert ec.simulate(model, {}, {S: 1}, [0, 5, 14])["S"] == pytest.approx([1, 0, 0.8], abs=1e-6)


def waning(rate):
    return ec.Model([*SIR.flows, ec.Flow(R, S, rate)])


@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize(
    "past", [ec.lag(I, 5), ec.memory(I, 0.2, (ec.symbols("s"), 0, 5))], ids=["lag", "memory"]
)
def test_a_delay_run_is_held_at_its_threshold(past, rtol):
    jump = sp.Piecewise((0.3, I < 0.02), (0.05, True))
    run = ec.simulate(waning(1e-4 * past), {beta: jump}, START, DAYS[:501], rtol=rtol)
    held = (run.t > 25) & (run["S"] > 1 / 3)
    assert held.sum() > 290 and run["I"][held] == pytest.approx(0.02, rel=rtol)
    assert run["S"][300] - run["S"][30] == pytest.approx(-270 * 0.02 * (0.1 - 1e-4), abs=rtol)
    # The release is at S = 1/3. From there the switch plays no part, and the past is known.
    release = 300 + (run["S"][300] - 1 / 3) / (0.02 * (0.1 - 1e-4))
    start = {S: 1 / 3, I: 0.02, R: 2 / 3 - 0.02}
    free = ec.simulate(waning(1e-4 * past), {beta: 0.3}, start, [release, 400], rtol=1e-11)
    assert run["I"][400] == pytest.approx(free["I"][-1], abs=0.02 * rtol)


def test_a_batch_of_delay_runs_is_held_at_its_thresholds():
    levels, jump = np.linspace(0.02, 0.5, 45), sp.Piecewise((0.3, level > I), (0.05, True))
    run = ec.simulate(waning(1e-4 * ec.lag(I, 5)), {beta: jump, level: levels}, START, DAYS[:61], rtol=1e-5)
    assert run["I"].max(axis=1)[:15] == pytest.approx(levels[:15], rel=1e-5)


def test_a_delayed_rate_that_sticks_is_refused():
    new = sp.Piecewise((0.3, I < 0.02), (0.05, True)) * S * I
    model = ec.Model([ec.Flow(S, I, new), ec.Flow(I, R, 0.1 * I), ec.Flow(R, S, 1e-4 * ec.lag(new, 5))])
    with pytest.raises(ec.SolverError, match=r"sticks on a threshold.*tanh\(\(I - 0.02\)"):
        ec.simulate(model, {}, START, [0, 500])


def test_a_threshold_on_present_and_past_together_is_refused_early():
    jump = sp.Piecewise((0.3, I + ec.lag(I, 5) / 10 < 0.02), (0.05, True))
    model = ec.Model([ec.Flow(S, I, jump * S * I), ec.Flow(I, R, 0.1 * I)])
    with pytest.raises(ec.SolverError, match=r"t = 15\.\d+: .*smooth that switch"):
        ec.simulate(model, {}, START, [0, 500])


def test_a_fractional_run_is_refused_with_a_cure_that_works():
    jump = sp.Piecewise((0.3, I < 0.02), (0.05, True))
    with pytest.raises(ec.SolverError, match=r"sticks on a threshold.*tanh\(\(I - 0.02\)"):
        ec.simulate(SIR, {beta: jump}, START, [0, 300], order=0.95)
    w = (1 + sp.tanh((I - 0.02) / 5e-4)) / 2
    run = ec.simulate(SIR, {beta: (1 - w) * 0.3 + w * 0.05}, START, [0, 100], order=0.95)
    assert run["I"][-1] == pytest.approx(0.02, abs=5e-4)
