"""Made-up counts in the layouts of public files: nothing is added twice or misread in silence."""

import math
import warnings

import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.filterwarnings("error")


def by_place(column, counts):
    rows = (f"2021-03-0{day},{place},{n * day}\n" for day in (1, 2, 3) for place, n in counts.items())
    return f"date,{column},cases\n" + "".join(rows)


def test_world_is_not_added_to_its_continents_and_countries(read):
    text = by_place("location", {"Utopia": 2, "Erewhon": 5, "Atlantis": 7, "World": 7})
    with pytest.raises(ValueError, match=r"where=\{'location': 'World'\}"):
        read(text, total=True)
    assert read(by_place("location", {"Utopia": 2, "Erewhon": 5, "World": 7}), total=True).sum() == 42


@pytest.mark.parametrize("whole", ["Union (total)", "National"])
def test_likely_total_over_several_levels_is_named_once(read, whole):
    counts = {"Utopia,U": 2, "Erewhon,E": 5, "North,N": 6, f"{whole},W": 7}
    with pytest.warns(UserWarning, match="counted twice") as caught:
        read(by_place("country,code", counts), total=True)
    assert len(caught) == 1
    assert whole in str(caught[0].message)
    assert read(by_place("origin", {"National": 2, "Imported": 5, "Unknown": 1}), total=True).sum() == 48


def test_deaths_are_not_added_to_cases_in_silence(read):
    text = by_place("indicator", {"cases": 20, "deaths": 1})
    with pytest.warns(UserWarning, match=r"where=\{'indicator': 'cases'\}"):
        read(text, total=True)
    assert read(text, total=True, where={"indicator": "cases"}).tolist() == [20, 40, 60]


@pytest.mark.parametrize("heading", ["AnzahlFall", "New_cases", "nuovi_positivi", "newCasesBySpecimenDate"])
def test_rows_that_hold_counts_are_not_tallied_in_silence(read, heading):
    text = f"date,code,sex,{heading},Todesfall\n2021-03-01,A,f,4,0\n2021-03-01,B,m,1,0\n2021-03-02,A,f,9,1\n"
    with pytest.raises(ValueError, match=r"count=|total=") as error:
        read(text)
    assert "tally" not in str(error.value)
    with pytest.warns(UserWarning, match=f"count='{heading}', total=True"):
        assert read(text, tally=True).tolist() == [2, 1]


def test_numbers_about_a_person_are_no_counts(read):
    text = "id,onset,age,infector,platelet_count\n1,2021-03-01,4,7,150\n2,2021-03-01,9,1,90\n"
    assert read(text, tally=True).tolist() == [2]
    with pytest.raises(ValueError, match="tally=True") as error:
        read(text.replace("platelet_count", "ward"))
    assert "infector" not in str(error.value)


@pytest.mark.parametrize(
    "heading", ["patient_number", "Case No.", "case #", "MRN", "Fallnummer", "ID casos", "years old"]
)
def test_serial_numbers_in_any_column_are_no_counts(read, heading):
    with pytest.raises(ValueError, match="tally=True"):
        read(f"onset,{heading}\n2021-03-01,1035\n2021-03-02,1034\n2021-03-03,1036\n")


def test_case_number_may_be_a_count(read):
    assert read("date,case number\n2021-03-01,1\n2021-03-02,2\n2021-03-03,4\n").tolist() == [1, 2, 4]


@pytest.mark.parametrize(("written", "sought"), [("1001.0", 1001), ("1001.0", "01001"), ("01001", 1001)])
def test_code_is_found_however_it_was_stored(read, written, sought):
    assert read(by_place("fips", {written: 2, "10010": 5}), where={"fips": sought}).tolist() == [2, 4, 6]


def test_codes_that_differ_in_their_zeros_stay_apart(read):
    text = by_place("code", {"01": 2, "001": 5})
    assert read(text, where={"code": "01"}).tolist() == [2, 4, 6]
    with pytest.raises(ValueError, match="no row has '1'"):
        read(text, where={"code": 1})


def test_running_total_with_many_small_corrections_is_noticed(read):
    steps = [-2 if day % 9 == 8 else 5 + day * 7 % 23 for day in range(60)]
    with pytest.warns(UserWarning, match="cumulative=True"):
        read(pd.DataFrame({"day": range(60), "cases": 100 + np.cumsum(steps)}).to_csv(index=False))


def test_growing_new_cases_are_seldom_taken_for_a_running_total(read):
    rng = np.random.default_rng(0)
    with warnings.catch_warnings(record=True, action="always") as caught:
        for rate in np.linspace(0.05, 0.15, 20):
            cases = rng.poisson(5 * np.exp(rate * np.arange(35)))
            read(pd.DataFrame({"day": range(35), "cases": cases}).to_csv(index=False))
    assert len(caught) <= 1


@pytest.mark.parametrize("time", ["2024-01-01", "Jan 2024", "2024-W01", "3"])
@pytest.mark.parametrize("footer", ["März 2021", "March 2021,", "Sep-21,v2", "mars 2021,note"])
def test_dated_footer_is_no_row(read, time, footer):
    table = f"time,cases\n{time},5\n"
    pd.testing.assert_series_equal(read(f"{table}{footer}\n"), read(table))


def test_months_yet_to_be_reported_are_kept(read):
    cases = read("month,cases\nDez 2023,\nJan 2024,5\nFeb 2024,\nMärz 2024,\nApr 2024,\nMai 2024,\n")
    assert [math.isnan(n) for n in cases] == [True, False, True, True, True, True]


def test_one_row_above_its_total_is_no_wide_table(read):
    assert read("count,age,when\n5,May-14,1/31/24\nTotal,5\n", count="count").tolist() == [5]
    assert read("region,1/30/24,1/31/24\nTotal,5,6\n").tolist() == [5, 6]


@pytest.mark.parametrize("rows", ["Jan 2021,5\nFeb 2021,7\nDec 2025,12*", "Jan 2022,7\nJan 2025,<5"])
def test_last_month_with_an_odd_count_is_no_footer(read, rows):
    with pytest.raises(ValueError, match="is not a number"):
        read(f"month,cases\n{rows}\n")


@pytest.mark.parametrize(
    "rows",
    [
        "3 March 2021,\n2021-03-04,4\n2021-03-04,5\n5 March 2021,",
        "March 2021,\nJan 2024,4\nFeb 2024,5\nMay 2022,",
    ],
)
def test_case_with_only_a_date_is_counted(read, rows):
    assert read(f"onset,age\n{rows}\n", tally=True).sum() == 4


@pytest.mark.parametrize(
    "text",
    [
        "day,cases\nDay 3,5\nMar 21\n",
        "month,cases\nJan 2024,5\nMay-24,\n",
        "note,day,cases\nMar 21,3,5\nMärz 2021\n",
        "Period,2024-W01,2024-W05\ncases,age,time\n5,5-14,20240131\n",
    ],
)
def test_one_row_among_dated_notes(read, text):
    assert read(text, count="cases").tolist() == [5]
