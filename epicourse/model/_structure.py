"""What the rest of the package may know of a model, beyond its public face: ``structure(model)``."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import TYPE_CHECKING, Any, TypeVar

import sympy as sp

from .._inputs import Values, by_name, check_known, expression, name_of, names_in, scalars
from ._delays import DoubleIntegral, check_delays, is_delayed
from ._flow import Flow
from ._symbols import t

if TYPE_CHECKING:
    from ._model import Model

MAX_STATES = 1_000

T = TypeVar("T")


class Structure:
    """A model's checked equations, its symbols by name, and a store for work that is done once."""

    def __init__(self, rates: dict[sp.Symbol, sp.Expr], flows: tuple[Flow, ...]) -> None:
        if len(rates) > MAX_STATES:
            raise ValueError(f"A model may have at most {MAX_STATES:,} states, not {len(rates)}.")
        written = [flow.rate for flow in flows] or list(rates.values())
        self.symbols: dict[str, sp.Symbol] = {}
        for part in (*rates, *written):
            for symbol in part.free_symbols:
                if self.symbols.setdefault(symbol.name, symbol) != symbol:
                    raise ValueError(
                        f"Two different symbols are named {symbol.name!r}. Make them all with ec.symbols."
                    )
        delayed = [rate for rate in written if is_delayed(rate)]
        check_delays(delayed, rates)
        if any(rate.has(DoubleIntegral) for rate in delayed):
            raise ValueError("ec.double_integral is for Lyapunov functionals. In a model use ec.memory.")
        self.rates, self.flows = rates, flows
        self.parameters = tuple(s for _, s in sorted(self.symbols.items()) if s not in rates and s != t)
        self.delayed = bool(delayed)
        self.state_names = tuple(state.name for state in rates)
        self.parameter_names = tuple(symbol.name for symbol in self.parameters)
        self._cache: dict[Hashable, Any] = {}

    def state(self, key: object, argument: str) -> sp.Symbol:
        """The state that a symbol or a name stands for."""
        name = name_of(key, argument)
        check_known([name], self.state_names, argument, "state")
        return self.symbols[name]

    def point(self, values: Values, argument: str) -> dict[str, sp.Expr]:
        """An expression for every state, 0 for those left out."""
        given = by_name(values, argument)
        check_known(given, self.state_names, argument, "state")
        point = {name: expression(given.get(name, 0), f"{argument}[{name!r}]") for name in self.state_names}
        for name, value in point.items():
            if self.flows and value.is_number and value < 0:
                raise ValueError(f"{argument}[{name!r}] is negative, and a compartment cannot be.")
        return point

    def numbers(self, parameters: Values, others: Iterable[Any] = ()) -> dict[str, float]:
        """Parameters as numbers: the model's own, and new ones that the expressions ``others`` bring in."""
        return scalars(parameters, sorted({*self.parameter_names, *names_in(others)}))

    def require_flows(self, purpose: str) -> None:
        if not self.flows:
            raise ValueError(f"{purpose} needs a model of flows, and this one was made from equations.")

    def cached(self, key: Hashable, make: Callable[[], T]) -> T:
        """Work that depends on the model alone, such as generated code, is done once."""
        if key not in self._cache:
            self._cache[key] = make()
        return self._cache[key]


def structure(model: Model) -> Structure:
    return model._structure
