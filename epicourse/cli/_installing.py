"""Say how to install what a command lacks. The package is in no index, so the libraries are named."""

import os
import re
import shutil
import sys
from importlib.machinery import PathFinder
from importlib.metadata import PackageNotFoundError, requires, version


def _installed(requirement: str) -> bool:
    """Whether the library is there, and at its version if that is pinned."""
    try:
        found = version(re.split(r"[^\w.-]", requirement)[0])
    except PackageNotFoundError:
        return False
    return requirement.partition("==")[2] in ("", found)


def lacking(extra: str) -> list[str]:
    """The requirements of the package and one extra that are not met. Raises PackageNotFoundError."""
    lines = (line.partition(";") for line in requires("epicourse") or [])
    wanted = [
        name.strip() for name, _, marker in lines if re.findall(r"extra == .(\w+)", marker) in ([], [extra])
    ]
    return [name for name in dict.fromkeys(wanted) if not _installed(name)]


def pip_command(requirements: list[str]) -> str:
    """What to type, in any folder, to install them for this interpreter."""
    on_path = os.path.normcase(shutil.which("python") or "") == os.path.normcase(sys.executable)
    python = "python" if on_path else f'"{sys.executable}"' if " " in sys.executable else sys.executable
    first = "" if PathFinder.find_spec("pip") else f"{python} -m ensurepip\n  "
    return f"{first}{python} -m pip install " + " ".join(f'"{name}"' for name in requirements)


def advice(module: str | None, extra: str) -> str:
    """The message for a failed import."""
    try:
        requirements = lacking(extra)
    except PackageNotFoundError:
        return (
            f"{module} is missing, and this copy of epicourse was unpacked and not installed. "
            f'Get the course\'s repository, and in it run: pip install ".[{extra}]"'
        )
    if not requirements:
        return f"{module} is missing, though all that epicourse asks for is there. Try a new environment."
    return f"{module} is missing. Run:\n  {pip_command(requirements)}"
