"""Files or a DataFrame to a table."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from functools import partial

import pandas as pd

from cdfpca_core.errors import AmbiguousInputError, InputError
from cdfpca_core.reading.assembly import assemble
from cdfpca_core.reading.cells import Cells
from cdfpca_core.reading.cures import find_cure
from cdfpca_core.reading.formats.archives import unpack
from cdfpca_core.reading.formats.forms import form_of, read_cells
from cdfpca_core.reading.formats.frames import frame_cells
from cdfpca_core.reading.layout.arrays import by_array
from cdfpca_core.reading.layout.blocks import side_by_side
from cdfpca_core.reading.sources import NoReadingsError, Source, blaming
from cdfpca_core.record import limits
from cdfpca_core.record.account import Ledger
from cdfpca_core.record.clock import parse_zone, stamps
from cdfpca_core.record.merging import finished, join
from cdfpca_core.record.nameless import kept_apart
from cdfpca_core.record.names import listing, printable
from cdfpca_core.record.options import ReadOptions
from cdfpca_core.record.table import Table

_ALL_GUESSED = ReadOptions()
_FORM = ("encoding", "delimiter", "header_line", "time_format")
_HEADER_LINES = 10


def read_table(sources: Iterable[Source], options: ReadOptions = _ALL_GUESSED) -> Table:
    """Read monitoring files into one table.

    Where files overlap and disagree, the one that reaches further in time wins, and of two that
    end together the one given last. The file that starts first sets the clock.

    Raises `AmbiguousInputError` if an option must settle how a file is read, and `InputError`
    for any other file that cannot be read.

    >>> table = read_table([Source("a.csv", b"Zeit;T [K]\\n31.01.2024 12:00;281,5\\n")])
    >>> table.frame["T [K]"].tolist(), table.units
    ([281.5], {'T [K]': 'K'})
    """
    files, passed_over = unpack(sources)
    if not files:
        raise InputError("No file was given. Give at least one file of readings.")
    tables, empty = _read_each(files, options)
    table, notes = tables[0], list[str]()
    if len(tables) > 1:
        clocks = [each.day_clock for each in sorted(tables, key=_start)]
        named, apart = kept_apart(sorted(tables, key=_end), added=False)
        table, notes = join(named, clocks)
        notes = [*(note for each in tables for note in each.account.notes), *apart, *notes]
    if empty:
        notes.append(f"Without any readings: {listing(empty, 5)}.")
    if passed_over:
        notes.append(f"Not read from the archive: {listing(passed_over, 5)}.")
    return _usable(replace(table, account=table.account.with_notes(*notes)))


def table_from_frame(
    frame: pd.DataFrame, *, time: str | None = None, units: Mapping[str, str] | None = None
) -> Table:
    """A table from a DataFrame whose time is its index or the column ``time``.

    The frame is treated like a file and is not changed. Times with a zone keep their wall clock.
    """
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"Readings must be a pandas DataFrame, not {type(frame).__name__}.")
    with blaming("DataFrame"):
        cells = frame_cells(frame)
        given = {cells.position(n, "units"): printable(u, 30) for n, u in (units or {}).items()}
        options = ReadOptions(time=time, clock=_zone_name(cells, time))
        cells = replace(cells, units=given)
        try:
            table = assemble(cells, options, Ledger("DataFrame", "DataFrame"))
        except AmbiguousInputError as question:
            if question.option != "channel_column" or len(question.choices) > 1:
                raise
            # Whoever built the frame put these rows on one time, and has no flag to say so.
            options = replace(options, channel_column="none")
            table = assemble(cells, options, Ledger("DataFrame", "DataFrame"))
    return _usable(table)


def _zone_name(cells: Cells, time: str | None) -> str | None:
    columns = (
        [cells.columns[cells.position(time, "--time")]] if time in cells.names else cells.columns
    )
    zone = next((column.type.tz for column in columns if hasattr(column.type, "tz")), None)
    with suppress(InputError):
        return zone if zone and "/" in zone and parse_zone(zone) else None
    return None


def _start(table: Table) -> float:
    return stamps(table.frame)[0] if len(table.frame) else float("inf")


def _end(table: Table) -> float:
    return stamps(table.frame)[-1] if len(table.frame) else float("-inf")


def _read_each(files: list[Source], options: ReadOptions) -> tuple[list[Table], list[str]]:
    """Read each file. One that is too short to show its form takes the form of the others.

    Also returns the names of the files that end before their first reading.
    """
    tables: dict[int, Table] = {}
    unclear, empty = [], dict[str, InputError]()
    cells = 0
    for index, file in enumerate(files):
        try:
            tables[index] = _read_file(file, options)
        except AmbiguousInputError:
            unclear.append(index)
        except InputError as error:
            if not isinstance(error, NoReadingsError) and not _is_bare_header(file, files):
                raise
            empty[file.name] = error
        else:
            cells += tables[index].frame.size
            limits.check_limit(cells, 2 * limits.MAX_CELLS, "cells in all files")
    if not tables and not unclear:
        raise next(iter(empty.values()))
    unclear += _with_fewer_labels(tables)
    shown = {
        pair
        for i, table in tables.items()
        if i not in unclear
        for pair in table.settled.established
    }
    agreed = [(name, value) for name, value in shown if sum(n == name for n, _ in shown) == 1]
    informed = replace(options, established=(*options.established, *agreed))
    tables |= {index: _read_file(files[index], informed) for index in unclear}
    return [tables[index] for index in sorted(tables)], list(empty)


def _with_fewer_labels(tables: dict[int, Table]) -> list[int]:
    """The pieces of a long table in which some of its labels do not change, and so did not show."""
    labels = {
        index: set(
            filter(None, dict(table.settled.established).get("channel_column", "").split("+"))
        )
        for index, table in tables.items()
    }
    most = max(labels.values(), key=len, default=set())
    return [index for index, own in labels.items() if own < most]


def _is_bare_header(file: Source, files: list[Source]) -> bool:
    """Whether a file is empty or only the header of another, as after a month without power."""
    return file.data.count(b"\n") <= _HEADER_LINES and any(
        len(other.data) > len(file.data) and other.data.startswith(file.data) for other in files
    )


def _read_file(file: Source, options: ReadOptions) -> Table:
    with blaming(file.name):
        try:
            return _read_with_fallback(file, options)
        except (AmbiguousInputError, NoReadingsError):
            raise
        except InputError as error:
            text = form_of(file.data) == "text"
            cure = text and find_cure(file.data, options, partial(_read_as_told, file))
            raise InputError(f"{error}{cure or ''}") from error.__cause__


def _read_with_fallback(file: Source, options: ReadOptions) -> Table:
    """Fall back on established answers only where the file cannot be read without them."""
    established = {n: v for n, v in options.established if getattr(options, n) is None}
    try:
        return _read_as_told(file, options)
    except AmbiguousInputError as question:
        if established.get(question.option) not in question.choices:
            raise
        answer = {question.option: established[question.option]}
        return _read_with_fallback(file, ReadOptions.from_json(options.to_json() | answer))
    except InputError:
        if form := {name: established[name] for name in _FORM if name in established}:
            with suppress(InputError):
                return _read_with_fallback(file, ReadOptions.from_json(options.to_json() | form))
        raise


def _read_as_told(file: Source, options: ReadOptions) -> Table:
    ledger = Ledger(file.name)
    cells = read_cells(file.data, options, ledger)
    if options.channel_column is None and (arrays := by_array(cells)):
        return _read_arrays(arrays, options, ledger)
    blocks = [cells] if options.time else side_by_side(cells)
    if len(blocks) == 1:
        return assemble(cells, options, ledger)
    tables = [
        assemble(block, options, replace(deepcopy(ledger), name=f"{file.name}, table {number}"))
        for number, block in enumerate(blocks, 1)
    ]
    return _as_one(
        tables,
        f"{file.name} holds {len(blocks)} tables side by side, each read on its own time column. "
        "With --time, one column serves them all.",
    )


def _read_arrays(arrays: dict[str, Cells], options: ReadOptions, ledger: Ledger) -> Table:
    """The longest table must be read. Another that cannot be is left out and named."""
    (main, cells), *others = arrays.items()
    tables = []
    for name, other in others:
        own = Ledger(f"{ledger.name}, array {name}", ledger.form)
        try:
            tables.append(assemble(other, replace(options, time=None), own))
        except InputError:
            ledger.leave_out(other.lines, f"of another table, with the ID {name}")
    return _as_one(
        [assemble(cells, options, ledger), *tables],
        f"{ledger.name} holds tables with the IDs {listing(arrays, 10)}, which were kept apart. "
        f"Columns without an array's ID are those of {main}.",
    )


def _as_one(tables: list[Table], note: str) -> Table:
    table, notes = join(tables, [table.day_clock for table in tables])
    return replace(table, account=table.account.with_notes(*notes, note))


def _usable(table: Table) -> Table:
    if not len(table.frame) and not len(table.held):
        files = ", ".join(file.name for file in table.account.files[:3])
        stray = next((column.strays[0] for column in table.columns if column.strays), None)
        found = f"; line {stray.line} holds '{stray.text}'" if stray else ""
        raise InputError(
            f"{files}: No numbers were found beside the times{found}. Check that the export "
            "holds readings, or give --delimiter or --decimal."
        )
    return finished(table)
