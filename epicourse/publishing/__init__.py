"""The book's Sphinx extension, and its chapters as portable notebooks."""

import re
from typing import Any

# SymPy and Matplotlib keep so many objects that Python's usual search for garbage takes a seventh of a page.
COLLECT_RARELY = "__import__('gc').set_threshold(100_000, 50)"


def _mend_roles(app: Any, page: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    """Docutils gives a bibliography's entries a deprecated role, which does not count as a list's item."""
    if "body" in context:
        context["body"] = context["body"].replace('role="doc-biblioentry"', 'role="listitem"')


def _tie_stops(app: Any, page: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    """A browser would break the line between a formula and the comma or full stop after it."""
    if "body" in context:
        stopped = r'<span class="math [^"]*">[^<]*</span>[,.;:?)]+'
        context["body"] = re.sub(stopped, r'<span class="tied">\g<0></span>', context["body"])


def setup(app: Any) -> dict[str, Any]:
    """Called by Sphinx, because _config.yml names this package."""
    # These need Sphinx, and `epicourse init` does not.
    from . import (
        _aids,
        _deck,
        _downloads,
        _execution,
        _folding,
        _index,
        _lecture,
        _offline,
        _print,
        _references,
        _runner,
    )

    app.setup_extension("epicourse.publishing._launch")
    app.setup_extension("epicourse.live._laboratory")
    app.setup_extension("epicourse.live._site")
    _runner.Runner(app)
    app.add_directive("theorem-index", _index.TheoremIndex)
    app.add_directive("worked-example", _aids.WorkedExample)
    app.add_directive("question", _aids.Question)
    app.add_directive("second-reading", _aids.SecondReading)
    app.add_directive("slide", _lecture.Slide)
    app.add_directive("lecture-table", _lecture.LectureTable)
    app.add_transform(_lecture.AnchorDisplays)
    app.add_post_transform(_folding.Folds)
    app.add_post_transform(_print.Aids)
    app.add_post_transform(_print.Boxes)
    app.add_post_transform(_print.Pages)
    app.connect("config-inited", _execution.prepare)
    app.connect("config-inited", _offline.configure)
    app.connect("env-updated", _references.remember_pages)
    app.connect("doctree-resolved", _lecture.take_slides)
    app.connect("doctree-resolved", _downloads.add_link)
    app.connect("html-page-context", _offline.drop_thebe, priority=900)
    app.connect("html-page-context", _mend_roles)
    app.connect("html-page-context", _tie_stops)
    app.connect("html-page-context", _deck.write)
    app.connect("build-finished", _deck.copy_scripts)
    app.connect("build-finished", _offline.copy_mathjax)
    app.connect("build-finished", _downloads.write)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
