"""Each day's sensitivity, lag and scatter, and what it says about each fault's signature."""

from dataclasses import dataclass

import numpy as np
from scipy.special import digamma, polygamma

from cdfpca_core.arrays import Dates, Floats, Mask
from cdfpca_core.model.autocorrelation import long_run_inflation
from cdfpca_core.model.cycle.expected import Cycle, fit_cycle
from cdfpca_core.model.cycle.signatures import (
    Signature,
    delayed,
    fit_signatures,
    shapes,
    with_neighbours,
)
from cdfpca_core.model.profiles import Profiles

MEASURES = ("sensitivity", "lag", "scatter")
# A day's scatter is drawn towards the usual one, as if by a number of readings in this range.
STEADINESS = (3.0, 10.0)
# A day's sensitivity or lag is held to zero as if known to within this many times the usual error.
LOOSEST = 30.0


@dataclass(frozen=True)
class CycleDays:
    """The days with a curve. Sums of squares are in units of the day's own covariance.

    ``values`` and ``variances`` are the ``MEASURES``, (3, days): the relative change of the daily
    movement, the hours that it is late, and the log of the variance that both leave.
    ``squares`` is what the expected curve leaves, on ``freedom`` degrees of freedom. ``scores``
    over ``information`` is how many times each signature is there, (days, signatures), and
    ``levers`` is what it would add to the day's level. ``steadiness`` is how firmly a day's scatter
    keeps to the usual, in readings, and ``inflation`` how many days count as one.
    ``temperatures`` has the temperature at each signature's height, and ``per_degree`` is the
    response's movement with it. ``noise`` is a reading's usual scatter about the curve.
    """

    dates: Dates
    training: Mask
    values: Floats
    variances: Floats
    squares: Floats
    freedom: Floats
    signatures: tuple[Signature, ...]
    scores: Floats
    information: Floats
    levers: Floats
    steadiness: float
    inflation: float
    temperatures: Floats
    per_degree: float
    noise: float


def cycle_days(
    profiles: Profiles, expected: Floats, z: Floats, trained: Dates, bandwidths: tuple[float, float]
) -> CycleDays | None:
    """Only the ``trained`` days teach anything. None if too few of them have a curve."""
    training = np.isin(profiles.dates, trained)
    if not (cycle := fit_cycle(profiles, expected, z, training, bandwidths)):
        return None
    days = cycle.judged
    training, long_curves = training[days], with_neighbours(cycle.curve)[days]
    curves, residuals, weights = cycle.curve[days], cycle.residuals[days], cycle.weights[days]
    if not np.ptp(curves[training], axis=1).any():
        return None
    freedom = cycle.seen[days].sum(1) - 1.0
    slopes = (delayed(long_curves, 1) - delayed(long_curves, -1)) / 2
    columns = np.dstack([curves - curves.mean(1, keepdims=True), slopes, residuals])
    gram = columns.transpose(0, 2, 1) @ weights @ columns
    values, variances, scale, steadiness = _measures(gram, freedom, training)

    signatures = fit_signatures(curves[training])
    later = slice(np.flatnonzero(training)[-1] + 1, None)
    added = shapes(signatures, long_curves[later])
    scores, information, levers = np.zeros((3, len(curves), len(signatures)))
    levers[later] = added.mean(1)
    added = np.ascontiguousarray(added - levers[later, None])
    weighted = weights[later] @ added / scale
    scores[later] = (residuals[later, None] @ weighted)[:, 0]
    information[later] = np.einsum("dsk,dsk->dk", weighted, added).clip(0)
    standard = (values[:2] / variances[:2] ** 0.5)[:, training].clip(-4, 4)
    temperatures, per_degree = _in_degrees(cycle, np.flatnonzero(days)[training], signatures)
    return CycleDays(
        dates=profiles.dates[days],
        training=training,
        values=values,
        variances=variances,
        squares=gram[:, 2, 2].clip(0) / scale,
        freedom=freedom,
        signatures=signatures,
        scores=scores,
        information=information,
        levers=levers,
        steadiness=steadiness,
        inflation=max(1.0, *(float(row.var()) * long_run_inflation(row) for row in standard)),
        temperatures=temperatures,
        per_degree=per_degree,
        noise=float(residuals[training][cycle.seen[days][training]].std()),
    )


def _measures(gram: Floats, freedom: Floats, training: Mask) -> tuple[Floats, Floats, float, float]:
    """Values and variances, the scale of Phase I's sums of squares, and its steadiness."""
    usual = np.diagonal(gram[training], axis1=1, axis2=2)[:, :2].mean(0)
    inverse = np.linalg.inv(gram[:, :2, :2] + np.diag(usual) / LOOSEST**2)
    estimates = (inverse @ gram[:, :2, 2:])[..., 0]
    left, spare = gram[:, 2, 2] - (estimates * gram[:, :2, 2]).sum(1), freedom - 2
    # Readings that are rounded can leave nothing at all.
    left = left.clip(1e-3 * spare * np.mean((left / spare)[training]) + 1e-300)
    logs, chance = np.log(left / 2) - digamma(spare / 2), polygamma(1, spare / 2)
    centre = float(np.average(logs[training], weights=1 / chance[training]))
    own = max(float(np.mean((logs[training] - centre) ** 2 - chance[training])), 1e-3)
    steadiness, scale = float(np.clip(2 / own, *STEADINESS)), float(np.exp(centre))
    # Noise shakes sensitivity and lag too, so they are weighed by the day's own scatter.
    scatter = (left + steadiness * scale) / (spare + steadiness)
    variances = np.diagonal(inverse, axis1=1, axis2=2).T * scatter
    values = np.vstack([estimates.T, logs - centre])
    return values, np.vstack([variances, chance + own]), scale, steadiness


def _in_degrees(
    cycle: Cycle, days: np.ndarray, signatures: tuple[Signature, ...]
) -> tuple[Floats, float]:
    seen = cycle.seen[days]
    curve, temperature = cycle.curve[days][seen], cycle.temperature[days][seen]
    parts = np.array_split(np.argsort(curve), 20)
    heights, degrees = ([values[part].mean() for part in parts] for values in (curve, temperature))
    slope = np.cov(curve, temperature)[0, 1] / (temperature.var() or np.inf)
    return np.interp([entry.value for entry in signatures], heights, degrees), float(slope)
