"""The dashboard's speed in Chromium. Each function yields (measure, target, measured, met)."""

import re
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.records import simulated
from cdfpca_core.caching import StageCache
from cdfpca_core.project import store
from cdfpca_core.project.work import Project
from tests.browser.driver import IDLE, Server, Tab, launch

_CACHE = StageCache(300_000_000)
# Each page's title, and the key of the last thing that it draws.
PAGES = {
    "Data": "column_response",
    "Set-up": "phase1_end",
    "Model": "eigenvalues",
    "Alarms": "incident_plot",
    "Compare": "comparison",
    "What could I detect?": "delay",
    "Save and report": "table",
    "Monitor": "monitor_tab",
}
# From the release of the mouse to the frame after the one in which the page shows the answer.
STOPWATCH = f"""answer => {{
    const shown = () => {{ try {{ return eval(answer) }} catch {{ return undefined }} }};
    const before = shown();
    window.stopwatch = new Promise(done => addEventListener('pointerup', event => {{
        const look = () => shown() !== undefined && shown() !== before && ({IDLE})()
            ? requestAnimationFrame(() => done((performance.now() - event.timeStamp) / 1000))
            : requestAnimationFrame(look);
        look();
    }}, {{once: true, capture: true}}));
}}"""


def drawn(key, name):
    plot = f"document.querySelector('.st-key-{key} .js-plotly-plot')"
    return f"{plot}._fullData.find(trace => trace.name === '{name}').y.join()"


def timed(tab, answer, action):
    tab.page.evaluate(STOPWATCH, answer)
    action()
    elapsed = tab.page.evaluate("window.stopwatch")
    tab.settle()
    return elapsed


def drag(tab, key, share):
    track = tab.widget(key).bounding_box()
    thumb = tab.widget(key).get_by_test_id("stSliderThumbValue").locator("..").bounding_box()
    y = thumb["y"] + thumb["height"] / 2
    tab.page.mouse.move(thumb["x"] + thumb["width"] / 2, y)
    tab.page.mouse.down()
    tab.page.mouse.move(track["x"] + share * track["width"], y)
    tab.page.mouse.up()


def slider_seconds(tab, key, chart, shares):
    """Every position is a new one, so no cache can answer."""
    limit = drawn(chart, "Limit")
    return np.median([timed(tab, limit, lambda s=s: drag(tab, key, s)) for s in shares])


def eigenfunction_seconds(tab, shares=(0.6, 0.1, 0.8, 0.4, 0.95)):
    """The temperature bandwidth, which no earlier step has moved, so no cache can answer."""
    curve = "document.querySelector('.st-key-eigenfunctions .js-plotly-plot')._fullData[0].y.join()"
    moves = (lambda s=s: drag(tab, "bandwidth_covariate", s) for s in shares)
    return np.median([timed(tab, curve, move) for move in moves])


def page_seconds(tab, title):
    link = tab.page.get_by_test_id("stTopNavLink").filter(has_text=title).last
    return timed(tab, f"document.querySelector('.st-key-{PAGES[title]}').tagName", link.click)


def click_seconds(tab, day):
    tab.page.mouse.move(*tab.point("control_chart", day))
    tab.page.wait_for_timeout(200)
    tab.page.mouse.down()
    return timed(tab, drawn("day_profile", "Observed"), tab.page.mouse.up)


def row(measure, target, elapsed, more=""):
    return measure, f"{target:g} s", f"{elapsed:.2f} s{more}", elapsed <= target


def interactions():
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser, starts = launch(playwright.chromium), []
        # The same address and browser profile each time, as after a first launch.
        server, profile = Server(folder), browser.new_context()
        for _ in range(4):
            page, began = profile.new_page(), time.perf_counter()
            with server:
                page.goto(server.url)
                page.locator(".st-key-control_chart .point").last.wait_for(timeout=120_000)
                starts.append(time.perf_counter() - began)
            page.close()
        yield row("Server start to the example's chart", 5, np.median(starts[1:]))

        with server:
            tab = Tab(browser, server.url)
            days = ("2021-05-23", "2021-05-26", "2021-05-21", "2021-05-29", "2021-05-26")
            yield row("Clicking an alarm", 0.3, np.median([click_seconds(tab, d) for d in days]))
            first, *later = ([page_seconds(tab, title) for title in PAGES] for _ in range(4))
            for name, times in (("first visit", first), ("later", np.median(later, axis=0))):
                worst = f"; slowest {max(times):.2f} s ({list(PAGES)[np.argmax(times)]})"
                yield row(f"Changing page, {name}", 0.3, np.median(times), worst)
            for name, key, shares in (
                ("λ", "mewma_lambda", [0.1, 0.7, 0.2, 0.6, 0.3, 0.5, 0.42]),
                ("ARL₀", "arl0", [0.3, 0.7, 0.2, 0.6, 0.4]),
            ):
                yield row(f"Moving {name}", 0.4, slider_seconds(tab, key, "control_chart", shares))
            tab.go("Set-up").open("Smoothing")
            shares = [0.15, 0.85, 0.3, 0.92, 0.38]
            elapsed = slider_seconds(tab, "bandwidth_hours", "tuned_chart", shares)
            yield row("Moving a bandwidth", 1, elapsed)
            elapsed = eigenfunction_seconds(tab.go("Model"))
            yield row("Moving a bandwidth on Model redraws the eigenfunctions", 1, elapsed)


def eight_sessions(rounds=40):
    """Each session has data of its own. Its limit must be the one that the core gives alone."""
    with (
        tempfile.TemporaryDirectory() as folder,
        sync_playwright() as playwright,
        Server(folder) as server,
    ):
        browser, projects, tabs = launch(playwright.chromium), [], []
        for seed in range(8):
            projects.append(Project(*simulated(seed, 675, 426)[1:]).fitted())
            key = store.new_key()
            store.keep(projects[-1], server.store / f"{key}.cdfpca")
            tabs.append(Tab(browser, f"{server.url}/setup?work={key}").open("Smoothing"))
        right, memory = 0, []
        steps = np.random.default_rng(0)
        for turn in range(rounds):
            key = ("bandwidth_hours", "bandwidth_covariate")[turn % 2]
            for tab in tabs:
                drag(tab, key, steps.uniform(0.05, 0.95))
            for tab, project in zip(tabs, projects, strict=True):
                right += _shows_its_own_limit(tab.settle(), project)
            status = Path(f"/proc/{server.process.pid}/status").read_text()
            memory.append(int(re.search(r"VmRSS:\s+(\d+)", status)[1]) / 1e6)
    total = rounds * len(tabs)
    yield (
        "Eight sessions moving sliders at once",
        "all right",
        f"{right} of {total}",
        right == total,
    )
    marks = [memory[rounds * quarter // 4 - 1] for quarter in (1, 2, 3, 4)]
    measured = ", ".join(f"{mark:.2f}" for mark in marks) + " GB"
    yield "Server memory after each quarter", "levels off", measured, marks[3] < 1.05 * marks[2]


def _shows_its_own_limit(tab, project):
    widths = {
        key: float(tab.widget(key).get_by_test_id("stSliderThumbValue").inner_text())
        for key in ("bandwidth_hours", "bandwidth_covariate")
    }
    alone = replace(project, settings=replace(project.settings, **widths)).fitted(_CACHE).model
    return np.isclose(tab.trace("tuned_chart", "Limit")[0]["y"][0], alone.control_limit, rtol=1e-9)
