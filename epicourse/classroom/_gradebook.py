"""nbgrader's gradebook, which holds every mark."""

import warnings
from pathlib import Path
from typing import Any

from alembic.script import ScriptDirectory
from nbgrader.api import Base, Grade, Gradebook, MissingEntry
from nbgrader.dbutil import ALEMBIC_DIR
from nbgrader.preprocessors import SaveCells
from sqlalchemy import create_engine, text
from sqlalchemy.exc import DatabaseError, SAWarning

from ._folder import ClassFolder
from ._master import Master


def _create(path: Path) -> None:
    """Make an empty gradebook in one step. nbgrader takes several, and runs `alembic` from the PATH."""
    draft = path.with_name(f".{path.name}.part")
    for leftover in draft, draft.with_name(f"{draft.name}-journal"):
        leftover.unlink(missing_ok=True)
    engine = create_engine(f"sqlite:///{draft}")
    with engine.begin() as connection:
        Base.metadata.create_all(connection)
        connection.execute(text("CREATE TABLE alembic_version (version_num VARCHAR(32) NOT NULL)"))
        version = ScriptDirectory(ALEMBIC_DIR).get_current_head()
        connection.execute(text("INSERT INTO alembic_version VALUES (:version)"), {"version": version})
    engine.dispose()
    draft.replace(path)


def prepare(folder: ClassFolder, master: Master) -> None:
    """Enter an assignment and its cells."""
    name, path = master.name, folder.root / "gradebook.db"
    (folder.root / "source" / name).mkdir(parents=True, exist_ok=True)  # or the form does not list it
    if not path.exists() or not path.stat().st_size:
        _create(path)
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
        raise ValueError(f"{path} cannot be used: {error.orig}.") from None


def grades(book: Gradebook, name: str, student: str) -> list[Grade]:
    """A student's mark for each question, or none if nothing has been entered."""
    try:
        return book.find_submission_notebook(name, name, student).grades
    except MissingEntry:
        return []


def enter(book: Gradebook, name: str, student: str, result: dict[str, Any], old: dict[str, Any]) -> None:
    """Set the automatic scores. A mark entered by hand stays, and is flagged if the work has changed."""
    book.update_or_create_student(student)
    with warnings.catch_warnings(action="ignore", category=SAWarning):  # about nbgrader's own order of work
        book.update_or_create_submission(name, student)
    for grade in grades(book, name, student):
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
