"""The ``cdfpca`` command."""

import argparse
import gc
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from cdfpca_core.cli.dashboard import add_app_command
from cdfpca_core.cli.exit_codes import BAD_INPUT
from cdfpca_core.cli.watching import add_watch_command
from cdfpca_core.errors import InputError
from cdfpca_core.version import __version__


class _Parser(argparse.ArgumentParser):
    def __init__(self, *args: object, **kwargs: object) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(*args, allow_abbrev=False, **kwargs)  # type: ignore[arg-type,misc]

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, by default the process's own, and return its exit status."""
    if arguments is not None:
        return _main(arguments)
    # Loading the libraries makes a million lasting objects. Searching them for garbage, again and
    # again and once more at exit, would take a sixth of a daily run.
    gc.set_threshold(200_000)
    try:
        return _main(sys.argv[1:])
    finally:
        gc.freeze()


def _main(arguments: Sequence[str]) -> int:
    parser = _Parser(prog="cdfpca", description="Tell structural damage from weather.")
    parser.add_argument("--version", action="version", version=f"cdfpca {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    add_app_command(commands)
    add_watch_command(commands)
    # The dashboard loads the numerical libraries while the browser is already starting, and a
    # watch only if a project has something new.
    if list(arguments[:1]) not in (["app"], ["watch"]):
        from cdfpca_core.cli.analysis import add_analysis_commands
        from cdfpca_core.cli.editing import add_editing_commands
        from cdfpca_core.cli.reading import add_inspect_command

        add_analysis_commands(commands)
        add_editing_commands(commands)
        add_inspect_command(commands)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Column names come in any script, and Windows would pipe them through a code page.
        # A path need not be text at all.
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        args = parser.parse_args(arguments)
        return int(args.run(args))
    except InputError as error:
        message = str(error).encode(errors="backslashreplace").decode()
        print(f"cdfpca: error: {message}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader has gone, as with "| head". Python would complain again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
