"""The Mittag-Leffler function, by pymittagleffler (Garrappa's inversion of its Laplace transform)."""

import numpy as np
import pymittagleffler
from numpy.typing import ArrayLike
from scipy.special import rgamma

from ..._inputs import number, numbers

MAX_VALUES = 10_000_000
MAX_ALPHA = 10
MAX_BETA = 5  # above it the method loses digits


def mittag_leffler(z: ArrayLike, alpha: float, beta: float = 1) -> float | complex | np.ndarray:
    """E_{alpha,beta}(z), the sum of z^k / Gamma(alpha k + beta) over k = 0, 1, 2, ...

    ``z`` is a number or an array, real or complex, and real input gives real output. ``alpha`` lies in
    (0, 10] and ``beta`` in [0, 5]. The Caputo equation D^a x = r x has the solution x(0) E_a(r t^a).
    A value too large for a float is infinite.

    >>> round(ec.mittag_leffler(-28, 0.5), 12)
    0.020136801964
    """
    alpha, beta = number(alpha, "alpha"), number(beta, "beta")
    if not 0 < alpha <= MAX_ALPHA:
        raise ValueError(f"alpha must lie in (0, {MAX_ALPHA}], not {alpha:g}.")
    if not 0 <= beta <= MAX_BETA:
        raise ValueError(f"beta must lie in [0, {MAX_BETA}], not {beta:g}.")
    if np.size(z) > MAX_VALUES:
        raise ValueError(f"z may hold at most {MAX_VALUES:,} values.")
    real = not np.iscomplexobj(z)
    points = numbers(z, "z") + 0j if real else numbers(np.real(z), "z") + 1j * numbers(np.imag(z), "z")
    with np.errstate(all="ignore"):
        values = _evaluate(points.ravel(), alpha, beta).reshape(points.shape)
    values = values.real.copy() if real else values
    return values if values.ndim else values.item()


def _evaluate(z: np.ndarray, alpha: float, beta: float) -> np.ndarray:
    if alpha == beta == 1:
        return np.exp(z)
    values = np.full(z.shape, np.inf, dtype=complex)
    small = np.abs(z) <= 0.5  # where the series is quick, and loses no digits
    values[small] = np.polyval(rgamma(alpha * np.arange(60, -1, -1) + beta), z[small])
    # In the sector |arg z| < alpha pi / 2 the function grows like exp(z^(1/alpha)).
    angle = np.minimum(np.abs(np.angle(z)) / alpha, np.pi)
    rest = ~small & ~(np.abs(z) ** (1 / alpha) * np.cos(angle) > 800)
    # The library's general method: its closed forms for special orders overflow or cancel.
    method = pymittagleffler.GarrappaMittagLeffler()
    found = [method.evaluate(point, alpha, beta) for point in z[rest].tolist()]
    if None in found:
        raise ValueError(f"z: the function cannot be evaluated accurately at {z[rest][found.index(None)]}.")
    values[rest] = found
    values[np.isnan(values)] = np.inf
    return values
