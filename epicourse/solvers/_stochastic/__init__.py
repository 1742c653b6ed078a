"""Exact stochastic runs of a model of flows, and a stochastic start with a deterministic sequel."""

import warnings
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp

from ..._errors import stopped, warn
from ..._inputs import Array, Values, by_name, check_known, check_seed, number, positive_integer
from ..._types import Parameters, State, Times
from ...model._flow import Flow
from ...model._model import COUNTER, Model, check_flow, check_model
from ...model._structure import structure
from .. import _ordinary
from .._problem import MAX_VALUES, Problem, make_problem
from .._run import Run
from .._simulate import _warn_if_negative, incidence
from ._jumps import Swarm, changes
from ._legs import Legs, make_legs
from ._thinning import ThinnedSwarm

MAX_RUNS = 1_000_000
MAX_COUNT = 10**15  # floats hold whole numbers exactly up to 9e15
MAX_EVENTS = 5_000_000  # in one run
MAX_ALL_EVENTS = 2_000_000_000  # in all runs together
FIRST_FORECAST = 8192  # events in one run before the rest are first estimated
GROUP = 2048  # runs that advance together; more would not fit the processor's cache
_TOO_MANY = (
    f"it is on course to pass the limit of {MAX_EVENTS:,} events in one run or {MAX_ALL_EVENTS:,} in all; "
    "ask for fewer runs, a shorter time or a smaller population, or hand large numbers to the equations with "
    "switch_at"
)


def gillespie(
    model: Model,
    parameters: Parameters | None,
    initial: State,
    times: Times,
    *,
    runs: int = 1000,
    seed: int | None = None,
    switch_at: State | None = None,
) -> Run:
    """Exact sample paths of the Markov chain in which each flow moves one person at a time, at its rate.

    The result is a batch: ``run["I"]`` has the shape (runs, times), and ``run.incidence(flow)`` counts
    events. ``initial`` holds whole numbers. A value given as an array has one entry for each run.
    The same ``seed``, ``runs`` and ``times[0]`` give the same paths, whatever the later times
    (provided that the rates change with time only by steps, at the same times in all runs).

    ``switch_at={"I": 100}`` gives a stochastic start with a deterministic sequel: from the moment that a
    compartment named there reaches its count, the run follows the differential equations.

    Rates and parameters may be expressions in ``ec.t``, but may not depend on the past. A step whose
    condition is not linear in t, or a pulse, is found if it lasts 1/30,000 of the run. Smooth change is
    followed exactly, by thinning. A rate that turns negative or infinite, or is positive when its source
    is empty, raises ValueError. A quotient 0/0, as in an extinct population, counts as 0.

    The limits are a million runs, 5,000 steps in time, 5 million events in one run and 2,000 million in
    all. SolverError is raised as soon as the differential equations forecast more events than that.

    >>> parameters = {"beta": 2, "gamma": 1, "N": 1000}
    >>> run = ec.gillespie(ec.catalogue.sir(), parameters, {"S": 999, "I": 1}, [0, 100], seed=1)
    >>> print((run["R"][:, -1] < 100).mean().round(1))  # about 1/R0 of the outbreaks die out early
    0.5
    """
    _check(model, runs, seed)
    problem = _whole(make_problem(model, parameters, initial, times), int(runs))
    legs = structure(problem.model).cached("legs", lambda: make_legs(problem.model))
    levels = _levels(model, switch_at)
    counts = np.zeros((len(model.flows), runs, len(problem.times)))
    switched: dict[int, float] = {}
    firsts = range(0, runs, GROUP)
    with np.errstate(all="ignore"):
        for first, stream in zip(firsts, np.random.SeedSequence(seed).spawn(len(firsts)), strict=True):
            rows = slice(first, first + GROUP)
            found = _follow(problem, legs, rows, stream, levels, counts[:, rows])
            switched |= {first + i: time for i, time in found.items()}
    values = np.moveaxis(np.tensordot(changes(model), counts, 1), 0, 1)
    values += problem.initial[:, :, None]
    sequels = _sequels(problem, switched, values)
    return Run(problem, values, batch=True, incidence=partial(_events, model, counts, sequels), smooth=False)


