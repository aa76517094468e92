"""Small simulated records that many tests share. All data here is simulated."""

from functools import cache

import pandas as pd

import cdfpca_core
from cdfpca_core.project.work import Project
from cdfpca_core.reading import table_from_frame
from cdfpca_core.settings import Settings
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE, simulate

START, SPLIT = "2020-09-01", "2021-03-19"
# 200 days of Phase I, from autumn through the winter.
SETTINGS = Settings(
    responses=(RESPONSE,), covariate=TEMPERATURE, phase1_end=SPLIT, bootstrap_runs=4000
)
KW51 = {"response": "mode6_hz", "covariate": "steel_temperature_c", "phase1_end": "2019-04-18"}
KW51_FLAGS = [f"--{name.replace('_', '-')}={value}" for name, value in KW51.items()]
HOSTILE = "=1+1 <img src=x onerror=alert(1)> **b** [a](http://localhost/x) :smile:"


def frame(days=280, *, seed=3, step=0.0, step_from="2021-05-10", **variation):
    """A record whose first response moves by ``step`` Hz."""
    readings = simulate(days, seed=seed, start=START, **variation).frame()
    readings.loc[step_from:, readings.columns[0]] += step
    return readings


def analyse(readings, **settings):
    values = {"response": RESPONSE, "covariate": TEMPERATURE, "phase1_end": SPLIT}
    model = cdfpca_core.fit(readings, **values | {"bootstrap_runs": 4000} | settings)
    return cdfpca_core.monitor(model, readings)


@cache
def damaged_project():
    """Fitted, with a drop of 20 mHz from 10 May 2021."""
    return Project(table_from_frame(frame(step=-0.02), units={RESPONSE: "Hz"}), SETTINGS).fitted()


def by_date(chart):
    return chart.set_index("date")


def read_chart(folder, name="chart.csv"):
    return pd.read_csv(folder / name, parse_dates=["date"]).set_index("date")
