"""Values as JSON, and back. A value is a number, a string, None, or a list that starts with its kind.

What is read may have been written by a cheat, so each kind is made by a fixed constructor. A library is
imported only when a value of one of its kinds turns up.
"""

import base64
import collections
import dataclasses
import datetime
import random
import re
import sys
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from importlib import import_module
from typing import Any

import epicourse as ec

Kinds = dict[str, Any]

MAX_ARRAY = 40_000_000  # bytes

SEQUENCES: Kinds = {kind.__name__: kind for kind in (list, tuple, set, frozenset, collections.deque)}
MAPPINGS: Kinds = {kind.__name__: kind for kind in (collections.Counter, collections.OrderedDict, dict)}
TIMES: Kinds = {kind.__name__: kind for kind in (datetime.datetime, datetime.date, datetime.time)}
GENERATORS = ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")
RECORDS = re.compile(r"epicourse\.(model|solvers)(\.\w+)+")  # whose dataclasses, such as Flow, are data


def _library(value: Any) -> set[str]:
    """The packages that define a value's class and its bases."""
    return {str(kind.__module__).partition(".")[0] for kind in type(value).__mro__}


def _numpy_parts(value: Any) -> list[Any] | None:
    import numpy as np

    if isinstance(value, np.random.Generator):
        return ["generator", value.bit_generator.state]
    if not isinstance(value, np.ndarray | np.generic) or value.dtype.kind not in "biufcmMSUO":
        return None
    array = np.asarray(value)
    if array.nbytes > MAX_ARRAY:
        raise OverflowError(f"An array is over the limit of {MAX_ARRAY:,} bytes.")
    form = "scalar" if isinstance(value, np.generic) else "matrix" if isinstance(value, np.matrix) else ""
    if array.dtype.kind == "O":
        return ["array", form, "O", array.shape, array.ravel().tolist()]
    return ["array", form, array.dtype.str, array.shape, array.tobytes()]


def _array(form: str, kind: str, shape: tuple[int, ...], content: Any) -> Any:
    import numpy as np

    if kind == "O":
        array = np.fromiter(content, object, len(content))
    elif re.fullmatch(r"[<>|][biufcmMSU]\d+(\[\w+\])?", kind):
        array = np.frombuffer(content, kind).copy()
    else:
        raise ValueError(f"{kind!r} is no type of array.")
    array = array.reshape(shape)
    return array[()] if form == "scalar" else array.view(np.matrix) if form == "matrix" else array


def _library_parts(value: Any, libraries: set[str]) -> list[Any] | None:
    if "numpy" in libraries:
        return _numpy_parts(value)
    if "pandas" in libraries:
        from ._tables import parts

        return (found := parts(value)) and ["pandas", found]
    if "sympy" in libraries and not isinstance(value, type):
        import sympy as sp

        if isinstance(value, sp.MatrixBase):
            return ["matrix", *value.shape, list(value), isinstance(value, sp.Basic)]
        if isinstance(value, sp.NDimArray):
            return ["tensor", value.tolist()]
    if "mpmath" in libraries and hasattr(value, "_mpf_"):
        return ["mpf", tuple(map(int, value._mpf_))]
    if "mpmath" in libraries and hasattr(value, "_mpc_"):
        return ["mpc", value.real, value.imag]
    if "scipy" in libraries and isinstance(value, dict):
        return ["result", dict(value)]
    if "epicourse" in libraries:
        if isinstance(value, ec.Model):
            return ["model", list(value.flows), value.equations, value.meanings]
        if dataclasses.is_dataclass(value) and RECORDS.fullmatch(type(value).__module__):
            fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
            return ["record", type(value).__module__, type(value).__name__, fields]
        if isinstance(value, ec.Lyapunov):
            return ["lyapunov", value.model, value.functional]
    return None


def _parts(value: Any) -> list[Any] | None:
    """The name of a kind and the values that make it up, or None for what is not data."""
    if (libraries := _library(value)) != {"builtins"} and (found := _library_parts(value, libraries)):
        return found
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return ["named", type(value).__name__, tuple(value._fields), tuple(value)]
    for name, kind in SEQUENCES.items():
        if isinstance(value, kind):
            return [name, *value]
    for name, kind in MAPPINGS.items():
        if isinstance(value, kind):
            return [name, *(part for pair in value.items() for part in pair)]
    match value:
        case complex():
            return ["complex", value.real, value.imag]
        case Fraction():
            return ["fraction", value.numerator, value.denominator]
        case Decimal():
            return ["decimal", str(value)]
        case range() | slice():
            return [type(value).__name__, value.start, value.stop, value.step]
        case datetime.date() | datetime.time():
            name = next(name for name, kind in TIMES.items() if isinstance(value, kind))
            return [name, value.isoformat(), getattr(value, "fold", 0)]
        case datetime.timedelta():
            return ["timedelta", value.days, value.seconds, value.microseconds]
        case random.Random() if type(value) is random.Random:
            return ["random", value.getstate()]
    return None


