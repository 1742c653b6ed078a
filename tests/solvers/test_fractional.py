import pickle
import re
from functools import cache

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import simpson
from scipy.special import gamma as Gamma

import epicourse as ec
from epicourse.solvers._fractional._kernel import exponentials

x, y, k, a, S, I, R, p = ec.symbols("x y k a S I R p")
t = ec.t
DECAY = ec.Model.from_equations({x: -k * x})
SQUARE = ec.Model.from_equations({x: k * x**2})
SIR = ec.catalogue.sir()
RATES, START = {"beta": 0.9, "gamma": 0.2, "N": 1}, {"S": 0.99, "I": 0.01}
METHODS = ["explicit_rectangle", "implicit_rectangle", "trapezoid", "predictor_corrector", None]
BOTH = [{}, {"step": 0.01}]

# Diethelm, Ford and Freed's problem
FORCING = (
    40320 * t ** (8 - a) / sp.gamma(9 - a)
    - 3 * sp.gamma(5 + a / 2) * t ** (4 - a / 2) / sp.gamma(5 - a / 2)
    + 9 * sp.gamma(a + 1) / 4
    + (1.5 * t ** (a / 2) - t**4) ** 3
)
DFF = ec.Model.from_equations({x: FORCING - x**1.5})


def dff_error(order, times, **options):
    run = ec.simulate(DFF, {a: order}, {x: 0}, times, order=a, **options)
    return np.abs(run[x] - (times**8 - 3 * times ** (4 + order / 2) + 9 * times**order / 4)).max()


def by_the_book(f, start, orders, h, steps, method, corrections):
    """The rules as they are usually written, with every sum in full."""
    xs, fs, a = [start], [f(start)], orders
    for n in range(1, steps + 1):
        d = np.arange(n, 0, -1.0)[:, None]
        predicted = start + h**a / Gamma(a + 1) * ((d**a - (d - 1) ** a) * fs).sum(axis=0)
        if method == "implicit_rectangle":
            weights, own = ((d + 1) ** a - d**a) * (d < n), h**a / Gamma(a + 1)
        else:
            weights, own = (d - 1) ** (a + 1) - 2 * d ** (a + 1) + (d + 1) ** (a + 1), h**a / Gamma(a + 2)
            weights[0] = (n - 1) ** (a + 1) - n**a * (n - a - 1)
        base, new = start + own * (weights * fs).sum(axis=0), predicted
        for _ in range({"explicit_rectangle": 0, "predictor_corrector": corrections}.get(method, 60)):
            new = base + own * f(new)
        xs.append(new)
        fs.append(f(new))
    return np.array(xs).T


@cache
def plain_sir(method, corrections):
    def f(v):
        return np.array([-0.9 * v[0] * v[1], 0.9 * v[0] * v[1] - 0.2 * v[1], 0.2 * v[1]])

    return by_the_book(f, np.array([0.99, 0.01, 0]), np.array([0.6, 0.8, 1]), 0.1, 300, method, corrections)


@pytest.mark.parametrize("runs", [1, 7, 200])
@pytest.mark.parametrize(
    ("method", "corrections"), [*((m, None) for m in METHODS[:3]), (METHODS[3], 1), (METHODS[3], 3)]
)
def test_fast_memory_gives_the_plain_rules(method, corrections, runs):
    expected = plain_sir(method, corrections)
    options = {"order": {S: 0.6, I: 0.8}, "step": 0.1, "method": method, "corrections": corrections}
    run = ec.simulate(SIR, {**RATES, "N": np.ones(runs)}, START, np.arange(301) / 10, **options)
    np.testing.assert_allclose([run[state][-1] for state in run], expected, atol=1e-10, rtol=0)


