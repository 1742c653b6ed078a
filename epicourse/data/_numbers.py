"""Numbers as people write them: 1234.5, 1,234.5, 1.234,5 and 1 234,5."""

import math
import re
from collections.abc import Iterable

from ._words import fold

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "missing", "x", "?", "*", ":", ".", "..", "..."}
MISSING |= {"-", "--", "\N{EN DASH}", "\N{EM DASH}"}

_PLAIN = str.maketrans({"\N{MINUS SIGN}": "-", "\N{RIGHT SINGLE QUOTATION MARK}": "'"})
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(\d+|[1-9]\d{{0,2}}([{other} '])(\d\d\d?\2)*\d{{3}}|(?=[{mark}]\d))([{mark}]\d+)?(e[+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


class Stored(str):
    """The text of a number that a workbook holds as a number, so that its point is a decimal point."""


def readings(text: str) -> dict[str, float]:
    """The value of a cell under each decimal mark that can read it."""
    if isinstance(text, Stored) or (text.isascii() and text.isdigit()):
        found = dict.fromkeys(".,", float(text))
    else:
        text = fold(text).translate(_PLAIN)
        found = {
            mark: float(re.sub(rf"[^\de+{mark}-]", "", text).replace(",", "."))
            for mark, spelling in _SPELLINGS.items()
            if spelling.fullmatch(text)
        }
    return {mark: value for mark, value in found.items() if math.isfinite(value)}


def marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell cannot do without."""
    return {mark for found in map(readings, cells) if len(found) == 1 for mark in found}


def _thousands(column: list[str]) -> str | None:
    """The decimal mark if 1,013 and the like are thousands, where they stand among plain whole numbers."""
    marked = [match for text in column if (match := re.fullmatch(r"-?(\d+)([.,])\d{3}", text))]
    largest = max((int(text) for text in column if re.fullmatch(r"\d{1,9}", text)), default=0)
    if len({match[2] for match in marked}) != 1 or not largest or len(set(column)) < 3:
        return None
    # Whoever writes 12 without decimals does not pad 1.25 to 1.250, and 87 is nearer to 1013 than to 1.013.
    padded = any(match[0].endswith("0") for match in marked)
    if padded or largest**2 > 1000 * min(int(match[1]) for match in marked) ** 2:
        return "," if marked[0][2] == "." else "."
    return None


def find_decimal(column: list[str], other_cells: Iterable[str], whole: bool = False) -> str | None:
    """The decimal mark that a column shows or, failing that, the rest of its table.

    `whole` says that the column may well hold whole counts, which is the last thing to go by.
    """
    marks = marks_shown(column)
    if not marks and any(re.fullmatch(r"[1-9]\d\d", text) for text in column):
        # Whoever writes 950 without decimals does not pad 1.2 to 1.200.
        padded = (re.fullmatch(r"\d+([.,])\d\d0", text) for text in column)
        marks = {"," if match[1] == "." else "." for match in padded if match}
    marks = marks or marks_shown(other_cells)
    if not marks and whole:
        return _thousands(column)
    return marks.pop() if len(marks) == 1 else None


def read_number(line: int, text: str, decimal: str | None) -> float:
    """The value of a cell. Without a decimal mark, it must have only one."""
    found = readings(text)
    if not found:
        raise ValueError(
            f"Line {line}: {text!r} is not a number. If it stands for no report, pass missing=[{text!r}]."
        )
    if decimal is None and len(set(found.values())) > 1:
        raise ValueError(
            f"Line {line}: {text!r} is {found['.']:g} with decimal='.' and {found[',']:g} with decimal=','. "
            "Pass the one that is meant."
        )
    if decimal is not None and decimal not in found:
        raise ValueError(f"Line {line}: {text!r} is not a number with decimal={decimal!r}.")
    return found[decimal or next(iter(found))]
