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


def _collect(arguments: argparse.Namespace) -> None:
    from ..classroom._collect import collect

    collect(arguments.name, arguments.source, arguments.folder, arguments.sheet, arguments.assign)


def _export(arguments: argparse.Namespace) -> None:
    from ..classroom._export import export

    files = arguments.folder, arguments.sheet, arguments.output
    export(arguments.name, *files, arguments.column, scale=not arguments.unscaled)


def add(commands: Commands) -> None:
    summary = "write each student's notebook for an assignment, and its solution"
    add = class_command(commands, "release", _release, summary).add_argument
    add("--roster", type=Path, required=True, metavar="FILE", help="CSV or xlsx, with a column of ids")
    add("--one-file", action="store_true", help="also write one notebook to post, DIR/handout/NAME.ipynb")
    add("--masters", type=Path, metavar="DIR", help="default: the repository's folder assignments")
    add("--id-column", metavar="HEADING", help="the roster's column of ids, if the choice is wrong")
    add("--encoding", help="the roster's code page, such as cp1250, if names come out wrong")

    summary = "file the work in a learning platform's zip, or in a folder, under its students"
    add = class_command(commands, "collect", _collect, summary).add_argument
    add("source", type=Path, metavar="ARCHIVE_OR_FOLDER", help="as downloaded; or a single notebook")
    add("--sheet", type=Path, metavar="FILE", help="the platform's mark sheet, to tell namesakes apart")
    add("--assign", action="append", default=[], metavar="SENDER=ID", help="place what was not; may repeat")

    summary = "fill the marks into a learning platform's sheet, and pack the feedback"
    add = class_command(commands, "export", _export, summary).add_argument
    add("--sheet", type=Path, required=True, metavar="DOWNLOADED", help="the platform's own, unedited")
    add("--output", type=Path, required=True, metavar="FILE", help="the feedback is zipped beside it")
    add("--column", metavar="HEADING", help="the column for the marks, or its assignment's title")
    add("--unscaled", action="store_true", help="do not scale the marks to the column's maximum")
