"""Turn SymPy expressions into Python: on floats, which for a few equations beats NumPy, or on arrays.

All generated code is printed here, and no name of the user's reaches it.
"""

import builtins
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import scipy
import sympy as sp
from sympy.printing.numpy import SciPyPrinter
from sympy.printing.pycode import PythonCodePrinter

MAX_TERMS = 200  # in one bracket: Python compiles a sum by recursion


class Share(sp.Function):
    """For arrays, a quotient that is 0 where it would be 0/0, as I / (S + I + R) is when nobody is left."""


class _Scalar(PythonCodePrinter):
    """Brackets go round everything: SymPy's own rules of precedence drop some that are needed."""

    names: dict[sp.Expr, str]  # of symbols, and of parts that are already computed
    power = "math.pow"  # ** would turn complex

    def _print(self, expr: Any, **options: Any) -> str:
        if isinstance(expr, sp.Symbol):  # one without a name is bound by a Sum or an Integral
            return self.names.setdefault(expr, f"bound{len(self.names)}")
        if isinstance(expr, sp.Expr) and expr in self.names:
            return self.names[expr]
        return f"({super()._print(expr, **options)})"

    def _print_Float(self, expr: sp.Float) -> str:
        return repr(float(expr))

    def _print_Add(self, expr: sp.Add, order: None = None) -> str:
        terms = [self._product(term) for term in expr.args]
        groups = [" + ".join(terms[i : i + MAX_TERMS]) for i in range(0, len(terms), MAX_TERMS)]
        return " + ".join(f"({group})" for group in groups).replace("+ -", "- ")

    def _product(self, expr: sp.Expr) -> str:
        if expr in self.names:
            return self.names[expr]
        if _negated(expr):
            return f"-{self._product(-expr)}"
        above, below = [], []
        for factor in sp.Mul.make_args(expr):
            if factor.is_Pow and factor.exp is sp.S.NegativeOne:
                below.append(self._print(factor.base))
            else:
                above.append(self._print(factor))
        return "/".join(["*".join(above) or "1", *below])

    _print_Mul = _product

    def _print_Pow(self, expr: sp.Pow, rational: bool = False) -> str:
        base = self._print(expr.base)
        if expr.exp.is_Integer:
            return f"{base}**{expr.exp}" if expr.exp > 0 else f"1/{base}**{-expr.exp}"
        return f"{self.power}({base}, {self._print(expr.exp)})"

    def _print_Mod(self, expr: sp.Mod) -> str:
        return " % ".join(map(self._print, expr.args))

    def _print_frac(self, expr: sp.frac) -> str:
        return f"{self._print(expr.args[0])} % 1"

    def _print_factorial(self, expr: sp.factorial) -> str:
        return self._print(sp.gamma(expr.args[0] + 1, evaluate=False))

    def _print_ITE(self, expr: sp.ITE) -> str:
        return self._print(expr.to_nnf(simplify=False))

    _print_Xor = _print_Implies = _print_Equivalent = _print_ITE

    def _print_not_supported(self, expr: sp.Basic) -> str:
        raise ValueError(f"The function {type(expr).__name__} cannot be used in a simulated model.")

    _print_Basic = _print_Derivative = _print_Integral = _print_not_supported
    _print_lowergamma = _print_uppergamma = _print_fresnelc = _print_fresnels = _print_not_supported


