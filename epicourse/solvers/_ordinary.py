"""Ordinary equations, by SciPy's LSODA, which changes method by itself when a system turns stiff.

An epidemic can grow back from one case in ten million, or from a far deeper trough, and the timing of the
next wave depends on the relative error there. So a state that cannot cross zero has its error controlled
relative to its own size all the way down to FLOOR, and below FLOOR it counts as zero.
"""

import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp
from scipy.integrate import ODEintWarning, odeint, solve_ivp

from .._errors import SolverError, stopped, warn
from .._inputs import Array
from ..model._codegen import define, scalar_code
from ..model._model import Model
from ..model._structure import structure
from ..model._symbols import t
from ._problem import Problem, Solution
from ._sliding import Stuck, is_sliding, sliding, stuck_at, thresholds
from ._switches import switch_times

DEFAULT_RTOL = 1e-6
LOCAL = 1e-3  # the error allowed in one step, as a share of the error wanted in the result
FLOOR = 1e-200
MAX_EVALUATIONS = 2_000_000  # between two switches
WATCHED = 2_500  # evaluations between two looks at the run's progress
MIN_STEPS = 500  # for rates that depend on time, where a quiet start says nothing of what comes later

LOCK = threading.RLock()  # odeint reports failure by a warning, and catching warnings is not thread-safe

# Time runs from 0 on each leg, so that the first steps can be far smaller than the rounding error of t.
_TEMPLATE = """
def bind(parameters, start, low, high, floors, watch):
    [{parameters}] = parameters
    [{floors}] = floors
    calls, reached = 0, 0.0
    def rates(y, s):
        nonlocal calls, reached
        calls += 1
        reached = s
        if not calls % {watched}:
            watch(calls, s, y)
        [{states}] = y.tolist()
        {statements}
        return [{rates}]
    return rates, lambda: start + reached
"""


@dataclass(frozen=True)
class _System:
    bind: Callable[..., Any]
    one_signed: Any  # for each state, whether its losses vanish with it
    timed: bool


def solve(problem: Problem) -> Solution:
    """Solve each run by itself, so that no run affects another."""
    model = problem.model
    tolerance = max((problem.rtol or DEFAULT_RTOL) * LOCAL, 5e-14)
    solution = Solution(np.full((*problem.initial.shape, len(problem.times)), np.nan))
    with LOCK, warnings.catch_warnings():
        warnings.simplefilter("error", ODEintWarning)
        for i, (parameters, initial) in enumerate(zip(problem.parameters, problem.initial, strict=True)):
            named = dict(zip(structure(model).parameter_names, parameters.tolist(), strict=True))
            try:
                solution.values[i] = _run(model, named, initial, problem.times, tolerance)
            except SolverError as error:
                solution.errors[i] = error
    return solution


def _compile(model: Model) -> _System:
    names = {state: f"x{i}" for i, state in enumerate(model.states)}
    parameters = {symbol: f"p{i}" for i, symbol in enumerate(model.parameters)}
    equations = list(model.equations.values())
    statements, rates = scalar_code(equations, {**names, **parameters, t: "t"})
    one_signed = [bool(_one_signed(model, state)) for state in model.states]
    guards = [f"if x{i} < floor{i}: x{i} = 0.0" for i, guarded in enumerate(one_signed) if guarded]
    timed = t.name in structure(model).symbols
    if timed:  # at a switch, take the rate from inside the leg
        guards.append("t = min(max(start + s, low), high)")
    source = _TEMPLATE.format(
        parameters=", ".join(parameters.values()),
        floors=", ".join(f"floor{i}" for i in range(len(names))),
        states=", ".join(names.values()),
        statements="\n        ".join(guards + statements),
        rates=", ".join(rates),
        watched=WATCHED,
    )
    return _System(define(source, "bind"), np.array(one_signed), timed)


def _one_signed(model: Model, state: sp.Symbol) -> bool:
    """Whether the state's losses vanish with it, so that it could stay positive however small it gets."""

    def when_empty(x: sp.Symbol, rate: sp.Expr) -> sp.Expr:
        return rate.xreplace({s: sp.S.Zero if s == x else sp.Dummy(positive=True) for s in rate.free_symbols})

    def proportional(rate: sp.Expr) -> bool:  # the usual case, and far quicker to tell
        poles = (x.base.xreplace({state: sp.S.Zero}) for x in rate.atoms(sp.Pow) if not x.exp.is_positive)
        return state in sp.Mul.make_args(rate) and 0 not in poles

    def compartmental() -> bool:
        return all(when_empty(x, rate).is_nonnegative for x, rate in model.equations.items())

    if model.flows:
        losses = [flow.rate for flow in model.flows if flow.source == state]
        return all(proportional(loss) or when_empty(state, loss).is_zero for loss in losses)
    return when_empty(state, model.equations[state]).is_zero or structure(model).cached(
        "compartmental", compartmental
    )


def _run(model: Model, named: dict[str, float], initial: Array, times: Array, tolerance: float) -> Array:
    """One run, leg by leg between the switches."""
    first, last = float(times[0]), float(times[-1])
    system = structure(model).cached("ordinary", lambda: _compile(model))
    parameters = [named[name] for name in structure(model).parameter_names]
    edges = [first, *(switch_times(model, named, first, last) if system.timed else []), last]
    longest = (last - first) / MIN_STEPS if system.timed or is_sliding(model) else 0.0
    values = np.empty((len(initial), len(times)))
    values[:, 0] = state = initial
    for start, end in pairwise(edges):
        inside = slice(*np.searchsorted(times, [start, end], side="right"))
        offsets = np.concatenate([[0.0], times[inside] - start, [end - start]])
        try:
            leg = _leg(model, system, parameters, state, start, offsets, tolerance, longest)
        except Stuck as stuck:
            return _run(sliding(model, stuck, 100 / (last - first)), named, initial, times, tolerance)
        values[:, inside], state = leg[1:-1].T, leg[-1]
    return values


