"""How long the overview of a shared folder takes to draw in Chromium. All data is simulated.

python -m benchmarks.overview [--projects 100]
"""

import argparse
import contextlib
import datetime as dt
import io
import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.records import print_table, simulated
from benchmarks.speed_dashboard import timed
from cdfpca_core.cli import main as cdfpca
from cdfpca_core.settings import Period
from pages.components.overview.structures import ROWS_SHOWN
from tests.browser.driver import Server, Tab, launch
from tests.shared_folder import fitted, put, until_yesterday

REPEATS = 5


def fill(root, count):
    """Three years each, of five kinds, two of which have a step near their end."""
    kinds = []
    for seed in range(5):
        _, table, settings = simulated(seed, 675, 426)
        readings = table.frame.copy()
        readings.iloc[-24 * 10 :, 0] -= 0.03 * (seed % 2)
        kinds.append(fitted(*until_yesterday(readings, settings)))
    for number in range(count):
        # Each lacks other days, so that the browser cannot reuse one's picture for another.
        project = kinds[number % len(kinds)]
        day = project.table.frame.index[24 * (number % 600)]
        gap = Period(day, day + dt.timedelta(20))
        put(root, f"Bridge {number + 1}", project.without_period(gap))
    with contextlib.redirect_stdout(io.StringIO()):
        assert cdfpca(["watch", str(root)]) == 3


def drawing_seconds(tab, count):
    """From a click in the navigation, and from a reload, until the last small series shows."""
    pictures = "[...document.querySelectorAll('.cdfpca-structures img')].filter(i => i.complete)"
    drawn = f"{pictures}.length === {min(count, ROWS_SHOWN)} || undefined"
    link = tab.go("Data").page.get_by_test_id("stTopNavLink").filter(has_text="Overview").last
    clicked = timed(tab, drawn, link.click)
    tab.page.reload(wait_until="commit")
    return clicked, tab.page.wait_for_function(f"({drawn}) && performance.now()").json_value() / 1e3


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--projects", type=int, default=100)
    count = parser.parse_args().projects
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        root = Path(folder, "projects")
        fill(root, count)
        with Server(folder, "--projects", str(root)) as server:
            tab = Tab(launch(playwright.chromium), server.url)
            times = np.median([drawing_seconds(tab, count) for _ in range(REPEATS)], axis=0)
    ways = ("From another page", "From a reload, with the start of the app in the browser")
    rows = [{"Drawn": way, "Median": f"{t:.2f} s"} for way, t in zip(ways, times, strict=True)]
    print_table(f"The overview of {count} structures (target: 1 s for 100)", rows)


if __name__ == "__main__":
    main()
