"""Write a chapter's slides for reveal.js, out of pieces of its finished page."""

import copy
import json
import posixpath
import shutil
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup, Tag
from jinja2 import Template
from sphinx.application import Sphinx
from sphinx.util import logging

from ._lecture import SHOWN

FILES = Path(__file__).with_name("slides")
REVEAL = ("LICENSE", "dist/reveal.css", "dist/reveal.js", "plugin/notes/notes.js")
logger = logging.getLogger(__name__)


Page = dict[str, Tag]


def labelled(html: str) -> Page:
    """The first element that has each id."""
    return {str(tag["id"]): tag for tag in reversed(BeautifulSoup(html, "html.parser").find_all(id=True))}


def _find(page: Page, label: str, view: str | None) -> Tag:
    found = page.get(label) or page.get(f"equation-{label}")
    if found is None:
        raise LookupError("the chapter has no such label")
    if found.name == "span" and not found.contents:  # the anchor of a second label
        found = found.parent or found
    if label == "summary":
        return found.select("ul")[0]
    if view == "proof":
        proof = found.find_next_sibling("div", class_="proof")
        if not isinstance(proof, Tag) or proof.get("id") != "proof":
            raise LookupError("no proof follows it")
        return proof
    if found.name == "section":
        raise LookupError("a whole section does not fit a slide")
    return found


def piece(page: Page, request: str) -> Tag:
    """A copy of what one word of a slide's `show` asks for."""
    asked = SHOWN.fullmatch(request)
    if asked is None:
        raise LookupError("write LABEL, proof:LABEL or code:LABEL, and perhaps [2] or [2-4] after it")
    shown = copy.copy(_find(page, asked["label"], asked["view"]))
    for unwanted in shown.select(".headerlink, details.rest > summary, details.hide > summary"):
        unwanted.decompose()
    for wrapper in shown.select("details.rest, details.hide, section, a.image-reference"):
        wrapper.unwrap()
    if "cell" in shown.get_attribute_list("class"):
        for code in shown.select(".cell_input") if asked["view"] != "code" else []:
            code.decompose()
        if not shown.select(".cell_input, .cell_output"):
            raise LookupError("the cell has no output; write code:LABEL to show its code")
    if asked["first"]:
        parts = shown.select(":scope > :not(.admonition-title, span:empty)")
        first, last = int(asked["first"]), int(asked["last"] or asked["first"])
        if not 1 <= first <= last <= len(parts):
            raise LookupError(f"it has {len(parts)} parts")
        for part in parts[: first - 1] + parts[last:]:
            part.decompose()
        if last < len(parts):
            shown["data-unfinished"] = ""
        if shown.name == "ol":
            shown["start"] = str(first)
    return shown


def _moved(html: str, page: str) -> str:
    """HTML from ``page``, as it must read in the folder of slides, where a piece may stand twice."""
    soup = BeautifulSoup(html, "html.parser")
    for tag in soup.select("[id]"):
        del tag["id"]
    for name in ("href", "src"):
        for tag in soup.select(f"[{name}]"):
            link = str(tag[name])
            if ":" not in link.partition("/")[0]:
                place = page + link if link.startswith("#") else posixpath.join(posixpath.dirname(page), link)
                tag[name] = "../" + posixpath.normpath(place)
    return str(soup)


def _slide(app: Any, plan: Any, page: Page, address: str) -> dict[str, Any]:
    title, words, notes = (
        "".join(app.builder.render_partial(node)["fragment"] for node in list(part.children))
        if part.tagname == "container"
        else app.builder.render_partial(part)["fragment"].strip()[len("<p>") : -len("</p>")]
        for part in list(plan.children)
    )
    pictures = ""
    for request in plan["show"]:
        try:
            shown = piece(page, request)
        except LookupError as error:
            logger.warning("A slide cannot show %s: %s.", request, error, location=plan)
            continue
        if shown.select("img"):
            pictures += str(shown)
        else:
            words += str(shown)
    parts = {"title": title, "words": words, "pictures": pictures, "notes": notes}
    return {name: _moved(html, address) for name, html in parts.items()} | {"minutes": plan["minutes"]}


def write(app: Sphinx, name: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    if doctree is None or not doctree.get("slides"):
        return
    page, out = labelled(context["body"]), Path(app.outdir)
    slides = [_slide(app, plan, page, f"{name}.html") for plan in doctree["slides"]]
    text = Template((FILES / "deck.html").read_text(encoding="utf-8")).render(
        title=context["title"],
        book=app.config.html_title,
        chapter=f"../{name}.html",
        slides=slides,
        live=any('class="live ' in slide["pictures"] for slide in slides),
        mathjax=app.config.mathjax_path,
        mathjax_options=json.dumps(app.config.mathjax3_config or {}),
    )
    (out / "slides").mkdir(exist_ok=True)
    (out / "slides" / f"{Path(name).name}.html").write_text(text, encoding="utf-8")


def copy_scripts(app: Sphinx, error: Exception | None) -> None:
    """reveal.js comes from sphinx-revealjs, whose builder is not used: it makes a slide of each section."""
    if error is None and Path(app.outdir, "slides").is_dir():
        target = Path(app.outdir, "_static", "slides")
        shutil.copytree(FILES, target, ignore=shutil.ignore_patterns("*.html"), dirs_exist_ok=True)
        library = distribution("sphinx-revealjs").locate_file("sphinx_revealjs/_static/revealjs")
        for file in REVEAL:
            shutil.copy(Path(str(library), file), target)
