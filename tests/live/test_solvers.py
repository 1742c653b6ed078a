"""The solvers in the browser, against ec.simulate and against closed forms."""

import numpy as np
import pytest
import sympy as sp
from sympy import Piecewise, exp

import epicourse as ec
from epicourse import catalogue, t

pytestmark = pytest.mark.browser

S, E, I, R, x, y, z, s, a, tau = ec.symbols("S E I R x y z s a tau")
equations = ec.Model.from_equations
TOWN, SEED = {"beta": 0.5, "gamma": 0.2, "N": 1000}, {"S": 990, "I": 10}
BUFFER = {"a": 0.7}


def sir(force, recovery=0.2 * I):
    return ec.Model([ec.Flow(S, I, force * S), ec.Flow(I, R, recovery)])


def remembering(kernel, low, high):
    return sir(0.5 * ec.memory(I, kernel, (s, low, high))), {}, {S: 0.99, I: 0.01}, [0, 120]


ROBERTSON = equations({x: 1e4 * y * z - 0.04 * x, y: 0.04 * x - 1e4 * y * z - 3e7 * y**2, z: 3e7 * y**2})
MEASLES = {"beta": 260, "gamma": 26, "mu": 1 / 70, "N": 1}
DENGUE = {"N_h": 112e3, "N_m": 336e3, "m": 0, "beta_h": 0.25, "beta_m": 0.25, "b": 1 / 3, "gamma": 1 / 7}
DENGUE |= {"mu_h": 1 / 28835, "mu_m": 1 / 15, "alpha_h": 0.8, "alpha_m": 1}
BITTEN = {"S_h": 111_991, "I_h": 9, "S_m": 335e3, "I_m": 1e3}
PULSE = Piecewise((3, (t > 50) & (t < 50.05)), (0, True))
STEPS = ec.schedule({day: day % 3 / 3 for day in range(40)})
CASES = {
    "SIR": (catalogue.sir(), TOWN, SEED, [0, 100]),
    "one in ten million": (catalogue.sir(), TOWN | {"N": 1e7}, {S: 1e7, I: 1}, [0, 5000]),
    "no infective": (catalogue.seir(births=True), MEASLES | {"epsilon": 50}, {S: 0.5}, [0, 100]),
    "deep troughs": (catalogue.sir(births=True), MEASLES, {S: 0.3, I: 1e-3}, np.linspace(0, 80, 4001)),
    "late start": (catalogue.sir(), TOWN, SEED, [2020, 2120]),
    "stiff": (ROBERTSON, {}, {x: 1}, np.r_[0, np.geomspace(1e-5, 1e6, 300)]),
    "relaxation": (equations({x: y, y: 100 * (1 - x**2) * y - x}), {}, {x: 2}, [0, 300]),
    "thirty stages": (catalogue.gamma_stages(30), TOWN, {S: 999, "I_1": 1}, [0, 80]),
    "root of I": (sir(0.1 * sp.sqrt(I), 0.3 * sp.sqrt(I)), {}, {S: 1, I: 0.1}, [0, 30]),
    "brief switch": (sir(PULSE), {}, {S: 1}, [0, 100]),
    "weekly switch": (sir(Piecewise((0.6, sp.Mod(t, 7) < 5), (0.1, True)) * I), {}, {S: 1, I: 0.01}, [0, 99]),
    "switch on a state": (sir(Piecewise((0.5, R < 0.2), (0.25, True)) * I), {}, {S: 1, I: 0.01}, [0, 99]),
    "smooth policy": (sir((0.3 - 0.25 * sp.tanh((I - 0.02) / 2e-4)) * I), {}, {S: 1, I: 1e-3}, [0, 900]),
    "rate in t": (catalogue.sir(), TOWN | {"beta": a * (1 + sp.cos(t)), "a": 0.4}, SEED, [0, 100]),
    "schedule": (catalogue.sir(), TOWN | {"beta": STEPS}, SEED, [0, 99]),
    "lag": (equations({x: x * (1 - ec.lag(x, 2))}), {}, {x: 0.1}, [0, 100]),
    "lag of 0": (equations({x: -ec.lag(x, tau)}), {"tau": 0}, {x: 1}, [0, 5]),
    "short lag": (sir(0.5 * ec.lag(I, 1e-3)), {}, {S: 1, I: 0.01}, [0, 100]),
    "two lags, history 0": (
        equations({x: -ec.lag(x, 1) - ec.lag(x * sp.cos(t), 0.37)}), {}, {x: 1}, [0, 9], {"history": {x: 0}}
    ),
    "history with a jump": (
        equations({x: -ec.lag(x, 2) - ec.memory(x, 0.3, (s, 0, 3))}), BUFFER, {x: 1}, [0, 9],
        {"history": {x: Piecewise((a, t < -0.77), (sp.sin(t), True))}},
    ),
    "stiff lag": (equations({x: -1e3 * (x - sp.cos(ec.lag(x, 1)))}), {}, {x: 0}, [0, 6]),
    "hump": remembering(6 * s * (30 - s) / 30**3, 0, 30),
    "short window": remembering(100, 0, 0.01),
    "late window": remembering(exp(3 - s), 3, 10),
    "endless window": remembering(s * exp(-s), 0, sp.oo),
    "late endless window": remembering(exp((3 - s) / 20) / 20, 3, sp.oo),
    "kernel with a jump": remembering(Piecewise((0.3, s < 2.3), (0.02, True)), 0, 20),
    "narrow kernel": remembering(exp(-25 * (s - 7) ** 2) * 2.8, 0, 40),
    **{f"order {q}": (catalogue.sir(), TOWN, SEED, [0, 200], {"order": q}) for q in (0.1, 0.5, 0.999, 1)},
    "two orders": (catalogue.dengue(), DENGUE, BITTEN, [0, 730], {"order": {"S_h": 0.8, "I_h": 0.8}}),
    "stiff order": (equations({x: -1e4 * (x - y), y: -x}), {}, {y: 1}, [0, 10], {"order": 0.6}),
    "order and switch": (sir(PULSE), {}, {S: 1}, [0, 100], {"order": 0.4}),
    "order and waves": (equations({x: y, y: -x}), {}, {x: 1}, [0, 60], {"order": 0.97}),
}  # fmt: skip


