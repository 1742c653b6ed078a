"""Runs with lags, against closed forms, reference values and the ordinary solver."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp
from scipy.special import erf, lambertw

import epicourse as ec
from epicourse.model._delays import Lag, Memory
from epicourse.solvers._delay import _integration
from epicourse.solvers._problem import make_problem

S, I, R, N, beta, gamma, mu, tau, a, s, x, y, z = ec.symbols("S I R N beta gamma mu tau a s x y z")
t = ec.t
equations = ec.Model.from_equations

FEEDBACK = equations({x: a * ec.lag(x, tau)})
IMMUNE = ec.Model(
    [
        ec.Flow(None, S, 0.02 * sp.exp(-(S + I + R) / 1000) * (S + I + R)),
        ec.Flow(S, I, beta * S * I / (S + I + R), infection=True),
        ec.Flow(I, R, gamma * I),
        ec.Flow(R, S, gamma * sp.exp(-mu * tau) * ec.lag(I, tau)),
        *(ec.Flow(state, None, mu * state) for state in (S, I, R)),
    ]
)
RATES = {"beta": 2, "gamma": 0.5, "mu": 0.01, "tau": 20}
START = {S: 600, I: 5, R: 5 * gamma * (1 - sp.exp(-mu * tau)) / mu}
ILLNESS = ec.Model([ec.Flow(S, I, beta * S * I), ec.Flow(I, R, ec.lag(beta * S * I, tau))])


def table(run):
    return np.array([run[name] for name in run])


def after_a_jump(rate, delay, time):
    """x' = rate x(t - delay) from history 0 and x(0) = 1, by the method of steps in exact arithmetic."""
    rate, delay, time = map(Fraction, (rate, delay, time))
    return float(sum((rate * (time - k * delay)) ** k / math.factorial(k) for k in range(time // delay + 1)))


@pytest.mark.parametrize(("rtol", "bound"), [(None, 1e-6), (1e-3, 1e-3), (1e-9, 1e-9)])
def test_immune_period(rtol, bound):
    run = ec.simulate(IMMUNE, RATES, START, [0, 50, 500], rtol=rtol)
    expected = [[215.06458126, 97.46396235], [1.62620925, 2.74664297], [445.80062488, 591.54290441]]
    assert_allclose(table(run)[:, 1:], expected, rtol=0, atol=250 * bound)  # no peak is below 250


@pytest.mark.parametrize(("rtol", "bound"), [(None, 1e-6), (1e-11, 1e-11)])
def test_two_lags(rtol, bound):
    model = equations(
        {x: -x * ec.lag(y, 1) + ec.lag(y, 10), y: x * ec.lag(y, 1) - y, z: y - ec.lag(y, 10)},
    )
    run = ec.simulate(model, {}, {x: 5, y: 0.1, z: 1}, [0, 40], rtol=rtol)
    assert_allclose(table(run)[:, -1], [0.09124912057, 0.02029950034, 5.98845137910], rtol=0, atol=2 * bound)


@pytest.mark.parametrize("start", [0, -7.3, 2020.5])
@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-9])
def test_sine_from_any_start(start, rtol):
    times = start + np.linspace(0, 20, 201)
    parameters = {"a": -1, "tau": np.pi / 2}
    run = ec.simulate(FEEDBACK, parameters, {x: np.sin(start)}, times, history={x: sp.sin(t)}, rtol=rtol)
    assert_allclose(run["x"], np.sin(times), rtol=0, atol=rtol)


@given(st.floats(-2, 2), st.floats(0.05, 3), st.floats(-50, 50))
def test_jump_at_the_start(rate, delay, start):
    times = np.linspace(0, 6, 25)
    run = ec.simulate(FEEDBACK, {"a": rate, "tau": delay}, {x: 1}, start + times, history={x: 0})
    exact = np.array([after_a_jump(rate, delay, time) for time in times])
    assert np.abs(run["x"] - exact).max() < 1e-6 * np.abs(exact).max()


def test_kinks_of_several_lags_cost_no_accuracy():
    """Up to t = 3 the solution is made of quartics, so it is exact if each kink ends a step."""
    lags, times = (0.7, 1.1), np.linspace(0, 3, 61)
    model = equations({x: -ec.lag(x, lags[0]) - ec.lag(x, lags[1])})
    exact = sum(
        np.where((age := times - i * lags[0] - j * lags[1]) >= 0, (-age) ** (i + j), 0)
        / (math.factorial(i) * math.factorial(j))
        for i in range(5)
        for j in range(3)
    )
    assert_allclose(ec.simulate(model, {}, {x: 1}, times, history={x: 0}, rtol=1e-3)["x"], exact, atol=1e-12)


def test_observed_order_is_five():
    problem = make_problem(FEEDBACK, {"a": -1, "tau": 1}, {x: 1}, np.linspace(0, 8, 998), history={x: 0})
    exact = [after_a_jump(-1, 1, time) for time in problem.times]
    errors = []
    for step in (1 / 8, 1 / 16, 1 / 32):
        run = _integration.Integration(
            problem, 0, tolerance=1e3
        )  # so loose that only `longest` sets the step
        run.longest = step
        errors.append(np.abs(run.run()[0] - exact).max())
    assert_allclose(-np.diff(np.log2(errors)), 5, atol=0.3)


@pytest.mark.parametrize("delay", [0, 1e-300, 1e-12, 1e-6, 1e-3, 0.05, 0.3])
def test_short_lags_take_few_steps(delay):
    root = lambertw(-delay).real / delay if delay else -1.0
    times = np.linspace(0, 10, 41)
    problem = make_problem(FEEDBACK, {"a": -1, "tau": delay}, {x: 1}, times, history={x: sp.exp(root * t)})
    run = _integration.Integration(problem, 0, 2e-8)
    assert_allclose(run.run()[0], np.exp(root * times), rtol=2e-6)
    assert run.steps < 250


@pytest.mark.parametrize("delay", [0, 1e-9])
def test_one_infective_in_ten_million(delay):
    model = ec.Model([ec.Flow(S, I, beta * S * ec.lag(I, tau)), ec.Flow(I, R, gamma * I)])
    start, times = {S: 1 - 1e-7, I: 1e-7}, np.linspace(0, 2000, 2001)
    run = ec.simulate(model, {"beta": 2, "gamma": 1, "tau": delay}, start, times)
    plain = ec.simulate(ec.catalogue.sir(), {"beta": 2, "gamma": 1, "N": 1}, start, times, rtol=1e-9)
    assert_allclose(table(run), table(plain), rtol=0, atol=2e-7)
    assert table(run).min() == 0 and run["I"][-1] == 0
    assert (np.diff(run["I"][run["I"].argmax() :]) <= 0).all()


def test_deep_trough():
    model = equations({x: sp.Piecewise((-1, t < 200), (1, True)) * x, y: ec.lag(x, 3) - 2 * y})
    run = ec.simulate(model, {}, {x: 1}, [0, 200, 400])
    assert_allclose(run["x"], [1, math.exp(-200), 1], rtol=1e-5)
    assert_allclose(run["y"][1:], [math.exp(-197), math.exp(-3) / 3], rtol=1e-5)


def test_fast_fall_in_a_long_run_keeps_its_relative_accuracy():
    rate = sp.Piecewise((-4000, t < 0.1), (4000, t < 0.2), (0, True))
    run = ec.simulate(equations({x: rate * x, y: ec.lag(x, 1) - y}), {}, {x: 1}, [0, 1e4], rtol=1e-11)
    assert run["x"][-1] == pytest.approx(1, rel=1e-6)


@given(st.floats(0.1, 3), st.floats(-2, 2))
def test_generated_code_agrees_with_sympy(value, other):
    rate = (
        a**3 / (x * (x + a**2 + 1))
        - sp.Rational(2, 3) * sp.exp(-a * x) / x**2
        + sp.pi * 2**x * sp.sqrt(x)
        - sp.Max(a, x) * sp.sin(a + x) ** 2
        + sp.Piecewise((sp.log(a), a > 0), (-1 / x, True))
    )
    run = ec.simulate(equations({x: 0, y: ec.lag(rate, 1)}), {"a": other}, {x: value}, [0, 1])
    assert run["y"][-1] == pytest.approx(float(rate.subs({a: other, x: value})), rel=1e-11)


def test_trough_below_the_floor_warns():
    model = equations({x: sp.Piecewise((-1, t < 600), (1, True)) * x, y: ec.lag(x, 3) - y})
    with pytest.warns(UserWarning, match="fell below"):
        assert ec.simulate(model, {}, {x: 1}, [0, 1200])["x"][-1] == 0


@pytest.mark.parametrize("power", [0.2, 0.5, 0.9])
def test_root_of_a_state_that_reaches_zero(power):
    model = ec.Model([ec.Flow(I, R, I**power), ec.Flow(None, S, ec.lag(I, 1) ** power)])
    times = np.linspace(0, 15, 61)
    run = ec.simulate(model, {}, {I: 1}, times)
    assert_allclose(run["I"], np.maximum(1 - (1 - power) * times, 0) ** (1 / (1 - power)), atol=1e-6)
    assert run["S"][-1] == pytest.approx(2, abs=2e-6)


def test_tiny_state_with_a_noisy_rate():
    model = equations({x: 1 - sp.exp(ec.lag(x, 0.1))})
    assert abs(ec.simulate(model, {}, {x: 1}, [0, 200])["x"][-1]) < 1e-9


def test_switch_in_time_and_its_echo():
    pulse = sp.Piecewise((1, (t > 500) & (t < 500.01)), (0, True))
    model = equations({x: pulse, y: ec.lag(x, tau), z: ec.lag(pulse * x, tau)})
    run = ec.simulate(model, {"tau": 100}, {}, [0, 550, 1000])
    assert_allclose(table(run)[:, 1:], [[0.01, 0.01], [0, 0.01 * 399.995], [0, 5e-5]], rtol=1e-7)


def test_switch_in_a_state():
    model = equations({x: 1, y: sp.Piecewise((1, ec.lag(x, 1) > 100), (0, True)), z: -z})
    assert ec.simulate(model, {}, {z: 1e-7}, [0, 103])["y"][-1] == pytest.approx(2, rel=1e-6)


@pytest.mark.parametrize(
    ("history", "total"),
    [
        (sp.Piecewise((1, abs(t + 30) < 1e-3), (0, True)), 2e-3),
        (sp.Max(0, t + 10), 50),
        (sp.floor(-t / 25), 150),
        (sp.exp(-(((t + 37) / 1e-3) ** 2)), 1e-3 * math.sqrt(math.pi)),
    ],
)
def test_brief_events_in_a_history(history, total):
    run = ec.simulate(equations({x: 0, y: ec.lag(x, 100)}), {}, {}, [0, 300], history={x: history})
    assert run["y"][-1] == pytest.approx(total, rel=1e-6)


def test_brief_outbreak_comes_back_after_a_long_lag():
    model = equations({z: 1, x: -2 * (z - 5) * x, y: ec.lag(x, 1e4)})
    run = ec.simulate(model, {}, {x: math.exp(-25)}, [0, 3e4], history={x: 0})
    assert run["y"][-1] == pytest.approx(math.sqrt(math.pi) * (1 + erf(5)) / 2, rel=1e-6)


def test_values_do_not_depend_on_the_output_times():
    few, many = (table(ec.simulate(IMMUNE, RATES, START, np.linspace(0, 500, n))) for n in (11, 20_001))
    assert_allclose(few, many[:, ::2000], rtol=1e-13)


def test_fixed_illness_needs_its_first_cases_in_the_history():
    parameters, start, times = {"beta": 1, "tau": 2}, {S: 0.99, I: 0.01}, np.linspace(0, 100, 101)
    stuck = ec.simulate(ILLNESS, parameters, start, times, history={I: 0})
    assert stuck["I"][2:] == pytest.approx(0.01 + stuck["S"][:-2] - stuck["S"][2:], abs=1e-6)
    cured = ec.simulate(ILLNESS, parameters, start, times, history={S: 0.5})  # 0.01 infections in all
    assert 0 <= cured["I"].min() <= cured["I"][-1] < 1e-6


def test_true_negatives_are_left_with_a_warning():
    with pytest.warns(UserWarning, match="R is negative.*history"):
        run = ec.simulate(IMMUNE, {**RATES, "beta": 0}, {S: 600, I: 5}, [0, 10])
    assert run["R"][-1] < -1


def test_incidence():
    model = ec.Model([ec.Flow(S, I, beta * S * ec.lag(I, 1)), ec.Flow(I, R, I)])
    run = ec.simulate(model, {"beta": 3}, {S: 0.99, I: 0.01}, np.arange(20), history={I: 0.01 * sp.exp(t)})
    assert_allclose(run.incidence(model.flow(S, I)), -np.diff(run["S"]), atol=1e-7)
    assert_array_equal(pickle.loads(pickle.dumps(run))["I"], run["I"])


def test_blow_up_names_the_time_and_spares_the_batch():
    model = equations({x: a * x**2 + ec.lag(y, tau), y: 0})
    with pytest.raises(ec.SolverError, match=r"t = 1: .*blow-up"):
        ec.simulate(model, {"a": 1, "tau": 0.3}, {x: 1}, [0, 2])
    with pytest.warns(UserWarning, match="1 of 3 runs failed"):
        run = ec.simulate(model, {"a": [-1, 1, 0], "tau": [0, 1, 2]}, {x: 1}, [0, 2])
    assert_allclose(run["x"][:, -1], [1 / 3, np.nan, 1], rtol=1e-6)


@pytest.mark.parametrize(
    ("rate", "cause"), [(1 / ec.lag(y, 1), "divides"), (sp.log(ec.lag(1 - t, 1)), "undef")]
)
def test_undefined_rate(rate, cause):
    with pytest.raises(ec.SolverError, match=cause):
        ec.simulate(equations({x: rate, y: 0}), {}, {}, [0, 5])


def test_stiff_problem_is_right_or_stops():
    model = equations({x: a * (ec.lag(y, 1) - x), y: -y})
    run = ec.simulate(model, {"a": 1000}, {y: 1}, [0, 5])
    assert run["x"][-1] == pytest.approx(math.exp(-4) * 1000 / 999, rel=1e-6)
    with pytest.raises(ec.SolverError, match="stiff"):
        ec.simulate(model, {"a": 1e9}, {y: 1}, [0, 5])


def test_nonlinear_lag_against_the_method_of_steps():
    def rate(now, before):
        return 2 * before / (1 + before**10) - now

    def past(time):
        return 0.5 + time / 10

    for k in range(10):
        options = {"method": "DOP853", "rtol": 1e-12, "atol": 1e-14, "dense_output": True, "args": (past,)}
        first = np.ravel(past(2 * k))
        past = solve_ivp(lambda u, v, old: rate(v, old(u - 2)), (2 * k, 2 * k + 2), first, **options).sol
    run = ec.simulate(
        equations({x: rate(x, ec.lag(x, 2))}), {"a": 10}, {x: 0.5}, [0, 20], history={x: 0.5 + t / a}
    )
    assert run["x"][-1] == pytest.approx(past(20)[0], abs=1e-6)


def test_ten_times_the_horizon_takes_ten_times_the_steps_and_keeps_no_more():
    problems = [make_problem(IMMUNE, RATES, START, [0, end]) for end in (500, 5000)]
    short, long = runs = [_integration.Integration(problem, 0, 1e-6) for problem in problems]
    for run in runs:
        run.run()
    assert 9 < long.steps / short.steps < 11
    assert len(long.past.pieces) < short.steps


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (lambda: Lag(x, 1 + x**2), "State-dependent delays"),
        (lambda: Lag(x, t / 2), "(?i)time-dependent"),
        (lambda: Lag(x * Lag(x, 1), 2), "(?i)nested"),
        (lambda: Memory(Lag(x, 1), sp.Lambda(s, 2 * s), 0, 1), "(?i)nested"),
        (lambda: Memory(x, sp.Lambda(s, 1 / (1 + s)), 0, sp.oo), "no finite integral"),
        (lambda: Memory(x, sp.Lambda(s, 2 * s), 0, t), "(?i)time-dependent"),
        (lambda: Memory(x, sp.Lambda(s, s * x), 0, 1), "State-dependent delays and kernels"),
        (lambda: Lag(x, -1), "negative"),
        (lambda: Memory(x, sp.Lambda(s, 2 * s), -1, 1), "negative"),
        (lambda: Memory(x, sp.Lambda(s, 2 * s), 2, 1), "window"),
    ],
)
def test_unsupported_delays_are_refused_by_name(term, message):
    with pytest.raises(ValueError, match=message):
        ec.simulate(equations({x: term()}), {}, {x: 1}, [0, 1])


