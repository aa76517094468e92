"""Where the time goes, from samples of every thread's stack.

python -m benchmarks.profiles COMMAND ...   a command of cdfpca, from a cold start
python -m benchmarks.profiles dashboard     the first run of the dashboard's script

The libraries are imported late, so that a cold start's profile includes their loading.
"""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
OWN = tuple(f"{ROOT / folder}{os.sep}" for folder in ("cdfpca_core", "pages"))
# A thread whose innermost Python function has one of these names is waiting for others.
WAITING = ("wait", "_worker", "_wait_for_tstate_lock", "join", "require_widgets_deltas")
INTERVAL_SECONDS = 0.002


def profile(action, most=8):
    """One line: the time, and the busy threads' shares by the innermost file of the project."""
    shares, done = Counter(), threading.Event()

    def sample():
        before = time.perf_counter()
        while not done.wait(INTERVAL_SECONDS):
            # A thread that holds the GIL delays the sample, which then stands for a longer time.
            now = time.perf_counter()
            for frame in sys._current_frames().values():
                if frame.f_code.co_name not in WAITING and (place := _place(frame)):
                    shares[place] += now - before
            before = now

    sampler, start = threading.Thread(target=sample), time.perf_counter()
    sampler.start()
    try:
        action()
    finally:
        done.set()
        sampler.join()
    elapsed, busy = time.perf_counter() - start, shares.total()
    parts = [f"{place} {100 * share / busy:.0f} %" for place, share in shares.most_common(most)]
    return f"{elapsed:.2f} s on {busy / elapsed:.1f} threads: {', '.join(parts)}"


def _place(frame):
    """The innermost file of the project, or the library that it is importing."""
    library = None
    while frame:
        path = frame.f_code.co_filename
        if path.startswith(OWN):
            own = Path(path).relative_to(ROOT).with_suffix("").as_posix()
            return f"importing {library}" if library else own.removeprefix("cdfpca_core/")
        if frame.f_code.co_name == "<module>" and not path.startswith(str(ROOT / "benchmarks")):
            library = frame.f_globals["__name__"].partition(".")[0]
        frame = frame.f_back
    return library and f"importing {library}"


def cold(*arguments):
    """The profile of this module's command line, in a new process."""
    command = [sys.executable, "-m", __name__, *map(str, arguments)]
    return subprocess.check_output(command, cwd=ROOT, text=True).splitlines()[-1]


def _dashboard():
    from streamlit.testing.v1 import AppTest

    return AppTest.from_file(str(ROOT / "app.py"), default_timeout=300).run()


def server_part(measure):
    """The server's part in one of the dashboard's measures. The rest is the browser's."""
    if measure.startswith("Server start"):
        return cold("dashboard")
    if measure.startswith("Server memory") or "sessions" in measure:
        return "not a matter of time"
    what = "All pages in turn, on the server" if "page" in measure else "On the server"
    return f"{what}, {cold('dashboard', measure)}"


def _interaction(measure):
    """Bring the dashboard to just before what was measured, and return the step itself."""
    app = _dashboard()

    def visit_all():
        for page in sorted((ROOT / "pages").glob("*.py")):
            if page.stem != "overview":
                app.switch_page(f"pages/{page.name}").run()

    if "page" in measure:
        if "later" in measure:
            visit_all()
        return visit_all
    if "bandwidth" in measure:
        app.session_state["work"].view["setup_tab"] = "Smoothing"
        app.switch_page("pages/model.py" if "Model" in measure else "pages/setup.py").run()
        return app.select_slider(key="bandwidth_hours").set_value(4.0).run
    if "λ" in measure:
        return app.slider(key="mewma_lambda").set_value(0.23).run
    if "ARL" in measure:
        return app.select_slider(key="arl0").set_value(1000.0).run
    # A click runs the page again, with every stage in the cache.
    return app.run


def _command():
    from cdfpca_core.cli import main

    if main():
        sys.exit("The command failed.")


def main():
    with tempfile.TemporaryDirectory() as folder:
        os.environ["CDFPCA_DATA_DIR"] = folder
        if sys.argv[1:2] != ["dashboard"]:
            print(profile(_command))
        else:
            print(profile(_interaction(sys.argv[2]) if sys.argv[2:] else _dashboard))


if __name__ == "__main__":
    main()
