"""Run the benchmarks, each in a new process, and print their tables as Markdown.

python -m benchmarks [NAME ...] [--against COMMIT] [--book] [--tests]

The options go to the benchmark `waiting`. The peers come with the extra `bench`; `live` needs a built book.
"""

import argparse
import os
import platform
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

FOLDER = Path(__file__).parent
NAMES = sorted(path.stem for path in FOLDER.glob("[!_]*.py") if "__main__" in path.read_text("utf-8"))


def report(name: str, options: list[str]) -> bool:
    """Print one benchmark's section, and return whether it ran to its end."""
    arguments = ["-m", f"benchmarks.{name}", *options]
    print(f"\n## {name.capitalize()}\n\n`python {' '.join(arguments)}`\n", flush=True)
    environment = os.environ | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "PYTHONUTF8"), "1")
    done = subprocess.run(
        [sys.executable, *arguments], cwd=FOLDER.parent, env=environment, stdout=subprocess.PIPE
    )
    text = done.stdout.decode(errors="replace").rstrip()
    print(text if "|---" in text else f"```text\n{text}\n```", flush=True)
    return done.returncode == 0


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"by default all: {', '.join(NAMES)}")
    parser.add_argument("--against", metavar="COMMIT")
    for flag in ("--book", "--tests"):
        parser.add_argument(flag, action="append_const", const=flag, dest="options", default=[])
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in NAMES]:
        parser.error(f"there is no benchmark {unknown[0]!r}. Choose from: {', '.join(NAMES)}.")
    options = arguments.options + (["--against", arguments.against] if arguments.against else [])
    libraries = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy", "SymPy", "pandas"))
    machine = f"{platform.system()} {platform.machine()} with {os.cpu_count()} cores"
    print(f"Python {platform.python_version()}, {libraries}, on {machine}.")
    names = arguments.names or NAMES
    if failed := [name for name in names if not report(name, options if name == "waiting" else [])]:
        sys.exit(f"These benchmarks failed: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