def _library_whole(description: list[Any]) -> Any:
    match description:
        case ["array", str(form), str(kind), tuple(shape), bytes(content) | list(content)]:
            return _array(form, kind, shape, content)
        case ["generator", {"bit_generator": str(name)} as state] if name in GENERATORS:
            numbers = import_module("numpy.random")
            generator = numbers.Generator(getattr(numbers, name)())
            generator.bit_generator.state = state
            return generator
        case ["pandas", list(parts)]:
            from ._tables import whole

            return whole(parts)
        case ["matrix", int(rows), int(columns), list(entries), bool(frozen)]:
            sp = import_module("sympy")
            entries = [sp.sympify(entry, strict=True) for entry in entries]
            return (sp.ImmutableMatrix if frozen else sp.Matrix)(rows, columns, entries)
        case ["tensor", entries]:
            return import_module("sympy").Array(entries)
        case ["mpf", (int(), int(), int(), int()) as digits]:
            return import_module("mpmath").mp.make_mpf(digits)
        case ["mpc", real, imaginary]:
            return import_module("mpmath").mp.make_mpc((real._mpf_, imaginary._mpf_))
        case ["result", dict(entries)]:
            return import_module("scipy.optimize").OptimizeResult(entries)
        case ["model", list(flows), dict(equations), dict(meanings)]:
            if flows:
                return ec.Model(flows, states=list(equations), meanings=meanings)
            return ec.Model.from_equations(equations, meanings=meanings)
        case ["lyapunov", model, functional]:
            return ec.Lyapunov(model, functional)
        case ["record", str(module), str(name), dict(fields)] if RECORDS.fullmatch(module):
            record = vars(import_module(module)).get(name)
            if isinstance(record, type) and dataclasses.is_dataclass(record) and record.__module__ == module:
                return record(**fields)
    raise ValueError("This is no kind of value.")


def _whole(description: list[Any]) -> Any:
    match description:
        case [str(kind), *items] if kind in SEQUENCES:
            return SEQUENCES[kind](items)
        case [str(kind), *items] if kind in MAPPINGS:
            return MAPPINGS[kind](dict(zip(items[::2], items[1::2], strict=True)))
        case [str(kind), str(text), int(fold)] if kind in TIMES:
            moment = TIMES[kind].fromisoformat(text)
            return moment.replace(fold=fold) if fold else moment
        case ["named", str(name), tuple(fields), tuple(items)]:  # which refuses all but plain names
            return collections.namedtuple(name, fields, rename=True)(*items)
        case ["complex", float(real), float(imaginary)]:
            return complex(real, imaginary)
        case ["fraction", int(numerator), int(denominator)]:
            return Fraction(numerator, denominator)
        case ["decimal", str(text)]:
            return Decimal(text)
        case ["range" | "slice" as kind, start, stop, step]:
            return range(start, stop, step) if kind == "range" else slice(start, stop, step)
        case ["timedelta", int(days), int(seconds), int(microseconds)]:
            return datetime.timedelta(days, seconds, microseconds)
        case ["random", tuple(state)]:
            (numbers := random.Random()).setstate(state)
            return numbers
    return _library_whole(description)


def encode(value: Any, refer: Callable[[Any], Any]) -> Any:
    """A value as JSON. `refer` describes whatever in it is not data, such as a function."""
    if value is None or type(value) in (bool, float, str):
        return value
    if type(value) is int:
        return value if abs(value) < 2**63 else ["integer", hex(value)]
    if type(value) is bytes:
        return ["bytes", base64.b64encode(value).decode()]
    if parts := _parts(value):
        return [parts[0], *(encode(part, refer) for part in parts[1:])]
    if "sympy" in _library(value) and isinstance(value, sys.modules["sympy"].Basic):
        from ._formulas import flatten

        return ["formula", flatten(value)]
    for kind in (int, float, str):
        if isinstance(value, kind):
            return encode(kind.__str__(value) if kind is str else kind(value), refer)
    return ["reference", refer(value)]


def decode(data: Any, follow: Callable[[Any], Any]) -> Any:
    """The value that `encode` wrote. `follow` makes a stand-in from what `refer` gave."""
    match data:
        case None | bool() | int() | float() | str():
            return data
        case ["integer", str(digits)]:
            return int(digits, 16)
        case ["bytes", str(text)]:
            return base64.b64decode(text)
        case ["formula", list(nodes)]:
            from ._formulas import rebuild

            return rebuild(nodes)
        case ["reference", description]:
            return follow(description)
        case [str(kind), *parts]:
            return _whole([kind, *(decode(part, follow) for part in parts)])
    raise ValueError("This is no kind of value.")


def update(old: Any, new: Any) -> None:
    """Change a value in place, as a function in the other process changed its copy."""
    if type(old) is not type(new):
        return
    if isinstance(old, dict | set):
        old.clear()
        old.update(new)
    elif isinstance(old, random.Random):
        old.setstate(new.getstate())
    elif hasattr(old, "bit_generator"):
        old.bit_generator.state = new.bit_generator.state
    elif isinstance(old, list):
        old[:] = new
    elif type(old).__name__ == "ndarray":
        old[...] = new


def may_change(value: Any) -> bool:
    """Whether `update` has anything to do for a value of this kind."""
    return isinstance(value, list | dict | set | random.Random) or type(value).__name__ in (
        "ndarray",
        "Generator",
    )
