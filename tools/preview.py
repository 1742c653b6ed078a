"""Build one page, running no other, then check it in Chromium and take screenshots.

python -m tools.preview chapters/foundations/01-compartments.md [--no-shots]
"""

import argparse
import os
import re
import subprocess
import sys
from pathlib import Path

import yaml

from .book import BUILD
from .check_site import check_site
from .lint_pages import lint


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("page", type=Path)
    parser.add_argument("--no-shots", action="store_true")
    arguments = parser.parse_args()
    page = arguments.page.resolve().relative_to(Path.cwd())
    out = Path("_build", "preview", page.stem).resolve()
    out.mkdir(parents=True, exist_ok=True)

    # Every page is read, so that references resolve, whether or not _toc.yml lists it yet.
    chapters = sorted(Path("chapters").rglob("*.md"), key=lambda path: path.name)
    others = [path for path in sorted(Path("book").glob("*.md")) if path.stem != "welcome"]
    parts = [
        {"caption": "Chapters", "numbered": 2, "chapters": [{"file": path.as_posix()} for path in chapters]},
        {"caption": "Other pages", "chapters": [{"file": path.as_posix()} for path in others]},
    ]
    config = yaml.safe_load(Path("_config.yml").read_text(encoding="utf-8"))
    idle = [*chapters, *Path("book").glob("*.md")]
    config["execute"]["exclude_patterns"] = sorted(path.name for path in idle if path != page)
    toc = {"format": "jb-book", "root": "book/welcome", "parts": parts}
    for name, content in (("_config.yml", config), ("_toc.yml", toc)):
        if not (out / name).exists() or (out / name).read_text("utf-8") != yaml.safe_dump(content):
            (out / name).write_text(yaml.safe_dump(content), "utf-8")

    page.touch()  # so that its warnings are given again
    command = [*BUILD, ".", "-n", f"--path-output={out}"]
    command += [f"--config={out / '_config.yml'}", f"--toc={out / '_toc.yml'}"]
    environment = {**os.environ, "NO_COLOR": "1", "PYTHONIOENCODING": "utf-8"}
    build = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", env=environment)
    log = re.sub(r"\x1b\[[0-9;]*m", "", build.stdout + build.stderr)
    (out / "build.log").write_text(log, encoding="utf-8")
    if build.returncode:
        cell = re.search(r"An error occurred while executing.*?(?=\nThe above exception|\Z)", log, re.DOTALL)
        print(cell[0][-5000:] if cell else log[-3000:])
        return 1
    ours = [line for line in log.splitlines() if page.stem in line or ".bib" in line]
    warnings = [line for line in ours if re.search("WARNING|ERROR", line)]
    print(*warnings, *(line for line in ours if "] Ran " in line), sep="\n")
    built = out / "_build" / "html" / page.with_suffix(".html")
    faults = lint([page]) + check_site([built], None if arguments.no_shots else out / "shots")
    print(f"Page: {built}", *([] if arguments.no_shots else sorted((out / "shots").glob("*.png"))), sep="\n")
    return int(bool(faults or warnings))


if __name__ == "__main__":
    sys.exit(main())
