"""Time the delay solver beside jitcdde and ddeint, at equal measured error.

Run ``python benchmarks/delay.py``. It needs the extra ``bench`` and, for jitcdde, a C compiler. Times are CPU
times, the compiler's included, and a repeated run is the least of 15 interleaved repeats. An error is the
largest over all output times, as a share of the state's peak, against SciPy's DOP853 by the method of steps.
Peak memory is traced at rtol 1e-2.
"""

import contextlib
import os
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import symengine
import sympy as sp
from ddeint import ddeint
from jitcdde import jitcdde, t, y
from scipy.integrate import solve_ivp

import epicourse as ec

Solver = Callable[[float], Any]  # from a tolerance to the states at the output times, a row for each

TARGET, BATCH = 1e-6, 200
S, I, R, b, s = ec.symbols("S I R b s")


def sir(S: Any, I: Any, force: Any) -> list[Any]:
    return [0.02 - 0.6 * S * force - 0.02 * S, 0.6 * S * force - 0.22 * I]


def immune(x: Any, old: Any, exp: Any, b: Any = 1) -> list[Any]:
    S, I, R = x
    N, back = S + I + R, 0.5 * float(np.exp(-0.2)) * old
    new = 2 * b * S * I / N
    return [0.02 * exp(-N / 1000) * N - 0.01 * S - new + back, new - 0.51 * I, 0.5 * I - back - 0.01 * R]


def latent(x: Any, old: Any, exp: Any, b: Any = 1) -> list[Any]:
    return sir(x[0], x[1], b * old)


def caution(x: Any, old: Any, exp: Any, b: Any = 1) -> list[Any]:
    return sir(x[0], x[1], b * x[1] * exp(-20 * old))


def parabola(x: Any, old: Any, exp: Any) -> list[Any]:
    S, I, m0, m1, m2 = x
    return [*sir(S, I, 6 * (5 * m1 - m2) / 125), I - old, m0 - 5 * old, 2 * m1 - 25 * old]


def uniform(x: Any, old: Any, exp: Any) -> list[Any]:
    return [*sir(x[0], x[1], x[2]), (x[1] - old) / 10]


def erlang(x: Any, old: Any, exp: Any) -> list[Any]:
    return [*sir(x[0], x[1], x[4]), x[1] - x[2], x[2] - x[3], x[3] - x[4]]


@dataclass
class Case:
    """The peers get ``rates``, in which old is I(t - delay). They hold a ``memory`` by its moments."""

    title: str
    rates: Callable[..., list[Any]]
    start: list[float]
    delay: int
    end: int = 300
    memory: Any = None

    def exact(self) -> Any:
        times = np.arange(self.end + 1)
        values, past = np.empty((len(self.start), len(times))), lambda _: np.array(self.start)
        options = {"method": "DOP853", "rtol": 1e-13, "atol": 1e-16, "max_step": 0.2, "dense_output": True}
        for left in range(0, self.end, self.delay):
            past = solve_ivp(
                lambda u, x, old=past: self.rates(x, old(u - self.delay)[1], np.exp),
                (left, left + self.delay),
                past(left),
                **options,
            ).sol
            values[:, left : left + self.delay + 1] = past(times[left : left + self.delay + 1])
        return values if self.memory is None else values[:2]

    def ours(self, factors: Any = 1.0, horizons: int = 1) -> Solver:
        states = (S, I, R)[: len(self.start)]
        lagged = self.memory is None
        rates = self.rates(states, ec.lag(I, self.delay), sp.exp, b) if lagged else sir(S, I, b * self.memory)
        model = ec.Model.from_equations(dict(zip(states, rates, strict=False)))
        start, times = dict(zip(model.states, self.start, strict=False)), np.arange(horizons * self.end + 1)

        def solve(rtol: float) -> Any:
            run = ec.simulate(model, {b: factors}, start, times, rtol=rtol)
            return np.array([run[name] for name in run])

        return solve

    def theirs(self) -> Solver:
        """jitcdde, with the first kink smoothed over a moment as its manual advises."""
        rates = self.rates([y(i) for i in range(len(self.start))], y(1, t - self.delay), symengine.exp)
        system = jitcdde(rates, delays=[self.delay], max_delay=self.delay, verbose=False)
        with tempfile.TemporaryDirectory() as empty, contextlib.chdir(empty):  # it reads any pyproject.toml
            system.compile_C(simplify=False)

        def solve(rtol: float) -> Any:
            system.purge_past()
            system.constant_past(self.start)
            system.set_integration_parameters(rtol=rtol, atol=1e-3 * rtol, first_step=1e-3, min_step=1e-14)
            system.adjust_diff(1e-8)
            return np.array([self.start, *(system.integrate(u) for u in range(1, self.end + 1))]).T

        return solve


