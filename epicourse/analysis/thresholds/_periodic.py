"""R0 for periodic rates, as Bacaer and Guernaoui (2006) define it.

It is the number L for which x' = (F(t) / L - V(t)) x neither grows nor decays over a period. Holding F and V
at their values in the middle of short steps gives L with an error in even powers of the step, which
Richardson's rule then reduces. Steps end at the rates' switches.
"""

from collections.abc import Callable, Mapping
from itertools import pairwise

import numpy as np
import sympy as sp
from scipy.linalg import expm
from scipy.optimize import brentq

from ..._inputs import Array
from ...model._model import Model
from ...solvers._simulate import simulate
from ._disease_free import Balance

RTOL = 1e-6  # between two extrapolations
MAX_ENTRIES = 30_000_000  # steps x entries of F


def periodic_r0(matrices: Callable[[Array], tuple[Array, Array]], edges: list[float]) -> float:
    """``matrices`` gives F and V at an array of times, and ``edges`` runs from 0 to the period."""
    period = edges[-1]
    plain: list[float] = []
    better: list[float] = []
    for halvings in range(12):
        counts = np.ceil(64 * np.diff(edges) / period).astype(int) * 2**halvings
        legs = [np.linspace(a, b, n + 1)[1:] for (a, b), n in zip(pairwise(edges), counts, strict=True)]
        mesh = np.concatenate([[0.0], *legs])
        middles = (mesh[1:] + mesh[:-1]) / 2
        F, V = matrices(middles)
        if not halvings:
            for now, later in zip((F, V), matrices(middles + period), strict=True):
                if np.abs(now - later).max() > 1e-6 * np.abs(now).max():
                    raise ValueError(
                        f"period: the rates do not repeat after {period:g}. Give it in the model's unit of "
                        "time. To repeat a schedule, write schedule.subs(ec.t, sympy.Mod(ec.t, period))."
                    )
        widths = np.diff(mesh)[:, None, None]
        plain.append(_threshold(F * widths, V * widths, plain[-1] if plain else None))
        better += [(4 * plain[-1] - plain[-2]) / 3] if halvings else []
        if len(better) > 1 and abs(better[-1] - better[-2]) <= RTOL * better[-1]:
            return better[-1]
        if 2 * F.size > MAX_ENTRIES:
            break
    raise ValueError(
        "period: R0 did not settle. The rates vary too fast within a period, for a model so large."
    )


def _threshold(F: Array, V: Array, guess: float | None) -> float:
    """L for the matrices of each step, times its length."""

    def growth(log: float) -> float:
        return _log_radius(F * np.exp(-log) - V)

    averaged = np.abs(np.linalg.eigvals(F.sum(axis=0) @ np.linalg.pinv(V.sum(axis=0)))).max()
    if guess is None and _log_radius(-V) > -1e-12:
        raise ValueError("Some of the infected never leave, or a rate is negative, so R0 is not defined.")
    if averaged == 0 or guess == 0:
        return 0.0
    near, width = np.log(guess or averaged), 1e-3 if guess else 0.1
    sign = np.sign(growth(near))  # growth falls as L rises
    while sign * growth(far := near + sign * width) > 0:
        near, width = far, 2 * width
        if width > 30:  # the seasons of the links in the chain of infection never meet
            return 0.0
    return float(np.exp(brentq(growth, near, far, xtol=1e-11) if sign else near))


def _log_radius(steps: Array) -> float:
    """The logarithm of the spectral radius of the product of their exponentials, which may overflow."""
    shifts = np.diagonal(steps, axis1=1, axis2=2).max(axis=1)
    factors, log = expm(steps - shifts[:, None, None] * np.eye(steps.shape[1])), shifts.sum()
    while len(factors) > 1:
        sizes = np.abs(factors).max(axis=(1, 2), keepdims=True) + 1e-300
        factors, log, even = factors / sizes, log + np.log(sizes).sum(), len(factors) // 2 * 2
        factors = np.concatenate([factors[1:even:2] @ factors[:even:2], factors[even:]])
    return float(log + np.log(np.abs(np.linalg.eigvals(factors[0])).max() + 1e-300))


def disease_free_cycle(balance: Balance, period: float) -> Callable[[Array], Mapping[str, Array]] | None:
    """The periodic solution that attracts the uninfected, where their equations are linear and have one."""
    equations = {state: sp.Add(*terms) for state, terms in balance.items()}
    if any(
        rate.diff(x).has(*balance) for rate in equations.values() for x in rate.free_symbols & set(balance)
    ):
        return None
    model, starts = Model.from_equations(equations), np.eye(len(balance) + 1)[1:]
    run = simulate(model, {}, dict(zip(balance, starts, strict=True)), [0, period], rtol=1e-10)
    ends = np.array([run[state][:, -1] for state in balance])
    multipliers = ends[:, 1:] - ends[:, :1]  # x(period) = multipliers @ x(0) + ends[:, 0]
    if np.abs(np.linalg.eigvals(multipliers)).max() > 1 - 1e-7:
        return None
    start = dict(zip(balance, np.linalg.solve(np.eye(len(balance)) - multipliers, ends[:, 0]), strict=True))

    def states(times: Array) -> dict[str, Array]:
        run = simulate(model, {}, start, [0, *times], rtol=1e-9)
        return {name: run[name][1:] for name in run}

    return states
