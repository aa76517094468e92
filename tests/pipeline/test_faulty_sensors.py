"""A faulty sensor neither blinds the chart nor passes for the structure. All is simulated."""

import numpy as np
import pandas as pd
import pytest

import cdfpca_core
from cdfpca_core.cli import main
from cdfpca_core.explain.verdict import verdict
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE
from tests.pipeline.faulty import (
    SPLIT,
    STEP_FROM,
    alarm_days,
    charted,
    clean,
    every_ten_minutes,
    record,
    swapped,
    written,
)
from tests.support import KW51

STEP = -0.04


def like_clean(result, step=0.0):
    return abs(alarm_days(result) - alarm_days(clean(step))) <= 3


def clear_kinds(result):
    return result.incidents.query("evidence == 'clear'")["kind"].tolist()


def smallest_step(result):
    return result.summary()["responses"][RESPONSE]["smallest_step"]["mild"]


@pytest.mark.parametrize(("hours", "value"), [(7, 0.0), (6, 32.767)], ids=["zero", "full scale"])
def test_an_outage_in_phase_one_does_not_blind_the_chart(hours, value):
    result = charted(written(record(step=STEP), "2019-09-10 08:00", hours, value))
    assert like_clean(result, STEP) and alarm_days(result) > 80
    (finding,) = result.findings
    assert finding.left_out and f"exactly {value:g}" in finding.text
    assert (result.table.frame[RESPONSE] == value).sum() == hours


def test_readings_that_are_taken_back_in_are_named_as_the_cause_of_a_blind_chart():
    readings = written(record(step=STEP), "2019-09-10 08:00", 7, 0.0)
    result = charted(readings, keep_readings=[("2019-09-10", "2019-09-10")])
    assert not any(finding.left_out for finding in result.findings)
    assert result.chart.set_index("date").at["2019-09-10", "alarm"] or not like_clean(result, STEP)
    assert like_clean(result, STEP) or "2019-09-10" in verdict(result).text


def test_a_summer_dropout_of_all_columns_is_a_sensor_incident(tmp_path):
    readings = written(record(), "2020-07-10", 72, 0.0, [RESPONSE, TEMPERATURE])
    readings[:"2020-07-09"].to_csv(tmp_path / "first.csv")
    readings["2020-07-10":"2020-07-14"].to_csv(tmp_path / "dropout.csv")
    flags = ["--response", RESPONSE, "--covariate", TEMPERATURE, "--phase1-end", SPLIT]
    out = ["--out", str(tmp_path)]
    assert main(["run", str(tmp_path / "first.csv"), *flags, *out]) == 0
    added = [str(tmp_path / name) for name in ("project.cdfpca", "dropout.csv")]
    assert main(["monitor", *added, *out, "--fail-on-alarm"]) == 0
    last = pd.read_csv(tmp_path / "incidents.csv").iloc[-1]
    assert (last["kind"], last["onset"], last["end"]) == ("sensor", "2020-07-10", "2020-07-12")
    assert pd.read_csv(tmp_path / "chart.csv")["t2"].iloc[-2:].notna().all()


def test_frost_that_wraps_is_put_right():
    readings = record().round({TEMPERATURE: 1})
    frost = readings[TEMPERATURE] < 0
    result = charted(readings.assign(**{TEMPERATURE: readings[TEMPERATURE] + 6553.6 * frost}))
    np.testing.assert_allclose(result.chart["t2"], charted(readings).chart["t2"], rtol=1e-4)
    assert frost.sum() > 500 and not clear_kinds(result)


@pytest.mark.parametrize("screen", [False, True])
def test_swaps_to_another_mode_raise_nothing_at_any_hour(screen):
    readings = swapped(record(), 0.35)
    assert (readings[RESPONSE] != record()[RESPONSE]).at_time("23:00").sum() > 10
    result = charted(readings, screen_spikes=screen)
    assert like_clean(result) and not clear_kinds(result)


def test_slower_logging_is_named_and_raises_no_residual_alarms():
    readings = every_ten_minutes()
    slow = readings[(readings.index < "2020-07-25") | (readings.index.minute == 0)]
    result, full = charted(slow), charted(readings)
    assert alarm_days(result, "residual_alarm") <= alarm_days(full, "residual_alarm") + 3
    assert alarm_days(result) <= alarm_days(full) + 3
    assert "read only every hour since 2020-07-25" in verdict(result).text


