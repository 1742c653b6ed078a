"""Two tests of stability that need no eigenvalues of the matrix itself."""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from ..._inputs import Array, expression, fraction
from ..._types import Formula, Matrix
from ._matrices import as_matrix

MAX_DEGREE = 20
MAX_SYMBOLIC_DEGREE = 6


def logarithmic_norm(A: Matrix, *, norm: float = 2) -> Formula:
    """The logarithmic norm (Lozinskii measure) of A: the limit of ``(|I + hA| - 1)/h`` as h falls to 0.

    It bounds growth: if x' = Ax, then ``|x(t)| <= exp(t * logarithmic_norm(A)) |x(0)|`` for t >= 0.
    ``norm`` is 1, 2 or ``np.inf``. An array gives a float. A SymPy matrix gives an expression, with its
    symbols taken as real; in the 2-norm it may be at most 2 by 2.

    >>> ec.logarithmic_norm([[-3, 1], [2, -2]], norm=np.inf), ec.logarithmic_norm([[-3, 1], [2, -2]], norm=1)
    (0.0, -1.0)
    """
    A = as_matrix(A, "A")
    if (not np.isscalar(norm) and not isinstance(norm, sp.Expr)) or norm not in (1, 2, np.inf):
        raise ValueError(f"norm must be 1, 2 or np.inf, not {norm!r:.80}.")
    if norm == 1:
        A = A.T
    if not isinstance(A, sp.MatrixBase):
        if norm == 2:
            return float(np.linalg.eigvalsh(A / 2 + A.conj().T / 2)[-1])
        terms = np.abs(A)
        np.fill_diagonal(terms, A.diagonal().real)
        return float(terms.sum(axis=1).max())
    real = {s: sp.Dummy(real=True) for s in A.free_symbols if s.is_real is None}
    A, n = A.xreplace(real), A.rows
    symbolic = A.free_symbols and all(s.is_real for s in A.free_symbols)  # then I^p is taken to be real too
    diagonal = [entry if symbolic and not entry.has(sp.I) else sp.re(entry) for entry in A.diagonal()]
    if norm != 2 or n == 1:
        value = sp.Max(*(diagonal[i] + sum(abs(A[i, j]) for j in range(n) if j != i) for i in range(n)))
    elif n == 2:
        a, d = diagonal
        value = (a + d + sp.sqrt((a - d) ** 2 + abs(A[0, 1] + sp.conjugate(A[1, 0])) ** 2)) / 2
    else:
        raise ValueError("A: in the 2-norm a SymPy matrix may be at most 2 by 2. Give a NumPy array.")
    return value.xreplace({dummy: s for s, dummy in real.items()})


def routh_hurwitz(coefficients: Sequence[Formula] | Matrix) -> list[sp.Expr] | Array:
    """The Hurwitz determinants, which are all positive exactly when every root has a negative real part.

    Give the real coefficients of a polynomial, highest power first, or a square matrix, which stands for
    its characteristic polynomial. The polynomial is divided by its first coefficient. For
    z^3 + a z^2 + b z + c the determinants are a, ab - c and c(ab - c).

    Numbers give an array, worked out in exact arithmetic from their decimal forms, up to degree 20.
    SymPy input gives a list of expressions; unless it holds only fractions, the degree may be up to 6.

    >>> a, b, c = ec.symbols("a b c")
    >>> ec.routh_hurwitz([1, a, b, c])
    [a, a*b - c, c*(a*b - c)]
    >>> bool((ec.routh_hurwitz([[-1, 5], [0, -2]]) > 0).all())
    True
    """
    try:
        is_matrix = np.ndim(coefficients) == 2
    except ValueError:
        is_matrix = True  # ragged rows, which as_matrix refuses
    if not is_matrix and np.ndim(coefficients) != 1:
        raise ValueError("coefficients must be a list, highest power first, or a square matrix.")
    given = as_matrix(coefficients if is_matrix else [coefficients], "coefficients", square=is_matrix)
    exact = isinstance(given, sp.MatrixBase)
    degree = given.shape[1] - (not is_matrix)
    limit = MAX_SYMBOLIC_DEGREE if exact and not all(x.is_Rational for x in given) else MAX_DEGREE
    if not 1 <= degree <= limit:
        raise ValueError(f"coefficients: the degree must be from 1 to {limit}, not {degree}.")
    if exact:
        given = given.applyfunc(lambda entry: expression(entry, "coefficients"))
    elif given.imag.any():
        raise ValueError("coefficients must be real: the Routh-Hurwitz test does not hold for complex ones.")
    else:
        given = sp.Matrix([[fraction(x) for x in row] for row in given.real.tolist()])
    first, *others = _characteristic(given) if is_matrix else given
    if first.is_zero:
        raise ValueError("coefficients: the first, of the highest power, must not be 0.")
    determinants = _hurwitz([entry / first for entry in others])
    if exact:
        return determinants
    if any(d != 0 and not 1e-307 < abs(d) < 1e308 for d in determinants):
        raise ValueError("coefficients: the determinants do not fit in floating point. Give SymPy numbers.")
    return np.array(determinants, dtype=float)


def _characteristic(A: sp.Matrix) -> list[sp.Expr]:
    """The coefficients of det(zI - A), in terms of A's entries as they are written."""
    letters = {entry: sp.Dummy() for entry in A if not entry.is_Rational}
    coefficients = A.applyfunc(lambda entry: letters.get(entry, entry)).charpoly(sp.Dummy()).all_coeffs()
    return [c.xreplace({letter: entry for entry, letter in letters.items()}) for c in coefficients]


def _hurwitz(a: list[sp.Expr]) -> list[sp.Expr]:
    """The leading minors of the Hurwitz matrix of z^n + a[0] z^(n-1) + ... + a[n-1]."""
    n = len(a)
    letters = [x if x.is_Rational else sp.Dummy() for x in a]  # long coefficients are not multiplied out
    entries = dict(enumerate([1, *letters]))
    matrix = sp.Matrix(n, n, lambda i, j: entries.get(2 * j - i + 1, 0))
    minors = [sp.S.One, *(matrix[:k, :k].det(method="domain-ge") for k in range(1, n))]
    return [d.xreplace(dict(zip(letters, a, strict=True))) for d in (*minors[1:], letters[-1] * minors[-1])]
