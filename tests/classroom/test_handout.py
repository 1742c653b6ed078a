import json
import re

import nbformat
import pytest

from epicourse.cli import main

ROSTER = """Student,ID,SIS User ID,SIS Login ID,Section
"Lovelace, Adaline",910001,00424242,alovelace,A
"O'Brien, Bosco",910002,00424243,bosco.o'brien@example.org,A
"""


def release(course, roster=ROSTER, *options):
    (path := course.master.with_name("roster.csv")).write_text(roster, encoding="utf-8")
    where = ["--roster", str(path), "--class", str(course.root), "--masters", str(path.parent)]
    assert main(["release", "quiz", *where, *options]) == 0
    return course.root / "handout/quiz.ipynb"


def enter(path, typed, variables=None):
    """Run a handout's first cells, as a student does."""
    variables = {} if variables is None else variables
    for cell in nbformat.read(path, 4).cells[:2]:
        exec(cell.source.replace('student_id = ""', f"student_id = {typed!r}"), variables)
    return variables["a"]


def numbers(course):
    stored = json.loads((course.root / "masters/quiz.json").read_text())
    return {student: drawn["a"] for student, drawn in stored.items()}


def test_each_of_a_students_ids_gives_their_numbers(course, capsys):
    path = release(course, ROSTER, "--one-file")
    nbformat.validate(nbformat.read(path, 4))
    for typed in "910001", 910001, "00424242", " ALovelace ", "#00424242":
        assert enter(path, typed) == numbers(course)["910001"]
    assert "initials are A. L." in capsys.readouterr().out
    assert enter(path, "Bosco.O\u2019Brien@example.org") == numbers(course)["910002"]


@pytest.mark.parametrize(("typed", "message"), [("", "Type your id"), ("424242", "No one in this class")])
def test_a_mistyped_id_is_told_so_and_leaves_no_numbers(course, typed, message):
    path, variables = release(course, ROSTER, "--one-file"), {}
    enter(path, "alovelace", variables)
    with pytest.raises(ValueError, match=message):
        enter(path, typed, variables)
    assert "a" not in variables


def test_the_file_shows_nothing_private(course):
    text = release(course, ROSTER, "--one-file").read_text().lower()
    secret = json.loads((course.root / "class.json").read_text())["secret"]
    private = [secret, *map(str, numbers(course).values()), "a + a", "a**2", "randint", "because"]
    for word in [*private, "lovelace", "adaline", "bosco", "910001", "424242"]:
        assert word not in text


def test_an_id_that_two_students_share_opens_nothing(course):
    path = release(course, "id,email\n1,office@example.org\n2,office@example.org", "--one-file")
    assert enter(path, "2") == numbers(course)["2"]
    with pytest.raises(ValueError, match="No one"):
        enter(path, "office@example.org")


def test_a_late_student_is_added_and_an_edited_handout_is_kept(course, capsys):
    path = release(course, ROSTER, "--one-file")
    first = path.read_bytes()
    assert release(course).read_bytes() == first and "Post it again" not in capsys.readouterr().out
    release(course, ROSTER + '"Late, Cy",910003,5,clate,A')
    assert enter(path, "clate") == numbers(course)["910003"] and "Post it again" in capsys.readouterr().out
    assert list(path.parent.iterdir()) == [path]
    path.write_text(path.read_text().replace("1. Double", "1. Twice"))
    release(course)
    assert "1. Twice" in path.with_name("quiz-edited-1.ipynb").read_text()


def test_work_is_marked_against_the_numbers_of_the_student_it_is_filed_under(course):
    path = release(course, "id,email\nada,ada@example.org\nbo,\ncy,\ndi,", "--one-file")
    for student, typed in {"ada": "ADA@example.org", "bo": "ada", "cy": "typo"}.items():
        notebook = nbformat.read(path, 4)
        cells = {cell.id: cell for cell in notebook.cells}
        cells["quiz-id"].source = re.sub('""', repr(typed), cells["quiz-id"].source)
        cells["quiz-answer-1"].source = "double = 2 * a"
        cells["quiz-answer-2"].source = f"square = {numbers(course)['ada']} ** 2"
        course.path("submitted", student).parent.mkdir(parents=True)
        nbformat.write(notebook, course.path("submitted", student))
    course.submit("di")  # the notebook made for one student
    assert course.grade() == {
        "ada": ("ok", "5"),
        "bo": ("copied", "2"),
        "cy": ("wrong id", "2"),
        "di": ("unmarked", "5"),
    }
    assert "'ada', which is another student's" in course.rows()[1]["note"]
