"""The book's figure style, and the plot of a run."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
from cycler import cycler
from IPython.core.getipython import get_ipython
from matplotlib.axes import Axes

from .._inputs import name_of
from .._palette import CYCLE, GREY, INK, colour
from .._types import Key
from ..model._latex import rate_latex
from ..model._structure import structure
from ..solvers._run import Run

# The ground is opaque white, so a figure is as legible in a dark page or editor as in a light one.
STYLE: dict[Any, Any] = {
    "axes.edgecolor": GREY,
    "axes.facecolor": "white",
    "axes.formatter.limits": (-4, 7),
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=CYCLE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "figure.constrained_layout.h_pad": 0.08,
    "figure.constrained_layout.use": True,
    "figure.constrained_layout.w_pad": 0.08,
    "figure.dpi": 100,
    "figure.facecolor": "white",
    "figure.figsize": (6.6, 3.4),
    "font.size": 11,
    "legend.fontsize": 10,
    "legend.frameon": False,
    "lines.linewidth": 2,
    "lines.markersize": 5,
    **dict.fromkeys(["axes.labelcolor", "text.color", "xtick.color", "ytick.color"], INK),
}
_DASHES = ("-", "--", ":", "-.")


def use_style() -> None:
    """Give all later Matplotlib figures the book's look. Importing the package changes nothing."""
    if get_ipython() is not None and "inline" in plt.get_backend():
        from matplotlib_inline.backend_inline import set_matplotlib_formats

        plt.close(plt.figure())  # the inline backend sets itself up, with its own style, at the first figure
        set_matplotlib_formats("retina")
    plt.rcParams.update(STYLE)


def plot(
    run: Run,
    states: Sequence[Key] | Key | None = None,
    *,
    ax: Axes | None = None,
    xlabel: str = "time",
    ylabel: str | None = None,
    **line: object,
) -> Axes:
    """Draw states of a run against time, each in its compartment's colour; by default all of them.

    Further keywords go to Matplotlib's ``plot``. A batch gives a line for each run.

    >>> run = ec.simulate(ec.catalogue.si(), {"beta": 1, "N": 100}, {"S": 99, "I": 1}, np.linspace(0, 10))
    >>> len(ec.plot(run, ["S", "I"], xlabel="time (days)").lines)
    2
    """
    if not isinstance(run, Run):
        raise ValueError(f"run must be the result of ec.simulate, not a {type(run).__name__}.")
    chosen = list(run) if states is None else states if isinstance(states, list | tuple) else [states]
    curves = {name_of(state, "states"): run[state] for state in chosen}
    ax = plt.subplots()[1] if ax is None else ax
    used: list[str] = []
    for i, (name, values) in enumerate(curves.items()):
        shade = CYCLE[i % len(CYCLE)] if colour(name) == GREY else colour(name)
        first, *others = ax.plot(run.t, values.T, color=shade, linestyle=_DASHES[used.count(shade) % 4])
        first.set_label(f"${rate_latex(structure(run.model).state(name, 'states'), ())}$")
        first.set(**line)
        for other in others:
            other.set(**{**line, "label": "_"})
        used.append(shade)
    ax.set(xlabel=xlabel, ylabel=("people" if run.model.flows else "value") if ylabel is None else ylabel)
    ax.margins(x=0)
    if ax.get_legend_handles_labels()[0]:
        ax.legend()
    return ax
