"""The guards that keep the book honest must themselves be able to fail."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from epicourse.publishing._execution import fingerprint, prepare
from epicourse.publishing._runner import cores
from tools.book import BUILD
from tools.check_site import check_page, chromium

ROOT = Path(__file__).parents[2]
HEAD = """---
jupytext:
  text_representation: {extension: .md, format_name: myst}
kernelspec: {display_name: Python 3, language: python, name: python3}
---
# Page
"""
SLIDER = """import matplotlib.pyplot as plt, epicourse as ec
ec.explore(lambda a: plt.plot({}), a=[0, 1, 2], alt="A line")"""


def page(code, text=""):
    return f"{HEAD}\n{text}\n\n```{{code-cell}} ipython3\n{code}\n```\n"


def run(folder, *arguments):
    environment = {key: value for key, value in os.environ.items() if not key.startswith("PYTEST_")}
    environment["PYTHONPATH"] = str(folder)
    return subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, errors="replace"
    )


def copy_project(folder):
    shutil.copytree(ROOT / "epicourse", folder / "epicourse", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("conftest.py", "pyproject.toml"):
        shutil.copy(ROOT / name, folder)


def test_nbval_finds_new_chapters_and_fails_on_a_wrong_number_or_slider_position(tmp_path):
    copy_project(tmp_path)
    (tmp_path / "chapters/new").mkdir(parents=True)
    cells = {"right": "assert 1 + 1 == 2", "wrong": "assert 1 + 1 == 3", "slider": SLIDER.format("[1 / a]")}
    cells["widget"] = SLIDER.format("[a, int(__import__('os').environ['EPICOURSE_BOOK'])]")
    for name, code in cells.items():
        (tmp_path / f"chapters/new/{name}.md").write_text(page(code))
    report = run(tmp_path, "-m", "pytest", "-q", "chapters").stdout
    assert "3 failed, 1 passed" in report
    assert all(f"FAILED chapters/new/{name}.md" in report for name in ("wrong", "slider", "widget"))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A small book with the course's extension, whose pages log each time that they run."""
    folder = tmp_path_factory.mktemp("book")
    copy_project(folder)
    shutil.copytree(ROOT / "book", folder / "book", ignore=shutil.ignore_patterns("*.md"))
    shutil.copy(ROOT / "_config.yml", folder)
    (folder / "_toc.yml").write_text("format: jb-book\nroot: good\nchapters:\n- file: bad\n")
    log = "with open('log', 'a') as log:\n    log.write('{} ')\n"
    (folder / "good.md").write_text(page(log.format("good") + SLIDER.format("[1, a]"), "$x^2$"))
    faults = r"$\nosuchmacro$ <script>nosuchfunction()</script> <img alt='x' src='http://127.0.0.1:9/x.png'>"
    faults += " <a href='good.html#nowhere'>link</a> <button></button>"
    (folder / "bad.md").write_text(page(log.format("bad") + SLIDER.format("[1, 1]"), faults))
    assert build(folder) == ["bad", "good"]
    return folder


def build(folder):
    """The pages that the build ran."""
    (folder / "log").write_text("")
    result = run(folder, *BUILD[1:], ".")
    assert result.returncode == 0, result.stdout + result.stderr
    return sorted((folder / "log").read_text().split())


def test_only_what_changed_runs_again(site):
    with (site / "bad.md").open("a") as file:
        file.write("\n```{code-cell} ipython3\n1\n```\n")
    assert build(site) == ["bad"]
    for name in ("classroom/__init__.py", "publishing/_print.py"):
        with (site / "epicourse" / name).open("a") as file:
            file.write("# changed\n")
    assert build(site) == []
    with (site / "epicourse/_palette.py").open("a") as file:
        file.write("# changed\n")
    assert build(site) == ["bad", "good"]


def test_old_outputs_are_removed_beside_a_file_of_the_finder(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "environ", dict(os.environ))
    caches = tmp_path / ".executed"
    for name in ("old", fingerprint()):
        (caches / name).mkdir(parents=True)
    (caches / ".DS_Store").touch()
    prepare(SimpleNamespace(outdir=tmp_path / "html"), SimpleNamespace())
    assert {path.name for path in caches.iterdir()} == {".DS_Store", fingerprint()}


def strict_build(folder, **cells):
    """Build a book of the given pages as `make book` does."""
    (folder / "book").mkdir()
    shutil.copy(ROOT / "book/references.bib", folder / "book")
    (folder / "book/_static").mkdir()
    shutil.copy(ROOT / "_config.yml", folder)
    root, *others = cells
    (folder / "_toc.yml").write_text(
        f"root: {root}\nsubtrees: {[{'entries': [{'file': n}]} for n in others]}"
    )
    for name, code in cells.items():
        (folder / f"{name}.md").write_text(page(code))
    return subprocess.run([*BUILD, folder, "-W", "--keep-going"], capture_output=True, errors="replace")


@pytest.mark.parametrize(
    ("code", "message"),
    [("1 / 0", "ZeroDivisionError"), ("import warnings; warnings.warn('odd')", "stderr was found")],
)
def test_an_error_or_a_warning_in_a_cell_fails_the_build(tmp_path, code, message):
    result = strict_build(tmp_path, first="1", faulty=code)
    assert result.returncode and message in result.stderr and "faulty.md" in result.stderr


def test_pages_run_side_by_side_and_report_progress(tmp_path):
    """Each page waits for the other to start, unless there is one core."""
    code = """import pathlib, time
pathlib.Path("{}").touch()
for _ in range(2400):
    if met := pathlib.Path("{}").exists() or {}:
        break
    time.sleep(0.05)
assert met"""
    alone = cores() == 1
    result = strict_build(tmp_path, one=code.format("A", "B", alone), two=code.format("B", "A", alone))
    assert result.returncode == 0, result.stderr
    assert "[1/2] Ran" in result.stdout and "[2/2] Ran" in result.stdout


@pytest.mark.browser
def test_the_site_check_finds_each_kind_of_fault(site):
    with chromium() as browser:
        assert check_page(browser, site / "_build/html/good.html") == []
        faults = "\n".join(check_page(browser, site / "_build/html/bad.html"))
    for kind in ("TeX error", "script error", "outside request", "changes nothing", "dead link", "axe-core"):
        assert kind in faults
