import json
import shutil
from pathlib import Path

import pytest

from epicourse.classroom import _release
from epicourse.classroom._master import Master
from epicourse.cli import main


def numbers(course):
    return json.loads((course.root / "masters/quiz.json").read_text())


def test_numbers_follow_from_the_id_and_the_secret(course):
    course.release("ada", "bo")
    first, stored = numbers(course), (course.root / "class.json").read_text()
    notebook = course.path("release", "ada").read_text()
    assert f"a = {first['ada']['a']}" in notebook and first["ada"] != first["bo"]
    for private in (json.loads(stored)["secret"], "a + a", "a**2", "randint", "Because"):
        assert private not in notebook
    assert "a + a" in course.path("solutions", "ada").read_text()

    shutil.rmtree(course.root)
    course.release("ada", "bo")
    assert numbers(course) != first
    shutil.rmtree(course.root / "masters")
    (course.root / "class.json").write_text(stored)
    course.release("bo", "ada")
    assert numbers(course) == first


def test_a_markers_words_in_a_comment_hand_out_nothing(course):
    text = course.master.read_text().replace("double = a", "# not yet the END SOLUTION\ndouble = a")
    course.master.write_text(text.replace('number("double"', '# nor the END HIDDEN TESTS\nnumber("double"'))
    assert course.release("ada") == 0
    notebook = course.path("release", "ada").read_text()
    assert "a + a" not in notebook and "2 * a" not in notebook


def test_nbgraders_own_markers_still_count_in_text(course):
    text, region = course.master.read_text(), "=== BEGIN SOLUTION ===\nSecret.\n=== END SOLUTION ==="
    proof = Master("quiz", text.replace("Because", f"Prompt.\n{region}\nBecause"))
    assert proof.notebook("ada", {"a": 1}, solved=False).cells[-1].source.startswith("Prompt.\nYOUR ANSWER")
    with pytest.raises(ValueError, match="needs no marker"):
        Master("quiz", text.replace("## 2. Square", f"## 2. Square\n{region}"))


def test_releasing_again_changes_nothing_that_was_released(course, capsys):
    course.release("ada", "bo")
    first, text = numbers(course), course.master.read_text()
    course.path("release", "ada").write_text("work in progress")
    course.master.write_text(text.replace("Double", "Treble"))
    assert course.release("ada", "late") == 0
    output = capsys.readouterr().out
    assert "The master has changed" in output and "kept in the class: bo" in output
    assert course.path("release", "ada").read_text() == "work in progress"
    assert "Double" in course.path("release", "late").read_text()
    assert numbers(course) == first | {"late": numbers(course)["late"]}
    course.master.unlink()
    assert course.release("later") == 0
    assert course.release("ADA") == 1 and "only by case" in capsys.readouterr().err


def test_a_folder_of_format_1_opens(course):
    """Written out by hand, so that a change of the format cannot go unnoticed."""
    (course.root / "masters").mkdir(parents=True)
    (course.root / "class.json").write_text('{"format": 1, "secret": "00", "students": {"ada": "Ada"}}')
    (course.root / "masters/quiz.json").write_text('{"ada": {"a": 7}}')
    course.master.rename(course.root / "masters/quiz.md")
    cell = {"id": "quiz-answer-1", "cell_type": "code", "source": ["double = 14"]}
    course.path("submitted", "ada").parent.mkdir(parents=True)
    course.path("submitted", "ada").write_text(json.dumps({"cells": [cell]}))
    assert course.grade() == {"ada": ("edited", "2")}


def test_refusals_write_nothing(course, capsys, monkeypatch, tmp_path):
    assert course.release("ada", "../bo") == 1 and "'../bo'" in capsys.readouterr().err
    assert course.release("ada", name="../quiz") == 1 and "without .md" in capsys.readouterr().err
    assert course.release("ada", name="quizz") == 1 and "Choose from: quiz" in capsys.readouterr().err
    monkeypatch.setattr(_release, "CHECKOUT", tmp_path)
    monkeypatch.chdir(tmp_path)
    assert main(["release", "quiz", "--roster", "roster.csv", "--class", str(course.root)]) == 1
    assert "--masters" in capsys.readouterr().err
    course.root = tmp_path / "what?"
    assert course.release("ada") == 1 and "without ?" in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["quiz.md", "roster.csv"]


def test_a_name_in_another_case_is_refused_where_paths_ignore_case(course, monkeypatch):
    """On Windows, Quiz would be written over the class's copy of quiz."""
    monkeypatch.setattr(Path, "__eq__", lambda one, other: str(one).lower() == str(other).lower())
    with pytest.raises(FileNotFoundError, match="Choose from: quiz"):
        _release._find("Quiz", course.master.parent)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (":tags: [answer]", "", "no marker"),
        ("[answer]", "[anwser]", "tag a code cell"),
        ("### END SOLUTION", "", "END SOLUTION"),
        ("BEGIN HIDDEN TESTS", "BEGIN HIDDEN TEST", "HIDDEN TESTS"),
        (":points: 2", "", "points"),
        ("[answer]", "[answer", "quiz.md cannot be read.* line 19"),
        ("[answer]", "answer", "quiz.md cannot be read.*'answer'"),
        ("name: python3}", "name: python3", "quiz.md cannot be read"),
        (":tags: [draw]", "", "one cell tagged draw"),
        ("assert a > 0", "assert a < 0", "draw or check"),
    ],
)
def test_a_faulty_master_is_refused(course, old, new, message):
    with pytest.raises(ValueError, match=message):
        Master("quiz", course.master.read_text().replace(old, new)).draw(b"seed")


def test_numbers_that_fail_the_check_are_drawn_again(course):
    master = Master("quiz", course.master.read_text().replace("a > 0", "a % 3 == 0"))
    assert {master.draw(bytes([n]))["a"] % 3 for n in range(20)} == {0}
