"""What an engineer would otherwise use, and the best that any chart could do."""

import numpy as np

from cdfpca_core.chart.mewma.sensitivity import HORIZON_DAYS
from cdfpca_core.simulation.bridge import true_mean, true_sizes

EWMA_WEIGHT = 0.2
NOISE_HZ, PERSISTENCE = 4e-3, 0.3


def bilinear_scores(profiles, training, *, scaled):
    """Daily means about two straight lines in temperature, over their standard deviation.

    The knee is fitted too. With ``scaled``, the deviation grows in a straight line below a knee of
    its own in the day's minimum. Returns the scores and their gain per unit step, (days, 1).
    """
    seen = np.isfinite(profiles.response)
    x, y = profiles.temperature, profiles.response
    fitted = _two_lines(x, y, seen & training[:, None], slope_above=True)
    residuals = np.nanmean(y - fitted, axis=1)
    size = np.full(len(y), residuals[training].std())
    if scaled:
        low, deviations = profiles.minimum_temperature, np.abs(residuals)
        size = (np.pi / 2) ** 0.5 * _two_lines(low, deviations, training, slope_above=False)
        size = size.clip(size[training].min())
    return (residuals / size)[:, None], 1 / size[:, None]


def _two_lines(x, y, used, *, slope_above):
    best = np.inf, None
    for knee in np.quantile(x[used], np.linspace(0.02, 0.6, 16)):
        design = np.stack([np.ones(x.shape), (knee - x).clip(0), x * slope_above], -1)
        fitted = design @ np.linalg.lstsq(design[used], y[used])[0]
        best = min(best, (((y - fitted)[used] ** 2).sum(), fitted), key=lambda pair: pair[0])
    return best[1]


def true_levels(profiles):
    """Each day's offset from the true mean, its true standard deviation and its persistence."""
    level = np.nanmean(profiles.response - true_mean(profiles.temperature), axis=1)
    own = true_sizes(profiles.minimum_temperature)[:, 0] ** 2
    variance = own + NOISE_HZ**2 / profiles.counts
    return level, variance**0.5, PERSISTENCE * own / variance


def cusum(level, sd, persistence, size, limit):
    """Which days alarm on a two-sided CUSUM for a step of ``size``; it restarts after each.

    The arguments are those of :func:`true_levels`, with any leading axes.
    """
    spread = (1 - persistence**2) ** 0.5
    innovation = (level / sd - persistence * np.roll(level / sd, 1, -1)) / spread
    first = size / sd / spread
    later = first - persistence * np.roll(size / sd, 1, -1) / spread
    sign = np.array([1, -1]).reshape(2, *[1] * (level.ndim - 1))
    evidence, alarm = np.full((2, *level.shape[:-1]), -np.inf), np.zeros(level.shape, bool)
    for day in range(1, level.shape[-1]):
        begun, begins = (
            gain[..., day] * (sign * innovation[..., day] - gain[..., day] / 2)
            for gain in (later, first)
        )
        evidence = np.maximum(evidence + begun, begins)
        alarm[..., day] = evidence.max(0) > limit
        evidence = np.where(alarm[..., day], -np.inf, evidence)
    return alarm


def cusum_delays(truth, size, starts, limit, run_in=30):
    """Days to the CUSUM's first alarm after a step, up and down, on each of ``starts``."""
    days = starts[:, None] + np.arange(-run_in, HORIZON_DAYS)
    level, sd, persistence = (values[days] for values in truth)
    shift = size * (days >= starts[:, None])
    alarm = np.vstack([cusum(level + s * shift, sd, persistence, size, limit) for s in (1, -1)])
    alarm = alarm[:, run_in:]
    return np.where(alarm.any(1), alarm.argmax(1) + 1, HORIZON_DAYS)