def _check(model: Model, runs: Any, seed: Any) -> None:
    check_model(model)
    structure(model).require_flows("A stochastic run")
    if structure(model).delayed:
        raise ValueError(
            "model: Gillespie's method needs rates that depend on the present alone, and this model has a "
            "lag or memory. A chain of stages can stand in for the delay."
        )
    positive_integer(runs, "runs", MAX_RUNS)
    check_seed(seed)


def _whole(problem: Problem, runs: int) -> Problem:
    """The problem with a row for each run, and whole people in each compartment."""
    model, given = problem.model, len(problem.initial)
    if problem.batch and given != runs:
        raise ValueError(f"runs is {runs}, but the arrays have {given} entries. Give one for each run.")
    if (size := runs * (len(model.states) + len(model.flows)) * len(problem.times)) > MAX_VALUES:
        raise ValueError(
            f"The result would hold {size:,} numbers (runs x (states + flows) x times), and the limit is "
            f"{MAX_VALUES:,}. Ask for fewer times or runs."
        )
    people = problem.initial.round()
    wrong = ~np.isclose(problem.initial, people, rtol=1e-15, atol=0) | (people > MAX_COUNT)
    for run, i in np.argwhere(wrong)[:1]:
        raise ValueError(
            f"initial[{model.states[i].name!r}] must be a whole number of people, at most {MAX_COUNT:.0e}, "
            f"not {problem.initial[run, i]}."
        )
    copies = runs // given
    return replace(problem, parameters=problem.parameters.repeat(copies, 0), initial=people.repeat(copies, 0))


def _levels(model: Model, switch_at: Values | None) -> dict[int, float]:
    given = by_name(switch_at, "switch_at")
    check_known(given, structure(model).state_names, "switch_at", "state")
    levels = {
        structure(model).state_names.index(name): number(x, f"switch_at[{name!r}]")
        for name, x in given.items()
    }
    if any(level <= 0 for level in levels.values()):
        raise ValueError("switch_at must give positive counts.")
    return levels


def _follow(
    problem: Problem, legs: Legs, rows: slice, stream: Any, levels: dict[int, float], counts: Array
) -> dict[int, float]:
    """Fill in ``counts`` for one group of runs, leg by leg. Those that switch halt; return their times."""
    model, times, parameters = problem.model, problem.times, problem.parameters[rows]
    edges = legs.edges(structure(model).parameter_names, parameters, times[0], times[-1])
    switched: dict[int, float] = {}
    steps, work, forecast = 0, 0, FIRST_FORECAST
    groups, so_far = len(problem.initial) / len(edges), np.zeros(counts.shape[:2])
    for start, stop in pairwise(edges.T):
        runs = np.setdiff1d(np.flatnonzero(start < stop), list(switched))
        if not len(runs):
            break
        first, last = np.searchsorted(times, [start[runs].min(), stop[runs].max()])
        window = slice(first, last + 1)  # its last report shows each run as it is at the end of the leg
        state = problem.initial[rows] + (changes(model) @ so_far).T
        random, stream = np.random.Generator(np.random.SFC64(stream)), stream.spawn(1)[0]
        constants = legs.parameters(parameters, start, stop)
        leg = legs.frozen, constants[runs], state[runs], start[runs], random
        swarm = ThinnedSwarm(*leg, stop[runs]) if legs.smooth else Swarm(*leg)
        swarm.runs, swarm.counts = runs, so_far[:, runs]
        swarm.reported = np.searchsorted(times[window], swarm.clock)
        while (swarm.clock <= (end := stop[swarm.runs])).any():
            if steps >= min(forecast, MAX_EVENTS) or work * groups > MAX_ALL_EVENTS:
                more, forecast = _forecast(swarm, problem, levels, end), 2 * forecast
                if steps + more >= MAX_EVENTS or (work + more * len(end)) * groups > MAX_ALL_EVENTS:
                    raise stopped(swarm.clock.min(), _TOO_MANY)
            tally, clocks = swarm.draw()
            steps, work = steps + len(clocks), work + clocks.size
            if levels or swarm.chain.doubtful or swarm.signed or not swarm.sound:
                switched |= _halt(model, swarm, tally, clocks, levels, end)
            within = np.where(clocks > end, np.inf, clocks) if legs.steps else clocks
            swarm.report(tally, within, times[window], counts[:, :, window])
            swarm.advance(tally, clocks)
        so_far[:, runs] = counts[:, runs, last]
    for run, time in switched.items():
        counts[:, run, times > time] = so_far[:, [run]]
    return switched


