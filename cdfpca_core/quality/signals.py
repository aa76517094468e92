"""Patterns in one sensor's readings that no structure or weather would produce.

Each function takes sorted times in microseconds and values without NaN.
"""

import numpy as np

from cdfpca_core.record.clock import DAY, HOUR

_SHORTEST_STUCK = 36 * HOUR
_SHORTEST_GAP = 3 * DAY
_FEWEST_VISITS = 3
_BLOCK = 96
_SPIKE_STEPS = 12
_NEIGHBOURS = 12


def usual_step(times: np.ndarray) -> int:
    stride = 1 + len(times) // 100_000 * 2
    steps = times[1::stride] - times[:-1:stride]
    return int(np.median(steps[steps > 0])) if steps.any() else DAY


def long_gaps(times: np.ndarray, step: int) -> list[tuple[int, int]]:
    """The times on either side of each stretch of days without a reading."""
    before = np.flatnonzero(np.diff(times) >= max(_SHORTEST_GAP, 5 * step))
    if len(before) >= _FEWEST_VISITS:
        # Several readings on each weekly visit have a short step, but a week is no gap in them.
        days = np.diff(times[np.r_[True, np.diff(times // DAY) > 0]])
        before = before[times[before + 1] - times[before] >= _between_visits(days)]
    return list(zip(times[before].tolist(), times[before + 1].tolist(), strict=True))


def _between_visits(steps: np.ndarray) -> float:
    usual = float(np.median(steps))
    return 5 * usual if usual > 2 * DAY else 0


def stuck_periods(times: np.ndarray, values: np.ndarray, step: int) -> list[tuple[int, int]]:
    """First and last time of each run of one value that is far longer than rounding explains."""
    shortest = max(8, _SHORTEST_STUCK // step)
    # Such a run holds eight of these probes. On dense data that clears most sensors at once.
    probes = values[:: shortest // 8]
    if b"\1" * 7 not in (probes[1:] == probes[:-1]).tobytes():
        return []
    starts = np.r_[0, np.flatnonzero(values[1:] != values[:-1]) + 1]
    lengths = np.diff(starts, append=len(values))
    long = lengths >= max(shortest, 12 * np.quantile(lengths, 0.95, method="lower"))
    first, last = times[starts[long]], times[starts[long] + lengths[long] - 1]
    return list(zip(first.tolist(), last.tolist(), strict=True))


@np.errstate(over="ignore", invalid="ignore")
def spikes(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Positions of readings that leap away from their neighbours, alone or in twos, and back.

    A reading is judged by the block of readings before it (the first block by itself) and by
    its dozen neighbours, so the verdict stands however much data follows. A step that lasts,
    as damage would, is never a spike.
    """
    if len(values) < 2 * _NEIGHBOURS:
        return np.empty(0, dtype=np.int64)
    steps = np.diff(values)
    np.abs(steps, out=steps)
    size = min(_BLOCK, len(steps))
    blocks = np.sort(steps[: len(steps) // size * size].reshape(-1, size), axis=1)
    # In coarsely rounded data most steps are zero, and the smallest other one is the rounding.
    rounding = blocks.min(axis=1, where=blocks > 0, initial=np.inf)
    scales = np.maximum(blocks[:, int(0.9 * size)], rounding)
    scales = np.r_[scales[0], scales]
    leaps = np.flatnonzero(steps > _SPIKE_STEPS * scales.min())
    leaps = leaps[steps[leaps] > _SPIKE_STEPS * scales[leaps // size]]
    at = np.union1d(leaps, leaps + 1)
    at = at[(at > 0) & (at < len(values) - 1)]

    def around(series: np.ndarray, reach: int) -> np.ndarray:
        return series.take(at[:, None] + np.arange(-reach, reach + 1), mode="clip")

    size_of_leap = np.abs(values[at] - np.median(around(values, 2), axis=1))
    nearby = np.sort(around(steps, _NEIGHBOURS), axis=1)[:, int(1.5 * _NEIGHBOURS)]
    together = np.ptp(around(times, 1), axis=1) <= 2 * DAY
    return at[
        together & (size_of_leap / _SPIKE_STEPS > np.maximum(scales[(at - 1) // size], nearby))
    ]
