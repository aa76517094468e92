"""Tables that stand side by side in one file, each with a time column of its own."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from cdfpca_core.quality.roles import is_housekeeping
from cdfpca_core.reading.cells import DATE, NUMBER, Cells
from cdfpca_core.reading.times.column import SECONDARY
from cdfpca_core.record.names import is_time_name

# These say something more about the same row.
_SAME_ROW = re.compile(r"utc|gmt|local|lokal|\bend|stop|max|\bmin|peak|last", re.IGNORECASE)


def side_by_side(cells: Cells) -> list[Cells]:
    """The file's tables. Nearly every file is a single one."""
    width = len(cells.names)
    named = [p for p in range(width) if is_time_name(cells.names[p])]
    if len(named) < 2 or cells.delimiter == "space":
        return [cells]
    starts = [p for p in named if _is_own_time(cells, p)]
    if len({tuple(cells.sample(p)) for p in starts}) < 2:
        return [cells]
    blocks = [_part(cells, *edges) for edges in pairwise([0, *starts[1:], width])]
    return blocks if all(map(_holds_readings, blocks)) else [cells]


def _is_own_time(cells: Cells, position: int) -> bool:
    name = cells.names[position]
    filled = [cell for cell in cells.sample(position) if cell]
    return (
        cells.kind(position) == DATE
        and not (SECONDARY.search(name) or _SAME_ROW.search(name.replace("_", " ")))
        and len(set(filled)) > len(filled) / 2
    )


def _holds_readings(cells: Cells) -> bool:
    return any(
        cells.kind(p) == NUMBER and not is_housekeeping(n) for p, n in enumerate(cells.names)
    )


def _part(cells: Cells, start: int, stop: int) -> Cells:
    return replace(
        cells,
        names=cells.names[start:stop],
        columns=cells.columns[start:stop],
        units={p - start: unit for p, unit in cells.units.items() if start <= p < stop},
        stored={p - start: numbers for p, numbers in cells.stored.items() if start <= p < stop},
        header=cells.header[start:stop],
        preamble=tuple(row[start:stop] for row in cells.preamble),
        # Rows end early below the shorter table.
        short=None if cells.short is None else np.zeros_like(cells.short),
    )
