"""A live figure in a running notebook: ipywidgets, with the runs made by the kernel."""

import html
import math
import warnings
from typing import Any

import ipywidgets

from ..display._explore import _image, _picture, _png
from ._figure import Figure
from ._scene import Scene, compute
from ._sliders import Slider
from ._still import draw


class Widgets:
    """``box`` holds the sliders, the picture and the buttons."""

    def __init__(self, figure: Figure, scene: Scene) -> None:
        self.figure, self.scene, self.seed = figure, scene, 1
        self.pinned: Scene | None = None
        self.sliders = [_slider(slider) for slider in figure.sliders]
        self.log = ipywidgets.ToggleButton(figure.log, description="Log axis")
        self.pin = ipywidgets.ToggleButton(False, description="Pin curves")
        again = ipywidgets.Button(description="New runs")
        self.view = ipywidgets.HTML(self._picture())
        for slider in self.sliders:
            slider.observe(self._solve, "value")
        self.log.observe(self._draw, "value")
        self.pin.observe(self._pin, "value")
        again.on_click(self._again)
        buttons = ipywidgets.HBox([self.log, self.pin, *([again] if figure.runs else [])])
        self.box = ipywidgets.VBox([*self.sliders, self.view, buttons])

    def _picture(self) -> str:
        picture = _picture(lambda: draw(self.figure, self.scene, self.log.value, self.pinned), {})
        return _image(_png(picture), picture, self.figure.alt)

    def _draw(self, change: Any) -> None:
        self.view.value = self._picture()

    def _pin(self, change: Any) -> None:
        self.pinned = self.scene if self.pin.value else None
        self._draw(change)

    def _again(self, button: Any) -> None:
        self.seed += len(self.figure.scenarios)
        self._solve(button)

    def _solve(self, change: Any) -> None:
        """A callback's errors and warnings would go to a log, and leave the old figure up."""
        try:
            with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
                self.scene = compute(self.figure, [slider.value for slider in self.sliders], self.seed)
            notes = "".join(f'<p role="status">{html.escape(str(each.message))}</p>' for each in caught)
            self.view.value = self._picture() + notes
        except Exception as error:
            self.view.value = f'<p role="alert">{html.escape(f"{type(error).__name__}: {error}")}</p>'


def _slider(slider: Slider) -> Any:
    """Its readout takes typed values."""
    shared = {
        "value": slider.value,
        "description": slider.label,
        "readout_format": ".4g",
        "continuous_update": False,
        "style": {"description_width": "initial"},
        "layout": {"width": "min(100%, 40em)"},
    }
    if slider.log:
        low, high = math.log10(slider.low), math.log10(slider.high)
        return ipywidgets.FloatLogSlider(min=low, max=high, step=(high - low) / 500, **shared)
    step = slider.step or 10 ** math.floor(math.log10((slider.high - slider.low) / 150))
    return ipywidgets.FloatSlider(min=slider.low, max=slider.high, step=step, **shared)
