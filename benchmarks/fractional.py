"""The fractional solver beside pycaputo on four models, and the whole Madeira search.

Run as ``python benchmarks/fractional.py``. Times are processor times, the best of interleaved repeats.
"""

import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import sympy as sp
from pycaputo.controller import make_fixed_controller
from pycaputo.derivatives import CaputoDerivative
from pycaputo.events import StepCompleted
from pycaputo.fode.caputo import PECE
from pycaputo.stepping import evolve

import epicourse as ec

MODEL = ec.catalogue.dengue(reduced=True)
ALPHA_H, ALPHA_M = ec.symbols("alpha_h alpha_m")
ORDER = {"S_h": ALPHA_H, "I_h": ALPHA_H, "S_m": ALPHA_M}
FIXED: dict[str, float] = {"N_h": 112000, "N_m": 11200, "m": 0, "mu_h": 1 / (79 * 365), "mu_m": 0.1}
CHOSEN = {"alpha_h": 0.9, "alpha_m": 0.8, "beta_h": 0.31, "beta_m": 0.31, "b": 0.5, "gamma": 1 / 7}
INITIAL: dict[str, float] = {"S_h": 111991, "I_h": 9, "S_m": 10200}
WEEKS = np.arange(0, 162, 7)
STEP, BATCH, REPEATS = 0.05, 2500, 5


@dataclass(frozen=True)
class Case:
    """A run of about 3,000 steps. The peer's time grows with their square, so longer runs flatter us."""

    model: ec.Model
    parameters: dict[str, float]
    initial: dict[str, float]
    orders: list[float]
    times: Any
    step: float

    def ours(self, **options: Any) -> Any:
        order = dict(zip(self.model.states, self.orders, strict=True))
        run = ec.simulate(self.model, self.parameters, self.initial, self.times, order=order, **options)
        return np.array([run[state] for state in run])

    def peer(self) -> Callable[[], Any]:
        """The same from pycaputo, with the rates compiled and their constants worked out beforehand."""
        equations = list(self.model.subs(self.parameters).equations.values())
        rates = sp.lambdify([ec.t, self.model.states], equations, "math", cse=True)

        def solve() -> Any:
            method: Any = PECE(
                ds=tuple(map(CaputoDerivative, self.orders)),
                control=make_fixed_controller(self.step, tstart=0.0, tfinal=float(self.times[-1])),
                source=lambda t, y: np.array(rates(t, y.tolist())),
                y0=(np.array([self.initial.get(x.name, 0) for x in self.model.states], dtype=float),),
                corrector_iterations=1,
            )
            steps = [event for event in evolve(method, dtinit=self.step) if isinstance(event, StepCompleted)]
            times, values = [event.t for event in steps], np.array([event.y for event in steps])
            return np.array([np.interp(self.times, times, column) for column in values.T])

        return solve


def cases() -> dict[str, Case]:
    start, days, sir = {"S": 0.99, "I": 0.01}, np.arange(301), {"beta": 0.4, "gamma": 0.2, "N": 1}
    seasonal = ec.catalogue.seirs().subs({"beta": 0.5 + 0.1 * sp.cos(ec.t / 20)})
    seirs = {"epsilon": 0.3, "gamma": 0.2, "xi": 0.02, "N": 1}
    seqijr = ec.catalogue.seqijr()
    controls = {x.name: 0.15 for x in seqijr.parameters} | {"beta": 0.8, "N": 1}
    return {
        "dengue": Case(MODEL, FIXED | CHOSEN, INITIAL, [0.9, 0.9, 0.8], WEEKS, STEP),
        "SIR": Case(ec.catalogue.sir(), sir, start, [0.9] * 3, days, 0.1),
        "seasonal SEIRS": Case(seasonal, seirs, start, [0.8] * 4, days, 0.1),
        "SEQIJR": Case(seqijr, controls, start, [0.7] * 6, days, 0.1),
    }


