"""False alarms and delays of CAFDA, the published CD-FPCA and the default, on simulated records.

python -m benchmarks.calibration [--records N] [--case NAME] [--variant NAME] [--mean-refit]
"""

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks import records
from cdfpca_core.caching import StageCache
from cdfpca_core.chart.mewma.sensitivity import HORIZON_DAYS, Trial
from cdfpca_core.pipeline.comparison import VARIANTS, as_variant
from cdfpca_core.pipeline.fitting import fit_model
from cdfpca_core.pipeline.monitoring import run_model
from cdfpca_core.pipeline.scoring import score_record
from cdfpca_core.simulation.bridge import HOURS

CASES = {
    "675 days": (675, {}),
    "365 days": (365, {}),
    "no temperature effect": (675, {"driver": "none"}),
    "heavy tails": (675, {"tail_dof": 5}),
    "serial dependence": (675, {"persistence": 0.6}),
    "60 % missing": (675, {"missing": 0.6}),
}
# Shifts are tried from every day of this stretch, which is four whole years.
TRIAL_DAYS = 1461
# Name: what is added over the day per unit, size in Hz, whether it drifts, whether it starts cold.
LEVEL, SWING = np.ones(24), 2**0.5 * np.sin(2 * np.pi * HOURS / 24)
SHIFTS = {
    "8 mHz step, mild": (LEVEL, 0.008, False, False),
    "8 mHz step, cold": (LEVEL, 0.008, False, True),
    "16 mHz drift": (LEVEL, 0.016, True, False),
    "4 mHz shape": (SWING, 0.004, False, False),
}


def study_record(
    case, seed, further_days=records.IN_CONTROL_DAYS, variants=tuple(VARIANTS), **changes
):
    """A row per variant; ``None`` among the variants is whatever the defaults give."""
    training_days, variation = CASES[case]
    _, table, defaults = records.simulated(seed, training_days, further_days, **variation)
    defaults = replace(defaults, **changes)
    cache, rows = StageCache(200_000_000), []
    for variant in variants:
        settings = as_variant(defaults, variant) if variant else defaults
        model = fit_model(table, settings, cache)
        (track,) = run_model(model, table, cache).tracks.values()
        later = (track.chart["phase"] == 2).to_numpy() & track.days.profiles.usable
        x, weight = track.days.x[later], settings.mewma_lambda
        cold = track.days.profiles.minimum_temperature[later] <= settings.cold_threshold
        alarm = records.alarms(x, weight, model.control_limit)
        equal = records.limit_for(settings.arl0, partial(records.alarms, x, weight))
        row = {
            "case": case,
            "variant": variant,
            "arl0": records.run_length(alarm),
            "cold_alarms": alarm[cold].sum(),
            "cold_days": cold.sum(),
            "other_alarms": alarm[~cold].sum(),
            "other_days": (~cold).sum(),
            "residual_arl0": records.run_length(track.chart["residual_alarm"][later]),
            "interval": model.limits[-1].arl_interval,
        }
        days = track.days.profiles.select(np.flatnonzero(later)[:TRIAL_DAYS])
        x, cold, gains = x[:TRIAL_DAYS], cold[:TRIAL_DAYS], {}
        for name, (shape, size, drift, from_cold) in SHIFTS.items():
            # Scores are linear in the response, so one rescoring serves every size and start.
            if id(shape) not in gains:
                shifted = replace(days, response=days.response + shape)
                gains[id(shape)] = score_record(track.model, shifted).x - x
            for kind, limit in (("own", model.control_limit), ("equal", equal)):
                trial = Trial(x, gains[id(shape)], weight, limit)
                delays = trial.delays(size, cold == from_cold, drift=drift)
                row[name, kind] = np.minimum(delays, HORIZON_DAYS).mean()
        rows.append(row)
    return rows


def report(case, found):
    false_alarms, delays = [], []
    for variant, own in found.groupby("variant", sort=False):
        label = {"Case": case, "Method": VARIANTS[variant].removeprefix("CD-FPCA ")}
        cold, other = (own[f"{k}_alarms"].sum() / own[f"{k}_days"].sum() for k in ("cold", "other"))
        rates = {"Cold days": f"{100 * cold:.2f} %", "Other days": f"{100 * other:.2f} %"}
        false_alarms.append(label | {"True ARL₀": records.spread(own["arl0"])} | rates)
        means = {n: f"{own[n, 'own'].mean():.1f} / {own[n, 'equal'].mean():.1f}" for n in SHIFTS}
        delays.append(label | means)
    default = found[found["variant"] == "crossfit"]
    if default.empty:
        return false_alarms, delays, []
    low, high = np.array(default["interval"].tolist()).T
    extras = {
        "Case": case,
        "Residual chart's true ARL₀": records.spread(default["residual_arl0"]),
        "True ARL₀ below / above its stated 90 % interval": (
            f"{np.mean(default['arl0'] < low):.0%} / {np.mean(default['arl0'] > high):.0%}"
        ),
    }
    return false_alarms, delays, [extras]


def main():
    parser = records.study_arguments(__doc__, 50)
    parser.add_argument("--case", choices=CASES, action="append")
    parser.add_argument("--variant", choices=VARIANTS, action="append")
    parser.add_argument("--mean-refit", action="store_true", help="As the paper's authors do.")
    arguments = parser.parse_args()
    asked = {"variants": arguments.variant or tuple(VARIANTS), "mean_refit": arguments.mean_refit}
    parts = [
        report(case, records.each_record(partial(study_record, case, **asked), arguments))
        for case in arguments.case or CASES
    ]
    titles = (
        "False alarms: median true ARL₀ (10th–90th percentile), and pooled alarm rates",
        "Mean delay in days, at the method's own limit / at a true ARL₀ of 500",
        "The default's residual chart and stated uncertainty",
    )
    for title, tables in zip(titles, zip(*parts, strict=True), strict=True):
        if rows := [row for table in tables for row in table]:
            records.print_table(title, rows)


if __name__ == "__main__":
    main()
