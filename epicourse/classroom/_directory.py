"""The other ids by which each student goes, and which student a file or a row belongs to."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from ._folder import ClassFolder, read_json, write_json
from ._headings import Person

OWN_NUMBERS = ("canvas", "participant")  # a platform gives these, and the student does not know them
# Zips do not say how Windows encoded their names, and Python reads them all as cp437.
ZIP_PAGES = ("cp850", "cp852", "cp866", "cp1252", "cp1250", "cp857", "cp737", "gbk", "cp932", "cp949")


class Match(NamedTuple):
    student: str | None
    namesakes: list[str]  # if there is no student: those of that name, which someone else has too


def plain(typed: str) -> str:
    """An id as it is compared. The handout does the same."""
    return typed.strip().lstrip("#").lower().replace("\u2019", "'")


def _words(name: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", name).casefold()
    return "".join(c if c.isalnum() else " " for c in letters if not unicodedata.combining(c)).split()


class Directory:
    """The students of one assignment. `ids.json` is described in docs/platforms.md."""

    def __init__(self, folder: ClassFolder, assignment: str) -> None:
        self._path, self._assignment = folder.root / "ids.json", assignment
        stored = read_json(self._path)
        self._ids: dict[str, dict[str, str]] = stored.get("students", {})
        self._links: dict[str, str] = stored.get("links", {})
        self.names = {student: folder.names.get(student, "") for student in folder.numbers(assignment)}
        self._index()

    def _index(self) -> None:
        self._by_column: dict[tuple[str, str], set[str]] = defaultdict(set)
        owners = defaultdict(set)
        for student in self.names:
            for column, value in self._ids.get(student, {}).items():
                self._by_column[column, plain(value)].add(student)
                if column not in OWN_NUMBERS:
                    owners[plain(value)].add(student)
        #: What a student may give as their id. One that two students share means neither.
        self.logins = {value: min(students) for value, students in owners.items() if len(students) == 1}
        self.logins |= {plain(student): student for student in self.names}

    @cached_property
    def _by_name(self) -> dict[str, set[str]]:
        owners = defaultdict(set)
        for student, name in self.names.items():
            words = _words(name)[:12]
            for start in range(len(words)):  # the surname may come first or last
                owners["".join(words[start:] + words[:start])].add(student)
        return owners

    def learn(self, people: Mapping[str, Person]) -> None:
        for student, person in people.items():
            self._ids[student] = self._ids.get(student, {}) | person.ids
        self._index()

    def save(self) -> None:
        write_json(self._path, {"students": self._ids, "links": self._links}, 0o600)

    def _sender(self, platform: str, number: str) -> str:
        """Moodle numbers its participants anew for each assignment."""
        return f"{platform}/{self._assignment}/{number}" if platform == "Moodle" else f"{platform}/{number}"

    def link(self, platform: str, number: str, student: str) -> None:
        self._links[self._sender(platform, number)] = student

    def linked(self, platform: str, number: str) -> str | None:
        student = self._links.get(self._sender(platform, number))
        return student if student in self.names else None

    def columns(self) -> set[str]:
        """The kinds of id that students may give."""
        return {column for column, _ in self._by_column} - set(OWN_NUMBERS)

    def label(self, student: str) -> str:
        return f"{student} ({self.names[student]})" if self.names[student] else student

    def named(self, name: str) -> list[str]:
        """Everyone who could be meant, whatever the accents, punctuation and order of the name."""
        if found := self._by_name.get("".join(_words(name))):
            return sorted(found)
        try:
            raw = name.encode("cp437")
        except UnicodeError:
            return []
        readings = {"".join(_words(raw.decode(page, "ignore"))) for page in ZIP_PAGES if not raw.isascii()}
        return sorted({student for reading in readings for student in self._by_name.get(reading, ())})

    def _resembles(self, student: str, name: str) -> bool:
        """Whether a name shares a word with a student's, or one is unknown. Canvas may drop accents."""
        ours, theirs = self.names[student], "".join(_words(name))
        words = _words(ours) + _words(ours.encode("ascii", "ignore").decode())
        shared = any(word in theirs for word in words if len(word) > 1)
        return shared or not ours or not theirs or student in self.named(name)

    def _by_id(self, person: Person, columns: Sequence[str]) -> str | None:
        """The owner of one of these ids, unless it looks like a coincidence of two numberings."""
        namesakes = self.named(person.name)
        for column in columns:
            value = plain(person.ids[column])
            owners = self._by_column.get((column, value), set())
            if len(owners) == 1 and column == "canvas":
                return min(owners)
            if not owners and column != "participant" and (student := self.logins.get(value)):
                # Canvas's number can only be the class's id of someone whose number is not known.
                usable = plain(student) == value and "canvas" not in self._ids.get(student, {})
                alike = self._resembles(student, person.name) or not value.isdecimal()
                owners = {student} if alike and (usable or column != "canvas") else set()
            if len(owners) == 1:
                (student,) = owners
                if not namesakes or student in namesakes or not self.names[student] or "@" in value:
                    return student
        return None

    def _differs(self, student: str, person: Person) -> bool:
        ours = self._ids.get(student, {})
        shared = (ours.keys() & person.ids.keys()) - {"participant"}
        return any(plain(ours[column]) != plain(person.ids[column]) for column in shared)

    def match(self, people: Sequence[Person]) -> list[Match]:
        """Which student each of a list of different people is.

        Names count only where ids settle no one: elsewhere an unknown id is a stranger's.
        """
        lasting = [sorted(p.ids.keys() - {"participant"}, key=lambda c: (c != "canvas", c)) for p in people]
        sure = [self._by_id(person, columns) for person, columns in zip(people, lasting, strict=True)]
        ids_work, found = any(sure), []
        for person, columns, student in zip(people, lasting, sure, strict=True):
            if not student and "participant" in person.ids:
                student = self._by_id(person, ["participant"])
            if student or (ids_work and columns):
                found.append(Match(student, []))
            else:
                found.append(
                    Match(None, [s for s in self.named(person.name) if not self._differs(s, person)])
                )
        claims = Counter(student for match in found for student in (match.student, *match.namesakes))
        return [
            Match(namesakes[0], [])
            if len(namesakes) == 1 == claims[namesakes[0]]
            else Match(student, namesakes)
            for student, namesakes in found
        ]
