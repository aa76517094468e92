import datetime as dt
import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cdfpca_core import InputError
from cdfpca_core.project import revisions
from cdfpca_core.project.adding import add_files, add_readings
from cdfpca_core.project.adding.scales import changed_temperature_scale
from cdfpca_core.project.archive import project_from_bytes, project_to_bytes
from cdfpca_core.project.refusals import RefusedError
from cdfpca_core.project.work import Project
from cdfpca_core.reading import Source, read_table, table_from_frame
from cdfpca_core.settings import Period
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE
from tests.support import SETTINGS, frame

READINGS = frame(missing=0)
OLD, NEW = READINGS[:"2021-05-01"], READINGS["2021-05-02":"2021-05-08"]
PROJECT = Project(table_from_frame(OLD, units={RESPONSE: "Hz"}), SETTINGS)
TODAY = dt.date(2021, 5, 9)


def add(project, readings, **options):
    return add_readings(project, table_from_frame(readings), **{"today": TODAY} | options)


def changed(readings, column, change, start=None):
    readings = readings.copy()
    readings.loc[start:, column] = change(readings.loc[start:, column])
    return readings


def fahrenheit(celsius):
    return 1.8 * celsius + 32


def assert_same(project, readings):
    frame = project.table.frame
    np.testing.assert_array_equal(frame.index, readings.index)
    np.testing.assert_array_equal(frame, readings)


