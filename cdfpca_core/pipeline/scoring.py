"""Score every day of a record with one response's frozen model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cdfpca_core.arrays import Floats, Mask
from cdfpca_core.model.covariance.scores import Scores, score_days
from cdfpca_core.model.crossfit import mean_error
from cdfpca_core.model.mean.cleaning import borne_out, spikes
from cdfpca_core.model.mean.terms import design_matrix
from cdfpca_core.model.mean.updating import DailyResiduals, MeanUpdates, mean_updates
from cdfpca_core.model.profiles import Profiles
from cdfpca_core.model.thermal_memory import SLOW_MEMORY, with_memory
from cdfpca_core.parallel import thread_map
from cdfpca_core.pipeline.fitting import ResponseModel
from cdfpca_core.settings import Settings

# Days scored at once, which bounds the memory that a long record needs.
BATCH_DAYS = 256
LEARNING_OFFSET = "learning the size of an offset"


@dataclass(frozen=True)
class Screened:
    """The readings that were screened, (days, slots), NaN elsewhere.

    ``kept_last`` marks the days that end on a wild reading which the next ones bear out.
    """

    values: Floats
    kept_last: Mask


@dataclass(frozen=True)
class ScoredDays:
    """One row per calendar day, NaN where a day has no score.

    ``expected`` is the mean profile and ``spread`` a reading's standard deviation about it, both
    (days, slots). ``covariate`` is the driver's value and ``z`` what the covariance sees.
    ``gain`` is what a step of one unit in the response would add to the standardised scores ``x``.
    ``profiles`` lack the ``screened`` readings, and ``expected`` includes what was ``updates``.
    """

    profiles: Profiles
    covariate: Floats
    z: Floats
    extrapolated: Mask
    expected: Floats
    spread: Floats
    scores: Scores
    x: Floats
    gain: Floats
    screened: Screened | None
    updates: MeanUpdates | None
    # The variance by which each day's slots are noisier than σ², for want of readings.
    added_noise: Floats


def score_record(
    model: ResponseModel, profiles: Profiles, settings: Settings | None = None
) -> ScoredDays:
    """Without ``settings``, nothing is screened or updates."""
    profiles = with_memory(profiles, model.half_life_hours)
    profiles = with_memory(profiles, model.slow_half_life_hours, SLOW_MEMORY)
    covariate, z = model.driver.values(profiles), model.driver.z(profiles)
    screened = updates = None
    if settings and settings.screen_spikes:
        screened = _screen(model, profiles, z)
        kept = np.where(np.isnan(screened.values), profiles.response, np.nan)
        profiles = replace(profiles, response=kept)
    if settings and (settings.later_offsets or _trend_error(model)[0]):
        updates = _follow(model, profiles, z, settings)
        profiles = profiles.leave_out(updates.blind, LEARNING_OFFSET)
    expected, spread, parts = _in_batches(
        lambda rows: _score(model, profiles.select(rows), z[rows], updates, rows), len(z)
    )
    scores = Scores.join(list(parts))
    known, outside = _coverage(model, profiles)
    outside |= (covariate < model.driver.low) | (covariate > model.driver.high)
    if updates:
        known[updates.blind] = False
    x, gain = model.standardiser.apply(scores, z)
    return ScoredDays(
        profiles=profiles,
        covariate=covariate,
        z=z,
        extrapolated=outside & profiles.usable,
        expected=np.where(known, np.concatenate(expected), np.nan),
        spread=np.where(known & np.isfinite(covariate)[:, None], np.concatenate(spread), np.nan),
        scores=scores,
        x=x,
        gain=gain,
        screened=screened,
        updates=updates,
        added_noise=profiles.added_noise(model.covariance.noise_variance),
    )


def _in_batches(work: Callable[[slice], tuple[Any, ...]], days: int) -> list[tuple[Any, ...]]:
    """For each thing that ``work`` returns, its values over all batches."""
    batches = [slice(start, start + BATCH_DAYS) for start in range(0, days, BATCH_DAYS)]
    return list(zip(*thread_map(work, batches), strict=True))


def _score(
    model: ResponseModel, days: Profiles, z: Floats, updates: MeanUpdates | None, rows: slice
) -> tuple[Floats, Floats, Scores]:
    design, covariance = design_matrix(model.mean.terms, days), model.covariance
    expected = model.mean.expected(design)
    error = None if model.mean_uncertainty is None else mean_error(design, model.mean_uncertainty)
    if updates:
        trend_variance, direction = _trend_error(model)
        levers = np.dstack([design @ direction, np.ones(expected.shape)])
        expected += (levers @ updates.corrections[rows, :, None])[..., 0]
        learnt = mean_error(levers, updates.covariance[rows] - np.diag([trend_variance, 0]))
        error = learnt if error is None else error + learnt
    variances = np.diagonal(covariance.surfaces, axis1=1, axis2=2)
    added = days.added_noise(covariance.noise_variance)
    variance = variances[covariance.nearest(z)] + covariance.noise_variance + added[:, None]
    if error is not None:
        variance += np.diagonal(error, axis1=1, axis2=2)
        error = error[days.usable]
    residuals = (days.response - expected)[days.usable]
    added = added[days.usable]
    scores = score_days(residuals, z[days.usable], covariance, model.eigensystem, error, added)
    return expected, variance**0.5, scores.spread_over(days.usable)


def _coverage(model: ResponseModel, profiles: Profiles) -> tuple[Mask, Mask]:
    """The slots whose covariates are known, and the days with one outside Phase I's range."""
    known, outside = np.ones(profiles.response.shape, bool), np.zeros(len(profiles.dates), bool)
    for term in model.mean.terms:
        if len(term.columns) == 1 and term.kind != "memory":
            values, spline = profiles.covariates[term.columns[0]], term.splines[0]
            known &= np.isfinite(values)
            beyond = (values < spline.low) | (values > spline.high)
            outside |= (beyond & np.isfinite(profiles.response)).any(1)
    return known, outside


