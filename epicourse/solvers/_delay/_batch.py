"""Many runs of one system with lags, stepped together in NumPy. Each keeps its own time and step size.

Only plain sailing is done here. A run that meets anything else stops, and goes on alone from where it is.
The last axis of an array counts the runs.
"""

from bisect import bisect

import numpy as np
from scipy.integrate import RK45

from ...model._codegen import arrays_function
from ...model._structure import structure
from ...model._symbols import t
from ._integration import Integration
from ._past import SPAN, Past, quartic

FEWEST = 40  # fewer runs are quicker one by one
MAX_STATES, MAX_PIECES, MAX_STEPS = 20, 2_000, 20_000
TINY = 1e-150  # a state this near to counting as zero needs the care of a single run

_STAGES = np.vstack([np.pad(RK45.A, [(0, 0), (0, 1)]), RK45.B])
_POWERS = RK45.P.T


def suits(run: Integration) -> bool:
    """Whether a run's next steps can be taken with others."""
    plain = not (run.integrals or run.windows or any(run.system.rooted)) and all(run.delays)
    small = len(run.state) <= MAX_STATES and len(run.past.pieces) <= MAX_PIECES and run.steps < MAX_STEPS
    return plain and small and run.u < run.span < 2_000 * run.nearest and not run.threshold(run.u)


def advance(runs: list[Integration]) -> None:
    """Take the runs as far as they go well together."""
    tries = 30  # few at first, while the states that start empty find their size
    while len(runs) >= FEWEST:
        runs, tries = [run for run in _burst(runs, tries) if suits(run)], 400


def _burst(runs: list[Integration], tries: int) -> list[Integration]:
    """Steps like those of ``march``, none longer than a lag. The runs that met no trouble are returned."""
    first, rows = runs[0], np.arange(len(runs))
    model, terms = first.system.model, first.system.terms
    lagged = [
        (j, terms.recorded.index(x), s) for j, lag in enumerate(terms.lags.values()) for x, s in lag.items()
    ]
    groups = [model.states, [symbol for _, _, symbol in lagged], model.parameters, [t]]
    rates = structure(model).cached("delay batch", lambda: arrays_function(groups, terms.rates))
    u, h, y, peaks, delays, parameters, gap = (
        np.array([getattr(run, name) for run in runs]).T.copy()
        for name in ("u", "h", "state", "peaks", "delays", "parameters", "gap")
    )
    margins = np.array([run.margins(0) for run in runs]).T
    longest, allowed = np.array([min(run.longest, run.nearest) for run in runs]), (first.tolerance / 2) ** 2

    # The runs' edges stand end to end in one array, and so do their pieces, with room for the new ones.
    edges = np.concatenate([run.edges for run in runs])
    leg = np.cumsum([0] + [len(run.edges) for run in runs[:-1]]) + [bisect(run.edges, run.u) for run in runs]
    counts = np.array([len(run.past.pieces) for run in runs])
    room = counts.max() + tries + SPAN + 2
    pieces = np.zeros((len(runs) * room, 2 + 5 * len(terms.recorded)))
    starts, free = np.full(len(pieces), np.inf), rows * room + counts
    for run, low, high in zip(runs, rows * room, free, strict=True):
        pieces[low:high] = run.past.pieces
        starts[low:high] = pieces[low:high, 0]
    cursor = (
        np.array([[bisect(run.past.joins, run.u - d) for d in run.delays] for run in runs], int).T
        + rows * room
    )

    k, steps = np.zeros((7, *y.shape)), np.empty((tries, len(runs), 2 + 5 * len(y)))
    flat, taken, growth = k.reshape(7, -1), np.zeros((tries, len(runs)), bool), np.full(len(runs), 4.0)
    columns = [0, 1, *(2 + 5 * i + power for i in first.recorded for power in range(5))]
    going, reach = np.ones(len(runs), bool), np.arange(1, SPAN + 2)[:, None, None]
    for attempt in range(tries):
        begin, end, ahead = edges[leg - 1], edges[leg], starts[cursor + reach]
        inside, least = np.minimum(4 * gap, (end - begin) / 4), 2e-15 * u + 1e-30 * end
        h = np.minimum(np.minimum(h, longest), (ahead[SPAN] + delays).min(0, initial=np.inf) - u + 64 * least)
        new = np.where(u + h >= end - inside, end, u + h)
        step = new - u
        times = np.minimum(np.maximum(u + RK45.C[:, None] * step, begin + inside), end - inside)
        back = times[:, None] - delays
        index = cursor + (ahead[:, None] <= back).sum(axis=0)
        read = pieces.take(index, axis=0)
        place = (back - read[..., 0]) * read[..., 1]
        old = [quartic(read[:, j], column, place[:, j]) for j, column, _ in lagged]
        for stage, now in enumerate((0, 1, 2, 3, 4, 5, 5)):
            x = y + step * (_STAGES[stage, :stage] @ flat[:stage]).reshape(y.shape) if stage else y
            for i, rate in enumerate(rates(x, [z[now] for z in old], parameters, [first.start + times[now]])):
                k[stage, i] = rate
        size = np.abs(x)
        error = step**2 * (((RK45.E @ flat).reshape(y.shape) / (np.abs(y) + size + margins)) ** 2).sum(axis=0)
        going &= np.isfinite(error) & (h > 100 * least) & ~((size < TINY) & (size > 0)).any(axis=0)
        taken[attempt] = good = going & (error <= allowed)

        piece, powers = steps[attempt], step * (_POWERS @ flat).reshape(4, *y.shape)
        piece[:, 0], piece[:, 1], piece[:, 2:] = (
            u,
            1 / step,
            np.vstack([y[None], powers]).T.reshape(len(runs), -1),
        )
        pieces[free], starts[free] = piece[:, columns], np.where(good, u, np.inf)
        free += good
        factor = np.clip(0.85 * (allowed / error) ** 0.1, 0.17, growth)
        arrived = good & (new == end)
        h, growth = np.where(going & ~arrived, step * factor, h), np.where(good, 4.0, 1.0)
        u, y, cursor = np.where(good, new, u), np.where(good, x, y), np.where(good, index[-1], index[0])
        peaks = np.maximum(peaks, np.abs(y))
        going &= u < first.span
        leg += arrived & going
        if going.sum() < FEWEST // 2:
            break

    for row, run in enumerate(runs):
        run.u, run.h, run.state, run.peaks = (
            float(u[row]),
            float(h[row]),
            y[:, row].tolist(),
            peaks[:, row].tolist(),
        )
        run.past = Past(pieces[cursor[:, row].min(initial=free[row] - 1) : free[row]].tolist())
        run.steps += attempt + 1
        run.report(run.u, steps[taken[:, row], row])
    return [run for run, goes in zip(runs, going, strict=True) if goes]
