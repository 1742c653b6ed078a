"""The one entry to live figures."""

import base64
import os
import pickle
from collections.abc import Mapping, Sequence
from typing import Literal

import pandas as pd
from IPython.display import display

from .._types import Formula, Key, Keyed, Times
from ..display._explore import _encode, _image, _picture, _Slider, _titled, _webp
from ..model._model import Model
from ._figure import Figure, make_figure
from ._options import Range
from ._page import html
from ._scene import Scene, compute
from ._sliders import Scenarios
from ._still import draw


def live(
    model: Model,
    parameters: Keyed[Formula] | None,
    initial: Keyed[Formula],
    times: Times,
    *,
    sliders: Keyed[Range | tuple[float, float, float | str]] | None = None,
    history: Keyed[Formula] | None = None,
    order: Formula | Keyed[Formula] | None = None,
    runs: int | None = None,
    scenarios: Scenarios | None = None,
    show: Key | Sequence[Key | Formula] | Mapping[str, Key | Formula] | None = None,
    phase: Sequence[Key] | Keyed[Range | None] | None = None,
    marks: Mapping[str, Keyed[Formula | tuple[Formula, Formula]]] | None = None,
    readouts: Mapping[str, Key | Formula] | None = None,
    data: pd.Series | pd.DataFrame | Mapping[str, pd.Series] | None = None,
    labels: Keyed[str] | None = None,
    xlabel: str = "time",
    ylabel: str | None = None,
    ylim: Range | None = None,
    log: bool | Literal["both"] = False,
    alt: str | None = None,
) -> None:
    """Show a run of a model, with sliders. In the built book the reader's browser solves the equations.

    The first four arguments, ``history`` and ``order`` are those of simulate, and say where the sliders
    start. A parameter's value may also be a formula in new parameters, as in ``{"beta": R0 / 4, "R0": 2}``.

    ``sliders`` maps a parameter, a state (for its initial value) or ``"order"`` to ``(low, high)``,
    ``(low, high, step)`` or ``(low, high, "log")``. ``runs`` adds that many random paths, as from gillespie.
    ``scenarios`` gives several runs, each by the parameters or initial values that it changes: a list of
    mappings, or mappings under their labels.

    ``show`` lists the states to draw, or maps labels to formulas in the states, parameters and ``ec.t``.
    ``phase`` names two states for a phase plane, or maps them to their limits. ``marks`` maps labels to
    states such as equilibria, ``{"S": N / R0}``, which become dotted levels and dots, or to times,
    ``{"t": (30, 60)}``, which are shaded. ``readouts`` maps labels to formulas such as ``ec.r0`` gives; a
    state in one is taken at the last time. ``data`` is drawn as dots, with dates as days from the first.

    ``labels`` names sliders and the axes of the phase plane, in plain text. ``log`` starts with a log
    axis, or with two if it is ``"both"``. ``alt`` describes the figure to those who cannot see it.

    In a running notebook the sliders are ipywidgets, and in print the figure is a still.

    >>> beta, gamma = ec.symbols("beta gamma")
    >>> ec.live(
    ...     ec.catalogue.sir(), {"beta": 0.5, "gamma": 0.25, "N": 100}, {"S": 99, "I": 1}, [0, 60],
    ...     sliders={"beta": (0.1, 1)}, readouts={"R_0": beta / gamma},
    ... )
    VBox(...)
    """
    figure = make_figure(**locals())
    scene = compute(figure, [slider.value for slider in figure.sliders])
    if "EPICOURSE_BOOK" in os.environ:
        # The metadata stay in the build's folder, where the tests find what each figure should show.
        metadata = {"epicourse": {"figure": base64.b64encode(pickle.dumps(figure)).decode()}}
        display(_stored(figure, scene), metadata=metadata, raw=True)
    else:
        from ._widgets import Widgets

        display(Widgets(figure, scene).box)


def _stored(figure: Figure, scene: Scene) -> dict[str, str]:
    still = _picture(lambda: draw(figure, scene, figure.log), {})
    stands = [
        _Slider(
            s.name, s.label.replace("_", ""), stops := sorted({s.low, s.value, s.high}), stops.index(s.value)
        )
        for s in figure.sliders
    ]
    return {
        "text/html": html(figure, _image(_webp(still), still, figure.alt)),
        "image/png": _encode(_titled(still, stands), "png"),
        "text/plain": figure.alt,
    }
