"""Is Phase I sound? The review's findings in words, each with its remedies."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from cdfpca_core.explain.amounts import signed_amount, with_margin
from cdfpca_core.explain.modelled_effects import SCREENING_READINGS
from cdfpca_core.explain.statement import Statement
from cdfpca_core.model.baseline.fitting import Baseline
from cdfpca_core.model.baseline.review import Movement
from cdfpca_core.model.mean.terms import OFFSET_DAYS
from cdfpca_core.model.mean.training import MIN_TRAINING_DAYS
from cdfpca_core.pipeline.review import days_between, first_day_after, last_day_before
from cdfpca_core.record.account import counted
from cdfpca_core.settings import Period, Settings

_DAY = dt.timedelta(1)


@dataclass(frozen=True)
class Way:
    """One remedy: what a button says, the ``flag`` that does the same, and the settings to set."""

    label: str
    flag: str
    settings: dict[str, Any]


@dataclass(frozen=True)
class Fault:
    """``ways`` may be empty: if the settings have ``allowed`` for it, or too few days remain."""

    code: str
    text: str
    ways: tuple[Way, ...]
    allowed: bool = False

    @property
    def statement(self) -> Statement:
        if not self.ways:
            return Statement(self.code, self.text, warning=not self.allowed)
        remedies = [f"{way.label[0].lower()}{way.label[1:]} ({way.flag})" for way in self.ways]
        return Statement(self.code, f"{self.text} Remedy: {', or '.join(remedies)}.")


def phase_one_faults(name: str, baseline: Baseline, settings: Settings, unit: str) -> list[Fault]:
    finders = _steps, _settling, _drift, _spikes
    return [fault for find in finders for fault in find(name, baseline, settings, unit)]


def _steps(name: str, baseline: Baseline, settings: Settings, unit: str) -> Iterator[Fault]:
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
        else:
            ways = [
                *_ending(baseline, last_day_before(step)),
                *_starting(baseline, first_day_after(step)),
                *_offsetting(baseline, settings, step.date),
            ]
        harm = "The MEWMA chart takes it for weather or scatter, and misses smaller shifts."
        yield Fault("phase1_step", f"{text}. {harm}", tuple(ways))


def _settling(name: str, baseline: Baseline, _: Settings, unit: str) -> Iterator[Fault]:
    if settling := baseline.review.settling:
        text = f"{name} settles by {_size(settling, unit)} from the start to about {settling.date}."
        ways = _starting(baseline, settling.date + _DAY)
        yield Fault("phase1_drift", text, ways or (_TREND,))


def _drift(name: str, baseline: Baseline, settings: Settings, unit: str) -> Iterator[Fault]:
    if drift := baseline.review.drift:
        text = (
            f"{name} drifts by {_size(drift, unit)} a year through Phase I "
            f"({baseline.dynamics.start} to {drift.date})."
        )
        if settings.trend:
            yield Fault(
                "phase1_drift", f"{text} The model's trend allows for it.", (), allowed=True
            )
        else:
            harm = "If that goes on, the MEWMA chart will come to alarm on it."
            yield Fault("phase1_drift", f"{text} {harm}", (_TREND,))


def _spikes(name: str, baseline: Baseline, settings: Settings, unit: str) -> Iterator[Fault]:
    if worst := baseline.review.worst_spike:
        text = (
            f"Phase I holds {counted(baseline.review.spikes, 'wild reading')} of {name}, the "
            f"largest {signed_amount(worst.size, unit)} on {worst.date}."
        )
        # Screening compares a reading with the others of its day, so it cannot judge a lone one.
        way = _SCREEN if baseline.weather.full_day >= SCREENING_READINGS else _CLEAN
        if all(getattr(settings, setting) for setting in way.settings):
            yield Fault("phase1_spikes", f"{text} They are kept from the fit.", (), allowed=True)
        else:
            yield Fault("phase1_spikes", f"{text} They blunt the MEWMA chart.", (way,))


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


def _size(movement: Movement, unit: str) -> str:
    return with_margin(movement.size, movement.sd, unit)
