"""What a frozen mean cannot know: the size of a later offset, and the error of its trend.

Both are estimated from earlier days of Phase II by a Kalman filter on the levels of blocks of days.
Neither may explain damage away. So a block that disagrees with the estimates teaches nothing, the
trend stays within what Phase I allows, and an offset is final after some months.
"""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cdfpca_core.arrays import Dates, Floats, Integers, Mask

# An offset's size is first estimated from a week of days, or from three readings if that is longer.
BLIND_DAYS, BLIND_READINGS = 7, 3
# Later blocks double in length up to four weeks, or to enough readings for a change to stand out.
BLOCK_DAYS, BLOCK_READINGS = 28, 10
# After this many full blocks an offset is known about as well as the mean itself.
OFFSET_FINAL_BLOCKS = 3
# A block further than this many standard deviations from what is expected is a change.
GATE_SDS = 3.0
# The trend may move this many of its Phase I standard errors.
TREND_REACH_SDS = 3.0
# One odd day may count this many standard deviations towards its block.
ODD_DAY_SDS = 3.0


@dataclass(frozen=True)
class DailyResiduals:
    """Each calendar day's mean residual, NaN where it has none, and that mean's own ``variance``.

    ``shared`` is the variance that the mean's error adds, the trend aside, and ``lever`` is what
    a change of the trend by one unit would add to the day.
    """

    dates: Dates
    level: Floats
    variance: Floats
    shared: Floats
    lever: Floats


@dataclass(frozen=True)
class MeanUpdates:
    """The corrections in use on each day: (days, 2), for the trend and for the later offsets.

    ``covariance`` is theirs, (days, 2, 2). On ``blind`` days an offset's size is not yet known.
    """

    corrections: Floats
    covariance: Floats
    blind: Mask


def mean_updates(
    levels: DailyResiduals,
    phase1_end: dt.date,
    offsets: tuple[dt.date, ...],
    *,
    trend_variance: float,
    inflation: float,
    spacing_days: float,
) -> MeanUpdates:
    """No day's corrections depend on that day or a later one."""
    count = len(levels.dates)
    state, spread = np.zeros(2), np.diag([trend_variance, 0.0])
    updates = MeanUpdates(
        np.zeros((count, 2)), np.tile(spread, (count, 1, 1)), np.zeros(count, bool)
    )
    firsts = np.array([phase1_end + dt.timedelta(1), *offsets], "datetime64[D]")
    edges = [*np.searchsorted(levels.dates, firsts), count]
    shortest = max(round(BLIND_DAYS / spacing_days), BLIND_READINGS)
    longest = max(round(BLOCK_DAYS / spacing_days), BLOCK_READINGS)
    for stretch, (start, stop) in enumerate(pairwise(edges)):
        days = start + np.flatnonzero(np.isfinite(levels.level[start:stop]))
        updates.blind[start:stop] = is_offset = stretch > 0
        for seen, block in _blocks(days, shortest if is_offset else longest, longest):
            level, variance, lever = _pooled(levels, block, inflation)
            if is_offset and not seen:
                state, spread = _first_size(state, spread, level, variance, lever)
            else:
                movable = np.array([1, is_offset and seen < OFFSET_FINAL_BLOCKS * longest])
                state, spread = _update(state, spread, level, variance, lever, movable)
                reach = TREND_REACH_SDS * trend_variance**0.5
                state[0] = state[0].clip(-reach, reach)
            later = block[-1] + 1
            updates.corrections[later:], updates.covariance[later:] = state, spread
            updates.blind[later:stop] = False
    return updates


def _blocks(days: Integers, length: int, longest: int) -> Iterator[tuple[int, Integers]]:
    """Each complete block, with the number of days before it."""
    seen = 0
    while seen + length <= len(days):
        yield seen, days[seen : seen + length]
        seen += length
        length = min(seen, longest)


def _pooled(
    levels: DailyResiduals, block: Integers, inflation: float
) -> tuple[float, float, float]:
    """A block's level, the variance of that, and its lever."""
    level, variance = levels.level[block], levels.variance[block]
    centre, reach = np.median(level), ODD_DAY_SDS * variance**0.5
    precision = (1 / variance).sum()
    weight = 1 / variance / precision
    return (
        weight @ level.clip(centre - reach, centre + reach),
        inflation / precision + weight @ levels.shared[block],
        weight @ levels.lever[block],
    )


def _first_size(
    state: Floats, spread: Floats, level: float, variance: float, lever: float
) -> tuple[Floats, Floats]:
    """All of the level that the trend does not account for is the offset."""
    tie = np.array([1, -lever])
    return (
        np.array([state[0], level - lever * state[0]]),
        spread[0, 0] * np.outer(tie, tie) + np.diag([0, variance]),
    )


def _update(
    state: Floats, spread: Floats, level: float, variance: float, lever: float, movable: Floats
) -> tuple[Floats, Floats]:
    row = np.array([lever, 1.0])
    surprise, total = level - row @ state, row @ spread @ row + variance
    if surprise**2 > GATE_SDS**2 * total:
        return state, spread
    gain = movable * (spread @ row) / total
    # Joseph's form holds for any gain, also one that leaves a final offset alone.
    kept = np.eye(2) - np.outer(gain, row)
    return state + gain * surprise, kept @ spread @ kept.T + variance * np.outer(gain, gain)
