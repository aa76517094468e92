"""The scores of slow terms, against day-by-day predictions worked out the long way."""

from dataclasses import replace

import numpy as np
import pytest

from cdfpca_core.model.folds import forward_blocks
from cdfpca_core.model.mean import forecast
from cdfpca_core.model.mean.terms import Term, design_matrix, trend_term
from cdfpca_core.model.mean.training import phase_one, train_mean
from cdfpca_core.model.profiles import build_profiles
from cdfpca_core.simulation.bridge import RESPONSE
from tests.support import SETTINGS, frame


@pytest.fixture(scope="module")
def training():
    settings = replace(SETTINGS, phase1_end="2020-10-30")
    return train_mean(phase_one(build_profiles(frame(), RESPONSE, settings), settings), settings)


def predicted_in_turn(level, covariance):
    """The log density of each day after the first, given those before it, at the best scale."""
    errors, variances = [], []
    for day in range(1, len(level)):
        weights = np.linalg.solve(covariance[:day, :day], covariance[:day, day])
        errors.append(level[day] - weights @ level[:day])
        variances.append(covariance[day, day] - weights @ covariance[:day, day])
    squares = np.sum(np.square(errors) / variances)
    return -(len(errors) * np.log(squares) + np.log(variances).sum()) / 2


def test_the_score_is_that_of_predicting_each_day_from_earlier_ones(training):
    days = training.profiles
    terms = (trend_term(days.dates), Term("cycle"))
    judge = forecast.level_forecast(days, terms, training.residuals)
    precision = np.diag([0.5, 2.0, 2.0])

    design, level = design_matrix(terms, days)[:, 0], np.nanmean(days.response, axis=1)
    sizes = forecast.day_sizes(np.nanmean(training.residuals, axis=1), days.minimum_temperature)
    apart = np.abs(np.subtract.outer(*[days.dates.astype(float)] * 2))
    prior = design @ np.linalg.inv(precision) @ design.T + 1e6
    expected = [
        predicted_in_turn(
            level - level.mean(), prior + np.outer(sizes, sizes) * rho**apart + w**2 * 0.98**apart
        )
        for rho, w in forecast.NOISES
    ]
    np.testing.assert_allclose(judge.scores(judge.products, precision), expected, atol=1e-3)


def test_forward_residuals_come_from_fits_to_earlier_blocks(training):
    regression = training.regression
    blocks = forward_blocks(training.profiles.dates)
    first = np.flatnonzero(blocks == blocks[-1])[0]
    seen = np.isfinite(regression.centred[:first])
    x, y = regression.design[:first][seen], regression.centred[:first][seen]
    expected = regression.residuals(np.linalg.solve(x.T @ x + regression.penalty, x.T @ y))[first:]
    np.testing.assert_allclose(
        regression.forward_residuals(blocks)[-len(expected) :], expected, atol=1e-9
    )
