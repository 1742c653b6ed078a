"""Before rows are added: which of them are totals of the others, or count something else."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ._columns import Column, cell
from ._roles import Call
from ._table import Table
from ._words import CASES, DEATHS, NEW, TOTAL, WHOLE, is_total, means, words


def _label_columns(table: Table, rows: np.ndarray, taken: list[int]) -> Iterator[tuple[int, Column]]:
    """The columns that may tell series apart, as times and amounts do not."""
    for i in sorted(set(range(len(table.header))) - set(taken)):
        numbers = table.cells.numbers(i, ".")
        amounts = numbers is not None and len(pd.unique(numbers[rows[:10_000]])) > 200
        if table.cells.moments(i) is None and not amounts:
            labels = table.column(i).take(rows) if numbers is None else Column.of_numbers(numbers[rows])
            if len(labels.texts) <= 10_000:
                yield i, labels


def _mixed(name: str, labels: Column, call: Call) -> list[str]:
    """A warning if some rows count cases and others deaths."""
    cases = [text for text in labels.texts if means(text, CASES | NEW | {"confirmed"})]
    deaths = [text for text in labels.texts if words(text) & DEATHS]
    if not (cases and deaths):
        return []
    return [
        f"The rows with {cases[0]!r} and {deaths[0]!r} in {name!r} were added together. "
        f"For one of them, call {call(where={name: cases[0]})}."
    ]


def parts_only(
    table: Table, rows: np.ndarray, counts: pd.Series, taken: list[int], call: Call, notes: list[str]
) -> np.ndarray:
    """Which of the `rows` to add up, so that no case is counted both in a total and in its parts."""
    times, kept = pd.factorize(counts.index)[0], np.ones(len(rows), dtype=bool)
    values = np.nan_to_num(counts.to_numpy())
    doubted: list[np.ndarray] = []  # a region's name and its code pick the same rows

    def excess(part: np.ndarray) -> float:
        """How far these rows are from the sum of the others, over the times that have both."""
        if not part.any():
            return math.nan
        own, rest = (np.bincount(times, values * (kept & side)) for side in (part, ~part))
        shared = np.bincount(times, kept & part) * np.bincount(times, kept & ~part) > 0
        if not shared.any():
            return math.nan
        return float(abs(own - rest)[shared].sum() / max(abs(own[shared]).sum(), 1))

    for i, labels in _label_columns(table, rows, taken):
        notes += _mixed(table.name(i), labels, call)
        totals = labels.test(is_total)
        if (gap := excess(totals)) < 1e-9:
            kept &= ~totals | (np.bincount(times, kept & ~totals) == 0)[times]
        elif gap > 0:
            where = {table.name(i): labels[int(totals.argmax())]}
            raise ValueError(
                f"total=True would add the rows with {where} to their own parts, whose sum differs. "
                f"Call {call(where=where)}, or list the parts to add, as in where={{column: [value, ...]}}."
            )
        elif len(labels.texts) > 2:
            largest = np.bincount(labels.codes, values * kept).argmax()
            part = labels.codes == largest
            always = times.max() > 1 and np.bincount(times, part & kept).all() and values[part].any()
            equal, named = always and excess(part) < 0.02, words(labels.texts[largest]) & (TOTAL | WHOLE)
            if (equal or named) and not any(np.array_equal(part, other) for other in doubted):
                doubted.append(part)
                size = "as much as all" if equal else "more than any of"
                where = {table.name(i): cell(table.cells.row(rows[part.argmax()]), i)}
                notes.append(
                    f"The rows with {where} come to {size} the others. "
                    f"If they are a total, each case has been counted twice: call {call(where=where)}."
                )
    return kept