@pytest.mark.parametrize(
    ("readings", "code"),
    [
        (NEW.set_axis(["a", "b"], axis=1), "unknown_columns"),
        (NEW.rename(columns={RESPONSE: "f1"}), "column_renamed"),
        (NEW.rename(columns={TEMPERATURE: "T_deck"}), "column_renamed"),
        (NEW.rename(columns={RESPONSE: f"{RESPONSE} [kHz]"}), "unit_changed"),
        (NEW.assign(**{RESPONSE: np.nan}), "column_empty"),
        (NEW.assign(**{TEMPERATURE: np.nan}), "column_empty"),
        (changed(NEW, RESPONSE, lambda f: 1000 * f), "unit_changed"),
        (changed(NEW, TEMPERATURE, fahrenheit), "temperature_scale"),
        (changed(NEW, TEMPERATURE, fahrenheit)["2021-05-05":], "temperature_scale"),
        (changed(NEW, TEMPERATURE, lambda t: t + 273.15), "temperature_scale"),
        (
            changed(READINGS[:"2021-05-08"], TEMPERATURE, fahrenheit, "2021-05-07"),
            "temperature_scale",
        ),
        (NEW.shift(210, freq="D"), "future_dates"),
        (NEW.shift(-21 * 365, freq="D"), "clock_reset"),
        (frame(seed=9)["2021-04-01":"2021-05-08"], "contradiction"),
        (changed(OLD["2021-04-30":], RESPONSE, lambda f: f + 0.01), "contradiction"),
        (OLD["2021-04-01":].shift(-1, freq="h"), "contradiction"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_readings_that_would_blind_or_spoil_a_project_are_refused(readings, code):
    with pytest.raises(RefusedError) as refusal:
        add(PROJECT, readings)
    assert [finding.code for finding in refusal.value.findings] == [code]
    accepted = add(PROJECT, readings, accept=[code])
    assert code in [finding.code for finding in accepted.findings]
    if accepted.project.revisions:
        assert_same(accepted.project.undone(), OLD)


@pytest.mark.parametrize(
    ("readings", "codes"),
    [
        (READINGS["2021-04-01":"2021-05-08"], []),
        (changed(NEW, RESPONSE, lambda f: 0.7 * f), []),
        (NEW.assign(humidity=50.0), ["new_columns"]),
        (NEW[[TEMPERATURE]], ["column_missing"]),
        (NEW[:3].assign(**{RESPONSE: np.nan}), ["column_missing"]),
        (OLD[-3:] + 0.5, ["readings_replaced"]),
        (
            changed(OLD["2021-04-01":], RESPONSE, lambda f: f + 0.1, "2021-04-25"),
            ["readings_replaced"],
        ),
        (OLD["2021-04-01":].round(3), ["readings_replaced"]),
        (OLD["2021-04-01":].astype("float32"), ["readings_replaced"]),
        (OLD[:100].shift(-5, freq="D"), []),
    ],
)
def test_damage_corrections_and_history_are_accepted(readings, codes):
    assert [finding.code for finding in add(PROJECT, readings).findings] == codes


def test_a_leap_in_the_dates_is_named():
    (finding,) = add(PROJECT, NEW.shift(90, freq="D"), today=dt.date(2022, 1, 1)).findings
    assert finding.code == "long_gap" and "from 2021-05-01 to 2021-07-31" in finding.text


def test_real_weather_is_never_taken_for_another_scale_and_a_switch_is_seen(shared_data):
    weather = pd.read_csv(shared_data / "weather" / "paris_2014_2018.csv", index_col=0)
    air = weather.iloc[:, 0].set_axis(pd.to_datetime(weather.index).tz_localize(None))
    rng = np.random.default_rng(0)
    for _ in range(100):
        # A steel deck swings further than the air, and another site is colder or warmer.
        deck = rng.uniform(1, 1.4) * (air - 11) + rng.uniform(5, 16)
        start, known, gap = rng.integers(20_000), rng.integers(1000, 12_000), rng.integers(4000)
        resumed = start + known + rng.choice([0, 30, 200, gap])
        old, new = deck[start : start + known], deck[resumed : resumed + rng.choice([24, 170])]
        assert changed_temperature_scale(old, new) is None
        assert changed_temperature_scale(fahrenheit(old), fahrenheit(new)) is None
        # After a gap, a frosty day in °F can pass for a warm one in °C.
        if resumed == start + known:
            assert "°F" in changed_temperature_scale(old, fahrenheit(new))


@pytest.mark.parametrize("seed", range(3))
def test_dropouts_and_wild_readings_are_never_taken_for_another_scale_or_unit(seed):
    rng, year = np.random.default_rng(seed), frame(500, seed=seed, missing=0)
    for _ in range(12):
        # In summer, where 0 °C is a leap away and 85 is a plausible reading in °F.
        known, length = rng.integers(7000, 8500), rng.choice([1, 2, 3, 7, 48, 200])
        start = known + rng.choice([0, 5, 30])
        faulty = year.copy()
        faulty.iloc[start : start + length] = [
            (0.0, 0.0),
            (6553.5, 85.0),
            (1.1e308, -1.1e308),
            rng.normal(0, 0.02, (length, 2)),
            rng.uniform(-300, 6000, (length, 2)),
        ][rng.integers(5)]
        project = Project(table_from_frame(year[:known]), SETTINGS)
        cuts = np.unique([known + rng.choice([0, 5]), start + 5 + length // 2, start + length + 60])
        for first, stop in itertools.pairwise(cuts):
            project = add(project, faulty[first:stop], today=dt.date(2030, 1, 1)).project
        assert project.table.frame.index[-1] == year.index[cuts[-1] - 1]


def test_another_scale_is_seen_in_spite_of_a_dropout_and_in_files_of_one_row():
    switched = changed(NEW, TEMPERATURE, fahrenheit, "2021-05-03")
    switched.loc["2021-05-06 10:00":"2021-05-06 15:00"] = 0.0
    with pytest.raises(RefusedError, match="in °F"):
        add(PROJECT, switched)
    project = add(PROJECT, switched.loc["2021-05-02"]).project
    with pytest.raises(RefusedError, match="at 2021-05-03 00:00, and seems to be in °F"):
        for row in range(24, 30):
            project = add(project, switched[row : row + 1]).project


def test_another_unit_is_seen_in_the_middle_of_a_file():
    scaled = NEW.copy()
    scaled.loc["2021-05-03":"2021-05-04", RESPONSE] *= 1000
    with pytest.raises(RefusedError, match="1000 times"):
        add(PROJECT, scaled)


def test_a_unit_that_changes_in_a_loggers_header_is_refused(shared_data):
    data = (shared_data / "loggers" / "zion_eng_data_20200130_0830.csv").read_bytes()
    lines = data.splitlines(keepends=True)
    settings = replace(SETTINGS, responses=("Disp_Lower",), covariate="T109_C")
    project = Project(read_table([Source("a", b"".join(lines[:500]))]), settings)
    later = b"".join([*lines[:4], *lines[500:700]])
    assert not add_readings(project, read_table([Source("b", later)])).findings
    for old, new in ((b'"mm"', b'"in"'), (b'"Deg C"', b'"Deg F"')):
        with pytest.raises(RefusedError, match="in the project, and now in"):
            add_readings(project, read_table([Source("b", later.replace(old, new))]))


def files(**contents):
    return [Source(name, readings.to_csv().encode()) for name, readings in contents.items()]


def test_files_that_complete_each_other_draw_no_warning_and_come_out_singly():
    sources = files(f=NEW[[RESPONSE]], t=NEW[[TEMPERATURE]])
    addition = add_files(PROJECT, sources, PROJECT.table.settled_options())
    assert not addition.findings
    first, second = addition.project.additions
    assert (first.files, second.files, second.displaced) == (("f",), ("t",), None)
    rest = addition.project.without_addition(first.number)
    assert_same(rest, pd.concat([OLD, NEW.assign(**{RESPONSE: np.nan})]))


def test_taking_out_a_file_restores_what_it_replaced_and_spares_later_files():
    both = pd.concat([OLD, NEW])
    wrong = add(PROJECT, both["2021-04-20":] + 1, accept=["contradiction"]).project
    mended = add(wrong, NEW["2021-05-06":], accept=["contradiction"]).project
    assert_same(mended.without_addition(1), pd.concat([OLD, NEW["2021-05-06":]]))
    assert_same(mended.without_addition(2), wrong.table.frame)
    assert_same(mended.without_addition(2).without_addition(1), OLD)
    with pytest.raises(InputError, match="already taken out"):
        mended.without_addition(1).without_addition(1)


@pytest.mark.parametrize("seed", range(4))
def test_any_run_of_changes_is_undone_exactly_also_from_the_saved_file(seed):
    rng = np.random.default_rng(seed)
    # With gaps, and with an hour that passes twice.
    readings = frame(12, missing=0.2)
    readings = pd.concat([readings, readings.iloc[40::50] + 0.1]).sort_index()
    states = [Project(table_from_frame(readings[:100]))]
    for _ in range(12):
        project, start = states[-1], rng.integers(len(readings) - 30)
        piece = readings[start : start + rng.integers(2, 90)] + rng.choice([0, 0, 1])
        day, action = piece.index[0].date(), rng.integers(5)
        try:
            if action == 0:
                project = project.without_period(Period(day, day), [RESPONSE][: rng.integers(2)])
            elif action == 1 and project.additions:
                project = project.without_addition(rng.choice(project.additions).number)
            else:
                project = add(project, piece, accept=["contradiction"]).project
        except InputError as error:
            assert "nothing was taken out" in str(error)
        if project.revisions is not states[-1].revisions:
            states.append(project)
    assert len(states) > 6
    project = project_from_bytes(project_to_bytes(states.pop()), "p")
    for earlier in reversed(states):
        project = project.undone()
        pd.testing.assert_frame_equal(project.table.frame, earlier.table.frame)
    with pytest.raises(InputError, match="nothing to undo"):
        project.undone()


def test_routine_additions_keep_no_copy_and_push_no_replacement_out(monkeypatch):
    monkeypatch.setattr(revisions, "REVISIONS_KEPT", 2)
    project = add(PROJECT, OLD[-48:] + 1, accept=["contradiction"]).project
    for day in range(2, 6):
        project = add(project, NEW.loc[f"2021-05-0{day}"]).project
    assert [(r.number, bool(r.displaced)) for r in project.revisions] == [(1, 1), (4, 0), (5, 0)]
    assert_same(project.without_addition(1), READINGS[:"2021-05-05"])


def test_a_column_in_use_cannot_be_taken_out_whole():
    with pytest.raises(InputError, match="no reading of 'frequency_hz'"):
        PROJECT.without_period(Period("2000-01-01", "2030-01-01"), [RESPONSE])
