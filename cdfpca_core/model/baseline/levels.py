"""Daily curves -> one level a day, free of wild readings, with that day's weather."""

from dataclasses import dataclass, replace

import numpy as np

from cdfpca_core.arrays import Dates, Floats, Integers, Mask
from cdfpca_core.model.mean.cleaning import WILD_READING_SDS
from cdfpca_core.model.mean.load_effect import LoadEffect
from cdfpca_core.model.profiles import Profiles
from cdfpca_core.model.splines import Curve, fit_log_curve
from cdfpca_core.model.thermal_memory import MEMORY, with_memory

# Temperatures are counted in eighths of Phase I's range, from its cold end. The effect may bend at
# each of these, also outside that range, where it is learnt as the weather arrives.
STEPS = 8
KNOTS = np.array([-8, -4, -2, -1, *range(STEPS + 1), 9, 10, 12, 16], float)
MEMORIES_HOURS = (3.0, 12.0, 48.0, 240.0)
HARMONICS = np.arange(1, 4)
# A day's own scatter is blended with the usual one, as if that had so many readings.
USUAL_READINGS = 6


@dataclass(frozen=True)
class Weather:
    """How covariates become regressors, and how the response moves within a day.

    Temperature x becomes (x − ``coldest``) / ``step``. ``sizes`` scale the further ``columns``.
    ``within`` are the coefficients of the regressors and then of the daily harmonics, and
    ``scatter`` is the variance that they leave within a day, over its scaled minimum temperature.
    ``full_day`` is the number of readings in a day without gaps. ``loads`` are taken from the
    readings first, so the regressors only mend what those leave.
    """

    coldest: float
    step: float
    columns: tuple[str, ...]
    sizes: Floats
    within: Floats
    scatter: Curve
    full_day: float
    loads: LoadEffect | None = None

    def regressors(self, profiles: Profiles) -> Floats:
        """(usable days, slots, regressors): temperature, its bends, its memories, the others."""
        usable = profiles.usable
        x = (profiles.temperature[usable] - self.coldest) / self.step
        outwards = np.where(KNOTS < STEPS / 2, -1, 1)
        bends = np.maximum(outwards * (x[..., None] - KNOTS), 0)
        memories = [with_memory(profiles, hours).covariates[MEMORY] for hours in MEMORIES_HOURS]
        lags = [(memory - profiles.temperature)[usable] / self.step for memory in memories]
        others = [
            profiles.covariates[name][usable] / size
            for name, size in zip(self.columns, self.sizes, strict=True)
        ]
        return np.dstack([x, bends, *lags, *others])


@dataclass(frozen=True)
class DailyLevels:
    """The usable days. ``level`` is the mean of the readings, with missing hours filled in.

    ``z`` is the scaled minimum temperature. ``gap_variance`` is what the missing hours add to the
    level's variance, and ``unrest`` the day's scatter over the usual at its z. ``wild`` counts the
    readings left out, and ``wildest`` is the deviation of the worst.
    """

    dates: Dates
    level: Floats
    regressors: Floats
    z: Floats
    gap_variance: Floats
    unrest: Floats
    wild: Integers
    wildest: Floats

    def select(self, days: Mask | slice) -> "DailyLevels":
        return DailyLevels(*(getattr(self, name)[days] for name in self.__dataclass_fields__))


def fit_weather(
    training: Profiles, columns: tuple[str, ...], loads: LoadEffect | None = None
) -> Weather:
    """``training`` holds consecutive days, of which only Phase I's are usable."""
    training = loads.taken_from(training) if loads else training
    response = training.response[training.usable]
    seen = np.isfinite(response)
    coldest, warmest = np.quantile(training.temperature[training.usable][seen], [0.005, 0.995])
    sizes = np.array([training.covariates[name][training.usable][seen].std() for name in columns])
    weather = Weather(
        coldest=float(coldest),
        step=float(warmest - coldest) / STEPS or 1.0,
        columns=columns,
        sizes=np.where(sizes > 0, sizes, 1.0),
        within=np.zeros(0),
        scatter=Curve.constant(0),
        full_day=float(np.quantile(seen.sum(1), 0.95)),
        loads=loads,
    )
    design = _with_harmonics(weather.regressors(training), training.hours)
    kept = seen
    # Wild readings bend the first fit, so they are judged again by a cleaner one.
    for _ in range(2):
        within = _fit_within_days(design, response, kept)
        deviations = _about_median(response - design @ within)
        typical = 1.4826 * np.median(np.abs(deviations[seen]))
        kept = seen & ~_wild(deviations, np.full(len(seen), typical))
    squares, counts = _scatter(deviations, kept), kept.sum(1)
    enough = counts >= 3
    if enough.sum() < STEPS:
        return replace(weather, within=within)
    squares = squares[enough].clip(max=25 * np.median(squares[enough]))
    scatter = fit_log_curve(_lowest(design)[enough], squares, size=8, order=1)
    return replace(weather, within=within, scatter=scatter)


