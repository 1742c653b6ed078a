"""Characteristic roots and Hopf points, against Lambert's W, closed forms and reference values."""

import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import lambertw

import epicourse as ec

S, E, I, R, x, y, a, b, s, tau, lam = ec.symbols("S E I R x y a b s tau lambda")
SCALAR = ec.Model.from_equations({x: a * x + b * ec.lag(x, tau)})
SIRS = ec.catalogue.delayed_sirs()
IMMUNE = {"b": 0.02, "K": 1000, "mu": 0.01, "beta": 2, "gamma": 0.5, "alpha": 0, "tau": 20}
ENDEMIC = {S: 176.753, I: 51.3138, R: 465.081}


def assert_lambert(own, past, delay, count):
    exact = own + lambertw(past * delay * np.exp(-own * delay), np.arange(-count, count + 1)) / delay
    roots = ec.characteristic_roots(SCALAR, {a: own, b: past, tau: delay}, at={}, count=count)
    assert roots.real == pytest.approx(np.sort(exact.real)[::-1][:count], rel=1e-9, abs=1e-12)
    nearest = np.abs(roots[:, None] - exact).argmin(axis=1)
    assert len(set(nearest)) == count
    assert roots == pytest.approx(exact[nearest], rel=1e-9, abs=1e-12)


@pytest.mark.parametrize(
    "case", [(0, -1, 2, 10), (0, -1, 2, 100), (0, -1, 1e-9, 5), (-20, 10, 20, 10), (-1, 1e-9, 1, 6)]
)
def test_scalar_roots_are_the_branches_of_w(case):
    assert_lambert(*case)


@given(st.floats(-3, 3), st.floats(0.1, 3), st.sampled_from([-1, 1]), st.floats(0.01, 9), st.integers(1, 14))
def test_no_root_is_missed_or_repeated(own, past, sign, delay, count):
    assert_lambert(own, 1.001 * sign * past, delay, count)


def test_a_double_root_is_given_once():
    roots = ec.characteristic_roots(SCALAR, {a: 1, b: -1, tau: 1}, at={}, count=2)
    assert roots == pytest.approx([0, 1 + lambertw(-1 / np.e, 1)], abs=1e-9)
    roots = ec.characteristic_roots(SCALAR, {a: 0, b: -1 / np.e, tau: 1}, at={}, count=3)
    assert roots == pytest.approx([-1, lambertw(-1 / np.e, 1), lambertw(-1 / np.e, -2)], abs=1e-8)


def test_immune_period():
    roots = ec.characteristic_roots(SIRS, IMMUNE, at=ENDEMIC)
    assert roots[:2] == pytest.approx([0.0118119311 + 0.2510182406j, 0.0118119311 - 0.2510182406j], abs=1e-10)
    assert roots[2:4] == pytest.approx([-0.01 * np.log(2), -0.01], abs=1e-11)
    assert list(SIRS.equilibria(IMMUNE)[-1].values()) == pytest.approx([176.752531, 51.313815, 465.080834])


def test_finitely_many_roots():
    roots = ec.characteristic_roots(SIRS, IMMUNE, at={S: 1000 * np.log(2)})
    assert roots == pytest.approx([1.49, -0.01 * np.log(2), -0.01])
    assert ec.characteristic_roots(SCALAR, {a: 1, b: -3, tau: 0}, at={}) == pytest.approx([-2])
    past = ec.lag(x + y, 1)
    hidden = ec.Model.from_equations({x: -x + past, y: -y - past})
    assert ec.characteristic_roots(hidden, {}, at={}) == pytest.approx([-1])
    closed = ec.characteristic_roots(ec.catalogue.sis(), {"beta": 3, "gamma": 1, "N": 3}, at={S: 1, I: 2})
    assert closed[0] == 0
    assert closed[1:] == pytest.approx([-2])


def test_a_memory_agrees_with_its_differentiated_form():
    """y = memory(x, exp(-s)) obeys y' = x - exp(-2) x(t - 2) - y, which adds the root -1."""
    one = ec.Model.from_equations({x: -3 * ec.memory(x, sp.exp(-s), (s, 0, 2))})
    two = ec.Model.from_equations({x: -3 * y, y: x - sp.exp(-2) * ec.lag(x, 2) - y})
    roots = ec.characteristic_roots(two, {}, at={}, count=21)
    assert ec.characteristic_roots(one, {}, at={}, count=20) == pytest.approx(roots[abs(roots + 1) > 1e-6])


