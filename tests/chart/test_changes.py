"""The corrected series and the change chart, against simulated truth."""

import datetime as dt
from functools import cache

import numpy as np
import pandas as pd
import pytest

import cdfpca_core
from cdfpca_core.explain.verdict import verdict
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE, simulate
from cdfpca_core.simulation.hard_cases import hard_case
from tests.support import KW51

SPLIT, SUMMER = "2020-05-25", pd.Timestamp("2021-07-01")


def fitted(readings, **settings):
    values = {"response": RESPONSE, "covariate": TEMPERATURE, "phase1_end": SPLIT}
    return cdfpca_core.fit(readings, **values | {"bootstrap_runs": 1000} | settings)


@cache
def sound(case="standard", seed=1):
    readings = hard_case(case, seed, further_days=620).frame()
    return readings, fitted(readings)


def moved(readings, size, start=SUMMER, days=10_000):
    during = (readings.index >= start) & (readings.index < start + pd.Timedelta(days=days))
    return readings.assign(**{RESPONSE: readings[RESPONSE] + size * during})


def summer_changes(readings, model=None):
    changes = cdfpca_core.monitor(model or sound()[1], readings).changes
    return changes[changes["date"].between(SUMMER, "2021-09-30")]


@pytest.mark.parametrize("case", ["creep", "season", "mass", "spikes"])
def test_the_corrected_series_follows_the_truth_within_its_stated_error(case):
    readings, model = sound(case)
    result = cdfpca_core.monitor(model, readings)
    levels, rate = result.levels, -0.006 * (case == "creep")
    years = (levels["date"] - levels["date"][0]).dt.days / 365.25
    start = (levels["level"] - rate * years).median()
    assert (
        0.9
        < ((levels["level"] - start - rate * years).abs() < 2 * levels["level_sd"]).mean()
        < 0.99
    )
    assert (levels["baseline"] - start - rate * years).std() < 0.002
    low, high = result.summary()["responses"][RESPONSE]["drift_interval"]
    assert low < rate < high < low + 0.014
    assert ("no clear drift" in verdict(result).text) == (case != "creep")


@pytest.mark.parametrize("case", ["standard", "creep", "season", "spikes", "jump"])
def test_a_step_is_one_change_with_its_size(case):
    readings, model = sound(case)
    (change,) = summer_changes(moved(readings, -0.02), model).itertuples()
    assert change.kind == "step" and change.phase == 2 and abs(change.onset - SUMMER).days <= 1
    assert (change.date - SUMMER).days < 4 and change.size_low < -0.02 < change.size_high


@pytest.mark.parametrize("size", [0.05, 5.0, -5000.0])
def test_a_sudden_large_shift_is_never_taken_for_wild_readings(size):
    start = SUMMER + pd.Timedelta(hours=20)
    (change,) = summer_changes(moved(sound()[0], size, start)).itertuples()
    assert (change.date - SUMMER).days <= 1 and change.size == pytest.approx(size, abs=0.005)


@pytest.mark.parametrize("days", [1, 3, 12])
def test_there_and_back_is_one_excursion(days):
    (change,) = summer_changes(moved(sound()[0], 0.04, days=days)).itertuples()
    assert change.kind == "excursion" and change.size == pytest.approx(0.04, abs=0.013)


def test_a_rise_over_three_days_is_one_step_and_a_later_one_another():
    readings = sound()[0]
    for day in (0, 1, 2, 40):
        readings = moved(readings, 0.025, SUMMER + pd.Timedelta(days=day))
    assert summer_changes(readings)["size"].tolist() == pytest.approx([0.075, 0.025], abs=0.007)


def test_a_drift_that_speeds_up_is_named():
    readings, model = sound("creep")
    years = ((readings.index - SUMMER).days / 365.25).to_numpy().clip(0)
    changes = summer_changes(
        readings.assign(**{RESPONSE: readings[RESPONSE] - 0.08 * years}), model
    )
    assert changes["kind"].tolist() == ["drift"]
    assert changes["size"].iloc[0] == pytest.approx(-0.08, rel=0.4)


@pytest.mark.parametrize("rate", [2, 10])
def test_a_runaway_is_raised_at_once_and_never_said_to_have_passed(rate):
    readings = sound()[0][:"2021-09-30"]
    years = ((readings.index - SUMMER) / pd.Timedelta(days=365.25)).to_numpy().clip(0)
    changes = summer_changes(readings.assign(**{RESPONSE: readings[RESPONSE] + rate * years}))
    assert (changes["date"].iloc[0] - SUMMER).days <= 3 and "excursion" not in set(changes["kind"])
    assert changes.query("kind == 'drift'")["size"].sum() == pytest.approx(rate, rel=0.15)


def test_a_step_behind_a_gap_says_so():
    readings = moved(sound()[0], 0.03)
    (change,) = summer_changes(
        readings.drop(readings["2021-06-10":"2021-07-09"].index)
    ).itertuples()
    assert "30 days without a score" in change.explanation


