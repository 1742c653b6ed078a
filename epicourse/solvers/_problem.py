"""The checked input that every solver takes, and the answer that it gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from .._errors import SolverError
from .._inputs import (
    Array,
    Values,
    by_name,
    check_complete,
    check_known,
    expression,
    names_in,
    number,
    numbers,
    substitute,
)
from ..model._codegen import array_function
from ..model._delays import past_terms
from ..model._flow import Flow
from ..model._model import Model, check_model, counting
from ..model._structure import structure
from ..model._symbols import t
from ._varying import counterpart, put_in, warn_of_series

MAX_VALUES = 100_000_000  # runs x states x times, which is 0.8 GB
RTOL_RANGE = (1e-13, 0.1)


@dataclass(frozen=True)
class Problem:
    """One or more runs of a model. A single run is a batch of one."""

    model: Model  # with the parameters that are expressions written in
    parameters: Array  # (runs, parameters), in the model's order
    initial: Array  # (runs, states)
    times: Array
    batch: bool
    rtol: float | None
    named: Mapping[str, Array]  # every parameter by name, also those that only history brings in; (runs,)
    history: Mapping[str, sp.Expr]  # in t and the parameters; a state left out is constant
    orders: Array | None  # (runs, states)
    step: float | None
    method: str | None
    corrections: int | None
    written: Model  # as the user gave it

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"written": state["model"]} | state)  # version 0.1.0 pickled no ``written``

    def counting(self, *flows: Flow) -> "Problem":
        """The same runs with further states that add up ``flows``. Their order is 1: each is an integral."""
        zeros = np.zeros((len(self.initial), len(flows)))
        initial = np.hstack([self.initial, zeros])
        orders = None if self.orders is None else np.hstack([self.orders, zeros + 1])
        model = counting(self.model, tuple(counterpart(self.written, self.model, flow) for flow in flows))
        return replace(self, model=model, written=model, initial=initial, orders=orders)


@dataclass
class Solution:
    """Values of shape (runs, states, times), and the error of each run that failed."""

    values: Array
    errors: dict[int, SolverError] = field(default_factory=dict)


def make_problem(
    model: Model,
    parameters: Values | None,
    initial: Values,
    times: Any,
    *,
    history: Values | None = None,
    order: Any = None,
    step: float | None = None,
    rtol: float | None = None,
    method: str | None = None,
    corrections: int | None = None,
) -> Problem:
    """Check the arguments of simulate."""
    check_model(model)
    times = _times(times)
    start = by_name(initial, "initial")
    check_known(start, structure(model).state_names, "initial", "state")
    _check_options(model, history, order, rtol, {"step": step, "method": method, "corrections": corrections})
    past = {name: expression(x, f"history[{name!r}]") for name, x in by_name(history, "history").items()}
    check_known(past, structure(model).state_names, "history", "state")
    _check_formulas(model, past)
    written, extra = model, extra_parameters(model, start, past, order)
    model, formulas, given = put_in(model, parameters, map(sp.Symbol, extra))
    if formulas:
        at_start = {name: value.xreplace({t: sp.Float(times[0])}) for name, value in formulas.items()}
        timed = {name for name, value in formulas.items() if value.has(t)}
        if held := timed.intersection(extra_parameters(model, {}, {}, order)):
            raise ValueError(f"parameters[{min(held)!r}] cannot change with time: it is an order.")
        start, past, order = _with(start, at_start), _with(past, formulas), _with(order, formulas)
        extra = [*extra_parameters(model, start, past, order), *given.keys() & names_in(formulas.values())]
    warn_of_series(given, times)
    values = _parameters(model, given, extra)
    orders = _orders(model, order, values)
    columns = {name: value_of(value, values, f"initial[{name!r}]") for name, value in start.items()}
    runs = _batch_size({**values, **columns, **{f"the order of {name}": a for name, a in orders.items()}})
    size = (runs or 1) * len(structure(model).state_names) * len(times)
    if size > MAX_VALUES:
        raise ValueError(
            f"The result would hold {size:,} numbers (runs x states x times), and the limit is "
            f"{MAX_VALUES:,}. Ask for fewer times, or split the batch."
        )
    for name, column in columns.items():
        if model.flows and column.min() < 0:
            raise ValueError(f"initial[{name!r}] is negative, and a compartment cannot be.")
    if rtol is not None:
        rtol = number(rtol, "rtol")
        if not RTOL_RANGE[0] <= rtol <= RTOL_RANGE[1]:
            raise ValueError(f"rtol must lie between {RTOL_RANGE[0]:g} and {RTOL_RANGE[1]:g}, not {rtol:g}.")
    return Problem(
        model,
        _table(values, structure(model).parameter_names, runs or 1),
        _table(columns, structure(model).state_names, runs or 1),
        times,
        runs is not None,
        rtol,
        {name: np.full(runs or 1, value) for name, value in values.items()},
        past,
        None if order is None else _table(orders, structure(model).state_names, runs or 1),
        None if step is None else number(step, "step"),
        method,
        corrections,
        written,
    )


def _with(value: Any, formulas: Mapping[str, sp.Expr]) -> Any:
    """An argument, or each value of a mapping, with expressions in place of some parameters."""
    if isinstance(value, Mapping):
        return {key: _with(part, formulas) for key, part in value.items()}
    return substitute(value, formulas) if isinstance(value, sp.Expr) else value


def extra_parameters(model: Model, initial: Values, history: Values | None, order: Any) -> list[str]:
    """The names of the parameters that the arguments of a run use, which may be new to the model."""
    names: list[str] = []
    for argument, values in (("initial", initial), ("history", history or {}), ("order", order)):
        used = names_in([x for _, x in values.items()] if hasattr(values, "items") else [values])
        for name in used:
            if name in structure(model).state_names or (name == "t" and argument != "history"):
                raise ValueError(f"{argument} may depend on parameters, and {name!r} is not one.")
        names += [name for name in used if name != "t"]
    return names


def _check_options(model: Model, history: Any, order: Any, rtol: Any, fractional: dict[str, Any]) -> None:
    if structure(model).delayed and order is not None:
        raise ValueError(
            "order: a model with delays cannot also have a fractional order; no solver does both."
        )
    if history and not structure(model).delayed:
        raise ValueError("history: this model has no lag or memory, so its past plays no part.")
    for name, value in fractional.items():
        if value is not None and order is None:
            raise ValueError(f"{name} belongs to the fractional solver, and needs order. Otherwise use rtol.")
    if fractional["step"] is not None:
        if rtol is not None:
            raise ValueError("Give step or rtol, not both: a fixed step has no error control.")
        if number(fractional["step"], "step") <= 0:
            raise ValueError("step must be positive.")


def _check_formulas(model: Model, history: Mapping[str, sp.Expr]) -> None:
    """An unspecified function such as g(s) serves for algebra, but a run needs its values."""
    unspecified = structure(model).delayed and structure(model).cached(
        "unspecified kernels",
        lambda: [term for term in past_terms(model.equations.values()) if term.has(AppliedUndef)],
    )
    if unspecified:
        raise ValueError(
            f"The kernel of {unspecified[0]} has no formula, and a run needs one. Build the model with a "
            "formula for the kernel, as in ec.memory(I, 1 / r, (s, 0, r))."
        )
    for name, value in history.items():
        _check_formula(value, f"history[{name!r}]")


def _check_formula(value: sp.Expr, what: str) -> sp.Expr:
    if unknown := value.atoms(AppliedUndef):
        raise ValueError(f"{what} holds {unknown.pop()}, which has no formula, and a run needs one.")
    return value


def _orders(model: Model, order: Any, parameters: Mapping[str, Array]) -> dict[str, Array]:
    if order is None:
        return {}
    if isinstance(order, Mapping):
        given = by_name(order, "order")
        check_known(given, structure(model).state_names, "order", "state")
    else:
        given = dict.fromkeys(structure(model).state_names, order)
    orders = {
        name: value_of(given.get(name, 1.0), parameters, "order") for name in structure(model).state_names
    }
    for name, value in orders.items():
        if value.min() <= 0 or value.max() > 1:
            bad = value.min() if value.min() <= 0 else value.max()
            raise ValueError(f"order must lie in (0, 1], but that of {name} is {bad:g}.")
    return orders


def value_of(value: Any, parameters: Mapping[str, Array], what: str) -> Array:
    """A number, a 1-D array or an expression in the parameters, as numbers."""
    if isinstance(value, sp.Basic):
        with np.errstate(all="ignore"):
            value = array_function(_check_formula(expression(value, what), what))(parameters)
    array = numbers(value, what)
    if array.ndim > 1 or array.size == 0:
        raise ValueError(f"{what} must be a number or a non-empty 1-D array, not of shape {array.shape}.")
    return array


def _times(times: Any) -> Array:
    if (len(times) if isinstance(times, range) else getattr(times, "size", 0)) > MAX_VALUES:
        raise ValueError(f"times may hold at most {MAX_VALUES:,} values.")
    array = numbers(times, "times")
    if array.ndim != 1 or len(array) < 2:
        raise ValueError("times must list at least two times, as np.linspace(0, 100, 201) does.")
    if not (array[1:] > array[:-1]).all():
        raise ValueError("times must be strictly increasing.")
    return array


def _parameters(model: Model, parameters: Values | None, extra: list[str]) -> dict[str, Array]:
    """The model's parameters, and the ``extra`` ones that other arguments bring in."""
    given = by_name(parameters, "parameters")
    needed = dict.fromkeys([*structure(model).parameter_names, *extra])
    check_known(given, needed, "parameters", "parameter")
    check_complete(given, needed, "parameters")
    what = {name: f"parameters[{name!r}]" for name in given}
    return {name: value_of(numbers(value, what[name]), {}, what[name]) for name, value in given.items()}


def _batch_size(values: Mapping[str, Array]) -> int | None:
    lengths = {name: len(value) for name, value in values.items() if value.ndim}
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise ValueError(f"The arrays of a batch must have one length, but {found}.")
    return next(iter(lengths.values()), None)


def _table(values: Mapping[str, Array], names: tuple[str, ...], runs: int) -> Array:
    table = np.zeros((runs, len(names)))
    for i, name in enumerate(names):
        table[:, i] = values.get(name, 0.0)
    return table
