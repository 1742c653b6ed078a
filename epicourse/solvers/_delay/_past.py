"""The past of a run, as one quartic for each step. A given history is put into the same form.

Time is counted from the start of the run. A piece is the tuple (start, 1 / length, c0, ..., c4, c0, ...),
with five coefficients for each state. Its value is c0 + c1 v + ... + c4 v^4 at v = (time - start) / length.
"""

from bisect import bisect
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import sympy as sp

from ..._inputs import Array
from ...model._codegen import array_function
from ...model._flow import as_rate
from ...model._kernels import Kernel
from ...model._panels import MAX_PIECES, constant, corners, nodes, probes, subdivide
from ...model._symbols import t
from ._kinks import Switches
from ._terms import Terms

SPAN = 8  # a step may read at most this many old pieces through one lag, so that it misses no brief event

Piece = Sequence[float]


class Past:
    """Pieces in order of time. The first and the last also serve beyond their ends."""

    def __init__(self, pieces: list[Piece]) -> None:
        self.pieces = pieces
        self.joins = [piece[0] for piece in pieces[1:]]

    def forget(self, time: float) -> None:
        """Drop the pieces that end before ``time``, once they are the greater part."""
        count = bisect(self.joins, time)
        if 2 * count > len(self.pieces):
            del self.pieces[:count], self.joins[:count]


def flat(time: float, values: Sequence[float]) -> Piece:
    """A piece that is constant from ``time`` on."""
    return (time, 1.0, *(c for value in values for c in (value, 0.0, 0.0, 0.0, 0.0)))


def quartic(rows: Array, column: int, v: Array) -> Array:
    """The value of one state, where the last axis of ``rows`` runs along a piece."""
    c0, c1, c2, c3, c4 = (rows[..., 2 + 5 * column + power] for power in range(5))
    return c0 + v * (c1 + v * (c2 + v * (c3 + v * c4)))


class History:
    """The time before a run. A state with no formula keeps its symbol, which stands for its first value."""

    def __init__(self, terms: Terms, given: Mapping[str, sp.Expr], compartments: bool) -> None:
        formulas = {x: as_rate(given.get(x.name, x), f"history[{x.name!r}]") for x in terms.recorded}
        self._integrands = {term: term.args[0].xreplace(formulas) for term in terms.windows}
        self._formulas = [*formulas.values(), *(set(self._integrands.values()) - set(formulas.values()))]
        self._names, self._compartments = [state.name for state in terms.recorded], compartments
        self._switches = Switches(self._formulas)

    def kernels(self, values: Mapping[str, float], start: float) -> list[Kernel]:
        """The kernel of each memory, long enough for what this history holds."""

        def past(integrand: sp.Expr, ago: Array) -> Array:
            return array_function(integrand)({**values, t.name: start - ago})

        return [Kernel(term, values, partial(past, f)) for term, f in self._integrands.items()]

    def pieces(
        self, values: Mapping[str, float], start: float, lag: float, kernels: list[Kernel], tolerance: float
    ) -> tuple[list[Piece], list[float]]:
        """The pieces that the longest ``lag`` and the kernels reach, and the switches among their joins."""
        count, reach = len(self._names), max([lag, *(kernel.low + kernel.length for kernel in kernels)])
        if not self._switches.timed or start - reach == start:
            levels = [constant(expr, {**values, t.name: start}) for expr in self._formulas[:count]]
            self._check(np.array(levels)[:, None])
            return [flat(-reach, levels)], []

        def formulas(times: Array) -> Array:
            given = {**values, t.name: times}
            return np.array([array_function(expr)(given) + np.zeros(times.shape) for expr in self._formulas])

        switches = self._switches.between(values, start - reach, start)
        centres = [constant(x, values) for x in corners(sp.Tuple(*self._formulas), t, peaks=True)]
        times = probes(start - reach, start, centres)
        probed = formulas(times)
        self._check(probed[:count])
        near = max([lag, *(kernel.low + kernel.beyond(1e-3) for kernel in kernels)])
        recent = np.abs(probed[:, times >= start - near]).max(axis=1, keepdims=True, initial=1e-290)

        def allowed(size: Array, low: Array, high: Array) -> Array:
            """The far past, which only a kernel's tail reaches, need not be followed as closely."""
            tails = [np.interp(start - high - k.low, k.ages, k.shares) for k in kernels if k.infinite]
            share = np.where(start - high > near, np.max([0 * low, *tails], axis=0) + 1e-300, 1.0)
            miss = max(tolerance, 1e-13) * (size + recent * (share**-0.75 - 1))
            long = high - low > 1e-13 * (abs(start) + np.maximum(start - low, min(near, 1e3)))
            return np.where(long, miss + 1e-14 * recent * (1 + abs(start) / near), np.inf)

        found = subdivide(formulas, [start - reach, *switches, start], times, 4, allowed)
        if found is None:
            raise ValueError(f"history must be finite, and smooth enough to fit in {MAX_PIECES:,} pieces.")
        edges, samples = found
        base = samples[:count, :, :1]  # taken out first, so that a constant stays exactly constant
        powers = (samples[:count] - base) @ np.linalg.inv(np.vander(nodes(4), increasing=True)).T
        powers[..., :1] += base
        rows = np.column_stack([edges[:-1] - start, 1 / np.diff(edges), *powers])
        return rows.tolist(), [time - start for time in switches]

    def _check(self, samples: Array) -> None:
        for name, row in zip(self._names, samples, strict=True):
            if not np.isfinite(row).all():
                raise ValueError(
                    f"history[{name!r}] must be finite and real as far back as the delays reach."
                )
            if self._compartments and row.min() < -1e-12 * row.max():
                raise ValueError(f"history[{name!r}] is negative, and a compartment cannot be.")
