"""A long file goes to pandas, and must come out as it would row by row."""

import random
import warnings
from datetime import datetime, timedelta

import pytest

from epicourse.data import _text, _times

TIMES = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%y",
    "%d.%m.%y",
    "%Y%m%d",
    "%d %b %Y",
    "%Y-%m-%d %H:%M",
    "%Y-%m-%dT%H:%M:%SZ",
    "%G-W%V",
    "{n}",
]
COUNTS = ["{}", "{}.5", "1.{:03}", "{}.000", '"{},5"', '"1,{:03}"', "00{}"]
ODD_CELLS = [
    "",
    "NA",
    "x",
    "<5",
    " 7 ",
    "1.336",
    "inf",
    "-3",
    '"a\nb"',
    '"open',
    'it"s',
    "1,2",
    "2021-02-30",
    "Total",
    "01",
]
ODD_LINES = ["", ",,", "Total,,99", "Source: made up", "date,area,cases", "date,area,deaths", "NA,NA,NA"]


def make_file(rng):
    """A table with up to three flaws, and the arguments to read it with."""
    time, count = rng.choice(TIMES), rng.choice(COUNTS)
    areas = rng.choice([["A", "NA"], ["01", "1"], ["1", "2"]])
    days = [datetime(2021, 1, 1, 9) + timedelta(n * (7 if "W" in time else 1)) for n in range(30)]
    rows = [
        [day.strftime(time).format(n=n), area, count.format(rng.randrange(1000))]
        for n, day in enumerate(days)
        for area in areas
    ]
    for _ in range(rng.randrange(3)):
        rng.choice(rows)[rng.randrange(3)] = rng.choice(ODD_CELLS)
    lines = [",".join(row) for row in rows]
    if rng.random() < 0.5:
        lines.insert(rng.randrange(len(lines) + 1), rng.choice(ODD_LINES))
    content = rng.choice(["\n", "\r\n"]).join(
        [*rng.choice([[], ["Title", ""]]), "date,area,cases", *lines, *rng.choice([[], [""]])]
    )
    one = {"where": {"area": areas[1]}}
    return content, rng.choice(
        [one, {"total": True}, {"tally": True}, {**one, "decimal": "."}, {**one, "missing": ["<5", -3]}]
    )


def outcome(read, content, options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            cases = read(content, **options)
        except ValueError as error:
            return str(error).split("'")[0]  # a date may be quoted without its time of day
    return list(cases.fillna(-1e9).items()), [str(warning.message) for warning in caught]


@pytest.mark.parametrize("seed", range(4))
def test_pandas_and_the_csv_module_agree(read, monkeypatch, seed):
    rng = random.Random(seed)
    files = [make_file(rng) for _ in range(30)]
    monkeypatch.setattr(_text, "SAMPLE", 12)
    expected = [outcome(read, *file) for file in files]
    monkeypatch.setattr(_text, "LONG", 0)
    monkeypatch.setattr(_times, "MANY", 5)
    for file, result in zip(files, expected, strict=True):
        assert outcome(read, *file) == result, file
    assert sum(not isinstance(result, str) for result in expected) >= 5  # not all are refusals


@pytest.mark.parametrize("start", ["day,cases,note\n", "day,cases\n\n", "day,cases\nunits\n"])
def test_long_file_with_rows_that_stop_short(read, start):
    content = start + "".join(f"{day},{day % 7:02}\n" for day in range(9000))
    assert read(content, count="cases", missing=[-99]).tolist() == [day % 7 for day in range(9000)]


def test_long_wide_table(read):
    days = [f"{datetime(2021, 1, 1) + timedelta(n):%m/%d/%y}" for n in range(100)]
    rows = [f'"Area, {area}",' + ",".join(str(area * (n % 7)) for n in range(100)) for area in range(300)]
    content = "\n".join([",".join(["area", *days]), *rows, "", "Source: made up"])
    assert len(content) > _text.LONG
    assert read(content, where={"area": "Area, 299"}).tolist() == [299 * (n % 7) for n in range(100)]
    assert read(content, total=True).tolist() == [sum(range(300)) * (n % 7) for n in range(100)]


@pytest.mark.parametrize("word", ["now", "today"])
@pytest.mark.parametrize("layout", ["%Y-%m-%d", "%d/%m/%Y"])
def test_a_word_is_not_the_present_day(read, layout, word):
    rows = "".join(f"{datetime(2000, 1, 1) + timedelta(n):{layout}},1\n" for n in range(5000))
    with pytest.warns(UserWarning, match="without a time were left out: '7 on line 5002'"):
        assert read(f"date,cases\n{rows}{word},7\n").tolist() == [1] * 5000
