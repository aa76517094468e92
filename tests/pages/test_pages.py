import json
import re
from dataclasses import replace
from datetime import date

import numpy as np
import plotly.graph_objects as go
import pytest

from cdfpca_core.project.work import Project
from cdfpca_core.reading import table_from_frame
from cdfpca_core.simulation.bridge import RESPONSE
from tests.support import HOSTILE, SETTINGS, SPLIT, damaged_project, frame

VIEWS = {
    "data": ["Series", "Against temperature", "Daily curves", "Gaps", "Data check",
             "How it was read"],
    "setup": ["Training period", "Temperature coverage", "Events and exclusions", "Smoothing",
              "Cleaning", "Expert"],
    "model": ["Eigenfunctions and eigenvalues", "Expected value", "Covariance", "Scores",
              "Improve the mean", "What drives the scatter"],
    "monitor": ["How far to trust it", "Drift and levels", "Alarm days and residuals"],
    **{page: [None] for page in ("alarms", "compare", "detect", "project")},
}  # fmt: skip
CONTROLS = (
    "button", "selectbox", "multiselect", "slider", "select_slider", "toggle", "number_input",
    "date_input", "text_input", "text_area",
)  # fmt: skip


def rich():
    readings = frame(responses=3, step=-0.03).assign(mode3_hz=1.0)
    readings = readings.rename(columns={"mode1_hz": HOSTILE})
    readings["<i>wind"] = np.random.default_rng(0).uniform(0, 9, len(readings))
    settings = replace(
        SETTINGS,
        responses=("mode3_hz", HOSTILE, "mode2_hz"),
        extra_covariates=("<i>wind",),
        interaction=("temperature_c", "<i>wind"),
        events=[("2021-05-10", "2021-05-20", HOSTILE)],
        exclusions=[("2020-10-01", "2020-10-03")],
        **dict.fromkeys(("weekday", "thermal_memory", "clean_phase1"), True),
    )
    return Project(table_from_frame(readings), settings)


PROJECTS = {
    "plain": damaged_project,
    "rich": rich,
    "cafda without Phase II": lambda: Project(
        table_from_frame(frame()[:SPLIT]), replace(SETTINGS, method="cafda", components=1)
    ),
    "repaired": lambda: damaged_project().with_new_phase_one(date(2021, 5, 12), date(2021, 6, 5)),
}


@pytest.mark.parametrize("kind", PROJECTS)
def test_every_view_draws_valid_figures_with_help_and_plain_text(dashboard, kind):
    board, figures = dashboard(PROJECTS[kind]()), 0
    board.work.view.update(close_up=True, weak_shown=True)
    for page, tabs in VIEWS.items():
        for tab in tabs:
            app = board.go(page, tab).app
            assert [e for e in board.errors if not e.startswith("**In alarm")] == [], (page, tab)
            assert all(c.help for name in CONTROLS for c in getattr(app, name)), (page, tab)
            for chart in app.get("plotly_chart"):
                spec = json.loads(chart.proto.spec)
                go.Figure(spec)
                assert "<img" not in str(spec) and "<i>" not in str(spec)
                figures += 1
            shown = [e.value for name in ("markdown", "caption", "warning") for e in app.get(name)]
            assert not any("**b**" in words or "[a](" in words for words in shown)
            assert not re.search(r"--[a-z]", board.text()), "a page speaks of its own controls"
    assert figures >= 30


@pytest.mark.parametrize(
    ("project", "words"),
    [
        (lambda: Project(table_from_frame(frame()[[RESPONSE]])), "No response is chosen"),
        (lambda: Project(table_from_frame(frame()[SPLIT:]), SETTINGS), "Too few training days"),
    ],
)
def test_a_page_visited_too_early_says_what_is_missing_and_links(dashboard, project, words):
    board = dashboard(project())
    for page in ("model", "monitor", "alarms", "compare", "detect", "project"):
        assert words in board.go(page).errors[0]
        assert board.app.get("page_link")
    for tab in VIEWS["data"]:
        assert not board.go("data", tab).errors


def test_settings_survive_page_switches_and_reach_the_chart(dashboard):
    board = dashboard(damaged_project())
    limit = board.work.result().model.control_limit
    board.set("slider", "mewma_lambda", 0.2).set("select_slider", "arl0", 100.0)
    board.go("setup", "Smoothing").set("select_slider", "bandwidth_hours", 4.0)
    board.set("select_slider", "components", 2).go("data").go("monitor")
    assert board.app.slider(key="mewma_lambda").value == 0.2
    model = board.work.result().model
    assert model.control_limit < limit
    assert model.response().covariance.bandwidth_hours == 4
    assert model.response().eigensystem.components == 2
    board.go("setup").press("Back to automatic")
    assert board.work.settings.bandwidth_hours is None


def test_phase_one_by_slider_and_by_date(dashboard):
    board = dashboard(damaged_project()).go("setup")
    board.set("slider", "phase_one", (date(2020, 10, 1), date(2021, 2, 1)))
    assert board.app.date_input(key="phase1_end").value == date(2021, 2, 1)
    board.set("date_input", "phase1_end", date(2020, 9, 20))
    assert "after it ends" in board.errors[0]
    assert board.app.slider(key="phase_one").value == (date(2020, 10, 1), date(2021, 2, 1))


def test_choosing_the_other_roles_column_swaps_the_two(dashboard):
    board = dashboard(damaged_project()).go("data").set("selectbox", "column_covariate", RESPONSE)
    assert board.work.settings.responses == ("temperature_c",)


def test_terms_and_drivers_can_be_chosen(dashboard):
    readings = frame()
    readings["wind"] = np.random.default_rng(0).uniform(0, 10, len(readings))
    readings[RESPONSE] += 0.002 * readings["wind"]
    board = dashboard(Project(table_from_frame(readings), SETTINGS))
    board.go("model", "Improve the mean").press("Add wind")
    assert board.work.result().model.response().mean.terms[2].label == "wind"
    board.go("model", "What drives the scatter").set("selectbox", "driver", ("column", "wind"))
    assert board.work.result().model.response().driver.label == "daily mean of wind"


def test_a_new_phase_one_can_be_trained_and_undone(dashboard):
    board = dashboard(Project(table_from_frame(frame(step=-0.03)), SETTINGS)).go("alarms")
    board.set("date_input", "repair_start", date(2021, 6, 1)).press("Train a new Phase I")
    assert "Too few" in board.errors[0] and not board.work.project.history
    board.set("date_input", "repair_start", date(2021, 5, 12)).press("Train a new Phase I")
    assert board.work.result().chart["alarm"][-20:].sum() <= 1
    assert board.press("Undo").work.result().chart["alarm"][-20:].sum() >= 18


@pytest.mark.parametrize("remedy", ["End Phase I", "Start Phase I", "Allow for an offset"])
def test_one_click_cures_a_step_in_phase_one(dashboard, remedy):
    readings = frame(step=0.03, step_from="2020-10-15")
    board = dashboard(Project(table_from_frame(readings), SETTINGS)).go("setup")
    assert "holds a step of +0.0" in board.text()
    assert "holds a step" not in board.press(remedy).text()
    assert "phase1_step" not in [statement.code for statement in board.work.result().trust]
