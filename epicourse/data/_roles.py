"""Which columns hold the times and the counts. Where that is in doubt, a refusal gives a call to try."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import islice, pairwise

import numpy as np
import pandas as pd

from . import _words
from ._columns import cell
from ._dates import kind
from ._numbers import readings
from ._table import Table
from ._words import COUNT, DATE, DAY, MONTH, TIME, WEEK, YEAR, is_total, listing, means, words

Call = Callable[..., str]  # the caller's call, with further arguments

_LINE_LIST = "This looks like a line list, with one row for each case."


def _is_amount(name: str) -> bool:
    """Whether a heading speaks of a number of people."""
    return bool(words(name) & _words.AMOUNT) or means(name, COUNT) or words(name) == {"case", "count"}


def _identifies(table: Table, i: int) -> bool:
    """Whether a column holds ids or ages, and so never the counts."""
    name, said = table.header[i], words(table.header[i])
    if said & (_words.AMOUNT | COUNT) - {"n"} and "id" not in said:
        return False
    aged = said & _words.AGE or said == {"years", "old"}
    if said & _words.ID or (aged and not re.search(r"\d ?[-+_\u2013]|[ <>_]\d", name)):
        return True  # but "age 0-4" counts the cases of that age
    numbers = [int(text) for row in table.sample if (text := cell(row, i)).isdecimal()]
    if len(numbers) < 3 or not any(table.header) or not said <= _words.SERIAL:
        return False
    if i == 0 and numbers[0] < 1000 and all(0 < b - a <= 3 for a, b in pairwise(numbers)):
        return True
    # "Case number" may be a count, but counts do not take each value of a range once.
    dense = max(numbers) - min(numbers) < 1.2 * len(numbers) - 1
    labelled = len(said) > 1 or "#" in name or (said and len(numbers) > 9)
    return bool(labelled) and len(set(numbers)) == len(numbers) and (dense or _describes_people(table))


def _describes_people(table: Table) -> bool:
    return any(words(name) & (_words.SEX | _words.AGE | {"outcome"}) for name in table.header)


def plain_counts(table: Table) -> int | None:
    """A column that plainly gives the number of cases in each row, so that the rows are not cases."""
    for i, name in enumerate(table.header):
        said = words(name)
        new = said & _words.NEW and (said & _words.CASES or "positivi" in said)
        named = said & (_words.CASES | COUNT - {"value"}) and said <= COUNT | _words.CASES | _words.COUNTED
        numbers = [value for row in table.sample for value in readings(cell(row, i)).values()]
        serial = set(np.diff(list(dict.fromkeys(numbers)))) == {1} and len(set(numbers)) == len(table.sample)
        if (new or named) and max(numbers, default=0) > 1 and not serial:
            return i
    return None


def _may_list_cases(table: Table) -> bool:
    personal = any(words(name) & (_words.SEX | _words.PERSON) for name in table.header)
    return personal or any(_identifies(table, i) for i in range(len(table.header)))


def _is_line_list(table: Table) -> bool:
    """Whether the rows are surely cases. Counts may be given by age and sex too, but then in groups."""
    if any(map(_is_amount, table.header)):
        return False
    for i, name in enumerate(table.header):
        texts = [cell(row, i) for row in table.sample]
        if words(name) & _words.PERSON or (
            _identifies(table, i) and len(set(texts)) > min(len(texts) / 2, 30)
        ):
            return True
    return False


def _tally_hint(table: Table, call: Call) -> str:
    if plain_counts(table) is not None:
        return ""
    return f"If this is a line list, with one row for each case, call {call(tally=True)}. "


def find_time(table: Table, date_format: str | None, call: Call, counted: bool) -> list[int]:
    """The column or columns of times: dates if there are any, then weeks or months, then numbers.

    `counted` says that the caller has told how to count.
    """
    header, sample, columns = table.header, table.sample, range(len(table.header))
    tallies = [Counter(kind(cell(row, i), date_format) for row in sample) for i in columns]
    kinds = [max(("date", "period", "number"), key=tally.__getitem__) for tally in tallies]
    timed = [i for i in columns if tallies[i][kinds[i]] and not words(header[i]) & COUNT]

    def called(vocabulary: set[str]) -> list[int]:
        return [i for i in columns if means(header[i], vocabulary)]

    def is_number(text: str) -> bool:
        return bool(readings(text)) and kind(text) != "date"

    def spelt(form: str) -> list[list[int]]:
        # 202401 is as likely a count as a week, unless its column is named as a time.
        found = [
            i
            for i in timed
            if kinds[i] == form
            and (words(header[i]) & TIME or not any(is_number(cell(row, i)) for row in sample))
        ]
        # A spreadsheet turns the age group 5-14 into May-14, and an id may look like a date.
        found = [i for i in found if words(header[i]) & TIME or not _identifies(table, i)]
        starts = [i for i in found if "start" in words(header[i])]
        ends = [i for i in found if "end" in words(header[i])]
        return [[i] for i in (starts if starts and len(starts + ends) == len(found) else found)]

    def holding(test: Callable[[str], object]) -> list[list[int]]:
        return [[i] for [i] in spelt("date") if any(test(cell(row, i)) for row in sample)]

    english = holding(lambda text: kind(text, date_format, translate=False) == "date")
    foreign = holding(lambda text: kind(text) == "date" and len(re.findall(r"\d+", text)) > 1)
    foreign = [choice for choice in foreign if choice not in english]
    months = [choice for choice in spelt("date") if choice not in english + foreign]  # such as Jan-24
    tiers = [
        english or [[i] for i in called(DATE)],
        spelt("period"),
        [[y, m, d] for y in called(YEAR) for m in called(MONTH) for d in called(DAY)],
        [[y, n] for y in called(YEAR) for n in called(WEEK) or called(MONTH)],
        foreign,
        [[i] for i in called(TIME)],
        months,
        [[i] for i in timed if words(header[i]) & (DATE | {"onset"})],  # with Excel's numbers for dates
    ]

    def varies(choice: list[int], translate: bool) -> bool:
        def several(texts: Iterable[str]) -> bool:
            times = (text for text in set(texts) if kind(text, date_format, translate or len(choice) > 1))
            return len(list(islice(times, 2))) > 1

        rows = (*sample, table.cells.row(len(table.cells.lines) - 1))
        return several("-".join(cell(row, i) for i in choice) for row in rows) or several(
            table.joined(choice).texts
        )

    # A column that never changes, such as the date of the export, is the last resort.
    # Nor does a dated footer make a column of notes change, in a table of one row.
    one_row = len(sample) < 6 and sum(sum(map(bool, map(kind, row))) > 1 for row in sample) == 1
    loose = () if one_row else (foreign, months)
    varying = (
        list(filter(partial(varies, translate=any(tier is other for other in loose)), tier)) for tier in tiers
    )
    choices = next(filter(None, varying), None) or next(filter(None, tiers), [])
    if len(choices) == 1:
        return choices[0]
    names = [table.name(i) for choice in choices or [list(columns)] for i in choice]
    question = f"Which column holds the times? Pass time= with one of {listing(names)}"
    if not choices:
        raise ValueError(f"{question}.")
    likeliest = next((choice for choice in choices if "onset" in words(header[choice[0]])), choices[0])
    time = tuple(map(table.name, likeliest)) if len(likeliest) > 1 else table.name(likeliest[0])
    if not counted and _is_line_list(table):
        raise ValueError(f"{_LINE_LIST} {question}, as in {call(time=time, tally=True)}.")
    raise ValueError(f"The table has several columns of times. {question}, as in {call(time=time)}.")


def find_count(table: Table, taken: Sequence[int], call: Call) -> int:
    """The only other column of numbers, or else the only one that is plainly called "cases"."""
    header = table.header
    free = [i for i, name in enumerate(header) if i not in taken and not means(name, TIME)]
    named = [i for i in free if words(header[i]) & COUNT]
    if len(named) == 1 and means(header[named[0]], COUNT | {"new"}):
        return named[0]

    def has_numbers(i: int) -> bool:
        early = {cell(row, i) for row in table.sample}
        if any(map(readings, early)) or len(early) > 100:
            return any(map(readings, early))
        numbers = table.cells.numbers(i, ".")
        return any(map(readings, table.column(i).texts)) if numbers is None else not np.isnan(numbers).all()

    numeric = [i for i in free if i in named or has_numbers(i)]
    if len(numeric) > 1 and numeric[0] == 0 and not header[0]:  # row numbers, from R or pandas
        del numeric[0]
    choices = [i for i in numeric if not _identifies(table, i)]
    if len(choices) == len(numeric) == 1:
        return choices[0]
    amounts = [i for i in choices if _is_amount(header[i])]
    if len(amounts) == 1 and means(header[amounts[0]], _words.CASES | _words.NEW):
        return amounts[0]
    if len(choices) == 1 and means(header[choices[0]], _words.AMOUNT | COUNT):
        return choices[0]

    choices = [i for i in choices if i in amounts or not words(header[i]) & (_words.PLACE | _words.SEX)]
    names = listing(map(table.name, choices))
    if not choices and not _may_list_cases(table):
        raise ValueError(f"The table has times, but no column of counts. {_tally_hint(table, call)}".strip())
    if not choices or _is_line_list(table):
        # Beside ages and sexes, the other numbers are facts about a person, such as who infected them.
        which = "its name as count" if _describes_people(table) else f"count= with one of {names}"
        other = f" If a column holds counts instead, pass {which}." * bool(choices)
        raise ValueError(f"{_LINE_LIST} To count its rows, call {call(tally=True)}.{other}")

    def promise(i: int) -> tuple[bool, ...]:
        said = words(header[i])
        unlikely = said & (_words.RATE | _words.AGE | {"patients", "tests", "deaths"}) or "%" in header[i]
        return not unlikely, bool(said & _words.NEW), bool(said & _words.CASES), i in amounts

    hint = _tally_hint(table, call) if _may_list_cases(table) else ""
    raise ValueError(
        f"Which column of this table holds the counts? Pass count= with one of {names}, as in "
        f"{call(count=table.name(max(choices, key=promise)))}. {hint}".strip()
    )


def repeats(
    table: Table, rows: np.ndarray, index: pd.Index, when: list[int], what: int, call: Call
) -> ValueError:
    """The refusal of a time that comes twice. It lists the columns that tell the rows apart."""
    twins = rows[index == index[index.duplicated()][0]]
    times, distinct = pd.factorize(index)
    free = [i for i in range(len(table.header)) if i not in (*when, what)]
    worded = [
        i
        for i in free
        if not any(
            readings(text) or kind(text) == "date"
            for text in {cell(table.cells.row(n), i) for n in rows[:20]}
        )
    ]
    columns = {}
    for group in worded, [i for i in free if i not in worded]:
        for i, column in zip(group, table.cells.columns(group), strict=True):
            labels = column.take(rows)
            if len(pd.unique(times * len(labels.texts) + labels.codes)) > len(distinct):
                columns[i] = labels
        if columns:
            break

    where, kept = {}, np.ones(len(rows), dtype=bool)
    for i, labels in sorted(columns.items(), key=lambda item: "" in item[1].texts):
        left = labels.take(np.flatnonzero(kept)).texts
        if len(left) > 1 and not index[kept].is_unique:
            where[table.name(i)] = next(filter(is_total, left), "" if "" in left else left[0])
            kept &= labels.test(where[table.name(i)].__eq__)

    lines = table.cells.lines[twins]
    message = f"Lines {lines[0]} and {lines[1]} are both for {table.joined(when)[twins[0]]!r}. "
    if table.dates_on and lines[0] == lines[1]:
        return ValueError(
            f"Line {table.dates_on} has two columns for {table.joined(when)[twins[0]]!r}. Remove one."
        )
    if table.dates_on:
        message = f"This is a wide table, with a column for each date and {len(twins)} series in its rows. "
    elif not _is_amount(table.header[what]) or _may_list_cases(table):
        message += _tally_hint(table, call) * (not words(table.header[what]) & (_words.CASES | COUNT))
    if not columns:
        advice = f"No column tells them apart, so add them up or remove one: {call(total=True)} adds them."
        return ValueError(message + advice)
    choices = "".join(f"\n  {table.name(i)!r}: {listing(labels.texts)}" for i, labels in columns.items())
    pick = call(where=where) if index[kept].is_unique else call(where=where, total=True)
    return ValueError(
        f"{message}To add up the rows for each time, call {call(total=True)}. "
        f"Or pick one series, as in {pick}, from{choices}"
    )
