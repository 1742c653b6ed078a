"""A column of dates is read whole: one 13/01/2024 settles every 02/01/2024 in it."""

import re
from collections.abc import Callable, Iterable, Mapping
from datetime import date, timedelta
from functools import partial

from . import _words
from ._dates import (
    CLEAR,
    DATES,
    ORDERS,
    PERIODS,
    SERIAL,
    SHORT_MONTH,
    WEEKS,
    Reading,
    attempt,
    day_of,
    formatted,
    kind,
    parts_of,
    period_start,
    tidy_all,
    tidy_one,
)
from ._numbers import readings
from ._words import words

Lines = Mapping[str, int]  # the first line on which each text stands


def _settle(
    lines: Lines,
    tidy: Mapping[str, str],
    options: dict[str, Reading],
    prefer: Callable[[dict[str, Reading]], list[str]] = list,
) -> dict[str, date]:
    """Read every text in the only way that fits, or else in the only one that `prefer` keeps.

    Each option is named by the argument that selects it.
    """
    read = {name: {text: attempt(reading, tidy[text]) for text in lines} for name, reading in options.items()}
    fits = [name for name in read if all(read[name].values())]
    if not fits:
        failures = {name: next(text for text in lines if not read[name][text]) for name in read}
        faults = [f"line {lines[text]}: {text!r} does not fit {name}" for name, text in failures.items()]
        raise ValueError(f"The times cannot be read; {'; '.join(faults)}.")
    if any(read[name] != read[fits[0]] for name in fits[1:]):
        fits = prefer({name: options[name] for name in fits}) or fits
    for text, line in lines.items() if len(fits) > 1 else ():
        if any(read[name][text] != read[fits[0]][text] for name in fits[1:]):
            choices = " or ".join(f"{read[name][text]} with {name}" for name in fits)
            raise ValueError(f"Line {line}: {text!r} is {choices}. Pass the one that is meant.")
    return {text: day for text, day in read[fits[0]].items() if day}


def _span(days: Iterable[date | None]) -> timedelta:
    """The time from the first day to the last, which is endless if one is no day."""
    days = list(days)
    return max(filter(None, days)) - min(filter(None, days)) if days and all(days) else timedelta.max


def _is_clear(text: str) -> bool:
    return bool(parts_of(CLEAR, text) or SERIAL.fullmatch(text))


def _orders_shown(options: dict[str, Reading], texts: set[str], other_cells: Iterable[str]) -> list[str]:
    """The orders of day and month that suit the table's other dates, or this column's clear ones."""
    others = [text for text in set(map(tidy_one, other_cells)) if parts_of(ORDERS["%d/%m/%Y"], text)]
    options = {name: read for name, read in options.items() if all(attempt(read, text) for text in others)}
    if len(options) < 2 or not any(map(_is_clear, texts)):
        return list(options)
    spans = {name: _span(map(reading, texts)) for name, reading in options.items()}
    return [name for name, span in spans.items() if span < 3 * min(spans.values())]


def _date_options(texts: set[str]) -> dict[str, Reading]:
    def reading(order: str) -> Reading:
        return lambda text: day_of(text, CLEAR + ORDERS[order])

    def span(order: str) -> timedelta:
        return _span(attempt(reading(order), text) for text in texts)

    sample = min((text for text in texts if not _is_clear(text)), default=None)
    if sample is None or not parts_of(DATES, sample):
        return {"a calendar date (date_format names other spellings)": reading("%d/%m/%Y")}
    orders, year = list(ORDERS)[:2], "%Y" if re.search(r"\d{4}", sample) else "%y"
    # 24/01/05 may have its year first. That is a rival only if it brings the dates closer together.
    if year == "%y" and span("%y/%m/%d") < min(map(span, orders)):
        orders.append("%y/%m/%d")
    mark = re.findall(r"\D+", sample)[0]
    return {f"date_format={o.replace('/', mark).replace('%Y', year)!r}": reading(o) for o in orders}


def _period_options(texts: set[str], said: set[str], weeks: str | None) -> dict[str, Reading]:
    def reading(system: str) -> Reading:
        return lambda text: period_start(text, system)

    marked = any(parts_of(WEEKS, text) for text in texts)
    if not weeks and "mmwr" in said:
        weeks = "mmwr"
    if not weeks and (said & {"iso", *_words.ISO_WEEK} or any(re.search(r"\d-?w\d|kw", t) for t in texts)):
        weeks = "iso"
    options = {f"weeks={system!r}": reading(system) for system in ([weeks] if weeks else ["iso", "mmwr"])}
    if weeks or marked or said & _words.WEEK:
        return options
    layout = re.sub(r"\d\d?", "%m", re.sub(r"\d{4}", "%Y", min(texts), count=1))
    months = {f"date_format={layout!r}": reading("month")}
    days = {attempt(reading("month"), text) for text in texts}
    new_year = any(day and day.month == 12 and date(day.year + 1, 1, 1) in days for day in days)
    return months if said & _words.MONTH or (new_year and all(days)) else options | months


