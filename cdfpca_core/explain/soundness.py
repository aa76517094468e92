"""Is Phase I sound? The review's findings in words, each with its remedies."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace

from cdfpca_core.explain.amounts import signed_amount, with_margin
from cdfpca_core.explain.modelled_effects import SCREENING_READINGS
from cdfpca_core.findings import Finding, Way
from cdfpca_core.model.baseline.fitting import Baseline
from cdfpca_core.model.baseline.review import Movement
from cdfpca_core.model.mean.terms import OFFSET_DAYS
from cdfpca_core.model.mean.training import MIN_TRAINING_DAYS
from cdfpca_core.pipeline.review import days_between, first_day_after, last_day_before
from cdfpca_core.record.account import counted
from cdfpca_core.settings import Period, Settings

_DAY = dt.timedelta(1)


def phase_one_faults(name: str, baseline: Baseline, settings: Settings, unit: str) -> list[Finding]:
    """One that the settings allow for is no warning. Too few days may leave one without ways."""
    finders = _steps, _settling, _drift, _spikes
    faults = (fault for find in finders for fault in find(name, baseline, settings, unit))
    return [replace(fault, column=name) for fault in faults]


def _steps(name: str, baseline: Baseline, settings: Settings, unit: str) -> Iterator[Finding]:
    if count := baseline.review.unexplained:
        text = (
            f"{name} makes {count} sudden moves in Phase I that the model does not explain. So "
            "many point to a missing load, and not to faults of the structure. Add the load as a "
            "further covariate, if it was measured."
        )
        yield Finding("unexplained_moves", text, weight=count)
        return
    back = None
    for step in baseline.review.steps:
        if step.date == back:
            continue
        text = f"Phase I holds a step of {_size(step, unit)} in {name} on {step.date}"
        if back := baseline.review.undone(step.date):
            period = Period(step.date, back - _DAY)
            exclude = {"exclusions": (*settings.exclusions, period)}
            ways = [Way("Exclude that stretch", f"--exclude {period.start} {period.end}", exclude)]
            text += f", which is undone on {back}"
        elif step.date in baseline.review.faded:
            ways = list(_ending(baseline, last_day_before(step)))
            text += ", which fades again"
        else:
            ways = [
                *_ending(baseline, last_day_before(step)),
                *_starting(baseline, first_day_after(step)),
                *_offsetting(baseline, settings, step.date),
            ]
        harm = "The MEWMA chart takes it for weather or scatter, and misses smaller shifts."
        yield Finding("phase1_step", f"{text}. {harm}", ways=tuple(ways), weight=_sds(step))


def _settling(name: str, baseline: Baseline, _: Settings, unit: str) -> Iterator[Finding]:
    if settling := baseline.review.settling:
        text = f"{name} settles by {_size(settling, unit)} from the start to about {settling.date}."
        ways = _starting(baseline, settling.date + _DAY)
        yield Finding("phase1_drift", text, ways=ways or (_TREND,), weight=_sds(settling))


def _drift(name: str, baseline: Baseline, settings: Settings, unit: str) -> Iterator[Finding]:
    if drift := baseline.review.drift:
        text = (
            f"{name} drifts by {_size(drift, unit)} a year through Phase I "
            f"({baseline.dynamics.start} to {drift.date})."
        )
        if settings.trend:
            yield Finding("phase1_drift", f"{text} The model's trend allows for it.", warning=False)
        else:
            harm = "If that goes on, the MEWMA chart will come to alarm on it."
            yield Finding("phase1_drift", f"{text} {harm}", ways=(_TREND,), weight=_sds(drift))


def _spikes(name: str, baseline: Baseline, settings: Settings, unit: str) -> Iterator[Finding]:
    if worst := baseline.review.worst_spike:
        text = (
            f"Phase I holds {counted(baseline.review.spikes, 'wild reading')} of {name}, the "
            f"largest {signed_amount(worst.size, unit)} on {worst.date}."
        )
        # Screening compares a reading with the others of its day, so it cannot judge a lone one.
        way = _SCREEN if baseline.weather.full_day >= SCREENING_READINGS else _CLEAN
        if all(getattr(settings, setting) for setting in way.settings):
            yield Finding("phase1_spikes", f"{text} They are kept from the fit.", warning=False)
        else:
            yield Finding("phase1_spikes", f"{text} They blunt the MEWMA chart.", ways=(way,))


_TREND = Way("Allow for a trend", "--trend", {"trend": True})
_SCREEN = Way("Screen wild readings", "--screen-spikes", {"screen_spikes": True})
_CLEAN = Way("Clean Phase I", "--clean-phase1", {"clean_phase1": True})


def _ending(baseline: Baseline, end: dt.date) -> tuple[Way, ...]:
    way = Way(f"End Phase I on {end}", f"--phase1-end {end}", {"phase1_end": end})
    return (way,) if days_between(baseline, dt.date.min, end) > MIN_TRAINING_DAYS else ()


def _starting(baseline: Baseline, start: dt.date) -> tuple[Way, ...]:
    way = Way(f"Start Phase I on {start}", f"--phase1-start {start}", {"phase1_start": start})
    return (way,) if days_between(baseline, start, dt.date.max) > MIN_TRAINING_DAYS else ()


def _offsetting(baseline: Baseline, settings: Settings, date: dt.date) -> tuple[Way, ...]:
    way = Way("Allow for an offset", f"--offset {date}", {"offsets": (*settings.offsets, date)})
    since = max((day for day in settings.offsets if day < date), default=dt.date.min)
    until = min((day for day in settings.offsets if day > date), default=dt.date.max)
    sides = (since, date - _DAY), (date, until - _DAY)
    return (way,) if all(days_between(baseline, *side) >= OFFSET_DAYS for side in sides) else ()


def _sds(movement: Movement) -> float:
    return abs(movement.size) / movement.sd if movement.sd else 0.0


def _size(movement: Movement, unit: str) -> str:
    return with_margin(movement.size, movement.sd, unit)
