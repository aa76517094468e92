"""The recommendation on the dashboard, and every page of a record without daily curves."""

from cdfpca_core.project.work import Project
from cdfpca_core.reading import table_from_frame
from tests.support import SETTINGS, frame


def refusals(board):
    return [error for error in board.errors if "In alarm" not in error]


def test_one_button_applies_the_recommendation_and_one_takes_it_back(dashboard):
    readings = frame()
    readings.iloc[50::301, 0] += 0.3
    board = dashboard(Project(table_from_frame(readings), SETTINGS))
    board.go("model", "Improve the mean").press("Use recommended settings")
    assert board.work.settings.screen_spikes and "screening: " in board.text()
    assert "Screened from" in board.go("setup", "Cleaning").text()
    board.go("model", "Improve the mean").press("Undo")
    assert board.work.settings == SETTINGS


def test_every_page_and_tab_opens_on_weekly_readings(dashboard):
    readings = frame(missing=0, step=-0.08)[9::168]
    board = dashboard(Project(table_from_frame(readings), SETTINGS))
    for page in ("data", "setup", "model", "monitor", "alarms", "compare", "detect", "project"):
        assert not refusals(board.go(page))
        for tab in [tab.label for tab in board.app.tabs]:
            assert not refusals(board.go(page, tab)), (page, tab)
    assert "needs daily curves" in board.go("setup", "Smoothing").text()
    assert "within 7 readings (about 49 days)" in board.go("detect").text()
