"""The long view of a corrected series: which of its changes have lasted, and what is drift.

A filter that goes day by day takes a sudden rise for a step and its slow return for drift. So each
change is judged again by where the series stands long after it, against where it stood before.
"""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from cdfpca_core.arrays import Floats
from cdfpca_core.model.baseline.drift import Estimate, Levels, average_drift
from cdfpca_core.model.loads import YEAR_DAYS

# A change has faded once less than this share of it is left, or less than so many of the
# series' own slow swings.
FADED_SHARE, SWINGS = 0.5, 2.0
# Steps that undo each other within a season are one excursion. A later step back is an event.
THERE_AND_BACK_DAYS = 120
# Where the series stands is taken from a third of a stretch, and from no fewer readings than this.
FEWEST_READINGS = 10
RISE_READINGS = 14


@dataclass(frozen=True)
class Candidate:
    """A step of ``size`` on ``onset``, or a ``bend`` of so much a year, plain by ``seen``."""

    onset: np.datetime64
    seen: np.datetime64
    size: float
    sd: float
    bend: bool = False

    @property
    def move(self) -> Estimate:
        """How far it had moved the series when it was seen."""
        years = ((self.seen - self.onset).astype(int) + 1) / YEAR_DAYS if self.bend else 1
        return Estimate(float(self.size * years), float(self.sd * years))


class Fate(NamedTuple):
    """A change that ``lasts`` has the size that is left of it, and another the move that it made.

    One that ``returns`` only ended an earlier departure. One that faded was half ``back`` then.
    """

    lasts: bool
    size: float
    sd: float
    returns: bool = False
    back: dt.date | None = None


@dataclass(frozen=True)
class LongView:
    """Over ``years``, the lasting steps among ``fates`` and the ``drift`` a year sum to ``net``."""

    fates: tuple[Fate, ...]
    drift: Estimate
    net: float
    years: float


def long_view(series: Levels, candidates: Sequence[Candidate]) -> LongView:
    """``candidates`` are in the order of their onsets."""
    fates = judge_changes(series, candidates)
    if len(series.dates) < FEWEST_READINGS:
        return LongView(fates, Estimate(0.0, np.inf), 0.0, 0.0)
    level, shapes, steps = series.level.copy(), [], []
    for candidate, fate in zip(candidates, fates, strict=True):
        age = (series.dates - candidate.onset).astype(float)
        if fate.lasts and candidate.bend:
            shapes.append(fate.size * age.clip(0) / YEAR_DAYS)
        elif fate.lasts:
            level[age >= 0] -= fate.size
            shapes.append(fate.sd * (age >= 0))
            steps.append(fate)
    rest, years = replace(series, level=level), float(series.years[-1])
    onsets = np.array([candidate.onset for candidate in candidates], series.dates.dtype)
    drift = average_drift(rest, shapes, onsets)
    # What a listed step has too much, the drift has too little. Part of it may be a passing swing.
    swing = SWINGS * _swing(level - drift.size * series.years, series.sd)
    doubts = [np.hypot(step.sd, min(swing, abs(step.size))) / years for step in steps]
    drift = Estimate(drift.size, float(np.linalg.norm([drift.sd, *doubts])))
    return LongView(fates, drift, sum(step.size for step in steps) + drift.size * years, years)


def _swing(level: Floats, sd: Floats) -> float:
    """The scatter beyond that of single readings."""
    return max(float(np.var(level) - np.mean(sd**2)), 0.0) ** 0.5


class _Remainder(NamedTuple):
    """What is left of a change, and the ``swing`` that the series has anyway on either side."""

    size: float
    sd: float
    swing: float

    def has_shrunk(self, move: Estimate) -> bool:
        loss = (move.size - self.size) * np.sign(move.size)
        return bool(loss > 2 * np.hypot(self.sd, move.sd) + self.swing)

    def has_faded(self, move: Estimate) -> bool:
        lost = abs(self.size) + 2 * self.sd < SWINGS * self.swing
        return lost or (self.has_shrunk(move) and self.size / move.size < FADED_SHARE)


_UNKNOWN = _Remainder(0.0, np.inf, 0.0)


def judge_changes(series: Levels, candidates: Sequence[Candidate]) -> tuple[Fate, ...]:
    """Which of ``candidates``, in the order of their onsets, have lasted."""
    judge = _Judge(series, candidates)
    standing = judge.without_faded(list(range(len(candidates))))
    return tuple(judge.fate(standing, k) for k in range(len(candidates)))


