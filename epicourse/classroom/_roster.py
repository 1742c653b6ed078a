"""Read a class list as a spreadsheet or a learning platform saves it."""

import csv
import io
import locale
import re
from collections import defaultdict
from collections.abc import Mapping
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ..data._files import WORKBOOKS, _find_encoding, holds_numbers, workbook_tables
from ..data._words import TOTAL, fold, listing
from ._headings import IDS, Person, Rows, Table, find_header, has_heading, key

MAX_BYTES = 5_000_000
MAX_STUDENTS = 2_000

SAFE = re.compile(r"[A-Za-z0-9][A-Za-z0-9._@+'-]{0,63}(?<!\.)")
# The names of Windows devices, and long numbers that Excel has rounded.
SPOILT = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?|\d(\.\d+)?e\+\d+", re.I)


class Roster(NamedTuple):
    names: dict[str, str]
    notes: list[str]
    people: dict[str, Person]


def _split(text: str, separator: str, most: int | None = None) -> Rows:
    lines = io.StringIO(text, newline=None)
    reader = csv.reader(islice(lines, most), delimiter=separator, skipinitialspace=True)
    rows, line = {}, 1
    try:
        for cells in reader:
            if most is None and any("\n" in cell for cell in cells) and text.count('"') % 2:
                raise csv.Error
            if any(row := tuple(" ".join(cell.split()) for cell in cells)):
                rows[line] = row
            line = reader.line_num + 1
    except csv.Error:
        raise ValueError(f"Line {line} of the roster has a quotation mark that is never closed.") from None
    return rows


def guess_encoding(data: bytes) -> tuple[str, bool]:
    """The encoding of a class list, and whether it is certain."""
    encoding, certain = _find_encoding(data, [])
    if not certain:
        # Excel on Windows saves in the code page of its machine.
        encoding = local if (local := locale.getencoding()).startswith("cp") else encoding
        encoding = "cp1250" if re.search(rb"(?i)u\xe8o|p\xf8\xedjmen|priezvisko", data) else encoding
        damaged = data.decode("utf-8", "replace")
        if len(re.findall(r"[^\0-\x7f]", damaged)) > 2 * damaged.count("\ufffd"):
            encoding = "utf-8"  # with a few stray bytes
    return encoding, certain


def find_separator(text: str, sought: tuple[str, ...]) -> str:
    """The one that gives the most headings. Headings that are known outrank those that are guessed."""

    def rank(mark: str) -> tuple[bool, int]:
        rows = _split(text, mark, 100)
        headings = rows.get(find_header(rows, sought), ())
        return len(headings) > 1 and has_heading(headings, sought), len(headings)

    return max(",;\t|", key=rank)


def _class_sheet(path: Path, data: bytes, sought: tuple[str, ...]) -> Rows:
    """The sheet of a workbook that has a column of ids."""
    try:
        sheets, _ = workbook_tables(data, None)
    except ValueError as error:
        raise ValueError(f"The roster {path.name} cannot be read. {error}") from None
    names = [name for name, rows in sheets.items() if find_header(rows, sought)] or list(sheets)[:1]
    names = [name for name in names if holds_numbers(sheets[name])] or names
    if len(names) > 1:
        raise ValueError(
            f"The roster {path.name} has ids on several sheets: {listing(names)}. "
            "Save the one with the class as CSV, and pass that as --roster."
        )
    return sheets[names[0]] if names else {}


def _read(path: Path, encoding: str | None, sought: tuple[str, ...], notes: list[str]) -> Rows:
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError(f"The roster is over the limit of {MAX_BYTES:,} bytes. Keep only ids and names.")
    if data.startswith(WORKBOOKS):
        return _class_sheet(path, data, sought)
    encoding, certain = (encoding, True) if encoding else guess_encoding(data)
    if not certain:
        notes.append(
            f"The roster is not valid Unicode, and was read as {encoding}. Wrong names? Pass --encoding."
        )
    try:
        text = data.decode(encoding, "strict" if certain else "replace").replace("\ufeff", "")
    except (LookupError, UnicodeError):
        raise ValueError(f"The roster cannot be read as {encoding}. Pass the right --encoding.") from None
    text = re.sub(r"[\0-\x08\x0e-\x1f\u200b]", "", text)
    return _split(text, find_separator(text, sought))


