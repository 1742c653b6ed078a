"""`epicourse grade`: run each notebook, several at a time, and enter its marks."""

import hashlib
import os
import sys
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path
from queue import LifoQueue
from typing import Any

import nbformat
from nbgrader.api import Gradebook
from tqdm import tqdm

from . import _gradebook, _reports
from ._folder import ClassFolder, write, write_json
from ._handout import personalise
from ._kernel import Runner
from ._master import Master, Numbers
from ._overview import write_overview
from ._processes._sandbox import Sandbox, confined, unconfined
from ._submission import Problems, Unusable, collect, restore

MAX_JOBS = 256
METHOD = b"tests outside the kernel"  # a result reached by another method is not kept
EXPOSED = "Students' code will run with your rights: it can read and change your files, and use the network."

Result = dict[str, Any]
Outcome = tuple[str, Result, str | None]  # a student, their result, and their notebook if it was run


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _sandboxes(folder: ClassFolder, master: Master, isolate: str) -> tuple[Sandbox, Sandbox]:
    """Those of a student and of the marker. Where there is no isolation, this says so."""
    reason = "--isolate off"
    if isolate != "off":
        masters = Path("assignments"), Path(__file__).parents[2] / "assignments"
        try:
            solution = master.notebook("", {}, solved=True).cells
            return confined([c.source for c in solution if c.cell_type == "code"], [folder.root, *masters])
        except OSError as error:
            reason = str(error)
    if isolate == "require":
        raise OSError(f"Nothing was run, because students' code cannot be isolated: {reason}.")
    print(f"NOT ISOLATED: {reason}.\n{EXPOSED}", file=sys.stderr, flush=True)
    return unconfined(), unconfined()


def _examine(
    folder: ClassFolder, seconds: float, patience: float, runner: Runner, student: str, numbers: Numbers
) -> Outcome:
    """The notebook is run only if something has changed since it last was. Nothing is written."""
    master = runner.master
    old, found, problems = folder.result(student, master.name), Problems(), Problems()
    try:
        data = collect(folder.root / "submitted" / student, master.name, found)
        data = personalise(data, folder, master, student, found)
        key = _digest(METHOD + data + repr((master.text, numbers, found)).encode())
        more_time = "timeout" in old.get("problems", ()) and seconds > old["seconds"]
        if (
            key == old.get("key")
            and folder.file("autograded", student, master.name).exists()
            and not more_time
        ):
            return student, old, None
        notebook = master.notebook(student, numbers)
        prose = restore(data, notebook, master, problems)
    except Unusable as fault:
        kept: Result = {k: old[k] for k in ("code", "prose") if k in old}
        return student, {"problems": found | dict([fault.args]), **kept}, None
    code = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    marks = runner.run(
        notebook, seconds * patience, folder.seed(master.name, f"/tests/{student}").hex(), problems
    )
    for cell in notebook.cells:
        if cell.id in marks:
            cell.outputs.append(nbformat.v4.new_output("stream", text="\n".join(marks[cell.id]["remarks"])))
    work = {"code": _digest(repr(code).encode()), "prose": prose and _digest(prose.encode())}
    result = {"key": key, "seconds": seconds, "problems": found | problems, "marks": marks, **work}
    return student, result, nbformat.writes(notebook)


def _in_parallel(
    examine: Callable[..., Outcome], students: Iterable[tuple[str, Numbers]], runners: list[Runner]
) -> Generator[Outcome, None, None]:
    """Outcomes as they come. Few are under way at once, so memory does not grow with the class."""
    idle: LifoQueue[Runner] = LifoQueue()  # the last to be used has its processes ready
    for runner in runners:
        idle.put(runner)

    def task(student: str, numbers: Numbers) -> Outcome:
        runner = idle.get()
        try:
            return examine(runner, student, numbers)
        finally:
            idle.put(runner)

    with ThreadPoolExecutor(len(runners)) as pool:
        tasks = (pool.submit(task, *student) for student in students)
        running = list(islice(tasks, 2 * len(runners)))
        try:
            while running:
                wait(running, 1, FIRST_COMPLETED)  # without a limit, Windows would not hear Ctrl-C
                for future in [future for future in running if future.done()]:
                    running.remove(future)
                    running += islice(tasks, 1)
                    yield future.result()
        finally:
            for future in running:
                future.cancel()
            for runner in runners:
                runner.stop()


def _record(folder: ClassFolder, book: Gradebook, master: Master, outcome: Outcome) -> str:
    """Store an outcome, and describe it. The result comes last: until it is there, a rerun starts afresh."""
    student, result, notebook = outcome
    if notebook is not None:
        write(folder.file("autograded", student, master.name), notebook)
    if "marks" in result:
        _gradebook.enter(book, master.name, student, result, folder.result(student, master.name))
    write_json(folder.file("autograded", student, master.name, ".json"), result)
    row = _reports.row(folder, book, master, student)
    _reports.write_feedback(folder, book, master, row)
    score = f", {row['score']:g} of {row['max_score']:g}" if "marks" in result else ""
    return f"{student}: {row['status']}{score}"


def grade(name: str, root: Path, seconds: float = 60, jobs: int | None = None, isolate: str = "auto") -> None:
    if not 0 < seconds <= 86_400:
        raise ValueError("--timeout must be more than 0 seconds, and at most a day.")
    if jobs is not None and not 1 <= jobs <= MAX_JOBS:
        raise ValueError(f"--jobs must be from 1 to {MAX_JOBS}.")
    folder = ClassFolder(root)
    master, students = folder.master(name), folder.numbers(name)
    sandboxes = _sandboxes(folder, master, isolate)
    _gradebook.prepare(folder, master)
    runners = [Runner(master, *sandboxes) for _ in range(min(jobs or _cores(), len(students) or 1))]
    # With more jobs than cores each runs more slowly, which must cost no marks.
    examine = partial(_examine, folder, seconds, max(1, len(runners) / _cores()))
    with Gradebook(folder.database) as book:
        with (
            closing(_in_parallel(examine, students.items(), runners)) as outcomes,
            tqdm(desc=name, total=len(students), unit="student", leave=False) as bar,
        ):
            for count, outcome in enumerate(outcomes, 1):
                line = _record(folder, book, master, outcome)
                bar.update()
                bar.write(f"[{count}/{len(students)}] {line}")
                sys.stdout.flush()
        rows = _reports.write_tables(folder, book)
        write_overview(folder, book, rows, name)
    rows = [row for row in rows if row["assignment"] == name]
    for row in rows[len(students) :]:
        print(f"Not on the roster, and not graded: {root / 'submitted'} holds {row['student']!r}.")
    print(f"Wrote {root / 'grades.csv'}, grades.xlsx beside it, and pages in {root / 'feedback'}.")
    print(f"For a view of the class, open {root / 'overview.html'}.")
    if waiting := sum("unmarked" in row["status"] or "recheck" in row["status"] for row in rows):
        print(f'{waiting} to mark by hand. Run epicourse mark --class "{root}", and then grade again.')
