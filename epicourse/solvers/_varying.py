"""Parameters whose values are expressions, as in ec.t: they are written into the model before it is run."""

from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from .._errors import warn
from .._inputs import Array, Values, by_name, check_known, expression, names_in, substitute
from ..model._codegen import array_function
from ..model._delays import is_delayed, past_terms
from ..model._flow import Flow, as_rate
from ..model._model import Model, check_flow
from ..model._structure import structure
from ..model._symbols import t

TIME_NAMES = {"t", "time", "times", "day", "days", "date", "week", "month", "year"}


def formulas_in(parameters: Values | None, states: Collection[sp.Symbol] = ()) -> dict[str, sp.Expr]:
    """The parameters that are given as expressions, each in terms of parameters that are not."""
    formulas = {}
    for name, value in by_name(parameters, "parameters").items():
        if isinstance(value, sp.Basic) and value.free_symbols:
            formulas[name] = as_rate(value, f"parameters[{name!r}]")
            if any({x.lhs, x.rhs} - {*states} == {t} for x in formulas[name].atoms(sp.Lt, sp.Gt)):
                warn(f"parameters[{name!r}] takes a compartment as a time. For a threshold, use Piecewise.")
        elif isinstance(value, Mapping):
            raise ValueError(f"parameters[{name!r}] is a mapping. For values by time, use ec.schedule on it.")
        elif callable(value) and not isinstance(value, sp.Basic):
            raise ValueError(
                f"parameters[{name!r}] is a Python function. Give an expression in ec.t instead: "
                f"{_spelling(value)}. For steps, use ec.schedule({{0: 0.5, 30: 0.2}})."
            )
    for _ in range(len(formulas) + 1):
        if not (used := formulas.keys() & names_in(formulas.values())):
            return formulas
        formulas = {name: substitute(value, formulas) for name, value in formulas.items()}
    name = min(used)
    raise ValueError(f"parameters[{name!r}] is given in terms of itself. Use a new symbol, such as {name}0.")


def put_in(
    model: Model, parameters: Values | None, expressions: Iterable[Any] = ()
) -> tuple[Model, dict[str, sp.Expr], dict[str, Any]]:
    """The model with those expressions written in, the expressions, and the other parameters.

    The flows keep their order. ``expressions`` are the call's other arguments, which may bring in
    parameters of their own.
    """
    formulas, known = formulas_in(parameters, model.states), structure(model).parameter_names
    if not formulas:
        return model, formulas, by_name(parameters, "parameters")
    rest = {name: x for name, x in by_name(parameters, "parameters").items() if name not in formulas}
    others = names_in([*by_name(parameters, "parameters").values(), *expressions])
    check_known(formulas, dict.fromkeys([*known, *others]), "parameters", "parameter")
    own = tuple((name, value) for name, value in formulas.items() if name in known)
    return (_written_in(model, own) if own else model), formulas, rest


def counterpart(model: Model, new_model: Model, flow: Flow) -> Flow:
    """What a flow of ``model`` has become in the model that put_in made of it."""
    check_flow(model, flow)
    return new_model.flows[model.flows.index(flow)]


def warn_of_series(parameters: Mapping[str, Any], times: Array) -> None:
    """A Series is a batch, as any array is. Warn of one that looks more like values over time.

    A plain index tells nothing. Then several Series are taken as columns of a table of runs, unless they
    are as long as the run.
    """
    series = {name: x.index for name, x in parameters.items() if type(x).__name__ == "Series"}
    for name, index in series.items():
        dated = index.dtype.kind in "mM" or index.inferred_type in ("period", "interval", "date")
        fits = min(abs(len(index) - len(times)), abs(len(index) - np.ptp(times))) <= 1
        plain = index.name is None and index.inferred_type != "string" and (len(series) == 1 or fits)
        if len(index) > 1 and (dated or plain or str(index.name).lower() in TIME_NAMES):
            return warn(
                f"parameters[{name!r}] is a Series, so this is a batch of {len(index)} runs, each with one "
                "constant value. For one run in which it changes with time, give ec.schedule(series), with "
                "start= if the times are dates. If a batch is meant, give series.to_numpy()."
            )


def warn_of_reversal(model: Model, written: Model, values: Mapping[str, Array], times: Array) -> None:
    """Warn if a parameter that changes with time has made a flow run backwards."""
    for flow, own in zip(model.flows, written.flows, strict=True):
        if flow.rate.has(t) and not own.rate.has(t) and not is_delayed(flow.rate):
            with np.errstate(all="ignore"):
                rates = np.atleast_2d(array_function(flow.rate)({**values, t.name: times}))
                backwards = (rates < -1e-9 * np.abs(rates).max()).any(axis=0)
            if backwards.any():
                return warn(
                    f"The flow {own} is negative by t = {times[backwards.argmax()]:g}, and moves people "
                    "backwards. To stop a falling rate at 0, write sympy.Max(rate, 0)."
                )


@lru_cache(maxsize=32)
def _written_in(model: Model, formulas: tuple[tuple[str, sp.Expr], ...]) -> Model:
    timed = {name for name, value in formulas if value.has(t)}
    for term in past_terms(model.equations.values()):
        if held := timed.intersection(names_in(term.args[1:])):
            raise ValueError(
                f"parameters[{min(held)!r}] cannot change with time: it sets the delay in {term}."
            )
    return model.subs(dict(formulas))


def _spelling(function: Any) -> str:
    """What a function of time is as an expression, if it can be called with a symbol."""
    try:
        return str(expression(function(t), "").xreplace({t: sp.Symbol("ec.t")}))
    except Exception:  # any code of the user's
        return "0.3 * (1 + 0.2 * sympy.cos(ec.t)), for example"
