import numpy as np
import pytest

from cdfpca_core.model.covariance.bandwidths import search_bandwidths
from cdfpca_core.model.covariance.eigensystem import fit_eigensystem
from cdfpca_core.model.covariance.scores import score_days
from cdfpca_core.model.covariance.smoother import pair_sums, smooth_pairs
from cdfpca_core.model.covariance.surfaces import Covariance, fit_covariance
from cdfpca_core.simulation.bridge import HOURS, simulate, true_mean, true_shapes, true_sizes
from tests.model.direct_sum import direct_sum


def true_residuals(days, seed=0, **variation):
    record = simulate(days, seed=seed, **variation)
    return record.responses[..., 0] - true_mean(record.temperature), record.temperature.min(1)


@pytest.mark.parametrize(("missing", "in_time", "in_z"), [(0, 2, 3), (0.31, 1, 2), (0.7, 4, 9)])
def test_the_fast_smoother_equals_the_direct_sum(missing, in_time, in_z):
    residuals, z = true_residuals(150, missing=missing)
    residuals[:, 5], residuals[7] = np.nan, np.nan
    grid = np.linspace(z.min(), z.max(), 5)
    fast, _ = smooth_pairs(pair_sums(residuals, z, grid, np.full(5, in_z)), HOURS, in_time)
    slots = [0, 1, 5, 12, 23]
    direct = [
        [[direct_sum(residuals, z, HOURS, t, s, at, in_time, in_z) for s in HOURS[slots]]
         for t in HOURS[slots]] for at in grid
    ]  # fmt: skip
    np.testing.assert_allclose(fast[:, slots][:, :, slots], direct, rtol=1e-8, atol=0)


@pytest.fixture(scope="module")
def large():
    residuals, z = true_residuals(8000)
    covariance = fit_covariance(residuals, z, HOURS, *search_bandwidths(residuals, z, HOURS).best)
    return residuals, z, covariance


def errors_against_truth(covariance, z):
    system = fit_eigensystem(covariance, z, components=3, explained_variance=0.95)
    at = np.array([-3.0, 0, 6, 10, 14])
    point = covariance.nearest(at)
    overlap = np.abs((system.functions[point] * true_shapes(at)).mean(1))
    return np.abs(system.values[point] ** 0.5 / true_sizes(at) - 1).max(), overlap.min()


def test_the_truth_is_recovered_where_a_blind_fit_fails(large):
    residuals, z, covariance = large
    size_error, overlap = errors_against_truth(covariance, z)
    assert size_error < 0.2 and overlap > 0.97
    assert covariance.noise_variance**0.5 == pytest.approx(0.004, rel=0.04)
    blind = fit_covariance(residuals, 0 * z, HOURS, covariance.bandwidth_hours, 1)
    size_error, overlap = errors_against_truth(blind, 0 * z)
    assert size_error > 0.5 and overlap < 0.9


def test_three_components_are_chosen_and_are_orthonormal(large):
    _, z, covariance = large
    system = fit_eigensystem(covariance, z, components=None, explained_variance=0.95)
    assert system.components == 3
    gram = system.functions.transpose(0, 2, 1) @ system.functions / 24
    np.testing.assert_allclose(gram, np.broadcast_to(np.eye(3), gram.shape), atol=1e-10)


def test_components_keep_sign_and_identity_where_eigenvalues_cross():
    grid, shapes = np.linspace(0, 1, 20), true_shapes(np.zeros(1))[0]
    values = np.column_stack([3 - 2.5 * grid, 1 + grid, np.full(20, 0.1)])
    surfaces = (shapes * values[:, None, :]) @ shapes.T
    covariance = Covariance(grid, HOURS, surfaces, 0.1, 1, 1)
    system = fit_eigensystem(covariance, grid, components=3, explained_variance=0.95)
    np.testing.assert_allclose(system.values, values)
    np.testing.assert_allclose(system.functions - system.functions[0], 0, atol=1e-8)


def test_a_few_cold_days_still_give_a_usable_covariance():
    residuals, z = true_residuals(40)
    z[:2] = -25
    covariance = fit_covariance(residuals, z, HOURS, 0.1, 0.01)
    assert np.linalg.eigvalsh(covariance.surfaces).min() > -1e-15
    assert (np.trace(covariance.surfaces, axis1=1, axis2=2) > 0).all()
    assert covariance.noise_variance > 0


def test_cross_validation_smooths_more_where_temperature_does_not_matter():
    widths = [
        search_bandwidths(*true_residuals(600, driver=driver), HOURS).best[1]
        for driver in ("min", "none")
    ]
    assert widths[1] > 2 * widths[0]


def test_scores_are_equation_five(large):
    residuals, z, covariance = large
    system = fit_eigensystem(covariance, z, components=3, explained_variance=0.95)
    scores = score_days(residuals[:20], z[:20], covariance, system)
    for day in range(20):
        seen, point = np.isfinite(residuals[day]), np.abs(covariance.grid - z[day]).argmin()
        sigma = covariance.surfaces[point] + covariance.noise_variance * np.eye(24)
        solved = np.linalg.solve(sigma[np.ix_(seen, seen)], residuals[day, seen])
        expected = system.values[point] * (system.functions[point, seen].T @ solved)
        np.testing.assert_allclose(scores.raw[day], expected, rtol=1e-8)


def test_whitened_scores_of_sparse_days_do_not_shrink(large):
    residuals, z, covariance = large
    system = fit_eigensystem(covariance, z, components=3, explained_variance=0.95)
    counts = np.isfinite(residuals).sum(1)
    sparse = (counts >= 4) & (counts <= 9)
    scores = score_days(residuals[sparse], z[sparse], covariance, system)
    np.testing.assert_allclose(scores.white.std(0), 1, atol=0.1)
    assert (scores.raw / true_sizes(z[sparse])).std(0)[2] < 0.8
