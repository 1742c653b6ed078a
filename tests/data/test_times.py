"""Dates, weeks, months and plain numbers."""

from datetime import date

import pandas as pd
import pytest
from babel.dates import format_date


def table(name, times):
    return f"{name};cases\n" + "".join(f"{time};{n}\n" for n, time in enumerate(times))


def days(cases):
    return cases.index.strftime("%Y-%m-%d").tolist()


@pytest.mark.parametrize(
    "spelling",
    [
        *("2024-01-31", "2024/1/31", "2024.01.31.", "20240131", "31/01/2024", "1/31/2024", "31.01.2024"),
        *("31. 1. 2024", "31-01-2024", "31 Jan 2024", "31-Jan-24", "31JAN2024", "January 31, 2024"),
        *("Wednesday, 31st January 2024", "2024-01-31T23:00:00Z", "2024-01-31 00:00:00.000+01:00"),
        *("1/31/2024 12:00 AM", "1/31/24", "45322", "45322.0", "45322,75"),
    ],
)
def test_spellings_of_a_date(read, spelling):
    assert days(read(table("date", [spelling]))) == ["2024-01-31"]


@pytest.mark.parametrize(
    ("name", "times", "options", "expected"),
    [
        ("date", ["12/01/2024", "13/01/2024"], {}, "2024-01-12 2024-01-13"),
        ("date", ["01/12/2024", "01/13/2024"], {}, "2024-01-12 2024-01-13"),
        ("date", ["12/01/24", "13/01/24"], {}, "2024-01-12 2024-01-13"),
        ("date", ["01/01/2024", "02/02/2024"], {}, "2024-01-01 2024-02-02"),
        ("date", ["01/02/2024", "02/02/2024"], {"date_format": "%d/%m/%Y"}, "2024-02-01 2024-02-02"),
        ("date", ["01/02/2024", "02/02/2024"], {"date_format": "%m/%d/%Y"}, "2024-01-02 2024-02-02"),
        ("date", ["24/01/05", "24/01/06"], {"date_format": "%y/%m/%d"}, "2024-01-05 2024-01-06"),
        ("onset", ["Jan-24", "Feb-24"], {"date_format": "%b-%y"}, "2024-01-01 2024-02-01"),
        ("date", ["6850", "6851"], {"date_format": "excel"}, "1918-10-02 1918-10-03"),
        ("date", ["1665-06-19", "1665-06-26"], {}, "1665-06-19 1665-06-26"),
        ("when", ["2020-W53", "2021-W01"], {}, "2020-12-28 2021-01-04"),
        ("when", ["2024W52", "2025w1"], {}, "2024-12-23 2024-12-30"),
        ("when", ["KW 52/2024", "KW 1/2025"], {}, "2024-12-23 2024-12-30"),
        ("when", ["2024-W01", "2024-W02"], {"weeks": "mmwr"}, "2023-12-31 2024-01-07"),
        ("iso_week", ["202401", "202402"], {}, "2024-01-01 2024-01-08"),
        ("year_week", ["2024-01", "2024-02"], {"weeks": "iso"}, "2024-01-01 2024-01-08"),
        ("month", ["2024-01", "2024-02"], {}, "2024-01-01 2024-02-01"),
        ("when", ["12/2023", "01/2024"], {}, "2023-12-01 2024-01-01"),
        ("when", ["2024-01", "2024-02"], {"date_format": "%Y-%m"}, "2024-01-01 2024-02-01"),
        ("when", ["Jan 2024", "February 2024"], {}, "2024-01-01 2024-02-01"),
        ("YEAR;WEEK", ["2014;53", "2015;1"], {}, "2014-12-28 2015-01-04"),
        ("YEAR;WEEK", ["2015;53", "2016;1"], {}, "2015-12-28 2016-01-04"),
        ("YEAR;WEEK", ["2024.0;1.0", "2024.0;2.0"], {"weeks": "iso"}, "2024-01-01 2024-01-08"),
        ("YEAR;WEEK", ["2.024E+03;1E+00", "2024;2"], {"weeks": "iso"}, "2024-01-01 2024-01-08"),
        ("MMWR Year;MMWR Week", ["2024;1", "2024;2"], {}, "2023-12-31 2024-01-07"),
        ("týden;rok", ["1;2024", "2;2024"], {}, "2024-01-01 2024-01-08"),
        ("a;b", ["2024;1", "2024;2"], {"time": ("a", "b"), "weeks": "mmwr"}, "2023-12-31 2024-01-07"),
        ("year;month", ["2024;1", "2024;2"], {}, "2024-01-01 2024-02-01"),
        ("year;month", ["2024;Jan", "2024;Feb"], {}, "2024-01-01 2024-02-01"),
        ("day;month;year", ["1;2;2024", "2;2;2024"], {}, "2024-02-01 2024-02-02"),
        (
            "day;month;year",
            ["1;2;2024", "2;2;2024"],
            {"time": ("day", "month", "year")},
            "2024-02-01 2024-02-02",
        ),
    ],
)
def test_times_that_are_settled(read, name, times, options, expected):
    cases = read(table(name, times), **options)
    assert (days(cases), cases.tolist()) == (expected.split(), [0, 1])


