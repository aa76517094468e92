"""The review of Phase I, on simulated records with known faults."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

import cdfpca_core
from cdfpca_core.explain.soundness import phase_one_faults
from cdfpca_core.explain.verdict import verdict
from cdfpca_core.pipeline.fitting import response_baseline
from cdfpca_core.pipeline.suggestion import suggest_settings
from cdfpca_core.reading import table_from_frame
from cdfpca_core.settings import Settings
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE
from cdfpca_core.simulation.hard_cases import hard_case
from tests.support import KW51, analyse, frame

SETTINGS = Settings(responses=(RESPONSE,), covariate=TEMPERATURE, phase1_end="2020-05-25")
DAY = np.arange(400)


def table(shift=0.0, case="standard", seed=0):
    return table_from_frame(hard_case(case, seed, further_days=35).frame(shift))


def faults(readings, settings=SETTINGS):
    return phase_one_faults(RESPONSE, response_baseline(readings, settings, RESPONSE), settings, "")


def test_sound_records_are_seldom_accused():
    assert sum(bool(faults(table(seed=seed))) for seed in range(15)) <= 2


def test_several_steps_are_named_with_date_and_size():
    shift = 0.02 * (DAY >= 50) - 0.06 * (DAY >= 110) + 3.0 * (DAY >= 330)
    steps = response_baseline(table(shift), SETTINGS, RESPONSE).review.steps
    days = [(step.date - dt.date(2019, 5, 27)).days for step in steps]
    assert days == pytest.approx([50, 110, 330], abs=1)
    assert [step.size for step in steps] == pytest.approx([0.02, -0.06, 3.0], abs=0.008)


@pytest.mark.parametrize(
    ("readings", "code", "flags"),
    [
        (lambda: table(0.02 * (DAY >= 90)), "phase1_step", "--phase1-end --phase1-start --offset"),
        (lambda: table(0.03 * ((DAY >= 60) & (DAY < 75))), "phase1_step", "--exclude"),
        (lambda: table(0.05 * np.exp(-DAY / 12)), "phase1_drift", "--phase1-start"),
        (lambda: table(-0.02 * DAY / 365), "phase1_drift", "--trend"),
        (lambda: table(case="spikes"), "phase1_spikes", "--screen-spikes"),
    ],
)
def test_each_fault_is_named_and_each_remedy_cures_it(readings, code, flags):
    readings = readings()
    (fault,) = faults(readings)
    assert fault.code == code and [way.flag.split()[0] for way in fault.ways] == flags.split()
    for way in fault.ways:
        assert way.flag in fault.with_flags
        left = faults(readings, replace(SETTINGS, **way.settings))
        assert not any(other.warning for other in left), way


@pytest.mark.parametrize(
    ("day", "start", "end"), [(120, None, 117), (20, 26, 239), (300, None, 239)]
)
def test_the_guessed_phase_one_avoids_a_large_step(day, start, end):
    guess = suggest_settings(table(0.04 * (day <= DAY)))
    first = dt.date(2019, 5, 27)
    assert guess.phase1_start == (start and first + dt.timedelta(start))
    assert (guess.phase1_end - first).days == pytest.approx(end, abs=1)


def test_kw51s_june_rise_is_found_in_phase_one(kw51_path):
    readings = cdfpca_core.read(kw51_path)
    model = cdfpca_core.fit(readings, **KW51 | {"phase1_end": "2019-07-31"})
    (text,) = [
        s.text for s in cdfpca_core.monitor(model, readings).trust if s.code == "phase1_step"
    ]
    assert "2019-06-2" in text and suggest_settings(readings).phase1_end < dt.date(2019, 6, 22)


def test_the_verdict_gives_the_true_causes_of_silence():
    readings = frame()
    readings.loc["2021-05-30":, TEMPERATURE] = np.nan
    readings.loc["2021-06-05":, RESPONSE] = np.nan
    readings["battery"] = 12.0
    said = verdict(analyse(readings))
    assert said.state == "unknown" and "No alarm" not in said.text
    assert "no temperature on 6" in said.headline and "no readings on 2" in said.headline


def test_one_silent_response_among_several_is_not_passed_as_quiet():
    readings = frame(responses=2)
    readings.loc["2021-06-01":, "mode2_hz"] = np.nan
    said = verdict(analyse(readings, response=["mode1_hz", "mode2_hz"], arl0=5000))
    assert said.state == "unknown" and said.headline.startswith("No score of mode2_hz for the last")
