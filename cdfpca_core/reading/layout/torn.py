"""Rows that have a time but are no readings: torn by a power cut, or a footer with a date."""

import re

import numpy as np

from cdfpca_core.reading.cells import NUMBER, Cells
from cdfpca_core.reading.strings import as_text
from cdfpca_core.reading.times.column import TimeColumn
from cdfpca_core.reading.values.numbers import rough_numbers
from cdfpca_core.record.clock import DAY

_NEIGHBOURS = 12
# With more short rows than this, leaving out the last empty cells is the logger's habit.
_MOST_TORN = 50
# A value has moved if it lies so many ranges from its column, and so many times nearer to another.
_FOREIGN = 3
_MOST_LOST = 8
_DECIMALS = re.compile(r"[+-]?\d+[.,]?(\d*)")


def torn_rows(cells: Cells, time: list[int], readings: np.ndarray) -> list[int]:
    """The short rows whose cells are cut, or have moved under another name."""
    assert cells.short is not None
    short = np.flatnonzero(readings & cells.short)
    whole = readings & ~cells.short
    moved = _moved_left(cells, time, short, np.flatnonzero(whole)) if len(short) else []
    if len(short) > min(_MOST_TORN, np.count_nonzero(readings) / 4):
        return moved
    return [row for row in short.tolist() if row in moved or _misfits(cells, time, whole, row)]


def _moved_left(cells: Cells, time: list[int], short: np.ndarray, whole: np.ndarray) -> list[int]:
    """The ``short`` rows with a value that belongs under a later name, as when a peak is lost."""
    positions = [p for p in range(max(time) + 1, len(cells.names)) if cells.kind(p) == NUMBER]
    if len(whole) < _NEIGHBOURS // 2 or len(positions) < 2:
        return []
    # The whole row before or after each short one shows where every column then stands.
    nearest = whole[np.minimum(np.searchsorted(whole, short), len(whole) - 1)]
    moved, later = np.zeros(len(short), dtype=bool), list[np.ndarray]()
    for position in reversed(positions):
        values = rough_numbers(cells.columns[position])
        known = values[whole][~np.isnan(values[whole])]
        if not len(known):
            continue
        own, usual = values[short], values[nearest]
        foreign = np.abs(own - usual) > _FOREIGN * np.ptp(known)
        for other in later[-_MOST_LOST:]:
            moved |= foreign & (_FOREIGN * np.abs(own - other) < np.abs(own - usual))
        later.append(usual)
    return short[moved].tolist()


def dated_footer(cells: Cells, time: TimeColumn, readings: np.ndarray) -> int | None:
    """The last row, if it is out of step and in two further ways unlike those before it."""
    start = max(len(readings) - 100, 0)
    rows = (start + np.flatnonzero(readings[start:]))[-_NEIGHBOURS:].tolist()
    if len(rows) < 5:
        return None
    *steps, step = np.diff(time.times.wall[rows])
    if min(steps) <= step <= max(steps) or abs(step) > 366 * DAY:
        return None  # It is in step, or left to the test for stray dates.
    *earlier, last = map(cells.row, rows)

    def shape(row: list[str]) -> str:
        return re.sub(r"\w+", "0", " ".join(row[position] for position in time.positions))

    apart = shape(last) not in map(shape, earlier), rows[-1] > rows[-2] + 1
    # These two show nothing alone: after an outage a true reading may lack a value and have moved.
    odd = (
        sum(map(bool, last)) < min(sum(map(bool, row)) for row in earlier),
        _misfits(cells, time.positions, readings, rows[-1]),
    )
    return rows[-1] if any(apart) and sum(apart + odd) > 1 else None


def _misfits(cells: Cells, time: list[int], whole: np.ndarray, row: int) -> bool:
    around = slice(max(row - _NEIGHBOURS, 0), row + _NEIGHBOURS + 1)
    own = row - around.start
    others = whole[around].copy()
    others[own] = False
    filled = [p for p, cell in enumerate(cells.row(row)) if cell and p not in time]
    for position in filled:
        column = cells.columns[position][around]
        values = rough_numbers(column)
        near = values[others & ~np.isnan(values)]
        if len(near) < 4:
            continue
        margin = max(np.ptp(near), np.abs(near).max() / 100)
        if values[own] < near.min() - margin or values[own] > near.max() + margin:
            return True
        if position == filled[-1] and _is_cut(as_text(column).to_pylist(), others, own):
            return True
    return False


def _is_cut(texts: list[str], others: np.ndarray, own: int) -> bool:
    """Whether a number has fewer decimals than all the others, or is only the start of one."""
    if texts[own] in ("+", "-") or texts[own].endswith((".", ",")):
        return True
    decimals = np.array([len(m[1]) if (m := _DECIMALS.fullmatch(t)) else np.inf for t in texts])
    return bool(decimals[own] < decimals[others].min() < np.inf)
