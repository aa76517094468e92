"""Changes of the rate at which a column is logged."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from cdfpca_core.arrays import Floats, Integers
from cdfpca_core.record.clock import DAY, HOUR, MINUTE, SECOND

# From ten minutes to a quarter of an hour is a change.
CHANGE_FACTOR = 1.45
# A new rate must hold on so many days with readings. Visits by hand are less regular.
HELD_DAYS, HELD_VISITS = 4, 10
_READINGS_JUDGED = 24


@dataclass(frozen=True)
class RateChange:
    """From the day ``start`` on, readings are ``after`` microseconds apart, not ``before``."""

    start: pd.Timestamp
    before: int
    after: int

    @property
    def every(self) -> str:
        return _in_words(self.after)

    def sentence(self, column: str) -> str:
        return (
            f"'{column}' is read every {self.every} from {self.start.date()} on, and "
            f"was read every {_in_words(self.before)} before."
        )


def daily_intervals(times: Integers) -> tuple[Integers, Floats]:
    """The days with readings, and each one's shortest interval, which lost readings leave alone."""
    if len(times) < 2:
        return np.zeros(0, np.int64), np.zeros(0)
    days = np.arange(times[0] // DAY, times[-1] // DAY + 2)
    edges = np.searchsorted(times, days * DAY)
    days, firsts, stops = (part[np.diff(edges) > 0] for part in (days[:-1], edges[:-1], edges[1:]))
    rows = np.maximum(stops[:, None] - np.arange(_READINGS_JUDGED, 0, -1), firsts[:, None] - 1)
    steps = np.diff(times[rows.clip(0)]).astype(float)
    intervals = np.where(steps >= SECOND, steps, np.inf).min(1)
    return days[np.isfinite(intervals)], intervals[np.isfinite(intervals)]


def rate_changes(times: Integers) -> list[RateChange]:
    days, intervals = daily_intervals(times)
    if len(days) < 2 * HELD_DAYS:
        return []

    routines, day = [(days[0], float(np.median(intervals[:HELD_VISITS])))], 0
    while True:
        usual = routines[-1][1]
        held = HELD_VISITS if usual >= DAY else HELD_DAYS
        later = intervals[day:]
        if len(later) < held:
            break
        way = (later >= CHANGE_FACTOR * usual).astype(int) - (later * CHANGE_FACTOR <= usual)
        lasting = np.abs(np.convolve(way, np.ones(held, int), "valid")) == held
        if not lasting.any():
            break
        day += int(lasting.argmax())
        routines.append((days[day], float(np.median(intervals[day : day + held]))))
        day += 1
    return [
        RateChange(pd.Timestamp(int(start) * DAY, unit="us"), int(before), int(after))
        for (_, before), (start, after) in pairwise(routines)
    ]


def _in_words(interval: int) -> str:
    units = (DAY, "day"), (HOUR, "hour"), (MINUTE, "minute"), (SECOND, "second")
    size, name = next(unit for unit in units if interval >= 0.98 * unit[0])
    count = f"{interval / size:.2g}" if interval < 100 * size else f"{interval / size:.0f}"
    return name if count in ("1", "0.98", "0.99") else f"{count} {name}s"
