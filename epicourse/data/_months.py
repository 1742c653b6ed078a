"""The names of months and weekdays in European languages, from Babel, put into English."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from functools import cache
from itertools import chain
from typing import Literal

from ._words import fold

ENGLISH = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
MONTHS = {name[:size]: n for n, name in enumerate(ENGLISH, 1) for size in (3, 4, 9)}

_LANGUAGES = (
    "en de de_AT fr es ca pt it ro nl da nb sv fi et lv lt pl cs sk sl hr sr sr_Latn hu bg uk ru el tr"
)
_WORD = re.compile(r"[^\W\d_]{2,}(?:-feira)?")
# What some languages set between the parts: 1er mars, 6 de abril de 2021, d'abril, 2021 r.
_FILLER = re.compile(
    r"(?<=\d)(er|o|st|nd|rd|th)\b|\b(del?|of|den|gada)\b"
    r"|\bd['\u2019]|(?<=\d) ?[\u0433\u0440rmdg]\b(?!['\u2019])\.?"
)
_CONTEXTS: tuple[Literal["format", "stand-alone"], ...] = ("format", "stand-alone")
_WIDTHS: tuple[Literal["wide", "abbreviated"], ...] = ("wide", "abbreviated")


def _plain(word: str) -> str:
    """A word without its accents, which exports often drop."""
    letters = unicodedata.normalize("NFD", fold(word).replace("\u0131", "i"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@cache
def _names() -> tuple[list[dict[str, dict[str, int]]], set[str]]:
    """Each language's months by their names, then by any unique beginning of these; and all weekdays."""
    from babel import Locale  # slow to load, and most files have no need of it

    whole, begun, weekdays = {}, {}, set()
    for language in _LANGUAGES.split():
        locale, forms = Locale.parse(language), [(c, w) for c in _CONTEXTS for w in _WIDTHS]
        months = [item for context, width in forms for item in locale.months[context][width].items()]
        whole[language] = {word: n for n, name in months for word in _WORD.findall(_plain(name))[-1:]}
        starts = {(word[:size], n) for word, n in whole[language].items() for size in range(3, 12)}
        meanings = Counter(start for start, _ in starts)
        begun[language] = {start: n for start, n in starts if meanings[start] == 1} | whole[language]
        days = (name for context, width in forms for name in locale.days[context][width].values())
        weekdays |= {word for name in days for word in _WORD.findall(_plain(name))}
    whole["de"]["mrz"] = begun["de"]["mrz"] = 3  # as Excel writes it
    return [whole, begun], weekdays


def _parts(text: str) -> tuple[str, str, str] | None:
    """A date without its weekday, as what comes before its month's name, that name, and what follows."""
    text = _FILLER.sub(" ", unicodedata.normalize("NFC", text))
    found = list(_WORD.finditer(text))
    if len(found) > 2 or not re.search(r"\d\d", text):
        return None
    numbers = len(re.findall(r"\d+", text))
    if len(found) == 2 or (found and numbers == 3):
        end = found[0] if found[0].start() == 0 else found[-1]
        if _plain(end[0]) not in _names()[1]:
            return None
        text = text[: end.start()] + text[end.end() :]
    text = " ".join(text.strip(" .,").split())
    word = _WORD.search(text)
    return (text[: word.start()], _plain(word[0]), text[word.end() :]) if word else (text, "", "")


def in_english(texts: Iterable[str], strict: bool = True) -> dict[str, str]:
    """Folded dates with their months in English. The language is one that knows all the names.

    If several do and they differ, `strict` refuses: "lis" is November in Polish, and October in Croatian.
    """
    parts = {text: found for text in texts if (found := _parts(text))}
    used = {word for _, word, _ in parts.values() if word}
    months = MONTHS
    if not used <= MONTHS.keys():
        fits = [
            {language: names for language, names in tier.items() if used <= names.keys()}
            for tier in _names()[0]
        ]
        fit = fits[0] or fits[1]
        if len(fit) > 1 and not all(before.endswith(". ") for before, _, _ in parts.values()):
            fit.pop("hr", None)  # Croatian sets a point after the day
        if strict and len({tuple(names[word] for word in used) for names in fit.values()}) > 1:
            raise ValueError(
                f"The month in {min(parts)!r} depends on the language ({', '.join(fit)}). "
                "Write it as a number."
            )
        # Typed by hand, a column may mix English with another language.
        mixed = (
            {**names, **MONTHS} for names in _names()[0][0].values() if used <= names.keys() | MONTHS.keys()
        )
        months = next(chain(fit.values(), mixed), MONTHS)
    return {
        text: before + (ENGLISH[months[word] - 1] if word in months else word) + after
        for text, (before, word, after) in parts.items()
    }
