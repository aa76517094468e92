"""Pointwise 90 % bands for eigenvalues and eigenfunctions, by resampling blocks of days."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri, ndtri

from cdfpca_core.arrays import Floats, Integers
from cdfpca_core.model.covariance import (
    Covariance,
    local_widths,
    narrowest_time_bandwidth,
    surfaces_from_sums,
)
from cdfpca_core.model.eigensystem import Eigensystem, eigensystem_like
from cdfpca_core.model.smoother import pair_sums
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


def resample_bands(
    residuals: Floats,
    z: Floats,
    covariance: Covariance,
    eigensystem: Eigensystem,
    *,
    best_bandwidths: tuple[float, float],
    inflation: float,
    seed: int,
) -> Bands:
    """Bands around a fit to these days. ``inflation`` measures their dependence."""
    grid, hours = covariance.grid, covariance.hours
    used = covariance.bandwidth_hours, covariance.bandwidth_covariate
    # Smoothing more than the data asks for must not buy narrower bands.
    in_time, in_z = UNDERSMOOTHING * np.minimum(used, best_bandwidths)
    in_time = max(in_time, narrowest_time_bandwidth(residuals, hours))
    widths = local_widths(z, grid, in_z)
    counts = np.bincount(covariance.nearest(z), minlength=len(grid))

    def refit(days: Integers) -> Eigensystem:
        sums = pair_sums(residuals[days], z[days], grid, widths)
        surfaces, _ = surfaces_from_sums(sums, counts, hours, in_time)
        return eigensystem_like(replace(covariance, surfaces=surfaces), covariance, eigensystem)

    refits = thread_map(refit, _resampled_days(len(z), inflation, seed))
    return Bands(
        _variance_band(eigensystem.values, np.array([one.values for one in refits])),
        _normal_band(eigensystem.functions, np.array([one.functions for one in refits])),
    )


def _resampled_days(days: int, inflation: float, seed: int) -> Integers:
    """A row per resample. Blocks wrap around, so the first and last days count like the rest."""
    length = max(min(round(BLOCK_FACTOR * inflation), days // FEWEST_BLOCKS), 1)
    starts = np.random.default_rng(seed).integers(days, size=(RESAMPLES, days // length + 1, 1))
    return (starts + np.arange(length)).reshape(RESAMPLES, -1)[:, :days] % days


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
