"""The Kalman filter and smoother of the dynamic linear model, as in Durbin and Koopman (2012).

For the usable days t, which lie Δₜ calendar days apart, and in units of the usual daily scatter:

    yₜ = Zₜ αₜ + εₜ          εₜ ~ N(0, Hₜ)       yₜ ``level``, Zₜ ``design`` (n,), Hₜ ``noise``
    αₜ = Tₜ αₜ₋₁ + ηₜ        ηₜ ~ N(0, Qₜ)       αₜ the state (n,), Qₜ the process noise

    Part of α      Tₜ                       Qₜ
    BASELINE       + Δₜ · SLOPE             Δₜ · walk_sd² + ``jump``
    SLOPE          stays                    Δₜ · `_slope_noise` + ``bend``
    REMAINDER      × persistence^Δₜ         what keeps the variance of this AR(1) at 1
    DRIFTED        + Δₜ · SLOPE             0
    TALLY          stays                    shares the jump or bend that is being measured
    TEMPERATURE…   stay                     0: these are the regressors' coefficients

With the state's mean a (n,) and covariance P (n, n), each day takes two steps:

    predict    a ← T a                P ← T P Tᵀ + Q
    update     a ← a + M v / F        P ← P − M Mᵀ / F
    where      v = y − Z a            M = P Zᵀ             F = Z M + H

Both steps do the same to a as to each column of P. So the two stand side by side in one array,
``moments`` = [P | a], (n, n + 1), and Z · ``moments`` − [0 | y] is ``projected`` = [M | −v].
"""

from typing import NamedTuple

import numpy as np

from cdfpca_core.arrays import Floats
from cdfpca_core.parallel import kernel

# The parts of the state, which are rows of ``moments``.
BASELINE, SLOPE, REMAINDER, DRIFTED, TALLY, TEMPERATURE = range(6)

YEAR = 365.25
# One Phase I cannot settle how much the baseline wanders, so several filters run side by side and
# are weighted by how well they have predicted. Each has the size of the baseline's daily random
# step, a nudge to the AR(1)'s persistence, room for a yearly cycle, and its weight at the start.
WALK_SDS, NUDGES, SEASONAL, FIRST_WEIGHTS = np.array(
    [
        [0.008, -0.13, 0.02, 0.15],
        [0.008, 0.0, 0.02, 0.3],
        [0.008, 0.13, 0.02, 0.15],
        [0.012, 0.0, 1.0, 0.2],
        [0.05, 0.0, 1.0, 0.04],
        [0.11, 0.0, 1.0, 0.04],
        [0.22, 0.0, 1.0, 0.04],
        [0.45, 0.0, 1.0, 0.04],
        [1.0, 0.0, 1.0, 0.02],
        [2.5, 0.0, 1.0, 0.02],
    ]
).T.copy()
# In a year, a slope may change by this share of itself, as in settling and creep.
SLOPE_CHANGE = 0.45


class Series(NamedTuple):
    """The filter's input, a row per usable day. ``gap`` is the time since the day before.

    ``design`` multiplies the state. ``noise`` is the white variance, and ``jump`` and ``bend`` are
    the variances of a sudden change of baseline and slope just before that day. ``tallied`` is 1
    where the jump is added to TALLY, and 2 where the bend is.
    """

    gap: Floats
    level: Floats
    design: Floats
    noise: Floats
    jump: Floats
    bend: Floats
    tallied: Floats

    def part(self, first: int, stop: int) -> "Series":
        return Series(*(column[first:stop] for column in self))


class Innovations(NamedTuple):
    """Each day's ``errors`` v, their ``variances`` F, and ``cross``, which is M, (days, n)."""

    errors: Floats
    variances: Floats
    cross: Floats

    @property
    def squares(self) -> Floats:
        """Of the standardised errors."""
        return self.errors**2 / self.variances


class Smoothed(NamedTuple):
    """What all days say about a jump before each day, and about that day's being an outlier.

    Score over information is the size (de Jong and Penzer 1998).
    """

    jump_score: Floats
    jump_information: Floats
    outlier_score: Floats
    outlier_information: Floats


def persistences(persistence: float) -> Floats:
    """Each filter's, about the fitted one."""
    return (persistence + NUDGES * (1 - persistence)).clip(0)


@kernel
def transition(vectors: Floats, gap: float, decay: float) -> None:
    """``vectors`` ← T ``vectors``, in place."""
    for k in range(vectors.shape[1]):
        vectors[BASELINE, k] += gap * vectors[SLOPE, k]
        vectors[DRIFTED, k] += gap * vectors[SLOPE, k]
        vectors[REMAINDER, k] *= decay


@kernel
def predict(moments: Floats, series: Series, day: int, persistence: float, walk_sd: float) -> None:
    """Carry ``moments`` to ``day``: T from the left, Tᵀ from the right, and then Q."""
    gap, size = series.gap[day], len(moments)
    decay = persistence**gap
    transition(moments, gap, decay)
    for row in range(size):
        moments[row, BASELINE] += gap * moments[row, SLOPE]
        moments[row, DRIFTED] += gap * moments[row, SLOPE]
        moments[row, REMAINDER] *= decay
    moments[BASELINE, BASELINE] += gap * walk_sd**2 + series.jump[day]
    moments[SLOPE, SLOPE] += gap * _slope_noise(moments[SLOPE, size], walk_sd) + series.bend[day]
    moments[REMAINDER, REMAINDER] += 1 - decay**2
    if series.tallied[day]:
        part = BASELINE if series.tallied[day] == 1 else SLOPE
        variance = series.jump[day] if part == BASELINE else series.bend[day]
        moments[TALLY, TALLY] += variance
        moments[TALLY, part] += variance
        moments[part, TALLY] += variance


