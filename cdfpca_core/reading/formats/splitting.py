"""Lines of text to columns of cells.

CSV libraries stop at a ragged line, or pass it to a Python callback and lose count of the
lines. Here the delimiters are found with numpy, so remarks and cut-off lines cost nothing
and every row keeps its line number.
"""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cdfpca_core.reading.strings import substrings

_BLOCK = 1 << 20
_NEWLINE, _QUOTE, _SPACE, _TAB, _EQUALS = b'\n" \t='
_MAX_LINES_IN_CELL = 10


@dataclass(frozen=True)
class Block:
    """Rows of text, whose cells are ``text[starts[k]:ends[k]]``.

    Row ``i`` owns ``widths[i]`` cells from ``first[i]`` on, and begins ``lines[i]`` lines into
    the block's ``line_count``.
    """

    text: bytes
    starts: np.ndarray
    ends: np.ndarray
    first: np.ndarray
    widths: np.ndarray
    lines: np.ndarray
    line_count: int

    def columns(self, width: int) -> list[pa.Array]:
        """The first ``width`` cells of each row, which are empty where it is too short."""
        if (self.widths == width).all():
            bounds = [(self.starts[k::width], self.ends[k::width]) for k in range(width)]
        else:
            bounds = []
            for position in range(width):
                cell = self.first + np.minimum(position, self.widths - 1)
                ends = self.ends[cell]
                bounds.append((np.where(position < self.widths, self.starts[cell], ends), ends))
        return self._cells(bounds)

    def filled_widths(self) -> np.ndarray:
        """Each row's width without the empty cells at its end."""
        filled = pc.binary_length(self._cells([(self.starts, self.ends)])[0]).to_numpy() > 0
        last = np.maximum.reduceat(np.where(filled, np.arange(len(filled)), -1), self.first)
        return np.maximum(last - self.first + 1, 0)

    def rows(self) -> list[list[str]]:
        cells = self._cells([(self.starts, self.ends)])[0].to_pylist()
        return [cells[at : at + width] for at, width in zip(self.first, self.widths, strict=True)]

    def _cells(self, bounds: list[tuple[np.ndarray, np.ndarray]]) -> list[pa.Array]:
        data = np.frombuffer(self.text, dtype=np.uint8)
        doubled = b'"' in self.text and b'""' in self.text
        columns = []
        for starts, ends in bounds:
            cells = substrings(data, starts, ends)
            # As int8, the bytes of a no-break space are below the blank too.
            if (
                np.minimum(data.view(np.int8)[starts], data.view(np.int8)[ends - 1]) <= _SPACE
            ).any():
                cells = pc.utf8_trim_whitespace(cells)
            columns.append(pc.replace_substring(cells, '""', '"') if doubled else cells)
        return columns


def block_bounds(text: bytes) -> list[slice]:
    """Whole rows, a megabyte at a time, which keeps the work within the processor's cache."""
    bounds, start = [], 0
    while start < len(text):
        end = text.find(b"\n", start + _BLOCK) + 1 or len(text)
        # A quote at the end of a cell, before any other, closes one that spans several lines.
        quote = text.find(b'"', end, end + 4096)
        if (
            quote > end
            and text[quote - 1] not in b"\n,;\t|= "
            and text[quote + 1 : quote + 2] in b"\n,;\t|"
        ):
            end = text.find(b"\n", quote) + 1 or len(text)
        bounds.append(slice(start, end))
        start = end
    return bounds


def split(text: bytes, delimiter: str) -> Block:
    """The rows of UTF-8 ``text``. A space as delimiter stands for any run of blanks."""
    text = text if text.endswith(b"\n") else text + b"\n"
    data, mark = np.frombuffer(text, dtype=np.uint8), ord(delimiter)
    is_cut = (data == mark) | (data == _NEWLINE)
    if mark == _SPACE:
        is_cut |= data == _TAB
    ends = np.flatnonzero(is_cut)
    ends_row = data[ends] == _NEWLINE
    newlines = ends[ends_row]
    starts = np.r_[0, ends[:-1] + 1]
    quoted = b'"' in text
    # Where every quote is the first or last byte of a cell, none can hide a delimiter.
    if quoted and 2 * _enclosed(data, starts, ends).sum() != np.count_nonzero(data == _QUOTE):
        outside = ~_inside_quotes(data, ends, newlines, mark)
        ends, ends_row = ends[outside], ends_row[outside]
        starts = np.r_[0, ends[:-1] + 1]
        starts, ends = _without_padding(data, starts, ends)
    if mark == _SPACE:
        wanted = (ends > starts) | ends_row
        starts, ends, ends_row = starts[wanted], ends[wanted], ends_row[wanted]
    if quoted:
        enclosed = _enclosed(data, starts, ends)
        starts, ends = starts + enclosed, ends - enclosed
    last = np.flatnonzero(ends_row)
    first = np.r_[0, last[:-1] + 1]
    lines = np.arange(len(first), dtype=np.int32)
    if len(first) < len(newlines):
        lines[:] = np.searchsorted(newlines, starts[first])
    return Block(text, starts, ends, first, last - first + 1, lines, len(newlines))


def _enclosed(data: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return (data[starts] == _QUOTE) & (data[ends - 1] == _QUOTE) & (ends - starts > 1)


def _without_padding(
    data: np.ndarray, starts: np.ndarray, ends: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Bounds without the blanks around quotes, or the = that tells Excel to leave a value be."""
    solid = np.flatnonzero(data != _SPACE)
    starts = np.minimum(solid[np.searchsorted(solid, starts)], ends)
    ends = np.maximum(np.r_[0, solid + 1][np.searchsorted(solid, ends)], starts)
    formula = (data[starts] == _EQUALS) & (data.take(starts + 1, mode="clip") == _QUOTE)
    return starts + formula, ends


def _inside_quotes(
    data: np.ndarray, cuts: np.ndarray, newlines: np.ndarray, delimiter: int
) -> np.ndarray:
    """Which cuts are quoted. A lone quote, such as an inch mark, protects nothing."""
    quotes = np.flatnonzero(data == _QUOTE)
    edges = [delimiter, _NEWLINE, _QUOTE, _SPACE, _EQUALS]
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
