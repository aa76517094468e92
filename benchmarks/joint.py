"""The joint chart of 14 correlated simulated responses, against separate charts.

python -m benchmarks.joint [--records N]
"""

from functools import partial

import numpy as np

from benchmarks import records
from cdfpca_core.chart.mewma import joint
from cdfpca_core.chart.mewma.statistic import mewma
from cdfpca_core.pipeline.fitting import fit_model
from cdfpca_core.pipeline.monitoring import run_model

TRIALS, WARM_UP, HORIZON = 60, 10, 60
# Name: size in Hz, and how many responses share it (None for all).
SHIFTS = {
    "4 mHz in 4 responses": (0.004, 4),
    "4 mHz in 7 responses": (0.004, 7),
    "4 mHz in all": (0.004, None),
    "8 mHz in one": (0.008, 1),
}


def study_record(seed, responses=14, further_days=records.IN_CONTROL_DAYS):
    _, table, settings = records.simulated(seed, 675, further_days, responses=responses)
    model = fit_model(table, settings)
    run, weight = run_model(model, table), settings.mewma_lambda
    later = (run.chart["phase"] == 2).to_numpy()
    tracks = list(run.tracks.values())
    xs = [track.days.x[later] for track in tracks]
    gains = [track.days.gain[later] for track in tracks]
    limits, correlation = [limit.value for limit in model.limits], model.joint.correlation
    white = run.chart.filter(regex=r"^x\d+$").to_numpy()[later]

    def separately(scale, scores=xs):
        """An alarm on any response's own chart, with all limits scaled alike."""
        pairs = zip(scores, limits, strict=False)
        return np.any([records.alarms(x, weight, scale * limit) for x, limit in pairs], axis=0)

    equal = records.limit_for(settings.arl0, partial(records.alarms, white, weight))
    scale = records.limit_for(settings.arl0, separately)
    row = {"arl0": records.run_length(records.alarms(white, weight, model.control_limit))}
    rng, sizes = np.random.default_rng(seed), [x.shape[1] for x in xs]
    for name, (size, count) in SHIFTS.items():
        together, apart, named = [], [], []
        for start in rng.integers(WARM_UP, len(white) - HORIZON, TRIALS):
            days = slice(start - WARM_UP, start + HORIZON)
            step = size * rng.choice([-1, 1]) * (np.arange(WARM_UP + HORIZON) >= WARM_UP)[:, None]
            hit = rng.choice(responses, min(count or responses, responses), replace=False)
            shifted = [xs[k][days] + (k in hit) * step * gains[k][days] for k in range(responses)]
            t2, states = mewma(joint.decorrelate(np.hstack(shifted), correlation), weight)
            together.append(_delay(t2 > equal))
            apart.append(_delay(separately(scale, shifted)))
            if count == 1 and (first := _delay(t2 > model.control_limit)) < HORIZON:
                evidence = joint.evidence(states, correlation, sizes)[WARM_UP + first - 1]
                named.append(joint.culprits(evidence, sizes)[0] == hit[0])
        row |= {(name, "joint"): np.mean(together), (name, "separate"): np.mean(apart)}
    return [row | {"named": sum(named), "alarmed": len(named)}]


def _delay(alarm):
    return min(int(np.append(alarm[WARM_UP:], True).argmax()) + 1, HORIZON)


def main():
    found = records.each_record(study_record, records.study_arguments(__doc__, 20).parse_args())
    print(f"True ARL₀ of the joint chart: {records.spread(found['arl0'])}")
    share = found["named"].sum() / found["alarmed"].sum()
    print(f"The first alarm names the shifted response first in {share:.1%} of cases")
    rows = [
        {"Step": name}
        | {kind.title(): f"{found[name, kind].mean():.1f}" for kind in ("joint", "separate")}
        for name in SHIFTS
    ]
    records.print_table("Mean delay in days, both at a true overall ARL₀ of 500", rows)


if __name__ == "__main__":
    main()
