"""SymPy expressions as a flat list of nodes, and the guards that keep a formula from running as code."""

import ast
import builtins
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.assumptions import _assume_defined
from sympy.core.function import Application, AppliedUndef
from sympy.core.operations import AssocOp
from sympy.core.singleton import Singleton
from sympy.core.symbol import Str
from sympy.parsing import sympy_parser

# Mathematics only. SymPy's other parts have nodes that stand for source code, and functions that open files.
MATHEMATICS = re.compile(
    r"(sympy\.(core|functions|concrete|integrals|series|sets|logic|matrices|polys|tensor|calculus|geometry"
    r"|simplify)|epicourse\.model)(\.\w+)*"
)
NAME = re.compile(r"([\w\\{}^*/'+\-, \x80-\U0010ffff]|\.(?=\d|$))+(\([\w+\-, ]*\))?")
SYNTAX = (ast.BinOp, ast.UnaryOp, ast.Compare, ast.Call, ast.Name, ast.Constant, ast.Tuple, ast.List)


def _name(name: str, *, called: bool = False) -> str:
    """A symbol's or function's name. `lambdify` pastes these into source code, so none may spell a call."""
    text = unicodedata.normalize("NFKC", name)
    if len(text) > 100 or not NAME.fullmatch(text) or (not text.isidentifier() and re.search(r"for\b", text)):
        raise ValueError(f"{name!r} is no name for a symbol.")
    for word in re.findall(r"\w+", text) if called or "(" in text else ():
        meaning = vars(builtins).get(word) or vars(np).get(word)
        if word == "reduce" or (callable(meaning) and not isinstance(meaning, np.ufunc)):
            raise ValueError(f"{name!r} is the name of one of Python's functions.")
    return name


def flatten(formula: sp.Basic) -> list[list[Any]]:
    """Each node names its arguments by their places earlier in the list. The last is the whole formula."""
    nodes: list[list[Any]] = []
    places: dict[int, tuple[int, sp.Basic]] = {}

    def place(part: Any) -> int:
        if id(part) not in places:
            nodes.append(describe(part))
            places[id(part)] = len(nodes) - 1, part
        return places[id(part)][0]

    def describe(part: Any) -> list[Any]:
        kind = type(part)
        if isinstance(kind, Singleton):
            return ["constant", kind.__name__]
        if isinstance(part, sp.Rational):
            return ["rational", hex(part.p), hex(part.q)]
        if isinstance(part, sp.Float):
            sign, digits, exponent, bits = part._mpf_
            return ["float", sign, hex(digits), int(exponent), int(bits), part._prec]
        if isinstance(part, sp.Symbol):
            facts = getattr(part, "_assumptions_orig", part.assumptions0)
            return ["symbol", part.name, facts, getattr(part, "dummy_index", None)]
        if isinstance(part, Str):
            return ["label", part.name]
        arguments = [place(sp.sympify(argument, strict=True)) for argument in part.args]
        if isinstance(part, AppliedUndef):
            return ["unknown", kind.__name__, kind._kwargs, arguments]
        return ["node", kind.__module__, kind.__name__, arguments]

    place(formula)
    return nodes


def _facts(facts: dict[str, Any]) -> dict[str, bool]:
    return {
        fact: bool(value) for fact, value in facts.items() if fact in _assume_defined and value is not None
    }


def _node(node: list[Any], earlier: list[sp.Basic]) -> Any:
    match node:
        case ["constant", str(name)]:
            return getattr(sp.S, name)
        case ["rational", str(p), str(q)]:
            return sp.Rational(int(p, 16), int(q, 16))
        case ["float", int(sign), str(digits), int(exponent), int(bits), int(precision)]:
            return sp.Float._new((sign, int(digits, 16), exponent, bits), precision, zero=False)
        case ["symbol", str(name), dict(facts), None]:
            return sp.Symbol(_name(name), **_facts(facts))
        case ["symbol", str(name), dict(facts), int(index)]:
            return sp.Dummy(_name(name), dummy_index=index, **_facts(facts))
        case ["label", str(name)]:
            return Str(_name(name))
        case ["unknown", str(name), dict(facts), list(places)]:
            return sp.Function(_name(name, called=True), **_facts(facts))(*(earlier[i] for i in places))
        case ["node", str(module), str(name), list(places)] if MATHEMATICS.fullmatch(module):
            kind = vars(import_module(module)).get(name)
            if isinstance(kind, type) and issubclass(kind, sp.Basic) and kind.__module__ == module:
                # As it was written: a test may ask whether an answer is factored.
                as_written = issubclass(kind, AssocOp | sp.Pow | Application | sp.Rel)
                options = {"evaluate": False} if as_written and module.startswith("sympy") else {}
                return kind(*(earlier[i] for i in places), **options)
    raise ValueError("This is no part of a formula.")


def rebuild(nodes: list[list[Any]]) -> sp.Basic:
    """The formula that `flatten` described."""
    built: list[sp.Basic] = []
    for node in nodes:
        if not isinstance(part := _node(node, built), sp.Basic):
            raise ValueError("This is no part of a formula.")
        built.append(part)
    return built[-1]


def _check_text(code: str, local: dict[str, Any], known: dict[str, Any]) -> None:
    """Refuse all but arithmetic and calls of mathematical functions."""
    for node in ast.walk(ast.parse(code.strip(), mode="eval")):
        if isinstance(node, ast.expr) and not isinstance(node, SYNTAX):
            raise ValueError("The text is more than a formula.")
        if isinstance(node, ast.Name) and node.id not in local and node.id not in ("abs", "pow"):
            meaning = known.get(node.id)
            home = getattr(meaning, "__module__", None) or ""
            if node.id in ("symbols", "var", "sympify") or not MATHEMATICS.fullmatch(home):
                raise ValueError(f"{node.id} is no mathematical function.")
        if isinstance(node, ast.Call):
            for argument in (*node.args, *(keyword.value for keyword in node.keywords)):
                if isinstance(argument, ast.Constant) and isinstance(argument.value, str):
                    _name(argument.value, called=getattr(node.func, "id", "") != "Symbol")
        elif isinstance(node, ast.expr) and any(
            isinstance(getattr(child, "value", 0), str | bytes) for child in ast.iter_child_nodes(node)
        ):
            raise ValueError("The text is more than a formula.")


@contextmanager
def formulas_only(trusted: str) -> Iterator[None]:
    """SymPy hands strings to `eval`. Within this, only a formula or a string in `trusted` code passes."""
    translate = sympy_parser.stringify_expr

    def checked(text: str, local: dict[str, Any], known: dict[str, Any], *more: Any, **options: Any) -> str:
        code = translate(text, local, known, *more, **options)
        if f'"{text}"' not in trusted and f"'{text}'" not in trusted:
            _check_text(code, local, known)
        return code

    sympy_parser.stringify_expr = checked
    try:
        yield
    finally:
        sympy_parser.stringify_expr = translate
