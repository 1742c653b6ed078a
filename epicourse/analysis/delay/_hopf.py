"""Follow an equilibrium along a parameter until a pair of characteristic roots crosses the imaginary axis."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from ..._inputs import Array, by_name, check_known, fractions, name_of, numbers, substitute
from ..._types import Key, Parameters, State
from ...model._kernels import check_determined, conserved, steady
from ...model._model import Model, balanced_equations, check_model
from ...model._structure import structure
from ._linearisation import Linearisation, state_at
from ._roots import MAX_COUNT, spectrum
from ._transforms import Complex

FEWEST_STEPS, MOST_STEPS = 30, 1000


@dataclass(frozen=True)
class HopfPoint:
    """At this ``value`` of the parameter, the equilibrium ``state`` has the roots +-i ``omega``."""

    value: float
    omega: float
    state: dict[str, float]


def hopf_point(
    model: Model, parameters: Parameters | None, *, at: State, vary: Key, between: tuple[float, float]
) -> HopfPoint:
    """The first value of ``vary`` at which a pair of roots +-i omega crosses the imaginary axis.

    The search goes from ``between[0]`` to ``between[1]``, upwards or downwards, and follows the equilibrium
    ``at`` as it moves. ``at`` belongs to the value that ``parameters`` gives to ``vary``, or to
    ``between[0]`` if it gives none. The result has ``value``, ``omega`` and ``state``.

    If no pair crosses, or the equilibrium ends first, a ValueError says so. Steps shorten as a pair nears
    the axis, but one that crosses and returns within a thirtieth of the range could still be missed.

    >>> x, tau = ec.symbols("x tau")
    >>> model = ec.Model.from_equations({x: -ec.lag(x, tau)})
    >>> hopf = ec.hopf_point(model, {}, at={x: 0}, vary=tau, between=(0, 5))
    >>> round(hopf.value, 6), round(hopf.omega, 6)
    (1.570796, 1.0)
    """
    check_model(model)
    name, ends = name_of(vary, "vary"), numbers(between, "between")
    check_known([name], structure(model).parameter_names, "vary", "parameter")
    if ends.shape != (2,) or ends[0] == ends[1]:
        raise ValueError(f"between must be two different numbers, not {between!r:.80}.")
    start, end = ends.tolist()
    values, given = state_at(model, {name: start} | by_name(parameters, "parameters"), at)
    branch = _Branch(model, values, name, given, (start, end))
    length, direction = abs(end - start), np.sign(end - start)
    here, roots, step = start, branch.roots(start), length / MOST_STEPS
    unstable = _unstable(roots)
    while here != end:
        there = end if step >= abs(end - here) else here + direction * step
        try:
            ahead = branch.roots(there)
        except BranchEnded:
            if step < 1e-6 * length:
                raise
            step /= 4  # a Hopf point may still come before the end of the branch
            continue
        if _unstable(ahead) != _unstable(roots):
            index = _unstable(roots) - (_unstable(ahead) < _unstable(roots))  # the first root to cross
            value = brentq(branch.real_part, here, there, args=(index,), xtol=1e-13 * length, rtol=1e-12)
            near = branch.roots(value)
            on_axis = near[(np.abs(near.real) < 1e-6 * near.imag)]
            if on_axis.size:
                state = dict(zip(structure(model).state_names, branch.state(value).tolist(), strict=True))
                return HopfPoint(float(value), float(on_axis[np.abs(on_axis.real).argmin()].imag), state)
            if abs(there - value) > 1e-6 * length:  # a real root crossed; go on from just past it
                there = value + direction * 1e-6 * length
                ahead = branch.roots(there)
        before, after = _margin(roots), _margin(ahead)
        arrival = abs(there - here) * after / (before - after) if after < before < np.inf else np.inf
        step = min(max(1.2 * arrival, length / MOST_STEPS), 3 * step, length / FEWEST_STEPS)
        here, roots = there, ahead
    raise ValueError(
        f"There is no Hopf point for {name} between {start:g} and {end:g}. The number of roots with positive "
        f"real part is {unstable} at the start and {_unstable(roots)} at the end."
    )


def _unstable(roots: Complex) -> int:
    return int((roots.real > 0).sum())


def _margin(roots: Complex) -> float:
    """The distance from the imaginary axis to the nearest complex root."""
    return float(np.abs(roots.real[roots.imag > 0]).min(initial=np.inf))


class BranchEnded(ValueError):
    """The equilibrium ends before any pair of roots has crossed."""


class _Branch:
    """An equilibrium as a function of one parameter."""

    def __init__(
        self, model: Model, values: dict[str, float], name: str, given: Array, ends: tuple[float, float]
    ) -> None:
        self.model, self.values, self.name, self.ends = model, values, name, ends
        system = self.system(values[name])
        for end in ends:
            self.system(end)  # refuses a negative delay at once
        typical = values | {name: float(ends[0] + 0.371 * (ends[1] - ends[0]))}
        exact = fractions(typical)
        equations = [substitute(rate, exact) for rate in balanced_equations(model)]
        check_determined(equations, model.states)
        laws = conserved([steady(rate) for rate in equations])  # a closed population must keep its size
        self.laws = np.array([list(law) for law in laws], dtype=float).reshape(-1, len(given))
        self.known = {values[name]: system.equilibrium(given, self.laws)}
        self.least = 1e-9 * abs(ends[1] - ends[0])

    def system(self, value: float) -> Linearisation:
        return Linearisation(self.model, self.values | {self.name: value})

    def state(self, target: float) -> Array:
        """Newton's method from the nearest known point, in steps too short to jump to another branch."""
        here = min(self.known, key=lambda value: abs(value - target))
        x, step, slope = self.known[here], target - here, np.zeros(self.laws.shape[1])
        while here != target:
            there = target if abs(step) >= abs(target - here) else here + step
            guess = x + slope * (there - here)
            found = self.system(there).settle(guess, self.laws)
            room = 0.2 * np.abs(x) + 1e-4 * (np.abs(x).max() or 1.0)
            if found is None or (np.abs(found - guess) > room).any():
                step /= 2
                if abs(step) < self.least:
                    raise self._ended(here, "ends, as it does at a fold,")
                continue
            emptied = there not in self.ends and ((x > 0) & (found < 1e-8 * x)).any()
            if self.model.flows and (emptied or found.min() < -1e-12 * np.abs(found).max()):
                raise self._ended(there, "ends, as a compartment empties,")
            here, x, slope, step = there, found, (found - x) / (there - here), 2 * step
        self.known[target] = x
        return x

    def roots(self, value: float) -> Complex:
        """All unstable roots and at least one stable one, less those at 0 that conserved sums give."""
        A, terms = self.system(value).matrices(self.state(value))
        count, size = 3, np.abs(np.linalg.eigvals(np.abs(A) + sum(np.abs(B) for B, _ in terms))).max()
        while True:
            roots, _ = spectrum(A, terms, count)
            distinct = np.unique(roots)
            if (distinct.real >= 0).sum() < count:
                return roots[np.abs(roots) > 1e-11 * size]
            if count > MAX_COUNT:
                raise ValueError(f"At {self.name} = {value:g} more than {MAX_COUNT} roots are unstable.")
            count = int((distinct.real >= 0).sum()) + max(2, count // 2)

    def real_part(self, value: float, index: int) -> float:
        """Of the root in the given place from the right, which is continuous in the parameter."""
        roots = self.roots(value)
        return float(roots[index].real) if index < len(roots) else -1e-300

    def _ended(self, value: float, how: str) -> BranchEnded:
        return BranchEnded(f"No Hopf point was found: the equilibrium {how} near {self.name} = {value:.6g}.")
