import json
import struct
import zipfile
from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epicourse.classroom import _archive
from epicourse.classroom._platforms import recognise
from epicourse.cli import main
from tests.classroom.platform_files import (
    ANN,
    CLASS,
    JIRI,
    LEE,
    PLATFORMS,
    SEAN,
    TWIN,
    collect,
    path,
    release,
    student_id,
    zipped,
)

QUICK = settings(max_examples=60, deadline=None, derandomize=True, database=None)


def work(answer, student=None, assignment="quiz"):
    cell = {"id": f"{assignment}-answer-1", "cell_type": "code", "source": f"double = {answer!r}"}
    ours = {"assignment": assignment, "student": student}
    return json.dumps({"metadata": {"epicourse": ours}, "cells": [cell]}).encode()


def tree(course, step="submitted"):
    files = (file for file in (course.root / step).rglob("*") if file.is_file())
    return {file.relative_to(course.root / step).as_posix(): file.read_bytes() for file in files}


def filed(course):
    return {name.split("/")[0]: data for name, data in tree(course).items() if name.endswith("/quiz.ipynb")}


@pytest.mark.parametrize("platform", PLATFORMS)
def test_each_notebook_is_filed_under_its_student(course, capsys, platform):
    release(course, platform)
    inner = zipped({"my work\\quiz (1).ipynb": work("003"), ".ipynb_checkpoints/quiz.ipynb": work("old")})
    files = {
        path(platform, ANN): work("001"),
        path(platform, ANN, "quiz.ipynb - Colab.pdf"): b"%PDF",
        path(platform, JIRI, "úkol.ipynb.txt"): work("002"),
        path(platform, SEAN, "all.zip"): zipped({"again.zip": inner}),
        path(platform, LEE, "quiz.html"): b"<html>",
        "__MACOSX/._" + path(platform, ANN): b"\0",
        path(platform, TWIN._replace(first="Zed")): work("stranger"),
    }
    assert collect(course, files) == 0
    assert filed(course) == {student_id(platform, s): work(s.number) for s in (ANN, JIRI, SEAN)}
    assert sum(".ipynb" in name for name in tree(course)) == 3  # or `grade` would see several
    placed, unplaced = capsys.readouterr().out.split("Not placed (1)")
    assert f"From {platform}: work of 4 students" in placed and "only 'quiz.html'" in placed
    assert path(platform, TWIN._replace(first="Zed")) in unplaced and "not on the roster" in unplaced
    before = tree(course)
    assert collect(course, files) == 0 and "0 of it new" in capsys.readouterr().out
    assert tree(course) == before and not tree(course, "set-aside")


@pytest.mark.parametrize("platform", PLATFORMS)
def test_a_second_hand_in_keeps_the_first(course, platform):
    release(course, platform, [ANN])
    first, second = {path(platform, ANN, day=5): work(1)}, {path(platform, ANN, day=12): work(2)}
    for files in first, second, first, {path(platform, ANN, "proof.pdf", day=13): b"%PDF"}:
        assert collect(course, files) == 0
    assert list(filed(course).values()) == [work(2)]
    assert sorted(tree(course, "set-aside").values()) == [b"%PDF", work(1)]


@pytest.mark.parametrize("platform", ["Canvas", "Blackboard", "Brightspace"])
def test_the_last_upload_in_an_archive_is_marked(course, platform):
    release(course, platform, [ANN])
    files = {path(platform, ANN, "quiz-1.ipynb", 10): work(2), path(platform, ANN, day=9): work(1)}
    collect(course, files)
    collect(course, files)
    assert list(filed(course).values()) == [work(2)]
    assert list(tree(course, "set-aside").values()) == [work(1)]


