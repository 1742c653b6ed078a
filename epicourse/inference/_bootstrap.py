"""The parametric bootstrap: simulate reports from a fit, and fit each set again.

A spread estimated from n reports with p fitted parameters is both too small and uncertain. So each set
has its own, the estimate times n / chi-squared(n - p). For linear regression with normal errors this makes
the percentile intervals Student's, for parameters and for predictions alike. Several series share p in
proportion to their numbers of reports.
"""

from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import softmax

from .._errors import warn
from .._inputs import Array, check_seed, positive_integer
from ._losses import DISPERSION_RANGE, Loss, negative_binomial
from ._objective import Objective
from ._search import Estimate, refit
from ._tasks import progress, run_all

MAX_RUNS = 100_000
MAX_VALUES = 10**8  # runs times reports
PREDICTIONS = 20_000  # simulated values of each missing report


def replicate(
    objective: Objective,
    loss: Loss,
    estimate: Estimate,
    runs: int,
    seed: int | None,
    executor: Executor | None,
) -> tuple[Array, Array, np.random.Generator]:
    """Estimates in the unit cube, the spreads behind each, and the generator for any further draws."""
    n, p = len(loss.counts), len(estimate.unit)
    positive_integer(runs, "runs", min(MAX_RUNS, MAX_VALUES // objective.reports.seen.size))
    check_seed(seed)
    if n <= p:
        raise ValueError(f"A bootstrap needs more reports ({n}) than free parameters ({p}).")
    if loss.of_counts and (loss.counts % 1).any():
        warn("This bootstrap simulates counts of people. The reports are not whole, so it may mislead.")
    random = np.random.default_rng(seed)
    (expected,) = objective.predict(estimate.unit[None])
    if loss.name == "negative_binomial":
        spreads = np.column_stack(
            [_mixing(loss.counts[j], expected[j], p / n, runs, random) for j in loss.parts]
        )
    else:  # twice a Laplace error's size, over its scale, is chi-squared(2)
        sizes = loss.sizes * (2 if loss.name == "absolute" else 1)
        spreads = estimate.spreads * sizes / random.chisquare(sizes * (n - p) / n, (runs, len(sizes)))
    samples = _scatter(loss, expected, spreads.repeat(loss.sizes, axis=1), random)
    tasks = [
        partial(refit, objective, replace(loss, counts=sample), replace(estimate, spreads=own))
        for sample, own in zip(samples, spreads, strict=True)
    ]
    with progress("bootstrap", runs) as bar:
        return np.array(run_all(tasks, executor, bar)), spreads, random


def predict(
    objective: Objective, loss: Loss, units: Array, spreads: Array, random: np.random.Generator, level: float
) -> Array:
    """The low end, median and high end of each missing report, over the replicates and their scatter."""
    missing, shares = objective.reports.missing, [(1 - level) / 2, 0.5, (1 + level) / 2]
    means = objective.predict(units, missing)
    if np.isnan(means).any():
        raise ValueError("The model cannot be run as far as the last missing report. Forecast less far.")
    copies = (-(-PREDICTIONS // len(units)), 1)
    draws = (
        _scatter(loss, mean, np.tile(spreads[:, j], copies), random)
        for mean, j in zip(means.T, missing.nonzero()[0], strict=True)
    )
    return np.array([np.quantile(values, shares, method="inverted_cdf") for values in draws])


def _mixing(counts: Array, means: Array, share: float, runs: int, random: np.random.Generator) -> Array:
    """Values of s = 1 / k, drawn in proportion to their likelihood and to Jeffreys's prior for weak mixing.

    A few small counts often give the estimate s = 0, which no factor could widen. The likelihood gives back
    the ``share`` p / n of each report that fitting took, so that for large counts the law is the one above.
    """
    grid, weights = 1 / np.geomspace(*DISPERSION_RANGE, 1000), []
    for s in np.array_split(grid[:, None], 1 + len(counts) // 1000):  # in pieces, to save memory
        mixed = s * np.maximum(means, 1e-100)
        prior = np.log(np.linalg.norm(mixed / (1 + mixed), axis=1))
        weights.append(
            prior + share * np.log1p(mixed).sum(axis=1) / 2 - negative_binomial(counts, means, 1 / s)
        )
    return random.choice(grid, runs, p=softmax(np.concatenate(weights)))


def _scatter(loss: Loss, means: Array, spreads: Array, random: np.random.Generator) -> Array:
    """Reports about their means. A negative binomial count is a Poisson one with a gamma factor."""
    means, spreads = np.broadcast_arrays(means, spreads)
    if not loss.of_counts:
        return loss.law(means, spreads).rvs(random_state=random)
    factors = random.gamma(1 / spreads, spreads) if loss.name == "negative_binomial" else 1.0
    return random.poisson(np.maximum(means, 0.0) * factors).astype(float)
