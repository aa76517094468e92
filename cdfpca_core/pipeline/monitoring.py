"""Phase II: a frozen model and a table -> control charts."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cdfpca_core.arrays import Floats, Mask
from cdfpca_core.caching import NO_CACHE, StageCache
from cdfpca_core.chart.mewma import joint
from cdfpca_core.chart.mewma.statistic import mewma
from cdfpca_core.model.profiles import Profiles, last_day_in_progress, last_readings_due, within
from cdfpca_core.parallel import thread_map, use_serial_blas
from cdfpca_core.pipeline.fitting import Model, ResponseModel
from cdfpca_core.pipeline.scoring import ScoredDays, score_record
from cdfpca_core.pipeline.sensors import learn_sensors, lost_by_day, sensor_faults, sound_profiles
from cdfpca_core.quality.faults.fault import Kind, SensorFault, each_once
from cdfpca_core.record.table import Table
from cdfpca_core.settings import Settings

Notes = NDArray[np.object_]
Readings = tuple[Profiles, tuple[SensorFault, ...]]


@dataclass(frozen=True)
class Track:
    """One response's own chart, with the MEWMA's scaled ``states`` and the days behind it.

    ``readings`` are the whole record's profiles, without those that the ``faults`` leave out.
    """

    model: ResponseModel
    days: ScoredDays
    states: Floats
    chart: pd.DataFrame
    readings: Profiles
    faults: tuple[SensorFault, ...]


@dataclass(frozen=True)
class Run:
    """One model's charts over a record. ``chart`` is the joint one, or the only response's.

    ``evidence`` is each response's part in the joint T², (days, responses).
    """

    model: Model
    tracks: dict[str, Track]
    chart: pd.DataFrame
    evidence: Floats | None

    @property
    def faults(self) -> list[SensorFault]:
        """Those of all columns in use, each once."""
        return each_once(fault for track in self.tracks.values() for fault in track.faults)


def run_model(
    model: Model, table: Table, cache: StageCache = NO_CACHE, *, until: dt.date | None = None
) -> Run:
    """Chart every calendar day of the table, or those before ``until``."""
    use_serial_blas()
    settings = model.settings
    names = [fitted.name for fitted in model.responses]
    readings = thread_map(lambda fitted: _readings(fitted, table, settings, cache), model.responses)
    in_progress = until is None and _unfinished(model, table, readings, cache)
    scoring = replace(settings.up_to("mean"), offsets=settings.offsets)

    def track(index: int) -> Track:
        fitted, profiles = model.responses[index], readings[index][0]
        if until:
            profiles = profiles.select(profiles.dates < np.datetime64(until))
        if settings.phase1_start:
            early = profiles.dates < np.datetime64(settings.phase1_start)
            profiles = profiles.leave_out(early, "before Phase I")
        days, limit = cache(score_record, fitted, profiles, scoring), model.limits[index].value
        return _track(fitted, days, readings[index], limit, settings, in_progress)

    tracks = dict(zip(names, thread_map(track, range(len(names))), strict=True))
    if model.joint is None:
        return Run(model, tracks, tracks[names[0]].chart, None)
    x = np.hstack([track.days.x for track in tracks.values()])
    white = cache(joint.decorrelate, x, model.joint.correlation)
    return _with_joint_chart(model, tracks, white, model.joint.correlation, in_progress)


def last_day_unfinished(model: Model, table: Table, cache: StageCache = NO_CACHE) -> bool:
    """Whether readings are still due on the table's last day, which makes it provisional."""
    readings = [_readings(fitted, table, model.settings, cache) for fitted in model.responses]
    return _unfinished(model, table, readings, cache)


def _readings(
    fitted: ResponseModel, table: Table, settings: Settings, cache: StageCache
) -> Readings:
    key = replace(settings, responses=(fitted.name,)).up_to("profiles")
    sensors = fitted.sensors or learn_sensors(table, key, fitted.name, cache)
    faults = sensor_faults(table, key, sensors, cache)
    return cache(sound_profiles, table, key, sensors, faults, fitted.sparse), faults


def _unfinished(model: Model, table: Table, readings: list[Readings], cache: StageCache) -> bool:
    for profiles, faults in readings:
        if any(f.kind == Kind.WAITING and lost_by_day(f, profiles.dates)[-1] for f in faults):
            return True
    if dense := [fitted.name for fitted in model.responses if not fitted.sparse]:
        return cache(_reading_due, table, dense)
    return any(last_readings_due(profiles) for profiles, _ in readings)


def _reading_due(table: Table, names: list[str]) -> bool:
    return last_day_in_progress(table.frame, [table.resolve(name) for name in names])


