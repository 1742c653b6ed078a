"""The rows of one series and their counts, and what to say of the rows that are left out."""

import math
import re
from difflib import get_close_matches
from functools import partial

import numpy as np

from ._columns import Column, Merged, cell, too_long
from ._dates import kind
from ._numbers import MISSING, find_decimal, read_number, readings
from ._table import Table
from ._times import Times
from ._words import CASES, COUNT, RATE, TOTAL, fold, is_total, listing, same, words

STUDIED = 1000  # the rows without a time that are looked at one by one


def check_shape(table: Table, times: Times, what: int | None) -> None:
    """Refuse a row that is wider than the header, and a second table below the first."""
    cells, width, timed = table.cells, len(table.header), times.timed
    if cells.lengths is not None:
        ragged = len(np.unique(cells.lengths[timed])) > 1
        for n in np.flatnonzero(cells.lengths > width).tolist():
            row = cells.row(n)
            spills = any(row[width:]) or (ragged and what is not None and what < width - 1)
            if spills and (timed[n] or sum(map(bool, map(kind, row))) > 1):
                raise too_long(cells, n, width)
    header, when = tuple(map(fold, table.header)), times.when[0]
    for n in np.flatnonzero(~timed[: np.flatnonzero(timed)[-1]])[:STUDIED] if header[when] else ():
        names = tuple(map(fold, cells.row(n)))
        differs = (
            cell(names, what) not in (header[what], "")
            if what is not None
            else cell(names, when) != header[when]
        )
        if header[when] in names and differs:
            raise ValueError(
                f"Line {cells.lines[n]} starts another table: {listing(cells.row(n))}. "
                "Keep one table to a file."
            )


def _filled_down(labels: Column, timed: np.ndarray) -> Column | None:
    """The labels, if each is written once at the head of its rows, as a merged cell is when saved as text."""
    if "" not in labels.texts:
        return None
    filled = labels.test(bool)
    heads = np.flatnonzero(filled & timed)
    if not 1 < len(heads) == len(np.unique(labels.codes[heads])) or heads[0] != timed.argmax():
        return None
    if np.diff(heads).min() < 2:
        return None
    return Column(
        labels.codes[np.maximum.accumulate(np.where(timed & ~filled, 0, np.arange(len(timed))))], labels.texts
    )


def _matching(labels: Column, value: str) -> np.ndarray:
    """The rows with this label. Failing any, a code such as 1001 is also 01001 and 1001.0."""
    match = labels.test(partial(same, value))
    if not match.any() and (code := re.fullmatch(r"0*(\d+)(\.0+)?", value)):
        spellings = list(filter(re.compile(rf"0*{code[1]}(\.0)?").fullmatch, set(labels.texts)))
        return labels.test(spellings[0].__eq__) if len(spellings) == 1 else match
    return match


def select(table: Table, filters: dict[int, list[str]], timed: np.ndarray, notes: list[str]) -> np.ndarray:
    """Whether each row passes every filter. Some row that has a time must."""
    passed = np.ones(len(timed), dtype=bool)
    for (i, values), labels in zip(filters.items(), table.cells.columns(list(filters)), strict=True):
        if all(values) and not table.dates_on and (filled := _filled_down(labels, timed)):
            labels = filled
            notes.append(f"A blank in {table.name(i)!r} was taken to repeat the label above it.")
        matches = [_matching(labels, value) for value in values]
        for value, match in zip(values, matches, strict=True):
            if not (match & passed & timed).any():
                choices = labels.take(np.flatnonzero(passed & timed)).texts
                near = get_close_matches(value, choices, 1) if len(choices) > 20 else []
                raise ValueError(
                    f"where: no row has {value!r} in {table.name(i)!r}. "
                    f"The choices are {listing(near + choices)}."
                )
        passed &= np.any(matches, axis=0)
    return passed


def _find_decimal(table: Table, times: Times, what: int, column: Column) -> str | None:
    data, said = np.flatnonzero(times.timed), words(table.header[what])
    texts = column.take(data).texts
    rest = [i for i in range(len(table.header)) if i not in (*times.when, what)]
    others = (text for i in rest for text in table.column(i).take(data).texts)
    decimal = find_decimal(texts, others, whole=not said & RATE)
    # Where commas part the cells, they are not decimal marks in a count of people.
    people = (said & (CASES | COUNT - {"value"}) or table.dates_on) and not said & RATE
    if not decimal and people and table.commas:
        numbers = [text for text in texts if readings(text)]
        return "." if all("." in readings(text) and "." not in text for text in numbers) else None
    return decimal