class _Judge:
    """A change is judged on the stretches to its neighbours among the ``standing`` changes."""

    def __init__(self, series: Levels, candidates: Sequence[Candidate]) -> None:
        self.series, self.candidates = series, candidates
        self._onsets = [int(np.searchsorted(series.dates, c.onset)) for c in candidates]
        self._seen = [int(np.searchsorted(series.dates, c.seen)) for c in candidates]
        self._remainder = cache(partial(_remainder, series))

    def left(self, standing: list[int], first: int, last: int) -> _Remainder:
        """Of the changes from ``first`` to ``last`` together."""
        edges = [0, *(self._onsets[k] for k in standing), len(self.series.dates)]
        begin, end = standing.index(first), standing.index(last)
        if edges[end + 2] <= self._seen[last]:  # the next began before this one was plain
            return _UNKNOWN
        # The newest is judged only once a rise would be over, and as many readings have followed.
        if edges[end + 2] == edges[-1] < edges[end + 1] + 2 * RISE_READINGS:
            return _UNKNOWN
        return self._remainder(*edges[begin : begin + 2], *edges[end + 1 : end + 3])

    def has_faded(self, standing: list[int], k: int) -> bool:
        return self.left(standing, k, k).has_faded(self.candidates[k].move)

    def without_faded(self, standing: list[int]) -> list[int]:
        """Strike out the smallest that has faded, and judge the others over its days too."""
        while True:
            if faded := [k for k in standing if self.has_faded(standing, k)]:
                first = last = min(faded, key=lambda k: abs(self.candidates[k].move.size))
            elif pairs := [p for p in combinations(standing, 2) if self._undone(standing, *p)]:
                first, last = pairs[0]
            else:
                return standing
            standing = [k for k in standing if not first <= k <= last]

    def fate(self, standing: list[int], k: int) -> Fate:
        candidate = self.candidates[k]
        if k not in standing:
            returns = self._returns(k)
            return Fate(False, *candidate.move, returns, None if returns else self._back(k))
        now = self.left(standing, k, k)
        if candidate.bend or not now.has_shrunk(candidate.move):
            return Fate(True, candidate.size, candidate.sd)
        doubt = min(abs(candidate.size - now.size), abs(now.size)) / 3
        return Fate(True, now.size, min(float(np.hypot(candidate.sd, doubt)), abs(now.size) / 2))

    def _undone(self, standing: list[int], first: int, last: int) -> bool:
        out, back = self.candidates[first], self.candidates[last]
        at_once = not back.bend and abs(back.size) > FADED_SHARE * abs(out.move.size)
        late = (back.onset - out.onset).astype(int) > THERE_AND_BACK_DAYS
        if out.size * back.size > 0 or (at_once and late):
            return False
        net, peak = self.left(standing, first, last), self.left(standing, first, first)
        return net is not _UNKNOWN and abs(net.size) < max(
            FADED_SHARE * abs(peak.size), SWINGS * net.swing
        )

    def _back(self, k: int) -> dt.date | None:
        """The first of three readings in a row that have lost the better part of the move."""
        onset, seen, level = self._onsets[k], self._seen[k], self.series.level
        if not 0 < onset <= seen < len(level) - 3:
            return None
        before = np.median(level[max(onset - FEWEST_READINGS, 0) : onset])
        lost = (level[seen + 1 :] - before) / self.candidates[k].move.size < FADED_SHARE
        lost[: lost.argmin()] = False  # It was still on its way out.
        back = np.flatnonzero(lost[:-2] & lost[1:-1] & lost[2:])
        return self.series.dates[seen + 1 + back[0]].item() if len(back) else None

    def _returns(self, k: int) -> bool:
        """Whether the change took the series towards where it stood in the year before."""
        onset, years, level = self._onsets[k], self.series.years, self.series.level
        if not 0 < onset < len(level):
            return False
        year = (years < years[onset]) & (years >= years[onset - 1] - 1)
        away = np.median(level[max(onset - 3, 0) : onset]) - np.median(level[year])
        return bool(-away / self.candidates[k].move.size > FADED_SHARE)


def _remainder(series: Levels, start: int, onset: int, over: int, stop: int) -> _Remainder:
    """From before ``onset`` to the end of the stretch from ``over``, less a drift in both."""
    if not (start < onset and over < stop):
        return _UNKNOWN
    # A rise may take days, which belong to neither side.
    start += min(RISE_READINGS, (onset - start) // 3) if start else 0
    over += min(RISE_READINGS, (stop - over) // 3)
    # A young step is compared with the days just before it, and an old one with the long run.
    before = slice(max(start, onset - max(2 * (stop - over), 3 * FEWEST_READINGS)), onset)
    end = slice(max(over, stop - max((stop - over) // 3, FEWEST_READINGS)), stop)
    drift = _shared_drift(series, slice(start, onset), slice(over, stop))
    level = series.level - drift * series.years
    size = np.median(level[end]) - np.median(level[before])
    longer = max(before, end, key=lambda part: part.stop - part.start)
    sd = np.hypot(series.error(end), series.error(before))
    return _Remainder(float(size), float(sd), _swing(level[longer], series.sd[longer]))


def _shared_drift(series: Levels, before: slice, after: slice) -> float:
    """The smallest of the slopes before, after and over all the earlier record, if they agree.

    Between two rises a well falls steadily, but in the long run it does not.
    """
    earlier, later, long_run = map(series.line, (before, after, slice(before.stop)))
    way = np.sign(earlier.slope)
    slopes = abs(earlier.slope), way * later.slope + 2 * later.sd, way * long_run.slope
    return float(way * max(min(slopes), 0))
