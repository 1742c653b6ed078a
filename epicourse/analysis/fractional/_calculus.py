"""Fractional integrals and derivatives, of sums of powers and of samples.

All rest on the power rule I^q t^g = Gamma(g + 1) / Gamma(g + 1 + q) t^(g + q), where a negative q gives the
Riemann-Liouville derivative. Samples are joined by straight lines, and the rule is applied to that curve.
"""

from typing import Any, TypeAlias

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike
from scipy.special import rgamma

from ..._inputs import Array, expression, number, numbers
from ..._types import Formula, Times
from ...model._symbols import t

Function: TypeAlias = Formula | ArrayLike  # a sum of powers, or samples

MAX_EVEN = 10_000_000  # samples at equal distances
MAX_UNEVEN = 20_000  # the work grows with their square
MAX_ORDER = 10  # of an integral of samples


def fractional_integral(f: Function, order: Formula, *, times: Times | None = None) -> sp.Expr | Array:
    """The Riemann-Liouville integral: that of (t - s)^(order - 1) f(s) / Gamma(order) over s up to t.

    ``f`` is a sum of powers of ``ec.t``. The integral then starts at 0, and the result is a formula, in
    which exponents and the order may be symbols. Or ``f`` holds samples at the increasing ``times``. The
    integral then starts at ``times[0]``, and the result holds its values at the same times, with an error
    of order h^2 for a smooth function and a spacing h. Order 0 gives ``f`` back. In a long series at
    even times, rounding is relative to the largest value of the result, and swamps any below 1e-15 of it.

    >>> ec.fractional_integral(ec.t, sp.Rational(1, 2))
    4*t**(3/2)/(3*sqrt(pi))
    >>> ec.fractional_integral([0, 1, 2], 1, times=[0, 1, 2]).round(6)
    array([0. , 0.5, 2. ])
    """
    if times is None:
        return _of_powers(_powers(f), _order(order))
    return _of_samples(*_samples(f, times), _sample_order(order, MAX_ORDER))


def riemann_liouville_derivative(
    f: Function, order: Formula, *, times: Times | None = None
) -> sp.Expr | Array:
    """The Riemann-Liouville derivative: d^m/dt^m of the integral of order m - order, with m = ceil(order).

    The arguments are those of fractional_integral. For samples the order is at most 1, and the error is of
    order h^(2 - order). Below order 1 the first value is infinite unless the first sample is 0.

    >>> ec.riemann_liouville_derivative(1, sp.Rational(1, 2))
    1/(sqrt(pi)*sqrt(t))
    """
    if times is None:
        return _of_powers(_powers(f), -_order(order))
    return _of_samples(*_samples(f, times), -_sample_order(order, 1))


def caputo_derivative(f: Function, order: Formula, *, times: Times | None = None) -> sp.Expr | Array:
    """The Caputo derivative: the integral of order m - order of d^m f/dt^m, with m = ceil(order).

    The arguments are those of fractional_integral, and an order that is a symbol is taken to lie in (0, 1].
    For samples the order is at most 1, and the error is of order h^(2 - order): this is the L1 rule.

    >>> ec.caputo_derivative(1 + ec.t, sp.Rational(1, 2))
    2*sqrt(t)/sqrt(pi)
    """
    if times is not None:
        values, times = _samples(f, times)
        order = _sample_order(order, 1)
        return _of_samples(values - values[0] if order else values, times, -order)
    order = _order(order)
    m = sp.ceiling(order) if order.is_number else 1
    terms = []
    for coefficient, power in _powers(f):
        if power.is_number and float(power).is_integer() and power < m:
            continue  # m derivatives remove it
        if m and not (order - m).is_zero and (power - m + 1).is_negative:  # they leave it not integrable
            raise ValueError(f"f: {t**power} has no Caputo derivative of order {order}.")
        terms.append((coefficient, power))
    return _of_powers(terms, -order)


