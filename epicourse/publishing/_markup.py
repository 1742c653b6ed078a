"""Read the MyST markup of a chapter: its cells, its boxes, and the number of everything in it.

Sphinx numbers a figure only after running its cell. Counting here needs no run, so notebooks can be written
at once. The build compares the two counts.
"""

import re
import textwrap
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import jupytext

RESULTS = ("Theorem", "Proposition", "Lemma", "Corollary")
_OPEN = re.compile(r"^(:{3,}|`{3,})\{([\w:-]+)\}\s*(.*)$")
_OPTION = re.compile(r"^:([\w-]+):\s*(.*)$")
DISPLAY = re.compile(r"\$\$(.+?)\$\$(?: *\(([\w:-]+)\))?", re.DOTALL)
TARGET_OR_HEADING = re.compile(r"^(?:\(([\w:-]+)\)=\s*\n)?(#{1,6}) +(.+)$|^\(([\w:-]+)\)=\s*$", re.MULTILINE)
CHOICE = re.compile(r"^- \[([ x])\] ", re.MULTILINE)
MARKS = re.compile(
    r" \((routine|standard|hard), (pen|keyboard|pen and keyboard)\)$"
)  # an exercise's title ends so


@dataclass
class Block:
    """Plain text, a code cell, or a directive with the blocks inside it."""

    kind: str
    text: str = ""  # for a directive, its argument
    options: dict[str, Any] = field(default_factory=dict)
    children: list["Block"] = field(default_factory=list)
    name: str = ""  # such as "Theorem 2.3"


@dataclass(frozen=True)
class Target:
    """What a label points to."""

    page: str
    word: str
    number: str
    title: str = ""


@lru_cache(maxsize=64)
def _cells(text: str) -> list[Any]:
    """A build reads every chapter several times."""
    return jupytext.reads(text, "md:myst").cells


def read_blocks(path: Path) -> list[Block]:
    blocks = []
    for cell in _cells(path.read_text(encoding="utf-8-sig")):
        if cell.cell_type == "code":
            blocks.append(Block("code", cell.source, dict(cell.metadata)))
        else:
            blocks += _parse(iter(cell.source.splitlines()), None)
    return blocks


def _parse(lines: Iterator[str], fence: str | None) -> list[Block]:
    """The blocks up to the line that closes ``fence``."""
    blocks = [Block("text")]
    for line in lines:
        if fence is not None and line.strip().startswith(fence) and not line.strip(f" {fence[0]}"):
            break
        if opening := _OPEN.match(line):
            directive = Block(opening[2], opening[3].strip(), children=_parse(lines, opening[1]))
            first = directive.children[0]
            while option := _OPTION.match(first.text.partition("\n")[0]):
                directive.options[option[1]] = option[2].strip()
                first.text = first.text.partition("\n")[2]
            blocks += [directive, Block("text")]
        else:
            blocks[-1].text += line + "\n"
    return blocks


def read_question(text: str) -> tuple[str, list[tuple[bool, str, str]]]:
    """The stem, and for each choice whether it is right, its text, and its reason."""
    stem, *pieces = CHOICE.split(text)
    found = []
    for mark, item in zip(pieces[::2], pieces[1::2], strict=True):
        choice, reason = [*re.split(r"\n\s*\n", item, maxsplit=1), ""][:2]
        found.append((mark == "x", " ".join(choice.split()), textwrap.dedent(reason).strip()))
    return stem.strip(), found


def question_fault(text: str) -> str | None:
    stem, found = read_question(text)
    if not stem or not 2 <= len(found) <= 8:
        return "needs a stem, and then two to eight choices that start with - [ ] or - [x]"
    if re.search(r"\n(?!- \[[ x]\] )\S", text[text.index(stem) + len(stem) :].strip()):
        return "must indent all that follows the first line of a choice"
    if sum(right for right, _, _ in found) != 1:
        return "needs exactly one right choice, marked - [x]"
    if not all(choice and reason for _, choice, reason in found):
        return "needs a reason under each choice, after a blank line"
    return None


def verdict(right: bool) -> str:
    return "Right." if right else "No."


def second_reading(blocks: list[Block]) -> Iterator[tuple[Block, bool]]:
    """Each block, and whether it ends in a section that is marked for a second reading."""
    depth, marked = 1, None
    for block in blocks:
        for heading in re.findall(r"^#+(?= )", block.text if block.kind == "text" else "", re.MULTILINE):
            depth = len(heading)
            if marked is not None and depth <= marked:
                marked = None
        if block.kind == "second-reading" and marked is None:
            marked = depth
        yield block, marked is not None


def number(blocks: list[Block], page: str, chapter: int | None) -> dict[str, Target]:
    """Name each numbered block, put numbers into headings and equations, and return the page's labels."""
    counts: Counter[str] = Counter()
    targets: dict[str, Target] = {}

    def count(counter: str, label: str | None, word: str, title: str = "") -> str:
        counts[counter] += 1
        value = f"{chapter}.{counts[counter]}"
        if label:
            targets[label] = Target(page, word, value, title)
        return value

    def heading(match: re.Match[str]) -> str:
        label, marks, title, lone = match.groups()
        if lone:
            targets[lone] = Target(page, "", "")
            return ""
        value = ""
        if chapter is not None and len(marks) <= 2:
            value = str(chapter) if marks == "#" else count("section", None, "")
        if label:
            targets[label] = Target(page, "", value, title)
        return f"{marks} {value}. {title}" if value else f"{marks} {title}"

    def equation(match: re.Match[str]) -> str:
        tag = rf" \tag{{{count('equation', match[2], '')}}}" if match[2] else ""
        return f"$$ {' '.join(match[1].split())}{tag} $$"  # on one line, so that it can stand in a quotation

    def visit(block: Block) -> None:
        if block.kind == "text":
            block.text = TARGET_OR_HEADING.sub(heading, DISPLAY.sub(equation, block.text))
        elif block.kind == "code":
            if figure := block.options.get("mystnb", {}).get("figure"):
                block.name = f"Figure {count('figure', figure.get('name'), 'Figure')}"
        elif block.kind == "exercise" or (block.kind.startswith("prf:") and block.kind != "prf:proof"):
            word = block.kind.removeprefix("prf:").capitalize()
            counter = "exercise" if block.kind == "exercise" else "theorem"
            block.name = f"{word} {count(counter, block.options.get('label'), word, block.text)}"
        elif block.kind in ("question", "worked-example"):
            counts[block.kind] += 1
            block.name = (
                f"Quick question {counts['question']}" if block.kind == "question" else "Worked example"
            )
            if label := block.options.get("label"):
                targets[label] = Target(page, "", "", block.text or block.name)
        for child in block.children:
            visit(child)

    for block in blocks:
        visit(block)
    return targets
