"""What the commands' definitions share."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"
Action = Callable[[argparse.Namespace], None]


def command(commands: Commands, name: str, action: Action, summary: str) -> argparse.ArgumentParser:
    parser = commands.add_parser(name, help=summary, description=summary)
    parser.set_defaults(action=action, extra="")
    return parser


def class_command(
    commands: Commands, name: str, action: Action, summary: str, *, assignment: bool = True
) -> argparse.ArgumentParser:
    """A command that works in a class folder, by default on one assignment."""
    parser = command(commands, name, action, summary)
    parser.set_defaults(extra="classroom")
    add = parser.add_argument
    add("--class", dest="folder", type=Path, required=True, metavar="DIR", help="the class folder")
    if assignment:
        add("name", metavar="NAME", help="the master's file name, without .md")
    return parser
