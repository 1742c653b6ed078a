"""The sliders of a live figure, and every parameter and initial value as a formula in them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from .._inputs import Values, by_name, check_known, expression, names_in, number, substitute

MAX_SLIDERS = 20
MAX_SCENARIOS = 20

Formulas = dict[str, sp.Expr]
Scenarios = Mapping[str, Values] | Sequence[Values]


@dataclass(frozen=True)
class Slider:
    name: str
    label: str
    low: float
    high: float
    value: float
    step: float | None
    log: bool


def formulas(values: Values | None, argument: str) -> Formulas:
    """Single numbers or expressions, by name."""
    named = by_name(values, argument)
    for name, value in named.items():
        if isinstance(value, list | tuple) or np.ndim(value):
            raise ValueError(
                f"{argument}[{name!r}] must be one number or expression. For several runs use scenarios, "
                "and for a rate that changes with time an expression in ec.t."
            )
    return {name: expression(value, f"{argument}[{name!r}]") for name, value in named.items()}


def make_slider(name: str, ends: Any, start: sp.Expr, label: str) -> Slider:
    what = f"sliders[{name!r}]"
    if not isinstance(ends, tuple | list) or len(ends) not in (2, 3):
        raise ValueError(f'{what} must be (low, high), (low, high, step) or (low, high, "log").')
    low, high = number(ends[0], what), number(ends[1], what)
    log = len(ends) == 3 and isinstance(ends[2], str) and ends[2] == "log"
    step = number(ends[2], f'the step of {what}, unless it is "log",') if len(ends) == 3 and not log else None
    if not low < high or (log and low <= 0) or (step is not None and not 0 < step <= high - low):
        raise ValueError(f'{what} needs low < high, a step that fits between them, and for "log" low > 0.')
    if not start.is_number:
        raise ValueError(
            f"{what}: a slider starts at a number, but {name} is {start}. Slide a parameter in that formula."
        )
    if not low <= (value := number(start, what)) <= high:
        raise ValueError(f"{what} runs from {low:g} to {high:g}, and must hold the starting value {value:g}.")
    return Slider(name, label, low, high, value, step, log)


def changes_of(scenarios: Scenarios | None) -> list[tuple[str, Formulas]]:
    """The label of each scenario, which may be empty, and the values that it changes."""
    if scenarios is None:
        return [("", {})]
    if not isinstance(scenarios, Mapping | list | tuple) or not 1 <= len(scenarios) <= MAX_SCENARIOS:
        raise ValueError(
            f"scenarios must hold from 1 to {MAX_SCENARIOS} mappings, as a list or under their labels, "
            'as in {"few": {"I": 1}, "many": {"I": 100}}.'
        )
    pairs = scenarios.items() if isinstance(scenarios, Mapping) else [("", each) for each in scenarios]
    return [(str(label), formulas(each, "scenarios")) for label, each in pairs]


def resolve(values: Formulas, changes: Formulas, sliders: Sequence[str]) -> Formulas:
    """Each value of a scenario in the sliders' symbols alone. A change is written in the unchanged values."""
    check_known([*changes, *names_in(changes.values())], values, "scenarios", "constant parameter or state")
    free = {name: sp.Symbol(f"slider {name}") for name in sliders}  # apart from the value, which may change
    base = settle(values | free)
    return settle(values | free | {name: substitute(change, base) for name, change in changes.items()})


def settle(values: Formulas) -> Formulas:
    """Put the values into one another, until none holds the name of another."""
    for _ in range(len(values) + 1):
        if not (left := sorted(values.keys() & names_in(values.values()))):
            return values
        first = {name: values[name] for name in left if not values.keys() & names_in([values[name]])}
        values = {name: substitute(value, first) for name, value in values.items()}
    raise ValueError(f"parameters: the values of {', '.join(left)} are given in terms of themselves.")
