"""An xlsx workbook to cells."""

import io
import re
import zipfile
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
import pyarrow as pa

from cdfpca_core.errors import AmbiguousInputError, InputError
from cdfpca_core.reading.cells import DATE, NUMBER, Cells, kind_of
from cdfpca_core.reading.formats.text import account_for_header, read_text
from cdfpca_core.reading.layout.header import HEAD_ROWS, find_layout
from cdfpca_core.reading.sources import library_reading, open_member
from cdfpca_core.record import limits
from cdfpca_core.record.account import Ledger
from cdfpca_core.record.names import find_name, is_time_name, listing, printable
from cdfpca_core.record.options import ReadOptions

_LONG_STRING = 1_000


def read_workbook(data: bytes, options: ReadOptions, ledger: Ledger) -> Cells:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    with library_reading("workbook"):
        _check_size(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        limits.check_limit(len(names), limits.MAX_COLUMNS, "sheets")
        name = _choose_sheet(book, names, options.sheet)
        values = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    ledger.guess("sheet", name, printable(name))
    if values and len(values[0]) == 1:
        # A text file that was opened with the wrong delimiter lies in the first column.
        text = "".join(" ".join(_text(row[0]).splitlines()) + "\n" for row in values)
        found = read_text(text.encode(), replace(options, encoding="utf-8"), ledger)
        ledger.form = "xlsx workbook with delimited text in one column"
        return found
    ledger.form = "xlsx workbook"

    rows = [[_text(value) for value in row] for row in values[:HEAD_ROWS]]
    lines = list(range(1, len(rows) + 1))
    layout = find_layout(rows, lines, options.header_line)
    header, preamble = account_for_header(layout, rows, lines, ledger)
    body = values[layout.start :]
    columns, stored = [], {}
    for position in range(len(layout.names)):
        cells = [row[position] for row in body]
        columns.append(pa.chunked_array([[_text(cell) for cell in cells]], pa.string()))
        numbers = [cell if isinstance(cell, int | float) else np.nan for cell in cells]
        stored[position] = np.array(numbers, dtype=np.float64)
    body_lines = np.arange(layout.start, len(values)) + 1
    return Cells(layout.names, columns, body_lines, layout.units, stored, header, preamble)


def _choose_sheet(book: Any, names: list[str], wanted: str | None) -> str:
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
        sheet = book.get_sheet_by_name(name)
        if _holds_readings(sheet.to_python(nrows=HEAD_ROWS)):
            tables[name] = f"{printable(name)} ({sheet.height:,} rows)"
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


def _holds_readings(values: list[list[Any]]) -> bool:
    rows = [[_text(value) for value in row[:50]] for row in values]
    kinds = [[kind_of(cell) for cell in row] for row in rows]
    named = any(is_time_name(cell) for row in rows[:20] for cell in row)
    timed = [row for row in kinds if DATE in row or (named and row.count(NUMBER) > 1)]
    return sum(NUMBER in row for row in timed) > 1


def _text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(value)
    if isinstance(value, datetime):
        return (value + _drift(value.microsecond)).isoformat(" ") if value.year < 9999 else ""
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod((value + _drift(value.microseconds)).total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(value).strip()


def _drift(microseconds: int) -> timedelta:
    """Times filled down a sheet drift by milliseconds, which would put 15:00 before 15:00."""
    step = round(microseconds, -6) - microseconds
    return timedelta(microseconds=step if abs(step) < 10_000 else 0)


def _check_size(data: bytes) -> None:
    """Refuse what the library would allocate: a sheet's whole rectangle, a string per cell."""
    allowance = limits.unpacking_allowance(len(data))
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        entries = archive.infolist()
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("This is a binary workbook. Save it as xlsx or CSV.")
        limits.check_unpacked(sum(entry.file_size for entry in entries), allowance)
        limits.check_limit(len(entries), limits.MAX_FILES, "parts")
        strings = np.zeros(0, dtype=np.int64)
        for entry in sorted(entries, key=lambda e: "sharedstrings" not in e.filename.lower()):
            xml = open_member(archive, entry).read(entry.file_size + 1)
            if "sharedstrings" in entry.filename.lower():
                starts = [match.start() for match in re.finditer(rb"<(?:\w+:)?si[ >/]", xml)]
                strings = np.diff(starts, append=len(xml))
                for claimed in re.findall(rb"uniqueCount=.(\d{1,18})", xml[:4096]):
                    limits.check_limit(int(claimed), limits.MAX_WORKBOOK_CELLS, "strings")
            elif b"sheetData" in xml:
                _check_sheet(xml, strings, allowance)


def _check_sheet(xml: bytes, strings: np.ndarray, allowance: int) -> None:
    rows = max(map(int, set(re.findall(rb""" r=["'][A-Za-z]*(\d{1,12})""", xml))), default=0)
    letters = {name.upper() for name in set(re.findall(rb""" r=["']([A-Za-z]{1,8})""", xml))}
    columns = [sum((c - 64) * 26**k for k, c in enumerate(name[::-1])) for name in letters]
    limits.check_shape(rows, max(columns, default=1), limits.MAX_WORKBOOK_CELLS)
    if strings.max(initial=0) > _LONG_STRING:
        used = re.findall(rb"""t=["']s["'][^>]*>\s*<(?:\w+:)?v>(\d{1,9})""", xml)
        sizes = strings.take(np.array(list(map(int, used)), dtype=np.int64), mode="clip")
        limits.check_unpacked(int(sizes.sum()), allowance)
