import numpy as np
import pandas as pd

from cdfpca_core.project.archive import project_to_bytes
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE
from tests.support import damaged_project, frame


def test_it_opens_on_the_example_and_saves_nothing_until_a_change(dashboard, tmp_path):
    board = dashboard()
    assert "simulated bridge" in board.text() and "false clear incident" in board.text()
    assert not list(tmp_path.iterdir())


def test_a_failed_upload_leaves_the_work_in_place(dashboard):
    board = dashboard(damaged_project()).go("data")
    board.upload("notes.csv", "no table here").press("Start a new project")
    assert "notes.csv" in board.errors[0] and "unchanged" in board.errors[0]
    assert "damaged" in board.press("Cancel").upload("p.cdfpca", b"PK").errors[0]
    assert board.work.project is damaged_project()


def test_an_ambiguous_file_is_asked_about_and_the_answer_can_be_changed(dashboard):
    board = dashboard().go("data").upload("a.csv", "time,f,temp\n03/04/2024 10:00,1.5,2\n")
    assert board.work.project.simulated and not board.errors
    assert "more than one order. Settle it here." in board.text()
    board.run(board.app.button[0].click())
    first = board.work.table.frame.index[0]
    other = "mdy" if first.month == 4 else "dmy"
    board.go("data", "How it was read").set("selectbox", "read_date_order", other)
    assert {first.month, board.work.table.frame.index[0].month} == {3, 4}


def _daytime():
    """Hours under an unknown name, which cover too little of the day to be taken unasked."""
    readings = frame().between_time("07:00", "16:00")[:300]
    lines = (f"{t:%Y-%m-%d},{t.hour},{a!r},{b!r}\n" for t, a, b in readings.itertuples())
    return readings, "Pier 3\nPvm,Tunti,f,temp\n" + "".join(lines)


def test_a_refused_file_is_marked_in_a_grid_and_the_result_shows_at_once(dashboard):
    readings, content = _daytime()
    board = dashboard().go("data").upload("a.csv", content)
    assert board.app.dataframe[0].value.loc[2].tolist() == ["Pvm", "Tunti", "f", "temp"]
    assert "do not match" in board.set("selectbox", "retry_header", 1).errors[0]
    board.set("selectbox", "retry_header", 2).set("multiselect", "retry_times", ["Pvm", "Tunti"])
    np.testing.assert_array_equal(board.app.dataframe[1].value, readings[:50])
    assert board.app.code[0].value == "--time Pvm+Tunti --header-line 2"
    assert board.work.project.simulated
    np.testing.assert_array_equal(board.press("Use this").work.table.frame.index, readings.index)


def test_a_doubted_file_waits_and_its_channel_column_can_be_marked(dashboard):
    times = pd.date_range("2024-01-01", periods=20, freq="h")
    lines = (f"{t:%F %R}:{z}0,{z},{k % 7}.5\n" for k, t in enumerate(times) for z in (1, 2, 3))
    board = dashboard().go("data").upload("a.csv", "time,z,x\n" + "".join(lines))
    assert "'z' goes through 3 values" in board.text() and board.work.project.simulated
    board.set("multiselect", "retry_channels", ["z"]).press("Use this")
    assert list(board.work.table.frame) == ["1", "2", "3"]


def test_the_reading_can_be_changed_after_a_reload_and_is_deleted_with_the_work(
    dashboard, tmp_path
):
    first = dashboard().go("data").upload("a.csv", _daytime()[1]).press("gives the time of day")
    again = dashboard(key=first.work.key).go("data", "How it was read")
    assert again.app.code[0].value == "--time Pvm+Tunti"
    again.set("text_input", "read_missing", repr(float(_daytime()[0].iloc[0, 0])))
    assert dashboard(key=first.work.key).work.table.frame["f"].isna().iloc[0]
    again.go("project").press("Delete it")
    assert not list(tmp_path.iterdir())