def test_two_readings_a_day_are_still_watched():
    readings = record(step=STEP)
    result = charted(readings[(readings.index < "2020-07-25") | (readings.index.hour % 12 == 6)])
    chart = result.chart.set_index("date")
    assert chart["t2"]["2020-08-01":].notna().all()
    assert chart["alarm"]["2020-08-01":"2021-02-22"].sum() <= 3
    assert chart["alarm"][STEP_FROM:].mean() > 0.7
    assert "read only every 12 hours" in verdict(result).text


def test_a_gap_filled_by_a_line_is_not_scored():
    result = charted(written(record(), "2020-09-01", 480, np.nan).interpolate())
    assert like_clean(result) and clear_kinds(result) == ["sensor"]
    assert "straight line" in result.incidents.query("kind == 'sensor'")["explanation"].iloc[0]


def test_a_held_temperature_is_not_scored():
    result = charted(written(record(), "2020-08-01 14:00", 30, np.nan, TEMPERATURE).ffill())
    assert like_clean(result) and clear_kinds(result) == ["sensor"]


def test_an_angle_is_followed_through_a_full_turn():
    angle = record()
    angle[RESPONSE] = 5 * (angle[RESPONSE] - angle[RESPONSE].median()) + 359.9
    result, plain = charted(angle.assign(**{RESPONSE: angle[RESPONSE] % 360})), charted(angle)
    assert (angle[RESPONSE] > 360).mean() > 0.1
    np.testing.assert_allclose(result.chart["t2"], plain.chart["t2"], rtol=1e-3)


@pytest.mark.filterwarnings("error")
def test_the_largest_float_is_a_missing_mark():
    readings = record()
    missing = np.random.default_rng(0).random(len(readings)) < 0.02
    readings.loc[missing, RESPONSE] = 1.1e308
    assert like_clean(charted(readings))


@pytest.mark.parametrize("seed", range(12))
def test_a_run_of_wild_readings_anywhere_in_phase_one_leaves_the_smallest_step(seed):
    random = np.random.default_rng(seed)
    readings, count = record()[:SPLIT].copy(), random.integers(1, 49)
    first = random.integers(len(readings) - count)
    size = random.choice([-1, 1]) * 10 ** random.uniform(-1, 2)
    wild = [0.0, 4 + size, 4 + size * random.normal(1, 0.3, count)][seed % 3]
    readings.iloc[first : first + count, readings.columns.get_loc(RESPONSE)] = wild
    result = charted(pd.concat([readings, record()["2020-05-26":"2020-06-10"]]))
    said = "odd readings on" in verdict(result).text
    assert said or smallest_step(result) <= 1.3 * smallest_step(clean())


@pytest.mark.parametrize("step", [0.0, -0.04, -0.5, 3.0, -3.9])
def test_a_real_step_of_any_size_loses_no_reading(step):
    result = charted(record(step=step))
    assert not any(fault.lost.any() for fault in result.run.faults)
    before = result.chart["date"] < STEP_FROM
    np.testing.assert_allclose(result.chart["t2"][before], clean().chart["t2"][before])
    assert not step or result.chart["alarm"][~before].mean() > 0.9


def test_a_sudden_large_shift_may_be_either():
    result = charted(record(step=-2.0)[:"2021-02-28"])
    assert "either a collapse or a failed sensor" in verdict(result).headline


def test_a_wild_last_reading_waits_for_the_next():
    readings = written(record(), "2020-08-01 23:00", 1, 5.0)
    waiting = charted(readings[:"2020-08-01"])
    assert not waiting.chart["alarm"].iloc[-1] and "waits for the next" in verdict(waiting).text
    assert like_clean(charted(readings))


def test_kw51_loses_no_reading_in_frost(kw51_path):
    table = cdfpca_core.read(kw51_path)
    result = cdfpca_core.monitor(cdfpca_core.fit(table, **KW51), table)
    assert not any(fault.lost.any() for fault in result.run.faults)
