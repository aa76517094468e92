"""How well an episode's onset and size are estimated, on simulated steps.

python -m benchmarks.diagnosis [--records N]
"""

import numpy as np

from benchmarks import records
from cdfpca_core.explain.result import Result
from cdfpca_core.pipeline.fitting import fit_model
from cdfpca_core.reading import table_from_frame

TRAINING_DAYS, STEP_DAYS, SIZES_HZ = 675, 60, (0.008, 0.012, 0.024)


def study_record(seed, steps=4):
    """Steps on random days of a year, each lasting to the end of its record ``STEP_DAYS`` later."""
    record, table, settings = records.simulated(seed, TRAINING_DAYS, 400 + STEP_DAYS)
    model, rng, rows = fit_model(table, settings), np.random.default_rng(seed), []
    for size in np.repeat(SIZES_HZ, steps):
        first, step = TRAINING_DAYS + 35 + rng.integers(365), size * rng.choice([-1, 1])
        shift = step * (np.arange(len(record.dates)) >= first)
        frame = record.frame(shift[:, None, None]).iloc[
            (first - 60) * 24 : (first + STEP_DAYS) * 24
        ]
        episodes = Result([model], table_from_frame(frame)).episodes
        found = episodes[episodes["end"] >= record.dates[first]]
        row = {"size": size, "found": len(found) > 0}
        if len(found):
            episode = found.iloc[0]
            row["onset_error"] = abs((episode["onset"] - record.dates[first]).days)
            row["covered"] = float(episode["shift_low"] <= step <= episode["shift_high"])
            row["ratio"] = episode["shift"] / step
        rows.append(row)
    return rows


def main():
    found = records.each_record(study_record, records.study_arguments(__doc__, 50).parse_args())
    rows = [
        {
            "Step": f"{1000 * size:g} mHz",
            f"Found within {STEP_DAYS} days": f"{own['found'].sum()} of {len(own)}",
            "Median onset error (days)": f"{own['onset_error'].median():g}",
            "Median estimate / truth": f"{own['ratio'].median():.2f}",
            "95 % interval covers": f"{own['covered'].mean():.0%}",
        }
        for size, own in found.groupby("size")
    ]
    records.print_table("The first episode after each step", rows)


if __name__ == "__main__":
    main()
