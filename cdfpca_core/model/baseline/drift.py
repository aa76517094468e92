"""The average drift of a corrected series, with an interval that allows for slow disturbances.

Averaged over blocks of days, the series is a Gaussian process:

    level = line + curvature + disturbance + noise

The curvature is an integrated random walk, and counts as drift. The disturbance is stationary
(Ornstein–Uhlenbeck): whatever comes back is no drift. The estimate is averaged over their sizes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from cdfpca_core.arrays import Dates, Floats, Integers, Mask
from cdfpca_core.model.loads import YEAR_DAYS

# Enough to tell a disturbance from a curve, and few enough to try every size of both in a moment.
BLOCKS = 48
# A disturbance must have had time to come back twice, or it could not be told from drift.
DISTURBANCE_DAYS, RETURNS_SEEN = (15.0, 50.0, 150.0, 450.0), 2
# The weather's effect is learnt from the same days, and its error comes and goes with the years. It
# is about this share of a reading's standard deviation, and more if Phase I missed some seasons.
CORRECTION_ERROR = 0.2
# A reading further than this many standard deviations from its neighbours is drawn in.
ODD_READING_SDS = 4.0


class Estimate(NamedTuple):
    size: float
    sd: float


class Line(NamedTuple):
    """``slope`` ± ``sd`` per year, and the line's value at its last reading."""

    slope: float
    sd: float
    end: float


@dataclass(frozen=True)
class Levels:
    """A corrected series. As many readings in a row as ``inflation`` count as one.

    ``year_seen`` is the share of a year that Phase I spans, at most 1.
    """

    dates: Dates
    level: Floats
    sd: Floats
    inflation: float
    year_seen: float = 1.0

    @cached_property
    def years(self) -> Floats:
        return (self.dates - self.dates[:1]).astype(float) / YEAR_DAYS

    def select(self, kept: Mask) -> "Levels":
        return replace(self, dates=self.dates[kept], level=self.level[kept], sd=self.sd[kept])

    def error(self, part: slice) -> float:
        """The standard error of a stretch's average."""
        sd = self.sd[part]
        return float(np.median(sd) * min(self.inflation / len(sd), 1) ** 0.5)

    def line(self, part: slice) -> Line:
        """By weighted least squares. Its error grows with the misfit, where that exceeds ``sd``."""
        x, y, weights = self.years[part], self.level[part], self.sd[part] ** -2
        if len(x) < 3:
            return Line(0.0, np.inf, np.nan)
        x, mean = x - np.average(x, weights=weights), np.average(y, weights=weights)
        information = weights @ x**2
        slope = weights @ (x * (y - mean)) / information
        misfit = max(float(weights @ (y - mean - slope * x) ** 2) / (len(x) - 2), 1.0)
        sd = (self.inflation * misfit / information) ** 0.5
        return Line(float(slope), float(sd), float(mean + slope * x[-1]))


