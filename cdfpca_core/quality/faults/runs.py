"""Readings that are too regular: one value held, or a straight line drawn through a gap.

Both give rows like those of ``leaps``. Without hindsight, readings are left out from the day on
which the run gave itself away, so that no earlier day changes.
"""

from collections.abc import Iterator

import numpy as np

from cdfpca_core.arrays import Floats, Integers
from cdfpca_core.quality.faults.fault import Kind
from cdfpca_core.quality.faults.habits import Habits, bends, hourly, run_lengths
from cdfpca_core.record.clock import DAY, HOUR

Span = tuple[int, int, int, int, int]

# The lengths of natural runs fall off about geometrically, so one this many times the usual
# longest is out of reach.
RUN_FACTOR = 6
FEWEST_IN_RUN = 5
# A sensor that repeats itself at all may do so through a calm night.
SHORTEST_HELD, SHORTEST_HELD_IF_ROUNDED = 4 * HOUR, 12 * HOUR
# Gaps up to this long are filled by a line here too.
SHORTEST_LINE = 6 * HOUR
# The runs just before show whether the rounding has become coarser, and the days before whether
# the value is a floor or a ceiling.
RECENT_READINGS, RECENT = 100, 30 * DAY


def find_held(
    times: Integers, values: Floats, habits: Habits, *, hindsight: bool
) -> Iterator[Span]:
    needed = _needed(habits.repeats)
    shortest = SHORTEST_HELD if habits.repeats == 1 else SHORTEST_HELD_IF_ROUNDED
    shortest = max(shortest, int(0.9 * (needed - 1) * habits.interval))
    if needed > len(values):
        return
    for first, stop in _true_runs(values[1:] == values[:-1], needed - 1):
        if times[stop] - times[first] < shortest or _at_its_stop(times, values, first, habits):
            continue
        before = values[max(0, first - RECENT_READINGS) : first]
        lately = np.sort(np.r_[0, 0, run_lengths(before[1:] == before[:-1])])[-2]
        known = first + max(needed, 3 * lately) - 1
        known = max(known, int(np.searchsorted(times, times[first] + shortest)))
        if known <= stop:
            yield _span(Kind.STUCK, times, first, stop + 1, known, hindsight)


def find_lines(
    times: Integers, values: Floats, habits: Habits, *, hindsight: bool
) -> Iterator[Span]:
    """By each hour's last reading, since any smooth signal is straight from minute to minute."""
    probes, needed = hourly(times), _needed(habits.straight) + 1
    if needed > len(probes):
        return
    at, read, tolerance = times[probes], values[probes], 2 * habits.resolution
    for first, last_bend in _true_runs(bends(at, read) <= habits.resolution, needed - 2):
        while first + needed <= last_bend + 2:
            own = slice(first, last_bend + 2)
            stop = first + _straight_for(at[own], read[own], tolerance)
            own = slice(first, stop)
            # A level line is a held value, and judged as one.
            shows = np.abs(read[own] - read[first]) > tolerance
            shows &= at[own] - at[first] > SHORTEST_LINE
            shows[: needed - 1] = False
            if shows.any():
                # Both ends of the line are real readings, but only later ones show the far end.
                known, end = probes[first + shows.argmax()], probes[stop - 1] + 1
                yield _span(Kind.LINE, times, probes[first] + 1, end, known, hindsight)
            first = max(stop - 1, first + 1)


def _needed(usual_longest: int) -> int:
    return FEWEST_IN_RUN + RUN_FACTOR * (usual_longest - 1)


def _true_runs(flags: np.ndarray, fewest: int) -> list[tuple[int, int]]:
    """Start and stop of each run of at least ``fewest`` true flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return [(start, stop) for start, stop in edges[edges[:, 1] - edges[:, 0] >= fewest].tolist()]


def _at_its_stop(times: Integers, values: Floats, first: int, habits: Habits) -> bool:
    """A reservoir that is empty or full, or a crack that has closed, stays where it is."""
    start = min(int(np.searchsorted(times, times[first] - RECENT)), first - RECENT_READINGS // 10)
    before, value = values[max(0, start) : first + 1], values[first]
    if np.abs(before[-2:] - value).max() > 2 * habits.steps[0] and value not in before[:-1]:
        return False
    return bool(value <= min(before.min(), habits.low) or value >= max(before.max(), habits.high))


def _straight_for(times: Integers, values: Floats, tolerance: float) -> int:
    """How many readings one line from the first passes within ``tolerance``."""
    rise, run = values[1:] - values[0], times[1:] - times[0]
    least = np.maximum.accumulate((rise - tolerance) / run)
    most = np.minimum.accumulate((rise + tolerance) / run)
    return 1 + int(np.count_nonzero(least <= most))


def _span(kind: Kind, times: Integers, first: int, stop: int, known: int, hindsight: bool) -> Span:
    days_first = int(np.searchsorted(times, times[known] // DAY * DAY))
    return kind, first, stop, known, first if hindsight else max(first, days_first)
