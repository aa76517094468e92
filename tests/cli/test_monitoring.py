"""``cdfpca monitor`` and the commands that take readings out again or set levels."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cdfpca_core.cli import main
from cdfpca_core.explain.result import Result
from cdfpca_core.project.archive import load_project, save_project
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE
from tests.support import frame, read_chart
from tests.watch.site import readings, sound_project

DAMAGED = readings(-0.06)
FORTNIGHT = DAMAGED["2021-05-02":"2021-05-15"]
FIXTURES = Path(__file__).parents[1] / "project" / "fixtures"


@pytest.fixture(autouse=True)
def project_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_project(sound_project(), Path("project.cdfpca"))


def cdfpca(command, flags=""):
    return main([command, "project.cdfpca", *flags.split()])


def monitor(days, flags="--fail-on-alarm", name="new.csv"):
    days.to_csv(name)
    return cdfpca("monitor", f"{name} --out . {flags}")


def stored():
    return load_project(Path("project.cdfpca"))


def summary():
    return json.loads(Path("summary.json").read_text())


def codes():
    return [finding["code"] for finding in summary()["findings"]]


def test_another_structures_file_needs_replace_and_can_be_undone(capsys):
    assert monitor(FORTNIGHT) == 3
    alarms, project = Path("alarms.csv").read_text(), Path("project.cdfpca").read_bytes()
    foreign = frame(seed=9)[:"2021-05-15"]
    assert monitor(foreign) == 2
    assert "--replace" in capsys.readouterr().err
    assert (Path("alarms.csv").read_text(), Path("project.cdfpca").read_bytes()) == (
        alarms,
        project,
    )
    monitor(foreign, "--replace")
    assert {"contradiction", "readings_replaced"} <= set(codes())
    assert Path("alarms.csv").read_text() != alarms
    assert cdfpca("undo") == 0
    assert Path("alarms.csv").read_text() == alarms


def test_a_small_correction_is_accepted_and_printed(capsys):
    assert monitor(DAMAGED.loc["2021-04-20"][:2] + 0.001) == 0
    assert "replaced 4 readings between 2021-04-20 00:00 and" in capsys.readouterr().out


@pytest.mark.parametrize(
    "days",
    [
        FORTNIGHT.rename(columns={RESPONSE: "f1"}),
        FORTNIGHT.rename(columns={TEMPERATURE: "t1"}),
        FORTNIGHT.rename(columns={TEMPERATURE: f"{TEMPERATURE} [°F]"}),
        FORTNIGHT.assign(**{RESPONSE: np.nan}),
    ],
)
def test_damage_is_not_left_unwatched_with_status_zero(days, capsys):
    assert monitor(days) == 2
    error = capsys.readouterr().err
    assert RESPONSE in error or TEMPERATURE in error


def test_an_alarm_on_a_day_that_never_ends_is_reported_once():
    stopped = DAMAGED["2021-05-02":"2021-05-10 19:00"]
    today = [f"--fail-on-alarm --today 2021-05-{day}" for day in (10, 10, 11, 12)]
    assert [monitor(stopped, flags) for flags in today] == [0, 0, 3, 0]


def test_silence_gives_status_four_if_asked_for_and_an_alarm_goes_first():
    stopped, flags = DAMAGED["2021-05-02":"2021-05-10 19:00"], "--fail-on-alarm --fail-on-silence 3"
    assert [monitor(stopped, f"{flags} --today 2021-05-{d}") for d in (11, 12, 13)] == [3, 0, 4]
    assert "silent" in codes()
    assert monitor(stopped) == 0
    assert monitor(stopped, "--fail-on-silence 0") == 2


def test_an_empty_column_is_silence_where_that_is_watched(capsys):
    empty = FORTNIGHT.assign(**{TEMPERATURE: np.nan})
    assert monitor(empty, "--fail-on-silence 3 --today 2021-05-16") == 4
    assert "without 'temperature_c'" in capsys.readouterr().out


@pytest.mark.parametrize(
    "removal", ["--file ahead.csv", "--number 2", "--period 2021-06-01 2022-06-01"]
)
def test_a_week_from_the_future_is_refused_or_taken_out_again(removal, capsys):
    monitor(FORTNIGHT)
    chart, ahead = Path("chart.csv").read_text(), readings()[-7 * 24 :].shift(200, freq="D")
    assert monitor(ahead, "--today 2021-05-16", "ahead.csv") == 2
    assert monitor(ahead, "--today 2021-05-16 --accept future_dates", "ahead.csv") == 0
    assert Path("chart.csv").read_text() != chart
    capsys.readouterr()
    assert cdfpca("remove", removal) == cdfpca("history") == 0
    printed = capsys.readouterr().out
    assert "In alarm on 2021-05-15" in printed and "2  'ahead.csv': 336 readings added" in printed
    assert Path("chart.csv").read_text() == chart
    assert cdfpca("remove", removal) == 2


def test_the_record_is_scored_once_unless_the_past_changes(monkeypatch, capsys):
    scorings, score = [], Result.__init__
    monkeypatch.setattr(Result, "__init__", lambda *a: scorings.append(1) or score(*a))
    late = FORTNIGHT.loc["2021-05-12"]
    assert monitor(FORTNIGHT[:"2021-05-13"].drop(late.index)) == 3
    assert (monitor(FORTNIGHT["2021-05-13":]), len(scorings)) == (3, 2)
    assert monitor(late) == 3
    new = [line for line in capsys.readouterr().out.splitlines() if line.startswith("New alarm")]
    days = [line.replace("2021-05-", "").split(": ")[1] for line in new]
    assert days == ["10, 11, 13", "14, 15", "12"]


def test_a_change_gives_status_three_once(capsys):
    pieces = FORTNIGHT[:"2021-05-08"], FORTNIGHT, DAMAGED["2021-05-16":"2021-05-20"]
    assert [monitor(piece, "--fail-on-change") for piece in pieces] == [0, 3, 0]
    assert capsys.readouterr().out.count("New change: frequency_hz stepped") == 1
    # Excel takes a file without a byte-order mark to be in the machine's code page.
    for name in ("episodes.csv", "changes.csv"):
        assert " -0.0" in Path(name).read_text(encoding="ascii")


def test_an_offset_ends_the_alarm_without_a_refit():
    assert monitor(DAMAGED["2021-05-02":], "--offset 2021-05-10") == 0
    assert read_chart(Path())["alarm"]["2021-05-20":].mean() < 0.2
    assert stored().model.control_limit == sound_project().model.control_limit


def test_a_locked_output_costs_neither_readings_nor_alarm(capsys):
    Path("chart.csv").mkdir()
    assert monitor(FORTNIGHT[:"2021-05-05"]) == 2
    assert monitor(FORTNIGHT["2021-05-06":]) == 3
    printed = capsys.readouterr()
    assert "In alarm" in printed.out and "chart.csv cannot be written" in printed.err
    np.testing.assert_array_equal(stored().table.frame, DAMAGED[:"2021-05-15"])
    assert len(pd.read_csv("alarms.csv")) >= 6


def test_levels_are_set_listed_and_reported(capsys):
    usual = sound_project().result().levels["baseline"].iloc[-1]
    warning, action = round(usual - 0.03, 3), round(usual - 0.2, 3)
    assert cdfpca("levels", f"--warning-below {action} --action-below {warning}") == 2
    assert cdfpca("levels", f"--warning-below {warning} --action-below {action}") == 0
    assert cdfpca("levels", "--rate --action-above 5") == cdfpca("levels") == 0
    assert "action level for the rate of frequency_hz, above 5" in capsys.readouterr().out
    monitor(FORTNIGHT)
    assert f"below {warning} Hz, has been passed since 2021-05-10" in capsys.readouterr().out
    assert [each["passed_since"] for each in summary()["thresholds"]] == ["2021-05-10", None, None]
    assert cdfpca("levels", "--clear") == 0 and not stored().thresholds


def test_a_version_one_project_keeps_its_views_when_training_days_are_taken_out():
    shutil.copy(FIXTURES / "version1_single.cdfpca", "project.cdfpca")
    before = stored()
    days = before.table.frame.index[0].date(), before.settings.phase1_end
    assert cdfpca("remove", "--period {} {} --out out".format(*days)) == 0
    levels = before.result().levels
    later = levels["level"][levels["date"].dt.date > days[1]]
    np.testing.assert_allclose(pd.read_csv("out/levels.csv")["level"], later, atol=0.002)


@pytest.mark.skipif(sys.platform != "linux", reason="needs names that are not UTF-8")
def test_a_real_run_loads_little_and_takes_any_folder_name():
    FORTNIGHT.to_csv("new.csv")
    out = os.fsdecode(b"Br\xfccke")
    code = (
        "import sys; from cdfpca_core.cli import main; status = main()\n"
        "heavy = {'scipy.stats', 'scipy.optimize', 'scipy.signal', 'plotly', 'apprise'}\n"
        "sys.exit(str(heavy & set(sys.modules)) if heavy & set(sys.modules) else status)"
    )
    command = [sys.executable, "-c", code, "monitor", "project.cdfpca", "new.csv", "--out", out]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    done = subprocess.run(command, capture_output=True, text=True, env=environment, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    assert len(load_project(Path(out, "project.cdfpca")).revisions) == len(stored().revisions) == 1
