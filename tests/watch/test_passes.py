import datetime as dt
import gzip
import json
import os
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cdfpca_core.cli import main
from cdfpca_core.project.archive import save_project
from cdfpca_core.project.work import Note, Project
from cdfpca_core.reading import table_from_frame
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE
from cdfpca_core.watch import passes
from cdfpca_core.watch.overview import read_overview
from cdfpca_core.watch.status.summary import refresh
from cdfpca_core.watch.update import intake
from cdfpca_core.watch.update import project as update
from cdfpca_core.watch.update.job import Job
from tests.support import SETTINGS, frame, read_chart
from tests.watch.site import KNOWN, readings

WEEK = readings()["2021-05-02":"2021-05-08"]
DAMAGED = readings(-0.06)


def test_a_lasting_alarm_gives_status_three_once(site):
    site.add()
    site.drop(WEEK)
    assert site.watch("2021-05-09") == 0
    state, last_day, message = site.status()[:3]
    assert (state, last_day) == ("ok", "2021-05-08") and message.startswith("No alarm")
    site.drop(DAMAGED["2021-05-09":"2021-05-16"], "later.csv")
    assert site.watch("2021-05-17") == 3
    site.drop(DAMAGED.loc["2021-05-17"], "last.csv")
    assert site.watch("2021-05-18") == 0
    assert site.status()["state"] == "alarm" and "since 2021-05-10" in site.status()["message"]
    assert (site.root / "status.csv").read_bytes().isascii()
    assert read_chart(site.root / "bridge").index[-1] == pd.Timestamp("2021-05-17")
    # The logger of a structure in alarm stops.
    assert site.watch("2021-05-25") == 4
    assert site.status()["state"] == "alarm" and "not been watched" in site.status()["message"]


def test_an_alarm_on_an_unfinished_day_is_reported(site):
    site.add()
    site.drop(DAMAGED["2021-05-02":"2021-05-10 19:00"])
    assert site.watch("2021-05-11") == 3
    assert "unfinished day" in site.status()["message"]


def test_an_alarm_that_came_and_went_between_passes_is_reported(site, capsys):
    site.add()
    days = readings()["2021-05-02":].copy()
    days.loc["2021-05-04":"2021-05-05", RESPONSE] -= 0.05
    site.drop(days)
    assert site.watch("2021-06-08") == 3
    assert "Raised on 2021-05-04. It ended on 2021-05-06." in capsys.readouterr().out
    assert (site.watch("2021-06-08"), site.status()["state"]) == (0, "ok")


def test_only_what_is_new_is_opened(site, monkeypatch):
    site.add()
    file = site.drop(WEEK[:"2021-05-05"])
    before = file.read_bytes(), file.stat().st_mtime_ns
    site.watch("2021-05-06")
    opened, load, read = [], update.load_project, intake.read_table
    monkeypatch.setattr(update, "load_project", lambda p: opened.append("project") or load(p))
    monkeypatch.setattr(intake, "read_table", lambda s, o: opened.append(s[0].name) or read(s, o))
    assert (site.watch("2021-05-07"), opened) == (0, [])
    assert (site.watch("2021-05-08"), site.watch("2021-05-09"), opened) == (4, 4, ["project"])
    assert [f["column"] for f in summary(site)["findings"] if f["code"] == "silent"] == [RESPONSE]
    opened.clear()
    site.drop(WEEK["2021-05-06":], "later.csv")
    site.drop("no table", "later.csv.part")
    assert (site.watch("2021-05-09"), opened) == (0, ["project", "later.csv"])
    assert (file.read_bytes(), file.stat().st_mtime_ns) == before
    file.unlink()
    assert site.watch("2021-05-09") == 0
    np.testing.assert_array_equal(site.project().table.frame, readings()[:"2021-05-08"])


def test_a_restored_backup_catches_up(site):
    site.add()
    backup = site.path().read_bytes()
    site.drop(WEEK)
    site.watch("2021-05-09")
    site.path().write_bytes(backup)
    assert (site.watch("2021-05-09"), site.status()["last_day"]) == (0, "2021-05-08")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "gzip"])
