"""One pass of ``cdfpca watch`` against one ``cdfpca monitor`` run. All data is simulated.

python -m benchmarks.watch [--projects 100] [--more 1000] [--files 3000] [--processor-time]

Every project is a copy of the example, three years of hourly readings, and gets one new day.
Memory is that of the pass and its worker processes together, which needs Linux. Two further
rows add files: one to ten years of minutes, and thousands of one row each to the example.
"""

import argparse
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

import cdfpca_core
from benchmarks.records import print_table
from benchmarks.timing import seconds
from cdfpca_core.project.archive import load_project, save_project
from cdfpca_core.project.work import Project
from cdfpca_core.reading import table_from_frame
from cdfpca_core.settings import Settings
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE, simulate
from cdfpca_core.watch.overview import read_overview

FLAGS = ["--response", "frequency_hz", "--covariate", "temperature_c", "--phase1-end", "2021-03-31"]


def clock():
    """On a busy machine, the processor time of all threads and processes stands in for the wall."""
    if "--processor-time" not in sys.argv:
        return time.perf_counter()
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return children.ru_utime + children.ru_stime + time.process_time() - polling[0]


polling = [0.0]


def resident_gb(pid):
    with suppress(OSError):
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
        lists = Path(f"/proc/{pid}/task").glob("*/children")
        children = [child for each in lists for child in each.read_text().split()]
        return pages * 4096 / 1e9 + sum(map(resident_gb, children))
    return 0.0


def cdfpca(*arguments):
    """The seconds and peak gigabytes of a command."""
    command = [sys.executable, "-m", "cdfpca_core", *map(str, arguments)]
    start, peak, own = clock(), 0.0, time.process_time()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, resident_gb(process.pid))
            time.sleep(0.02)
    polling[0] += time.process_time() - own
    if process.returncode not in (0, 3):
        raise SystemExit(f"{arguments[0]} ended with status {process.returncode}")
    return clock() - start, peak


def prepare(work):
    """A project that has been watched up to the day before the last, and that last day."""
    readings = cdfpca_core.example().frame
    today = readings.index[-1].date()
    new = readings.index.date == today
    readings[~new].to_csv(work / "old.csv")
    readings[new].to_csv(work / "new.csv")
    cdfpca("run", work / "old.csv", *FLAGS, "--out", work / "seed" / "project")
    (work / "seed" / "project" / "incoming").mkdir()
    cdfpca("watch", work / "seed", "--today", today)
    return today


def one_monitor(work):
    folder = shutil.copytree(work / "seed" / "project", work / "single", dirs_exist_ok=True)
    return cdfpca("monitor", folder / "project.cdfpca", work / "new.csv", "--out", folder)[0]


def passes(work, count, today):
    """Seconds and memory with a new day each; seconds with nothing new, and for the overview."""
    root = work / str(count)
    for number in range(count):
        folder = shutil.copytree(work / "seed" / "project", root / f"structure{number}")
        shutil.copy(work / "new.csv", folder / "incoming")
    busy, memory = cdfpca("watch", root, "--today", today)
    assert [entry.last_day for entry in read_overview(root, today)] == [today] * count
    idle = np.median([cdfpca("watch", root, "--today", today)[0] for _ in range(3)])
    overview = seconds(lambda: read_overview(root, today))
    shutil.rmtree(root)
    return busy, memory, idle, overview


def small_file(work):
    """Seconds for a pass that adds an hour to ten years of minutes, and to open and save those."""
    minutes = simulate(3653, missing=0, start="2011-01-01").frame().resample("min").interpolate()
    minutes[RESPONSE] += np.random.default_rng(0).normal(0, 0.004, len(minutes))
    minutes, today = minutes.round(4), minutes.index[-1].date()
    settings = Settings(responses=(RESPONSE,), covariate=TEMPERATURE, phase1_end="2011-12-31")
    path = work / "long" / "project" / "project.cdfpca"
    save_project(Project(table_from_frame(minutes[:-180]), settings).fitted(), path)
    (path.parent / "incoming").mkdir()
    passes, copies = [], []
    for hour in (3, 2, 1):
        minutes[-60 * hour :][:60].to_csv(path.parent / "incoming" / f"{hour}.csv")
        passes.append(cdfpca("watch", work / "long", "--today", today)[0])
        start = clock()
        save_project(project := load_project(path), work / "copy.cdfpca")
        copies.append(clock() - start)
    assert len(project.table.frame) == len(minutes)
    return np.median(passes), np.median(copies)


def many_files(work, count):
    """Seconds for a pass that finds the example's last ``count`` rows in a file each."""
    readings = cdfpca_core.example().frame
    readings[:-count].to_csv(work / "most.csv")
    folder = work / "backlog" / "project"
    cdfpca("run", work / "most.csv", *FLAGS, "--out", folder)
    (folder / "incoming").mkdir()
    header, *rows = readings[-count:].to_csv().splitlines(keepends=True)
    for number, row in enumerate(rows):
        (folder / "incoming" / f"{number:05}.csv").write_text(header + row)
    taken = cdfpca("watch", folder.parent, "--today", readings.index[-1].date())[0]
    assert len(load_project(folder / "project.cdfpca").table.frame) == len(readings)
    return taken


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--projects", type=int, default=100)
    parser.add_argument("--more", type=int, default=1000, help="0 leaves this out.")
    parser.add_argument("--files", type=int, default=3000, help="0 leaves both rows out.")
    parser.add_argument("--processor-time", action="store_true")
    args = parser.parse_args()
    count, rows = args.projects, []

    def row(measure, target, value, unit, detail=""):
        measured, met = f"{value:.3g}{unit}{detail}", "yes" if value <= target else "no"
        rows.append(
            {"Measure": measure, "Target": f"{target}{unit}", "Measured": measured, "Met": met}
        )

    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        today = prepare(work)
        single = np.median([one_monitor(work) for _ in range(5)])
        busy, memory, idle, overview = passes(work, count, today)
        against = f" s against {single:.2f} s)"
        row(
            f"{count} projects with a new day, against one `monitor`",
            20,
            busy / single,
            "×",
            f" ({busy:.1f}{against}",
        )
        row("Their memory", 1, memory, " GB")
        row("The same with nothing new", 2, idle / single, "×", f" ({idle:.2f}{against}")
        row("Reading their overview, without drawing it", 1, overview, " s")
        if args.files:
            whole, copy = small_file(work)
            parts = f" (the pass {whole:.1f} s, opening and saving {copy:.1f} s)"
            row(
                "An hour added to ten years of minutes, beyond opening and saving",
                2,
                whole - copy,
                " s",
                parts,
            )
            row(f"{args.files:,} files of one row", 15, many_files(work, args.files), " s")
        if args.more:
            longer, memory, *_ = passes(work, args.more, today)
            row(
                f"{args.more:,} projects against {count}",
                1.1 * args.more / count,
                longer / busy,
                "×",
                f" ({longer:.0f} s; {memory:.2f} GB)",
            )
    print_table("Watching", rows)


if __name__ == "__main__":
    main()
