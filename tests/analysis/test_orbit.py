import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import epicourse as ec

SEIR = {"beta": 390, "p": 2, "q": 1, "epsilon": 2, "gamma": 1, "mu": 0.05}
NEAR = {"S": 0.1, "E": 0.03, "I": 0.04}
PERIOD = 10.88160558
x, y, z, w = ec.symbols("x y z w")
r2 = x**2 + y**2


def rotation(growth, **others):
    """r' = r * growth, turning at unit speed."""
    return ec.Model.from_equations(
        {x: growth * x - y, y: growth * y + x, **{ec.symbols(name): f for name, f in others.items()}}
    )


@pytest.mark.parametrize(
    "near", [NEAR, {"S": 0.13, "E": 0.02, "I": 0.05}, {"S": 0.0951, "E": 0.0228, "I": 0.0435}]
)
def test_reference_orbit(near):
    model = ec.catalogue.seir_nonlinear()
    orbit = pickle.loads(pickle.dumps(ec.periodic_orbit(model, SEIR, near=near)))
    assert orbit.period == pytest.approx(PERIOD, abs=1e-6)
    assert_allclose(orbit.multipliers[:2], [1, 0.76625158], atol=1e-7)
    assert orbit.multipliers[2] == pytest.approx(2.32e-19, rel=3e-3, abs=0)
    trace = -390 * orbit["I"] ** 2 - 3.15
    assert np.log(orbit.multipliers).sum() == pytest.approx(np.trapezoid(trace, orbit.t), abs=1e-6)
    assert_allclose(ec.simulate(model, SEIR, orbit.point, orbit.t)["I"], orbit["I"], rtol=1e-5)
    velocity = [float(f.subs({**SEIR, **orbit.point})) for f in model.subs(SEIR).equations.values()]
    assert_allclose(orbit.monodromy @ velocity, velocity, atol=1e-8)


def test_decoupled_and_conserved_compartments():
    full = ec.catalogue.seir_nonlinear(removed=True)
    orbit = ec.periodic_orbit(full, SEIR, near=NEAR)
    assert_allclose(orbit.multipliers[:3], [1, 0.76625158, np.exp(-0.05 * PERIOD)], atol=1e-7)
    assert sum(orbit.point.values()) == pytest.approx(1)
    S, E, I, R, mu = ec.symbols("S E I R mu")
    closed = ec.Model([*full.flows[:3], *(ec.Flow(state, S, mu * state) for state in (E, I, R))])
    orbit = ec.periodic_orbit(closed, SEIR, near={**NEAR, "R": 0.83})
    assert orbit.period == pytest.approx(PERIOD, abs=1e-6)
    assert_allclose(orbit.multipliers[:3], [1, 1, 0.76625158], atol=1e-6)


@pytest.mark.parametrize("rate", [3, 1e-4, -0.05, -2])
@pytest.mark.parametrize("start", [0.3, 1.4])
def test_stable_and_unstable_circles(rate, start):
    orbit = ec.periodic_orbit(rotation(rate * (1 - r2)), {}, near={"x": start})
    assert orbit.period == pytest.approx(2 * np.pi, abs=1e-7)
    assert_allclose(orbit.multipliers, sorted([1, np.exp(-4 * np.pi * rate)], reverse=True), rtol=1e-6)
    assert_allclose(np.hypot(orbit["x"], orbit["y"]), 1, rtol=1e-6)


def test_saddle_orbit_with_complex_multipliers():
    model = rotation((r2 - 1) / 20, z=-z + w / 4, w=-w - z / 4)
    orbit = ec.periodic_orbit(model, {}, near={"x": 0.9, "z": 0.2})
    pair = 1j * np.exp(-2 * np.pi)
    assert_allclose(orbit.multipliers, [np.exp(np.pi / 5), 1, pair, -pair], rtol=1e-6)


@pytest.mark.parametrize(("start", "radius"), [(1.1, 1), (1.9, 2)])
def test_the_nearer_of_two_orbits(start, radius):
    orbit = ec.periodic_orbit(rotation((r2 - 1) * (4 - r2) / 10), {}, near={"x": start})
    assert orbit["x"].max() == pytest.approx(radius, rel=1e-4)


def test_least_period_with_two_peaks_a_turn():
    orbit = ec.periodic_orbit(rotation(1 - r2, z=5 * x * y - z), {}, near={"x": 0.8})
    assert orbit.period == pytest.approx(2 * np.pi, abs=1e-7)


def test_van_der_pol_and_a_family_of_orbits():
    oscillator = ec.Model.from_equations({x: y, y: (1 - x**2) * y - x})
    assert ec.periodic_orbit(oscillator, {}, near={"x": 0.1}).period == pytest.approx(6.66328686, abs=1e-6)
    assert ec.periodic_orbit(rotation(0), {}, near={"x": 3})["x"].max() == pytest.approx(3, rel=1e-4)


@pytest.mark.parametrize("growth", [-1, -1e-3, -1e-7, 1e-7, -r2, -1e-6 - r2])
def test_a_spiral_is_no_orbit(growth):
    with pytest.raises(ValueError, match="no periodic orbit"):
        ec.periodic_orbit(rotation(growth), {}, near={"x": 0.5})


@pytest.mark.parametrize("change", [{"beta": 406}, {"p": 1, "beta": 20}, {"p": 0.5}, {"beta": 50}])
def test_seir_without_an_orbit(change):
    with pytest.raises(ValueError, match="no periodic orbit"):
        ec.periodic_orbit(ec.catalogue.seir_nonlinear(), {**SEIR, **change}, near=NEAR)


@pytest.mark.parametrize(
    ("model", "near", "words"),
    [
        (rotation(ec.lag(x, 1)), {"x": 1}, "delays"),
        (rotation(ec.t), {"x": 1}, "depend on time"),
        (rotation(1 - r2), {}, "is an equilibrium"),
        (rotation(1 - r2), {"X": 1}, "Did you mean"),
        (rotation(1 / x), {"y": 1}, "undefined"),
        (rotation(z), {"x": 1}, "missing"),
    ],
)
def test_refusals(model, near, words):
    with pytest.raises(ValueError, match=words):
        ec.periodic_orbit(model, {}, near=near)


def test_floats_in_the_flows_keep_the_total_of_an_orbit_and_a_hopf_point():
    S, E, I, R, beta, mu = ec.symbols("S E I R beta mu")
    flows = [(S, E, beta * S * I**2), (E, I, 2 * E), (I, R, I), *((u, S, mu * u) for u in (E, I, R))]
    closed = ec.Model([ec.Flow(*flow) for flow in flows])
    orbit = ec.periodic_orbit(closed.subs({mu: 0.05}), {beta: 390}, near=NEAR | {"R": 0.83})
    assert orbit.period == pytest.approx(PERIOD)
    endemic = closed.equilibria({beta: 600, mu: 1 / 21}, total=1)[1]
    hopf = ec.hopf_point(closed.subs({mu: 1 / 21}), {}, at=endemic, vary=beta, between=(600, 300))
    assert sum(hopf.state.values()) == pytest.approx(1)
