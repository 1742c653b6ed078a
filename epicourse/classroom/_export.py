"""`epicourse export`: the marks into the platform's own sheet, and the feedback into a zip."""

import csv
import io
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from .._written import edited
from ..data._words import fold
from . import _feedback
from ._directory import Directory
from ._folder import OURS, ClassFolder, read_json, set_aside, write
from ._pigeonhole import Pigeonhole, record_path
from ._sheet import Column, Sheet, number

NOT_FINAL = {"unmarked", "recheck", "pending"}
NOT_EXPECTED = ("ex", "n/a", "exempt")  # the platform's words for a student who need not hand in
RESERVED = (
    *OURS,
    "submitted",
    "collected",
    "set-aside",
    "class.json",
    "ids.json",
    "grades.csv",
    "grades.xlsx",
)

Record = dict[str, Any]
Remarks = dict[str, list[str]]  # a heading, and those to whom it applies


def _grades(folder: ClassFolder, name: str) -> dict[str, dict[str, str]]:
    path, again = folder.root / "grades.csv", f"Run `epicourse grade {name}`"
    data = path.read_bytes() if path.exists() else b""
    if edited(path):
        raise ValueError(f"{path} has been edited, and marks typed there do not count. {again} again.")
    rows = csv.DictReader(io.StringIO(data.decode("utf-8-sig"), newline=""))
    if not (grades := {row["student"]: row for row in rows if row["assignment"] == name}):
        raise ValueError(f"{name} has not been graded. {again} first.")
    if (book := folder.root / "gradebook.db").exists() and book.stat().st_mtime > path.stat().st_mtime + 2:
        print(f"The gradebook is newer than the grades. Have you marked since? {again} again, and then this.")
    return grades


def _students(
    sheet: Sheet, directory: Directory, records: dict[str, Record], remarks: Remarks
) -> dict[int, str]:
    """The student of each row. Where ids do not say, the platform's number for the work collected does."""
    senders = {(r["platform"], r["sender"]): student for student, r in records.items() if "platform" in r}
    columns = {"Canvas": "canvas", "Moodle": "participant", "Blackboard": "username"}
    found, guessed = {}, {}
    for (line, person), match in zip(
        sheet.people.items(), directory.match([*sheet.people.values()]), strict=True
    ):
        known = (senders.get((platform, person.ids.get(column))) for platform, column in columns.items())
        if (sender := next(filter(None, known), None)) and match.student in (None, sender):
            found[line] = sender
        elif match.student and not sender:
            guessed[line] = match.student
    found |= {line: student for line, student in guessed.items() if student not in found.values()}
    for line, person in sheet.people.items():
        if line not in found:
            remarks["Rows left alone, as they are not plainly those of one student in the class"].append(
                f"row {line} ({(person.name or min(person.ids.values()))[:60]!r})"
            )
    if not found:
        raise ValueError("No row of the sheet is that of a student in this class. Is it another course's?")
    return found


def _scores(folder: ClassFolder, name: str, records: dict[str, Record], remarks: Remarks) -> dict[str, float]:
    """The marks that are final."""
    grades, scores = _grades(folder, name), {}
    for student, record in records.items():
        row = grades.get(student, {"status": "pending", "score": ""})
        status, hole = set(row["status"].split(" + ")), Pigeonhole(folder, student, name)
        if hole.outdated() or ("missing" in status and record.get("usable") and hole.holds_work()):
            remarks["No mark until you grade again, as new work has been collected"].append(student)
        elif not row["score"] or status & NOT_FINAL:
            remarks[f"No mark ({' + '.join(sorted(status & NOT_FINAL)) or row['status']})"].append(student)
        else:
            scores[student] = float(row["score"])
            if flags := sorted(status - {"ok", "renamed"}) + ["late, with no penalty"] * record.get(
                "late", False
            ):
                remarks[f"Marked, but worth a look ({' + '.join(flags)})"].append(student)
    return scores


def _fill_marks(sheet: Sheet, column: Column, marks: dict[int, tuple[str, float]], remarks: Remarks) -> None:
    """Rows of students who are excused are taken out of `marks`."""
    decimal, replaced = sheet.decimal_mark(column), []
    for line, (student, mark) in list(marks.items()):
        old, new = sheet.table.cell(line, column.place), f"{mark:.2f}".rstrip("0").rstrip(".")
        if fold(old) in NOT_EXPECTED:
            remarks["No mark, as the sheet has them excused"].append(student)
            del marks[line]
        elif number(old) != float(new):
            sheet.set(line, column.place, new.replace(".", decimal))
            if number(old) is not None:
                replaced.append(f"{student} ({old} by {new})")
    if column.assumed and len(replaced) > max(2, len(marks) / 2):
        raise ValueError(
            f"{column.title!r} is full of other marks, and may be another assignment's. "
            "To replace them, name it with --column."
        )
    if replaced:
        remarks["Replaced a mark that was in the sheet"] = replaced


