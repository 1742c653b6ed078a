"""`epicourse collect`: file each student's work where `grade` looks for it, and lose none."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from ..data._words import listing
from ._archive import open_entries
from ._directory import Directory
from ._folder import ClassFolder
from ._handin import HandIn, Upload
from ._pigeonhole import Pigeonhole
from ._senders import CONTESTED, STRANGER, Sender, find_senders
from ._sheet import Sheet


def _attempts(uploads: list[Upload]) -> list[list[Upload]]:
    """Oldest first. Canvas and Moodle give only the last attempt, and unreadable dates give no order."""
    if not all(origin.time and origin.platform != "Canvas" for _, origin in uploads):
        return [uploads]
    times = sorted({origin.time for _, origin in uploads})
    return [[upload for upload in uploads if upload[1].time == time] for time in times]


def _check_assignment(senders: list[Sender], name: str, labels: set[str]) -> None:
    others = set()
    for sender in senders:
        for work in HandIn.read(sender.uploads).works():
            if work.labels & labels:
                return
            others |= {work.assignment} - {""}
    if others:
        raise ValueError(
            f"These notebooks are of {listing(sorted(others))}, not {name}. Nothing was collected."
        )


def _check_history(senders: list[Sender], holes: dict[str, Pigeonhole], directory: Directory) -> None:
    """Weigh each sender against the work that is already filed."""
    filed = {(h.record.get("platform"), h.record.get("sender")): h for h in holes.values()}
    present = {(sender.platform, sender.key, sender.student) for sender in senders}
    for sender in senders:
        hole = filed.get((sender.platform, sender.key))
        corrected = directory.linked(sender.platform, sender.key)
        if hole and corrected and (sender.platform, sender.key, hole.student) not in present:
            hole.withdraw()
            hole.notes.append(f"the work filed here was that of {sender.student}")
    for sender in senders:
        if sender.student is None or directory.linked(sender.platform, sender.key):
            continue
        record = holes[sender.student].record
        if sender.platform == record.get("platform") and sender.key != record["sender"]:
            sender.why = f"the student {sender.student!r} already has work from the sender {record['sender']}"
            sender.student = None
        elif sender.by_content and record.get("platform"):
            sender.student, sender.why = None, CONTESTED


def _file_all(senders: list[Sender], hole: Pigeonhole, directory: Directory, blank: dict[str, str]) -> bool:
    """File what one student sent. Returns whether the work to be marked has changed."""
    attempts, changed = _attempts([upload for sender in senders for upload in sender.uploads]), False
    for uploads in attempts:
        handin = HandIn.read(uploads)
        if uploads is not attempts[-1] and handin.digest in hole.record.get("seen", ()) and hole.holds_work():
            continue
        changed |= hole.file(handin, max(senders, key=lambda sender: sender.platform), blank)
        ids = [typed for file in handin.notebooks(set(blank)) if file.work for typed in file.work.ids]
        for typed in ids:
            if (owner := directory.logins.get(typed)) != hole.student:
                whose = f"is that of {directory.label(owner)}" if owner else "is no one's"
                hole.notes.append(f"the notebook holds the id {typed[:70]!r}, which {whose}")
    if not attempts[0]:
        hole.notes.append("a receipt, but no file")
    if any(sender.by_content for sender in senders):
        hole.notes.append("placed only by the id in the notebook")
    if hole.record.get("late"):
        hole.notes.append("late")
    return changed


def _as_argument(text: str) -> str:
    """Quoted for any shell, if it needs to be. What a shell would obey even so is not shown."""
    return text if re.fullmatch(r"[\w.@=-]+", text) else '"' + re.sub(r"[^\w .@='()+,-]", "?", text) + '"'


def _report_unplaced(senders: list[Sender], directory: Directory) -> None:
    print(f"\nNot placed ({len(senders)}):")
    for sender in senders:
        paths = [entry.path for entry, _ in sender.uploads] or [entry.path for entry in sender.receipts]
        print(f"  {', '.join(repr(path[-200:]) for path in paths[:3])}: {sender.why}.")
        claimed = sender.claimed(directory)
        if len(claimed) == 1:
            print(f"    The notebook holds the id of {directory.label(claimed[0])}.")
        if sender.platform:
            print(f"    To place it, add: --assign {_as_argument(f'{sender.key}=ID')}")
    if any(not sender.platform for sender in senders):
        print("Put a loose file in a folder named by its student's id, or add --assign PATH=ID.")
    if any(sender.platform not in ("", "Brightspace") for sender in senders):
        print("The platform's mark sheet may say who these are: add --sheet FILE.")
    if any(sender.why == STRANGER for sender in senders):
        print("If a student is missing from the roster, add them and release again.")
    print("Then collect again.")


def _learn(sheet: Sheet, directory: Directory) -> None:
    people = list(sheet.people.values())
    found = {
        m.student: person for person, m in zip(people, directory.match(people), strict=True) if m.student
    }
    for student, person in found.items():
        if "participant" in person.ids:
            directory.link("Moodle", person.ids["participant"], student)
    directory.learn(found)


def collect(
    name: str, source: Path, root: Path, sheet: Path | None = None, assigned: Sequence[str] = ()
) -> None:
    folder = ClassFolder(root)
    master, directory = folder.master(name), Directory(folder, name)
    if folder.root.is_relative_to(place := source.resolve()) or place.is_relative_to(
        folder.root / "submitted"
    ):
        raise ValueError(f"{source} holds the class's own files. Put what was handed in into another folder.")
    if sheet:
        _learn(Sheet(sheet), directory)
    blank = {cell.id: cell.source for cell in master.notebook("", {}).cells}
    holes = {student: Pigeonhole(folder, student, name) for student in directory.names}
    with open_entries(source) as entries:
        if not (senders := find_senders(entries, directory, name, assigned)):
            raise ValueError(f"{source} holds no files.")
        _check_assignment(senders, name, set(blank))
        _check_history(senders, holes, directory)
        directory.save()
        placed = defaultdict(list)
        for sender in senders:
            if sender.student:
                placed[sender.student].append(sender)
        new = sum(_file_all(group, holes[student], directory, blank) for student, group in placed.items())
        layouts = " and ".join(sorted({sender.platform for sender in senders} - {""})) or "loose files"
        print(f"From {layouts}: work of {len(placed)} students, {new} of it new, in {root / 'submitted'}.")
        for student, hole in holes.items():
            if hole.notes:
                print(f"  {directory.label(student)}: {'; '.join(dict.fromkeys(hole.notes))}.")
        if absent := [student for student, hole in holes.items() if not hole.holds_work()]:
            print(f"Nothing yet from {len(absent)} of {len(holes)}: {listing(absent, 30)}.")
        if unplaced := [sender for sender in senders if not sender.student]:
            _report_unplaced(unplaced, directory)