@pytest.mark.parametrize("method", ["explicit_rectangle", "predictor_corrector", None])
@pytest.mark.parametrize("steps", [1, 7, 8, 9, 255, 256, 257, 530])
def test_floats_and_arrays_agree_wherever_a_run_ends(steps, method):
    model, times = ec.Model.from_equations({x: k * sp.cos(t) - x * y**2, y: x - y}), np.arange(steps + 1) / 50
    options = {"order": {x: 0.6, y: 0.9}, "step": 0.02, "method": method}
    one, many = (ec.simulate(model, {k: n}, {x: 1, y: 0.5}, times, **options)[y] for n in (2, [2] * 8))
    np.testing.assert_allclose(one, many[0], rtol=1e-11)


@pytest.mark.parametrize("steps", [9, 263])
def test_rates_need_no_value_past_the_last_step(steps):
    model = ec.Model.from_equations({x: sp.sqrt(k - t)})
    run = ec.simulate(model, {k: steps + 0.5}, {}, [0, steps], order=1, step=1)
    assert run[x][-1] == pytest.approx(np.trapezoid(np.sqrt(np.arange(steps + 1) + 0.5)))


@pytest.mark.parametrize("options", [*BOTH, {"step": 0.01, "method": "trapezoid"}])
def test_a_sawtooth_rate_keeps_its_brackets(options):
    model = ec.Model.from_equations({x: -k * sp.frac(t) * x, y: -y})
    run = ec.simulate(model, {k: 1}, {x: 100, y: 1}, [0, 0.9], order={y: 0.5}, **options)
    assert run[x][-1] == pytest.approx(100 * np.exp(-0.405), rel=1e-4)


@pytest.mark.parametrize(
    ("method", "corrections", "expected"),
    [*zip(METHODS, [None] * 5, [1, 1, 2, 1.5, 2], strict=True), ("predictor_corrector", 4, 2)],
)
def test_observed_order_of_convergence(method, corrections, expected):
    times = np.linspace(0, 1, 9)
    coarse, fine = (
        dff_error(0.5, times, step=1 / n, method=method, corrections=corrections) for n in (512, 1024)
    )
    assert np.log2(coarse / fine) == pytest.approx(expected, abs=0.1)


@given(st.floats(0.001, 1), st.floats(1, 25), st.floats(4, 13))
def test_exponentials_match_the_kernel(order, decades, digits):
    times = 7 * np.logspace(-decades, 0, 300)
    rates, weights = exponentials(np.array([order]), times[0], times[-1], 10**-digits)
    kernel = np.exp(-np.outer(times, rates)) @ weights[:, 0]
    np.testing.assert_allclose(kernel, times ** (order - 1) / Gamma(order), rtol=10**-digits)


@pytest.mark.parametrize("rtol", [1e-2, 1e-4, 1e-7, 1e-10])
@pytest.mark.parametrize("order", [0.1, 0.5, 0.95])
def test_rtol_is_met(order, rtol):
    assert dff_error(order, np.linspace(0, 1, 101), rtol=rtol) < rtol


@given(st.floats(0.02, 1), st.floats(-2, 8))
def test_decay_at_any_order_and_stiffness_even_close_to_the_start(order, stiffness):
    times = np.append(0, np.logspace(-10, 1, 40))
    run = ec.simulate(DECAY, {k: 10**stiffness}, {x: 1}, times, order=order)
    np.testing.assert_allclose(run[x], ec.mittag_leffler(-(10**stiffness) * times**order, order), atol=1e-4)