def ours(parameters: dict[str, Any], **options: Any) -> Any:
    """I_h each week."""
    return ec.simulate(MODEL, {**FIXED, **parameters}, INITIAL, WEEKS, order=ORDER, **options)["I_h"]


def grid() -> dict[str, Any]:
    """The 76,230 parameter sets of the thesis's search."""
    orders = np.linspace(0.5, 1, 11)
    axes = (orders, orders, *(low + 0.03 * np.arange(n) for low, n in ((0.25, 5), (0.3, 14), (1 / 15, 9))))
    a_h, a_m, beta, b, gamma = (axis.ravel() for axis in np.meshgrid(*axes, indexing="ij"))
    return {"alpha_h": a_h, "alpha_m": a_m, "beta_h": beta, "beta_m": beta, "b": b, "gamma": gamma}


def best_times(jobs: dict[str, Callable[[], Any]], repeats: int) -> dict[str, float]:
    """The least time of each job, in seconds."""
    best = dict.fromkeys(jobs, np.inf)
    for _ in range(repeats):
        for name, job in jobs.items():
            start = time.process_time()
            job()
            best[name] = min(best[name], time.process_time() - start)
    return best


def compare(title: str, case: Case) -> float:
    """Print each solver's time, and its largest error as a share of a state's peak. Gives the peer's time."""
    jobs: dict[str, Callable[[], Any]] = {
        "pycaputo PECE": case.peer(),
        "default rule": partial(case.ours, step=case.step),
        "predictor_corrector": partial(case.ours, step=case.step, method="predictor_corrector"),
        "own steps": case.ours,
        "own steps, rtol 0.01": partial(case.ours, rtol=1e-2),
    }
    times, exact = best_times(jobs, REPEATS), case.ours(rtol=1e-9)
    print(f"{f'{title}, step {case.step}':30}{'ms':>9}{'speed-up':>10}{'error/peak':>12}")
    for name, job in jobs.items():
        error = (np.abs(job() - exact).max(axis=1) / exact.max(axis=1)).max()
        print(f"  {name:28}{1e3 * times[name]:9.1f}{times['pycaputo PECE'] / times[name]:10.1f}{error:12.1e}")
    return times["pycaputo PECE"]


def main() -> None:
    reference, *_ = [compare(title, case) for title, case in cases().items()]
    points, random = grid(), np.random.default_rng(0)

    def sample(runs: int) -> dict[str, Any]:
        rows = random.choice(len(points["b"]), runs)
        return {name: column[rows] for name, column in points.items()}

    single: dict[str, Callable[[], Any]] = {
        "default rule": partial(ours, CHOSEN, step=STEP),
        "trapezoid": partial(ours, CHOSEN, step=STEP, method="trapezoid"),
        "step 0.005": partial(ours, CHOSEN, step=STEP / 10),
    }
    sizes = {f"{n} runs, step {h}": (n, h) for n, h in ((BATCH, STEP), (10, 0.5), (100, 0.5))}
    batches = {name: partial(ours, sample(n), step=h) for name, (n, h) in sizes.items()}
    times = best_times({**single, **batches}, REPEATS)
    implicit = times["trapezoid"]
    print(f"{'dengue, implicit trapezoid':30}{1e3 * implicit:9.1f}{reference / implicit:10.1f}")
    for name, (runs, step) in sizes.items():
        ratio = f"{reference * runs / times[name]:10.0f} per run" if step == STEP else ""
        print(f"{name:30}{1e3 * times[name]:9.1f}{ratio}")
    print(f"Ten times the steps take {times['step 0.005'] / times['default rule']:.1f} times as long.")

    search = partial(ours, points, step=1)
    seconds = best_times({"grid": search}, 2)["grid"]
    tracemalloc.start()
    search()
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    print(f"All {len(points['b']):,} grid points at step 1: {seconds:.1f} s, {megabytes:.0f} MB at the peak.")


if __name__ == "__main__":
    main()
