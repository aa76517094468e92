"""DataFrames and Parquet files, whose columns already have types, to cells."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cdfpca_core.errors import InputError
from cdfpca_core.reading.cells import Cells
from cdfpca_core.reading.sources import library_reading
from cdfpca_core.reading.strings import as_text
from cdfpca_core.record import limits
from cdfpca_core.record.names import distinct_names


def frame_cells(frame: pd.DataFrame) -> Cells:
    """The frame's columns, after its index if that is more than a row count."""
    named = [
        (" ".join(map(str, n)) if isinstance(n, tuple) else str(n), c) for n, c in frame.items()
    ]
    for level, name in reversed(list(enumerate(frame.index.names))):
        index = frame.index.get_level_values(level)
        if isinstance(index, pd.PeriodIndex):
            index = index.to_timestamp()
        if name not in frame.columns and (name or not pd.api.types.is_integer_dtype(index)):
            named.insert(0, (str(name or "timestamp"), index.to_series()))
    limits.check_shape(len(frame), len(named))
    return _typed_cells([name for name, _ in named], [_arrow(column) for _, column in named])


def read_parquet(data: bytes) -> Cells:
    import pyarrow.parquet as pq

    with library_reading("Parquet file"):
        file = pq.ParquetFile(pa.BufferReader(data))
        meta = file.metadata
        groups = [meta.row_group(index) for index in range(meta.num_row_groups)]
        limits.check_shape(max(meta.num_rows, sum(g.num_rows for g in groups)), meta.num_columns)
        allowance = limits.unpacking_allowance(len(data))
        limits.check_unpacked(sum(group.total_byte_size for group in groups), allowance)
        flat = [field.name for field in file.schema_arrow if _is_flat(field.type)]
        # Text stays in dictionaries until it is known how large it would grow.
        table = pq.ParquetFile(pa.BufferReader(data), read_dictionary=flat).read(columns=flat)
        table.validate(full=True)
        limits.check_unpacked(sum(map(_text_bytes, table.columns)), limits.MAX_UNPACKED_BYTES)
        kept = [
            (name, column)
            for name, column in zip(table.column_names, table.columns, strict=True)
            if not (name.startswith("__index_level_") and pa.types.is_integer(column.type))
        ]
        return _typed_cells([name for name, _ in kept], [column for _, column in kept])


def _is_flat(kind: pa.DataType) -> bool:
    return not pa.types.is_nested(kind) and "binary" not in str(kind)


def _text_bytes(column: pa.ChunkedArray) -> int:
    if not (pa.types.is_dictionary(column.type) and "string" in str(column.type.value_type)):
        return 0
    sizes = (pc.binary_length(c.dictionary).take(c.indices) for c in column.chunks)
    return sum(pc.sum(size).as_py() or 0 for size in sizes)


def _arrow(column: pd.Series) -> pa.ChunkedArray:
    try:
        # Objects become text, so that mixed offsets and mixed types keep their meaning.
        values = pa.array(column.astype("str") if column.dtype == object else column)
    except (pa.ArrowException, TypeError, ValueError):
        values = pa.array(column.astype("str"))
    return values if isinstance(values, pa.ChunkedArray) else pa.chunked_array([values])


def _typed_cells(names: list[str], columns: list[pa.ChunkedArray]) -> Cells:
    if not columns or not len(columns[0]):
        raise InputError("It holds no rows. Export the readings again.")
    lines = np.arange(1, len(columns[0]) + 1, dtype=np.int32)
    return Cells(distinct_names(names), [_plain(column) for column in columns], lines)


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    kind = column.type
    if pa.types.is_timestamp(kind) or pa.types.is_integer(kind):
        return column
    if pa.types.is_float32(kind) or pa.types.is_decimal(kind):
        # By way of text, a float32 written as 2.919 stays 2.919 and does not become 2.9189999.
        return column.cast(pa.string()).cast(pa.float64())
    if pa.types.is_floating(kind) or pa.types.is_boolean(kind):
        return column.cast(pa.float64())
    try:
        return pc.utf8_trim_whitespace(as_text(column))
    except pa.ArrowException:
        return pa.chunked_array([pa.repeat("", len(column))])
