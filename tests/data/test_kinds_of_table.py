"""Line lists and wide tables; and a refusal gives a call that reads the file."""

import re
import warnings

import pandas as pd
import pytest

import epicourse as ec

LIST = "id,age,onset\n1,34,03-Feb-21\n2,8,03-Feb-21\n3,51,06-Feb-21\n"
WIDE = """Province,Country,Lat,1/30/21,1/31/21,2/1/21
North,Utopia,1.5,4,6,11
South,Utopia,2.5,1,1,3
,Erewhon,9,0,2,2
"""


def dated(cases):
    return dict(zip(cases.index.strftime("%Y-%m-%d"), cases.fillna(-1), strict=True))


@pytest.mark.parametrize(
    "content",
    [
        LIST,
        "onset\n2021-02-03\n2021-02-06\n2021-02-03\n",
        "2021-02-03\n2021-02-06\n2021-02-03\n",
        "name,onset\nAl,2021-02-03 09:00\nBo,2021-02-06 23:59\nCy,2021-02-03 10:00\n",
        "Example outbreak\n\n" + LIST + "Total,3,\n\nSource: made up in 2021\n",
        LIST.replace("3,51", "id,age,onset\n3,51"),
        "id,onset\n1,44230\n2,44230\n3,44233\n",
        "case,day,month,year\nA,3,2,2021\nB,3,2,2021\nC,6,2,2021\n",
    ],
)
def test_line_list_is_tallied(read, content):
    cases = read(content, tally=True)
    assert (cases.tolist(), cases.index[0]) == ([2, 0, 0, 1], pd.Timestamp(2021, 2, 3))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LIST + "4,20,\n", "1 row has no date.*line 5"),
        (LIST + "4,20\n5,,unknown\n", "2 rows have no date.*lines 5, 6"),
        ("sex,onset\nm,unknown\nm,2021-02-03\nf,2021-02-03\nf,2021-02-06\n", "1 row .*line 2"),
        ("name,onset\nAl,NA\nBo,2021-02-03\nCy,2021-02-03\nDi,2021-02-06\n", "1 row .*line 2"),
    ],
)
def test_undated_cases_are_counted(read, content, message):
    with pytest.warns(UserWarning, match=message):
        assert read(content, tally=True).tolist() == [2, 0, 0, 1]


def test_mistyped_date_in_a_line_list_is_refused_until_it_is_named(read):
    with pytest.raises(ValueError, match=r"Line 5.*missing=\['Feb\? 21'\]"):
        read(LIST + "4,20,Feb? 21\n", tally=True)
    with pytest.warns(UserWarning, match="1 row"):
        assert read(LIST + "4,20,Feb? 21\n", tally=True, missing=["Feb? 21"]).sum() == 3


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (["2021-W01", "2021-W03", "2021-W03"], [1, 0, 2]),
        (["Jan 2021", "Mar 2021", "Mar 2021"], [1, 0, 2]),
        (["2021-02-01", "2021-02-08", "2021-02-08"], [1, 0, 0, 0, 0, 0, 0, 2]),
        ([2, 4, 4], [1, 0, 2]),
    ],
)
def test_tally_is_by_the_unit_that_the_times_name(read, times, expected):
    assert read("time,sex\n" + "".join(f"{time},f\n" for time in times), tally=True).tolist() == expected


def test_only_the_chosen_cases_are_tallied_or_missed(read):
    assert read("sex,onset\nf,2021-02-03\nm,2021-02-03\nm,\n", tally=True, where={"sex": "f"}).tolist() == [1]


@pytest.mark.parametrize(
    "content",
    [
        LIST,
        "id,onset\n7,2021-02-03\n19,2021-02-04\n",
        "onset,Age (years)\n2021-02-03,34\n2021-02-04,8\n",
        "No.,onset\n1,2021-02-03\n2,2021-02-04\n3,2021-02-05\n",
        "CaseID,edad,weight,onset\n1,34,70,2021-02-03\n2,8,25,2021-02-04\n",
    ],
)
def test_ids_and_ages_are_never_the_counts(read, content):
    with pytest.raises(ValueError, match=r"line list.*tally=True") as caught:
        read(content)
    assert not re.search(r"'(id|age.*|no\.|caseid|edad)'", str(caught.value), re.IGNORECASE)


def test_counts_by_age_are_no_line_list(read):
    assert read("date,age,n\n2021-02-03,5,9\n2021-02-03,6,1\n", total=True).tolist() == [10]
    with pytest.raises(ValueError, match="one of 'age 0-4', 'age 65'"):
        read("date,age 0-4,age 65\n2021-02-03,5,9\n")


