"""Characteristic roots: guessed by collocation, sharpened by Newton's method, and then counted."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..._inputs import Array, positive_integer
from ..._types import Parameters, State
from ...model._model import Model, check_model
from ._characteristic import Characteristic
from ._linearisation import Linearisation, Term, state_at
from ._transforms import Complex

MAX_COUNT = 200
MAX_MATRIX = 1500  # rows of the collocation matrix


def characteristic_roots(
    model: Model, parameters: Parameters | None, *, at: State, count: int = 10
) -> Complex:
    """The ``count`` rightmost z for which the model, linearised at ``at``, has a solution exp(z t) v.

    The equilibrium is asymptotically stable if the first has a negative real part, and unstable if it has
    a positive one. Conjugates are included, the upper one first, and a multiple root is given once. The
    argument principle confirms that none is missed to the right of the last. Where there are fewer roots
    than ``count``, as in a model without delays, all are given. ``count`` may be up to 200.
    Rounding splits a root of multiplicity three or more, which may then be refused or come as a cluster.

    A memory on an infinite window has roots only where its integral of exp(z t) converges: to the right of
    -b for a gamma kernel of rate b, and from 0 on for a heavy tail such as the lognormal's. Only those are
    given, and if there is none a ValueError says so. Other tails are followed as far left as rounding allows.

    ``at`` must be an equilibrium to about six digits, and states left out are 0.

    >>> x = ec.symbols("x")
    >>> model = ec.Model.from_equations({x: -ec.lag(x, 2)})
    >>> ec.characteristic_roots(model, {}, at={x: 0}, count=2).round(4)
    array([0.0864+0.8368j, 0.0864-0.8368j])
    """
    check_model(model)
    count = positive_integer(count, "count", MAX_COUNT)
    values, given = state_at(model, parameters, at)
    system = Linearisation(model, values)
    roots, limit = spectrum(*system.matrices(system.equilibrium(given)), count)
    if not (roots := roots[roots.real >= limit]).size:
        raise ValueError(
            f"No root has a real part of {limit:.4g} or more, so none is unstable. Further "
            "left the kernel's tail outweighs exp(z t), past the abscissa of convergence, and sets the decay."
        )
    close = np.abs(roots[:, None] - roots) <= 1e-9 * np.abs(roots)
    return roots[~np.tril(close, -1).any(axis=1)][:count]


def spectrum(A: Array, terms: list[Term], count: int) -> tuple[Complex, float]:
    """Roots from the right, repeated by multiplicity, and the real part below which they are only hints.

    Down to that limit, the first ``count`` distinct ones have no gaps.
    The determinant is a product over the groups of states that act on one another, so each is taken alone.
    """
    links = (A != 0) | np.any([B != 0 for B, _ in terms], axis=0)
    groups, labels = connected_components(links, connection="strong")
    found, limit = [], -np.inf
    for group in range(groups):
        block = np.ix_(labels == group, labels == group)
        delayed = [(B[block], delay) for B, delay in terms if B[block].any()]
        with np.errstate(all="ignore"):
            if delayed and not _delays_cancel(D := Characteristic(A[block], delayed)):
                found.append(_rightmost(D, count))
                limit = max(limit, D.limit)
            else:
                found.append(_eigenvalues(A[block]))
    return _ordered(np.concatenate(found)), limit


def _ordered(z: Complex) -> Complex:
    return z[np.lexsort((-z.imag, np.abs(z.imag), -z.real))]


def _eigenvalues(A: Array) -> Complex:
    """Rounding splits a double eigenvalue by about 1e-8, but leaves the mean of the two accurate."""
    z, size = np.linalg.eigvals(A).astype(complex), np.abs(np.linalg.eigvals(np.abs(A))).max()
    close = np.abs(z[:, None] - z) <= np.minimum(1e-7 * size, 1e-3 * np.abs(z) + 3e-8 * size)
    return _tidy(close @ z / close.sum(axis=1), size)


def _tidy(z: Complex, size: float) -> Complex:
    """Zero the parts that are only rounding, so that a conserved total does not look unstable."""
    real, imaginary = (np.where(np.abs(part) > 1e-14 * size, part, 0.0) for part in (z.real, z.imag))
    return np.asarray(real + 1j * imaginary, dtype=complex)


def _delays_cancel(D: Characteristic) -> bool:
    """Whether det D(z) is the polynomial det(z - A), which leaves finitely many roots."""
    size = D.bound(0.0)
    z = np.array([0.0137j, 0.371j, 1.31j]) * size
    z = np.append(z[np.abs(z) * D.span < 1e4], (-3.1 + 2.3j) / D.span)
    sign, log = np.linalg.slogdet(z[:, None, None] * np.eye(len(D.A)) - D.A)
    return bool((np.abs(np.exp(D.logarithm(z)[0] - log) / sign - 1) < 1e-12).all())


def _rightmost(D: Characteristic, count: int) -> Complex:
    """Refine the collocation until the roots in hand are as many as the argument principle counts."""
    size = min(D.bound(0.0), 1 / D.span)
    known = np.linalg.eigvals(D.A).astype(complex)
    degree, attempt = min(12 + 2 * count, MAX_MATRIX // len(D.A) - 1), 0
    while len(D.A) * (degree + 1) <= MAX_MATRIX and (attempt < 4 or D.limit == -np.inf):
        # Collocation is poor far to the left, where short or weak delays have roots, unless it is shifted.
        guesses = [D.guesses(degree, -10 * k / D.span) for k in {0, attempt}]
        if D.limit > -np.inf:  # it also knows nothing of a kernel's tail, which draws roots to the limit
            radii = np.geomspace(1e-5 * size, D.bound(0.0) - D.limit, 8 * (attempt + 1))
            guesses.append(D.limit + np.outer(radii, np.exp([0, 1j])).ravel())
            guesses.append(
                np.add.outer([0.9 * D.limit, D.limit / 2], 1j * np.arange(degree) / D.span).ravel()
            )
        known, repeats = _distinct(D, _newton(D, np.concatenate([known, *guesses]), size), size)
        upper = known.imag > 0
        roots = _ordered(np.repeat(np.append(known, known[upper].conj()), np.append(repeats, repeats[upper])))
        distinct = _ordered(np.unique(roots))
        left = edge = D.limit + 1e-9 / D.span
        if len(distinct) >= count:
            last = distinct[count - 1].real
            lower = distinct.real[distinct.real < last - 1e-12 * (size + abs(last))]
            left = max(edge, (last + lower.max(initial=last - 0.2 / D.span)) / 2)
        if left > -np.inf and D.count(left) == (roots.real > left).sum():
            return _tidy(roots if left == edge else roots[roots.real > left], 10 * size)
        degree, attempt = int(1.6 * degree), attempt + 1
    raise ValueError(
        f"The {count} rightmost roots could not be confirmed. Ask for a smaller count; if that fails too, "
        "the delay is too long beside the model's fastest rates, or a root is repeated many times."
    )


def _newton(D: Characteristic, z: Complex, size: float) -> Complex:
    """Newton's method on det D from each start. Those that settle are returned, the most exact first."""
    reach = 2 * np.abs(z).max() + 10 / D.span
    best, error, active = z.copy(), np.full(len(z), np.inf), np.arange(len(z))
    for _ in range(50):
        step = 1 / D.logarithm(z)[1]
        relative = np.abs(step) / (np.abs(z) + size)
        z, better = z - step, relative < error[active]
        best[active[better]], error[active[better]] = z[better], relative[better]
        going = (relative > 1e-14) & (np.abs(z) < reach)
        z, active = z[going], active[going]
        if not active.size:
            break
    return best[np.argsort(error)][np.sort(error) < 1e-7]


