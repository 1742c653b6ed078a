"""Find the course's sources, and hand out copies without overwriting anything of the user's."""

import shutil
from pathlib import Path

from .._written import edited, record

PACKAGE = Path(__file__).parents[1]
PARTS = ("_config.yml", "_toc.yml", "book", "chapters")


def package_files() -> dict[str, Path]:
    """The package's code, by relative path."""
    names = {path.relative_to(PACKAGE).as_posix(): path for path in sorted(PACKAGE.rglob("*"))}
    return {n: path for n, path in names.items() if path.suffix in (".py", ".js") and "_course/" not in n}


def course_root() -> Path:
    """An installed package carries the sources inside it. In a checkout they lie beside it."""
    for root in (PACKAGE / "_course", PACKAGE.parent):
        if all((root / part).exists() for part in PARTS):
            return root
    raise ValueError(
        "This copy of epicourse does not hold the book's sources. Install it from the repository."
    )


def copy_sources(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise ValueError(f"{folder} is not an empty folder. Give a new or empty one; nothing was written.")
    root = course_root()
    folder.mkdir(parents=True, exist_ok=True)
    for part in PARTS:
        (shutil.copytree if (root / part).is_dir() else shutil.copy)(root / part, folder / part)


def update_notebooks(notebooks: dict[str, str], folder: Path) -> list[str]:
    """Write notebooks by file name. Return those kept, because the user has changed them since.

    A file is replaced only if it is still, byte for byte, what an earlier call wrote.
    """
    folder.mkdir(parents=True, exist_ok=True)
    kept = []
    for name, text in notebooks.items():
        path = folder / name
        if edited(path) and path.read_bytes() != text.encode():
            kept.append(name)
        else:
            path.write_bytes(text.encode())
            record(path)
    return kept
