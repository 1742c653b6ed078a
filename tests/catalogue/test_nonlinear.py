"""With w = I / TOP, an endemic state has S = 1 - w and sigma (TOP w)^(p - 1) (1 - w)^q = 1."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import lambertw

import epicourse as ec

RATES = {"epsilon": 2, "gamma": 1, "mu": 0.05}
LOSS = 2.05 * 1.05 / 2  # beta / sigma
TOP = 0.05 / LOSS
MODELS = {removed: ec.catalogue.seir_nonlinear(removed=removed) for removed in (False, True)}
powers = st.floats(0.05, 6) | st.sampled_from([1, 2, 3, 40])


def endemic(beta, p, q, removed=False):
    free, *others = MODELS[removed].equilibria({**RATES, "beta": beta, "p": p, "q": q})
    assert free == {"S": 1, "E": 0, "I": 0, **({"R": 0} if removed else {})}
    return sorted(others, key=lambda point: point["I"])


def fold(p, q):
    w = (p - 1) / (p - 1 + q)
    return LOSS / ((TOP * w) ** (p - 1) * (1 - w) ** q)


@settings(max_examples=80)
@given(
    st.floats(0.05, 0.95) | st.floats(1.05, 5) | st.sampled_from([1, 2]),
    powers,
    st.floats(-2, 6),
    st.booleans(),
)
def test_count_and_balance(p, q, log_beta, removed):
    beta = 10**log_beta
    points = endemic(beta, p, q, removed)
    assert len(points) == (1 if p < 1 else int(beta > LOSS) if p == 1 else 2 * (beta > fold(p, q)))
    assert len({point["I"] for point in points}) == len(points)
    for point in points:
        S, E, I = point["S"], point["E"], point["I"]
        assert beta * I ** (p - 1) * S**q == pytest.approx(LOSS, rel=1e-10)
        assert pytest.approx((1, 1.05 / 2), rel=1e-12) == (S + I / TOP, E / I)


@given(st.floats(1.05, 5), powers, st.sampled_from([1e-3, 1e-8, 1e-12]))
def test_either_side_of_the_fold(p, q, gap):
    assert endemic(fold(p, q) * (1 - gap), p, q) == []
    low, high = endemic(fold(p, q) * (1 + gap), p, q)
    assert low["I"] < TOP * (p - 1) / (p - 1 + q) < high["I"]


@pytest.mark.parametrize(("p", "q", "beta"), [(1.5, 0.5, 16), (2, 1, 64)])
def test_exactly_at_the_fold(p, q, beta):
    values = {"epsilon": 1, "gamma": 1, "mu": 1, "beta": beta, "p": p, "q": q}
    _, double = ec.catalogue.seir_nonlinear().equilibria(values)
    assert double == pytest.approx({"S": 0.5, "E": 0.25, "I": 0.125})


@pytest.mark.parametrize("p", [0.5, 0.99, 1.01, 1.5, 2])
@pytest.mark.parametrize("I", [1e-30, 1e-70])
def test_tiny_prevalence(p, I):
    assert endemic(LOSS * I ** (1 - p), p, 1)[0]["I"] == pytest.approx(I, rel=1e-10, abs=0)


def test_threshold_and_underflow():
    assert endemic(1.07625, 1, 0.5) == []
    assert len(endemic(1.07625000000001, 1, 0.5)) == 1
    with pytest.warns(UserWarning, match="range of floating point"):
        assert len(endemic(0.5, 0.99999, 1)) == 1


def test_reference_values():
    assert [point["I"] for point in endemic(390, 2, 1)] == pytest.approx(
        [0.0029464914, 0.0435111161], abs=1e-10
    )
    assert (len(endemic(92.665124, 2, 1)), len(endemic(92.665126, 2, 1))) == (0, 2)

    def hurwitz(beta):
        values = {**RATES, "beta": beta, "p": 2, "q": 1}
        return ec.routh_hurwitz(MODELS[False].jacobian(values, at=endemic(beta, 2, 1)[1]))[1]

    assert brentq(hurwitz, 390, 420, xtol=1e-8) == pytest.approx(405.616584, abs=1e-6)


def test_other_equations_on_a_line():
    x = ec.symbols("x")

    def zeros(f):
        return sorted(point["x"] for point in ec.Model.from_equations({x: f}).equilibria({}))

    assert zeros(2 * (1 - sp.exp(-x)) - x) == pytest.approx([0, 2 + lambertw(-2 * np.exp(-2)).real])
    assert zeros(1 - sp.exp(-x) - x) == [0]
    assert zeros(x * sp.sqrt(1 - x) - x / 1000) == pytest.approx([0, 1 - 1e-6], rel=1e-12)
    assert zeros(1 / (sp.sqrt(x) - 2) - 1) == pytest.approx([9])


@pytest.mark.parametrize(("p", "slope"), [(1, 3), (1.3, 0), (2, 0)])
def test_the_jacobian_at_the_disease_free_state(p, slope):
    J = ec.catalogue.seir_nonlinear().jacobian({**RATES, "beta": 3, "p": p, "q": 0.7}, at={"S": 1})
    np.testing.assert_allclose(J, [[-0.05, 0, -slope], [0, -2.05, slope], [0, 2, -1.05]])


def test_there_is_no_jacobian_at_the_disease_free_state_for_a_power_below_one():
    with pytest.raises(ValueError, match="no derivative"):
        ec.catalogue.seir_nonlinear().jacobian({**RATES, "beta": 3, "p": 0.5, "q": 1}, at={"S": 1})
