"""Check a matrix argument: SymPy stays exact, and anything else becomes a NumPy array."""

from typing import Any

import numpy as np
import sympy as sp


def as_matrix(value: Any, what: str, *, square: bool = True) -> Any:
    """A SymPy matrix if ``value`` is one or holds SymPy entries, and otherwise a real or complex array."""
    matrix = value if isinstance(value, sp.MatrixBase) else _from_rows(value, what)
    rows, columns = matrix.shape
    if not rows or not columns:
        raise ValueError(f"{what} must not be empty.")
    if square and rows != columns:
        raise ValueError(f"{what} must be square, not {rows} by {columns}.")
    exact = isinstance(matrix, sp.MatrixBase)
    if matrix.has(sp.nan, sp.zoo, sp.oo, -sp.oo) if exact else not np.isfinite(matrix).all():
        raise ValueError(f"{what} must be finite, not NaN or infinite.")
    return matrix


def _from_rows(value: Any, what: str) -> Any:
    try:
        array = np.asarray(value)
        if array.ndim == 2 and array.dtype.kind in "biufc":
            return array.astype(complex if array.dtype.kind == "c" else float, copy=False)
        if array.ndim == 2 and array.dtype.kind == "O":
            entries = [sp.sympify(entry, strict=True) for entry in array.flat]
            if all(isinstance(entry, sp.Expr) for entry in entries):
                return sp.Matrix(*array.shape, entries)
    except ValueError:
        pass
    raise ValueError(
        f"{what} must be a matrix, with rows of numbers or SymPy expressions, not {value!r:.80}."
    )
