"""The labels, colours and dashes of a live figure, and the data laid over it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp
from sympy.printing.pretty.pretty_symbology import pretty_symbol

from .._inputs import names_in, numbers
from .._palette import CYCLE, GREY, INK, VERMILION, colour

MAX_POINTS = 10_000
DASHES = ((), (3.7, 1.6), (1, 1.65), (6.4, 1.6, 1, 1.6))  # in line widths, as Matplotlib has them


@dataclass(frozen=True)
class Pen:
    label: str
    colour: str
    dash: tuple[float, ...] = ()
    width: float = 2.4  # pixels


@dataclass(frozen=True)
class Points:
    pen: Pen
    t: list[float]
    y: list[float]


def symbol_label(name: str) -> str:
    """beta_h as a Greek letter with _h, which both renderers set as a subscript."""
    head, line, tail = name.partition("_")
    return str(pretty_symbol(head)) + line + tail


def curve_pens(curves: Mapping[str, sp.Expr], states: Sequence[str]) -> list[Pen]:
    """A curve in one compartment has its colour, one in several is black, and one in none is grey."""
    pens: list[Pen] = []
    for i, (label, curve) in enumerate(curves.items()):
        shades = {colour(name) for name in names_in([curve]) if name in states}
        if not shades:
            pens.append(Pen(label, GREY, DASHES[1], 1.5))
            continue
        shade = INK if len(shades) > 1 else CYCLE[i % len(CYCLE)] if shades == {GREY} else shades.pop()
        pens.append(Pen(label, shade, DASHES[sum(pen.colour == shade for pen in pens) % len(DASHES)]))
    return pens


def scenario_pens(pens: list[Pen], labels: list[str], index: int) -> tuple[list[Pen | None], Pen]:
    """The pens of one scenario's curves, and of its orbit. A grey curve is drawn for the first alone."""
    label, solved = labels[index], [pen for pen in pens if pen.colour != GREY]
    orbit = Pen("", VERMILION, (), 1.6)
    if label:
        shade = (VERMILION, INK, *(c for c in CYCLE if c not in (VERMILION, INK)))[index % len(CYCLE)]
        orbit = Pen(label, shade, (), 1.6)

    dash = DASHES[index % len(DASHES)]

    def own(pen: Pen) -> Pen | None:
        if pen.colour == GREY:
            return None if index else pen
        if not label:
            return pen if len(labels) == 1 else replace(pen, width=1.5)
        if len(solved) == 1:
            return replace(orbit, dash=dash, width=2 if index else pen.width)
        return replace(pen, label=f"{pen.label}, {label}", dash=dash)

    return [own(pen) for pen in pens], orbit


def points(data: Any, start: float, pens: list[Pen]) -> list[Points]:
    """Series as dots. Dates count in days from the earliest, which is put at ``start``."""
    if isinstance(data, pd.Series):
        data = {"data" if data.name is None else data.name: data}
    columns = {} if data is None else dict(data.items()) if isinstance(data, Mapping | pd.DataFrame) else None
    if columns is None or not all(isinstance(column, pd.Series) for column in columns.values()):
        raise ValueError(
            "data must be a pandas Series indexed by time, a DataFrame, or Series by their labels."
        )
    dates = [column.index.min() for column in columns.values() if isinstance(column.index, pd.DatetimeIndex)]
    found = []
    for i, (name, column) in enumerate(columns.items()):
        if len(column) > MAX_POINTS:
            raise ValueError(f"data[{name!r}] has {len(column):,} values, and the limit is {MAX_POINTS:,}.")
        index = (known := column.dropna()).index
        if isinstance(index, pd.DatetimeIndex):
            index = start + (index - min(dates)) / pd.Timedelta(days=1)
        t, y = numbers(np.asarray(index), "the index of data"), numbers(known.to_numpy(), f"data[{name!r}]")
        same = [pen.colour for pen in pens if pen.label == symbol_label(str(name))]
        label = f"{symbol_label(str(name))}, data" if same else str(name)
        shade = same[0] if same and len(columns) > 1 else (INK, *CYCLE)[i % len(CYCLE)]
        found.append(Points(Pen(label, shade), t.tolist(), y.tolist()))
    return found