def _order(order: Any) -> sp.Expr:
    order = expression(order, "order")
    if order.is_negative or order.has(t):
        raise ValueError(f"order must be a constant that is at least 0, not {order}.")
    return order


def _powers(f: Any) -> list[tuple[sp.Expr, sp.Expr]]:
    """The coefficient and the exponent of each term."""
    if not isinstance(f, sp.Basic) and np.ndim(f):
        raise ValueError("times: samples need the times at which they were taken.")
    positive = sp.Dummy(positive=True)
    f = expression(f, "f")
    f = f.xreplace({symbol: positive for symbol in f.free_symbols if symbol.name == t.name})
    terms = []
    for term in sp.Add.make_args(sp.expand(f)):
        coefficient, rest = term.as_independent(positive, as_Add=False)
        base, power = sp.powsimp(rest).as_base_exp() if rest.has(positive) else (positive, sp.S.Zero)
        if base != positive or power.has(positive):
            raise ValueError(
                "f must be a sum of powers of ec.t. For any other function give samples and times."
            )
        if (power + 1).is_nonpositive:
            raise ValueError(f"f: {t**power} is not integrable at 0. Exponents must be greater than -1.")
        terms.append((coefficient, power))
    return terms


def _of_powers(terms: list[tuple[sp.Expr, sp.Expr]], q: sp.Expr) -> sp.Expr:
    total = sp.S.Zero
    for coefficient, power in terms:
        top = power + q + 1
        # 1/Gamma vanishes at 0, -1, ..., which floats such as -0.3 - 0.7 + 1 can miss by rounding.
        if not (top.is_number and top < 0.5 and abs(top - round(top)) < 1e-14):
            total += coefficient * sp.gamma(power + 1) / sp.gamma(top) * t ** (power + q)
    return total


def _sample_order(order: Any, largest: float) -> float:
    value = number(order, "order")
    if not 0 <= value <= largest:
        raise ValueError(f"order must lie in [0, {largest}] for samples, not {value:g}.")
    return value


def _samples(f: Any, times: Any) -> tuple[Array, Array]:
    if np.size(times) > MAX_EVEN:
        raise ValueError(f"times may hold at most {MAX_EVEN:,} values.")
    values, times = numbers(f, "f"), numbers(times, "times")
    if times.ndim != 1 or len(times) < 2 or not (np.diff(times) > 0).all():
        raise ValueError("times must list at least two times, strictly increasing.")
    if values.shape != times.shape:
        raise ValueError(f"f must hold one sample for each of the {len(times)} times, not {values.shape}.")
    return values, times


def _of_samples(values: Array, times: Array, q: float) -> Array:
    """I^q of the first value, plus I^(q+1) of the slope, which is constant between samples."""
    if q == 0:
        return values
    elapsed, widths = times - times[0], np.diff(times)
    slopes = np.diff(values) / widths
    if q == -1:
        return np.append(slopes[0], slopes)
    if np.ptp(widths) <= 1e-8 * widths.min():
        from scipy.signal import convolve  # slow to import; it uses the FFT for long series

        sums = convolve(slopes, _rise(elapsed[1:], widths, q + 1))[: len(slopes)]
    elif len(times) <= MAX_UNEVEN:
        sums = [slopes[:n] @ _rise(times[n] - times[:n], widths[:n], q + 1) for n in range(1, len(times))]
    else:
        raise ValueError(f"times may hold at most {MAX_UNEVEN:,} values unless they are evenly spaced.")
    with np.errstate(divide="ignore"):
        constant = values[0] * elapsed**q * rgamma(q + 1) if values[0] else 0.0
    return constant + np.append(0.0, sums) * rgamma(q + 2)


def _rise(distance: Array, width: Array, power: float) -> Array:
    """distance^power - (distance - width)^power, without cancellation where the width is small."""
    with np.errstate(divide="ignore"):
        return -(distance**power) * np.expm1(power * np.log1p(-width / distance))
