"""`epicourse grade` and `epicourse mark`: automatic marks into nbgrader's gradebook, and its form."""

import contextlib
import hashlib
import os
import sysconfig
import warnings
from pathlib import Path
from typing import Any

import nbformat
from jupyter_server.serverapp import ServerApp
from nbgrader.api import Gradebook
from nbgrader.preprocessors import SaveCells
from sqlalchemy.exc import DatabaseError, SAWarning

from . import _kernel, _reports
from ._folder import ClassFolder, write, write_json
from ._handout import personalise
from ._master import Master, Numbers
from ._submission import Problems, Unusable, collect, restore


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _examine(
    folder: ClassFolder, master: Master, student: str, numbers: Numbers, seconds: float
) -> dict[str, Any]:
    """A student's result. The notebook is run only if something has changed since it last was."""
    old, found = folder.result(student, master.name), Problems()
    path, problems = folder.file("autograded", student, master.name), Problems()
    try:
        data = collect(folder.root / "submitted" / student, master.name, found)
        data = personalise(data, folder, master, student, found)
        key = _digest(data + repr((master.text, numbers, found)).encode())
        more_time = "timeout" in old.get("problems", ()) and seconds > old["seconds"]
        if key == old.get("key") and path.exists() and not more_time:
            return old
        notebook = master.notebook(student, numbers)
        prose = restore(data, notebook, master, problems)
    except Unusable as fault:
        return {"problems": found | dict([fault.args]), **{k: old[k] for k in ("code", "prose") if k in old}}
    code = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    marks = _kernel.run(notebook, master, seconds, problems)
    for cell in notebook.cells:
        if cell.id in marks:
            cell.outputs.append(nbformat.v4.new_output("stream", text="\n".join(marks[cell.id]["remarks"])))
    write(path, nbformat.writes(notebook))
    work = {"code": _digest(repr(code).encode()), "prose": prose and _digest(prose.encode())}
    return {"key": key, "seconds": seconds, "problems": found | problems, "marks": marks, **work}


def _enter(
    book: Gradebook, master: Master, student: str, result: dict[str, Any], old: dict[str, Any]
) -> None:
    """Set the automatic scores. A mark entered by hand stays, and is flagged if the work has changed."""
    book.update_or_create_student(student)
    with warnings.catch_warnings(action="ignore", category=SAWarning):  # about nbgrader's own order of work
        book.update_or_create_submission(master.name, student)
    for grade in book.find_submission_notebook(master.name, master.name, student).grades:
        if grade.name in result["marks"]:
            grade.auto_score, work = result["marks"][grade.name]["score"], "code"
        else:
            # A proof may have been written outside its cell, so any prose at all calls for a reader.
            grade.auto_score, work = None if result["prose"] else 0, "prose"
        if grade.manual_score is None:
            grade.needs_manual_grade = grade.auto_score is None
        elif result[work] != old.get(work):
            grade.needs_manual_grade = True
    book.db.commit()


def _put_alembic_on_path() -> None:
    """nbgrader runs `alembic` to make a gradebook, which fails in an environment that is not activated."""
    scripts, path = sysconfig.get_path("scripts"), os.get_exec_path()
    if scripts not in path:
        os.environ["PATH"] = os.pathsep.join([scripts, *path])


def grade(name: str, root: Path, seconds: float = 60) -> None:
    if not 0 < seconds <= 86_400:
        raise ValueError("--timeout must be more than 0 seconds, and at most a day.")
    folder = ClassFolder(root)
    master, students = folder.master(name), folder.numbers(name)
    (folder.root / "source" / name).mkdir(parents=True, exist_ok=True)  # or the form does not list it
    _put_alembic_on_path()
    where = {"nbgrader": {"notebook": name, "assignment": name, "db_url": folder.database}}
    try:
        with Gradebook(folder.database) as book:
            book.update_or_create_assignment(name)
            SaveCells().preprocess(master.notebook("", {}), where)
    except RuntimeError:
        raise ValueError(
            f"{folder.kept(name, '.md')} has gained or lost cells since grading began. Undo that."
        ) from None
    except DatabaseError as error:
        raise ValueError(f"{root / 'gradebook.db'} cannot be used: {error.orig}.") from None
    with Gradebook(folder.database) as book:
        for count, (student, numbers) in enumerate(students.items(), 1):
            print(f"[{count}/{len(students)}] {student}: ", end="", flush=True)
            result = _examine(folder, master, student, numbers, seconds)
            if "marks" in result:
                _enter(book, master, student, result, folder.result(student, name))
            write_json(folder.file("autograded", student, name, ".json"), result)
            row = _reports.row(folder, book, master, student)
            _reports.write_feedback(folder, book, master, row)
            print(
                row["status"] + (f", {row['score']:g} of {row['max_score']:g}" if "marks" in result else "")
            )
        rows = _reports.write_tables(folder, book)
    rows = [row for row in rows if row["assignment"] == name]
    for row in rows[len(students) :]:
        print(f"Not on the roster, and not graded: {root / 'submitted'} holds {row['student']!r}.")
    print(f"Wrote {root / 'grades.csv'}, grades.xlsx beside it, and pages in {root / 'feedback'}.")
    if waiting := sum("unmarked" in row["status"] or "recheck" in row["status"] for row in rows):
        print(f'{waiting} to mark by hand. Run epicourse mark --class "{root}", and then grade again.')


def mark(root: Path, options: list[str]) -> None:
    """Serve nbgrader's form, which takes the working folder for its course."""
    folder = ClassFolder(root)
    if not (folder.root / "gradebook.db").exists():
        raise ValueError(f"Nothing has been graded in {root}. Run `epicourse grade` first.")
    print("Mark in the browser. Then stop this with Ctrl-C, and run `epicourse grade` again.", flush=True)
    settings = ["-y", "--ServerApp.default_url=/formgrader/gradebook", f"--ServerApp.root_dir={folder.root}"]
    with contextlib.chdir(folder.root):
        ServerApp.launch_instance([*settings, *options], open_browser=True)