FIRST, PARABOLA = [0.99, 0.01], 6 * s * (5 - s) / 125
CASES = [
    Case("Immune period", immune, [600, 5, 250 * (1 - np.exp(-0.2))], 20, 500),
    Case("Smooth SIR, lagged infection", latent, FIRST, 5),
    Case("Smooth SIR, lagged caution", caution, FIRST, 10),
    Case(
        "Parabolic kernel",
        parabola,
        [*FIRST, 0.05, 0.125, 1.25 / 3],
        5,
        300,
        ec.memory(I, PARABOLA, (s, 0, 5)),
    ),
    Case("Uniform kernel", uniform, [*FIRST, 0.01], 10, 300, ec.memory(I, 0.1, (s, 0, 10))),
    Case(
        "Gamma kernel",
        erlang,
        FIRST + [0.01] * 3,
        10,
        300,
        ec.memory(I, s**2 / 2 * sp.exp(-s), (s, 0, sp.oo)),
    ),
]


def seconds(work: Callable[[], Any]) -> float:
    def clock() -> float:
        return time.process_time() + os.times().children_user + os.times().children_system

    before = clock()
    work()
    return clock() - before


def error(values: Any, exact: Any) -> float:
    return float((np.abs(values[: len(exact)] - exact).max(axis=1) / np.abs(exact).max(axis=1)).max())


def loosest(solver: Solver, exact: Any) -> tuple[float, float]:
    """The tolerance from which on the error stays within the target, or else the best, and its error."""
    tried = []
    for rtol in 10 ** -np.arange(2, 11.1, 0.125):
        tried.append((rtol, error(solver(rtol), exact)))
        if len(tried) >= 3 and all(miss <= TARGET for _, miss in tried[-3:]):
            return tried[-3]
    return min(tried, key=lambda pair: pair[1])


def compare(case: Case) -> None:
    """Print the times of both solvers, and how many times faster ours is."""
    exact, solvers = case.exact(), []

    def afresh(make: Callable[[], Solver]) -> None:
        solvers.append(make())
        solvers[-1](TARGET)

    first = [seconds(partial(afresh, make)) for make in (case.ours, case.theirs)]
    chosen = [loosest(solver, exact) for solver in solvers]
    runs = [partial(solver, rtol) for solver, (rtol, _) in zip(solvers, chosen, strict=True)]
    again = np.min([[seconds(run) for run in runs] for _ in range(15)], axis=0)
    print(f"{case.title}: at rtol 1e-12 our error is {error(solvers[0](1e-12), exact):.1e}")
    for name, (rtol, miss), new, old in zip(("epicourse", "jitcdde"), chosen, first, again, strict=True):
        print(
            f"  {name:9} rtol {rtol:.1e}  error {miss:.1e}  from equations {1e3 * new:6.1f} ms "
            f"({new / first[0]:4.1f} x)  repeated {1e3 * old:5.1f} ms ({old / again[0]:4.2f} x)"
        )
    if case.memory is None:
        batch = partial(case.ours(np.linspace(0.9, 1.1, BATCH, endpoint=False)), chosen[0][0])
        miss = error(batch()[:, BATCH // 2], exact)  # the run with the factor 1
        each = min(seconds(batch) for _ in range(2)) / BATCH
        print(
            f"  in a batch of {BATCH}: error {miss:.1e}, {1e3 * each:.2f} ms a run, "
            f"and jitcdde takes {again[1] / each:.1f} x"
        )


def grid_solver(case: Case) -> None:
    """ddeint has no tolerance: its error is set by the output grid, here 40 points a day."""
    grid, before = np.linspace(0, case.end, 40 * case.end + 1), time.process_time()
    values = ddeint(lambda x, u: case.rates(x(u), x(u - case.delay)[1], np.exp), lambda _: case.start, grid)
    taken = time.process_time() - before
    print(f"{case.title} by ddeint: error {error(values[::40].T, case.exact()):.1e} in {1e3 * taken:.0f} ms")


def horizon(case: Case) -> None:
    solvers, peaks = [case.ours(horizons=n) for n in (1, 10)], []
    taken = np.min([[seconds(partial(solver, TARGET)) for solver in solvers] for _ in range(4)], axis=0)
    for solver in solvers:
        tracemalloc.start()
        solver(1e-2)  # tracing makes each step hundreds of times slower
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    slower, larger = taken[1] / taken[0], peaks[1] / peaks[0]
    print(f"{case.title}, ten times the horizon: {slower:.1f} x time, {larger:.1f} x memory")


def main() -> None:
    warnings.filterwarnings("ignore", module="jitcdde|jitcxde_common|setuptools")
    warnings.filterwarnings("ignore", "The target time is smaller")  # jitcdde, when it interpolates an output
    warnings.filterwarnings("ignore", "Differential equation does not include a delay")  # the gamma chain
    for case in CASES:
        compare(case)
    horizon(CASES[0])
    horizon(CASES[3])
    grid_solver(CASES[0])


if __name__ == "__main__":
    main()