def daily_levels(weather: Weather, profiles: Profiles) -> DailyLevels:
    """A day's level rests on its own readings and the temperatures before, and nothing later."""
    profiles = weather.loads.taken_from(profiles) if weather.loads else profiles
    regressors, response = weather.regressors(profiles), profiles.response[profiles.usable]
    z, known = _lowest(regressors), np.isfinite(regressors.sum(-1))
    residuals = response - _with_harmonics(regressors, profiles.hours) @ weather.within
    deviations, usual = _about_median(residuals), weather.scatter(z)
    usual = usual + profiles.select(profiles.usable).added_noise(usual)
    wild = _wild(deviations, usual**0.5)
    kept = np.isfinite(residuals) & ~wild
    counts, means = kept.sum(1), _mean(regressors, known)

    freedom = counts - 1
    scatter = (freedom * _scatter(residuals, kept) + USUAL_READINGS * usual) / (
        freedom + USUAL_READINGS
    )
    worst = np.abs(np.where(wild, deviations, 0)).argmax(1)
    return DailyLevels(
        dates=profiles.dates[profiles.usable],
        level=_mean(residuals[..., None], kept)[:, 0] + means @ weather.within[: means.shape[1]],
        regressors=means,
        z=z,
        gap_variance=scatter * (1 / counts - 1 / weather.full_day).clip(0),
        unrest=np.divide(scatter, usual, out=np.ones(len(z)), where=usual > 0),
        wild=wild.sum(1),
        wildest=np.where(wild, deviations, 0)[np.arange(len(z)), worst],
    )


def _with_harmonics(regressors: Floats, hours: Floats) -> Floats:
    angles = 2 * np.pi * hours[:, None] / 24 * HARMONICS
    waves = np.hstack([np.sin(angles), np.cos(angles)])
    return np.dstack([regressors, np.broadcast_to(waves, (len(regressors), *waves.shape))])


def _fit_within_days(design: Floats, response: Floats, kept: Mask) -> Floats:
    """Every day has a level of its own, so steps and drift between days cannot bend this fit."""
    both = np.dstack([design, response])
    centred = (both - _mean(both, kept)[:, None])[kept]
    gram = centred.T @ centred
    # The ridge holds the bends that few readings reach, or none.
    return np.linalg.solve(gram[:-1, :-1] + 2 * np.eye(len(gram) - 1), gram[:-1, -1]).astype(float)


def _wild(deviations: Floats, usual_sd: Floats) -> Mask:
    """Far from the day's median, which moves with any shift that the day shares."""
    scale = np.maximum(1.4826 * _median(np.abs(deviations)), usual_sd)[:, None]
    return (np.abs(deviations) > WILD_READING_SDS * scale) & (scale > 0)


def _lowest(regressors: Floats) -> Floats:
    return np.fmin.reduce(regressors[..., 0], axis=1)


def _mean(values: Floats, kept: Mask) -> Floats:
    """Over each day's kept slots, (days, slots, n) -> (days, n)."""
    return np.where(kept[..., None], values, 0).sum(1) / kept.sum(1)[:, None]


def _scatter(values: Floats, kept: Mask) -> Floats:
    deviations = np.where(kept, values - _mean(values[..., None], kept), 0)
    return (deviations**2).sum(1) / (kept.sum(1) - 1).clip(1)


def _about_median(values: Floats) -> Floats:
    return values - _median(values)[:, None]


def _median(values: Floats) -> Floats:
    """Of each row's finite values; ten times as fast as ``nanmedian`` on short rows."""
    ordered, counts, rows = np.sort(values), np.isfinite(values).sum(1), np.arange(len(values))
    return (ordered[rows, (counts - 1) // 2] + ordered[rows, counts // 2]) / 2
