"""Questions, hints, folds and slides, in each edition of a book of one small chapter."""

import re
import shutil
import subprocess
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup
from hypothesis import given
from hypothesis import strategies as st
from playwright.sync_api import expect

from epicourse.publishing._deck import labelled, piece
from epicourse.publishing._markup import question_fault, read_blocks, read_question, second_reading
from epicourse.publishing._portable import Course
from tools.book import BUILD
from tools.check_site import check_page, chromium

ROOT = Path(__file__).parents[2]
CHAPTER = r"""---
jupytext:
  text_representation: {extension: .md, format_name: myst}
kernelspec: {display_name: Python 3, language: python, name: python3}
---

(ch-small)=
# Small

```{code-cell} ipython3
:label: cell-live

import epicourse as ec
ec.live(ec.catalogue.sir(), {"beta": 0.5, "gamma": 0.25, "N": 100}, {"S": 99, "I": 1}, [0, 60],
        sliders={"beta": (0.1, 0.9)}, alt="An outbreak")
```

(text-bare)=
$$
a = b
$$

$$
c = d
$$ (eq-small)

:::{worked-example} By hand
:label: eg-small

Two and two.
:::

:::{prf:theorem} Plain
:label: thm-small

See {eq}`eq-small` and {ref}`the example <eg-small>`.
:::

:::{prf:proof}
:class: folded

The idea.

The details.
:::

:::{question}
:label: q-small

Which?

- [ ] This $x$.

  A slip.
- [x] That.

  The reason.
:::

```{code-cell} ipython3
:tags: [guard]

assert "guarded"
```

## Later

:::{second-reading}
For afterwards.
:::

### Deeper

:::{prf:lemma} Extra (quoted)
:label: lem-small

More.
:::

## Exercises

:::{exercise} Easy (routine, pen)
:label: ex-small

Do it.
:::

:::{hint}
A nudge.
:::

:::{solution} ex-small
:class: dropdown

Done.
:::

:::{slide} The figure
:show: cell-live
:minutes: 3

Notes: Move the slider.
:::

:::{slide} The theorem
:show: text-bare thm-small proof:thm-small[1]
:minutes: 4

Only on the wall.
:::

:::{slide} The question
:show: q-small
:::

:::{slide} Too much
:show: q-small q-small q-small q-small q-small thm-absent
:::
"""


def build(folder, *options):
    result = subprocess.run([*BUILD, folder, *options], capture_output=True, errors="replace")
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stderr


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lecture")
    shutil.copytree(ROOT / "book", folder / "book", ignore=shutil.ignore_patterns("*.md"))
    shutil.copy(ROOT / "_config.yml", folder)
    parts = "parts:\n- caption: I. One\n  numbered: 2\n  chapters:\n  - file: chapters/one/01-small\n"
    (folder / "_toc.yml").write_text(f"format: jb-book\nroot: guide\n{parts}", "utf-8")
    (folder / "guide.md").write_text("# Guide\n\n```{lecture-table}\n```\n", "utf-8")
    (folder / "chapters/one").mkdir(parents=True)
    (folder / "chapters/one/01-small.md").write_text(CHAPTER, "utf-8")
    (folder / "warnings").write_text(build(folder), "utf-8")
    return folder


def built(book, name):
    return BeautifulSoup((book / "_build/html" / name).read_text("utf-8"), "html.parser")


def texts(tags):
    return [" ".join(tag.text.split()) for tag in tags]


def test_the_page_folds_what_a_reader_should_ask_for(book):
    page = built(book, "chapters/one/01-small.html").article
    assert texts(page.select("details.right")) == ["(b) That.Right. The reason."]
    assert texts(page.select("details.hint > p, details.rest > p")) == ["The details.", "A nudge."]
    assert "guarded" in page.select_one(".tag_guard details").text and not page.select("details[open]")
    assert texts(page.select(".mark-of-exercise")) == ["routine", "pen"]
    assert [section["id"] for section in page.select("section.later")] == ["later"]
    assert "See (1.1)" in page.text and "Only on the wall" not in page.text


def test_a_formula_keeps_its_full_stop_on_its_line(book):
    assert texts(built(book, "chapters/one/01-small.html").select(".tied")) == [r"\(x\)."]


def test_the_notebook_keeps_answers_for_the_end(book):
    course = Course(book)
    text = "\n".join(cell.source for cell in nbformat.reads(course.notebook("01-small"), 4).cells)
    order = "The details.", "(b) That.", "Do it.", "(b) *Right.* The reason.", "1.1.** A nudge.", "Done."
    assert sorted(order, key=text.index) == list(order)
    assert course.faults == [] and "Only on the wall" not in text


