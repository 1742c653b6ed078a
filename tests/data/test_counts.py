"""Numbers, missing values, several series in one file, and the warnings."""

import math

import pytest

AGES = """week,place,age,cases,rate
1,North,0-14,1,0.1
1,North,Total,3,0.2
1,South,Total,4,0.3
2,North,0-14,5,0.4
2,North,Total,7,0.5
2,South,Total,8,0.6
"""


def table(counts):
    return "day;cases\n" + "".join(f"{day};{count}\n" for day, count in enumerate(counts))


def values(cases):
    return [None if math.isnan(value) else value for value in cases]


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        (["1,5", "2,25"], [1.5, 2.25]),
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1.234.567", "1.234"], [1234567, 1234]),
        (["1,23,456", "1,234"], [123456, 1234]),
        (
            ["1 234", "1\N{NO-BREAK SPACE}234,5", "1\N{NARROW NO-BREAK SPACE}234", "1'234"],
            [1234, 1234.5, 1234, 1234],
        ),
        (["0.125", "1.234"], [0.125, 1.234]),
        (["950", "1.200", "1.336"], [950, 1200, 1336]),
        (["1.2E+03", "+5", ".5", "\N{FULLWIDTH DIGIT SEVEN}"], [1200, 5, 0.5, 7]),
        (["0", "", "NA", "X", "-", ".", "#N/A"], [0, None, None, None, None, None, None]),
    ],
)
def test_spellings_of_counts(read, counts, expected):
    assert values(read(table(counts))) == expected


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        (["304", "1.336"], "Line 3: '1.336' is 1.336 with decimal='.' and 1336 with decimal=','"),
        (["0", "1,200"], "Line 3: '1,200'.*decimal"),
        (["1.5", "2,5", "1,234"], "Line 4: '1,234'.*decimal"),
        (["1", "<5"], r"Line 3: '<5'.*missing=\['<5'\]"),
        *(
            (["1", text], "Line 3.*not a number")
            for text in ("inf", "1e999", "12%", "about 3", "1 2", "#REF!")
        ),
        (["", "NA"], "holds no numbers"),
    ],
)
def test_counts_in_doubt_are_refused(read, counts, message):
    with pytest.raises(ValueError, match=message):
        read(table(counts))


def test_decimal_settles_and_is_enforced(read):
    assert values(read(table(["1.336"]), decimal=",")) == [1336]
    assert values(read(table(["1.336"]), decimal=".")) == [1.336]
    with pytest.raises(ValueError, match=r"Line 2: '1\.5' is not a number with decimal=','"):
        read(table(["1.5"]), decimal=",")


def test_another_column_shows_the_decimal_mark(read):
    assert values(read("day;cases;R\n1;304;.\n2;1.336;2,25\n")) == [304, 1336]


def test_further_marks_for_missing(read):
    assert values(read(table([1, "<5", -99]), missing=["<5", -99])) == [1, None, None]
    assert values(read(table([1, "<5"]), missing="<5")) == [1, None]


def test_where_picks_one_series(read):
    assert read(AGES, where={"Place": "north", "age": "total"}).to_dict() == {1: 3, 2: 7}


def test_label_with_a_stray_full_stop_keeps_its_row(read):
    assert read("day,age,cases\n1,total.,3\n2,total,7\n", where={"age": "total"}).to_dict() == {1: 3, 2: 7}


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (["2024-W01", "2024-W03"], [1, None, 1]),
        (["2024-01", "2024-03"], [1, None, 1]),
        (["2024-01-01", "2024-01-15", "2024-02-05"], [1, None, 1, None, None, 1]),
    ],
)
def test_sparse_weeks_and_months_have_gaps(read, times, expected):
    with pytest.warns(UserWarning, match="Gaps"):
        assert values(read("month,cases\n" + "".join(f"{time},1\n" for time in times))) == expected


def test_several_series_are_listed(read):
    with pytest.raises(ValueError, match="Lines 2 and 3") as caught:
        read(AGES)
    assert str(caught.value).endswith("from\n  'place': 'North', 'South'\n  'age': '0-14', 'Total'")


def test_unknown_value_lists_the_choices(read):
    with pytest.raises(ValueError, match=r"no row has 'West' in 'place'\. The choices are 'North', 'South'"):
        read(AGES, where={"place": "West"})


def test_repeated_time_is_never_summed_or_dropped(read):
    with pytest.raises(ValueError, match=r"Lines 2 and 4.*add them up or remove one"):
        read("day,cases\n1,5\n2,6\n1,5\n")


def test_cumulative_counts_are_differenced_in_time_order(read):
    assert values(read("day,cases\n3,15\n1,10\n2,12\n", cumulative=True)) == [None, 2, 3]


@pytest.mark.parametrize(
    ("times", "gap"),
    [
        ([1, 2, 4], "3"),
        ([0, 7, 21], "14"),
        ([0.5, 1, 2], "1.5"),
        (["2024-02-27", "2024-02-28", "2024-03-01"], "2024-02-29"),
        (["2024-W01", "2024-W02", "2024-W04"], "2024-01-15"),
        (["2024-01-15", "2024-02-15", "2024-04-15"], "2024-03-15"),
        (["2023-12-31", "2024-01-31", "2024-03-31"], "2024-02-29"),
    ],
)
def test_gap_is_filled_and_reported(read, times, gap):
    with pytest.warns(UserWarning, match=f"NaN: '{gap}'") as caught:
        cases = read("time,cases\n" + "".join(f"{time},1\n" for time in times))
    assert (values(cases), len(caught), caught[0].filename.endswith("conftest.py")) == (
        [1, 1, None, 1],
        1,
        True,
    )


def test_one_warning_for_all_gaps_and_one_for_all_negatives(read):
    with pytest.warns(UserWarning) as caught:
        cases = read("day,cases\n1,10\n2,9\n4,20\n5,18\n7,30\n8,31\n", cumulative=True)
    assert values(cases) == [None, -1, None, None, -2, None, None, 1]
    gaps, negatives = (str(warning.message) for warning in caught)
    assert gaps.startswith("Gaps in the series were filled with NaN: '3', '6'. 23 cases fall in gaps")
    assert negatives == "Negative counts, often corrections, were kept at '2', '5'."


def test_uneven_times_are_kept_and_reported(read):
    with pytest.warns(UserWarning, match="unevenly spaced"):
        assert read("day,cases\n0,1\n7,2\n15,3\n").to_dict() == {0: 1, 7: 2, 15: 3}


def test_count_without_a_time_is_reported(read):
    with pytest.warns(UserWarning, match="left out: '4 on line 4'"):
        assert read("day,cases\n1,5\n2,6\nunknown,4\n").to_dict() == {1: 5, 2: 6}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ('day,ill\n1,2\n2,"1,013"\n3,"1,250"\n', [2, 1013, 1250]),
        ("day;ill\n1;87\n2;1.013\n3;1.251\n", [87, 1013, 1251]),
        ('day,cases\n1,"1,013"\n2,"1,251"\n', [1013, 1251]),
    ],
)
def test_thousands_among_whole_counts(read, content, expected):
    assert values(read(content)) == expected


@pytest.mark.parametrize(
    "content", ["day;ill\n1;2\n2;1.125\n3;2.375\n", "day;rate\n1;87\n2;1.013\n3;1.251\n"]
)
def test_what_may_be_rates_stays_in_doubt(read, content):
    with pytest.raises(ValueError, match="decimal="):
        read(content)
