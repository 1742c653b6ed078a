"""Every live figure of the built book, against the package's solvers.

EPICOURSE_BUILD names another folder than _build, such as that of a preview.
"""

import base64
import json
import os
import pickle
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser

ROOT = Path(__file__).parents[2]
BUILD = Path(os.environ.get("EPICOURSE_BUILD", ROOT / "_build")).resolve()
PAGES = [
    path.relative_to(ROOT)
    for path in sorted([*ROOT.glob("book/*.md"), *ROOT.glob("chapters/*/*.md")])
    if "\nec.live(" in path.read_text(encoding="utf-8")
]
RANDOM_POINTS = 3


def recorded(source):
    """The figures that the page's cells made when the book was built."""
    notebook = json.loads((BUILD / "jupyter_execute" / source).with_suffix(".ipynb").read_text("utf-8"))
    outputs = [output for cell in notebook["cells"] for output in cell.get("outputs", [])]
    found = [
        output["metadata"]["epicourse"] for output in outputs if "epicourse" in output.get("metadata", {})
    ]
    return [pickle.loads(base64.b64decode(each["figure"])) for each in found]


def positions(sliders):
    """The start, each end of each slider, and some random points."""
    start, random = [slider.value for slider in sliders], np.random.default_rng(1)
    yield start
    for i, slider in enumerate(sliders):
        for end in {slider.low, slider.high} - {slider.value}:
            yield [*start[:i], end, *start[i + 1 :]]
    for _ in range(RANDOM_POINTS if sliders else 0):
        yield [somewhere(slider, random.uniform()) for slider in sliders]


def somewhere(slider, share):
    if slider.log:
        return slider.low * (slider.high / slider.low) ** share
    distance = share * (slider.high - slider.low)
    return slider.low + (distance // slider.step * slider.step if slider.step else distance)


@pytest.mark.parametrize("source", PAGES, ids=lambda path: path.stem)
def test_each_figure_of_a_page(source, browser, error, chance):
    built = (BUILD / "html" / source).with_suffix(".html")
    assert built.is_file(), "Build the book first."
    page = browser.new_page()
    page.route("**/mathjax/**", lambda route: route.abort())  # typesetting takes longer than all the runs
    page.goto(built.as_uri(), timeout=120_000)
    figures = recorded(source)
    assert len(figures) == page.locator(".live").count() == page.evaluate("epicourse.figures.size") > 0
    for index, figure in enumerate(figures):
        for values in positions(figure.sliders):
            assert error(page, figure, values, index) < 1e-3, (figure.alt, values)
            if figure.runs:
                assert chance(page, figure, values, index) > 1e-4, (figure.alt, values)
    # axe-core passes over text of the very colour of its ground, which the theme's pale outputs would give.
    page.evaluate("document.documentElement.dataset.theme = 'dark'")
    for output in page.locator(".text_html:has(.live)").all():
        expect(output).to_have_css("background-color", "rgba(0, 0, 0, 0)")
    page.close()
