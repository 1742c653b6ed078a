"""A scene drawn by Matplotlib, for print, for notebooks and for readers without JavaScript."""

import re
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from .._palette import GREY, INK
from ._figure import Figure
from ._looks import Pen
from ._scene import Scene


def draw(figure: Figure, scene: Scene, log: bool, pinned: Scene | None = None) -> None:
    """Make one Matplotlib figure: the time course, the phase plane, or both."""
    count = bool(figure.curves) + bool(figure.phase)
    canvas, (axes,) = plt.subplots(1, count, figsize=(7.2, 3.4), squeeze=False, layout="constrained")
    for each in (pinned, scene):
        if each is not None:
            _paths(figure, each, axes[0], axes[-1], pale=each is not scene)
    for ax in axes:
        ax.set_yscale("log" if log else "linear")
        ax.set_xscale("log" if log and figure.loglog else "linear")
        if log:
            top = 1.5 * max(ax.dataLim.ymax, ax.dataLim.minposy)
            if np.isfinite(top):
                ax.set_ylim(max(ax.dataLim.minposy, 1e-9 * top), top)
    if figure.curves:
        _course(figure, scene, axes[0], log)
    if figure.phase:
        (i, across), (j, up) = figure.phase.items()
        axes[-1].set(xlabel=_tex(figure.states[i]), ylabel=_tex(figure.states[j]))
        axes[-1].set(xlim=across or axes[-1].get_xlim())
        axes[-1].set(ylim=up if up and log == figure.log else axes[-1].get_ylim())
        for k, (label, point) in enumerate(zip(figure.marks, scene.points, strict=True)):
            if np.isfinite(point[[i, j]]).all():
                axes[-1].plot(
                    point[i], point[j], "o", color=INK, mfc="white" if k % 2 else INK, label=_tex(label)
                )
    entries: dict[str, Any] = {}
    for ax in axes:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    if entries:
        width = sum(9 + len(re.sub(r"\W|mathrm", "", label)) for label in entries)  # in letters
        columns = min(len(entries), max(1, 84 * len(entries) // width))
        canvas.legend(entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False)
    figures = (
        f"{_tex(label)} = {_text(x)}" for label, x in zip(figure.readouts, scene.readouts, strict=True)
    )
    axes[0].set_title("     ".join(figures), loc="left")


def _paths(figure: Figure, scene: Scene, course: Axes, plane: Axes, pale: bool) -> None:
    """As js/lines.js does."""

    def style(pen: Pen, random: bool) -> dict[str, Any]:
        line = {"color": pen.colour, "linewidth": 0.8 * pen.width, "linestyle": (0, pen.dash)}
        label = pen.label
        if random:
            line |= {"linewidth": 0.7, "alpha": 0.55, "linestyle": "-"}
        elif figure.runs:
            line["color"] = INK if len(figure.scenarios) == len(figure.curves) == 1 else pen.colour
            label = label and f"{label}, by the equations"
        return line | ({"alpha": 0.35} if pale else {"label": _tex(label)})

    for path in scene.paths:
        if pale and path.random:
            continue
        scenario = figure.scenarios[path.scenario]
        for pen, curve in zip(scenario.pens, path.curves, strict=True):
            if pen:
                course.plot(figure.times, curve, **style(pen, path.random))
        if figure.phase:
            start: dict[str, Any] = {} if path.random else {"marker": "o", "markevery": [0], "markersize": 4}
            plane.plot(*path.states[list(figure.phase)], **style(scenario.orbit, path.random), **start)
    for points in figure.data if figure.curves and not pale else []:
        course.plot(points.t, points.y, "o", color=points.pen.colour, label=_tex(points.pen.label))


def _course(figure: Figure, scene: Scene, ax: Axes, log: bool) -> None:
    limits = figure.ylim if figure.ylim and log == figure.log else ax.get_ylim()
    times = figure.times[figure.times > 0] if log and figure.loglog else figure.times
    ax.set(xlabel=_tex(figure.xlabel), ylabel=_tex(figure.ylabel), xlim=times[[0, -1]], ylim=limits)
    for k, (label, span, levels) in enumerate(zip(figure.marks, scene.spans, scene.levels, strict=True)):
        if np.isfinite(span).all():
            ax.axvspan(*span, color=GREY, alpha=0.18, label=_tex(label))
        for pen, level in zip(figure.scenarios[0].pens, levels, strict=True):
            if pen and np.isfinite(level):
                ax.axhline(level, color=pen.colour, ls="--" if k % 2 else ":", lw=1.3, label=_tex(label))


def _tex(label: str) -> str:
    """Plain text for Matplotlib, in which I_h has a subscript and a lone symbol is in italics."""
    text = re.sub(r"_([^\W_]+)", r"$_\\mathrm{\1}$", label.replace("$", r"\$"))
    return (
        f"${text[0]}${text[1:]}".replace("$$", "") if re.fullmatch(r"[A-Za-z](_[^\W_]+)?\*?", label) else text
    )


def _text(value: float) -> str:
    return "undefined" if np.isnan(value) else f"{value:,.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.3g}"
