"""The columns that make the times regular and increasing, whatever they are called.

Each way to put a date and a time of day together is tried on the first rows. The way that
tells the most rows apart, and then leaves the fewest holes, is taken.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from cdfpca_core.reading.cells import CLOCK, NUMBER, TEXT, Cells
from cdfpca_core.reading.strings import as_text
from cdfpca_core.reading.times import parsing
from cdfpca_core.reading.times.clocks import DAY_SECONDS, number_clock
from cdfpca_core.reading.times.parts import (
    Parts,
    calendar_days,
    clock_text,
    holds_whole,
    is_hhmm,
    joined,
    stated_clock,
)
from cdfpca_core.reading.values.numbers import rough_numbers
from cdfpca_core.record.clock import SECOND
from cdfpca_core.record.names import is_time_name, is_unit, may_name_channels
from cdfpca_core.record.units import unit_of

# More than a day of readings every second. A glance is enough if it covers a few days.
SEARCHED_ROWS, _GLANCE, _ENOUGH_DAYS = 100_000, 5_000, 4
_NEAREST_COLUMNS = 12
# Remarks and torn rows have no time. Tables that list sensor after sensor step back a few times.
_READABLE, _BACKWARD = 0.8, 0.05
# The share of steps that equal the usual one, in a record that lacks a third of its rows.
_REGULAR = 0.6
# Hours must reach round the day, and minutes round the hour: sensors 1 to 5 do not.
_ROUND = 0.92
# Of two readings a day, one may be missing on a third of the days.
_ONE_VALUE = 0.6
# Positions relative to the year: of the date, and of a day of the year that stands beside it.
_LAYOUTS = (
    ((0, 1, 2), ()),
    ((0, 2, 3), (1,)),
    ((0, 1, 2), (3,)),
    ((-2, -1, 0), ()),
    ((0, 1), ()),
    ((0, 2, 1), ()),
)


@dataclass(frozen=True, order=True)
class _Fit:
    """What speaks for a way to read the time, in the order of its weight."""

    distinct: int
    tightness: float
    stated: bool
    adjacent: bool
    whole_day: bool
    step: float
    columns: int


def date_layouts(cells: Cells, kinds: list[int]) -> list[Parts]:
    """Every date that a column of years makes with its neighbours."""
    width = len(kinds)
    years = (p for p in range(width) if kinds[p] == NUMBER and holds_whole(cells, p, 1900, 2100))
    year = next(years, None)
    if year is None:
        return []
    sample, found = _Sample(cells.head(_GLANCE), kinds), []
    for date, spare in _LAYOUTS:
        parts = Parts(tuple(year + k for k in date), spare=tuple(year + k for k in spare))
        if not all(0 <= p < width and kinds[p] in (NUMBER, TEXT) for p in parts.positions):
            continue
        if date[0] < 0 and not holds_whole(cells, year - 2, 1, 31):
            continue
        days = sample.days(parts.date)
        again = sample.days((year, *parts.spare)) if spare else days
        if np.mean(days == again) > _READABLE * sample.readable:
            found.append(parts)
    # Before year, month and day stand the IDs of logger and sensor, which may pass for a date.
    if found and found[0].date[0] == year and len(found[0].date) == 3:
        return [parts for parts in found if min(parts.date) == year]
    return found


def best_parts(cells: Cells, kinds: list[int], dates: list[Parts]) -> Parts | None:
    """The best of the ``dates`` with its time of day, or None if none of them runs in order."""
    first = replace(dates[0], clock=stated_clock(cells, kinds, dates[0].date))
    if len(dates) == 1 and first.clock and kinds[first.clock[0]] == CLOCK:
        return first
    sample = _Sample(cells.head(_GLANCE), kinds)
    if len(dates) == 1 and first.clock and not np.any(np.diff(sample.times(first)) == 0):
        return first
    if any(len(np.unique(sample.days(date.date))) < _ENOUGH_DAYS for date in dates):
        sample = _Sample(cells.head(SEARCHED_ROWS), kinds)
    fits = {
        parts: fit
        for date in dates
        for parts, stated in _candidates(sample, date)
        if (fit := _fit(sample, parts, stated))
    }
    return max(fits, key=fits.__getitem__, default=None)


def best_of_given(cells: Cells, kinds: list[int], ways: list[Parts]) -> Parts:
    """The best of several ``ways`` to read the columns that the user has named."""
    sample = _Sample(cells.head(SEARCHED_ROWS), kinds)
    fits = {parts: fit for parts in ways if (fit := _fit(sample, parts, True))}
    return max(fits, key=fits.__getitem__, default=ways[0])


def possible_clocks(cells: Cells, kinds: list[int], parts: Parts) -> list[int]:
    """Columns that would tell apart the rows of one date, though too little speaks for them."""
    sample = _Sample(cells.head(SEARCHED_ROWS), kinds)
    dates = len(np.unique(sample.times(parts)))
    fits = {p: _fit(sample, replace(parts, clock=(p,)), True) for p in _nearest(sample, parts)}
    return [position for position, fit in fits.items() if fit and fit.distinct > dates]


@dataclass
class _Sample:
    """The first rows, with each date and time of day in seconds, or NaN."""

    cells: Cells
    kinds: list[int]
    _days: dict[tuple[int, ...], np.ndarray] = field(default_factory=dict)
    _numbers: dict[int, np.ndarray] = field(default_factory=dict)

    @property
    def readable(self) -> float:
        """The share of rows that hold any number at all."""
        numeric = [p for p, kind in enumerate(self.kinds) if kind == NUMBER][:3]
        return max((float(np.mean(~np.isnan(self.numbers(p)))) for p in numeric), default=1.0)

    def numbers(self, position: int) -> np.ndarray:
        if position not in self._numbers:
            self._numbers[position] = rough_numbers(self.cells.columns[position])
        return self._numbers[position]

    def days(self, date: tuple[int, ...]) -> np.ndarray:
        if date not in self._days:
            self._days[date] = self._read_days(date)
        return self._days[date]

    def _read_days(self, date: tuple[int, ...]) -> np.ndarray:
        # Reckoning is many times faster than reading the parts' text, and most trials fail.
        if all(self.kinds[position] == NUMBER for position in date):
            first, *rest = map(self.numbers, date)
            if not rest and (form := parsing.number_form(first)):
                return _seconds(parsing.from_numbers(first, form))
            if len(rest) == 1:
                return calendar_days(first, None, *rest) * DAY_SECONDS
            if rest and np.any(first > 1000):
                return calendar_days(first, *rest) * DAY_SECONDS
        return _seconds(parsing.in_some_order(joined(self.cells, Parts(date), self.kinds)))

    def clock(self, clock: tuple[int, ...]) -> np.ndarray:
        if not clock:
            return np.zeros(len(self.cells.lines))
        if any(self.kinds[position] != NUMBER for position in clock):
            return _seconds(parsing.since_midnight(clock_text(self.cells, clock, self.kinds)))
        if len(clock) == 1 or is_hhmm(self.cells, clock[0]):
            seconds, units = number_clock(as_text(self.cells.columns[clock[0]])).by_row(), [1]
        else:
            seconds, units = _whole_below(self.numbers(clock[0]), 25) * 3600, [60, 1]
        for position, unit in zip(clock[1:], units, strict=False):
            seconds = seconds + _whole_below(self.numbers(position), 60) * unit
        return seconds

    def times(self, parts: Parts) -> np.ndarray:
        times = self.days(parts.date) + self.clock(parts.clock)
        return times[~np.isnan(times)]


def _seconds(times: parsing.Times) -> np.ndarray:
    return np.where(times.wall == parsing.NONE, np.nan, times.wall / SECOND)


def _whole_below(values: np.ndarray, limit: int) -> np.ndarray:
    return np.where((values >= 0) & (values < limit) & (values % 1 == 0), values, np.nan)


def _candidates(sample: _Sample, date: Parts) -> Iterator[tuple[Parts, bool]]:
    """The date with each time of day that it may have, and whether names or colons state that."""
    stated = stated_clock(sample.cells, sample.kinds, tuple(date.positions))
    yield replace(date, clock=stated), bool(stated)
    if stated and sample.kinds[stated[0]] == CLOCK:
        return
    nearest = _nearest(sample, date)
    sixties = [p for p in nearest if holds_whole(sample.cells, p, 0, 59)]
    starts = [stated] if stated else []
    if not (stated and _fit(sample, replace(date, clock=stated), True)):
        starts += [(position,) for position in nearest]
    for start in dict.fromkeys(starts):
        if start != stated:
            yield replace(date, clock=start), False
        for direction in (1, -1):
            clock = start
            while len(clock) < 3 and (next_ := clock[-1] + direction) in sixties:
                if next_ in clock or not _is_finer_part(sample, date, clock, next_):
                    break
                clock = (*clock, next_)
                yield replace(date, clock=clock), start == stated


def _nearest(sample: _Sample, date: Parts) -> list[int]:
    others = [
        position
        for position, kind in enumerate(sample.kinds)
        if kind == NUMBER
        and position not in date.positions
        and not may_name_channels(sample.cells.names[position])
        and not _has_unit_of_a_reading(sample.cells, position)
    ]
    return sorted(others, key=lambda p: abs(p - max(date.positions) - 0.5))[:_NEAREST_COLUMNS]


def _has_unit_of_a_reading(cells: Cells, position: int) -> bool:
    name = cells.names[position]
    unit = cells.units.get(position) or unit_of(name, cells.names)
    # Under "mm" stand minutes too, and an hour's name may end in its zone or its form.
    of_time = not unit or not is_unit(unit) or unit.casefold() in ("h", "hr", "min", "s")
    return not (of_time or is_time_name(name) or re.match(r"(?i)min|hour|hh", name))


def _is_finer_part(sample: _Sample, date: Parts, clock: tuple[int, ...], position: int) -> bool:
    """Whether a column holds the minutes to the hours in ``clock``, or the seconds after those."""
    values = np.unique(sample.numbers(position))
    values = values[(values >= 0) & (values < 60)]
    coarse = sample.times(replace(date, clock=clock))
    if not len(values) or not len(coarse):
        return False
    # Year, month, day and hour go on with the minute, even where that tells no rows apart.
    follows = len(date.date) > 1 and position > clock[-1]
    if len(values) == 1:
        return follows and (values[0] == 0 or (len(clock) == 1 and not np.any(coarse % 3600)))
    tied = np.diff(coarse) == 0
    if not tied.any():
        return follows and len(values) > 2 and not np.any(values % 5)
    fine = sample.times(replace(date, clock=(*clock, position)))
    if len(fine) < _READABLE * len(coarse) or not (follows or _is_regular(np.unique(fine))):
        return False
    resolves = len(np.unique(fine)) > len(np.unique(coarse))
    return resolves and (len(np.unique(coarse)) <= 2 or _goes_round(values, 60))


def _is_regular(times: np.ndarray) -> bool:
    steps = np.diff(times) if len(times) > 1 else np.ones(1)
    return bool(np.mean(np.abs(steps / np.median(steps) - 1) <= 0.25) >= _REGULAR)


def _goes_round(values: np.ndarray, cycle: float) -> bool:
    """Whether the sorted, distinct ``values`` leave no more than one of their steps open."""
    return len(values) > 1 and np.ptp(values) + np.median(np.diff(values)) >= _ROUND * cycle


def _fit(sample: _Sample, parts: Parts, stated: bool) -> _Fit | None:
    """None if the times do not run in order, or if too little shows the clock to be one."""
    days, clock = sample.days(parts.date), sample.clock(parts.clock)
    known = ~np.isnan(days + clock)
    if known.mean() < _READABLE * sample.readable or not known.any():
        return None
    days, clock = days[known], clock[known]
    steps = np.diff(days + clock)
    if min(np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)) > max(
        1, _BACKWARD * len(days)
    ):
        return None
    times = np.unique(days + clock)
    steps = np.diff(times) if len(times) > 1 else np.ones(1)
    step = float(np.median(steps))
    adjacent = not parts.clock or any(
        p - 1 == max(parts.date + parts.spare) or p + 1 == min(parts.date) for p in parts.clock
    )
    # A record number may well count to 24 or 48, but it does not start again with each date.
    comes_round = len(np.unique(clock)) < len(times) or np.ptp(days) == 0
    whole_day = _goes_round(np.unique(clock), DAY_SECONDS) and (
        comes_round or np.ptp(times) < DAY_SECONDS
    )
    if parts.clock and not stated:
        if len(times) == len(np.unique(days)):
            sure = adjacent and _is_daily_clock(sample.cells, parts, clock)
        elif _is_lopsided(clock) or _is_needless(sample, parts, known, days, clock):
            sure = False
        elif whole_day:
            own_rows = adjacent and len(times) == len(days) and not np.any(clock % 60)
            sure = own_rows or _is_regular(times)
        else:
            sure = adjacent and _is_part_of_a_day(sample.cells, parts, times)
        if not sure:
            return None
    tightness = -round(float(np.log(max(steps.mean() / step, 1))), 1)
    return _Fit(len(times), tightness, stated, adjacent, whole_day, step, len(parts.positions))


def _is_lopsided(clock: np.ndarray) -> bool:
    """Whether one value fills most rows, as 0 does for rain. A clock visits its times in turn."""
    return bool(np.unique(clock, return_counts=True)[1].max() > _ONE_VALUE * len(clock) + 1)


def _is_needless(
    sample: _Sample, parts: Parts, known: np.ndarray, days: np.ndarray, clock: np.ndarray
) -> bool:
    """Whether labels tell the rows of each date apart already, as in a daily long table."""
    cells = sample.cells
    if is_time_name(cells.names[parts.clock[0]]) or _is_padded(cells, parts.clock[0]):
        return False
    labels = {}
    for position, kind in enumerate(sample.kinds):
        named = may_name_channels(cells.names[position])
        if position not in parts.positions and (named or kind == TEXT):
            codes = pd.factorize(as_text(cells.columns[position]).to_numpy()[known])[0]
            # An ID for each row names no sensor, nor does a word for each time of day.
            comes_back = codes.max() < len(codes) / 2
            own = len(set(zip(codes, clock, strict=True))) > min(codes.max() + 1, len(set(clock)))
            if comes_back and (named or own):
                labels[position] = codes
    repeats = pd.DataFrame(np.column_stack([pd.factorize(days)[0], *labels.values()])).duplicated()
    return bool(labels) and repeats.mean() <= _BACKWARD


def _is_daily_clock(cells: Cells, parts: Parts, clock: np.ndarray) -> bool:
    """Whether a column that tells no rows apart is a time all the same, as in a daily summary."""
    if cells.header or parts.clock[0] < parts.date[0]:
        return False
    usual_form = len(parts.date) == 2 or len(parts.clock) > 1 or _is_padded(cells, parts.clock[0])
    with_minutes = len(parts.clock) > 1 and np.ptp(clock % 3600) > 0
    steady = np.ptp(clock) == 0 and holds_whole(cells, parts.clock[0], 0, 2400)
    return bool(usual_form and (steady or with_minutes))


def _is_part_of_a_day(cells: Cells, parts: Parts, times: np.ndarray) -> bool:
    """Whether the column next to a date is its time of day, though it covers only part of one."""
    first = parts.clock[0]
    name = cells.names[first]
    if _is_padded(cells, first) or (len(name) > 1 and is_time_name(name) and _is_regular(times)):
        return True
    # After the day come the hours, and a file that has just begun shows no more than that.
    follows = len(parts.date) > 1 and first > parts.date[0] and holds_whole(cells, first, 0, 2400)
    hhmm = len(parts.date) == 2 and cells.share(first, r"\d{1,2}[0-5][05]") > 0.9
    return bool(follows and (np.ptp(times) < DAY_SECONDS or len(parts.clock) > 1 or hhmm))


def _is_padded(cells: Cells, position: int) -> bool:
    return cells.share(position, r"0\d[0-5]\d(?:[0-5]\d)?") > 0.25
