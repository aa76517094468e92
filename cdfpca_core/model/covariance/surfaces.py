"""The covariance Γ(t, s, z) of a day's residuals, and the noise variance σ²."""

from dataclasses import dataclass

import numpy as np

from cdfpca_core.arrays import Floats, Integers, Mask
from cdfpca_core.model.covariance.projection import positive_part
from cdfpca_core.model.covariance.smoother import pair_sums, smooth_pairs
from cdfpca_core.parallel import kernel

GRID_POINTS = 41
# The bandwidth in z widens until this many days lie within two bandwidths.
NEIGHBOUR_DAYS = 20
# A slope in z may take the variance down to this share of the local average, and no lower.
LOWEST_SHARE = 0.25


@dataclass(frozen=True)
class Covariance:
    """``surfaces`` is Γ at each point of ``grid``, (grid, slots, slots), positive semi-definite.

    A grid of one point is a covariance that does not depend on z.
    """

    grid: Floats
    hours: Floats
    surfaces: Floats
    noise_variance: float
    bandwidth_hours: float
    bandwidth_covariate: float

    def nearest(self, z: Floats) -> Integers:
        return nearest_point(self.grid, z)


def fit_covariance(
    residuals: Floats, z: Floats, hours: Floats, bandwidth_hours: float, bandwidth_covariate: float
) -> Covariance:
    """Smooth the residual products of days (rows, NaN where missing) on a grid of z."""
    grid = covariate_grid(z, GRID_POINTS)
    bandwidth_hours = max(bandwidth_hours, narrowest_time_bandwidth(residuals, hours))
    sums = pair_sums(residuals, z, grid, local_widths(z, grid, bandwidth_covariate))
    days = np.bincount(nearest_point(grid, z), minlength=len(grid))
    surfaces, noise = surfaces_from_sums(sums, days, hours, bandwidth_hours)
    return Covariance(grid, hours, surfaces, noise, bandwidth_hours, bandwidth_covariate)


def pooled_covariance(residuals: Floats, hours: Floats) -> Covariance:
    """One lightly smoothed covariance for all days."""
    return fit_covariance(residuals, np.zeros(len(residuals)), hours, 1.5, 1.0)


def day_covariances(covariance: Covariance, z: Floats, seen: Mask) -> Floats:
    """Σ = Γ + σ²I for each day, (days, slots, slots), with unseen slots cut off from the rest."""
    matrices = covariance.surfaces[covariance.nearest(z)]
    matrices *= seen[:, :, None] & seen[:, None, :]
    slot = np.arange(seen.shape[1])
    matrices[:, slot, slot] += covariance.noise_variance
    return matrices


def covariate_grid(z: Floats, points: int) -> Floats:
    return np.linspace(z.min(), z.max(), points if np.ptp(z) > 0 else 1)


def nearest_point(grid: Floats, z: Floats) -> Integers:
    """The index of the nearest grid point, which holds z at the edge outside the grid."""
    return np.searchsorted((grid[1:] + grid[:-1]) / 2, z)


def local_widths(z: Floats, grid: Floats, bandwidth: float) -> Floats:
    """The bandwidth at each grid point, widened where days are few."""
    rank = min(NEIGHBOUR_DAYS, len(z)) - 1
    reach = np.partition(np.abs(z - grid[:, None]), rank, axis=1)[:, rank]
    return np.maximum(bandwidth, reach / 2)


def narrowest_time_bandwidth(residuals: Floats, hours: Floats) -> float:
    """Half the longest stretch of the day that (almost) no day observes."""
    counts = np.isfinite(residuals).sum(0)
    observed = hours[counts >= 0.05 * counts.max()]
    return float(np.diff(observed, prepend=0, append=24).max() / 2)


def surfaces_from_sums(
    sums: Floats, days: Integers, hours: Floats, bandwidth_hours: float
) -> tuple[Floats, float]:
    """Γ at each grid point, and σ². ``days`` counts the days nearest to each point."""
    linear, constant = smooth_pairs(sums, hours, bandwidth_hours)
    # Next to frost a straight line in z can dive below zero and lose the main component.
    size, average = np.trace(linear, axis1=1, axis2=2), np.trace(constant, axis1=1, axis2=2)
    for point in np.flatnonzero((size < LOWEST_SHARE * average) & (average > 0)):
        kept = (1 - LOWEST_SHARE) * average[point] / (average[point] - size[point])
        linear[point] = kept * linear[point] + (1 - kept) * constant[point]
    surfaces = positive_part(linear)
    return surfaces, _noise_variance(sums, surfaces, days)


@kernel
def _noise_variance(sums: Floats, surfaces: Floats, days: Integers) -> float:
    """The diagonal's excess over Γ, as the median over days so that frost does not own it.

    It is measured on differences within a day, where the large day-to-day level cancels.
    """
    points, slots, _ = surfaces.shape
    excess, within, between = np.empty(points), np.empty(points), np.empty(points)
    highest = 0.0
    for point in range(points):
        pairs = observed = explained = total = 0.0
        for i in range(slots):
            variance = surfaces[point, i, i]
            total, highest = total + variance, max(highest, variance)
            for j in range(slots):
                pairs += sums[point, 0, i, j]
                observed += sums[point, 5, i, j]
                explained += sums[point, 0, i, j] * (variance - surfaces[point, i, j])
        pairs = max(pairs, 1e-300)
        excess[point], within[point] = (observed - explained) / pairs, observed / pairs
        between[point] = total / slots
    floor = max(0.02 * _median(within, days), 1e-6 * _median(between, days), 1e-9 * highest)
    return max(_median(excess, days), floor)


@kernel
def _median(values: Floats, counts: Integers) -> float:
    """Of a few ``values``, each taken ``counts`` times."""
    lower, upper, total = np.inf, np.inf, counts.sum()
    for value in values:
        up_to = 0
        for other in range(len(values)):
            up_to += counts[other] * (values[other] <= value)
        if 2 * up_to >= total:
            lower = min(lower, value)
        if 2 * up_to > total:
            upper = min(upper, value)
    return (lower + upper) / 2