@pytest.mark.parametrize(
    ("name", "times", "message"),
    [
        ("date", ["01/02/2024", "02/02/2024"], "Line 2: '01/02/2024'.*date_format='%d/%m/%Y'.*'%m/%d/%Y'"),
        ("date", ["1.2.24", "2.2.24"], "date_format='%d.%m.%y'"),
        ("date", ["24/01/05", "24/01/06"], "date_format='%y/%m/%d'"),
        ("date", ["13/01/2024", "01/14/2024"], "line 3: '01/14/2024'.*line 2: '13/01/2024'"),
        ("date", ["2024-02-28", "2024-02-30"], "line 3: '2024-02-30'"),
        ("date", ["2024-02-27", "2024-02-2x"], "Line 3: '2024-02-2x'.*date_format"),
        ("date", ["2024-02-2x", "2024-02-27", "2024-02-28"], "Line 2: '2024-02-2x'"),
        ("date", ["2024-02-27", "28"], "line 3: '28'"),
        ("date", ["5.1", "6.1"], "line 2: '5.1'.*date_format"),
        ("date", ["Jan-24", "Feb-24"], "Line 2: 'Jan-24'.*date_format"),
        ("when", ["2024-01", "2024-02"], "weeks='iso'.*weeks='mmwr'.*date_format='%Y-%m'"),
        (
            "year;week",
            ["2024;1", "2024;2"],
            "Line 2.*2024-01-01 with weeks='iso' or 2023-12-31 with weeks='mmwr'",
        ),
        ("year;iso week", ["2024;1", ";2"], "Line 3"),
        ("week", ["2024-W52", "2024-W53"], "line 3: '2024-W53'.*weeks='iso'"),
        ("week", [51, 52, 1, 2], "Line 4.*new year"),
        ("week", [2, 1, 52, 51], "Line 4.*new year"),
        ("day", [1, 2, 10**12], "limit of 1,000,000"),
    ],
)
def test_times_in_doubt_are_refused(read, name, times, message):
    with pytest.raises(ValueError, match=message):
        read(table(name, times))


@pytest.mark.parametrize(
    ("times", "index"),
    [
        ([0, 1, 2], [0, 1, 2]),
        (["-1.0", "0.0", "1.0"], [-1, 0, 1]),
        (["Day 1", "Day 2", "Day 3"], [1, 2, 3]),
        ([2019, 2020, 2021], [2019, 2020, 2021]),
        (["0,1", "0,2", "0,3"], [0.1, 0.2, 0.3]),
        ([2020.25, 2020.5, 2020.75], [2020.25, 2020.5, 2020.75]),
    ],
)
def test_plain_numbers_stay_numbers(read, times, index):
    pd.testing.assert_index_equal(read(table("time", times)).index, pd.Index(index, name="time"))


def test_rows_of_other_series_settle_the_order(read):
    text = "date,age,cases\n01/02/2024,young,1\n13/02/2024,old,2\n"
    assert days(read(text, where={"age": "young"})) == ["2024-02-01"]


@pytest.mark.parametrize(
    "language",
    [
        "de",
        "de_AT",
        "fr",
        "es",
        "ca",
        "pt",
        "it",
        "ro",
        "nl",
        "da",
        "sv",
        "fi",
        "lt",
        "pl",
        "cs",
        "sk",
        "hr",
        "hu",
        "ru",
        "uk",
        "el",
        "tr",
    ],
)
def test_month_names(read, language):
    dates = [date(2021, month, 1) for month in range(1, 13)]
    for layout in "full", "long", "d MMM y", "dd-MMM-yy", "LLLL y":
        texts = [format_date(day, layout, language) for day in dates]
        assert list(read(table("date", texts)).index.date) == dates, texts


@pytest.mark.parametrize(
    ("times", "options", "expected"),
    [
        (["28 fevrier 2021", "1er MARS 2021"], {}, "2021-02-28 2021-03-01"),
        (["lun. 1 mars 2021", "mar. 2 mars 2021"], {}, "2021-03-01 2021-03-02"),
        (["28. Feb 21", "01. Mrz 21"], {}, "2021-02-28 2021-03-01"),
        (["1 listopada 2021", "2 listopada 2021"], {}, "2021-11-01 2021-11-02"),
        (["1 März 2021", "2 März 2021"], {"date_format": "%d %B %Y"}, "2021-03-01 2021-03-02"),
        (["Nov-23", "Dec-23", "Jan-24"], {}, "2023-11-01 2023-12-01 2024-01-01"),
        (["31.12.99", "01.01.00"], {}, "1999-12-31 2000-01-01"),
        (["31/12/49", "01/01/50"], {}, "1949-12-31 1950-01-01"),
        (["20-W53", "21-W01"], {}, "2020-12-28 2021-01-04"),
        (["2021-03-04", "05.03.2021", "2021-03-06"], {}, "2021-03-04 2021-03-05 2021-03-06"),
        (["44267", "13.03.2021"], {}, "2021-03-12 2021-03-13"),
    ],
)
def test_more_spellings(read, times, options, expected):
    assert days(read(table("date", times), **options)) == expected.split()


def test_month_that_depends_on_the_language_is_refused(read):
    with pytest.raises(ValueError, match="depends on the language"):
        read(table("date", ["1. lis 2021", "2. lis 2021"]))


def test_another_column_settles_the_order(read):
    text = "onset,report,cases\n01/02/2024,13/02/2024,1\n02/02/2024,14/02/2024,2\n"
    assert days(read(text, time="onset")) == ["2024-02-01", "2024-02-02"]


def test_dates_are_preferred_to_the_names_of_their_months(read):
    text = "onset,period,cases\n2024-01-31,Jan-24,1\n2024-02-01,Feb-24,2\n"
    assert days(read(text)) == ["2024-01-31", "2024-02-01"]
