"""A trial of the whole temperature profile as driver, z = ∫ w(t) x(t) dt, with w learnt.

python -m benchmarks.profile_driver [--records N] [--kw51 FILE]

It is judged against the driver that the ranking puts first, by the log-likelihood of days that
neither has seen. Simulated responses follow the real weather of ``CDFPCA_TEST_DATA``.
"""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import BSpline
from scipy.optimize import minimize

import cdfpca_core
from benchmarks import records
from benchmarks.kw51 import STANDARD
from benchmarks.scatter import with_scatter
from cdfpca_core.model.covariance.bandwidths import search_bandwidths
from cdfpca_core.model.covariance.driver import fit_driver
from cdfpca_core.model.covariance.spline_estimator import day_losses
from cdfpca_core.model.covariance.surfaces import fit_covariance, pooled_covariance
from cdfpca_core.model.folds import day_folds, standard_error
from cdfpca_core.model.mean.memory import with_memory
from cdfpca_core.model.mean.terms import design_matrix
from cdfpca_core.model.mean.training import DRIVER_HALF_LIFE_HOURS
from cdfpca_core.model.splines import Spline
from cdfpca_core.parallel import use_serial_blas
from cdfpca_core.pipeline.fitting import response_profiles, response_training
from cdfpca_core.reading import table_from_frame

TRAINING_DAYS, NEW_DAYS = 675, 1095
KINDS = ("min", "mean", "max", "range", "memory", "profile")
# w spans this day and the three before, with knots that are closer for recent hours.
SPAN_HOURS = 96
WEIGHT = Spline(0, SPAN_HOURS**0.5, 10)
WEIGHT_BASIS = WEIGHT.basis(np.arange(SPAN_HOURS)[::-1] ** 0.5) / SPAN_HOURS
PENALTIES = (0.003, 0.03, 0.3, 3.0)
# The log of the scatter's variance, as a spline in standardised z.
LINK = BSpline(np.linspace(-7.5, 7.5, 11), np.eye(7), 3)
LINK_PENALTY = 2 * Spline(0, 1, 7).penalty()
TRUTHS = {
    "Daily minimum (standard)": lambda past: past[:, -24:].min(1),
    "Mean of three days": lambda past: past[:, -72:].mean(1) - 4,
    "Yesterday's afternoon": lambda past: past[:, -36:-30].mean(1) - 7,
}


def recent(temperature):
    """Each day's last ``SPAN_HOURS`` temperatures, oldest first."""
    hourly = pd.Series(temperature.ravel()).ffill().bfill().to_numpy()
    return sliding_window_view(np.pad(hourly, (SPAN_HOURS - 24, 0), "edge"), SPAN_HOURS)[::24]


class SizeModel:
    """Σ = exp(g(z))·Γ + σ²I with one Γ for all days, which makes the likelihood of w cheap."""

    def __init__(self, residuals, past, hours):
        pooled, seen = pooled_covariance(residuals, hours), np.isfinite(residuals)
        own = pooled.surfaces[0] * (seen[:, :, None] & seen[:, None, :]) / pooled.noise_variance
        self.values, vectors = np.linalg.eigh(own)
        self.squares = (np.nan_to_num(residuals)[:, None] @ vectors)[:, 0] ** 2
        self.squares /= pooled.noise_variance
        self.features = (past - past.mean(0)) @ WEIGHT_BASIS / past.std()
        today = past[:, -24:]
        self.starts = [self._like(z) for z in (today.min(1), np.ptp(today, axis=1))]

    def _like(self, z):
        gram = self.features.T @ self.features
        ridge = 1e-3 * np.trace(gram) * np.eye(len(gram))
        return np.append(np.linalg.solve(gram + ridge, self.features.T @ z), np.zeros(7))

    def loss(self, x, days, penalty=0.0):
        """The penalised negative log-likelihood of some days, and its gradient."""
        spread = (self.features @ x[:-7]).std()
        w, link = x[:-7] / spread, x[-7:]
        z = self.features[days] @ w
        held = z.clip(-3, 3)
        variances = 1 + np.exp(LINK(held) @ link)[:, None] * self.values[days]
        ratios = self.squares[days] / variances
        in_g = ((1 - ratios) * (1 - 1 / variances)).sum(1) / 2
        rough, bent = penalty * WEIGHT.penalty(1) @ w, (penalty > 0) * LINK_PENALTY @ link
        in_w = (in_g * (LINK(held, 1) @ link) * (held == z)) @ self.features[days] + rough
        in_w -= (in_w @ w) * self.features.T @ (self.features @ w) / len(self.features)
        loss = ((np.log(variances) + ratios).sum() + w @ rough + link @ bent) / 2
        return loss, np.append(in_w / spread, in_g @ LINK(held) + bent)

    def fit(self, days, penalty):
        scaled = [x / (self.features @ x[:-7]).std() for x in self.starts]
        options = {"jac": True, "method": "L-BFGS-B", "options": {"ftol": 1e-7, "maxiter": 150}}
        fits = [minimize(self.loss, x, (days, penalty), **options) for x in scaled]
        return min(fits, key=lambda found: found.fun).x


