"""Group the files of an archive by who sent them, and find each sender's student without guessing."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ..data._words import listing
from ._archive import Entry, Unreadable
from ._directory import Directory, plain
from ._handin import HandIn, Upload
from ._headings import Person
from ._platforms import Origin, recognise, usernames

STRANGER = "not on the roster"
CONTESTED = "its name does not say whose it is, and other work has its id"


@dataclass
class Sender:
    platform: str  # empty for a file that no platform has named
    key: str  # what `--assign` takes: the platform's number or user name, or else the file's path
    name: str = ""
    uploads: list[Upload] = field(default_factory=list)
    receipts: list[Entry] = field(default_factory=list)
    logins: list[str] = field(default_factory=list)  # the readings of a user name from Blackboard
    student: str | None = None
    by_content: bool = False  # placed only by the id in the notebook
    why: str = ""  # it has no student

    def claimed(self, directory: Directory) -> list[str]:
        """The students whose ids the notebooks hold."""
        ids = {typed for work in HandIn.read(self.uploads).works() for typed in work.ids}
        return sorted({directory.logins[typed] for typed in ids if typed in directory.logins})


def _group(entries: Sequence[Entry]) -> list[Sender]:
    origins = recognise([entry.parts for entry in entries])
    platforms = {origin.platform for origin in origins if origin}
    logins = usernames({origin.sender for origin in origins if origin and origin.platform == "Blackboard"})
    senders: dict[tuple[str, str, str], Sender] = {}
    for entry, origin in zip(entries, origins, strict=True):
        if origin is None and entry.parts[-1] == "index.html" and "Brightspace" in platforms:
            continue
        if origin is None or ".." in entry.parts:
            origin = Origin("", entry.path, "", entry.parts[-1], "")
        readings = logins[origin.sender] if origin.platform == "Blackboard" else []
        new = Sender(origin.platform, origin.sender, origin.name, logins=readings)
        sender = senders.setdefault((origin.platform, origin.sender, origin.name), new)
        if origin.file:
            sender.uploads.append((entry, origin))
        else:
            sender.receipts.append(entry)
    return list(senders.values())


def _could_be(students: Iterable[str]) -> str:
    return f"it could belong to {listing(sorted(students), 5)}"


def _person(sender: Sender, directory: Directory) -> Person:
    if sender.platform != "Blackboard":
        column = {"Canvas": "canvas", "Moodle": "participant"}.get(sender.platform)
        return Person(sender.name, {column: sender.key} if column else {}, False)
    try:  # a receipt starts "Name: First Last (username)"
        receipt = sender.receipts[0].read()[:500].decode(errors="replace") if sender.receipts else ""
    except Unreadable:
        receipt = ""
    if (found := re.match(r"[^:\n]*: *(.*) \((.+)\)", receipt)) and found[2] in sender.logins:
        sender.name, sender.key = found.groups()
    elif len(known := [login for login in sender.logins if plain(login) in directory.logins]) == 1:
        sender.key = known[0]
    elif known:
        sender.why = _could_be(known)
        return Person("", {}, False)
    elif sender.logins:
        sender.key = sender.logins[-1]
    return Person(sender.name, {"username": sender.key}, False)


def _place_loose(sender: Sender, directory: Directory, assignment: str) -> None:
    """A file that no platform has named goes by an id or a name in its path, or else the id in it."""
    *folders, file = sender.uploads[0][0].parts
    if ".." in folders:
        sender.why = "its path leads out of the archive"
        return
    stem = re.sub(r"(?i)( ?\(\d+\))?(\.ipynb.*|\.\w{1,5})$", "", file)
    bare = re.sub(f"(?i){re.escape(assignment)}", "", stem).strip(" _-")
    # In "quiz-1" or "week 2", a short number is more likely a count than an id.
    words = [word for word in (bare, *re.split("[ _]", bare)) if len(word) > 2 or not word.isdigit()]
    for texts in [*folders, stem, bare * (bare in words)], words:
        owners = {directory.logins[plain(text)] for text in texts if plain(text) in directory.logins}
        if owners := owners or {student for text in texts for student in directory.named(text)}:
            break
    if not owners:
        owners, sender.by_content = set(sender.claimed(directory)), True
    if len(owners) == 1:
        (sender.student,) = owners
    elif owners:
        sender.why = _could_be(owners)
    else:
        sender.why = "neither its name nor its contents say whose it is"
        sender.why += "; if it is a platform's archive, collect it by itself" * file.lower().endswith(".zip")


def _assign(senders: list[Sender], directory: Directory, assigned: Sequence[str]) -> None:
    for pair in assigned:
        key, _, login = pair.rpartition("=")
        if (student := directory.logins.get(plain(login))) is None or not key:
            raise ValueError(f"--assign {pair} must have the form SENDER=ID, with the id of a student.")
        if not (meant := [sender for sender in senders if sender.key == key.replace("\\", "/")]):
            raise ValueError(
                f"--assign {pair}: nothing here is from {key!r}. Run without it to see the list."
            )
        for sender in meant:
            sender.student = student
            if sender.platform:
                directory.link(sender.platform, key, student)


def find_senders(
    entries: Sequence[Entry], directory: Directory, assignment: str, assigned: Sequence[str]
) -> list[Sender]:
    """Everyone who sent something, each with their student or with the reason why there is none."""
    senders = _group(entries)
    named = [sender for sender in senders if sender.platform]
    people = [_person(sender, directory) for sender in named]
    _assign(senders, directory, assigned)
    for sender in named:
        sender.student = directory.linked(sender.platform, sender.key)
    taken = {sender.student for sender in named if sender.student}
    for sender, (student, namesakes) in zip(named, directory.match(people), strict=True):
        if sender.student is None and student not in taken:
            sender.student = student
        if sender.why:
            continue
        if len(namesakes) > 1:
            sender.why = f"the students {listing(namesakes, 5)} have this name"
        elif namesakes or student:
            sender.why = f"another sender could also be the student {(student or namesakes[0])!r}"
        else:
            sender.why = STRANGER
    for sender in senders:
        if not sender.platform and sender.student is None:
            _place_loose(sender, directory, assignment)
    claims = Counter(sender.student for sender in senders)
    for sender in senders:
        if sender.by_content and sender.student and claims[sender.student] > 1:
            sender.student, sender.why = None, CONTESTED
    return senders
