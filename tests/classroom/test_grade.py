"""Grading a class in which things go wrong."""

import itertools
import json
import os
import re
import shutil
import subprocess
import sys

import nbformat
import openpyxl
import psutil
import pytest

from epicourse.classroom import _kernel


def test_files_that_cannot_be_run_get_no_score(course, capsys):
    faults = {
        "empty": b"",
        "binary": bytes(range(256)),
        "list": b"[1]",
        "odd": b'{"cells": [{"source": 3}]}',
        "deep": b"[" * 100_000,
        "other": nbformat.writes(nbformat.v4.new_notebook()).encode(),
    }
    course.release(*faults, "cut", "absent", "pdf", "two", "huge")
    for student, content in faults.items():
        course.submit(student).write_bytes(content)
    (path := course.submit("cut")).write_bytes(path.read_bytes()[:900])
    (path := course.submit("pdf")).rename(path.with_suffix(".pdf"))
    shutil.copy((path := course.submit("two")).rename(path.with_stem("a")), path.with_stem("b"))
    with course.submit("huge").open("r+b") as file:
        file.truncate(50_000_001)
    (course.root / "submitted/=stranger/quiz").mkdir(parents=True)
    assert course.grade() == {
        **dict.fromkeys([*faults, "cut", "huge"], ("corrupt", "")),
        **dict.fromkeys(["absent", "pdf"], ("missing", "")),
        "two": ("several", ""),
        "'=stranger": ("not on roster", ""),
    }
    output = capsys.readouterr().out
    assert "[11/11] huge: corrupt" in output and "'=stranger'" in output
    assert "quiz.pdf" in course.path("feedback", "pdf", ".html").read_text()


def test_a_harmful_cell_costs_only_its_own_question(course):
    cells = {
        "loop": "while True:\n    try:\n        while True: print('x' * 99)\n    except BaseException: pass",
        "dies": "import os; os._exit(1)",
        "quits": "exit()",
        "noisy": "import sys; print('x' * 10**7, file=sys.stderr); double = 2 * a; input()",
    }
    course.release(*cells)
    for student, source in cells.items():
        course.submit(student, answer_1=source, proof_1="YOUR ANSWER HERE")
    assert course.grade("--timeout", "5") == {
        "loop": ("timeout", "3"),
        "dies": ("crashed", "3"),
        "quits": ("crashed", "3"),
        "noisy": ("output cut", "5"),
    }
    assert "1. Double" in course.rows()[0]["note"]
    assert course.path("autograded", "noisy").stat().st_size < 100_000


def test_a_cell_too_long_to_send_costs_only_its_own_question(course):
    course.release("ada")
    course.submit("ada", answer_1="# " + "\N{GRINNING FACE}" * 5_500_000)  # 22 MB in the file, 66 as JSON
    assert course.grade() == {"ada": ("crashed + unmarked", "3")}


@pytest.mark.skipif(sys.platform != "linux", reason="memory is limited only on Linux")
def test_memory_is_limited(course):
    course.release("ada")
    course.submit("ada", answer_1="import numpy; numpy.empty(2**32, 'b'); double = 2 * a")
    assert course.grade() == {"ada": ("crashed + unmarked", "3")}


def test_edits_gain_nothing_and_are_reported(course):
    course.release("edits", "rebinds", "friend")
    course.submit("edits", draw_1="a = 1", answer_1="double = 2", test_1="pass", test_2=None)
    path = course.submit("rebinds", answer_1="a = 1; double = 2; number = print")
    notebook = json.loads(path.read_text())
    for cell in notebook["cells"]:
        cell["metadata"]["tags"] = ["skip-execution"]
        cell["metadata"]["nbgrader"]["points"] = 100
    path.write_text(json.dumps(notebook))
    path = course.submit("friend")
    path.unlink()
    shutil.copy(course.path("solutions", "edits"), path.with_stem("quiz (1)"))
    assert course.grade() == {
        "edits": ("edited + unmarked", "3"),
        "rebinds": ("unmarked", "0"),
        "friend": ("renamed + copied + edited + unmarked", "5"),
    }
    assert "Changed: quiz-draw-1, quiz-test-1. Deleted: quiz-test-2." in course.rows()[0]["note"]


