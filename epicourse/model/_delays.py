"""Terms that look into the past: a discrete lag, a distributed memory, and a functional's double integral."""

from collections.abc import Collection, Iterable
from typing import Any

import sympy as sp

from .._inputs import expression
from .._types import Formula
from ._symbols import t

# Every kernel is stored in this one variable. No call of ec.symbols gives a name with a space, so it cannot
# be mistaken for a parameter, and two memories that differ only in their letter are equal.
AGO = sp.Symbol("time ago")


class Past(sp.Function):
    """A term whose first argument is taken at earlier times."""

    def _sympystr(self, printer: Any) -> str:
        return self._text(printer, tex=False)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = self._text(printer, tex=True)
        if exp is None:
            return text
        plain = isinstance(self, Lag) and self.args[0].is_Symbol
        return f"{text}^{{{exp}}}" if plain else rf"\left({text}\right)^{{{exp}}}"

    def _text(self, printer: Any, tex: bool) -> str:
        """The term as it is written by hand."""
        if isinstance(self, Lag):
            return _earlier(self.args[0], self.args[1], printer, tex)
        inside, weight, low, high = self.args
        taken = {symbol.name for symbol in self.free_symbols}
        s, v = [sp.Symbol(name) for name in ("s", "v", "u", "w", "theta", "xi") if name not in taken][:2]
        kernel, a, b = weight(s), printer._print(low), printer._print(high)
        factor = "" if kernel == 1 else _factor(kernel, printer, tex) + (r" \, " if tex else "*")
        past = _earlier(inside, s if isinstance(self, Memory) else v, printer, tex)
        ds, dv = printer._print(s), printer._print(v)
        if isinstance(self, DoubleIntegral):
            past = rf"\int_{{0}}^{{{ds}}} {past} \, d{dv}" if tex else f"Integral({past}, ({dv}, 0, {ds}))"
        if tex:
            return rf"\int_{{{a}}}^{{{b}}} {factor}{past} \, d{ds}"
        return f"Integral({factor}{past}, ({ds}, {a}, {b}))"


class Lag(Past):
    """Lag(x, tau) is the expression x at the time t - tau."""

    nargs = 2

    @classmethod
    def eval(cls, inside: sp.Expr, delay: sp.Expr) -> sp.Expr | None:
        _check(inside, delay)
        return inside if delay.is_zero or inside.is_number else None


