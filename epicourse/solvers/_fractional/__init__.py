"""Caputo systems with one order per equation, solved in Volterra form: x = x(0) + I^a f(x).

_kernel     the memory as a sum of exponentials, so that every step costs the same
_rates      the model's rates and Jacobian as fast functions
_rules      the product rules on a uniform grid
_steppers   a block of steps of such a rule, for one run or for many
_uniform    a whole run on a uniform grid
_adaptive   collocation with steps of its own choice, for when no step or method is given
"""

from dataclasses import replace

import numpy as np

from ..._inputs import check_known, positive_integer
from .. import _ordinary
from .._problem import Problem, Solution
from . import _adaptive, _uniform
from ._rules import METHODS

DEFAULT_RTOL = 1e-4
MAX_CORRECTIONS = 100


def solve(problem: Problem) -> Solution:
    """Choose the solver for each run. Failed runs are recorded and not raised."""
    assert problem.orders is not None
    _check(problem.method, problem.corrections)
    rtol = problem.rtol or DEFAULT_RTOL
    solution = Solution(np.full((*problem.initial.shape, len(problem.times)), np.nan))

    def fill(rows: np.ndarray, part: Solution) -> None:
        solution.values[rows] = part.values
        solution.errors.update({int(rows[i]): error for i, error in part.errors.items()})

    runs = np.arange(len(problem.initial))
    with np.errstate(all="ignore"):  # a run that overflows is found by its values
        if problem.step is not None:
            size = _uniform.runs_at_once(problem, problem.step)
            for rows in np.array_split(runs, -(-len(runs) // size)):
                fill(rows, _uniform.solve(_part(problem, rows), problem.step))
        elif problem.method is not None:
            for rows in runs[:, None]:
                fill(rows, _uniform.solve_by_halving(_part(problem, rows), rtol))
        else:
            whole = (problem.orders == 1).all(axis=1)
            if whole.any():
                fill(runs[whole], _ordinary.solve(_part(problem, runs[whole])))
            runs, size = runs[~whole], _adaptive.runs_at_once(problem)
            for first in range(0, len(runs), size):
                rows = runs[first : first + size]
                fill(rows, _adaptive.solve(_part(problem, rows), rtol))
    solution.errors = dict(sorted(solution.errors.items()))
    solution.values[list(solution.errors)] = np.nan
    return solution


def _check(method: object, corrections: object) -> None:
    if method is not None:
        check_known([str(method)], METHODS, "method", "method")
    if corrections is None:
        return
    if method != "predictor_corrector":
        raise ValueError('corrections belongs to method="predictor_corrector".')
    positive_integer(corrections, "corrections", MAX_CORRECTIONS)


def _part(problem: Problem, rows: np.ndarray) -> Problem:
    assert problem.orders is not None
    return replace(
        problem,
        parameters=problem.parameters[rows],
        initial=problem.initial[rows],
        orders=problem.orders[rows],
        named={name: values[rows] for name, values in problem.named.items()},
    )
