"""Parameters whose values are expressions in time."""

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from scipy import optimize

import epicourse as ec

x, k, c, b1, b2, tau = ec.symbols("x k c b1 b2 tau")
STEP = ec.schedule({0: b1, tau: b2})
TIMES = np.arange(1.0, 13)
GROWTH = ec.Model.from_equations({x: k * x})
FREE = {b1: (0, 1), b2: (-1, 0.5), tau: (1, 11)}


def grown(b1, b2, tau):
    return 10 * np.exp(b1 * np.minimum(TIMES, tau) + b2 * np.maximum(TIMES - tau, 0))


def test_a_change_point_is_the_best_of_all_the_dips():
    """Between two reports the loss is smooth, so a descent in each gap finds every dip."""
    counts = grown(0.2, 0.1, 5.5) + np.random.default_rng(6).normal(0, 4, 12)
    dips = [
        optimize.least_squares(
            lambda v: grown(*v) - counts, [0.2, 0.1, day + 0.5], bounds=([0, -1, day], [1, 0.5, day + 1])
        )
        for day in range(1, 11)
    ]
    best = min(dips, key=lambda dip: dip.cost)
    assert sum(0.01 < dip.x[2] % 1 < 0.99 for dip in dips) == 3
    cases = pd.Series(counts, TIMES)
    fit = ec.fit(GROWTH, cases, observe=x, parameters={k: STEP}, free=FREE, initial={x: 10})
    assert fit.loss == pytest.approx(2 * best.cost, rel=1e-5)
    assert list(fit.parameters.values()) == pytest.approx(best.x, rel=1e-2)
    np.testing.assert_allclose(fit.run([0, *TIMES])[x][1:], fit.expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("outflow", "options"),
    [(x / 9, {}), (ec.lag(x, 1) / 9, {}), (x / 9, {"order": 0.8, "step": 0.1}), (x / 9, {"order": 0.8})],
    ids=["ordinary", "delayed", "fixed step", "fractional"],
)
def test_every_kind_of_model_recovers_a_step(outflow, options):
    births = ec.Flow(None, x, k * x)
    model, truth = ec.Model([births, ec.Flow(x, None, outflow)]), {"b1": 0.4, "b2": 0.1, "tau": 5.37}
    run = ec.simulate(model, {k: STEP, **truth}, {x: 10}, [0, *TIMES], **options)
    fit = ec.fit(
        model,
        pd.Series(run.incidence(births), TIMES),
        observe=births,
        parameters={k: STEP, b1: 0.4},
        free={b2: (0.01, 1), tau: (1, 11)},
        initial={x: 10},
        guess={b2: 0.2, tau: 7.2},
        **options,
    )
    assert fit.parameters["b2"] == pytest.approx(0.1, rel=1e-3)
    assert fit.parameters["tau"] == pytest.approx(5.37, abs=options.get("step", 1e-3))
    np.testing.assert_allclose(fit.run([0, *TIMES]).incidence(births), fit.expected, rtol=1e-5)


def test_an_expression_may_be_smooth_or_constant():
    cases = pd.Series(0.6 * 10 * np.exp(0.3 * np.sin(TIMES)), TIMES)
    parameters = {k: b1 * sp.cos(ec.t), c: 2 * b1}
    fit = ec.fit(
        GROWTH, cases, observe=x, parameters=parameters, reporting=c, free={b1: (0, 1)}, initial={x: 10}
    )
    assert fit.parameters == pytest.approx({"b1": 0.3})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"free": {b1: (0, 1), b2: (0, 1)}}, "missing for 'tau'"),
        ({"free": FREE | {k: (0, 1)}}, "'k' is in both"),
        ({"parameters": {"kk": STEP}}, "Did you mean 'k'"),
        ({"parameters": {k: lambda t: 0.1 * t}}, "ec.t"),
        ({"parameters": {k: 0.1, c: STEP}, "reporting": c}, "constant parameters"),
    ],
)
def test_bad_input_is_refused(change, message):
    setting = {"observe": x, "parameters": {k: STEP}, "free": FREE, "initial": {x: 10}}
    with pytest.raises(ValueError, match=message):
        ec.fit(GROWTH, pd.Series(grown(0.2, 0.1, 5), TIMES), **setting | change)
