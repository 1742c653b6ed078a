"""Every live figure of the built book, against the package's solvers.

EPICOURSE_BUILD names another folder than _build, such as that of a preview.
"""

import base64
import functools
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
# Laying out a chapter takes longer than solving its figures. tools/check_site.py looks at the layout.
UNSEEN = """
const sheet = new CSSStyleSheet();
sheet.replaceSync("body { display: none !important; }");
document.adoptedStyleSheets = [sheet];
"""


@functools.cache
def recorded():
    """The HTML of each figure that a cell made when the book was built, with the figure, pickled."""
    found = {}
    for path in BUILD.glob(".executed/**/*.ipynb"):
        for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
            for output in cell.get("outputs", []):
                if record := output.get("metadata", {}).get("epicourse"):
                    found["".join(output["data"]["text/html"])] = base64.b64decode(record["figure"])
    return found


def figures_in(built):
    text = built.read_text(encoding="utf-8")
    shown = sorted((html for html in recorded() if html in text), key=text.index)
    return [pickle.loads(recorded()[html]) for html in shown]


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
    page.add_init_script(UNSEEN)
    page.goto(built.as_uri(), timeout=120_000)
    figures = figures_in(built)
    assert len(figures) == page.locator(".live").count() == page.evaluate("epicourse.figures.size") > 0
    for index, figure in enumerate(figures):
        for values in positions(figure.sliders):
            assert error(page, figure, values, index) < 1e-3, (figure.alt, values)
            if figure.runs:
                assert chance(page, figure, values, index) > 1e-4, (figure.alt, values)
    # axe-core passes over text of the very colour of its ground, which the theme's pale outputs would give.
    page.evaluate("document.documentElement.dataset.theme = 'dark'")
    for output in page.locator(".text_html:has(.live, .explore)").all():
        expect(output).to_have_css("background-color", "rgba(0, 0, 0, 0)")
    page.close()
