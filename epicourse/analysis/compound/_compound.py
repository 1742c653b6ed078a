"""Compound matrices. Rows and columns stand for sets of k indices, in lexicographic order."""

from bisect import bisect
from itertools import combinations
from math import comb
from typing import Any

import numpy as np
import sympy as sp

from ..._types import Matrix
from ._matrices import as_matrix

MAX_ENTRIES = 25_000_000  # 200 MB of floats
MAX_EXACT_ENTRIES = 250_000
BLOCK = 1_000_000  # entries of submatrices that are held at one time


def multiplicative_compound(A: Matrix, k: int) -> sp.Matrix | np.ndarray:
    """The matrix A^(k) of all k by k minors of A, which says how A maps k-dimensional volumes.

    A may be rectangular, and real or complex. Rows and columns are in lexicographic order: (1, 2), (1, 3),
    (2, 3). NumPy in gives NumPy out, and SymPy in gives SymPy out. The result may have up to 25 million
    entries, or 250,000 in SymPy.

    >>> ec.multiplicative_compound(sp.Matrix([[1, 2, 3], [4, 5, 6]]), 2)
    Matrix([[-3, -6, -3]])
    """
    A = as_matrix(A, "A", square=False)
    rows, columns = _index_sets(A, k)
    if isinstance(A, sp.MatrixBase):
        return sp.Matrix([[A.extract(r, c).det(method="berkowitz") for c in columns] for r in rows])
    if k == 1:
        return A.copy()
    down, across = np.array(rows), np.array(columns)
    minors = np.empty(len(rows) * len(columns), dtype=A.dtype)
    stride = max(1, BLOCK // int(k) ** 2)
    for start in range(0, len(minors), stride):
        i, j = np.divmod(np.arange(start, min(start + stride, len(minors))), len(columns))
        with np.errstate(all="ignore"):  # a singular submatrix is no fault, and overflow is caught below
            minors[start : start + stride] = np.linalg.det(A[down[i, :, None], across[j, None, :]])
    if not np.isfinite(minors).all():
        raise ValueError("A has minors too large for floating point. Scale it, or give a SymPy matrix.")
    return minors.reshape(len(rows), len(columns))


def additive_compound(A: Matrix, k: int) -> sp.Matrix | np.ndarray:
    """The matrix A^[k], the derivative of (I + hA)^(k) at h = 0.

    If x' = Ax, then k-dimensional volumes obey y' = A^[k] y. Its eigenvalues are the sums of k eigenvalues
    of A. A must be square; order, types and limits are those of ``multiplicative_compound``.

    >>> ec.additive_compound([[1, 2, 3], [4, 5, 6], [7, 8, 9]], 2)
    array([[ 6.,  6., -3.],
           [ 8., 10.,  2.],
           [-7.,  4., 14.]])
    """
    A = as_matrix(A, "A")
    sets, _ = _index_sets(A, k)
    place = {indices: row for row, indices in enumerate(sets)}
    size = len(sets)
    result = sp.zeros(size) if isinstance(A, sp.MatrixBase) else np.zeros((size, size), dtype=A.dtype)
    for indices, row in place.items():
        result[row, row] = sum(A[i, i] for i in indices)
        # Off the diagonal, an entry is 0 unless its two sets differ in one index: i at place r, j at place s.
        outside = set(range(A.shape[0])).difference(indices)
        for r, i in enumerate(indices):
            rest = indices[:r] + indices[r + 1 :]
            for j in outside:
                s = bisect(rest, j)
                result[row, place[(*rest[:s], j, *rest[s:])]] += (-1) ** (r + s) * A[i, j]
    return result


def _index_sets(A: Any, k: Any) -> tuple[list[tuple[int, ...]], list[tuple[int, ...]]]:
    """The sets of k rows and of k columns, once k and the size of the result have been checked."""
    m, n = A.shape
    if isinstance(k, bool) or not isinstance(k, int | np.integer | sp.Integer) or not 1 <= k <= min(m, n):
        raise ValueError(
            f"k must be a whole number from 1 to {min(m, n)} for a {m} by {n} matrix, not {k!r}."
        )
    limit = MAX_EXACT_ENTRIES if isinstance(A, sp.MatrixBase) else MAX_ENTRIES
    down, across = comb(m, k), comb(n, k)
    if down * across > limit or max(down, across) * int(k) > MAX_ENTRIES:
        raise ValueError(
            f"k = {k} makes the compound of a {m} by {n} matrix too large. The limit is {limit:,} entries, "
            f"and {MAX_ENTRIES // int(k):,} rows or columns."
        )
    return list(combinations(range(m), int(k))), list(combinations(range(n), int(k)))
