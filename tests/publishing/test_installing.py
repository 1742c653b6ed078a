"""A hint to install something must work from any folder, though the package is in no index."""

import sys
import tomllib
from importlib.metadata import PackageNotFoundError
from pathlib import Path

import pytest

from epicourse.cli import _installing, main

NEEDS = [
    "numpy>=2.0",
    "absent-one==1.2; extra == 'book'",
    'pytest==0.1; extra == "book"',
    "absent-two; extra == 'classroom'",
]


@pytest.fixture(autouse=True)
def metadata(monkeypatch):
    monkeypatch.setattr(_installing, "requires", lambda name: NEEDS)


def test_init_names_what_is_absent_or_at_the_wrong_version(tmp_path, capsys):
    assert main(["init", str(tmp_path)]) == 0
    assert ' -m pip install "absent-one==1.2" "pytest==0.1"\n  jupyter-book build' in capsys.readouterr().out


def test_a_command_without_its_extra_names_the_libraries(monkeypatch, tmp_path, capsys):
    monkeypatch.setitem(sys.modules, "epicourse.classroom._grade", None)
    assert main(["grade", "week1", "--class", str(tmp_path)]) == 1
    assert capsys.readouterr().err.endswith(' -m pip install "absent-two"\n')


def test_the_copy_in_the_zip_points_to_the_repository(monkeypatch):
    def absent(name):
        raise PackageNotFoundError(name)

    monkeypatch.setattr(_installing, "requires", absent)
    assert "Get the course's repository" in _installing.advice("nbgrader", "classroom")


def test_notebooks_needs_no_extra():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))["project"]
    assert {"jupytext", "nbformat", "pybtex"} <= {line.split(">")[0] for line in project["dependencies"]}
