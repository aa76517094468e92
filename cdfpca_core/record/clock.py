"""The clock that defines a day, and the way between its wall time and UTC.

Times are int64 microseconds since 1970 and offsets are microseconds east of UTC.
"""

import re
from dataclasses import dataclass
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from cdfpca_core.errors import InputError

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
EARLIEST, LATEST = -271 * 365 * DAY, 282 * 365 * DAY

# A run says nothing about a longer gap, in which the clocks may have changed twice.
_LONGEST_GAP_IN_RUN = 20 * DAY
# One zone for each set of daylight-saving rules in wide use.
_CHANGING_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki", "Atlantic/Azores", "Asia/Jerusalem"),
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"),
    *("America/Anchorage", "America/Halifax", "America/St_Johns", "America/Santiago"),
    *("Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland", "Africa/Cairo"),
)
_FIXED_ZONE = re.compile(r"(?:UTC|GMT|Z)? ?(?:([+-])(0?\d|1[0-4])(?::?([0-5]\d))?)?", re.IGNORECASE)


def parse_zone(name: str) -> tzinfo:
    if fixed := _FIXED_ZONE.fullmatch(name):
        offset = timedelta(hours=int(fixed[2] or 0), minutes=int(fixed[3] or 0))
        return timezone(-offset if fixed[1] == "-" else offset)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"{name!r} is not a time zone. Give a name such as Europe/Brussels, or UTC, or an "
            "offset such as UTC+01:00."
        ) from None