def test_distributed_sir():
    model, values = ec.catalogue.delayed_sir(), {"beta": 0.6, "gamma": 0.2, "mu": 0.02, "r": 5}
    state = model.equilibria(values)[1]
    z = ec.characteristic_roots(model, values, at=state, count=31)
    assert z[0] == pytest.approx(-0.02)
    z, force = z[1:], 0.6 * state["I"]
    w = 6 * (5 * z - 2 + (5 * z + 2) * np.exp(-5 * z)) / (5 * z) ** 3
    assert (z + 0.02 + force) * (z + 0.22) == pytest.approx(0.22 * w * (z + 0.02), rel=1e-9)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"at": ENDEMIC | {I: 51.4}}, "not an equilibrium"),
        ({"at": {S: 600}}, "not an equilibrium"),
        ({"at": {}}, "no derivative"),
        ({"count": 0}, "count"),
        ({"count": 10**6}, "count"),
        ({"parameters": IMMUNE | {"tau": -1}}, "negative delay"),
        ({"parameters": {"tau": 1}}, "missing"),
    ],
)
def test_refusals(change, words):
    with pytest.raises(ValueError, match=words):
        ec.characteristic_roots(SIRS, **{"parameters": IMMUNE, "at": ENDEMIC} | change)


@pytest.mark.parametrize("between", [(0, 20), (20, 2)])
def test_hopf_point_of_the_immune_period(between):
    hopf = ec.hopf_point(SIRS, IMMUNE, at=ENDEMIC, vary=tau, between=between)
    assert (hopf.value, hopf.omega) == pytest.approx((10.784987, 0.403571), abs=1e-6)
    assert pickle.loads(pickle.dumps(hopf)) == hopf


def test_hopf_point_of_mackey_and_glass():
    model = ec.Model.from_equations({x: 2 * ec.lag(x / (1 + x**10), tau) - x})
    hopf = ec.hopf_point(model, {}, at={x: 1}, vary="tau", between=(0.1, 50))
    assert (hopf.value, hopf.omega) == pytest.approx((np.arccos(-1 / 4) / 15**0.5, 15**0.5), rel=1e-10)


def test_hopf_point_along_a_window():
    model = ec.Model.from_equations({x: -ec.memory(x, 1 / tau, (s, 0, tau))})
    hopf = ec.hopf_point(model, {}, at={}, vary=tau, between=(1, 8))
    assert (hopf.value, hopf.omega) == pytest.approx((np.pi**2 / 2, 2 / np.pi), rel=1e-10)


def test_hopf_point_and_fold_of_an_ordinary_model():
    flows = [ec.Flow(S, E, lam * I**2 * S), ec.Flow(E, I, 2 * E), ec.Flow(I, R, I), ec.Flow(None, S, 0.05)]
    model = ec.Model([*flows, *(ec.Flow(z, None, 0.05 * z) for z in (S, E, I, R))])
    state = max(model.equilibria({lam: 390}), key=lambda point: point["I"])
    hopf = ec.hopf_point(model, {lam: 390}, at=state, vary=lam, between=(200, 600))
    assert (hopf.value, hopf.omega) == pytest.approx((405.616584, 0.629561), abs=1e-6)
    with pytest.raises(ValueError, match=r"fold, near lambda = 92\.665"):
        ec.hopf_point(model, {lam: 390}, at=state, vary=lam, between=(390, 50))


def test_a_closed_population_keeps_its_size():
    model = ec.Model([ec.Flow(S, I, b * S * I), ec.Flow(I, S, I * ec.lag(I, 1))])
    hopf = ec.hopf_point(model, {}, at={S: 100 / 11, I: 10 / 11}, vary=b, between=(0.1, 0.9))
    # With I = 10 b / (1 + b), the roots solve z + b I + I exp(-z) = 0.
    ill, z = 10 * hopf.value / (1 + hopf.value), 1j * hopf.omega
    assert hopf.state["I"] == pytest.approx(ill)
    assert abs(z + hopf.value * ill + ill * np.exp(-z)) < 1e-9


def test_no_hopf_point():
    with pytest.raises(ValueError, match=r"compartment empties, near beta = 0\.5(1|09)"):  # where R0 = 1
        ec.hopf_point(SIRS, IMMUNE, at=ENDEMIC, vary="beta", between=(0.55, 0.1))
    with pytest.raises(ValueError, match="no Hopf point for tau between 1 and 5"):
        ec.hopf_point(SIRS, IMMUNE, at=ENDEMIC, vary=tau, between=(1, 5))
    with pytest.raises(ValueError, match="0 at the start and 1 at the end"):  # a real root crosses
        ec.hopf_point(SCALAR, {a: -1, tau: 1}, at={}, vary=b, between=(0.5, 2))


def test_a_function_with_no_code_is_named():
    model = ec.Model.from_equations({x: -sp.polylog(3, a) * x})
    with pytest.raises(ValueError, match="polylog"):
        ec.characteristic_roots(model, {a: 0.2}, at={})
