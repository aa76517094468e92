"""Scores of the training days from models that have not seen them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cdfpca_core.arrays import Floats, Mask
from cdfpca_core.model.covariance.eigensystem import Eigensystem, eigensystem_like
from cdfpca_core.model.covariance.scores import Scores, score_days
from cdfpca_core.model.covariance.surfaces import Covariance, fit_covariance
from cdfpca_core.model.folds import day_folds
from cdfpca_core.model.mean.regression import Regression
from cdfpca_core.parallel import thread_map

FOLDS = 10


def mean_error(design: Floats, uncertainty: Floats) -> Floats:
    """The covariance of each day's expected profile, from that of the mean's coefficients."""
    return design @ uncertainty @ design.transpose(0, 2, 1)


def held_out_scores(
    regression: Regression,
    z: Floats,
    covariance: Covariance,
    eigensystem: Eigensystem,
    matrices: Floats,
    inflation: float,
    fit: Callable[[Floats, Floats, Floats, float, float], Covariance] = fit_covariance,
) -> Scores:
    """Refit mean, covariance and eigensystem without each fold, and score that fold.

    Smoothness, bandwidths and the number of components stay those of the whole Phase I, and so
    do ``matrices``, the days' covariances from which each refitted mean's uncertainty is reckoned.
    ``fit`` is the estimator that gave ``covariance``.
    """

    def refit(residuals: Floats, own: Mask) -> tuple[Covariance, Eigensystem]:
        refitted = fit(
            residuals[~own],
            z[~own],
            covariance.hours,
            covariance.bandwidth_hours,
            covariance.bandwidth_covariate,
        )
        # Only the grid points that the fold's days use need their components.
        used = np.unique(refitted.nearest(z[own]))
        refitted = replace(refitted, grid=refitted.grid[used], surfaces=refitted.surfaces[used])
        return refitted, eigensystem_like(refitted, covariance, eigensystem)

    return score_folds(regression, z, matrices, inflation, refit)


def score_folds(
    regression: Regression,
    z: Floats,
    matrices: Floats,
    inflation: float,
    refit: Callable[[Floats, Mask], tuple[Covariance, Eigensystem]],
) -> Scores:
    """``refit(residuals, own)`` gives the scatter as fitted without the days ``own``."""
    fold = day_folds(len(z), FOLDS)
    coefficients = regression.solve_without(fold)
    uncertainties = regression.uncertainty(matrices, inflation, without=fold)

    def score_fold(held_out: int) -> Scores:
        own, residuals = fold == held_out, regression.residuals(coefficients[held_out])
        error = mean_error(regression.design[own], uncertainties[held_out])
        return score_days(residuals[own], z[own], *refit(residuals, own), error)

    by_date = np.argsort(np.argsort(fold, kind="stable"))
    return Scores.join(thread_map(score_fold, range(FOLDS)), by_date)
