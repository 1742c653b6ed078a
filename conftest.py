"""Settings for all tests, and the hook that hands every MyST notebook to nbval."""

import os
from functools import cache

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
LONG = ("tests/classroom/", "tests/publishing/", "chapters/", "tests/inference/", "tests/solvers/")

# A page and its notebook have the same code (see test_portable.py), and differ only in these two calls.
BOTH_WAYS = """
import os
from importlib import import_module

import epicourse

def both_ways(home, name):
    def call(*arguments, **options):
        function = getattr(import_module(home), name)
        function(*arguments, **options)
        os.environ["EPICOURSE_BOOK"] = "1"
        try:
            function(*arguments, **options)
        finally:
            del os.environ["EPICOURSE_BOOK"]

    setattr(epicourse, name, call)

both_ways("epicourse.display._explore", "explore")
both_ways("epicourse.live._live", "live")
"""


class Notebook(IPyNbFile):
    """Each figure with sliders is made as a reader's widgets, and then as in the book, at every position."""

    def setup(self):
        with pytest.MonkeyPatch.context() as patch:
            patch.delenv("EPICOURSE_BOOK", raising=False)
            patch.delenv("MPLBACKEND", raising=False)
            super().setup()
        reply = self.kernel.kc.execute(
            f"{COLLECT_RARELY}; exec({BOTH_WAYS!r}, {{}})", silent=True, reply=True
        )
        assert reply["content"]["status"] == "ok", reply["content"]


class Page(pytest.File):
    """nbval reads only .ipynb, so a page is converted. A chapter becomes the notebook that readers get."""

    def collect(self):
        target = _scratch(self.config.rootpath, self.nodeid)
        if self.nodeid.startswith("chapters/"):
            target.write_text(_course(self.config.rootpath).notebook(self.path.stem), encoding="utf-8")
        else:
            jupytext.write(jupytext.read(self.path, fmt="md:myst"), target)
        yield Notebook.from_parent(self, path=target, nodeid=self.nodeid)


_course = cache(Course)


def _scratch(root, name):
    target = root / "_build" / "nbval" / os.environ.get("PYTEST_XDIST_WORKER", "main") / name
    target.parent.mkdir(parents=True, exist_ok=True)
    return target.with_suffix(".ipynb")


def pytest_collect_file(file_path, parent):
    root = parent.config.rootpath
    if file_path.suffix != ".md" or not file_path.is_relative_to(root):
        return None
    source = file_path.relative_to(root)
    if source.parts[0] not in ("book", "chapters") or any(part.startswith(".") for part in source.parts):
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
