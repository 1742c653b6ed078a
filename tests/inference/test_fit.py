import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import epicourse as ec

S, I, N, a, b, k, x = ec.symbols("S I N a b k x")
SIR = ec.catalogue.sir()
SCHOOL = {
    "model": SIR,
    "cases": ec.data.boarding_school(),
    "observe": "I",
    "free": {"beta": (0.5, 3), "gamma": (0.1, 1)},
    "parameters": {"N": 763},
    "initial": {"S": 762, "I": 1},
}
LINE = {"model": ec.Model.from_equations({x: b}), "observe": x, "initial": {x: a}}  # x = a + b t
ARRIVALS = ec.Model([ec.Flow(None, I, k * ec.t)])  # k (v^2 - u^2) / 2 arrive between u and v
MARCH = pd.to_datetime(["2021-03-01", "2021-03-02", "2021-03-05", "2021-03-31"])
UNEVEN = pd.Series([3, 9, 20], pd.IntervalIndex.from_breaks([0, 1, 3, 4]))


@pytest.fixture(scope="module")
def school():
    return ec.fit(**SCHOOL)


def arrivals(cases, **options):
    setting = {"observe": ARRIVALS.flows[0], "free": {k: (0.1, 9)}, "initial": {}, "guess": {k: 1}}
    return ec.fit(ARRIVALS, cases, **setting | options)


def test_the_school_by_least_squares(school):
    fit = school
    assert fit.parameters == pytest.approx({"beta": 1.669226, "gamma": 0.443450, "N": 763}, abs=1e-5)
    assert fit.loss == pytest.approx(4121.94, abs=0.005)
    np.testing.assert_allclose(fit.run(np.arange(15))["I"][1:], fit.expected)


def test_the_school_by_poisson():
    fit = ec.fit(**SCHOOL, loss="poisson")
    assert fit.parameters == pytest.approx({"beta": 1.689435, "gamma": 0.476116, "N": 763}, abs=1e-5)
    assert fit.loss == pytest.approx(-stats.poisson.logpmf(fit.cases, fit.expected).sum())
    assert fit.aic == pytest.approx(2 * fit.loss + 4)


@pytest.mark.parametrize("loss", ["absolute", "negative_binomial"])
def test_the_other_losses_against_a_simplex_search(loss):
    counts = SCHOOL["cases"].to_numpy()

    def direct(v):
        m = ec.simulate(SIR, {"beta": v[0], "gamma": v[1], "N": 763}, SCHOOL["initial"], np.arange(15))[I][1:]
        return (
            np.abs(counts - m).sum()
            if loss == "absolute"
            else -stats.nbinom.logpmf(counts, v[2], v[2] / (v[2] + m)).sum()
        )

    other = optimize.minimize(direct, [1.7, 0.45, 10], method="Nelder-Mead", options={"fatol": 1e-8})
    fit = ec.fit(**SCHOOL, loss=loss)
    assert fit.loss == pytest.approx(other.fun, abs=1e-3)
    assert fit.parameters["beta"] == pytest.approx(other.x[0], abs=1e-3)


def test_a_seed_sequence_gives_the_same_fit_each_time():
    seed = np.random.SeedSequence(1)
    cases, free = pd.Series([2.0, 5, 6, 9]), {a: (0.1, 5), b: (0.1, 5)}
    first, second = (ec.fit(**LINE, cases=cases, free=free, seed=seed) for _ in range(2))
    assert first.parameters == second.parameters and seed.n_children_spawned == 0


@pytest.mark.parametrize("seed", range(3))
def test_the_search_is_global_within_wide_bounds(seed):
    fit = ec.fit(**SCHOOL | {"free": {"beta": (0, 100), "gamma": (1e-4, 50)}}, seed=seed)
    assert fit.loss == pytest.approx(4121.94, abs=0.01)


def test_the_interval_of_a_slope_is_students():
    times = np.arange(1.0, 11)
    cases = pd.Series(3 + 2 * times + np.random.default_rng(0).normal(size=10), index=times)
    fit = ec.fit(cases=cases, free={a: (-20, 20), b: (-5, 5)}, **LINE)
    line = stats.linregress(times, cases)
    assert fit.interval(b) == pytest.approx(stats.t.interval(0.95, 8, line.slope, line.stderr), abs=1e-4)
    assert fit.profile(b, [line.slope + line.stderr]).iloc[0] == pytest.approx(fit.loss * (1 + 1 / 8))


