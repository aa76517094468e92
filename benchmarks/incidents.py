"""Incidents on the simulated joint, and false ones on sound records.

    python -m benchmarks.incidents [--records N] [--only joint|hard] [--gauge NAME]

Odd seeds have real weather (``CDFPCA_TEST_DATA``). Each record starts on a day of the year of its
own, and is fitted once for all its cases.
"""

import datetime as dt
from functools import partial

import numpy as np
import pandas as pd

import cdfpca_core
from benchmarks import records
from cdfpca_core.explain.verdict import verdict
from cdfpca_core.simulation import hard_cases, joint
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE

FOLLOWED_DAYS, SOUND_DAYS = 140, 1100
HOT, HOT_DAYS = 22.0, 7
# The kinds that are right, and the days allowed, counting the onset as the first.
WANTED = {
    "seizing": (("sensitivity",), 21),
    "friction": (("sensitivity", "lag"), 14),
    "closed": (("sensitivity",), None),
    "clock": (("lag",), 7),
    "noisy": (("scatter",), 3),
    "step": (("step",), FOLLOWED_DAYS),
    "runaway": (("drift", "step"), FOLLOWED_DAYS),
}
# Other gauges: how the joint is built, its unit, its interval and the share of readings kept.
GAUGES = {
    "joint": ({}, 1.0, "1h", 1.0),
    "reversed": ({"gain": -0.8, "half_life_hours": 1.5}, 1e-3, "1h", 1.0),
    "slow": ({"half_life_hours": 10.0, "sun": 5.0, "noise": 0.08}, 1e3, "1h", 1.0),
    "gappy": ({}, 1.0, "1h", 0.6),
    "three-hourly": ({"noise": 0.1}, 1.0, "3h", 1.0),
}
VARIANTS = {"recommended": True, "default": False}


class Gauge:
    """One simulated joint as a logger would give it."""

    def __init__(self, name, seed, further_days):
        build, self.unit, self.interval, self.share = GAUGES[name]
        days = 149 * seed % 365 + 365 * (seed // 2 % 3)
        start = str(np.datetime64("2014-01-01") + np.timedelta64(days, "D"))
        weather = records.real_weather() if seed % 2 else None
        self.joint = joint.simulate_joint(
            further_days, seed=seed, start=start, weather=weather, **build
        )

    def frame(self, case="sound", onset=None, last=None):
        frame = self.joint.frame(case, onset)
        kept = np.random.default_rng(self.joint.seed).random(len(frame)) < self.share
        frame[joint.OPENING] = (self.unit * frame[joint.OPENING]).where(kept)
        return frame.asfreq(self.interval).loc[: last and str(last)]


def fitted(frame, response, phase1_end, recommended):
    columns = {"response": response, "covariate": TEMPERATURE, "phase1_end": phase1_end}
    return cdfpca_core.fit(frame, **columns, recommended=recommended, bootstrap_runs=20_000)


def joint_record(name, seed):
    gauge = Gauge(name, seed, SOUND_DAYS)
    split, sound = gauge.joint.phase1_end, gauge.frame()
    onset, rows = split + dt.timedelta(10), []
    for variant, recommended in VARIANTS.items():
        model = fitted(sound, joint.OPENING, split, recommended)
        rows += [fault_row(gauge, model, case, onset) | {"variant": variant} for case in WANTED]
        rows.append(sound_row("joint", model, sound) | {"variant": variant})
    return [row | {"seed": seed} for row in rows]


def fault_row(gauge, model, case, onset):
    kinds, allowed = WANTED[case]
    last = onset + dt.timedelta(FOLLOWED_DAYS - 1)
    if case == "closed":
        highs = gauge.joint.frame()[TEMPERATURE].loc[str(onset) :].resample("D").max()
        due = highs.index[highs > HOT][HOT_DAYS - 1].date()
    else:
        due = onset + dt.timedelta(allowed - 1)
    result = cdfpca_core.monitor(model, gauge.frame(case, onset, max(last, due)))
    since = [each for each in result.incident_list if each.date >= onset]
    right = next((each for each in since if each.kind in kinds), None)
    found = bool(right and right.date <= due)
    if found and case not in ("step", "runaway"):
        # The kind must have been known in time too, and not only in hindsight.
        found = any(i.kind in kinds for i in result.incidents_as_of(due) if i.key == right.key)
    if found and case == "seizing":
        found = abs(right.size + joint.SIZES[case]) <= 0.07
    if found and case == "step":
        change = min(change.date for change in result.change_list if change.date >= onset)
        found = len(since) == 1 and right.date <= change
    headline = verdict(result).headline
    return {
        "case": case,
        "found": found,
        "delay": (right.date - onset).days + 1 if right else np.inf,
        "few": sum(each.date <= last for each in since) <= 2,
        "bare": bool(since) and headline.startswith("No alarm") and "open" not in headline,
        "kinds": " ".join(f"{i.kind}@{(i.date - onset).days}" for i in since),
    }


def sound_row(case, model, frame):
    result = cdfpca_core.monitor(model, frame)
    raised = [each for each in result.incident_list if each.date > model.settings.phase1_end]
    kinds = " ".join(each.kind.upper() if each.clear else each.kind for each in raised)
    clear = sum(each.clear for each in raised)
    return {"case": case, "clear": clear, "all": len(raised), "kinds": kinds}


def hard_record(seed):
    rows, weather = [], records.real_weather() if seed % 2 else None
    for name in hard_cases.CASES:
        case = hard_cases.hard_case(name, seed, further_days=SOUND_DAYS, weather=weather)
        for variant, recommended in VARIANTS.items():
            model = fitted(case.frame(), RESPONSE, case.phase1_end, recommended)
            rows.append(sound_row(name, model, case.frame()) | {"variant": variant, "seed": seed})
    return rows


def fault_table(rows):
    for (case, variant), own in rows.groupby(["case", "variant"], sort=False):
        yield {
            "Case": case,
            "Settings": variant,
            "Right and in time": f"{own['found'].astype(float).mean():.0%}",
            "Median day": f"{own['delay'].median():.0f}",
            "At most two incidents": f"{own['few'].astype(float).mean():.0%}",
            "Bare verdicts": int(own["bare"].sum()),
        }


def sound_table(rows):
    for (case, variant), own in rows.groupby(["case", "variant"], sort=False):
        days, counts = SOUND_DAYS * len(own), (int(own[name].sum()) for name in ("clear", "all"))
        clear, every = (f"{days / max(count, 1):,.0f} ({count})" for count in counts)
        yield {"Case": case, "Settings": variant, "Days per clear": clear, "With weak": every}


def main():
    parser = records.study_arguments(__doc__, 30)
    parser.add_argument("--only", choices=["joint", "hard"])
    parser.add_argument("--gauge", choices=list(GAUGES), default="joint")
    parser.add_argument("--rows", help="Write a row per record and case to this CSV file.")
    arguments, parts = parser.parse_args(), []
    if arguments.only != "hard":
        parts.append(records.each_record(partial(joint_record, arguments.gauge), arguments))
        faults = parts[0][parts[0]["case"].isin(WANTED)]
        records.print_table(f"Faults of the {arguments.gauge} gauge", list(fault_table(faults)))
    if arguments.only != "joint":
        parts.append(records.each_record(hard_record, arguments))
    rows = pd.concat(parts)
    records.print_table("False incidents", list(sound_table(rows[rows["all"].notna()])))
    if arguments.rows:
        rows.to_csv(arguments.rows, index=False)


if __name__ == "__main__":
    main()
