"""Run ruff on the code cells of the book's pages.

python -m tools.lint_pages [PAGE.md ...]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import jupytext

WIDTH = 88  # a longer line scrolls in the page


def lint(pages: list[Path]) -> int:
    with tempfile.TemporaryDirectory() as folder:
        for page in pages:
            text = page.read_text(encoding="utf-8")
            if "{code-cell}" in text:
                jupytext.write(jupytext.reads(text, "md:myst"), Path(folder, f"{page.stem}.ipynb"))
        rules = ["--isolated", "--select=F,E9,E501,W", f"--line-length={WIDTH}", "--output-format=concise"]
        return subprocess.run([sys.executable, "-m", "ruff", "check", *rules, "."], cwd=folder).returncode


if __name__ == "__main__":
    everything = [*Path("book").glob("*.md"), *Path("chapters").glob("*/[!.]*.md")]
    sys.exit(lint([Path(name) for name in sys.argv[1:]] or everything))
