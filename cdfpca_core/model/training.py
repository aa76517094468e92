"""Choose the training days and fit the mean to them."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from cdfpca_core.arrays import Floats
from cdfpca_core.errors import InputError
from cdfpca_core.model.cleaning import SetAside, clean
from cdfpca_core.model.mean import Mean, Regression, set_up_regression
from cdfpca_core.model.memory import HALF_LIVES_HOURS, with_memory
from cdfpca_core.model.profiles import Profiles, within
from cdfpca_core.model.terms import mean_terms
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
    if (days.usable & (days.counts > 1)).sum() < MIN_TRAINING_DAYS:
        raise InputError(_too_few_days(days.select(days.dates >= start)))
    return days


def train_mean(days: Profiles, settings: Settings) -> Training:
    """Fit the mean to the usable days of :func:`phase_one`."""
    half_life = None
    if settings.thermal_memory:
        half_life = settings.half_life_hours or choose_half_life(days, settings)
    elif settings.driver == "memory":
        half_life = settings.half_life_hours or DRIVER_HALF_LIFE_HOURS
    profiles = with_memory(days, half_life).select(days.usable)
    set_aside = None
    if settings.clean_phase1:
        profiles, set_aside = clean(profiles, mean_terms(profiles, settings))
    terms = mean_terms(profiles, settings)
    regression = set_up_regression(profiles, terms, refit=settings.mean_refit)
    mean = regression.mean()
    residuals = regression.residuals(mean.coefficients)
    return Training(profiles, regression, mean, residuals, half_life, set_aside)


def choose_half_life(days: Profiles, settings: Settings) -> float:
    """The half-life of the thermal memory that predicts held-out days best."""

    def held_out_r_squared(half_life: float) -> float:
        profiles = with_memory(days, half_life).select(days.usable)
        terms = mean_terms(profiles, replace(settings, thermal_memory=True))
        regression = set_up_regression(profiles, terms)
        return regression.r_squared(regression.held_out_residuals())

    return max(HALF_LIVES_HOURS, key=held_out_r_squared)


def _too_few_days(days: Profiles) -> str:
    usable = counted((days.usable & (days.counts > 1)).sum(), "usable day")
    message = (
        f"Too few training days: Phase I has {usable} "
        f"of {days.name!r}, and at least {MIN_TRAINING_DAYS} are needed."
    )
    if reasons := Counter(days.reason[~days.usable]).most_common():
        message += f" Left out: {'; '.join(f'{count} with {why!r}' for why, count in reasons)}."
    counts = days.counts[days.counts > 0]
    if len(counts) and np.median(counts) < 2:
        return (
            f"{message} There is only one reading a day. The method follows the shape of each "
            "day's curve, so it needs several, spread over the day. Use a finer export."
        )
    return f"{message} Let Phase I end later (--phase1-end) or add data."
