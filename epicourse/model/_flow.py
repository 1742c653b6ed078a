"""A flow of people from one compartment to another."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from .._inputs import expression, name_of
from ._delays import AGO
from ._symbols import t


def as_state(value: Any, what: str) -> sp.Symbol:
    """A symbol that may name a state."""
    name = name_of(value, what)
    if name == t.name:
        raise ValueError(f"{what}: t is time, and cannot name a state.")
    return value if isinstance(value, sp.Symbol) else sp.Symbol(name)


def as_rate(value: Any, what: str) -> sp.Expr:
    """An expression that may stand on the right of a differential equation."""
    rate = expression(value, what)
    times: dict[sp.Symbol, sp.Symbol] = {}
    for part in rate.atoms(AppliedUndef, sp.Derivative, sp.Piecewise, sp.Symbol):
        if isinstance(part, sp.Symbol):
            times |= {part: t} if part.name == t.name else {}
        elif isinstance(part, sp.Piecewise):
            if part.args[-1].cond != sp.true:
                raise ValueError(f"{what}: a Piecewise must cover all cases. End it with (value, True).")
        elif part.args != (AGO,):  # a general kernel g(s) may stay
            raise ValueError(f"{what} holds {part}, which has no formula. Write states as plain symbols.")
    return rate.xreplace(times)


@dataclass(frozen=True)
class Flow:
    """People who move from ``source`` to ``target``, ``rate`` of them per unit of time.

    The rate is the whole flow, such as ``gamma * I``, and not the rate per head. A source of None is birth
    and a target of None is death. Mark new infections with ``infection=True``: R0 and the final size
    depend on which flows are so marked.

    >>> S, I, N, beta = ec.symbols("S I N beta")
    >>> ec.Flow(S, I, beta * S * I / N, infection=True).rate
    I*S*beta/N
    """

    source: sp.Symbol | None
    target: sp.Symbol | None
    rate: sp.Expr
    _: KW_ONLY
    infection: bool = False

    def __post_init__(self) -> None:
        for end in ("source", "target"):
            if getattr(self, end) is not None:
                object.__setattr__(self, end, as_state(getattr(self, end), end))
        object.__setattr__(self, "rate", as_rate(self.rate, "rate"))
        if self.source == self.target:
            raise ValueError(f"A flow's source and target must differ, but both are {self.source}.")
        if self.infection and self.target is None:
            raise ValueError("An infection needs a target: the compartment that the newly infected enter.")

    def __str__(self) -> str:
        return f"{self.source or 'birth'} -> {self.target or 'death'} at rate {self.rate}"
