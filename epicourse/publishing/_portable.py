"""Chapters as notebooks that read properly anywhere: plain Markdown, with the book's numbers."""

import re
import textwrap
from glob import glob
from pathlib import Path
from typing import Any

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from pybtex.backends.plaintext import Backend
from pybtex.database import parse_string
from pybtex.style.formatting.plain import Style

from ._markup import Block, Target, number, read_blocks, read_question, verdict

ROLE = re.compile(r"\{([\w:]+)\}`([^`]+)`")
_CUSTOM = re.compile(r"(.*?)\s*<(.+)>", re.DOTALL)
_ASIDES = ("note", "tip", "warning", "important", "admonition", "hint", "second-reading")
PREFACE = (
    "*A chapter of The Mathematics of Epidemics. Run the cells in order. They need the package `epicourse`; "
    'the book\'s page "How to use this book" says how to install it.*'
)
HEADINGS = {"check": "# Check\n", "guard": "# Assertions behind the text\n"}
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


class Course:
    """The sources of the book in the folder ``root``. ``faults`` lists what could not be converted."""

    def __init__(self, root: Path) -> None:
        paths = sorted(_visible(root, "chapters/*/*.md"), key=lambda path: path.name)
        pages = _visible(root, "book/*.md")
        self.chapters = {path.stem: read_blocks(path) for path in paths}
        self.faults: list[str] = []
        self.targets: dict[str, Target] = {}
        for path in pages:
            self.targets |= number([Block("text", path.read_text(encoding="utf-8-sig"))], path.stem, None)
        for chapter, (name, blocks) in enumerate(self.chapters.items(), start=1):
            self.targets |= number(blocks, name, chapter)
        keys = _cited("".join(path.read_text(encoding="utf-8") for path in [*paths, *pages]))
        library = "\n".join(path.read_text(encoding="utf-8") for path in _visible(root, "book/**/*.bib"))
        entries = parse_string(library, "bibtex").entries
        cited = [entries[key] for key in entries if key in keys]
        self.works = {entry.key: entry for entry in Style().format_entries(cited)}

    def notebook(self, page: str) -> str:
        """One chapter as the text of an .ipynb file. Answers go last, so that the reader can try first."""
        body: list[Any] = []
        answers, hints = ["## Answers to the quick questions"], ["## Hints"]
        solutions: list[Any] = ["## Solutions"]
        current, exercise = body, ""
        for block in self.chapters[page]:
            if block.kind in ("solution", "solution-start"):
                current = solutions
            if block.kind == "code":
                current += _code(block)
            elif block.kind == "question":
                asked, answered = _question(block.name, self._inside(block))
                current.append(asked)
                answers.append(answered)
            elif block.kind == "hint" and exercise:
                hints.append(f"**{exercise}.** {self._inside(block)}")
            elif block.kind not in ("solution-end", "slide"):
                current.append(self._markdown(block))
            if block.kind == "exercise" and "keyboard" in block.text:
                current.append(new_code_cell())
            if block.kind in ("solution", "solution-end"):
                current = body
            if block.kind != "text":
                exercise = block.name if block.kind == "exercise" else ""
        title, _, opening = body[0].strip().partition("\n")
        items = [f"{title}\n\n{PREFACE}", opening, *body[1:]]
        items += [item for part in (answers, hints, solutions) if len(part) > 1 for item in part]
        keys = _cited("".join(item for item in items if isinstance(item, str)))
        works = [work for key, work in self.works.items() if key in keys]
        if works:
            lines = (f"[{work.label}] {_plain(work.text.render(Backend()))}" for work in works)
            items.append("## References\n\n" + "\n\n".join(lines))
        cells = []
        for item in items:
            if not isinstance(item, str):
                cells.append(item)
                continue
            text = ROLE.sub(lambda match: self._role(match[1], match[2], page), item)
            cells += [
                new_markdown_cell(part.strip()) for part in re.split(r"\n(?=#{2,} )", text) if part.strip()
            ]
        for i, cell in enumerate(cells):
            cell.id = f"cell-{i}"  # not random, so that an unchanged chapter gives an unchanged file
        metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
        return nbformat.writes(new_notebook(cells=cells, metadata=metadata)) + "\n"

    def _inside(self, block: Block) -> str:
        return "\n\n".join(self._markdown(child).strip() for child in block.children).strip()

    def _markdown(self, block: Block) -> str:
        if block.kind == "text":
            return re.sub(r"^(\S.*)\n: +", r"**\1** ", block.text, flags=re.MULTILINE)  # definition lists
        body = self._inside(block)
        if block.kind == "prf:proof":
            return f"*Proof.*{_gap(body)}{body}\n\n∎"
        if block.kind in ("solution", "solution-start"):
            return f"**Solution to {{numref}}`{block.text}`.**\n\n{body}"
        if block.kind == "exercise":
            return f"**{block.name}. {block.text}**\n\n{body}"
        if block.name:
            head = f"{block.name} ({block.text})" if block.text else block.name
        elif block.kind in _ASIDES:
            head = block.text or block.kind.capitalize().replace("-", " ")
        else:
            self.faults.append(f"the directive {block.kind} has no plain form")
            return body
        return _quoted(head, body)

    def _role(self, role: str, content: str, page: str) -> str:
        if role in ("cite", "cite:p"):
            keys = [key.strip() for key in content.split(",")]
            if all(key in self.works for key in keys):
                return f"[{', '.join(self.works[key].label for key in keys)}]"
        custom = _CUSTOM.fullmatch(content)
        target = self.targets.get(custom[2] if custom else content)
        if target is None or role not in ("eq", "ref", "numref", "prf:ref"):
            self.faults.append(f"{page}: the reference {{{role}}}`{content}` cannot be resolved")
            return content
        text = self.words(role, content, target)
        return (
            f"[{text}]({target.page}.ipynb)" if target.page != page and target.page in self.chapters else text
        )

    @staticmethod
    def words(role: str, content: str, target: Target) -> str:
        """What a reference reads as."""
        if custom := _CUSTOM.fullmatch(content):
            return custom[1].replace("%s", target.number).replace("{number}", target.number)
        if role == "eq":
            return f"({target.number})"
        return f"{target.word} {target.number}".strip() if target.word or role == "numref" else target.title


