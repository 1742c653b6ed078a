"""Where one student's work is filed. Work that is replaced is set aside, and never removed."""

import hashlib
import shutil
from itertools import count
from pathlib import Path
from typing import Any

from ._folder import ClassFolder, read_json, write, write_json
from ._handin import HandIn, by_name
from ._senders import Sender


def record_path(folder: ClassFolder, student: str, name: str) -> Path:
    """Where a student's work came from. The fields are in docs/platforms.md."""
    return folder.file("collected", student, name, ".json")


class Pigeonhole:
    """One student's place for one assignment."""

    def __init__(self, folder: ClassFolder, student: str, name: str) -> None:
        self.folder, self.student, self.name = folder, student, name
        self.home = folder.file("submitted", student, name).parent
        self.record: dict[str, Any] = read_json(record_path(folder, student, name))
        self.notes: list[str] = []

    def holds_work(self) -> bool:
        return self.home.is_dir() and any(self.home.iterdir())

    def _state(self) -> list[str | None]:
        """The key of the student's result, and a digest of their notebooks."""
        data = b"".join(path.read_bytes() for path in sorted(self.home.glob("*.ipynb")) if path.is_file())
        return [self.folder.result(self.student, self.name).get("key"), hashlib.sha256(data).hexdigest()]

    def outdated(self) -> bool:
        """Whether the student's result is that of work which has since been replaced."""
        if "graded" not in self.record:
            return False
        (key, digest), (old_key, old_digest) = self._state(), self.record["graded"]
        result = self.folder.file("autograded", self.student, self.name, ".json")
        changed = self.home.stat().st_mtime if self.home.exists() else float("inf")
        return key == old_key and digest != old_digest and result.stat().st_mtime <= changed

    def _spare(self) -> Path:
        place = self.folder.root / "set-aside" / self.student / self.name
        place.mkdir(parents=True, exist_ok=True)
        return next(path for n in count(1) if not (path := place / str(n)).exists())

    def _put(self, files: dict[str, bytes], place: Path) -> None:
        """All at once, so that an interruption leaves no half of a hand-in."""
        draft = self.folder.root / "collected" / ".part"
        shutil.rmtree(draft, ignore_errors=True)
        for name, data in files.items():
            write(draft / name, data)
        if files:
            place.parent.mkdir(parents=True, exist_ok=True)
            draft.rename(place)

    def _clear(self) -> None:
        if self.holds_work():
            self.home.rename(spare := self._spare())
            self.notes.append(f"the earlier work is kept in {spare.relative_to(self.folder.root).as_posix()}")
        elif self.home.exists():
            self.home.rmdir()

    def _save(self, **fields: Any) -> None:
        self.record |= fields
        write_json(record_path(self.folder, self.student, self.name), self.record)

    def withdraw(self) -> None:
        """Take out work that has proved to be someone else's."""
        self.record = {"graded": self._state()} if self._state()[0] else {}
        self._clear()
        self._save()

    def _holds(self, files: dict[str, bytes]) -> bool:
        paths = {self.home / name: data for name, data in files.items()}
        return all(path.is_file() and path.read_bytes() == data for path, data in paths.items())

    def _objection(self, handin: HandIn, usable: bool) -> str:
        """Why a hand-in should not replace the one that is filed."""
        old = tuple(self.record.get("time", ()))
        ordered = old and handin.time and self.record["platform"] == handin.files[0].origin.platform
        if not self.holds_work():
            return ""
        if not usable and self.record.get("usable", any(self.home.glob("*.ipynb"))):
            return f"a hand-in with no notebook of {self.name} does not replace one that has"
        if ordered and handin.time < old and (self.record["usable"] or not usable):
            return "a later hand-in is already filed"
        if handin.digest in self.record.get("seen", ()) and not (ordered and handin.time > old):
            return "this hand-in was collected before, and another has replaced it"
        return ""

    def file(self, handin: HandIn, sender: Sender, blank: dict[str, str]) -> bool:
        """Returns whether the work to be marked has changed."""
        seen, notebooks = self.record.get("seen", []), handin.notebooks(set(blank))
        files, spare = handin.arrange(self.name, blank)
        if not files:
            self.notes += handin.notes
            return False
        same = (handin.digest == self.record.get("digest") and self.holds_work()) or (
            not self.record and self._holds(files)
        )
        if not same and (objection := self._objection(handin, bool(notebooks))):
            if handin.digest not in seen:
                self._put(by_name(handin.files), place := self._spare())
                self._save(seen=[*seen, handin.digest])
                objection += f"; it is kept in {place.relative_to(self.folder.root).as_posix()}"
            self.notes.append(objection)
            return False
        self.notes += handin.notes
        if not same:
            if (now := self._state())[0] not in (None, self.record.get("graded", [None])[0]):
                self.record["graded"] = now
            self._save(digest=None)
            self._clear()
            if spare:
                self._put(spare, self._spare())
            self._put(files, self.home)
        origin = (notebooks or handin.files)[-1].origin
        if origin.platform and (not same or list(handin.time) >= self.record.get("time", [])):
            fields = {"prefix": origin.prefix, "file": origin.file, "late": origin.late, "time": handin.time}
            self.record |= fields | {"platform": origin.platform, "sender": sender.key}
        self._save(digest=handin.digest, usable=bool(notebooks), seen=sorted({*seen, handin.digest}))
        return not same
