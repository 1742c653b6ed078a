"""Build the book, and fail on any warning. Further options go to Jupyter Book.

python -m tools.book [OPTION ...]
"""

import subprocess
import sys
from pathlib import Path

from epicourse.publishing import COLLECT_RARELY

# On its way out Python would take ten seconds to free Sphinx's trees one by one.
MAIN = f"""import atexit, gc
{COLLECT_RARELY}
atexit.register(gc.freeze)
from jupyter_book.cli.main import main
main()"""

# Through this interpreter, whose scripts need not be on the path. The book's folder comes next.
BUILD = (sys.executable, "-c", MAIN, "build")


def build(*options: str) -> int:
    return subprocess.run([*BUILD, ".", "-W", "--keep-going", "-n", *options]).returncode


if __name__ == "__main__":
    if status := build(*sys.argv[1:]):
        sys.exit(status)
    print(f"The book is at {Path('_build/html/index.html').resolve().as_uri()}")
