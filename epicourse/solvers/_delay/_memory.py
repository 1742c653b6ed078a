"""A distributed delay, as a true integral over the past.

The window is cut wherever the kernel's panels or the solution's pieces end. On each cell the kernel is close
to a polynomial of degree 11 and the solution is one of degree 4, so eight Gauss points integrate the product.
"""

import math
from bisect import bisect
from collections.abc import Mapping

import numpy as np

from ...model._codegen import array_function
from ...model._kernels import Kernel
from ...model._symbols import t
from .._ordinary import FLOOR
from ._kinks import Switches
from ._past import SPAN, Past, quartic

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


class Integral:
    """One memory term in one run. ``columns`` gives each state's place in a piece and in the model."""

    def __init__(
        self,
        kernel: Kernel,
        switches: Switches,
        columns: Mapping[str, tuple[int, int]],
        start: float,
        tolerance: float,
    ) -> None:
        jumps = switches.between(kernel.values, 0.0, kernel.length)
        self._panels = kernel.panels(max(tolerance, 1e-13), jumps)
        self._first, self._last = ends = self._panels[[0, -1]].tolist()
        self.empty, self.width = self._first == self._last, kernel.beyond(0.1)
        jumps = [age for age in jumps if ends[0] < age < ends[1]] + ends[: 1 if kernel.infinite else 2]
        self.edges = [] if self.empty else [kernel.low + age for age in jumps]
        self.points = 0  # how many values of the integrand have been taken
        integrand = kernel.term.args[0]
        self._kernel, self._integrand, self._start = kernel, array_function(integrand), start
        self._columns = {x.name: columns[x.name] for x in integrand.free_symbols if x.name in columns}

    def __call__(self, past: Past, lows: list[float], *times: float) -> list[float]:
        """The integral at each of some increasing times. A state between its low and FLOOR counts as 0."""
        if self.empty:
            return [0.0] * len(times)
        now = np.array(times)[:, None] - self._kernel.low
        first, last = bisect(past.joins, now[0, 0] - self._last), bisect(past.joins, now[-1, 0] - self._first)
        rows = np.array(past.pieces[first : last + 1])
        joins = rows[1:, 0]
        cuts = np.empty((len(times), len(joins) + len(self._panels)))
        cuts[:, : len(joins)] = np.minimum(np.maximum(now - joins, self._first), self._last)
        cuts[:, len(joins) :] = self._panels
        cuts.sort()
        halves = (cuts[:, 1:] - cuts[:, :-1]) / 2
        which, cell = halves.nonzero()
        half, ends = halves[which, cell], now[which, 0]
        middle = cuts[which, cell] + half
        rows = rows[joins.searchsorted(ends - middle, side="right")]
        s = middle + half * _NODES[:, None]
        place = (ends - rows[:, 0] - s) * rows[:, 1]
        given = {**self._kernel.values, t.name: self._start + ends - s}
        for name, (column, state) in self._columns.items():
            given[name] = x = quartic(rows, column, place)
            if x.min() < FLOOR:
                x[(x < FLOOR) & (x > lows[state])] = 0.0
        product = self._integrand(given) * self._kernel(s)
        totals = np.bincount(which, _WEIGHTS @ product * half, len(times)).tolist()
        self.points += s.size
        if not math.isfinite(sum(totals)):
            raise ValueError if np.isnan(product).any() else OverflowError
        return totals

    def longest_step(self, past: Past, time: float) -> float:
        """The longest step in which no brief event can slip through a narrow part of the kernel unseen."""
        time -= self._kernel.low
        first, last = bisect(past.joins, time - self._last), bisect(past.joins, time - self._first)
        joins = np.array(past.joins[first : last + SPAN + 1])
        if self.empty or len(joins) <= SPAN:
            return math.inf
        seen = time - self._panels[1:]
        ahead = np.append(joins, math.inf).take(joins.searchsorted(seen, side="right") + SPAN, mode="clip")
        return float(np.maximum(ahead - seen, self._panels[1:] - self._panels[:-1]).min())
