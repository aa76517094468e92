"""Incidents on a simulated expansion joint, whose faults are known."""

import datetime as dt
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import cdfpca_core
from cdfpca_core.caching import StageCache
from cdfpca_core.explain.incidents.views import against_temperature, daily_curves
from cdfpca_core.explain.result import Result
from cdfpca_core.pipeline import cycle
from cdfpca_core.pipeline.fitting import retune
from cdfpca_core.reading import table_from_frame
from cdfpca_core.simulation.bridge import TEMPERATURE
from cdfpca_core.simulation.joint import OPENING, simulate_joint
from tests import support

JOINT = simulate_joint(300, seed=2, start="2015-04-01", training_days=400)
ONSET = dt.date(2016, 5, 20)


def day(number):
    return ONSET + dt.timedelta(number)


def fit(frame, **settings):
    values = {"response": OPENING, "covariate": TEMPERATURE, "thermal_memory": True}
    values |= {"phase1_end": JOINT.phase1_end, "bootstrap_runs": 4000}
    return cdfpca_core.fit(frame, **values | settings)


@cache
def model():
    return fit(JOINT.frame())


def raised(frame, fitted=None, last=139):
    result = cdfpca_core.monitor(fitted or model(), frame.loc[: str(day(last))])
    return [incident for incident in result.incident_list if incident.phase == 2]


def added(case, first, last=None, size=None):
    """What a fault adds to the readings from one day after the onset to another."""
    change = JOINT.frame(case, day(first), size) - JOINT.frame()
    if last is not None:
        change.loc[str(day(last + 1)) :] = 0
    return change


def test_a_sound_joint_has_no_clear_incident():
    assert not [incident for incident in raised(JOINT.frame(), last=280) if incident.clear]


@pytest.mark.parametrize(
    ("case", "size", "kind", "truth", "within", "words"),
    [
        ("seizing", 0.2, "sensitivity", -0.2, 21, "% less with temperature"),
        ("seizing", -0.4, "sensitivity", 0.4, 7, "% more with temperature"),
        ("seizing", 1.0, "sensitivity", -1.0, 7, "no longer follows the temperature since"),
        ("closed", 20.0, "sensitivity", -1.0, 45, "no longer follows the temperature above about"),
        ("clock", 3.0, "lag", 3.0, 7, "hours later"),
        ("clock", -2.0, "lag", -2.0, 7, "hours earlier"),
        ("noisy", 1.0, "scatter", np.hypot(1, 0.15) / 0.15, 3, "times as noisy"),
        ("step", 3.0, "step", 3.0, 3, "stepped by"),
    ],
)
def test_a_fault_is_one_incident_of_its_kind_and_size(case, size, kind, truth, within, words):
    (incident,) = raised(JOINT.frame(case, ONSET, size))
    assert (incident.kind, incident.evidence, incident.end) == (kind, "clear", None)
    assert ONSET <= incident.date < day(within) and day(-3) <= incident.onset <= incident.date
    assert incident.size == pytest.approx(truth, rel=0.15)
    assert incident.size_low < incident.size < incident.size_high
    assert words in incident.gist and incident.explanation.startswith(incident.gist)


def test_friction_is_named_with_its_rival():
    (incident,) = raised(JOINT.frame("friction", ONSET))
    assert {incident.kind, incident.rival} == {"sensitivity", "lag"}
    assert "turned by about 3 °C, as with friction" in incident.explanation


def test_a_closed_joint_has_not_ended_when_the_summer_does():
    frame = JOINT.frame("closed", ONSET)
    assert np.abs(added("closed", 0).loc[str(day(220)) : str(day(250))]).max().max() == 0
    (incident,) = (each for each in raised(frame, last=250) if each.clear)
    assert incident.end is None and incident.kind == "sensitivity"
    assert any(f"above about {degrees} " in incident.gist for degrees in (18, 19, 20, 21))


@pytest.mark.parametrize(("case", "kind"), [("clock", "lag"), ("noisy", "scatter")])
def test_a_fault_that_is_mended_ends_and_its_return_is_another(case, kind):
    first, second = raised(JOINT.frame() + added(case, 0, 29) + added(case, 100))
    assert (first.kind, second.kind, second.end) == (kind, kind, None)
    assert abs((first.end - day(29)).days) <= 1 and abs((second.onset - day(100)).days) <= 1


def test_another_fault_on_top_of_one_is_another_incident():
    frame = JOINT.frame("clock", ONSET) + added("noisy", 50) + added("step", 100, size=10.0)
    assert [(each.kind, each.end) for each in raised(frame)] == [
        ("lag", None),
        ("scatter", None),
        ("step", None),
    ]


def test_a_fault_that_worsens_grows():
    frame = JOINT.frame("seizing", ONSET) + added("seizing", 60, size=0.5)
    (before,), after = raised(frame, last=59), raised(frame, last=80)[0]
    assert after.key == before.key and after.has_outgrown(before.severity)
    assert after.size == pytest.approx(-0.7, abs=0.08) and "It has grown" in after.explanation


@pytest.mark.parametrize("apart", [3, 6, 12, 40])
def test_a_far_larger_second_step_is_never_lost_in_the_first(apart):
    frame = JOINT.frame("step", ONSET) + added("step", apart, size=60.0)
    (before,), after = raised(frame, last=apart - 1), raised(frame, last=apart + 1)
    assert len(after) == 2 or after[0].has_outgrown(before.severity)
    assert after[-1].size == pytest.approx(61, abs=4)


