"""A platform's mark sheet, in which single cells can be replaced and every other byte stays as it was."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..data._files import WORKBOOKS
from ..data._words import fold, listing
from ._headings import IDS, Table, find_header, key
from ._roster import MAX_BYTES, find_separator, guess_encoding

# A heading of marks, with the assignment's title and perhaps its maximum.
HEADINGS = (
    re.compile(r"(?P<title>.*?) ?\[[^\]:]*: *\D*?(?P<most>\d[\d.,]*)[^\]]*\] ?\|\d+"),  # Blackboard
    re.compile(r"(?P<title>.*) Points Grade(?: <.*?MaxPoints:(?P<most>[\d.,]+).*>)?", re.I),  # Brightspace
    re.compile(r"(?P<title>.*) \(\d+\)"),  # Canvas
    re.compile(r"Assignment: (?P<title>.*) \(Real\)"),  # Moodle's gradebook
)
NUMBER = re.compile(r"(\d+(?:[., ]\d{3})*?)(?:([.,])(\d+))?")
SOUGHT = (*IDS, "identifier", "fullname")  # a worksheet from Moodle may show no id
BOMS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")


class Cell(NamedTuple):
    start: int
    end: int
    text: str


class Column(NamedTuple):
    place: int
    title: str
    most: float | None
    assumed: bool = False  # chosen only because there is no other


def number(text: str) -> float | None:
    """The value of such as 12.5, 12,50 or 1,000.00."""
    found = NUMBER.fullmatch(text)
    return found and float(f"{re.sub('[., ]', '', found[1])}.{found[3] or 0}")


def split(text: str, separator: str) -> Iterator[list[Cell]]:
    """The rows of a text, and where each cell lies in it."""
    mark = re.escape(separator)
    pattern = re.compile(rf'(?: *+"((?:[^"]++|"")*+)" *|(?! *")([^{mark}\r\n]*))({mark}|\r*\n|\r|\Z)')
    row, at = list[Cell](), int(text.startswith("\ufeff"))
    while at < len(text) or row:
        if not (found := pattern.match(text, at)):
            raise ValueError(
                f"Line {text.count(chr(10), 0, at) + 1} of the sheet has a stray quotation mark."
            )
        row.append(Cell(at, found.start(3), found[2] if found[1] is None else found[1].replace('""', '"')))
        at = found.end()
        if found[3] != separator:
            yield row
            row = []


def _decode(data: bytes) -> tuple[str, str]:
    """The text, with any byte-order mark, and an encoding that gives back the same bytes."""
    marked = [encoding for encoding in BOMS if data.startswith(codecs.encode("\ufeff", encoding))]
    for encoding in marked or [guess_encoding(data)[0], "latin-1"]:
        try:
            if (text := data.decode(encoding)).encode(encoding) == data:
                return text, encoding
        except UnicodeError:
            continue
    raise ValueError("The sheet is cut short or damaged. Download it again.")


class Sheet:
    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise ValueError(f"The sheet is over the limit of {MAX_BYTES:,} bytes. Download fewer columns.")
        if data.startswith(WORKBOOKS):
            raise ValueError(
                f"{path} is a workbook or a zip. Download the sheet as CSV, and do not save it anew."
            )
        self._text, self._encoding = _decode(data)
        self._separator = find_separator(self._text.removeprefix("\ufeff"), SOUGHT)
        self._cells = dict(enumerate(split(self._text, self._separator), 1))
        rows = {line: tuple(" ".join(cell.text.split()) for cell in row) for line, row in self._cells.items()}
        rows = {line: row for line, row in rows.items() if any(row)}
        if not (top := find_header(rows, SOUGHT)):
            raise ValueError(
                "The sheet has no column of ids, user names or e-mail addresses. "
                f"Its first line holds {listing(next(iter(rows.values()), ())) or 'nothing'}."
            )
        self.table, self._changes = Table(rows, top), dict[int, dict[int, str]]()
        for line, row in self.table.rows.items():
            if any(row[len(self.table.keys) :]):
                raise ValueError(f"Row {line} of the sheet has more cells than there are headings.")
        people = {line: self.table.person(line) for line in self.table.rows}
        self.people = {line: p for line, p in people.items() if (p.ids or p.name) and not p.dummy}
        if not self.people:
            raise ValueError("The sheet lists no students.")

    def _moodle_column(self) -> Column | None:
        """In any language, the marks come before the last column that holds one number throughout."""
        table = self.table
        if {"grade", "maximumgrade"} <= set(table.keys):
            place, beside = table.keys.index("grade"), table.keys.index("maximumgrade")
            maxima = (number(table.cell(line, beside)) for line in self.people)
            return Column(place, table.headings[place], next(filter(None, maxima), None))
        for place in reversed(range(2, len(table.keys)) if table.platform == "Moodle" else ()):
            most, *others = {number(table.cell(line, place)) for line in self.people}
            if most and not others and not table.identifies(place) and not table.identifies(place - 1):
                return Column(place - 1, table.headings[place - 1], most)
        return None

    def _describe(self, place: int) -> Column | None:
        """A column that is meant for marks."""
        heading, table = self.table.headings[place], self.table
        if not (found := next(filter(None, (pattern.fullmatch(heading) for pattern in HEADINGS)), None)):
            return None
        points = table.points[place] if place < len(table.points) else ""
        if points and number(points) is None:  # Canvas's totals are "(read only)"
            return None
        return Column(place, found["title"], number(found.groupdict().get("most") or points))

    def column(self, name: str, heading: str | None) -> Column:
        """The column with this heading or title; or else the assignment's, or the only one."""
        headings = self.table.headings
        columns = list(filter(None, [self._moodle_column(), *map(self._describe, range(len(headings)))]))
        if heading is not None:
            found = [c for c in columns if fold(heading) in (fold(c.title), fold(headings[c.place]))]
            points = (*self.table.points, *[""] * len(headings))
            found = found or [
                Column(place, text, number(points[place]))
                for place, text in enumerate(headings)
                if fold(text) == fold(heading) and not self.table.identifies(place)
            ]
        else:
            word = re.compile(rf"\b{re.sub('[-_]', '[-_ ]?', name)}\b", re.I)
            found = [c for c in columns if key(c.title) == key(name)]
            found = found or [c for c in columns if word.search(c.title)]
            # A worksheet from Moodle is made for one assignment, and does not name it.
            found = found or [c._replace(assumed=self.table.platform != "Moodle") for c in columns]
        if len(found) == 1:
            return found[0]
        if self.table.platform == "Moodle" and not columns:
            raise ValueError(
                "The worksheet has no maximum grade. In Moodle, grade by points and not by a scale."
            )
        choices = ", ".join(repr(headings[c.place]) for c in found or columns) or listing(headings, 40)
        raise ValueError(f"Say which column is for {name}: pass --column with one of {choices}.")

    def decimal_mark(self, column: Column) -> str:
        """That of the sheet's own numbers, those of this column first."""
        rows = [self.table.points, *self.table.rows.values()]
        cells = [cell for row in rows for cell in row[column.place : column.place + 2]]
        cells += re.findall(r"\d+[.,]\d+(?=[^\]]*\] ?\|)", self.table.headings[column.place])
        cells += [cell for row in rows for n, cell in enumerate(row) if not self.table.identifies(n)]
        marks = (found[2] for cell in cells if (found := NUMBER.fullmatch(cell)) and found[2])
        return next(marks, "," if self._separator == ";" else ".")

    def set(self, line: int, place: int, text: str) -> None:
        self._changes.setdefault(line, {})[place] = text

    def _written(self, row: list[Cell], place: int, text: str) -> str:
        """Quoted if it must be, if the old cell was, or if it was empty and all the others are."""
        raws = [self._text[cell.start : cell.end].strip() for cell in row]
        alike = list(filter(None, raws[place : place + 1])) or list(filter(None, raws))
        if all(raw.startswith('"') for raw in alike) or set(text) & {self._separator, '"', "\r", "\n"}:
            return '"' + text.replace('"', '""') + '"'
        return text

    def filled(self) -> bytes:
        pieces, at = [], 0
        for line, changes in sorted(self._changes.items()):
            row = self._cells[line]
            width = len(row)
            for place, text in sorted(changes.items()):
                start, end, _ = row[place] if place < len(row) else Cell(row[-1].end, row[-1].end, "")
                padding, width = self._separator * (place + 1 - width), max(width, place + 1)
                pieces += [self._text[at:start], padding, self._written(row, place, text)]
                at = end
        return "".join([*pieces, self._text[at:]]).encode(self._encoding, "xmlcharrefreplace")
