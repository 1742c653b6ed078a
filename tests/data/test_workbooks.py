"""Workbooks of each format, sound and damaged, as case files and as rosters; and archives."""

import bz2
import gzip
import io
import lzma
import zipfile
from datetime import date

import openpyxl
import pytest
import xlwt
from odf import opendocument, table, text

from epicourse import read_cases
from epicourse.classroom._roster import read_roster
from epicourse.data import _files

CSV = b"day,cases\n1,5\n2,6\n"
SHEET = "xl/worksheets/sheet1.xml"


def save_xlsx(path, rows, merges):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for top, bottom, left, right in merges:
        book.active.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(path)


def save_xls(path, rows, merges):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data", cell_overwrite_ok=True)
    for merge in merges:
        sheet.merge(*merge)
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            sheet.write(
                r,
                c,
                value,
                xlwt.easyxf(num_format_str="yyyy-mm-dd" if isinstance(value, date) else "General"),
            )
    book.save(path)


def save_ods(path, rows, merges):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="data")
    spans = {
        (t, l): {"numberrowsspanned": b - t + 1, "numbercolumnsspanned": r - l + 1} for t, b, l, r in merges
    }
    for r, row in enumerate(rows):
        sheet.addElement(line := table.TableRow())
        for c, value in enumerate(row):
            kinds = {date: {"valuetype": "date", "datevalue": value}, str: {"valuetype": "string"}}
            kind = kinds.get(type(value), {"valuetype": "float", "value": value})
            cell = (
                table.CoveredTableCell()
                if value is None
                else table.TableCell(**kind, **spans.get((r, c), {}))
            )
            if value is not None:
                cell.addElement(text.P(text=str(value)))
            line.addElement(cell)
    book.spreadsheet.addElement(sheet)
    book.save(str(path))


@pytest.fixture(params=[save_xlsx, save_xls, save_ods])
def book(request, tmp_path):
    """Save rows in each format. A merge is (top, bottom, left, right), from 0."""

    def book(rows, merges=()):
        path = tmp_path / f"cases.{request.param.__name__[5:]}"
        request.param(path, rows, merges)
        return path

    return book


def zipped(parts):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return packed.getvalue()


def rewrite(path, *changes):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for old, new in changes:
        assert any(old in part for part in parts.values())
        parts = {name: part.replace(old, new) for name, part in parts.items()}
    path.write_bytes(zipped(parts))


def test_dates_and_numbers_in_each_format(book):
    cases = read_cases(book([["Flu"], ["date", "cases"], [date(2021, 3, 1), 1.336], [date(2021, 3, 2), 7]]))
    assert list(zip(cases.index.date, cases, strict=True)) == [
        (date(2021, 3, 1), 1.336),
        (date(2021, 3, 2), 7),
    ]


def test_label_merged_down_belongs_to_all_its_rows(book):
    rows = [["region", "day", "cases"], ["A", 1, 5], [None, 2, 6], ["B", 1, 7], [None, 2, 8]]
    path = book([["Flu in 2021", None, None], *rows], [(0, 0, 0, 2), (2, 3, 0, 0), (4, 5, 0, 0)])
    assert read_cases(path, where={"region": "B"}).to_dict() == {1: 7, 2: 8}


def test_label_merged_down_and_saved_as_text(read):
    with pytest.warns(UserWarning, match="repeat the label above"):
        cases = read("region,day,cases\nA,1,5\n,2,6\nB,1,7\n,2,8\n", where={"region": "B"})
    assert cases.to_dict() == {1: 7, 2: 8}


def test_count_merged_down_is_counted_once(book):
    path = book([["day", "cases"], [1, 5], [2, None], [3, 5]], [(1, 2, 1, 1)])
    assert read_cases(path).fillna(-1).tolist() == [5, -1, 5]


def test_merged_header(book):
    header = [["Day", "North", None, "South", None], [None, "Cases", "Deaths", "Cases", "Ill"]]
    path = book([*header, [1, 2, 3, 4, 5], [2, 6, 7, 8, 9]], [(0, 1, 0, 0), (0, 0, 1, 2), (0, 0, 3, 4)])
    assert read_cases(path, count="South Cases").to_dict() == {1: 4, 2: 8}
    assert read_cases(path, count="Deaths").to_dict() == {1: 3, 2: 7}
    for count, choices in ("Cases", "'North Cases', 'South Cases'"), ("North", "'North Cases', '.*Deaths'"):
        with pytest.raises(ValueError, match=choices):
            read_cases(path, count=count)


def test_wide_table_under_merged_dates(book):
    header = [["area", date(2021, 3, 1), None, date(2021, 3, 2), None], [None, "ill", "dead", "ill", "dead"]]
    path = book([*header, ["A", 1, 2, 3, 4], ["B", 5, 6, 7, 8]], [(0, 1, 0, 0), (0, 0, 1, 2), (0, 0, 3, 4)])
    assert read_cases(path, count="dead", where={"area": "B"}).tolist() == [6, 8]


