"""One end of the conversation between the marker and a student's process.

Each asks in turn: the marker calls a student's function, which may call a function that it was given.
"""

import copy
import dataclasses
import inspect
import operator
import re
import types
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, Protocol

from ._standins import StandIn, ancestry, describe, error_like, stand_in
from ._values import decode, encode, may_change, update

# A test that calls ``answer.equals(right)`` expects data. An object that only pretends must not be asked.
VERDICTS = re.compile(
    r"is_\w+|is(subset|superset|disjoint|in|close)|equals|(dummy_)?eq|ne|compare|has(_\w+)?|match(es)?"
    r"|contains|(starts|ends)with|all|any|allclose|sub|subtract"
)
INTERIOR = (types.FrameType, types.CodeType, types.TracebackType, types.ModuleType)

Actions = dict[str, Callable[..., Any]]


class Line(Protocol):
    def send(self, message: Any) -> None: ...
    def receive(self) -> Any: ...


def _signature(function: Any) -> list[tuple[str, int, dict[str, Any]]]:
    return [
        (p.name, int(p.kind), {} if p.default is p.empty else {"default": p.default})
        for p in inspect.signature(function).parameters.values()
    ]


def _public(value: Any, name: str) -> Any:
    if name.startswith("_") and name != "__name__":
        raise AttributeError(name)
    if isinstance(found := getattr(value, name), INTERIOR) or isinstance(value, partial):
        raise AttributeError(name)
    return found


# What a student's code may do to an object that a test passed to it.
LIMITED: Actions = {
    "call": operator.call,
    "len": len,
    "iter": iter,
    "next": next,
    "getitem": operator.getitem,
    "instancecheck": lambda kind, value: isinstance(value, kind),
    "getattr": _public,
    "signature": _signature,
    "copy": copy.deepcopy,
    "str": lambda value: f"<{type(value).__name__}>",
}
# What a test may do to an object of the student's.
FULL: Actions = {**LIMITED, "getattr": getattr, "setattr": setattr, "str": str, "source": inspect.getsource}


class Peer:
    """`namespace` holds this side's variables. Only a student's side gives them out."""

    def __init__(
        self, line: Line, namespace: Mapping[str, Any], *, marker: bool, methods: Collection[str] = ()
    ) -> None:
        self._line, self._namespace, self._marker, self._methods = line, namespace, marker, methods
        self._ours: list[Any] = [None if marker else namespace]
        self._numbers: dict[int, int] = {}  # an object's place in _ours, by its id
        self._theirs: dict[int, StandIn] = {}
        self._sealed = False

    def variable(self, name: str) -> Any:
        """One of the student's variables. Raises KeyError if there is none."""
        return self._ask(0, "getitem", name)

    @contextmanager
    def sealed(self) -> Iterator[None]:
        """Within this, an answer is only what has already arrived."""
        self._sealed = True
        try:
            yield
        finally:
            self._sealed = False

    def serve(self, request: dict[str, Any]) -> None:
        """Do what the other side asks, and reply."""
        try:
            sent = request["arguments"]
            arguments, options = map(self._decode, (sent, request["options"]))
            action = (LIMITED if self._marker else FULL)[request["do"]]
            value = self._encode(action(self._ours[request["on"]], *arguments, **options))
            after = {i: self._encode(item) for i, item in enumerate(arguments) if may_change(item)}
            changed = [[i, item] for i, item in after.items() if item != sent[i + 1]]
            self._line.send({"value": value, "changed": changed})
        except BaseException as error:
            self._line.send({"raised": ancestry(type(error)), "text": "" if self._marker else _text(error)})

    def _ask(self, number: int, operation: str, /, *arguments: Any, **options: Any) -> Any:
        if self._sealed:
            raise TypeError("The answer is not data.")
        name = arguments[0] if self._marker and operation == "getattr" else ""
        if VERDICTS.fullmatch(name) and name not in self._methods:
            raise AttributeError(name)
        request = {"arguments": self._encode(arguments), "options": self._encode(options)}
        self._line.send({"do": operation, "on": number, **request})
        while "do" in (reply := self._line.receive()):
            self.serve(reply)
        if "raised" in reply:
            raise error_like(reply["raised"], str(reply["text"]), self._namespace)
        for place, new in reply["changed"]:
            update(arguments[place], self._decode(new))
        return self._decode(reply["value"])

    def _encode(self, value: Any) -> Any:
        return encode(value, self._refer)

    def _decode(self, data: Any) -> Any:
        return decode(data, self._follow)

    def _refer(self, value: Any) -> dict[str, Any]:
        if issubclass(type(value), StandIn):
            return {"yours": next(n for n, known in self._theirs.items() if known is value)}
        if id(value) not in self._numbers:
            self._numbers[id(value)] = len(self._ours)
            self._ours.append(value)
        description = describe(value)
        if self._marker and dataclasses.is_dataclass(value) and not isinstance(value, type):
            description["fields"] = {f.name: getattr(value, f.name) for f in dataclasses.fields(value)}
        return {"mine": self._numbers[id(value)], "is": self._encode(description)}

    def _follow(self, reference: dict[str, Any]) -> Any:
        if "yours" in reference:
            return self._ours[reference["yours"]]
        number, description = int(reference["mine"]), self._decode(reference["is"])
        if not self._marker and "fields" in description:
            kind = self._namespace.get(description["classes"][0][1])
            if isinstance(kind, type) and dataclasses.is_dataclass(kind):  # both sides ran the given code
                record = object.__new__(kind)
                for name, value in description["fields"].items():
                    object.__setattr__(record, name, value)
                return record
        if number not in self._theirs:
            self._theirs[number] = stand_in(description, partial(self._ask, number), self._namespace)
        return self._theirs[number]


def _text(error: BaseException) -> str:
    try:
        return str(error)[:1000]
    except Exception:
        return ""
