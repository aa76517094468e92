import csv
import socket
import zipfile

import pytest

from tests.browser.driver import Tab, launch
from tests.support import HOSTILE, frame

NOTE = '=HYPERLINK("http://localhost/x") <b id="live">bold</b><script>alert(1)</script> $x^2$'


def note_of(tab):
    assert tab.page.locator("#live").count() == 0
    return tab.page.get_by_role("textbox", name="Note").input_value()


def test_a_note_lasts_through_reload_restart_project_file_and_report(browser, server, tmp_path):
    tab = Tab(browser, server.url)
    tab.click_day("control_chart", "2020-10-01").wait_for("No alarm on 2020-")
    tab.click_day("control_chart", "2021-05-24").wait_for("Part of an incident")
    tab.go("Alarms").page.get_by_role("textbox", name="Note").fill(NOTE)
    tab.page.get_by_text("explained", exact=True).click()
    tab.wait_for("All notes (1)").page.wait_for_url(lambda url: "work=" in url)
    address = tab.page.url
    tab.page.reload()
    assert note_of(tab.settle()) == NOTE

    server.stop()
    server.start()
    tab = Tab(browser, address)
    assert note_of(tab) == NOTE
    project = tab.go("Save and report").download("Download the project", tmp_path / "p.cdfpca")

    other = Tab(launch(browser.browser_type), f"{server.url}/alarms")
    assert note_of(other) == ""
    other.go("Save and report").upload(project).wait_for("Opened p.cdfpca")
    assert note_of(other.go("Alarms")) == NOTE and other.page.url != address
    report = other.go("Save and report").download("Download the report", tmp_path / "r.html")
    other.choose("table", "episodes.csv").download("Download", tmp_path / "episodes.csv")
    with (tmp_path / "episodes.csv").open(encoding="utf-8") as file:
        (row,) = csv.DictReader(file)
    assert (row["status"], row["note"]) == ("explained", "'" + NOTE)

    other.widget("table_bands").click()
    with zipfile.ZipFile(other.settle().download("Download all", tmp_path / "all.zip")) as tables:
        assert {"chart.csv", "levels.csv", "changes.csv", "summary.json"} <= set(tables.namelist())
        assert b"nu1_low" in tables.read("eigenvalues.csv")

    offline = browser.new_context(offline=True).new_page()
    offline.goto(report.as_uri())
    assert NOTE in offline.locator(".note").inner_text()
    assert offline.locator("#live").count() == 0
    assert offline.locator(".js-plotly-plot").count() == offline.locator("figure").count() >= 6


def test_names_stay_text_and_sessions_stay_apart(browser, server, tmp_path):
    name = f"{HOSTILE} www.example.org a@b.org :red[x] $x$ -> y"
    file = tmp_path / "_a_ [b](c) `d`.csv"
    frame(step=-0.03).rename(columns={"frequency_hz": name}).to_csv(file)
    tab = Tab(browser, f"{server.url}/data").upload(file).wait_for(file.name)
    for title in ("Model", "Monitor", "Alarms", "What could I detect?"):
        main = tab.go(title).page.get_by_test_id("stMain")
        assert name in tab.text()
        drawn = name[:30] if title == "Model" else name  # its headings shorten a long name
        assert drawn in "".join(main.locator(".js-plotly-plot").all_text_contents())
        assert main.locator("img, .katex, a:not([data-testid=stPageLink-NavLink])").count() == 0

    stranger = Tab(browser, f"{server.url}/monitor").wait_for("Simulated example")
    assert "onerror" not in stranger.text() and "Page not found" not in stranger.page.content()


@pytest.mark.skipif(not hasattr(socket, "AF_NETLINK"), reason="reads Linux's socket table")
def test_the_server_listens_on_loopback_only(server):
    with open("/proc/net/tcp") as table:
        rows = [line.split() for line in table]
    listening = [r[1] for r in rows if r[1].endswith(f":{server.port:04X}") and r[3] == "0A"]
    assert listening == [f"0100007F:{server.port:04X}"]
