"""A gross shift is told at its second reading, and a sensor's ordinary faults are not."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cdfpca_core
from cdfpca_core.cli import main
from cdfpca_core.explain.result import Result
from cdfpca_core.explain.thresholds import Threshold
from cdfpca_core.project.archive import save_project
from cdfpca_core.project.work import Note, Project
from cdfpca_core.reading import table_from_frame
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE
from cdfpca_core.watch.status.provisional import provisional_shifts
from tests.support import KW51, SETTINGS
from tests.watch.site import KNOWN, readings, sound_project

ONSET = pd.Timestamp("2021-05-20 13:00")
HOUR = pd.Timedelta(hours=1)


def stepped(size, onset=ONSET, record=None):
    record = (readings() if record is None else record).copy()
    record.loc[onset:, RESPONSE] += size
    return record


def shifts(record, until, *thresholds, model=None):
    result = Result([model or sound_project().model], table_from_frame(record[:until]))
    return provisional_shifts(result, thresholds)


@pytest.fixture
def told(site, webhook):
    site.add()
    site.configure(f"notify = '{webhook.address}'")

    def until(record, time):
        site.drop(record["2021-05-02":time])
        return site.watch(pd.Timestamp(time).date())

    return until


@pytest.mark.parametrize("onset", [ONSET.normalize(), ONSET], ids=["midnight", "13:00"])
def test_a_gross_step_is_told_at_its_second_reading_and_once(site, told, webhook, onset):
    assert main(["levels", str(site.path()), "--action-below", "6.2"]) == 0
    record = stepped(-0.5, onset)
    assert told(record, onset - HOUR) == 0
    told(record, onset)
    assert "provisional alarm" not in webhook.titles()
    assert (told(record, onset + HOUR), site.status()["state"]) == (3, "alarm")
    ((title, body),) = [message for message in webhook.messages if "provisional" in message[0]]
    assert title.startswith("bridge: provisional alarm: frequency_hz moved by −0.")
    assert float(title.split("−")[1].split()[0]) == pytest.approx(0.5, abs=0.02)
    assert f"at {onset:%Y-%m-%d %H:%M}" in title and "past the action level" in body
    for hours in (2, 9, 20, 60):
        told(record, onset + hours * HOUR)
    assert [title for title in webhook.titles() if "provisional" in title] == ["provisional alarm"]
    assert "level passed" in webhook.titles() and "Provisional" not in site.status()["message"]


def test_readings_that_come_back_end_it(told, webhook):
    onset = ONSET.normalize() + HOUR
    record = stepped(0.5, onset + 3 * HOUR, stepped(-0.5, onset))
    assert [told(record, onset + hours * HOUR) for hours in (2, 3, 4)] == [3, 0, 0]
    assert webhook.titles() == ["provisional alarm", "the provisional alarm has ended"]


def test_a_second_gross_step_is_told_although_the_first_has_a_status(site, told, webhook):
    record = stepped(-0.5, ONSET.normalize(), stepped(-0.02, "2021-05-14"))
    told(record, "2021-05-18 23:00")
    note = Note(dt.date(2021, 5, 14), dt.date(2021, 5, 31), "false alarm", "")
    save_project(site.project().with_note(note), site.path())
    assert told(record, "2021-05-20 01:00") == 3
    assert webhook.titles()[-1] == "provisional alarm"


def test_an_action_level_lowers_the_bar_but_not_into_the_scatter():
    level = Result([sound_project().model], sound_project().table).levels["level"].median()
    record, until = stepped(-0.055), ONSET + HOUR

    def below(distance):
        return Threshold(RESPONSE, "action", "level", "below", level - distance)

    assert not shifts(record, until)
    assert shifts(record, until, below(0.03))[0].passed == below(0.03)
    assert not shifts(record, until, below(0.08))
    assert not shifts(record, until, replace(below(0.03), severity="warning"))
    assert not any(shifts(readings(), until + k * HOUR, below(0.001)) for k in range(0, 48, 4))


def faulty(start, count, values, record=None):
    record = (readings() if record is None else record).copy()
    for name, value in values.items():
        record.loc[start : start + (count - 1) * HOUR, name] = value
    return record


@pytest.mark.parametrize(
    "record",
    [
        faulty(ONSET + HOUR, 1, {RESPONSE: 5.0}),
        faulty(ONSET, 2, {RESPONSE: [5.0, 7.0]}),
        faulty(ONSET, 9, {RESPONSE: 0.0}),
        faulty(ONSET, 9, {RESPONSE: 0.0, TEMPERATURE: 0.0}),
        faulty(ONSET, 9, {RESPONSE: 10.0, TEMPERATURE: 85.0}),
        faulty(ONSET, 9, {TEMPERATURE: -40.0}),
        faulty(ONSET, 9, {RESPONSE: 10.0}, faulty(ONSET - 300 * HOUR, 5, {RESPONSE: 10.0})),
        stepped(0.5, ONSET, stepped(-0.5, "2021-05-05")),
    ],
    ids=["spike", "two spikes", "0", "all 0", "all high", "thermometer", "known value", "repair"],
)
def test_what_is_plainly_no_new_damage_raises_nothing(record):
    assert not shifts(record, ONSET + HOUR)


def test_a_value_held_for_the_first_time_may_be_either():
    (shift,) = shifts(faulty(ONSET, 9, {RESPONSE: 6.9}), ONSET + HOUR)
    assert "as in a dropout" in shift.text and "the structure or the sensor" in shift.text


def test_a_gross_step_is_seen_when_the_thermometer_fails_with_it():
    record = faulty(ONSET - 12 * HOUR, 99, {TEMPERATURE: np.nan}, stepped(-0.5))
    (shift,) = shifts(record, ONSET + HOUR)
    assert -0.52 < shift.size < -0.4


def test_a_gauge_that_often_swaps_modes_needs_more_readings_for_a_shift_of_that_size():
    record = readings().copy()
    swapped = np.random.default_rng(0).random(len(record)) < 0.03
    record[RESPONSE] += 0.4 * (swapped & (abs(record.index - ONSET) > 24 * HOUR))
    assert not shifts(stepped(0.4, record=record), ONSET + HOUR)
    assert shifts(stepped(0.4, record=record), ONSET + 4 * HOUR)
    assert shifts(stepped(-0.4, record=record), ONSET + HOUR)


def test_readings_of_each_minute_count_singly():
    minutes = readings()["2021-01-01":"2021-05-21"].resample("2min").interpolate()
    minutes[RESPONSE] += np.random.default_rng(0).normal(0, 0.01, len(minutes))
    model = Project(table_from_frame(minutes[:KNOWN]), SETTINGS).fitted().model
    onset = ONSET + pd.Timedelta(minutes=20)
    until = onset + pd.Timedelta(minutes=2)
    assert not shifts(minutes, until, model=model)
    (shift,) = shifts(stepped(-0.3, onset, minutes), until, model=model)
    assert (shift.onset, shift.count) == (onset, 2) and shift.size == pytest.approx(-0.3, abs=0.03)


def test_kw51s_frost_raises_nothing_even_for_a_model_that_never_saw_one(kw51_path):
    table = cdfpca_core.read(kw51_path)
    model = cdfpca_core.fit(table, **KW51 | {"phase1_end": "2019-01-10", "bootstrap_runs": 1000})
    for time in pd.date_range("2019-01-18", "2019-02-03", freq="11h"):
        assert not shifts(table.frame, time, model=model), time
