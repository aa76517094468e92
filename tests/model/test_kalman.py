"""The filter and smoother against generalised least squares on the whole covariance matrix."""

import numpy as np
import pytest

from cdfpca_core.model.baseline import kalman

DAYS, PERSISTENCE, WALK_SD, JUMP_DAY = 60, 0.5, 0.2, 35


@pytest.fixture(scope="module")
def problem():
    rng = np.random.default_rng(0)
    gap = np.append(0, rng.choice([1.0, 1.0, 4.0], DAYS - 1))
    design = np.zeros((DAYS, kalman.TEMPERATURE + 3))
    design[:, kalman.BASELINE], design[:, kalman.REMAINDER] = 1, rng.uniform(1, 3, DAYS)
    design[:, -2:] = rng.normal(size=(DAYS, 2))
    jump = 50.0 * (np.arange(DAYS) == JUMP_DAY)
    level = rng.normal(size=DAYS) + 4 * (np.arange(DAYS) >= JUMP_DAY)
    series = kalman.Series(gap, level, design, rng.uniform(0.2, 1, DAYS), jump, 0 * jump, jump / 50)
    prior = np.array([9.0, 0, 1, 0, 0, 0, 4, 4])

    time, loading, after = gap.cumsum(), design[:, kalman.REMAINDER], jump.cumsum() > 0
    # The slope starts at zero, so each day's turn of it adds a ramp from that day on.
    ramps = (time[:, None] - time).clip(0)
    covariance = (
        9
        + WALK_SD**2 * np.minimum.outer(time, time)
        + (ramps * gap * (0.05 / 200) ** 2) @ ramps.T
        + np.outer(loading, loading) * PERSISTENCE ** np.abs(time[:, None] - time)
        + 4 * design[:, -2:] @ design[:, -2:].T
        + 50 * np.outer(after, after)
        + np.diag(series.noise)
    )
    moments = np.column_stack([np.diag(prior), 0 * prior])
    passed = kalman.run_filter(moments, series, PERSISTENCE, WALK_SD)
    return series, np.linalg.inv(covariance), moments, passed


def test_the_likelihood_is_the_multivariate_normal_one(problem):
    series, precision, _, innovations = problem
    assert np.log(innovations.variances).sum() == pytest.approx(
        -np.linalg.slogdet(precision)[1], rel=1e-6
    )
    squares = innovations.squares.sum()
    assert squares == pytest.approx(series.level @ precision @ series.level, rel=1e-6)


def test_a_tallied_jump_has_its_posterior_size(problem):
    series, precision, moments, _ = problem
    after = 1.0 * (np.arange(DAYS) >= JUMP_DAY)
    assert moments[kalman.TALLY, -1] == pytest.approx(50 * after @ precision @ series.level, 1e-5)
    variance = 50 - 50**2 * after @ precision @ after
    assert moments[kalman.TALLY, kalman.TALLY] == pytest.approx(variance, 1e-5)


def test_the_smoother_scores_a_step_and_an_outlier_on_every_day(problem):
    series, precision, _, passed = problem
    steps, single = np.triu(np.ones((DAYS, DAYS))), np.eye(DAYS)
    expected = [
        part
        for shape in (steps, single)
        for part in (shape @ precision @ series.level, np.diag(shape @ precision @ shape.T))
    ]
    np.testing.assert_allclose(kalman.smooth(series, passed, PERSISTENCE), expected, atol=1e-5)
