"""A simulated two-year record of 4 Hz with a year of Phase I, and what sensors do to it."""

from functools import cache

import numpy as np
import pandas as pd

import cdfpca_core
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE, simulate

SPLIT, STEP_FROM = "2020-05-25", "2021-02-23"


def record(seed=0, *, step=0.0, missing=0.0):
    readings = simulate(730, seed=seed, missing=missing).frame()
    readings[RESPONSE] -= 2.33
    readings.loc[STEP_FROM:, RESPONSE] += step
    return readings


def every_ten_minutes(seed=0, **variation):
    """Each reading has noise of its own, which outweighs what the hours share."""
    hourly = record(seed, **variation)
    readings = hourly.reindex(pd.date_range(hourly.index[0], periods=730 * 144, freq="10min"))
    readings = readings.ffill()
    noise = np.random.default_rng(seed).normal(0, [0.02, 0.05], readings.shape)
    return readings + noise


def fitted(readings, **settings):
    columns = {"response": RESPONSE, "covariate": TEMPERATURE, "phase1_end": SPLIT}
    return cdfpca_core.fit(readings, **columns | {"bootstrap_runs": 4000} | settings)


def charted(readings, **settings):
    return cdfpca_core.monitor(fitted(readings, **settings), readings)


@cache
def clean(step=0.0):
    return charted(record(step=step))


def written(readings, start, hours, value, columns=RESPONSE):
    """With ``value`` in place of the readings of so many hours."""
    readings, first = readings.copy(), pd.Timestamp(start)
    readings.loc[first : first + pd.Timedelta(hours=hours, seconds=-1), columns] = value
    return readings


def swapped(readings, size, share=0.03, seed=0):
    swaps = np.random.default_rng(seed).random(len(readings)) < share
    return readings.assign(**{RESPONSE: readings[RESPONSE] + size * swaps})


def alarm_days(result, column="alarm"):
    return int(result.chart.loc[result.chart["phase"] == 2, column].sum())
