"""A table -> profiles without the readings of faulty sensors. Every chart draws on these."""

import datetime as dt
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cdfpca_core.arrays import Dates, Integers, Mask
from cdfpca_core.caching import NO_CACHE, StageCache
from cdfpca_core.errors import InputError
from cdfpca_core.model.logging_rate import Logging, at_logged_rate, learn_logging
from cdfpca_core.model.profiles import Profiles, build_profiles
from cdfpca_core.parallel import thread_map
from cdfpca_core.quality.faults.fault import Kind, SensorFault, each_once, sound_values
from cdfpca_core.quality.faults.habits import SLOW_INTERVAL, Habits
from cdfpca_core.quality.faults.search import Series, find_faults, learn
from cdfpca_core.record.clock import DAY, stamps
from cdfpca_core.record.table import Table
from cdfpca_core.settings import Period, Settings


@dataclass(frozen=True)
class Sensors:
    """What Phase I shows of the instruments behind one response: its own and its covariates'."""

    habits: tuple[Habits, ...]
    logging: Logging | None


def learn_sensors(
    table: Table, settings: Settings, name: str, cache: StageCache = NO_CACHE
) -> Sensors:
    return cache(_learn_sensors, table, replace(settings, responses=(name,)).up_to("profiles"))


def sensor_faults(
    table: Table, settings: Settings, sensors: Sensors, cache: StageCache = NO_CACHE
) -> tuple[SensorFault, ...]:
    """In the order of the columns, and then of time."""
    key = settings.up_to("profiles")
    each = thread_map(lambda habits: cache(_column_faults, table, habits, key), sensors.habits)
    faults = [fault for own in each for fault in own]
    return (*faults, *_shared_dropouts(table, sensors.habits, faults))


def faults_in_use(
    table: Table, settings: Settings, cache: StageCache = NO_CACHE
) -> list[SensorFault]:
    """Of all the columns that ``settings`` use, as a model with that Phase I finds them."""
    found: list[SensorFault] = []
    for name in settings.responses:
        own = replace(settings, responses=(name,))
        with suppress(InputError):  # the fit says what is wrong with the column
            found += sensor_faults(table, own, learn_sensors(table, own, name, cache), cache)
    return each_once(found)


def known_to_spike(table: Table, settings: Settings, name: str) -> bool:
    """Whether a response spikes in Phase I, and is read often enough to be screened."""
    habits = _habits(table, settings, [name])
    return any(own.spiky and own.interval <= SLOW_INTERVAL for own in habits)


def with_columns(table: Table, settings: Settings, own: Sensors, columns: Sequence[str]) -> Sensors:
    """With the habits of further columns, which might become covariates."""
    names = [name for name in columns if name not in settings.inputs]
    return replace(own, habits=(*own.habits, *_habits(table, settings, names)))


def sound_profiles(
    table: Table,
    settings: Settings,
    sensors: Sensors,
    faults: Sequence[SensorFault],
    sparse: bool,
    also: Sequence[str] = (),
) -> Profiles:
    """Of the first response. ``also`` names columns to carry along."""
    name = settings.responses[0]
    frame = _sound_frame(table, settings, faults, also)
    profiles = build_profiles(frame, name, settings, sparse, also=also)
    if sensors.logging:
        profiles = at_logged_rate(profiles, sensors.logging, *_series(frame, settings), settings)
    reason = profiles.reason.copy()
    for fault in faults[::-1]:
        if fault.column in (name, *settings.inputs) and fault.kind != Kind.SPIKES:
            days = (lost_by_day(fault, profiles.dates) > 0) & ~profiles.usable
            cause = "wild last reading" if fault.kind == Kind.WAITING else "sensor warning"
            reason[days] = f"{cause} ('{fault.column}' {fault.symptom})"
    return replace(profiles, reason=reason)


def lost_by_day(fault: SensorFault, dates: Dates) -> Integers:
    """How many readings each of the consecutive ``dates`` has lost to the fault."""
    edges = np.append(dates, dates[-1:] + 1).astype(np.int64) * DAY
    return np.diff(np.searchsorted(fault.times[fault.lost], edges))


