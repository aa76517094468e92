"""Files or a DataFrame to a table."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace

import pandas as pd

from cdfpca_core.errors import AmbiguousInputError, InputError
from cdfpca_core.reading.assembly import assemble
from cdfpca_core.reading.cells import Cells
from cdfpca_core.reading.formats.frames import frame_cells, read_parquet
from cdfpca_core.reading.formats.matlab import read_matlab
from cdfpca_core.reading.formats.text import read_text
from cdfpca_core.reading.formats.workbook import read_workbook
from cdfpca_core.reading.layout.blocks import side_by_side
from cdfpca_core.reading.sources import Source, blaming, is_workbook, unpack
from cdfpca_core.record import limits
from cdfpca_core.record.account import Ledger
from cdfpca_core.record.clock import parse_zone, stamps
from cdfpca_core.record.merging import finished, join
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
        table, notes = join(sorted(tables, key=_end), clocks)
        notes = [*(note for each in tables for note in each.account.notes), *notes]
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
        table = assemble(replace(cells, units=given), options, Ledger("DataFrame", "DataFrame"))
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
    unclear, empty = [], []
    cells = 0
    for index, file in enumerate(files):
        try:
            tables[index] = _read_file(file, options)
        except AmbiguousInputError:
            unclear.append(index)
        except InputError:
            if not _is_bare_header(file, files):
                raise
            empty.append(file.name)
        else:
            cells += tables[index].frame.size
            limits.check_limit(cells, 2 * limits.MAX_CELLS, "cells in all files")
    shown = {pair for table in tables.values() for pair in table.settled.established}
    agreed = [(name, value) for name, value in shown if sum(n == name for n, _ in shown) == 1]
    informed = replace(options, established=(*options.established, *agreed))
    tables |= {index: _read_file(files[index], informed) for index in unclear}
    return [tables[index] for index in sorted(tables)], empty


def _is_bare_header(file: Source, files: list[Source]) -> bool:
    """Whether a file is empty or only the header of another, as after a month without power."""
    return file.data.count(b"\n") <= _HEADER_LINES and any(
        len(other.data) > len(file.data) and other.data.startswith(file.data) for other in files
    )


def _read_file(file: Source, options: ReadOptions) -> Table:
    with blaming(file.name):
        return _read_with_fallback(file, options)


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
    cells = _cells(file.data, options, ledger)
    blocks = [cells] if options.time else side_by_side(cells)
    if len(blocks) == 1:
        return assemble(cells, options, ledger)
    tables = [
        assemble(block, options, replace(deepcopy(ledger), name=f"{file.name}, table {number}"))
        for number, block in enumerate(blocks, 1)
    ]
    table, notes = join(tables, [table.day_clock for table in tables])
    notes.append(
        f"{file.name} holds {len(blocks)} tables side by side, each read on its own time column. "
        "With --time, one column serves them all."
    )
    return replace(table, account=table.account.with_notes(*notes))


def _cells(data: bytes, options: ReadOptions, ledger: Ledger) -> Cells:
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:200]):
        ledger.form = "Parquet"
        return read_parquet(data)
    if data.startswith((b"MATLAB 5.0", b"MATLAB 7.3")):
        ledger.form = "MATLAB file in the KW51 layout"
        return read_matlab(data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            "This is an old xls workbook or one protected by a password. Save it as xlsx or CSV."
        )
    if data.startswith(b"PK\x03\x04") and is_workbook(data):
        return read_workbook(data, options, ledger)
    return read_text(data, options, ledger)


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
