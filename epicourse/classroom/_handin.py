"""What one student sent at one time, and which of it is the notebook to mark."""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from ..data._words import listing
from ._archive import Entry, Unreadable, inner_entries
from ._directory import plain
from ._handout import DEFINITION, typed_ids
from ._platforms import Origin
from ._roster import SPOILT

MAX_BYTES = 200_000_000  # of one student's files, with the notebooks in their zips
MAX_FILES = 200
MAX_DEPTH = 3  # of zips within zips

Upload = tuple[Entry, Origin]


class Work(NamedTuple):
    """What a notebook says of itself."""

    assignment: str
    ids: list[str]  # the one to which it was released, or those typed in it
    labels: set[str]
    sources: list[str]


class File(NamedTuple):
    name: str
    data: bytes
    origin: Origin
    work: Work | None


def _inspect(data: bytes) -> Work | None:
    try:
        notebook = json.loads(data)
        ours, cells = notebook.get("metadata", {}).get("epicourse", {}), notebook["cells"]
        labels = {
            str(c.get("metadata", {}).get("nbgrader", {}).get("grade_id") or c.get("id")) for c in cells
        }
        sources = ["".join(cell["source"]) for cell in cells]
        ids = [plain(str(ours["student"]))] if ours.get("student") else typed_ids(sources)
        return Work(str(ours.get("assignment", "")), ids, labels, sources)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None


def _safe_name(file: File) -> str:
    """A name that every system takes. `grade` looks for .ipynb, so only notebooks keep that."""
    name = re.sub(r"[^\w.() +-]", "_", file.name.rpartition("/")[2])
    name = name.encode()[-100:].decode(errors="ignore").strip(". ") or "file"
    if file.work or name.lower().endswith(".ipynb"):
        name = re.sub(r"(?i)\.ipynb.*", "", name) + ".ipynb"
    else:
        name = re.sub(r"(?i)\.(ipynb)", r"_\1", name)
    return f"_{name}" if SPOILT.fullmatch(name) or name[0] == "." else name


def by_name(files: Iterable[File]) -> dict[str, bytes]:
    """Files under safe names that differ whatever their case."""
    named, taken = {}, set()
    for file in files:
        safe = _safe_name(file)
        name = next(n for k in count(1) if (n := safe if k == 1 else f"{k}-{safe}").casefold() not in taken)
        named[name] = file.data
        taken.add(name.casefold())
    return named


@dataclass
class HandIn:
    files: list[File] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def read(cls, uploads: Iterable[Upload]) -> "HandIn":
        """Load the files, and the notebooks in any zips among them."""
        handin, left = cls(), MAX_BYTES
        queue = [(entry, origin, origin.file, 0) for entry, origin in uploads]
        queue.sort(key=lambda item: ".ipynb" not in item[2].lower())  # these first, should a limit be reached
        for number, (entry, origin, name, depth) in enumerate(queue):
            if number >= MAX_FILES:
                handin.notes.append(f"only the first {MAX_FILES} files were read")
                break
            try:
                if entry.size > left:
                    raise Unreadable(f"passes the limit of {MAX_BYTES:,} bytes for one student")
                left -= len(data := entry.read())
                handin.files.append(File(name, data, origin, _inspect(data)))
                if name.lower().endswith(".zip") and depth < MAX_DEPTH:
                    wanted = (e for e in inner_entries(data) if re.search(r"(?i)\.ipynb|\.zip$", e.parts[-1]))
                    queue += [(inner, origin, inner.path[-200:], depth + 1) for inner in wanted]
            except Unreadable as fault:
                handin.notes.append(f"{name[-60:]!r} {fault}")
        return handin

    @property
    def time(self) -> tuple[int, ...]:
        return max((file.origin.time for file in self.files), default=())

    @property
    def digest(self) -> str:
        each = sorted(hashlib.sha256(file.data).digest() for file in self.files)
        return hashlib.sha256(b"".join(each)).hexdigest()

    def works(self) -> Iterator[Work]:
        return (file.work for file in self.files if file.work)

    def notebooks(self, labels: set[str]) -> list[File]:
        """The different notebooks that hold any of these cells."""
        found = [file for file in self.files if file.work and file.work.labels & labels]
        return list({file.data: file for file in sorted(found, key=lambda file: file.origin.time)}.values())

    def arrange(self, name: str, blank: dict[str, str]) -> tuple[dict[str, bytes], dict[str, bytes]]:
        """The files for `grade`, and the notebooks that it should not see.

        `blank` has the text of each cell as it was released. Two notebooks with work in them are both kept,
        unless the platform shows one to be a later upload of the other.
        """
        found, target = self.notebooks(set(blank)), f"{name}.ipynb"
        chosen = [file for file in found if _is_worked(file, blank)] or found[:1]
        if found and not _is_worked(chosen[0], blank):
            self.notes.append("the notebook is blank")
        stems = {re.sub(r"(?i)( ?\(\d+\)|-\d+)*\.ipynb.*", "", file.name) for file in chosen}
        if len(stems) == 1 and len({file.origin.time for file in chosen}) == len(chosen):
            chosen = chosen[-1:]
        others = [file for file in self.files if file.work or file.name.lower().endswith(".ipynb")]
        rest = [file for file in self.files if not any(file is other for other in others)]
        if not found and self.files:
            chosen = others  # so that `grade` says what is wrong with them
            self.notes.append(f"no notebook of {name}, only {listing((f.name for f in self.files), 4)}")
        elif len(chosen) > 1:
            marked = f"only {target}" if target in by_name(chosen) else "none"
            self.notes.append(
                f"several notebooks ({listing((f.name for f in chosen), 4)}), of which {marked} will be "
                f"marked; name the right one {target}"
            )
        spare = [file for file in others if all(file.data != kept.data for kept in chosen)]
        if spare:
            self.notes.append(
                f"took {chosen[0].name[-60:]!r}, and set aside {listing((f.name for f in spare), 4)}"
            )
        if len(chosen) == 1:
            chosen = [chosen[0]._replace(name=target)]
        return by_name(chosen + rest), by_name(spare)


def _is_worked(file: File, blank: dict[str, str]) -> bool:
    """Whether it has any text but ours. The numbers and the id differ between blank notebooks."""
    ours = {" ".join(text.split()) for text in blank.values()} | {""}
    given = ("# The numbers of student ", "# Run the cell above. ")
    return file.work is not None and any(
        " ".join(text.split()) not in ours and not text.startswith(given) and DEFINITION not in text
        for text in file.work.sources
    )
