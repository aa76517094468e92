"""The usual step and the long gaps of one sensor's sorted times, in microseconds."""

import numpy as np

from cdfpca_core.record.clock import DAY

_SHORTEST_GAP = 3 * DAY
_FEWEST_VISITS = 3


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
