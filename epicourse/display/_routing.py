"""Where a diagram's arrows and labels go: each takes the first of its possible places that is clear.

Lengths are in inches. An arrow is a quadratic Bezier curve, given by its three control points.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp

from .._inputs import Array

BOX, STUB, GAP = 0.5, 0.42, 0.05
Places = dict[sp.Symbol, Array]
Ends = tuple[Any, Any]

_BIRTH = [(-1, 0), (0, 1), (0, -1), (-1, 1), (-1, -1), (1, 1), (1, -1), (1, 0)]
_DEATH = [(0, -1), (0, 1), (1, -1), (1, 1), (1, 0), (-1, -1), (-1, 1), (-1, 0)]
_ALONG = np.linspace(0, 1, 101)[:, None]


def trace(curve: Array) -> Array:
    """Points along a curve."""
    return (1 - _ALONG) ** 2 * curve[0] + 2 * _ALONG * (1 - _ALONG) * curve[1] + _ALONG**2 * curve[2]


def arrange(places: Places, sizes: dict[Ends, Array]) -> tuple[int, dict[Ends, Array], dict[Ends, Array]]:
    """The number of collisions left, each flow's curve, and the centre of its label of the given size."""
    blocks = [(place, np.full(2, BOX / 2)) for place in places.values()]  # centres and half sizes
    lines = np.empty((0, 2))
    curves, centres, collisions = {}, {}, 0

    def covered(points: Array, margin: Any) -> int:
        middles, halves = np.array(blocks).transpose(1, 0, 2)
        return int((np.abs(points[:, None] - middles) < halves + margin).all(axis=2).any(axis=0).sum())

    def curve_cost(curve: Array) -> int:
        points = trace(curve)
        near = lines[((lines > points.min(axis=0) - GAP) & (lines < points.max(axis=0) + GAP)).all(axis=1)]
        touches = (np.abs(points[::2, None] - near) < GAP).all(axis=2).any()
        return 3 * covered(points, 0.0) + 3 * covered(points[25:-25], GAP) + int(touches)

    def label_cost(centre: Array, size: Array) -> int:
        crossed = (np.abs(lines - centre) < size / 2 + GAP).all(axis=1).any()
        return 3 * (covered(centre[None], size / 2 + GAP) + int(crossed))

    def length(ends: Ends) -> float:
        return float(np.linalg.norm(places[ends[0]] - places[ends[1]]))

    links = sorted((ends for ends in sizes if None not in ends), key=length)
    for ends in links:
        options = _links(places[ends[0]], places[ends[1]], ends[::-1] in sizes)
        cost, curves[ends] = _best((curve_cost(curve), curve) for curve in options)
        lines, collisions = np.vstack([lines, trace(curves[ends])]), collisions + cost
    middle = np.mean([place[1] for place in places.values()])
    for ends in links:
        size = sizes[ends]
        cost, centres[ends] = _best((label_cost(c, size), c) for c in _beside(curves[ends], size, middle))
        blocks.append((centres[ends], size / 2))
        collisions += cost
    for ends in sorted((ends for ends in sizes if None in ends), key=lambda ends: ends[0] is not None):
        size = sizes[ends]
        stubs = _stubs(places[ends[0] or ends[1]], size, ends[0] is None)
        cost, (curves[ends], centres[ends]) = _best(
            (curve_cost(curve) + label_cost(centre, size), (curve, centre)) for curve, centre in stubs
        )
        blocks.append((centres[ends], size / 2))
        lines, collisions = np.vstack([lines, trace(curves[ends])]), collisions + cost
    return collisions, curves, centres


def _best(options: Iterator[tuple[int, Any]]) -> tuple[int, Any]:
    """The first option of least cost."""
    best = next(options)
    while best[0] and (option := next(options, None)):
        best = option if option[0] < best[0] else best
    return best


def _rim(towards: Array) -> Array:
    """From the centre of a box to just outside its edge."""
    return towards * (BOX / 2 + 0.03) / np.abs(towards).max()


def _links(start: Array, end: Array, two_way: bool) -> Iterator[Array]:
    """Arrows between two boxes: straight, then ever more bowed. Opposite arrows keep to their left."""
    left = np.array([start[1] - end[1], end[0] - start[0]]) / np.linalg.norm(end - start)
    tail, head = start + _rim(end - start), end + _rim(start - end)
    yield np.array([tail, (tail + head) / 2, head]) + (0.09 * left if two_way else 0.0)
    for bow in (1.3, 1.8, 2.4):
        for side in (-1, 1):
            control = (start + end) / 2 + side * bow * left
            lift = 0.5 * side * bow * left
            yield np.array([start + _rim(control + lift - start), control, end + _rim(control + lift - end)])


def _beside(curve: Array, size: Array, middle: float) -> Iterator[Array]:
    """Places for a label beside a curve, the best first: half way along, and on the outer side."""
    points = trace(curve)
    for i in (50, 40, 60, 30, 70):
        along = points[i + 1] - points[i - 1]
        normal = np.array([-along[1], along[0]]) / np.linalg.norm(along)
        outward = curve[1] - (curve[0] + curve[2]) / 2
        if np.abs(outward).max() < 1e-9:
            outward = np.array([1e-3, 1 if points[50, 1] >= middle - 1e-9 or abs(along[1]) < 1e-9 else -1])
        for side in (1, -1) if normal @ outward > 0 else (-1, 1):
            yield points[i] + side * normal * (np.abs(normal) @ (size / 2 + GAP) + 0.02)


def _stubs(place: Array, size: Array, birth: bool) -> Iterator[tuple[Array, Array]]:
    """Short arrows into or out of a box, each with a place for the label at its free end."""
    for direction in np.array(_BIRTH if birth else _DEATH, dtype=float):
        near = place + _rim(direction)
        far = near + STUB * direction / np.linalg.norm(direction)
        curve = np.linspace(far, near, 3) if birth else np.linspace(near, far, 3)
        yield curve, far + direction * (size / 2 + GAP + 0.01)
