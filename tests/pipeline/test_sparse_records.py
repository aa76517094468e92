"""Records with too few readings a day for curves."""

import numpy as np
import pandas as pd
import pytest

import cdfpca_core
from cdfpca_core import InputError
from cdfpca_core.cli import main
from cdfpca_core.project.archive import load_project
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE, simulate
from tests.support import SPLIT, analyse, by_date, frame, read_chart


def only(readings, column, kept):
    return readings.assign(**{column: readings[column].where(kept)})


def by_hand(readings):
    hours, chance = readings.index.hour, np.random.default_rng(0).random(len(readings))
    return readings[(hours >= 8) & (hours < 17) & (chance < 0.04)]


ROUTINES = {
    "daily": lambda readings: readings[9::24],
    "twice a day": lambda readings: readings[readings.index.hour.isin([7, 16])],
    "weekly": lambda readings: readings[9::168],
    "by hand": by_hand,
    "hourly temperature": lambda readings: only(readings, RESPONSE, readings.index.hour == 9),
    "daily temperature": lambda readings: only(readings, TEMPERATURE, readings.index.hour == 9),
}


@pytest.mark.parametrize("routine", ROUTINES)
def test_a_step_is_found_with_one_score(routine):
    readings = ROUTINES[routine](frame(missing=0, step=-0.08))
    result = analyse(readings)
    chart = by_date(result.chart).dropna(subset="t2")
    assert list(chart.index) == list(readings[RESPONSE].dropna().index.normalize().unique())
    assert list(chart.filter(regex=r"^x\d")) == ["x1"]
    assert chart.loc[:"2021-05-09", "alarm"].sum() <= 3
    assert chart.loc["2021-05-17":, "alarm"].all()
    assert not chart["provisional"].any() or routine == "by hand"
    assert result.episodes["shift"].iloc[-1] == pytest.approx(-0.08, abs=0.015)


@pytest.mark.parametrize("days", [1, 7])
def test_false_alarms_come_as_asked_in_calendar_days(days):
    alarms = 0
    for seed in range(5):
        readings = simulate(3730, seed=seed, missing=0).frame()[9 :: 24 * days]
        result = analyse(readings, phase1_end="2021-05-25", arl0=200, restart_after_alarm=True)
        assert result.model.response().spacing_days == days
        alarms += (result.alarms["phase"] == 2).sum()
    assert 150 < 5 * 3000 / alarms < 500


def test_an_outage_is_no_part_of_the_usual_spacing():
    readings = frame(missing=0)[9::48]
    model = analyse(readings.drop(readings["2020-11-01":"2020-12-15"].index)).model
    assert model.response().spacing_days == 2


def test_the_second_reading_of_the_day_is_waited_for():
    readings = ROUTINES["twice a day"](frame(missing=0))
    assert analyse(readings[:-1]).chart["provisional"].iloc[-1]


def test_a_temperature_from_the_night_does_not_serve_for_noon():
    readings = ROUTINES["hourly temperature"](frame(missing=0))
    readings.loc["2021-04-01 04:00":"2021-04-01 23:00", TEMPERATURE] = np.nan
    day = by_date(analyse(readings).chart).loc["2021-04-01"]
    assert np.isnan(day["t2"]) and day["note"] == "no temperature at the time of the reading"


def test_later_readings_alone_are_scored_as_within_the_record():
    readings = frame(missing=0)[9::24]
    whole = analyse(readings)
    later = cdfpca_core.monitor(whole.model, readings["2021-04-01":]).chart
    np.testing.assert_allclose(later["x1"], by_date(whole.chart).loc["2021-04-01":, "x1"])


def test_a_weekly_gauge_joins_an_hourly_one():
    readings = frame(responses=2, missing=0, step=-0.08)
    readings = only(readings, "mode1_hz", np.arange(len(readings)) % 168 == 9)
    result = analyse(readings, response=["mode1_hz", "mode2_hz"])
    assert [fitted.sparse for fitted in result.model.responses] == [True, False]
    chart = by_date(result.chart)
    assert chart.loc[:"2021-05-09", "alarm"].sum() <= 3 and chart.loc["2021-05-18":, "alarm"].all()


def test_too_few_readings_are_counted():
    with pytest.raises(InputError, match="has 15 usable days"):
        analyse(frame(missing=0)[9 :: 24 * 14])


@pytest.mark.parametrize("method", ["--method=cdfpca", "--method=cafda", "--calibration=paper"])
def test_a_file_of_dates_goes_through_the_commands(tmp_path, monkeypatch, method):
    monkeypatch.chdir(tmp_path)
    readings = frame(missing=0, step=-0.08)[9::168]
    readings[:-3].to_csv("first.csv", date_format="%Y-%m-%d")
    readings[-3:].to_csv("later.csv", date_format="%Y-%m-%d")
    columns = [f"--response={RESPONSE}", f"--covariate={TEMPERATURE}", f"--phase1-end={SPLIT}"]
    assert main(["run", "first.csv", "--out=out", "--bootstrap-runs=4000", method, *columns]) == 0
    assert main(["monitor", "out/project.cdfpca", "later.csv", "--out=out", "--fail-on-alarm"]) == 3
    assert main(["report", "out/project.cdfpca", "--out=report.html"]) == 0
    assert main(["advise", "out/project.cdfpca"]) == 0
    stored = load_project(tmp_path / "out" / "project.cdfpca").result().chart
    pd.testing.assert_series_equal(by_date(stored)["t2"], read_chart(tmp_path / "out")["t2"])
