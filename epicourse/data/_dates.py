"""The spellings of a date, a week or a month in one cell."""

import re
from collections.abc import Callable, Iterable
from datetime import date, datetime, timedelta
from functools import lru_cache

from ._months import MONTHS, in_english
from ._numbers import readings
from ._words import fold

_CLOCK = re.compile(
    r"(?<=\d)(t|,? )\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt|uhr|[+-]\d\d:?(\d\d)?)?$"
)
_ORNAMENT = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* |(?<=\d)(st|nd|rd|th)\b"
    r"|(?<=\d)\.$|(?<=\d)(?<!\.\d)(?<!\.\d\d)\.0+$"  # the end of 45322.0, but not of 31.01.00
)
_PARTS = {
    "Y": r"(?P<year>1[5-9]\d\d|2[01]\d\d)",
    "y": r"(?P<year>\d{4}|\d\d)",
    "M": r"(?P<month>\d\d?)",
    "B": f"(?P<month>{'|'.join(MONTHS)})",
    "D": r"(?P<day>\d\d?)",
    "N": r"(?P<n>\d\d?)",
    "W": r"(?:w|wk|week|kw|cw|se?) ?",
    "_": r"[-/., ]+",
    "~": r"[-/_ ]+",
}


def _pattern(*layouts: str) -> list[re.Pattern[str]]:
    return [re.compile("".join(_PARTS.get(letter, letter) for letter in layout)) for layout in layouts]


CLEAR = _pattern("Y_M_D", r"(?=\d{4}(0\d|1[012])[0-3]\d$)YMD", "Y_B_D", "D_B_y", "DBy", "B_D_y", "B_Y", "Y_B")
ORDERS = {"%d/%m/%Y": _pattern("D_M_y"), "%m/%d/%Y": _pattern("M_D_y"), "%y/%m/%d": _pattern("y_M_D")}
WEEKS = _pattern("Y(?:~)?WN", "WN_Y", r"(?=\d\d-?w)y-?wN")
PERIODS = _pattern("Y~N", "N~Y", r"(?=.{4}\.?\d\d$)Y\.?N")  # a year, with a week or a month
DATES = [*CLEAR, *ORDERS["%d/%m/%Y"]]
SHORT_MONTH = _pattern(r"B[-/.' ]+(?=\d\d$)y")  # Jan-24, which may also be a day
SERIAL = re.compile(r"[345]\d{4}([.,]\d+)?")  # Excel's numbers for the dates from 1982 to 2064
PRESENT = ["now", "today"]  # pandas reads these as the present moment, whatever the format
_LABEL = re.compile(r"^(day|week|wk|w|kw) ?(?![^\W\d_])")

Reading = Callable[[str], date]


def parts_of(patterns: list[re.Pattern[str]], text: str) -> dict[str, str]:
    """The year, month and so on, by the first pattern that fits."""
    return next((found.groupdict() for pattern in patterns if (found := pattern.fullmatch(text))), {})


def tidy_one(text: str) -> str:
    """Drop the weekday, the time of day and other ornaments."""
    return _ORNAMENT.sub("", _CLOCK.sub("", fold(text)))


def tidy_all(texts: Iterable[str], strict: bool = True) -> dict[str, str]:
    """Each text without its ornaments, and with any month's name in English."""
    tidy = {text: tidy_one(text) for text in texts}
    bare = {text: _CLOCK.sub("", fold(text)) for text in tidy if re.search(r"[^\W\d_]{2}", text)}
    if all(parts_of(DATES + WEEKS, tidy[text]) or _LABEL.match(tidy[text]) for text in bare):
        return tidy
    english = in_english(bare.values(), strict)
    return tidy | {
        text: english[bare[text]]
        for text in bare
        if parts_of(DATES + SHORT_MONTH, english.get(bare[text], ""))
    }


def number_in(text: str) -> str:
    """The number in a plain time such as ``3`` or ``Day 3``."""
    return text if readings(text) else _LABEL.sub("", tidy_one(text))


@lru_cache(maxsize=4096, typed=True)
def kind(text: str, date_format: str | None = None, translate: bool = True) -> str | None:
    """What a cell looks like: "date", "period" (a week or a month), "number", or no time at all.

    Jan-24, and a date in another language than English, are dates only with `translate`.
    """
    if not re.search(r"\d", text):
        return None
    if len(text) < 6 and text.isascii() and text.isdigit() and not date_format:
        return "number"
    tidy = tidy_one(text)
    if parts_of(DATES, tidy) or (date_format and attempt(lambda text: formatted(text, date_format), text)):
        return "date"
    if parts_of(WEEKS + PERIODS, tidy):
        return "period"
    if readings(number_in(text)):
        return "number"
    # Babel is asked only about what has two numbers, or one that may be a year.
    if translate and re.search(r"\d\D+\d|\d{4}|[^\W\d_]{3}\.?[-/']\d\d$|^[^\W\d_]{3,4}\.? \d\d$", text):
        tidy = tidy_all([text], strict=False)[text]
        if parts_of(DATES + SHORT_MONTH, tidy):
            return "date"
    return None


def attempt(reading: Reading, text: str) -> date | None:
    """The date that a reading gives, if it gives one."""
    try:
        return reading(text)
    except (ValueError, KeyError, OverflowError, re.error):
        return None


def full_year(digits: str) -> int:
    """A year that may be written with two digits."""
    return int(digits) + (0 if len(digits) > 2 else 2000 if int(digits) < 50 else 1900)


def day_of(text: str, patterns: list[re.Pattern[str]]) -> date:
    """The date in a tidy text, by the first pattern that fits."""
    if SERIAL.fullmatch(text):
        return formatted(text, "excel")
    parts = parts_of(patterns, text)
    return date(
        full_year(parts["year"]), MONTHS.get(parts["month"]) or int(parts["month"]), int(parts.get("day", 1))
    )


def month_of(text: str) -> date | None:
    """The first day of the month, if a text such as "März 2021" or Jan-24 names one and no day in it."""
    if kind(text) != "date":
        return None
    tidy = tidy_all([text], strict=False)[text]
    return attempt(lambda tidy: day_of(tidy, CLEAR[-2:] + SHORT_MONTH), tidy)


def formatted(text: str, date_format: str) -> date:
    """The date in a text of the given format."""
    if date_format == "excel":
        return date(1899, 12, 30) + timedelta(days=int(float(text.replace(",", "."))))
    try:
        return datetime.strptime(text, date_format).date()
    except ValueError:
        return datetime.strptime(_CLOCK.sub("", fold(text)), date_format).date()


def period_start(text: str, system: str) -> date:
    """The first day of a month or week. Week 1 holds 4 January, and starts on Monday (ISO) or Sunday."""
    parts = parts_of(WEEKS + PERIODS, text)
    year, n = full_year(parts["year"]), int(parts["n"])
    if system == "month":
        return date(year, n, 1)
    fourth = date(year, 1, 4)
    start = fourth + timedelta(weeks=n - 1, days=-((fourth.weekday() + (system == "mmwr")) % 7))
    if (start + timedelta(days=3)).year != year:
        raise ValueError(f"{year} has no week {n}")
    return start
