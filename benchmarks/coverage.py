"""How often 95% intervals cover the truth, and 95% forecast bands the reports, on simulated outbreaks.

    python benchmarks/coverage.py [intervals | forecasts]

Each outbreak is 26 weekly negative binomial reports of an SIR wave over a background, as in chapter 24.
Four parameters and the dispersion are fitted. Short cuts keep the run to a few minutes:

- Fits descend from the true values. The first outbreaks confirm that the global search ends there too.
- A profile interval covers the truth when the profile at the truth is below the cut-off, so its ends are
  not needed. The first outbreaks confirm this against Fit.interval.
- The range of 39 bootstrap estimates is a 95% percentile interval, and it covers the truth as soon as one
  estimate has fallen on each side, so the rest are not drawn.
- A forecast takes 39 bootstrap runs. The true law of a report is known, so the chance that it falls in the
  band is computed and not sampled. These fits descend from a start that knows nothing of the truth.
"""

import sys
import time
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import epicourse as ec

OUTBREAKS, CONFIRMED, WEEKS, REPLICATES = 200, 2, 26, 39
NAMES = ["R_0", "K"]
FORECASTS, ORIGINS, HORIZON = 30, (10, 13, 17), 4  # the worst week is the twelfth
SCENARIOS = {
    "large": ({"R_0": 1.5, "I_0": 5e-5, "K": 12_000, "b": 30}, 25),  # about 1,100 reports in the worst week
    "small": ({"R_0": 1.5, "I_0": 5e-5, "K": 600, "b": 2}, 8),  # about 55
}
CUTOFF = WEEKS * np.log1p(stats.f.ppf(0.95, 1, WEEKS - 4) / (WEEKS - 4))

S, I, R_0, I_0 = ec.symbols("S I R_0 I_0")
INFECTION = ec.Flow(S, I, R_0 * S * I / 5, infection=True)
SIR = ec.Model([INFECTION, ec.Flow(I, None, I / 5)])
DAYS = 7 * np.arange(WEEKS + 1)
SETTING: dict[str, Any] = {
    "observe": INFECTION,
    "free": {"R_0": (1.01, 10), "I_0": (1e-12, 0.1), "K": (50, 1e6), "b": (0.01, 1000)},
    "initial": {S: 1 - I_0, I: I_0},
    "reporting": "K",
    "background": "b",
    "loss": "negative_binomial",
}


def by_profile(fit: ec.Fit, truth: dict[str, float]) -> list[bool]:
    return [2 * (fit.profile(name, [truth[name]]).iloc[0] - fit.loss) <= CUTOFF for name in NAMES]


def by_bootstrap(fit: ec.Fit, truth: dict[str, float], random: np.random.Generator) -> Any:
    above = []
    for _ in range(REPLICATES):
        with warnings.catch_warnings(action="ignore"):  # one estimate on a bound is 100% of this sample
            estimate = fit.bootstrap(runs=1, seed=int(random.integers(2**62))).iloc[0]
        above.append([estimate[name] > truth[name] for name in NAMES])
        if (covered := np.any(above, axis=0) & ~np.all(above, axis=0)).all():
            break
    return covered


def confirm(fit: ec.Fit, truth: dict[str, float]) -> None:
    searched = ec.fit(SIR, fit.cases, **SETTING)
    assert abs(searched.loss - fit.loss) < 0.01
    for name, covered in zip(NAMES, by_profile(fit, truth), strict=True):
        low, high = searched.interval(name)
        assert (low <= truth[name] <= high) == covered
        assert np.allclose(2 * (fit.profile(name, [low, high]) - fit.loss), CUTOFF, atol=0.05)


def intervals(reports: Any, truth: dict[str, float], random: np.random.Generator) -> pd.DataFrame:
    rows = []
    for i in range(OUTBREAKS):
        fit = ec.fit(SIR, pd.Series(reports.rvs(random_state=random), DAYS[1:]), guess=truth, **SETTING)
        if i < CONFIRMED:
            confirm(fit, truth)
        rows.append([*by_profile(fit, truth), *by_bootstrap(fit, truth, random)])
    return pd.DataFrame(
        rows, columns=[f"{how}, {name}" for how in ("profile", "bootstrap") for name in NAMES]
    )


def forecasts(reports: Any, truth: dict[str, float], random: np.random.Generator) -> pd.DataFrame:
    """For each outbreak and origin, the mean chance that a report of the next weeks lies in its band."""
    chances = np.empty((FORECASTS, len(ORIGINS)))
    for i in range(FORECASTS):
        cases = pd.Series(reports.rvs(random_state=random), DAYS[1:])
        for j, origin in enumerate(ORIGINS):
            past = cases.iloc[:origin]
            guess = {"R_0": 1.7, "I_0": 1e-5, "K": max(20 * past.max(), 50), "b": 1 + past.min()}
            with warnings.catch_warnings(action="ignore"):  # before the peak, K often lies on a bound
                fit = ec.fit(SIR, past.reindex(cases.index[: origin + HORIZON]), guess=guess, **SETTING)
            band = fit.forecast(runs=REPLICATES, seed=i).reindex(cases.index)
            chances[i, j] = np.nanmean(reports.cdf(band["high"]) - reports.cdf(band["low"] - 1))
    table = pd.DataFrame(chances, columns=[f"after week {origin}" for origin in ORIGINS])
    return table.assign(all=table.mean(axis=1))


def law(truth: dict[str, float], dispersion: float) -> Any:
    """The true distribution of each week's report."""
    run = ec.simulate(SIR, {"R_0": truth["R_0"], "I_0": truth["I_0"]}, SETTING["initial"], DAYS)
    means = truth["b"] + truth["K"] * run.incidence(INFECTION)
    return stats.nbinom(dispersion, dispersion / (dispersion + means))


def main() -> None:
    for study in (intervals, forecasts):
        if sys.argv[1:] and study.__name__ not in sys.argv:
            continue
        random = np.random.default_rng(24)
        results = {label: study(law(truth, k), truth, random) for label, (truth, k) in SCENARIOS.items()}
        results["both"] = pd.concat(results.values())
        cells = {
            f"{label} ({len(rows)})": rows.apply(lambda x: f"{100 * x.mean():.1f} ({100 * x.sem():.1f})")
            for label, rows in results.items()
        }
        print(f"Coverage of {study.__name__} in per cent (standard error), by kind and number of outbreaks")
        print(pd.DataFrame(cells).T.to_string(), flush=True)
    print(f"{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
