"""The four measures of misfit. Arrays of expected counts have the reports along their last axis.

Each series has a spread of its own: a normal variance, a Laplace scale, 1 / k for the negative binomial
with the variance m + m^2 / k, or 0 for Poisson counts.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from scipy.optimize import minimize_scalar
from scipy.special import gammaln, xlogy

from .._inputs import Array

LOSSES = ("squares", "absolute", "poisson", "negative_binomial")
DISPERSION_RANGE = (1e-2, 1e6)  # at the top, the negative binomial is as good as Poisson
_TINY = 1e-100  # stands for an expected count of zero, whose logarithm would hide every other report


@dataclass(frozen=True)
class Loss:
    """A measure of misfit, and the reports to which it applies: those of each series in turn."""

    name: str
    counts: Array
    sizes: NDArray[np.intp]  # how many reports each series has

    @property
    def of_counts(self) -> bool:
        return self.name in ("poisson", "negative_binomial")

    @cached_property
    def parts(self) -> list[slice]:
        return [slice(end - size, end) for size, end in zip(self.sizes, self.sizes.cumsum(), strict=True)]

    def rank(self, expected: Array) -> Array:
        """The loss of each row. The negative binomial takes the best dispersion on a coarse grid."""
        if not self.of_counts:
            return self._pooled(self._mean_errors(expected))
        counts, mean = self.counts, np.maximum(expected, _TINY)
        if self.name == "poisson":
            return np.sum(mean - xlogy(counts, mean) + gammaln(counts + 1), axis=-1)
        grid = np.geomspace(*DISPERSION_RANGE, 25)
        losses = [[negative_binomial(counts[j], mean[..., j], k) for k in grid] for j in self.parts]
        return np.min(losses, axis=1).sum(axis=0)

    def assess(self, expected: Array) -> tuple[float, Array]:
        """The loss, and the most likely spread of each series."""
        if self.name == "negative_binomial":
            losses, ks = np.transpose([_best_dispersion(self.counts[j], expected[j]) for j in self.parts])
            return float(losses.sum()), 1 / ks
        spreads = np.zeros(len(self.sizes)) if self.of_counts else self._mean_errors(expected)
        return float(self.rank(expected)), spreads

    def _mean_errors(self, expected: Array) -> Array:
        counts, squared = self.counts, self.name == "squares"
        errors = (counts - expected) ** 2 if squared else np.abs(counts - expected)
        if len(self.sizes) > 1:  # a series that is fitted exactly must not outweigh the others without limit
            errors = errors + (1e-8 * counts) ** (1 + squared)
        return np.stack([errors[..., j].mean(axis=-1) for j in self.parts], axis=-1)

    def _pooled(self, errors: Array) -> Array:
        """For one series the plain sum. For several, what falls as their joint likelihood rises."""
        return len(self.counts) * np.prod(errors ** (self.sizes / len(self.counts)), axis=-1)

    def residuals(self, expected: Array, spreads: Array) -> Array:
        """Differences in units of their spread, or for counts the signed roots of the deviance."""
        counts, spread = self.counts, np.maximum(spreads, _TINY).repeat(self.sizes)
        if not self.of_counts:
            return (counts - expected) / (np.sqrt(spread) if self.name == "squares" else spread)
        mean, k = np.maximum(expected, _TINY), 1 / spread
        rest = excess = counts - mean
        close = np.abs(excess) < mean / 2  # where log1p keeps the digits that the two terms cancel
        own = np.where(
            close, counts * np.log1p(np.where(close, excess / mean, 0.0)), xlogy(counts, counts / mean)
        )
        if self.name == "negative_binomial":
            rest = (counts + k) * np.log1p(np.maximum(excess / (mean + k), -1 + 1e-16))
        return np.sign(excess) * np.sqrt(2 * np.maximum(own - rest, 0.0))

    def deviance(self, value: float) -> float:
        """Minus twice the log-likelihood. Squares and absolute stand for normal and Laplace errors."""
        if self.of_counts:
            return 2 * value
        n = len(self.counts)
        mean = max(value / n, _TINY)
        return float(
            n * (np.log(2 * np.pi * mean) + 1 if self.name == "squares" else 2 * np.log(2 * mean) + 2)
        )

    def cutoff(self, level: float, free: int) -> float:
        """How far the deviance may rise within a confidence interval.

        For Poisson counts it is the chi-squared quantile. The other losses estimate a spread from the same
        few reports, and take the larger value that is exact for linear regression with normal errors.
        """
        if self.name == "poisson":
            return float(stats.chi2.ppf(level, 1))
        if (n := len(self.counts)) <= free:
            raise ValueError(f"An interval needs more reports ({n}) than free parameters ({free}).")
        return float(n * np.log1p(stats.f.ppf(level, 1, n - free) / (n - free)))

    def law(self, means: Array, spreads: Array) -> Any:
        """SciPy's distribution of reports about their means."""
        spreads = np.maximum(spreads, _TINY)
        if not self.of_counts:
            return (
                stats.norm(means, np.sqrt(spreads))
                if self.name == "squares"
                else stats.laplace(means, spreads)
            )
        means = np.maximum(means, 0.0)
        return (
            stats.poisson(means)
            if self.name == "poisson"
            else stats.nbinom(1 / spreads, 1 / (1 + means * spreads))
        )

    def quantile_residuals(self, expected: Array, spreads: Array) -> Array:
        """Residuals that are standard normal if the law is right. For counts they hold a seeded jitter."""
        law, counts = self.law(expected, spreads.repeat(self.sizes)), self.counts
        below, share = counts - self.of_counts, np.random.default_rng(0).uniform(size=len(counts))
        return stats.norm.ppf((share * law.cdf(counts) + (1 - share) * law.cdf(below)).clip(1e-12, 1 - 1e-12))


def negative_binomial(counts: Array, expected: Array, k: float | Array) -> Array:
    """Minus the log-likelihood. Unlike SciPy's, it takes reports that are not whole numbers."""
    mean = np.maximum(expected, _TINY)
    constant = gammaln(counts + 1) + gammaln(k) - gammaln(counts + k)
    return np.sum(constant + k * np.log1p(mean / k) + xlogy(counts, 1 + k / mean), axis=-1)


def _best_dispersion(counts: Array, expected: Array) -> tuple[float, float]:
    """The least loss for given means, and the k that gives it."""
    found = minimize_scalar(
        lambda log_k: negative_binomial(counts, expected, np.exp(log_k)),
        bounds=np.log(DISPERSION_RANGE),
        method="bounded",
    )
    return found.fun, np.exp(found.x)
