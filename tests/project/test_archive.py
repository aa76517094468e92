import io
import json
import zipfile
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cdfpca_core import InputError
from cdfpca_core.project import archive, work
from cdfpca_core.project.archive import load_project, project_from_bytes, project_to_bytes
from cdfpca_core.project.outputs import output_files
from cdfpca_core.project.work import Note, Project
from cdfpca_core.quality.remedies import Remedy
from cdfpca_core.reading import table_from_frame
from tests.support import HOSTILE, SETTINGS, damaged_project, frame

FIXTURES = Path(__file__).parent / "fixtures"


def texts(project):
    return {name: text() for name, text in output_files(project, project.result()).items()}


def repacked(change):
    with zipfile.ZipFile(io.BytesIO(project_to_bytes(damaged_project()))) as source:
        members = {name: source.read(name) for name in source.namelist()}
    index = json.loads(members["project.json"])
    change(index, members)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as target:
        for name, data in (members | {"project.json": json.dumps(index)}).items():
            target.writestr(name, data)
    return content.getvalue()


def npy(array):
    content = io.BytesIO()
    np.save(content, array)
    return content.getvalue()


def rich_project():
    readings = frame(responses=2, step=-0.03)
    readings["wind"] = np.random.default_rng(0).uniform(0, 9, len(readings))
    settings = replace(
        SETTINGS,
        responses=("mode1_hz", "mode2_hz"),
        extra_covariates=("wind",),
        interaction=("temperature_c", "wind"),
        events=[("2021-05-10", "2021-05-20", HOSTILE)],
        **dict.fromkeys(("weekday", "thermal_memory", "clean_phase1"), True),
        driver="profile",
    )
    note = Note(date(2021, 5, 11), date(2021, 5, 12), "confirmed", HOSTILE)
    remedies = (Remedy("drop-spikes", "mode2_hz"),)
    project = Project(table_from_frame(readings), settings, remedies=remedies, notes=(note,))
    return project.with_new_phase_one(date(2021, 5, 13), date(2021, 6, 5)).fitted()


@pytest.mark.parametrize("make", [damaged_project, rich_project])
def test_an_opened_project_gives_the_same_files_without_refitting(make, monkeypatch):
    project = make()
    monkeypatch.delattr(work, "fit_model")
    opened = project_from_bytes(project_to_bytes(project), "p")
    assert texts(opened) == texts(project)
    assert (opened.settings, opened.notes) == (project.settings, project.notes)


@pytest.mark.parametrize("name", ["version1_single", "version1_several"])
def test_version_one_files_open_with_their_chart(name, monkeypatch):
    monkeypatch.delattr(work, "fit_model")
    project = load_project(FIXTURES / f"{name}.cdfpca")
    expected = pd.read_csv(FIXTURES / f"{name}.csv")
    chart = project.result().chart
    np.testing.assert_allclose(chart[["t2", "limit", "alarm"]], expected, rtol=1e-6)
    assert project.simulated and project.notes[0].text == "Simulated drop"


@pytest.mark.parametrize("name", ["version1_single", "version1_several"])
def test_version_one_files_gain_the_corrected_series_and_keep_it_when_saved(name):
    project = load_project(FIXTURES / f"{name}.cdfpca")
    result = project.result()
    assert set(result.levels["date"]) >= set(result.chart.dropna(subset="t2")["date"][-20:])
    assert (result.changes.query("phase == 2")["size"] < 0).any()
    assert (result.incidents.query("phase == 2 and evidence == 'clear'")["size"] < 0).any()
    saved = project_from_bytes(project_to_bytes(project.with_baselines()), "p")
    assert saved.model.baselines and texts(saved) == texts(project)


@pytest.mark.parametrize("name", ["version2_terms", "version2_sparse"])
def test_version_two_files_open_whole(name, monkeypatch):
    monkeypatch.delattr(work, "fit_model")
    project = load_project(FIXTURES / f"{name}.cdfpca")
    result, expected = project.result(), pd.read_csv(FIXTURES / f"{name}.csv")
    found = result.chart.merge(result.levels, "left", "date")[expected.columns]
    chart = ["t2", "limit", "alarm"]
    np.testing.assert_allclose(found[chart], expected[chart], rtol=1e-6)
    # The corrected series may be improved, but not beyond its own scatter.
    assert found["level"].isna().equals(expected["level"].isna())
    assert ((found["level"] - expected["level"]).abs() / expected["level_sd"]).max() < 1
    assert project.simulated and project.notes[0].text == "Simulated drop"
    assert project.thresholds[0].value == 6.3 and project.aliases == (("f1", "frequency_hz"),)
    assert project.revisions[-1].files == ("later.csv",) and project.revisions[-1].displaced
    assert len(project.undone().table.frame) < len(project.table.frame)


def test_a_version_three_file_opens_whole(monkeypatch):
    monkeypatch.delattr(work, "fit_model")
    project = load_project(FIXTURES / "version3_loads.cdfpca")
    result, expected = project.result(), pd.read_csv(FIXTURES / "version3_loads.csv")
    np.testing.assert_allclose(result.chart[expected.columns], expected, rtol=1e-6)
    *_, last = project.statuses(result).values()
    assert (last.incident.kind, last.status, last.text) == ("step", "confirmed", "Simulated drop")
    assert project.settings.load_memory == ("rain_mm",) and project.settings.keep_readings


def test_a_version_two_baseline_learns_its_slow_loads_on_opening():
    assert load_project(FIXTURES / "version2_terms.cdfpca").model.baselines[0].weather.loads


def test_a_project_without_settings_is_kept_too():
    opened = project_from_bytes(project_to_bytes(Project(damaged_project().table)), "p")
    assert opened.settings is None
    pd.testing.assert_frame_equal(opened.table.frame, damaged_project().table.frame)


SURFACES = "model.responses.0.covariance.surfaces.npy"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda index, _: index.update(format_version=4), "newer cdfpca.*Upgrade"),
        (lambda index, _: index.pop("model"), "damaged"),
        (lambda index, _: index["model"].update(limits=[]), "damaged"),
        (lambda index, _: index["settings"].update(arl0="many"), "damaged"),
        (lambda _, members: members.pop(SURFACES), "damaged"),
        (lambda _, members: members.update({SURFACES: npy(np.ones((2, 3, 3)))}), "damaged"),
        (lambda _, members: members.update({SURFACES: npy(np.array([{}]))}), "array of object"),
    ],
)
def test_faulty_files_are_refused(change, words):
    with pytest.raises(InputError, match=f"p.cdfpca .*{words}"):
        project_from_bytes(repacked(change), "p.cdfpca")


def test_an_oversized_file_is_refused(monkeypatch):
    monkeypatch.setattr(archive, "MAX_UNPACKED_BYTES", 100_000)
    with pytest.raises(InputError, match="too large"):
        project_from_bytes(project_to_bytes(damaged_project()), "p")


def test_damaged_bytes_give_a_refusal_or_the_same_chart():
    content, rng = project_to_bytes(damaged_project()), np.random.default_rng(0)
    expected, refused = damaged_project().result().chart, 0
    for turn in range(120):
        damaged = bytearray(content)
        at = rng.integers(len(content) - 5000 * (turn % 2) if turn % 2 else 0, len(content))
        damaged[at] ^= rng.integers(1, 256)
        try:
            opened = project_from_bytes(bytes(damaged[: at if turn % 10 == 0 else None]), "p")
        except InputError:
            refused += 1
        else:
            pd.testing.assert_frame_equal(opened.result().chart, expected)
    assert refused > 60
