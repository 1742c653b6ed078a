"""Several series in one fit."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import epicourse as ec

A, B, D, I, S, a, b, x, y, beta, rho, share = ec.symbols("A B D I S a b x y beta rho share")
NORTH, SOUTH = ec.Flow(None, A, a), ec.Flow(None, B, b)
STEADY = {
    "model": ec.Model([NORTH, SOUTH]),
    "observe": {"north": NORTH, "south": SOUTH},
    "free": {a: (1, 1e4), b: (1, 1e4)},
    "initial": {},
    "guess": {a: 100, b: 100},
}
INFECTION, DEATH = ec.Flow(S, I, beta * S * I / 1e5), ec.Flow(I, D, I / 500)
SIRD = ec.Model([INFECTION, ec.Flow(I, None, I / 5), DEATH])
START, DAYS = {S: 1e5, I: 20}, np.arange(0, 99, 7)
REGIONS = pd.DataFrame(
    {
        "north": np.random.default_rng(0).negative_binomial(50, 50 / 1050, 200),
        "south": np.random.default_rng(1).negative_binomial(2, 2 / 42, 200),
    },
    index=np.arange(1, 201),
).reindex(np.arange(1, 202))
REGIONS.loc[5, "south"] = np.nan


@pytest.fixture(scope="module")
def regions():
    return ec.fit(cases=REGIONS, loss="negative_binomial", **STEADY)


@pytest.mark.parametrize("loss", ["squares", "absolute", "poisson", "negative_binomial"])
def test_unrelated_series_are_fitted_as_each_is_alone(loss):
    cases = REGIONS.iloc[:21]
    both = ec.fit(cases=cases, loss=loss, **STEADY)
    north = {"observe": NORTH, "free": {a: (1, 1e4)}, "parameters": {b: 1}}
    south = {"observe": SOUTH, "free": {b: (1, 1e4)}, "parameters": {a: 1}}
    north, south = (
        ec.fit(cases=cases[key], loss=loss, **STEADY | own)
        for key, own in [("north", north), ("south", south)]
    )
    assert both.aic == pytest.approx(north.aic + south.aic, abs=1e-3)
    np.testing.assert_allclose(both.expected["north"], north.expected, rtol=1e-4)
    if loss == "negative_binomial":
        assert both.dispersion == pytest.approx({"north": north.dispersion, "south": south.dispersion}, 1e-3)
    if loss == "poisson":
        assert both.interval(b) == pytest.approx(south.interval(b), rel=1e-4)


def test_least_squares_weighs_each_series_by_its_own_errors():
    times, noise = np.arange(1.0, 13), np.random.default_rng(3).normal(size=(2, 12))
    cases = pd.DataFrame({"x": 2 * times + 0.1 * noise[0], "y": 2 * times + 9 * noise[1]}, times)
    model = ec.Model.from_equations({x: a, y: a})
    fit = ec.fit(model, cases, observe={x: x, y: y}, free={a: (0, 9)}, initial={})

    def deviance(v):
        return -2 * stats.norm.logpdf(cases, v[0] * times[:, None], np.exp(v[1:])).sum()

    other = optimize.minimize(deviance, [2, -2, 2], method="Nelder-Mead", options={"xatol": 1e-7})
    assert fit.parameters["a"] == pytest.approx(other.x[0], abs=1e-5)
    assert fit.aic == pytest.approx(other.fun + 6, abs=1e-4)


@pytest.mark.parametrize("loss", ["squares", "poisson"])
def test_cases_deaths_and_beds_each_have_their_reporting(loss):
    run = ec.simulate(SIRD, {beta: 0.4}, START, DAYS)
    cases = pd.DataFrame(
        {"deaths": run.incidence(DEATH), "cases": 0.3 * run.incidence(INFECTION) + 5, "note": "text"},
        DAYS[1:],
    ).reindex(DAYS)
    cases["beds"] = 0.02 * run[I]
    cases.loc[21, "deaths"] = np.nan
    fit = ec.fit(
        SIRD,
        cases,
        observe={"cases": INFECTION, "deaths": DEATH, "beds": I},
        reporting={"cases": rho, "beds": "share"},
        background={"cases": 5},
        free={beta: (0.2, 1), rho: (0.01, 1), share: (0.001, 1)},
        initial=START,
        loss=loss,
    )
    assert fit.parameters == pytest.approx({"beta": 0.4, "rho": 0.3, "share": 0.02}, rel=1e-5)
    assert list(fit.expected) == ["cases", "deaths", "beds"]
    assert fit.expected.loc[21, "deaths"] == pytest.approx(run.incidence(DEATH)[2], rel=1e-4)


def test_the_bootstrap_keeps_each_dispersion(regions):
    means, k = REGIONS.mean(), pd.Series(regions.dispersion)
    variances = regions.bootstrap(runs=150).var()
    np.testing.assert_allclose(variances, (means + means**2 / k) / REGIONS.count(), rtol=0.3)


def test_a_forecast_is_given_where_each_series_is_missing(regions):
    forecast = pickle.loads(pickle.dumps(regions)).forecast(runs=39)
    assert forecast.index.tolist() == [5, 201] and forecast["north"].loc[5].isna().all()
    for key, k in regions.dispersion.items():
        law = stats.nbinom(k, k / (k + REGIONS[key].mean()))
        assert list(forecast[key]) == ["low", "median", "high"]
        np.testing.assert_allclose(forecast[key].loc[201], law.ppf([0.025, 0.5, 0.975]), rtol=0.06, atol=1)


def test_columns_with_two_levels_are_forecast_and_drawn():
    keys = [("cases", "north"), ("cases", "south")]
    rows = [[9, 19], [11, 21], [10, 20], [np.nan, np.nan]]
    cases = pd.DataFrame(rows, [1, 2, 3, 4], pd.MultiIndex.from_tuples(keys))
    observe = dict(zip(keys, STEADY["observe"].values(), strict=True))
    fit = ec.fit(cases=cases, loss="poisson", **(STEADY | {"observe": observe}))
    assert fit.forecast(runs=39).loc[4, (*keys[1], "median")] == pytest.approx(20, abs=1)
    assert fit.plot(runs=9).shape == (2, 2)


def test_weekly_reports_beside_daily_ones_need_their_period():
    cases = pd.DataFrame({"north": 10.0, "south": pd.Series(140.0, [7, 14, 21])}, np.arange(1, 22))
    with pytest.warns(UserWarning, match="period={'south': 7}"):
        ec.fit(cases=cases, loss="poisson", **STEADY)
    fit = ec.fit(cases=cases, loss="poisson", period={"south": 7}, **STEADY)
    assert fit.parameters == pytest.approx({"a": 10, "b": 20})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"observe": NORTH}, "observe={'north': ..., 'south': ...}"),
        ({"observe": {"nort": NORTH}}, "Did you mean 'north'"),
        ({"observe": {}}, "at least one"),
        ({"cases": REGIONS["north"]}, "DataFrame"),
        ({"cases": REGIONS[["north", "south", "south"]]}, "two columns"),
        ({"reporting": {"west": 0.5}}, "no series 'west'"),
        ({"cases": REGIONS["north"], "observe": NORTH, "reporting": {"north": 1}}, "only when observe"),
        ({"cases": REGIONS.assign(south=np.nan)}, "'south'. is NaN throughout"),
        ({"cases": REGIONS.assign(south="few")}, "numbers"),
        ({"cases": REGIONS.assign(south=-1), "loss": "poisson"}, "'south'. is negative at 1"),
        ({"cases": REGIONS.assign(south=0)}, "only zeros"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        ec.fit(**STEADY | {"cases": REGIONS} | change)
