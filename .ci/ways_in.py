"""Install the last commit in each way that the README names, and use it from another folder.

python .ci/ways_in.py [launcher] [requirements] [wheel] [git]

Each way fits a simulated record, adds damaged days with ``cdfpca watch``, and shows the dashboard's
chart in Chromium. Run it with a Python that has the test extra. It needs the network, and some
minutes for each way. CDFPCA_PYTHON names another Python to install with.
"""

import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import chdir, contextmanager
from pathlib import Path

import pandas as pd
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from cdfpca_core.cli.exit_codes import ALARM  # noqa: E402
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE, simulate  # noqa: E402
from tests.browser.driver import launch  # noqa: E402

PYTHON = os.environ.get("CDFPCA_PYTHON", sys.executable)
DAYS, NEW_DAYS = 200, 12
DAMAGE_HZ = -0.05
# The first start compiles the kernels.
PATIENCE_SECONDS = 600


def call(*command, **options):
    subprocess.run([str(part) for part in command], check=True, **options)


def environment(folder, *requirements):
    """The programs' folder of a new virtual environment with these installed."""
    call(PYTHON, "-m", "venv", folder / "venv")
    programs = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
    call(programs / "pip", "install", "--quiet", *requirements)
    return programs


def as_installed(programs):
    return [programs / "cdfpca"], [programs / "cdfpca", "app", "--no-browser", "--port"]


# Each way returns the command for cdfpca, and that for the dashboard up to its port.
def launcher(clone, folder):
    run = [PYTHON, clone / "run.py"]
    call(*run, "test", "-q", "tests/test_layout.py")
    return run, [*run, "--no-browser", "--port"]


def requirements(clone, folder):
    programs = environment(folder, "-r", clone / "requirements.txt")
    # Nothing of the project is installed, so Python must be told where it is.
    os.environ["PYTHONPATH"] = str(clone)
    streamlit = [programs / "streamlit", "run", clone / "app.py", "--server.headless", "true"]
    return [programs / "python", "-m", "cdfpca_core"], [*streamlit, "--server.port"]


def wheel(clone, folder):
    call(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "-w", folder, clone)
    return as_installed(environment(folder, *folder.glob("*.whl")))


def git(clone, folder):
    return as_installed(environment(folder, f"git+{clone.as_uri()}"))


WAYS = {way.__name__: way for way in (launcher, requirements, wheel, git)}


def run_and_watch(cdfpca):
    """With relative paths, from the present folder. Returns the control limit."""
    record = simulate(DAYS, start="2019-01-01")
    readings, project = record.frame().round(5), Path("projects", "bridge")
    readings[: -24 * NEW_DAYS].to_csv("bridge.csv")
    columns = ["--response", RESPONSE, "--covariate", TEMPERATURE]
    end, today = record.dates[150].date(), record.dates[-1].date()
    call(*cdfpca, "run", "bridge.csv", *columns, "--phase1-end", end, "--out", project)
    assert len(pd.read_csv(project / "chart.csv")) == DAYS - NEW_DAYS
    (project / "incoming").mkdir(exist_ok=True)
    download = project / "incoming" / "new.csv"
    record.frame(DAMAGE_HZ).round(5)[-24 * NEW_DAYS :].to_csv(download)
    # A file that has only just been written is taken to be still arriving.
    os.utime(download, (time.time() - 3600,) * 2)
    assert subprocess.call([*cdfpca, "watch", "projects", "--today", str(today)]) == ALARM
    chart = pd.read_csv(project / "chart.csv")
    assert len(chart) == DAYS and chart["t2"].notna().sum() > 0.9 * DAYS
    assert pd.read_csv("projects/status.csv")["last_day"].tolist() == [str(today)]
    return chart["limit"].iloc[-1]


@contextmanager
def serving(command):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    server = subprocess.Popen([*map(str, command), str(address[1])])
    try:
        for _ in range(PATIENCE_SECONDS):
            with socket.socket() as probe:
                if probe.connect_ex(address) == 0:
                    break
            assert server.poll() is None, "the dashboard did not start"
            time.sleep(1)
        yield f"http://127.0.0.1:{address[1]}"
    finally:
        server.kill()
        server.wait()


def check(way):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        clone, elsewhere = folder / "a clone", folder / "elsewhere"
        call("git", "clone", "--quiet", ROOT, clone)
        elsewhere.mkdir()
        os.environ.pop("PYTHONPATH", None)
        os.environ["CDFPCA_DATA_DIR"] = str(folder / "saved")
        with chdir(elsewhere):
            cdfpca, dashboard = WAYS[way](clone, folder)
            limit = run_and_watch(cdfpca)
            with serving(dashboard) as url, sync_playwright() as playwright:
                page = launch(playwright.chromium).new_page()
                page.goto(url)
                points = page.locator(".st-key-control_chart .point")
                points.last.wait_for(timeout=1000 * PATIENCE_SECONDS)
    return f"{way}: run, watch and the dashboard work; the limit is {limit:.4f}"


if __name__ == "__main__":
    if set(sys.argv[1:]) - WAYS.keys():
        sys.exit(__doc__)
    print("", *[check(way) for way in sys.argv[1:] or WAYS], sep="\n")
