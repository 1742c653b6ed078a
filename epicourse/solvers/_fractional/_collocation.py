"""The polynomials of the adaptive solver, on a step scaled to [0, 1].

On each step the rate is a polynomial, known by its values at the Radau points. These end at 1, which
damps the fast parts of a stiff system. L_j is the polynomial that is 1 at point j and 0 at the others.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre
from scipy.special import eval_jacobi, poch, roots_jacobi

from ..._inputs import Array

STAGES = 8
POINTS = np.append((roots_jacobi(STAGES - 1, 1, 0)[0] + 1) / 2, 1.0)

# From values at the points to Legendre coefficients; for the state, the start of the step counts too.
_RATE = np.linalg.inv(legendre.legvander(2 * POINTS - 1, STAGES - 1))
STATE = np.linalg.inv(legendre.legvander(2 * np.append(0.0, POINTS) - 1, STAGES))


def _basis(u: Array, derivative: int = 0) -> Array:
    """Each L_j at u, along a new last axis."""
    series = legendre.legder(_RATE, derivative, scl=2)
    return np.asarray(legendre.legvander(2 * u - 1, len(series) - 1) @ series, dtype=float)


_GAUSS, _WEIGHTS = legendre.leggauss(20)
_QUADRATURE = _WEIGHTS[:, None] / 2 * _basis((_GAUSS + 1) / 2)
_ENDS = np.array([(-1) ** k * _basis(np.array([0.0, 1.0]), k) for k in range(STAGES)]).swapaxes(0, 1)


@lru_cache(maxsize=1024)
def integrals(order: float) -> Array:
    """The matrix whose entry (i, j) is the fractional integral of L_j from 0 to point i."""
    # The integral of the k-th Legendre polynomial is u^a k! / Gamma(k + 1 + a) times a Jacobi polynomial.
    k, u = np.arange(STAGES), POINTS[:, None]
    return u**order * (-1) ** k * eval_jacobi(k, order, -order, 1 - 2 * u) / poch(k + 1, order) @ _RATE


def moments(z: Array) -> Array:
    """The integrals of exp(-z (1 - u)) L_j(u) over the step: by quadrature, or for large z by parts."""
    result, small = np.empty((*z.shape, STAGES)), z < 16
    result[small] = np.exp(np.outer(z[small], (_GAUSS - 1) / 2)) @ _QUADRATURE
    large = z[~small][:, None]
    powers = (1 / large).repeat(STAGES, axis=1).cumprod(axis=1)
    result[~small] = powers @ _ENDS[1] - np.exp(-large) * (powers @ _ENDS[0])
    return result