def offset_name(offset: int) -> str:
    hours, minutes = divmod(abs(offset) // MINUTE, 60)
    return f"UTC{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}" if offset else "UTC"


def as_index(times: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(times.view("datetime64[us]"), name="timestamp", copy=False)


def stamps(frame: pd.DataFrame) -> np.ndarray:
    return frame.index.to_numpy().view(np.int64)


def occurrences(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For sorted times: how many equal ones precede each, and how many there are in all."""
    starts = np.flatnonzero(np.diff(times, prepend=times[:1] - 1))
    counts = np.diff(starts, append=len(times))
    return np.arange(len(times)) - np.repeat(starts, counts), np.repeat(counts, counts)


def zone_offsets(zone: str, utc: np.ndarray) -> np.ndarray:
    # Clocks change on the quarter hour, so one look-up serves all readings within one.
    codes, quarters = pd.factorize(utc // (15 * MINUTE))
    instants = quarters * (15 * MINUTE)
    wall = as_index(instants).tz_localize("UTC").tz_convert(parse_zone(zone)).tz_localize(None)
    return (wall.asi8 - instants)[codes]


def written_offsets(zone: str, wall: np.ndarray) -> np.ndarray:
    """The offsets of wall times in a zone. Only the rows' order tells a repeated hour apart."""
    before, after = zone_offsets(zone, wall - DAY), zone_offsets(zone, wall + DAY)
    near = np.flatnonzero(before != after)
    if len(wall) and wall[0] > wall[-1]:
        near = near[::-1]
    times = wall[near]
    fits_before = zone_offsets(zone, times - before[near]) == before[near]
    fits_after = zone_offsets(zone, times - after[near]) == after[near]
    later = fits_after & ~fits_before
    twice = np.flatnonzero(fits_before & fits_after)
    nights = times[twice] // DAY
    steps = pd.Series(times[twice]).groupby(nights).diff()
    later[twice] = (steps <= 0).groupby(nights).cummax()
    before[near[later]] = after[near[later]]
    return before


def in_repeated_hour(wall: np.ndarray) -> bool:
    """Whether all these wall times pass twice in one of the common daylight-saving zones."""
    index = as_index(wall)
    return any(
        all(
            part.tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward").isna().all()
            for part in (index[:10], index)  # The first few nearly always settle it.
        )
        for zone in _CHANGING_ZONES
    )


@dataclass(frozen=True)
class Clock:
    """A named ``zone``, or else whatever clock the file was written on.

    ``runs`` holds (first instant, last instant, offset) for each stretch of readings with one
    known UTC offset. Without runs, wall times cannot be tied to UTC.
    """

    zone: str | None = None
    runs: tuple[tuple[int, int, int], ...] = ()

    @classmethod
    def observed(cls, utc: np.ndarray, offsets: np.ndarray, zone: str | None = None) -> "Clock":
        if not np.all(utc[1:] >= utc[:-1]):
            order = np.lexsort((offsets, utc))
            utc, offsets = utc[order], offsets[order]
        ends = np.flatnonzero((offsets[1:] != offsets[:-1]) | (np.diff(utc) > _LONGEST_GAP_IN_RUN))
        first, last = np.r_[0, ends + 1], np.r_[ends, len(utc) - 1]
        runs = np.column_stack([utc[first], utc[last], offsets[first]])
        return cls(zone, tuple(map(tuple, runs.tolist())))

    @classmethod
    def written(cls, utc: np.ndarray, offsets: np.ndarray) -> "Clock":
        """A file's own clock. Offsets that no wall clock would show give way to the first."""
        clock = cls.observed(utc, offsets)
        first, last, offset = np.array(clock.runs).T
        changes = np.count_nonzero(np.diff(offset))
        if np.ptp(offset) > HOUR or changes > 2 + (last[-1] - first[0]) // (90 * DAY):
            return cls.observed(utc, np.full_like(offsets, offset[0]))
        return clock

    @property
    def statement(self) -> str:
        if self.zone:
            return f"A day runs from midnight to midnight in {self.zone}."
        if not self.runs:
            return "A day runs from midnight to midnight on the file's own clock, as written."
        offsets = " and ".join(map(offset_name, self._offsets()))
        return f"A day runs from midnight to midnight on the file's own clock ({offsets})."

    def offsets_at(self, utc: np.ndarray) -> np.ndarray:
        if self.zone:
            return zone_offsets(self.zone, utc)
        first, last, offset = np.array(self.runs).T
        run = np.searchsorted(first[1:], utc, side="right")
        offsets = offset[run]
        unseen = (utc < first[0]) | (utc > last[run])
        if unseen.any() and np.ptp(offset) and (zone := self._fitting_zone()):
            offsets[unseen] = zone_offsets(zone, utc[unseen])
        return offsets

    def to_utc(self, wall: np.ndarray) -> np.ndarray:
        """Instants of sorted wall times, in which an hour's first pass precedes its second."""
        offsets = self.offsets_at(wall - self.runs[0][2])
        claimed = np.zeros(len(wall), dtype=bool)
        for first, last, offset in self.runs:
            rows = slice(*np.searchsorted(wall, [first + offset, last + offset + 1]))
            free = ~claimed[rows]
            if not free.all():
                place, count = occurrences(wall[rows])
                free |= 2 * place >= count
            offsets[rows][free] = offset
            claimed[rows] = True
        return wall - offsets

    def extended(self, other: "Clock") -> "Clock":
        """This clock, continued by ``other`` if that is the same one in another season."""
        if self.zone or not self.runs or not other.runs:
            return self
        agreements = [
            mine[2] == theirs[2]
            for mine in self.runs
            for theirs in other.runs
            if mine[0] <= theirs[1] and theirs[0] <= mine[1]
        ]
        both = Clock(None, self.runs + other.runs)
        if agreements:
            same = all(agreements)
        else:
            same = len(both._offsets()) == 1 or both._fitting_zone() is not None
        return Clock.observed(*both._samples()) if same else self

    def without_runs(self) -> "Clock":
        """The clock of a table that also holds times of unknown offset."""
        if self.zone or not self.runs:
            return Clock(self.zone)
        offsets = self._offsets()
        return Clock(offset_name(offsets[0]) if len(offsets) == 1 else self._fitting_zone())

    def _offsets(self) -> list[int]:
        return sorted({offset for _, _, offset in self.runs})

    def _samples(self) -> tuple[np.ndarray, np.ndarray]:
        points = [
            (instant, offset)
            for first, last, offset in self.runs
            for instant in (*range(first, last, _LONGEST_GAP_IN_RUN), last)
        ]
        utc, offsets = np.array(points).T
        return utc, offsets

    def _fitting_zone(self) -> str | None:
        utc, offsets = self._samples()
        fitting = (z for z in _CHANGING_ZONES if np.array_equal(zone_offsets(z, utc), offsets))
        return next(fitting, None)
