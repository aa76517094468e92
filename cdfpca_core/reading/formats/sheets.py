"""A workbook's cells as text and numbers.

Run as a script, this passes an xls or ods workbook from standard input to JSON on standard
output. Their library allocates whatever a file claims to hold, and ends the process if it
cannot, so that process must not be the dashboard's. Nothing here may import cdfpca.
"""

import io
import json
import sys
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any

_MEMORY_BYTES = 4 << 30


def cell_text(value: object) -> str:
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


def worksheets(data: bytes) -> tuple[Any, list[str]]:
    """The open workbook, and the names of its sheets of cells."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return book, [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]


def _main(most_cells: int) -> None:
    with suppress(ImportError, ValueError, OSError):  # Not every system can limit its memory.
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
    book, names = worksheets(sys.stdin.buffer.read())
    sheets = {name: book.get_sheet_by_name(name) for name in names}
    cells = sum((s.end[0] + 1) * (s.end[1] + 1) for s in sheets.values() if s.end)
    wanted = sheets if cells <= most_cells else {}
    rows = {name: sheet.to_python(skip_empty_area=False) for name, sheet in wanted.items()}
    sys.stdout.write(json.dumps({"cells": cells, "sheets": rows}, default=cell_text))


if __name__ == "__main__":
    _main(int(sys.argv[1]))
