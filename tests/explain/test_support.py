import numpy as np
import pytest

from cdfpca_core.explain.support import find_support


def support(z, bandwidth=0.0):
    return find_support(np.asarray(z, float), min(z), max(z), bandwidth)


@pytest.mark.parametrize(
    ("low", "high", "marks"),
    [
        (-2.98, 23.4, [0, 5, 10, 15, 20]),
        (-2.4, 11.7, [0, 2.5, 5, 7.5, 10]),
        (268.1, 293.0, [270, 275, 280, 285, 290]),
        (-0.043, 0.002, [-0.04, -0.03, -0.02, -0.01, 0]),
    ],
)
def test_marks_are_round(low, high, marks):
    assert support(np.linspace(low, high, 200)).marks == pytest.approx(marks)


def test_any_range_gets_five_marks_and_every_day_is_counted_once():
    rng = np.random.default_rng(0)
    for _ in range(200):
        z = (rng.normal(size=60) + rng.normal(0, 20)) * 10 ** rng.uniform(-6, 6)
        found = support(z)
        assert len(found.marks) == 5 and z.min() <= found.marks[0] < found.marks[-1] <= z.max()
        assert np.ptp(found.marks) > 0.55 * np.ptp(z)
        assert found.histogram()[1].sum() == 60
        near = (np.abs(z - found.marks[:, None]) <= found.reach).sum(1)
        assert found.days_near(found.marks).tolist() == near.tolist()


def test_a_handful_of_warm_days_backs_nothing_until_the_bandwidth_reaches_the_rest():
    z = [*np.linspace(0, 12, 150), 19, 19.5, 20]
    assert support(z, 2).backs(np.array([5, 20])).tolist() == [True, False]
    assert support(z, 15).backs(np.array([5, 20])).all()
