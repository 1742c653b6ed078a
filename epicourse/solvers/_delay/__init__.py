"""Equations with lags and memory, by a Runge-Kutta method of order five that keeps its past.

_terms finds the delays in a model, _chains turns some memories into equations, _stepper writes the steps as
plain Python, _past holds the solution as polynomials, _memory integrates over it, _kinks says where steps
must end, _integration runs them all, and _batch steps many runs at once.
"""

from dataclasses import replace

import numpy as np

from ..._errors import SolverError
from ...model._model import Model
from .._ordinary import DEFAULT_RTOL
from .._problem import Problem, Solution
from .._sliding import Stuck, sliding
from ._batch import advance, suits
from ._integration import Integration

LOCAL = 1e-2  # the error allowed in one step, as a share of the error wanted in the result
GROUP = 256  # runs that are held at one time


def solve(problem: Problem) -> Solution:
    """Each run chooses its own steps, so that a hard or failing run does not harm another."""
    tolerance = max((problem.rtol or DEFAULT_RTOL) * LOCAL, 5e-15)
    solution = Solution(np.full((*problem.initial.shape, len(problem.times)), np.nan))

    def finish(row: int, run: Integration) -> None:
        try:
            solution.values[row] = run.run()
        except Stuck as stuck:
            model = sliding(run.problem.model, stuck, 100 / run.span)
            finish(row, Integration(replace(problem, model=model), row, max(tolerance / 10, 5e-15)))
        except SolverError as error:
            solution.errors[row] = error

    with np.errstate(all="ignore"):
        for rows in np.array_split(range(len(problem.initial)), -(-len(problem.initial) // GROUP)):
            waiting: dict[Model, dict[int, Integration]] = {}
            for row in rows.tolist():
                if suits(run := Integration(problem, row, tolerance)):
                    waiting.setdefault(run.system.model, {})[row] = run
                else:
                    finish(row, run)
            for runs in waiting.values():
                advance(list(runs.values()))
                for row, run in runs.items():
                    finish(row, run)
    return Solution(solution.values, dict(sorted(solution.errors.items())))
