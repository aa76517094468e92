"""The command line's reading flags, and ``cdfpca inspect``."""

import argparse
import sys
from dataclasses import replace
from typing import Any

from cdfpca_core.quality.checks import check_table
from cdfpca_core.quality.description import describe
from cdfpca_core.quality.remedies import Remedy, apply_remedies
from cdfpca_core.reading import load_sources, read_table
from cdfpca_core.record.export import to_csv
from cdfpca_core.record.options import OPTION_SPECS, OptionSpec, ReadOptions
from cdfpca_core.record.table import Table

_FIXABLE = (
    *("stuck", "implausible", "spikes", "interpolated", "wild"),
    *("fahrenheit", "kelvin", "tenths"),
)


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    """Add a flag for every field of `ReadOptions`. The caller adds ``files``."""
    group = parser.add_argument_group("reading files", "Each of these is guessed unless given.")
    for spec in OPTION_SPECS:
        help_text = spec.help.replace("%", "%%")
        if spec.kind in ("texts", "numbers"):
            help_text += " May be repeated."
        group.add_argument(spec.flag, dest=spec.name, help=help_text, **_behaviour(spec))


def _behaviour(spec: OptionSpec) -> dict[str, Any]:
    if spec.kind == "switch":
        return {"action": "store_true"}
    # ReadOptions checks the values, and also knows ";" as a spelling of "semicolon".
    metavar = spec.metavar or f"{{{','.join(spec.choices)}}}"
    return {
        "metavar": metavar,
        "action": "append" if spec.kind in ("texts", "numbers") else "store",
    }


def add_remedy_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--fix",
        action="append",
        choices=_FIXABLE,
        help="Apply the remedies for this kind of finding, as 'cdfpca inspect' lists them. "
        "May be repeated.",
    )


def options_from_arguments(
    args: argparse.Namespace, defaults: ReadOptions | None = None
) -> ReadOptions:
    """The flags that were given, over ``defaults``. Repeatable flags add to theirs."""
    defaults = defaults or ReadOptions()
    given: dict[str, Any] = {}
    for spec in OPTION_SPECS:
        value = getattr(args, spec.name)
        if isinstance(value, list):
            given[spec.name] = (*getattr(defaults, spec.name), *value)
        elif value is not None and value is not False:
            given[spec.name] = value
    return replace(defaults, **given)


def read_from_arguments(args: argparse.Namespace, defaults: ReadOptions | None = None) -> Table:
    """The table in ``args.files`` as read, without remedies. Doubts are printed as warnings."""
    options = options_from_arguments(args, defaults)
    table = read_table(load_sources(args.files), options)
    for doubt in table.account.doubts:
        print(f"cdfpca: warning: {doubt}", file=sys.stderr)
    return table


def remedies_from_arguments(args: argparse.Namespace, table: Table) -> tuple[Remedy, ...]:
    """The remedies that ``--fix`` asks for, to pass to `apply_remedies`."""
    findings = check_table(table, getattr(args, "covariate", None)) if args.fix else ()
    return tuple(f.remedy for f in findings if f.remedy and f.code in args.fix)


def add_inspect_command(subparsers: "argparse._SubParsersAction[Any]") -> None:
    parser = subparsers.add_parser(
        "inspect",
        help="show how files are read, and check their readings",
        description="Show how the files are read, what became of every line, and which "
        "readings deserve a look.",
    )
    parser.add_argument("files", nargs="+", metavar="FILE", help="One or more files of readings.")
    parser.add_argument("--csv", action="store_true", help="Print the table as read instead.")
    add_remedy_arguments(parser)
    add_reading_arguments(parser)
    parser.set_defaults(run=_inspect)


def _inspect(args: argparse.Namespace) -> int:
    table = read_from_arguments(args)
    table = apply_remedies(table, remedies_from_arguments(args, table))
    sys.stdout.write(to_csv(table.frame) if args.csv else describe(table))
    if args.csv:
        _warn_of_text(table)
    return 0


def _warn_of_text(table: Table) -> None:
    """In the CSV, text among numbers looks like any other missing value."""
    for column in table.columns:
        if column.strays and column.name in table.frame:
            stray = column.strays[0]
            print(
                f"cdfpca: warning: {stray.file}, line {stray.line}: column '{column.name}' holds "
                f"'{stray.text}', which is not a number. Such cells are printed empty.",
                file=sys.stderr,
            )