def _refuse_half_converted(lines: Lines, tidy: Mapping[str, str]) -> None:
    """A spreadsheet set to the other order turns 01/02/2024 into a wrong date and leaves 13/02/2024 alone."""
    typed = [text for text in lines if not _is_clear(tidy[text]) and parts_of(DATES, tidy[text])]
    days = [attempt(lambda text: day_of(text, CLEAR[:1]), text) for text in tidy.values()] if typed else []
    converted = [day for day in days if day]
    if not (any(day.day != day.month for day in converted) and all(day.day <= 12 for day in converted)):
        return
    swapped = [day.replace(day=day.month, month=day.day) for day in converted]
    orders = [
        [attempt(partial(day_of, patterns=order), tidy[text]) for text in typed] for order in ORDERS.values()
    ]
    # The dates stand if they lie closer to the typed ones than they would with day and month swapped.
    if min(_span([*converted, *days]) for days in orders[:2]) >= min(
        _span([*swapped, *days]) for days in orders[:2]
    ):
        raise ValueError(
            f"Line {lines[typed[0]]}: {typed[0]!r} is not written like {converted[0]}, so a spreadsheet may "
            "have swapped day and month in the other dates. Check them, and write all in one way."
        )


def _short_months(lines: Lines, tidy: Mapping[str, str], said: set[str]) -> dict[str, date]:
    """Jan-24 and the like, if their heading or their run shows that they are months."""
    months = _settle(lines, tidy, {"a month": partial(day_of, patterns=SHORT_MONTH)})
    if said & _words.MONTH or (len(months) > 2 and _span(months.values()).days < 45 * len(months)):
        return months
    text, line = next(iter(lines.items()))
    layout = re.sub(r"\d+", "%y", re.sub(r"[^\W\d_]+", "%b" if len(text) < 8 else "%B", text))
    raise ValueError(
        f"Line {line}: {text!r} may be a month, or a day with no year. "
        f"Pass date_format={layout!r} for months, or add the year."
    )


def _one_century(days: dict[str, date]) -> dict[str, date]:
    """Two-digit years that run on from 49 to 50 do not leap from 2049 to 1950."""
    years = {day.year for day in days.values()}
    if {2049, 1950} <= years and not any(re.search(r"\d{4}", text) for text in days):
        start = next((year for year in range(2049, 2000, -1) if year not in years), 2049)
        return {text: day.replace(year=day.year - 100 * (day.year > start)) for text, day in days.items()}
    return days


def _with_format(text: str, english: str, date_format: str) -> date:
    """A date in the caller's format, or one that a workbook holds as a date."""
    as_written = attempt(partial(formatted, date_format=date_format), text)
    if not as_written and re.search("%[bB]", date_format):
        return day_of(english, CLEAR + SHORT_MONTH * ("%d" not in date_format))
    return as_written or day_of(tidy_one(text), CLEAR[:1])


def names_months(text: str, day: date, date_format: str | None) -> bool:
    """Whether a text that was read as `day` names the whole of its month."""
    tidy = tidy_all([text], strict=False)[text]
    if date_format:
        return date_format != "excel" and not re.search("%[djuwaA]", date_format)
    number = None if parts_of(WEEKS, tidy) else parts_of(PERIODS, tidy).get("n")
    return bool(parts_of(CLEAR[-2:] + SHORT_MONTH, tidy)) or (day.day, day.month) == (1, int(number or 0))


def read_dates(
    lines: Lines, name: str, date_format: str | None, weeks: str | None, other_cells: Iterable[str] = ()
) -> dict[str, date]:
    """The date for each text in the column called `name`; none if it holds plain numbers."""
    said, tidy = words(name), tidy_all(lines, strict=not date_format or "%m" not in date_format)
    distinct, kinds = set(tidy.values()), set(map(kind, lines))
    if not date_format and kinds == {"number"}:
        if all(map(SERIAL.fullmatch, distinct)):
            date_format = "excel"
        elif not said & _words.DATE or all(re.fullmatch(r"\d{1,4}", text) for text in distinct):
            return {}
    in_years = all("." in text or len(text) == 4 for text in distinct) and all(map(readings, distinct))
    if in_years and not date_format and not weeks and not said & (_words.DATE | _words.WEEK | _words.MONTH):
        return {}  # 2020.25 is a quarter of the way through a year
    if "date" in kinds:
        _refuse_half_converted(lines, tidy)
    if date_format:
        option = {f"date_format={date_format!r}": lambda text: _with_format(text, tidy[text], date_format)}
        return _settle(lines, {text: text for text in lines}, option)
    if "period" in kinds and "date" not in kinds:
        return _settle(lines, tidy, _period_options(distinct, said, weeks))
    if all(parts_of(SHORT_MONTH, text) for text in distinct):
        return _one_century(_short_months(lines, tidy, said))
    prefer = partial(_orders_shown, texts=distinct, other_cells=other_cells)
    return _one_century(_settle(lines, tidy, _date_options(distinct), prefer))
