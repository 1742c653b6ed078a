"""Runs with distributed delays, against closed forms and equivalent equations with lags."""

import math

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.special import erf

import epicourse as ec
from epicourse.solvers._delay._integration import Integration
from epicourse.solvers._problem import make_problem

S, I, R, a, b, r, s, x, y, z = ec.symbols("S I R a b r s x y z")
t = ec.t
equations = ec.Model.from_equations

INFECTION = 0.6 * S * ec.memory(I, 6 * s * (r - s) / r**3, (s, 0, r))
SIR = ec.Model(
    [ec.Flow(None, S, 0.02), ec.Flow(S, I, INFECTION), ec.Flow(S, None, 0.02 * S), ec.Flow(I, None, 0.22 * I)]
)
START = {S: 0.99, I: 0.01}


@pytest.mark.parametrize("rtol", [1e-4, 1e-6, 1e-8])
def test_reference_values(rtol):
    run = ec.simulate(SIR, {"r": 5}, START, [0, 30, 300], rtol=rtol)
    assert_allclose(run["S"][1:], [0.25883703893, 0.36696161623], rtol=0, atol=rtol)
    assert_allclose(run["I"][1:], [0.17762377936, 0.05769170043], rtol=0, atol=0.2 * rtol)


def test_against_moments_and_the_method_of_steps():
    """The moments of I over the window obey equations with one lag, which SciPy solves window by window."""

    def rates(time, state, past):
        susceptible, infective, m0, m1, m2 = state
        old, new = past(time - 5)[1], 0.6 * susceptible * 6 * (5 * m1 - m2) / 125
        moments = [infective - old, m0 - 5 * old, 2 * m1 - 25 * old]
        return [0.02 - new - 0.02 * susceptible, new - 0.22 * infective, *moments]

    def past(_):
        return np.array([0.99, 0.01, 0.05, 0.125, 1.25 / 3])

    for k in range(0, 30, 5):
        options = {"method": "DOP853", "rtol": 1e-13, "atol": 1e-15, "dense_output": True, "max_step": 0.1}
        past = solve_ivp(rates, (k, k + 5), past(k), args=(past,), **options).sol
    run = ec.simulate(SIR, {"r": 5}, START, [0, 30], rtol=1e-11)
    assert_allclose([run["S"][-1], run["I"][-1]], past(30)[:2], rtol=0, atol=1e-11)


def test_observed_order_is_five():
    """x' = -(integral of x over the last pi) / 2 is solved by cos t."""
    model = equations({x: -ec.memory(x, sp.S.Half, (s, 0, sp.pi))})
    problem = make_problem(model, {}, {x: 1}, np.linspace(0, 40, 9998), history={x: sp.cos(t)})
    runs = [Integration(problem, 0, tolerance, moments=False) for tolerance in (1e-9, 1e-10, 1e-11, 1e-12)]
    errors = [np.abs(run.run()[0] - np.cos(problem.times)).max() for run in runs]
    slope, _ = np.polyfit(np.log([run.steps for run in runs]), np.log(errors), 1)
    assert -slope == pytest.approx(5, abs=0.5)


