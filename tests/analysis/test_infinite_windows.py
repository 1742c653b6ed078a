"""Memories on an infinite window, against the chains and closed forms that they equal."""

import math

import mpmath
import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose
from scipy.integrate import quad

import epicourse as ec

S, I, R, x, y, a, b, k, m, s, tau, beta = ec.symbols("S I R x y a b k m s tau beta")
t, equations = ec.t, ec.Model.from_equations
GAMMA = b**k * s ** (k - 1) * sp.exp(-b * s) / sp.gamma(k)
LOGNORMAL = sp.exp(-((sp.log(s) - m) ** 2) / (2 * b**2)) / (s * b * sp.sqrt(2 * sp.pi))
WEIBULL = k / b * (s / b) ** (k - 1) * sp.exp(-((s / b) ** k))
DENSITIES = [
    (GAMMA, 0, {k: 3, b: 2}),
    (GAMMA, 0, {k: 2.5, b: 2}),
    (GAMMA, 0, {k: 0.5, b: 2}),
    (GAMMA.subs(s, s - tau), tau, {k: 0.5, b: 2, tau: 0.7}),
    (GAMMA.subs(s, s - tau), tau, {k: 2, b: 2, tau: 0.7}),
    (LOGNORMAL, 0, {m: -0.5, b: 0.8}),
    (WEIBULL, 0, {k: 2, b: 1.5}),
    (WEIBULL, 0, {k: 0.7, b: 0.5}),
    (2 / (1 + s) ** 3, 0, {}),
]


def sir(force, extra=()):
    births = [ec.Flow(None, S, 0.02), ec.Flow(S, None, 0.02 * S), ec.Flow(I, None, 0.25 * I)]
    return ec.Model([ec.Flow(S, I, beta * S * force, infection=True), *births, *extra])


def chain(shape):
    stages = ec.symbols(f"y:{shape}")
    flows = [ec.Flow(None, new, b * old) for old, new in zip((I, *stages), stages, strict=False)]
    return sir(stages[-1], [*flows, *(ec.Flow(stage, None, b * stage) for stage in stages)]), stages


def transform(kernel, low, values, z):
    """By mpmath, which shares no code with the package's quadrature."""
    g = sp.lambdify(s, kernel.subs(s, s + low).subs(values), "mpmath")
    cuts = [0, 1, 3, *range(6, 60, 6), 200, 1000, mpmath.inf]
    return complex(mpmath.quad(lambda u: g(u) * mpmath.exp(-z * u), cuts)) * np.exp(-z * values.get(low, 0))


@pytest.mark.parametrize("shape", [1, 2, 7])
@pytest.mark.parametrize("growth", [0, 0.3, -0.4])
def test_a_run_equals_that_of_the_chain(shape, growth):
    twin, stages = chain(shape)
    values, start, times = {beta: 0.6, b: 0.5}, {S: 0.99, I: 1e-8}, np.linspace(0, 150, 31)
    filled = {stage: 1e-8 * (0.5 / (0.5 + growth)) ** j for j, stage in enumerate(stages, 1)}
    exact = ec.simulate(twin, values, start | filled, times, rtol=1e-10)
    model, history = sir(ec.memory(I, GAMMA, (s, 0, sp.oo))), {I: 1e-8 * sp.exp(growth * t)}
    run = ec.simulate(model, values | {k: shape}, start, times, history=history)
    assert_allclose(run["I"], exact["I"], rtol=0, atol=1e-6 * exact["I"].max())


@pytest.mark.parametrize(("kernel", "low", "values"), DENSITIES)
def test_growth_at_the_rate_of_euler_and_lotka(kernel, low, values):
    gain = 1.3 / transform(kernel, low, values, 0.3).real
    model, times = equations({x: gain * ec.memory(x, kernel, (s, low, sp.oo)) - x}), np.linspace(0, 5, 11)
    run = ec.simulate(model, values, {x: 1}, times, history={x: sp.exp(0.3 * t)})
    assert_allclose(run["x"], np.exp(0.3 * times), rtol=1e-6)
    assert ec.characteristic_roots(model, values, at={})[0] == pytest.approx(0.3, rel=1e-8)


@pytest.mark.parametrize(("kernel", "low", "values"), DENSITIES)
def test_r0_and_equilibria_of_a_density(kernel, low, values):
    model, values = sir(ec.memory(I, kernel, (s, low, sp.oo))), values | {beta: 0.5}
    assert ec.r0(model, at={S: 1}).subs(beta, 0.5) == pytest.approx(2)
    assert ec.r0(model, values, at={S: 1}) == pytest.approx(2, rel=1e-12)
    assert (state := model.equilibria(values)[1]) == pytest.approx({"S": 0.5, "I": 0.04}, rel=1e-12)
    assert ec.simulate(model, values, state, [0, 20])["I"][-1] == pytest.approx(0.04, rel=1e-7)


