"""The characteristic matrix D(z) = z - A - sum of B_k w_k(z), and the counting of its singular points.

For a lag w(z) = exp(-z tau), and for a memory it is the integral of kernel(s) exp(-z s).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import BarycentricInterpolator

from ..._inputs import Array
from ...model._kernels import Kernel, gauss
from ._linearisation import Term

Complex = NDArray[np.complex128]
MAX_POINTS = 400_000  # on one contour
MAX_WORK = 300_000_000  # exponentials on one contour


class Characteristic:
    """D(z) for a system with at least one delay."""

    def __init__(self, A: Array, terms: list[Term]) -> None:
        self.A, self.terms = A, terms
        self.span = max(float(x.edges[-1]) if isinstance(x, Kernel) else x for _, x in terms)

    def rules(self, radius: float) -> list[tuple[Array, Array, Array]]:
        """Each B_k, with the lags and weights of a sum that equals w_k(z) for |z| <= radius."""
        rules = []
        for B, delay in self.terms:
            if isinstance(delay, Kernel):
                low, high = delay.edges[[0, -1]]
                even = np.linspace(low, high, 2 + int(radius * (high - low) / 10))
                lags, weights = gauss(np.union1d(delay.edges, even))
                rules.append((B, lags, weights * delay(lags)))
            else:
                rules.append((B, np.array([delay]), np.ones(1)))
        return rules

    def logarithm(self, z: Complex) -> tuple[Complex, Complex]:
        """log det D(z) and its derivative, the trace of D^-1 D'. At a root the derivative is infinite."""
        rules, eye = self.rules(np.abs(z).max(initial=0)), np.eye(len(self.A))
        logs, slopes = np.empty_like(z), np.full_like(z, np.inf)
        chunk = 1 + 500_000 // (eye.size + sum(len(lags) for _, lags, _ in rules))
        for start in range(0, len(z), chunk):
            part = slice(start, start + chunk)
            D = z[part, None, None] * eye - self.A
            change = np.zeros_like(D) + eye
            for B, lags, weights in rules:
                waves = np.exp(-z[part, None] * lags)
                D -= (waves @ weights)[:, None, None] * B
                change += (waves @ (lags * weights))[:, None, None] * B
            sign, size = np.linalg.slogdet(D)
            logs[part], regular = size + 1j * np.angle(sign), np.isfinite(size)
            slopes[part][regular] = np.einsum("kii->k", np.linalg.solve(D[regular], change[regular]))
            slopes[part][~regular & (size != -np.inf)] = np.nan
        return logs, slopes

    def bound(self, left: float, height: float = 0.0) -> float:
        """A bound on |z| for the roots with Re z >= left and |Im z| >= height.

        A root is an eigenvalue of A + sum of B_k w_k(z), so the spectral radius of any matrix with larger
        absolute entries will do. Integration by parts bounds a memory's w by a variation over |Im z|.
        """
        total = np.abs(self.A)
        for (B, delay), (_, lags, weights) in zip(self.terms, self.rules(4 * abs(left)), strict=True):
            size = np.abs(weights) @ np.exp(-left * lags)
            if height and isinstance(delay, Kernel):
                variation = np.abs(np.diff(delay(lags) * np.exp(-left * lags), prepend=0, append=0)).sum()
                size = min(size, 1.2 * variation / height)  # sampling can only underestimate a variation
            total = total + np.abs(B) * size
        return float(np.abs(np.linalg.eigvals(total)).max()) if np.isfinite(total).all() else np.inf

    def count(self, left: float) -> int | None:
        """How many roots have Re z > left, by the argument principle; None if that is too much work."""
        right = 1.1 * self.bound(max(left, 0.0)) + abs(left)
        top = min(right, 1 / self.span)
        while 1.1 * self.bound(left, top) > top:
            top *= 1.3
            if top * self.span > MAX_POINTS / 4:
                return None
        points = 16 + int(2 * top * self.span)
        if points * sum(len(lags) for _, lags, _ in self.rules(top + right)) > MAX_WORK:
            return None
        # The upper half of a rectangle that holds them all; the lower half is its mirror image.
        z: Any = np.concatenate(
            [
                np.linspace(right, right + 1j * top, 16, endpoint=False),
                np.linspace(right + 1j * top, left + 1j * top, 16, endpoint=False),
                np.linspace(left + 1j * top, left, points),
            ]
        )
        logs, slopes = self.logarithm(z)
        for _ in range(60):
            if not np.isfinite([logs, slopes]).all() or len(z) > MAX_POINTS:
                break
            turns = (np.diff(logs.imag) + np.pi) % (2 * np.pi) - np.pi
            pace = np.maximum(np.abs(slopes[1:]), np.abs(slopes[:-1])) * np.abs(np.diff(z))
            coarse = np.flatnonzero((np.abs(turns) > 1) | (pace > 1))
            if not coarse.size:
                return round(turns.sum() / np.pi)
            middles = (z[coarse] + z[coarse + 1]) / 2
            new = zip((z, logs, slopes), (middles, *self.logarithm(middles)), strict=True)
            z, logs, slopes = (np.insert(old, coarse + 1, extra) for old, extra in new)
        return None

    def guesses(self, degree: int, shift: float) -> Complex:
        """Approximate roots near ``shift``, by spectral collocation.

        A history is replaced by its values at Chebyshev points. It moves by d/dt = d/d(theta), and its
        newest value by the equation, so the eigenvalues of one matrix approximate the roots.
        """
        n = len(self.A)
        theta = self.span * (np.cos(np.pi * np.arange(degree + 1) / degree) - 1) / 2
        signs = (-1.0) ** np.arange(degree + 1)
        signs[[0, -1]] /= 2
        basis: Any = BarycentricInterpolator(theta, np.eye(degree + 1), wi=signs)
        slope = np.outer(1 / signs, signs) / (theta[:, None] - theta + np.eye(degree + 1))
        matrix = np.kron(slope - np.diag(slope.sum(axis=1)), np.eye(n))
        matrix[:n] = 0.0
        matrix[:n, :n] = self.A - shift * np.eye(n)
        for B, lags, weights in self.rules(2 * degree / self.span + abs(shift)):
            matrix[:n] += np.kron((weights * np.exp(-shift * lags)) @ basis(-lags), B)
        z = np.linalg.eigvals(matrix).astype(complex)
        return z[(z.imag >= 0) & (np.abs(z) * self.span < 2 * degree)] + shift
