"""Put each chapter's notebook in the site, with a link from its page and a zip of them all."""

import shutil
import zipfile
from importlib.metadata import requires
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging

from ._launch import host, installing, offer
from ._portable import Course
from ._sources import package_files

ARCHIVE = "epicourse-notebooks.zip"
logger = logging.getLogger(__name__)


def add_link(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    if app.builder.format == "html" and docname.startswith("chapters/"):
        up, page = "../" * docname.count("/"), Path(docname).name
        folder, deck = f"{up}notebooks", f"{up}slides/{page}.html"
        slides = f' The lecture has <a href="{deck}">slides</a>.' if doctree.get("slides") else ""
        link = (
            f'<p class="notebook-link">Download <a href="{folder}/{page}.ipynb" download>'
            f'this chapter as a notebook</a>, or <a href="{folder}/{ARCHIVE}" download>all of them</a>.'
            f"{offer(page, host())}{slides}</p>"
        )
        next(doctree.findall(nodes.section)).insert(1, nodes.raw("", link, format="html"))


def write(app: Sphinx, error: Exception | None) -> None:
    """The zip also holds the package, so the notebooks run wherever it is unpacked."""
    if error is not None or app.builder.format != "html":
        return
    course, folder = Course(Path(app.srcdir)), Path(app.outdir) / "notebooks"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    with zipfile.ZipFile(folder / ARCHIVE, "w", zipfile.ZIP_DEFLATED) as archive:
        for page in course.chapters:
            text = installing(course.notebook(page), host())
            (folder / f"{page}.ipynb").write_text(text, encoding="utf-8")
            archive.writestr(f"{page}.ipynb", text)
        for name, path in package_files().items():
            archive.write(path, f"epicourse/{name}")
        needs = [line for line in requires("epicourse") or [] if "extra ==" not in line]
        archive.writestr("requirements.txt", "\n".join(needs) + "\n")
    for fault in [*course.faults, *_disagreements(course, app.env)]:
        logger.warning("In the notebooks, %s", fault)


def _disagreements(course: Course, env: Any) -> list[str]:
    """Labels and citations that Sphinx numbered differently."""
    pairs = [
        (label, ".".join(map(str, value)), course.targets[label].number)
        for docname, kinds in env.toc_fignumbers.items()
        if docname.startswith("chapters/")
        for numbers in kinds.values()
        for key, value in numbers.items()
        if (label := key.removeprefix("equation-")) in course.targets
    ]
    if course.chapters:
        pairs += [
            (work.key, work.formatted_entry.label, course.works[work.key].label)
            for work in env.get_domain("cite").citations
            if work.key in course.works
        ]
    return [
        f"{label} is numbered {ours}, and in the book {book}" for label, book, ours in pairs if ours != book
    ]
