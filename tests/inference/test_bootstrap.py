import multiprocessing
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epicourse as ec

I, a, b, x = ec.symbols("I a b x")
LINE = {"model": ec.Model.from_equations({x: b}), "observe": x, "initial": {x: a}}  # x = a + b t
ARRIVALS = ec.Flow(None, I, a)
STEADY = {"model": ec.Model([ARRIVALS]), "observe": ARRIVALS, "initial": {}, "free": {a: (1, 1e4)}}
SCHOOL = {
    "model": ec.catalogue.sir(),
    "cases": ec.data.boarding_school().reindex(range(1, 17)),
    "observe": "I",
    "free": {"beta": (0.5, 3), "gamma": (0.1, 1)},
    "parameters": {"N": 763},
    "initial": {"S": 762, "I": 1},
    "loss": "negative_binomial",
}


@pytest.fixture(scope="module")
def school():
    return ec.fit(**SCHOOL)


def steady(counts, loss):
    return ec.fit(
        cases=pd.Series(counts, index=np.arange(len(counts)) + 1), loss=loss, guess={a: 30}, **STEADY
    )


def test_a_line_gives_students_distributions():
    times = np.arange(1.0, 6)
    y = 3 + 2 * times + np.random.default_rng(0).normal(size=5)
    cases = pd.Series(y, index=times).reindex([*times, 9.0])
    fit = ec.fit(cases=cases, free={a: (-200, 200), b: (-50, 50)}, **LINE)
    line = stats.linregress(times, y)
    slopes = fit.bootstrap(runs=600)["b"]
    assert stats.kstest(slopes, stats.t(3, line.slope, line.stderr).cdf).pvalue > 0.01

    centre, error = line.intercept + 9 * line.slope, line.stderr * np.sqrt(10 * (1 + 1 / 5) + (9 - 3) ** 2)
    shares = stats.t(3, centre, error).cdf(fit.forecast(level=0.8, runs=600).loc[9.0])
    assert shares == pytest.approx([0.1, 0.5, 0.9], abs=0.03)


def test_a_poisson_rate_scatters_as_a_mean_of_poisson_counts():
    rates = steady([48, 55, 41, 56], "poisson").bootstrap(runs=400)["a"]
    np.testing.assert_allclose(4 * rates, (4 * rates).round(), atol=0.02)
    assert rates.mean() == pytest.approx(50, abs=0.6)
    assert rates.var() == pytest.approx(50 / 4, rel=0.2)


def test_a_long_record_predicts_the_negative_binomial_itself():
    counts = np.random.default_rng(1).negative_binomial(5, 5 / 105, size=400)
    fit = steady([*counts, np.nan], "negative_binomial")
    m, k = counts.mean(), fit.dispersion
    assert fit.bootstrap(runs=300)["a"].var() == pytest.approx((m + m**2 / k) / 400, rel=0.25)
    expected = stats.nbinom(k, k / (k + m)).ppf([0.025, 0.5, 0.975])
    np.testing.assert_allclose(fit.forecast(runs=100).loc[401], expected, rtol=0.04)


def test_large_counts_give_students_distribution():
    counts = np.array([4900, 5350, 5100, 4700, 5250])
    forecast = steady([*counts, np.nan], "negative_binomial").forecast(level=0.8, runs=200).loc[6]
    law = stats.t(4, counts.mean(), counts.std(ddof=1) * np.sqrt(1 + 1 / 5))
    assert law.cdf(forecast) == pytest.approx([0.1, 0.5, 0.9], abs=0.03)


def test_a_few_counts_that_look_poisson_leave_the_dispersion_in_doubt():
    fit = steady([27, 33, 25, 35, np.nan], "negative_binomial")
    low, _, high = fit.forecast(runs=60).loc[5]
    assert fit.dispersion > 1e5 and high - low > 1.2 * 2 * 1.96 * np.sqrt(30 * (1 + 1 / 4))


def test_the_absolute_loss_predicts_laplace_errors():
    values = np.random.default_rng(2).laplace(100, 4, size=201)
    centre, scale = stats.laplace.fit(values)
    forecast = steady([*values, np.nan], "absolute").forecast(runs=20).loc[202]
    np.testing.assert_allclose(forecast, stats.laplace(centre, scale).ppf([0.025, 0.5, 0.975]), atol=0.8)


