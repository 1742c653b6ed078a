"""How long a user waits, as a ratio to an earlier commit. Both are copied out, and run by this interpreter.

python -m benchmarks.waiting [--against COMMIT] [--book] [--tests]

Times are by the clock, so leave the machine idle. The book and the tests need `make`, and run once each.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
RELEASE = "3e199f3"
REPEATS = 5
SIMULATE = "ec.simulate(ec.catalogue.sir(), {'beta': 2, 'gamma': 1, 'N': 1}, {'S': 1, 'I': 0.1}, [0, 1])"
PROGRAMS = {
    "`import epicourse`": "import epicourse",
    "The import and a first `simulate`": f"import epicourse as ec; {SIMULATE}",
    "`epicourse --help`": "from epicourse.cli import main; main(['--help'])",
}


def unpack(commit: str, folder: Path) -> Path:
    archive = folder.with_suffix(".zip")
    subprocess.run(["git", "archive", "--output", archive, commit], cwd=ROOT, check=True)
    with zipfile.ZipFile(archive) as files:
        files.extractall(folder)
    return folder


def seconds(command: list[str], folder: Path) -> float:
    environment = {**os.environ, "PYTHONPATH": str(folder)}
    start = time.perf_counter()
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, errors="replace")
    if done.returncode:
        sys.exit(
            f"{' '.join(command)} failed in the {folder.name} copy:\n{(done.stdout + done.stderr)[-3000:]}"
        )
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", default=RELEASE, metavar="COMMIT", help=f"default: {RELEASE}")
    parser.add_argument("--book", action="store_true", help="also time a clean `make book`")
    parser.add_argument("--tests", action="store_true", help="also time `make test`")
    arguments = parser.parse_args()
    work = [(name, [sys.executable, "-c", code], REPEATS) for name, code in PROGRAMS.items()]
    make = ["make", f"BIN={Path(sys.executable).parent}", "READY="]  # no new environment
    for target, wanted in (("book", arguments.book), ("test", arguments.tests)):
        if wanted:
            work.append((f"`make {target}`", [*make, target], 1))
    with tempfile.TemporaryDirectory() as folder:
        copies = unpack("HEAD", Path(folder, "new")), unpack(arguments.against, Path(folder, "old"))
        print(f"| Wait | HEAD | {arguments.against} | Ratio |\n|---|---:|---:|---:|")
        for name, command, repeats in work:
            rounds = [[seconds(command, copy) for copy in copies] for _ in range(repeats)]
            new, old = map(min, zip(*rounds, strict=True))
            print(f"| {name} | {new:.2f} s | {old:.2f} s | {new / old:.2f} |", flush=True)


if __name__ == "__main__":
    main()
