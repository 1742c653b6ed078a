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
    "policy", [sp.Piecewise((0.3, I < level), (0.05, True)), 0.3 - 0.25 * sp.Heaviside(I / level - 1)]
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


def test_a_fractional_run_is_refused_with_a_cure_that_works():
    jump = sp.Piecewise((0.3, I < 0.02), (0.05, True))
    with pytest.raises(ec.SolverError, match=r"sticks on a threshold.*tanh\(\(I - 0.02\)"):
        ec.simulate(SIR, {beta: jump}, START, [0, 300], order=0.95)
    w = (1 + sp.tanh((I - 0.02) / 5e-4)) / 2
    run = ec.simulate(SIR, {beta: (1 - w) * 0.3 + w * 0.05}, START, [0, 100], order=0.95)
    assert run["I"][-1] == pytest.approx(0.02, abs=5e-4)
