"""cdfpca beside the regressions that engineers would use, on a dam, a well and a bridge.

CDFPCA_TEST_DATA=../shared/data python -m benchmarks.real_records
"""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import cdfpca_core
from benchmarks.records import print_table

# Engineers draw their bands at this many of Phase I's standard deviations.
BAND_SDS = 3


def water(frame):
    head = ((frame["Water_Level"] - 195) / 42).clip(lower=0)
    return [head**power for power in range(1, 5)]


def htt(frame):
    return water(frame) + [frame["Tb"].rolling(f"{days}D").mean() for days in (1, 7, 30, 90)]


def hst(frame):
    years = pd.Series((frame.index - frame.index[0]).days / 365.25, frame.index)
    waves = [wave(2 * np.pi * k * years) for k in (1, 2) for wave in (np.sin, np.cos)]
    return [*water(frame), *waves, years]


def recharge(frame):
    loads = frame["rain_mm"], frame["evaporation_mm"]
    return [load.ewm(halflife=days).mean() for load in loads for days in (3, 15, 60, 200)]


def bilinear(frame):
    temperature = frame["steel_temperature_c"]
    return [temperature, temperature.clip(upper=2)]


@dataclass(frozen=True)
class Record:
    """Phase II is taken to be sound up to ``sound_until``."""

    file: str
    response: str
    phase1_end: str
    covariate: str | None
    loads: tuple[str, ...]
    regression: Callable
    sound_until: str | None = None


DAM, WELL = "long/arch_dam.csv", "long/groundwater.csv"
RECORDS = {
    "Dam, crest": Record(DAM, "CB2", "2005-12-31", "Tb", ("Water_Level",), htt),
    "Dam, crack": Record(DAM, "C4_C5", "2005-12-31", "Tb", ("Water_Level",), htt),
    "Dam, piezometer": Record(
        DAM, "PZCB3", "2005-12-31", "Tb", ("Water_Level",), htt, "2008-02-04"
    ),
    "Dam, crest, no thermometer": Record(DAM, "CB2", "2005-12-31", None, ("Water_Level",), hst),
    "Well": Record(WELL, "head_m", "2008-12-31", "air_c", ("rain_mm", "evaporation_mm"), recharge),
    "KW51": Record(
        "kw51/kw51_mode6_hourly.csv",
        *("mode6_hz", "2019-04-18", "steel_temperature_c", (), bilinear, "2019-05-14"),
    ),
}


def read(record):
    return cdfpca_core.read(Path(os.environ["CDFPCA_TEST_DATA"], record.file))


def analyse(record, table, **options):
    model = cdfpca_core.fit(
        table,
        response=record.response,
        covariate=record.covariate,
        phase1_end=record.phase1_end,
        **{"extra_covariates": record.loads} | options,
    )
    return cdfpca_core.monitor(model, table)


def sound_days(record, by_day):
    later = by_day[by_day.index > record.phase1_end]
    return later[: record.sound_until].dropna()


def regression_residuals(record, frame):
    """Each day's mean residual from least squares on Phase I."""
    rows = pd.concat([frame[record.response], *record.regression(frame)], axis=1).dropna()
    y, design = rows.iloc[:, 0], np.column_stack([np.ones(len(rows)), rows.iloc[:, 1:]])
    trained = len(y[: record.phase1_end])
    coefficients = np.linalg.lstsq(design[:trained], y[:trained])[0]
    return (y - design @ coefficients).resample("D").mean().dropna()


def mean_errors(result):
    days = result.run.tracks[result.model.response().name].days
    errors = pd.DataFrame(days.profiles.response - days.expected, days.profiles.dates)
    return errors.mean(axis=1)


def alarm_share(record, result):
    chart = result.chart.dropna(subset="t2").set_index("date")
    return sound_days(record, chart["alarm"]).mean()


def figures(record):
    table = read(record)
    default, result = analyse(record, table), analyse(record, table, recommended=True)
    residuals = regression_residuals(record, table.frame)
    theirs, changes = sound_days(record, residuals), result.changes
    ours = sound_days(record, result.levels.set_index("date")["level"])
    errors = sound_days(record, mean_errors(result))
    summary = result.summary()["responses"][record.response]
    years = (result.levels["date"].iloc[-1] - pd.Timestamp(record.phase1_end)).days / 365.25
    return {
        "chosen": result.model.recommended,
        "scatter": (ours.std(), theirs.std()),
        "error": ((errors**2).mean() ** 0.5, (theirs**2).mean() ** 0.5),
        "alarms": (alarm_share(record, result), alarm_share(record, default)),
        "outside_band": (theirs.abs() > BAND_SDS * residuals[: record.phase1_end].std()).mean(),
        "changes_a_year": (changes["phase"] == 2).sum() / years,
        "phase1_steps": int((changes["phase"] == 1).sum()),
        "drift": (summary["drift_per_year"], np.ptp(summary["drift_interval"]) / 2),
    }


def main():
    rows = []
    for name, record in RECORDS.items():
        found = figures(record)
        rows.append(
            {
                "Record": name,
                "Regression": record.regression.__name__,
                "Chosen": f"`{found['chosen']}`" if found["chosen"] else "nothing",
                "Scatter left: ours / theirs": "{:.3g} / {:.3g}".format(*found["scatter"]),
                "Error of the mean": "{:.3g} / {:.3g}".format(*found["error"]),
                "Days in alarm (default)": "{:.1%} ({:.1%})".format(*found["alarms"]),
                "Outside their band": f"{found['outside_band']:.1%}",
                "Changes a year": f"{found['changes_a_year']:.1f}",
                "Steps in Phase I": found["phase1_steps"],
                "Drift a year": "{:+.3f} ± {:.3f}".format(*found["drift"]),
            }
        )
    print_table("With the loads as further covariates and --recommended", rows)

    well, piezometer = RECORDS["Well"], RECORDS["Dam, piezometer"]
    bare = analyse(well, read(well), extra_covariates=()).summary()["responses"][well.response]
    print(f"\nThe well's drift without its loads: {bare['drift_per_year']:+.3f} m a year")
    result = analyse(piezometer, read(piezometer), recommended=True)
    for what, listed in (("an incident", result.incidents), ("a change", result.changes)):
        raised = listed["date"][listed["date"] >= "2008-09-10"].min()
        readings = result.levels["date"].between("2008-09-10", raised).sum()
        print(f"The drain cleaning is {what} on {raised:%Y-%m-%d}, at PZCB3's reading {readings}")


if __name__ == "__main__":
    main()
