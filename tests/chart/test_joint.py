import numpy as np

from cdfpca_core.chart.mewma import joint

CORRELATION = np.kron(0.6 + 0.4 * np.eye(4), np.eye(2))


def correlated(days, seed=0):
    return np.random.default_rng(seed).multivariate_normal(np.zeros(8), CORRELATION, days)


def test_the_correlation_is_found_despite_gaps():
    x = correlated(4000)
    x[np.random.default_rng(1).random(x.shape) < 0.3] = np.nan
    np.testing.assert_allclose(joint.score_correlation(x), CORRELATION, atol=0.08)


def test_a_day_is_whitened_among_the_scores_that_it_has():
    x = correlated(2)
    x[1, 2:4] = np.nan
    white = joint.decorrelate(x, CORRELATION)
    for day, seen in enumerate(np.isfinite(x)):
        distance = x[day, seen] @ np.linalg.solve(CORRELATION[np.ix_(seen, seen)], x[day, seen])
        np.testing.assert_allclose((white[day, seen] ** 2).sum(), distance)
    assert np.isnan(white[1, 2:4]).all()


def test_twin_responses_stay_stable():
    x = np.tile(correlated(100)[:, :2], 7)
    assert np.abs(joint.decorrelate(x + 0.01, joint.score_correlation(x))).max() < 6


def test_the_shifted_response_is_named():
    x = correlated(3000)
    x[:, 4] += 4
    evidence = joint.evidence(joint.decorrelate(x, CORRELATION), CORRELATION, [2] * 4)
    assert np.mean([joint.culprits(day, [2] * 4) == [2] for day in evidence]) > 0.9
