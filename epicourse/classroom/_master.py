"""A master, and the notebooks made from it. The format is in docs/writing-an-assignment.md."""

import copy
import json
import pprint
import random
import re
from functools import cache
from typing import Any

import jupytext
from nbformat import NotebookNode, from_dict, v4
from nbgrader.preprocessors import ClearHiddenTests, ClearSolutions, ComputeChecksums

Numbers = dict[str, Any]

DRAWS = 100
ROLES = {"code": {"given", "draw", "answer", "test"}, "markdown": {"text", "proof"}}
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
HIDDEN = re.compile(r"^### BEGIN HIDDEN TESTS\n(.*?)^### END HIDDEN TESTS$", re.M | re.S)
CHECK = re.compile(r"""\b(?:number|formula|function|satisfies)\(\s*(?:(["'])(\w+)\1\s*,)?""")


def new_cell(kind: str, source: str, label: str) -> NotebookNode:
    return (v4.new_code_cell if kind == "code" else v4.new_markdown_cell)(source, id=label)


@cache
def _clearing(sign: str) -> tuple[ClearHiddenTests, ClearSolutions]:
    tests, answers = ClearHiddenTests(), ClearSolutions()
    tests.begin_test_delimeter = sign + tests.begin_test_delimeter
    tests.end_test_delimeter = sign + tests.end_test_delimeter
    answers.begin_solution_delimeter = sign + answers.begin_solution_delimeter
    answers.end_solution_delimeter = sign + answers.end_solution_delimeter
    return tests, answers