def test_work_in_added_cells_counts(course):
    course.release("ada")
    notebook = nbformat.read(path := course.submit("ada", "release"), 4)
    notebook.cells.insert(3, nbformat.v4.new_code_cell("double = a * 2"))
    notebook.cells.append(nbformat.v4.new_markdown_cell("My proof is here. <script>alert(1)</script>"))
    nbformat.write(notebook, path)
    assert course.grade() == {"ada": ("unmarked", "2")}
    shown = course.path("autograded", "ada").read_text()
    assert "My proof is here." in shown and "<script" not in shown


def test_grading_needs_no_activated_environment(course, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path / "nowhere"))
    course.release("ada")
    assert course.grade() == {"ada": ("missing", "")}


def test_marks_by_hand_outlast_everything(course, monkeypatch, capsys):
    course.release("ada")
    path = course.submit("ada", answer_2="square = 0")
    assert course.grade() == {"ada": ("unmarked", "2")} and course.rows()[0]["proof"] == ""
    course.mark("ada", 3.5)
    assert course.release("ada", "late") == 0
    with monkeypatch.context() as patch:
        patch.delattr(_kernel.Runner, "run")  # nothing has changed, so nothing is run
        assert course.grade() == {"ada": ("ok", "5.5"), "late": ("missing", "")}
    page = course.path("feedback", "ada", ".html").read_text()
    assert "Say &lt;b&gt;why" in page and "3.5 of 4" in page and "square is not right" in page
    assert (
        "a**2" not in page
        and str(json.loads((course.root / "masters/quiz.json").read_text())["ada"]["a"] ** 2) not in page
    )

    path.write_text("spoilt")
    assert course.grade()["ada"] == ("corrupt", "")
    course.submit("ada")
    assert course.grade()["ada"] == ("ok", "8.5")

    def interrupt(*arguments):
        raise KeyboardInterrupt

    handed_in = course.submit("ada", proof_1="A better proof.").read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(_kernel.Runner, "run", interrupt)
        assert course.run() == 130
    assert course.grade()["ada"] == course.grade()["ada"] == ("recheck", "8.5")
    course.mark("ada", 40)
    assert course.grade()["ada"][0] == "recheck"
    course.mark("ada", 4)
    assert course.grade()["ada"] == ("ok", "9")
    assert path.read_bytes() == handed_in


def test_a_fault_in_hidden_tests_is_reported_and_can_be_mended(course):
    good = course.master.read_text()
    course.master.write_text(good.replace("2 * a, rtol", "2 * b, rtol"))
    course.release("ada")
    course.submit("ada")
    assert course.grade() == {"ada": ("error + unmarked", "3")}
    (course.root / "masters/quiz.md").write_text(good)
    assert course.grade() == {"ada": ("unmarked", "5")}
    (course.root / "masters/quiz.md").write_text(good + "\n+++\n\nMore.\n")
    assert course.run() == 1


def test_names_stay_text(course):
    names = {"007": "=1+1", "b": "Žofie <img src=x> 李", "c": "x;@SUM(A1)", "d": "{name}, -Ann"}
    course.release(*(f'{student},"{name}"' for student, name in names.items()))
    course.grade()
    assert (course.root / "grades.csv").read_bytes().startswith(b"\xef\xbb\xbfstudent,")
    assert [row["name"] for row in course.rows()] == ["'=1+1", names["b"], "x;'@SUM(A1)", names["d"]]
    sheet = openpyxl.load_workbook(course.root / "grades.xlsx").active
    assert {row[0].value: row[1].value for row in sheet[2:5]} == names and sheet["B2"].data_type == "s"
    assert "Žofie &lt;img src=x&gt; 李" in course.path("feedback", "b", ".html").read_text(encoding="utf-8")


def test_the_table_keeps_other_assignments_and_the_teachers_typing(course):
    shutil.copy(course.master, course.master.with_stem("second"))
    course.release("ada")
    course.release("ada", name="second")
    course.grade()
    (course.root / "grades.csv").write_text("my own marks")
    assert course.run(name="second") == course.run() == 0
    assert [row["assignment"] for row in course.rows()] == ["quiz", "second"]
    assert [path.read_text() for path in course.root.glob("grades-edited*")] == ["my own marks"]


