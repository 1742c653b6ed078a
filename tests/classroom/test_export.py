import csv
import io
import shutil
import zipfile

import nbformat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epicourse.classroom._sheet import Sheet, number, split
from epicourse.cli import main
from tests.classroom.conftest import Course
from tests.classroom.platform_files import (
    ANN,
    JIRI,
    LEE,
    PLATFORMS,
    SEAN,
    collect,
    encoded,
    path,
    release,
    sheet,
)

QUICK = settings(max_examples=60, deadline=None, derandomize=True, database=None)


@pytest.fixture(scope="module")
def graded(tmp_path_factory):
    """Ann has 7.5 of 9 and Jiří 0. Seán's proof is not marked, and Bo handed in nothing."""
    course = Course(tmp_path_factory.mktemp("graded"))
    release(course, "Brightspace")
    course.submit("001"), course.submit("003")
    course.submit("002", "release", answer_1="raise ValueError('=1+1, \"<b>')")
    course.grade()
    course.mark("001", 2.5)
    course.grade()
    return course.root


@pytest.fixture
def course(course, graded):
    shutil.copytree(graded, course.root)
    return course


def export(course, data, *options):
    """The filled sheet, or None if it was refused."""
    given, output = course.master.with_name("given.csv"), course.master.with_name("marks.csv")
    given.write_bytes(data.encode() if isinstance(data, str) else data)
    files = ["--class", str(course.root), "--sheet", str(given), "--output", str(output)]
    return None if main(["export", "quiz", *files, *options]) else output.read_bytes()


def collect_again(course, platform):
    handed = {path(platform, s): course.path("submitted", s.number).read_bytes() for s in (ANN, JIRI, SEAN)}
    assert collect(course, handed) == 0


@pytest.mark.parametrize("platform", PLATFORMS)
def test_only_final_marks_change_the_sheet_and_feedback_goes_to_its_owner(course, capsys, platform):
    collect_again(course, platform)
    expected = sheet(platform, marks={ANN: "7.5", JIRI: "0"})
    assert export(course, encoded(platform, sheet(platform))) == encoded(platform, expected)
    output = capsys.readouterr().out
    assert "No mark (unmarked), 1: 003" in output and "No mark (missing), 1: 004" in output
    names = [
        path(platform, s, "quiz.ipynb" if platform == "Canvas" else "quiz-feedback.html") for s in (ANN, JIRI)
    ]
    if platform == "Blackboard":
        names = ["001/quiz-feedback.html", "002/quiz-feedback.html"]
    with zipfile.ZipFile(course.master.with_name("marks-feedback.zip")) as archive:
        assert archive.namelist() == names
        ann, jiri = (archive.read(name).decode() for name in names)
    assert "7.5 of 9" in ann and "Say &lt;b&gt;why" in ann and "Dvořák" in jiri and "<b>" not in jiri
    if platform == "Canvas":
        nbformat.validate(nbformat.reads(ann, 4))


@pytest.mark.parametrize("platform", PLATFORMS)
def test_marks_are_scaled_to_the_columns_maximum(course, capsys, platform):
    blank = encoded(platform, sheet(platform, most="100"))
    for options, mark in ((), "83.33"), (["--unscaled"], "7.5"):
        expected = sheet(platform, marks={ANN: mark, JIRI: "0"}, most="100")
        assert export(course, blank, *options) == encoded(platform, expected)
        assert "out of 100, and quiz out of 9" in capsys.readouterr().out
    assert "83.33" in course.master.with_name("marks-earlier-1.csv").read_bytes().replace(b"\0", b"").decode(
        "latin-1"
    )


GERMAN = (
    'ID,"Vollständiger Name",E-Mail-Adresse,Status,Bewertung,Bestwertung,"Bewertung kann geändert werden"\n'
    'Teilnehmer/in77,"Ann Marie Lee",a_lee@example.org,Abgegeben,@,"9,00",Ja'
)


@pytest.mark.parametrize(
    ("text", "encoding", "cell"),
    [
        (GERMAN, "utf-8-sig", '"7,5"'),
        (GERMAN, "cp1252", '"7,5"'),
        (
            "Identifier,Full name,Status,Grade,Maximum Grade\rParticipant 5,Lee Ann Marie,,@,9\r",
            "utf-8",
            "7.5",
        ),
        (
            "Student;ID;SIS User ID;Quiz (7)\r\n  Points Possible;;;9,00\r\nLee, Ann;5;001;@\r\n\r\n",
            "utf-16",
            "7,5",
        ),
        ("Student;ID;SIS User ID;Quiz (7)\n  Points Possible;;;9.00\nLee, Ann;5;001;@\n", "utf-16-be", "7.5"),
        ('"Username","Q [Total Pts: up to 9 Score] |1"\n"a_lee",@\n', "utf-8", '"7.5"'),
    ],
    ids=range(6),
)
def test_the_sheets_own_conventions_are_kept(course, text, encoding, cell):
    assert export(
        course, text.replace("@,", ",").replace("@\r", "\r").replace("@\n", "\n").encode(encoding)
    ) == (
        text.replace("@,", f"{cell},")
        .replace("@\r", f"{cell}\r")
        .replace("@\n", f"{cell}\n")
        .encode(encoding)
    )


def test_what_the_sheet_already_holds(course, capsys):
    old = {ANN: "6.00", JIRI: "EX", LEE: "4.00"}
    assert export(course, sheet("Canvas", marks=old)) == sheet("Canvas", marks=old | {ANN: "7.5"}).encode()
    assert "001 (6.00 by 7.5)" in capsys.readouterr().out
    export(course, sheet("Brightspace", (JIRI, LEE._replace(number="099", login="new", first="Zed"))))
    output = capsys.readouterr().out
    assert "NO ROW IN THE SHEET, 1: 001" in output and "row 3 ('Zed Lee')" in output


