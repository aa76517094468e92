"""The spline estimator against the kernel smoother, on the same records.

python -m benchmarks.estimators [--records N] [--days N] [--kw51 FILE]
"""

import time
from dataclasses import replace
from functools import partial

import numpy as np

import cdfpca_core
from benchmarks import records
from benchmarks.kw51 import STANDARD
from benchmarks.scatter import truth_like
from cdfpca_core.model.covariance.eigensystem import fit_eigensystem
from cdfpca_core.model.covariance.estimators import ESTIMATORS
from cdfpca_core.model.covariance.spline_estimator import day_losses
from cdfpca_core.model.folds import day_folds, standard_error
from cdfpca_core.pipeline.fitting import fit_model, response_training
from cdfpca_core.pipeline.monitoring import run_model

# The four coldest and the four warmest of the 41 grid points.
EDGES = np.r_[:4, -4:0]


def errors(covariance, z):
    """Root mean squares over the grid, of the three true components."""
    system = fit_eigensystem(covariance, z, components=3, explained_variance=1)
    values, functions = truth_like(covariance.grid, system)
    squares = (system.functions - functions) ** 2
    return {
        "Eigenfunction error": squares.mean() ** 0.5,
        "At the edges": squares[EDGES].mean() ** 0.5,
        "Relative error of √eigenvalue": np.mean(((system.values / values) ** 0.5 - 1) ** 2) ** 0.5,
    }


def study_record(seed, training_days=675):
    _, table, settings = records.simulated(seed, training_days, records.IN_CONTROL_DAYS)
    rows = []
    for name in ESTIMATORS:
        start = time.process_time()
        model = fit_model(table, replace(settings, estimator=name))
        row = {"estimator": name, "seconds": time.process_time() - start}
        (track,) = run_model(model, table).tracks.values()
        days, covariance = track.days, track.model.covariance
        later = (track.chart["phase"] == 2).to_numpy() & days.profiles.usable
        alarm = records.alarms(days.x[later], settings.mewma_lambda, model.control_limit)
        residuals = (days.profiles.response - days.expected)[later]
        row["loss"] = day_losses(covariance, residuals, days.z[later]).mean()
        row["arl0"] = records.run_length(alarm)
        rows.append(row | errors(covariance, days.z[days.profiles.usable & ~later]))
    return rows


def report(found):
    kernel_loss, rows = found.query("estimator == 'kernel'")["loss"].to_numpy(), []
    for name, own in found.groupby("estimator", sort=False):
        gain = kernel_loss - own["loss"]
        rows.append(
            {"Estimator": name}
            | {title: f"{own[title].mean():.2f}" for title in own.columns[-3:]}
            | {
                "Log-likelihood gained per new day": f"{gain.mean():.3f} ± {gain.sem():.3f}",
                "True ARL₀": records.spread(own["arl0"]),
                "Processor time of a fit": f"{own['seconds'].median():.1f} s",
            }
        )
    records.print_table("The standard simulation", rows)


def held_out_gain(training):
    """Of splines on each day, in five folds that take no part in choosing the bandwidths."""
    residuals, z = training.residuals, training.profiles.minimum_temperature
    losses = np.empty((len(ESTIMATORS), len(z)))
    for own in (day_folds(len(z), 5) == k for k in range(5)):
        rest = residuals[~own], z[~own], training.profiles.hours
        for row, estimator in enumerate(ESTIMATORS.values()):
            fitted = estimator.fit(*rest, *estimator.search(*rest).best)
            losses[row, own] = day_losses(fitted, residuals[own], z[own])
    return losses[0] - losses[1]


def main():
    parser = records.study_arguments(__doc__, 20)
    parser.add_argument("--days", type=int, default=675, help="The length of Phase I.")
    parser.add_argument("--kw51", metavar="FILE")
    arguments = parser.parse_args()
    report(records.each_record(partial(study_record, training_days=arguments.days), arguments))
    if arguments.kw51:
        table = cdfpca_core.read(arguments.kw51)
        gain = held_out_gain(response_training(table, STANDARD, STANDARD.responses[0]))
        print(f"\nOn KW51 splines gain {gain.mean():.2f} ± {standard_error(gain):.2f} a day.")


if __name__ == "__main__":
    main()
