"""A view of the class: one page, with no script and nothing to fetch."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable
from html import escape
from urllib.parse import quote

from nbgrader.api import Gradebook

from . import _gradebook
from ._folder import ClassFolder, write
from ._master import Master
from ._reports import UNMARKED, Row

BANDS = 10
LOW = 0.4  # of the marks given so far, below which a student is listed
PAGE = """<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>The class</title>
<style>
:root {{color-scheme: light dark; --bar: #2f77b5}}
body {{font: 1rem/1.45 system-ui, sans-serif; max-width: 56rem; margin: 2rem auto; padding: 0 1rem}}
section {{border-top: 2px solid #888; margin-top: 2rem}}
table {{border-collapse: collapse; width: 100%}}
th, td {{border-top: 1px solid #8886; padding: .4rem .5rem; text-align: left; vertical-align: top}}
td:first-child, td:last-child {{overflow-wrap: anywhere; min-width: 5.5rem}}
small {{display: block; opacity: .8}}
.spread {{display: flex; align-items: end; gap: 3px; list-style: none; padding: 0; text-align: center}}
.spread li {{flex: 1; min-width: 0}} .spread small {{border-top: 1px solid #888; font-size: .75rem}}
.spread div, .share div {{background: var(--bar); print-color-adjust: exact}}
.share {{background: #8883; min-width: 4rem}} .share div {{height: .6rem}}
@media (max-width: 34rem) {{th, td {{padding: .3rem .2rem; font-size: .85rem}}}}
</style>
<main>
<h1>The class</h1>
<p>This page names students: keep it to yourself. Each run of <code>epicourse grade</code> rewrites it.</p>
{sections}
</main>
</html>
"""


def _table(headings: Iterable[str], lines: Iterable[Iterable[str]]) -> str:
    """The cells are HTML."""
    rows = ["<tr>" + "".join(f"<td>{cell}</td>" for cell in line) for line in lines]
    return "\n".join(["<table>", "<tr>" + "".join(f"<th>{text}" for text in headings), *rows, "</table>"])


def _spread(scores: list[float], most: float) -> str:
    counts = Counter(min(BANDS - 1, max(0, int(BANDS * score / most + 1e-9))) for score in scores)
    bars = "".join(
        f'<li>{counts[band]}<div style="height: {9 * counts[band] / max(counts.values()):.2f}rem"></div>'
        f"<small>{100 * band // BANDS}%</small>"
        for band in range(BANDS)
    )
    return (
        f"<p>Median {round(statistics.median(scores), 2):g} and mean {statistics.fmean(scores):.1f}, "
        f"out of {most:g}. The lowest is {min(scores):g} and the highest {max(scores):g}.</p>\n"
        f'<ol class="spread" aria-label="Students in each band of marks">{bars}</ol>\n'
        "<small>Each bar counts the students from its percentage up to the next.</small>"
    )


def _questions(folder: ClassFolder, book: Gradebook, master: Master, students: list[str]) -> str:
    """In order of the share of students who lost marks on them."""
    scores, wrong = defaultdict(list), defaultdict[str, Counter[str]](Counter)
    for student in students:
        for grade in _gradebook.grades(book, master.name, student):
            if grade.auto_score is not None or grade.manual_score is not None:
                scores[grade.name].append(grade.score)
        for label, mark in folder.result(student, master.name)["marks"].items():
            wrong[label].update(mark.get("wrong", []))
    missed = {label: sum(score < master.points[label] for score in scores[label]) for label in scores}
    shares = {label: statistics.fmean(scores[label]) / master.points[label] for label in scores}
    lines = [
        (
            escape(master.titles[label]),
            f"{missed[label]} of {len(scores[label])}",
            f'{shares[label]:.0%}<div class="share">'
            f'<div style="width: {min(1, max(0, shares[label])):.0%}"></div></div>',
            ", ".join(f"<code>{escape(name)}</code> ({n})" for name, n in wrong[label].most_common(4)),
        )
        for label in sorted(scores, key=lambda label: (-missed[label] / len(scores[label]), shares[label]))
    ]
    return _table(("Question", "Who lost marks", "Mean mark", "Answers most often wrong"), lines)


def _attention(master: Master, rows: list[Row]) -> str:
    automatic, lines = sum(master.points[label] for label in master.hidden), []
    for row in sorted(rows, key=lambda row: -1 if row["score"] is None else row["score"]):
        statuses = [status for status in row["status"].split(" + ") if status not in ("ok", "unmarked")]
        most = automatic if row["proof"] is None else row["max_score"]
        note = row["note"].replace(UNMARKED, "") if statuses else ""
        if row["score"] is not None and row["score"] < LOW * most:
            statuses.append(f"under {LOW:.0%}")
        if statuses:
            student = escape(row["student"])
            if row["status"] != "not on roster":
                page = quote(f"feedback/{row['student']}/{master.name}/{master.name}.html")
                student = f'<a href="{page}">{student}</a>'
            lines.append(
                (
                    f"{student}<small>{escape(row['name'] or '')}</small>",
                    "" if row["score"] is None else f"{row['score']:g}&nbsp;of&nbsp;{most:g}",
                    f"<strong>{escape(', '.join(statuses))}</strong><small>{escape(note)}</small>",
                )
            )
    return _table(("Student", "Mark", "Why"), lines) if lines else "<p>Nobody.</p>"


def _section(folder: ClassFolder, book: Gradebook, master: Master, rows: list[Row]) -> str:
    graded = [row for row in rows if row["score"] is not None]
    waiting = sum(row["proof"] is None for row in graded)
    summary = f"{len(graded)} of {len(folder.numbers(master.name))} students have a mark."
    parts = [f"<h2>{escape(master.name)}</h2>"]
    parts.append(f"<p>{summary}{f' Proofs still to mark by hand: {waiting}.' * bool(waiting)}</p>")
    if graded:
        # Until every proof is marked, totals would set those with a mark for it against those without.
        kind, labels = ("automatic", master.hidden) if waiting else ("score", master.points)
        parts.append(f"<h3>The spread of {'automatic ' * bool(waiting)}marks</h3>")
        parts.append(_spread([row[kind] for row in graded], sum(master.points[label] for label in labels)))
        parts.append("<h3>The questions most often missed</h3>")
        parts.append(_questions(folder, book, master, [row["student"] for row in graded]))
    return "\n".join(
        ["<section>", *parts, "<h3>Who needs attention</h3>", _attention(master, rows), "</section>"]
    )


def write_overview(folder: ClassFolder, book: Gradebook, rows: list[Row], first: str) -> None:
    """A section for each assignment in the table of grades, starting with `first`."""
    sections = [
        _section(folder, book, folder.master(name), [row for row in rows if row["assignment"] == name])
        for name in sorted({row["assignment"] for row in rows}, key=lambda name: (name != first, name))
    ]
    write(folder.root / "overview.html", PAGE.format(sections="\n".join(sections)))
