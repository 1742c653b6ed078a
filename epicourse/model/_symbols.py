"""Symbols for states, parameters and time."""

import sympy as sp

t = sp.Symbol("t")


def symbols(names: str) -> sp.Symbol | tuple[sp.Symbol, ...]:
    """Plain SymPy symbols, one for each name in a string.

    S, I, E, N, beta, gamma and lambda are ordinary symbols here, whatever they mean to SymPy or Python.
    The name t is time.

    >>> S, I, lam = ec.symbols("S I lambda")
    >>> lam * S * I
    I*S*lambda
    """
    if not isinstance(names, str) or not names.strip():
        raise ValueError(f'names must be a string such as "S I beta", not {names!r}.')
    return sp.symbols(names)