def test_a_file_cut_anywhere_gives_no_error_and_no_wrong_reading(site, encoding):
    site.add()
    text = WEEK[:30].to_csv()
    data = gzip.compress(text.encode()) if encoding == "gzip" else text.encode(encoding)
    for cut in (0, 29, 41, 77, len(data) // 2, len(data) - 9, len(data)):
        site.drop(data[:cut])
        assert site.watch("2021-05-03") == 0, (cut, site.status()["message"])
        known = site.project().table.frame
        np.testing.assert_array_equal(known, readings()[: len(known)])
    assert known.index[-1] == WEEK.index[29]


def test_a_last_line_without_a_break_counts_once_the_file_has_settled(site):
    site.add()
    text = WEEK.round(3).to_csv(float_format="%07.3f").rstrip()
    for content, settled, last in ((text, False, -2), (text[:-4], True, -2), (text, True, -1)):
        site.drop(content, settled=settled)
        site.watch("2021-05-09")
        assert site.project().table.frame.index[-1] == WEEK.index[last]


def text_among_numbers(days):
    days = days.astype(object)
    days.iloc[5, 0] = "sensor off"
    return days


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (WEEK.rename(columns={RESPONSE: "f1"}), "lacks 'frequency_hz'"),
        (WEEK.shift(210, freq="D"), "today is 2021-05-02"),
        (frame(seed=9)["2021-04-01":KNOWN], "contradicts"),
        (text_among_numbers(readings().loc["2021-05-02"]), "sensor off"),
        ("nothing here", "new.csv"),
        (np.random.default_rng(0).bytes(3000), "new.csv"),
    ],
    ids=["renamed", "future", "foreign", "text", "prose", "noise"],
)
def test_a_refused_file_is_an_error_until_it_is_dealt_with(site, content, words):
    site.add()
    bad = site.drop(content)
    site.drop(WEEK.loc["2021-05-03"], "sound.csv")
    for _ in range(2):
        assert site.watch("2021-05-02") == 4
        state, last_day, message = site.status()[:3]
        assert (state, last_day) == ("error", "2021-05-03") and words in message
    assert any(words in f["text"] for f in summary(site)["findings"])
    bad.unlink()
    assert site.watch("2021-05-04") == 0
    assert not any(words in f["text"] for f in summary(site)["findings"])


def summary(site):
    return json.loads((site.root / "bridge" / "summary.json").read_text())


def test_a_column_is_renamed_once_for_all_later_files(site):
    site.add()
    renamed = WEEK.rename(columns={RESPONSE: "f1"})
    first = site.drop(renamed[:"2021-05-04"])
    site.drop(renamed["2021-05-05":], "later.csv")
    assert site.watch("2021-05-09") == 4
    assert "new data is being refused" in site.status()["message"]
    command = ["monitor", site.path(), first, "--out", site.path().parent, "--rename", "f1"]
    assert main([*map(str, command), RESPONSE]) == 0
    assert site.watch("2021-05-09") == 0
    np.testing.assert_array_equal(site.project().table.frame, readings()[:"2021-05-08"])


def test_a_growing_file_does_not_bring_back_what_was_taken_out(site):
    site.add()
    site.drop(WEEK[:"2021-05-06"])
    site.watch("2021-05-07")
    assert main(["remove", str(site.path()), "--period", "2021-05-03", "2021-05-04"]) == 0
    site.drop(WEEK)
    assert site.watch("2021-05-09") == 0
    counts = read_chart(site.root / "bridge")["n_obs"]["2021-05-02":]
    assert counts.tolist() == [24, 0, 0, 24, 24, 24, 24]


