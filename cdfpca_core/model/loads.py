"""What acts on a structure beside today's readings: each load's past, and the time of year."""

import numpy as np

from cdfpca_core.arrays import Dates, Floats
from cdfpca_core.parallel import kernel

YEAR_DAYS = 365.25
# A yearly cycle fitted to less than this is free to do anything in the months not seen.
YEAR_SEEN_DAYS = 330
# Each is about four times the last, so that a mix of them can follow any smooth fading.
MEMORY_HALF_LIVES_DAYS = np.array([1.0, 4.0, 15.0, 60.0, 200.0])
# Stands in for the temperature where there is none. Reading strips control characters from column
# names, so no column can be called this.
SEASON = "\tseason"
SEASON_LABEL = "season (−1 in January, +1 in July)"
_COLDEST_DAY_OF_YEAR = 20


def season(dates: Dates) -> Floats:
    """−1 in late January and +1 in late July."""
    return -np.cos(2 * np.pi * (dates.astype(float) - _COLDEST_DAY_OF_YEAR) / YEAR_DAYS)


def spans_a_year(dates: Dates) -> bool:
    return bool(np.ptp(dates).astype(int) >= YEAR_SEEN_DAYS)


def load_memories(values: Floats, training_days: int) -> Floats:
    """A load on consecutive days, (days, slots) -> its weighted past, (days, half-lives).

    Before the record, the load is taken to have had its average of the first ``training_days``.
    """
    counts = np.isfinite(values).sum(1)
    daily = np.nansum(values, axis=1) / np.where(counts > 0, counts, np.nan)
    known = np.flatnonzero(counts)
    early = known[known < training_days] if (known < training_days).any() else known[:1]
    return _fade(daily, daily[early].mean() if len(early) else 0.0, MEMORY_HALF_LIVES_DAYS)


@kernel
def _fade(daily: Floats, start: float, half_lives: Floats) -> Floats:
    memories = np.empty((len(daily), len(half_lives)))
    for k in range(len(half_lives)):
        memory, waited = start, 0
        for day in range(len(daily)):
            waited += 1
            if not np.isnan(daily[day]):
                # A weekly reading stands for its week, but none stands for a whole outage.
                memory += (1 - 0.5 ** (min(waited, 14) / half_lives[k])) * (daily[day] - memory)
                waited = 0
            memories[day, k] = memory
    return memories