def _distinct(D: Characteristic, z: Complex, size: float) -> tuple[Complex, Array]:
    """The different roots with Im z >= 0, and the multiplicity of each from a small circle round it."""
    z = z.real + 1j * np.abs(z.imag)
    blur = 1e-6 * (np.abs(z) + size)
    z = np.where(z.imag < blur, z.real, z)
    z = z[~np.tril(np.abs(z[:, None] - z) < blur, -1).any(axis=1)]
    gaps = np.abs(z[:, None] - np.concatenate([z, z.conj(), *(w.poles for _, w in D.terms)]))
    radii = np.minimum(1e-4 * (np.abs(z) + size), np.where(gaps > 0, gaps, np.inf).min(1, initial=np.inf) / 3)
    circles = radii[:, None] * np.exp(2j * np.pi * (np.arange(16) + 0.5) / 16)
    residues = D.logarithm((z[:, None] + circles).ravel())[1].reshape(circles.shape) * circles
    repeats = np.rint(residues.mean(axis=1).real)
    centres = z + (residues * circles).mean(axis=1) / repeats  # exact where Newton's method is not
    z = np.where(repeats > 1, centres.real + 1j * centres.imag * (z.imag > 0), z)
    sound = (repeats >= 1) & (np.abs(residues.mean(axis=1) - repeats) < 0.05)
    return z[sound], repeats[sound].astype(int)