@pytest.mark.parametrize(
    ("kernel", "low", "high", "transform"),  # the transform is the integral of kernel(s) exp(s)
    [
        (1, 1, 2, math.e**2 - math.e),
        (1e6, 0, 1e-6, 1e6 * math.expm1(1e-6)),
        (sp.Piecewise((1e3, (s > 1) & (s < 1.001)), (0, True)), 0, 3, 1e3 * math.e * math.expm1(1e-3)),
        (1 - abs(s - 1), 0, 2, (math.e - 1) ** 2),
        (1e5 * sp.exp(-((1e5 * (s - 1.3)) ** 2)), 0, 4, math.sqrt(math.pi) * math.exp(1.3)),
        (sp.exp(-s) + 1e4 * sp.exp(-1e8 * (s - 1) ** 2), 0, 4, 4 + math.sqrt(math.pi) * math.e),
        (1e8 * sp.exp(-1e8 * s), 0, 4, 1),
        (sp.exp(-s) * sp.cos(40 * s) ** 2, 0, 2, 1 + math.sin(160) / 160),
        (sp.exp(-s) / sp.sqrt(s), 0, 1, 2),
        (sp.exp(-s) * s**-0.9, 0, 1, 10),
        (sp.exp(-s) * sp.sqrt(1 - s), 0, 1, 2 / 3),
        (-sp.exp(-s) * sp.log(s), 0, 1, 1),
    ],
)
def test_kernels(kernel, low, high, transform):
    model = equations({x: ec.memory(x, kernel, (s, low, high)) / transform - 2 * x})
    times = np.linspace(1, 6, 11)
    run = ec.simulate(model, {}, {x: math.exp(-1)}, times, history={x: sp.exp(-t)})
    assert_allclose(run["x"], np.exp(-times), rtol=0, atol=1e-6 * math.exp(-1))


@pytest.mark.parametrize("low", [0, 1e-4, 0.7])
@pytest.mark.parametrize("inner", [x, x**3 * sp.cos(9 * t), sp.Piecewise((x, t < 1.5), (0, True))])
def test_flat_kernel_is_a_difference_of_lags(low, inner):
    times, history = np.linspace(0, 8, 33), {x: 0}
    model = equations({x: -ec.memory(inner, 1, (s, a, b))})
    run = ec.simulate(model, {"a": low, "b": 2}, {x: 1}, times, history=history)
    twin = equations({x: -y, y: ec.lag(inner, a) - ec.lag(inner, b)})
    exact = ec.simulate(twin, {"a": low, "b": 2}, {x: 1}, times, history=history, rtol=1e-10)["x"]
    assert_allclose(run["x"], exact, rtol=0, atol=1e-6 * np.abs(exact).max())


def test_steps_follow_an_integrand_that_is_rougher_than_the_states():
    model = equations({x: 1, y: ec.memory(sp.cos(x) ** 2, 1, (s, 0, 20 * sp.pi))})
    run = ec.simulate(model, {}, {}, [0, 300], history={x: t})
    assert run["y"][-1] == pytest.approx(3000 * math.pi, rel=1e-6)


def test_brief_outbreak_meets_a_narrow_kernel():
    model = equations({z: 1, x: -2 * (z - 5) * x, y: ec.memory(x, sp.exp(-((s - 700) ** 2)), (s, 0, 2000))})
    run = ec.simulate(model, {}, {x: math.exp(-25)}, [0, 3000], history={x: 0}, rtol=1e-4)
    assert run["y"][-1] == pytest.approx(math.pi * (1 + erf(5)) / 2, rel=1e-4)


@pytest.mark.parametrize("past", [ec.memory(x, 1, (s, 0, 1)), ec.lag(x, 0.3)])
def test_state_fed_by_its_own_past_dies_out_cleanly(past):
    problem = make_problem(equations({x: past - 5 * x}), {}, {x: 1}, np.linspace(0, 1000, 101))
    runs = [Integration(problem, 0, 1e-5, moments=moments) for moments in (False, True)]
    for run in runs:
        values = run.run()[0]
        assert (values[:10] > 0).all() and (values[30:] == 0).all()
    assert runs[0].steps < 3000 and runs[1]._work() <= runs[0]._work()


def test_window_of_zero_length():
    model = equations({x: ec.memory(x, 1, (s, a, b)) - x})
    run = ec.simulate(model, {"a": [0, 2, 0], "b": [0, 2, 1]}, {x: 1}, [0, 1])
    assert_allclose(run["x"][:, -1], [math.exp(-1), math.exp(-1), 1], rtol=1e-6)