def test_added_files_are_scored_by_the_frozen_model(dashboard):
    board = dashboard(damaged_project()).go("data")
    board.upload("more.csv", frame(300)["2021-06-08":].to_csv()).press("Add to this project")
    assert len(board.work.result().chart) == 300
    assert board.work.project.model is damaged_project().model


def test_a_temperature_file_of_its_own_completes_the_data(dashboard):
    board = dashboard().go("data").upload("f.csv", frame()[[RESPONSE]].to_csv())
    assert "upload that too" in board.text()
    board.upload("t.csv", frame()[[TEMPERATURE]].to_csv()).press("Add to this project")
    assert board.work.settings.covariate == TEMPERATURE
    assert board.go("monitor").work.result().chart["t2"].notna().sum() > 270


def test_a_remedy_applies_only_when_asked_and_can_be_undone(dashboard):
    readings = frame().rename(columns={TEMPERATURE: "T [°F]"})
    readings["T [°F]"] = readings["T [°F]"] * 1.8 + 32
    board = dashboard().go("data").upload("a.csv", readings.to_csv()).go("data", "Data check")
    np.testing.assert_allclose(board.work.table.frame["T [°F]"], readings["T [°F]"])
    np.testing.assert_allclose(
        board.press("Convert").work.table.frame["T [°F]"], frame()[TEMPERATURE]
    )
    np.testing.assert_allclose(board.press("Undo").work.table.frame["T [°F]"], readings["T [°F]"])


def test_work_returns_at_its_address_only_and_can_be_deleted(dashboard, tmp_path):
    first = dashboard().go("project").upload("p.cdfpca", project_to_bytes(damaged_project()))
    key = first.go("monitor").set("slider", "mewma_lambda", 0.25).work.key
    again = dashboard(key=key)
    pd.testing.assert_frame_equal(again.work.result().chart, first.work.result().chart)
    assert dashboard().work.project.simulated

    again.go("alarms").run(again.app.text_area[0].set_value("From the second tab"))
    first.set("slider", "mewma_lambda", 0.3)
    assert [note.text for note in dashboard(key=key).work.project.notes] == ["From the second tab"]

    assert first.go("project").app.code[0].value == str(tmp_path / f"{key}.cdfpca")
    first.press("Delete it")
    assert not list(tmp_path.iterdir())
    assert "No work is saved" in dashboard(key=key).text()


def test_a_saved_file_that_will_not_open_is_left_alone(dashboard, tmp_path):
    path = tmp_path / f"{'a' * 32}.cdfpca"
    path.write_bytes(b"broken")
    board = dashboard(key=path.stem)
    assert "damaged" in board.errors[0]
    board.set("slider", "mewma_lambda", 0.3)
    assert path.read_bytes() == b"broken"


def test_saving_can_be_switched_off(dashboard, tmp_path, monkeypatch):
    monkeypatch.setenv("CDFPCA_AUTOSAVE", "off")
    board = dashboard(damaged_project()).set("slider", "mewma_lambda", 0.3).go("project")
    assert "saves nothing" in board.text() and "work" not in board.app.query_params
    assert not list(tmp_path.iterdir())


def test_a_folder_that_cannot_be_written_is_reported(dashboard, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("CDFPCA_DATA_DIR", str(tmp_path / "file" / "store"))
    assert (
        "not being saved" in dashboard(damaged_project()).set("slider", "mewma_lambda", 0.3).text()
    )


def test_faulty_readings_are_drawn_and_can_be_taken_back_in(dashboard):
    readings = frame(missing=0)
    readings.loc["2020-10-10 08:00":"2020-10-10 14:00", RESPONSE] = 0.0
    board = dashboard().go("data").upload("a.csv", readings.to_csv())
    (marks,) = (t for t in board.figure("series")["data"] if t.get("name") == "Left out")
    assert len(marks["x"]) == 7 and "7 readings are left out" in board.text()
    board.press("Use them as read")
    assert "left out" not in board.text() and board.work.settings.keep_readings
    assert not board.go("data", "Data check").press("Undo").work.settings.keep_readings
