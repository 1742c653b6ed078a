"""The one entry to all solvers."""

from functools import partial
from typing import Any

import numpy as np

from .._errors import SolverError, warn
from .._inputs import Array
from .._types import Order, Parameters, State, Times
from ..model._flow import Flow
from ..model._model import Model
from ..model._structure import structure
from . import _delay, _fractional, _ordinary
from ._problem import Problem, Solution, make_problem
from ._run import Run
from ._sliding import cure
from ._varying import warn_of_reversal


def simulate(
    model: Model,
    parameters: Parameters | None,
    initial: State,
    times: Times,
    *,
    history: State | None = None,
    order: Order | None = None,
    step: float | None = None,
    rtol: float | None = None,
    method: str | None = None,
    corrections: int | None = None,
) -> Run:
    """Solve a model's equations from ``initial`` at ``times[0]``, and report the states at ``times``.

    A state left out of ``initial`` starts at 0. A value there may be an expression in the parameters,
    new ones included. Values given as 1-D arrays of one length make a batch, with a run for each entry.

    A parameter's value may be an expression in ``ec.t``, such as ``ec.schedule`` makes, and in other
    parameters. In ``initial`` it stands for its value at the start.

    ``rtol`` aims at the error of the result, as a share of each state's peak, and is 1e-6 by default.
    It is an aim and not a bound: over very many oscillations errors add up. ``times`` never affects it.

    ``history`` gives the past of a model with lags or memory, as numbers or expressions in ``ec.t``.
    A state left out is constant at its initial value.

    ``order`` makes the derivatives Caputo's: one order in (0, 1], or a mapping from state to order in
    which a state left out has order 1. An order may be a parameter's symbol. ``rtol`` is then 1e-4 by
    default; ``step`` instead fixes the step, with no error control. ``method`` is "explicit_rectangle",
    "implicit_rectangle", "trapezoid" or "predictor_corrector", the last with a number of ``corrections``.
    A flow between compartments of different orders does not conserve people.

    A rate may jump where a state crosses a threshold. A run that is pushed back from both sides stays on
    the threshold, as Filippov's solution does; with an order, or inside a delay, smooth the switch.

    A run that cannot go on raises SolverError. In a batch it becomes a row of NaN, marked in
    ``run.failed``, and the batch gives one warning.

    >>> N = ec.symbols("N")
    >>> parameters = {"beta": [1.5, 3.0], "gamma": 1, "N": 1000}
    >>> run = ec.simulate(ec.catalogue.sir(), parameters, {"S": N - 1, "I": 1}, [0, 100])
    >>> run["R"][:, -1].round()
    array([584., 941.])
    """
    fractional: dict[str, Any] = {"order": order, "step": step, "method": method, "corrections": corrections}
    problem = make_problem(model, parameters, initial, times, history=history, rtol=rtol, **fractional)
    solution = solve(problem)
    if solution.errors:
        index, error = next(iter(solution.errors.items()))
        if not problem.batch:
            raise error
        warn(
            f"{len(solution.errors)} of {len(solution.values)} runs failed and are rows of NaN; see "
            f"run.failed. The first is run {index}. {error}"
        )
    if model.flows:
        _warn_if_negative(problem, solution.values)
    if model.flows and problem.model is not model:
        states = dict(zip(structure(model).state_names, solution.values.swapaxes(0, 1), strict=True))
        columns = {name: column[:, None] for name, column in problem.named.items()}
        warn_of_reversal(problem.model, model, columns | states, problem.times)
    return Run(
        problem, solution.values, batch=problem.batch, incidence=partial(incidence, problem), smooth=True
    )


def solve(problem: Problem) -> Solution:
    """Hand a problem to its solver. Failed runs are recorded and not raised."""
    if problem.orders is not None:
        solution = _fractional.solve(problem)
    else:
        solution = (_delay if structure(problem.model).delayed else _ordinary).solve(problem)
    solution.errors = {run: SolverError(f"{x}{cure(problem.model)}") for run, x in solution.errors.items()}
    return solution


def incidence(problem: Problem, flow: Flow) -> Array:
    """A flow's total between successive times, with a row for each run."""
    total = solve(problem.counting(flow)).values[:, -1]
    steps = np.diff(total)
    rounding = (problem.rtol or _ordinary.DEFAULT_RTOL) * np.abs(total).max(axis=1, keepdims=True)
    steps[(steps < 0) & (steps >= -rounding)] = 0.0
    return steps


def _warn_if_negative(problem: Problem, values: Array) -> None:
    negative = values < 0
    if negative.any():
        names = [name for i, name in enumerate(structure(problem.model).state_names) if negative[:, i].any()]
        time = problem.times[negative.any(axis=(0, 1)).argmax()]
        cause = "a flow that goes on when its source is empty, or a negative rate"
        if structure(problem.model).delayed:
            cause = "a history that does not match the initial state, so that more leave than ever entered"
        elif problem.step is not None:
            cause = f"too long a step, {cause}"
        warn(f"The compartment {', '.join(names)} is negative by t = {time:g}. Look for {cause}.")