def _visible(root: Path, pattern: str) -> list[Path]:
    """`Path.glob` would also find hidden files, such as JupyterLab's checkpoints."""
    return sorted(root / name for name in glob(pattern, root_dir=root, recursive=True))


def _cited(text: str) -> set[str]:
    roles = (content for role, content in ROLE.findall(text) if role.startswith("cite"))
    return {key.strip() for content in roles for key in content.split(",")}


def _plain(text: str) -> str:
    """A bibliography entry, with the TeX that survives in its title made plain."""
    return re.sub(r"\\(?=[$_])", "", text).replace("*", r"\*")


def _gap(body: str) -> str:
    """A heading runs on into a paragraph, but not into a list or a formula."""
    return "\n\n" if re.match(r"\$\$|\d+\. |[-*|] ", body) else " "


def _quoted(head: str, body: str) -> str:
    return textwrap.indent(f"**{head}.**{_gap(body)}{body}", "> ", lambda line: True)


def _question(name: str, text: str) -> tuple[str, str]:
    """As it is asked, and as it is answered."""
    stem, choices = read_question(text)
    asked, answered = [stem], [f"**{name}.**"]
    for letter, (right, choice, reason) in zip("abcdefgh", choices, strict=False):
        asked.append(f"({letter}) {choice}")
        answered.append(f"({letter}) *{verdict(right)}* {reason}")
    return _quoted(name, "\n\n".join(asked)), "\n\n".join(answered)


def _code(block: Block) -> list[Any]:
    tags = block.options.get("tags", [])
    metadata: dict[str, Any] = {"tags": tags} if tags else {}
    if "hide-input" in tags or "guard" in tags:
        metadata["jupyter"] = {"source_hidden": True}
    source = "".join(HEADINGS.get(tag, "") for tag in tags) + block.text
    caption = block.options.get("mystnb", {}).get("figure", {}).get("caption")
    return [new_code_cell(source, metadata=metadata), *([f"**{block.name}.** {caption}"] if caption else [])]
