import inspect
from itertools import combinations

import numpy as np
import pytest
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

import epicourse as ec


def catalogue():
    for name in ec.catalogue.__all__:
        make = getattr(ec.catalogue, name)
        takes = inspect.signature(make).parameters
        sizes = [{"n": 1}, {"n": 3}] if "n" in takes else [{}]
        for options in sizes + [{"births": True}] * ("births" in takes):
            yield pytest.param(make(**options), id=f"{name}{options}")


@pytest.mark.parametrize("model", list(catalogue()))
def test_nothing_overlaps_as_rendered(model):
    ax = model.diagram()
    ax.figure.canvas.draw()
    boxes = [patch.get_window_extent() for patch in ax.patches if isinstance(patch, FancyBboxPatch)]
    labels = [text.get_window_extent() for text in ax.texts[len(boxes) :]]
    arrows = [patch for patch in ax.patches if isinstance(patch, FancyArrowPatch)]
    assert len(boxes) == len(model.states)
    assert len(labels) == len(arrows) == len({(flow.source, flow.target) for flow in model.flows})
    assert not any(a.overlaps(b) for a, b in combinations(boxes + labels, 2))
    for arrow in arrows:
        curves = [curve(np.linspace(0, 1, 200)) for curve, _ in arrow.get_path().iter_bezier()]
        points = ax.transData.transform(np.vstack(curves))
        assert not any(block.count_contains(points) for block in boxes + labels)
    assert all(ax.figure.bbox.count_contains(label.corners()) == 4 for label in labels)
