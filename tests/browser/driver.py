"""A dashboard server on loopback, and a Chromium tab that uses it as a person would."""

import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
QUIET = [
    "--disable-gpu",
    "--disable-background-networking",
    "--disable-quic",
    "--disable-component-update",
]
IDLE = """() => document.querySelector('[data-testid=stApp][data-test-script-state=notRunning]')
    && document.querySelector('[data-testid=stMain] [data-testid=stElementContainer]')
    && !document.querySelector('[data-stale=true], [data-testid=stSkeleton]')
    && [...document.querySelectorAll('[data-testid=stPlotlyChart]')]
        .every(chart => chart.querySelector('.main-svg'))"""
POINT = """([key, date, row]) => {
    const plot = document.querySelector(`.st-key-${key} .js-plotly-plot`);
    plot.scrollIntoView({block: 'nearest'});
    const {xaxis} = plot._fullLayout, box = plot.getBoundingClientRect();
    for (const trace of plot._fullData.filter(t => t.mode?.includes('markers'))) {
        const yaxis = plot._fullLayout[trace.yaxis.replace('y', 'yaxis')];
        const k = trace.x.findIndex(
            (x, i) => x.startsWith(date) && (row ?? trace.y[i]) === trace.y[i]);
        if (k >= 0) return [box.x + xaxis._offset + xaxis.d2p(trace.x[k]),
                            box.y + yaxis._offset + yaxis.d2p(trace.y[k])];
    }
}"""


def find_chromium():
    names = ("chromium", "chromium-browser", "google-chrome", "chrome")
    return next(filter(None, map(shutil.which, names)), None)


def launch(chromium):
    return chromium.launch(executable_path=find_chromium(), args=QUIET)


class Server:
    def __init__(self, folder, *flags, command=(sys.executable, "-m", "cdfpca_core"), cwd=ROOT):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}"
        self.store, self.log = Path(folder, "store"), Path(folder, "server.log")
        self._command = [*command, "app", "--no-browser", "--port", str(self.port), *flags]
        self._cwd = cwd

    def start(self):
        with self.log.open("ab") as log:
            environment = os.environ | {"CDFPCA_DATA_DIR": str(self.store), "CDFPCA_AUTOSAVE": "on"}
            environment.pop("PYTHONDONTWRITEBYTECODE", None)
            self.process = subprocess.Popen(
                self._command, cwd=self._cwd, env=environment, stdout=log, stderr=log
            )
        for _ in range(6000):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return self
            assert self.process.poll() is None, self.log.read_text()
            time.sleep(0.02)
        self.stop()
        raise TimeoutError(self.log.read_text())

    def stop(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()


class Tab:
    """Each tab has a browser context of its own, and so shares nothing with another."""

    def __init__(self, browser, url, size=(1366, 768), theme="light"):
        viewport = {"width": size[0], "height": size[1]}
        self.page = browser.new_context(viewport=viewport, color_scheme=theme).new_page()
        # On a new machine, the first page waits for numba to compile.
        self.page.set_default_timeout(150_000)
        self.requests = []
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.goto(url)
        self.settle()

    def settle(self):
        """Wait until the page has been idle for a while, since a run begins a little late."""
        calm = 0
        while calm < 4:
            self.page.wait_for_timeout(100)
            if self.page.evaluate(f"() => Boolean(({IDLE})())"):
                calm += 1
            else:
                calm = 0
                self.page.wait_for_function(IDLE)
        return self

    def widget(self, key):
        return self.page.locator(f".st-key-{key}")

    def text(self):
        return self.page.get_by_test_id("stMain").inner_text().replace("\u2060", "")

    def wait_for(self, words):
        self.page.wait_for_function(
            "words => document.body.innerText.replaceAll('\\u2060', '').includes(words)", arg=words
        )
        return self.settle()

    def go(self, title):
        link = self.page.get_by_test_id("stTopNavLink").filter(has_text=title).last
        target = link.get_attribute("href").split("?")[0].rstrip("/")
        link.click()
        self.page.wait_for_url(lambda url: url.split("?")[0].rstrip("/") == target)
        return self.settle()

    def open(self, title):
        self.page.get_by_role("tab", name=title).click()
        return self.settle()

    def press(self, label):
        self.page.get_by_role("button", name=label).locator("visible=true").first.click()
        return self.settle()

    def upload(self, *paths):
        self.page.locator("input[type=file]").set_input_files(paths)
        self.page.wait_for_timeout(500)
        return self.settle()

    def choose(self, key, option):
        self.widget(key).get_by_role("combobox").click()
        self.page.keyboard.press("Control+A")
        self.page.keyboard.type(option)
        self.page.get_by_role("option", name=option).first.click()
        self.page.keyboard.press("Escape")
        return self.settle()

    def type_date(self, key, date):
        self.widget(key).get_by_role("spinbutton").first.click()
        self.page.keyboard.type(date.replace("-", ""))
        self.page.keyboard.press("Escape")
        self.page.get_by_test_id("stHeader").click(position={"x": 5, "y": 5}, force=True)
        return self.settle()

    def nudge(self, key, direction="ArrowRight"):
        self.widget(key).get_by_role("slider").press(direction)
        return self.settle()

    def point(self, key, date, row=None):
        return self.page.evaluate(POINT, [key, date, row])

    def click_day(self, key, date, row=None):
        x, y = self.point(key, date, row)
        self.page.mouse.move(x, y)
        self.page.wait_for_timeout(150)
        self.page.mouse.click(x, y)
        return self.settle()

    def click_row(self, key, row):
        """A table is drawn on a canvas, in rows of 35 pixels under its heading."""
        self.widget(key).click(position={"x": 100, "y": 35 * (row + 1.5)})
        self.page.wait_for_timeout(300)
        return self.settle()

    def trace(self, key, name):
        """The x and y of the traces of that name, as drawn."""
        return (
            self.widget(key)
            .locator(".js-plotly-plot")
            .evaluate(
                """(plot, name) => plot._fullData.filter(trace => trace.name.startsWith(name))
                .map(trace => ({x: [...trace.x], y: [...trace.y], on: trace.yaxis}))""",
                name,
            )
        )

    def download(self, label, path):
        with self.page.expect_download() as started:
            self.page.get_by_role("button", name=label, exact=True).locator("visible=true").click()
        started.value.save_as(path)
        return path
