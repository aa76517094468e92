from dataclasses import replace
from datetime import date

import numpy as np

from cdfpca_core.project.work import Project
from cdfpca_core.reading import table_from_frame
from cdfpca_core.simulation.bridge import RESPONSE
from tests.support import SETTINGS, damaged_project, frame


def drawn(board):
    """The days of T² and of the corrected series, and the ends of the axis."""
    figure = board.figure("control_chart")
    corrected = [trace["x"] for trace in figure["data"] if trace["name"] == "Corrected"]
    ends = [end[:10] for end in figure["layout"]["xaxis"]["range"]]
    return set(figure["data"][0]["x"]), {day for days in corrected for day in days}, ends


def test_a_period_is_drawn_with_every_day(dashboard):
    board = dashboard(replace(damaged_project(), table=table_from_frame(frame(2400))))
    levels = board.work.result().levels
    later = set(levels["date"][levels["date"] > "2021-03-19"].astype(str))
    assert not any(later <= days for days in drawn(board)[:2])
    assert drawn(board.set("selectbox", "period", "Phase II"))[1] == later <= drawn(board)[0]
    board.set("selectbox", "period", "Choose dates…")
    days, _, ends = drawn(board.set("slider", "period_dates", (date(2022, 1, 1), date(2022, 1, 9))))
    assert len(days) == 9 and ends == ["2021-12-31", "2022-01-09"]


def test_the_axis_spans_the_responses_days_and_a_period_may_be_empty(dashboard):
    readings = frame(responses=2)
    responses = ["mode1_hz", "mode2_hz"]
    readings.loc[:"2020-10-31", responses] = np.nan
    readings.loc["2021-04-01":"2021-04-30", responses] = np.nan
    board = dashboard(Project(table_from_frame(readings), replace(SETTINGS, responses=responses)))
    assert "2020-10-27" < drawn(board)[2][0] <= "2020-11-01"
    board.set("selectbox", "period", "Choose dates…")
    for period in ((date(2021, 4, 5), date(2021, 4, 20)), (date(2021, 5, 5),) * 2):
        assert len(drawn(board.set("slider", "period_dates", period))[1]) <= 1


def test_three_cautions_are_shown_and_a_remedy_is_a_button(dashboard):
    readings = frame(step=0.03, step_from="2020-10-15")
    readings.loc["2020-12-01":"2020-12-20", RESPONSE] = np.nan
    board = dashboard(Project(table_from_frame(readings), replace(SETTINGS, calibration="paper")))
    cautions, (tab, *_) = board.work.result().cautions, board.app.tabs
    assert len(cautions) > 3 == len(tab.warning) and "holds a step" in board.text()
    assert cautions[-1].lead.text in board.text()
    assert "holds a step" not in board.press("Allow for an offset").text()
