"""The package as a user installs it, far from the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from epicourse.publishing._sources import PARTS
from tools.book import BUILD

ROOT = Path(__file__).parents[2]
PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def run(command, **options):
    result = subprocess.run([str(part) for part in command], capture_output=True, errors="replace", **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def contents(folder):
    paths = [path for part in PARTS for path in [folder / part, *(folder / part).rglob("*")]]
    return {path.relative_to(folder): path.read_bytes() for path in paths if path.is_file()}


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source") / "course"
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*", "_build", "__pycache__", "notebooks"))
    git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init"], ["add", "."], ["commit", "-m", "Test"]):
        run(git + command)
    return folder


@pytest.fixture(scope="module")
def site(repository, tmp_path_factory):
    """The folder into which the wheel is installed."""
    folder = tmp_path_factory.mktemp("wheel")
    run([*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, repository])
    run([*PIP, "install", *OFFLINE, "--target", folder / "site", *folder.glob("*.whl")])
    return folder / "site"


def test_a_git_url_installs_the_same_files_as_the_wheel(repository, site, tmp_path):
    def files(folder):
        paths = [path for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc"]
        origin = ("direct_url.json", "RECORD")  # pip's notes on where the files came from
        return {path.relative_to(folder): path.read_bytes() for path in paths if path.name not in origin}

    run([*PIP, "install", *OFFLINE, "--target", tmp_path, f"git+{repository.as_uri()}"])
    assert files(tmp_path) == files(site)


def test_init_and_build(site, tmp_path):
    book = tmp_path / "my book"
    assert not list(site.rglob("assignments"))
    away = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site)}}
    assert str(site) in run([sys.executable, "-c", "import epicourse; print(epicourse.__file__)"], **away)
    epicourse = shutil.which("epicourse", path=site / "bin")
    run([epicourse, "init", book], **away)
    assert contents(book) == contents(ROOT)
    run([epicourse, "notebooks", tmp_path / "notes"], **away)
    assert len(list(tmp_path.glob("notes/*.ipynb"))) == len(list(ROOT.glob("chapters/*/*.md")))

    # The sources are those that `make book` builds in full, so one chapter shows that they build here.
    for chapter in sorted(book.glob("chapters/*/*.md"), key=lambda path: path.name)[1:]:
        chapter.unlink()
    (book / "_toc.yml").write_text(
        "format: jb-book\nroot: book/bibliography\nchapters:\n- glob: chapters/foundations/*\n"
    )
    run([*BUILD, book], **away)
    page = (book / "_build/html/chapters/foundations/01-compartments.html").read_text(encoding="utf-8")
    assert "infected in all: 744" in page and "notebooks/01-compartments.ipynb" in page

    # The zip is enough by itself.
    zipfile.ZipFile(book / "_build/html/notebooks/epicourse-notebooks.zip").extractall(tmp_path / "zip")
    assert (tmp_path / "zip/01-compartments.ipynb").exists()
    where = run([sys.executable, "-c", "import epicourse; print(epicourse.__file__)"], cwd=tmp_path / "zip")
    assert str(tmp_path / "zip") in where
