import numpy as np
import pytest

from cdfpca_core.model.covariance.projection import LARGEST, positive_part
from cdfpca_core.model.covariance.surfaces import _median

SPECTRA = {
    "mixed": lambda size: np.linspace(-1, 2, size),
    "fading": lambda size: (-0.1) ** np.arange(size),
    "repeated": lambda size: np.resize([1.0, -1.0], size),
    "one component": lambda size: np.eye(size)[0],
    "negative": lambda size: -np.ones(size),
    "zero": np.zeros,
}


@pytest.mark.parametrize("spectrum", SPECTRA)
@pytest.mark.parametrize("size", [1, 2, 3, 24, LARGEST + 1])
def test_negative_eigenvalues_go_and_nothing_else_changes(size, spectrum):
    values = SPECTRA[spectrum](size)
    turned = np.linalg.qr(np.random.default_rng(size).normal(size=(3, size, size)))[0]
    vectors = np.concatenate([turned, np.eye(size)[None]])
    given, wanted = (vectors * part @ vectors.mT for part in (values, values.clip(0)))
    for unit in (1e-160, 1.0, 1e160):
        np.testing.assert_allclose(positive_part(given * unit) / unit, wanted, atol=1e-13)


def test_the_median_of_counted_values_is_that_of_their_repeats():
    rng = np.random.default_rng(0)
    for size in rng.integers(1, 9, 200):
        values, counts = rng.integers(-3, 4, size).astype(float), rng.integers(0, 4, size)
        counts[0] += 1
        assert _median(values, counts) == np.median(np.repeat(values, counts))