def _id_columns(table: Table, sought: tuple[str, ...]) -> list[str]:
    """The column of ids, and then those that stand in where it is empty."""
    for line, row in table.rows.items():
        if any(row[len(table.keys) :]):
            raise ValueError(f"Line {line} of the roster has more cells than there are headings.")
    # Moodle writes the column "ID number" even where no one has such a number.
    filled = {heading for line in table.rows for heading, cell in table.entry(line).items() if cell}
    if not (columns := [heading for heading in sought if heading in filled]):
        raise ValueError("The roster lists no students.")
    if (first := columns[0]) != "email" and table.keys.count(first) > 1:
        raise ValueError(
            f"The roster has two columns headed {table.headings[table.keys.index(first)]!r}. Keep one."
        )
    return [first, *(heading for heading in columns[1:] if heading != "student")]


def _check(found: dict[int, tuple[str, Person]]) -> None:
    if len(found) > MAX_STUDENTS:
        raise ValueError(
            f"The roster lists {len(found):,} students; the limit is {MAX_STUDENTS:,}. Split it."
        )
    faults, lines = [], defaultdict(list)
    for line, (student, person) in found.items():
        if not student:
            faults.append(f"no id for {person.name[:70]!r} (line {line})")
            continue
        lines[student.lower()].append(f"{student[:70]!r} (line {line})")
        if not SAFE.fullmatch(student) or SPOILT.fullmatch(student):
            faults.append(f"unsafe id {student[:70]!r} (line {line})")
    faults += ["duplicate id " + " and ".join(places[:5]) for places in lines.values() if len(places) > 1]
    if faults:
        more = f"; and {len(faults) - 30} more" if len(faults) > 30 else ""
        raise ValueError(
            f"The roster has {'; '.join(faults[:30])}{more}. Nothing was written. An id names a folder, so "
            "it must be unique whatever its case, have up to 64 of A-Z a-z 0-9 . _ @ + - ', start with a "
            "letter or digit, and be neither a Windows device (con) nor a rounded number (1.2E+11)."
        )


def _keep_known_ids(found: dict[int, tuple[str, Person]], known: Mapping[str, str]) -> int:
    """Give a student who is in the class under another of their ids that id again. Returns how many."""
    free, kept = set(known) - {student for student, _ in found.values()}, 0
    for line, (student, person) in found.items():
        others = [value for heading, value in person.ids.items() if heading != "participant"]
        olds = [old for old in others if old in free and ("@" in old or known[old] in ("", person.name))]
        if student not in known and olds:
            found[line], kept = (olds[0], person), kept + 1
            free.remove(olds[0])
    return kept


def read_roster(
    path: Path,
    *,
    id_column: str | None = None,
    encoding: str | None = None,
    known: Mapping[str, str] | None = None,
) -> Roster:
    """Each id with its student's name, which may be empty, and notes on what had to be assumed.

    `known` has the ids and names of those who are already in the class.
    """
    notes: list[str] = []
    sought = (key(id_column),) if id_column else IDS
    rows = _read(path, encoding, sought, notes)
    if not (top := find_header(rows, sought)):
        raise ValueError(
            f"The roster has no column headed {id_column or 'id'!r}. Add that heading, or pass --id-column. "
            f"Its first line holds {listing(next(iter(rows.values()), ())) or 'nothing'}."
        )
    table = Table(rows, top)
    if id_column and sought[0] not in table.keys:  # the heading was taken for something else
        table.keys = [key(heading) for heading in table.headings]
    columns = _id_columns(table, sought)
    notes.append(f"The ids are from the column {table.headings[table.keys.index(columns[0])]!r}.")
    found, without = {}, []
    for line in table.rows:
        entry, person = table.entry(line), table.person(line, columns[0])
        student = next(filter(None, map(entry.get, columns)), "").replace("\u2019", "'")
        if person.dummy:
            notes.append(f"Left out the platform's test student, {person.name!r} (line {line}).")
        elif fold(student + person.name) in TOTAL:
            continue
        elif student or person.name or any("@" in cell for cell in entry.values()):
            found[line] = student, person
            without += [student] * (not entry.get(columns[0]))
    if without:
        notes.append(f"Where that is empty, another id stands in: {listing(without)}.")
    if not id_column and (kept := _keep_known_ids(found, known or {})):
        notes.append(f"{kept} already in the class under an id from another column, and kept under it.")
    if not found:
        raise ValueError("The roster lists no students.")
    _check(found)
    people = dict(found.values())
    return Roster({student: person.name for student, person in people.items()}, notes, people)