def _fill_comments(sheet: Sheet, column: Column, pages: dict[int, str], remarks: Remarks) -> bool:
    """Blackboard takes feedback in the sheet, after the marks. Returns whether there is such a column."""
    keys = sheet.table.keys
    if "feedbacktolearner" not in keys[column.place : column.place + 5]:
        return False
    place = keys.index("feedbacktolearner", column.place)
    for line, page in pages.items():
        if (old := sheet.table.cell(line, place)) and not old.startswith("<p>Feedback on "):
            remarks["Kept the comment that was in the sheet, in place of the feedback"].append(f"row {line}")
            continue
        sheet.set(line, place, _feedback.paragraphs(page))
        if keys[place + 1 : place + 2] == ["feedbackformat"]:
            sheet.set(line, place + 1, "HTML")
    return True


def _save(path: Path, content: bytes) -> None:
    """An earlier file may have marks typed into it, so it is kept."""
    if path.is_file() and path.read_bytes() != content:
        spare = set_aside(path, "earlier")
        print(f"The earlier {path.name} is kept as {spare}.")
    write(path, content)


def _address_from_worksheet(sheet: Sheet, students: dict[int, str], records: dict[str, Record]) -> None:
    """Moodle's worksheet has all that is needed to return feedback on work that came some other way."""
    for line, student in students.items():
        name, ids, _ = sheet.people[line]
        if "participant" in ids and records[student].get("platform") != "Moodle":
            name = re.sub(r"[^\w -]|_", "", name)
            prefix = f"{name}_{ids['participant']}_assignsubmission_file/"
            records[student] |= {"platform": "Moodle", "prefix": prefix}


def _zip_feedback(
    name: str, pages: dict[str, str], records: dict[str, Record], platform: str, path: Path, remarks: Remarks
) -> None:
    files: dict[str, bytes] = {}
    for student, page in pages.items():
        if records[student].get("platform") == platform != "Blackboard":
            files.update([_feedback.for_platform(page, name, records[student])])
        elif platform in ("", "Blackboard"):
            files[f"{student}/{name}-feedback.html"] = page.encode()
        else:
            remarks[f"Feedback to send yourself, as the work was not collected from {platform}"].append(
                student
            )
    if files:
        _save(path, _feedback.pack(files))
        print(f"Wrote feedback for {len(files)} students to {path}. {_feedback.ADVICE[platform]}")


def _check_output(output: Path, sheet: Path, folder: ClassFolder) -> None:
    if output.is_dir() or (output.exists() and output.samefile(sheet)):
        raise ValueError("--output must name a new file, and not a folder or the downloaded sheet.")
    if any(output.resolve().is_relative_to(folder.root / name) for name in RESERVED):
        raise ValueError(f"{output} is one of the class's own files. Choose another --output.")


def export(
    name: str, root: Path, path: Path, output: Path, heading: str | None = None, *, scale: bool = True
) -> None:
    folder = ClassFolder(root)
    ours, directory = sum(folder.master(name).points.values()), Directory(folder, name)
    sheet, remarks = Sheet(path), defaultdict[str, list[str]](list)
    _check_output(output, path, folder)
    column = sheet.column(name, heading)
    records = {student: read_json(record_path(folder, student, name)) for student in directory.names}
    scores = _scores(folder, name, records, remarks)
    students = _students(sheet, directory, records, remarks)
    if absent := [student for student in scores if student not in students.values()]:
        remarks["MARKED, BUT WITH NO ROW IN THE SHEET"] = absent
    factor = column.most / ours if column.most and scale else 1
    marks = {
        line: (student, scores[student] * factor) for line, student in students.items() if student in scores
    }
    _fill_marks(sheet, column, marks, remarks)
    pages = {student: _page(folder, student, name) for student, _ in marks.values()}
    in_sheet = _fill_comments(sheet, column, {line: pages[s] for line, (s, _) in marks.items()}, remarks)
    _save(output, sheet.filled())
    what = "marks and feedback" if in_sheet else "marks"
    print(
        f"Wrote {what} for {len(marks)} students to {output}, under {sheet.table.headings[column.place]!r}."
    )
    if column.most and column.most != ours:
        done = "Marks were scaled to match; --unscaled leaves them" if scale else "Marks were not scaled"
        print(f"The column is out of {column.most:g}, and {name} out of {ours:g}. {done}.")
    elif not column.most:
        print(f"The sheet gives no maximum for that column. The marks are out of {ours:g}.")
    if not in_sheet:
        _address_from_worksheet(sheet, students, records)
        sources = [record["platform"] for record in records.values() if "platform" in record]
        platform = max(sorted(set(sources)), key=sources.count, default="")
        _zip_feedback(
            name, pages, records, platform, output.with_name(f"{output.stem}-feedback.zip"), remarks
        )
    for remark, who in remarks.items():
        print(f"{remark}, {len(who)}: {', '.join(who[:40])}{' and others' * (len(who) > 40)}.")


def _page(folder: ClassFolder, student: str, name: str) -> str:
    try:
        return folder.file("feedback", student, name, ".html").read_text(encoding="utf-8")
    except FileNotFoundError:
        raise ValueError(f"{student} has no page of feedback. Run `epicourse grade {name}` again.") from None
