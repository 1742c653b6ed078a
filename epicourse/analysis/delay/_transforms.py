"""What a delayed term makes of exp(z t): exp(-z tau) for a lag, and for a memory its kernel's transform.

That is w(z), the integral of kernel(s) exp(-z s). On an infinite window it converges only to the right of an
abscissa: -b for a gamma kernel of rate b, and 0 for a heavy tail such as the lognormal's.
"""

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray
from scipy.special import gamma

from ..._inputs import Array
from ...model._kernels import Kernel, gamma_terms
from ...model._panels import NODES, WEIGHTS, constant, gauss

Complex = NDArray[np.complex128]


class Transform:
    """Of a lag or a finite window. The weight lies within ``span``, and roots count from ``limit`` on."""

    limit = -np.inf
    poles: tuple[float, ...] = ()

    def __init__(self, delay: float | Kernel) -> None:
        self.delay = delay
        self.span = (
            delay.low + min(delay.edges[-1], delay.beyond(0.01)) if isinstance(delay, Kernel) else delay
        )

    def rule(self, radius: float) -> tuple[Array, Array]:
        """The lags and weights of a sum that equals w(z), as far as ``span``, for |z| <= radius."""
        if not isinstance(kernel := self.delay, Kernel):
            return np.array([kernel]), np.ones(1)
        first, last = kernel.edges[0], self.span - kernel.low
        even = np.linspace(first, last, 2 + int(radius * (last - first) / 10))
        ages, weights = gauss(np.union1d(kernel.edges[kernel.edges < last], even))
        return kernel.low + ages, weights * np.where(weights > 0, kernel(ages), 0.0)

    def __call__(self, z: Complex) -> tuple[Complex, Complex]:
        """w(z) and -w'(z)."""
        lags, weights = self.rule(np.abs(z).max())
        waves: Complex = np.exp(-z[:, None] * lags)
        return waves @ weights, waves @ (lags * weights)

    def bound(self, left: float, height: float) -> float:
        """On |w(z)| for Re z >= left and |Im z| >= height."""
        return self._bound(*self.rule(4 * abs(left)), left, height)

    def _bound(self, lags: Array, weights: Array, left: float, height: float) -> float:
        """Integration by parts bounds a memory's w by a variation, which sampling can only underestimate."""
        size = np.abs(weights) @ np.exp(-left * lags)
        if not height or not isinstance(self.delay, Kernel):
            return float(size)
        curve = self.delay(lags - self.delay.low) * np.exp(-left * lags)
        return float(np.fmin(size, 1.2 * np.abs(np.diff(curve, prepend=0, append=0)).sum() / height))


class GammaTransform(Transform):
    """Of a sum of terms c s^p exp(-a s) on an infinite window, in closed form."""

    def __init__(self, kernel: Kernel) -> None:
        super().__init__(kernel)
        terms = np.array([[constant(x, kernel.values) for x in row] for row in gamma_terms(kernel.formula)])
        c, p, self.rates = terms[terms[:, 0] != 0].T
        self.low, self.shapes, self.masses = kernel.low, p + 1, c * gamma(p + 1) / self.rates ** (p + 1)
        self.poles, self.limit = tuple(-self.rates), -(1 - 1e-5) * self.rates.min(initial=np.inf)

    def __call__(self, z: Complex) -> tuple[Complex, Complex]:
        moved = z[:, None] + self.rates
        terms = np.exp(-z[:, None] * self.low) * self.masses * (self.rates / moved) ** self.shapes
        return terms.sum(axis=1), (terms * (self.low + self.shapes / moved)).sum(axis=1)

    def bound(self, left: float, height: float) -> float:
        sizes = (self.rates / np.hypot(left + self.rates, height)) ** self.shapes
        return float(np.exp(-left * self.low) * np.abs(self.masses) @ sizes)


class TailTransform(Transform):
    """Of any other kernel on an infinite window, by Filon's idea: long panels may hold many waves.

    Left of ``limit`` it goes on along its tangent, so that Newton's method may stray there and come back.
    """

    def __init__(self, kernel: Kernel) -> None:
        super().__init__(kernel)
        far = kernel.beyond(1e-200)
        logs = np.interp(far * np.array([0.25, 0.5, 0.9]), kernel.ages, np.log(kernel.shares + 1e-300))
        edges, self.limit = kernel.edges, 0.0
        if (logs[1] - logs[2]) / 0.4 >= 0.97 * (logs[0] - logs[1]) / 0.25:  # the decay does not slow down
            end = kernel.beyond(1e-60)
            edges, self.limit = np.union1d(edges, np.linspace(edges[0], end, 60)), np.log(1e-44) / end
        ages, weights = gauss(edges)
        self.lags, self.weights = kernel.low + ages, weights * kernel(ages)
        while np.abs(self.weights) @ np.exp(-self.limit * ages) > 1e5 * np.abs(self.weights).sum():
            self.limit *= 0.95  # further left the waves cancel to within rounding
        self.edges, self.halves = kernel.low + edges, np.diff(edges) / 2
        self.both = np.stack([self.weights, self.lags * self.weights]).reshape(2, -1, len(NODES))
        self.series = self.both @ legvander(NODES, len(WEIGHTS) - 1) * (np.arange(len(NODES)) + 0.5)

    def __call__(self, z: Complex) -> tuple[Complex, Complex]:
        near = np.maximum(z.real, self.limit) + 1j * z.imag
        waves = np.exp(-near[:, None] * self.lags).reshape(len(z), *self.both.shape[1:])
        x, ends = near[:, None] * self.halves, np.exp(-near[:, None] * self.edges)
        # The integrals of exp(-x v) against Legendre's polynomials obey a recurrence, stable for large x.
        integrals = [(ends[:, :-1] + ends[:, 1:]) / -x, (ends[:, :-1] - ends[:, 1:]) / x]
        for j in range(len(NODES) - 1):
            integrals.append(integrals[-2] + (2 * j + 1) / x * integrals[-1])
        long = np.einsum("jzp,kpj->kzp", integrals[1:], self.series)
        w, slope = np.where(np.abs(x) > 6, long, np.einsum("zpj,kpj->kzp", waves, self.both)).sum(axis=2)
        return w - (z - near) * slope, slope

    def bound(self, left: float, height: float) -> float:
        return self._bound(self.lags, self.weights, left, height)


def transform(delay: float | Kernel) -> Transform:
    if not isinstance(delay, Kernel) or not delay.infinite or not delay.edges[-1]:
        return Transform(delay)
    return GammaTransform(delay) if gamma_terms(delay.formula) else TailTransform(delay)