def _track(
    model: ResponseModel,
    days: ScoredDays,
    readings: Readings,
    limit: float,
    settings: Settings,
    in_progress: bool,
) -> Track:
    notes, dates = days.profiles.reason, days.profiles.dates
    lost, waiting = np.zeros((2, len(dates)), bool)
    for fault in readings[1]:
        (waiting if fault.kind == Kind.WAITING else lost)[lost_by_day(fault, dates) > 0] = True
    notes = _add(notes, lost & days.profiles.usable, "faulty reading left out")
    notes = _add(notes, waiting & days.profiles.usable, "last reading is wild, and waits")
    if aside := model.set_aside:
        notes = _add(notes, np.isin(dates, aside.days), "odd day set aside from training")
        notes = _add(notes, np.isin(dates, aside.reading_dates), "reading set aside from training")
    if screened := days.screened:
        notes = _add(notes, np.isfinite(screened.values).sum(1) > 0, "wild reading screened")
        notes = _add(notes, screened.kept_last, "last reading is wild: a spike, or a new shift")
    chart, states = _chart(days, days.x, limit, notes, settings, in_progress)
    residual_limit = np.full(len(chart), np.nan)
    if model.residual_chart:
        freedom, added = days.scores.freedom, days.added_noise
        residual_limit = model.residual_chart.limit(days.z, freedom, settings.arl0, added)
    residual = days.scores.remainder**0.5
    chart = chart.assign(
        residual=residual,
        residual_limit=residual_limit,
        residual_alarm=(residual > residual_limit).astype(int),
    )
    return Track(model, days, states, chart, *readings)


def _with_joint_chart(
    model: Model, tracks: dict[str, Track], white: Floats, correlation: Floats, in_progress: bool
) -> Run:
    names, each = list(tracks), [track.days for track in tracks.values()]
    usable = np.array([days.profiles.usable for days in each])
    reasons = np.array([days.profiles.reason for days in each])
    notes = np.where((reasons == reasons[0]).all(0), reasons[0], "no response has a score")
    for day in np.flatnonzero(usable.any(0) & ~usable.all(0)):
        notes[day] = "without " + ", ".join(np.array(names)[~usable[:, day]])
    overall = replace(each[0], extrapolated=np.any([days.extrapolated for days in each], axis=0))
    chart, states = _chart(overall, white, model.control_limit, notes, model.settings, in_progress)

    sizes = [days.x.shape[1] for days in each]
    evidence = joint.evidence(states, correlation, sizes)
    behind = np.full(len(chart), "", object)
    for day in np.flatnonzero(chart["alarm"]):
        behind[day] = "; ".join(names[k] for k in joint.culprits(evidence[day], sizes))
    chart = chart.assign(n_obs=sum(days.profiles.counts for days in each), responses=behind)
    return Run(model, tracks, chart, evidence)


def _chart(
    days: ScoredDays, x: Floats, limit: float, notes: Notes, settings: Settings, in_progress: bool
) -> tuple[pd.DataFrame, Floats]:
    dates = days.profiles.dates
    restart = limit if settings.restart_after_alarm else np.inf
    # What the chart remembers from before a later offset was measured from another level.
    stretches = np.split(x, np.searchsorted(dates, np.array(settings.later_offsets, dates.dtype)))
    parts = [mewma(part, settings.mewma_lambda, restart_above=restart) for part in stretches]
    t2, states = (np.concatenate(column) for column in zip(*parts, strict=True))
    phase_two = dates > np.datetime64(settings.phase1_end)
    provisional = (dates == dates[-1]) & in_progress
    notes = _add(notes, within(dates, settings.exclusions) & ~phase_two, "excluded from training")
    notes = _add(notes, days.extrapolated, "extrapolated: outside the range of Phase I")
    notes = _add(notes, provisional, "provisional: day in progress")
    columns = {
        "date": dates.astype("datetime64[us]"),
        "phase": 1 + phase_two,
        "n_obs": days.profiles.counts,
        "covariate": days.covariate,
        **{f"x{k + 1}": column for k, column in enumerate(x.T)},
        "t2": t2,
        "limit": limit,
        "alarm": (t2 > limit).astype(int),
        "note": notes,
        "min_temperature": days.profiles.measured_minimum,
        "extrapolated": days.extrapolated.astype(int),
        "provisional": provisional.astype(int),
    }
    return pd.DataFrame(columns), states


def _add(notes: Notes, days: Mask, text: str) -> Notes:
    notes = notes.copy()
    notes[days] = [f"{note}; {text}" if note else text for note in notes[days]]
    return notes