def _learn_sensors(table: Table, settings: Settings) -> Sensors:
    names = (*settings.responses, *settings.inputs)
    stop = np.searchsorted(stamps(table.frame), _midnight_after(settings.phase1_end))
    table = replace(table, frame=table.frame.iloc[:stop])
    sensors = Sensors(_habits(table, settings, names), None)
    frame = _sound_frame(table, settings, sensor_faults(table, settings, sensors))
    response, temperature = _series(frame, settings)
    response = _training(response, settings)
    if not len(response.times):
        return sensors
    temperature = temperature and _training(temperature, settings)
    return replace(sensors, logging=learn_logging(response, temperature, settings))


def _habits(table: Table, settings: Settings, names: Sequence[str]) -> tuple[Habits, ...]:
    def habits_of(name: str) -> Habits | None:
        series, unit = (
            _training(_column(table, name), settings),
            table.units.get(table.resolve(name)),
        )
        role = "temperature" if name == settings.covariate else "load"
        return learn(name, unit, series, "response" if name in settings.responses else role)

    return tuple(filter(None, map(habits_of, names)))


def _column_faults(table: Table, habits: Habits, settings: Settings) -> tuple[SensorFault, ...]:
    split = _midnight_after(settings.phase1_end)
    faults = []
    for fault in find_faults(_column(table, habits.column), habits, split):
        kept = _within(fault.times, settings.keep_readings)
        if fault.kind == Kind.BURST:  # Works may well move a structure, and are charted.
            kept |= _within(fault.times, settings.exclusions)
        faults.append(replace(fault, left_out=fault.left_out & ~kept))
    return tuple(faults)


def _shared_dropouts(
    table: Table, habits: Sequence[Habits], faults: list[SensorFault]
) -> list[SensorFault]:
    """A logger that fails writes one mark in all columns, also in those where it looks harmless."""
    shared = []
    for column in (own.column for own in habits if not own.bursty):
        others = [f for f in faults if f.column != column and f.kind in (Kind.DROPOUT, Kind.SPIKES)]
        if not others:
            continue
        values = table.frame[table.resolve(column)].to_numpy()
        named = np.zeros(len(values), bool)
        for fault in (f for f in faults if f.column == column):
            named[fault.rows[fault.lost]] = True
        for fault in others:
            same = (values[fault.rows] == fault.values) & fault.lost & ~named[fault.rows]
            if same.any():
                named[fault.rows[same]] = True
                shared.append(replace(fault.only(same), column=column))
    return shared


def _sound_frame(
    table: Table, settings: Settings, faults: Sequence[SensorFault], also: Sequence[str] = ()
) -> pd.DataFrame:
    # A later table may spell the model's columns differently.
    response, names = settings.responses[0], (settings.responses[0], *settings.inputs, *also)
    columns = {name: table.frame[table.resolve(name)].to_numpy() for name in names}
    for name in {fault.column for fault in faults} | ({response} if faults else set()):
        columns[name] = sound_values(columns[name], (f for f in faults if f.column == name))
    for fault in faults:
        rows = fault.rows[fault.left_out]
        # A thermometer that fails in frost must not be bridged by the milder hours around.
        if fault.kind == Kind.IMPOSSIBLE and fault.column == settings.covariate and len(rows) > 1:
            columns[response][rows[1:]] = np.nan
    return pd.DataFrame(columns, table.frame.index, copy=False)


def _series(frame: pd.DataFrame, settings: Settings) -> tuple[Series, Series | None]:
    """The response, and the temperature if there is one."""
    times, covariate = stamps(frame), settings.covariate
    response = Series.of(times, frame[settings.responses[0]].to_numpy())
    return response, Series.of(times, frame[covariate].to_numpy()) if covariate else None


def _column(table: Table, name: str) -> Series:
    return Series.of(stamps(table.frame), table.frame[table.resolve(name)].to_numpy())


def _training(series: Series, settings: Settings) -> Series:
    series = series.before(_midnight_after(settings.phase1_end))
    if not (settings.phase1_start or settings.exclusions):
        return series
    span = Period(settings.phase1_start or dt.date.min, settings.phase1_end)
    return series.where(_within(series.times, [span]) & ~_within(series.times, settings.exclusions))


def _within(times: Integers, periods: Sequence[Period]) -> Mask:
    inside = np.zeros(len(times), bool)
    for period in periods:
        ends = _midnight_after(period.start) - DAY, _midnight_after(period.end)
        inside[slice(*np.searchsorted(times, ends))] = True
    return inside


def _midnight_after(date: dt.date) -> int:
    return (int(np.datetime64(date, "D").astype(np.int64)) + 1) * DAY