class _Window(Past):
    nargs = 4

    def __new__(cls, inside: Any, weight: sp.Lambda, low: Any, high: Any, **options: Any) -> Any:
        if weight is sp.S.IdentityFunction:  # SymPy's stand-in for Lambda(s, s) breaks inside a product
            weight = sp.Expr.__new__(sp.Lambda, sp.Tuple(AGO), AGO)
        return super().__new__(cls, inside, weight, low, high, **options)

    @classmethod
    def eval(cls, inside: sp.Expr, weight: sp.Lambda, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
        _check(inside, low, low if high is sp.oo else high)
        if is_delayed(weight.expr):
            raise ValueError("kernel: nested delays are not supported, and this kernel holds a delay.")
        if weight.expr.has(sp.nan, sp.zoo):
            raise ValueError("The kernel divides by zero for these parameters. Is its window empty?")
        if (high - low).is_negative:
            raise ValueError(f"window: (s, a, b) needs a <= b, but a = {low} and b = {high}.")
        return sp.S.Zero if inside.is_zero or weight.expr.is_zero or (high - low).is_zero else None


class Memory(_Window):
    """Memory(x, Lambda(s, kernel), a, b) is the integral of kernel(s) x(t - s) over a <= s <= b."""


class DoubleIntegral(_Window):
    """Like Memory, with the integral of x from t - s to t in place of x(t - s)."""


def lag(state: Formula, delay: Formula) -> sp.Expr:
    """The value of ``state`` a time ``delay`` ago. ``state`` may be any expression in the states.

    The delay is a finite, non-negative number or expression in the parameters. Delays that depend on
    time or on a state, and delays inside delays, are refused.

    >>> I, tau = ec.symbols("I tau")
    >>> ec.lag(I, tau), ec.lag(I, 0)
    (I(t - tau), I)
    """
    return Lag(expression(state, "state"), _delay(delay, "delay"))


def memory(state: Formula, kernel: Formula, window: tuple[sp.Symbol, Formula, Formula]) -> sp.Expr:
    """The integral of kernel(s) * state(t - s) over the window (s, a, b), where 0 <= a <= b.

    The end b may be ``sp.oo``, if the kernel has a finite integral, as a gamma or lognormal density has.
    The kernel is used as given, and is not scaled to have integral 1. For work with formulas it may be
    ``sp.Function("g")(s)``: a kernel with no formula stands for any density, of integral 1 on its window.

    >>> I, s, r = ec.symbols("I s r")
    >>> ec.memory(I, 2 * s / r**2, (s, 0, r))
    Integral((2*s/r**2)*I(t - s), (s, 0, r))
    """
    return Memory(*_windowed(state, kernel, window))


def double_integral(state: Formula, kernel: Formula, window: tuple[sp.Symbol, Formula, Formula]) -> sp.Expr:
    """The integral of kernel(s) * (the integral of ``state`` from t - s to t) over the window (s, a, b).

    This is the term by which a Lyapunov functional cancels a memory: for a kernel of integral 1 its
    derivative is ``state - memory(state, kernel, window)``. The arguments are those of memory.

    >>> I, s, r = ec.symbols("I s r")
    >>> ec.double_integral(I**2, sp.Function("g")(s), (s, 0, r))
    Integral(g(s)*Integral((I**2)(t - v), (v, 0, s)), (s, 0, r))
    """
    return DoubleIntegral(*_windowed(state, kernel, window))


def is_delayed(rate: sp.Expr) -> bool:
    """Whether an expression looks into the past."""
    return bool(rate.has(Past))


def past_terms(expressions: Iterable[sp.Expr]) -> list[Past]:
    """The terms that look into the past, each once, in a fixed order."""
    return sorted({term for expr in expressions for term in expr.atoms(Past)}, key=sp.srepr)


def check_delays(expressions: Iterable[sp.Expr], states: Collection[sp.Symbol]) -> None:
    """Refuse delays and kernels that depend on a state, which only a model can tell from a parameter."""
    for term in past_terms(expressions):
        if held := [state for state in states if any(state in part.free_symbols for part in term.args[1:])]:
            raise ValueError(
                f"State-dependent delays and kernels are not supported, and {term} has one: "
                f"{held[0]} is a state."
            )


def shifted(inside: sp.Expr, delay: sp.Expr, states: Iterable[sp.Symbol]) -> sp.Expr:
    """An expression at the time t - delay, with the lag put on each of its states."""
    return inside.xreplace({t: t - delay, **{state: Lag(state, delay) for state in states}})


def _delay(value: Any, what: str) -> sp.Expr:
    if isinstance(value, float | sp.Basic) and sp.S(value).has(sp.oo, -sp.oo):
        raise ValueError(f"{what}: infinite delays are not supported. Only a window's end may be sp.oo.")
    return expression(value, what)


def _windowed(state: Any, kernel: Any, window: Any) -> tuple[sp.Expr, ...]:
    if not isinstance(window, tuple | list) or len(window) != 3 or not isinstance(window[0], sp.Symbol):
        raise ValueError(f"window must be (s, a, b), a symbol and its two limits, not {window!r:.80}.")
    variable, low, high = window[0], _delay(window[1], "window"), window[2]
    high = sp.oo if isinstance(high, float | sp.Basic) and high == sp.oo else _delay(high, "window")
    if variable.name == t.name:
        raise ValueError("window: t is time. Integrate over another symbol, such as s.")
    inside = expression(state, "state")
    if any(variable in part.free_symbols for part in (inside, low, high)):
        raise ValueError(
            f"window: {variable} is the variable of integration, so only the kernel may hold it."
        )
    weight = expression(kernel, "kernel").subs(variable, AGO)
    if any(symbol.name == t.name for symbol in weight.free_symbols):
        raise ValueError("kernel: time-dependent kernels are not supported. Write it in the window's symbol.")
    return inside, sp.Lambda(AGO, weight), low, high


def _check(inside: sp.Expr, *delays: sp.Expr) -> None:
    """Runs whenever a term is built, and so also when numbers are put in for its parameters."""
    if any(is_delayed(part) for part in (inside, *delays)):
        raise ValueError("Nested delays are not supported. For a lag of a lag, add the two delays.")
    for delay in delays:
        if any(symbol.name == t.name for symbol in delay.free_symbols):
            raise ValueError(f"Time-dependent delays are not supported, and the delay {delay} is one.")
        if delay.has(sp.oo, -sp.oo, sp.zoo, sp.nan):
            raise ValueError(
                "A delay is infinite for these parameters, and infinite delays are not supported."
            )
        if delay.is_number and not delay.is_nonnegative:
            value = f"{float(delay):g}" if delay.is_real else delay
            raise ValueError(f"A delay must be real and not negative, but one is {value}.")


def _factor(expr: sp.Expr, printer: Any, tex: bool) -> str:
    """An expression that will be multiplied by something, in brackets if it needs them."""
    text = str(printer._print(expr))
    if tex:
        return rf"\left({text}\right)" if expr.is_Add or expr.could_extract_minus_sign() else text
    return text if expr.is_Symbol or expr.is_Function or expr.is_Integer else f"({text})"


def _earlier(inside: sp.Expr, delay: sp.Expr, printer: Any, tex: bool) -> str:
    """I(t - tau). A model's printer knows the states, and gives each its own argument."""
    if not inside.is_Symbol and hasattr(printer, "states"):
        spread = shifted(inside, delay, printer.states)
        text = printer._print(spread)
        return rf"\left({text}\right)" if spread.is_Add or spread.as_coeff_Mul()[0] != 1 else str(text)
    text, ago = printer._print(inside), printer._print(delay)
    if not inside.is_Symbol:
        text = rf"\left({text}\right)" if tex else f"({text})"
    return (
        f"{text}(t - ({ago}))" if delay.is_Add or delay.could_extract_minus_sign() else f"{text}(t - {ago})"
    )
