"""Running totals, sums over rows, and sums to weeks and months."""

import math
from datetime import date, timedelta

import pandas as pd
import pytest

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
    with pytest.warns(UserWarning, match="58 cases fall in gaps.*gaps='spread'.*gaps='intervals'") as caught:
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
