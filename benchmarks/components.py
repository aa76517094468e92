"""Whether the bands cover the truth, and whether the Model page's sentence tells it.

python -m benchmarks.components bands [--records N] [--estimator spline]
python -m benchmarks.components evidence [--records N]
"""

import time
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks import records
from benchmarks.scatter import (
    STANDARD,
    Truth,
    cosines,
    level_sizes,
    steep_sizes,
    truth_like,
    varied,
)
from cdfpca_core.explain.components import CLEAR, PROBABLE, component_bands
from cdfpca_core.explain.result import Result
from cdfpca_core.model.covariance.dependence_tests import weigh_evidence
from cdfpca_core.model.covariance.estimators import ESTIMATORS
from cdfpca_core.parallel import use_serial_blas
from cdfpca_core.pipeline.fitting import fit_model, response_training

ROUGH = {"persistence": 0.6, "tail_dof": 5, "quiet_nights": True}
# Name: days, whether the sizes depend on temperature, whether the shapes do, and variations.
EVIDENCE_CASES = {
    "Neither": (675, False, False, {}),
    "Size": (675, True, False, {}),
    "Shapes": (675, False, True, {}),
    "Both (standard)": (675, True, True, {}),
    "Neither, rough": (675, False, False, ROUGH),
    "Size, rough": (675, True, False, ROUGH),
    "Neither, 150 days": (150, False, False, {}),
    "Both, 150 days": (150, True, True, {}),
}


# Name: days, the truth, and variations.
BAND_CASES = {
    "Standard": (675, STANDARD, {}),
    "Cosines, steep below 4 °C": (675, Truth(steep_sizes, cosines), {}),
    "The same, one year": (365, Truth(steep_sizes, cosines), {}),
    "The same at every temperature": (675, Truth(level_sizes, cosines), {}),
    "Heavy tails and serial dependence": (675, STANDARD, {"persistence": 0.6, "tail_dof": 5}),
}


def band_record(seed, case="Standard", **changes):
    days, true, variation = BAND_CASES[case]
    table, settings = varied(seed, days, True, True, truth=true, **variation)
    start = time.process_time()
    model = fit_model(table, replace(settings, **changes))
    fit_seconds = time.process_time() - start
    result, fitted = Result([model], table), model.response()
    start = time.process_time()
    bands = component_bands(result, fitted.name)
    row = {"fits": (time.process_time() - start) / fit_seconds}
    truths = truth_like(fitted.covariance.grid, fitted.eigensystem, true)
    row["bias"] = np.mean(fitted.eigensystem.values[:, 0] / truths[0][:, 0]) - 1
    for name, truth in zip(("values", "functions"), truths, strict=True):
        low, high = getattr(bands, name)[..., : truth.shape[-1]]
        covered = (low <= truth) & (truth <= high)
        row[name] = covered.mean()
        row |= {f"{name}{k + 1}": covered[..., k].mean() for k in range(truth.shape[-1])}
    return [row]


def evidence_record(seed, cases=tuple(EVIDENCE_CASES)):
    use_serial_blas()
    rows = []
    for case in cases:
        *truth, variation = EVIDENCE_CASES[case]
        table, settings = varied(seed, *truth, **variation)
        training = response_training(table, settings, settings.responses[0])
        days = training.profiles
        found = weigh_evidence(training.residuals, days.minimum_temperature, days.hours)
        rows.append({"case": case, "size": found.size, "shapes": found.shapes})
    return rows


def report_bands(arguments):
    rows = []
    for case in BAND_CASES:
        study = partial(band_record, case=case, estimator=arguments.estimator)
        found = records.each_record(study, arguments)
        rows.append(
            {
                "Truth": case,
                "First eigenvalue's error": f"{found['bias'].mean():+.0%}",
                "Its band": f"{found['values1'].mean():.0%}",
                "All eigenvalues": f"{found['values'].mean():.0%}",
                "Eigenfunctions": f"{found['functions'].mean():.0%}",
                "Time, in fits": f"{np.median(found['fits']):.1f}",
            }
        )
    records.print_table("Share of the grid at which the 90 % band covers the truth", rows)


def report_evidence(found):
    def shares(p):
        return f"{(p < CLEAR).mean():.0%} / {(p < PROBABLE).mean():.0%}"

    rows = [
        {"What truly depends": case, "Size": shares(own["size"]), "Shapes": shares(own["shapes"])}
        for case, own in found.groupby("case", sort=False)
    ]
    records.print_table("Records said to depend on it / at least probably", rows)


def main():
    parser = records.study_arguments(__doc__, 20)
    parser.add_argument("study", choices=("bands", "evidence"))
    parser.add_argument("--estimator", choices=ESTIMATORS, default="kernel")
    arguments = parser.parse_args()
    if arguments.study == "bands":
        report_bands(arguments)
    else:
        report_evidence(records.each_record(evidence_record, arguments))


if __name__ == "__main__":
    main()
