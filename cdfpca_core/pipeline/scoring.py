"""Score every day of a record with one response's frozen model."""

from dataclasses import dataclass

import numpy as np

from cdfpca_core.arrays import Floats, Mask
from cdfpca_core.model.crossfit import mean_error
from cdfpca_core.model.memory import with_memory
from cdfpca_core.model.profiles import Profiles
from cdfpca_core.model.scores import Scores, score_days
from cdfpca_core.model.terms import design_matrix
from cdfpca_core.parallel import thread_map
from cdfpca_core.pipeline.fitting import ResponseModel

# Days scored at once, which bounds the memory that a long record needs.
BATCH_DAYS = 256


@dataclass(frozen=True)
class ScoredDays:
    """One row per calendar day, NaN where a day has no score.

    ``expected`` is the mean profile and ``spread`` a reading's standard deviation about it, both
    (days, slots). ``covariate`` is the driver's value and ``z`` what the covariance sees.
    ``gain`` is what a step of one unit in the response would add to the standardised scores ``x``.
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


def score_record(model: ResponseModel, profiles: Profiles) -> ScoredDays:
    profiles = with_memory(profiles, model.half_life_hours)
    covariate, z = model.driver.values(profiles), model.driver.z(profiles)
    variances = np.diagonal(model.covariance.surfaces, axis1=1, axis2=2)

    def score_batch(start: int) -> tuple[Floats, Floats, Scores]:
        rows = slice(start, start + BATCH_DAYS)
        days = profiles.select(rows)
        design = design_matrix(model.mean.terms, days)
        expected = model.mean.expected(design)
        variance = variances[model.covariance.nearest(z[rows])] + model.covariance.noise_variance
        error = None
        if model.mean_uncertainty is not None:
            error = mean_error(design, model.mean_uncertainty)
            variance += np.diagonal(error, axis1=1, axis2=2)
            error = error[days.usable]
        residuals = (days.response - expected)[days.usable]
        scores = score_days(
            residuals, z[rows][days.usable], model.covariance, model.eigensystem, error
        )
        return expected, variance**0.5, scores.spread_over(days.usable)

    expected, spread, parts = zip(
        *thread_map(score_batch, range(0, len(z), BATCH_DAYS)), strict=True
    )
    scores = Scores.join(list(parts))
    known = np.ones(profiles.response.shape, bool)
    outside = (covariate < model.driver.low) | (covariate > model.driver.high)
    for term in model.mean.terms:
        if len(term.columns) == 1:
            values, spline = profiles.covariates[term.columns[0]], term.splines[0]
            known &= np.isfinite(values)
            beyond = (values < spline.low) | (values > spline.high)
            outside |= (beyond & np.isfinite(profiles.response)).any(1)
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
    )
