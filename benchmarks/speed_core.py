"""The speed of fitting and charting.

Each public function yields (measure, target, measured, met, a function that gives its profile).
"""

import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import cdfpca_core
from benchmarks.profiles import cold, profile
from benchmarks.records import simulated
from benchmarks.timing import TEN_YEARS, alone, in_turns, seconds
from cdfpca_core.model.covariance.surfaces import GRID_POINTS, fit_covariance
from cdfpca_core.pipeline.fitting import fit_model, response_training
from tests.model.direct_sum import direct_sum

TRAINING_DAYS, FURTHER_DAYS = 675, 426
# A third less than the 2 s of release 0.1.
MONITOR_SECONDS = 1.33


def _fit_and_chart(scale=1, responses=1):
    """The work to be timed, as a function."""
    days = scale * TRAINING_DAYS, scale * FURTHER_DAYS
    return partial(_charts, *simulated(0, *days, responses=responses)[1:])


def _charts(table, settings):
    result = cdfpca_core.monitor(fit_model(table, settings), table)
    # Drawing up the changes may be left until they are asked for.
    _ = result.chart, getattr(result, "changes", None)
    return result


def _chart_seconds(scale):
    return seconds(_fit_and_chart(scale), 3)


def _usual_training():
    _, table, settings = simulated(0, TRAINING_DAYS, FURTHER_DAYS)
    return response_training(table, settings, settings.responses[0])


def covariance():
    training = _usual_training()
    data = training.residuals, training.profiles.minimum_temperature, training.profiles.hours
    work = partial(fit_covariance, *data, 2.0, 3.0)
    fast = seconds(work, 20)
    row = seconds(lambda: [direct_sum(*data, 12.5, s, 5.0, 2.0, 3.0) for s in data[2]], 3)
    direct = row * 24 * GRID_POINTS
    measured = f"{direct / fast:,.0f}× ({fast:.3f} s against {direct:.0f} s)"
    explain = partial(profile, lambda: [work() for _ in range(100)])
    yield "Covariance against the direct sum", "1,000×", measured, direct > 1000 * fast, explain


def whole_fit():
    work = _fit_and_chart()
    ours = seconds(work)
    yield "Whole default fit and chart", "3 s", f"{ours:.2f} s", ours <= 3, partial(profile, work)


def against_the_peer():
    work = _fit_and_chart()
    ours, measured, met = seconds(work), "not measured: R is not installed", False
    if shutil.which("Rscript"):
        peer = _peer_seconds(_usual_training().profiles)
        measured, met = f"{peer / ours:.0f}× ({peer:.0f} s)", peer > 30 * ours
    yield "The fit against the peer", "30×", measured, met, partial(profile, work)


def ten_times_the_days():
    (usual, _), (long, peak) = (alone(_chart_seconds, scale) for scale in (1, 10))
    measured = f"{long / usual:.1f}× ({long:.1f} s); {peak:.2f} GB"
    met = long <= 10 * usual and peak < 1
    yield "Ten times the days", "10×; 1 GB", measured, met, lambda: profile(_fit_and_chart(10))


def ten_years_of_minutes():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "minutes.csv")
        alone(_write_minutes, path)
        (pandas, _), ((total, fit), peak) = alone(_pandas, path), alone(_file_to_chart, path)
        budget = 3 * pandas + fit
        target = f"3 × {pandas:.1f} s + {fit:.1f} s = {budget:.1f} s; 2 GB"
        measured, met = f"{total:.1f} s; {peak:.2f} GB", total <= budget and peak < 2
        explain = partial(profile, _from_file(path))
        yield "Ten years of minutes, file to chart", target, measured, met, explain


def fourteen_responses():
    works = _fit_and_chart(), _fit_and_chart(responses=14)
    one, all_of_them = in_turns(*works, repeats=3)
    measured = f"{all_of_them / one:.1f}× ({all_of_them:.1f} s against {one:.2f} s)"

    def explain():
        return f"Fourteen: {profile(works[1])}. One: {profile(works[0], most=4)}"

    yield "14 responses against one", "10×", measured, all_of_them <= 10 * one, explain


def twelve_new_days():
    """The command from a cold start, as a scheduler runs it."""
    record, _, settings = simulated(0, TRAINING_DAYS, FURTHER_DAYS)
    with tempfile.TemporaryDirectory() as name:
        old, new, first, later = (Path(name, part) for part in ("old.csv", "new.csv", "a", "b"))
        readings = record.frame().round(5)
        readings[: -12 * 24].to_csv(old)
        readings[-12 * 24 :].to_csv(new)
        columns = ("--response", settings.responses[0], "--covariate", settings.covariate)
        _command("run", old, *columns, "--phase1-end", settings.phase1_end, "--out", first)

        def monitor(launch):
            shutil.copytree(first, later, dirs_exist_ok=True)
            return launch("monitor", later / "project.cdfpca", new, "--out", later)

        elapsed = seconds(partial(monitor, _command))
        figures = f"{MONITOR_SECONDS} s", f"{elapsed:.2f} s", elapsed <= MONITOR_SECONDS
        yield "`cdfpca monitor` with twelve new days", *figures, partial(monitor, cold)


def _command(*arguments):
    subprocess.check_output([sys.executable, "-m", "cdfpca_core", *map(str, arguments)])


def _peer_seconds(days):
    day, slot = np.nonzero(np.isfinite(days.response))
    columns = {"y": days.response[day, slot], "temp": days.temperature[day, slot]}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "training.csv")
        pd.DataFrame({"day": day, "hour": days.hours[slot], **columns}).to_csv(path)
        return float(subprocess.check_output(["Rscript", Path(__file__).with_name("peer.R"), path]))


def _write_minutes(path):
    hourly = simulated(0, TEN_YEARS, 0, missing=0)[0].frame()
    minutes = hourly.resample("min").interpolate()
    minutes += np.random.default_rng(0).normal(0, [0.003, 0.1], minutes.shape)
    minutes.round(5).to_csv(path)


def _pandas(path):
    return seconds(lambda: pd.read_csv(path, parse_dates=["timestamp"]), 2)


def _ten_year_split():
    return simulated(0, TEN_YEARS * 6 // 10, 0)[2]


def _from_file(path):
    split = _ten_year_split()
    return lambda: _charts(cdfpca_core.read(path), split).findings


def _file_to_chart(path):
    """All the time, data check included, and that of the fit alone on hourly means."""
    total = seconds(_from_file(path), 2)
    hourly, split = simulated(0, TEN_YEARS, 0, missing=0)[1], _ten_year_split()
    return total, seconds(lambda: _charts(hourly, split).findings, 2)
