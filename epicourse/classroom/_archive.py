"""The files in a zip or a folder. Nothing is unpacked here, and no name in a zip is ever used as a path."""

import io
import os
import re
import struct
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, NamedTuple

MAX_BYTES, MAX_FILES = 2_000_000_000, 20_000  # of the whole archive, unpacked
MAX_FILE_BYTES = 50_000_000
LITTER = ("__macosx", "thumbs.db", "desktop.ini", "__pycache__")


class Unreadable(Exception):
    """One file cannot be had. The argument says why, as the end of a sentence."""


class Entry(NamedTuple):
    parts: tuple[str, ...]
    size: int
    read: Callable[[], bytes]

    @property
    def path(self) -> str:
        return "/".join(self.parts)


def _is_litter(parts: tuple[str, ...]) -> bool:
    return any(part.lower() in LITTER or (part[0] == "." and part != "..") for part in parts)


def _name(info: zipfile.ZipInfo) -> str:
    name = info.filename
    if not info.flag_bits & 0x800:  # macOS and many servers write UTF-8 without saying so
        with suppress(UnicodeError):
            name = name.encode("cp437").decode()
    return unicodedata.normalize("NFC", name).replace("\\", "/")


def _check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise Unreadable(f"is over the limit of {MAX_FILE_BYTES:,} bytes")


def _unzip(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> bytes:
    _check_size(info.file_size)
    # Python bounds the output of no other method, so a false size could fill the memory.
    if info.flag_bits & 1 or info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise Unreadable("has a password, or is packed by an unusual method")
    try:
        with archive.open(info) as file:
            return file.read(info.file_size + 1)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError, OSError):
        raise Unreadable("is damaged") from None


def _zip_entries(file: IO[bytes]) -> list[Entry]:
    # A huge list of contents takes minutes to parse, so its size is first read from the end of the file.
    file.seek(max(0, file.seek(0, os.SEEK_END) - 66_000))
    _, found, record = file.read().rpartition(b"PK\x05\x06")
    if found and len(record) >= 12 and 1000 * MAX_FILES < struct.unpack_from("<L", record, 8)[0] < 2**32 - 1:
        raise Unreadable(f"holds over {MAX_FILES:,} files")
    try:
        archive = zipfile.ZipFile(file)
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError, struct.error):
        raise Unreadable("is not a zip, or is damaged") from None
    entries = []
    for info in archive.infolist():
        name = _name(info)
        parts = tuple(part for part in name.split("/") if part not in ("", "."))
        if parts and not name.endswith("/") and not _is_litter(parts):
            entries.append(Entry(parts, info.file_size, partial(_unzip, archive, info)))
    return entries


def _load(path: Path) -> bytes:
    if path.is_symlink() or not path.is_file():
        raise Unreadable("is a link, or no ordinary file")
    try:
        _check_size(path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise Unreadable(f"cannot be opened ({error.strerror})") from None


def _folder_entries(root: Path) -> Iterator[Entry]:
    for place, folders, files in os.walk(root):
        folders[:] = sorted(name for name in folders if not _is_litter((name,)))
        links = [name for name in folders if Path(place, name).is_symlink()]
        for path in (Path(place, name) for name in sorted(files + links)):
            # A zip from Windows that is unpacked elsewhere can leave backslashes in names.
            name = unicodedata.normalize("NFC", os.fsencode(path.relative_to(root)).decode(errors="replace"))
            if not _is_litter(parts := tuple(filter(None, re.split(r"[/\\]", name)))):
                yield Entry(parts, path.lstat().st_size, partial(_load, path))


def _within_limits(entries: list[Entry]) -> list[Entry]:
    if len(entries) > MAX_FILES:
        raise Unreadable(f"holds over {MAX_FILES:,} files")
    if (size := sum(entry.size for entry in entries)) > MAX_BYTES:
        largest = max(entries, key=lambda entry: entry.size).path
        raise Unreadable(f"holds {size:,} bytes, over the limit of {MAX_BYTES:,}; the largest is {largest!r}")
    return entries


def inner_entries(data: bytes) -> list[Entry]:
    """The files in a zip that a student handed in."""
    return _within_limits(_zip_entries(io.BytesIO(data)))


@contextmanager
def open_entries(source: Path) -> Iterator[list[Entry]]:
    """The files in a zip or a folder, or a single notebook, without those that systems add unasked."""
    if not source.exists():
        raise FileNotFoundError(f"There is no file or folder {source}.")
    try:
        if source.is_dir():
            yield _within_limits(list(islice(_folder_entries(source), MAX_FILES + 1)))
        elif ".ipynb" in source.name.lower() and source.suffix.lower() != ".zip":
            yield [Entry((source.name,), source.stat().st_size, partial(_load, source.resolve()))]
        elif source.stat().st_size > MAX_BYTES:
            raise Unreadable(f"is over the limit of {MAX_BYTES:,} bytes")
        else:
            with source.open("rb") as file:
                yield _within_limits(_zip_entries(file))
    except Unreadable as fault:
        raise ValueError(
            f"{source} {fault}. Nothing was collected. Download it again, or collect its files in parts."
        ) from None
