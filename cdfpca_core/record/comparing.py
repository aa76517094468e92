"""Whether two files' columns of one name hold the same sensor, where the files overlap in time."""

from enum import Enum, auto

import numpy as np
import pandas as pd

from cdfpca_core.record.clock import DAY, Clock, in_repeated_hour, stamps
from cdfpca_core.record.zigzag import FEWEST_CHANGES, JUMP, jump_ratios, keep_own_clocks

_ROWS_COMPARED = 20_000
# A revised value moves by less than this share of the step from one reading to the next.
_REVISION = 0.25
_MOST_DECIMALS = 10


class Match(Enum):
    """What the overlap of two columns shows."""

    NOTHING = auto()
    SAME = auto()
    # Most values differ, but perhaps only by a new calibration or a revision.
    UNSURE = auto()
    # Two sensors that are read at the same times, or each at its own.
    DIFFERENT = auto()
    INTERLEAVED = auto()


def compare(old: pd.Series, new: pd.Series, clocks: tuple[Clock, Clock]) -> Match:
    """``old`` and ``new`` are on the wall times of these ``clocks``."""
    in_utc = all(clock.runs for clock in clocks)
    old_times, old_values = _readings_near(old, new, clocks[0] if in_utc else None)
    new_times, new_values = _readings_near(new, old, clocks[1] if in_utc else None)
    if not len(old_times) or not len(new_times):
        return Match.NOTHING
    start, end = max(old_times[0], new_times[0]), min(old_times[-1], new_times[-1])
    mine, theirs = ((times >= start) & (times <= end) for times in (old_times, new_times))
    fewest = min(mine.sum(), theirs.sum())
    if fewest < 3 or (not in_utc and in_repeated_hour(np.array([start, end]))):
        return Match.NOTHING

    shared, old_rows, new_rows = np.intersect1d(old_times, new_times, return_indices=True)
    if 2 * len(shared) < fewest:
        return _at_own_times(old_times, old_values, new_times, new_values)
    pairs = old_values[old_rows], new_values[new_rows]
    if _agree(*pairs):
        return Match.SAME
    if len(shared) <= FEWEST_CHANGES:
        return Match.NOTHING  # A few corrected values.
    # Of successive downloads one reaches further, and they may overlap only at their ends.
    successive = abs(stamps(new)[-1] - stamps(old)[-1]) > 2 * np.median(np.diff(shared))
    at_ends = 2 * len(shared) < min(old.count(), new.count(), _ROWS_COMPARED)
    if _is_revision(*pairs) or (successive and (at_ends or _is_recalibration(*pairs))):
        return Match.UNSURE
    return Match.DIFFERENT


def _readings_near(
    column: pd.Series, other: pd.Series, clock: Clock | None
) -> tuple[np.ndarray, np.ndarray]:
    """Sorted times and values within a day of the span of ``other``, in UTC if there is a clock."""
    times, span = stamps(column), stamps(other)[[0, -1]]
    near = slice(*np.searchsorted(times, span + np.array([-DAY, DAY])))
    times, values = times[near], column.to_numpy()[near]
    times = clock.to_utc(times) if clock and len(times) else times
    rows = np.flatnonzero(~np.isnan(values))
    # A day of readings every second must not crowd out the overlap itself.
    first = max(int(np.searchsorted(times[rows], span[0])) - _ROWS_COMPARED // 2, 0)
    rows = rows[first : first + 2 * _ROWS_COMPARED]
    rows = rows[np.argsort(times[rows], kind="stable")]
    return times[rows], values[rows]


def _at_own_times(
    old_times: np.ndarray, old_values: np.ndarray, new_times: np.ndarray, new_values: np.ndarray
) -> Match:
    times = np.r_[old_times, new_times]
    order = np.argsort(times, kind="stable")
    times, values = times[order], np.r_[old_values, new_values][order]
    is_new = (order >= len(old_times)).astype(int)
    changes = np.flatnonzero(np.diff(is_new))
    if len(changes) < FEWEST_CHANGES:
        return Match.NOTHING  # One fills a gap of the other.
    # The same readings come again beside themselves once a spreadsheet has dropped the seconds.
    if any(_agree(values[rows], values[rows + 1]) for rows in (changes[::2], changes[1::2])):
        return Match.SAME
    turns = np.r_[changes[0], changes + 1]
    if jump_ratios(values[turns], is_new[turns])[0] > JUMP or keep_own_clocks(times, is_new):
        return Match.INTERLEAVED
    return Match.UNSURE


def _agree(old: np.ndarray, new: np.ndarray) -> bool:
    """Whether most values are equal but for rounding. Two rain gauges agree on dry days too."""
    telling = (old != new) | (old != np.median(old))
    differs = np.abs(old - new) > _rounding(old, new)
    return bool(differs.sum() <= max(telling.sum() / 2, min(FEWEST_CHANGES, len(old) / 10)))


def _rounding(*columns: np.ndarray) -> float:
    """Half the last digit of the coarser column, or the precision of a 32-bit number."""

    def decimals(values: np.ndarray) -> int:
        exact = (d for d in range(_MOST_DECIMALS) if np.array_equal(values.round(d), values))
        return next(exact, _MOST_DECIMALS)

    return max(0.501 / 10 ** min(map(decimals, columns)), 2e-7 * np.abs(columns[0]).max())


def _is_revision(old: np.ndarray, new: np.ndarray) -> bool:
    return bool(np.abs(new - old).mean() < _REVISION * np.abs(np.diff(old)).mean())


def _is_recalibration(old: np.ndarray, new: np.ndarray) -> bool:
    """Whether one is a straight-line function of the other. Two sensors have noise of their own."""
    terms = np.c_[np.ones(len(old)), old - old.mean()]
    line = np.linalg.lstsq(terms, new, rcond=None)[0]
    scatter = np.median(np.abs(new - terms @ line))
    return bool(scatter <= max(_rounding(new), abs(line[1]) * _rounding(old)))
