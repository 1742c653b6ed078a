"""The checks that hidden tests call. They run in the marker's process, on copies of the student's answers.

Masters stored in class folders call these by name, so their meaning is part of the folder's format.
No message gives away the expected value.
"""

import contextlib
import copy
import inspect
import os
import random
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import sympy as sp

import epicourse as ec

from ._answers._formulas import formulas_only
from ._answers._peer import Line, Peer
from ._answers._standins import StandIn

Check = tuple[str, bool, str]  # an answer's name, whether it passed, and what to say of it
Ranges = Mapping[str, tuple[float, float]]


def _close(given: Any, expected: Any, rtol: float, atol: float) -> bool:
    given, expected = (np.array(value, dtype=complex).squeeze() for value in (given, expected))
    return given.shape == expected.shape and bool(np.allclose(given, expected, rtol=rtol, atol=atol))


def plain(value: Any) -> Any:
    """A formula, list or matrix with its symbols replaced by plain ones of the same names."""
    if isinstance(value, list | tuple | np.ndarray | sp.MatrixBase):
        value = sp.ImmutableMatrix(value)
    value = sp.sympify(value, strict=True)
    return value.xreplace({symbol: sp.Symbol(symbol.name) for symbol in value.free_symbols})


def _at(formula: Any, point: dict[sp.Symbol, sp.Float]) -> Any:
    """`xreplace` is many times quicker than `subs`, but knows nothing of the variable of an integral."""
    unbound = (sp.Atom, sp.Add, sp.Mul, sp.Pow, sp.Function, sp.Tuple, sp.MatrixBase)
    simple = all(isinstance(part, unbound) for part in sp.preorder_traversal(formula))
    return formula.xreplace(point) if simple else formula.subs(point)


def same(given: Any, expected: Any, where: Ranges | None = None) -> bool:
    """Whether two formulas agree at six random points. A symbol lies in (0.2, 0.9) unless `where` says."""
    pair, rng = [plain(given).doit(), plain(expected).doit()], random.Random(0)
    names = sorted({symbol.name for side in pair for symbol in side.free_symbols})
    for _ in range(6):
        point = {sp.Symbol(n): sp.Float(rng.uniform(*(where or {}).get(n, (0.2, 0.9))), 30) for n in names}
        left, right = (_at(side, point).evalf(30) for side in pair)
        if not _close(left, right, 1e-9, 1e-12):
            return False
    return True


def mark(line: Line, code: str, names: list[str], methods: list[str]) -> list[Check]:
    """Run hidden tests on the variables at the other end of a line.

    The `names` are fetched first, so that no answer can be made up from the arguments of a later call.
    """
    results: list[Check] = []
    namespace: dict[str, Any] = {}
    student, answers = Peer(line, namespace, marker=True, methods=methods), dict[str, tuple[Any, Any]]()

    def fetch(name: str) -> tuple[Any, Exception | None]:
        if name not in answers:
            try:
                answers[name] = student.variable(name), None
            except Exception as error:
                answers[name] = None, error
        return answers[name]

    def satisfies(name: str, test: Callable[[Any], Any], message: str = "is not right") -> None:
        answer, fault = fetch(name)
        if isinstance(fault, KeyError):
            results.append((name, False, "is not defined"))
            return
        try:
            if fault:
                raise fault
            passed = bool(test(answer))
        except NotImplementedError:
            passed, message = False, "is not written"
        except (Exception, SystemExit) as error:
            passed, message = False, f"is not of the kind asked for, or fails ({type(error).__name__})"
        results.append((name, passed, "is right" if passed else str(message)))

    def number(name: str, expected: Any, *, rtol: float = 1e-3, atol: float = 0) -> None:
        test = student.sealed()(lambda given: _close(given, expected, rtol, atol))
        satisfies(name, test, "is not right, or not accurate enough")

    def formula(name: str, expected: Any, *, where: Ranges | None = None) -> None:
        test = student.sealed()(lambda given: same(given, expected, where))
        satisfies(name, test, "is not equivalent to the right formula")

    def function(
        name: str,
        reference: Callable[..., Any],
        cases: Iterable[tuple],
        *,
        rtol: float = 1e-3,
        atol: float = 0,
    ) -> None:
        table = [(case, reference(*copy.deepcopy(case))) for case in cases]
        satisfies(
            name,
            lambda given: all(
                _close(given(*copy.deepcopy(case)), value, rtol, atol) for case, value in table
            ),
            "is not right, or not accurate enough, for some arguments",
        )

    namespace |= {check.__name__: check for check in (satisfies, number, formula, function, same, plain)}
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"), formulas_only(code):
        for name in names:
            fetch(name)
        exec(code, namespace)
    return results


def _serve(line: Line) -> None:
    while True:
        request = line.receive()
        random.seed(request.pop("seed"))  # the student's own, and secret: random cases repeat, unforeseeably
        np.random.seed(random.getrandbits(32))
        try:
            verdict = {"checks": mark(line, **request), "error": "no check"}
        except (Exception, SystemExit) as error:
            verdict = {"checks": [], "error": type(error).__name__}
        line.send(verdict)


def prepare(tests: str, *imports: str) -> Callable[[Line], None]:
    """Load what the tests use, once for the whole class. A fault here shows again when its test is run."""
    os.environ["MPLBACKEND"] = "agg"
    used = [f"from epicourse import {name}" for name in ec.__all__ if re.search(rf"\bec\.{name}\b", tests)]
    for statement in (*imports, *used):
        with contextlib.suppress(Exception):
            exec(statement, {})
    read = inspect.getsource
    inspect.getsource = lambda object: object._ask_("source") if isinstance(object, StandIn) else read(object)
    return _serve
