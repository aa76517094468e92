"""All faults of one column."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cdfpca_core.arrays import Floats, Integers
from cdfpca_core.quality.faults import wraps
from cdfpca_core.quality.faults.fault import PER_READING, Kind, SensorFault
from cdfpca_core.quality.faults.habits import FEWEST_READINGS, Habits, learn_habits
from cdfpca_core.quality.faults.leaps import find_leaps
from cdfpca_core.quality.faults.runs import find_held, find_lines
from cdfpca_core.record.clock import DAY
from cdfpca_core.record.nameless import is_nameless

# With so many spikes behind it, a sensor is known to spike.
SPIKY = 5
FIRST_YEAR = 365 * DAY


@dataclass(frozen=True)
class Series:
    """A column's readings without its gaps. ``rows`` are theirs in the table, None if all."""

    times: Integers
    values: Floats
    rows: Integers | None = None

    @classmethod
    def of(cls, times: Integers, values: Floats) -> "Series":
        whole = cls(times, values)
        return whole.where(~missing) if (missing := np.isnan(values)).any() else whole

    def where(self, kept: np.ndarray) -> "Series":
        at = np.flatnonzero(kept)
        return Series(self.times[at], self.values[at], self.in_table(at))

    def before(self, time: int) -> "Series":
        stop = np.searchsorted(self.times, time)
        return Series(self.times[:stop], self.values[:stop], self.rows)

    def in_table(self, positions: Integers) -> Integers:
        return positions if self.rows is None else self.rows[positions]


def learn(name: str, unit: str | None, series: Series, role: str) -> Habits | None:
    """The habits of a sensor that is sound most of the time: a response, temperature or load."""
    called = "temperature" if role == "temperature" and is_nameless(name) else name
    habits = learn_habits(called, unit, series.times, series.values)
    if habits is None:
        return None
    habits = replace(habits, column=name, load=role == "load" and not habits.is_temperature)
    if habits.bursty:
        return habits
    sound, _ = _unwrapped(series.where(_is_possible(series, habits)), habits, hindsight=True)
    kinds = find_leaps(sound.times, sound.values, habits, hindsight=True)[:, 0]
    return replace(habits, spiky=bool(np.count_nonzero(kinds == Kind.SPIKES) >= SPIKY))


def find_faults(series: Series, habits: Habits, live_from: int | None = None) -> list[SensorFault]:
    """In the order of their first readings.

    Readings before the time ``live_from``, by default all, are judged in hindsight and without
    those after it. Later ones are judged as they came.
    """
    if live_from is None:
        faults = _search(series, habits, None)
    else:
        earlier = _search(series.before(live_from), habits, None)
        # No later reading may settle them.
        faults = [replace(f, kind=Kind.SPIKES) if f.kind == Kind.WAITING else f for f in earlier]
        if len(series.times) and series.times[-1] >= live_from:
            faults += _search(series, habits, live_from)
    for kind in (Kind.SPIKES, Kind.WRAPPED, Kind.UNDERFLOW):
        if len(parts := [fault for fault in faults if fault.kind == kind]) > 1:
            faults = [*(fault for fault in faults if fault.kind != kind), _joined(parts)]
    return sorted(faults, key=lambda fault: fault.times[0])


def spike_rows(name: str, series: Series) -> Integers:
    """By the habits of the first year, so that the verdict stands however much data follows."""
    if len(series.times) < FEWEST_READINGS:
        return np.zeros(0, np.int64)
    end = max(series.times[0] + FIRST_YEAR, series.times[FEWEST_READINGS - 1] + 1)
    habits = learn(name, None, series.before(end), "response")
    faults = find_faults(series, habits) if habits else []
    return next((f.rows for f in faults if f.kind == Kind.SPIKES), np.zeros(0, np.int64))


