"""Run a notebook in one process and its hidden tests in another, whatever its cells do.

nbgrader's own runner gives up a notebook whose kernel dies, takes a warning for a failed test, and runs
hidden tests where the student can change them. This one starts again without the cell that did the harm.
"""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from nbformat import NotebookNode, v4

from ._master import Master
from ._outputs import MAX_IMAGES, Outputs
from ._processes._channel import Channel
from ._processes._host import Host
from ._processes._sandbox import Sandbox, imports
from ._submission import Problems

CELLS_OF_TIME = 10  # a whole notebook may take as long as this many cells
MAX_KEPT = 4 * MAX_IMAGES  # characters of output from a whole notebook

Marks = dict[str, dict[str, Any]]


class Stopped(Exception):
    """The student's process is of no more use. The arguments are a status and what the cell did."""


@contextmanager
def _within(seconds: float, *channels: Channel) -> Iterator[None]:
    for channel in channels:
        channel.deadline = time.monotonic() + seconds
    try:
        yield
    except TimeoutError:
        raise Stopped("timeout", "ran out of time") from None
    except OverflowError:
        raise Stopped("crashed", "is too long to run") from None
    except OSError:
        raise Stopped("crashed", "killed the kernel") from None


def _run_cell(student: Channel, source: str) -> tuple[Outputs, str]:
    """A cell's outputs and its error. The limits are applied again here, out of the student's reach."""
    student.send({"cell": source})
    reply, outputs = student.receive(2 * MAX_IMAGES), Outputs()
    try:
        for kind, content in reply["outputs"]:
            outputs.add(kind, content.encode(errors="replace").decode())
        outputs.cut |= bool(reply["cut"])
        error, closed = reply["error"].encode(errors="replace").decode(), reply["closed"]
    except (LookupError, TypeError, ValueError, AttributeError):
        raise ConnectionError from None
    if error.startswith("MemoryError:"):
        raise Stopped("crashed", "ran out of memory")
    if closed:
        raise Stopped("crashed", "closed the kernel")
    return outputs, error


def _run_tests(student: Channel, marker: Channel, request: dict[str, Any]) -> dict[str, Any]:
    """Carry the marker's questions to the student, and the replies back. Only the marker gives a verdict."""
    marker.send(request)
    while not (message := marker.read()).startswith(b'{"checks"'):
        student.write(message)
        marker.write(student.read())
    return json.loads(message)


def _mark(points: float, checks: list[list[Any]], errors: list[str]) -> dict[str, Any]:
    """The checks share the points equally. If any failed, errors in the student's cells may tell why."""
    wrong = [name for name, passed, _ in checks if not passed]
    remarks = [f"{name} {words}." for name, _, words in checks] or ["The tests could not be run."]
    return {
        "score": round(points * (len(checks) - len(wrong)) / (len(checks) or 1), 2),
        "remarks": remarks + (errors[:3] if wrong or not checks else []),
        "wrong": list(dict.fromkeys(wrong)),
    }


def _as_outputs(outputs: Outputs) -> list[NotebookNode]:
    return [
        v4.new_output("stream", text=content)
        if kind == "text"
        else v4.new_output("display_data", {"image/png": content})
        for kind, content in outputs.items
    ]


class Runner:
    """Grades one notebook at a time. Its processes start when they are first needed."""

    def __init__(self, master: Master, student: Sandbox, marker: Sandbox) -> None:
        self.master = master
        tests = "\n".join([master.given, *master.hidden.values()])
        self._students = Host(student, f"{__spec__.parent}._shell", master.imports)
        self._markers = Host(marker, f"{__spec__.parent}._marking", tests, *imports(tests), trusted=True)

    def stop(self) -> None:
        self._students.stop(for_good=True)
        self._markers.stop(for_good=True)

    def run(self, notebook: NotebookNode, seconds: float, seed: str, problems: Problems) -> Marks:
        """Fill in a notebook's outputs. Returns the score of each test cell, with remarks for the student."""
        master, marks = self.master, Marks()
        queue, title, left = [], "the start", CELLS_OF_TIME * seconds
        for cell in notebook.cells:
            title = master.titles.get(cell.id, title)
            queue += [(cell, title)] * (cell.cell_type == "code")

        def report(status: str, sentence: str) -> None:
            if sentence not in problems.get(status, ""):
                problems[status] = f"{problems.get(status, '')} {sentence}".strip()

        while left > 0:
            try:
                with self._students.process() as student, self._markers.process() as marker:
                    deadline, errors, room = time.monotonic() + left, list[str](), MAX_KEPT
                    for cell, title in queue:
                        allowed = min(seconds, deadline - time.monotonic())
                        with _within(allowed, student):
                            outputs, error = _run_cell(student, cell.source)
                        room -= sum(len(content) for _, content in outputs.items)
                        cell.outputs = _as_outputs(outputs) if room >= 0 else []
                        if outputs.cut or (room < 0 and outputs.items):
                            report("output cut", f"A cell under {title!r} printed more than was kept.")
                        if cell.id not in master.hidden:
                            if error and not error.startswith("NotImplementedError:"):
                                errors.append(f"A cell stopped with {error}"[:200])
                            continue
                        if cell.id not in marks:  # one try: after a restart, the tests' arguments are known
                            request = master.request(notebook, cell.id) | {"seed": seed}
                            with _within(allowed, student, marker):
                                verdict = _run_tests(student, marker, request)
                            marks[cell.id] = _mark(master.points[cell.id], verdict["checks"], errors)
                            if not verdict["checks"]:
                                report(
                                    "error", f"The hidden tests of {title!r} stopped with {verdict['error']}."
                                )
                        errors = []
                break
            except Stopped as stop:
                report(stop.args[0], f"A cell under {title!r} {stop.args[1]}, and was left out.")
                cell.outputs = [v4.new_output("stream", text=f"This cell {stop.args[1]}.")]
                queue = [item for item in queue if item[0] is not cell]
                left = min(deadline - time.monotonic(), left - seconds / 2)  # a restart is never free
        else:
            report("timeout", "The notebook as a whole ran out of time.")
        unfinished = {"score": 0.0, "remarks": ["The tests did not finish."]}
        return {label: marks.get(label, unfinished) for label in master.hidden}
