import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal

from benchmarks.estimators import errors
from cdfpca_core.model.covariance.factors import FactorDays
from cdfpca_core.model.covariance.spline_estimator import (
    day_losses,
    fit_spline_covariance,
    search_spline_bandwidths,
)
from cdfpca_core.model.covariance.surfaces import fit_covariance
from cdfpca_core.simulation.bridge import HOURS, simulate, true_mean


def simulated(days, seed=0):
    record = simulate(days, seed=seed)
    residuals = record.responses[..., 0] - true_mean(record.temperature)
    kept = np.isfinite(residuals).sum(1) > 2
    return residuals[kept], record.temperature.min(1)[kept]


def scipys_loss(residuals, matrix):
    seen = np.isfinite(residuals)
    density = multivariate_normal(cov=matrix[np.ix_(seen, seen)]).logpdf(residuals[seen])
    return -density - seen.sum() * np.log(2 * np.pi) / 2


def test_the_loss_is_scipys_and_its_slopes_are_its_differences():
    rng = np.random.default_rng(0)
    residuals = np.where(rng.random((9, 7)) < 0.3, np.nan, rng.normal(size=(9, 7)))
    basis, weights = rng.normal(size=(7, 4)), rng.random((9, 3))
    days, coefficients = FactorDays.of(residuals, basis, weights), rng.normal(size=(12, 2))
    loss, slope, noise_slope = days.loss(coefficients, 0.7)

    factors = basis @ np.einsum("dk,ktf->dtf", weights, coefficients.reshape(3, 4, 2))
    matrices = factors @ factors.transpose(0, 2, 1) + 0.7 * np.eye(7)
    assert loss == pytest.approx(sum(map(scipys_loss, residuals, matrices)))
    point = np.append(coefficients, np.log(0.7))
    differences = approx_fprime(point, lambda x: days.loss(x[:-1].reshape(12, 2), np.exp(x[-1]))[0])
    assert np.append(slope, noise_slope) == pytest.approx(differences, abs=1e-4)


def test_day_losses_are_scipys():
    residuals, z = simulated(40)
    fitted = fit_covariance(residuals, z, HOURS, 2, 3)
    matrices = fitted.surfaces[fitted.nearest(z)] + fitted.noise_variance * np.eye(24)
    expected = list(map(scipys_loss, residuals, matrices))
    assert day_losses(fitted, residuals, z) == pytest.approx(expected)


def test_it_finds_the_truth_better_than_the_kernel_smoother():
    ratios = []
    for seed in range(3):
        residuals, z = simulated(675, seed)
        spline = fit_spline_covariance(residuals, z, HOURS, 3, 3)
        kernel = fit_covariance(residuals, z, HOURS, 2, 3)
        assert spline.noise_variance**0.5 == pytest.approx(4e-3, rel=0.03)
        assert np.linalg.eigvalsh(spline.surfaces).min() > -1e-15
        ratios.append(np.divide(*(list(errors(fit, z).values()) for fit in (spline, kernel))))
    assert (np.mean(ratios, axis=0) < 0.75).all()


def test_units_do_not_matter():
    residuals, z = simulated(120)
    fitted = fit_spline_covariance(residuals, z, HOURS, 2, 3)
    converted = fit_spline_covariance(1e9 * residuals, 1.8 * z + 32, HOURS, 2, 1.8 * 3)
    assert converted.surfaces / 1e18 == pytest.approx(
        fitted.surfaces, abs=1e-3 * fitted.surfaces.max()
    )


@pytest.mark.parametrize("bandwidths", [(0.1, 1e-12), (48, 1e12), (0.1, 1e12), (48, 1e-12)])
@pytest.mark.parametrize("every", [1, 4])
def test_any_allowed_bandwidths_fit_days_with_unseen_hours(bandwidths, every):
    residuals, z = simulated(30)
    residuals[:, :8] = np.nan
    residuals = residuals[:, ::every]
    kept = np.isfinite(residuals).any(1)
    fitted = fit_spline_covariance(residuals[kept], z[kept], HOURS[::every], *bandwidths)
    variances = np.diagonal(fitted.surfaces, axis1=1, axis2=2)[:, -2] + fitted.noise_variance
    assert 0.3 < np.median(variances) / np.nanvar(residuals) < 3


def test_the_search_smooths_less_where_a_sharp_shape_needs_it():
    rng = np.random.default_rng(0)
    noise, same = rng.normal(size=(80, 24)), np.zeros(80)
    best = [
        search_spline_bandwidths(rng.normal(size=(80, 1)) * shape + noise, same, HOURS).best[0]
        for shape in (np.full(24, 2.0), 2 * np.sin(2 * np.pi * HOURS / 7))
    ]
    assert best[0] > best[1]
