"""Running totals, sums over rows, and sums to weeks and months."""

import math
import re
import warnings
from datetime import date, timedelta
from itertools import accumulate

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

TOTALS = "date,total\n2021-03-01,10\n2021-03-02,12\n2021-03-05,30\n2021-03-06,31\n2021-03-10,71\n"


def values(cases):
    return [None if math.isnan(value) else value for value in cases]


def dated(cases):
    return dict(zip(cases.index.strftime("%m-%d"), values(cases), strict=True))


def daily(counts, name="cases", start=date(2021, 3, 1), step=1):
    """A file with a row for each count but None. The first of March 2021 is a Monday."""
    rows = (f"{start + timedelta(n * step)},{count}\n" for n, count in enumerate(counts) if count is not None)
    return f"date,{name}\n" + "".join(rows)


def test_cases_lost_in_gaps_are_counted(read):
    with pytest.warns(UserWarning, match=r"58 cases fall in gaps.*gaps='spread'.*gaps='intervals'") as caught:
        assert read(TOTALS, cumulative=True).sum() == 3
    assert len(caught) == 1


def test_cases_lost_at_a_blank_total_are_counted(read):
    with pytest.warns(UserWarning, match="7 cases fall in gaps.*gaps="):
        assert values(read(daily([1, 2, "", 9]), cumulative=True)) == [None, 1, None, None]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (TOTALS, [None, 2, 6, 6, 6, 1, 10, 10, 10, 10]),
        (daily([0, None, 4, None, None, 13]), [None, 2, 2, 3, 3, 3]),
        (daily(["", 1, "", 5, ""]), [None, None, 2, 2, None]),
        (daily([0, 7, None, 27], step=7), [None, 7, 10, 10]),
        ("month,cases\n2021-01,0\n2021-03,10\n", [None, 5, 5]),
        ("day,cases\n0,0\n2,4\n5,13\n", [None, 2, 2, 3, 3, 3]),
    ],
)
def test_rises_are_spread(read, content, expected):
    assert values(read(content, cumulative=True, gaps="spread")) == expected


def test_rises_between_reports(read):
    cases = read(TOTALS, cumulative=True, gaps="intervals")
    assert cases.tolist() == [2, 18, 1, 40]
    assert cases.index[1] == pd.Interval(pd.Timestamp(2021, 3, 2), pd.Timestamp(2021, 3, 5), closed="right")


def test_weeks_start_on_monday_or_sunday(read):
    assert dated(read(daily([1] * 7 + [2] * 7), per="week")) == {"03-01": 7, "03-08": 14}
    with pytest.warns(UserWarning, match="only in part is NaN: '2021-02-28', '2021-03-14'. 8 cases"):
        cases = read(daily([1] * 7 + [2] * 7), per="week", weeks="mmwr")
    assert dated(cases) == {"02-28": None, "03-07": 13, "03-14": None}


@pytest.mark.parametrize("hole", [None, ""])
def test_month_with_a_day_missing_is_unknown(read, hole):
    with pytest.warns(UserWarning, match="only in part is NaN: '2021-04-01'") as caught:
        cases = read(daily([1] * 40 + [hole] + [1] * 20), per="month")
    assert (dated(cases), len(caught)) == ({"03-01": 31, "04-01": None}, 1)


def test_a_week_of_running_totals_needs_only_its_ends(read):
    with pytest.warns(UserWarning, match="only in part is NaN: '2021-02-22'.$"):
        cases = read(daily([5, 6, *[None] * 5, 40], start=date(2021, 2, 28)), cumulative=True, per="week")
    assert dated(cases) == {"02-22": None, "03-01": 35}


def test_weekly_reports_are_weeks_already(read):
    assert dated(read(daily([3, 4], step=7), per="week")) == {"03-01": 3, "03-08": 4}
    with pytest.raises(ValueError, match="per='month' cannot be made of reports that each cover a week"):
        read(daily([3, 4], step=7), per="month")


def test_line_list_by_day_and_by_week(read):
    content = "id,age,onset\n1,34,03-Feb-21\n2,8,03-Feb-21\n3,51,08-Feb-21\n"
    assert read(content, tally=True).tolist() == [2, 0, 0, 0, 0, 1]
    assert dated(read(content, tally=True, per="week")) == {"02-01": 2, "02-08": 1}


def regions(**counts):
    rows = (f"{day},{name},{n}\n" for name in counts for day, n in enumerate(counts[name]) if n is not None)
    return "day,region,cases\n" + "".join(rows)


