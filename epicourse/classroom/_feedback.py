"""Put the pages of feedback into the form that each platform takes back."""

import io
import re
import zipfile
from collections.abc import Mapping
from html import escape, unescape
from typing import Any

import nbformat

ADVICE = {
    "Canvas": "Give it to Re-Upload Submissions, on the assignment's page.",
    "Moodle": "Give it to Upload multiple feedback files in a zip.",
    "Brightspace": "Give it to Add Feedback Files, on the assignment's page.",
    "Blackboard": "Blackboard takes no zip: to return feedback in the sheet, download the one column with "
    "its comments, and export again.",
    "": "It has a page for each student, under their id.",
}


def lines(page: str) -> list[str]:
    """The text of a page that `grade` wrote, in which whatever a student wrote is escaped."""
    body = re.sub(r"(?s)<(style|script|title)\b.*?</\1>|<tr><th.*?(?=<tr|</table)", "", page)
    body = re.sub(r"</td>\s*<td[^>]*>", ": ", re.sub(r"<(tr|p|h\d|li|br)\b", r"\n\g<0>", body))
    text = unescape(re.sub(r"<[^>]*>", "", body))
    return [line for raw in text.splitlines() if (line := " ".join(raw.split()).removesuffix(":"))]


def paragraphs(page: str) -> str:
    """The same as HTML with no style, on one line."""
    return "".join(f"<p>{escape(line)}</p>" for line in lines(page))


def pack(files: Mapping[str, bytes]) -> bytes:
    """A zip that depends on nothing but its contents."""
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            info = zipfile.ZipInfo(name)
            info.external_attr = 0o644 << 16
            archive.writestr(info, data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def for_platform(page: str, name: str, record: Mapping[str, Any]) -> tuple[str, bytes]:
    """The path and contents by which the platform will give a page to the student in the record."""
    file = f"{name}-feedback.html"
    if record["platform"] != "Canvas":
        return record["prefix"] + file, page.encode()
    # Canvas shows a returned file under the name of the one handed in, so it must be of the same type.
    if record["file"].lower().endswith(".zip"):
        return record["prefix"] + record["file"], pack({file: page.encode()})
    if not record["file"].lower().endswith(".ipynb"):
        return record["prefix"] + record["file"], "\n".join(lines(page)).encode()
    cell = nbformat.v4.new_markdown_cell(paragraphs(page), id="feedback")
    return record["prefix"] + record["file"], nbformat.writes(nbformat.v4.new_notebook(cells=[cell])).encode()
