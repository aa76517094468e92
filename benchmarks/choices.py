"""Whether held-out days pick the true driver, and whether the mixed-model refit helps.

python -m benchmarks.choices [--records N]
"""

from dataclasses import replace

from benchmarks import records
from cdfpca_core.explain.advice import rank_drivers
from cdfpca_core.pipeline.fitting import response_training

TRUTHS = ("min", "max", "range", "none")


def held_out_r_squared(table, settings):
    regression = response_training(table, settings, settings.responses[0]).regression
    return regression.r_squared(regression.held_out_residuals())


def study_record(seed):
    rows = []
    for truth in TRUTHS:
        _, table, settings = records.simulated(seed, 675, 0, driver=truth)
        ranking = rank_drivers(table, settings, settings.responses[0]).set_index("driver")
        row = {"truth": truth, "first": ranking.index[0] == truth, "tie": ranking["tie"][truth]}
        if truth == "min":
            row["plain"] = held_out_r_squared(table, settings)
            row["refit"] = held_out_r_squared(table, replace(settings, mean_refit=True))
        rows.append(row | {"none_tied": ranking["tie"]["none"]})
    return rows


def main():
    found = records.each_record(study_record, records.study_arguments(__doc__, 30).parse_args())
    titles = {"first": "Ranked first", "tie": "First or tied", "none_tied": "“None” first or tied"}
    rows = [
        {"True driver": truth} | {t: f"{own[key].sum()} of {len(own)}" for key, t in titles.items()}
        for truth, own in found.groupby("truth", sort=False)
    ]
    records.print_table("The ranking of drivers", rows)
    print(f"\nHeld-out R²: {found['plain'].mean():.4f}, and refitted {found['refit'].mean():.4f}")


if __name__ == "__main__":
    main()