def test_blackboard_takes_feedback_in_the_sheet(course):
    text = (
        "Username,Q [Total Pts: 9 Score] |1,Grading Notes,Notes Format,Feedback to Learner,Feedback Format\n"
    )
    filled = export(course, text + "a_lee,Needs Grading,,,See me,\njdvorak,,,,,\n")
    _, ann, jiri = csv.reader(io.StringIO(filled.decode()))
    assert ann == ["a_lee", "7.5", "", "", "See me", ""]
    assert jiri[4].startswith("<p>Feedback on quiz</p>") and "=1+1, &quot;&lt;b&gt;" in jiri[4]
    assert (jiri[1], jiri[5]) == ("0", "HTML")


def test_rows_of_one_name_get_no_mark_by_guess(course):
    text = "Identifier,Full name,Status,Grade,Maximum Grade\n" + "".join(
        f"Participant {n},{name},,,9\n"
        for n, name in enumerate(["Ann Marie Lee"] * 2 + ["Jiří Dvořák"], 7000)
    )
    filled = text.replace("Dvořák,,", "Dvořák,,0")
    assert export(course, text) == filled.encode()
    collect_again(course, "Moodle")
    assert export(course, text) == filled.replace("7001,Ann Marie Lee,,", "7001,Ann Marie Lee,,7.5").encode()


def test_a_mark_for_work_since_replaced_is_held_back(course, capsys):
    collect(course, {path("Canvas", JIRI): course.path("release", "002").read_bytes()})
    assert export(course, sheet("Canvas")) == sheet("Canvas", marks={ANN: "7.5"}).encode()
    assert "new work has been collected, 1: 002" in capsys.readouterr().out
    course.grade()
    assert export(course, sheet("Canvas")) == sheet("Canvas", marks={ANN: "7.5", JIRI: "0"}).encode()


def test_the_column_is_never_guessed(course, capsys):
    text = sheet("Canvas").replace("Quiz (77)", "Week 1 (77)")
    assert export(course, text) is None and "'Essay (76)', 'Week 1 (77)'" in capsys.readouterr().err
    assert export(course, text, "--column", "ID") is None
    for heading in "week 1", "Week 1 (77)":
        assert b"a_lee,A,12.50,7.5," in export(course, text, "--column", heading)
    assert export(course, "id,note,mark\n001\n", "--column", "Mark") == b"id,note,mark\n001,,7.5\n"


def test_the_only_column_is_not_taken_if_it_is_full_of_other_marks(course, capsys):
    course.mark("003", 1)
    course.grade()
    text = sheet("Brightspace", marks=dict.fromkeys([ANN, JIRI, SEAN], "3"))
    assert export(course, text) is None and "may be another assignment's" in capsys.readouterr().err
    expected = sheet("Brightspace", marks={ANN: "7.5", JIRI: "0", SEAN: "6"})
    assert export(course, text, "--column", "Homework 1") == expected.encode()


def test_moodles_worksheet_addresses_feedback_on_work_filed_by_hand(course):
    export(course, sheet("Moodle"))
    with zipfile.ZipFile(course.master.with_name("marks-feedback.zip")) as archive:
        assert archive.namelist() == [path("Moodle", s, "quiz-feedback.html") for s in (ANN, JIRI)]


def test_refusals(course, capsys):
    for data, message in [
        (b"PK\x03\x04", "as CSV"),
        ("a,b\n1,2", "no column of ids"),
        ('id,Quiz (1)\n"001,\n', "quotation mark"),
        ("id,Quiz (1)\n77,\n", "another course's"),
        (GERMAN.replace('@,"9', ',"gut').replace(",00", ""), "not by a scale"),
    ]:
        assert export(course, data) is None and message in capsys.readouterr().err
    for output in course.master.with_name("given.csv"), course.root / "class.json":
        assert export(course, sheet("Canvas"), "--output", str(output)) is None
    (course.root / "grades.csv").write_text("typed over")
    assert export(course, sheet("Canvas")) is None and "has been edited" in capsys.readouterr().err
    (course.root / "grades.csv").unlink()
    assert export(course, sheet("Canvas")) is None and "not been graded" in capsys.readouterr().err
    assert not list(course.master.parent.glob("marks*"))


CELLS = st.text('a é,;\t"\n', max_size=6)


@QUICK
@given(
    st.lists(st.lists(CELLS, min_size=3, max_size=3), min_size=1, max_size=4),
    st.sampled_from(",;\t"),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    CELLS,
)
def test_a_sheet_agrees_with_pythons_csv(tmp_path_factory, rows, separator, end, quoting, encoding, new):
    rows = [["id", "x", "y", "z"], *([f"s{n}", *row] for n, row in enumerate(rows))]
    csv.writer(text := io.StringIO(), delimiter=separator, lineterminator=end, quoting=quoting).writerows(
        rows
    )
    assert [[cell.text for cell in row] for row in split(text.getvalue(), separator)] == rows
    (file := tmp_path_factory.getbasetemp() / "sheet.csv").write_bytes(text.getvalue().encode(encoding))
    ours = Sheet(file)
    assert ours.filled() == file.read_bytes()
    ours.set(2, 2, new)
    rows[1][2] = new
    assert (
        list(csv.reader(io.StringIO(ours.filled().decode(encoding), newline=""), delimiter=separator)) == rows
    )


@QUICK
@given(st.integers(0, 10**7), st.booleans())
def test_numbers_in_either_convention(cents, swap):
    text = f"{cents / 100:,.2f}"
    assert number(text.translate(str.maketrans(",.", ".,")) if swap else text) == cents / 100
