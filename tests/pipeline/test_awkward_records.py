"""Records on which functional-data tools are known to fail."""

import numpy as np
import pandas as pd
import pytest

from cdfpca_core import InputError
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE, true_mean
from tests.support import analyse, by_date, frame


def damaged(**variation):
    return frame(step=-0.04, **variation)


def assert_sound(result):
    """Quiet before the step of 10 May, and in alarm after it."""
    chart = by_date(result.chart).dropna(subset="t2")
    assert len(chart) > 200 and np.isfinite(chart["t2"]).all()
    assert chart.loc[:"2021-05-09", "alarm"].sum() <= 3
    assert chart.loc["2021-05-14":, "alarm"].mean() > 0.9
    assert result.episodes["shift"].iloc[-1] == pytest.approx(-0.04, abs=0.006)
    assert result.summary()["limit"] > 0


def test_duplicate_and_nearly_equal_timestamps_change_nothing():
    readings = damaged()
    near = readings.set_axis(readings.index + pd.Timedelta(microseconds=1))
    chart = analyse(pd.concat([readings, readings, near])).chart
    np.testing.assert_allclose(chart["t2"], analyse(readings).chart["t2"], rtol=1e-9)


def test_a_day_with_one_reading_is_left_out_or_scored_as_asked():
    readings = damaged(missing=0)
    readings.loc["2021-01-05 01:00":"2021-01-05 23:00", RESPONSE] = np.nan
    day = by_date(analyse(readings).chart).loc["2021-01-05"]
    assert np.isnan(day["t2"]) and (day["n_obs"], day["note"]) == (1, "fewer than 3 readings")
    result = analyse(readings, min_readings=1)
    assert np.isfinite(by_date(result.chart).loc["2021-01-05", "t2"])
    assert_sound(result)


@pytest.mark.parametrize("calibration", ["crossfit", "paper"])
@pytest.mark.parametrize("hours", [[3], range(9, 15)])
def test_hours_that_no_day_observes_and_a_bandwidth_below_the_gap(hours, calibration):
    readings = damaged()
    readings.loc[readings.index.hour.isin(hours), RESPONSE] = np.nan
    result = analyse(readings, bandwidth_hours=0.1, bandwidth_covariate=3, calibration=calibration)
    assert "bandwidth_widened" in [statement["code"] for statement in result.summary()["trust"]]
    assert by_date(result.chart).loc["2021-05-14":, "alarm"].mean() > 0.9
    if calibration == "crossfit":
        assert_sound(result)


def test_a_temperature_bandwidth_below_the_gaps_between_days():
    assert_sound(analyse(damaged(), bandwidth_covariate=1e-6))


def test_a_single_component_with_gaps():
    result = analyse(damaged(missing=0.6), components=1)
    assert list(result.chart.filter(regex=r"^x\d")) == ["x1"]
    assert_sound(result)


@pytest.mark.parametrize("step", [2, 4, 6])
def test_a_few_readings_a_day(step):
    assert_sound(analyse(damaged(missing=0)[::step]))


def test_new_days_sampled_at_other_times():
    readings = damaged(missing=0)
    later = readings.index > "2021-03-20"
    assert_sound(analyse(readings[(readings.index.hour % 3 == 0) != later]))


def test_curves_without_measuring_noise():
    readings = frame(missing=0.2)
    levels = np.random.default_rng(0).normal(0, 0.004, 280).repeat(24)
    clean = true_mean(readings[TEMPERATURE]) + levels - 0.04 * (readings.index >= "2021-05-10")
    readings[RESPONSE] = clean.where(readings[RESPONSE].notna())
    chart = by_date(analyse(readings).chart)
    assert chart.loc[:"2021-05-09", "alarm"].sum() <= 3
    assert chart.loc["2021-05-14":, "alarm"].mean() > 0.9


def test_readings_so_coarse_that_only_one_spell_differs():
    readings = frame(missing=0).assign(**{RESPONSE: 6.3})
    readings.loc["2021-01-10 03:00":"2021-01-12 07:00", RESPONSE] = 6.4
    readings.loc["2021-05-10":, RESPONSE] = 5.0
    chart = by_date(analyse(readings).chart)
    assert np.isfinite(chart["t2"]).all() and 0 < chart["limit"].iloc[0] < 1000
    assert chart.loc["2021-05-14":, "alarm"].all()


def test_a_response_computed_from_the_temperature_is_refused():
    readings = frame()
    readings[RESPONSE] = 6 - 0.001 * readings[TEMPERATURE]
    with pytest.raises(InputError, match="follows its covariates exactly"):
        analyse(readings)


@pytest.mark.parametrize("column", [RESPONSE, TEMPERATURE])
def test_a_sensor_stuck_for_weeks_is_named(column):
    readings = damaged(missing=0)
    readings.loc["2020-10-01":"2020-10-25", column] = readings.loc["2020-10-01 00:00", column]
    result = analyse(readings)
    (warning,) = result.summary()["data_warnings"]
    assert column in warning and "stuck" in warning
    assert "sensor warning" in result.explain("2020-10-15").sentence
    assert by_date(result.chart).loc["2021-05-14":, "alarm"].mean() > 0.9


@pytest.mark.parametrize("minutes", [15, 240])
def test_other_time_grids(minutes):
    assert_sound(analyse(damaged(), grid_minutes=minutes))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"phase1_end": "2020-09-10"}, "Too few training days"),
        ({"phase1_end": "2030-01-01"}, "outside the data"),
        ({"response": "strain"}, "'strain'.*frequency_hz"),
        ({"response": TEMPERATURE}, "both a response and a covariate"),
        ({"mewma_lambda": 0}, "from 0.01 to 1"),
        ({"arl0": float("nan")}, "finite"),
        ({"components": 8, "grid_minutes": 240}, "at most 6 components"),
        ({"events": [("2021-02-01", "2021-01-01")]}, "Swap"),
        ({"lambda": 0.3}, "mewma_lambda"),
    ],
)
def test_bad_settings_name_their_cause(settings, words):
    with pytest.raises(InputError, match=words):
        analyse(frame(), **settings)
