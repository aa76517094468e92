"""What the true ARL₀ of the published chart owes to each choice that the paper leaves open.

python -m benchmarks.published [--records N]

The rows with mgcv need Rscript and that package.
"""

import io
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import records
from cdfpca_core.caching import StageCache
from cdfpca_core.chart.mewma.limits import find_limit
from cdfpca_core.chart.mewma.standardisation import as_published
from cdfpca_core.model.covariance.scores import Scores
from cdfpca_core.model.covariance.surfaces import fit_covariance
from cdfpca_core.model.folds import day_folds
from cdfpca_core.pipeline.fitting import fit_model, response_profiles, response_training
from cdfpca_core.pipeline.scoring import score_record

CLOSEST = "Closest to the paper"
# Both leave an error far below the difference between two records.
RUNS, SOUND_DAYS = 3000, 6000


class Chart:
    """One record's raw scores under some settings, Phase I first."""

    def __init__(self, table, settings, cache):
        self.settings = settings
        self.model = fit_model(table, settings, cache).response()
        days = score_record(self.model, response_profiles(table, settings, self.model.name, cache))
        usable = days.profiles.usable
        self.z, self.x = days.z[usable], days.x[usable]
        self.scores = Scores.join([days.scores], np.flatnonzero(usable))
        self.trained = len(self.model.reference.dates)

    def figures(self, x=None, first=0):
        """With the limit set on as many days as Phase I has, from day ``first``."""
        x = self.x if x is None else x
        limit = find_limit(x[first : first + self.trained], self.settings).value
        alarm = records.alarms(x[first + self.trained :], self.settings.mewma_lambda, limit)
        return {"arl0": records.run_length(alarm), "components": x.shape[1]}

    def standardised_on(self, days):
        standardiser = as_published(Scores.join([self.scores], days), self.z[days])
        return standardiser.apply(self.scores, self.z)[0]

    def standardised_by_mgcv(self):
        """The name and the standardised scores of each variance GAM in ``published.R``."""
        scores = pd.DataFrame(self.scores.raw)
        scores.insert(0, "z", self.z)
        command = ["Rscript", Path(__file__).with_suffix(".R"), str(self.trained)]
        done = subprocess.run(
            command, input=scores.to_csv(index=False), capture_output=True, text=True, check=True
        )
        groups = pd.read_csv(io.StringIO(done.stdout), index_col=0).groupby(level=0, sort=False)
        return [(name, x.to_numpy()) for name, x in groups]


def least_squares_bandwidths(training, search):
    """The pair that predicts held-out residual products best, in five folds."""
    residuals, days = training.residuals, training.profiles
    z, fold = days.minimum_temperature, day_folds(len(residuals), 5)
    products = residuals[:, :, None] * residuals[:, None, :]
    products[:, *np.diag_indices(len(days.hours))] = np.nan

    def error(pair):
        total = 0.0
        for own in (fold == k for k in range(5)):
            fitted = fit_covariance(residuals[~own], z[~own], days.hours, *pair)
            total += np.nansum((products[own] - fitted.surfaces[fitted.nearest(z[own])]) ** 2)
        return total

    # One bandwidth at a time, since the error is close to a sum of a term for each.
    in_z = min(search.covariate, key=lambda width: error((search.best[0], width)))
    in_time = min(search.hours, key=lambda width: error((width, in_z)))
    return {"bandwidth_hours": in_time, "bandwidth_covariate": in_z}


def study_record(seed):
    _, table, settings = records.simulated(seed, 675, SOUND_DAYS)
    settings = replace(settings, calibration="paper", mean_refit=True, bootstrap_runs=RUNS)
    cache = StageCache(200_000_000)

    def changed(**changes):
        return Chart(table, replace(settings, **changes), cache).figures()

    base = Chart(table, settings, cache)
    search, days = base.model.search, base.trained
    training = response_training(table, settings, base.model.name, cache)
    new_days = base.standardised_on(slice(days, 2 * days))
    found = {
        CLOSEST: base.figures(),
        "No mixed-model refit": changed(mean_refit=False),
        "Bandwidths by least squares": changed(**least_squares_bandwidths(training, search)),
        "Temperature bandwidth doubled": changed(bandwidth_covariate=2 * search.best[1]),
        "Time bandwidth doubled": changed(bandwidth_hours=2 * search.best[0]),
        "Two components": changed(components=2),
        "GAMs and limit from 675 new days": base.figures(new_days, first=days),
        "GAMs from all the new days": base.figures(base.standardised_on(slice(days, None))),
    }
    if shutil.which("Rscript"):
        found |= {f"mgcv: {name}": base.figures(x) for name, x in base.standardised_by_mgcv()}
    closest = found[CLOSEST]["arl0"]
    return [{"choice": n, "ratio": own["arl0"] / closest} | own for n, own in found.items()]


def main():
    found = records.each_record(study_record, records.study_arguments(__doc__, 16).parse_args())
    rows = []
    for choice, own in found.groupby("choice", sort=False):
        change = np.log(own["ratio"])
        ratio = np.exp(change.mean())
        rows.append(
            {
                "Choice": choice,
                "Components": f"{own['components'].mean():.1f}",
                "True ARL₀": records.spread(own["arl0"]),
                "Ratio to the first row": f"{ratio:.2f} ± {ratio * change.sem():.2f}",
            }
        )
    records.print_table("One change at a time, on the same records", rows)


if __name__ == "__main__":
    main()
