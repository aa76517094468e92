"""Choose the training days and fit the mean to them."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from cdfpca_core.arrays import Floats, Mask
from cdfpca_core.errors import InputError
from cdfpca_core.model.mean.cleaning import SetAside, clean, gross_days, training_spikes
from cdfpca_core.model.mean.regression import Mean, Regression, set_up_regression
from cdfpca_core.model.mean.terms import mean_terms
from cdfpca_core.model.profiles import Profiles, within
from cdfpca_core.model.thermal_memory import (
    HALF_LIVES_HOURS,
    MEMORY,
    SLOW_HALF_LIVES_HOURS,
    SLOW_MEMORY,
    with_memory,
)
from cdfpca_core.record.account import counted
from cdfpca_core.settings import Settings

MIN_TRAINING_DAYS = 20
# Used when the memory only drives the covariance, where the mean cannot choose it.
DRIVER_HALF_LIFE_HOURS = 24.0


@dataclass(frozen=True)
class Training:
    """The days that the model learns from, with their mean and residuals."""

    profiles: Profiles
    regression: Regression
    mean: Mean
    residuals: Floats
    half_life_hours: float | None
    set_aside: SetAside | None
    slow_half_life_hours: float | None


def phase_one(profiles: Profiles, settings: Settings) -> Profiles:
    """The calendar up to the end of Phase I, in which only the training days are usable."""
    first, last = profiles.dates[0], profiles.dates[-1]
    end = np.datetime64(settings.phase1_end)
    start = np.datetime64(settings.phase1_start) if settings.phase1_start else first
    if not first <= end <= last:
        raise InputError(
            f"Phase I ends on {end}, outside the data ({first} to {last}). Choose a date in "
            "that range (--phase1-end)."
        )
    days = profiles.select(profiles.dates <= end)
    days = days.leave_out(days.dates < start, "before Phase I")
    days = days.leave_out(within(days.dates, settings.exclusions), "excluded from training")
    if days.informative.sum() < MIN_TRAINING_DAYS:
        raise InputError(_too_few_days(days.select(days.dates >= start)))
    return days


def train_mean(days: Profiles, settings: Settings) -> Training:
    """Fit the mean to the usable days of :func:`phase_one`."""
    if settings.screen_spikes:
        days = without_spikes(days, settings)
    half_life = slow_half_life = None
    if settings.slow_memory:
        slow_half_life = choose_slow_half_life(days, settings)
        days = with_memory(days, slow_half_life, SLOW_MEMORY)
    if settings.thermal_memory:
        half_life = settings.half_life_hours or choose_half_life(days, settings)
    elif settings.driver == "memory":
        half_life = settings.half_life_hours or DRIVER_HALF_LIFE_HOURS
    profiles = with_memory(days, half_life).select(days.usable)
    set_aside = None
    if settings.clean_phase1:
        profiles, set_aside = clean(profiles, mean_terms(profiles, settings))
    regression, mean, residuals = _fit_mean(profiles, settings)
    # The other days may be too few for the terms, or all the same. Then all are learnt from.
    with suppress(InputError):
        if set_aside is None and (gross := _gross(profiles, mean, residuals, settings)).any():
            regression, mean, residuals = _fit_mean(profiles.select(~gross), settings)
            profiles, set_aside = profiles.select(~gross), SetAside.only(profiles.dates[gross])
    return Training(profiles, regression, mean, residuals, half_life, set_aside, slow_half_life)


def _gross(profiles: Profiles, mean: Mean, residuals: Floats, settings: Settings) -> Mask:
    gross = gross_days(profiles, mean.terms, residuals)
    gross &= ~within(profiles.dates, settings.keep_readings)
    return gross & ((profiles.informative & ~gross).sum() >= MIN_TRAINING_DAYS)


def _fit_mean(profiles: Profiles, settings: Settings) -> tuple[Regression, Mean, Floats]:
    terms = mean_terms(profiles, settings)
    regression = set_up_regression(profiles, terms, refit=settings.mean_refit)
    mean = regression.mean()
    return regression, mean, regression.residuals(mean.coefficients)


def without_spikes(days: Profiles, settings: Settings) -> Profiles:
    """The calendar of Phase I with the wild readings of its training days taken out."""
    profiles = days.select(days.usable)
    terms = mean_terms(profiles, replace(settings, thermal_memory=False, slow_memory=False))
    response = days.response.copy()
    response[days.usable] = np.where(training_spikes(profiles, terms), np.nan, profiles.response)
    return replace(days, response=response)


def choose_half_life(days: Profiles, settings: Settings) -> float:
    """The half-life of the thermal memory that predicts held-out days best."""
    asked = replace(settings, thermal_memory=True, slow_memory=SLOW_MEMORY in days.covariates)
    return _best_half_life(days, asked, MEMORY, HALF_LIVES_HOURS)


def choose_slow_half_life(days: Profiles, settings: Settings) -> float:
    asked = replace(settings, thermal_memory=False, slow_memory=True)
    return _best_half_life(days, asked, SLOW_MEMORY, SLOW_HALF_LIVES_HOURS)


def _best_half_life(
    days: Profiles, settings: Settings, column: str, half_lives: tuple[float, ...]
) -> float:
    def held_out_r_squared(half_life: float) -> float:
        profiles = with_memory(days, half_life, column).select(days.usable)
        regression = set_up_regression(profiles, mean_terms(profiles, settings))
        return regression.r_squared(regression.held_out_residuals())

    return max(half_lives, key=held_out_r_squared)


def _too_few_days(days: Profiles) -> str:
    usable = counted(days.informative.sum(), "usable day")
    message = (
        f"Too few training days: Phase I has {usable} "
        f"of {days.name!r}, and at least {MIN_TRAINING_DAYS} are needed."
    )
    if reasons := Counter(days.reason[~days.usable]).most_common():
        message += f" Left out: {'; '.join(f'{count} with {why!r}' for why, count in reasons)}."
    return f"{message} Let Phase I end later (--phase1-end) or add data."
