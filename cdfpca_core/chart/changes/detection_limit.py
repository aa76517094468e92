"""The smallest step that the change chart would see, in the present weather and in the usual."""

import numpy as np

from cdfpca_core.arrays import Floats
from cdfpca_core.chart.changes.detector import ChangeDetector
from cdfpca_core.chart.changes.statistic import STEP_SIZE, STEP_SPREAD, bayes_factor
from cdfpca_core.chart.mewma.sensitivity import PROMPT_DAYS
from cdfpca_core.model.baseline import kalman
from cdfpca_core.model.baseline.fitting import Baseline
from cdfpca_core.model.baseline.kalman import Series

NINE_IN_TEN = 1.28
CALM_DAYS = 90
# The onsets beside the true one, and the days before the last, add about this much to its odds.
NEIGHBOURS = 2.5


def present_step(detector: ChangeDetector, spacing: float, limit: float) -> float:
    """If the next scored days are like the last ones. In the response's unit."""
    rows = np.resize(np.arange(len(detector.dates))[-PROMPT_DAYS:], PROMPT_DAYS)
    series, state = detector.out.series, detector.state
    # A day's noise is widened if it is an outlier, and the next days will not all be.
    noise = np.minimum(series.noise[rows], 2 * np.median(series.noise[rows]))
    future = _future(series.design[rows], noise, spacing)
    sd = _step_sd(state.moments, state.log_weights, future, detector.dynamics.persistence)
    return _found(sd, spacing, limit) * detector.dynamics.unit


def usual_step(baseline: Baseline, spacing: float, limit: float) -> float:
    """On calm days in weather that has long been the same."""
    dynamics = baseline.dynamics
    design = np.zeros((CALM_DAYS + PROMPT_DAYS, baseline.moments.shape[1]))
    design[:, kalman.BASELINE] = 1
    design[:, kalman.REMAINDER] = (1 - dynamics.white_share) ** 0.5
    future = _future(design, np.full(len(design), dynamics.white_share), spacing)
    sd = _step_sd(baseline.moments, baseline.log_weights, future, dynamics.persistence)
    return _found(sd, spacing, limit) * dynamics.unit


def _future(design: Floats, noise: Floats, spacing: float) -> Series:
    """Days with a step of unknown size before the last ``PROMPT_DAYS`` of them."""
    first, zeros = np.eye(len(noise))[-PROMPT_DAYS], np.zeros(len(noise))
    jump = 1e6 * (noise + design[:, kalman.REMAINDER] ** 2).max() * first
    return Series(np.full(len(noise), float(spacing)), zeros, design, noise, jump, zeros, first)


def _step_sd(moments: Floats, log_weights: Floats, future: Series, persistence: float) -> float:
    moments = moments.copy()
    # Only the variances matter, so the means are made to agree with the made-up levels.
    moments[..., -1] = 0
    kalman.run_filters(moments, future, persistence)
    return float(kalman.weigh(log_weights) @ moments[:, kalman.TALLY, kalman.TALLY].clip(0) ** 0.5)


def _found(sd: float, spacing: float, limit: float) -> float:
    """The size that passes the limit nine times in ten, when it is estimated to within ``sd``."""
    strength = STEP_SIZE / max(sd, 1e-12)
    for sds in np.arange(2, 8, 0.05):
        if NEIGHBOURS * spacing * bayes_factor(sds * strength, strength**2, STEP_SPREAD) > limit:
            break
    return float(sds + NINE_IN_TEN) * sd
