"""Linearised stability of an equilibrium of a Caputo system.

The modes that grow belong to the zeros of det(diag(s^a_i) - J) with Re s > 0. With one order a these are
the eigenvalues of J with |arg| < a pi / 2 (Matignon's theorem). With mixed orders the zeros are counted by
the argument principle, in the variable log s, where the right half-plane is a strip.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp
from scipy.linalg import matrix_balance

from ..._inputs import Array, Values, check_complete, evaluate, fractions, names_in, substitute
from ..._types import Order, Parameters, State
from ...model._model import Model, check_model, real_jacobian
from ...model._structure import structure
from ...model._symbols import t
from ...solvers._problem import _orders

MARGIN = 1e-7  # a zero within this angle of the boundary counts as on it
NEGLIGIBLE = 1e-12  # an eigenvalue below this share of the Jacobian's norm counts as 0
MAX_MIXED = 30  # states


@dataclass(frozen=True, eq=False)
class FractionalStability:
    """What the linearisation says of an equilibrium; see fractional_stability."""

    verdict: str
    growing: int
    eigenvalues: np.ndarray
    critical_order: float


def fractional_stability(
    model: Model, parameters: Parameters | None, *, at: State, order: Order
) -> FractionalStability:
    """Whether the equilibrium ``at`` is stable when the derivatives are Caputo's, of the given ``order``.

    ``order`` is as in simulate, and states left out of ``at`` are 0. With J the Jacobian, the result has

    - ``growing``: the number of zeros of det(diag(s^a_i) - J) with Re s > 0. For one order a, that is the
      number of eigenvalues of J with ``|arg| < a pi / 2`` (Matignon's sector);
    - ``verdict``: "unstable" if there is one; "marginal" if instead a zero has Re s = 0, as for a singular J,
      so that the linearisation does not decide; and otherwise "stable", which means asymptotically;
    - ``eigenvalues``: those of J, by increasing ``|arg|``;
    - ``critical_order``: the least ``2 |arg| / pi``. If the equations share one order and J stays as it is,
      the equilibrium is stable at every order below this one. It is 0 if J is singular.

    >>> x, y = ec.symbols("x y")
    >>> spiral = ec.Model.from_equations({x: x - y, y: x + y})
    >>> result = ec.fractional_stability(spiral, {}, at={}, order=0.4)
    >>> result.verdict, round(result.critical_order, 6)
    ('stable', 0.5)
    >>> ec.fractional_stability(spiral, {}, at={}, order={x: 0.4, y: 0.9}).verdict
    'unstable'
    """
    check_model(model)
    if structure(model).delayed or any(rate.has(t) for rate in model.equations.values()):
        raise ValueError("model: this test of stability needs equations with no delay and no ec.t.")
    point = structure(model).point(at, "at")
    given = list(order.values()) if isinstance(order, Mapping) else [order]
    values = structure(model).numbers({} if parameters is None else parameters, [*point.values(), *given])
    if order is None or any(np.ndim(a) for a in given):
        raise ValueError("order must be one number, or a mapping with one number for each state.")
    check_complete(
        values, [*structure(model).parameter_names, *names_in([*point.values(), *given])], "parameters"
    )
    orders = np.array(list(_orders(model, order, {k: np.array(v) for k, v in values.items()}).values()))
    # Numbers go in before the state does, so that an exponent such as p = 1 is seen for what it is.
    exact = fractions(values)
    rates = sp.Matrix(list(model.equations.values()))
    slopes = real_jacobian(substitute(rates, exact), model.states)
    jacobian = evaluate(substitute(slopes, point), values, "The Jacobian at this state")
    state = evaluate(sp.Matrix(list(point.values())), values, "at")[:, 0]
    _check_equilibrium(model, substitute(rates, point), values, jacobian, state)

    jacobian = matrix_balance(jacobian, permute=False)[0]
    norm = float(np.linalg.norm(jacobian, 2))
    eigenvalues = np.linalg.eigvals(jacobian).astype(complex)
    smallest = float(np.linalg.norm(jacobian, -2))
    singular = smallest <= NEGLIGIBLE * norm
    if singular:  # rounding moves a double zero by the square root of its own size
        eigenvalues[np.abs(eigenvalues) <= MARGIN * norm] = 0
    eigenvalues = eigenvalues[np.argsort(np.abs(np.angle(eigenvalues)), kind="stable")]
    angles = np.abs(np.angle(eigenvalues))
    edges = (np.pi / 2 - MARGIN, np.pi / 2 + MARGIN)
    if np.ptp(orders) == 0 or norm == 0:
        inside, near = (int((angles[eigenvalues != 0] < orders[0] * edge).sum()) for edge in edges)
    elif len(orders) > MAX_MIXED:
        raise ValueError(f"order: mixed orders are tested for at most {MAX_MIXED} states, not {len(orders)}.")
    else:
        # No zero has every |s^a_i| above the norm of J, or every one below its least singular value.
        # For a singular J the search stops where rounding would take over.
        low = (np.log(MARGIN * norm) / orders).max() if singular else (np.log(smallest / 2) / orders).min()
        high = (np.log(2 * norm) / orders).max()
        inside, near = (_count(jacobian, orders, low, high, edge) for edge in edges)
    verdict = "unstable" if inside else "marginal" if near or singular else "stable"
    return FractionalStability(
        verdict, inside, eigenvalues, 0.0 if singular else float(2 * angles[0] / np.pi)
    )


def _check_equilibrium(model: Model, rates: sp.Matrix, values: Values, jacobian: Array, state: Array) -> None:
    """Refuse a state whose rates are more than rounding it to five digits would explain."""
    residual = evaluate(rates, values, "A rate at this state")[:, 0]
    allowed = 1e-4 * np.abs(jacobian) @ np.abs(state) + 1e-12 * np.abs(jacobian).max() * np.abs(state).max()
    for name, rate, bound in zip(structure(model).state_names, residual, allowed, strict=True):
        if abs(rate) > bound:
            raise ValueError(
                f"at is not an equilibrium: the rate of {name} is {rate:g}. See model.equilibria."
            )


def _count(jacobian: Array, orders: Array, low: float, high: float, edge: float) -> int:
    """The zeros with low < log|s| < high and |arg s| < edge. By symmetry, half of the boundary is enough."""
    norms = np.log(np.abs(jacobian).max(axis=1) + 1e-300)
    unit = jacobian / np.exp(norms)[:, None]

    def phase_and_speed(path: np.ndarray) -> tuple[np.ndarray, Array]:
        logs = np.outer(path, orders)
        scale = np.maximum(logs.real, norms)  # dividing a row by a positive number keeps the phase
        powers = np.exp(logs - scale)[..., None] * np.eye(len(orders))
        matrices = powers - unit * np.exp(norms - scale)[..., None]
        speeds = np.abs(np.linalg.eigvals(np.linalg.solve(matrices, powers * orders))).sum(axis=1)
        return np.linalg.slogdet(matrices)[0], speeds

    path = np.concatenate([[high], np.linspace(high, low, 200) + 1j * edge, [low]])
    phases, speeds = phase_and_speed(path)
    for _ in range(60):  # halve each piece along which the phase could turn far
        long = np.flatnonzero(np.abs(np.diff(path)) * np.maximum(speeds[1:], speeds[:-1]) > 0.5)
        if not len(long):
            break
        middles = (path[long] + path[long + 1]) / 2
        new = zip((path, phases, speeds), (middles, *phase_and_speed(middles)), strict=True)
        path, phases, speeds = (np.insert(old, long + 1, values) for old, values in new)
    return round(np.angle(phases[1:] / phases[:-1]).sum() / np.pi)
