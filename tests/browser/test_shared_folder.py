import os
import subprocess
import sys
import time

import pandas as pd

from cdfpca_core.files import locked
from cdfpca_core.project.archive import load_project
from tests.browser.driver import ROOT, Server, Tab
from tests.shared_folder import current, fitted, put, until_yesterday
from tests.support import SETTINGS, frame

NAME = "Nord & <b id=live>Süd" if sys.platform != "win32" else "Nord & Süd"


def visit(tab, name):
    tab.page.get_by_role("link", name=name, exact=True).click()
    tab.page.wait_for_function("name => document.title.includes(name)", arg=name)
    return tab.settle()


def test_a_note_written_while_watch_adds_data_keeps_both(browser, tmp_path):
    root = tmp_path / "projects"
    readings, settings = until_yesterday(frame(step=-0.03), SETTINGS)
    old, new = readings[:-96], readings[-96:]
    path = put(root, NAME, fitted(old, settings))
    put(root, "Sound", current())
    path.with_name("incoming").mkdir()

    def start_watch(rows, name):
        file = path.with_name("incoming") / name
        rows.to_csv(file)
        os.utime(file, (time.time() - 3600,) * 2)
        return subprocess.Popen([sys.executable, "-m", "cdfpca_core", "watch", root], cwd=ROOT)

    with Server(tmp_path, "--projects", str(root)) as server:
        tab = Tab(browser, server.url).wait_for("1 in alarm")
        assert tab.page.locator("tbody th").all_inner_texts() == [NAME, "Sound"]
        assert tab.page.locator("#live").count() == 0
        box = visit(tab, NAME).go("Alarms").page.get_by_role("textbox", name="Note")

        # A whole pass goes by while the note is being typed.
        box.fill("A crack")
        assert start_watch(new[:48], "first.csv").wait() == 3
        box.blur()
        tab.wait_for("All notes (1)")

        # Then both wait for the project at the same moment.
        with locked(path):
            second = start_watch(new[48:], "second.csv")
            tab.page.get_by_text("confirmed", exact=True).click()
            tab.page.wait_for_timeout(3000)
            assert second.poll() is None and load_project(path).notes[0].status == "open"
        assert second.wait() in (0, 3)
        tab.settle()

        saved = load_project(path)
        assert [(n.status, n.text) for n in saved.notes] == [("confirmed", "A crack")]
        pd.testing.assert_frame_equal(saved.table.frame, current(-0.03).table.frame)

        # Back leads through the projects that were visited, one press for each page.
        visit(tab.go("Overview"), "Sound")
        for title in ("Overview", f"Alarms · {NAME}", f"Monitor · {NAME}", "Overview"):
            tab.page.go_back()
            assert tab.settle().page.title() == f"{title} · cdfpca"
        assert all(url.startswith((server.url, "blob:", "data:")) for url in tab.requests)
    assert "Traceback" not in server.log.read_text()
