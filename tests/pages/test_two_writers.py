from dataclasses import replace
from datetime import date

import pytest

from cdfpca_core.project import store
from cdfpca_core.project.adding import add_readings
from cdfpca_core.project.archive import load_project, save_project
from cdfpca_core.project.work import Note, Project
from cdfpca_core.reading import table_from_frame
from tests.support import damaged_project, frame

KEY = "a" * 32
NOTE = Note(date(2021, 5, 12), date(2021, 5, 12), "explained", "From the other tab")


@pytest.fixture
def path(dashboard):
    store.keep(damaged_project(), store.stored_path(KEY))
    return store.stored_path(KEY)


def test_what_is_saved_during_a_refit_outlives_it(dashboard, path, monkeypatch):
    board, fitted = dashboard(key=KEY).go("setup", "Smoothing"), Project.fitted
    more = table_from_frame(frame(290)["2021-06-08":])

    def slowly(project, *cache):
        monkeypatch.setattr(Project, "fitted", fitted)
        save_project(add_readings(load_project(path), more).project.with_note(NOTE), path)
        return fitted(project, *cache)

    monkeypatch.setattr(Project, "fitted", slowly)
    board.set("select_slider", "components", 2)
    for project in (load_project(path), board.run().work.project):
        assert project.notes == (NOTE,)
        assert project.table.frame.index[-1] == more.frame.index[-1]
        assert project.model.response().eigensystem.components == 2


def test_two_tabs_that_write_one_note_keep_both_texts(dashboard, path):
    first, second = (dashboard(key=KEY).go("alarms") for _ in range(2))
    first.run(first.app.text_area[0].set_value("A lorry"))
    second.run(second.app.text_area[0].set_value("A crack"))
    assert second.app.text_area[0].value == "A lorry\nA crack"
    assert [note.text for note in load_project(path).notes] == ["A lorry\nA crack"]


def test_looking_at_what_another_has_saved_writes_nothing(dashboard, path):
    board = dashboard(key=KEY)
    save_project(replace(damaged_project(), notes=(NOTE,)), path)
    stamp = store.stamp(path)
    assert board.go("alarms").work.project.notes == (NOTE,)
    assert store.stamp(path) == stamp
