"""The change detector, fed a daily sensitivity, lag or scatter in place of a level."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from cdfpca_core.arrays import Dates, Floats, Mask
from cdfpca_core.chart.changes.detector import ChangeDetector
from cdfpca_core.model.autocorrelation import autocorrelation
from cdfpca_core.model.baseline import kalman
from cdfpca_core.model.baseline.fitting import HANDOVER_DAYS
from cdfpca_core.model.baseline.levels import STEPS, DailyLevels
from cdfpca_core.model.baseline.variances import SETTLING_DAYS, Dynamics, log_likelihood

# What the cycle's model misses of the seasons is about this large, in a day's usual errors.
SEASONAL_SIZE = 0.5
WHITE_SHARE, TAILS = 0.1, 9.0
# A wild day of Phase I counts as if it were so many errors out.
WILDEST = 4.0


@dataclass(frozen=True)
class MeasureDynamics(Dynamics):
    """The weather is out of a measure already, and each day brings its variance as ``unrest``."""

    def variance(self, days: DailyLevels) -> Floats:
        return days.unrest

    def priors(self) -> Floats:
        sizes = np.zeros((len(kalman.WALK_SDS), kalman.TEMPERATURE + 2 + len(SETTLING_DAYS)))
        sizes[:, [kalman.BASELINE, kalman.REMAINDER]] = 1
        sizes[:, kalman.TEMPERATURE :][:, :2] = SEASONAL_SIZE * kalman.SEASONAL[:, None]
        return sizes[..., None] ** 2 * np.eye(sizes.shape[1], sizes.shape[1] + 1)


@dataclass(frozen=True)
class MeasureStart:
    """Where the detector takes over from Phase I."""

    dynamics: Dynamics
    handover: dt.date
    moments: Floats
    log_weights: Floats
    z: Floats


def measure_signals(
    dates: Dates, values: Floats, variances: Floats, training: Mask, live: int, limit: float
) -> list[tuple[int, int]]:
    """The day of each signal from the day ``live`` on, with its onset, as indices."""
    standard = (values / variances**0.5)[training].clip(-WILDEST, WILDEST)
    usual = float(np.quantile(variances[training], 0.4))
    unit = float(standard.std()) * usual**0.5
    if live == len(dates) or not unit > 0:
        return []
    dynamics = MeasureDynamics(
        start=dates[0].item(),
        origin=0.0,
        unit=unit,
        centre=np.zeros(2),
        reach=unit,
        range=unit,
        span_days=float(np.ptp(dates[training]).astype(int)),
        weekday=False,
        persistence=float(np.clip(autocorrelation(standard, 1)[0] / (1 - WHITE_SHARE), 0, 0.8)),
        white_share=WHITE_SHARE,
        tails=TAILS,
    )
    level, nothing = values.copy(), np.zeros(len(dates))
    level[training] = standard * variances[training] ** 0.5
    z, counts = nothing + STEPS / 2, nothing.astype(np.int64)
    days = DailyLevels(
        dates, level, np.zeros((len(dates), 0)), z, nothing, variances / usual, counts, nothing
    )
    early = training.copy()
    early[np.flatnonzero(training)[-HANDOVER_DAYS:]] = False
    moments = dynamics.priors()
    passes = kalman.run_filters(moments, dynamics.series(days.select(early)), dynamics.persistence)
    fits = np.array([log_likelihood(innovations) for innovations in passes])
    log_weights = np.log(kalman.FIRST_WEIGHTS) + fits - fits.max()
    start = MeasureStart(dynamics, dates[early][-1].item(), moments, log_weights, z[training])

    watched = (training & ~early) | (np.arange(len(dates)) >= live)
    index, detector = np.flatnonzero(watched), ChangeDetector(start, days.select(watched), ())
    signals = detector.signals(HANDOVER_DAYS, len(index), limit)
    return [(int(index[s.day]), max(int(index[s.breaks[0].day]), live)) for s in signals]