def test_a_smaller_second_step_is_raised_once_it_is_borne_out():
    first, second = raised(JOINT.frame("step", ONSET) + added("step", 60, size=-1.8))
    assert second.size == pytest.approx(-1.8, abs=0.7) and day(60) <= second.date < day(88)
    assert len(first.changes) == len(second.changes) == 1


def test_a_step_that_is_taken_back_has_ended():
    first, second = raised(JOINT.frame() + added("step", 0, 59, size=6.0))
    assert first.end == second.onset == day(60)


def test_gauges_that_move_together_are_one_incident_and_others_are_not():
    other = simulate_joint(300, seed=2, start="2015-04-01", training_days=400, gain=0.7).frame()
    noise = np.random.default_rng(0).normal(0, 0.5, len(other) // 24).repeat(24)
    frame = JOINT.frame("step", ONSET, 9.0).assign(b=other[OPENING] + noise)
    frame["b"] += (added("step", 1, size=-4.0) + added("noisy", 80))[OPENING]
    both, alone = (i for i in raised(frame, fit(frame, response=[OPENING, "b"])) if i.clear)
    assert both.responses == (OPENING, "b") and "2 responses changed together" in both.explanation
    assert (alone.responses, alone.kind) == (("b",), "scatter")
    assert "No other response changed with it" in alone.explanation


@pytest.mark.parametrize("case", ["seizing", "closed", "runaway"])
def test_pieces_raise_the_same_incidents_on_the_same_days(case):
    frame = JOINT.frame(case, ONSET) + added("noisy", 70, 90) + added("step", 110, size=-5.0)
    whole = [(each.key, each.date) for each in raised(frame)]
    assert len(whole) >= 2
    days = {date + dt.timedelta(k) for _, date in whole for k in (-1, 0, 1)}
    for last in sorted(days | {day(30), day(100)}):
        for hour, complete in (("23:00", last), ("13:00", last - dt.timedelta(1))):
            result = cdfpca_core.monitor(model(), frame.loc[: f"{last} {hour}"])
            found = [(each.key, each.date) for each in result.incident_list if each.phase == 2]
            assert found == [(key, date) for key, date in whole if date <= complete]


def test_every_episode_and_change_is_in_exactly_one_incident():
    result = cdfpca_core.monitor(model(), JOINT.frame("seizing", ONSET) + added("step", 150))
    incidents = result.incident_list
    assert len(result.episode_list) > 3 and result.change_list
    assert sorted(e.start for i in incidents for e in i.episodes) == [
        e.start for e in result.episode_list
    ]
    assert sorted(c.date for i in incidents for c in i.changes) == [
        c.date for c in result.change_list
    ]
    assert list(result.incidents["date"].dt.date) == [each.date for each in incidents]


def test_unit_and_sign_of_the_gauge_do_not_matter():
    frame = JOINT.frame("seizing", ONSET)
    turned = frame.assign(**{OPENING: 7 - frame[OPENING] / 1000})
    (usual,), (other,) = raised(frame), raised(turned, fit(turned))
    assert other.date == usual.date
    assert (other.size, other.severity) == pytest.approx((usual.size, usual.severity), rel=0.02)


@pytest.mark.parametrize(("interval", "grid"), [("3h", 60), ("20min", 20)])
def test_other_intervals_and_gaps(interval, grid):
    frame = JOINT.frame("clock", ONSET).resample(interval).interpolate()
    rng = np.random.default_rng(1)
    frame[OPENING] += np.where(
        rng.random(len(frame)) < 0.15, np.nan, rng.normal(0, 0.1, len(frame))
    )
    incident = raised(frame, fit(frame, grid_minutes=grid), last=40)[0]
    assert incident.kind == "lag" and incident.size == pytest.approx(3, abs=0.5)


def test_spikes_are_no_scatter():
    frame = JOINT.frame()
    frame.loc[str(ONSET) :: 25, OPENING] += 20
    assert "scatter" not in [each.kind for each in raised(frame, last=40)]


def test_what_cannot_be_seen_is_said():
    assert cdfpca_core.monitor(model(), JOINT.frame()).detection_limits[OPENING].unseen == ""
    daily = JOINT.frame().at_time("12:00")
    assert (
        "so few readings a day"
        in cdfpca_core.monitor(fit(daily), daily).detection_limits[OPENING].unseen
    )
    (weak,) = support.analyse(support.frame(340)).detection_limits.values()
    assert weak.unseen.startswith("the daily cycle is too weak to show a change of sensitivity")


def test_the_numbers_of_the_plots_show_the_fault():
    result = cdfpca_core.monitor(model(), JOINT.frame("seizing", ONSET))
    points = against_temperature(result.run, result.incidents_as_of(day(60))[-1])
    slopes = [np.polyfit(p["temperature"], p["reading"], 1)[0] for _, p in points.groupby("after")]
    assert slopes[1] / slopes[0] == pytest.approx(0.8, abs=0.04)
    result = cdfpca_core.monitor(model(), JOINT.frame("clock", ONSET).loc[: str(day(40))])
    peaks = daily_curves(result.run, result.incident_list[-1]).set_index("hour").idxmax()
    assert peaks["reading"] - peaks["expected"] == pytest.approx(3, abs=1)


def test_moving_lambda_does_not_weigh_the_days_again(monkeypatch):
    table, store = table_from_frame(JOINT.frame("clock", ONSET)), StageCache(10**8)
    kinds = [each.kind for each in Result([model()], table, store).incident_list]
    for stage in ("cycle_days", "find_cycle_faults"):
        monkeypatch.setattr(cycle, stage, None)
    retuned = retune(model(), replace(model().settings, mewma_lambda=0.3))
    assert "lag" in kinds and "lag" in Result([retuned], table, store).incidents["kind"].tolist()