def test_the_interval_of_a_poisson_mean():
    fit = ec.fit(cases={1: 4, 2: 9, 3: 5}, free={a: (0.1, 50)}, parameters={b: 0}, loss="poisson", **LINE)
    for end in fit.interval("a", level=0.9):
        assert 2 * (3 * (end - 6) - 18 * np.log(end / 6)) == pytest.approx(stats.chi2.ppf(0.9, 1), abs=2e-3)


def test_a_bound_is_reported_for_the_estimate_and_the_interval():
    with pytest.warns(UserWarning, match="on a bound: beta = 1.5"):
        fit = ec.fit(**SCHOOL | {"free": {"beta": (0.5, 1.5), "gamma": (0.1, 1)}})
    with pytest.warns(UserWarning, match="upper bound"):
        assert fit.interval("beta")[1] == 1.5


@pytest.mark.parametrize(
    ("index", "options", "edges"),
    [
        ([1, 2, 3], {}, [(0, 1), (1, 2), (2, 3)]),
        ([7, 14, 28], {}, [(0, 7), (7, 14), (21, 28)]),
        ([0, 7, 14], {"dated": "start"}, [(0, 7), (7, 14), (14, 21)]),
        ([41, 42, 43], {"start": 38}, [(2, 3), (3, 4), (4, 5)]),
        ([7, 8, 10.5], {"period": 7}, [(0, 7), (1, 8), (3.5, 10.5)]),
        (pd.date_range("2025-01-06", periods=3, freq="7D"), {}, [(0, 7), (7, 14), (14, 21)]),
        (pd.date_range("2025-03-29", periods=3, tz="Europe/Prague"), {}, [(0, 1), (1, 2), (2, 3)]),
        (pd.date_range("2025-01-06", periods=2), {"start": "2025-01-01"}, [(5, 6), (6, 7)]),
        (pd.date_range("2025-01-01", periods=3, freq="MS"), {}, [(0, 31), (31, 59), (59, 90)]),
        (pd.period_range("2024-01", periods=3, freq="M"), {}, [(0, 31), (31, 60), (60, 91)]),
        (pd.IntervalIndex.from_breaks([0, 1, 4, 9.5]), {}, [(0, 1), (1, 4), (4, 9.5)]),
        (pd.IntervalIndex.from_tuples([(12, 13), (15, 19)], "left"), {"start": 10}, [(2, 3), (5, 9)]),
        (pd.IntervalIndex.from_breaks(MARCH), {}, [(0, 1), (1, 4), (4, 30)]),
        (pd.IntervalIndex.from_breaks(MARCH.tz_localize("Europe/Prague")), {}, [(0, 1), (1, 4), (4, 30)]),
        (pd.IntervalIndex.from_breaks(MARCH), {"start": "2021-02-27"}, [(2, 3), (3, 6), (6, 32)]),
    ],
)
def test_the_period_that_a_report_covers(index, options, edges):
    cases = pd.Series([v**2 - u**2 for u, v in edges], index=index)
    fit = arrivals(cases[::-1], **options)
    assert fit.parameters["k"] == pytest.approx(2)
    np.testing.assert_allclose(fit.expected, cases, rtol=1e-6)


def test_a_missing_interval_is_forecast():
    cases = pd.Series([100, 1500, np.nan, np.nan], pd.IntervalIndex.from_breaks([0, 10, 40, 41, 50]))
    forecast = arrivals(cases, loss="poisson").forecast(runs=39)
    assert forecast.index.equals(cases.index[2:])
    np.testing.assert_allclose(forecast["median"], [81, 819], rtol=0.02)


def test_sums_dated_at_the_ends_of_months_are_not_misplaced_in_silence():
    cases = pd.Series(
        [31**2, 59**2 - 31**2, 90**2 - 59**2], pd.date_range("2025-01-31", periods=3, freq="ME")
    )
    with pytest.warns(UserWarning, match="to_period"):
        arrivals(cases)
    assert arrivals(cases.to_period("M")).parameters["k"] == pytest.approx(2)