@pytest.mark.parametrize(
    ("days", "cause"),
    [
        (WEEK[:0], "no later readings have arrived"),
        (WEEK[:6], "the readings stop at 2021-05-02 05:00"),
        (WEEK.assign(**{RESPONSE: np.nan}), "without 'frequency_hz'"),
        (WEEK.assign(**{TEMPERATURE: np.nan}), "without 'temperature_c'"),
        (WEEK.drop(columns=TEMPERATURE), "without 'temperature_c'"),
        (WEEK.assign(**{RESPONSE: -9999}), "without 'frequency_hz'"),
        (WEEK.assign(**{RESPONSE: WEEK[RESPONSE].mean()}), "'frequency_hz' is stuck at 6."),
        (WEEK.assign(**{TEMPERATURE: 11.5}), "'temperature_c' is stuck at 11.5"),
        (WEEK.assign(**{TEMPERATURE: WEEK[TEMPERATURE] - 150}), "reads an impossible -1"),
        (WEEK.between_time("08:00", "10:00"), "temperature missing for more than 8 h"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_silence_names_its_cause(site, days, cause):
    site.add()
    site.drop(days)
    assert site.watch("2021-05-09") in (3, 4)
    assert site.watch("2021-05-09") == 4
    assert "not been watched since 2021-05-01" in site.status()["message"]
    assert cause in site.status()["message"]


def test_one_of_several_responses_falls_silent(site):
    both = readings(responses=2)
    settings = replace(SETTINGS, responses=("mode1_hz", "mode2_hz"))
    site.add(project=Project(table_from_frame(both[:KNOWN]), settings).fitted())
    site.drop(both["2021-05-02":"2021-05-08"].assign(mode2_hz=np.nan))
    assert site.watch("2021-05-09") == 4
    state, last_day, message = site.status()[:3]
    assert (state, last_day) == ("silent", "2021-05-08")
    assert message.startswith("mode2_hz has not") and "mode1_hz" not in message


def test_silence_is_adjustable_and_scaled_for_a_slow_record(site):
    site.add()
    site.add("patient")
    weekly = frame(900, missing=0).iloc[12 :: 7 * 24]
    settings = replace(SETTINGS, phase1_end="2022-08-01")
    site.add("weekly", Project(table_from_frame(weekly), settings).fitted())
    site.configure("[projects.patient]\nsilence_days = 10")

    def states(name, last, *days):
        for later in days:
            site.watch(last + dt.timedelta(later))
            yield site.status(name)["state"]

    end = dt.date(2021, 5, 1)
    assert list(states("bridge", end, 2, 3)) == ["ok", "silent"]
    assert list(states("patient", end, 9, 10)) == ["ok", "silent"]
    assert list(states("weekly", weekly.index[-1].date(), 20, 21)) == ["ok", "silent"]


def test_readings_from_the_future_in_a_project_are_an_error(site):
    site.add()
    assert site.watch("2021-04-01") == 4
    assert "holds readings up to 2021-05-01" in site.status()["message"]


def test_bad_projects_do_not_stop_the_rest(site, monkeypatch):
    for name in ("=sound", "damaged", "deleted", "faulty", "moved", "state lost"):
        site.add(name)
    assert site.watch(KNOWN) == 0
    site.path("damaged").write_bytes(site.path("damaged").read_bytes()[:5000])
    site.path("deleted").unlink()
    shutil.rmtree(site.root / "moved")
    for file in ("status.json", ".watch.json"):
        (site.root / "state lost" / file).write_text('{"stamp": 1')
    for name in ("=sound", "faulty", "state lost"):
        site.drop(WEEK, name=name)
    update_project = update.update_project
    monkeypatch.setattr(
        update,
        "update_project",
        lambda t: 1 / 0 if t.folder.name == "faulty" else update_project(t),
    )
    assert site.watch("2021-05-09") == 4
    errors = {"damaged": "backup", "deleted": "Restore", "faulty": "ZeroDiv", "moved": "not there"}
    for name, words in errors.items():
        assert site.status(name)["state"] == "error" and words in site.status(name)["message"]
    assert site.status("'=sound")["state"] == site.status("state lost")["state"] == "ok"
    site.watch("2021-05-09")
    assert "moved" not in (site.root / "status.csv").read_text()


def test_a_locked_output_costs_neither_readings_nor_alarm(site):
    site.add()
    (site.root / "bridge" / "chart.csv").mkdir()
    site.drop(DAMAGED["2021-05-02":"2021-05-12"])
    assert (site.watch("2021-05-13"), site.watch("2021-05-13")) == (3, 4)
    assert "chart.csv cannot be written" in site.status()["message"]
    (site.root / "bridge" / "chart.csv").rmdir()
    assert site.watch("2021-05-13") == 0
    assert read_chart(site.root / "bridge")["alarm"].iloc[-1] == 1


def test_other_folders_and_patterns_are_used_and_never_shown(site, tmp_path, capsys):
    site.add()
    share = tmp_path / "hidden-share"
    site.configure(f"[projects.bridge]\nfolders = ['{share}']\npatterns = ['*_hourly.DAT']")
    assert site.watch(KNOWN) == 4
    assert "source folder 1" in site.status()["message"]
    shown = site.everything_written()
    (share / "may").mkdir(parents=True)
    WEEK.to_csv(share / "may" / "a_hourly.dat")
    (share / "program.cr1").write_text("not readings\n")
    assert (site.watch("2021-05-09"), site.status()["last_day"]) == (0, "2021-05-08")
    shown += site.everything_written() + "".join(capsys.readouterr()).encode()
    assert b"hidden-share" not in shown and b"*_hourly" not in shown


@pytest.mark.parametrize(
    "text",
    [
        "notify = json://s3cret",
        "notfy = ['json://s3cret']",
        "'json://s3cret' = 1",
        "notify = [1, 'json://s3cret']",
        "silence_days = 's3cret'",
        "projects = 's3cret'",
        "heartbeat = 'file:///s3cret'",
        "dashboard = ['https://s3cret']",
    ],
)
def test_a_faulty_configuration_is_refused_without_being_quoted(site, capsys, text):
    site.add()
    site.configure(text)
    assert site.watch(KNOWN) == 2
    error = capsys.readouterr().err
    assert "watch.toml" in error and "s3cret" not in error


def test_a_wrong_folder_is_not_all_well(site):
    assert site.watch(KNOWN) == 2 and not site.root.exists()
    site.root.mkdir()
    assert site.watch(KNOWN) == 2


def test_the_overview_follows_the_date_and_saved_notes(site):
    site.add("a")
    site.add("b")
    site.drop(DAMAGED["2021-05-02":"2021-05-14"], name="b")
    site.drop(readings()["2021-05-02":"2021-05-14"], name="a")
    site.watch("2021-05-15")

    def overview(day):
        return [(e.name, e.state, e.stale) for e in read_overview(site.root, dt.date(2021, 5, day))]

    assert overview(15) == [("b", "alarm", False), ("a", "ok", False)]
    assert overview(20)[1] == ("a", "silent", False)
    note = Note(dt.date(2021, 5, 10), dt.date(2021, 5, 14), "confirmed", "bearing")
    save_project(site.project("b").with_note(note), site.path("b"))
    assert overview(15)[0] == ("b", "alarm", True)
    refresh(site.root / "b")
    assert overview(15)[0] == ("b", "alarm", False)
    assert site.watch("2021-05-15") == 0
    assert "bearing" in (site.root / "b" / "episodes.csv").read_text()


class Fatal(Job):
    """Ends the process that receives it, if it is for the project "fatal"."""

    def __reduce__(self):
        return (os._exit, (1,)) if self.folder.name == "fatal" else (Job, (*vars(self).values(),))


def test_a_project_that_kills_its_process_stops_no_other(site, webhook, monkeypatch):
    monkeypatch.setattr(passes, "Job", Fatal)
    site.add("fatal")
    site.add("later")
    site.drop(DAMAGED["2021-05-02":"2021-05-12"], name="later")
    site.configure(f"notify = '{webhook.address}'")
    assert site.watch("2021-05-13", processes=True) == 3
    assert site.status("later")["state"] == "alarm" and "died" in site.status("fatal")["message"]
    assert webhook.titles() == ["alarm", "error"]
