"""Tables that stand side by side in one file, each with a time column of its own."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa

from cdfpca_core.reading.cells import CLOCK, DATE, NUMBER, Cells
from cdfpca_core.reading.times.choice import SECONDARY
from cdfpca_core.reading.times.parsing import in_some_order
from cdfpca_core.reading.times.parts import has_time_of_day
from cdfpca_core.record.names import is_time_name
from cdfpca_core.record.units import is_housekeeping

# These say something more about the same row.
_SAME_ROW = re.compile(r"utc|gmt|local|lokal|\bend|stop|max|\bmin|peak|last", re.IGNORECASE)


def side_by_side(cells: Cells) -> list[Cells]:
    """The file's tables. Nearly every file is a single one."""
    width = len(cells.names)
    named = [p for p in range(width) if is_time_name(cells.names[p])]
    if len(named) < 2 or cells.delimiter == "space":
        return [cells]
    times = {p: own for p in named if (own := _own_times(cells, p)) is not None}
    # Copies of the time, in whatever form, start no table of their own.
    if len(set(times.values())) < 2:
        return [cells]
    blocks = [_part(cells, *edges) for edges in pairwise([0, *list(times)[1:], width])]
    return blocks if all(map(_holds_readings, blocks)) else [cells]


def _own_times(cells: Cells, position: int) -> bytes | None:
    """A sample of the times in this column and a time of day beside it, if they are a table's."""
    name = cells.names[position]
    if cells.kind(position) != DATE:
        return None
    if SECONDARY.search(name) or _SAME_ROW.search(name.replace("_", " ")):
        return None
    written = cells.sample(position)
    if not has_time_of_day(cells, position):
        if position + 1 == len(cells.names) or cells.kind(position + 1) != CLOCK:
            daily = len(set(cells.head(100).sample(position)) - {""}) > min(len(written), 100) / 2
            if not daily:
                return None
        else:
            pairs = zip(written, cells.sample(position + 1), strict=True)
            written = [f"{date} {clock}".strip() for date, clock in pairs]
    if len(set(written) - {""}) <= sum(map(bool, written)) / 2:
        return None
    return in_some_order(pa.chunked_array([written])).wall.tobytes()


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