@pytest.mark.parametrize(
    ("history", "message"), [(sp.sqrt(t + 1), "finite"), (5 + t, "negative"), (-1, "negative")]
)
def test_bad_history(history, message):
    with pytest.raises(ValueError, match=rf"history\['I'\].*{message}"):
        ec.simulate(IMMUNE, RATES, START, [0, 1], history={I: history})


def test_a_large_batch_gives_the_runs_that_it_holds():
    """Among them are a lag of 0, a very short one, a blow-up, and a state that falls below the floor."""
    pulse = sp.Piecewise((1, (t > 2) & (t < 2.5)), (0, True))
    model = equations({x: a * x**2 - ec.lag(x, tau) + pulse, y: ec.lag(x, 1) - y, z: -mu * z})
    values = {a: [0, 0, 9, *[0.1] * 47], tau: [0, 1e-9, *np.linspace(0.2, 1.4, 48)], mu: [1] * 49 + [90]}
    times, past = np.linspace(0, 6, 13), {x: sp.cos(t)}
    with pytest.warns(UserWarning, match="1 of 50 runs failed.*run 2.*blow-up"):
        batch = table(ec.simulate(model, values, {x: 1, z: 1}, times, history=past))
    for row in (0, 1, 3, 20, 49):
        one = {name: column[row] for name, column in values.items()}
        alone = table(ec.simulate(model, one, {x: 1, z: 1}, times, history=past, rtol=1e-8))
        assert_allclose(batch[:, row], alone, rtol=0, atol=1e-6)


def test_a_batch_renews_its_rate_at_a_jump():
    rates, delays, times = np.linspace(-2, 2, 50), np.linspace(0.5, 3, 50), np.linspace(0, 6, 25)
    run = ec.simulate(FEEDBACK, {"a": rates, "tau": delays}, {x: 1}, times, history={x: 0})
    for values, rate, delay in zip(run["x"], rates, delays, strict=True):
        exact = np.array([after_a_jump(rate, delay, time) for time in times])
        assert np.abs(values - exact).max() < 1e-6 * np.abs(exact).max()


def test_a_batch_that_steps_together_meets_the_reference_values():
    run = ec.simulate(IMMUNE, RATES | {"tau": np.linspace(20, 30, 45)}, START, [0, 50, 500])
    expected = [[215.06458126, 97.46396235], [1.62620925, 2.74664297], [445.80062488, 591.54290441]]
    assert_allclose(table(run)[:, 0, 1:], expected, rtol=0, atol=250e-6)
