"""Take a delayed model apart: plain rates, in which a new symbol stands for each look into the past."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from ...model._delays import Lag, Past, past_terms
from ...model._model import Model
from ...model._symbols import t


@dataclass(frozen=True)
class Terms:
    """A model's rates, and what they need from the past."""

    rates: list[sp.Expr]
    lags: dict[sp.Expr, dict[sp.Symbol, sp.Symbol]]  # delay -> state -> the symbol of its lagged value
    windows: dict[Past, sp.Symbol]  # each memory, and the symbol of its value
    recorded: list[sp.Symbol]  # the states whose past is read
    unknowns: list[sp.Symbol]  # the states and all the new symbols
    rooted: set[sp.Symbol]  # what stands under a root, where rounding must not cross 0


def split(model: Model, recorded: Sequence[sp.Symbol] = ()) -> Terms:
    """The terms of a model. The states ``recorded`` are so even if no term reads them."""
    rates = list(model.equations.values())
    lags: dict[sp.Expr, dict[sp.Symbol, sp.Symbol]] = {}
    windows, plain = {}, {}
    for term in past_terms(rates):
        if isinstance(term, Lag):
            inner, delay = term.args
            lagged = lags.setdefault(delay, {})
            for state in model.states:
                if state in inner.free_symbols:
                    lagged.setdefault(state, sp.Dummy())
            plain[term] = inner.xreplace({**lagged, t: t - delay})
        else:
            plain[term] = windows[term] = sp.Dummy()
    read = set(recorded).union(*lags.values(), *(term.args[0].free_symbols for term in windows))
    new = [symbol for lagged in (*lags.values(), windows) for symbol in lagged.values()]
    recorded = [state for state in model.states if state in read]
    rates = [rate.xreplace(plain) for rate in rates]
    powers = sp.Tuple(*rates, *(term.args[0] for term in windows)).atoms(sp.Pow)
    rooted = sp.Tuple(*(power.base for power in powers if not power.exp.is_Integer)).free_symbols
    rooted |= {x for lagged in lags.values() for x, symbol in lagged.items() if symbol in rooted}
    rooted |= set(recorded if rooted.intersection(windows.values()) else ())
    return Terms(rates, lags, windows, recorded, [*model.states, *new], rooted)
