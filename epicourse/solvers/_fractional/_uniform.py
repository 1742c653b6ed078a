"""A product rule on a uniform grid, block by block.

Within a block the rule's sums are taken term by term. All that is older acts through the exponentials of
_kernel, so a block costs two matrix products, whatever the length of the past and the orders of the runs.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import rgamma

from ..._errors import SolverError, stopped
from ..._inputs import Array
from ...model._structure import structure
from .._problem import Problem, Solution
from .._switches import switch_times
from ._kernel import exponentials
from ._rates import UNDEFINED, rates_of
from ._rules import DEFAULT, IMPLICIT, METHODS
from ._steppers import LAG, ArrayStepper, ScalarStepper

MAX_STEPS = 2_000_000  # of one run
MAX_WORK = 10**10  # runs x states x steps
MAX_HALVED = 2**18  # steps, where the solver picks them
PIECE = 16  # steps; a block is a whole number of these, and so are the times of failure
KERNEL_ERROR = 1e-12
WIDTH = 4096  # runs x states at once, so that a block stays in the processor's cache
FEW_RUNS, FEW_STATES = 5, 12  # up to these sizes floats beat arrays

_TOO_LONG = (
    "the step is too long for this method here, so the curve would be wrong. Take a shorter step, use "
    '"implicit_rectangle" if the system is stiff, or leave out step and method'
)
_NOT_FINITE = (
    "the step may be too long, the solution may blow up, or a rate may be undefined. Take a shorter step, "
    "or leave out step and method"
)


def runs_at_once(problem: Problem, step: float) -> int:
    """How many runs to solve together. A request past the limits is refused."""
    runs, states = problem.initial.shape
    steps = (problem.times[-1] - problem.times[0]) / step
    if steps > MAX_STEPS:
        raise ValueError(f"step: {step:g} needs {steps:.3g} steps, and the limit is {MAX_STEPS:,}.")
    if runs * states * steps > MAX_WORK:
        raise ValueError(
            f"step: runs x states x steps is {runs * states * steps:.3g}, and the limit is {MAX_WORK:.0e}. "
            "Take a longer step, or split the batch."
        )
    if steps < 1 - 1e-9:
        raise ValueError(f"step: {step:g} is longer than the whole run.")
    if runs <= FEW_RUNS and _suits_floats(problem):
        return 1
    return max(1, min(WIDTH, int(2e7 / (len(problem.times) + steps / PIECE))) // states)


def _suits_floats(problem: Problem) -> bool:
    return problem.initial.shape[1] <= FEW_STATES and problem.method not in IMPLICIT


def solve(problem: Problem, step: float) -> Solution:
    """Solve on the grid times[0] + n step, which ends at or just after the last time."""
    assert problem.orders is not None
    position = (problem.times - problem.times[0]) / step
    position = np.where(np.abs(position - position.round()) < 1e-11 * position, position.round(), position)
    # A time between grid points takes the two before it and the one after.
    nodes = np.maximum(np.ceil(position).astype(int), 2) + np.arange(-2, 1)[:, None]
    nodes = np.where(position == position.round(), position.astype(int), nodes)
    kept = np.unique(nodes)
    grid, peak, errors = _march(problem, step, kept)
    values = _interpolate(grid[np.searchsorted(kept, nodes)], nodes, position, problem.orders.T)
    if problem.model.flows:
        values[(values < 0) & (values > -1e-9 * peak)] = 0.0
    return Solution(values.T, errors)


def _march(problem: Problem, step: float, kept: np.ndarray) -> tuple[Array, Array, dict[int, SolverError]]:
    """The solution at the steps ``kept``, of shape (kept, states, runs); its peaks; and the failures."""
    assert problem.orders is not None
    start, steps = problem.times[0], int(kept[-1])
    initial, orders = np.ascontiguousarray(problem.initial.T), np.ascontiguousarray(problem.orders.T)
    floats = len(problem.initial) == 1 and _suits_floats(problem)
    longest = 256 if floats else 64 if initial.size <= 30 else 32 if initial.size <= 400 else PIECE
    block = min(longest, PIECE * math.ceil(steps / PIECE))
    rules = METHODS[problem.method] if problem.method else DEFAULT
    rates = rates_of(problem.model)
    constants = rates.constants(problem)
    first = rates(start, initial, constants)

    distinct, back = np.unique(orders, return_inverse=True)
    back, scale = back.reshape(orders.shape), step**orders
    distances = np.arange(block + LAG, dtype=float)[:, None]
    weights = scale * np.array([rule.weights(distances, distinct) for rule in rules]).take(back, axis=2)
    stepper = (ScalarStepper if floats else ArrayStepper)(problem, weights, constants, first)
    x, g, work = stepper.x, stepper.g, np.empty(stepper.x.shape)

    decay, strength = exponentials(orders, LAG, steps + LAG, KERNEL_ERROR)
    strength = (scale * strength).reshape(len(decay), -1)
    recall = np.concatenate([rule.factor(decay) * np.exp(-decay * (distances[LAG:] + 1)) for rule in rules])
    absorb = np.exp(-decay * distances[block - 1 :: -1]).T.copy()
    fade = np.exp(-decay * block)[:, None]
    memory = np.zeros_like(strength)
    slope = scale * first * rgamma(orders + 1)

    grid = np.empty((len(kept), *initial.shape))
    grid[0] = initial
    low, high, gaps = initial.copy(), initial.copy(), []
    alive = np.asarray(np.isfinite(first).all(axis=0))
    errors = {int(run): stopped(start, UNDEFINED) for run in np.flatnonzero(~alive)}
    edges = np.searchsorted(kept, np.arange(1, steps + block + 1, block)).tolist()
    for done, left, right in zip(range(0, steps, block), edges, edges[1:], strict=False):
        n, count = distances[:block] + (done + 1), min(block, steps - done)
        far = (recall @ (strength * memory)).reshape(len(rules), *x.shape)
        far += initial
        far += np.multiply((n**distinct).take(back, axis=1, out=work, mode="clip"), slope, out=work)
        stepper.advance(start + step * n[:count, 0], far)
        grid[left:right] = x[kept[left:right] - (done + 1)]
        np.minimum(low, x[:count].min(axis=0), out=low)
        np.maximum(high, x[:count].max(axis=0), out=high)
        if problem.method in ("explicit_rectangle", "trapezoid"):  # how far the other rectangle rule is
            gap = weights[0, int(problem.method != "trapezoid")] * np.diff(g[LAG - 1 :], axis=0)
        else:  # what one more correction would change
            gap = np.multiply(weights[0, 0], g[LAG:], out=work)
            gap += stepper.base
            gap -= x
        gap[count:] = 0.0
        gap = gap.reshape(-1, PIECE, *initial.shape)
        norm = np.sqrt(np.einsum("pjsr,pjsr->psr", gap, gap))
        gaps.append(np.hypot.reduce(gap, axis=1) if np.isinf(norm).any() else norm)  # squares can overflow
        if not math.isfinite((high - low).sum()):
            for run in np.flatnonzero(alive & ~np.isfinite(high - low).all(axis=0)):
                reached = done + np.isfinite(x[:count, :, run]).all(axis=1).argmin()
                errors[int(run)], alive[run] = stopped(start + step * reached, _NOT_FINITE), False
            if not alive.any():
                break
        memory *= fade
        memory += absorb @ g[:block].reshape(block, -1)
        g[:LAG] = g[block:]

    # In an unstable run the gaps, added in squares, exceed the whole range of a state.
    peak = np.maximum(high, -low)
    shares = np.concatenate(gaps) / (high - low + 1e-6 * peak + 1e-12 * peak.max(axis=0))
    wild = ((shares**2).cumsum(axis=0) > 1).any(axis=1)
    for run in np.flatnonzero(alive & wild.any(axis=0)):
        errors[int(run)] = stopped(start + step * PIECE * wild[:, run].argmax(), _TOO_LONG)
    return grid, peak, errors


def _interpolate(values: Array, nodes: np.ndarray, position: Array, orders: Array) -> Array:
    """Parabolas in t^a through three values each, which follow the solution's steep start."""
    result, off = values[0], nodes[0] != nodes[2]
    if off.any():
        x0, x1, x2 = values[:, off]
        u0, u1, u2 = nodes[:, off, None, None] ** orders
        u = position[off, None, None] ** orders
        left, right = (x1 - x0) / (u1 - u0), (x2 - x1) / (u2 - u1)
        curve = x0 + (u - u0) * (left + (u - u1) * (right - left) / (u2 - u0))
        line = x1 + (u - u1) * np.where(u < u1, left, right)
        result[off] = np.where((curve < 0) & (values[:, off].min(axis=0) >= 0), line, curve)
    return result


