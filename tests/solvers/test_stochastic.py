import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import epicourse as ec
from epicourse.solvers import _stochastic

S, I, R, X, Y, k = ec.symbols("S I R X Y k")
SIR = ec.catalogue.sir()
INFECTION = SIR.flow("S", "I")


def outbreak(n, first, times, beta=2.0, model=SIR, more=None, **options):
    parameters = {"beta": beta, "gamma": 1, "N": n, **(more or {})}
    return ec.gillespie(model, parameters, {"S": n - first, "I": first}, times, **{"seed": 1, **options})


def assert_law(sample, probabilities):
    """Pearson's test of a sample of 0, 1, 2, ..., with the rare values pooled."""
    seen = np.bincount(sample.astype(int), minlength=len(probabilities))
    expected = len(sample) * np.asarray(probabilities)
    rare = expected <= max(10, expected.min())
    cells = [np.append(x[~rare], x[rare].sum()) for x in (seen, expected)]
    assert stats.chisquare(*cells).pvalue > 1e-3


def test_final_size_has_the_exact_distribution():
    n, beta = 20, 2.0
    visit = np.zeros((n, n + 2))  # the probability that the jump chain passes through (s, i)
    visit[n - 1, 1] = 1
    for s in range(n - 1, -1, -1):
        infects = beta * s / (beta * s + n)
        for i in range(n - s, 0, -1):
            visit[s, i - 1] += (1 - infects) * visit[s, i]
            if s:
                visit[s - 1, i + 1] += infects * visit[s, i]
    run = outbreak(n, 1, [0, 1e4], runs=100_000)
    assert not run["I"][:, -1].any()
    assert_law(run["S"][:, -1], visit[:, 0])


@pytest.mark.parametrize(("beta", "first"), [(2, 1), (1.5, 3), (4, 1)])
def test_probability_of_early_extinction(beta, first):
    run = outbreak(2000, first, [0, 1e4], beta, runs=4000)
    assert stats.binomtest(int((run["R"][:, -1] < 300).sum()), 4000, beta**-first).pvalue > 1e-3


def test_the_clock_across_blocks_and_groups():
    model = ec.Model([ec.Flow(X, None, k * X), ec.Flow(None, Y, 50)])
    run = ec.gillespie(model, {"k": 0.5}, {"X": 200}, [3, 3.1, 4, 7], runs=10_000, seed=2)
    for i, age in enumerate(run.t[1:] - 3, 1):
        assert_law(run["X"][:, i], stats.binom.pmf(range(201), 200, np.exp(-0.5 * age)))
        assert_law(run["Y"][:, i], stats.poisson.pmf(range(400), 50 * age))
    assert not np.array_equal(run["Y"][:100], run["Y"][_stochastic.GROUP :][:100])


