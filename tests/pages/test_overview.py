import datetime as dt
import os
import re
import shutil
from html import unescape

import pytest

from cdfpca_core.cli import main
from cdfpca_core.project.archive import load_project
from cdfpca_core.settings import Period
from tests.shared_folder import current, put
from tests.support import damaged_project, frame

pytestmark = pytest.mark.usefixtures("root")


@pytest.fixture
def root(dashboard, tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("projects")
    monkeypatch.setenv("CDFPCA_PROJECTS", str(folder))
    return folder


def everything(board):
    return "".join(str(node.proto) for node in board.app.main).replace("\\", "")


def table(board):
    return next(e.proto.body for e in board.app.get("html") if "<table" in e.proto.body)


def rows(board):
    """Each structure's name and state, in the order shown."""
    found = re.findall(r'"row"><a [^>]*>([^<]*)</a>.*?<b [^>]*>. (\w+)</b>', table(board))
    return [(unescape(name), state) for name, state in found]


def test_worst_first_and_never_ok_once_watch_has_stopped(dashboard, root):
    put(root, "A sound", current())
    put(root, "B stopped", damaged_project().without_period(Period("2021-04-01", "2021-12-31")))
    put(root, "C damaged", current()).write_bytes(b"PK")
    put(root, "D & co's", current(-0.03))
    worse = [("D & co's", "Alarm"), ("C damaged", "Error"), ("B stopped", "Silent")]
    board = dashboard()
    assert rows(board) == [*worse, ("A sound", "Unchecked")] and "never run" in board.text()
    assert "All who can open this dashboard see these projects" in board.text()

    assert main(["watch", str(root)]) == 3
    assert rows(board.run()) == [*worse, ("A sound", "OK")] and "not run" not in board.text()
    then = (dt.datetime.now() - dt.timedelta(days=2)).timestamp()
    os.utime(root / "status.csv", (then, then))
    assert rows(board.run())[-1] == ("A sound", "Unchecked") and "has not run since" in board.text()
    assert rows(board.set("text_input", "structure", "STOP")) == [("B stopped", "Silent")]


def test_a_project_saved_since_the_last_pass_is_looked_at_again(dashboard, root):
    put(root, "bridge", current())
    assert main(["watch", str(root)]) == 0
    put(root, "bridge", current(-0.03))
    assert rows(dashboard()) == [("bridge", "Alarm")]


def test_an_alarm_does_not_hide_that_data_is_refused_and_has_stopped(dashboard, root):
    incoming = put(root, "bridge", damaged_project()).with_name("incoming")
    incoming.mkdir()
    frame(seed=9).to_csv(incoming / "other.csv")
    os.utime(incoming / "other.csv", (0, 0))
    main(["watch", str(root)])
    board = dashboard(name="bridge")
    assert rows(board) == [("bridge", "Alarm")]
    assert "also in error" in table(board) and "also silent" in table(board)
    assert "New data has a problem" in board.go("monitor").text()


@pytest.mark.parametrize("secret", ['folders = ["/nowhere/hunter2"]', "notify = hunter2"])
def test_nothing_of_the_owners_file_reaches_a_page(dashboard, root, secret):
    put(root, "bridge", current())
    (root / "watch.toml").write_text(f"[projects.bridge]\n{secret}\n")
    assert main(["watch", str(root)]) != 0
    board = dashboard(name="bridge")
    assert rows(board)[0][1] != "OK"
    for page in ("overview", "monitor", "project"):
        assert "bridge" in everything(board.go(page)) and "hunter2" not in everything(board)


def test_a_file_from_the_owners_folder_is_shown_without_that_folder(dashboard, root, tmp_path):
    put(root, "bridge", damaged_project())
    file = tmp_path / "hunter2" / "june.csv"
    file.parent.mkdir()
    frame(285, step=-0.02)["2021-06-08":].to_csv(file)
    os.utime(file, (0, 0))
    (root / "watch.toml").write_text(f"[projects.bridge]\nfolders = ['{file.parent}']\n")
    main(["watch", str(root)])
    board = dashboard(name="bridge")
    for tab in ("Added and taken out", "How it was read"):
        assert "june.csv" in everything(board.go("data", tab)) and "hunter2" not in everything(
            board
        )


def test_changes_are_saved_in_place_but_not_those_to_a_private_copy(dashboard, root, tmp_path):
    path = put(root, "bridge", damaged_project())
    board = dashboard(name="bridge").go("alarms")
    board.run(board.app.text_area[0].set_value("Seen")).go("monitor")
    board.set("slider", "mewma_lambda", 0.3)
    assert not list(tmp_path.iterdir())
    board.go("project").press("private copy").go("monitor").set("slider", "mewma_lambda", 0.9)
    saved = load_project(path)
    assert (saved.notes[0].text, saved.model.settings.mewma_lambda) == ("Seen", 0.3)


def test_a_project_that_is_removed_or_damaged_meanwhile_is_not_written(dashboard, root):
    path = put(root, "bridge", damaged_project())
    board = dashboard(name="bridge").go("monitor")
    path.write_bytes(b"PK")
    assert "not being saved" in board.set("slider", "mewma_lambda", 0.3).text()
    assert path.read_bytes() == b"PK"
    shutil.rmtree(path.parent)
    assert "no longer among" in board.set("slider", "mewma_lambda", 0.2).text()
    assert not list(root.iterdir())


def test_work_is_kept_under_a_free_name_only(dashboard, root):
    board = dashboard(damaged_project()).go("project")

    def keep(name):
        board.app.text_input(key="name").set_value(name)
        return board.press("Keep it").errors

    assert not keep(" Brücke  Süd ") and board.work.name == "Brücke Süd"
    assert (root / "Brücke Süd" / "incoming").is_dir()
    for name in ("brücke süd", "watch.toml", "Status.csv"):
        assert "is taken" in keep(name)[0]
    for name in ("", "..", "../x", "a/b", "a\\b", ".x", "x.", "NUL", "C:", "x" * 61):
        assert "cannot be a folder's name" in keep(name)[0]
    assert [entry.name for entry in root.iterdir()] == ["Brücke Süd"]


def test_an_address_opens_listed_projects_only_and_none_without_the_flag(
    dashboard, root, monkeypatch
):
    put(root, "bridge", damaged_project())
    for name in (f"../{root.name}/bridge", str(root / "bridge"), "other"):
        board = dashboard(name=name)
        assert board.work.project.simulated and "No work is saved" in board.text()
    monkeypatch.delenv("CDFPCA_PROJECTS")
    board = dashboard(name="bridge").go("project")
    assert board.work.project.simulated and "these projects" not in board.text()


def test_the_flag_needs_a_folder(root, capsys):
    assert main(["app", "--projects", str(root / "absent")]) == 2
    assert "There is no folder" in capsys.readouterr().err