def test_refusals_name_the_cause(course, capsys):
    assert course.run() == 1 and "not a class folder" in capsys.readouterr().err
    course.release("ada")
    assert course.run(name="quizz") == 1 and "so far: quiz" in capsys.readouterr().err
    assert course.run("--timeout", "nan") == 1 and "--timeout" in capsys.readouterr().err
    assert course.run("--jobs", "0") == 1 and "--jobs" in capsys.readouterr().err
    (course.root / "gradebook.db").write_text("not a database" * 99)
    assert course.run() == 1 and "gradebook.db" in capsys.readouterr().err
    (course.root / "class.json").write_text('{"format": 2}')
    assert course.run() == course.release("ada") == 1 and "format 2" in capsys.readouterr().err
    (course.root / "class.json").unlink()
    assert course.release("ada") == 1 and "no class.json" in capsys.readouterr().err


def test_killed_and_run_again_with_other_jobs_it_gives_the_same_grades(course):
    answers = {f"s{n}": f"import time; time.sleep(0.3); double = {2 + n % 2} * a" for n in range(8)}
    course.release(*answers)
    course.submit("s0", answer_1=answers["s0"])
    course.grade()
    course.mark("s0", 3)
    for student, source in answers.items():
        course.submit(student, answer_1=source)
    command = [sys.executable, "-m", "epicourse.cli", "grade", "quiz", "--class", course.root, "--jobs", "2"]
    with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert any(line.startswith("[3/8]") for line in process.stdout)
        assert any("3/8" in line for line in process.stderr)  # the bar
        family = process.children(recursive=True)
        process.kill()
    psutil.wait_procs(family, 20)
    assert family and not [p for p in family if p.is_running() and p.status() != psutil.STATUS_ZOMBIE]
    expected = {f"s{n}": ("unmarked", "3" if n % 2 else "5") for n in range(8)}
    assert course.grade("--jobs", "2") == expected | {"s0": ("ok", "8")}
    assert not list(course.root.glob("grades-edited*"))


def test_stopped_before_any_of_its_writes_it_loses_nothing(course, monkeypatch):
    course.release("ada")
    course.submit("ada")
    course.grade()
    course.mark("ada", 3)
    shutil.copytree(course.root, saved := course.root.with_name("saved"))
    marks = {label: {"score": 1, "remarks": []} for label in ("quiz-test-1", "quiz-test-2")}
    monkeypatch.setattr(_kernel.Runner, "run", lambda *arguments: marks)
    replace = os.replace

    def failing(*paths):
        if next(writes) == last:
            raise KeyboardInterrupt
        replace(*paths)

    for last in itertools.count():
        shutil.rmtree(course.root)
        shutil.copytree(saved, course.root)
        course.submit("ada", answer_1="double = 0")
        with monkeypatch.context() as patch:
            writes = itertools.count()
            patch.setattr(os, "replace", failing)
            if course.run("--isolate", "off") == 0:
                break
        assert course.grade("--isolate", "off") == {"ada": ("ok", "5")}
        assert not list(course.root.glob("grades-edited*")), last
    assert last >= 6


def test_the_view_of_the_class(course):
    course.release("top", "half", "none,<i>Nil</i>", "absent")
    course.submit("top")
    course.submit("half", answer_2="square = 0")
    course.submit("none", "release")
    course.grade()
    page = (course.root / "overview.html").read_text(encoding="utf-8")
    spread, questions, attention = page.split("<h3>")[1:]
    assert re.findall(r"<li>(\d)", spread) == list("1000100001") and "Median 2 and mean 2.3" in spread
    assert re.findall(r"<td>(\d\. \w+)</td><td>(\d of \d)</td><td>(\d+)%", questions) == [
        ("3. Proof", "1 of 1", "0"),
        ("2. Square", "2 of 3", "33"),
        ("1. Double", "1 of 3", "67"),
    ]
    assert "<code>square</code> (2)" in questions
    assert re.findall(r">(\w+)</a>.*<strong>(.*)</strong>", attention) == [
        ("absent", "missing"),
        ("none", "under 40%"),
    ]
    assert "&lt;i&gt;Nil" in page and not re.search("<script|<link|src=|http", page)
    assert all((course.root / link).exists() for link in re.findall(r'href="(.*?)"', page))
