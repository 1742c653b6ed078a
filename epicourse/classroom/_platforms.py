"""How each learning platform names the files in its archive. The sources are in docs/platforms.md."""

import os
import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

Parts = tuple[str, ...]

CANVAS = re.compile(r"(.*?)_((?i:late)_)?(\d{1,20})_(?:(\d{1,20})_(.+)|((?:text|link)\.html))")
MOODLE = re.compile(r"((.*?)_(\d{1,20})_assignsubmission_[a-z]+_?)(.*)")
# The word "attempt" follows the site's language.
BLACKBOARD = re.compile(r"(.+?_.+?)_[^\d_]+_(\d{4}(?:-\d\d){5})(?:_(.+)|\.txt)")
BRIGHTSPACE = re.compile(r"((\d{1,20})-\d+ - (.+?)(?: ?- ((?:(?! - ).)*\b20\d\d\b(?:(?! - ).)*))?)")
MONTHS = (
    *("jan ene gen", "feb fév fev", "mar mär mrt maa", "apr avr abr", "may mai mei mag", "jun juin giu"),
    *("jul juil lug", "aug aoû ago", "sep set", "oct okt ott out", "nov", "dec déc dez dic"),
)


class Origin(NamedTuple):
    """What the name of a file says about it."""

    platform: str
    sender: str  # the platform's number for the student; for Blackboard, see `usernames`
    name: str  # the student's, if it is given
    file: str  # the student's own name for the file; empty for a receipt
    prefix: str  # what the platform put before that
    time: tuple[int, ...] = ()  # orders one student's uploads
    late: bool = False


def _canvas(parts: Parts) -> Origin | None:
    if not (found := CANVAS.fullmatch(parts[-1])):
        return None
    name, late, number, upload, file, page = found.groups()
    time = (int(upload),) if upload else ()  # files are numbered as they arrive
    return Origin(
        "Canvas", number, name, file or page, parts[-1].removesuffix(file or page), time, bool(late)
    )


def _moodle(parts: Parts) -> Origin | None:
    for depth, part in enumerate(parts, 1):
        if found := MOODLE.fullmatch(part):
            prefix, name, number, file = found.groups()
            if file := "/".join(filter(None, [file, *parts[depth:]])):
                return Origin("Moodle", number, name, file, prefix if found[4] else f"{prefix}/")
    return None


def _blackboard(parts: Parts) -> Origin | None:
    if not (found := BLACKBOARD.fullmatch(parts[-1])):
        return None
    return Origin("Blackboard", found[1], "", found[3] or "", "", tuple(map(int, found[2].split("-"))))


def _time(text: str) -> tuple[int, ...]:
    """From such as "Oct 5, 2026 203 PM" or "5 okt 2026 14:03". Empty if it cannot be read."""
    text = " ".join(text.lower().split())
    found = re.fullmatch(r"(.*?)(20\d\d)\D+(\d\d?) ?[:._h]? ?(\d\d)(?: ?([ap])\.? ?m\.?)?", text)
    if not found:
        return ()
    date, year, hour, minute, half = found.groups()
    days, words = re.findall(r"\d+", date), re.findall(r"[^\W\d]+", date)
    months = [n for n, names in enumerate(MONTHS, 1) for w in words if w.startswith(tuple(names.split()))]
    if len(days) != 1 or len(months) != 1:
        return ()
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    return int(year), months[0], int(days[0]), hours, int(minute)


def _brightspace(parts: Parts) -> Origin | None:
    for depth, part in enumerate(parts[:-1], 1):
        if found := BRIGHTSPACE.fullmatch(part):
            file = "/".join(parts[depth:])
            return Origin("Brightspace", found[2], found[3], file, f"{part}/", _time(found[4] or ""))
    for dash in re.finditer(" - ", parts[-1]):  # a flat name, with the file's own after the date
        if (found := BRIGHTSPACE.fullmatch(parts[-1][: dash.start()])) and found[4]:
            file, prefix = parts[-1][dash.end() :], parts[-1][: dash.end()]
            return Origin("Brightspace", found[2], found[3], file, prefix, _time(found[4]))
    return None


READERS: tuple[Callable[[Parts], Origin | None], ...] = (_moodle, _brightspace, _blackboard, _canvas)


def recognise(paths: Sequence[Parts]) -> list[Origin | None]:
    """The origin of each file. A student's name for a file can mimic a platform, so the majority decides."""
    readings = [
        [origin for read in READERS if (origin := read(parts))] if max(map(len, parts)) < 500 else []
        for parts in paths
    ]
    votes = Counter(origin.platform for origins in readings for origin in origins)
    return [max(origins, key=lambda origin: votes[origin.platform], default=None) for origins in readings]


def usernames(senders: set[str]) -> dict[str, list[str]]:
    """Blackboard joins the title to the user name by _, which either may hold. These are the readings.

    The title is common to all, so a user name starts no later than where the senders first differ.
    """
    shared = os.path.commonprefix(sorted(senders))  # noqa: RUF071 (these are not paths)
    end = shared.rfind("_") if "_" in shared else max(map(len, senders), default=0)
    return {s: [s[at + 1 :] for at, letter in enumerate(s[: end + 1]) if letter == "_"] for s in senders}
