"""Links to Colab and Binder. A local server stands in for GitHub; the services are not tried."""

import os
import re
import subprocess
import sys
import threading
import venv
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import nbformat
import pytest
from docutils.core import publish_doctree

from epicourse.publishing import _downloads
from epicourse.publishing._launch import BRANCH, VARIABLE, Host, host, installing
from tools import launch

CHAPTERS = sorted(path.stem for path in launch.ROOT.glob("chapters/*/*.md"))


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """The host, the branch's folder, and the paths that the server has been asked for."""
    root, asked = tmp_path_factory.mktemp("host"), []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            asked.append(self.path)

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=root)) as server:
        where = Host("example/course", f"http://127.0.0.1:{server.server_port}")
        launch.write(folder := root / where.repository / BRANCH, where)
        threading.Thread(target=server.serve_forever).start()
        yield where, folder, asked
        server.shutdown()


def links_of(chapter):
    page = publish_doctree("Title\n=====\n\nText", settings_overrides={"doctitle_xform": False})
    _downloads.add_link(
        SimpleNamespace(builder=SimpleNamespace(format="html")), page, f"chapters/a/{chapter}"
    )
    return re.findall(r'href="(https:[^"]+)"', page.astext())


def test_each_chapter_links_to_a_notebook_of_the_branch(served, monkeypatch):
    where, folder, _ = served
    monkeypatch.setenv(VARIABLE, where.repository)
    for chapter in CHAPTERS:
        assert links_of(chapter) == [
            f"https://colab.research.google.com/github/example/course/blob/{BRANCH}/{chapter}.ipynb",
            f"https://mybinder.org/v2/gh/example/course/{BRANCH}?labpath={chapter}.ipynb",
        ]
        notebook = nbformat.read(folder / f"{chapter}.ipynb", 4)
        assert next(cell.source for cell in notebook.cells if cell.cell_type == "code") == where.cell()
    nbformat.validate(notebook)
    assert (folder / (folder / "requirements.txt").read_text(encoding="utf-8").strip()).is_file()


def test_the_workflow_pushes_that_branch():
    assert f"HEAD:refs/heads/{BRANCH}" in (launch.ROOT / ".github/workflows/book.yml").read_text("utf-8")


def test_without_a_host_there_is_no_link_and_no_cell(monkeypatch):
    monkeypatch.setenv(VARIABLE, "")
    assert links_of(CHAPTERS[0]) == []
    assert installing("{}", host()) == "{}"


@pytest.mark.parametrize("name", ["course", "https://example.invalid/a/b", 'a/b"><i>', "a/b c", "a/.."])
def test_a_repository_is_owner_and_name(monkeypatch, name):
    monkeypatch.setenv(VARIABLE, name)
    with pytest.raises(ValueError, match="owner/name"):
        host()


def test_the_notebook_installs_the_wheel_once(served, tmp_path):
    """In an environment that has our libraries, but not the package."""
    where, folder, asked = served
    venv.create(tmp_path / "env", symlinks=os.name != "nt")
    libraries = [path for path in sys.path if Path(path).name == "site-packages"]
    next(tmp_path.rglob("site-packages")).joinpath("ours.pth").write_text("\n".join(libraries), "utf-8")
    notebook = nbformat.read(folder / f"{CHAPTERS[0]}.ipynb", 4)
    use = "import epicourse as ec; print(ec.colour('S'), ec.__file__)"
    notebook.cells[2:] = [nbformat.v4.new_code_cell(use), nbformat.v4.new_code_cell(where.cell())]
    nbformat.write(notebook, tmp_path / "chapter.ipynb")
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    options = ("NO_INDEX", "NO_DEPS", "IGNORE_INSTALLED", "NO_CACHE_DIR", "DISABLE_PIP_VERSION_CHECK")
    environment |= {f"PIP_{option}": "1" for option in options}
    environment |= {"no_proxy": "127.0.0.1", "IPYTHONDIR": str(tmp_path)}
    python = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin") / "python"
    command = [python, "-m", "IPython", "chapter.ipynb"]
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, errors="replace")
    assert f"#0072B2 {tmp_path / 'env'}" in result.stdout, result.stdout + result.stderr
    assert asked == [f"/example/course/{BRANCH}/{where.wheel}"]
