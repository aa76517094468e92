import datetime as dt
import io
from dataclasses import replace
from functools import cache

import pandas as pd
import pytest

from cdfpca_core.explain.incidents.incident import worst_first
from cdfpca_core.explain.notes import Note, incident_statuses, new_note, other_notes
from cdfpca_core.project.archive import load_project, save_project
from cdfpca_core.project.outputs import output_files
from cdfpca_core.project.reconcile import reconcile
from cdfpca_core.reading import table_from_frame
from cdfpca_core.simulation.bridge import RESPONSE
from tests.support import SETTINGS, damaged_project, frame


def with_readings(readings):
    return replace(damaged_project(), table=table_from_frame(readings))


@cache
def two_steps():
    readings = frame(360, step=-0.03)
    readings.loc["2021-07-15":, RESPONSE] -= 0.05
    project = with_readings(readings)
    result = project.result()
    later, earlier = worst_first(result.incident_list)[:2]
    assert earlier.onset.month == 5 and later.onset.month == 7
    return project, result, earlier, later


def table(project, result, name):
    return pd.read_csv(io.StringIO(output_files(project, result)[name]()), keep_default_na=False)


def test_a_note_on_any_episode_or_change_shows_on_its_incident():
    project, result, *_ = two_steps()
    for incident in result.incident_list:
        spans = [(e.start, e.end) for e in incident.episodes] + [c.span for c in incident.changes]
        for span in spans:
            note = Note(*span, "explained", "seen")
            assert incident_statuses(result, [note])[incident.key].notes == (note,)
    for span in [(e.peak, e.peak) for e in result.episode_list]:
        noted = project.with_note(Note(*span, "open", "seen"))
        assert "seen" in table(noted, result, "incidents.csv")["note"].tolist()
    quiet = Note(dt.date(2020, 9, 2), dt.date(2020, 9, 2), "explained", "An inspection")
    assert other_notes(result, [quiet, note]) == [quiet]


def test_a_status_settles_its_own_incident_and_not_a_later_one_in_the_same_alarm(tmp_path):
    project, result, earlier, later = two_steps()
    note = replace(new_note(earlier, "confirmed", "bearing"), end=result.span[1])
    save_project(project.with_note(note), tmp_path / "p.cdfpca")
    project = load_project(tmp_path / "p.cdfpca")
    statuses = project.statuses(result)
    assert (statuses[earlier.key].status, statuses[later.key].status) == ("confirmed", "open")
    for name in ("incidents.csv", "changes.csv"):
        rows = table(project, result, name)
        (noted,) = rows[rows["note"] == "bearing"].itertuples()
        assert noted.status == "confirmed" and noted.onset.startswith("2021-05")
    assert list(rows)[-2:] == ["status", "note"]


@pytest.mark.parametrize("weight", [0.03, 1.0])
def test_a_note_keeps_its_incident_through_a_change_of_settings(weight):
    project, _, earlier, _ = two_steps()
    note = replace(new_note(earlier, "confirmed", "bearing"), incident="a key that is gone")
    moved = replace(project.with_note(note), settings=replace(SETTINGS, mewma_lambda=weight))
    (heir,) = [each for each in moved.statuses(moved.result()).values() if each.notes]
    assert heir.settled and heir.incident.onset == earlier.onset


@pytest.mark.parametrize("sized", [True, False])
@pytest.mark.parametrize(("later_noise", "label"), [(0.02, "explained"), (0.1, "open again")])
def test_an_incident_that_grows_materially_is_open_again(sized, later_noise, label):
    readings = frame(340, missing=0)
    zigzag = pd.Series(readings.index.hour % 2 * 2 - 1, readings.index)
    readings.loc["2021-04-20":"2021-05-25", RESPONSE] += 0.02 * zigzag
    readings.loc["2021-05-26":, RESPONSE] += later_noise * zigzag
    small = worst_first(with_readings(readings[:"2021-05-05"]).result().incident_list)[0]
    note = new_note(small, "explained", "a loose cable")
    note = note if sized else Note(note.start, note.end, note.status, note.text)
    project = with_readings(readings).with_note(note)
    result = project.result()
    status = project.statuses(result)[small.key]
    assert (status.label, status.text) == (label, "a loose cable")
    if status.reopened:
        assert status.status == "open" and status.incident.gist in project.verdict(result).headline
        again = project.with_note(new_note(status.incident, "explained"), replacing=note)
        assert again.statuses(result)[small.key].settled


def test_a_status_from_before_an_incident_was_raised_does_not_settle_it():
    _, result, earlier, _ = two_steps()
    incident = replace(earlier, onset=earlier.date - dt.timedelta(5))
    result = damaged_project().result()
    result.incident_list = [incident]
    note = Note(incident.onset, incident.onset, "explained", "A lorry")
    (status,) = incident_statuses(result, [note]).values()
    assert status.notes == (note,) and not status.settled


def test_a_status_given_again_survives_another_writers_text():
    _, _, earlier, _ = two_steps()
    note = replace(new_note(earlier, "explained"), severity=1.0)
    base = damaged_project().with_note(note)
    judged = base.with_note(replace(note, severity=9.0), replacing=note)
    written = base.with_note(replace(note, text="seen"), replacing=note)
    for sides in ((judged, written), (written, judged)):
        assert reconcile(base, *sides).notes == (replace(note, severity=9.0, text="seen"),)