def test_a_user_name_that_ends_in_another_needs_its_receipt(course, capsys):
    release(course, "Blackboard")
    files = {path("Blackboard", ANN): work(1)}
    collect(course, files)
    assert not filed(course) and "could belong to 'a_lee', 'lee'" in capsys.readouterr().out
    receipt = path("Blackboard", ANN, "").removesuffix("_") + ".txt"
    collect(course, files | {receipt: "Name: Ann Marie Lee (a_lee)\nAssignment: Home_work 1"})
    assert tree(course) == {"001/quiz/quiz.ipynb": work(1)}


def test_work_filed_or_mended_by_hand_is_not_lost(course):
    release(course, "Moodle")
    by_hand = course.submit("001").read_bytes()
    collect(course, files := {path("Moodle", ANN): work(1)})
    assert list(tree(course, "set-aside").values()) == [by_hand]
    course.path("submitted", "001").write_bytes(work("mended"))
    collect(course, files)
    assert filed(course) == {"001": work("mended")}


def test_of_two_notebooks_only_a_blank_or_foreign_one_is_passed_over(course, capsys):
    release(course, "Moodle", CLASS, "--one-file")
    files = {
        path("Moodle", ANN): (course.root / "handout/quiz.ipynb").read_bytes(),
        path("Moodle", ANN, "mine.ipynb"): work(1),
        path("Moodle", ANN, "notes.ipynb"): work(1, assignment="other"),
        path("Moodle", JIRI, "a.ipynb"): work(2),
        path("Moodle", JIRI, "A.IPYNB"): work(3),
    }
    collect(course, files)
    assert tree(course) == {
        "001/quiz/quiz.ipynb": work(1),
        "002/quiz/a.ipynb": work(2),
        "002/quiz/2-A.ipynb": work(3),
    }
    assert len(tree(course, "set-aside")) == 2 and "none will be marked" in capsys.readouterr().out


@pytest.mark.parametrize("platform", PLATFORMS)
def test_namesakes_are_told_apart_only_by_the_platform_or_the_teacher(course, capsys, platform):
    sheet = course.master.with_name("sheet.csv")
    release(course, platform, (LEE, TWIN))
    if platform == "Moodle":  # as if the roster had been the list of participants
        (course.root / "ids.json").unlink()
    files = {path(platform, s): work(s.login, "004") for s in (LEE, TWIN)}
    collect(course, files)
    if platform in ("Moodle", "Brightspace"):
        assert not filed(course) and "--assign 7005=ID" in capsys.readouterr().out
        options = ["--sheet", sheet] if platform == "Moodle" else ["--assign=7004=004", "--assign=7005=blee2"]
        collect(course, files, *options)
    assert filed(course) == {student_id(platform, s): work(s.login, "004") for s in (LEE, TWIN)}
    assert "holds the id '004', which is that of" in capsys.readouterr().out
    collect(course, files)
    assert "Not placed" not in capsys.readouterr().out


@pytest.mark.parametrize("platform", PLATFORMS)
def test_a_stranger_does_not_displace_a_student_of_the_same_name(course, platform):
    release(course, platform)
    collect(course, {path(platform, LEE): work(1)})
    collect(course, {path(platform, TWIN, day=9): work(2)})
    collect(course, {path(platform, LEE): work(1), path(platform, TWIN, day=9): work(2)})
    assert list(filed(course).values()) == [work(1)]


def test_a_wrong_assignment_of_a_sender_can_be_undone(course, capsys):
    release(course, "Brightspace", (LEE, TWIN))
    files = {path("Brightspace", LEE): work(1)}
    collect(course, files, "--assign", "7004=005")
    collect(course, files, "--assign", "7004=004")
    assert filed(course) == {"004": work(1)}
    assert collect(course, files, "--assign", "7004=nobody") == 1 and "SENDER=ID" in capsys.readouterr().err


def test_a_roster_from_elsewhere_is_matched_by_name_and_not_by_a_chance_number(course, capsys):
    course.release('7002,"Lee, Ann Marie"', "x2,Jiri Dvorak")
    collect(course, {"leeannmarie_LATE_7001_51_quiz.ipynb": work(1), path("Canvas", JIRI): work(2)})
    assert filed(course) == {"7002": work(1), "x2": work(2)}
    assert "Ann Marie): late." in capsys.readouterr().out


