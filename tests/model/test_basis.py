import numpy as np
import pytest
from pygam.utils import b_spline_basis

from cdfpca_core.model.splines import Spline


@pytest.mark.parametrize("cyclic", [False, True])
@pytest.mark.parametrize("size", [5, 8, 10, 16])
def test_the_basis_is_pygams_at_knots_between_them_and_far_outside(size, cyclic):
    x = np.concatenate([np.linspace(-3, 21, size - 2), np.linspace(-30, 50, 400), [-999, 9999]])
    expected = b_spline_basis(x, [-3, 21], size, sparse=False, periodic=cyclic, verbose=False)
    np.testing.assert_allclose(Spline(-3.0, 21.0, size, cyclic).basis(x), expected, atol=1e-8)
    inside = (x >= -3) & (x <= 21)
    found = Spline(-3.0, 21.0, size, cyclic).basis(x[inside])
    np.testing.assert_allclose(found, expected[inside], atol=1e-12)