def test_a_periodic_history_under_a_heavy_tail():
    model = equations({x: 0, y: ec.memory(x + sp.cos(t), LOGNORMAL, (s, 0, np.inf))})
    density = sp.lambdify(s, LOGNORMAL.subs({m: 0, b: 1}))
    waves = [quad(density, 1e-9, np.inf, weight=w, wvar=1, epsabs=1e-10)[0] for w in ("cos", "sin")]
    exact = waves[0] * math.sin(1) + waves[1] * (1 - math.cos(1))
    assert ec.simulate(model, {m: 0, b: 1}, {}, [0, 1])["y"][-1] == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize("shape", [1, 2, 7])
def test_roots_are_the_chains_eigenvalues_right_of_the_abscissa(shape):
    (twin, stages), values, state = chain(shape), {beta: 0.5, b: 0.5}, {S: 0.5, I: 0.04}
    exact = np.linalg.eigvals(twin.jacobian(values, at=state | dict.fromkeys(stages, 0.04)))
    roots = ec.characteristic_roots(sir(ec.memory(I, GAMMA, (s, 0, sp.oo))), values | {k: shape}, at=state)
    assert_allclose(np.sort_complex(roots), np.sort_complex(exact[exact.real > -0.5]), rtol=1e-9)


def test_a_light_tail_is_followed_as_far_as_rounding_allows():
    model, values = equations({x: -ec.memory(x, WEIBULL, (s, 0, sp.oo))}), {k: 2, b: 1}
    roots = ec.characteristic_roots(model, values, at={}, count=6)
    assert [-transform(WEIBULL, 0, values, z) for z in roots[::2]] == pytest.approx(roots[::2], rel=1e-8)
    assert len(roots) == 6 <= len(ec.characteristic_roots(model, values, at={}, count=30)) < 30


@pytest.mark.parametrize("shape", [2, 3.5])
def test_hopf_point_of_a_gamma_kernel(shape):
    """i w = -a (1 + i w)^-k, so the argument of 1 + i w is pi / 2k."""
    model, angle = equations({x: -a * ec.memory(x, GAMMA, (s, 0, sp.oo))}), math.pi / (2 * shape)
    hopf = ec.hopf_point(model, {k: shape, b: 1}, at={}, vary=a, between=(0.1, 5))
    omega = math.tan(angle)
    assert (hopf.value, hopf.omega) == pytest.approx((omega / math.cos(angle) ** shape, omega), rel=1e-10)


def test_hopf_point_and_stability_under_a_heavy_tail():
    model, values = equations({x: -a * ec.memory(x, LOGNORMAL, (s, 0, sp.oo))}), {m: 0, b: 0.5}
    hopf = ec.hopf_point(model, values, at={}, vary=a, between=(1.5, 3))
    assert -hopf.value * transform(LOGNORMAL, 0, values, 1j * hopf.omega) == pytest.approx(1j * hopf.omega)
    with pytest.raises(ValueError, match=r"real part of 0 or more.*abscissa of convergence"):
        ec.characteristic_roots(model, values | {a: 1}, at={})


@pytest.mark.parametrize("kernel", [1, 1 / (b + s), sp.exp(b * s), sp.cos(s), sp.exp(-b * s) / s])
def test_a_kernel_with_no_integral_is_refused(kernel):
    model = sir(b * ec.memory(I, kernel, (s, 0, sp.oo)))
    for call in (
        lambda values: ec.simulate(model, values, {S: 1}, [0, 1]),
        lambda values: ec.characteristic_roots(model, values, at={S: 1}),
        lambda values: ec.r0(model, values, at={S: 1}),
        model.equilibria,
    ):
        with pytest.raises(ValueError, match="finite integral"):
            call({beta: 1, b: 1})


def test_a_history_that_outgrows_the_kernel_is_refused():
    model = equations({x: -ec.memory(x, s * sp.exp(-s), (s, 0, sp.oo))})
    with pytest.raises(ValueError, match="times the history has no finite integral"):
        ec.simulate(model, {}, {x: 1}, [0, 1], history={x: sp.exp(-t)})


def test_a_functional_on_an_infinite_window():
    window = (s * sp.exp(-s), (s, 0, sp.oo))
    model = equations({x: -a * x + ec.memory(x, *window)})
    V = ec.Lyapunov(model, x + ec.double_integral(x, *window))
    assert V.residual((1 - a) * x) == 0
    assert_allclose(V.along(ec.simulate(model, {a: 1}, {x: 1}, [0, 1, 9], history={x: 0.5})), 2, rtol=1e-6)
    assert V.find_increase({a: 0.5}, within={x: (0, 1)}).derivative > 0