@pytest.mark.parametrize("encoding", ["utf-8", "cp852", "cp1250"])
def test_names_in_a_zip_that_does_not_say_its_encoding(course, encoding):
    course.release("1,Jiří Dvořák")
    raw = "Jiří Dvořák".encode(encoding)
    archive = zipped({f"all\\{'X' * len(raw)}_5_assignsubmission_file_\\quiz.ipynb": work(1)})
    collect(course, archive.replace(b"X" * len(raw), raw))
    assert filed(course) == {"1": work(1)}


def test_a_folder_of_loose_files(course, capsys, tmp_path):
    course.release("ada,Ada King", "bo,Bo Lee", "cy,Cy Roe", "di", "eve", "1")
    files = {
        "ada/quiz.ipynb": work("ada", "bo"),
        "quiz_BO.ipynb": work("bo"),
        "Roe, Cy - quiz.ipynb": work("cy"),
        "quiz (1).ipynb": work("di", "di"),
        "quiz-1.ipynb": work("one", "eve"),
        "final.ipynb": work("two", "eve"),
    }
    for name, data in files.items():
        (tmp_path / "mail" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "mail" / name).write_bytes(data)
    command = ["collect", "quiz", str(tmp_path / "mail"), "--class", str(course.root)]
    assert main(command) == 0 and "Not placed (2)" in capsys.readouterr().out
    assert sorted(filed(course)) == ["ada", "bo", "cy", "di"]
    assert filed(course)["ada"] == work("ada", "bo")
    assert main([*command, "--assign", "final.ipynb=eve"]) == 0 and filed(course)["eve"] == work("two", "eve")
    assert main(["collect", "quiz", str(tmp_path), "--class", str(course.root)]) == 1


def test_no_name_in_an_archive_becomes_a_path(course, tmp_path):
    release(course, "Moodle")
    home = path("Moodle", ANN, "")
    names = ["../../out.txt", f"{tmp_path}/out.txt", home + "../../../out.txt", "C:\\out.txt"]
    odd = {home + name: name.encode() for name in ("NUL.txt", "a:b?.txt ", "é" * 200, "x\x1b[2J")}
    collect(
        course, dict.fromkeys(names, b"x") | odd | {home + "a.zip": zipped({"../../../q.ipynb": work(1)})}
    )
    assert {file.name for file in tmp_path.iterdir()} == {"quiz.md", "sheet.csv", "work.zip", "my class"}
    kept = {name.removeprefix("001/quiz/") for name in tree(course)}
    assert kept == {"_NUL.txt", "a_b_.txt", "é" * 50, "x__2J", "a.zip", "quiz.ipynb"}


def claiming(size, archive):
    """A zip of one file, whose list of contents gives it another size."""
    at = archive.rindex(b"PK\x01\x02") + 24
    return archive[:at] + struct.pack("<L", size) + archive[at + 4 :]


def test_refusals_write_nothing(course, capsys, monkeypatch):
    release(course, "Canvas")
    one = zipped({path("Canvas", ANN): work(1)})
    monkeypatch.setattr(_archive, "MAX_FILES", 3)
    for archive, message in [
        (claiming(3_000_000_000, one), "limit of 2,000,000,000"),
        (zipped(dict.fromkeys("abcd", b"")), "over 3 files"),
        (zipped(dict.fromkeys(map(str, range(100)), b"")), "over 3 files"),
        (one[:-30], "is damaged"),
        (zipped({}), "holds no files"),
        (zipped({path("Canvas", ANN): work(1, assignment="essay")}), "of 'essay', not quiz"),
    ]:
        assert collect(course, archive) == 1 and message in capsys.readouterr().err
    assert not tree(course)


