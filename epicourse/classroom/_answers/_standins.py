"""Stand-ins for what is not data: a function, a run, a figure, an object of the student's own class.

A stand-in passes on calls, attributes and indexing. It passes on no comparison or arithmetic, because the
other operand would be the expected value.
"""

import contextlib
import inspect
import sys
import types
from collections.abc import Callable, Mapping
from typing import Any

PROTOCOLS = ("call", "len", "iter", "next", "getitem", "instancecheck")
DESCRIPTIVE = ("__name__", "__qualname__", "__doc__", "__dict__", "__code__", "__defaults__")
DATA = ("builtins", "sympy", "numpy", "pandas")  # an object of these would have come as data
KINDS = {"function": types.FunctionType, "generator": types.GeneratorType, "type": type}


def ancestry(kind: type) -> list[list[str]]:
    return [[str(base.__module__), base.__name__] for base in kind.__mro__]


def _known(module: str, name: str, namespace: Mapping[str, Any]) -> type | None:
    """A class that this process already has. Nothing is imported at the other's word."""
    found = namespace if module == "__main__" else getattr(sys.modules.get(module), "__dict__", {})
    return found[name] if isinstance(found.get(name), type) else None


def describe(value: Any) -> dict[str, Any]:
    """What a stand-in must know from the start."""
    kind, numbers = type(value), None
    can = [name for name in PROTOCOLS if any(f"__{name}__" in vars(base) for base in kind.__mro__)]
    numeric = any(hasattr(kind, name) for name in ("__array__", "__float__", "__complex__", "tolist"))
    if not isinstance(value, type) and (numeric or type(value).__module__ == "collections"):
        import numpy as np

        with contextlib.suppress(Exception):
            numbers = np.array(value, dtype=complex)
            numbers = numbers if numbers.imag.any() else numbers.real
    return {"classes": ancestry(kind), "can": can, "numbers": numbers}


class StandIn:
    """The methods in PROTOCOLS are added by `stand_in`, where the original has them."""

    _ask_: Callable[..., Any]
    _kind_: Callable[[], type | None]

    def __getattr__(self, name: str) -> Any:
        if name == "__signature__":
            return inspect.Signature(
                [inspect.Parameter(n, kind, **default) for n, kind, default in self._ask_("signature")]
            )
        if name.startswith("_") and name.endswith("_") and name not in DESCRIPTIVE:
            raise AttributeError(name)  # a library is looking for a hook
        return self._ask_("getattr", name)

    def __setattr__(self, name: str, value: Any) -> None:
        self._ask_("setattr", name, value)

    def __str__(self) -> str:
        return str(self._ask_("str"))

    def __deepcopy__(self, memo: Any) -> Any:
        return self._ask_("copy")

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """So that ``isinstance(answer, ec.Run)`` holds."""
        return self._kind_() or type(self)


def stand_in(description: dict[str, Any], ask: Callable[..., Any], namespace: Mapping[str, Any]) -> StandIn:
    """``ask(operation, *arguments)`` acts on the original. `namespace` has the notebook's own classes."""

    def kind() -> type | None:
        for module, name in description["classes"]:
            if module == "builtins" and name in KINDS:
                return KINDS[name]
            if module.partition(".")[0] not in DATA and (found := _known(module, name, namespace)):
                return found
        return None

    def method(operation: str) -> Callable[..., Any]:
        return lambda self, /, *arguments, **options: ask(operation, *arguments, **options)

    members: dict[str, Any] = {
        f"__{name}__": method(name) for name in PROTOCOLS if name in description["can"]
    }
    members |= {"_ask_": staticmethod(ask), "_kind_": staticmethod(kind)}
    members["__doc__"] = property(lambda self: ask("getattr", "__doc__"))
    if (numbers := description["numbers"]) is not None:
        members["__array__"] = lambda self, dtype=None, copy=None: numbers.astype(dtype or numbers.dtype)
        members["__float__"] = lambda self: float(numbers.item())
        members["__complex__"] = lambda self: complex(numbers.item())
    return type(description["classes"][0][1], (StandIn,), members)()


def error_like(classes: list[list[str]], message: str, namespace: Mapping[str, Any]) -> Exception:
    """An exception with the name of the one raised in the other process, and its nearest base known here."""
    bases = (_known(module, name, namespace) for module, name in classes)
    base = next((b for b in bases if b is not None and issubclass(b, Exception)), Exception)
    name = classes[0][1] if classes[0][1].isidentifier() else "Exception"
    members = {"__init__": Exception.__init__, "__str__": Exception.__str__}
    return type(name[:60], (base,), members)(message)