def test_a_missing_report_may_lie_before_the_start():
    fit = arrivals({0: np.nan, 1: 1, 2: 3})
    np.testing.assert_allclose(fit.expected, [np.nan, 1, 3], rtol=1e-6)


def test_reporting_background_start_and_missing_reports():
    infection, days = SIR.flow(S, I), np.arange(0, 141, 7)
    truth = ec.simulate(SIR, {"beta": 0.4, "gamma": 0.25, "N": 1e5}, {S: 1e5 - 12, I: 12}, days)
    cases = pd.Series(0.2 * truth.incidence(infection) + 30, index=days[1:])
    cases.iloc[[3, 9]] = np.nan
    fit = ec.fit(
        SIR,
        cases,
        observe=infection,
        free={"beta": (0.1, 2), "k": (0.1, 1000), "rho": (0.01, 1), "b": (0, 100)},
        parameters={"gamma": 0.25, "N": 1e5},
        initial={S: N - k, I: k},
        reporting="rho",
        background=b,
    )
    assert [fit.parameters[name] for name in ("beta", "k", "rho", "b")] == pytest.approx(
        [0.4, 12, 0.2, 30], rel=1e-4
    )
    assert fit.expected.notna().all()


def test_failed_trials_are_reported_and_do_no_harm():
    model = ec.Model.from_equations({x: k * x**2})
    with pytest.warns(UserWarning, match="trial runs failed.*blow-up"):
        fit = ec.fit(model, {1: 1 / 0.8, 2: 1 / 0.6}, observe=x, free={k: (0.01, 0.6)}, initial={x: 1})
    assert fit.parameters["k"] == pytest.approx(0.2)


def test_a_fit_is_repeatable_and_pickles(school):
    fit = school
    assert ec.fit(**SCHOOL).parameters == fit.parameters
    assert pickle.loads(pickle.dumps(fit)).interval("beta") == fit.interval("beta")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"loss": "poison"}, "Did you mean 'poisson'"),
        ({"observe": "i"}, "Did you mean 'I'"),
        ({"observe": ec.Flow(S, I, S)}, "not a flow of this model"),
        ({"free": {}}, "bounds"),
        ({"free": {"beta": (3, 1), "gamma": (0, 1)}}, "low < high"),
        ({"free": {"beta": (0, np.inf), "gamma": (0, 1)}}, "finite"),
        ({"free": {"beta": (1, 3)}}, "missing for 'gamma'"),
        ({"parameters": {"N": 763, "beta": 1}}, "both"),
        ({"initial": {"S": -1}}, "negative"),
        ({"initial": {"X": 1}}, "no state"),
        ({"cases": [3, 8, 26]}, "Series"),
        ({"cases": {1: np.nan, 2: 3}}, "too few"),
        ({"cases": {1: "few", 2: 3}}, "numbers"),
        ({"cases": {"a": 1, "b": 3}}, "indexed by"),
        ({"cases": pd.Series([1, 2, 3], index=[1, 1, 2])}, "two reports"),
        ({"cases": {1: -1, 2: 3}, "loss": "poisson"}, "negative at 1"),
        ({"cases": {0: 1, 1: 3}, "observe": SIR.flows[0]}, 'dated="start"'),
        ({"cases": {2: 1, 4: 3, 7: 4}, "observe": SIR.flows[0]}, "Give period"),
        ({"cases": UNEVEN}, "Observe a Flow"),
        ({"cases": UNEVEN, "observe": SIR.flows[0], "period": 1}, "Leave out period"),
        ({"cases": UNEVEN, "observe": SIR.flows[0], "start": 1}, "before the model starts"),
        ({"cases": pd.Series([1, 2], pd.IntervalIndex.from_tuples([(1, 7), (8, 14)], "both"))}, "one side"),
        ({"cases": ec.data.czech_influenza(), "start": "01/09/2024"}, "start must be a date"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        ec.fit(**SCHOOL | change)