def test_deviation_from_the_equations_falls_as_the_root_of_the_population():
    times = np.linspace(0, 10, 21)
    limit = ec.simulate(SIR, {"beta": 2, "gamma": 1, "N": 1}, {"S": 0.95, "I": 0.05}, times)["I"]
    small, large = (
        np.sqrt(np.mean((outbreak(n, n // 20, times, runs=300)["I"] / n - limit) ** 2)) for n in (1000, 16000)
    )
    assert small / large == pytest.approx(4, rel=0.15)


@given(st.integers(0, 2**64), st.integers(2, 40), st.integers(1, 9), st.integers(1, 30))
def test_paths_do_not_depend_on_the_times_and_counts_balance(seed, last, stride, runs):
    model, times = ec.catalogue.sir(births=True), np.linspace(0, 10, 41)
    full, part = (
        outbreak(100, 2, grid, model=model, more={"mu": 0.2}, seed=seed, runs=runs)
        for grid in (times, times[[0, *range(1, last, stride)]])
    )
    for x in model.states:
        np.testing.assert_array_equal(part[x], full[x][:, [0, *range(1, last, stride)]])
        net = sum(((f.target == x) - (f.source == x)) * full.incidence(f) for f in model.flows)
        np.testing.assert_array_equal(np.diff(full[x]), net)
        assert full[x].min() >= 0
    assert all(full.incidence(flow).min() >= 0 for flow in model.flows)


def test_seeds_differ_and_runs_pickle():
    run = outbreak(200, 2, range(10), runs=20, switch_at={"I": 20})
    copy = pickle.loads(pickle.dumps(run))
    np.testing.assert_array_equal(copy.incidence(INFECTION), run.incidence(INFECTION))
    assert not np.array_equal(*(outbreak(200, 20, range(10), seed=None)["I"] for _ in range(2)))
    with pytest.raises(ValueError, match="not a flow of this model"):
        run.incidence(ec.Flow(R, S, R))


def test_each_run_may_have_its_own_parameters():
    run = outbreak(500, 20, [0, 1e3], beta=[0, 50, 0], runs=3)
    assert run["R"][:, -1].tolist() == [20, 500, 20]


def test_an_extinct_population_stays_extinct_and_silences_only_its_own_term():
    model = ec.Model([ec.Flow(S, I, 2 * S * I / (S + I)), ec.Flow(S, None, S), ec.Flow(I, None, I)])
    run = ec.gillespie(model, {}, {"S": 20, "I": 5}, [0, 100], seed=1)
    assert not (run["S"] + run["I"])[:, -1].any()
    model = ec.Model([ec.Flow(S, I, S * (1 + X / (X + Y))), ec.Flow(X, Y, X)])
    run = ec.gillespie(model, {}, {"S": 10}, [0, 1], seed=1)
    assert_law(run["S"][:, -1], stats.binom.pmf(range(11), 10, np.exp(-1)))


@pytest.mark.parametrize(
    ("rate", "left"),
    [(sp.Min(X, 2), 0), (sp.Piecewise((1, X > 2), (0, True)), 2), (sp.sqrt(X), 0), (0, 5), (-X * (3 - X), 3)],
)
def test_rates_that_are_not_mass_action(rate, left):
    run = ec.gillespie(ec.Model([ec.Flow(X, Y, rate)]), {}, {"X": 5}, [0, 100], runs=10, seed=1)
    assert (run["X"][:, -1] == left).all()


def test_the_sequel_starts_where_and_when_the_count_is_reached():
    model = ec.Model([ec.Flow(None, X, X)])
    run = ec.gillespie(model, {}, {"X": 1}, [0, 20, 21], runs=500, seed=1, switch_at={X: 100})
    np.testing.assert_allclose(run["X"][:, 2] / run["X"][:, 1], np.e, rtol=1e-6)
    passage = 20 - np.log(run["X"][:, 1] / 100)  # in a Yule process, the largest of 99 exponential times
    assert stats.kstest(passage, lambda x: (1 - np.exp(-x)) ** 99).pvalue > 1e-3


def test_a_stochastic_start_in_a_large_population():
    n = 10**8
    run = outbreak(n, 1, np.linspace(0, 80, 41), runs=100, switch_at={"I": 50})
    major = run["R"][:, -1] > 1000
    assert stats.binomtest(int(major.sum()), 100, 0.5).pvalue > 1e-3
    limit = ec.final_size(SIR, {"beta": 2, "gamma": 1, "N": n}, {"S": n - 1, "I": 1})
    np.testing.assert_allclose(run["R"][major, -1], limit["R"], rtol=1e-5)
    np.testing.assert_allclose(run.incidence(INFECTION), -np.diff(run["S"]), rtol=1e-5, atol=1)


def test_a_switch_at_once_or_never():
    run = outbreak(1000, 10, range(10), runs=2, switch_at={"I": 10})
    smooth = ec.simulate(SIR, {"beta": 2, "gamma": 1, "N": 1000}, {"S": 990, "I": 10}, range(10))
    np.testing.assert_allclose(run["I"], [smooth["I"]] * 2)
    never, plain = (outbreak(100, 1, range(10), switch_at=x) for x in ({"I": 101}, None))
    np.testing.assert_array_equal(never["I"], plain["I"])


@pytest.mark.parametrize(
    ("rate", "integrals"),
    [
        (sp.Piecewise((0, (ec.t > 1) & (ec.t < 3)), (1, True)), [0.5, 1, 1, 2]),
        (sp.Piecewise((1e6, sp.Abs(ec.t - 2) < 5e-7), (0, True)), [0, 0, 1, 1]),
        (sp.Heaviside(ec.t - 0.75), [0, 0.25, 1.75, 3.25]),
        (sp.floor(2 * ec.t) / 8, [0, 1 / 16, 10 / 16, 28 / 16]),
        (sp.Piecewise((1, sp.Mod(ec.t, 1) < 0.25), (0, True)), [0.25, 0.25, 0.75, 1]),
        (sp.Piecewise((1, (ec.t > 2) & (Y >= 0)), (0, True)), [0, 0, 0.5, 2]),
    ],
)
def test_rates_that_step_in_time_have_the_exact_law(rate, integrals):
    model = ec.Model([ec.Flow(X, None, rate * X), ec.Flow(None, Y, 60 * rate)])
    run = ec.gillespie(model, {}, {"X": 40}, [0, 0.5, 1, 2.5, 4], runs=3000, seed=1)
    for i, area in enumerate(integrals, 1):
        if area == 0:
            assert (run["X"][:, i] == 40).all()
        else:
            assert_law(run["X"][:, i], stats.binom.pmf(range(41), 40, np.exp(-area)))
            assert_law(run["Y"][:, i], stats.poisson.pmf(range(400), 60 * area))


def test_each_run_may_step_at_its_own_time():
    model = ec.Model([ec.Flow(None, X, sp.Piecewise((30, ec.t < k), (10, True)))])
    run = ec.gillespie(model, {"k": [-1, 0.5, 2.5, 9] * 1000}, {}, range(4), runs=4000, seed=1)
    for first, step in enumerate([0, 0.5, 2.5, 3]):
        for time in (1, 2, 3):
            mean = 10 * time + 20 * min(time, step)
            assert_law(run["X"][first::4, time], stats.poisson.pmf(range(200), mean))


def test_steps_that_cancel_in_the_equations_still_count():
    rate = sp.Piecewise((5, ec.t < 1), (0, True))
    model = ec.Model([ec.Flow(X, Y, rate), ec.Flow(Y, X, rate)])
    run = ec.gillespie(model, {}, {"X": 99, "Y": 99}, [0, 9], seed=1)
    assert_law(run.incidence(model.flows[0])[:, 0], stats.poisson.pmf(range(40), 5))


def test_a_lockdown_keeps_its_paths_whatever_the_times_and_holds_in_the_sequel():
    contact = sp.Piecewise((0, (ec.t > 3) & (ec.t < 5)), (2, True))
    model = ec.Model([ec.Flow(S, I, contact * S * I / 500), ec.Flow(I, R, I)])
    full, part = (
        ec.gillespie(model, {}, {"S": 498, "I": 2}, times, runs=40, seed=1, switch_at={"I": 30})
        for times in (range(12), [0, 2, 4])
    )
    np.testing.assert_allclose(part["I"], full["I"][:, [0, 2, 4]], rtol=1e-5)
    np.testing.assert_allclose(full["S"][:, 3], full["S"][:, 5])
    np.testing.assert_allclose(full.incidence(model.flows[0]), -np.diff(full["S"]), atol=1e-3)
    assert (full["S"][:, 3] % 1 > 0).any() and (full["S"][:, 6] < full["S"][:, 5]).any()


def test_a_sequel_that_fails_is_marked():
    model = ec.Model([ec.Flow(None, X, k * X**2)])
    with pytest.warns(UserWarning, match="1 of 2 runs failed"):
        run = ec.gillespie(model, {"k": [0, 1]}, {"X": 1}, [0, 50], runs=2, seed=1, switch_at={X: 5})
    assert run.failed.tolist() == [False, True]


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        (ec.lag(X, 1), "lag or memory"),
        (X * sp.floor(1000 * ec.t), "at most 5,000 times"),
        (X * sp.Piecewise((0, ec.t < 3), (-1, True)), "t < 3.*is negative at t = 3,"),
        (1, "although X is empty"),
        (-X, "is negative"),
        (X - 2.5, "is negative.*X = 2"),
        (X / (X - 2), "not finite.*X = 2"),
        (X * sp.sqrt(X - 2.5), "not finite.*X = 2"),
        (X * sp.sqrt(1 - sp.pi), "imaginary|not finite"),
        (X * sp.elliptic_k(X / 10), "cannot be used"),
    ],
)
def test_rates_that_cannot_be_treated_exactly_are_refused(rate, message):
    with pytest.raises(ValueError, match=message):
        ec.gillespie(ec.Model([ec.Flow(X, Y, rate)]), {}, {"X": 5}, [0, 100], seed=1)


def test_a_fault_after_the_last_time_does_not_matter():
    run = ec.gillespie(ec.Model([ec.Flow(X, Y, 1)]), {}, {"X": 30}, [0, 2], seed=1)
    assert_law(run["Y"][:, -1], stats.poisson.pmf(range(31), 2))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": ec.Model.from_equations({X: -X})}, "model of flows"),
        ({"initial": {"S": 9.5}}, "'S'.*whole number"),
        ({"initial": {"S": 1e17}}, "at most"),
        ({"parameters": {"beta": 2, "gamma": 1, "N": 0}}, "not finite"),
        ({"parameters": {"beta": [1, 2], "gamma": 1, "N": 10}}, "one for each run"),
        ({"runs": 0}, "runs must"),
        ({"runs": 2.5}, "runs must"),
        ({"runs": 10**6, "times": range(1000)}, "limit"),
        ({"seed": -1}, "seed must"),
        ({"switch_at": {"i": 5}}, "Did you mean 'I'"),
        ({"switch_at": {"I": 0}}, "positive"),
        ({"switch_at": 100}, "mapping"),
    ],
)
def test_bad_arguments(change, message):
    good = {"model": SIR, "parameters": {"beta": 2, "gamma": 1, "N": 10}, "initial": {"S": 9, "I": 1}}
    with pytest.raises(ValueError, match=message):
        ec.gillespie(**{**good, "times": [0, 1], **change})


