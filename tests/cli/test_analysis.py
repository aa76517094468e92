import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from cdfpca_core.cli import main
from cdfpca_core.project.archive import load_project
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE
from tests.support import HOSTILE, KW51_FLAGS, SPLIT, analyse, frame, read_chart

FLAGS = ["--time", "timestamp", "--covariate", TEMPERATURE, "--bootstrap-runs", "4000"]


def cdfpca(*arguments):
    return main([str(argument) for argument in arguments])


def saved(folder, readings, name="data.csv"):
    readings.to_csv(folder / name)
    return folder / name


def run(folder, readings, *flags, responses=(RESPONSE,)):
    chosen = [part for name in responses for part in ("--response", name)]
    file = saved(folder, readings)
    return cdfpca("run", file, *FLAGS, *chosen, "--phase1-end", SPLIT, "--out", folder, *flags)


def test_run_writes_the_contract(tmp_path):
    readings = frame(step=-0.02).drop(pd.date_range("2021-04-02", periods=24, freq="h"))
    flags = "--phase1-start 2020-09-03 --method cdfpca --calibration paper --lambda 0.3 --arl0 370"
    flags += " --bandwidth-time 2 --bandwidth-covariate 4 --components 2 --seed 7"
    assert run(tmp_path, readings, *flags.split(), "--event", "2021-05-10", "2021-05-20") == 0

    text = (tmp_path / "chart.csv").read_text()
    assert text.startswith("date,phase,n_obs,covariate,x1,x2,t2,limit,alarm,note,")
    assert "\n2021-04-02,2,0,,,,," in text
    chart, summary = read_chart(tmp_path), json.loads((tmp_path / "summary.json").read_text())
    assert chart.index.tolist() == pd.date_range("2020-09-01", periods=280).tolist()
    assert chart["phase"][SPLIT:"2021-03-20"].tolist() == [1, 2]
    used = summary["settings"]
    assert (used["mewma_lambda"], used["seed"], used["bandwidth_covariate"]) == (0.3, 7, 4)
    assert summary["alarms"]["events"][0]["delay_days"] <= 2
    used["response"] = used.pop("responses")
    np.testing.assert_allclose(chart["t2"], analyse(readings, **used).chart["t2"], rtol=1e-9)


def test_advise_ranks_terms_and_drivers(tmp_path, capsys):
    readings = frame()
    readings[RESPONSE] -= 0.02 * (readings.index.day_of_week == 6)
    run(tmp_path, readings)
    assert cdfpca("advise", tmp_path / "project.cdfpca") == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert next(line for line in lines if line[:1] == ["weekday"])[-1] == "True"
    assert next(line for line in lines if line[:1] == ["none"])[-1] == "False"


def test_an_empty_phase_two_is_fine(tmp_path):
    assert run(tmp_path, frame()[:SPLIT]) == 0
    assert set(read_chart(tmp_path)["phase"]) == {1}
    assert cdfpca("report", tmp_path / "project.cdfpca", "--out", tmp_path / "r.html") == 0


def with_text(readings):
    readings = readings.astype(object)
    readings.iloc[50, 0] = "sensor off"
    return readings


@pytest.mark.parametrize(
    ("change", "flags", "words"),
    [
        (lambda r: r.rename(columns={RESPONSE: "other"}), [], "frequency_hz"),
        (with_text, [], "line 52"),
        (lambda r: r["2021-03-10":], [], "Too few training days"),
        (lambda r: r.assign(**{RESPONSE: 3.1}), [], "constant"),
        (lambda r: r.assign(**{TEMPERATURE: 3.1}), [], "constant"),
        (lambda r: r[:"2021-01-31"], [], "outside the data"),
        (lambda r: r, ["--lambda", "2"], "--lambda"),
        (lambda r: r, ["--phase1-start", "March"], "must be a date"),
        (lambda r: r, ["--colour"], "--help"),
    ],
)
def test_bad_input_gives_status_two_and_one_message(tmp_path, capsys, change, flags, words):
    assert run(tmp_path, change(frame()), *flags) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
    assert not (tmp_path / "chart.csv").exists()