def _halt(
    model: Model, swarm: Swarm, tally: Any, clocks: Array, levels: dict[int, float], end: Array
) -> dict[int, float]:
    """End each run at its first switch or fault in a block. One that comes after ``end`` does not matter."""
    path, switched = swarm.path(tally), {}
    faults = swarm.faults(path)
    reached = np.zeros(clocks.shape, dtype=bool)
    for i, level in levels.items():
        reached |= path[i] >= level
    halts = np.logical_or.reduce([reached, *(mask for mask, _, _ in faults)])
    for run in np.flatnonzero(halts.any(axis=0)):
        k = halts[:, run].argmax()
        time = float(clocks[k - 1, run] if k else swarm.clock[run])
        clocks[k:, run] = np.inf
        if time >= end[run]:
            continue
        for mask, j, reason in faults:
            if mask[k, run]:
                where = zip(model.states, path[:, k, run], strict=True)
                raise ValueError(
                    f"model: the flow {model.flows[j]} {reason} at t = {time:.6g}, where "
                    f"{', '.join(f'{x} = {n:.0f}' for x, n in where)}. The rate of an event must be finite, "
                    "not negative, and 0 when its source is empty."
                )
        switched[int(swarm.runs[run])] = time
    return switched


def _forecast(swarm: Swarm, problem: Problem, levels: dict[int, float], end: Array) -> float:
    """The events that the differential equations expect of the slowest run, up to its end or its switch."""
    model, run = swarm.model, (end - swarm.clock).argmax()
    every = Flow(None, COUNTER, sp.Add(*(flow.rate for flow in model.flows)))
    counted = structure(model).cached(
        "events", lambda: Model([*model.flows, every], states=[*model.states, COUNTER])
    )
    parameters, initial = swarm.parameters.T[[run]], np.append(swarm.state[:, run], 0.0)[None]
    span = end[run] - swarm.clock[run]
    for share in 10.0 ** np.arange(-12, 1):  # by stages, so that fast growth is seen before it overflows
        times = np.linspace(0, share * span, 200)
        ahead = replace(problem, model=counted, parameters=parameters, initial=initial, times=times, rtol=0.1)
        with _ordinary.LOCK, warnings.catch_warnings(action="ignore"):
            solution = _ordinary.solve(ahead)
        if solution.errors:
            return np.inf if "blow" in str(solution.errors[0]) and not levels else 0.0
        values = solution.values[0]
        if reached := [(values[i] >= x).argmax() for i, x in levels.items() if values[i].max() >= x]:
            return values[-1, max(min(reached) - 1, 0)]
        if values[-1, -1] > MAX_EVENTS:
            break
    return values[-1, -1]


def _sequels(problem: Problem, switched: dict[int, float], values: Array) -> dict[int, Problem]:
    """Overwrite each halted run in ``values`` with the solution of the equations from where it halted."""
    sequels, errors = {}, {}
    for run, time in sorted(switched.items()):
        later = problem.times > time
        sequels[run] = replace(
            problem,
            parameters=problem.parameters[[run]],
            initial=values[[run], :, -1],
            times=np.append(time, problem.times[later]),
        )
        solution = _ordinary.solve(sequels[run])
        values[run][:, later] = solution.values[0, :, 1:]
        if solution.errors:
            values[run], errors[run] = np.nan, solution.errors[0]
    for run, error in list(errors.items())[:1]:
        warn(
            f"{len(errors)} of {len(values)} runs failed after their switch and are rows of NaN; see "
            f"run.failed. The first is run {run}. {error}"
        )
    if sequels:
        _warn_if_negative(problem, values)
    return sequels


def _events(model: Model, counts: Array, sequels: dict[int, Problem], flow: Flow) -> Array:
    """The events along ``flow`` between successive times, and after a switch the integral of its rate."""
    check_flow(model, flow)
    steps = np.diff(counts[model.flows.index(flow)])
    for run, sequel in sequels.items():
        rest = incidence(sequel, flow)[0]
        steps[run, -len(rest) :] += rest
        if np.isnan(rest).any():
            steps[run] = np.nan
    return steps
