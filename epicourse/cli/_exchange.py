"""The commands that carry an assignment to the students and back."""

import argparse
from pathlib import Path

from ._parsing import Commands, class_command


def _release(arguments: argparse.Namespace) -> None:
    from ..classroom._folder import ClassFolder
    from ..classroom._release import release
    from ..classroom._roster import read_roster

    known = ClassFolder(arguments.folder, create=True).names
    options = {"id_column": arguments.id_column, "encoding": arguments.encoding}
    roster = read_roster(arguments.roster, known=known, **options)
    release(arguments.name, roster, arguments.folder, arguments.masters, one_file=arguments.one_file)


def add(commands: Commands) -> None:
    summary = "write each student's notebook for an assignment, and its solution"
    add = class_command(commands, "release", _release, summary).add_argument
    add("--roster", type=Path, required=True, metavar="FILE", help="CSV or xlsx, with a column of ids")
    add("--one-file", action="store_true", help="also write one notebook to post, DIR/handout/NAME.ipynb")
    add("--masters", type=Path, metavar="DIR", help="default: the repository's folder assignments")
    add("--id-column", metavar="HEADING", help="the roster's column of ids, if the choice is wrong")
    add("--encoding", help="the roster's code page, such as cp1250, if names come out wrong")
