"""A class with a very small assignment."""

import csv
import shutil
import socket
import threading
from contextlib import suppress

import nbformat
import pytest
from nbgrader.api import Gradebook

from epicourse.classroom._answers._peer import Peer
from epicourse.classroom._marking import mark
from epicourse.classroom._processes._channel import Channel
from epicourse.cli import main

QUIZ = """---
jupytext:
  text_representation: {extension: .md, format_name: myst}
kernelspec: {display_name: Python 3, language: python, name: python3}
---

```{code-cell} ipython3
:tags: [draw]

def draw(rng):
    return {"a": rng.randint(10**5, 10**6)}

def check(a):
    assert a > 0
```

## 1. Double

```{code-cell} ipython3
:tags: [answer]

### BEGIN SOLUTION
double = a + a
### END SOLUTION
```

```{code-cell} ipython3
:tags: [test]
:points: 2

assert double > 0
### BEGIN HIDDEN TESTS
number("double", 2 * a, rtol=0)
### END HIDDEN TESTS
```

## 2. Square

```{code-cell} ipython3
:tags: [answer]

### BEGIN SOLUTION
square = a * a
### END SOLUTION
```

```{code-cell} ipython3
:tags: [test]
:points: 3

assert square > 0
### BEGIN HIDDEN TESTS
number("square", a**2, rtol=0)
### END HIDDEN TESTS
```

## 3. Proof

+++ {"tags": ["proof"], "points": 4}

Because $a<b$.
"""


class Course:
    def __init__(self, folder):
        self.master, self.root = folder / "quiz.md", folder / "my class"
        self.master.write_text(QUIZ)

    def release(self, *lines, name="quiz"):
        roster = self.master.with_name("roster.csv")
        roster.write_text("\n".join(["id,name", *lines]), encoding="utf-8")
        options = ["--roster", str(roster), "--class", str(self.root), "--masters", str(roster.parent)]
        return main(["release", name, *options])

    def path(self, step, student, suffix=".ipynb"):
        return self.root / step / student / "quiz" / f"quiz{suffix}"

    def submit(self, student, step="solutions", **changes):
        """Hand in a notebook. `answer_1="text"` replaces a cell's source, and None deletes the cell."""
        shutil.copytree(self.root / step / student, self.root / "submitted" / student, dirs_exist_ok=True)
        notebook = nbformat.read(path := self.path("submitted", student), 4)
        for key, source in changes.items():
            (cell,) = [cell for cell in notebook.cells if cell.id == "quiz-" + key.replace("_", "-")]
            cell.source = source
        notebook.cells = [cell for cell in notebook.cells if cell.source is not None]
        nbformat.write(notebook, path)
        return path

    def run(self, *options, name="quiz"):
        return main(["grade", name, "--class", str(self.root), "--jobs", "1", *options])

    def rows(self):
        with (self.root / "grades.csv").open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    def grade(self, *options):
        assert self.run(*options) == 0
        return {row["student"]: (row["status"], row["score"]) for row in self.rows()}

    def mark(self, student, score, name="quiz"):
        """What the form does when a mark is typed, or Resolve is pressed."""
        with Gradebook(f"sqlite:///{self.root / 'gradebook.db'}") as book:
            grade = book.find_grade(f"{name}-proof-1", name, name, student)
            grade.manual_score, grade.needs_manual_grade = score, False
            book.find_comment(f"{name}-proof-1", name, name, student).manual_comment = "Say <b>why</b>."
            book.db.commit()


@pytest.fixture
def course(tmp_path):
    return Course(tmp_path)


def _marked(code, variables, names=(), methods=()):
    ours, theirs = map(Channel, socket.socketpair())

    def student():
        peer = Peer(theirs, variables, marker=False)
        with theirs.socket, suppress(OSError):
            while True:
                peer.serve(theirs.receive())

    (thread := threading.Thread(target=student)).start()
    try:
        return mark(ours, code, names, methods)
    finally:
        ours.socket.close()
        thread.join()


@pytest.fixture(scope="session")
def marked():
    """Runs hidden tests on some variables, with a thread in place of the student's process."""
    return _marked
