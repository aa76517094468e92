"""Steps and drift add up, and the present rate is told. All records are simulated."""

import datetime as dt
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import cdfpca_core
from cdfpca_core.explain.thresholds import Threshold
from cdfpca_core.explain.verdict import verdict
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE
from cdfpca_core.simulation.hard_cases import hard_case
from cdfpca_core.simulation.joint import OPENING, simulate_joint

YEARS = (365 + 1100) / 365.25


def charted(frame, response, phase1_end):
    columns = {"response": response, "covariate": TEMPERATURE, "phase1_end": phase1_end}
    return cdfpca_core.monitor(cdfpca_core.fit(frame, **columns, bootstrap_runs=2000), frame)


def figures(name, seed, shift=0.0):
    case = hard_case(name, seed)
    result = charted(case.frame(shift), RESPONSE, case.phase1_end)
    return result, result.summary()["responses"][RESPONSE]


def test_a_lasting_step_and_the_drift_sum_to_the_net_movement():
    result, found = figures("creep", 1, 0.04 * (np.arange(1465) >= 800))
    assert found["lasting_steps"] == pytest.approx(0.04, abs=0.008)
    assert found["drift_per_year"] == pytest.approx(-0.006, abs=0.003)
    assert found["net_movement"] == pytest.approx(0.04 - 0.006 * YEARS, abs=0.006)
    listed = result.changes.query("kind == 'step'")["size"].sum()
    assert listed + found["drift_per_year"] * YEARS == pytest.approx(found["net_movement"], 0.01)


def test_a_step_that_fades_over_months_is_an_excursion_and_no_drift():
    age = np.arange(1465) - 600
    result, found = figures("standard", 2, 0.06 * (age >= 0) * 0.5 ** (age.clip(0) / 90))
    largest = result.incidents.loc[result.incidents["size"].abs().idxmax()]
    assert largest["kind"] == "excursion"
    assert (largest["end"] - largest["onset"]).days == pytest.approx(90, abs=35)
    assert found["drift_interval"][0] < 0 < found["drift_interval"][1]


def test_rises_that_fade_leave_the_drifts_interval_honest():
    intervals = [figures("surges", seed)[1]["drift_interval"] for seed in range(6)]
    assert sum(low < 0 < high for low, high in intervals) >= 5


def test_no_listed_step_has_zero_in_its_interval():
    changes = pd.concat(figures(name, 3)[0].changes for name in ("surges", "wander"))
    assert len(changes) and (changes["size_low"] * changes["size_high"] > 0).all()


@cache
def runaway():
    """The result, the joint's true movement on its last day, and its level then."""
    joint = simulate_joint(150, seed=4)
    frame = joint.frame("runaway", joint.phase1_end + dt.timedelta(10))
    added = (frame - joint.frame())[OPENING].resample("D").mean()
    result = charted(frame, OPENING, joint.phase1_end)
    return result, added.diff().iloc[-1], result.levels["level"].iloc[-1]


def test_the_verdict_gives_the_present_rate_of_a_runaway():
    result, per_day, _ = runaway()
    stated = re.search(r"now moves by \+([\d.]+) ± [\d.]+ mm a day", verdict(result).text)
    assert 0.5 < float(stated[1]) / per_day < 2
    assert "%" not in verdict(result).text


def test_the_verdict_says_when_that_rate_would_reach_a_level():
    result, per_day, level = runaway()
    ahead = Threshold(OPENING, "warning", "level", "above", level + 30 * per_day)
    text = verdict(result, thresholds=[ahead]).text
    soonest, latest = map(int, re.search(r"warning level in (\d+) to (\d+) days", text).groups())
    assert 15 < soonest < latest < 75
    behind = Threshold(OPENING, "warning", "level", "below", level - 1000)
    assert "would reach" not in verdict(result, thresholds=[behind]).text


def test_an_unclear_rate_is_carried_to_no_level():
    result, _ = figures("standard", 5)
    levels = [Threshold(RESPONSE, "warning", "level", *s) for s in (("above", 7), ("below", 6))]
    text = verdict(result, thresholds=levels).text
    assert "no clear drift" in text and "would reach" not in text
