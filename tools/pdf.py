"""Print the book with xelatex, and report what a reader would find broken.

python -m tools.pdf
"""

import re
import shutil
import subprocess
import sys
from pathlib import Path

from epicourse.publishing._portable import Course

from .book import build

FOLDER = Path("_build", "latex")
OVERHANG = 15  # points; the margin is 74, so a line within this is still well on the page
MISSING = """The PDF needs {programs}, from a TeX distribution.
  Debian or Ubuntu: sudo apt-get install texlive-xetex texlive-latex-extra texlive-fonts-recommended \\
                        fonts-freefont-otf fonts-dejavu-core tex-gyre latexmk
  macOS: MacTeX.  Windows: TeX Live."""


def log_faults(log: str) -> list[str]:
    """Undefined references, which print as "??", missing characters, and text that leaves the page."""
    faults = re.findall(r"(?:Hyper reference|Reference|Citation) `[^']+' on page \w+ undefined", log)
    faults += re.findall(r"Missing character: .*", log)
    boxes = re.finditer(r"Overfull \\[hv]box \(([\d.]+)pt too \w+\).*", log)
    return list(dict.fromkeys(faults + [box[0] for box in boxes if float(box[1]) > OVERHANG]))


def number_faults(aux: str, course: Course) -> list[str]:
    """LaTeX counts chapters, figures and equations itself, and must agree with the other editions."""
    printed = re.findall(r"\\newlabel\{[^{}]*:((?:ch|eq|fig)-[\w-]+)\}\{\{([\d.]*)\}", aux)
    if not printed:
        return ["no numbered label was printed"]
    return [
        f"{label} is printed as {number}, and is {course.targets[label].number} in the HTML"
        for label, number in printed
        if label in course.targets and number != course.targets[label].number
    ]


def main() -> int:
    if absent := [program for program in ("xelatex", "latexmk") if not shutil.which(program)]:
        print(MISSING.format(programs=" and ".join(absent)), file=sys.stderr)
        return 1
    if build("--builder", "latex"):
        return 1
    print("Running xelatex.")
    typeset = ["latexmk", "-pdf", "-g", "-interaction=nonstopmode", "-halt-on-error", "epicourse.tex"]
    failed = subprocess.run(typeset, cwd=FOLDER, capture_output=True).returncode
    log = (FOLDER / "epicourse.log").read_text(encoding="utf-8", errors="replace")
    if failed:
        print(log[max(log.find("\n!"), 0) :][:2000], file=sys.stderr)
        if "not found" in log or "cannot be found" in log:
            print(MISSING.format(programs="more packages or fonts"), file=sys.stderr)
        return 1
    aux = (FOLDER / "epicourse.aux").read_text(encoding="utf-8")
    unwrapped = re.sub(r"(?m)^(.{79})\n", r"\1", log)
    faults = log_faults(unwrapped) + number_faults(aux, Course(Path.cwd()))
    print(*faults, f"The PDF is at {(FOLDER / 'epicourse.pdf').resolve()}", sep="\n")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
