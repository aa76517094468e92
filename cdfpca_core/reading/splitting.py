"""Lines of text to columns of cells.

CSV libraries stop at a ragged line, or pass it to a Python callback and lose count of the
lines. Here the delimiters are found with numpy, so remarks and cut-off lines cost nothing
and every row keeps its line number.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_BLOCK = 1 << 21
_NEWLINE, _QUOTE, _SPACE, _TAB = b'\n" \t'
_MAX_LINES_IN_CELL = 10


@dataclass(frozen=True)
class Block:
    """Rows of cells. Row ``i`` starts on ``lines[i]`` and owns ``widths[i]`` from ``first[i]``."""

    cells: pa.Array
    first: np.ndarray
    widths: np.ndarray
    lines: np.ndarray

    def column(self, position: int) -> pa.Array:
        """One cell of each row, which is empty where the row is too short."""
        blank = len(self.cells) - 1
        return self.cells.take(np.where(position < self.widths, self.first + position, blank))

    def filled_widths(self) -> np.ndarray:
        """Each row's width without the empty cells at its end."""
        filled = pc.binary_length(self.cells).to_numpy() > 0
        last = np.maximum.reduceat(np.where(filled, np.arange(len(filled)), -1), self.first)
        return np.maximum(last - self.first + 1, 0)

    def rows(self, most_cells: int) -> list[list[str]]:
        return [
            self.cells.slice(first, min(width, most_cells)).to_pylist()
            for first, width in zip(self.first, self.widths, strict=True)
        ]


def split(text: bytes, delimiter: str) -> Iterator[Block]:
    """The rows of UTF-8 ``text``, a few megabytes at a time. A space stands for any blanks."""
    start, line = 0, 1
    while start < len(text):
        end = _block_end(text, start)
        chunk = text[start:end]
        yield _split_chunk(chunk if chunk.endswith(b"\n") else chunk + b"\n", ord(delimiter), line)
        start, line = end, line + chunk.count(b"\n")


def _block_end(text: bytes, start: int) -> int:
    end = text.find(b"\n", start + _BLOCK) + 1 or len(text)
    if text.find(b'"', start, end) >= 0 and text.count(b'"', start, end) % 2:
        # The block may end inside a cell that runs over several lines.
        closing = text.find(b'"', end, end + 4096)
        if closing >= 0:
            return text.find(b"\n", closing) + 1 or len(text)
    return end


def _split_chunk(chunk: bytes, delimiter: int, first_line: int) -> Block:
    data = np.frombuffer(chunk, dtype=np.uint8)
    is_cut = (data == delimiter) | (data == _NEWLINE)
    if delimiter == _SPACE:
        is_cut |= data == _TAB
    cuts = np.flatnonzero(is_cut)
    ends_row = data[cuts] == _NEWLINE
    newlines = cuts[ends_row]
    quoted = b'"' in chunk
    if quoted:
        outside = ~_inside_quotes(chunk, cuts, newlines, delimiter)
        cuts, ends_row = cuts[outside], ends_row[outside]
    starts = np.r_[0, cuts[:-1] + 1]
    row_starts = np.r_[0, cuts[ends_row][:-1] + 1]
    if delimiter == _SPACE:
        wanted = (cuts > starts) | ends_row
        starts, cuts, ends_row = starts[wanted], cuts[wanted], ends_row[wanted]
    last = np.flatnonzero(ends_row)
    first = np.r_[0, last[:-1] + 1]
    one_line_each = len(first) == len(newlines)
    lines: np.ndarray = (
        np.arange(len(first)) if one_line_each else np.searchsorted(newlines, row_starts)
    )

    # Arrow sees cells and delimiters in turn, and one more empty cell for short rows.
    offsets = np.full(2 * len(cuts) + 2, len(chunk), dtype=np.int32)
    offsets[0:-2:2], offsets[1:-2:2] = starts, cuts
    pieces = pa.StringArray.from_buffers(
        len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(chunk)
    )
    cells = pieces.take(np.arange(0, len(pieces), 2))
    if ((data[starts] <= _SPACE) | (data[cuts - 1] <= _SPACE)).any() or not chunk.isascii():
        cells = pc.utf8_trim_whitespace(cells)
    if quoted:
        cells = _unquote(cells, chunk)
    return Block(
        cells, first, (last - first + 1).astype(np.int32), (lines + first_line).astype(np.int32)
    )


def _unquote(cells: pa.Array, chunk: bytes) -> pa.Array:
    if b'""' in chunk or b'="' in chunk:
        # Spreadsheets are told to leave a value alone by ="value".
        cells = pc.replace_substring_regex(cells, '(?s)^=?"(.*)"$', r"\1")
        cells = pc.replace_substring(cells, '""', '"')
    else:
        enclosed = pc.and_(pc.starts_with(cells, '"'), pc.ends_with(cells, '"'))
        cells = pc.if_else(enclosed, pc.ascii_trim(cells, '"'), cells)
    return pc.utf8_trim_whitespace(cells)


def _inside_quotes(
    chunk: bytes, cuts: np.ndarray, newlines: np.ndarray, delimiter: int
) -> np.ndarray:
    """Which cuts are quoted. A lone quote, such as an inch mark, protects nothing."""
    data = np.frombuffer(chunk, dtype=np.uint8)
    quotes = np.flatnonzero(data == _QUOTE)
    edges = [delimiter, _NEWLINE, _QUOTE, _SPACE, ord("=")]
    opens = np.isin(data[quotes - 1], edges)
    closes = np.isin(data[quotes + 1], edges)
    line = np.searchsorted(newlines, quotes)
    odd = np.flatnonzero(np.bincount(line) % 2)
    lone = np.searchsorted(line, odd, side="right") - 1
    keep = np.ones(len(quotes), dtype=bool)
    keep[lone] = False
    # Two such lines close together hold one cell, if the first opens it and the second ends it.
    partner = np.searchsorted(line, odd[1:])
    paired = (np.diff(odd) <= _MAX_LINES_IN_CELL) & opens[lone[:-1]]
    paired &= closes[partner] & (data[quotes[partner] - 1] != _NEWLINE)
    paired[1:] &= ~paired[:-1]
    keep[lone[:-1][paired]] = keep[lone[1:][paired]] = True
    # A pair of quotes that does not begin a cell is part of its text.
    pairs = quotes[keep].reshape(-1, 2)[opens[keep][::2]]
    return np.searchsorted(pairs.ravel(), cuts) % 2 == 1