def average_drift(series: Levels, shapes: Sequence[Floats], edges: Dates) -> Estimate:
    """Per year, from the first reading to the last.

    Each of ``shapes`` may be in the series a standard normal number of times, and then counts as
    drift. A block begins at each of ``edges``.
    """
    days = (series.dates - series.dates[0]).astype(float)
    span, unit = days[-1] + 1, float(np.median(series.sd))
    cuts = np.append(np.arange(BLOCKS) * span / BLOCKS, (edges - series.dates[0]).astype(float))
    block = np.unique(np.searchsorted(np.sort(cuts), days, "right"), return_inverse=True)[1]
    weights = (unit / series.sd) ** 2
    totals = np.bincount(block, weights)

    def average(values: Floats) -> Floats:
        return np.bincount(block, weights * values) / totals

    around, reach = median_filter(series.level, 5, mode="nearest"), ODD_READING_SDS * series.sd
    drawn_in = series.level.clip(around - reach, around + reach)
    level = average(drawn_in - np.median(drawn_in)) / unit
    spread, time = max(float(level.std()), 2.0), average(days) / span

    straight = (30 * spread) ** 2 * (1 + 12 * np.outer(time - 0.5, time - 0.5))
    for shape in shapes:
        straight += np.outer(average(shape / unit), average(shape / unit))
    early, late = np.minimum.outer(time, time), np.maximum.outer(time, time)
    curvatures = np.append(0, np.geomspace(3, 20 * spread, 4)) ** 2
    slow = straight + curvatures[:, None, None] * (early**2 * (3 * late - early) / 2)
    noise = np.minimum(series.inflation, np.bincount(block)) / totals
    passing = _disturbances(days, block, spread, CORRECTION_ERROR / series.year_seen)
    passing += np.diag(noise + 1e-10 * spread**2)

    # From the first block to the last: its covariance with the blocks, and its variance.
    cross = slow[:, -1] - slow[:, 0]
    variance = cross[:, -1] - cross[:, 0]
    white_level, white_cross, volume = _whitened(slow[:, None] + passing, level, cross[:, None])
    moves = (white_level * white_cross).sum(-1)
    variances = (variance[:, None] - (white_cross**2).sum(-1)).clip(0)
    log_weights = np.add.outer(_half_on_none(len(slow)), np.zeros(len(passing)))
    log_weights -= volume + (white_level**2).sum(-1) / 2
    chances = np.exp(log_weights - log_weights.max())
    move = np.average(moves, weights=chances)
    sd = np.average(variances + (moves - move) ** 2, weights=chances) ** 0.5
    scale = unit * YEAR_DAYS / (np.ptp(time) * span)
    return Estimate(float(move * scale), float(sd * scale))


def _disturbances(days: Floats, block: Integers, spread: float, error: float) -> Floats:
    """The ``error`` of the correction alone, and then with a disturbance of each time and size."""
    firsts = np.flatnonzero(np.diff(block, prepend=-1))
    begin, end = days[firsts], days[np.append(firsts[1:], 0) - 1] + 1
    apart = np.maximum(begin[:, None] - end, begin - end[:, None]).clip(0)

    def correlation(tau: float) -> Floats:
        """exp(−|t − s| / τ), averaged over blocks."""
        length = (end - begin) / tau
        edge = -np.expm1(-length) / length
        matrix = np.outer(edge, edge) * np.exp(-apart / tau)
        np.fill_diagonal(matrix, 2 * (1 - edge) / length)
        return matrix

    longest = max(end[-1] / RETURNS_SEEN, DISTURBANCE_DAYS[0])
    shapes = [correlation(tau) for tau in DISTURBANCE_DAYS if tau <= longest]
    found = [size**2 * shape for shape in shapes for size in np.geomspace(0.3, 1.5 * spread, 6)]
    return np.array([0 * apart, *found]) + error**2 * correlation(YEAR_DAYS)


def _half_on_none(count: int) -> Floats:
    """Log prior weights. Most records need no curvature."""
    return np.log(np.append(0.5, np.full(count - 1, 0.5 / (count - 1))))


def _whitened(covariances: Floats, first: Floats, second: Floats) -> tuple[Floats, Floats, Floats]:
    """L⁻¹ · each vector, and log |L|, for the Cholesky factors L of many matrices at once.

    With the vectors as a border, the factorisation solves for them too.
    """
    size = len(first)
    bordered = np.zeros((*covariances.shape[:-2], size + 2, size + 2))
    bordered[..., :size, :size] = covariances
    bordered[..., size, :size], bordered[..., size + 1, :size] = first, second
    bordered[..., size, size] = bordered[..., size + 1, size + 1] = 1e200
    root = np.linalg.cholesky(bordered).astype(float, copy=False)
    volume = np.log(np.diagonal(root, axis1=-2, axis2=-1)[..., :size]).sum(-1)
    return root[..., size, :size], root[..., size + 1, :size], volume