def test_one_students_bad_zip_does_not_stop_the_class(course, capsys):
    release(course, "Canvas")
    files = {
        path("Canvas", ANN, "a.zip"): claiming(60_000_000, zipped({"quiz.ipynb": work(1)})),
        path("Canvas", JIRI, "a.zip"): claiming(5, zipped({"quiz.ipynb": work(1)})),
        path("Canvas", SEAN, "a.zip"): zipped({"quiz.ipynb": work(1)}, zipfile.ZIP_BZIP2),
        path("Canvas", LEE): work(4),
    }
    assert collect(course, files) == 0 and filed(course) == {"7004": work(4)}
    output = capsys.readouterr().out
    assert all(fault in output for fault in ("limit of 50,000,000", "is damaged", "unusual method"))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("Ann Lee_12_assignsubmission_file_quiz.ipynb", ("Moodle", "12", "quiz.ipynb", ())),
        ("leeann_12_text.html", ("Canvas", "12", "text.html", ())),
        ("T 1_al_poging_2026-10-05-14-03-22.txt", ("Blackboard", "T 1_al", "", (2026, 10, 5, 14, 3, 22))),
        (
            "1-2 - Ann Lee- 5 okt 2026 14:03 - a - b.zip",
            ("Brightspace", "1", "a - b.zip", (2026, 10, 5, 14, 3)),
        ),
        ("1-2 - Ann Lee/quiz.ipynb", ("Brightspace", "1", "quiz.ipynb", ())),
    ],
)
def test_other_spellings(name, expected):
    (origin,) = recognise([tuple(name.split("/"))])
    assert (origin.platform, origin.sender, origin.file, origin.time) == expected


FILES = st.text(st.characters(exclude_characters="/\\", exclude_categories=["C"]), min_size=1, max_size=20)


@QUICK
@given(
    st.sampled_from(PLATFORMS), FILES | st.sampled_from([path(p, LEE).replace("/", "_") for p in PLATFORMS])
)
def test_a_students_name_for_a_file_cannot_change_whose_it_is(platform, file):
    paths = [path(platform, ANN, file), path(platform, ANN), path(platform, JIRI)]
    odd, usual, _ = recognise([tuple(name.split("/")) for name in paths])
    assert odd == usual._replace(file=file) and odd.platform == platform


@QUICK
@given(st.datetimes(datetime(2020, 1, 1), datetime(2099, 1, 1)), st.sampled_from(["", ":"]))
def test_brightspaces_times_are_read(when, colon):
    month = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"][
        when.month - 1
    ]
    clock = f"{when.hour % 12 or 12}{colon}{when.minute:02}\u202f{'AM' if when.hour < 12 else 'PM'}"
    (origin,) = recognise([(f"1-2 - Ann Lee - {month} {when.day}, {when.year} {clock}", "a.ipynb")])
    assert origin.time == when.timetuple()[:5] and origin.name == "Ann Lee"


@QUICK
@given(st.lists(st.tuples(st.integers(0, 400), st.integers(0, 255)), min_size=1, max_size=4))
def test_a_damaged_zip_gives_true_contents_or_a_reason(changes):
    data = bytearray(zipped({"a/quiz.ipynb": work(1)}))
    for at, byte in changes:
        data[at % len(data)] = byte
    try:
        contents = [entry.read() for entry in _archive.inner_entries(bytes(data))]
    except _archive.Unreadable as fault:
        assert str(fault).startswith(("is ", "has ", "holds "))
    else:
        assert contents in ([work(1)], [])


def test_a_stranger_whose_number_is_a_students_id_is_not_filed(course, capsys):
    course.release("101,Ann Lee", "102,Jiří Dvořák")
    files = {"stranger_101_7_quiz.ipynb": work("stranger"), "dvokjipavel_102_8_quiz.ipynb": work("102")}
    assert collect(course, files) == 0
    assert filed(course) == {"102": work("102")}
    assert "Not placed (1)" in capsys.readouterr().out
