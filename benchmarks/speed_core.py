"""The speed of fitting and charting. Each function yields (measure, target, measured, met)."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import cdfpca_core
from benchmarks.records import simulated
from benchmarks.timing import TEN_YEARS, alone, seconds
from cdfpca_core.model.covariance import GRID_POINTS, fit_covariance
from cdfpca_core.pipeline.fitting import fit_model, response_training
from tests.model.direct_sum import direct_sum

TRAINING_DAYS, FURTHER_DAYS = 675, 426


def chart_seconds(scale=1, responses=1, repeats=5):
    _, table, settings = simulated(
        0, scale * TRAINING_DAYS, scale * FURTHER_DAYS, responses=responses
    )
    return seconds(lambda: cdfpca_core.monitor(fit_model(table, settings), table).chart, repeats)


def usual_training():
    _, table, settings = simulated(0, TRAINING_DAYS, FURTHER_DAYS)
    return response_training(table, settings, settings.responses[0])


def covariance():
    training = usual_training()
    data = training.residuals, training.profiles.minimum_temperature, training.profiles.hours
    fast = seconds(lambda: fit_covariance(*data, 2.0, 3.0), 20)
    row = seconds(lambda: [direct_sum(*data, 12.5, s, 5.0, 2.0, 3.0) for s in data[2]], 3)
    direct = row * 24 * GRID_POINTS
    measured = f"{direct / fast:,.0f}× ({fast:.3f} s against {direct:.0f} s)"
    yield "Covariance against the direct sum", "1,000×", measured, direct > 1000 * fast


def whole_fit():
    ours = chart_seconds()
    yield "Whole default fit and chart", "3 s", f"{ours:.2f} s", ours <= 3
    if not shutil.which("Rscript"):
        yield "The same against the peer", "30×", "not measured: R is not installed", False
        return
    days = usual_training().profiles
    day, slot = np.nonzero(np.isfinite(days.response))
    columns = {"y": days.response[day, slot], "temp": days.temperature[day, slot]}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "training.csv")
        pd.DataFrame({"day": day, "hour": days.hours[slot], **columns}).to_csv(path)
        peer = float(subprocess.check_output(["Rscript", Path(__file__).with_name("peer.R"), path]))
    yield "The same against the peer", "30×", f"{peer / ours:.0f}× ({peer:.0f} s)", peer > 30 * ours


def ten_times_the_days():
    (usual, _), (long, peak) = (alone(chart_seconds, scale) for scale in (1, 10))
    measured = f"{long / usual:.1f}× ({long:.1f} s); {peak:.2f} GB"
    yield "Ten times the days", "10×; 1 GB", measured, long <= 10 * usual and peak < 1


def ten_years_of_minutes():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "minutes.csv")
        alone(_write_minutes, path)
        (pandas, _), ((total, fit), peak) = alone(_pandas, path), alone(_file_to_chart, path)
    budget = 3 * pandas + fit
    target = f"3 × {pandas:.1f} s + {fit:.1f} s = {budget:.1f} s; 2 GB"
    measured = f"{total:.1f} s; {peak:.2f} GB"
    yield "Ten years of minutes, file to chart", target, measured, total <= budget and peak < 2


def fourteen_responses():
    one, all_of_them = chart_seconds(), chart_seconds(responses=14, repeats=3)
    measured = f"{all_of_them / one:.1f}× ({all_of_them:.1f} s)"
    yield "14 responses against one", "9×", measured, all_of_them <= 9 * one


def _write_minutes(path):
    hourly = simulated(0, TEN_YEARS, 0, missing=0)[0].frame()
    minutes = hourly.resample("min").interpolate()
    minutes += np.random.default_rng(0).normal(0, [0.003, 0.1], minutes.shape)
    minutes.round(5).to_csv(path)


def _pandas(path):
    return seconds(lambda: pd.read_csv(path, parse_dates=["timestamp"]), 2)


def _file_to_chart(path):
    """All the time, data check included, and that of the fit alone on hourly means."""
    split = simulated(0, TEN_YEARS * 6 // 10, 0)[2]
    total = seconds(lambda: _chart(cdfpca_core.read(path), split), 2)
    hourly = simulated(0, TEN_YEARS, 0, missing=0)[1]
    return total, seconds(lambda: _chart(hourly, split), 2)


def _chart(table, settings):
    result = cdfpca_core.monitor(fit_model(table, settings), table)
    return result.chart, result.findings
