"""Product rules on a uniform grid (Garrappa's survey of 2018, which we know through Šáraiová's thesis).

Write g = f - f(0). Every rule integrates a constant exactly, so with steps of length h each reads

    x_n = x_0 + f(0) (n h)^a / Gamma(a + 1) + h^a * sum over j = 1..n of w_(n-j) g_j,

and the first point needs no weight of its own. A weight w_d is the integral of the kernel against a box or
a hat d steps in the past.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import exprel, rgamma

from ..._inputs import Array


class Rule(NamedTuple):
    """The weights w_d, and the factor by which they differ from exp(-r d) if the kernel is exp(-r t)."""

    weights: Callable[[Array, Array], Array]  # of the distance d and the order
    factor: Callable[[Array], Array]  # of the rate r


def _power(d: Array, a: Array) -> Array:
    """The integral of order a of the constant 1, from 0 to d."""
    return np.maximum(d, 0) ** a * rgamma(a + 1)


LEFT = Rule(lambda d, a: _power(d, a) - _power(d - 1, a), exprel)
RIGHT = Rule(lambda d, a: _power(d + 1, a) - _power(d, a), lambda r: exprel(-r))
TRAPEZOID = Rule(
    lambda d, a: _power(d + 1, a + 1) - 2 * _power(d, a + 1) + _power(d - 1, a + 1),
    lambda r: exprel(r) * exprel(-r),
)

# Each method's rule, and then its predictor's, if that is a rule.
METHODS = {
    "explicit_rectangle": (LEFT,),
    "implicit_rectangle": (RIGHT,),
    "trapezoid": (TRAPEZOID,),
    "predictor_corrector": (TRAPEZOID, LEFT),
}
# The default predicts g_n as 2 g_(n-1) - g_(n-2) and corrects once: second order, from one sum a step.
DEFAULT = (TRAPEZOID,)
IMPLICIT = ("implicit_rectangle", "trapezoid")
