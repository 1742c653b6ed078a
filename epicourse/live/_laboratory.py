"""A Sphinx directive that puts the laboratory in a page. Its body is shown in print and without scripts."""

from dataclasses import asdict
from string import ascii_uppercase
from typing import Any

from docutils import nodes
from sphinx.util.docutils import SphinxDirective

from .._palette import CYCLE, GREY, INK, colour
from ._looks import DASHES
from ._page import _json
from ._site import SOURCES
from ._starters import starters


def frame(setup: str = "") -> tuple[str, str]:
    """The HTML before and after the body. ``setup`` is the first cell of the notebooks that it writes."""
    letters = {letter: colour(letter) for letter in ascii_uppercase if colour(letter) != GREY}
    settings = {
        "starters": [asdict(starter) for starter in starters()],
        "first": "sir",
        "palette": {"letters": letters, "cycle": CYCLE, "ink": INK, "dashes": DASHES},
        "setup": setup,
    }
    style = (SOURCES / "laboratory.css").read_text(encoding="utf-8")
    start = f'new epicourse.Laboratory(document.querySelector(".laboratory"), {_json(settings)})'
    return (
        f'<style>{style}</style><div class="laboratory mathjax_ignore"><div class="live ">',
        f'</div></div><script>addEventListener("DOMContentLoaded", () => epicourse.bench = {start})</script>',
    )


class Laboratory(SphinxDirective):
    has_content = True

    def run(self) -> list[nodes.Node]:
        before, after = (nodes.raw("", html, format="html") for html in frame(self.config.launch_cell))
        return [before, *self.parse_content_to_nodes(), after]


def setup(app: Any) -> dict[str, bool]:
    app.add_directive("laboratory", Laboratory)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
