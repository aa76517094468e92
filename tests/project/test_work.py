from dataclasses import replace
from datetime import date

import pandas as pd
import pytest

from cdfpca_core import InputError
from cdfpca_core.project import store
from cdfpca_core.project.outputs import annotated_episodes
from cdfpca_core.project.work import Note, Project
from cdfpca_core.reading import table_from_frame
from tests.support import SETTINGS, by_date, damaged_project, frame


def test_a_note_follows_its_dates_through_a_change_of_settings():
    note = Note(date(2021, 5, 15), date(2021, 5, 20), "confirmed", "bearing")
    project = damaged_project().with_note(note)
    changed = replace(project, settings=replace(SETTINGS, mewma_lambda=0.1, components=2)).fitted()
    last = annotated_episodes(changed, changed.result()).iloc[-1]
    assert (last["status"], last["note"]) == ("confirmed", "bearing")


def test_moving_lambda_keeps_the_fit_and_equals_a_fresh_one():
    settings = replace(SETTINGS, mewma_lambda=0.2, arl0=100)
    moved = replace(damaged_project(), settings=settings).fitted()
    assert moved.model.responses is damaged_project().model.responses
    fresh = Project(moved.table, settings).result().chart
    pd.testing.assert_frame_equal(moved.result().chart, fresh)


def test_a_new_phase_one_ends_the_alarm_and_keeps_the_history():
    before = Project(table_from_frame(frame(400, step=-0.03)), SETTINGS).fitted()
    after = before.with_new_phase_one(date(2021, 6, 1), date(2021, 8, 31)).fitted()
    old, new = (by_date(project.result().chart) for project in (before, after))
    pd.testing.assert_series_equal(new.loc[:"2021-05-31", "t2"], old.loc[:"2021-05-31", "t2"])
    assert old.loc["2021-06-01":, "alarm"].mean() > 0.9 > 0.05 > new["alarm"]["2021-06-01":].mean()
    pd.testing.assert_frame_equal(by_date(after.without_new_phase_one().result().chart), old)
    with pytest.raises(InputError, match="must start after"):
        before.with_new_phase_one(date(2021, 1, 1), date(2021, 8, 31)).fitted()


@pytest.mark.parametrize("key", ["../" + "a" * 29, "a" * 31, "A" * 32, "a" * 32 + "\n", None])
def test_only_a_well_formed_key_names_a_file(key, monkeypatch, tmp_path):
    monkeypatch.setenv("CDFPCA_DATA_DIR", str(tmp_path))
    assert store.stored_path(key) is None
    assert store.stored_path(store.new_key()).parent == tmp_path
