"""The table of grades, and a page of feedback for each student."""

import csv
import io
import re
from html import escape
from pathlib import Path
from typing import Any

import openpyxl
from nbgrader.api import Gradebook

from .._written import edited, record
from . import _gradebook
from ._folder import ClassFolder, set_aside, write
from ._master import Master

Row = dict[str, Any]

COLUMNS = ("student", "name", "assignment", "status", "score", "max_score", "automatic", "proof", "note")
UNMARKED = "The proof is not yet marked or counted."
UNPRINTABLE = re.compile(r"[\0-\x1f\ud800-\udfff\ufffe\uffff]")  # a workbook cannot hold these
PAGE = """<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Feedback on {assignment}</title>
<style>
body {{font: 1rem/1.5 system-ui, sans-serif; max-width: 52rem; margin: 2rem auto; padding: 0 1rem}}
table {{border-collapse: collapse; width: 100%}}
th, td {{border-top: 1px solid #999; padding: .5rem; text-align: left; vertical-align: top}}
td:nth-child(2) {{white-space: nowrap}} td:last-child {{white-space: pre-line; overflow-wrap: anywhere}}
</style>
<h1>Feedback on {assignment}</h1>
<p>{name} ({student})</p>
<p><strong>{total}</strong> {note}</p>
{table}
</html>
"""


def row(folder: ClassFolder, book: Gradebook, master: Master, student: str) -> Row:
    """A student's line in the table. Where nothing could be run, the score is empty and not 0."""
    result = folder.result(student, master.name)
    problems, scores = dict(result.get("problems", {})), {}
    grades = _gradebook.grades(book, master.name, student)
    if not result or ("marks" in result and not grades):
        problems["pending"] = "Grading has not reached this student."
    elif "marks" in result:
        proofs = [grade for grade in grades if grade.name not in master.hidden]
        total, proof = (round(sum(grade.score for grade in part), 2) for part in (grades, proofs))
        scores = {"score": total, "automatic": round(total - proof, 2), "proof": proof}
        if any(grade.manual_score is None and grade.auto_score is None for grade in proofs):
            problems["unmarked"], scores["proof"] = UNMARKED, None
        if any(grade.manual_score is not None and grade.needs_manual_grade for grade in grades):
            problems["recheck"] = "The work has changed since it was marked by hand. The old mark is counted."
        if any(not 0 <= (grade.manual_score or 0) <= grade.max_score for grade in grades):
            problems["recheck"] = "A mark entered by hand is negative, or more than the question is worth."
    return (
        dict.fromkeys(COLUMNS)
        | scores
        | {
            "student": student,
            "name": folder.names.get(student, ""),
            "assignment": master.name,
            "status": " + ".join(problems) or "ok",
            "max_score": sum(master.points.values()),
            "note": " ".join(problems.values()),
        }
    )


def write_feedback(folder: ClassFolder, book: Gradebook, master: Master, row: Row) -> None:
    """Marks, remarks and the teacher's comments. No hidden test, expected value or solution is shown."""
    student, table, total = row["student"], "", "Not marked."
    if row["score"] is not None:
        marks = folder.result(student, master.name)["marks"]
        work = book.find_submission_notebook(master.name, master.name, student)
        grades, comments = {g.name: g for g in work.grades}, {c.name: c.manual_comment for c in work.comments}
        lines, said = ["<tr><th>Question<th>Marks<th>Remarks"], []
        for label, title in master.titles.items():
            said += [f"Comment: {comments[label]}"] if comments.get(label) else []
            if grade := grades.get(label):
                remarks = (
                    marks[label]["remarks"] if label in marks else ["No answer."] * (grade.auto_score == 0)
                )
                waiting = grade.auto_score is None and grade.manual_score is None
                score = "not yet marked" if waiting else f"{grade.score:g} of {grade.max_score:g}"
                cells = (title, score, "\n".join([*remarks, *said]))
                lines.append("<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in cells))
                said = []
        table, total = (
            "\n".join(["<table>", *lines, "</table>"]),
            f"{row['score']:g} of {row['max_score']:g}.",
        )
    fields = {key: escape(str(value)) for key, value in row.items()}
    write(
        folder.file("feedback", student, master.name, ".html"),
        PAGE.format(table=table, total=total, **fields),
    )


def _strangers(folder: ClassFolder, name: str) -> list[Row]:
    """Rows for whatever lies in `submitted` under no id to which the assignment was released."""
    students, rows = folder.numbers(name), []
    for path in sorted((folder.root / "submitted").glob("[!.]*")):
        only_others = (
            any((path / other).exists() for other in folder.assignments()) and not (path / name).exists()
        )
        if path.name not in students and not only_others:
            note = "Correct the folder's name, or add the student to the roster and release again."
            entries = {"student": path.name, "assignment": name, "status": "not on roster", "note": note}
            rows.append(dict.fromkeys(COLUMNS) | entries)
    return rows


def _for_csv(value: Any) -> Any:
    if isinstance(value, str):
        # In many countries Excel splits at semicolons, so a cell can also start after one.
        return re.sub(r"""(^|;)(?=[\s"]*[=+@-])""", r"\1'", value)
    return value if value is None else f"{value:g}"


def _replace(path: Path, content: bytes) -> None:
    """Write a table. One in which the teacher has typed is first set aside."""
    if edited(path):
        spare = set_aside(path, "edited")
        print(f"{path.name} had been edited, and is kept as {spare}. Marks typed there are not counted.")
    path.unlink(missing_ok=True)  # in this order, an interruption leaves no table that looks edited
    record(path, content)
    write(path, content)


def write_tables(folder: ClassFolder, book: Gradebook) -> list[Row]:
    """Write every assignment whose grading has begun, as CSV and as a workbook."""
    rows = []
    for name in sorted({item.name for item in book.assignments} & set(folder.assignments())):
        master = folder.master(name)
        rows += [row(folder, book, master, student) for student in folder.numbers(name)] + _strangers(
            folder, name
        )
    table = [
        [UNPRINTABLE.sub(" ", v) if isinstance(v, str) else v for v in line]
        for line in [COLUMNS, *(line.values() for line in rows)]
    ]
    text, workbook, data = io.StringIO(), openpyxl.Workbook(), io.BytesIO()
    csv.writer(text).writerows([_for_csv(value) for value in line] for line in table)
    sheet = workbook.active
    for line in table:
        sheet.append(line)
    for column in sheet.columns:
        sheet.column_dimensions[column[0].column_letter].width = min(
            60, 3 + max(len(str(c.value)) for c in column)
        )
        for cell in column:
            if isinstance(cell.value, str):
                cell.data_type = "s"  # never a formula
    workbook.save(data)
    _replace(folder.root / "grades.csv", text.getvalue().encode("utf-8-sig"))
    _replace(folder.root / "grades.xlsx", data.getvalue())
    return rows
