"""Delimited text to cells."""

import re
from itertools import accumulate

import numpy as np
import pyarrow as pa

from cdfpca_core.errors import InputError
from cdfpca_core.reading import limits
from cdfpca_core.reading.account import Ledger
from cdfpca_core.reading.cells import DATE, NUMBER, Cells, kind_of
from cdfpca_core.reading.decoding import decode
from cdfpca_core.reading.layout import HEAD_ROWS, Layout, Row, find_layout
from cdfpca_core.reading.options import DELIMITERS, ReadOptions
from cdfpca_core.reading.splitting import block_bounds, split
from cdfpca_core.reading.strings import map_chunks

_HEAD_BYTES = 1 << 20
_MAX_LINE_BYTES = 1 << 18
_BY_PRIORITY = ("tab", "semicolon", "comma", "pipe", "space")


def read_text(data: bytes, options: ReadOptions, ledger: Ledger) -> Cells:
    text, encoding = decode(data, options.encoding, dict(options.established).get("encoding"))
    _refuse_other_text(text)
    line_count = text.count(b"\n") + (not text.endswith(b"\n"))
    limits.check_limit(line_count, limits.MAX_ROWS, "lines")
    head = b"\n".join(text[:_HEAD_BYTES].split(b"\n", HEAD_ROWS)[:HEAD_ROWS])
    head = head.decode(errors="ignore").encode()
    delimiter = options.delimiter or _guess_delimiter(head)
    rows, lines = _rows(head, delimiter)
    layout = find_layout(rows, lines, options.header_line, spaced=delimiter == "space")
    width = len(layout.names)
    limits.check_shape(line_count, width)

    ledger.form = _form(rows)
    ledger.guess("encoding", encoding)
    ledger.guess("delimiter", delimiter)
    header, preamble = account_for_header(layout, rows, lines, ledger)
    columns, row_lines, short, long = _split_all(text, delimiter, width)
    if len(row_lines) < line_count:
        rest = np.setdiff1d(np.arange(1, line_count + 1), row_lines, assume_unique=True)
        ledger.merge(rest, "continues a quoted cell of the line above")
    body = slice(layout.start, None)
    cells = Cells(
        layout.names,
        [column[body] for column in columns],
        row_lines[body],
        layout.units,
        header=header,
        preamble=preamble,
        short=short[body],
        long=long[body],
        delimiter=delimiter,
    )
    if not text.endswith(b"\n") and _is_cut_off(cells, text):
        ledger.leave_out(cells.lines[-1:], "cut off at the end of the file")
        return cells.only(np.arange(len(cells.lines)) < len(cells.lines) - 1)
    return cells


def _split_all(
    text: bytes, delimiter: str, width: int
) -> tuple[list[pa.ChunkedArray], np.ndarray, np.ndarray, np.ndarray]:
    """The columns, each row's line number, and the rows with too few and too many cells."""

    def split_block(
        bounds: slice,
    ) -> tuple[list[pa.Array], int, np.ndarray, np.ndarray, np.ndarray]:
        block = split(text[bounds], DELIMITERS[delimiter])
        filled = written = block.widths
        if (written > width).any() or delimiter == "space":
            filled = block.filled_widths()
        short = (filled if delimiter == "space" else written) < width
        return block.columns(width), block.line_count, block.lines, short, filled > width

    chunks, counts, lines, short, long = zip(
        *map_chunks(split_block, block_bounds(text)), strict=True
    )
    firsts = accumulate(counts, initial=1)
    return (
        [pa.chunked_array(column) for column in zip(*chunks, strict=True)],
        np.concatenate([part + first for part, first in zip(lines, firsts, strict=False)]),
        np.concatenate(short),
        np.concatenate(long),
    )


