"""Time `epicourse grade` against a released commit, for a class who all hand in the solution.

Run ``python benchmarks/classroom.py`` in a clone. Both versions grade copies of one class folder, which the
released one makes from its own master. CPU time includes that of every process, except on Windows.
"""

import argparse
import contextlib
import csv
import io
import os
import shutil
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[1]


def _memory(process: psutil.Process) -> int:
    """In bytes. Pages that forked processes share are counted once, where the system tells."""
    with contextlib.suppress(psutil.Error):
        if sys.platform == "linux":
            return process.memory_full_info().pss
    with contextlib.suppress(psutil.Error):
        return process.memory_info().rss
    return 0


def timed(label: str, source: Path, *arguments: str | Path) -> tuple[float, float]:
    """Run the command of the package in `source`. Returns its wall and CPU times."""
    wall, cpu, peak = time.perf_counter(), sum(os.times()[2:4]), 0
    with tempfile.TemporaryFile() as log:
        command = [sys.executable, "-m", "epicourse.cli", *arguments]
        process = subprocess.Popen(command, cwd=source, stdout=log, stderr=log)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                main = psutil.Process(process.pid)
                peak = max(peak, sum(map(_memory, [main, *main.children(recursive=True)])))
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(1)
        log.seek(0)
        said = log.read().decode(errors="replace")
    if process.returncode:
        sys.exit(said)
    wall, cpu = time.perf_counter() - wall, sum(os.times()[2:4]) - cpu
    note = ", not isolated" * ("NOT ISOLATED" in said)
    print(f"{label:18} {wall:7.1f} s wall {cpu:7.1f} s CPU {peak / 1e6:6.0f} MB at most{note}", flush=True)
    return wall, cpu


def _marks(root: Path) -> list[tuple[str, str]]:
    with (root / "grades.csv").open(encoding="utf-8-sig") as file:
        return [(row["status"], row["automatic"]) for row in csv.DictReader(file)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", nargs="?", default="foundations")
    parser.add_argument("--students", type=int, default=30)
    parser.add_argument("--against", default="3e199f3", metavar="COMMIT")
    parser.add_argument("--alone", action="store_true", help="do not time the released commit")
    parser.add_argument("--jobs", help="as for grade")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        released, old, new, roster = (Path(folder, name) for name in ("released", "old", "new", "roster.csv"))
        archive = ["git", "archive", "--format=zip", options.against, "epicourse", "assignments"]
        zipfile.ZipFile(io.BytesIO(subprocess.check_output(archive, cwd=ROOT))).extractall(released)
        roster.write_text("\n".join(["id", *(f"s{n:03}" for n in range(options.students))]), encoding="utf-8")
        timed("release", released, "release", options.name, "--roster", roster, "--class", old)
        shutil.copytree(old / "solutions", old / "submitted", dirs_exist_ok=True)
        shutil.copytree(old, new)
        grade = ["grade", options.name, *(["--jobs", options.jobs] if options.jobs else []), "--class"]
        wall, cpu = timed("grade", ROOT, *grade, new)
        timed("grade again", ROOT, *grade, new)
        print("outcomes:", set(_marks(new)))
        if not options.alone:
            before = timed(f"grade at {options.against}", released, "grade", options.name, "--class", old)
            print(
                f"ratio: {wall / before[0]:.2f} in wall time, {cpu / (before[1] or float('nan')):.2f} in CPU"
            )
            if _marks(new) != _marks(old):
                sys.exit(f"The marks differ. The released commit gave {set(_marks(old))}.")


if __name__ == "__main__":
    main()
