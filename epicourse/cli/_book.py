"""The commands that write the book's sources and notebooks."""

import argparse
from pathlib import Path

from ..publishing._sources import copy_sources, course_root, update_notebooks
from ._parsing import Commands, command


def _init(arguments: argparse.Namespace) -> None:
    from ._installing import lacking, pip_command

    copy_sources(arguments.folder)
    print("Wrote the sources. Build the book with:")
    if requirements := lacking("book"):
        print(f"  {pip_command(requirements)}")
    print(f'  jupyter-book build "{arguments.folder}"')


def _notebooks(arguments: argparse.Namespace) -> None:
    from ..publishing._portable import Course

    course = Course(course_root())
    notebooks = {f"{page}.ipynb": course.notebook(page) for page in course.chapters}
    kept = update_notebooks(notebooks, arguments.folder)
    print(f"{len(notebooks) - len(kept)} notebooks are up to date in {arguments.folder}.")
    for name in kept:
        print(f"Kept your {name}. Rename it to get a fresh copy.")


def add(commands: Commands) -> None:
    for name, action, summary in (
        ("init", _init, "write the book's sources into a new or empty folder"),
        ("notebooks", _notebooks, "write the chapters as notebooks, keeping any that you have changed"),
    ):
        command(commands, name, action, summary).add_argument("folder", type=Path, metavar="DIR")
