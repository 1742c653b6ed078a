"""The `epicourse` command."""

import argparse
import io
import sys

from . import _book, _exchange, _grading


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="epicourse", description="A course on the mathematics of epidemics."
    )
    commands = parser.add_subparsers(dest="command", required=True)
    for module in (_book, _exchange, _grading):
        module.add(commands)
    arguments = parser.parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(
            errors="backslashreplace"
        )  # a name that cannot be shown must not stop the work
    try:
        return arguments.action(arguments) or 0
    except KeyboardInterrupt:
        print(f"\nepicourse {arguments.command}: interrupted.", file=sys.stderr)
        return 130
    except ModuleNotFoundError as error:
        from ._installing import advice

        message = advice(error.name, arguments.extra)
    except (ValueError, OSError) as error:
        message = str(error)
    print(f"epicourse {arguments.command}: {message}", file=sys.stderr)
    return 1
