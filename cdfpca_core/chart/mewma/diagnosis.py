"""What lies behind alarms: their episodes, and the onset and size of a shift."""

from dataclasses import dataclass, replace

import numpy as np

from cdfpca_core.arrays import Floats, Integers, Mask
from cdfpca_core.chart.mewma.statistic import mewma

# Days without a score do not end an episode, unless there are more than this many in a row, and
# they span more than this many of the record's usual intervals.
LONGEST_GAP_DAYS, LONGEST_GAP_INTERVALS = 7, 4
# Days after an episode that may still tell the size of its shift.
FOLLOW_UP_DAYS = 28
# The onset is judged by the shift's size in its first days, since it may grow later.
EARLY_DAYS = 14
INTERVAL_Z = 1.96
# An onset or end within this log likelihood of the best one is plausible too.
PLAUSIBLE = INTERVAL_Z**2 / 2


@dataclass(frozen=True)
class Levels:
    """Each calendar day's offset from the expected profile, NaN where it has no score.

    ``variance`` is the offset's own and ``shared`` the part that the mean model's error gives all
    like days. ``inflation`` is how much dependence between days widens a long average.
    """

    level: Floats
    variance: Floats
    shared: Floats
    inflation: float


@dataclass(frozen=True)
class Shift:
    """The likeliest first and last day of a shift, and its ``size`` ± ``margin`` (95 %)."""

    onset: int
    end: int
    size: float
    margin: float


def alarm_runs(alarm: Mask, scored: Mask, spacing_days: float = 1.0) -> list[Integers]:
    """The indices of each run of alarm days that no quiet day interrupts."""
    days = np.flatnonzero(alarm)
    quiet_so_far = np.cumsum(scored & ~alarm)[days]
    longest = max(LONGEST_GAP_DAYS + 1, LONGEST_GAP_INTERVALS * spacing_days)
    ends = (np.diff(quiet_so_far) > 0) | (np.diff(days) > longest)
    return np.split(days, np.flatnonzero(ends) + 1) if len(days) else []


def split_at_reversals(run: Integers, levels: Levels) -> list[Integers]:
    """Cut a run where a clear drop turns into a clear rise, or the reverse."""
    standardised = levels.level[run] / levels.variance[run] ** 0.5
    trend = mewma(standardised[:, None], 0.5)[1][:, 0]
    clear = np.flatnonzero(np.abs(trend) > 3)
    turns = clear[1:][np.diff(np.sign(trend[clear])) != 0]
    return np.split(run, turns)


def mostly_level(x: Floats, gain: Floats, days: slice) -> bool:
    """Whether half of what the scores ``x`` show lies along ``gain``, the trace of a step."""
    seen, step = np.nansum(x[days], axis=0), np.nansum(gain[days], axis=0)
    return bool((seen @ step) ** 2 >= (seen @ seen) * (step @ step) / 2)


def estimate_shift(levels: Levels, x: Floats, gain: Floats, first: int, last: int) -> Shift:
    """The shift behind the alarms from day ``first`` to ``last``.

    A change of level is traced in the daily levels. A change of shape is traced in the
    standardised scores ``x``, along the direction that they take during the alarms.
    """
    start = slice(max(first - 1, 0), min(last, first + EARLY_DAYS) + 1)
    value, weight = np.nan_to_num(levels.level), np.nan_to_num(1 / levels.variance)
    if not mostly_level(x, gain, start):
        direction = np.nansum(x[start], axis=0)
        value, weight = np.nan_to_num(x) @ direction / np.linalg.norm(direction), np.sign(weight)
    if not weight[start].any():
        return shift_over(levels, first, last)

    onset, end = earliest, latest = start.start, last
    for _ in range(4):
        early = slice(onset, min(end, first + EARLY_DAYS) + 1)
        if not weight[early].any():
            break
        size = np.average(value[early], weights=weight[early])
        # Each day's log likelihood ratio, capped so that an earlier, larger event cannot
        # outvote the quiet days between it and this one.
        pull = abs(size) * weight**0.5
        votes = pull * (np.minimum(np.sign(size) * value * weight**0.5, pull + 2) - pull / 2)
        onset, earliest = (first - k for k in _reach(np.append(0, votes[:first][::-1])))
        end, latest = (first + k for k in _reach(votes[first : last + FOLLOW_UP_DAYS + 1]))
    # The likeliest span is the one that makes the shift look largest, so the interval takes in
    # that of the longest plausible span.
    best, longest = shift_over(levels, onset, end), shift_over(levels, earliest, latest)
    return replace(best, margin=max(best.margin, abs(best.size - longest.size) + longest.margin))


def shift_over(levels: Levels, first: int, last: int) -> Shift:
    """The mean offset over days that are given."""
    days = first + np.flatnonzero(np.isfinite(levels.level[first : last + 1]))
    if not len(days):
        return Shift(first, last, np.nan, np.nan)
    weight, shared = 1 / levels.variance[days], levels.shared[days]
    share = weight / weight.sum()
    rho = (levels.inflation - 1) / (levels.inflation + 1)
    inflation = levels.inflation - 2 * rho * (1 - rho ** len(days)) / (len(days) * (1 - rho) ** 2)
    variance = inflation * share**2 @ (1 / weight - shared) + share @ shared
    return Shift(first, last, float(share @ levels.level[days]), float(INTERVAL_Z * variance**0.5))


def unsteady(levels: Levels, shift: Shift) -> tuple[float, float] | None:
    """The shift's size in its first and in its last days, if the two clearly differ."""
    if shift.end - shift.onset < 2 * EARLY_DAYS:
        return None
    early = shift_over(levels, shift.onset, shift.onset + EARLY_DAYS - 1)
    late = shift_over(levels, shift.end - EARLY_DAYS + 1, shift.end)
    differ = abs(late.size - early.size) > early.margin + late.margin
    return (early.size, late.size) if differ else None


def _reach(votes: Floats) -> tuple[int, int]:
    """How far along the votes a shift likeliest lasts, and how far at most."""
    support = votes.cumsum()
    return int(support.argmax()), int(np.flatnonzero(support >= support.max() - PLAUSIBLE)[-1])
