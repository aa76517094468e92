import numpy as np

from cdfpca_core.caching import StageCache


def test_results_are_reused_by_content_and_the_oldest_go_first():
    calls = []

    def stage(values):
        calls.append(values[0])
        return np.zeros(100_000) + values[0]

    cache = StageCache(max_bytes=2_000_000)
    for value in (1, 2, 1, 3, 1, 2):
        assert cache(stage, np.array([value]))[0] == value
    assert calls == [1, 2, 3, 2]
