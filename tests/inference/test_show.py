"""The summary and the plot of a fit."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epicourse as ec

I, a = ec.symbols("I a")
ARRIVALS = ec.Flow(None, I, a)
COUNTS = [48, 55, 41, 56, 60, 44]


def steady(cases, **options):
    cases = pd.Series(cases, np.arange(len(cases)) + 1) if isinstance(cases, list) else cases
    setting = {"observe": ARRIVALS, "free": {a: (1, 1e4)}, "guess": {a: 20}, "loss": "poisson"}
    return ec.fit(ec.Model([ARRIVALS]), cases, initial={}, **setting | options)


def heights(band, x):
    vertices = band.get_paths()[0].vertices
    return sorted(set(vertices[vertices[:, 0] == x, 1]))


def test_a_summary_holds_students_interval_and_the_aic():
    fit = steady(COUNTS, loss="squares")
    summary = fit.summary(level=0.9)
    low, high = stats.t.interval(0.9, 5, np.mean(COUNTS), stats.sem(COUNTS))
    assert summary.table.loc["a"].tolist() == pytest.approx([np.mean(COUNTS), low, high], abs=1e-3)
    assert summary.warnings == []
    for text in (str(summary), summary._repr_html_()):
        assert all(part in text for part in ("90% from", f"{low:.2f}", "AIC", f"{fit.aic:.1f}"))


def test_a_summary_lists_its_warnings_and_raises_none():
    with pytest.warns(UserWarning, match="on a bound"):
        fit = steady(COUNTS, free={a: (1, 50)})
    first, second = fit.summary().warnings
    assert "lies on a bound: a = 50" in first and "reaches its upper bound" in second
    assert "no intervals" in str(steady([5], period=1, loss="negative_binomial").summary())


def test_a_summary_tests_the_scatter_and_the_order_of_the_residuals():
    assert steady(COUNTS).summary().warnings == []
    assert "more than Poisson" in steady([20, 90, 35, 70, 10, 80]).summary().warnings[0]
    assert "come in runs" in steady(list(range(40, 70)), loss="squares").summary().warnings[0]


def test_a_name_stays_text():
    name = "<b>$x^$"
    fit = steady(
        pd.DataFrame({name: COUNTS}, range(1, 7)), observe={name: ARRIVALS}, loss="negative_binomial"
    )
    assert "&lt;b&gt;$x^$" in fit.summary()._repr_html_()
    ((top, _),) = fit.plot()
    top.figure.canvas.draw()
    assert top.get_ylabel() == name


def test_a_plot_shows_the_reports_the_law_and_the_residuals():
    top, bottom = steady(COUNTS, loss="squares").plot(level=0.8)
    curve, dots = top.lines
    assert dots.get_ydata().tolist() == COUNTS
    np.testing.assert_allclose(curve.get_ydata(), np.mean(COUNTS))
    np.testing.assert_allclose(
        heights(top.collections[0], 3), stats.norm.interval(0.8, *stats.norm.fit(COUNTS))
    )
    np.testing.assert_allclose(bottom.lines[-1].get_ydata(), stats.zscore(COUNTS), atol=1e-6)


def test_past_the_last_report_the_band_is_the_forecast():
    fit = steady([*COUNTS, np.nan, np.nan])
    top, _ = fit.plot(runs=9, seed=3)
    assert heights(top.collections[1], 8) == fit.forecast(runs=9, seed=3).loc[8, ["low", "high"]].tolist()


def test_a_forecast_of_overlapping_reports_is_drawn():
    index = pd.IntervalIndex.from_arrays(range(8), range(2, 10))
    fit = steady(pd.Series([*COUNTS, np.nan, np.nan], index))
    top, _ = fit.plot(runs=9)
    assert heights(top.collections[1], 7) == fit.forecast(runs=9).iloc[0][["low", "high"]].tolist()


def test_reports_of_uneven_length_are_drawn_as_rates():
    index = pd.IntervalIndex.from_breaks(pd.to_datetime(["2021-03-01", "2021-03-02", "2021-03-06"]))
    top, _ = steady(pd.Series([11, 36], index, name="cases")).plot()
    assert top.get_ylabel() == "cases per day" and top.lines[-1].get_ydata().tolist() == [11, 9]