@pytest.mark.parametrize("day", ["2019-09-01", "2020-05-18", "2021-07-01"])
def test_a_known_offset_is_taken_out_and_raises_nothing(day):
    readings = moved(sound()[0], 0.5, pd.Timestamp(day))
    result = cdfpca_core.monitor(fitted(readings, offsets=[day]), readings)
    assert (result.changes["size"].abs() < 0.03).all()
    assert np.ptp(result.levels["baseline"]) < 0.03


def test_a_step_in_the_last_days_of_phase_one_is_listed_once():
    readings = moved(sound()[0], 0.03, pd.Timestamp("2020-05-23"))
    changes = cdfpca_core.monitor(fitted(readings), readings).changes
    assert (changes["onset"].between("2020-05-20", "2020-05-30")).sum() == 1


def test_later_readings_revise_no_date_and_no_level():
    readings, model = sound("wander")
    readings = moved(moved(readings, 0.03, days=5), -0.02, SUMMER + pd.Timedelta(days=50))
    whole = cdfpca_core.monitor(model, readings)
    assert len(whole.changes) >= 2
    for cut in pd.date_range("2021-06-29", "2021-10-30", freq="11D"):
        part = cdfpca_core.monitor(model, readings[: str(cut.date())])
        assert part.changes["date"].tolist() == [d for d in whole.changes["date"] if d <= cut]
        pd.testing.assert_frame_equal(part.levels, whole.levels[: len(part.levels)])


def test_a_day_in_progress_raises_nothing():
    assert summer_changes(moved(sound()[0], 0.5)[:"2021-07-01 12:00"]).empty


def test_units_do_not_matter():
    readings = moved(sound()[0], 0.02)
    other = readings * [1000, 1.8] + [-6000, 32]
    ours, theirs = (cdfpca_core.monitor(fitted(r), r) for r in (readings, other))
    assert ours.changes["date"].tolist() == theirs.changes["date"].tolist()
    np.testing.assert_allclose(
        theirs.levels["level"], 1000 * ours.levels["level"] - 6000, atol=1e-3
    )


def test_false_changes_follow_arl0_for_all_responses_together():
    readings = simulate(2900, seed=2, responses=4).frame()
    names = list(readings.columns[:4])
    counts = [
        (
            cdfpca_core.monitor(fitted(readings, response=names, arl0=arl0), readings).changes[
                "phase"
            ]
            == 2
        ).sum()
        for arl0 in (100, 1000)
    ]
    assert 10 <= counts[0] <= 40 and counts[1] <= 6


def test_the_same_step_in_every_channel_points_to_the_logger():
    readings = simulate(800, seed=2, responses=2).frame()
    names = list(readings.columns[:2])
    readings.loc[SUMMER:, names] += 0.05
    changes = summer_changes(readings, fitted(readings, response=names))
    changes = changes[changes["size"] > 0.03]
    assert changes["explanation"].str.contains("the logger's doing").tolist() == [True, True]


def test_the_verdict_says_how_small_a_step_it_would_see():
    readings, model = sound()
    cuts, found = pd.date_range("2020-06-15", "2021-12-15", freq="23D"), []
    for cut in cuts:
        before = cdfpca_core.monitor(model, readings[: cut - pd.Timedelta(hours=1)])
        size = before.corrected[RESPONSE].smallest_step
        week = moved(readings, size, cut)[: cut + pd.Timedelta(hours=167)]
        found.append((cdfpca_core.monitor(model, week).changes["date"] >= cut).any())
    assert 0.75 <= np.mean(found) < 1


def test_in_frost_the_verdict_admits_that_it_sees_little():
    readings = simulate(630, seed=1, frost_spells=[(235, 12), (612, 18)]).frame()[:"2021-02-08"]
    said = verdict(cdfpca_core.monitor(fitted(readings), readings))
    assert said.state == "dim" and "times the usual" in said.text


@pytest.mark.parametrize("days", [1, 7])
def test_one_reading_a_day_or_a_week(days):
    hourly = simulate(1500, seed=4, missing=0).frame()
    readings = moved(hourly[12 :: 24 * days], -0.04, pd.Timestamp("2022-07-01"))
    result = cdfpca_core.monitor(fitted(readings, phase1_end="2021-05-25"), readings)
    assert len(result.levels) == len(readings)
    (change,) = result.changes.query("kind == 'step' and abs(size) > 0.025").itertuples()
    assert 0 <= (change.date - pd.Timestamp("2022-07-01")).days < 4 * days


def test_kw51s_two_rises_are_separate_changes(kw51_path):
    table = cdfpca_core.read(kw51_path)
    changes = cdfpca_core.monitor(cdfpca_core.fit(table, **KW51), table).changes
    assert (~changes["date"].between("2019-05-15", "2019-10-15")).sum() <= 1
    june, september = changes.query("size > 0.025 and kind == 'step'")["onset"].dt.date
    assert dt.date(2019, 6, 19) <= june <= dt.date(2019, 6, 28) and september.month == 9
