"""A table's account and findings as plain text."""

from collections.abc import Iterator

from cdfpca_core.quality.checks import check_table
from cdfpca_core.quality.roles import guess_columns
from cdfpca_core.record.account import FileAccount, counted
from cdfpca_core.record.names import split_unit
from cdfpca_core.record.options import OPTION_SPECS
from cdfpca_core.record.table import Table

_SPECS = {spec.name: spec for spec in OPTION_SPECS}


def describe(table: Table, *, hints: bool = True) -> str:
    """What was read, how each file was understood, and what deserves a look.

    ``hints`` are the likely columns and the flags that change something.
    """
    account = table.account
    earlier = [f"{counted(account.earlier_files, 'earlier file')} not listed."]
    sections = [
        [*_summary(table), *(_likely_columns(table) if hints else ())],
        *(_file(file, hints) for file in account.files),
        [*account.notes, *(earlier if account.earlier_files else [])],
        _findings(table, hints),
    ]
    return "\n\n".join(filter(None, map("\n".join, sections))) + "\n"


def _summary(table: Table) -> Iterator[str]:
    frame = table.frame
    span = f" from {frame.index[0]} to {frame.index[-1]}" if len(frame) else ""
    yield f"{counted(len(frame), 'row')}{span}."
    yield table.clock
    units = table.units
    for name, column in frame.items():
        # The name in full, as other commands want it.
        unit = "" if units.get(name) in (None, split_unit(name)[1]) else f" ({units[name]})"
        yield (
            f"  {name}{unit}: {counted(column.count(), 'reading')}, "
            f"{column.min():.6g} to {column.max():.6g}, mean {(column / column.count()).sum():.6g}"
        )
    if empty := [column.name for column in table.columns if column.name not in frame]:
        yield f"  Without readings: {'; '.join(empty)}"


def _likely_columns(table: Table) -> Iterator[str]:
    for role, name in zip(("response", "temperature"), guess_columns(table), strict=True):
        if name is not None:
            yield f"Likely {role}: {name}"


def _file(file: FileAccount, hints: bool) -> Iterator[str]:
    yield f"{file.name} ({file.form})"
    for guess in file.guesses:
        if spec := _SPECS.get(guess.option):
            yield f"  {spec.label}: {guess.text}" + (f"  [{spec.flag}]" if hints else "")
    yield f"  Of {counted(file.rows, 'line')}, {file.used:,} used."
    for group in file.groups:
        yield f"    {group.count:,} {group.outcome}: {group.reason} ({group.lines})"
    for note in file.notes:
        yield f"  {note}"


def _findings(table: Table, hints: bool) -> Iterator[str]:
    findings = check_table(table)
    yield "Findings" if findings else "No findings."
    for finding in findings:
        yield f"  {finding.text}"
        if finding.remedy and hints:
            yield f"    Remedy: {finding.remedy.label}  [--fix {finding.code}]"