def test_a_forecast_covers_each_missing_month():
    months = pd.date_range("2023-01-01", periods=6, freq="MS")
    cases = pd.Series(1000.0 * months.days_in_month, index=months).mask(months.month.isin([2, 6]))
    forecast = ec.fit(cases=cases, loss="poisson", **STEADY).forecast(runs=20)
    assert forecast.index.equals(months[[1, 5]])
    np.testing.assert_allclose(forecast["median"], [28_000, 30_000], rtol=0.003)


def test_the_seed_decides_the_draws(school):
    first, again, other = (school.bootstrap(runs=3, seed=seed) for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)


@pytest.fixture(params=["threads", "processes", "dask"])
def executor(request):
    if request.param == "threads":
        with ThreadPoolExecutor(4) as pool:
            yield pool
    elif request.param == "processes":
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield pool
    else:
        from distributed import Client

        # Even without a dashboard the scheduler serves HTTP, so that too gets a free port on loopback.
        local = {"host": "127.0.0.1", "dashboard_address": None}
        local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
        with Client(n_workers=2, threads_per_worker=1, **local) as client:
            yield client.get_executor()


def work(fit, executor):
    profile = fit.profile("beta", [1.9, 1.5, 1.7, 1.7, 2.2, 1.6, 1.8], executor=executor)
    return fit.bootstrap(runs=21, executor=executor), fit.forecast(runs=5, executor=executor), profile


@pytest.fixture(scope="module")
def serial(school):
    return work(school, None)


def test_an_executor_changes_nothing(school, serial, executor):
    filters = list(warnings.filters)
    for shared, alone in zip(work(school, executor), serial, strict=True):
        assert shared.equals(alone)
    assert warnings.filters == filters


def test_a_profile_equals_fits_with_the_parameter_fixed(school):
    values = [2.4, 1.2, 1.7, 2.0, 1.5]
    fixed = [SCHOOL | {"free": {"gamma": (0.1, 1)}, "parameters": {"N": 763, "beta": v}} for v in values]
    np.testing.assert_allclose(school.profile("beta", values), [ec.fit(**f).loss for f in fixed], atol=1e-3)


def test_a_guess_leads_to_the_same_fit(school):
    fit = ec.fit(**SCHOOL, guess={"beta": 2, "gamma": 0.3})
    assert fit.parameters == pytest.approx(school.parameters, rel=1e-3)
    assert ec.fit(**SCHOOL, guess=school.parameters).loss == pytest.approx(school.loss)


def test_estimates_on_a_bound_are_reported():
    fit = ec.fit(cases=pd.Series({1: 48, 2: 52}), loss="poisson", **STEADY | {"free": {a: (1, 51)}})
    with pytest.warns(UserWarning, match="estimates of a lie on a bound"):
        fit.bootstrap(runs=20)


def test_rates_are_not_taken_for_counts_in_silence():
    with pytest.warns(UserWarning, match="not whole"):
        steady([20.5, 31.2, 17.1], "poisson").bootstrap(runs=2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.bootstrap(runs=0), "runs must be"),
        (lambda fit: fit.bootstrap(runs=2.5), "runs must be"),
        (lambda fit: fit.forecast(runs=10**9), "runs must be"),
        (lambda fit: fit.bootstrap(seed="x"), "seed must be"),
        (lambda fit: fit.forecast(level=95), "level must"),
        (lambda fit: fit.bootstrap(executor=ThreadPoolExecutor), "executor must be"),
        (lambda fit: fit.profile("beta", [1.7], executor=4), "executor must be"),
        (lambda fit: steady([3, 4], "poisson").forecast(), "no missing report"),
        (lambda fit: steady([3, np.nan], "poisson").bootstrap(), "more reports"),
        (lambda fit: ec.fit(**SCHOOL, guess={"beta": 2}), "missing for 'gamma'"),
        (lambda fit: ec.fit(**SCHOOL, guess={"beta": 9, "gamma": 0.3}), "within the bounds"),
    ],
)
def test_bad_input_is_named(school, call, message):
    with pytest.raises(ValueError, match=message):
        call(school)
