import pandas as pd

from cdfpca_core.cli import main
from tests.browser.driver import Tab
from tests.support import KW51_FLAGS, read_chart

PAGES = {
    "Data": "9,857 rows",
    "Model": "The mean explains",
    "Alarms": "clear incidents",
    "What could I detect?": "Nine times in ten",
    "Save and report": "Download the report",
    "Set-up": "Back to automatic",
}


def test_kw51_from_upload_to_alarm(browser, server, kw51_path, tmp_path):
    tab = Tab(browser, server.url)
    tab.page.get_by_text("Use my data").click()
    tab.wait_for("Upload readings").upload(kw51_path).wait_for("9,857 rows")
    tab.go("Set-up").type_date("phase1_end", "2019-04-18").wait_for("147 usable days")
    tab.open("Events").widget("events_name").locator("input").fill("Works")
    tab.type_date("events_from", "2019-05-15").type_date("events_to", "2019-09-27").press("Add")
    tab.wait_for("2019-05-15 to 2019-09-27").open("Smoothing").nudge("bandwidth_hours")
    (in_use,) = tab.trace("bandwidths", "In use")
    assert in_use["y"] > tab.trace("bandwidths", "Best")[0]["y"]
    for title, words in PAGES.items():
        tab.go(title).wait_for(words)

    flags = [str(kw51_path), *KW51_FLAGS, f"--bandwidth-time={in_use['y'][0]}"]
    tab.go("Compare").wait_for("Works: delay")
    drawn, alarms = tab.trace("comparison", "Alarm"), {}
    for row, variant in (
        ("y", "--method=cafda"),
        ("y2", "--calibration=paper"),
        ("y3", "--seed=0"),
    ):
        assert main(["run", *flags, variant, "--out", str(tmp_path)]) == 0
        chart = read_chart(tmp_path).dropna(subset="t2")
        days = sorted(day for trace in drawn if trace["on"] == row for day in trace["x"])
        assert days == chart.index[chart["alarm"] == 1].astype(str).tolist()
        assert chart.loc["2019-07-01":, "alarm"].all()
        alarms[variant] = chart["alarm"]
    assert 5 <= alarms["--method=cafda"]["2019-01-18":"2019-02-05"].sum() <= 11
    assert alarms["--calibration=paper"][:"2019-04-18"].sum() <= 1
    assert alarms["--seed=0"][:"2019-04-18"].sum() <= 1

    peak = str(chart["t2"]["2019-05-15":"2019-06-01"].idxmax().date())
    tab.go("Monitor").click_day("control_chart", peak).wait_for("Part of an incident")
    # The marks of neighbouring days overlap.
    shown = tab.widget("day").locator("input").input_value()[:10]
    assert abs(pd.Timestamp(shown) - pd.Timestamp(peak)).days <= 1
    observed = pd.read_csv(kw51_path, index_col=0, parse_dates=True).loc[shown, "mode6_hz"]
    assert [y for y in tab.trace("day_profile", "Observed")[0]["y"] if y == y] == observed.tolist()
    downloaded = tab.go("Save and report").download("Download", tmp_path / "dashboard.csv")
    assert downloaded.read_bytes() == (tmp_path / "chart.csv").read_bytes()
    assert all(url.startswith((server.url, "blob:", "data:")) for url in tab.requests)


def test_the_dam_goes_from_upload_to_a_sound_chart_by_the_pages_prompts(
    browser, server, shared_data
):
    tab = Tab(browser, f"{server.url}/data").upload(shared_data / "long" / "arch_dam.csv")
    tab.wait_for("It could be CB2, C4_C5 or PZCB3").widget("column_response").click()
    tab.page.get_by_role("option", name="CB2").click()
    tab.wait_for("Further covariates")
    assert tab.widget("column_covariate").locator("input").input_value() == "Tb"
    tab.page.get_by_text("Next: choose the training period").click()
    tab.wait_for("usable days").go("Monitor").wait_for("explains little of CB2 without Water_Level")
    tab.press("Add Water_Level: damage cannot change it").go("Set-up")
    tab.press("Use recommended settings").wait_for("slow thermal memory:").go("Monitor")
    assert "explains little" not in tab.wait_for("from Phase I").text()
    days = sum(len(trace["x"]) for trace in tab.trace("control_chart", "Alarm"))
    assert days <= 10


def test_kw51s_rises_are_named_in_phase_one_and_after_it(browser, server, kw51_path):
    tab = Tab(browser, f"{server.url}/data").upload(kw51_path).wait_for("9,857 rows")
    tab.go("Set-up").wait_for("usable days")
    assert "step of +" not in tab.text()
    tab.type_date("phase1_end", "2019-07-31").wait_for("holds a step of +0.03")
    assert "on 2019-06-2" in tab.text()
    tab.press("End Phase I on")
    assert "step of +" not in tab.text()

    tab.type_date("phase1_end", "2019-04-18").go("Monitor").wait_for("from Phase I")
    (marks,) = tab.trace("control_chart", "Incident")
    (june,) = [day for day in marks["x"] if "2019-06-18" <= day <= "2019-06-30"]
    (september,) = [day for day in marks["x"] if "2019-09-05" <= day <= "2019-09-20"]
    tab.choose("period", "Phase II")
    assert min(tab.trace("control_chart", "Corrected")[0]["x"]) == "2019-04-19"
    height = marks["y"][marks["x"].index(september)]
    tab.click_day("control_chart", september, row=height).go("Alarms")
    tab.wait_for(f"incident of {september}")
    seen = [tab.click_row("incidents", row).text() for row in (0, 1)]
    assert any(f"incident of {june}" in words and "stepped by +0.0" in words for words in seen)
    assert tab.trace("incident_plot", "Baseline")


def test_zion_with_two_responses(browser, server, shared_data):
    tab = Tab(browser, f"{server.url}/data")
    tab.upload(*shared_data.glob("loggers/zion_*")).wait_for("8,029 rows")
    tab.choose("column_response", "Disp_Lower").choose("column_covariate", "T109_C")
    tab.choose("column_others", "Disp_Upper")
    assert "TT_CTRL" in tab.open("Data check").text()
    tab.go("Monitor").wait_for("All responses together")
    assert "Disp_Lower" in tab.widget("overview").inner_text()
    (joint,) = tab.trace("control_chart", "Limit")

    day = (
        tab.widget("overview")
        .locator(".js-plotly-plot")
        .evaluate("plot => plot._fullData[1].x[[...plot._fullData[1].y].indexOf(2) + 5]")
    )
    tab.click_day("overview", day, row=2).wait_for("Disp_Upper lay")
    assert "Disp_Upper (mm)" in tab.widget("day_profile").inner_text()
    assert tab.trace("control_chart", "Limit")[0]["y"][0] < joint["y"][0]