@pytest.mark.parametrize(
    ("kernel", "high"), [(1 / s, 1), (1 / sp.sqrt(r - s), 1), (sp.sqrt(1 - s), 2), (1 / r, 0)]
)
def test_kernels_that_cannot_be_integrated(kernel, high):
    with pytest.raises(ValueError, match=r"kernel .* cannot be integrated"):
        ec.simulate(equations({x: -ec.memory(x, kernel, (s, 0, r))}), {"r": high}, {x: 1}, [0, 1])


def test_lag_and_memory_together_with_incidence():
    infection = ec.Flow(S, I, INFECTION)
    model = ec.Model([infection, ec.Flow(I, R, 0.2 * I), ec.Flow(R, None, 0.01 * R * ec.lag(I, 0.01))])
    run = ec.simulate(model, {"r": 5}, {S: 1, I: 1e-7}, np.linspace(0, 400, 41))
    assert_allclose(run.incidence(infection), -np.diff(run["S"]), atol=1e-7)
    assert run["S"][-1] < 0.1 and run["I"].min() > 0


def test_a_function_with_no_formula_is_refused_by_name():
    g = sp.Function("g")
    general = equations({x: -ec.memory(x, g(s), (s, 0, r))})
    with pytest.raises(ValueError, match=r"kernel of Integral\(g\(s\)\*x\(t - s\).* has no formula"):
        ec.simulate(general, {r: 1}, {x: 1}, [0, 1])
    model = equations({x: -ec.memory(x, 1, (s, 0, r))})
    with pytest.raises(ValueError, match=r"history\['x'\] holds g\(t\), which has no formula, and a run"):
        ec.simulate(model, {r: 1}, {x: 1}, [0, 1], history={x: g(t)})
    with pytest.raises(ValueError, match=r"initial\['x'\] holds g\(r\), which has no formula"):
        ec.simulate(model, {r: 1}, {x: g(r)}, [0, 1])


@pytest.mark.parametrize(
    ("kernel", "low", "high"),
    [(s**2 * (3 - s) ** 2 / 8, 0, 3), (s * sp.exp(-s), 0.5, 4), (s * sp.exp(-s), 1, sp.oo)],
)
def test_moments_agree_with_the_integral_in_relative_terms_as_an_infection_dies_out(kernel, low, high):
    model = equations(
        {S: -ec.memory(S * I, kernel, (s, low, high)) / 9, I: 0.1 * ec.memory(I, kernel, (s, low, high)) - I}
    )
    problem = make_problem(
        model, {}, {S: 1, I: 0.1}, np.linspace(0, 40, 21), history={I: 0.1 + t / 99 * sp.exp(t)}
    )
    runs = [Integration(problem, 0, 1e-8, moments=moments) for moments in (True, False)]
    assert not runs[0].integrals and runs[1].integrals
    assert_allclose(runs[0].run(), runs[1].run(), rtol=3e-6)


def test_moments_do_not_drift_in_a_long_run():
    run = ec.simulate(SIR, {"r": 5}, START, [0, 9000])
    assert_allclose([run["S"][-1], run["I"][-1]], [0.22 / 0.6, 0.02 / 0.22 - 0.02 / 0.6], rtol=1e-7)


def test_a_kernel_that_changes_sign_keeps_the_final_size():
    """Kermack and McKendrick's model with R0 = 2, differentiated: its memory nearly cancels its lags."""
    age, Z = ec.symbols("age Z")
    A = ((age - 5) ** 4 + 30) / 775
    force = A.subs(age, 0) * Z - A.subs(age, 10) * ec.lag(Z, 10) + ec.memory(Z, A.diff(age), (age, 0, 10))
    model = ec.Model.from_equations({Z: (1.001 - Z) * force})
    ever = ec.simulate(model, {}, {Z: 0.001}, [0, 200], history={Z: 0})["Z"][-1]
    assert 1.001 - ever == pytest.approx(np.exp(-2 * ever), abs=1e-7)