def read_counts(table: Table, times: Times, rows: np.ndarray, what: int, marks: set[str]) -> np.ndarray:
    """The counts in `rows`, with NaN for the `marks`. Every row of data may help to show the decimal mark."""
    decimal = times.decimal
    counts = None if any(map(readings, marks)) else table.cells.numbers(what, decimal)
    if counts is None:
        column, blanks = table.column(what), MISSING | marks
        chosen = column.take(rows)
        values = np.full(len(chosen.texts), math.nan)
        filled = {
            n: text
            for n, text in enumerate(chosen.texts)
            if not isinstance(text, Merged) and (text if text.isdigit() else fold(text)) not in blanks
        }
        if decimal is None and any(len(set(readings(text).values())) > 1 for text in filled.values()):
            decimal = _find_decimal(table, times, what, column)
        lines = table.cells.lines[rows[chosen.firsts()]].tolist()
        values[list(filled)] = [read_number(lines[n], text, decimal) for n, text in filled.items()]
        counts = values[chosen.codes]
    else:
        counts = counts[rows].astype(float)
    if np.isnan(counts).all():
        raise ValueError(f"count: {table.name(what)!r} holds no numbers in these rows.")
    return counts


def _refuse_mistyped(table: Table, times: Times, rows: np.ndarray, marks: set[str]) -> None:
    texts = times.instead(rows)
    for text, first in zip(texts.texts, texts.firsts(), strict=True):
        if re.search(r"\d", text) and fold(text) not in marks:
            raise ValueError(
                f"Line {table.cells.lines[rows[first]]}: {text!r} is not a time. "
                "Correct it, or pass date_format; "
                f"if it stands for an unknown time, pass missing=[{text!r}]."
            )


def undated_counts(
    table: Table, times: Times, rows: np.ndarray, what: int, filters: list[int], total: float, marks: set[str]
) -> list[str]:
    """A warning of the `rows` that have a count but no time. Totals, units and legends are passed over."""
    if not len(rows):
        return []
    if len(rows) > STUDIED:
        rows = rows[table.column(what).take(rows).test(readings)]
    counted, found, instead = [], [], times.instead(rows)
    for place, n in enumerate(rows[:STUDIED]):
        row = table.cells.row(n)
        values = readings(cell(row, what)).values()
        if values and not words(instead[place]) & TOTAL and row != table.header:
            counted.append(n)
            labelled = any(words(text) & TOTAL for i, text in enumerate(row) if i not in filters)
            if not labelled and not any(math.isclose(value, total) for value in values):
                found.append(f"{cell(row, what)} on line {table.cells.lines[n]}")
    _refuse_mistyped(table, times, np.array([*counted, *rows[STUDIED:]], dtype=np.intp), marks)
    more = f" and {rest} more" if (rest := len(found[5:]) + len(rows[STUDIED:])) else ""
    return [f"Counts without a time were left out: {listing(found[:5])}{more}."] if found else []


def undated_cases(table: Table, times: Times, rows: np.ndarray, marks: set[str]) -> list[str]:
    """A warning of the `rows` of a line list that have no time. Headers, totals and notes are passed over."""
    if not len(rows):
        return []

    def is_note(n: int) -> bool:
        filled = [
            text for text in table.cells.row(n) if re.search(r"\w", text) and not isinstance(text, Merged)
        ]
        prose = len(filled) < len(table.header) and re.search(
            r":|^[*#]|\S \S+ \S", filled[0] if filled else ""
        )
        return (
            not filled
            or is_total(filled[0].rstrip(":"))
            or bool(prose)
            or fold(filled[0]) in ("notes", "source")
        )

    heading = "-".join(table.header[i] for i in times.when)
    rows = rows[~times.instead(rows).test(lambda text: text and same(text, heading))]
    dated = np.flatnonzero(times.timed)
    edges = [n for n in (*rows[:20], *rows[-STUDIED:]) if not dated[0] < n < dated[-1]]
    rows = rows[~np.isin(rows, list(filter(is_note, edges)))]
    if len(times.when) == 1:
        _refuse_mistyped(table, times, rows, marks)
    if not len(rows):
        return []
    lines = ", ".join(map(str, table.cells.lines[rows[:5]])) + ", ..." * (len(rows) > 5)
    if len(rows) == 1:
        return [f"1 row has no date, and was left out: line {lines}."]
    return [f"{len(rows)} rows have no date, and were left out: lines {lines}."]
