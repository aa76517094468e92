import datetime as dt
import re
from dataclasses import replace

import numpy as np
import pytest

import cdfpca_core
from cdfpca_core.explain.advice import term_gains
from cdfpca_core.explain.episodes import similar_days
from cdfpca_core.explain.verdict import verdict
from cdfpca_core.pipeline.counts import alarm_counts
from cdfpca_core.reading import table_from_frame
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE
from cdfpca_core.simulation.example import EXAMPLE_SETTINGS
from tests.support import SETTINGS, SPLIT, analyse, by_date, damaged_project, frame


def monitored(readings):
    return cdfpca_core.monitor(damaged_project().model, readings)


def test_the_example_finds_its_added_mass_and_nothing_in_the_frost():
    table = cdfpca_core.example()
    result = analyse(table, phase1_end=EXAMPLE_SETTINGS.phase1_end, events=EXAMPLE_SETTINGS.events)
    counts = result.summary()["alarms"]
    assert len(result.chart) == 1101
    assert counts["cold"] == 0 and counts["events"][0]["delay_days"] <= 4


def test_a_step_is_explained_in_the_responses_unit():
    result = damaged_project().result()
    why = result.explain("2021-05-20")
    assert abs(why.onset - dt.date(2021, 5, 10)).days <= 1
    assert abs(why.size + 0.02) < why.margin < 0.006
    assert why.percent == pytest.approx(100 * why.size / 6.33, rel=0.01)
    assert why.shares.sum() == pytest.approx(1) and why.shares.argmax() == 0
    assert " Hz (0.3" in why.sentence and "below" in why.sentence
    assert verdict(result).state == "alarm"


def test_a_growing_shift_is_not_passed_off_as_a_step():
    readings = frame(300, step=-0.02)
    assert "average" not in monitored(readings).explain("2021-05-20").sentence
    readings.loc["2021-06-05":, RESPONSE] -= 0.03
    sentence = monitored(readings).explain("2021-05-20").sentence
    early, late = re.search(r"began at −(\S+) Hz and reached −(\S+) Hz", sentence).groups()
    assert (float(early), float(late)) == pytest.approx((0.02, 0.05), abs=0.006)


def test_a_change_of_shape_is_not_called_a_shift():
    readings = frame()
    swing = 0.015 * np.sin(2 * np.pi * readings.index.hour / 24)
    readings[RESPONSE] += swing * (readings.index >= "2021-05-10")
    why = monitored(readings).explain("2021-05-20")
    assert "shape" in why.sentence and why.shares[0] < 0.2


def test_each_reason_for_doubt_is_named():
    readings = frame(missing=0)
    readings.loc["2021-04-05", RESPONSE] += 0.15
    readings.loc["2021-04-25 04:00":"2021-04-25 23:00", RESPONSE] = np.nan
    readings.loc["2021-05-20", TEMPERATURE] += 25
    result = monitored(readings[:"2021-06-01 12:00"])
    assert "chart's memory" in result.explain("2021-04-07").sentence
    assert "memory" not in result.explain("2021-04-05").sentence
    assert "few readings" in result.explain("2021-04-25").sentence
    assert "extrapolated" in result.explain("2021-05-20").sentence
    assert "in progress" in result.explain("2021-06-01").sentence


def test_false_alarms_are_not_presented_as_beyond_doubt():
    result = analyse(frame(2500), phase1_end="2022-08-31", arl0=100)
    assert result.episodes["explanation"].str.contains("like the false ones").mean() > 0.7
    assert "expect about 18 episodes" in verdict(result).tally
    assert "false ones" not in damaged_project().result().explain("2021-05-20").sentence


def test_a_noisy_sensor_shows_on_the_residual_chart_only():
    readings = frame(missing=0)
    readings.loc["2021-04-20":"2021-04-24", RESPONSE] += np.resize([0.015, -0.015], 120)
    chart = by_date(monitored(readings).chart).loc["2021-04-20":"2021-04-24"]
    assert chart["residual_alarm"].all() and not chart["alarm"].any()
    np.testing.assert_allclose(chart["residual"], 0.017, rtol=0.15)


def test_similar_days_are_training_days_of_like_temperature():
    track = damaged_project().result().run.tracks[RESPONSE]
    chart = track.chart.iloc[similar_days(track, dt.date(2021, 4, 10))]
    target = by_date(track.chart).loc["2021-04-10", "min_temperature"]
    assert set(chart["phase"]) == {1} and (chart["min_temperature"] - target).abs().max() < 1


def test_alarms_are_counted_by_phase_cold_and_event():
    chart = damaged_project().result().chart.assign(alarm=0, min_temperature=10.0)
    chart.loc[[3, 210, 252, 253], "alarm"] = 1
    chart.loc[[3, 4, 252], "min_temperature"] = 2.0
    events = [("2021-05-09", "2021-05-20"), ("2021-06-01", "2021-06-02")]
    counts = alarm_counts(chart, replace(SETTINGS, events=events))
    assert [counts[k] for k in ("phase1", "phase2", "outside_events", "cold")] == [1, 3, 2, 1]
    assert counts["before_events"] == 1
    assert [(e["alarms"], e["delay_days"]) for e in counts["events"]] == [(2, 2), (0, None)]


def test_the_verdict_admits_what_it_does_not_know():
    assert verdict(monitored(frame()[:SPLIT])).state == "unknown"
    readings = frame()
    readings.loc["2021-06-01":, RESPONSE] = np.nan
    assert "No score for the last" in verdict(monitored(readings)).text


def test_a_helpful_column_is_suggested_but_not_noise_or_a_twin():
    readings, rng = frame(), np.random.default_rng(0)
    readings["wind"], readings["noise"] = rng.uniform(0, 10, (2, len(readings)))
    readings[RESPONSE] += 0.002 * readings["wind"]
    readings["twin"] = readings[RESPONSE] + rng.normal(0, 1e-3, len(readings))
    gains = term_gains(table_from_frame(readings), SETTINGS, RESPONSE).set_index("term")
    assert gains.index[gains["suggested"]].tolist() == ["wind"]
    assert "hide damage" in gains.loc["twin", "remark"]


def test_several_responses_with_gaps_and_one_that_is_unusable():
    readings = frame(responses=4, step=-0.03).assign(mode4_hz=1.0)
    readings.loc["2021-04-01":"2021-04-10", "mode2_hz"] = np.nan
    result = analyse(readings, response=[f"mode{k}_hz" for k in (4, 3, 2, 1)])
    chart = by_date(result.chart)
    assert "constant" in result.summary()["responses_left_out"]["mode4_hz"]
    assert chart.loc["2021-04-05", "note"].startswith("without mode2_hz")
    assert chart.loc["2021-04-01":"2021-04-10", "t2"].notna().all()
    assert chart.loc[:"2021-05-09", "alarm"].sum() <= 3
    assert chart.loc["2021-05-15":, "responses"].eq("mode1_hz").mean() > 0.9
    alone = analyse(readings, response="mode1_hz").chart
    np.testing.assert_array_equal(result.response_chart("mode1_hz")["t2"], alone["t2"])
