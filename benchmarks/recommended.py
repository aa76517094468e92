"""The MEWMA under ``--recommended`` in the hard cases, and on records too sparse for curves."""

import os
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np

import cdfpca_core
from benchmarks.records import each_record, print_table, real_weather, spread, study_arguments
from cdfpca_core.chart.mewma.sensitivity import PROMPT_DAYS
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE
from cdfpca_core.simulation.hard_cases import CASES, hard_case

STEP_HZ = 0.012
COLUMNS = {"response": RESPONSE, "covariate": TEMPERATURE}
# Each trial has a step in every summer, on one of these days after 1 June.
STEP_DAYS = (5, 30, 55, 80)
ROUTINES = {
    "twice a day": lambda times, _: times.hour.isin([7, 16]),
    "daily": lambda times, _: times.hour == 9,
    "by hand, about twice a week": lambda times, rng: (
        (times.hour >= 8) & (times.hour < 17) & (rng.random(len(times)) < 1 / 30)
    ),
    "weekly": lambda times, _: (times.hour == 9) & (times.dayofweek == 0),
}


def judge(case, recommended):
    """Steps are added to the readings, so screening and a followed trend could hide them."""
    model = cdfpca_core.fit(
        case.frame(), **COLUMNS, phase1_end=case.phase1_end, recommended=recommended
    )
    chart = cdfpca_core.monitor(model, case.frame()).chart
    monitored = (chart["phase"] == 2).to_numpy()
    junes = np.flatnonzero(monitored & (chart["date"].dt.strftime("%m-%d") == "06-01"))
    found = []
    for trial, day in enumerate(STEP_DAYS):
        weeks = (junes + day)[:, None] + np.arange(PROMPT_DAYS)
        weeks = weeks[weeks[:, -1] < len(chart)]
        shift = np.zeros(len(chart))
        shift[weeks] = STEP_HZ * (-1) ** (trial + np.arange(len(weeks)))[:, None]
        alarm = cdfpca_core.monitor(model, case.frame(shift)).chart["alarm"].to_numpy()
        found += list(alarm[weeks].any(1))
    return {
        "flags": " ".join(word for word in model.recommended.split() if word.startswith("--")),
        "in_alarm": chart["alarm"][monitored & chart["t2"].notna()].mean(),
        "found": np.mean(found),
    }


def hard_records(cases, variants, seed):
    return [
        {"case": name, "weather": kind, "recommended": recommended}
        | judge(hard_case(name, seed, weather=weather), recommended)
        for name in cases
        for kind, weather in (("simulated", None), ("real", real_weather()))
        for recommended in variants
    ]


def hard_cases(arguments):
    variants = (True,) if arguments.without_default else (False, True)
    records = each_record(partial(hard_records, arguments.cases, variants), arguments)
    rows = []
    for (name, weather), both in records.groupby(["case", "weather"], sort=False):
        row = {"Case": name, "Weather": weather}
        for recommended, own in both.groupby("recommended"):
            label = "Recommended" if recommended else "Default"
            row[f"{label}: sound days in alarm"] = f"{own['in_alarm'].mean():.1%}"
            row[f"{label}: steps found"] = f"{own['found'].mean():.0%}"
        chosen = Counter(both["flags"][both["recommended"]]).most_common(3)
        row["Chosen"] = ", ".join(f"{f'`{f}`' if f else 'nothing'} {n}" for f, n in chosen)
        rows.append(row)
    print_table(f"±12 mHz on summer days, {arguments.records} simulated records each", rows)


def sparse_records(seed):
    case, rows = hard_case("standard", seed, further_days=8000), []
    for routine, kept in ROUTINES.items():
        readings = case.frame()
        readings = readings[kept(readings.index, np.random.default_rng(seed))]
        model = cdfpca_core.fit(
            readings, **COLUMNS, phase1_end=case.phase1_end, restart_after_alarm=True
        )
        result = cdfpca_core.monitor(model, readings)
        alarms, changes = ((found["phase"] == 2).sum() for found in (result.alarms, result.changes))
        rows.append({"routine": routine, "days": 8000 / max(alarms, 1), "changes": changes})
    return rows


def sparse(arguments):
    rows = [
        {
            "Readings": routine,
            "MEWMA: median (10–90 %)": spread(own["days"]),
            "MEWMA: pooled": f"{1 / np.mean(1 / own['days']):,.0f}",
            "Change chart: pooled": f"{8000 / own['changes'].mean():,.0f}",
        }
        for routine, own in each_record(sparse_records, arguments).groupby("routine", sort=False)
    ]
    print_table("Days between false alarms when 500 are asked for, one year of Phase I", rows)


def kw51(_):
    table = cdfpca_core.read(Path(os.environ["CDFPCA_TEST_DATA"], "kw51", "kw51_mode6_hourly.csv"))
    split = {"response": "mode6_hz", "covariate": "steel_temperature_c", "phase1_end": "2019-04-18"}
    rows = []
    for label in (None, "recommended", "thermal_memory"):
        model = cdfpca_core.fit(table, **split, **{label: True} if label else {})
        first = cdfpca_core.monitor(model, table).alarms["date"].iloc[0].date()
        rows.append({"Settings": label or "default", "Added": model.recommended, "Alarm": first})
    print_table("KW51, standard split: the first alarm", rows)


if __name__ == "__main__":
    studies = {"hard": hard_cases, "sparse": sparse, "kw51": kw51}
    parser = study_arguments(__doc__, 30)
    parser.add_argument("--study", nargs="+", choices=studies, default=list(studies))
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--without-default", action="store_true", help="Skip the default's rows.")
    arguments = parser.parse_args()
    for study in arguments.study:
        studies[study](arguments)
