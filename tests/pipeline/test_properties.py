"""What must hold for any record and every calibration."""

import numpy as np
import pandas as pd
import pytest

import cdfpca_core
from cdfpca_core.caching import fingerprint
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE
from tests.support import SPLIT, analyse, frame

RICH = {"thermal_memory": True, "weekday": True, "clean_phase1": True, "driver": "profile"}
VARIANTS = [{}, {"calibration": "paper", "mean_refit": True}, {"method": "cafda"}, RICH]
each_variant = pytest.mark.parametrize("settings", VARIANTS, ids=str)


@each_variant
def test_phase_two_changes_nothing_fitted(settings):
    readings = frame(missing_temperature=True)
    readings.loc[f"{SPLIT} 21:00" : f"{SPLIT} 23:00", TEMPERATURE] = np.nan
    changed = readings.copy()
    changed.loc["2021-03-20":] = changed.loc["2021-03-20":] * -3 + 40
    models = [analyse(data, **settings).model for data in (readings, changed, readings[:SPLIT])]
    assert len({fingerprint(model) for model in models}) == 1


@each_variant
@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_the_unit_of_the_response_changes_no_alarm(settings, factor):
    readings = frame(step=-0.012)
    expected = analyse(readings, **settings).chart
    readings[RESPONSE] *= factor
    chart = analyse(readings, **settings).chart
    assert expected["alarm"].any()
    for column in ("alarm", "residual_alarm"):
        assert chart[column].tolist() == expected[column].tolist()
    np.testing.assert_allclose(chart["t2"], expected["t2"], rtol=1e-3, atol=1e-3)


def test_the_order_of_rows_and_a_second_run_change_nothing():
    readings = frame(step=-0.012)
    expected = analyse(readings).chart
    pd.testing.assert_frame_equal(analyse(readings).chart, expected, check_exact=True)
    shuffled = readings.sample(frac=1, random_state=0).reset_index()
    pd.testing.assert_frame_equal(analyse(shuffled).chart, expected, check_exact=True)


@each_variant
def test_later_days_never_change_earlier_ones(settings):
    readings = frame()
    result = analyse(readings, **settings)
    shorter = cdfpca_core.monitor(result.model, readings[:"2021-04-15"]).chart
    pd.testing.assert_frame_equal(shorter, result.chart[: len(shorter)])


def test_excluded_days_and_days_before_phase_one_teach_nothing():
    readings = frame()
    settings = {"exclusions": [("2020-11-01", "2020-11-10")], "phase1_start": "2020-09-10"}
    expected = analyse(readings, **settings)
    readings.loc["2020-11-01":"2020-11-10", RESPONSE] += 1
    readings.loc[:"2020-09-09", RESPONSE] += 1
    result = analyse(readings, **settings)
    assert fingerprint(result.model) == fingerprint(expected.model)
    assert result.chart.set_index("date").loc["2020-11-01":"2020-11-10", "alarm"].all()
    assert set(result.chart["note"][:9]) == {"before Phase I"}


def test_the_input_is_left_as_it_is():
    readings = frame()
    analyse(readings, **RICH)
    pd.testing.assert_frame_equal(readings, frame())
