"""The characteristic matrix D(z) = z - A - sum of B_k w_k(z), and the counting of its singular points."""

from typing import Any

import numpy as np
from scipy.interpolate import BarycentricInterpolator

from ..._inputs import Array
from ._linearisation import Term
from ._transforms import Complex, transform

MAX_POINTS = 400_000  # on one contour
MAX_WORK = 300_000_000  # exponentials on one contour


class Characteristic:
    """D(z) for a system with at least one delay. It has a meaning where Re z >= ``limit``."""

    def __init__(self, A: Array, terms: list[Term]) -> None:
        self.A, self.terms = A, [(B, transform(delay)) for B, delay in terms]
        self.span, self.limit = np.max([(w.span, w.limit) for _, w in self.terms], axis=0).tolist()

    def _work(self, radius: float) -> int:
        return sum(len(w.rule(radius)[0]) for _, w in self.terms)

    def logarithm(self, z: Complex) -> tuple[Complex, Complex]:
        """log det D(z) and its derivative, the trace of D^-1 D'. At a root the derivative is infinite."""
        logs, slopes, eye = np.empty_like(z), np.full_like(z, np.inf), np.eye(len(self.A))
        chunk = 1 + 500_000 // (eye.size + self._work(np.abs(z).max(initial=0))) if len(z) > 500 else 500
        for start in range(0, len(z), chunk):
            part = slice(start, start + chunk)
            D = z[part, None, None] * eye - self.A
            change = np.zeros_like(D) + eye
            for B, w in self.terms:
                value, fall = w(z[part])
                D -= value[:, None, None] * B
                change += fall[:, None, None] * B
            sign, size = np.linalg.slogdet(D)
            logs[part], regular = size + 1j * np.angle(sign), np.isfinite(size)
            slopes[part][regular] = np.einsum("kii->k", np.linalg.solve(D[regular], change[regular]))
            slopes[part][~regular & (size != -np.inf)] = np.nan
        return logs, slopes

    def bound(self, left: float, height: float = 0.0) -> float:
        """A bound on |z| for the roots with Re z >= left and |Im z| >= height.

        A root is an eigenvalue of A + sum of B_k w_k(z), so the spectral radius of any matrix with larger
        absolute entries will do.
        """
        total = np.abs(self.A) + sum(np.abs(B) * w.bound(left, height) for B, w in self.terms)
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
        if points * self._work(top + right) > MAX_WORK:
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
        for B, w in self.terms:
            lags, weights = w.rule(2 * degree / self.span + abs(shift))
            matrix[:n] += np.kron((weights * np.exp(-shift * lags)) @ basis(-lags), B)
        z = np.linalg.eigvals(matrix).astype(complex)
        return z[(z.imag >= 0) & (np.abs(z) * self.span < 2 * degree)] + shift