@pytest.mark.parametrize(
    ("rate", "end", "runs"), [(X, 1000, 10), (X**2, 50, 10), (1, 1e12, 1), (1, 1e6, 10_000)]
)
def test_hopeless_requests_are_refused_early(rate, end, runs, monkeypatch):
    blocks, draw = [], _stochastic.Swarm.draw
    monkeypatch.setattr(_stochastic.Swarm, "draw", lambda swarm: blocks.append(1) or draw(swarm))
    with pytest.raises(ec.SolverError, match="limit of"):
        ec.gillespie(ec.Model([ec.Flow(None, X, rate)]), {}, {"X": 1}, [0, end], runs=runs, seed=1)
    assert len(blocks) <= 128


def test_a_distant_switch_is_not_mistaken_for_a_hopeless_request():
    model = ec.Model([ec.Flow(None, X, X)])
    run = ec.gillespie(model, {}, {"X": 100}, [0, 40], runs=2, seed=1, switch_at={X: 20_000})
    np.testing.assert_allclose(run["X"][:, -1], 100 * np.exp(40), rtol=0.4)


def test_threads_leave_the_warning_filters_as_they_were(monkeypatch):
    monkeypatch.setattr(_stochastic, "FIRST_FORECAST", 64)
    outbreak(1000, 50, [0, 50], runs=2)
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda seed: outbreak(1000, 50, [0, 50], runs=2, seed=seed), range(8)))
    assert warnings.filters == before