class _Array(SciPyPrinter, _Scalar):
    """The arguments need not have one shape, as they must for SymPy's own "and", "or" and Max."""

    power = "numpy.float_power"
    _print_Pow, _print_factorial = _Scalar._print_Pow, _Scalar._print_factorial

    def _fold(self, function: str, expr: sp.Basic) -> str:
        return functools.reduce(f"numpy.{function}({{}}, {{}})".format, map(self._print, expr.args))

    _print_And = functools.partialmethod(_fold, "logical_and")
    _print_Or = functools.partialmethod(_fold, "logical_or")
    _print_Max = functools.partialmethod(_fold, "maximum")
    _print_Min = functools.partialmethod(_fold, "minimum")

    def _print_not_supported(self, expr: sp.Basic) -> str:
        name, arguments = type(expr).__name__, ", ".join(map(self._print, expr.args))
        if isinstance(expr, Share):
            return f"share({arguments})"
        for module in (np, scipy.special):  # a function that SymPy knows by the same name
            if isinstance(getattr(module, name, None), np.ufunc):
                return f"{module.__name__}.{name}({arguments})"
        return super()._print_not_supported(expr)


def _negated(expr: sp.Expr) -> bool:
    return bool(expr.is_Mul and expr.args[0].is_Number and float(expr.args[0]) < 0)


def _share(top: Any, bottom: Any) -> Any:
    return np.where((top == 0) & (bottom == 0), 0.0, np.divide(top, bottom))


def _code(
    printer: _Scalar, expressions: Sequence[sp.Expr], names: Mapping[Any, str]
) -> tuple[list[str], list[str]]:
    """Each part that occurs twice is computed once, unless it lies in a branch that may not be taken."""
    printer.names = dict(names)
    statements: list[str] = []
    uses: dict[sp.Basic, int] = {}

    def count(part: sp.Basic) -> None:
        if isinstance(part, sp.Expr) and part.args:
            if _negated(part):  # a flow's two ends share their rate
                return count(-part)
            if part not in uses and not isinstance(part, sp.Piecewise | sp.Sum | sp.Integral):
                for argument in part.args:
                    count(argument)
            uses[part] = uses.get(part, 0) + 1

    for expr in expressions:
        count(expr)
    for part in (part for part, times in uses.items() if times > 1):  # inner parts come first
        statements.append(f"c{len(statements)} = {printer._print(part)}")
        printer.names[part] = f"c{len(statements) - 1}"
    return statements, [printer._print(expr) for expr in expressions]


def scalar_code(expressions: Sequence[sp.Expr], names: Mapping[Any, str]) -> tuple[list[str], list[str]]:
    """Statements that compute shared subexpressions, and then the code of each expression.

    ``names`` gives the Python variable that holds each symbol. The temporaries are named c0, c1, ...
    """
    return _code(_Scalar(), expressions, names)


def array_code(expressions: Sequence[sp.Expr], names: Mapping[Any, str]) -> tuple[list[str], list[str]]:
    """Like scalar_code, for variables that hold NumPy arrays which broadcast together."""
    return _code(_Array(), expressions, names)


def define(source: str, name: str) -> Any:
    """Run generated source, and return the function ``name`` that it defines."""
    scope = {module.__name__: module for module in (builtins, functools, math, np, scipy)} | {"share": _share}
    exec(compile(source, "<model>", "exec"), scope)
    return scope[name]


def arrays_function(groups: Sequence[Sequence[sp.Symbol]], expressions: Sequence[sp.Expr]) -> Any:
    """A function that takes a sequence of arrays for each group of symbols, and lists the expressions."""
    names = {symbol: f"x{i}_{j}" for i, group in enumerate(groups) for j, symbol in enumerate(group)}
    statements, results = array_code(expressions, names)
    lines = [f"def function({', '.join(f'g{i}' for i in range(len(groups)))}):"]
    lines += [f"[{', '.join(names[symbol] for symbol in group)}] = g{i}" for i, group in enumerate(groups)]
    return define("\n    ".join([*lines, *statements, f"return [{', '.join(results)}]"]), "function")


@functools.lru_cache(maxsize=1024)
def array_function(expr: sp.Expr) -> Callable[[Mapping[str, Any]], Any]:
    """An expression as a NumPy function of a mapping from names to numbers or arrays."""
    symbols = list(expr.free_symbols)
    function = arrays_function([symbols], [expr])
    return lambda values: function([np.asarray(values[symbol.name])[()] for symbol in symbols])[0]