def test_wide_table(read):
    assert dated(read(WIDE, where={"Country": "Erewhon"})) == {
        "2021-01-30": 0,
        "2021-01-31": 2,
        "2021-02-01": 2,
    }
    assert read(WIDE, where={"Province": None}).tolist() == [0, 2, 2]
    with pytest.raises(ValueError, match=r"wide table.*total=True"):
        read(WIDE, where={"Country": "Utopia"})
    cases = read(WIDE, where={"Country": "Utopia"}, total=True, cumulative=True)
    assert cases.fillna(-1).tolist() == [-1, 2, 7]


@pytest.mark.parametrize(
    ("header", "first"),
    [
        ("area,2021-01-30,2021-01-31,2021-02-01", "2021-01-30"),
        ("Influenza\nExported,2021-03-01\narea,20210130,20210131,20210201", "2021-01-30"),
        ("area,X1.30.21,X1.31.21,X2.1.21", "2021-01-30"),
        ("area,cases_2021_01_30,cases_2021_01_31,cases_2021_02_01", "2021-01-30"),
        ("area,44226,44227,44228", "2021-01-30"),
        ("area,30 janv. 2021,31 janv. 2021,1 févr. 2021", "2021-01-30"),
        ("area,2020-W52,2020-W53,2021-W01", "2020-12-21"),
        ("area,Nov-20,Dec-20,Jan-21", "2020-11-01"),
        (",2020,,2021\narea,Nov,Dec,Jan", "2020-11-01"),
        ("area,Week 1,Week 2,Week 3", "1"),
        ("area,2018,2019,2020", "2018"),
    ],
)
def test_headers_of_wide_tables(read, header, first):
    content = f"{header}\nA,1,,3\nB,4,5,6\n\nSource: made up\n"
    cases = read(content, where={"area": "A"})
    assert (cases.fillna(-1).tolist(), str(cases.index[0])[:10]) == ([1, -1, 3], first)


def test_wide_table_with_several_columns_for_each_date(read):
    content = ",2021-03-01,,2021-03-02,\narea,cases,deaths,cases,deaths\nA,5,1,6,2\n"
    assert read(content, count="deaths").tolist() == [1, 2]
    with pytest.raises(ValueError, match=r"wide table.*count= with one of 'cases', 'deaths'"):
        read(content)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("From,2024-01-01,2024-02-01\nday,cases,deaths\n1,5,0\n2,6,0\n", {}),
        ("day,2024-01,2024-02\n1,4,5\n2,4,6\n", {"count": "2024-02"}),
        ("day,a,b,c,cases\n1,2019,2020,2021,5\n2,7,8,9,6\n", {}),
    ],
)
def test_long_tables_that_resemble_wide_ones(read, content, options):
    assert read(content, **options).to_dict() == {1: 5, 2: 6}


@pytest.mark.parametrize(
    ("content", "total"),
    [
        (LIST, 3),
        ("id,reported,onset\n1,2021-02-05,2021-02-03\n2,2021-02-06,2021-02-04\n", 2),
        (WIDE, 30),
        ("date,deaths,total_cases,new_cases\n2021-02-03,0,5,5\n2021-02-04,1,7,2\n", 7),
        ("day,area,cases\n1,A,1\n1,B,2\n2,A,3\n2,B,4\n", 10),
    ],
)
def test_every_call_in_a_refusal_runs(tmp_path, content, total):
    path = tmp_path / "cases.csv"
    path.write_text(content, encoding="utf-8")
    with pytest.raises(ValueError) as caught:
        ec.read_cases(path)
    with warnings.catch_warnings(action="ignore"):
        calls = re.findall(r"ec\.read_cases\(.*?\)", str(caught.value))
        sums = [eval(call, {"ec": ec, "path": path}).sum() for call in calls]
    assert sums[0] == total


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tally": True, "count": "age"}, "total=True instead"),
        ({"tally": True, "cumulative": True}, "neither count nor cumulative"),
        ({"tally": True, "per": "year"}, "per must be"),
        ({"gaps": "spread"}, "needs cumulative=True"),
        ({"gaps": "zero", "cumulative": True}, "gaps must be"),
        ({"gaps": "intervals", "cumulative": True, "per": "week"}, "Leave out per"),
        ({"tally": True, "time": "id", "per": "week"}, "needs dates"),
    ],
)
def test_arguments_that_do_not_go_together(read, options, message):
    with pytest.raises(ValueError, match=message):
        read(LIST, **options)
