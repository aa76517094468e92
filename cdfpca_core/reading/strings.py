"""Work on Arrow's columns of text, chunk by chunk and without copies."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cdfpca_core.parallel import thread_map

Chunk = TypeVar("Chunk")
Outcome = TypeVar("Outcome")


def map_chunks(function: Callable[[Chunk], Outcome], chunks: Sequence[Chunk]) -> list[Outcome]:
    """``map`` on a few threads, which gains because numpy and Arrow release the GIL."""
    if len(chunks) < 4:
        return list(map(function, chunks))
    return thread_map(function, chunks, most_threads=4)


def is_text(column: pa.ChunkedArray) -> bool:
    return bool(pa.types.is_string(column.type))


def as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    column = column.cast(pa.string())
    return pc.fill_null(column, "") if column.null_count else column


def text_buffers(chunk: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The offsets and the bytes of a string array."""
    _, offsets, data = chunk.buffers()
    return (
        np.frombuffer(offsets, dtype=np.int32)[chunk.offset : chunk.offset + len(chunk) + 1],
        np.frombuffer(data or b"", dtype=np.uint8),
    )


def from_buffers(offsets: np.ndarray, data: np.ndarray | bytes) -> pa.Array:
    return pa.StringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(data))


def substrings(data: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> pa.Array:
    """``data[start:end]`` for each of the ascending, separate ranges."""
    lengths = ends - starts
    size = int(lengths[0])
    if size and (lengths == size).all():
        # As items of one size, numpy copies them several times faster than Arrow does.
        items = np.ndarray(len(data) - size + 1, f"V{size}", data, strides=(1,))[starts]
        offsets = np.arange(0, size * (len(starts) + 1), size, dtype=np.int32)
        return from_buffers(offsets, items.view(np.uint8))
    # Arrow sees the ranges and what lies between them as strings, and takes every other one.
    offsets = np.empty(2 * len(starts), dtype=np.int32)
    offsets[0::2], offsets[1::2] = starts, ends
    wanted = np.arange(0, len(offsets), 2, dtype=np.int32)
    return pc.take(from_buffers(offsets, data), wanted, boundscheck=False)


def spread(column: pa.ChunkedArray, most: int) -> pa.ChunkedArray:
    """About ``most`` cells from all parts of a column."""
    if len(column) <= most:
        return column
    # An irrational step cannot fall in with a cycle of channels or hours.
    places = np.arange(most) * 0.6180339887498949 % 1
    rows = np.sort(places * len(column)).astype(np.int64)
    parts, start = [], 0
    for chunk in column.chunks:
        low, high = np.searchsorted(rows, [start, start + len(chunk)])
        parts.append(chunk.take(rows[low:high] - start))
        start += len(chunk)
    return pa.chunked_array([pa.concat_arrays(parts)])


def filtered(column: pa.ChunkedArray, rows: np.ndarray) -> pa.ChunkedArray:
    """The cells where ``rows`` is true. Long stretches of them are shared, not copied."""
    edges = np.flatnonzero(np.diff(rows, prepend=False, append=False))
    if len(edges) > len(rows) / 5_000:
        return column.filter(pa.array(rows))
    stretches = (column[start:end] for start, end in edges.reshape(-1, 2).tolist())
    return pa.chunked_array([c for stretch in stretches for c in stretch.chunks], column.type)
