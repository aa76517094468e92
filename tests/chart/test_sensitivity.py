import numpy as np
import pytest

from cdfpca_core.chart.mewma.sensitivity import Trial
from cdfpca_core.explain.detectability import detection_curves, smallest_steps
from cdfpca_core.simulation.bridge import RESPONSE
from tests.support import analyse, frame


def test_delays_on_silent_scores_follow_the_formula():
    trial, starts = Trial(np.zeros((80, 1)), np.ones((80, 1)), 0.4, 9.0), np.ones(80, bool)
    # After n days of a step d, T² is 4 d² (1 − 0.6ⁿ)².
    assert set(trial.delays(2.0, starts)) == {3}
    assert set(trial.delays(1.4, starts)) == {np.inf}
    assert trial.smallest_step(starts) == pytest.approx(1.5 / (1 - 0.6**7), rel=0.01)
    assert trial.delays(2.0, starts, drift=True).min() > 22


def test_the_stated_step_is_found_about_nine_times_in_ten_on_new_days():
    readings = frame(3000)
    split = {"phase1_end": "2022-08-31"}
    result = analyse(readings, **split)
    steps = smallest_steps(result.model, RESPONSE)
    assert steps["cold"] > 1.5 * steps["mild"]

    # Every 21 days a real step of the stated size is put into the readings for a week.
    day = (readings.index - readings.index[0]).days
    readings.loc[(day >= 735) & (day % 21 < 7), RESPONSE] += steps["mild"]
    chart = analyse(readings, **split).chart[735:2982]
    found = chart["alarm"].to_numpy().reshape(-1, 21)[:, :7].any(1)
    mild = chart["min_temperature"].to_numpy()[::21] > 2
    assert 0.8 < found[mild].mean() <= 0.99

    curves = detection_curves(result.model, RESPONSE, np.array([0.002, 0.01, 0.08]), drift=False)
    for _, own in curves.groupby("days"):
        assert own["chance"].is_monotonic_increasing
        assert own["chance"].iloc[0] < 0.2 and own["delay"].iloc[-1] == 1
