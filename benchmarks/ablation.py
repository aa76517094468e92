"""The change chart with each of its mechanisms switched off in turn, on the same records.

    CDFPCA_TEST_DATA=../shared/data python -m benchmarks.ablation [--records N] [--only NAME ...]

Each runs in a process of its own, since compiled kernels hold their constants.
"""

import datetime as dt
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from numba.core.caching import NullCache

from benchmarks import changes, real_records, records
from cdfpca_core.chart.changes import detector, statistic
from cdfpca_core.chart.mewma.sensitivity import PROMPT_DAYS
from cdfpca_core.model.baseline import fitting, kalman, variances
from cdfpca_core.reading import table_from_frame
from cdfpca_core.settings import Settings
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE, simulate
from cdfpca_core.simulation.hard_cases import CASES

NEVER = 1e12
# The constants that switch each mechanism off.
MECHANISMS = {
    "nothing": (detector, {}),
    "young candidates count less": (statistic, {"RIPE_DAYS": 1}),
    "faint candidates left out": (statistic, {"FAINT_SDS": 1e-6}),
    "prior for large changes": (statistic, {"LARGE_SHARE": 0.0}),
    "youngest bend": (statistic, {"YOUNGEST_BEND_DAYS": 0}),
    "oldest candidate": (statistic, {"OLDEST_DAYS": NEVER}),
    "forgetting of weights": (statistic, {"FORGETTING_PER_DAY": 1.0}),
    "cap on a weight's gain": (statistic, {"MOST_DAILY_GAIN": NEVER}),
    "scatter over months": (statistic, {"SCALE_ANCHOR_DAYS": NEVER}),
    "scatter over days": (statistic, {"SUDDEN_MARGIN": NEVER}),
    "scatter over temperature": (
        detector,
        {"FEWEST_NODE_DAYS": (NEVER, NEVER), "MOST_NODE_DAYS": NEVER},
    ),
    "more scatter in unseen cold": (detector, {"COLDER_FACTOR": 1.0}),
    "second look at a signal": (detector, {"LOOK_DAYS": ()}),
    "cost of a step": (detector, {"STEP_COST": 0.0}),
    "changing slope": (kalman, {"SLOPE_CHANGE": 0.0}),
    "nudged persistence": (kalman, {"NUDGES": 0 * kalman.NUDGES}),
    "scatter within the day": (variances, {"CALM_UNREST": NEVER}),
    "passing moves": (fitting, {"_passing_moves": lambda _: ()}),
}
# KW51 as a whole, since its works and its winter are the test.
REAL = ("Dam, crest", "Dam, crack", "Dam, piezometer", "Well", "KW51")


def switch_off(name):
    module, values = MECHANISMS[name]
    vars(module).update(values)
    for stale in {statistic: [statistic], kalman: [kalman, statistic]}.get(module, ()):
        for kernel in vars(stale).values():
            if hasattr(kernel, "py_func"):
                kernel._cache = NullCache()


def study(name, seeds):
    switch_off(name)
    false, steps, large, faster = dict.fromkeys(CASES, 0), [], [], []
    days = 0
    for case in CASES:
        for seed in seeds:
            watched, rng = (
                changes.watched_case(case, seed, seed % 2)[1],
                np.random.default_rng(seed),
            )
            days += watched.later.sum()
            false[case] += len(watched.raised())
            steps.append(watched.trials(changes.STEP_HZ, watched.mild, 2, rng))
            large.append(watched.trials(4 * changes.STEP_HZ, watched.later, 1, rng))
            if case in ("standard", "creep", "settle"):
                faster += [changes.faster_creep(watched, rng) for _ in range(2)]
    steps, large = np.vstack(steps), np.vstack(large)
    found, worst = steps[:, 0] <= PROMPT_DAYS, max(false, key=false.get)
    return (
        {
            "Switched off": name,
            "Days per false change": f"{days / sum(false.values()):,.0f}",
            "Worst case": f"{days / len(CASES) / false[worst]:,.0f} ({worst})",
            "12 mHz in 7 days": f"{found.mean():.1%}",
            "In 60": f"{np.mean(steps[:, 0] <= 60):.1%}",
            "Called a step": f"{steps[found, 2].mean():.0%}",
            "48 mHz in 2 days": f"{np.mean(large[:, 0] <= 2):.1%}",
            "Creep found, named": f"{np.mean(np.array(faster) != ''):.0%}, "
            f"{np.mean(np.array(faster) == 'drift'):.0%}",
        }
        | unforeseen(seeds)
        | real_study()
    )


def unforeseen(seeds):
    """False changes in a year with a scatter that Phase I never saw."""
    counts = {"False in a first frost": 0, "With 5 times the noise": 0, "With rougher days": 0}
    for seed in range(seeds[0], seeds[0] + 3 * len(seeds)):
        rng, frame = (
            np.random.default_rng(seed),
            simulate(515, seed=seed, start="2019-05-01").frame(),
        )
        later = simulate(730, seed=seed).frame()
        second_year = later.index >= later.index[365 * 24]
        noises = rng.normal(0, 0.02, len(later)), rng.normal(0, 0.008, 730).repeat(24)
        cases = [(frame, 150)]
        cases += [
            (later.assign(**{RESPONSE: later[RESPONSE] + n * second_year}), 365) for n in noises
        ]
        for name, (readings, days) in zip(counts, cases, strict=True):
            end = readings.index[24 * days - 1]
            settings = Settings(responses=RESPONSE, covariate=TEMPERATURE, phase1_end=end)
            counts[name] += len(changes.Watched(table_from_frame(readings), settings).raised())
    return {name: f"{count / (3 * len(seeds)):.1f}" for name, count in counts.items()}


def real_study():
    counts, rises = [], []
    for name in REAL:
        record = real_records.RECORDS[name]
        result = real_records.analyse(record, real_records.read(record), bootstrap_runs=1000)
        raised = [change for change in result.change_list if change.phase == 2]
        counts.append(str(len(raised)))
        if name == "KW51":
            large = (change for change in raised if change.size > 0.02 and change.kind == "step")
            rises = [f"{c.date:%m-%d}" for c in large if c.date < dt.date(2019, 10, 1)]
    return {"Changes: dam, well, KW51": " ".join(counts), "KW51's rises": " ".join(rises)}


def main():
    parser = records.study_arguments(__doc__, 8)
    parser.add_argument("--only", nargs="+", choices=MECHANISMS, default=list(MECHANISMS))
    parser.add_argument("--processes", type=int)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.records)
    rows = []
    with ProcessPoolExecutor(
        arguments.processes, get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        for row in pool.map(study, arguments.only, [seeds] * len(arguments.only)):
            print(*row.values(), sep=" | ", flush=True)
            rows.append(row)
    records.print_table(f"{arguments.records} simulated records of each hard case", rows)


if __name__ == "__main__":
    main()
