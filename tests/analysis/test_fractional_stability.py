from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import epicourse as ec

x, y, z, w, a = ec.symbols("x y z w a")
SPIRAL = ec.Model.from_equations({x: x - y, y: x + y})


@pytest.mark.parametrize(
    ("order", "verdict", "growing"), [(0.49, "stable", 0), (0.5, "marginal", 0), (0.51, "unstable", 2)]
)
def test_matignon_sector(order, verdict, growing):
    result = ec.fractional_stability(SPIRAL, {a: order}, at={}, order=a)
    assert (result.verdict, result.growing) == (verdict, growing)
    assert result.critical_order == pytest.approx(0.5)


@given(st.integers(0, 10**6), st.lists(st.integers(1, 10), min_size=3, max_size=3))
def test_mixed_orders_against_a_polynomial(seed, tenths):
    J = np.random.default_rng(seed).normal(size=(3, 3)) - 0.5 * np.eye(3)
    model = ec.Model.from_equations(dict(zip((x, y, z), J @ [x, y, z], strict=True)))
    polynomial = np.zeros(sum(tenths) + 1)  # det(diag(w^k) - J), by its principal minors
    for kept in map(np.array, product([False, True], repeat=3)):
        polynomial[kept @ tenths] += np.linalg.det(-J[np.ix_(kept, kept)])
    roots = np.roots(polynomial)  # w = s^(1/10)
    order = {state: k / 10 for state, k in zip((x, y, z), tenths, strict=True)}
    assert (
        ec.fractional_stability(model, {}, at={}, order=order).growing
        == (np.abs(np.angle(roots)) < np.pi / 20).sum()
    )


@pytest.mark.parametrize(
    ("order", "verdict", "growing"), [(0.4999, "stable", 0), (0.5, "marginal", 0), (0.5001, "unstable", 4)]
)
def test_double_zeros_close_to_the_axis(order, verdict, growing):
    model = ec.Model.from_equations({**SPIRAL.equations, z: z - w, w: z + w, a: -a})
    result = ec.fractional_stability(model, {}, at={}, order=dict.fromkeys((x, y, z, w), order))
    assert (result.verdict, result.growing) == (verdict, growing)


@pytest.mark.parametrize(("order", "grows"), [({x: 0.3, y: 0.6}, False), ({x: 0.4, y: 0.9}, True)])
def test_the_verdict_shows_in_a_run(order, grows):
    run = ec.simulate(SPIRAL, {}, {x: 1}, [0, 60], order=order)
    assert (np.hypot(run[x], run[y])[-1] > 1) == grows
    assert (ec.fractional_stability(SPIRAL, {}, at={}, order=order).verdict == "unstable") == grows


@pytest.mark.parametrize("order", [0.8, {"S": 0.5, "I": 0.8}, {"S": 0.1}])
@pytest.mark.parametrize(("beta", "verdict"), [(0.5, "marginal"), (2, "unstable")])
def test_a_line_of_equilibria(order, beta, verdict):
    rates = {"beta": beta, "gamma": 1, "N": 100}
    assert ec.fractional_stability(ec.catalogue.sir(), rates, at={"S": 100}, order=order).verdict == verdict


@pytest.mark.parametrize(("mosquitoes", "verdict"), [(11200, "stable"), (336000, "unstable")])
def test_dengue_free_state(mosquitoes, verdict):
    a_h, a_m, N_h, N_m = ec.symbols("alpha_h alpha_m N_h N_m")
    rates = {a_h: 0.9, a_m: 0.8, N_h: 112000, N_m: mosquitoes, "m": 0, "mu_h": 3e-5, "mu_m": 0.1}
    rates |= {"beta_h": 0.31, "beta_m": 0.31, "b": 0.5, "gamma": 1 / 7}
    at, order = {"S_h": N_h, "S_m": N_m}, {"S_h": a_h, "I_h": a_h, "S_m": a_m}
    assert (
        ec.fractional_stability(ec.catalogue.dengue(reduced=True), rates, at=at, order=order).verdict
        == verdict
    )
    assert (ec.r0(ec.catalogue.dengue(), rates, at=at) > 1) == (verdict == "unstable")


@pytest.mark.parametrize(
    ("model", "at", "order", "message"),
    [
        (SPIRAL, {x: 1}, 0.5, "not an equilibrium"),
        (SPIRAL, {}, 1.5, "order must lie"),
        (SPIRAL, {}, [0.5, 0.6], "one number"),
        (SPIRAL, {}, None, "one number"),
        (SPIRAL, {}, a, "missing"),
        (ec.Model.from_equations({x: -ec.lag(x, 1)}), {}, 0.5, "no delay"),
    ],
)
def test_bad_input(model, at, order, message):
    with pytest.raises(ValueError, match=message):
        ec.fractional_stability(model, {}, at=at, order=order)
