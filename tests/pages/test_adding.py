from datetime import date

import pandas as pd
import pytest

from cdfpca_core.project import store
from cdfpca_core.project.adding import add_readings
from cdfpca_core.project.archive import load_project, save_project
from cdfpca_core.reading import table_from_frame
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE
from tests.support import damaged_project, frame

KEY = "a" * 32
LATER = frame(290, step=-0.02)["2021-06-08":]


@pytest.fixture
def board(dashboard):
    store.keep(damaged_project(), store.stored_path(KEY))
    return dashboard(key=KEY).go("data", "Added and taken out")


def add(board, readings, name="more.csv"):
    return board.upload(name, readings.to_csv()).press("Add to this project")


def saved():
    return load_project(store.stored_path(KEY)).table.frame


def is_as_before():
    return saved().equals(damaged_project().table.frame)


def test_another_structures_file_replaces_nothing_unasked_and_that_can_be_undone(board):
    other = frame(seed=9)["2021-05-01":]
    assert "contradicts" in add(board, other).errors[0] and is_as_before()
    assert not board.press("Leave it out").errors
    add(board, other).press("Replace the project's readings")
    day = other.loc["2021-05-20", RESPONSE].dropna()
    assert saved()[RESPONSE][day.index].tolist() == pytest.approx(day.tolist())
    assert "Conflict" in board.text()
    assert "Undone" in board.press("Undo").text() and is_as_before()


def test_a_renamed_column_is_refused_until_it_is_named(board):
    assert "unwatched" in add(board, LATER.rename(columns={RESPONSE: "f1"})).errors[0]
    assert not board.set("selectbox", f"renamed_{RESPONSE}", "f1").errors
    assert list(saved()) == [RESPONSE, TEMPERATURE]
    assert saved()[RESPONSE].last_valid_index() == LATER[RESPONSE].last_valid_index()


def test_an_added_file_and_a_period_can_be_taken_out(board):
    add(add(board, LATER[:48], "first.csv"), LATER[48:], "second.csv")
    board.set("selectbox", "out_number", 1).run(board.app.button(key="out_file").click())
    assert saved()["2021-06-08":].index[0] == LATER.index[48]

    board.app.date_input(key="out_from").set_value(date(2020, 10, 1))
    assert "Enter both" in board.run(board.app.button(key="out_period").click()).errors[0]
    board.app.date_input(key="out_from").set_value(date(2020, 10, 1))
    board.app.date_input(key="out_to").set_value(date(2020, 10, 5))
    board.run(board.app.button(key="out_period").click())
    assert saved()["2020-10-01":"2020-10-05"].empty and "until you refit" in board.text()


def test_files_are_checked_against_and_undo_spares_what_another_has_added(board):
    add(board, LATER[:48])
    path = store.stored_path(KEY)
    save_project(add_readings(load_project(path), table_from_frame(LATER[48:])).project, path)
    both = saved()
    assert "nothing was undone" in board.press("Undo").errors[0]
    assert "contradicts" in add(board, LATER[48:] + 0.05).errors[0]
    pd.testing.assert_frame_equal(saved(), both)
