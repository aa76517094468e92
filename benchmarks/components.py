"""Whether the bands cover the truth, and whether the Model page's sentence tells it.

python -m benchmarks.components bands [--records N] [--estimator spline]
python -m benchmarks.components evidence [--records N]
"""

import time
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks import records
from benchmarks.scatter import truth_like, varied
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


def band_record(seed, days=675, **changes):
    _, table, settings = records.simulated(seed, days, 0)
    start = time.process_time()
    model = fit_model(table, replace(settings, **changes))
    fit_seconds = time.process_time() - start
    result, fitted = Result([model], table), model.response()
    start = time.process_time()
    bands = component_bands(result, fitted.name)
    row = {"fits": (time.process_time() - start) / fit_seconds}
    truths = truth_like(fitted.covariance.grid, fitted.eigensystem)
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


def report_bands(found):
    rows = []
    for name in ("values", "functions"):
        row = {"Band": f"Eigen{name}", "All": f"{found[name].mean():.0%}"}
        row |= {f"Component {k}": f"{found[f'{name}{k}'].mean():.0%}" for k in (1, 2, 3)}
        low, high = found[name].quantile([0.1, 0.9])
        rows.append(row | {"One record, 10th–90th percentile": f"{low:.0%}–{high:.0%}"})
    records.print_table("Share of the grid at which the 90 % band covers the truth", rows)
    print(f"\nThe bands take {np.median(found['fits']):.1f} times the processor time of one fit.")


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
        study = partial(band_record, estimator=arguments.estimator)
        report_bands(records.each_record(study, arguments))
    else:
        report_evidence(records.each_record(evidence_record, arguments))


if __name__ == "__main__":
    main()
