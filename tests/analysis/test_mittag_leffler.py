import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import erfcx, exprel

import epicourse as ec


@pytest.mark.parametrize(
    ("arguments", "value"),
    [
        ((-28, 0.5), 0.020136801964214),
        ((-50, 0.7), 0.0067936656703831),
        ((2, 0.8), 13.415748887819),
        ((-3, 0.6, 0.6), 0.031693926561557),
        ((1 + 2j, 0.75), -1.7790784676787 + 0.46952386059808j),
    ],
)
def test_reference_values(arguments, value):
    found = ec.mittag_leffler(*arguments)
    assert type(found) is type(value)
    assert found == pytest.approx(value, rel=1e-12)


def test_closed_forms():
    z = np.array([[-1e6, -30, -1, -1e-9], [0, 1e-9, 1, 20]])
    np.testing.assert_allclose(ec.mittag_leffler(z, 0.5), erfcx(-z), rtol=1e-10)
    np.testing.assert_allclose(ec.mittag_leffler(z, 1), np.exp(z), rtol=1e-14)
    np.testing.assert_allclose(ec.mittag_leffler(z, 1, 2), exprel(z), rtol=1e-10)
    np.testing.assert_allclose(ec.mittag_leffler(-(z[1] ** 2), 2), np.cos(z[1]), atol=1e-12)
    assert ec.mittag_leffler([27, 1e300], 0.5).tolist() == [np.inf, np.inf]


@given(st.complex_numbers(max_magnitude=3), st.floats(0.4, 10), st.floats(0, 5))
def test_against_the_series(z, alpha, beta):
    with mpmath.workdps(40):
        terms = range(int(120 / alpha) + 1)  # the rest are below 1e-50
        exact = sum(mpmath.mpc(z) ** k * mpmath.rgamma(mpmath.mpf(alpha) * k + beta) for k in terms)
    assert ec.mittag_leffler(complex(z), alpha, beta) == pytest.approx(complex(exact), rel=1e-9, abs=1e-12)


@pytest.mark.parametrize(
    ("arguments", "name"), [((np.nan, 1), "z"), (("1", 1), "z"), ((1, 0), "alpha"), ((1, 1, -1), "beta")]
)
def test_bad_input(arguments, name):
    with pytest.raises(ValueError, match=f"^{name}"):
        ec.mittag_leffler(*arguments)
