"""Periodic orbits, with their Floquet multipliers."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from typing import Any

import mpmath as mp
import numpy as np
import sympy as sp
from scipy.integrate import cumulative_trapezoid

from ..._inputs import Array, check_complete, check_known, evaluate, name_of
from ..._types import Key, Parameters, State
from ...model._model import Model, check_model
from ...model._structure import structure
from ...model._symbols import t
from ._shooting import FAILURES, Field, Guess, close, guesses

MAX_STATES = 20
POINTS = 1001


@dataclass(frozen=True, eq=False, repr=False)
class Orbit:
    """A periodic orbit. ``orbit["I"]`` is one state's values at the times ``t``, which span one period.

    ``point`` is the state at time 0. ``monodromy`` is the derivative there of the flow over one period,
    in the order of the model's states, and ``multipliers`` are its eigenvalues, largest modulus first.
    """

    period: float
    multipliers: np.ndarray
    monodromy: Array
    point: dict[str, float]
    t: Array
    _values: Array

    def __getitem__(self, state: Key) -> Array:
        name = name_of(state, "orbit[...]")
        check_known([name], self.point, "orbit[...]", "state")
        return self._values[list(self.point).index(name)]

    def __iter__(self) -> Iterator[str]:
        return iter(self.point)

    def __repr__(self) -> str:
        multipliers = ", ".join(f"{m:.6g}" for m in self.multipliers)
        return f"<Orbit of period {self.period:.8g} with multipliers {multipliers}>"


def periodic_orbit(model: Model, parameters: Parameters | None, *, near: State) -> Orbit:
    """A periodic orbit, stable or not, found by shooting from the state ``near``.

    The result has the least ``period`` (to 1e-6), the ``multipliers``, the ``monodromy`` matrix and a
    ``point`` on the orbit; ``orbit.t`` and ``orbit["I"]`` give one turn to plot. The multipliers come
    largest modulus first, and even tiny ones are right in relative terms, which the eigenvalues of the
    rounded ``monodromy`` are not. One is always 1, and each conserved total adds another 1.

    States left out of ``near`` are 0, and a conserved total keeps the value that it has there. ``near``
    may be rough, but the solution from it must make a full turn, forwards or backwards in time. So an
    orbit that both attracts and repels strongly needs a close start.

    If no orbit is found a ValueError says so; that is no proof that none exists. An equilibrium is never
    returned, but a spiral that shrinks by less than 1e-9 a turn cannot be told from a closed curve.
    The model must be ordinary, independent of time, not very stiff, and have at most 20 states.

    >>> parameters = {"beta": 390, "p": 2, "q": 1, "epsilon": 2, "gamma": 1, "mu": 0.05}
    >>> near = {"S": 0.1, "E": 0.03, "I": 0.04}
    >>> orbit = ec.periodic_orbit(ec.catalogue.seir_nonlinear(), parameters, near=near)
    >>> round(orbit.period, 4), [f"{m:.3g}" for m in orbit.multipliers]
    (10.8816, ['1', '0.766', '2.32e-19'])
    """
    field, start = _checked(model, parameters, near)
    totals = field.conserved @ start
    with np.errstate(all="ignore"):
        for pair in zip_longest(guesses(field, start, 1), guesses(field, start, -1)):
            loops = []
            for guess in filter(None, pair):
                with suppress(*FAILURES):
                    if loop := close(field, guess, totals):
                        loops.append((guess, *_one_turn(*loop, guess.size)))
            if loops:
                nearest = min(loops, key=lambda loop: _distance(loop[2], loop[1], start))
                return _orbit(model, field, *nearest)
    raise ValueError(
        "near: no periodic orbit was found from this state. Followed forwards and backwards, the solution "
        "settles at an equilibrium, escapes or fails to close. There may be no orbit for these parameters; "
        "if a plot of ec.simulate shows one, start from a point on it."
    )


def _checked(model: Model, parameters: Parameters | None, near: State) -> tuple[Field, Array]:
    check_model(model)
    if structure(model).delayed:
        raise ValueError("model: periodic orbits are found for ordinary equations, without delays.")
    if any(rate.has(t) for rate in model.equations.values()):
        raise ValueError("model: periodic orbits are found for equations that do not depend on time.")
    if len(model.states) > MAX_STATES:
        raise ValueError(f"model: orbits are found for at most {MAX_STATES} states, not {len(model.states)}.")
    point = structure(model).point(near, "near")
    values = structure(model).numbers({} if parameters is None else parameters, point.values())
    check_complete(values, structure(model).parameter_names, "parameters")
    start = evaluate(sp.Matrix([list(point.values())]), values, "near")[0]
    if model.flows and start.min() < 0:
        raise ValueError("near has a negative compartment for these parameters.")
    field = Field(model, values)
    try:
        rates = field.rates(start)
    except FAILURES:
        rates = np.array([np.nan])
    if not np.isfinite(rates).all():
        raise ValueError("near: the model's rates are undefined at this state.")
    if not rates.any():
        raise ValueError("near is an equilibrium, from which no periodic orbit can be found. Move off it.")
    return field, start


def _one_turn(time: float, solution: Any, size: Array) -> tuple[float, Any]:
    """The least period, and the states as a function of time from 0 to that period."""
    n = len(size)
    width = (np.ptp(solution(solution.ts)[:n], axis=1) / size).max()
    for turns in range(16, 0, -1):
        if np.abs((solution(time / turns) - solution(0))[:n] / size).max() < 1e-6 * width:
            break
    period = abs(float(time)) / turns
    return period, lambda times: solution(times - (period if time < 0 else 0))[:n]


def _distance(path: Any, period: float, start: Array) -> float:
    return float(np.linalg.norm(path(np.linspace(0, period, POINTS)).T - start, axis=1).min())


def _orbit(model: Model, field: Field, guess: Guess, period: float, path: Any) -> Orbit:
    """Find the monodromy matrix as a product of factors over short times.

    Each factor is well conditioned, so it holds the shrinking directions as accurately as the growing
    ones. The factors are multiplied with enough digits to lose none of that.
    """
    n, size = field.n, guess.size
    times = np.linspace(0, period, POINTS)
    values = path(times)
    pace = np.abs(np.linalg.eigvals([field.linearised(x)[1] for x in values.T])).max(axis=1) + 16 / period
    clock = cumulative_trapezoid(pace, times, initial=0)
    edges = np.interp(np.linspace(0, clock[-1], int(clock[-1] / 2) + 1), clock, times)
    with mp.workdps(40 + int(min(clock[-1], 700))):
        product = mp.eye(n)
        for a, b in pairwise(edges):
            factor = field.carry(path(a), b - a, size, guess.atol).y[n:, -1].reshape(n, n)
            product = mp.matrix(factor.tolist()) * product
        roots = np.array([complex(root) for root in mp.eig(product, right=False)])
    if np.abs(roots - 1).min() > 1e-3:
        raise ValueError(
            f"model: there is an orbit of period {period:.6g}, but its multipliers fail the check that one "
            "is 1. Look for a rate that jumps."
        )
    roots = np.where(np.abs(roots.imag) <= 1e-20 * np.abs(roots), roots.real, roots)
    roots = roots[np.lexsort((-roots.imag, -np.abs(roots)))]
    monodromy = np.array(product.tolist(), dtype=float) * size[:, None] / size
    point = dict(zip(structure(model).state_names, values[:, 0].tolist(), strict=True))
    return Orbit(period, roots if roots.imag.any() else roots.real, monodromy, point, times, values)
