"""An xlsx, xls or ods workbook to cells."""

import io
import json
import subprocess
import sys
import zipfile
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from cdfpca_core.errors import AmbiguousInputError, InputError
from cdfpca_core.reading.cells import DATE, NUMBER, Cells, kind_of
from cdfpca_core.reading.formats import sheets
from cdfpca_core.reading.formats.sheets import cell_text
from cdfpca_core.reading.formats.text import read_head, read_text
from cdfpca_core.reading.formats.xlsx_size import check_size
from cdfpca_core.reading.layout.body import Row
from cdfpca_core.reading.layout.header import (
    HEAD_ROWS,
    account_for_header,
    find_layout,
    head_length,
)
from cdfpca_core.reading.sources import library_reading
from cdfpca_core.record import limits
from cdfpca_core.record.account import Ledger
from cdfpca_core.record.names import find_name, is_time_name, listing, printable
from cdfpca_core.record.options import ReadOptions

Values = list[list[Any]]

_MOST_SECONDS = 300


def workbook_kind(data: bytes) -> str | None:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return "xls"
    if not data.startswith(b"PK\x03\x04"):
        return None
    with library_reading("zip archive"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
    if any(name.startswith("xl/workbook.") for name in names):
        return "xlsx"
    return "ods" if {"mimetype", "content.xml"} <= {*names} else None


def read_workbook(data: bytes, options: ReadOptions, ledger: Ledger) -> Cells:
    name, values = _sheet(data, options.sheet)
    ledger.guess("sheet", name, printable(name))
    form = f"{workbook_kind(data)} workbook"
    if text := _text_in_one_column(values):
        found = read_text(text, replace(options, encoding="utf-8"), ledger)
        ledger.form = f"{form} with delimited text in one column"
        return found
    ledger.form = form

    rows, lines = _head(values, options)
    layout = find_layout(rows, lines, options.header_line)
    header, preamble = account_for_header(layout, rows, lines, options, ledger)
    body = values[layout.start :]
    columns, stored = [], {}
    for position in range(len(layout.names)):
        cells = [row[position] for row in body]
        columns.append(pa.chunked_array([[cell_text(cell) for cell in cells]], pa.string()))
        numbers = [cell if isinstance(cell, int | float) else np.nan for cell in cells]
        stored[position] = np.array(numbers, dtype=np.float64)
    body_lines = np.arange(layout.start, len(values)) + 1
    above = tuple("\t".join(row) for row in rows[: layout.start])
    return Cells(
        layout.names, columns, body_lines, layout.units, stored, header, preamble, above=above
    )


def sheet_head(data: bytes, options: ReadOptions) -> tuple[list[Row], list[int]]:
    """The first rows of the sheet that would be read, and their numbers."""
    _, values = _sheet(data, options.sheet)
    if text := _text_in_one_column(values):
        head = read_head(text, replace(options, encoding="utf-8"))
        return head.rows, head.lines
    return _head(values, options)


def _head(values: Values, options: ReadOptions) -> tuple[list[Row], list[int]]:
    rows = [[cell_text(value) for value in row] for row in values[: head_length(options)]]
    return rows, list(range(1, len(rows) + 1))


def _text_in_one_column(values: Values) -> bytes:
    """A text file that was opened with the wrong delimiter lies in the first column."""
    if not values or len(values[0]) != 1:
        return b""
    return "".join(" ".join(cell_text(row[0]).splitlines()) + "\n" for row in values).encode()


def _sheet(data: bytes, wanted: str | None) -> tuple[str, Values]:
    with library_reading("workbook"):
        if workbook_kind(data) != "xlsx":
            found = _sheets_apart(data)
            name = _choose_sheet(list(found), wanted, lambda n: (found[n], len(found[n])))
            return name, found[name]
        check_size(data)
        book, names = sheets.worksheets(data)

        def glance(name: str) -> tuple[Values, int]:
            sheet = book.get_sheet_by_name(name)
            return sheet.to_python(nrows=HEAD_ROWS), sheet.height

        name = _choose_sheet(names, wanted, glance)
        return name, book.get_sheet_by_name(name).to_python(skip_empty_area=False)


def _sheets_apart(data: bytes) -> dict[str, Values]:
    """Every sheet, read by a process of its own, which a damaged file may bring down."""
    if data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
        limits.check_unpacked(size, limits.unpacking_allowance(len(data)))
    command = [sys.executable, "-P", sheets.__file__, str(limits.MAX_WORKBOOK_CELLS)]
    done = subprocess.run(command, input=data, capture_output=True, timeout=_MOST_SECONDS)
    if done.returncode:
        last = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise ValueError(last.removeprefix("python_calamine.") or "its reader failed")
    found = json.loads(done.stdout)
    limits.check_limit(found["cells"], limits.MAX_WORKBOOK_CELLS, "cells (rows × columns)")
    return dict(found["sheets"])


def _choose_sheet(
    names: list[str], wanted: str | None, glance: Callable[[str], tuple[Values, int]]
) -> str:
    """``glance`` gives a sheet's first rows and its height."""
    limits.check_limit(len(names), limits.MAX_COLUMNS, "sheets")
    shown = listing(map(printable, names))
    if wanted is not None:
        numbered = {str(number): [name] for number, name in enumerate(names, 1)}
        if found := find_name(wanted, names) or numbered.get(wanted):
            return found[0]
        raise InputError(f"It has no sheet '{printable(wanted)}'. Give --sheet one of {shown}.")
    if len(names) == 1:
        return names[0]
    tables = {}
    for name in names:
        values, height = glance(name)
        if _holds_readings(values[:HEAD_ROWS]):
            tables[name] = f"{printable(name)} ({height:,} rows)"
    if len(tables) == 1:
        return next(iter(tables))
    if not tables:
        raise InputError(f"No sheet seems to hold readings. Give --sheet one of {shown}.")
    raise AmbiguousInputError(
        f"Several sheets hold readings: {', '.join(tables.values())}. Choose one",
        flags="--sheet",
        option="sheet",
        choices=tables,
    )


def _holds_readings(values: Values) -> bool:
    rows = [[cell_text(value) for value in row[:50]] for row in values]
    kinds = [[kind_of(cell) for cell in row] for row in rows]
    named = any(is_time_name(cell) for row in rows[:20] for cell in row)
    timed = [row for row in kinds if DATE in row or (named and row.count(NUMBER) > 1)]
    return sum(NUMBER in row for row in timed) > 1
