from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cdfpca_core.model.profiles import build_profiles, last_day_in_progress
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE
from tests.support import SETTINGS


def ramp(times):
    hours = (times - times[0].normalize()) / pd.Timedelta(hours=1)
    return pd.DataFrame({RESPONSE: np.array(hours), TEMPERATURE: -np.array(hours)}, times)


def profiles_of(readings, **changes):
    return build_profiles(readings, RESPONSE, replace(SETTINGS, **changes))


@pytest.mark.parametrize("minutes", [15, 60, 240])
def test_fast_irregular_readings_are_averaged_as_pandas_does(minutes):
    seconds = np.sort(np.random.default_rng(0).uniform(0, 3 * 86_400, 100_000))
    readings = ramp(pd.Timestamp("2020-01-01") + pd.to_timedelta(seconds.round(3), "s"))
    expected = readings[RESPONSE].resample(f"{minutes}min").mean()
    profiles = profiles_of(readings, grid_minutes=minutes)
    np.testing.assert_allclose(profiles.response.ravel(), expected)
    assert profiles.hours[0] == minutes / 120


def test_each_day_left_out_has_its_reason():
    readings = ramp(pd.date_range("2020-01-01", periods=6 * 24, freq="h"))
    readings.loc["2020-01-02", RESPONSE] = np.nan
    readings.loc["2020-01-03", TEMPERATURE] = np.nan
    readings.loc["2020-01-04 00:00":"2020-01-04 11:00", TEMPERATURE] = np.nan
    readings.loc["2020-01-05 02:00":"2020-01-05 23:00", RESPONSE] = np.nan
    assert profiles_of(readings).reason.tolist() == [
        "",
        "no readings",
        "no temperature",
        "temperature missing for more than 8 h in a row",
        "fewer than 3 readings",
        "",
    ]


def test_short_temperature_gaps_are_joined_and_long_ones_are_not():
    readings = ramp(pd.date_range("2020-01-01", periods=24, freq="h"))
    readings.iloc[3:6, 1] = readings.iloc[10:17, 1] = np.nan
    profiles = profiles_of(readings)
    np.testing.assert_allclose(profiles.temperature[0, 3:6], [-3, -4, -5])
    assert np.isnan(profiles.temperature[0, 10:17]).all()
    assert profiles.counts[0] == 17


def test_a_day_never_borrows_from_the_next():
    readings = ramp(pd.date_range("2020-01-01", periods=48, freq="h"))
    readings.iloc[22:25, 1] = np.nan
    alone, followed = profiles_of(readings[:24]), profiles_of(readings)
    np.testing.assert_array_equal(alone.temperature[0], followed.temperature[0])


@pytest.mark.parametrize(
    ("step", "last", "expected"),
    [("h", "22:00", True), ("h", "23:00", False), ("15min", "23:00", True), ("6h", "18:00", False)],
)
def test_a_day_is_in_progress_while_a_reading_is_due(step, last, expected):
    readings = ramp(pd.date_range("2020-01-01", f"2020-01-05 {last}", freq=step))
    assert last_day_in_progress(readings, [RESPONSE]) is expected
