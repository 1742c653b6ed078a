"""The commands that mark an assignment."""

import argparse

from ._parsing import Commands, class_command


def _grade(arguments: argparse.Namespace) -> None:
    from ..classroom._grade import grade

    grade(arguments.name, arguments.folder, arguments.timeout)


def _mark(arguments: argparse.Namespace) -> None:
    from ..classroom._grade import mark

    mark(arguments.folder, arguments.options)


def add(commands: Commands) -> None:
    summary = "run the submitted notebooks, with your rights, and write grades and feedback"
    add = class_command(commands, "grade", _grade, summary).add_argument
    add("--timeout", type=float, default=60, metavar="SECONDS", help="for each cell (default: 60)")

    summary = "open nbgrader's form, to mark the proofs"
    add = class_command(commands, "mark", _mark, summary, assignment=False).add_argument
    add("options", nargs="*", metavar="-- OPTION", help="for the Jupyter server, such as --port=8890")
