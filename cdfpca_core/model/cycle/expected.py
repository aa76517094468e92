"""The curve that each day should follow, and the covariance of what it leaves.

The paper's mean serves level and shape at once, and may lack the thermal memory. Here every day has
a level of its own, so the curve is right about the size and the timing of the daily movement under
any settings.
"""

from dataclasses import dataclass

import numpy as np

from cdfpca_core.arrays import Floats, Mask
from cdfpca_core.model.baseline.kalman import YEAR
from cdfpca_core.model.covariance.surfaces import day_covariances, fit_covariance
from cdfpca_core.model.mean.cleaning import spikes
from cdfpca_core.model.profiles import Profiles
from cdfpca_core.model.thermal_memory import MEMORY, with_memory

MEMORIES_HOURS = (1.5, 4.0, 12.0, 48.0)
HARMONICS = np.arange(1, 4)
# The sun's part in the cycle may follow the seasons if Phase I spans this share of a year.
SEASONAL_SHARE = 0.9
# Finer grids are averaged down to about hours, which show these shapes as well.
SLOTS = 24
# A level, a sensitivity, a lag and a scatter take so many readings, and training so many such days.
FEWEST_READINGS, FEWEST_DAYS = 4, 28
RIDGE = 1e-4


@dataclass(frozen=True)
class Cycle:
    """A row per calendar day. ``judged`` marks the days with enough readings.

    ``curve`` is the expected profile without gaps, (days, slots), and ``residuals`` are zero where
    no reading is ``seen``. ``weights`` is each day's inverse covariance, blind to its level.
    """

    judged: Mask
    seen: Mask
    curve: Floats
    temperature: Floats
    residuals: Floats
    weights: Floats


def fit_cycle(
    profiles: Profiles, expected: Floats, z: Floats, training: Mask, bandwidths: tuple[float, float]
) -> Cycle | None:
    """``expected`` is the paper's mean. None if too few ``training`` days have a curve."""
    slots = len(profiles.hours)
    group = max(k for k in range(1, max(slots // SLOTS, 1) + 1) if slots % k == 0)
    columns = np.dstack([expected, *_weather(profiles)])
    columns, response = _averaged(columns, profiles.response, group)
    hours = profiles.hours.reshape(-1, group).mean(1)
    seen = np.isfinite(response) & np.isfinite(columns).all(-1) & profiles.usable[:, None]
    judged = seen.sum(1) >= FEWEST_READINGS
    training = training & judged
    if training.sum() < FEWEST_DAYS:
        return None
    seen &= judged[:, None]
    design = np.dstack([columns, _waves(profiles, hours, training)])
    known = design[training][seen[training]]
    design = (design - known.mean(0)) / np.where(np.ptp(known, axis=0) > 0, known.std(0), np.inf)
    both = np.nan_to_num(
        np.dstack([design, response - np.mean(response[training][seen[training]])])
    )

    def left(coefficients: Floats) -> Floats:
        return _about_mean(both[..., -1] - both[..., :-1] @ coefficients, seen)

    centred = _about_mean(both[training], seen[training][..., None])
    residuals = left(_solve(centred, centred))
    usual = 1.4826 * np.median(np.abs(residuals[training][seen[training]]))
    if not usual > 0:
        return None
    gappy = np.where(seen, residuals, np.nan)[judged]
    seen[judged] &= ~np.logical_or(*spikes(gappy, np.full(len(gappy), usual)))
    judged &= seen.sum(1) >= FEWEST_READINGS
    seen &= judged[:, None]
    training &= judged
    centred = _about_mean(both[training], seen[training][..., None])
    residuals = left(_solve(centred, centred))

    weights = _weights(np.where(seen, residuals, np.nan), z, hours, training, judged, bandwidths)
    coefficients = _solve(centred, weights[training] @ centred)
    curve, paper = _filled(design @ coefficients), _filled(columns[..., 0])
    curve += (paper - curve).mean(1, keepdims=True)
    return Cycle(judged, seen, curve, columns[..., 1], left(coefficients), weights)


def _weather(profiles: Profiles) -> list[Floats]:
    memories = [with_memory(profiles, hours).covariates[MEMORY] for hours in MEMORIES_HOURS]
    return [profiles.temperature, *memories]


def _waves(profiles: Profiles, hours: Floats, training: Mask) -> Floats:
    """The daily harmonics, and how the first two change with the seasons."""
    angles = 2 * np.pi * hours[:, None] / 24 * HARMONICS
    waves = np.stack([np.sin(angles), np.cos(angles)], -1).reshape(len(hours), -1)
    day = profiles.dates.astype(np.int64)
    parts = [np.broadcast_to(waves, (len(day), *waves.shape))]
    if np.ptp(day[training]) >= SEASONAL_SHARE * YEAR:
        season = 2 * np.pi * day[:, None, None] / YEAR
        parts += [np.sin(season) * waves[:, :4], np.cos(season) * waves[:, :4]]
    return np.dstack(parts)


def _averaged(columns: Floats, response: Floats, group: int) -> tuple[Floats, Floats]:
    """Over each ``group`` of slots: those with a reading, if there are any."""
    if group == 1:
        return columns, response
    both = np.dstack([columns, response]).reshape(len(response), -1, group, columns.shape[2] + 1)
    read = np.isfinite(both.sum(-1, keepdims=True))
    counted = np.where(read.any(2, keepdims=True), read, np.isfinite(both))
    count = counted.sum(2)
    means = np.where(counted, both, 0).sum(2) / np.where(count > 0, count, np.nan)
    return means[..., :-1], means[..., -1]


def _about_mean(values: Floats, seen: Mask) -> Floats:
    mean = (values * seen).sum(1, keepdims=True) / seen.sum(1, keepdims=True).clip(1)
    return (values - mean) * seen


def _solve(centred: Floats, weighted: Floats) -> Floats:
    """Least squares of the last column on the others."""
    count = centred.shape[-1]
    gram = centred.reshape(-1, count).T @ weighted.reshape(-1, count)
    normal = gram[:-1, :-1]
    ridge = RIDGE * np.diag(normal) + 1e-12 * np.trace(normal)
    return np.linalg.solve(normal + np.diag(ridge), gram[:-1, -1]).astype(float)


def _weights(
    residuals: Floats,
    z: Floats,
    hours: Floats,
    training: Mask,
    judged: Mask,
    bandwidths: tuple[float, float],
) -> Floats:
    covariance = fit_covariance(residuals[training], z[training], hours, *bandwidths)
    seen = np.isfinite(residuals[judged])
    inverse = np.linalg.inv(day_covariances(covariance, z[judged], seen))
    inverse *= seen[:, :, None] & seen[:, None, :]
    level = inverse.sum(2, keepdims=True)
    weights = np.zeros((len(z), len(hours), len(hours)))
    weights[judged] = inverse - level * level.transpose(0, 2, 1) / level.sum(1, keepdims=True)
    return weights


def _filled(curves: Floats) -> Floats:
    """Gaps are bridged, and a day's ends are held, so that no day draws on the next."""
    curves, known = curves.copy(), np.isfinite(curves)
    days = np.arange(len(curves))
    curves[:, 0] = curves[days, known.argmax(1)]
    curves[:, -1] = curves[days, -1 - known[:, ::-1].argmax(1)]
    flat = curves.ravel()
    places = np.flatnonzero(np.isfinite(flat))
    return np.interp(np.arange(flat.size), places, flat[places]).reshape(curves.shape)