def learn_weights(residuals, past, hours):
    """w for each hour of ``past``, as smooth as held-out days like best."""
    model, fold = SizeModel(residuals, past, hours), day_folds(len(past), 4)

    def held_out(penalty):
        return sum(model.loss(model.fit(fold != k, penalty), fold == k)[0] for k in range(4))

    return WEIGHT_BASIS @ model.fit(slice(None), min(PENALTIES, key=held_out))[:-7]


def gains(table, settings, splits):
    """The learnt driver's gain on each new day, over the ranking's best and over the minimum."""
    name = settings.responses[0]
    training = response_training(table, settings, name)
    days = with_memory(response_profiles(table, settings, name), DRIVER_HALF_LIFE_HOURS)
    past, days = recent(days.temperature)[days.usable], days.select(days.usable)
    residuals = days.response - training.mean.expected(design_matrix(training.mean.terms, days))
    found = np.full((2, len(past)), np.nan)
    for old, new in splits(len(training.residuals), len(past)):
        drivers = {k: fit_driver(days.select(old), k, None, True).z(days) for k in KINDS}
        in_time = search_bandwidths(residuals[old], drivers["min"][old], days.hours).best[0]
        drivers["learnt"] = past @ learn_weights(residuals[old], past[old], days.hours)
        ranked, losses = {}, {}
        for kind, z in drivers.items():
            search = search_bandwidths(residuals[old], z[old], days.hours, bandwidth_hours=in_time)
            fitted = fit_covariance(residuals[old], z[old], days.hours, *search.best)
            ranked[kind] = search.day_loss.mean()
            losses[kind] = day_losses(fitted, residuals[new], z[new])
        found[:, new] = [losses[k] - losses["learnt"] for k in (min(KINDS, key=ranked.get), "min")]
    return found[:, np.isfinite(found[0])]


def study_record(seed):
    use_serial_blas()
    days = TRAINING_DAYS + NEW_DAYS
    weather = records.real_weather().to_numpy().reshape(-1, 24)
    weather = np.roll(weather, 149 * seed, axis=0)[:days]
    record, _, settings = records.simulated(seed, TRAINING_DAYS, NEW_DAYS, weather=weather)
    rows = []
    for truth, driver in TRUTHS.items():
        z = driver(recent(weather))
        table = table_from_frame(with_scatter(record, seed, z, z).frame())
        best, lowest = gains(table, settings, lambda n, _: [(slice(n), slice(n, None))]).mean(1)
        rows.append({"truth": truth, "best": best, "lowest": lowest})
    return rows


def five_folds(trained, _):
    fold = day_folds(trained, 5)
    return [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(5)]


def main():
    parser = records.study_arguments(__doc__, 10)
    parser.add_argument("--kw51", metavar="FILE")
    arguments = parser.parse_args()
    titles = "Against the ranking's best", "Against the daily minimum"
    rows = []
    for truth, own in records.each_record(study_record, arguments).groupby("truth", sort=False):
        cells = [f"{own[key].mean():+.3f} ± {own[key].sem():.3f}" for key in ("best", "lowest")]
        rows.append({"True driver": truth} | dict(zip(titles, cells, strict=True)))
    if arguments.kw51:
        use_serial_blas()
        found = gains(cdfpca_core.read(arguments.kw51), STANDARD, five_folds)
        cells = [f"{own.mean():+.3f} ± {standard_error(own):.3f}" for own in found]
        rows.append({"True driver": "Unknown: KW51"} | dict(zip(titles, cells, strict=True)))
    records.print_table("Log-likelihood gained per new day, ± one standard error", rows)


if __name__ == "__main__":
    main()
