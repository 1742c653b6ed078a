"""What a class folder holds, and where. The format is in docs/class-folder.md."""

import hmac
import json
import os
import re
import secrets
from itertools import count
from pathlib import Path
from typing import Any

from ._master import Master, Numbers

FORMAT = 1
OURS = ("masters", "release", "solutions", "autograded", "feedback", "gradebook.db")


def write(path: Path, content: str | bytes, mode: int = 0o666) -> None:
    """Replace a file in one step, so that an interruption leaves either the old one or the new."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.part")
    with open(draft, "wb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        file.write(content.encode(errors="replace") if isinstance(content, str) else content)
    draft.replace(path)


def set_aside(path: Path, word: str) -> str:
    """Rename a file to the first free STEM-WORD-1, STEM-WORD-2 and so on. Returns its new name."""
    spares = (path.with_stem(f"{path.stem}-{word}-{n}") for n in count(1))
    return path.rename(next(spare for spare in spares if not spare.exists())).name


def write_json(path: Path, value: dict[str, Any], mode: int = 0o666) -> None:
    write(path, json.dumps(value, indent=1, ensure_ascii=False) + "\n", mode)


def read_json(path: Path) -> dict[str, Any]:
    """The object in a file, or an empty one if there is no file."""
    try:
        return dict(json.loads(path.read_bytes()))
    except FileNotFoundError:
        return {}
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path} is damaged ({error}). Restore it from a backup.") from None


def check_name(name: str) -> None:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}", name):
        raise ValueError(f"{name!r} is no assignment's name. Give the master's file name, without .md.")


class ClassFolder:
    def __init__(self, root: Path, *, create: bool = False) -> None:
        self.root = root.resolve()
        if re.search(r"[?\[]|%[0-9A-Fa-f]{2}", str(self.root)):  # nbgrader reads paths as URLs and patterns
            raise ValueError(f"nbgrader cannot work in {self.root}. Use a path without ?, [ or %.")
        path = self.root / "class.json"
        if path.exists():
            self._stored = read_json(path)
        elif found := [name for name in OURS if (root / name).exists()]:
            raise ValueError(f"{root} holds {found[0]} but no class.json. Restore that, or use a new folder.")
        elif create:
            self._stored = {"format": FORMAT, "secret": secrets.token_hex(32), "students": {}}
        else:
            raise ValueError(f"{root} is not a class folder. `epicourse release` makes one.")
        version = self._stored.get("format")
        if isinstance(version, int) and version > FORMAT:
            raise ValueError(
                f"{root} has format {version}; this epicourse reads {FORMAT}. Upgrade epicourse."
            )
        kinds = {"format": int, "secret": str, "students": dict}
        if bad := [key for key, kind in kinds.items() if not isinstance(self._stored.get(key), kind)]:
            raise ValueError(f"{path} has no valid {bad[0]!r}. Restore it from a backup.")
        self.names: dict[str, str] = self._stored["students"]
        self.database = f"sqlite:///{self.root / 'gradebook.db'}"

    def save(self) -> None:
        write_json(self.root / "class.json", self._stored, 0o600)

    def seed(self, name: str, student: str) -> bytes:
        return hmac.digest(self._stored["secret"].encode(), f"{name}/{student}".encode(), "sha256")

    def file(self, step: str, student: str, name: str, suffix: str = ".ipynb") -> Path:
        return self.root / step / student / name / f"{name}{suffix}"

    def kept(self, name: str, suffix: str) -> Path:
        return self.root / "masters" / f"{name}{suffix}"

    def assignments(self) -> list[str]:
        return sorted(path.stem for path in (self.root / "masters").glob("[!.]*.json"))

    def master(self, name: str) -> Master:
        if name not in self.assignments():
            released = ", ".join(self.assignments()) or "nothing"
            raise ValueError(f"{name!r} has not been released in {self.root}. Released so far: {released}.")
        return Master(name, self.kept(name, ".md").read_text(encoding="utf-8-sig"))

    def numbers(self, name: str) -> dict[str, Numbers]:
        """The numbers of each student to whom the assignment was released."""
        return read_json(self.kept(name, ".json"))

    def result(self, student: str, name: str) -> dict[str, Any]:
        try:
            return read_json(self.file("autograded", student, name, ".json"))
        except ValueError:
            return {}  # grading makes it again
