"""Settings for all tests, and the hook that hands every MyST notebook to nbval."""

import os

import jupytext
import matplotlib.pyplot as plt
import numpy as np
import pytest
import sympy as sp
from hypothesis import settings
from nbval.plugin import IPyNbFile

import epicourse as ec
from epicourse.publishing import COLLECT_RARELY
from epicourse.publishing._portable import Course

exec(COLLECT_RARELY)
plt.switch_backend("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

# Files are handed to workers in this order, and then the rest, so that none ends long after the others.
LONG = (
    "tests/classroom/",
    "tests/publishing/",
    "chapters/",
    "tests/inference/",
    "notebooks/",
    "tests/solvers/",
)


class Notebook(IPyNbFile):
    def setup(self):
        super().setup()
        self.kernel.await_reply(self.kernel.execute_cell_input(COLLECT_RARELY))


class Chapter(Notebook):
    """A notebook whose kernel draws every slider position, as the book's build does."""

    def setup(self):
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("EPICOURSE_BOOK", "1")
            patch.delenv("MPLBACKEND", raising=False)
            super().setup()


class Page(pytest.File):
    """nbval reads only .ipynb, so a page is converted into an ignored folder."""

    def collect(self):
        target = _scratch(self.config.rootpath, self.nodeid)
        jupytext.write(jupytext.read(self.path, fmt="md:myst"), target)
        yield Chapter.from_parent(self, path=target, nodeid=self.nodeid)


class PortableNotebooks(pytest.File):
    """The notebooks that readers download. Their sliders run as live widgets."""

    def collect(self):
        course = Course(self.path.parent)
        for page in course.chapters:
            target = _scratch(self.path.parent, f"notebooks/{page}")
            target.write_text(course.notebook(page), encoding="utf-8")
            yield Notebook.from_parent(self, path=target, nodeid=f"notebooks/{page}.ipynb")


def _scratch(root, name):
    target = root / "_build" / "nbval" / os.environ.get("PYTEST_XDIST_WORKER", "main") / name
    target.parent.mkdir(parents=True, exist_ok=True)
    return target.with_suffix(".ipynb")


def pytest_collect_file(file_path, parent):
    root = parent.config.rootpath
    if file_path == root / "_toc.yml":
        return PortableNotebooks.from_parent(parent, path=file_path)
    if file_path.suffix != ".md" or not file_path.is_relative_to(root):
        return None
    source = file_path.relative_to(root)
    if source.parts[0] not in ("book", "chapters"):
        return None
    if "{code-cell}" not in file_path.read_text(encoding="utf-8"):
        return None
    return Page.from_parent(parent, path=file_path)


def pytest_configure(config):
    config.option.loadscopereorder = False  # xdist would start with the files that have most tests


def pytest_collection_modifyitems(items):
    """The sort is stable, so a notebook's cells stay in order."""
    items.sort(key=lambda item: [not item.nodeid.startswith(prefix) for prefix in LONG])


@pytest.fixture(autouse=True)
def _surroundings(doctest_namespace, monkeypatch):
    doctest_namespace.update(ec=ec, np=np, sp=sp)
    monkeypatch.delenv("EPICOURSE_BOOK", raising=False)
    yield
    plt.close("all")