def account_for_header(
    layout: Layout, rows: list[Row], lines: list[int], ledger: Ledger
) -> tuple[tuple[str, ...], tuple[tuple[str, ...], ...]]:
    """Enter the rows above the data. Returns the header and all of them, at the table's width."""
    width = len(layout.names)
    preamble = tuple(tuple([*row, *[""] * width][:width]) for row in rows[: layout.start])
    if layout.header is None:
        ledger.guess("header_line", 0, "none")
        return (), preamble
    ledger.guess("header_line", lines[layout.header])
    ledger.leave_out(np.array(lines[: layout.header]), "above the header")
    ledger.leave_out(np.array(lines[layout.header : layout.start]), "header")
    return preamble[layout.header], preamble


def _refuse_other_text(text: bytes) -> None:
    start = text[:_HEAD_BYTES].lstrip()
    if not start:
        raise InputError("The file is empty. Export the readings again.")
    if re.match(rb'<[?!]|<html|\{\s*"|\[\s*\{|%PDF|"TOB[123]"', start, re.IGNORECASE):
        raise InputError(
            "This is a web page, XML, JSON, PDF or a logger's binary file, not a table of text. "
            "Export the readings as CSV or xlsx."
        )
    for at in range(0, len(text) - _MAX_LINE_BYTES, _MAX_LINE_BYTES):
        if text.find(b"\n", at, at + _MAX_LINE_BYTES) < 0:
            line = text.count(b"\n", 0, at) + 1
            raise InputError(
                f"Line {line} is longer than the limit of {_MAX_LINE_BYTES:,} bytes. "
                "Export the readings with one time to a line."
            )


def _rows(head: bytes, delimiter: str) -> tuple[list[Row], list[int]]:
    block = split(head, DELIMITERS[delimiter])
    return block.rows(), (block.lines + 1).tolist()


def _guess_delimiter(head: bytes) -> str:
    """The delimiter that sets dates free in most lines or, without dates, the most numbers."""
    tail = b"\n".join([line for line in head.split(b"\n") if re.search(rb"\d", line)][-60:])
    dated, numeric = {}, {}
    for delimiter in _BY_PRIORITY:
        rows = [row[:100] for row in _rows(tail, delimiter)[0] if len(row) > 1]
        kinds = [[kind_of(cell) for cell in row] for row in rows]
        dated[delimiter] = sum(DATE in row for row in kinds)
        numeric[delimiter] = sum(row.count(NUMBER) / len(row) for row in kinds)
    # Blanks free the date of any timestamp, so they count only where no other mark gives numbers.
    marks = _BY_PRIORITY[:-1]
    if not any(numeric[mark] > numeric["space"] / 2 or dated[mark] for mark in marks):
        return "space"
    most = max(dated[mark] for mark in marks)
    if 3 * most >= dated["space"] and most:
        return next(mark for mark in marks if 2 * dated[mark] > most)
    if dated["space"] and numeric["space"] >= max(numeric[mark] for mark in marks) / 2 > 0:
        return "space"
    return max(_BY_PRIORITY, key=numeric.__getitem__)


def _form(rows: list[Row]) -> str:
    if rows[0][0] == "TOA5":
        return "Campbell TOA5 text"
    if any("LGR S/N" in cell for row in rows[:3] for cell in row):
        return "HOBO text"
    return "delimited text"


def _is_cut_off(cells: Cells, text: bytes) -> bool:
    """Whether a last line without a line end falls short of all the lines before it."""
    assert cells.short is not None
    if len(cells.lines) < 2 or not any(column[-1].as_py() for column in cells.columns):
        return False
    if text[text.rfind(b"\n") :].count(b'"') % 2 and cells.columns[-1][-1].as_py()[:1] == '"':
        return True
    if cells.short[-1]:
        return not cells.short[-20:-1].any()
    *earlier, last = cells.columns[-1][-50:].to_pylist()
    decimals = {len(m[1]) if (m := re.search(r"[.,](\d+)$", cell)) else 0 for cell in earlier}
    written = re.fullmatch(r"-?\d+[.,]?(\d*)", last)
    return bool(
        written and len(earlier) == 49 and len(decimals) == 1 and len(written[1]) < min(decimals)
    )
