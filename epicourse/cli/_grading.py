"""The commands that mark an assignment."""

import argparse

from ._parsing import Commands, class_command


def _grade(arguments: argparse.Namespace) -> None:
    from ..classroom._grade import grade

    grade(arguments.name, arguments.folder, arguments.timeout, arguments.jobs, arguments.isolate)


def _mark(arguments: argparse.Namespace) -> None:
    from ..classroom._form import mark

    mark(arguments.folder, arguments.options)


def add(commands: Commands) -> None:
    summary = "run the submitted notebooks, and write grades, feedback and a view of the class"
    add = class_command(commands, "grade", _grade, summary).add_argument
    add("--timeout", type=float, default=60, metavar="SECONDS", help="for each cell (default: 60)")
    add(
        "--jobs",
        type=int,
        metavar="N",
        help="how many students to grade at once (default: one for each core)",
    )
    add(
        "--isolate",
        choices=("auto", "require", "off"),
        default="auto",
        help="keep students' code from your files and the network. Where that cannot be done, "
        "auto (the default) says so and goes on, and require refuses",
    )

    summary = "open nbgrader's form, to mark the proofs"
    add = class_command(commands, "mark", _mark, summary, assignment=False).add_argument
    add("options", nargs="*", metavar="-- OPTION", help="for the Jupyter server, such as --port=8890")