def test_several_responses_get_a_chart_each_under_safe_names(tmp_path):
    names = ["../" + HOSTILE, HOSTILE]
    readings = frame(responses=2, step=-0.03).set_axis([*names[::-1], TEMPERATURE], axis=1)
    assert run(tmp_path, readings, responses=names) == 0
    figures = json.loads((tmp_path / "summary.json").read_text())["responses"]
    own = [read_chart(tmp_path, figures[name]["chart_file"]) for name in names]
    assert own[0]["alarm"].sum() < 5 < own[1]["alarm"].sum()
    assert read_chart(tmp_path).loc["2021-05-20", "responses"] == "'" + HOSTILE


def test_monitor_fails_once_per_newly_completed_alarm_day(tmp_path):
    readings = frame(step=-0.06, missing=0)
    run(tmp_path, readings[:"2021-05-01"])

    def monitor(until):
        file = saved(tmp_path, readings["2021-04-28":until], "new.csv")
        project = tmp_path / "project.cdfpca"
        return cdfpca("monitor", project, file, "--out", tmp_path, "--fail-on-alarm")

    assert monitor("2021-05-09") == 0
    assert monitor("2021-05-10 19:00") == 0
    assert read_chart(tmp_path).iloc[-1][["alarm", "provisional"]].tolist() == [1, 1]
    assert monitor("2021-05-10") == 3
    assert monitor("2021-05-10") == 0


def test_kw51_in_random_overlapping_pieces_gives_the_same_charts(kw51_path, tmp_path):
    header, *lines = kw51_path.read_text().splitlines(keepends=True)
    piece, rng = tmp_path / "piece.csv", np.random.default_rng(0)
    piece.write_text(header + "".join(lines[:3509]))
    assert cdfpca("run", kw51_path, *KW51_FLAGS, "--out", tmp_path / "once") == 0
    assert cdfpca("run", piece, *KW51_FLAGS, "--out", tmp_path / "first") == 0
    edges = [3509, *np.sort(rng.integers(3510, len(lines), 12)), len(lines)]
    project = tmp_path / "first" / "project.cdfpca"
    for k in rng.permutation(13):
        piece.write_text(header + "".join(lines[edges[k] - rng.integers(200) : edges[k + 1]]))
        assert cdfpca("monitor", project, piece, "--out", tmp_path / "pieces") == 0
    for file in ("chart.csv", "levels.csv", "changes.csv"):
        once, pieces = ((tmp_path / name / file).read_bytes() for name in ("once", "pieces"))
        assert once == pieces, file


def test_runs_at_once_lose_nothing(tmp_path):
    readings, project = frame(), tmp_path / "project.cdfpca"
    run(tmp_path, readings[:"2021-03-31"])
    command = [sys.executable, "-m", "cdfpca_core", "monitor", project, "--out", tmp_path]
    months = [saved(tmp_path, readings.loc[f"2021-0{m}"], f"{m}.csv") for m in (4, 5, 6)]
    processes = [subprocess.Popen([*command, file], stdout=subprocess.DEVNULL) for file in months]
    assert [process.wait() for process in processes] == [0, 0, 0]
    np.testing.assert_array_equal(load_project(project).table.frame, readings)
    assert (read_chart(tmp_path)["n_obs"] > 0).sum() >= 279


def test_a_failed_monitor_or_a_second_run_loses_no_project(tmp_path):
    run(tmp_path, frame())
    project = tmp_path / "project.cdfpca"
    before = project.read_bytes()
    (tmp_path / "bad.csv").write_text("nothing here")
    assert cdfpca("monitor", project, tmp_path / "bad.csv", "--out", tmp_path) == 2
    assert cdfpca("report", project, "--out", project) == 2
    assert project.read_bytes() == before
    run(tmp_path, frame(seed=4))
    assert (tmp_path / "project.previous.cdfpca").read_bytes() == before
