"""A logger's tables that share one file without a header, each row under its table's ID."""

from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from cdfpca_core.reading.cells import Cells
from cdfpca_core.reading.times.parts import holds_whole

_MOST_ARRAYS = 20
# The ID stands first, or after a date and a time.
_ID_COLUMNS = 3
_ID = r"^(?:\d{1,4}(?:\.0+)?|[$#]?[A-Za-z]\w{0,11})$"


def by_array(cells: Cells) -> dict[str, Cells]:
    """The tables by their IDs, the longest first, or nothing if the file is a single table.

    The longest keeps the plain names, as in a piece of the record that holds no other.
    """
    if cells.header or cells.short is None or cells.long is None or len(cells.names) < 3:
        return {}
    ragged = (cells.short | cells.long).any()
    for position in range(_ID_COLUMNS if ragged else 1):
        ids = set(cells.sample(position))
        if len(ids) > _MOST_ARRAYS or cells.share(position, _ID) < 0.9:
            continue
        groups = _groups(cells, position)
        if not 1 < len(groups) <= _MOST_ARRAYS:
            continue
        widths = _usual_widths(cells, groups)
        before_year = position == 0 and holds_whole(cells, 1, 1980, 2100)
        # Hours have rows of one length, and a day of the year does not come back.
        apart = len(set(widths)) == len(groups) or before_year
        if widths and apart and _runs(groups) > len(groups):
            return _tables(cells, position, dict(zip(groups, widths, strict=True)), groups)
    return {}


def _groups(cells: Cells, position: int) -> dict[str, np.ndarray]:
    column = cells.columns[position]
    counts = pc.value_counts(column.filter(pc.match_substring_regex(column, _ID))).to_pylist()
    counts.sort(key=lambda entry: -entry["counts"])
    ids = [entry["values"] for entry in counts[: _MOST_ARRAYS + 1] if entry["counts"] > 1]
    groups = {name: pc.equal(column, name).to_numpy() for name in ids}
    # A remark of one word is no table.
    return {name: rows for name, rows in groups.items() if cells.row(int(rows.argmax()))[2]}


def _filled_widths(cells: Cells) -> np.ndarray:
    widths = np.zeros(len(cells.lines), dtype=np.int32)
    for count, column in enumerate(cells.columns, 1):
        widths[pc.not_equal(column, "").to_numpy()] = count
    assert cells.short is not None and cells.long is not None
    return np.where(cells.short, widths, len(cells.columns) + cells.long)


def _usual_widths(cells: Cells, groups: dict[str, np.ndarray]) -> list[int]:
    """Each group's number of cells, or nothing unless its rows agree on that."""
    widths, usual = _filled_widths(cells), []
    for rows in groups.values():
        counts = np.bincount(widths[rows])
        if counts.max() < 0.9 * counts.sum() - 1:
            return []
        usual.append(int(counts.argmax()))
    return usual


def _runs(groups: dict[str, np.ndarray]) -> int:
    return sum(int(np.count_nonzero(rows[1:] > rows[:-1])) + rows[0] for rows in groups.values())


def _tables(
    cells: Cells, position: int, widths: dict[str, int], groups: dict[str, np.ndarray]
) -> dict[str, Cells]:
    filled, tables = _filled_widths(cells), {}
    main, *others = groups
    groups = groups | {main: ~np.logical_or.reduce([groups[name] for name in others])}
    for name, rows in groups.items():
        width = min(widths[name], len(cells.names))
        names = [n if name == main else f"array {name} {n}" for n in cells.names[:width]]
        own = replace(
            cells,
            names=names,
            columns=cells.columns[:width],
            short=filled < width,
            long=filled > width,
            preamble=tuple(row[:width] for row in cells.preamble),
        )
        tables[name] = own.only(rows)
    return tables
