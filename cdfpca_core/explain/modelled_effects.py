"""What the model lets pass without an alarm. It is always stated, since it may be the damage."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from cdfpca_core.explain.amounts import rounded, signed_amount, with_margin
from cdfpca_core.findings import Finding, Way
from cdfpca_core.model.mean.terms import YEAR_DAYS, spans_a_year
from cdfpca_core.pipeline.monitoring import Run, Track
from cdfpca_core.pipeline.sensors import lost_by_day
from cdfpca_core.quality.faults.fault import Kind
from cdfpca_core.record.account import counted
from cdfpca_core.settings import Settings

# Under this many years, a trend and a yearly cycle can stand in for each other.
SEPARATE_YEARS = 1.5
# A sensor that loses more of its readings than this to screening is failing.
FAILING_SHARE = 0.02
# A day needs this many readings for one of them to stand out.
SCREENING_READINGS = 3


def modelled_effects(run: Run, units: Mapping[str, str]) -> Iterator[Finding]:
    settings = run.model.settings
    for name, track in run.tracks.items():
        unit = units.get(name, "")
        statements = (
            *_sampling(track, settings),
            *_trend(track, settings, unit),
            *_fitted_offsets(track, unit),
            *_later_offsets(track, settings, unit),
            *_screening(track, settings),
        )
        yield from (replace(statement, column=name) for statement in statements)


def _sampling(track: Track, settings: Settings) -> Iterator[Finding]:
    model, profiles = track.model, track.days.profiles
    if model.sparse:
        text = (
            f"{model.name} has too few readings or temperatures a day for daily curves, so its "
            "chart watches one score: the day's level."
        )
        if model.spacing_days >= 1.5:
            text += (
                f" It is read about every {rounded(model.spacing_days, 2)} days, and a change "
                "shows at the next reading at the earliest."
            )
        yield Finding("one_score", text, warning=False)
    few = (profiles.reason == f"fewer than {settings.min_readings} readings").sum()
    if few > profiles.usable.sum():
        text = (
            f"Most days of {model.name} ({few:,}) have fewer than {settings.min_readings} readings "
            "and get no score."
        )
        gist = f"most days of {model.name} have no score"
        way = Way("Score days with one reading", "--min-readings 1", {"min_readings": 1})
        yield Finding("mostly_unscored", text, gist=gist, ways=(way,))


def _trend(track: Track, settings: Settings, unit: str) -> Iterator[Finding]:
    model, updates = track.model, track.days.updates
    if (index := model.mean.index("trend")) is None:
        return
    slope, variance = _coefficient(track, index)
    text = f"The model lets {model.name} move by {_size(slope, variance, f'{unit} a year')}"
    text += ", the trend of Phase I."
    if updates and updates.corrections[-1, 0]:
        slope += updates.corrections[-1, 0]
        text += f" Quiet days since then put it at {_size(slope, 0, unit)}."
    last, trained = track.days.profiles.dates[-1], model.reference.dates
    total = slope * (last - trained[0]).astype(int) / YEAR_DAYS
    text += (
        f" That is {_size(total, 0, unit)} from {trained[0]} to {last}. It raises no alarm, and "
        "it may be the damage."
    )
    if not spans_a_year(trained):
        text += " With less than a year of Phase I, it may also be the season."
    elif settings.yearly_cycle and np.ptp(trained).astype(int) < SEPARATE_YEARS * YEAR_DAYS:
        text += " One year of Phase I can hardly tell it from the yearly cycle."
    yield Finding("trend", text)


def _fitted_offsets(track: Track, unit: str) -> Iterator[Finding]:
    for index, term in enumerate(track.model.mean.terms):
        if term.kind == "offset":
            size = _size(*_coefficient(track, index), unit)
            yield Finding("offset", _offset_sentence(track, term.date, size), warning=False)


def _later_offsets(track: Track, settings: Settings, unit: str) -> Iterator[Finding]:
    dates, updates, offsets = (
        track.days.profiles.dates,
        track.days.updates,
        settings.later_offsets,
    )
    if not updates:
        return
    edges = [*np.searchsorted(dates, np.array(offsets, dates.dtype)), len(dates)]
    before = np.zeros(2)
    for date, start, stop in zip(offsets, edges, edges[1:], strict=False):
        if start == stop:
            continue
        if updates.blind[stop - 1]:
            if stop == len(dates):
                text = (
                    f"{track.model.name} is not watched since the offset of {date}: its size is "
                    "still being learnt from the days after it."
                )
                gist = f"{track.model.name} is not watched since the offset of {date}"
                yield Finding("offset_pending", text, gist=gist)
            continue
        now = np.array([updates.corrections[stop - 1, 1], updates.covariance[stop - 1, 1, 1]])
        text = _offset_sentence(track, date, _size(now[0] - before[0], now[1] + before[1], unit))
        blind_until = dates[start:stop][updates.blind[start:stop]][-1]
        text += f" The days up to {blind_until} gave its size, and hide any change among them."
        earlier = track.chart[:start].dropna(subset="t2")
        in_alarm = bool(earlier["alarm"].tail(1).any())
        if in_alarm:
            text += " The chart was in alarm before it, and the offset takes in that shift too."
        yield Finding("offset", text, warning=in_alarm)
        before = now


def _screening(track: Track, settings: Settings) -> Iterator[Finding]:
    screened, profiles = track.days.screened, track.days.profiles
    if not screened:
        return
    if np.median(profiles.counts[profiles.counts > 0]) < SCREENING_READINGS:
        text = f"{profiles.name} has too few readings a day for a wild one to be screened."
        yield Finding("screened", text, warning=False)
        return
    counts = np.isfinite(screened.values).sum(1)
    # The wildest never reach the model.
    for fault in track.faults:
        if (fault.column, fault.kind) == (profiles.name, Kind.SPIKES):
            counts += lost_by_day(fault, profiles.dates)
    later = counts[profiles.dates > np.datetime64(settings.phase1_end)].sum()
    text = (
        f"Screening ignored {counted(counts.sum(), 'wild reading')} of {profiles.name}, "
        f"{later:,} of them after Phase I."
    )
    if kept := screened.kept_last.sum():
        text += f" It kept {kept:,} that ended a day, since the next readings were wild too."
    failing = bool(counts.sum() > FAILING_SHARE * profiles.counts.sum())
    yield Finding("screened", text + " Check the sensor." * failing, warning=failing)


def _offset_sentence(track: Track, date: dt.date | None, size: str) -> str:
    return f"The offset of {date} moves {track.model.name} by {size}, without an alarm."


def _coefficient(track: Track, index: int) -> tuple[float, float]:
    """A term's only coefficient, and its variance if the model knows it."""
    own, uncertainty = track.model.mean.place(index).start, track.model.mean_uncertainty
    return track.model.mean.coefficients[own], 0 if uncertainty is None else uncertainty[own, own]


def _size(value: float, variance: float, unit: str) -> str:
    unit = unit.strip()
    return with_margin(value, variance**0.5, unit) if variance else signed_amount(value, unit)