@kernel
def _slope_noise(slope: float, walk_sd: float) -> float:
    """Per day. A slope wanders a little by itself, and by a share of its own size."""
    return (min(walk_sd, 0.05) / 200) ** 2 + (SLOPE_CHANGE * slope) ** 2 / YEAR


@kernel
def project(design: Floats, vectors: Floats, out: Floats) -> None:
    """``out`` = ``design`` · ``vectors``."""
    for k in range(len(out)):
        out[k] = 0.0
    for row in range(len(design)):
        if design[row] != 0:
            for k in range(len(out)):
                out[k] += design[row] * vectors[row, k]


@kernel
def update(vectors: Floats, cross: Floats, projected: Floats, variance: float) -> None:
    """Take the Kalman gain M / F, ``cross`` / ``variance``, times ``projected`` off each column."""
    for row in range(len(vectors)):
        gain = cross[row] / variance
        if gain != 0:
            for k in range(len(projected)):
                vectors[row, k] -= gain * projected[k]


@kernel
def predict_observation(moments: Floats, design: Floats, level: float, projected: Floats) -> float:
    """Z P Zᵀ, which is F without the white noise. ``projected`` gets [M | −v]."""
    project(design, moments, projected)
    projected[-1] -= level
    variance = 0.0
    for row in range(len(design)):
        variance += design[row] * projected[row]
    return max(variance, 0.0)


def run_filter(moments: Floats, series: Series, persistence: float, walk_sd: float) -> Innovations:
    """Take every day into ``moments``, in place."""
    projected, variances = _filter(moments, series, persistence, walk_sd)
    return Innovations(-projected[:, -1], variances, projected[:, :-1])


def run_filters(moments: Floats, series: Series, persistence: float) -> list[Innovations]:
    """:func:`run_filter` for every filter. ``moments`` is (filters, n, n + 1)."""
    each = zip(moments, persistences(persistence), WALK_SDS, strict=True)
    return [run_filter(own, series, decay, walk_sd) for own, decay, walk_sd in each]


def smooth(series: Series, innovations: Innovations, persistence: float) -> Smoothed:
    gains = innovations.cross / innovations.variances[:, None]
    return Smoothed(*_smooth(series, innovations.errors, innovations.variances, gains, persistence))


@kernel
def _filter(
    moments: Floats, series: Series, persistence: float, walk_sd: float
) -> tuple[Floats, Floats]:
    projected = np.empty((len(series.level), len(moments) + 1))
    variances = np.empty(len(series.level))
    for day in range(len(variances)):
        predict(moments, series, day, persistence, walk_sd)
        variances[day] = series.noise[day] + predict_observation(
            moments, series.design[day], series.level[day], projected[day]
        )
        update(moments, projected[day], projected[day], variances[day])
    return projected, variances


@kernel
def _smooth(
    series: Series, errors: Floats, variances: Floats, gains: Floats, persistence: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """The backward recursion for r and N, side by side as ``later`` = [N | r], with gains K.

    u = v / F − Kᵀ r          r ← Tᵀ (r + Zᵀ u)
    D = 1 / F + Kᵀ N K        N ← Tᵀ (N + Zᵀ D Z − Zᵀ Kᵀ N − N K Z) T
    """
    days, size = series.design.shape
    jump_score, jump_information = np.empty(days), np.empty(days)
    u, d = np.empty(days), np.empty(days)
    later, through_gain = np.zeros((size, size + 1)), np.empty(size + 1)
    for day in range(days - 1, -1, -1):
        design = series.design[day]
        d[day] = 1 / variances[day] + predict_observation(later, gains[day], 0.0, through_gain)
        u[day] = errors[day] / variances[day] - through_gain[size]
        for row in range(size):
            for k in range(size):
                later[row, k] += design[row] * (d[day] * design[k] - through_gain[k])
                later[row, k] -= through_gain[row] * design[k]
            later[row, size] += design[row] * u[day]
        jump_score[day], jump_information[day] = later[BASELINE, size], later[BASELINE, BASELINE]
        gap = series.gap[day]
        for k in range(size + 1):
            later[SLOPE, k] += gap * later[BASELINE, k]
            later[REMAINDER, k] *= persistence**gap
        for row in range(size):
            later[row, SLOPE] += gap * later[row, BASELINE]
            later[row, REMAINDER] *= persistence**gap
    return jump_score, jump_information, u, d


def weigh(log_weights: Floats) -> Floats:
    """Weights that sum to one."""
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def mixed(moments: Floats, weights: Floats, vector: Floats) -> tuple[float, float]:
    """Mean and standard deviation of ``vector`` · state, over weighted filters."""
    means, variances = moments[..., -1] @ vector, moments[..., :-1] @ vector @ vector
    mean = weights @ means
    return float(mean), float(weights @ (variances.clip(0) + (means - mean) ** 2)) ** 0.5