def test_rows_are_added(read):
    content = regions(A=[1, 2], B=[10, 20], C=[100, 300])
    assert values(read(content, total=True)) == [111, 322]
    assert values(read(content, total=True, where={"region": ["A", "B"]})) == [11, 22]


def test_sum_with_a_blank_part_is_unknown(read):
    with pytest.warns(UserWarning, match="NaN where one of its parts has no count: '1'"):
        assert values(read(regions(A=[1, "", 3], B=[10, 20, 30]), total=True)) == [11, None, 33]


def test_absent_row_is_reported(read):
    with pytest.warns(UserWarning, match="absent row was taken as 0: '0'"):
        cases = read(regions(A=[None, 2, 3], B=[10, 20, 30]), total=True, cumulative=True)
    assert values(cases) == [None, 12, 11]


def test_running_total_that_lapses_makes_no_negative_cases(read):
    with pytest.warns(UserWarning, match="one of its parts"):
        cases = read(regions(A=[50, None, 54], B=[1, 2, 3]), total=True, cumulative=True, gaps="spread")
    assert values(cases) == [None, 3, 3]


def test_total_beside_its_parts_is_not_counted_twice(read):
    assert values(read(regions(A=[1, 2], B=[3, 4], Total=[4, 6]), total=True)) == [4, 6]
    with pytest.raises(ValueError, match=r"where={'region': 'Total'}"):
        read(regions(A=[1, 2], B=[3, 4], Total=[5, 6]), total=True)
    with pytest.warns(UserWarning, match=r"counted twice.*where={'region': 'Utopia'}"):
        read(regions(A=[1, 2, 7], B=[3, 4, 0], Utopia=[4, 6, 7]), total=True)


def test_hours_are_summed_to_days(read):
    content = "time,cases\n2021-03-01 08:00,1\n2021-03-01 20:00,2\n2021-03-02 08:00,4\n"
    assert values(read(content, per="day")) == [3, 4]
    assert values(read(content, per="day", cumulative=True)) == [None, 2]
    with pytest.raises(ValueError, match="total=True"):
        read(content.replace("20:00", "08:00"), per="day")


WAVE = [1, 1, 2, 3, 6, 9, 14, 17, 21, 18, 15, 11, 7, 4, 2, 1, 1, 0, 0, 0]


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("Cumulative_Confirmed", [1, 2]),
        ("casos acumulados", [1, 2]),
        ("cumCasesByPublishDate", [1, 2]),
        ("total_cases", [1, 2, 4, 9, 11]),
        ("cases", list(accumulate(WAVE))),
        ("cases", list(accumulate([*WAVE, 5, -1, *WAVE]))),
        ("cases", list(accumulate([9, 20, 12, 31, 15] * 8))),
    ],
)
def test_running_total_is_not_read_as_new_cases_in_silence(read, name, counts):
    with pytest.warns(UserWarning, match="running total.*cumulative=True"):
        assert read(daily(counts, name)).tolist() == counts
    assert read(daily(counts, name), cumulative=False).tolist() == counts


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("total", WAVE),
        ("cases", [round(1.2**n) for n in range(50)]),
        ("cases", [0] * 20 + [1, 1]),
        ("cases", [3] * 40),
    ],
)
def test_new_cases_raise_no_such_warning(read, name, counts):
    assert read(daily(counts, name)).tolist() == counts


@settings(
    max_examples=40, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
@given(
    reports=st.lists(st.tuples(st.integers(1, 9), st.integers(0, 50)), min_size=3, max_size=15),
    options=st.sampled_from(
        [{}, {"gaps": "spread"}, {"gaps": "intervals"}, {"per": "week"}, {"gaps": "spread", "per": "month"}]
    ),
)
def test_every_case_in_a_running_total_is_kept_or_reported(read, reports, options):
    days, totals = (list(accumulate(part)) for part in zip((1, 0), (1, 3), *reports, strict=True))
    rows = (f"{date(2021, 3, 1) + timedelta(day)},{total}\n" for day, total in zip(days, totals, strict=True))
    with warnings.catch_warnings(record=True, action="always") as caught:
        cases = read("date,cases\n" + "".join(rows), cumulative=True, **options)
    lost = re.findall(r"([\d.]+) cases fall", " ".join(str(warning.message) for warning in caught))
    assert cases.sum() + sum(map(float, lost)) == pytest.approx(totals[-1])


@pytest.mark.parametrize(("per", "days"), [("week", 7), ("month", 30)])
def test_days_before_the_range_of_nanoseconds_are_summed(read, per, days):
    cases = read(daily([1] * days, start=date(1665, 6, 1)), per=per)
    assert list(cases.items()) == [(pd.Timestamp("1665-06-01"), days)]
