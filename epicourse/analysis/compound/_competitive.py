"""Search for the change of signs that makes a system competitive, by the components of a graph."""

from itertools import permutations

import numpy as np
import sympy as sp
from scipy.sparse.csgraph import connected_components

from ..._inputs import fractions, scalars, substitute
from ..._types import Matrix, Parameters
from ...model._model import Model
from ...model._structure import structure
from ._matrices import as_matrix

SAMPLES = 60


def competitive_signs(
    model: Model | Matrix, parameters: Parameters | None = None
) -> sp.Matrix | np.ndarray | None:
    """A diagonal matrix H of signs such that H J H has no positive entry off its diagonal, or None.

    ``model`` is a model, whose Jacobian is J, or the matrix J itself. The answer holds for all positive
    values of the states and of the parameters that ``parameters`` does not fix; a symbol made with its own
    sign keeps it. If H serves then so does -H, and the one returned starts with +1. An array gives an
    array. For a cooperative system, give -J.

    None is a proof that there is no H. Where the answer hangs on an entry whose sign cannot be settled,
    a ValueError names the entry.

    >>> ec.competitive_signs(ec.catalogue.seir_nonlinear()).diagonal()
    Matrix([[1, -1, 1]])
    """
    if isinstance(model, Model) and structure(model).delayed:
        raise ValueError("model: competitive signs are defined for ordinary equations, without delays.")
    J: sp.Matrix = model.jacobian() if isinstance(model, Model) else as_matrix(model, "model")
    exact = isinstance(J, sp.MatrixBase)
    if J.has(sp.I) if exact else J.imag.any():
        raise ValueError("model: a Jacobian must be real.")
    if isinstance(model, Model):
        values = structure(model).numbers({} if parameters is None else parameters)
    else:
        values = scalars(parameters, sorted(s.name for s in J.free_symbols) if exact else [])
    if exact:
        J = substitute(J, fractions(values))
        if J.has(sp.nan, sp.zoo):
            raise ValueError("parameters: the Jacobian is not finite for these values.")
    n = J.shape[0]
    # Node i stands for h_i = 1 and node n + i for h_i = -1. Each choice is linked to those that it forces.
    forces = np.zeros((2 * n, 2 * n), dtype=bool)
    unsettled = []
    for i, j in permutations(range(n), 2):
        if J[i, j] != 0:
            signs, proved = _signs(J[i, j]) if exact else ({1 if J[i, j].real > 0 else -1}, True)
            if not proved:
                unsettled.append(f"{J[i, j]}, in row {i + 1} and column {j + 1}")
            forces[i, n + j] = forces[n + i, j] = 1 in signs  # a positive entry needs opposite signs
            forces[i, j] = forces[n + i, n + j] = -1 in signs
    labels = connected_components(forces, directed=False)[1]
    plus, minus = np.unique(labels, return_index=True)[1][labels].reshape(2, n)  # each component's first node
    if (plus == minus).any():
        return None
    if unsettled:
        raise ValueError(f"model: the sign of {unsettled[0]}, cannot be settled. Give numbers in parameters.")
    colours = np.where(plus < minus, 1, -1).tolist()
    return sp.diag(*colours) if exact else np.diag(colours)


def _signs(entry: sp.Expr) -> tuple[set[int], bool]:
    """Signs that an entry certainly takes, and whether it is proved to take no other."""
    free = sorted(entry.free_symbols, key=str)
    signed = {s: sp.Dummy(positive=True) for s in free if not (s.is_nonnegative or s.is_nonpositive)}
    entry = entry.xreplace(signed)
    for rewrite in (lambda x: x, sp.together, sp.factor, sp.simplify):
        form = rewrite(entry)
        if form.is_zero:
            return set(), True
        if form.is_nonnegative or form.is_nonpositive:
            return {1 if form.is_nonnegative else -1}, True
    random = np.random.default_rng(0)
    symbols = [signed.get(s, s) for s in free]
    seen = set()
    for attempt in range(SAMPLES):
        sizes = 10 ** (random.uniform(-1, 1, len(symbols)) * (1 + attempt % 4))
        point = {s: sp.Float(x if s.is_nonnegative else -x, 50) for s, x in zip(symbols, sizes, strict=True)}
        value = entry.xreplace(point).evalf(50)
        if value.is_real and abs(value) > 1e-20:
            seen.add(1 if value > 0 else -1)
    return seen, False
