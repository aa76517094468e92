"""Both bandwidths by k-fold cross-validation on the held-out Gaussian likelihood."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from cdfpca_core.arrays import Floats
from cdfpca_core.model.covariance.smoother import pair_sums
from cdfpca_core.model.covariance.surfaces import (
    covariate_grid,
    local_widths,
    narrowest_time_bandwidth,
    nearest_point,
    surfaces_from_sums,
)
from cdfpca_core.model.folds import day_folds
from cdfpca_core.parallel import kernel, thread_map

FOLDS = 5
TIME_CANDIDATES_HOURS = (0.75, 1.25, 2.0, 3.25, 5.0)
COVARIATE_CANDIDATES_SD = (0.1, 0.17, 0.3, 0.5, 1.0, 3.0)
# Held-out days interpolate between these grid points, so fewer serve than in the final fit.
SEARCH_POINTS = 15


@dataclass(frozen=True)
class BandwidthSearch:
    """``loss`` is the held-out negative log-likelihood per day above the best, (hours, covariate).

    ``day_loss`` is each day's own at the best pair.
    """

    hours: Floats
    covariate: Floats
    loss: Floats
    day_loss: Floats

    @property
    def best(self) -> tuple[float, float]:
        row, column = np.unravel_index(self.loss.argmin(), self.loss.shape)
        return float(self.hours[row]), float(self.covariate[column])


def search_bandwidths(
    residuals: Floats, z: Floats, hours: Floats, *, bandwidth_hours: float | None = None
) -> BandwidthSearch:
    """Try every pair of candidates, or only those in z if ``bandwidth_hours`` is given."""
    in_time = np.array([bandwidth_hours] if bandwidth_hours else TIME_CANDIDATES_HOURS)
    in_time = np.unique(np.maximum(in_time, narrowest_time_bandwidth(residuals, hours)))
    in_z = np.ones(1)
    if np.ptp(z) > 0:
        in_z = np.array([float(f"{share * z.std():.2g}") for share in COVARIATE_CANDIDATES_SD])
    grid = covariate_grid(z, SEARCH_POINTS)
    position = np.interp(z, grid, np.arange(len(grid)))
    fold = day_folds(len(z), FOLDS)
    members = [fold == k for k in range(FOLDS)]

    def day_losses(bandwidth: float) -> Floats:
        widths = local_widths(z, grid, bandwidth)
        sums = [pair_sums(residuals[own], z[own], grid, widths) for own in members]
        losses = np.empty((len(in_time), len(z)))
        for held_out, own in enumerate(members):
            # Added up, not subtracted from the total: a fold can hold all the weight of a point.
            others = reduce(np.add, (part for k, part in enumerate(sums) if k != held_out))
            days = np.bincount(nearest_point(grid, z[~own]), minlength=len(grid))
            for row, width in enumerate(in_time):
                surfaces, noise = surfaces_from_sums(others, days, hours, width)
                losses[row, own] = _gaussian_loss(residuals[own], position[own], surfaces, noise)
        return losses

    losses = np.stack(thread_map(day_losses, in_z), axis=1)
    loss = losses.mean(-1)
    return BandwidthSearch(
        in_time, in_z, loss - loss.min(), losses.reshape(-1, len(z))[loss.argmin()]
    )


@kernel
def _gaussian_loss(residuals: Floats, position: Floats, surfaces: Floats, noise: float) -> Floats:
    """½ (log det Σ + rᵀΣ⁻¹r) of each day, by a Cholesky factor on its observed slots."""
    days, slots = residuals.shape
    loss = np.zeros(days)
    factor, white = np.empty((slots, slots)), np.empty(slots)
    for day in range(days):
        seen = np.flatnonzero(~np.isnan(residuals[day]))
        below = int(position[day])
        lower, upper = surfaces[below], surfaces[min(below + 1, len(surfaces) - 1)]
        share = position[day] - below
        for i in range(len(seen)):
            remainder = residuals[day, seen[i]]
            for j in range(i + 1):
                value = (1 - share) * lower[seen[i], seen[j]] + share * upper[seen[i], seen[j]]
                for k in range(j):
                    value -= factor[i, k] * factor[j, k]
                if j < i:
                    factor[i, j] = value / factor[j, j]
                    remainder -= factor[i, j] * white[j]
                else:
                    factor[i, i] = np.sqrt(max(value, 0.0) + noise)
            white[i] = remainder / factor[i, i]
            loss[day] += np.log(factor[i, i]) + 0.5 * white[i] ** 2
    return loss
