"""Provisional alarms: how often sound records raise one, and how soon a gross step does.

python -m benchmarks.provisional [--records 4] [--data FOLDER]

A pass after every reading is assumed, which is the worst case. Scoring the record each time would
take hours, so passes are only made where two readings in a row lie 3 standard deviations out.
"""

import argparse
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import cdfpca_core
from benchmarks.records import print_table
from cdfpca_core.explain.result import Result
from cdfpca_core.explain.thresholds import Threshold
from cdfpca_core.reading import table_from_frame
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE, simulate
from cdfpca_core.simulation.hard_cases import hard_case
from cdfpca_core.watch.status.provisional import provisional_shifts

YEARS = 5
CASES = ("standard", "spikes", "dropouts", "swaps", "heavy tails", "wander", "winter")
# Below the 5 that any provisional alarm needs, with room for the pass's own, shorter view.
CANDIDATE_SDS = 3
ACTION_HZ = 0.03


def sound_record(case, seed):
    """The readings, and the end of Phase I."""
    own = case in ("spikes", "wander", "winter")
    record = hard_case(case if own else "standard", seed, further_days=365 * YEARS)
    frame, rng = record.frame(), np.random.default_rng([seed, 2])
    later = frame.index.searchsorted(str(record.phase1_end)) + 24
    if case == "heavy tails":
        frame = simulate(len(frame) // 24, seed=seed, tail_dof=4).frame()
    if case == "swaps":  # 3 % of the later readings are those of another mode.
        frame.iloc[later:, 0] += 0.4 * (rng.random(len(frame) - later) < 0.03)
    if case == "dropouts":  # Six a year, of 1 to 48 hours, to 0 or to full scale.
        for start in rng.integers(later, len(frame), 6 * YEARS):
            columns = [[0], [1], [0, 1]][rng.integers(3)]
            values = np.array([[0.0, 0.0], [10.0, 85.0]][rng.integers(2)])
            frame.iloc[start : start + rng.integers(1, 49), columns] = values[columns]
    return frame, record.phase1_end


def shifts_at(time, model, table, thresholds):
    seen = replace(table, frame=table.frame[:time])
    return provisional_shifts(Result([model], seen), thresholds)


def candidates(model, table):
    """The times at which a pass might raise something."""
    result, times = Result([model], table), pd.DatetimeIndex([])
    for name, track in result.run.tracks.items():
        values, days = table.frame[name].replace(0, np.nan).dropna(), track.days
        slot = (values.index - values.index[0].normalize()) // pd.Timedelta(hours=1)
        expected, spread = (
            pd.Series(part.ravel()).ffill().to_numpy()[slot]
            for part in (days.expected, days.spread)
        )
        residual = values - expected
        usual = (
            residual.rolling("3D").median().shift(freq="1D").reindex(values.index, method="ffill")
        )
        z = (residual - usual) / spread
        out = (z.rolling(2).min() > CANDIDATE_SDS) | (z.rolling(2).max() < -CANDIDATE_SDS)
        # Of a long stretch, its first readings and then every sixth.
        place = out.groupby((~out).cumsum()).cumsum()
        times = times.union(values.index[out & ((place <= 4) | (place % 6 == 0))])
    return times[times.date > model.settings.phase1_end]


def alarms(model, table, levels):
    """The onsets of distinct provisional alarms, without and with the action ``levels``."""
    found = {}, {}
    for time in candidates(model, table):
        result = Result([model], replace(table, frame=table.frame[:time]))
        for onsets, thresholds in zip(found, ((), levels), strict=True):
            for shift in provisional_shifts(result, thresholds):
                onsets.setdefault((shift.response, shift.onset), shift)
    return [list(onsets.values()) for onsets in found]


def fitted(frame, phase1_end):
    table = table_from_frame(frame)
    settings = {"response": RESPONSE, "covariate": TEMPERATURE, "bootstrap_runs": 1000}
    model = cdfpca_core.fit(table, phase1_end=phase1_end, **settings)
    levels = cdfpca_core.monitor(model, table).levels
    usual = levels["level"][levels["date"] <= str(phase1_end)].median()
    sides = {"below": usual - ACTION_HZ, "above": usual + ACTION_HZ}
    return model, table, [Threshold(RESPONSE, "action", "level", *side) for side in sides.items()]


def false_alarms(records, cases):
    for case in cases:
        counts = np.array(
            [
                [len(each) for each in alarms(*fitted(*sound_record(case, seed)))]
                for seed in range(records)
            ]
        )
        plain, with_levels = (f"{c.mean():.2f} (at most {c.max()})" for c in counts.T)
        yield {"Case": case, "No level set": plain, "Action levels at ±30 mHz": with_levels}


def detection(onsets=40):
    frame, phase1_end = sound_record("standard", 99)
    model, table, levels = fitted(frame[: 24 * 730], phase1_end)
    seen = table.frame[RESPONSE].dropna().index
    starts = np.random.default_rng(0).integers(
        seen.searchsorted(str(phase1_end)) + 24, len(seen) - 2, onsets
    )
    for step, thresholds in ((0.5, ()), (0.2, ()), (0.1, ()), (0.1, levels), (0.06, levels)):
        told = 0
        for start in starts:
            moved = table.frame.copy()
            moved.loc[seen[start] :, RESPONSE] -= step
            told += bool(shifts_at(seen[start + 1], model, replace(table, frame=moved), thresholds))
        yield {
            "Step": f"{1000 * step:.0f} mHz",
            "Action level": "30 mHz" if thresholds else "none",
            "Told at the second reading": f"{told} of {onsets}",
        }


def real_records(data):
    zion = "loggers/zion_eng_data_20200130_0830.csv"
    for file, responses, covariate, end in (
        ("kw51/kw51_mode6_hourly.csv", "mode6_hz", "steel_temperature_c", "2019-04-18"),
        ("kw51/kw51_mode6_hourly.csv", "mode6_hz", "steel_temperature_c", "2019-01-10"),
        (zion, ["Disp_Lower", "Disp_Upper"], "T109_C", "2019-12-31"),
        (zion, ["Disp_Lower", "Disp_Upper"], "T109_C", "2019-12-05"),
    ):
        table = cdfpca_core.read(data / file)
        model = cdfpca_core.fit(table, response=responses, covariate=covariate, phase1_end=end)
        raised = "; ".join(shift.gist for shift in alarms(model, table, ())[0])
        yield {"Record": file.split("/")[1][:4], "Phase I ends": end, "Raised": raised or "none"}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=4)
    parser.add_argument("--cases", nargs="*", default=CASES, choices=CASES)
    parser.add_argument("--data", type=Path, default=os.environ.get("CDFPCA_TEST_DATA"))
    args = parser.parse_args()
    if args.data:
        print_table("Real records", list(real_records(args.data)))
    print_table("Simulated steps, in all seasons", list(detection()))
    rows = list(false_alarms(args.records, args.cases))
    print_table(f"Provisional alarms in {YEARS} sound years, simulated", rows)


if __name__ == "__main__":
    main()