def solve_by_halving(problem: Problem, rtol: float) -> Solution:
    """One run of a named method, with its step halved until the estimated error meets ``rtol``."""
    start, end = float(problem.times[0]), float(problem.times[-1])
    named = dict(zip(structure(problem.model).parameter_names, problem.parameters[0], strict=True))
    shortest = np.diff([start, *switch_times(problem.model, named, start, end), end]).min()
    steps = max(256, math.ceil(4 * (end - start) / shortest))  # no switch falls between two steps unseen
    probes = np.union1d(np.linspace(start, end, 252), start + (end - start) * np.logspace(-6, -3, 7))
    probed = replace(problem, times=np.union1d(probes, problem.times))
    where = np.searchsorted(probed.times, probes)
    last, change, failure = np.full(1, np.nan), np.nan, None
    while steps <= MAX_HALVED:
        solution = solve(probed, (end - start) / steps)
        failure = solution.errors.get(0)
        values = solution.values[0][:, where] * (np.nan if failure else 1.0)
        peak = np.abs(values).max(axis=1, keepdims=True)
        before, change = change, (np.abs(values - last) / (peak + 1e-12 * peak.max() + 1e-300)).max()
        # If the changes go on shrinking by this ratio, they add up to the error that is left.
        ratio = np.minimum(before / change, 2.0)
        if change <= rtol * (ratio - 1) or max(change, before) < 1e-3 * rtol:
            return Solution(solution.values[..., np.searchsorted(probed.times, problem.times)])
        if steps >= 4096 and change * (steps / MAX_HALVED) ** 2 > rtol:
            break  # not even second order would get there
        if failure and steps >= 4096 and problem.method in IMPLICIT:
            break  # stiffness does not stop these, so shorter steps are unlikely to help
        last, steps = values, 2 * steps
    cause = (
        f'"{problem.method}" does not reach rtol = {rtol:g} in {MAX_HALVED:,} equal steps. Raise rtol, give '
        "a step, or leave out method"
    )
    return Solution(np.full((*problem.initial.shape, 1), np.nan), {0: failure or stopped(start, cause)})
