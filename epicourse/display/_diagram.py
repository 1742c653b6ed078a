"""The flow diagram of a model."""

from collections.abc import Sequence
from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path
from matplotlib.textpath import text_to_path

from .._inputs import Array
from .._palette import INK, colour
from ..model._flow import Flow
from ..model._latex import rate_latex
from ._routing import BOX, Ends, Places, arrange, trace

ROW, FONT = 1.15, 12  # inches and points


def draw_diagram(states: Sequence[sp.Symbol], flows: Sequence[Flow], ax: Axes | None) -> Axes:
    """Draw at a scale of one unit to the inch; see Model.diagram."""
    rates: dict[Ends, sp.Expr] = {}
    for flow in flows:
        rates[flow.source, flow.target] = rates.get((flow.source, flow.target), 0) + flow.rate
    labels = {ends: _label(rate, states) for ends, rate in rates.items()}
    sizes = {ends: _size(label) for ends, label in labels.items()}
    grid = _grid(states, list(rates))
    attempts = []
    for room in (1.0, 1.25, 1.5):  # spread the boxes until nothing collides
        places = {state: room * place for state, place in _inches(grid, sizes).items()}
        attempts.append((*arrange(places, sizes), places))
        if attempts[-1][0] == 0:
            break
    _, curves, centres, places = min(attempts, key=lambda attempt: attempt[0])
    own_figure = ax is None
    ax = plt.figure(layout="none").add_axes((0, 0, 1, 1)) if ax is None else ax
    for state, place in places.items():
        shape, shade = "round,pad=0,rounding_size=0.08", colour(state)
        ax.add_patch(
            FancyBboxPatch(tuple(place - BOX / 2), BOX, BOX, shape, ec=shade, fc=(shade, 0.15), lw=2)
        )
        ax.text(place[0], place[1], _label(state, states), ha="center", va="center", fontsize=FONT + 3)
    extent = [place + corner for place in places.values() for corner in (-BOX / 2, BOX / 2)]
    for ends, label in labels.items():
        path = Path(curves[ends], [Path.MOVETO, Path.CURVE3, Path.CURVE3])
        ax.add_patch(FancyArrowPatch(path=path, arrowstyle="-|>", mutation_scale=13, color=INK))
        centre = centres[ends]
        ax.text(centre[0], centre[1], label, ha="center", va="center", fontsize=FONT)
        extent += [*trace(curves[ends]), centre - sizes[ends] / 2, centre + sizes[ends] / 2]
    low, high = np.min(extent, axis=0) - 0.1, np.max(extent, axis=0) + 0.1
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set_axis_off()
    if own_figure:
        plt.gcf().set_size_inches(*(high - low))
    return ax


def _label(rate: sp.Expr, states: Sequence[sp.Symbol]) -> str:
    """TeX where Matplotlib can set it, and otherwise plain text."""
    text = "$" + rate_latex(rate, states).replace(r"\frac", r"\dfrac") + "$"
    try:
        _size(text)
    except ValueError:
        return str(rate).replace("$", r"\$")
    return text


def _size(label: str) -> Array:
    """A label's width and height in inches."""
    font = FontProperties(size=FONT)
    width, height, _ = text_to_path.get_text_width_height_descent(label, font, label.startswith("$"))
    return np.array([width, max(height, FONT)]) / 72


def _grid(states: Sequence[sp.Symbol], edges: list[Ends]) -> Places:
    """A state's column is the longest chain that leads to it; unconnected groups go one under another."""
    links = [(a, b) for a, b in edges if a is not None and b is not None]
    column = dict.fromkeys(states, 0)
    group = {state: i for i, state in enumerate(states)}
    for state in states:
        earlier = [a for a, b in links if b == state and states.index(a) < states.index(state)]
        column[state] = max((column[a] + 1 for a in earlier), default=0)
    for a, b in links:
        low, high = sorted((group[a], group[b]))
        group = {state: low if value == high else value for state, value in group.items()}
    grid, top = {}, 0.0
    for label in sorted(set(group.values())):
        stacks = [[s for s in states if group[s] == label and column[s] == c] for c in range(len(states))]
        height = max(map(len, stacks))
        for stack in stacks:
            for i, state in enumerate(stack):
                grid[state] = np.array([column[state], top + i + (height - len(stack)) / 2])
        top += height + 0.25
    return grid


def _inches(grid: Places, sizes: dict[Ends, Array]) -> Places:
    """Space the columns so that the labels between them fit."""
    columns = sorted({place[0] for place in grid.values()})
    left = {columns[0]: 0.0}
    for before, after in pairwise(columns):
        between = [
            size[0]
            for ends, size in sizes.items()
            if None not in ends and {grid[end][0] for end in ends} == {before, after}
        ]
        left[after] = left[before] + BOX + max([0.5, *between]) + 0.3
    return {state: np.array([left[place[0]], -ROW * place[1]]) for state, place in grid.items()}
