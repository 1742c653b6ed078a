"""Sliders: live widgets in a kernel, and stored frames in the built book."""

import base64
import html
import inspect
import io
import itertools
import json
import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from IPython.display import display
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont
from PIL import Image, ImageDraw, ImageFont, ImageOps
from sympy.printing.pretty.pretty_symbology import pretty_symbol

from .._inputs import by_name, check_known
from .._types import Keyed

MAX_POSITIONS = 1000  # of one slider
MAX_FRAMES = 200  # in the built book, where every combination of positions is a stored picture
DPI = 150  # pictures are shown at 100 pixels to the inch, so they stay sharp on dense screens


@dataclass(frozen=True)
class _Slider:
    name: str
    label: str
    values: list[Any]
    start: int

    @property
    def texts(self) -> list[str]:
        """The values to as few digits, from three, as tell them apart."""
        for digits in range(3, 18):
            texts = [_text(value, digits) for value in self.values]
            if len(set(texts)) == len(texts):
                break
        return texts


def explore(
    draw: Callable[..., object],
    /,
    *,
    start: Keyed[object] | None = None,
    labels: Keyed[str] | None = None,
    alt: str | None = None,
    **sliders: Iterable[object],
) -> None:
    """Show the figure that ``draw`` makes, with a slider for each further keyword.

    Each keyword lists the values that ``draw`` may get under that name. ``draw`` makes one Matplotlib
    figure and does not show it. A slider starts at its value in ``start``, or else in the middle.
    ``labels`` gives sliders plain-text labels, and ``alt`` describes the figure to those who cannot see it.

    In a running notebook the sliders are ipywidgets. When the book is built, every combination of values
    (200 at most) is drawn and stored in the page, so the sliders work without a kernel or a network.

    >>> def draw(beta):
    ...     parameters = {"beta": beta, "gamma": 1, "N": 100}
    ...     ec.plot(ec.simulate(ec.catalogue.sir(), parameters, {"S": 99, "I": 1}, np.linspace(0, 20)))
    >>> ec.explore(draw, beta=[0.5, 1, 2, 4], start={"beta": 2})
    VBox(...)
    """
    controls = _sliders(draw, sliders, by_name(start, "start"), by_name(labels, "labels"))
    description = alt or f"A figure that changes with {', '.join(slider.label for slider in controls)}."
    if "EPICOURSE_BOOK" in os.environ:
        display(_stored(draw, controls, description), raw=True)
    else:
        display(_live(draw, controls, description))


def _text(value: Any, digits: int) -> str:
    if not isinstance(value, Real) or isinstance(value, bool):
        return str(value)
    return f"{float(value):,.0f}" if 10**digits <= abs(float(value)) < 1e12 else f"{float(value):.{digits}g}"


def _sliders(
    draw: Any, given: dict[str, Any], start: dict[str, Any], labels: dict[str, Any]
) -> list[_Slider]:
    if not callable(draw) or not given:
        raise ValueError("explore needs a function and a slider, as in explore(draw, beta=[1, 2, 3]).")
    try:
        inspect.signature(draw).bind(**given)
    except TypeError as error:
        raise ValueError(f"The sliders do not match the arguments of draw: {error}.") from None
    check_known(start, given, "start", "slider")
    check_known(labels, given, "labels", "slider")
    sliders = []
    for name, options in given.items():
        listed = hasattr(options, "__iter__") and not isinstance(options, str)
        values = list(itertools.islice(options, MAX_POSITIONS + 1)) if listed else []
        if not 2 <= len(values) <= MAX_POSITIONS:
            raise ValueError(f"{name} must list from 2 to {MAX_POSITIONS} values for its slider.")
        if any(isinstance(value, Real) and not math.isfinite(value) for value in values):
            raise ValueError(f"{name} must list finite values.")
        position = _position(name, values, start[name]) if name in start else len(values) // 2
        sliders.append(_Slider(name, str(labels.get(name, pretty_symbol(name))), values, position))
    return sliders


def _position(name: str, values: list[Any], wanted: Any) -> int:
    for i, value in enumerate(values):
        numeric = isinstance(value, Real) and isinstance(wanted, Real)
        if math.isclose(value, wanted, rel_tol=1e-9, abs_tol=1e-15) if numeric else value == wanted:
            return i
    raise ValueError(f"start[{name!r}] is {wanted!r}, which is not among that slider's values.")