def test_print_has_every_proof_and_answer_and_no_guard(book):
    build(book, "--builder", "latex")
    tex = (book / "_build/latex/epicourse.tex").read_text("utf-8")
    order = "Two and two.", "The details.", "That.", "A nudge.", "Done.", "A slip.", "The reason."
    assert sorted(order, key=tex.index) == list(order)
    assert "guarded" not in tex and "Only on the wall" not in tex
    assert set(re.findall(r"\\hyperref\[(?:\\detokenize\{)?([^]}]+)", tex)) <= set(
        re.findall(r"\\label\{(?:\\detokenize\{)?([^}]+)", tex)
    )


def test_slides_take_their_pieces_from_the_page(book):
    _, figure, theorem, *_ = built(book, "slides/01-small.html").select(".slides > section")
    assert figure.select(".pictures .live") and texts(figure.select("aside p"))[0] == "Move the slider."
    assert all(words in theorem.text for words in ("Only on the wall.", "a = b", "Theorem 1.1", "The idea."))
    assert "The details." not in theorem.text
    assert theorem.a["href"] == "../chapters/one/01-small.html#equation-eq-small"
    assert "A slide cannot show thm-absent" in (book / "warnings").read_text("utf-8")


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ("proof:lem-small", "no proof follows"),
        ("proof:thm-small[3]", "it has 2 parts"),
        ("later", "a whole section"),
        ("thm-small[1,2]", "write LABEL"),
    ],
)
def test_a_piece_that_cannot_be_shown_says_why(book, asked, cause):
    with pytest.raises(LookupError, match=cause):
        piece(labelled(str(built(book, "chapters/one/01-small.html"))), asked)


def test_the_table_of_lectures_counts_the_core(book):
    assert texts(built(book, "guide.html").select("article td")) == ["1. Small", "4 slides", "7", "1", "1"]
    blocks = read_blocks(book / "chapters/one/01-small.md")
    assert [b.options["label"] for b, later in second_reading(blocks) if later and b.options] == ["lem-small"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Why?\n\n- [x] One.\n\n  So.", "two to eight"),
        ("- [x] One.\n\n  So.\n- [ ] Two.\n\n  No.", "needs a stem"),
        ("Why?\n\n- [x] One.\n\n  So.\n- [x] Two.\n\n  So.", "exactly one right"),
        ("Why?\n\n- [x] One.\n\n  So.\n- [ ] Two.", "a reason under each"),
        ("Why?\n\n- [x] One.\n\nSo.\n- [ ] Two.\n\n  No.", "must indent"),
    ],
)
def test_a_faulty_question_is_named(text, cause):
    assert cause in question_fault(text)


PHRASE = st.from_regex(r"[a-z$][a-z$\[\]{}\\^_-]{0,12}", fullmatch=True)


@given(PHRASE, st.lists(st.tuples(PHRASE, PHRASE), min_size=2, max_size=8), st.data())
def test_a_question_reads_back_as_written(stem, choices, data):
    right = data.draw(st.integers(0, len(choices) - 1))
    items = [f"- [{'x' if i == right else ' '}] {a}\n\n  {b}" for i, (a, b) in enumerate(choices)]
    text = f"{stem}\n\n" + "\n".join(items)
    assert question_fault(text) is None
    assert read_question(text) == (stem, [(i == right, a, b) for i, (a, b) in enumerate(choices)])


@pytest.mark.browser
def test_slides_are_live_have_notes_print_and_may_not_overflow(book):
    deck = book / "_build/html/slides/01-small.html"
    with chromium() as browser:
        (fault,) = check_page(browser, deck)
        assert fault.startswith("slide 5 (Too much): overflows")

        page = browser.new_context(viewport={"width": 1280, "height": 720}).new_page()
        page.goto(deck.as_uri() + "#/1")
        page.evaluate("deckReady")
        before = page.locator(".live canvas").first.screenshot()
        page.locator(".live input[type=range]").press("End")
        page.evaluate("Promise.all([...epicourse.figures.values()].map(figure => figure.running))")
        assert page.locator(".live canvas").first.screenshot() != before
        assert page.evaluate("Reveal.getIndices().h") == 1  # the key moved the slider, and not the slides

        page.locator("section.present h2").click()
        with page.expect_popup() as notes:
            page.keyboard.press("s")
        expect(notes.value.locator(".speaker-controls-notes")).to_contain_text("Move the", timeout=60_000)

        for query, sheets in ("?print-pdf", 5), ("?print-pdf&showNotes=separate-page", 7):
            page.goto(deck.as_uri() + query)
            page.locator(".pdf-page").last.wait_for()
            printed = page.pdf(prefer_css_page_size=True)
            assert len(re.findall(rb"/Type\s*/Page\b", printed)) == sheets
