import numpy as np
import pytest

from cdfpca_core.chart.mewma import runs
from cdfpca_core.chart.mewma.bootstrap import Resampler, bootstrap_limit


def resampler(count, block, flip=True):
    rows = np.random.default_rng(count).normal(size=(300, count))
    return Resampler(rows, np.linspace(0.1, 0.4, count), block, flip)


@pytest.mark.parametrize(
    ("count", "block", "flip", "weight", "limit", "slope"),
    [
        (1, 3, True, 0.4, 8.812155, 2.71146),
        (2, 1, False, 0.1, 17.390046, 2.89726),
        (3, 3, True, 0.4, 18.731067, 4.98890),
        (6, 30, True, 1.0, 19.832159, 8.09268),
        (8, 4, False, 0.2, 37.922378, 6.08535),
        (30, 3, True, 0.4, 78.738668, 10.75019),
        (42, 8, True, 0.4, 102.579498, 15.90612),
    ],
)
def test_limits_keep_the_numbers_of_release_0_1(count, block, flip, weight, limit, slope):
    found = bootstrap_limit(resampler(count, block, flip), weight, 200, runs=4000, seed=5)
    # Another processor rounds otherwise, which can end one run in thousands on another day.
    assert found.limit == pytest.approx(limit, rel=1e-4)
    assert found.slope == pytest.approx(slope, rel=2e-3)


@pytest.mark.parametrize(
    ("count", "block", "number", "cap"),
    [(1, 1, 1, 50), (3, 3, 700, 101), (4, 7, 128, 5), (9, 30, 129, 240), (42, 5, 300, 77)],
)
def test_the_lanes_agree_with_whole_arrays(monkeypatch, count, block, number, cap):
    rng = np.random.default_rng(count)
    # With whole numbers and factors of 0 and ±1 nothing is rounded, so every run must agree.
    process = runs.Process(
        rows=rng.integers(-3, 4, (2, 40, count)).astype(np.float32),
        persistence=np.resize([0, -1, 0], count).astype(np.float32),
        decay=np.float32(1),
        block=block,
    )
    limits = count * np.geomspace(1, 400, 30).round()
    seeds = rng.integers(0, 2**64, number, dtype=np.uint64)
    compiled = runs.simulate(process, limits, seeds, cap)
    monkeypatch.setattr(runs, "COMPILING", False)
    for name in ("_mix", "_pick"):
        monkeypatch.setattr(runs, name, getattr(runs, name).py_func)
    np.testing.assert_array_equal(compiled, runs.simulate(process, limits, seeds, cap))
    assert compiled[1, 0] > 0 and compiled[0, 0] < compiled[0, -1] <= number * cap
