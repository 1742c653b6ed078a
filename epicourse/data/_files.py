"""From a file's bytes to its cells: archives, workbooks and encodings."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from contextlib import suppress
from itertools import islice
from pathlib import Path, PurePosixPath

from ._columns import SAMPLE, RowCells, Rows, Sheet
from ._dates import kind
from ._text import read_text
from ._words import fold, listing
from ._workbooks import read_sheets

MAX_BYTES = 200_000_000

_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "gbk", "cp932", "cp949"]
_ZIP = b"PK\x03\x04"
WORKBOOKS = (_ZIP, b"\xd0\xcf\x11\xe0")  # how xlsx and ods files begin, and how xls files do
_TABLES = {".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_OTHER_FORMATS = {
    "a PDF": rb"%PDF",
    "a web page or XML": rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|table|\?xml)",
    "JSON": rb'\s*(\[\s*)?\{\s*"',
    "in the format of R, Stata, SPSS or Parquet": rb"RD[AX]\d\n|X\n\0\0|<stata_dta>|\$FL[23]|PAR1\x15",
    "a tar, rar or 7z archive": rb"(?s).{257}ustar|Rar!\x1a|7z\xbc\xaf",
}


def read_file(path: Path, encoding: str | None, sheet: str | None, sought: list[str]) -> tuple[Sheet, bool]:
    """The file's table, and whether its letters are certain.

    `sought` holds the names and values that the caller expects, which can identify a code page.
    """
    _check_size(path.stat().st_size)
    try:
        data, sheet = _unpack(path.read_bytes(), sheet)
        if data.startswith(WORKBOOKS):
            rows = _workbook_rows(data, sheet)
            return Sheet(dict(islice(rows.items(), SAMPLE)), lambda after, _: RowCells(rows, after)), True
        for what, start in _OTHER_FORMATS.items():
            if re.match(start, data[:1000]):
                raise ValueError(f"The file is {what}. Save it as CSV or xlsx.")
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from None
    if sheet is not None:
        raise ValueError(f"sheet={sheet!r} was given, but the file is not an xlsx, xls or ods workbook.")
    if not encoding and data.isascii() and b"\0" not in data:
        return read_text(data), True
    encoding, certain = (encoding, True) if encoding else _find_encoding(data, sought)
    try:
        text = data.decode(encoding, "strict" if certain else "replace")
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is unknown. Try 'utf-8' or 'cp1250'.") from None
    except UnicodeDecodeError as error:
        line, byte = data.count(b"\n", 0, error.start) + 1, data[error.start : error.end]
        raise ValueError(f"Line {line}: {byte!r} is not {encoding} text. Pass the right encoding.") from None
    return read_text(text.replace("\ufeff", "").replace("\0", "").encode(errors="replace")), certain


def _member(names: list[str], sheet: str | None) -> tuple[str, str | None]:
    """The file to read in a zip archive, and `sheet` unless it was that file's name."""
    paths = {name: PurePosixPath(name) for name in names if not re.search(r"(^|/)(\.[^/]|__MACOSX)|/$", name)}
    named = [name for name, path in paths.items() if sheet in (name, path.name, path.stem)]
    choices = named or [name for name, path in paths.items() if path.suffix.lower() in _TABLES] or list(paths)
    if len(choices) != 1:
        raise ValueError(
            f"The archive holds {len(choices)} tables. Pass sheet= with one of {listing(choices)}."
        )
    return choices[0], None if named else sheet


def _unpack(data: bytes, sheet: str | None) -> tuple[bytes, str | None]:
    """What an archive holds, or else the file itself; and the `sheet` that is still to be found."""
    packed = io.BytesIO(data)
    try:
        if data.startswith(_ZIP) and zipfile.is_zipfile(packed):
            archive = zipfile.ZipFile(packed)
            if any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist()):
                return data, sheet
            name, sheet = _member(archive.namelist(), sheet)
            _check_size(archive.getinfo(name).file_size)
            return archive.read(name), sheet
        for start, opener in (rb"\x1f\x8b", gzip.open), (rb"BZh\d1AY", bz2.open), (rb"\xfd7zXZ", lzma.open):
            if re.match(start, data):
                data = opener(packed).read(MAX_BYTES + 1)
                break
    except _DAMAGE as error:
        raise ValueError(
            f"The archive is damaged or locked ({error}). Download or unpack it again."
        ) from None
    if len(data) > MAX_BYTES:
        raise ValueError(
            f"Unpacked, the file is too large; the limit is {MAX_BYTES:,} bytes. Export fewer rows."
        )
    return data, sheet


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(f"The file holds {size:,} bytes; the limit is {MAX_BYTES:,}. Export fewer rows.")


def _find_encoding(data: bytes, sought: list[str]) -> tuple[str, bool]:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-32" if data.startswith(codecs.BOM_UTF32_LE) else "utf-16", True
    for encoding, high_bytes in ("utf-16-le", data[1:200:2]), ("utf-16-be", data[:200:2]):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding, True
    accented = [word for word in sought if not word.isascii()]
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # In a file that is partly UTF-8, no one encoding would find every row that is sought.
        if not any(word.encode() in data for word in accented):
            # Digits are the same in every code page, so only the words that are sought can matter.
            for page in _CODE_PAGES if accented else []:
                text = fold(data.decode(page, "replace"))
                if all(fold(word) in text for word in accented):
                    return page, False
            return _CODE_PAGES[0], False
    return "utf-8", True


def workbook_tables(data: bytes, sheet: str | None, fill: bool = False) -> tuple[dict[str, Rows], list[str]]:
    """The named sheet, or else the visible ones that are not empty; and the names of all.

    `fill` spreads merged cells.
    """
    with suppress(*_DAMAGE):  # an xls is no archive, and damage is reported below
        _check_size(sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()))
    sheets, names = read_sheets(data, sheet, fill)
    if not names:
        raise ValueError("The workbook has no sheets.")
    return {name: rows for name, rows in sheets.items() if rows} or dict(islice(sheets.items(), 1)), names


def holds_numbers(rows: Rows) -> bool:
    """Whether a sheet has a row with several times or numbers, as a page of notes has not."""
    return any(sum(map(bool, map(kind, row))) > 1 for row in islice(rows.values(), SAMPLE))


def _workbook_rows(data: bytes, sheet: str | None) -> Rows:
    """The rows of the named sheet, or else of the only one with a table."""
    sheets, names = workbook_tables(data, sheet, fill=True)
    tables = list(filter(holds_numbers, sheets.values())) or list(sheets.values())
    if len(tables) != 1:
        raise ValueError(f"Pass sheet= with one of {listing(names)}.")
    return tables[0]
