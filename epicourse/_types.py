"""Names for the kinds of argument that the public calls share, so that an editor can show them."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias, TypeVar

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

_V = TypeVar("_V")

Key: TypeAlias = sp.Symbol | str  # a state or a parameter: its symbol, or its name
Formula: TypeAlias = sp.Expr | float  # a number, or an expression in symbols
# A mapping is invariant in its keys, so each kind of key is listed.
Keyed: TypeAlias = Mapping[str, _V] | Mapping[sp.Symbol, _V] | Mapping[Key, _V]

Parameters: TypeAlias = Keyed[Formula | ArrayLike]  # a value for each parameter; arrays make a batch
State: TypeAlias = Keyed[Formula | ArrayLike]  # a value for each state; one that is left out is 0
Times: TypeAlias = ArrayLike  # increasing
Order: TypeAlias = Formula | ArrayLike | State  # of Caputo derivatives: one for all states, or one for each
Matrix: TypeAlias = sp.MatrixBase | ArrayLike | Sequence[Sequence[Formula]]
Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | None
