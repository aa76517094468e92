"""Pointwise 90 % bands for eigenvalues and eigenfunctions, by resampling blocks of days."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri, ndtri

from cdfpca_core.arrays import Floats, Integers
from cdfpca_core.model.covariance.eigensystem import Eigensystem, eigensystem_like
from cdfpca_core.model.covariance.estimators import ESTIMATORS
from cdfpca_core.model.covariance.surfaces import Covariance
from cdfpca_core.model.sparse import fit_level
from cdfpca_core.parallel import thread_map

TAIL = 0.05
# Only the resamples' mean and spread are used, and this many give the spread to 8 %.
RESAMPLES = 80
# Smoothing flattens the rise in frost and shrinks every wave, by as much as chance moves them.
# Resamples are therefore smoothed less: at half the bandwidths, a quarter of that bias is left.
UNDERSMOOTHING = 0.5
# Blocks are this many times as long as the run of days that counts as one independent day.
BLOCK_FACTOR = 2.5
FEWEST_BLOCKS = 10
# The days in reach of any grid point are worth this many degrees of freedom at least. A wider
# spread comes from resamples that lack the outermost days, and would let the upper bound run away.
LEAST_FREEDOM = 5.0


@dataclass(frozen=True)
class Bands:
    """The low and the high bound: ``values`` is (2, grid, m), ``functions`` (2, grid, slots, m).

    They always hold the fitted curves, and reach further on the side that smoothing hides.
    """

    values: Floats
    functions: Floats


def curve_bands(
    residuals: Floats,
    z: Floats,
    covariance: Covariance,
    eigensystem: Eigensystem,
    resamples: Integers,
    *,
    estimator: str,
    best_bandwidths: tuple[float, float],
) -> Bands:
    """Bands around a fit to these days, from the rows of :func:`resampled_days`."""
    used = covariance.bandwidth_hours, covariance.bandwidth_covariate
    # Smoothing more than the data asks for must not buy narrower bands.
    in_time, in_z = UNDERSMOOTHING * np.minimum(used, best_bandwidths)

    def refit(days: Integers) -> Covariance:
        return ESTIMATORS[estimator].fit(residuals[days], z[days], covariance.hours, in_time, in_z)

    return _bands(refit, resamples, covariance, eigensystem)


def level_bands(
    residuals: Floats,
    z: Floats,
    covariance: Covariance,
    eigensystem: Eigensystem,
    resamples: Integers,
) -> Bands:
    """The same for a record without curves, whose one shape is flat by definition."""

    def refit(days: Integers) -> Covariance:
        return fit_level(residuals[days], z[days], covariance.hours)[0]

    found = _bands(refit, resamples, covariance, eigensystem)
    return replace(found, functions=np.array([eigensystem.functions] * 2))


def resampled_days(days: int, inflation: float, seed: int) -> Integers:
    """A row of days per resample. ``inflation`` measures how much they depend on each other.

    Blocks wrap around, so that the first and last days count like the rest.
    """
    length = max(min(round(BLOCK_FACTOR * inflation), days // FEWEST_BLOCKS), 1)
    starts = np.random.default_rng(seed).integers(days, size=(RESAMPLES, days // length + 1, 1))
    return (starts + np.arange(length)).reshape(RESAMPLES, -1)[:, :days] % days


def _bands(
    refit: Callable[[Integers], Covariance],
    resamples: Integers,
    covariance: Covariance,
    eigensystem: Eigensystem,
) -> Bands:
    def components(days: Integers) -> Eigensystem:
        refitted = refit(days)
        on_grid = replace(covariance, surfaces=refitted.surfaces[refitted.nearest(covariance.grid)])
        return eigensystem_like(on_grid, covariance, eigensystem)

    found = thread_map(components, resamples)
    return Bands(
        _variance_band(eigensystem.values, np.array([one.values for one in found])),
        _normal_band(eigensystem.functions, np.array([one.functions for one in found])),
    )


def _variance_band(fitted: Floats, resampled: Floats) -> Floats:
    """Satterthwaite's χ² interval: a variance from few days is far more often too low than high."""
    centre = resampled.mean(0)
    relative = resampled / np.where(centre > 0, centre, 1)
    freedom = np.maximum(2 / relative.var(0).clip(1e-12), LEAST_FREEDOM)
    low = np.minimum(centre, fitted) * freedom / chdtri(freedom, TAIL)
    high = np.maximum(centre, fitted) * freedom / chdtri(freedom, 1 - TAIL)
    return np.array([low, high])


def _normal_band(fitted: Floats, resampled: Floats) -> Floats:
    centre, reach = resampled.mean(0), ndtri(1 - TAIL) * resampled.std(0)
    return np.array([np.minimum(centre - reach, fitted), np.maximum(centre + reach, fitted)])
