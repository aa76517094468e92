"""Simulated records and run lengths, for the studies."""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from cdfpca_core.chart.mewma.statistic import mewma
from cdfpca_core.reading import table_from_frame
from cdfpca_core.settings import Settings
from cdfpca_core.simulation.bridge import TEMPERATURE, simulate

IN_CONTROL_DAYS = 12_000


def study_arguments(description, records):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--records", type=int, default=records, help="Simulated records per case.")
    parser.add_argument("--first-seed", type=int, default=1000)
    return parser


def each_record(function, arguments):
    """``function(seed)`` for every record, in parallel; its rows as one frame."""
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.records)
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        return pd.DataFrame([row for rows in pool.map(function, seeds) for row in rows])


def simulated(seed, training_days, further_days, **variation):
    """A record that starts on a day of the year of its own, as a table with default settings."""
    start = str(np.datetime64("2001-01-01") + np.timedelta64(149 * seed % 365, "D"))
    record = simulate(training_days + further_days, seed=seed, start=start, **variation)
    table = table_from_frame(record.frame())
    settings = Settings(
        responses=tuple(table.frame.columns.drop(TEMPERATURE)),
        covariate=TEMPERATURE,
        phase1_end=record.dates[training_days - 1],
    )
    return record, table, settings


@cache
def real_weather():
    """Five years of hourly temperatures near Paris (Open-Meteo), from ``CDFPCA_TEST_DATA``."""
    path = Path(os.environ["CDFPCA_TEST_DATA"]) / "weather" / "paris_2014_2018.csv"
    return pd.read_csv(path, header=None, index_col=0, parse_dates=True).iloc[:, 0]


def alarms(x, weight, limit):
    """Which days alarm when the chart restarts after each alarm."""
    return mewma(x, weight, restart_above=limit)[0] > limit


def run_length(alarm):
    return len(alarm) / max(alarm.sum(), 1)


def limit_for(arl0, alarms_at):
    """The lowest limit at which ``alarms_at(limit)`` has a true ARL₀ of ``arl0``."""
    low, high = 0.01, 1e4
    for _ in range(22):
        middle = (low * high) ** 0.5
        low, high = (low, middle) if run_length(alarms_at(middle)) >= arl0 else (middle, high)
    return high


def spread(values):
    low, middle, high = np.quantile(values, [0.1, 0.5, 0.9])
    return f"{middle:,.0f} ({low:,.0f}–{high:,.0f})"


def print_table(title, rows):
    """As Markdown, ready for the docs."""
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    print(f"\n{title}\n", *(f"| {' | '.join(map(str, cells))} |" for cells in lines), sep="\n")
