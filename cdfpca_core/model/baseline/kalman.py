"""The Kalman filter and smoother of the dynamic linear model.

A day's level is baseline + scatter · AR(1) + regressors · coefficients + noise. The baseline
follows its slope and a random walk. All of it is in units of the usual daily scatter.
"""

from typing import NamedTuple

import numpy as np

from cdfpca_core.arrays import Floats
from cdfpca_core.parallel import kernel

# The state. DRIFTED sums the slope over time, and TALLY sums the jumps or bends being measured.
BASELINE, SLOPE, REMAINDER, DRIFTED, TALLY, TEMPERATURE = range(6)

YEAR = 365.25
# One Phase I cannot settle how restless the baseline is, so several filters run side by side and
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
# In a year, a slope may change by this share of itself, as in settling and creep...
SLOPE_CHANGE = 0.45
# ...and the effect of temperature by up to this share, as when a crack opens.
TEMPERATURE_CHANGE = 0.1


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


def persistences(persistence: float) -> Floats:
    """Each filter's, about the fitted one."""
    return (persistence + NUDGES * (1 - persistence)).clip(0)


@kernel
def move(vectors: Floats, gap: float, decay: float) -> None:
    """Let ``gap`` days pass for each column of ``vectors``."""
    for k in range(vectors.shape[1]):
        vectors[BASELINE, k] += gap * vectors[SLOPE, k]
        vectors[DRIFTED, k] += gap * vectors[SLOPE, k]
        vectors[REMAINDER, k] *= decay


@kernel
def predict(belief: Floats, series: Series, day: int, persistence: float, walk_sd: float) -> None:
    """Carry ``belief``, the state's covariance with its mean as a last column, to ``day``."""
    gap, size = series.gap[day], len(belief)
    decay = persistence**gap
    move(belief, gap, decay)
    for row in range(size):
        belief[row, BASELINE] += gap * belief[row, SLOPE]
        belief[row, DRIFTED] += gap * belief[row, SLOPE]
        belief[row, REMAINDER] *= decay
    curving = (min(walk_sd, 0.05) / 200) ** 2 + (SLOPE_CHANGE * belief[SLOPE, size]) ** 2 / YEAR
    belief[BASELINE, BASELINE] += gap * walk_sd**2 + series.jump[day]
    belief[SLOPE, SLOPE] += gap * curving + series.bend[day]
    belief[REMAINDER, REMAINDER] += 1 - decay**2
    changing = (min(TEMPERATURE_CHANGE, 3 * walk_sd) * belief[TEMPERATURE, size]) ** 2 / YEAR
    belief[TEMPERATURE, TEMPERATURE] += gap * changing
    if series.tallied[day]:
        part = BASELINE if series.tallied[day] == 1 else SLOPE
        variance = series.jump[day] if part == BASELINE else series.bend[day]
        belief[TALLY, TALLY] += variance
        belief[TALLY, part] += variance
        belief[part, TALLY] += variance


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
def correct(vectors: Floats, spread: Floats, errors: Floats, variance: float) -> None:
    """Take the Kalman gain, ``spread`` / ``variance``, times ``errors`` from each column."""
    for row in range(len(vectors)):
        gain = spread[row] / variance
        if gain != 0:
            for k in range(len(errors)):
                vectors[row, k] -= gain * errors[k]


@kernel
def predict_observation(belief: Floats, design: Floats, level: float, spread: Floats) -> float:
    """The variance of the predicted level, without the white noise.

    ``spread`` gets its covariance with the state, and last the prediction less ``level``.
    """
    project(design, belief, spread)
    spread[-1] -= level
    variance = 0.0
    for row in range(len(design)):
        variance += design[row] * spread[row]
    return max(variance, 0.0)


@kernel
def run_filter(
    belief: Floats, series: Series, persistence: float, walk_sd: float
) -> tuple[Floats, Floats]:
    """Update ``belief`` with every day. Returns each day's ``spread`` and innovation variance."""
    spreads = np.empty((len(series.level), len(belief) + 1))
    variances = np.empty(len(series.level))
    for day in range(len(variances)):
        predict(belief, series, day, persistence, walk_sd)
        variances[day] = series.noise[day] + predict_observation(
            belief, series.design[day], series.level[day], spreads[day]
        )
        correct(belief, spreads[day], spreads[day], variances[day])
    return spreads, variances


@kernel
def smooth(series: Series, spreads: Floats, variances: Floats, persistence: float) -> Floats:
    """What all days say about a jump before each day, and about that day's being an outlier.

    The rows are the jump's score and information, then the outlier's. Score over information is
    the size (de Jong and Penzer 1998).
    """
    size = series.design.shape[1]
    found = np.empty((4, len(variances)))
    # The information about the state, with its score as a last column.
    known, pull = np.zeros((size, size + 1)), np.empty(size + 1)
    for day in range(len(variances) - 1, -1, -1):
        design, gain = series.design[day], spreads[day, :size] / variances[day]
        information = 1 / variances[day] + predict_observation(known, gain, 0.0, pull)
        score = -spreads[day, size] / variances[day] - pull[size]
        for row in range(size):
            for k in range(size):
                known[row, k] += design[row] * (information * design[k] - pull[k])
                known[row, k] -= pull[row] * design[k]
            known[row, size] += design[row] * score
        found[0, day], found[1, day] = known[BASELINE, size], known[BASELINE, BASELINE]
        found[2, day], found[3, day] = score, information
        gap = series.gap[day]
        for k in range(size + 1):
            known[SLOPE, k] += gap * known[BASELINE, k]
            known[REMAINDER, k] *= persistence**gap
        for row in range(size):
            known[row, SLOPE] += gap * known[row, BASELINE]
            known[row, REMAINDER] *= persistence**gap
    return found


def run_filters(beliefs: Floats, series: Series, persistence: float) -> list[tuple[Floats, Floats]]:
    """:func:`run_filter` for every filter."""
    each = zip(beliefs, persistences(persistence), WALK_SDS, strict=True)
    return [run_filter(belief, series, own, walk_sd) for belief, own, walk_sd in each]


def weigh(log_weights: Floats) -> Floats:
    """Weights that sum to one."""
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def mixed(beliefs: Floats, weights: Floats, vector: Floats) -> tuple[float, float]:
    """Mean and standard deviation of ``vector`` · state, over weighted filters."""
    means, variances = beliefs[..., -1] @ vector, beliefs[..., :-1] @ vector @ vector
    mean = weights @ means
    return float(mean), float(weights @ (variances.clip(0) + (means - mean) ** 2)) ** 0.5