def _leg(
    model: Model,
    system: _System,
    parameters: list[float],
    state: Array,
    start: float,
    offsets: Array,
    tolerance: float,
    longest: float,
) -> Array:
    """The solution at ``start + offsets``, one row for each."""
    span = float(offsets[-1])
    margin = 1e-12 * max(abs(start), abs(start + span))
    sizes = np.abs(state)
    smallest = min((size for size in sizes.tolist() if size > FLOOR), default=1e-6)
    atol = 1e-3 * tolerance * np.where(sizes > FLOOR, sizes, min(smallest, 1.0))
    guarded = system.one_signed & (state >= 0)
    if not model.flows and min([*parameters, *state, start]) < 0:  # _one_signed took all these as positive
        guarded = guarded & False

    looked = 0.0

    def watch(calls: int, offset: float, now: Array) -> None:
        nonlocal looked
        if calls > MAX_EVALUATIONS:
            raise TimeoutError
        scale = max(*sizes, *np.abs(now))
        stuck = stuck_at(model, parameters, start + offset, now, scale, 1e3 * tolerance)
        if stuck and abs(offset - looked) < 0.01 * span:
            raise stuck
        looked = offset

    def bind(guarded: Any) -> Any:
        floors = np.where(guarded, FLOOR, -np.inf).tolist()
        return system.bind(parameters, start, start + margin, start + span - margin, floors, watch)

    def attempt(guarded: Any, atol: Array) -> Array:
        rates, reached = bind(guarded)
        try:
            rows = _integrate(model, rates, state, offsets, {"rtol": tolerance, "atol": atol}, longest)
        except (ArithmeticError, ValueError, TimeoutError, ODEintWarning) as error:
            raise stopped(reached(), _cause(error)) from None
        if not np.isfinite(rows).all():
            raise stopped(
                start + offsets[np.isfinite(rows).all(axis=1).argmin() - 1], _cause(OverflowError())
            )
        return rows

    try:
        rows = attempt(guarded, np.where(guarded & (state > 0), FLOOR, atol))
    except SolverError:  # a state that reaches zero in finite time cannot be followed in relative terms
        rows = attempt(guarded, atol)
    rounding = 1e3 * np.maximum(atol, tolerance * np.abs(rows).max(axis=0))
    if (guarded & (rows.min(axis=0) < -rounding)).any():  # an inflow is negative
        guarded = guarded & False
        rows = attempt(guarded, atol)
    low = rows < FLOOR
    rows[low & (guarded | (bool(model.flows) & (rows > -rounding)))] = 0.0
    if (lost := guarded & low[-1] & ~low.all(axis=0)).any():
        _warn_if_growing(model, bind(guarded)[0], rows[-1], span, lost)
    return rows


def _integrate(
    model: Model,
    rates: Callable[..., Any],
    state: Array,
    offsets: Array,
    errors: dict[str, Any],
    longest: float,
) -> Array:
    span = offsets[-1]
    if not is_sliding(model):
        try:  # with the first step and the end fixed, the steps do not depend on the output times
            options = {"tcrit": [span], "h0": 1e-9 * span, "hmax": longest, "mxstep": MAX_EVALUATIONS}
            return odeint(rates, state, offsets, **options, **errors)
        except ODEintWarning:  # LSODA shortens a step ten times at most, which may not cross a jump
            if not thresholds(model):
                raise
    options = {"first_step": 1e-9 * span, "max_step": longest or np.inf, "dense_output": True}
    with np.errstate(all="ignore"):
        result = solve_ivp(lambda s, y: rates(y, s), (0, span), state, **options, **errors)
    if not result.success:
        raise OverflowError
    return result.sol(offsets).T


def _warn_if_growing(model: Model, rates: Callable[..., Any], state: Array, time: float, lost: Any) -> None:
    """Warn if states that fell below FLOOR would grow again from any trace."""
    trace = 1e-100
    try:
        rest = np.array(rates(state, time))
        columns = [
            (np.array(rates(state + trace * e, time)) - rest) / trace for e in np.eye(len(state))[lost]
        ]
    except (ArithmeticError, ValueError):
        return
    if np.linalg.eigvals(np.nan_to_num(columns)[:, lost]).real.max() > 0:
        names = ", ".join(np.array(structure(model).state_names)[lost])
        warn(
            f"{names} fell below {FLOOR:g} and counted as zero from then on. The exact solution would in "
            "time grow back from that trace; a real population would need a new introduction."
        )


def _cause(error: Exception) -> str:
    if isinstance(error, ZeroDivisionError):
        return "a rate divides by zero; look for an empty population or a parameter that is 0"
    if isinstance(error, ValueError):
        return "a rate is undefined; look for the root or logarithm of a negative number"
    if isinstance(error, TimeoutError):
        return (
            f"it took more than {MAX_EVALUATIONS:,} evaluations; the solution may blow up, chatter across a "
            "switch, or oscillate too often for so long a run"
        )
    return "the solution or its rate seems to grow without bound (blow-up)"
