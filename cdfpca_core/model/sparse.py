"""Records with too few readings a day for curves. A day has one score: its level."""

from collections.abc import Callable

import numpy as np

from cdfpca_core.arrays import Dates, Floats, Mask
from cdfpca_core.model.covariance.bandwidths import BandwidthSearch
from cdfpca_core.model.covariance.eigensystem import Eigensystem
from cdfpca_core.model.covariance.scores import Scores
from cdfpca_core.model.covariance.surfaces import GRID_POINTS, Covariance, covariate_grid
from cdfpca_core.model.crossfit import FOLDS, score_folds
from cdfpca_core.model.folds import day_folds
from cdfpca_core.model.mean.regression import Regression
from cdfpca_core.model.mean.training import MIN_TRAINING_DAYS
from cdfpca_core.model.profiles import Profiles
from cdfpca_core.model.splines import fit_log_curve
from cdfpca_core.settings import Settings

# A flat shape is smoothed over the whole day, so there is no bandwidth to search for.
NO_SEARCH = BandwidthSearch(np.array([24.0]), np.ones(1), np.zeros((1, 1)), np.zeros(0))
# Single readings cannot tell noise from level. Calling nearly all of it level errs on the safe
# side: a later day with several readings then counts for no more than one with a single reading.
LEAST_SHARE = 0.01
# A gap this many times the median one is an outage, and no part of the routine.
OUTAGE_FACTOR = 5


def curves_or_levels(build: Callable[[bool], Profiles], settings: Settings) -> Profiles:
    """``build(sparse)``: curves if Phase I has enough of them, else levels if it has far more."""
    curves = build(False)
    offered = curves.in_phase_one(settings)
    count = (offered & curves.informative).sum()
    if count >= MIN_TRAINING_DAYS or settings.min_readings > Settings.min_readings:
        return curves
    levels = build(True)
    return levels if (offered & levels.informative).sum() > 2 * count else curves


def usual_spacing(dates: Dates) -> float:
    """The mean number of days from one of the dates to the next, outages aside."""
    gaps = np.diff(dates).astype(float)
    return float(gaps[gaps <= OUTAGE_FACTOR * np.median(gaps)].mean())


def fit_level(residuals: Floats, z: Floats, hours: Floats) -> tuple[Covariance, Eigensystem]:
    """One flat component, whose variance is a curve over z drawn towards a constant."""
    counts, levels = np.isfinite(residuals).sum(1), np.nanmean(residuals, axis=1)
    grid = covariate_grid(z, GRID_POINTS)
    total = fit_log_curve(z, levels**2, order=1)(grid)
    within = np.nansum((residuals - levels[:, None]) ** 2) / max((counts - 1).sum(), 1)
    several = (counts > 1).sum() >= MIN_TRAINING_DAYS // 2
    noise = float(max(within * several, LEAST_SHARE * total.min()))
    values = np.maximum(total - noise * np.mean(1 / counts), LEAST_SHARE * total)
    surfaces = values[:, None, None] * np.ones((len(hours), len(hours)))
    flat = np.ones((len(grid), len(hours), 1))
    return (
        Covariance(grid, hours, surfaces, noise, *NO_SEARCH.best),
        Eigensystem(flat, values[:, None], np.ones(1)),
    )


def held_out_levels(
    regression: Regression, z: Floats, hours: Floats, matrices: Floats, inflation: float
) -> Scores:
    """Refit the mean and the level's variance without each fold, and score that fold."""

    def refit(residuals: Floats, own: Mask) -> tuple[Covariance, Eigensystem]:
        return fit_level(residuals[~own], z[~own], hours)

    return score_folds(regression, z, matrices, inflation, refit)


def held_out_loss(residuals: Floats, z: Floats) -> Floats:
    """The negative log-likelihood of each day's level, with a variance from the other folds."""
    squares, fold = np.nanmean(residuals, axis=1) ** 2, day_folds(len(z), FOLDS)
    variance = np.empty(len(z))
    for own in (fold == k for k in range(FOLDS)):
        variance[own] = fit_log_curve(z[~own], squares[~own], order=1)(z[own])
    return (np.log(variance) + squares / variance) / 2
