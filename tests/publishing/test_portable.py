import re
import shutil
from pathlib import Path

import nbformat
import pytest

from epicourse._written import RECORD
from epicourse.cli import main
from epicourse.publishing._portable import HEADINGS, Course
from epicourse.publishing._sources import update_notebooks

COURSE = Course(Path(__file__).parents[2])


def cells(page, kind):
    notebook = nbformat.reads(COURSE.notebook(page), 4)
    nbformat.validate(notebook)
    return [cell.source for cell in notebook.cells if cell.cell_type == kind]


@pytest.mark.parametrize("page", COURSE.chapters)
def test_no_book_markup_is_left_and_no_code_is_lost(page):
    text = "\n".join(cells(page, "markdown"))
    assert not re.findall(
        r":::|\{[\w:]+\}`|```\{|^:\w+:|^\(\S+\)=|\$\$ \(eq-|\\newcommand", text, re.MULTILINE
    )
    assert not [fault for fault in COURSE.faults if page in fault or "directive" in fault]
    code = [
        re.sub(f"^({'|'.join(HEADINGS.values())})", "", source) for source in cells(page, "code") if source
    ]
    assert code == [block.text for block in COURSE.chapters[page] if block.kind == "code"]


def test_numbers_references_and_citations():
    text = "\n".join(cells("01-compartments", "markdown"))
    for expected in (
        "# 1. Compartment models",
        "> **Proposition 1.1 (Exponential stays).**",
        r"R' = \gamma I . \tag{1.1} $$",
        "By Lemma 1.3,",
        "**Figure 1.1.** Boys in bed",
        "**Solution to Exercise 1.2.**",
        "(02-stability.ipynb)",
    ):
        assert expected in text
    label = COURSE.works["KermackMcKendrick1927"].label
    assert f"Kermack and McKendrick [{label}]" in text and f"[{label}] William Ogilvy Kermack" in text


def test_an_edited_notebook_is_never_overwritten(tmp_path):
    assert update_notebooks({"a": "1", "b": "1"}, tmp_path) == []
    (tmp_path / "a").write_text("mine")
    (tmp_path / "c").write_text("mine too")
    for _ in range(2):
        assert update_notebooks({"a": "2", "b": "2", "c": "2"}, tmp_path) == ["a", "c"]
    (tmp_path / RECORD).write_text("[broken")
    assert update_notebooks({"a": "3"}, tmp_path) == ["a"]
    assert [(tmp_path / name).read_text() for name in "abc"] == ["mine", "2", "mine too"]


def test_init_refuses_a_folder_that_is_not_empty(tmp_path, capsys):
    (tmp_path / ".hidden").write_text("mine")
    assert main(["init", str(tmp_path)]) == 1
    assert main(["init", str(tmp_path / ".hidden")]) == 1
    assert "not an empty folder" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == [".hidden"]


@pytest.fixture
def small(tmp_path):
    """The sources of a course with one chapter and one work."""
    sources = {
        "chapters/part/01-one.md": "---\ntitle: One\n---\n(ch-one)=\n# One\n\n{cite}`A`\n",
        "book/preface.md": "(preface)=\n# Preface\n",
        "book/references.bib": "@misc{A, title={Cited}}\n@misc{B, title={Not cited}}\n",
    }
    for name, text in sources.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path


def test_hidden_files_are_not_sources(small):
    """JupyterLab keeps a copy of each file that it edits, and macOS a companion on some drives."""
    (small / "book/.ipynb_checkpoints").mkdir()
    shutil.copy(small / "book/references.bib", small / "book/.ipynb_checkpoints/references-checkpoint.bib")
    for name in ("chapters/part/._01-one.md", "book/._preface.md"):
        (small / name).write_bytes(b"\0\5\x16\7\xb0")
    course = Course(small)
    assert list(course.chapters) == ["01-one"] and list(course.works) == ["A"]


def test_a_byte_order_mark_changes_nothing(small):
    plain = Course(small)
    for path in small.rglob("*.md"):
        path.write_text(path.read_text(), encoding="utf-8-sig")
    marked = Course(small)
    assert marked.targets == plain.targets and marked.notebook("01-one") == plain.notebook("01-one")
