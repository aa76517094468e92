"""The spline estimator Γ(t, s, z) = b(t)ᵀ C(z) C(z)ᵀ b(s), after Ding et al. (2022).

C(z) is a spline in z times the scatter's overall size at z. With that size taken out, the penalty
can be firm on the shapes without flattening the rise in frost. The two penalties are given as
bandwidths, scaled so that the kernel estimator's values suit this one too.
"""

from itertools import product

import numpy as np

from cdfpca_core.arrays import Floats
from cdfpca_core.model.covariance.bandwidths import FOLDS, BandwidthSearch
from cdfpca_core.model.covariance.factors import FactorDays, fit_factors
from cdfpca_core.model.covariance.surfaces import (
    GRID_POINTS,
    Covariance,
    covariate_grid,
    day_covariances,
    pooled_covariance,
)
from cdfpca_core.model.folds import day_folds
from cdfpca_core.model.splines import Spline, fit_log_curve
from cdfpca_core.parallel import thread_map

TIME_SPLINES, COVARIATE_SPLINES, FACTORS = 14, 6, 6
# Each pair costs five fits, and the held-out loss is flatter than the kernel estimator's.
TIME_CANDIDATES_HOURS = (0.75, 1.5, 3.0)
COVARIATE_CANDIDATES_SD = (0.4, 2.0, 10.0)
# A bandwidth times these is the length over which a penalty smooths. That on the slope in z makes
# a wide bandwidth mean fixed shapes, where the curvature's alone would leave straight lines.
TIME_CURVATURE, COVARIATE_CURVATURE, COVARIATE_SLOPE = 0.5, 2.0, 0.1
# Lets factors that the days do not need fade away, instead of fitting noise.
RIDGE = 1e-3
# Where noise is nearly all of the scatter, this share of it still counts as the days' own.
LEAST_SHARE = 0.2


class _Problem:
    """What fits to the same days share, whatever their bandwidths."""

    def __init__(self, residuals: Floats, z: Floats, hours: Floats) -> None:
        self.hours, self.grid = hours, covariate_grid(z, GRID_POINTS)
        self.unit = pooled_covariance(residuals, hours).noise_variance ** 0.5
        scaled = residuals / self.unit
        total = fit_log_curve(z, np.nanmean(scaled**2, axis=1), order=1)(self.grid)
        self.grid_sizes = np.maximum(total - 1, LEAST_SHARE * total) ** 0.5
        sizes = np.interp(z, self.grid, self.grid_sizes)[:, None]

        self.in_time = Spline(0, 24, min(TIME_SPLINES, len(hours)))
        self.in_z = Spline.covering(z, COVARIATE_SPLINES) if len(self.grid) > 1 else None
        self.time_basis = self.in_time.basis(hours)
        self.grid_basis = self._z_basis(self.grid)
        self.days = FactorDays.of(scaled, self.time_basis, sizes * self._z_basis(z))
        self.information = self.days.readings * np.median(sizes) ** 2
        self.start = self._fixed_shapes(scaled / sizes)

    def fit(self, bandwidth_hours: float, bandwidth_covariate: float) -> Covariance:
        penalty = self.information * self._roughness(bandwidth_hours, bandwidth_covariate)
        coefficients, noise = fit_factors(self.days, self.start, penalty)
        stacked = coefficients.reshape(self.grid_basis.shape[1], self.in_time.size, -1)
        weights = self.unit * self.grid_sizes[:, None] * self.grid_basis
        factors = self.time_basis @ np.tensordot(weights, stacked, 1)
        surfaces = factors @ factors.transpose(0, 2, 1)
        bandwidths = bandwidth_hours, bandwidth_covariate
        return Covariance(self.grid, self.hours, surfaces, noise * self.unit**2, *bandwidths)

    def _z_basis(self, z: Floats) -> Floats:
        return self.in_z.basis(z) if self.in_z else np.ones((len(z), 1))

    def _fixed_shapes(self, alike: Floats) -> Floats:
        """Coefficients to start from: the leading components of all days together."""
        values, vectors = np.linalg.eigh(pooled_covariance(alike, self.hours).surfaces[0])
        count = min(FACTORS, len(self.hours) // 2)
        # A factor that starts at zero would stay there.
        factors = vectors[:, -count:] * np.maximum(values[-count:], 1e-3 * values[-1]) ** 0.5
        own = np.linalg.lstsq(self.time_basis, factors, rcond=None)[0]
        return np.tile(own, (self.grid_basis.shape[1], 1))

    def _roughness(self, bandwidth_hours: float, bandwidth_covariate: float) -> Floats:
        """The mean square of the factors' derivatives, as a quadratic form."""
        over_time, over_z = (b.T @ b / len(b) for b in (self.time_basis, self.grid_basis))
        in_time = _derivative(self.in_time, 2, TIME_CURVATURE * bandwidth_hours)
        total = np.kron(over_z, in_time + RIDGE * over_time)
        if self.in_z:
            in_z = _derivative(self.in_z, 2, COVARIATE_CURVATURE * bandwidth_covariate)
            in_z += _derivative(self.in_z, 1, COVARIATE_SLOPE * bandwidth_covariate)
            total += np.kron(in_z, over_time)
        return total.astype(float)


def fit_spline_covariance(
    residuals: Floats, z: Floats, hours: Floats, bandwidth_hours: float, bandwidth_covariate: float
) -> Covariance:
    """Fit the residuals of days (rows, NaN where missing), and give Γ on a grid of z."""
    return _Problem(residuals, z, hours).fit(bandwidth_hours, bandwidth_covariate)


def search_spline_bandwidths(residuals: Floats, z: Floats, hours: Floats) -> BandwidthSearch:
    """Try every pair of candidates on held-out days."""
    in_time, in_z = np.array(TIME_CANDIDATES_HOURS), np.ones(1)
    if np.ptp(z) > 0:
        in_z = np.array([float(f"{share * z.std():.2g}") for share in COVARIATE_CANDIDATES_SD])
    fold = day_folds(len(z), FOLDS)

    def held_out_losses(held_out: int) -> list[Floats]:
        own = fold == held_out
        problem = _Problem(residuals[~own], z[~own], hours)
        fits = (problem.fit(*pair) for pair in product(in_time, in_z))
        return [day_losses(fitted, residuals[own], z[own]) for fitted in fits]

    losses = np.empty((len(in_time) * len(in_z), len(z)))
    for held_out, found in enumerate(thread_map(held_out_losses, range(FOLDS))):
        losses[:, fold == held_out] = found
    loss = losses.mean(1).reshape(len(in_time), len(in_z))
    return BandwidthSearch(in_time, in_z, loss - loss.min(), losses[loss.argmin()])


def day_losses(covariance: Covariance, residuals: Floats, z: Floats) -> Floats:
    """½ (log det Σ + rᵀΣ⁻¹r) of each day, on its observed slots."""
    seen, filled = np.isfinite(residuals), np.nan_to_num(residuals)
    matrices = day_covariances(covariance, z, seen)
    volumes = np.linalg.slogdet(matrices)[1] - (~seen).sum(1) * np.log(covariance.noise_variance)
    return (volumes + (filled * np.linalg.solve(matrices, filled[..., None])[..., 0]).sum(1)) / 2


def _derivative(spline: Spline, order: int, length: float) -> Floats:
    """The mean square of a derivative, with distances measured in ``length``."""
    pieces = spline.size - 3
    # Beyond this the fit is as stiff as it gets, and rounding errors would only grow.
    in_pieces = min(length / (spline.high - spline.low) * pieces, 100)
    return spline.penalty(order) / pieces * in_pieces ** (2 * order)
