"""The ``cdfpca`` command."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from cdfpca_core.cli.dashboard import add_app_command
from cdfpca_core.errors import InputError
from cdfpca_core.version import __version__


class _Parser(argparse.ArgumentParser):
    def __init__(self, *args: object, **kwargs: object) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(*args, allow_abbrev=False, **kwargs)  # type: ignore[arg-type,misc]

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0, or 2 for bad input, or 3 for an alarm with --fail-on-alarm."""
    parser = _Parser(prog="cdfpca", description="Tell structural damage from weather.")
    parser.add_argument("--version", action="version", version=f"cdfpca {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    add_app_command(commands)
    arguments = sys.argv[1:] if arguments is None else arguments
    # The dashboard loads the numerical libraries while the browser is already starting.
    if list(arguments[:1]) != ["app"]:
        from cdfpca_core.cli.analysis import add_analysis_commands
        from cdfpca_core.cli.reading import add_inspect_command

        add_analysis_commands(commands)
        add_inspect_command(commands)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Column names come in any script, and Windows would pipe them through a code page.
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        args = parser.parse_args(arguments)
        return int(args.run(args))
    except InputError as error:
        print(f"cdfpca: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader has gone, as with "| head". Python would complain again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
