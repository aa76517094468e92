"""Delimited text to cells."""

import re
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cdfpca_core.errors import InputError
from cdfpca_core.reading.cells import (
    DATE,
    NUMBER,
    TEXT,
    Cells,
    is_missing_mark,
    kind_of,
)
from cdfpca_core.reading.formats.decoding import decode
from cdfpca_core.reading.formats.delimiters import guess_delimiter
from cdfpca_core.reading.formats.splitting import block_bounds, split
from cdfpca_core.reading.layout.body import Row
from cdfpca_core.reading.layout.header import account_for_header, find_layout, head_length
from cdfpca_core.reading.sources import NoReadingsError
from cdfpca_core.reading.strings import map_chunks
from cdfpca_core.record import limits
from cdfpca_core.record.account import Ledger
from cdfpca_core.record.options import DELIMITERS, ReadOptions

_HEAD_BYTES = 1 << 20
_MAX_LINE_BYTES = 1 << 18
_WRAPPED = re.compile(rb'^"((?:[^"\n]|"")*+)"$', re.MULTILINE)


@dataclass(frozen=True)
class Head:
    """The whole ``text`` as UTF-8, and its first ``rows``, which begin on these ``lines``."""

    text: bytes
    encoding: str
    delimiter: str
    rows: list[Row]
    lines: list[int]


def read_head(data: bytes, options: ReadOptions) -> Head:
    text, encoding = decode(data, options.encoding, dict(options.established).get("encoding"))
    _refuse_other_text(text)
    text = _unwrapped(text)
    count = head_length(options)
    head = b"\n".join(text[:_HEAD_BYTES].split(b"\n", count)[:count])
    head = head.decode(errors="ignore").encode()
    delimiter = options.delimiter or guess_delimiter(head)
    block = split(head, DELIMITERS[delimiter])
    rows, lines = block.rows(), (block.lines + 1).tolist()
    if delimiter == "space":
        rows = _with_aligned_names(rows, lines, head)
    return Head(text, encoding, delimiter, rows, lines)


def read_text(data: bytes, options: ReadOptions, ledger: Ledger) -> Cells:
    head = read_head(data, options)
    text, delimiter, rows, lines = head.text, head.delimiter, head.rows, head.lines
    line_count = text.count(b"\n") + (not text.endswith(b"\n"))
    limits.check_limit(line_count, limits.MAX_ROWS, "lines")
    layout = find_layout(rows, lines, options.header_line, spaced=delimiter == "space")
    width = len(layout.names)
    limits.check_shape(line_count, width)

    ledger.form = _form(rows)
    ledger.guess("encoding", head.encoding)
    ledger.guess("delimiter", delimiter)
    header, preamble = account_for_header(layout, rows, lines, options, ledger)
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
        above=tuple((" " if delimiter == "space" else "\t").join(r) for r in rows[: layout.start]),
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
        long = filled > width
        if 0 < np.count_nonzero(long) < len(long) / 2:
            long &= ~_ends_in_remark(*block.columns(width + 1)[-2:])
        return block.columns(width), block.line_count, block.lines, short, long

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


def _ends_in_remark(last: pa.Array, beyond: pa.Array) -> np.ndarray:
    """Rows in which words follow the last reading, and so have displaced nothing."""
    worded = _holds_words(last)
    # Under a column of words, such as a status, they may be that column's, displaced.
    return _holds_words(beyond) & ~worded & (worded.mean() < 0.1)


def _holds_words(cells: pa.Array) -> np.ndarray:
    texts = cells.filter(pc.match_substring_regex(cells, r"^\W*\pL{2}")).unique().to_pylist()
    words = pa.array([text for text in texts if not is_missing_mark(text)], pa.string())
    return pc.is_in(cells, words).to_numpy(zero_copy_only=False)


def _unwrapped(text: bytes) -> bytes:
    """A spreadsheet that took each line for one cell saves it in quotes."""
    lines = [line for line in text[: 1 << 16].split(b"\n")[:-1] if line]
    if not lines or sum(bool(_WRAPPED.fullmatch(line)) for line in lines) < 0.9 * len(lines):
        return text
    return _WRAPPED.sub(lambda line: line[1].replace(b'""', b'"'), text)


def _with_aligned_names(rows: list[Row], lines: list[int], head: bytes) -> list[Row]:
    """Names that hold single blanks, in a header whose columns stand further apart."""
    texts = head.decode().split("\n")
    last = next((row for row in rows[::-1] if DATE in map(kind_of, row)), rows[-1])
    fewest = 1 + sum(kind_of(cell) == NUMBER for cell in last[1:])
    aligned = []
    for row, line in zip(rows, lines, strict=True):
        cells = re.split(r"\s{2,}|\t", texts[line - 1].strip())
        fits = max(fewest, 2) <= len(cells) <= len(last) and '"' not in texts[line - 1]
        is_header = fits and cells[0].strip("#%/") and {*map(kind_of, cells)} == {TEXT}
        aligned.append(cells if is_header else row)
    return aligned


def _refuse_other_text(text: bytes) -> None:
    start = text[:_HEAD_BYTES].lstrip()
    if not start:
        raise NoReadingsError("The file is empty. Export the readings again.")
    if re.match(rb'<[?!]|<html|\{\s*"|\[\s*\{|%PDF|"TOB[123]"', start, re.IGNORECASE):
        raise InputError(
            "This is a web page, XML, JSON, PDF or a logger's binary file, not a table of text. "
            "Export the readings as CSV or xlsx."
        )
    at = 0
    while len(text) - at > _MAX_LINE_BYTES:
        end = text.rfind(b"\n", at, at + _MAX_LINE_BYTES + 1)
        if end < 0:
            line = text.count(b"\n", 0, at) + 1
            raise InputError(
                f"Line {line} is longer than the limit of {_MAX_LINE_BYTES:,} bytes. "
                "Export the readings with one time to a line."
            )
        at = end + 1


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
    # A few lines may have equally many decimals by chance, unless zeros fill them up.
    fixed = len(earlier) == 49 or any(cell.endswith("0") for cell in earlier)
    return bool(written and fixed and len(decimals) == 1 and len(written[1]) < min(decimals))