class Master:
    """One assignment. Its cells are known by their ids, such as ``foundations-test-2``."""

    def __init__(self, name: str, text: str) -> None:
        self.name, self.text = name, text
        self.cells: list[NotebookNode] = []
        self.roles: dict[str, str] = {}
        self.points: dict[str, float] = {}
        self.titles: dict[str, str] = {}
        self.hidden: dict[str, str] = {}
        self._drawing: dict[str, Any] = {}
        try:
            cells = jupytext.reads(text, "md:myst").cells
        except Exception as error:  # those of jupytext, YAML and nbformat have no other base in common
            raise ValueError(f"The master {name}.md cannot be read: {error}") from None
        title = name
        for cell in cells:
            title = [title, *re.findall(r"^## (.+)", cell.source * (cell.cell_type != "code"), re.M)][-1]
            try:
                self._add(cell, title)
            except ValueError as error:
                raise ValueError(f"The master {name}.md, under {title!r}: {error}.") from None
        if list(self.roles.values()).count("draw") != 1 or not self.hidden:
            raise ValueError(f"The master {name}.md needs one cell tagged draw, and some tagged test.")
        opening = self.cells[: list(self.roles.values()).index("draw")]
        self.imports = "\n".join(cell.source for cell in opening if self.roles[cell.id] == "given")
        self.given = "\n".join(cell.source for cell in self.cells if self.roles[cell.id] == "given")

    def _add(self, cell: NotebookNode, title: str) -> None:
        role, *more = cell.metadata.get("tags") or ["given" if cell.cell_type == "code" else "text"]
        if more or role not in ROLES.get(cell.cell_type, ()):
            raise ValueError("tag a code cell draw, answer or test, a text cell proof, or leave it untagged")
        # A misplaced or misspelt marker would hand out what it was meant to hide.
        marker = "#+ *(BEGIN|END) " + "|BEGIN (SOLUTION|HIDDEN TESTS)" * (role in ("given", "draw", "text"))
        markers = [line.strip() for line in cell.source.splitlines() if re.search(marker, line)]
        region = {"answer": "SOLUTION", "test": "HIDDEN TESTS"}.get(role)
        pairs = max(1, len(markers) // 2) if role == "answer" else 1
        if markers != ([f"### BEGIN {region}", f"### END {region}"] * pairs if region else []):
            raise ValueError(
                f"a cell tagged {role} needs {f'### BEGIN and ### END {region}' if region else 'no marker'}"
            )
        label = f"{self.name}-{role}-{list(self.roles.values()).count(role) + 1}"
        solution, graded = role in ("answer", "proof"), role in ("test", "proof")
        flags = {
            "schema_version": 3,
            "grade_id": label,
            "grade": graded,
            "solution": solution,
            "locked": not solution,
        }
        if graded:
            points = cell.metadata.get("points")
            if not isinstance(points, int | float) or not points > 0:
                raise ValueError(f"a cell tagged {role} needs a positive number of points")
            flags["points"] = self.points[label] = points
        if role == "test":
            if not (found := HIDDEN.search(cell.source)):
                raise ValueError("the markers of hidden tests may not be indented")
            self.hidden[label] = found[1]
        if role == "draw":
            try:
                exec(cell.source, self._drawing)
            except Exception as error:
                raise ValueError(f"the cell tagged draw stops with {error!r}") from None
        self.cells.append(new_cell(cell.cell_type, cell.source, label))
        self.cells[-1].metadata = from_dict({"nbgrader": flags, "deletable": False, "editable": solution})
        self.roles[label], self.titles[label] = role, title

    def draw(self, seed: bytes) -> Numbers:
        """One student's numbers, as they will be stored: the first draw that passes the master's check."""
        rng, fault = random.Random(seed), f"In the master {self.name}.md, draw or check"
        for _ in range(DRAWS):
            try:
                numbers = json.loads(json.dumps(self._drawing["draw"](rng), allow_nan=False))
                self._drawing["check"](**copy.deepcopy(numbers))
                return numbers
            except AssertionError:
                continue
            except Exception as error:
                raise ValueError(f"{fault} stops with {error!r}.") from error
        raise ValueError(f"{fault} fails an assertion {DRAWS} times in a row.")

    def notebook(self, student: str, numbers: Numbers, *, solved: bool = False) -> NotebookNode:
        """The student's notebook, or its solution. Neither holds the drawing code or hidden tests."""
        metadata = {"kernelspec": KERNEL, "epicourse": {"assignment": self.name, "student": student}}
        notebook = v4.new_notebook(metadata=from_dict(metadata))
        notebook.cells = copy.deepcopy(self.cells)
        for cell in notebook.cells:
            if self.roles[cell.id] == "draw":
                lines = [f"# The numbers of student {student}. Your answers are marked against these."]
                for name, value in numbers.items():
                    text = pprint.pformat(value, width=84 - len(name), compact=True, sort_dicts=False)
                    lines.append(f"{name} = " + text.replace("\n", "\n" + " " * (len(name) + 3)))
                cell.source = "\n".join(lines)
            elif solved:
                cell.source = re.sub(r"(?m)^ *### (BEGIN|END) SOLUTION\n?", "", cell.source).rstrip()
            # nbgrader takes the bare words for a marker, even in a comment within the region that it hides.
            sign = "### " if self.roles[cell.id] in ("answer", "test") else ""
            for step in _clearing(sign)[: 1 if solved else 2]:
                step.preprocess(NotebookNode(cells=[cell], metadata=notebook.metadata), {})
        notebook, _ = ComputeChecksums().preprocess(notebook, {})
        return notebook

    def hidden_test(self, notebook: NotebookNode, label: str) -> str:
        """The code that marks one question: the given cells before it, the true numbers, the hidden tests."""
        before = notebook.cells[: [cell.id for cell in notebook.cells].index(label)]
        given = [cell.source for cell in before if self.roles.get(cell.id) in ("given", "draw")]
        return "\n".join([*given, self.hidden[label]])

    def request(self, notebook: NotebookNode, label: str) -> dict[str, Any]:
        """What the marker needs for one question: its code, the answers' names, and the master's methods.

        Where a check's name is computed, every name that the question's text puts in backquotes is taken.
        """
        arguments = CHECK.findall(self.hidden[label])
        names = [name for _, name in arguments if name]
        if len(names) < len(arguments):
            for cell in self.cells:
                if self.roles[cell.id] == "text" and self.titles[cell.id] == self.titles[label]:
                    names += re.findall(r"`(\w+)`", cell.source)
        methods = re.findall(r"(?m)(?:def |self\.|^ +(?=\w+:))(\w+)", self.text)
        return {"code": self.hidden_test(notebook, label), "names": names, "methods": methods}