def test_date_typed_as_text_among_real_dates(book):
    path = book([["date", "cases"], [date(2021, 3, 12), 1], ["13.03.2021", 2], ["14.03.2021", 3]])
    assert read_cases(path).index.day.tolist() == [12, 13, 14]


def test_dates_before_1900_and_errors_are_not_lost(workbook):
    path = workbook(data=[["date", "cases"], [date(1854, 8, 31), 3], [date(1854, 9, 1), 70]])
    assert list(read_cases(path).index.date) == [date(1854, 8, 31), date(1854, 9, 1)]
    with pytest.raises(ValueError, match="Line 3: '#REF!'"):
        read_cases(workbook(data=[["day", "cases"], [1, 2], [2, "#REF!"]]))


@pytest.fixture
def both(workbook):
    """A workbook that serves as a case file and as a roster."""
    return workbook(data=[["id", "name", "day", "cases"], ["a1", "Al", 1, 5], ["b2", "Bo", 2, 6]])


STRICT = [
    (b"schemas.openxmlformats.org/spreadsheetml/2006/main", b"purl.oclc.org/ooxml/spreadsheetml/main"),
    (
        b"schemas.openxmlformats.org/officeDocument/2006/relationships",
        b"purl.oclc.org/ooxml/officeDocument/relationships",
    ),
]


@pytest.mark.parametrize(
    "changes", [STRICT, [(b"</fills>", b"<fill/></fills>")]], ids=["strict", "empty fill"]
)
def test_unusual_workbook_is_read(both, changes):
    rewrite(both, *changes)
    assert read_cases(both).to_dict() == {1: 5, 2: 6}
    assert read_roster(both).names == {"a1": "Al", "b2": "Bo"}


@pytest.mark.parametrize("damage", ["bytes", "cut short", "sheet cut short"])
def test_damaged_workbook_is_refused(both, damage):
    data = both.read_bytes()
    if damage == "sheet cut short":
        rewrite(both, (b"</row></sheetData>", b"<c><"))
    else:
        start = data.index(SHEET.encode()) + len(SHEET) + 10
        both.write_bytes(data[:start] + (b"\xff" * 40 + data[start + 40 :] if damage == "bytes" else b""))
    with pytest.raises(ValueError, match=r"cases\.xlsx.*damaged"):
        read_cases(both)
    with pytest.raises(ValueError, match=r"cases\.xlsx.*damaged \(.+\).*Save it as CSV"):
        read_roster(both)


def test_roster_in_each_format(book):
    path = book([["ID", "Name"], ["007", "Ann"], [12, "Bo"]])
    assert read_roster(path).names == {"007": "Ann", "12": "Bo"}
    path.write_bytes(path.read_bytes()[:600])
    with pytest.raises(ValueError, match=rf"{path.name}.*damaged"):
        read_roster(path)


def test_roster_is_the_sheet_with_ids(workbook):
    people = [["id", "name"], ["a1", "Al"]]
    assert read_roster(workbook(rooms=[["room", "seats"], [1, 30]], people=people)).names == {"a1": "Al"}
    with pytest.raises(ValueError, match=r"cases\.xlsx.*'Monday', 'Friday'.*--roster"):
        read_roster(workbook(Monday=people, Friday=people))


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda data: zipped({"a/x.csv": data, "README.txt": "Hi", "__MACOSX/a/._x.csv": ""}),
    ],
)
def test_archives_are_unpacked_up_to_the_limit(read, both, pack, monkeypatch):
    assert read(pack(CSV)).to_dict() == read(pack(both.read_bytes())).to_dict() == {1: 5, 2: 6}
    packed = pack(CSV + b"\n" * 10_000)
    with pytest.raises(ValueError, match="damaged"):
        read(packed[:-12])
    monkeypatch.setattr(_files, "MAX_BYTES", 10_000)
    with pytest.raises(ValueError, match="the limit is 10,000"):
        read(packed)


def test_sheet_picks_a_file_in_an_archive(read):
    packed = zipped({"north.csv": CSV, "south.csv": CSV.replace(b"6", b"9")})
    assert read(packed, sheet="south.csv").tolist() == [5, 9]
    with pytest.raises(ValueError, match=r"sheet= with one of 'north\.csv', 'south\.csv'"):
        read(packed)


@pytest.mark.parametrize(
    ("content", "what"), [("<!DOCTYPE html><p>1,2", "web page"), ('[{"day": 1, "n": 2}]', "JSON")]
)
def test_other_formats_are_named(read, content, what):
    with pytest.raises(ValueError, match=what):
        read(content)
