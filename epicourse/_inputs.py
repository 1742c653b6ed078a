"""Checks that all public calls share. Each error names the argument and the rule."""

import difflib
import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

Array = NDArray[np.float64]
Values = Mapping[Any, Any]  # keyed by symbols or by their names


def name_of(key: object, argument: str) -> str:
    """The name of a symbol, given as the symbol or as a string."""
    if isinstance(key, str):
        return key
    if isinstance(key, sp.Symbol):
        return str(key.name)
    raise ValueError(f"{argument}: expected a symbol or its name, not {key!r}. Make symbols with ec.symbols.")


def by_name(values: Values | None, argument: str) -> dict[str, Any]:
    """A mapping with its keys turned into names."""
    if values is None:
        return {}
    if not hasattr(values, "items"):
        raise ValueError(f"{argument} must be a mapping from names to values, not a {type(values).__name__}.")
    named: dict[str, Any] = {}
    for key, value in values.items():
        name = name_of(key, argument)
        if name in named:
            raise ValueError(f"{argument} gives {name!r} twice.")
        named[name] = value
    return named


def check_known(names: Iterable[str], known: Collection[str], argument: str, kind: str) -> None:
    """Refuse a name that is not among ``known``, and suggest the nearest."""
    for name in names:
        if name not in known:
            folded = {option.lower(): option for option in known}
            close = difflib.get_close_matches(name.lower(), folded, n=1)
            hint = f" Did you mean {folded[close[0]]!r}?" if close else ""
            choices = ", ".join(known) or "none"
            raise ValueError(f"{argument}: there is no {kind} {name!r}.{hint} The choices are: {choices}.")


def check_complete(names: Collection[str], needed: Iterable[str], argument: str) -> None:
    """Refuse a mapping that lacks one of the ``needed`` names."""
    if missing := [name for name in needed if name not in names]:
        raise ValueError(f"{argument}: a value is missing for {', '.join(map(repr, missing))}.")


def numbers(value: Any, what: str) -> Array:
    """Finite real numbers, as an array of any shape."""
    try:
        raw = np.asarray(value)
        if raw.dtype.kind not in "biufO" or value is None:
            raise TypeError
        array = raw.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{what} must be real and numeric, not {value!r:.80}.") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{what} must be finite, not NaN or infinite.")
    return array


def number(value: Any, what: str) -> float:
    """One finite real number."""
    if isinstance(value, float) and math.isfinite(value):
        return float(value)
    array = numbers(value, what)
    if array.ndim:
        raise ValueError(f"{what} must be a single number, not an array.")
    return float(array)


def positive_integer(value: Any, what: str, most: int) -> int:
    """An integer from 1 to ``most``."""
    if not _is_integer(value) or not 1 <= value <= most:
        raise ValueError(f"{what} must be an integer from 1 to {most:,}, not {value!r}.")
    return int(value)


def check_seed(seed: Any) -> None:
    if seed is not None and (not _is_integer(seed) or seed < 0):
        raise ValueError(f"seed must be a non-negative integer or None, not {seed!r}.")


def _is_integer(value: Any) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def expression(value: Any, what: str) -> sp.Expr:
    """A real SymPy expression. Strings are refused, because SymPy would run them as code."""
    if not isinstance(value, sp.Basic):
        if isinstance(value, str):
            raise ValueError(f"{what} must be a number or a SymPy expression, not the text {value!r:.80}.")
        return sp.Integer(value) if isinstance(value, int | np.integer) else sp.Float(number(value, what))
    if not isinstance(value, sp.Expr) or value.is_Matrix:
        raise ValueError(f"{what} must be a number or a SymPy expression, not {value}.")
    if value.has(sp.I):
        raise ValueError(f"{what} holds SymPy's imaginary unit I. Make the symbol I with ec.symbols.")
    if value.has(sp.nan, sp.zoo) or (value.is_number and value.is_infinite):
        raise ValueError(f"{what} must be finite, not NaN or infinite.")
    return value


def names_in(values: Iterable[Any]) -> list[str]:
    """The names of the symbols in those values that are SymPy expressions or matrices, sorted."""
    return sorted({s.name for value in values for s in getattr(value, "free_symbols", ())})


def fraction(value: Any) -> sp.Rational:
    """A float as the decimal that it is written as: 0.1 is 1/10, so that what should cancel does."""
    return sp.Rational(repr(float(value)))


def fractions(values: Values) -> dict[Any, sp.Rational]:
    return {key: fraction(value) for key, value in values.items()}


def substitute(target: Any, values: Mapping[str, Any]) -> Any:
    """Replace the symbols of an expression or matrix by name, all at once."""
    rules = {s: sp.S(values[s.name]) for s in target.free_symbols if s.name in values}
    for power in target.atoms(sp.Pow):
        if power.exp.free_symbols:
            exponent = substitute(power.exp, values)
            if exponent.is_Rational and exponent.q > 1000:  # SymPy may never finish so high an exact root
                near = substitute(power.base, values) ** sp.Float(exponent, 20)
                rules[power] = sp.Rational(near) if near.is_Float else near  # equal terms still cancel
    return target.xreplace(rules)


def scalars(parameters: Values | None, known: Collection[str]) -> dict[str, float]:
    """Parameters as single numbers, each of them among ``known``."""
    given = by_name(parameters, "parameters")
    check_known(given, known, "parameters", "parameter")
    for name, value in given.items():
        if isinstance(value, sp.Basic) and value.free_symbols:
            raise ValueError(
                f"parameters[{name!r}] must be real and numeric here. Write a formula into the model with "
                "model.subs; if it changes with time, use ec.simulate."
            )
    return {name: number(value, f"parameters[{name!r}]") for name, value in given.items()}


def evaluate(matrix: sp.Matrix, values: Mapping[str, float], what: str) -> Array:
    """A SymPy matrix as an array, with numbers for all its symbols."""
    check_complete(values, names_in([matrix]), "parameters")
    entries = substitute(matrix, values).evalf()
    if not all(entry.is_real for entry in entries):
        raise ValueError(f"{what} is not finite and real for these parameters.")
    return np.array(entries.tolist(), dtype=float).reshape(matrix.shape)