@pytest.mark.parametrize("name", CASES)
def test_a_run_agrees_with_simulate(name, page, mount, error):
    figure = mount(*CASES[name][:4], **dict(*CASES[name][4:]))
    assert error(page, figure, []) < 1e-4


STUCK = {
    "lockdown": (sir(Piecewise((0.6, I < 0.02), (0.1, True)) * I), {S: 1, I: 1e-3}),
    "doses": (ec.Model([ec.Flow(None, S, 10), ec.Flow(S, R, Piecewise((50, S > 0), (0, True)))]), {S: 1000}),
    "friction": (equations({x: t / 10 - sp.sign(x)}), {x: 1}),
}


@pytest.mark.parametrize("name", STUCK)
def test_a_run_that_sticks_on_a_threshold_gives_the_cause_and_the_cure(name, page, mount):
    model, start = STUCK[name]
    mount(model, {}, start, [0, 100])
    assert "at a threshold; make the switch smooth" in page.locator(".live-message").text_content()


def curve(page, i=0):
    return np.array(
        page.evaluate(f"Array.from([...epicourse.figures.values()].at(-1).scene.paths[0].states[{i}])")
    )


@pytest.mark.parametrize("order", [0.05, 0.3, 0.8])
def test_a_caputo_decay_is_a_mittag_leffler_function(order, page, mount):
    times = mount(equations({x: -x, y: 1}), {}, {x: 1}, [0, 20], order=order).times
    np.testing.assert_allclose(curve(page), ec.mittag_leffler(-(times**order), order), atol=2e-5)
    np.testing.assert_allclose(curve(page, 1), times**order / float(sp.gamma(1 + order)), rtol=2e-5)


def test_a_lag_follows_the_method_of_steps(page, mount):
    times = mount(equations({x: -ec.lag(x, 1)}), {}, {x: 1}, [0, 3]).times
    exact = 1 - times + np.maximum(times - 1, 0) ** 2 / 2 - np.maximum(times - 2, 0) ** 3 / 6
    np.testing.assert_allclose(curve(page), exact, atol=1e-9)


def test_a_problem_made_by_hand_with_an_endless_memory(page):
    """With this kernel x'' + x' + x = 0, from x = 1 and x' = 0."""
    found = page.evaluate("""async () => {
      const window = {kernel: (s) => Math.exp(-s), end: Infinity};
      const delays = [{inside: (t, x) => x[0], lag: 0, window}];
      const problem = {states: ["x"], initial: [1], rates: (t, x, z) => [-z[0]], delays, history: () => [0]};
      const [x] = await epicourse.finish(epicourse.integrate(problem, epicourse.linspace(0, 40, 81)));
      return Array.from(x);
    }""")
    times, root = np.linspace(0, 40, 81), np.sqrt(0.75)
    exact = np.exp(-times / 2) * (np.cos(root * times) + np.sin(root * times) / (2 * root))
    np.testing.assert_allclose(found, exact, atol=1e-5)


def test_a_decay_is_right_far_down_a_log_axis(page, mount):
    times = mount(equations({x: -x}), {}, {x: 1}, [0, 80]).times
    np.testing.assert_allclose(curve(page), np.exp(-times), rtol=1e-4)


def test_random_runs_have_the_distribution_of_gillespie(page, mount, chance):
    closing = {
        "beta": Piecewise((0.6, t < 12), (0.25 * (1 + sp.cos(t)), True)),
        "gamma": a,
        "N": 60,
        "mu": 0.02,
        "a": 0.2,
    }
    figure = mount(catalogue.sir(births=True), closing, {S: 58, I: 2}, [0, 40], runs=3, sliders={a: (0.1, 1)})
    assert chance(page, figure, [0.2], runs=600) > 0.01
    # The comparison can fail: here Python's people recover half as fast again.
    figure.scenarios[0].values["gamma"] *= 1.5
    assert chance(page, figure, [0.2], runs=600) < 1e-4


def test_formulas_in_the_sliders_reach_every_part_of_a_figure(page, mount, error):
    R0, N, beta = ec.symbols("R0 N beta")
    figure = mount(
        catalogue.sir(),
        {"beta": R0 / 5, "gamma": 0.2, "N": 1000, "R0": 2},
        {S: N - 10, I: 10},
        [0, 50],
        sliders={R0: (1, 5), I: (1, 50), "order": (0.5, 1)},
        order=0.9,
        scenarios={"as it is": {}, "halved": {R0: R0 / 2, R: 7}},
        show={"S": S, "cases": beta * S * I / N, "growth": exp(t / 10)},
        marks={"threshold": {S: N / R0}},
        readouts={"left": S / N},
    )
    assert error(page, figure, [4, 20, 0.8]) < 1e-4
    start = {S: 990, I: 20, R: 7}
    halved = ec.simulate(catalogue.sir(), TOWN | {"beta": 0.4}, start, figure.times, order=0.8)
    scene = "[...epicourse.figures.values()].at(-1).scene"
    np.testing.assert_allclose(page.evaluate(f"Array.from({scene}.paths[1].states[1])"), halved[I], rtol=1e-3)
    np.testing.assert_array_equal(page.evaluate(f"{scene}.marks[0].levels"), [250, np.nan, np.nan])