def _screen(model: ResponseModel, profiles: Profiles, z: Floats) -> Screened:
    surfaces = model.covariance.surfaces
    within = np.trace(surfaces, axis1=1, axis2=2) / surfaces.shape[1] - surfaces.mean((1, 2))
    noise = model.covariance.noise_variance
    usual = (within.clip(0) + noise)[model.covariance.nearest(z)] + profiles.added_noise(noise)

    def residuals_of(rows: slice) -> tuple[Floats]:
        days = profiles.select(rows)
        return (days.response - model.mean.expected(design_matrix(model.mean.terms, days)),)

    residuals, used = np.concatenate(_in_batches(residuals_of, len(z))[0]), profiles.usable
    passing, last = np.zeros((2, *residuals.shape), bool)
    passing[used], last[used] = spikes(residuals[used], usual[used] ** 0.5)
    kept = borne_out(residuals, last)
    passing |= last & ~kept[:, None]
    return Screened(np.where(passing, profiles.response, np.nan), kept)


def _trend_error(model: ResponseModel) -> tuple[float, Floats]:
    """The trend's variance, and how all coefficients move with it. Zeros if it is not updates."""
    index, uncertainty = model.mean.index("trend"), model.mean_uncertainty
    if index is None or uncertainty is None:
        return 0.0, np.zeros(len(model.mean.coefficients))
    own = model.mean.place(index).start
    return float(uncertainty[own, own]), uncertainty[own] / uncertainty[own, own]


def _follow(model: ResponseModel, profiles: Profiles, z: Floats, settings: Settings) -> MeanUpdates:
    trend_variance, direction = _trend_error(model)
    covariance, uncertainty = model.covariance, model.mean_uncertainty

    def levels(rows: slice) -> tuple[Floats, Floats, Floats, Floats]:
        days = profiles.select(rows)
        counts = np.where(days.usable, days.counts, np.nan)
        weights = np.isfinite(days.response) / counts[:, None]
        design = np.einsum("ds,dsc->dc", weights, design_matrix(model.mean.terms, days))
        level = np.nansum(days.response, axis=1) / counts - model.mean.expected(design)
        surfaces = covariance.surfaces[covariance.nearest(z[rows])]
        variance = np.einsum("ds,dst,dt->d", weights, surfaces, weights)
        variance += covariance.noise_variance / counts
        lever = design @ direction
        whole = 0 if uncertainty is None else (design @ uncertainty * design).sum(1)
        shared = (whole - trend_variance * lever**2).clip(0)
        return level, variance * model.level_scale(z[rows]), shared, lever

    return mean_updates(
        DailyResiduals(profiles.dates, *map(np.concatenate, _in_batches(levels, len(z)))),
        settings.phase1_end,
        settings.later_offsets,
        trend_variance=trend_variance,
        inflation=model.inflation,
        spacing_days=model.spacing_days,
    )
