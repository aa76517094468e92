"""The terms that the mean could take on, each with the setting that adds it."""

import datetime as dt
import shlex
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from cdfpca_core.errors import InputError
from cdfpca_core.model.loads import spans_a_year
from cdfpca_core.model.mean.terms import (
    Term,
    mean_terms,
    memory_term,
    slow_term,
    smooth_term,
    trend_term,
)
from cdfpca_core.model.mean.training import (
    Training,
    choose_half_life,
    choose_slow_half_life,
    phase_one,
)
from cdfpca_core.model.profiles import Profiles
from cdfpca_core.model.sparse import curves_or_levels, usual_spacing
from cdfpca_core.model.thermal_memory import MEMORY, SLOW_MEMORY, with_memory
from cdfpca_core.pipeline.sensors import learn_sensors, sensor_faults, sound_profiles, with_columns
from cdfpca_core.quality.roles import is_housekeeping, is_weather
from cdfpca_core.record.table import Table
from cdfpca_core.settings import SPECS, Settings

MOST_CANDIDATE_COLUMNS = 12
# A column must be there for this share of the readings, since the others would be lost.
LEAST_COVERAGE = 0.8


@dataclass(frozen=True)
class Addition:
    """A switch to turn on, or a ``value`` to add to a setting that takes several."""

    setting: str
    value: str | dt.date | None = None

    @property
    def flag(self) -> str:
        """As typed on the command line."""
        flag = SPECS[self.setting].flag
        return flag if self.value is None else f"{flag} {shlex.quote(str(self.value))}"

    def applied(self, settings: Settings) -> Settings:
        value = True if self.value is None else (*getattr(settings, self.setting), self.value)
        change: dict[str, Any] = {self.setting: value}
        return replace(settings, **change)


@dataclass(frozen=True)
class Candidate:
    """``profiles`` are the training days with the term's column, less the readings that lack it."""

    addition: Addition
    term: Term
    profiles: Profiles


def unused_columns(table: Table, settings: Settings) -> list[str]:
    """Except the logger's own, text, and those that only count upwards in Phase I."""
    frame = table.frame.loc[: str(settings.phase1_end)]
    used = (*settings.responses, *settings.covariates)
    return [
        column.name
        for column in table.columns
        if column.name in frame
        and column.name not in used
        and not column.strays
        and not is_housekeeping(column.name)
        and not frame[column.name].dropna().is_monotonic_increasing
    ][:MOST_CANDIDATE_COLUMNS]


def phase_one_with_columns(
    table: Table, settings: Settings, name: str
) -> tuple[Profiles, list[str]]:
    """Phase I with the unused columns carried along."""
    columns = unused_columns(table, settings)
    own = replace(settings, responses=(name,))
    sensors = with_columns(table, own, learn_sensors(table, own, name), columns)
    faults = sensor_faults(table, own, sensors)
    build = partial(sound_profiles, table, own, sensors, faults, also=columns)
    return phase_one(curves_or_levels(build, settings), settings), columns


def weather_candidates(
    days: Profiles, training: Training, settings: Settings, columns: Sequence[str]
) -> Iterator[Candidate]:
    """Thermal memory, the weekday, further columns, and the memory of each load or column."""
    profiles = training.profiles
    if profiles.has_temperature and not settings.thermal_memory:
        half_life = settings.half_life_hours or choose_half_life(days, settings)
        data = remembering(days, profiles, half_life)
        yield Candidate(Addition("thermal_memory"), smooth_term(data, MEMORY), data)
    # On a weekly round the weekday only tells one year's routine from another's.
    if not settings.weekday and usual_spacing(profiles.dates) < 2:
        yield Candidate(Addition("weekday"), Term("weekday"), profiles)
    for column in columns:
        if column not in settings.covariates and (known := _usable_with(profiles, column)):
            yield Candidate(Addition("extra_covariates", column), smooth_term(known, column), known)
    for column in dict.fromkeys((*settings.further_loads, *columns)):
        if column not in settings.load_memory and (known := _usable_with(profiles, column)):
            yield Candidate(Addition("load_memory", column), memory_term(known, column), known)


def _usable_with(profiles: Profiles, column: str) -> Profiles | None:
    """Where ``column`` is known, unless it is constant or too many readings would be lost."""
    data = where_known(profiles, column)
    if data.counts.sum() < LEAST_COVERAGE * profiles.counts.sum():
        return None
    try:
        smooth_term(data, column)
    except InputError:
        return None
    return data


def slow_candidates(
    days: Profiles, training: Training, settings: Settings, steps: Iterable[dt.date] = ()
) -> Iterator[Candidate]:
    """Terms that move the level over weeks or more. All share the same profiles."""
    data = training.profiles
    if data.has_temperature and not settings.slow_memory:
        data = remembering(days, data, choose_slow_half_life(days, settings), SLOW_MEMORY)
        yield Candidate(Addition("slow_memory"), slow_term(data), data)
    if data.has_temperature and not settings.yearly_cycle and spans_a_year(data.dates):
        yield Candidate(Addition("yearly_cycle"), Term("cycle"), data)
    if not settings.trend:
        yield Candidate(Addition("trend"), trend_term(data.dates), data)
    for date in steps:
        addition = Addition("offsets", date)
        if date not in settings.offsets and can_fit(days, addition.applied(settings)):
            settings = addition.applied(settings)
            yield Candidate(addition, Term("offset", date=date), data)


def can_fit(days: Profiles, settings: Settings) -> bool:
    """Whether the calendar of Phase I allows the terms in ``settings``."""
    try:
        mean_terms(
            days.select(days.usable), replace(settings, thermal_memory=False, slow_memory=False)
        )
    except InputError:
        return False
    return True


def could_hide_damage(table: Table, settings: Settings, column: str) -> bool:
    """Another gauge, or the response's own raw signal, predicts well and hides all damage."""
    values = table.frame.loc[: str(settings.phase1_end), column].dropna().to_numpy()
    return not is_weather(column, table.units.get(column), values)


def where_known(profiles: Profiles, column: str) -> Profiles:
    """Without the readings at which ``column`` is missing."""
    known = np.isfinite(profiles.covariates[column])
    return replace(profiles, response=np.where(known, profiles.response, np.nan))


def remembering(
    days: Profiles, training: Profiles, half_life: float, column: str = MEMORY
) -> Profiles:
    """``training`` with a memory, which takes the whole calendar ``days`` to work out."""
    memory = with_memory(days, half_life, column).covariates[column]
    own = memory[np.isin(days.dates, training.dates)]
    return replace(training, covariates={**training.covariates, column: own})
