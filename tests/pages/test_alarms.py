from dataclasses import replace
from datetime import date

from cdfpca_core.explain.notes import Note, new_note
from cdfpca_core.project.outputs import annotated_changes, annotated_incidents
from cdfpca_core.reading import table_from_frame
from cdfpca_core.simulation.bridge import RESPONSE
from tests.support import damaged_project, frame


def two_incidents():
    readings = frame(step=-0.03)
    readings.loc["2021-04-10":"2021-04-14", RESPONSE] += 0.4
    return replace(damaged_project(), table=table_from_frame(readings))


def test_the_worst_incident_is_first_and_each_takes_its_own_note(dashboard):
    board = dashboard(two_incidents()).go("alarms")
    assert board.app.dataframe[0].value["Kind"].tolist() == ["excursion", "step"]
    assert "strayed by +0." in board.text()
    board.run(board.app.text_area[0].set_value("A lorry"))
    board.run(board.app.button_group[0].set_value("explained"))
    assert board.app.dataframe[0].value["Status"].tolist() == ["explained", "open"]
    assert "stepped by −0.0" in board.pick("incidents", 1).text()
    assert board.app.text_area[0].value == ""
    for annotated in (annotated_incidents, annotated_changes):
        table = annotated(board.work.project, board.work.result())
        assert table["kind"][table["note"] == "A lorry"].tolist() == ["excursion"]

    board.go("monitor").set("slider", "mewma_lambda", 0.9)
    assert "2021-04" not in board.errors[0]
    board.set("selectbox", "day", date(2021, 4, 11)).go("alarms")
    assert board.app.text_area[0].value == "A lorry"
    assert board.app.date_input(key="any_day").value == date(2021, 4, 11)


def test_a_note_on_a_quiet_day_stays_in_sight(dashboard):
    day = date(2020, 10, 1)
    board = dashboard(damaged_project().with_note(Note(day, day, "open", "An inspection")))
    titles = [fold.label for fold in board.go("alarms").app.expander]
    assert "All notes (1), 1 on days without an incident" in titles
    board.go("monitor").set("selectbox", "day", day).go("alarms")
    assert "belongs to no incident" in board.text()
    assert board.app.text_area[0].value == "An inspection"


def test_an_incident_that_has_grown_asks_for_its_status_again(dashboard):
    incident = damaged_project().result().incident_list[-1]
    note = replace(new_note(incident, "explained", "Small"), severity=incident.severity / 5)
    board = dashboard(damaged_project().with_note(note)).go("alarms")
    assert "has grown materially" in board.text()
    assert board.app.dataframe[0].value["Status"].tolist() == ["open again"]
    board.run(board.app.text_area[0].set_value("No longer small"))
    assert "has grown materially" in board.text()
    board.run(board.app.button_group[0].set_value("explained"))
    assert board.work.project.notes == (new_note(incident, "explained", "No longer small"),)
