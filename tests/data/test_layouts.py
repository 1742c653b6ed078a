"""Encodings, separators, workbooks, and everything that surrounds the rows of data."""

import re
from datetime import date, datetime

import pandas as pd
import pytest

from epicourse.data import _files
from epicourse.data._cases import read_cases

BODY = "2024-01-12,3\n2024-01-13,0\n2024-01-14,1200\n"
CLEAN = "date,cases\n" + BODY
EXPECTED = {pd.Timestamp(2024, 1, 12): 3, pd.Timestamp(2024, 1, 13): 0, pd.Timestamp(2024, 1, 14): 1200}
CZECH = "den;kraj;případy;úmrtí\n1;Plzeň;5;0\n1;Třebíč;6;0\n2;Plzeň;7;1\n2;Třebíč;8;1\n"

LAYOUTS = {
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "quoted": re.sub(r"([^,\n]+)", r'"\1"', CLEAN),
    "spaces": CLEAN.replace(",", " , "),
    "separator at line ends": CLEAN.replace("\n", ",\n"),
    "separator at the ends of data only": "date,cases\n" + BODY.replace("\n", ",\n"),
    "separator at line starts": re.sub(r"(?m)^(?=.)", ",", CLEAN),
    "separator named": "sep=;\n" + CLEAN.replace(",", ";"),
    "blank rows": CLEAN.replace("\n", "\n\n,\n  \n"),
    "title": "Influenza\n\n" + CLEAN,
    "title with commas": "Influenza, Czechia, all ages, 2024\n" + CLEAN,
    "title with a comma above semicolons": "Influenza, 2024\n" + CLEAN.replace(",", ";"),
    "year as title": "2024\n" + CLEAN,
    "export details": "Source,Ministry\nExported,2024-02-01\nRows,3\nVersion,2\nPage,1\n\n" + CLEAN,
    "period covered": "Period,2024-01-12,2024-01-14\nplace,date,cases\n" + BODY.replace("2024", "A,2024"),
    "group names": "When,How many\n" + CLEAN,
    "units": "date,cases\nyyyy-mm-dd,persons\n" + BODY,
    "total below": CLEAN + "Total,1203\n",
    "total above": "date,cases\nGrand total,1203\n" + BODY,
    "total of a year": CLEAN + "Total 2024,1203\n",
    "total without a label": CLEAN + ",1203\n",
    "legend": CLEAN + "\nNotes\ndate,Day of onset\ncases,Confirmed, probable, or possible\n",
    "date of issue below": CLEAN + "\nmars 2024\n",
    "header repeated": CLEAN.replace("2024-01-14", "date,cases\n2024-01-14"),
    "no header": BODY,
    "title and no header": "Influenza\n" + BODY,
    "unknown names": "onset,ill\n" + BODY,
    "rows shuffled": "date,cases\n2024-01-14,1200\n2024-01-12,3\n2024-01-13,0\n",
    "columns reversed": re.sub(r"(.+),(.+)", r"\2,\1", CLEAN),
    "row numbers": ",onset,ill\n0,2024-01-12,3\n1,2024-01-13,0\n2,2024-01-14,1200\n",
    "other counts": "date,cases,deaths\n" + BODY.replace("\n", ",1\n"),
    "date of export": "date,cases,exported\n" + BODY.replace("\n", ",2024-02-01\n"),
    "start and end": "start,ill,end\n2024-01-12,3,2024-01-13\n2024-01-13,0,2024-01-14\n2024-01-14,1200,\n",
    "line break in a note": "date,cases,note\n" + BODY.replace("\n", ',"a,\nb"\n'),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout_gives_the_clean_series(read, layout):
    assert list(read(LAYOUTS[layout]).items()) == list(EXPECTED.items())


def test_result_is_a_named_series_of_floats(read):
    cases = read(CLEAN)
    assert (cases.dtype, cases.name, cases.index.name) == (float, "cases", "date")
    assert isinstance(cases.index, pd.DatetimeIndex)


def test_names_ignore_case_and_spaces(read):
    assert read(" DATE ,New  Cases \n" + BODY, time="date", count="new cases").to_dict() == EXPECTED


def test_years_as_column_names(read):
    assert read("Source,Ministry\nweek,2023,2024\n1,5,6\n2,7,8\n", count="2024").to_dict() == {1: 6, 2: 8}


@pytest.mark.parametrize("header", ["", "date,cases\n"])
def test_first_rows_without_a_count_are_kept(read, header):
    cases = read(header + "2024-01-10,NA\n2024-01-11,\n" + BODY)
    assert cases.fillna(-1).tolist() == [-1, -1, 3, 0, 1200]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1250"])
def test_encodings(read, encoding):
    cases = read(CZECH.encode(encoding), count="případy", where={"kraj": "Třebíč"})
    assert (cases.to_dict(), cases.name) == ({1: 6, 2: 8}, "případy")


@pytest.mark.parametrize(("encoding", "name"), [("cp1252", "Fälle"), ("cp1251", "случаи"), ("gbk", "病例")])
def test_code_page_is_found_from_the_names_given(read, encoding, name):
    assert read(f"date,{name}\n{BODY}".encode(encoding), count=name).to_dict() == EXPECTED


def test_unknown_code_page_gives_the_numbers_and_no_garbled_name(read):
    content = f"date,případy\n{BODY}".encode("cp1250")
    assert (read(content).to_dict(), read(content).name) == (EXPECTED, None)
    assert read(content, encoding="cp1250").name == "případy"


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "no rows of data"),
        ("date,cases\n", {}, "no rows of data"),
        (b"\xd0\xcf\x11\xe0", {}, "Save it as CSV or xlsx"),
        (b"PK\x03\x04 cut short", {}, "not a readable xlsx"),
        (CZECH.encode("cp1250"), {}, "pass encoding"),
        (CZECH.encode("cp1250"), {"encoding": "utf-8"}, "Line 1.*encoding"),
        (CZECH.encode() + "3;Plzeň;1;1".encode("cp1250"), {"where": {"kraj": "Plzeň"}}, "Line 6.*encoding"),
        (CLEAN, {"encoding": "klingon"}, "encoding='klingon'"),
        (CLEAN, {"sheet": "a"}, "not an xlsx"),
        (CLEAN, {"decimal": ";"}, "decimal must be"),
        (CLEAN, {"date_format": "%d/%m"}, "date_format must"),
        (CLEAN, {"weeks": "cdc"}, "weeks must be"),
        (CLEAN, {"where": "total"}, "where must map"),
        (CLEAN, {"count": "case"}, "count: .*Did you mean 'cases'"),
        (CLEAN, {"count": "date", "time": "date"}, "different columns"),
        (CLEAN + "2024-01-15,1,234\n", {}, "Line 5 has more cells"),
        ("day,cases,note\n1,5,\n2,1,234,\n3,6,\n", {}, "Line 3 has more cells"),
        ("place,day,cases\nA,1,5\nA,2,5\nKorea, South,3,6\n", {}, "Line 4 has more cells"),
        ('day,cases,note\n1,5,\n2,6,"oops\n3,7,\n', {}, "Line 3: a quotation mark"),
        (CLEAN + "\ndate,deaths\n2024-01-15,1\n", {}, "Line 6 starts another table"),
        ("day,ill,dead\n1,5,0\n2,6,1\n", {}, "count= with one of 'ill', 'dead'"),
        ("day,cases,new cases\n1,5,5\n2,6,1\n", {}, "count= with one of 'cases', 'new cases'"),
        ("day,cases,cases\n1,5,0\n2,6,1\n", {"count": "cases"}, "'column 2', 'column 3'"),
        ("day,ill cases,population\n1,,900\n2,,900\n", {}, "count="),
        ("a,b\n1,5\n2,6\n", {}, "time= with one of 'a', 'b'"),
        ("onset,report,n\n2024-01-01,2024-01-03,1\n2024-01-02,2024-01-05,1\n", {}, "'onset', 'report'"),
    ],
)
def test_refusal_names_the_cause(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


def test_file_past_the_limit_is_refused(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(_files.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="the limit is 200,000,000"):
        read_cases(tmp_path / "huge.csv")


def test_workbook_is_measured_unpacked(workbook, monkeypatch):
    path = workbook(data=[["day", "cases"], *([day, 1] for day in range(500))])
    monkeypatch.setattr(_files, "MAX_BYTES", path.stat().st_size + 1)
    with pytest.raises(ValueError, match="the limit"):
        read_cases(path)


def test_workbook_with_title_notes_and_total(workbook):
    rows = [[date(2024, 1, 12), 3], [datetime(2024, 1, 13, 9), "0", "revised"], ["2024-01-14", 1200.0]]
    path = workbook(about=[["Issued", 2024]], data=[["Flu"], [], ["Date", "Cases"], *rows, ["Total", 1203]])
    assert read_cases(path).to_dict() == EXPECTED


def test_numbers_in_a_workbook_are_never_in_doubt(workbook):
    path = workbook(data=[["day", "cases"], [0.125, 1.336], [0.25, 2.125]])
    assert (
        read_cases(path).to_dict() == read_cases(path, decimal=",").to_dict() == {0.125: 1.336, 0.25: 2.125}
    )


def test_two_sheets_of_data_need_sheet(workbook):
    path = workbook(North=[["day", "cases"], [1, 2]], South=[["day", "cases"], [1, 3]])
    assert read_cases(path, sheet="south").to_dict() == {1: 3}
    for sheet in None, "West":
        with pytest.raises(ValueError, match="sheet= with one of 'North', 'South'"):
            read_cases(path, sheet=sheet)


def test_dates_half_converted_by_a_spreadsheet_are_refused(workbook):
    path = workbook(
        data=[["date", "cases"], [date(2024, 11, 1), 1], [date(2024, 12, 1), 2], ["13/01/2024", 3]]
    )
    with pytest.raises(ValueError, match=r"Line 4.*swapped day and month"):
        read_cases(path)


def test_a_file_whose_name_starts_with_a_tilde(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "~cases.csv").write_text("day,cases\n1,4\n2,5\n")
    assert read_cases("~cases.csv").tolist() == [4, 5]
