"""A file's first lines as a grid, for the user to mark its header and columns in."""

from contextlib import suppress
from dataclasses import dataclass

from cdfpca_core.errors import InputError
from cdfpca_core.reading.formats.archives import unpack
from cdfpca_core.reading.formats.forms import form_of
from cdfpca_core.reading.formats.text import read_head
from cdfpca_core.reading.formats.workbook import sheet_head
from cdfpca_core.reading.layout.header import find_layout
from cdfpca_core.reading.sources import Source
from cdfpca_core.record.names import distinct_names, find_name, printable
from cdfpca_core.record.options import ReadOptions

_READINGS_SHOWN = 12
_ROWS_WITHOUT_A_TABLE = 60
_MOST_COLUMNS = 60


@dataclass(frozen=True)
class Preview:
    """``rows`` are the cells of these ``lines``, and ``names`` what options call the columns.

    ``header_line`` is 0 if the file has no header. The readings begin at ``first_line``.
    """

    file: str
    lines: list[int]
    rows: list[list[str]]
    names: list[str]
    header_line: int
    first_line: int

    @property
    def headings(self) -> list[str]:
        """The names, and numbers for cells of the lines above that reach beyond them."""
        width = len(self.rows[0])
        return distinct_names([*self.names, *[""] * width][:width])

    def columns(self, typed: str | None) -> list[str]:
        """The names that an option such as ``Date+Time`` stands for."""
        parts = [typed] if typed in self.names else (typed or "").split("+")
        return [name for part in parts if part for name in find_name(part, self.names)[:1]]


def preview(sources: tuple[Source, ...], options: ReadOptions, about: str = "") -> Preview | None:
    """The file that the message ``about`` blames, or the last. None if it has no lines."""
    try:
        files, _ = unpack(sources)
        file = next((f for f in files if about.startswith((f"{f.name}:", f"{f.name},"))), files[-1])
        if (form := form_of(file.data)) == "workbook":
            rows, lines, spaced = *sheet_head(file.data, options), False
        elif form == "text":
            head = read_head(file.data, options)
            rows, lines, spaced = head.rows, head.lines, head.delimiter == "space"
        else:
            return None
    except InputError:
        return None
    names, header_line, start = [""] * max(map(len, rows), default=0), options.header_line or 0, 0
    end = _ROWS_WITHOUT_A_TABLE
    with suppress(InputError):
        layout = find_layout(rows, lines, options.header_line, spaced=spaced)
        names, start, end = layout.names, layout.start, layout.start + _READINGS_SHOWN
        header_line = 0 if layout.header is None else lines[layout.header]
    if not names:
        return None
    width = min(max(len(names), *map(len, rows[:end])), _MOST_COLUMNS)
    grid = [[printable(cell, 60) for cell in [*row, *[""] * width][:width]] for row in rows[:end]]
    shown = lines[:end]
    header_line = header_line if header_line in shown else 0
    return Preview(file.name, shown, grid, distinct_names(names), header_line, lines[start])
