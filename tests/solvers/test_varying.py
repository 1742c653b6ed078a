"""Parameters that change with time, in every kind of run, against closed forms."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from scipy import stats

import epicourse as ec

S, I, k, k0, tau = ec.symbols("S I k k0 tau")
DECAY = ec.Model([ec.Flow(I, None, k * I)])
STEPS = ec.schedule({0: 0.5, 1: 0.2, 2: 0.35})
CURVES = [  # a rate, and its integral over [0, 3]
    (STEPS, 1.05),
    (ec.schedule({1: 0.2, 2: 0.6}, between="lines"), 1.2),
    (0.3 * (1 + sp.cos(2 * ec.t)), 0.9 + 0.15 * np.sin(6)),
    (STEPS * ec.t, 0.25 + 0.3 + 0.875),
]


def at(expr, *times):
    return [float(expr.subs(ec.t, time)) for time in times]


def test_steps_hold_from_their_time_on_and_lines_are_level_outside():
    assert at(ec.schedule({30: 0.2, 0: 0.5, 60: 0.35}), -5, 29.9, 30, 60, 99) == [0.5, 0.5, 0.2, 0.35, 0.35]
    assert at(ec.schedule({0: 1, 4: 3}, between="lines"), -1, 1, 9) == [1, 1.5, 3]
    assert at(ec.schedule({7: 2}), 0) == at(ec.schedule({7: 2}, between="lines"), 9) == [2]


@pytest.mark.parametrize("between", ["steps", "lines"])
def test_a_long_series(between):
    values = np.random.default_rng(0).uniform(0, 0.01, 400)
    rate = ec.schedule(pd.Series(values), between=between)
    total = np.trapezoid(values) if between == "lines" else values[:-1].sum()
    assert ec.simulate(DECAY, {k: rate}, {I: 1}, [0, 399])["I"][-1] == pytest.approx(np.exp(-total), rel=1e-6)


def test_dates_count_from_start():
    series = pd.Series([1, 2], pd.date_range("2021-03-27", periods=2, freq="7D", tz="Europe/Lisbon"))
    for values in (series, series.tz_localize(None).to_period("D"), {"2021-03-27": 1, "2021-04-03": 2}):
        assert at(ec.schedule(values, start="2021-03-26"), 7.99, 8) == [1, 2]
        with pytest.raises(ValueError, match='start="2021-03-27"'):
            ec.schedule(values)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([0.5, 0.2], {}, "mapping or a Series"),
        ({}, {}, "mapping or a Series"),
        (dict.fromkeys(range(5001), 1), {}, "5,000"),
        ({0: 1, 3: np.nan}, {}, "value at 3 must be finite"),
        ({np.timedelta64("NaT", "D"): 1}, {}, "time .* must be finite"),
        (pd.Series([1, 2], [0, 0]), {}, "must differ"),
        ({0: 1}, {"between": "linear"}, '"steps" or "lines"'),
        ({0: 1}, {"start": "2021-01-01"}, "start is for"),
        ({"01/02/2021": 1}, {"start": "2021-01-01"}, "Write dates as"),
    ],
)
def test_bad_schedules(values, options, message):
    with pytest.raises(ValueError, match=message):
        ec.schedule(values, **options)


@pytest.mark.parametrize(("rate", "integral"), CURVES)
def test_every_kind_of_run(rate, integral):
    left, arguments = np.exp(-integral), ({k: rate}, {I: 40}, [0, 1.5, 3])
    delayed = ec.Model([*DECAY.flows, ec.Flow(None, S, ec.lag(I, 1))])
    for model, options in ((DECAY, {}), (delayed, {}), (DECAY, {"order": 1, "rtol": 1e-6})):
        run = pickle.loads(pickle.dumps(ec.simulate(model, *arguments, **options)))
        assert run["I"][-1] == pytest.approx(40 * left, rel=1e-5)
        assert run.incidence(DECAY.flows[0]).sum() == pytest.approx(40 * (1 - left), rel=1e-5)
        assert run.model.parameters == (k,)
    run = ec.gillespie(DECAY, *arguments, runs=3000, seed=1)
    shares = np.bincount(run["I"][:, -1].astype(int), minlength=41).cumsum() / 3000
    assert np.abs(shares - stats.binom.cdf(np.arange(41), 40, left)).max() < 1.63 / np.sqrt(3000)
    assert (run.incidence(DECAY.flows[0]).sum(axis=1) == 40 - run["I"][:, -1]).all()


def test_thinning_where_time_and_states_do_not_separate():
    model = ec.Model([ec.Flow(None, I, S / (1 + S * k) + ec.t), ec.Flow(S, None, 0)])
    counts = ec.gillespie(
        model, {k: k0 * ec.t, k0: np.tile([1, 2], 2000)}, {S: 10}, [0, 4], runs=4000, seed=2
    )
    for rows, a in ((counts["I"][::2, -1], 1), (counts["I"][1::2, -1], 2)):
        mean = np.log(1 + 40 * a) / a + 8
        assert rows.mean() == pytest.approx(mean, abs=4 * np.sqrt(mean / 2000))
        assert rows.var() == pytest.approx(mean, rel=0.12)


def test_a_smooth_rate_is_negative_only_if_that_happens_during_the_run():
    assert ec.gillespie(DECAY, {k: 1 - ec.t}, {I: 5}, [0, 1], runs=50, seed=0)["I"].min() >= 0
    with pytest.raises(ValueError, match="is negative"):
        ec.gillespie(DECAY, {k: 1 - ec.t}, {I: 50}, [0, 2], runs=50, seed=0)


def test_a_change_point_may_be_a_batch_and_parameters_may_build_on_each_other():
    parameters = {k: ec.schedule({0: k0, tau: 0}), k0: 2 * ec.symbols("half"), "half": 0.25, tau: [1, 2]}
    run = ec.simulate(DECAY, parameters, {I: 1 + k}, [0, 3])
    assert run["I"][:, -1] == pytest.approx(1.5 * np.exp([-0.5, -1]), rel=1e-6)


def test_a_rate_inside_a_lag_is_taken_at_the_earlier_time():
    model = ec.Model.from_equations({I: ec.lag(k * S, 1), S: 0})
    assert ec.simulate(model, {k: ec.t}, {S: 1}, [0, 4])["I"][-1] == pytest.approx(4, rel=1e-6)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({k: lambda t: 0.3 + t / 2}, r"Python function.*ec\.t/2 \+ 0\.3"),
        ({k: lambda t: np.cos(t)}, r"Python function.*sympy\.cos\(ec\.t\)"),
        ({k: k * ec.t}, "in terms of itself"),
        ({k: k0 * ec.t}, "missing for 'k0'"),
        ({"K": ec.t}, "Did you mean 'k'"),
    ],
)
def test_refusals(parameters, message):
    with pytest.raises(ValueError, match=message):
        ec.simulate(DECAY, parameters, {I: 1}, [0, 1])


def test_a_delay_or_an_order_cannot_change_with_time():
    with pytest.raises(ValueError, match=r"'tau'.*cannot change with time"):
        ec.simulate(ec.Model.from_equations({I: -ec.lag(I, tau)}), {tau: 1 + ec.t}, {I: 1}, [0, 1])
    with pytest.raises(ValueError, match=r"'k0'.*it is an order"):
        ec.simulate(DECAY, {k: 1, k0: 1 / (2 + ec.t)}, {I: 1}, [0, 1], order=k0)


@pytest.mark.parametrize(
    "index", [None, pd.date_range("2021-01-01", periods=3), pd.Index([0, 7, 14], name="day")]
)
def test_a_series_is_a_batch_with_a_warning(index):
    with pytest.warns(UserWarning, match=r"batch of 3 runs.*ec\.schedule"):
        run = ec.simulate(DECAY, {k: pd.Series([1.0, 2, 3], index)}, {I: 1}, [0, 1])
    assert run["I"][:, -1] == pytest.approx(np.exp([-1, -2, -3]), rel=1e-6)


def test_draws_of_a_bootstrap_bring_no_warning():
    data = pd.Series([61, 37, 22, 14], [1, 2, 3, 4])
    draws = ec.fit(DECAY, data, observe=I, free={k: (0.1, 2)}, initial={I: 100}, start=0).bootstrap(runs=39)
    assert ec.simulate(DECAY, {k: draws["k"]}, {I: 1}, [0, 1])["I"].shape == (39, 2)


@pytest.mark.parametrize(
    ("rate", "integral"),
    [(sp.Mod(ec.t, 2), 2.5), (sp.Max(ec.t - 2, 0), 0.5), (sp.Piecewise((1, ec.t < S), (2, True)), 4)],
)
def test_thinning_through_jumps_and_corners(rate, integral):
    model = ec.Model([ec.Flow(None, I, rate), ec.Flow(S, None, 0)])
    counts = ec.gillespie(model, {}, {S: 2}, [0, 3], runs=2000, seed=3)["I"][:, -1]
    assert counts.mean() == pytest.approx(integral, abs=4 * np.sqrt(integral / 2000))


def test_the_columns_of_a_table_of_runs_bring_no_warning():
    grid = pd.DataFrame({"k": [1.0, 2, 3, 4], "k0": [5.0, 6, 7, 8]})
    assert ec.simulate(DECAY, dict(grid), {I: k0}, [0, 1])["I"].shape == (4, 2)
    with pytest.warns(UserWarning, match="batch of 4 runs"):
        ec.simulate(DECAY, dict(grid), {I: k0}, [0, 1, 2, 3])


def test_slips_in_a_changing_rate_bring_a_warning():
    with pytest.warns(UserWarning, match="negative by t = 2"):
        ec.simulate(DECAY, {k: 1 - ec.t}, {I: 1}, [0, 1, 2])
    with pytest.warns(UserWarning, match="takes a compartment as a time"):
        ec.simulate(DECAY, {k: ec.schedule({0: 1, I: 2})}, {I: 1}, [0, 0.1])
    with pytest.raises(ValueError, match=r"ec\.schedule"):
        ec.simulate(DECAY, {k: {0: 1, 30: 2}}, {I: 1}, [0, 1])
