"""SymPy expressions as JavaScript.

SymPy's own printer gives Mod the sign of the dividend, and lacks frac, Heaviside and gamma. This one brackets
everything, refuses what it does not know, and prints no name of the user's.
"""

from collections.abc import Iterable, Mapping

import sympy as sp
from sympy.core.relational import Relational

# What the printed code takes from js/special.js.
HELPERS = ("erf", "erfc", "gamma", "heaviside", "loggamma", "mod")
_MATH = "exp log sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh floor sign"
_CALLS = {
    **{getattr(sp, name): f"Math.{name}" for name in _MATH.split()},
    **{sp.Abs: "Math.abs", sp.ceiling: "Math.ceil", sp.Max: "Math.max", sp.Min: "Math.min"},
    **{sp.erf: "erf", sp.erfc: "erfc", sp.gamma: "gamma", sp.loggamma: "loggamma"},
    **{sp.Heaviside: "heaviside", sp.Mod: "mod", sp.Pow: "Math.pow"},
}
_OF_ONE = {
    sp.frac: "mod({}, 1)",
    sp.factorial: "gamma({} + 1)",
    sp.Not: "(!{})",
    **{sp.cot: "(1 / Math.tan({}))", sp.sec: "(1 / Math.cos({}))", sp.csc: "(1 / Math.sin({}))"},
    **{sp.coth: "(1 / Math.tanh({}))", sp.sech: "(1 / Math.cosh({}))", sp.csch: "(1 / Math.sinh({}))"},
}
_BETWEEN = {sp.Add: " + ", sp.And: " && ", sp.Or: " || ", sp.Xor: " !== "}
_ATOMS = {sp.true: "true", sp.false: "false", sp.oo: "Infinity", -sp.oo: "(-Infinity)", sp.nan: "NaN"}

Names = Mapping[str | sp.Basic, str]  # the code for each symbol, by its name, and for each delayed term


def javascript(expr: sp.Basic, names: Names) -> str:
    """Code that needs no further brackets wherever it is put. What is not real comes out as NaN."""
    if expr.is_Symbol:
        return names[expr.name]
    if expr in names:
        return names[expr]
    if expr.is_Atom:
        return _ATOMS.get(expr) or _number(expr)
    if expr.is_Mul or (expr.is_Pow and expr.exp == -1):
        return _product(sp.Mul.make_args(expr), names)
    if isinstance(expr, sp.Piecewise):
        tests = [f"{javascript(when, names)} ? {javascript(value, names)} : " for value, when in expr.args]
        return f"({''.join(tests)}NaN)"
    if expr.is_Pow and expr.exp == 2 and expr.base.is_Symbol:
        return _product([expr.base] * 2, names)
    if not isinstance(expr, Relational | sp.ITE) and expr.func not in {*_CALLS, *_OF_ONE, *_BETWEEN}:
        raise ValueError(f"The function {type(expr).__name__} cannot be used in a live figure.")
    parts = [javascript(part, names) for part in expr.args]
    if isinstance(expr, Relational):
        return f"({parts[0]} {expr.rel_op} {parts[1]})"
    if isinstance(expr, sp.ITE):
        return "({} ? {} : {})".format(*parts)
    if expr.func in _BETWEEN:
        return f"({_BETWEEN[expr.func].join(parts)})"
    if expr.func in _OF_ONE:
        return _OF_ONE[expr.func].format(*parts)
    return f"{_CALLS[expr.func]}({', '.join(parts)})"


def array(expressions: Iterable[sp.Basic], names: Names) -> str:
    return f"[{', '.join(javascript(expr, names) for expr in expressions)}]"


def _number(atom: sp.Basic) -> str:
    if not atom.is_real:
        return "NaN"
    text = repr(float(atom)).removesuffix(".0").replace("inf", "Infinity")
    return f"({text})" if text.startswith("-") else text


def _product(factors: Iterable[sp.Expr], names: Names) -> str:
    """Divisions stay divisions, so that N / N is exactly 1."""
    above, below = [], []
    for factor in factors:
        if factor.is_Pow and factor.exp == -1:
            below.append(javascript(factor.base, names))
        elif factor.is_Rational and 1 < factor.q < 2**53 > abs(factor.p):
            above.append(_number(sp.Integer(factor.p)))
            below.append(str(factor.q))
        else:
            above.append(javascript(factor, names))
    return f"({' / '.join([' * '.join(above) or '1', *below])})"
