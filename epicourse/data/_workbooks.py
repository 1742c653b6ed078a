"""The sheets of an xlsx, xlsb, xls or ods workbook, as rows of text."""

import contextlib
import io
import sys
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from datetime import time
from xml.etree import ElementTree

from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from ._columns import Merged, Rows
from ._numbers import Stored
from ._words import fold

MAX_CELLS = 30_000_000

_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"

Corner = tuple[int, int]  # a row and a column, from 0


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else Stored(value)
    return "" if value is None else sys.intern(str(value).strip())


def _ods_merges(content: bytes, name: str) -> Iterator[tuple[Corner, Corner]]:
    """The merged cells of an OpenDocument sheet, which calamine does not report."""

    def number(element: ElementTree.Element, what: str) -> int:
        return int(element.get(f"{_ODS}number-{what}", 1))

    tables = ElementTree.fromstring(content).iter(f"{_ODS}table") if b"-spanned=" in content else ()
    for table in (table for table in tables if table.get(f"{_ODS}name") == name):
        top = 0
        for row in table.iter(f"{_ODS}table-row"):
            left = 0
            for cell in row:
                height, width = number(cell, "rows-spanned"), number(cell, "columns-spanned")
                if height * width > 1:
                    yield (top, left), (top + height - 1, left + width - 1)
                left += number(cell, "columns-repeated")
            top += number(row, "rows-repeated")


def _fill(grid: list[list[str]], merges: Sequence[tuple[Corner, Corner]]) -> None:
    """Copy each merged cell to the places that it covers. A title across the page stays one cell."""
    for (top, left), (bottom, right) in sorted(merges):
        if top < len(grid) and left < len(grid[top]) and (text := grid[top][left]):
            alone = left == 0 and not any(grid[top][1:])
            for row in grid[top : bottom + 1]:
                for i in range(left, min(left if alone else right, len(row) - 1) + 1):
                    row[i] = Merged(text)
            grid[top][left] = text


def _values(page: CalamineSheet, data: bytes, parts: dict[str, bytes]) -> Sequence[Sequence[object]]:
    if page.end and (page.end[0] + 1) * (page.end[1] + 1) > MAX_CELLS:
        raise ValueError(f"the sheet {page.name!r} spans more than the limit of {MAX_CELLS:,} cells")
    values = page.to_python(skip_empty_area=False)
    # calamine makes a blank of an error such as #REF!, and a time of day of a date before 1900.
    errors = any(b' t="e"' in part for part in parts.values())
    if parts and (errors or any(time in map(type, row) for row in values)):
        import openpyxl  # slow to import, and seldom needed

        with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):  # it is the fussier
            exact = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)[page.name]
            exact.reset_dimensions()  # some programs record the size wrongly
            width = max(map(len, values), default=0)
            return [(*row, *[None] * (width - len(row))) for row in exact.iter_rows(values_only=True)]
    return values


def _sheets(data: bytes, sheet: str | None, fill: bool) -> tuple[dict[str, Rows], list[str]]:
    parts = {}
    if data.startswith(b"PK"):  # unpacking tests the checksums
        archive = zipfile.ZipFile(io.BytesIO(data))
        names = archive.namelist()
        parts = {n: archive.read(n) for n in names if n == "content.xml" or n.startswith("xl/worksheets/")}
    content = parts.pop("content.xml", b"")
    book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(data)), {}
    for about in book.sheets_metadata:
        shown = about.visible == SheetVisibleEnum.Visible
        wanted = shown if sheet is None else fold(about.name) == fold(str(sheet))
        if wanted and about.typ == SheetTypeEnum.WorkSheet:
            page = book.get_sheet_by_name(about.name)
            grid = [list(map(_cell_text, row)) for row in _values(page, data, parts)]
            if fill:
                _fill(grid, page.merged_cell_ranges or list(_ods_merges(content, about.name)))
            sheets[about.name] = {line: tuple(row) for line, row in enumerate(grid, 1) if any(row)}
    return sheets, book.sheet_names


def read_sheets(data: bytes, sheet: str | None, fill: bool) -> tuple[dict[str, Rows], list[str]]:
    """The rows of the named sheet, or else of each visible one, and the names of all sheets.

    With `fill`, the text of a merged cell stands in every place that the cell covers.
    """
    try:
        return _sheets(data, sheet, fill)
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except PasswordError:
        raise ValueError("The workbook is locked with a password. Save a copy without one.") from None
    except BaseException as error:  # damage shows in many ways, and a panic in Rust is no Exception
        raise ValueError(
            f"The file is not a readable xlsx, xls or ods workbook, and may be damaged ({error}). "
            "Download it again, or open it in a spreadsheet. Save it as CSV or xlsx."
        ) from None
