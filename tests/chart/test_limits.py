from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from cdfpca_core.chart.mewma import bootstrap
from cdfpca_core.chart.mewma.bootstrap import Resampler, bootstrap_limit
from cdfpca_core.chart.mewma.gaussian import gaussian_limit
from cdfpca_core.chart.mewma.limits import find_limit
from cdfpca_core.chart.mewma.statistic import mewma
from tests.support import SETTINGS

PAPER = replace(SETTINGS, calibration="paper", bootstrap_runs=100_000)


def normal(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def test_t2_is_equations_seven_and_eight():
    x = normal(50, 3)
    state = lfilter([0.4], [1, -0.6], x, axis=0)
    np.testing.assert_allclose(mewma(x, 0.4)[0], (2 - 0.4) / 0.4 * (state**2).sum(1))


def test_a_day_without_a_score_is_a_gap_and_keeps_the_state():
    x = normal(10, 2)
    t2 = mewma(np.insert(x, 4, np.nan, axis=0), 0.4)[0]
    assert np.isnan(t2[4])
    np.testing.assert_array_equal(np.delete(t2, 4), mewma(x, 0.4)[0])


def test_a_restart_forgets_the_alarm():
    x = normal(6, 2)
    x[2] = 30
    np.testing.assert_array_equal(mewma(x, 0.4, restart_above=50)[0][3:], mewma(x[3:], 0.4)[0])


def test_gaussian_limits_match_spc(shared_data):
    reference = pd.read_csv(shared_data / "reference" / "mewma_limits_spc.csv")
    ours = [gaussian_limit(*row[:3]) for row in reference.itertuples(index=False)]
    assert len(ours) == 105
    np.testing.assert_allclose(ours, reference["h4"], atol=0.02, rtol=0)


@pytest.mark.parametrize(
    ("weight", "count", "arl0"), [(0.4, 3, 500), (0.1, 1, 200), (1, 6, 370), (0.2, 20, 100)]
)
def test_the_bootstrap_agrees_with_the_gaussian_limit(weight, count, arl0):
    limit = find_limit(normal(200_000, count), replace(PAPER, mewma_lambda=weight, arl0=arl0))
    assert limit.value == pytest.approx(gaussian_limit(weight, count, arl0), rel=0.02)


def test_the_published_limit_gives_its_arl_on_blocks_of_three():
    rows, rng = normal(300, 3), np.random.default_rng(1)
    limit = find_limit(rows, replace(PAPER, arl0=50)).value
    lengths = []
    for _ in range(3000):
        days = (rng.integers(0, 298, (300, 1)) + np.arange(3)).ravel()
        lengths.append((mewma(rows[days], 0.4)[0] > limit).argmax() + 1)
    assert np.mean(lengths) == pytest.approx(50, rel=0.06)


def test_the_default_limit_allows_for_dependence_between_days():
    def dependent(days, seed):
        return lfilter([0.8], [1, -0.6], normal(days, 3, seed=seed), axis=0)

    limit = find_limit(dependent(20_000, 1), SETTINGS).value
    alarms = mewma(dependent(400_000, 2), 0.4, restart_above=limit)[0] > limit
    assert 400 < 1 / alarms.mean() < 750
    assert limit > 1.5 * gaussian_limit(0.4, 3, 500)


def test_the_seed_decides_and_the_threads_do_not(monkeypatch):
    resampler = Resampler(normal(300, 3), np.zeros(3), 3, flip=True)
    first, other = (bootstrap_limit(resampler, 0.4, 200, runs=2000, seed=k) for k in (1, 2))
    monkeypatch.setattr(bootstrap, "BATCHES", 1)
    assert bootstrap_limit(resampler, 0.4, 200, runs=2000, seed=1) == first != other


def test_a_target_out_of_reach_is_said_to_be():
    rows = normal(25, 2)
    limit = find_limit(rows, replace(PAPER, mewma_lambda=1, bootstrap_runs=1000))
    assert not limit.reachable
    assert limit.value == pytest.approx((rows**2).sum(1).max(), rel=0.01)