def _picture(draw: Callable[..., Any], values: Mapping[str, Any]) -> Image.Image:
    """Call ``draw``, and take its figure away from pyplot, so that it is shown only once."""
    plt.draw_if_interactive()  # loads the backend: a notebook's turns interactive, which ioff would undo
    before = set(plt.get_fignums())
    try:
        with plt.ioff():
            plt.figure()  # so that a bare plt.plot never draws on a figure of the caller's
            result = draw(**values)
        made = [plt.figure(n) for n in plt.get_fignums() if n not in before]
        figures = [result] if isinstance(result, Figure) else [figure for figure in made if figure.axes]
        if len(figures) != 1:
            raise ValueError(f"draw must make one figure and not call plt.show, but it left {len(figures)}.")
        figures[0].set_dpi(DPI)
        canvas = FigureCanvasAgg(figures[0])
        canvas.draw()
        return Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba()).convert("RGB")
    except Exception as error:
        error.add_note(f"The sliders were at {', '.join(f'{k} = {v}' for k, v in values.items())}.")
        raise
    finally:
        for n in set(plt.get_fignums()) - before:
            plt.close(n)


def _encode(picture: Image.Image, kind: str, **options: Any) -> str:
    buffer = io.BytesIO()
    picture.save(buffer, kind, **options)
    return base64.b64encode(buffer.getvalue()).decode()


def _png(picture: Image.Image) -> str:
    """Hardly compressed, so that it keeps up with a slider."""
    return "data:image/png;base64," + _encode(picture, "png", compress_level=1)


def _webp(picture: Image.Image) -> str:
    """Few colours, stored without loss: for a line plot this is smaller and sharper than a lossy picture."""
    few = picture.quantize(256, Image.Quantize.FASTOCTREE)
    few.putpalette([255 if level > 252 else level for level in few.getpalette() or []])  # keep white white
    return "data:image/webp;base64," + _encode(few, "webp", lossless=True, method=1, quality=30)


def _image(source: str, picture: Image.Image, alt: str) -> str:
    width, height = (round(size * 100 / DPI) for size in picture.size)
    size = f'width="{width}" height="{height}" style="max-width:100%;height:auto"'
    return f'<img src="{source}" alt="{html.escape(alt)}" {size}>'


def _live(draw: Callable[..., Any], sliders: list[_Slider], alt: str) -> Any:
    import ipywidgets

    controls = [
        ipywidgets.SelectionSlider(
            options=[(text, i) for i, text in enumerate(slider.texts)],
            value=slider.start,
            description=slider.label,
            style={"description_width": "initial"},
            layout={"width": "min(100%, 36em)"},
        )
        for slider in sliders
    ]

    def figure() -> str:
        picture = _picture(draw, {s.name: s.values[c.value] for s, c in zip(sliders, controls, strict=True)})
        return _image(_png(picture), picture, alt)

    def redraw(change: Any) -> None:
        try:
            view.value = figure()
        except Exception as error:  # a callback's error would go to a log, and leave the old figure up
            view.value = f'<pre role="alert">{html.escape(f"{type(error).__name__}: {error}")}</pre>'

    view = ipywidgets.HTML(figure())
    for control in controls:
        control.observe(redraw, "value")
    return ipywidgets.VBox([*controls, view])


def _stored(draw: Callable[..., Any], sliders: list[_Slider], alt: str) -> dict[str, str]:
    """All frames as one piece of HTML, with the first also as a still, for print."""
    count = math.prod(len(slider.values) for slider in sliders)
    if count > MAX_FRAMES:
        raise ValueError(f"The sliders have {count:,} combinations, and a page stores at most {MAX_FRAMES}.")
    frames = []
    for positions in itertools.product(*(range(len(slider.values)) for slider in sliders)):
        picture = _picture(draw, {s.name: s.values[i] for s, i in zip(sliders, positions, strict=True)})
        if positions == tuple(slider.start for slider in sliders):
            still = picture
            frames.append("")  # the page's own image, which need not be stored twice
        else:
            frames.append(_webp(picture))
    rows = "".join(
        f"<label><span>{html.escape(slider.label)}</span>"
        f'<input type="range" min="0" max="{len(slider.values) - 1}" value="{slider.start}" '
        f'autocomplete="off" data-texts="{html.escape(json.dumps(slider.texts))}">'
        f'<span class="value" aria-hidden="true">{html.escape(slider.texts[slider.start])}</span></label>'
        for slider in sliders
    )
    script = Path(__file__).with_name("frames.js").read_text(encoding="utf-8")
    page = (
        f'<div class="explore mathjax_ignore">{rows}{_image(_webp(still), still, alt)}'
        f"<script>({script})(document.currentScript.parentElement, {json.dumps(frames)})</script></div>"
    )
    return {"text/html": page, "image/png": _encode(_titled(still, sliders), "png"), "text/plain": alt}


def _titled(still: Image.Image, sliders: list[_Slider]) -> Image.Image:
    """The picture under a line for each slider, which says where it stands."""
    font, line = ImageFont.truetype(findfont("DejaVu Sans"), 19), 28
    picture = ImageOps.expand(still, (0, line * len(sliders), 0, 0), "white")
    for row, slider in enumerate(sliders):
        text = f"Slider: {slider.label}, from {slider.texts[0]} to {slider.texts[-1]}"
        text += f", here at {slider.texts[slider.start]}"
        ImageDraw.Draw(picture).text((still.width / 2, line * row), text, "#555555", font, anchor="ma")
    return picture
