"""A header between the readings, below which values would land under the wrong names."""

import re

import numpy as np

from cdfpca_core.errors import InputError
from cdfpca_core.reading.cells import NUMBER, TEXT, Cells, kind_of
from cdfpca_core.reading.layout.body import filled_width
from cdfpca_core.reading.strings import as_text, is_text
from cdfpca_core.reading.values.numbers import rough_numbers
from cdfpca_core.record.account import Ledger
from cdfpca_core.record.names import fold, is_time_name, is_unit, split_unit, unit_key

_MOST_CHECKED = 5_000
_NEIGHBOURS = 12
# Names, units and the kind of average: so many lines may lie between a header and its readings.
_HEADER_LINES = 4


def check_second_headers(
    cells: Cells, timed: np.ndarray, rows: np.ndarray, time: list[int], ledger: Ledger
) -> None:
    """Refuse a row of other names among the ``rows`` that are neither timed nor blank."""
    if not timed.any() or not all(map(is_text, cells.columns)):
        return
    # Where the columns of the time have moved, the rows above that are not timed either.
    first = as_text(cells.columns[time[0]][: timed.argmax() + 1][:100]).to_pylist()
    start = next((row for row, cell in enumerate(first) if cell[:1].isdigit()), timed.argmax())
    rows = rows[rows > start][:_MOST_CHECKED]
    texts = zip(*(column.take(rows).to_pylist() for column in cells.columns), strict=True)
    header = [fold(cell.lstrip("#%/")) for cell in cells.header]
    found = dict(zip(rows.tolist(), map(list, texts), strict=True))
    again = [row for row in found if [fold(c.lstrip("#%/")) for c in found[row]] == header]
    suspects = [
        row
        for row, written in found.items()
        if sum(map(bool, written)) > 1 and tuple(written) not in cells.preamble
    ]
    for row in suspects[:200]:
        # The title and the units of a repeated header are not a header of their own.
        if any(not timed[min(row, other) : max(row, other)].any() for other in _near(again, row)):
            continue
        if (below := _first_row_below(cells, timed, row)) is not None:
            _judge(cells, timed, row, below, time, ledger)


def _near(rows: list[int], row: int) -> list[int]:
    at = int(np.searchsorted(rows, row))
    return rows[max(at - 1, 0) : at + 1]


def _first_row_below(cells: Cells, timed: np.ndarray, row: int) -> int | None:
    """The first row of readings, whose time may now stand in another column."""
    for below in range(row + 1, min(row + 1 + _HEADER_LINES, len(cells.lines))):
        kinds = [kind_of(cell) for cell in cells.row(below) if cell]
        if NUMBER in kinds and (timed[below] or kinds[0] != TEXT):
            return below
    return None


def _judge(
    cells: Cells, timed: np.ndarray, row: int, below: int, time: list[int], ledger: Ledger
) -> None:
    written, line = cells.row(row), cells.lines[row]
    names = [cell for cell in written if cell]
    known = {fold(split_unit(name)[0]) for name in cells.header if name}
    shared = sum(fold(split_unit(name)[0]) in known for name in names)
    # Between blanks, one name stands over both the date and the time of day.
    slack = len(time) - 1 if cells.delimiter == "space" else 0
    fits = filled_width(cells.row(below)) - max(slack, len(names) > 3) <= filled_width(written)
    if not fits or not {*map(kind_of, names)} <= {TEXT, NUMBER} or kind_of(names[0]) != TEXT:
        return
    timing = any(is_time_name(name) and len(name.split()) <= 3 for name in written[: max(time) + 1])
    worded = all(kind_of(name) == TEXT for name in names) and len(set(names)) > 1
    if not (timing or worded):
        return
    spaced = cells.delimiter == "space"
    # Between blanks a remark's words stand alone too, but they are not spelt like f_1 or T2.
    terse = all(" " not in split_unit(name)[0] for name in names) and (
        not spaced or any(re.search(r"[^\W\d]\d|_|[(\[]", name) for name in names)
    )
    spoken = spaced and filled_width(written) > len(cells.names) - slack
    if ((timing or shared > 1) and not spoken) or terse or _leaps(cells, timed, row, time):
        raise InputError(
            f"Line {line} is a second header with other columns than the first. Split the file "
            "there and give both parts, or delete that line if it is only a remark."
        )
    if not (spaced and cells.long is not None and cells.long[row]):
        ledger.doubts.append(
            f"Line {line} has words over every column and was taken for a remark. If it is a "
            "second header, split the file there and give both parts."
        )


def _leaps(cells: Cells, timed: np.ndarray, row: int, time: list[int]) -> bool:
    """Whether a column's readings below a row lie far from all those above it."""
    start = max(row - _NEIGHBOURS, 0)
    around = slice(start, row + _NEIGHBOURS + 1)
    for position in set(range(len(cells.names))) - set(time):
        values = np.where(timed[around], rough_numbers(cells.columns[position][around]), np.nan)
        above, below = (part[~np.isnan(part)] for part in np.split(values, [row - start]))
        if min(len(above), len(below)) > 2:
            distance = max(above.min() - below.max(), below.min() - above.max())
            if distance > 2 * min(np.ptp(above), np.ptp(below)) + abs(above.mean()) / 20:
                return True
    return False


def refuse_other_units(cells: Cells) -> None:
    """``cells`` follow a repeated header. Values in two units must not share a column."""
    for position, unit in cells.units.items():
        texts = as_text(cells.columns[position][:100]).to_pylist()
        for line, text in zip(cells.lines, texts, strict=False):
            other = text.strip("[]()")
            if is_unit(other) and unit_key(other) != unit_key(unit):
                raise InputError(
                    f"Line {line} changes the unit of '{cells.names[position]}' from {unit} to "
                    f"{other}. Split the file at that header and give both parts."
                )
