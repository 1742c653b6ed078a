"""The words by which columns and total rows are recognised, in English, German, Czech and Slovak."""

import re
import unicodedata
from collections.abc import Iterable

DATE = {"date", "datum", "meldedatum"}
YEAR = {"year", "jahr", "meldejahr", "rok"}
MONTH = {"month", "monat", "měsíc", "mesiac"}
ISO_WEEK = {"isoweek", "kw", "woche", "kalenderwoche", "meldewoche", "týden", "týždeň"}
WEEK = ISO_WEEK | {"week", "weeks", "wk", "epiweek", "yearweek"}
DAY = {"day", "days", "tag", "den", "deň"}
TIME = DATE | YEAR | MONTH | WEEK | DAY | {"t", "time"}
QUALIFIERS = {"iso", "mmwr", "epi", "calendar", "number", "no", "of"}
COUNT = {"cases", "count", "value", "fälle", "fallzahl", "anzahl", "počet", "případy", "prípady"}
TOTAL = {"total", "totals", "subtotal", "sum", "all", "gesamt", "insgesamt", "summe", "celkem", "spolu"}
CUMULATIVE = ("cumul", "kumul", "acumul", "accumul", "skumul", "cumcase")  # how such words begin


def fold(text: str) -> str:
    """Put text in a form that ignores case, spacing and the way accents are stored."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def same(label: str, other: str) -> bool:
    """Whether two labels differ at most in case, spacing or a final full stop."""
    return fold(label).rstrip(".") == fold(other).rstrip(".")


def words(text: str) -> set[str]:
    """The words in a name such as ``ISO_WEEK`` or ``weekStart``."""
    return set(re.findall(r"[^\W\d_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))))


def means(name: str, vocabulary: set[str]) -> bool:
    """Whether a name says this and no more: "ISO week" means a week, and "deaths per week" does not."""
    said = words(name) - QUALIFIERS
    return bool(said) and said <= vocabulary


def listing(choices: Iterable[str], most: int = 20) -> str:
    """Quote the distinct choices for a message."""
    distinct = list(dict.fromkeys(choices))
    rest = f" and {len(distinct) - most} more" if len(distinct) > most else ""
    return ", ".join(repr(choice[:60]) for choice in distinct[:most]) + rest
