"""New readings merged into a project's record, as a revision."""

import datetime as dt
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from cdfpca_core.errors import InputError
from cdfpca_core.findings import Finding
from cdfpca_core.project.adding.vetting import Arrival, vet
from cdfpca_core.project.refusals import REFUSING, RefusedError
from cdfpca_core.project.revisions import Revision
from cdfpca_core.project.work import Project
from cdfpca_core.reading import Source, read_table
from cdfpca_core.record.account import Account, counted
from cdfpca_core.record.clock import stamps
from cdfpca_core.record.merging import merge_tables
from cdfpca_core.record.nameless import kept_apart
from cdfpca_core.record.names import listing
from cdfpca_core.record.options import ReadOptions
from cdfpca_core.record.table import Table

# More files than this are added as one, since each addition copies the whole record.
FILES_APART = 50


@dataclass(frozen=True)
class Addition:
    """The project with the new readings, and what the user should be told about them."""

    project: Project
    findings: tuple[Finding, ...]


def add_files(
    project: Project,
    sources: Sequence[Source],
    options: ReadOptions,
    *,
    accept: Collection[str] = (),
    today: dt.date | None = None,
) -> Addition:
    """Add all files or none. Each is checked, and can be taken out again, by itself."""
    findings: list[Finding] = []
    for table in _tables(sources, options):
        addition = add_readings(project, table, accept=accept, today=today)
        project = addition.project
        findings += addition.findings
    ends = {name: column.last_valid_index() for name, column in project.table.frame.items()}
    # What one of these files lacks, another may have brought.
    current = {name for name, end in ends.items() if (max(ends.values()) - end).days < 1}
    lasting = (f for f in findings if f.code != "column_missing" or f.column not in current)
    return Addition(project, tuple(dict.fromkeys(lasting)))


def add_readings(
    project: Project, table: Table, *, accept: Collection[str] = (), today: dt.date | None = None
) -> Addition:
    """Raises `RefusedError` for any refusing finding whose code is not in ``accept``."""
    table, arrival = arriving(project, table)
    return vetted_and_merged(project, table, arrival, accept, today or dt.date.today())


def arriving(project: Project, table: Table) -> tuple[Table, Arrival]:
    """``table`` under the project's aliases, and set against its record."""
    table = _renamed(table, dict(project.aliases))
    (_, table), _ = kept_apart([project.table, table], added=True)
    new, listed = _on_terms_of(project.table, table)
    return table, Arrival(project.table, new, listed, project.settings, new.frame)


def vetted_and_merged(
    project: Project, table: Table, arrival: Arrival, accept: Collection[str], today: dt.date
) -> Addition:
    findings = vet(arrival, today)
    findings += [Finding("doubt", doubt) for doubt in table.account.doubts]
    files = tuple(file.name for file in table.account.files)
    if refusals := [f for f in findings if f.code in REFUSING and f.code not in accept]:
        raise RefusedError(listing(files, 3), refusals)
    merged = project.revised(merge_tables(project.table, table))
    if merged.revisions is project.revisions:
        return Addition(merged, tuple(findings))
    *earlier, revision = merged.revisions
    findings += _replacement(revision)
    revision = replace(revision, files=files, findings=tuple(findings))
    return Addition(replace(merged, revisions=(*earlier, revision)), tuple(findings))


def _tables(sources: Sequence[Source], options: ReadOptions) -> list[Table]:
    if 1 < len(sources) <= FILES_APART:
        # A file that is empty, or too short to show its form, can only be read with the others.
        with suppress(InputError):
            tables = [read_table([source], options) for source in sources]
            return sorted(tables, key=lambda table: stamps(table.frame)[-1:].tolist())
    return [read_table(sources, options)]


def _renamed(table: Table, names: dict[str, str]) -> Table:
    present = {column.name for column in table.columns}
    names = {new: old for new, old in names.items() if new in present and old not in present}
    return table.renamed(names)


def _on_terms_of(record: Table, table: Table) -> tuple[Table, tuple[str, ...]]:
    """``table`` on the record's clock and under its names, and those names for its columns."""
    nothing = record.frame.iloc[:0, :0]
    blank = replace(record, frame=nothing, held=nothing, account=Account())
    new = merge_tables(blank, table)
    own = {column.name for column in table.columns}
    listed = (c.name for c in new.columns if c.name in own or c.name in new.frame)
    # A name that stands for another unit here was given a column of its own.
    moved = {name for name in table.frame if name not in new.frame and name not in new.held}
    return new, tuple(name for name in listed if name not in moved)


def _replacement(revision: Revision) -> list[Finding]:
    if not revision.replaced:
        return []
    first, last = revision.earlier.index[[0, -1]]
    text = (
        f"Conflict: the new data replaced {counted(revision.replaced, 'reading')} between "
        f"{first:%Y-%m-%d %H:%M} and {last:%Y-%m-%d %H:%M}. This can be undone."
    )
    return [Finding("readings_replaced", text)]