def test_stiff_oscillating_system():
    model = ec.Model.from_equations({x: -y, y: x, S: -1e6 * (S - x)})
    times = np.linspace(0, 60, 121)
    run = ec.simulate(model, {}, {x: 1}, times, order=0.98)
    exact = ec.mittag_leffler(1j * times**0.98, 0.98)
    np.testing.assert_allclose(run[x] + 1j * run[y], exact, atol=1e-4)
    np.testing.assert_allclose(run[S][1:], exact.real[1:], atol=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_each_method_can_pick_its_step(method):
    times = np.array([0, 1e-4, 0.3, 2])
    run = ec.simulate(DECAY, {k: 1}, {x: 1}, times, order=0.7, method=method, rtol=1e-3)
    np.testing.assert_allclose(run[x], ec.mittag_leffler(-(times**0.7), 0.7), atol=1e-3)


def test_a_method_that_cannot_reach_rtol_says_so():
    with pytest.raises(ec.SolverError, match="does not reach rtol"):
        ec.simulate(DECAY, {k: 1}, {x: 1}, [0, 2], order=0.7, method="explicit_rectangle", rtol=1e-10)


def test_caputo_sir():
    run = ec.simulate(SIR, RATES, START, [0, 10, 200], order=0.9, rtol=1e-8)
    np.testing.assert_allclose([run[state][1] for state in run], [0.2110026, 0.4118144, 0.3771830], atol=1e-7)
    assert run[S][2] == pytest.approx(0.1889, abs=5e-5)


def test_order_one_is_the_ordinary_run():
    times = np.linspace(0, 50, 11)
    ordinary = ec.simulate(SIR, RATES, START, times)[I]
    np.testing.assert_array_equal(ec.simulate(SIR, RATES, START, times, order=1)[I], ordinary)
    np.testing.assert_array_equal(ec.simulate(SIR, RATES, START, times, order=[0.5, 1])[I][1], ordinary)
    np.testing.assert_allclose(ec.simulate(SIR, RATES, START, times, order=1 - 1e-9)[I], ordinary, atol=1e-5)
    np.testing.assert_allclose(
        ec.simulate(SIR, RATES, START, times, order=1, step=0.01)[I], ordinary, atol=1e-5
    )


@pytest.mark.parametrize("options", BOTH)
def test_output_times_do_not_matter(options):
    times = np.linspace(0, 10.003, 1001)
    few, many = (ec.simulate(SIR, RATES, START, ts, order=0.8, **options)[I] for ts in (times[::100], times))
    np.testing.assert_allclose(few, many[::100], rtol=1e-12)


@pytest.mark.parametrize("options", BOTH)
@pytest.mark.parametrize("start", [0, -3.5, 2012])
def test_any_start_and_times_off_the_grid(start, options):
    times = start + np.array([0, 1e-6, 0.004, 0.5, 1.23456])
    run = ec.simulate(ec.Model.from_equations({x: -x, y: t}), {}, {x: 1}, times, order=0.7, **options)
    s = times - start
    np.testing.assert_allclose(run[x], ec.mittag_leffler(-(s**0.7), 0.7), atol=2e-4 if options else 1e-5)
    between = 0.1 * options["step"] ** 1.7 if options else 1e-5  # a parabola in s^0.7 misses the term s^1.7
    exact = start * s**0.7 / Gamma(1.7) + s**1.7 / Gamma(2.7)
    np.testing.assert_allclose(run[y], exact, atol=between)


@pytest.mark.parametrize("order", [0.2, 0.9])
def test_a_short_switch_is_not_stepped_over(order):
    model = ec.Model.from_equations({x: sp.Piecewise((1, (t > p) & (t < p + 0.01)), (0, True)) - x})
    times, on = np.array([0, 20, 30.005, 30.02, 70.005, 100]), np.array([30, 70])

    def response(since):
        return 1 - ec.mittag_leffler(-(np.maximum(since, 0) ** order), order)

    exact = response(times - on[:, None]) - response(times - on[:, None] - 0.01)
    np.testing.assert_allclose(
        ec.simulate(model, {p: on}, {}, times, order=order)[x], exact, atol=1e-4 * exact.max()
    )


def test_one_case_in_ten_million_and_none():
    times, rates = np.linspace(0, 400, 81), {**RATES, "N": 1e7}
    chosen, fixed = (
        ec.simulate(SIR, rates, {S: 1e7, I: [1, 0]}, times, order=0.8, **options)[I]
        for options in ({}, {"step": 0.005})
    )
    np.testing.assert_allclose(chosen, fixed, atol=1e-4 * fixed.max())
    assert chosen[0].max() > 1e6
    assert not chosen[1].any()


def test_second_wave_from_a_deep_trough_of_order_one():
    model, rates = ec.catalogue.sirs(), {"beta": 3, "gamma": 1, "xi": 0.003, "N": 1}
    model = ec.Model([*model.flows, ec.Flow(None, x, 1 - x)])
    times = np.linspace(0, 400, 801)
    exact = ec.simulate(model, rates, START, times, rtol=1e-9)[I]
    assert exact.min() < 1e-18 < 1e-2 < exact[200:].max()
    np.testing.assert_allclose(ec.simulate(model, rates, START, times, order={x: 0.5})[I], exact, atol=3e-5)


@pytest.mark.parametrize("options", [*BOTH, {"step": 0.1, "method": "trapezoid"}])
def test_no_negative_compartment_from_rounding(options):
    run = ec.simulate(SIR, RATES, START, np.linspace(0, 400, 51), order={R: 0.9}, **options)
    assert 0 <= run[I].min() < 1e-9


def test_a_root_of_a_compartment_that_empties():
    model = ec.Model([ec.Flow(I, R, I**p)])
    times = np.linspace(0, 4, 41)
    run = ec.simulate(model, {p: 0.5}, {I: [1, 0]}, times, order={R: 0.8})
    np.testing.assert_allclose(run[I], [np.maximum(1 - times / 2, 0) ** 2, 0 * times], atol=1e-4)


def test_rates_that_bend_with_the_state():
    rate = sp.Piecewise((-x, x > 0.5), (-0.5, True)) - sp.Min(x, 0.8) - sp.Abs(x - 0.3)
    model, times = ec.Model.from_equations({x: rate}), np.linspace(0, 1, 5)
    chosen, fixed = (ec.simulate(model, {}, {x: 1}, times, order=0.7, step=step)[x] for step in (None, 2e-4))
    np.testing.assert_allclose(chosen, fixed, atol=1e-4)


@pytest.mark.parametrize("options", [{}, *({"step": 1e-3, "method": m} for m in METHODS)])
def test_blow_up_names_the_time(options):
    with pytest.raises(ec.SolverError, match="blow up") as caught:
        ec.simulate(SQUARE, {k: 1}, {x: 1}, [0, 2], order=0.9999, **options)
    assert float(re.search(r"t = ([\d.]+)", str(caught.value))[1]) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("options", BOTH)
def test_an_undefined_rate_is_named(options):
    with pytest.raises(ec.SolverError, match="undefined"):
        ec.simulate(SIR, {**RATES, "N": 0}, START, [0, 1], order=0.5, **options)


@pytest.mark.parametrize("runs", [1, 8])
@pytest.mark.parametrize("method", ["explicit_rectangle", "predictor_corrector", None])
@pytest.mark.parametrize(("order", "rate"), [(1, 21), (0.8, 14), (0.5, 6), (0.1, 2), (0.5, 1e4)])
def test_an_unstable_step_is_never_silent(order, rate, method, runs):
    with pytest.warns(UserWarning, match="too long"):
        run = ec.simulate(DECAY, {k: [rate] * runs}, {x: 1}, [0, 3], order=order, step=0.1, method=method)
    assert run.failed.all()


def test_implicit_rules_at_a_long_step():
    options = {"order": 0.8, "step": 0.1, "method": "implicit_rectangle"}
    stiff = ec.simulate(DECAY, {k: 1e4}, {x: 1}, [0, 10], **options)[x][-1]
    assert stiff == pytest.approx(ec.mittag_leffler(-1e4 * 10**0.8, 0.8), rel=0.02)
    with pytest.raises(ec.SolverError, match="too long"):  # growth would turn into decay
        ec.simulate(DECAY, {k: -30}, {x: 1}, [0, 1], **options)
    with pytest.raises(ec.SolverError, match="too long"):  # the curve would zigzag
        ec.simulate(DECAY, {k: 1e4}, {x: 1}, [0, 1], **{**options, "method": "trapezoid"})


@pytest.mark.parametrize("options", [*BOTH, {"step": 0.05, "method": "trapezoid"}])
def test_a_batch_equals_its_runs_and_survives_a_failure(options):
    rates, orders, times = np.linspace(-1, -0.1, 8), np.linspace(0.5, 1, 8), np.linspace(0, 3, 7)
    rates[2] = 1
    with pytest.warns(UserWarning, match="1 of 8 runs failed"):
        batch = ec.simulate(SQUARE, {k: rates, a: orders}, {x: 1}, times, order=a, **options)
    assert np.flatnonzero(batch.failed).tolist() == [2]
    assert np.isnan(batch[x][2]).all()
    for i in (0, 3, 7):
        alone = ec.simulate(SQUARE, {k: rates[i]}, {x: 1}, times, order=orders[i], **options)
        np.testing.assert_allclose(batch[x][i], alone[x], rtol=1e-10)


@pytest.mark.parametrize("options", BOTH)
def test_incidence_is_the_plain_integral_and_survives_pickling(options):
    times = np.linspace(0, 20, 2001)
    run = pickle.loads(pickle.dumps(ec.simulate(SIR, RATES, START, times, order=0.8, **options)))
    total = run.incidence(SIR.flow(S, I)).sum()
    assert total == pytest.approx(simpson(0.9 * run[S] * run[I], x=times), rel=1e-4)
    np.testing.assert_allclose(run[S] + run[I] + run[R], 1, atol=1e-10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "trapezium"}, "Did you mean 'trapezoid'"),
        ({"method": ["trapezoid"]}, "method"),
        ({"corrections": 2}, "corrections belongs"),
        *(({"method": "predictor_corrector", "corrections": c}, "integer") for c in (0, 1.5, True, "2", 101)),
        ({"step": 1e-9}, "limit"),
        ({"step": 1e-320}, "limit"),
        ({"step": 2}, "longer than the whole run"),
        ({"step": 1e-6, "order": np.full(20_000, 0.5)}, "split the batch"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        ec.simulate(DECAY, {k: 1}, {x: 1}, [0, 1], **{"order": 0.5, **options})


@pytest.mark.parametrize(("order", "speed"), [(0.1, 1e5), (0.3, 1e9)])
def test_an_outbreak_too_fast_for_the_first_step_is_not_missed(order, speed):
    rates = {**RATES, "beta": [0.9, 0.9 * speed], "gamma": [0.2, 0.2 * speed]}
    run = ec.simulate(SIR, rates, START, [0, 1], order=order)
    # Long after the outbreak each derivative is (x - x(0)) t^-a / Gamma(1 - a), so that
    # (0.99 - S) gamma = (1 - S) beta S in the limit.
    assert run[S][1, -1] == pytest.approx(np.roots([0.9, -1.1, 0.198]).min(), abs=1e-4)
    assert run[S][0, -1] == pytest.approx(ec.simulate(SIR, RATES, START, [0, 1], order=order)[S][-1])


def test_growth_too_fast_for_any_step_is_an_error():
    with pytest.raises(ec.SolverError, match="too steeply"):
        ec.simulate(SIR, {**RATES, "beta": 500}, START, [0, 1], order=0.01)


@pytest.mark.parametrize("runs", [1, 8])
def test_a_switch_at_a_fixed_step(runs):
    model = ec.Model.from_equations({x: sp.Piecewise((k, (t > 0.995) & (t < 1.995)), (0, True))})
    run = ec.simulate(model, {k: np.ones(runs)}, {}, [0, 3], order=0.5, step=0.01)
    np.testing.assert_allclose(run[x][:, -1], (2.005**0.5 - 1.005**0.5) / Gamma(1.5), rtol=1e-5)


def test_a_lasting_zigzag_is_not_silent():
    with pytest.raises(ec.SolverError, match="too long"):
        ec.simulate(DECAY, {k: 1.45}, {x: 1}, [0, 40], order=1, step=1)