def _search(series: Series, habits: Habits, live_from: int | None) -> list[SensorFault]:
    hindsight, faults = live_from is None, []

    def report(source: Series, kind: int, at: Integers, known: int, out: int) -> None:
        if live_from is not None:
            at = at[source.times[at] >= live_from]
        if len(at):
            times, values = source.times, source.values
            readings = source.in_table(at), times[at], values[at], at >= out
            when = max(int(times[min(known, len(times) - 1)]), int(times[at[0]]))
            usual = float(values[at[0] - 1]) if at[0] else habits.centre
            faults.append(SensorFault(habits.column, Kind(kind), *readings, when, usual))

    values = series.values
    if len(values) and not habits.possible[0] <= values.min() <= values.max() <= habits.possible[1]:
        if habits.is_temperature:
            series, mended = _with_frost(series, habits)
            report(series, Kind.UNDERFLOW, mended, 0, 0)
        possible = _is_possible(series, habits)
        wrong = np.flatnonzero(~possible)
        # What comes back every night is one fault.
        apart = (np.diff(series.times[wrong]) > DAY) & (np.diff(wrong) > 1)
        for at in np.split(wrong, np.flatnonzero(apart) + 1) if len(wrong) else ():
            report(series, Kind.IMPOSSIBLE, at, at[0], 0)
        series = series.where(possible)
    if habits.bursty or not len(series.values):
        return faults

    sound, wrapped = _unwrapped(series, habits, hindsight=hindsight)
    leaps = find_leaps(sound.times, sound.values, habits, hindsight=hindsight)
    spiked, spikes = leaps[:, 0] == Kind.SPIKES, np.zeros(len(sound.values) + 1, np.int8)
    if spiked.any():
        spikes[leaps[spiked, 1]], spikes[leaps[spiked, 2]] = 1, -1
        report(series, Kind.SPIKES, np.flatnonzero(np.cumsum(spikes)), leaps[spiked][0, 3], 0)
    spans = leaps[~spiked].tolist()
    taken = {first for kind, first, *_ in spans if kind != Kind.SHIFT}
    runs = [*find_held(sound.times, sound.values, habits, hindsight=hindsight)]
    if not habits.load:
        runs += find_lines(sound.times, sound.values, habits, hindsight=hindsight)
    for kind, first, stop, known, out in (*spans, *(run for run in runs if run[1] not in taken)):
        # A load that is held steady is named, but it may be regulated.
        kept = habits.load and kind == Kind.STUCK
        report(series, kind, np.arange(first, stop), known, stop if kept else out)
    report(sound, Kind.WRAPPED, wrapped, 0, 0)
    return faults


def _is_possible(series: Series, habits: Habits) -> np.ndarray:
    return (series.values >= habits.possible[0]) & (series.values <= habits.possible[1])


def _with_frost(series: Series, habits: Habits) -> tuple[Series, Integers]:
    """With temperatures that have wrapped below zero put right, and their positions."""
    high = np.flatnonzero(series.values > habits.possible[1])
    frost, values = wraps.below_zero(series.values[high], habits.possible), series.values.copy()
    mended = high[np.isfinite(frost)]
    values[mended] = frost[np.isfinite(frost)]
    return replace(series, values=values), mended


def _unwrapped(series: Series, habits: Habits, *, hindsight: bool) -> tuple[Series, Integers]:
    """With the angles counted on through the turn, and the positions of those that this moves."""
    first = wraps.first_wrap(series.values, habits.centre, habits.steps, habits.turn)
    if first is None:
        return series, np.zeros(0, np.int64)
    values = wraps.near(series.values, habits.centre, habits.turn)
    if not hindsight:
        values[:first] = series.values[:first]
    return replace(series, values=values), np.flatnonzero(values != series.values)


def _joined(parts: list[SensorFault]) -> SensorFault:
    joined: dict[str, Any] = {
        name: np.concatenate([getattr(p, name) for p in parts]) for name in PER_READING
    }
    return replace(parts[0], **joined)
