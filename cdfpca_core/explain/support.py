"""Round values of z to show the scatter at, and how many training days back each."""

from dataclasses import dataclass

import numpy as np

from cdfpca_core.arrays import Floats, Integers, Mask
from cdfpca_core.pipeline.monitoring import Track

MARKS = 5
# Fewer days know a variance to no better than a third of its value.
FEW_DAYS = 20
# Leading digits of the step between marks, roundest first. The first to span enough is taken.
ROUND_STEPS = (5, 1, 2, 2.5, 3, 4, 1.5, 6, 8)
LEAST_SPAN = 0.6


@dataclass(frozen=True)
class Support:
    """``marks`` are five round values, ``step`` apart, within the sorted training days' ``z``.

    A day backs the values that lie within ``reach`` of it.
    """

    z: Floats
    marks: Floats
    step: float
    reach: float

    def days_near(self, values: Floats) -> Integers:
        return _count(self.z, values, self.reach)

    def backs(self, values: Floats) -> Mask:
        return self.days_near(values) >= FEW_DAYS

    def histogram(self) -> tuple[Floats, Integers]:
        """The marks, continued both ways, and the days that are nearest to each."""
        first, last = np.floor(self.z[[0, -1]] / self.step + 0.5)
        bins = np.arange(first, last + 1) * self.step
        return bins, _count(self.z, bins, self.step / 2)


def training_support(track: Track) -> Support:
    model = track.model
    z = track.days.covariate[np.isin(track.days.profiles.dates, model.reference.dates)]
    bandwidth = model.covariance.bandwidth_covariate if model.driver.active else 0.0
    return find_support(z[np.isfinite(z)], model.driver.low, model.driver.high, bandwidth)


def find_support(z: Floats, low: float, high: float, bandwidth: float) -> Support:
    """Marks between ``low`` and ``high``; of equally round ones, those with the most days."""
    z = np.sort(z)
    if not high - low > 1e-9 * max(abs(low), abs(high)):
        return Support(z, np.array([low]), 1.0, 0.5)
    options = []
    for rank, digits in enumerate(ROUND_STEPS):
        step = float(digits * 10 ** np.floor(np.log10((high - low) / (MARKS - 1) / digits)))
        multiples = np.arange(np.ceil(low / step), np.floor(high / step) + 1)
        span = min((MARKS - 1) * step / (high - low), LEAST_SPAN)
        for first in range(len(multiples) - MARKS + 1):
            marks = multiples[first : first + MARKS] * step + 0.0  # which turns −0 into 0
            options.append(((span, -rank, _count(z, marks, step / 2).sum()), marks, step))
    _, marks, step = max(options, key=lambda option: option[0])
    # A mark's own bar of the histogram, and the further bars that lie wholly within a bandwidth.
    further = max(int(min(bandwidth, high - low) / step - 0.5), 0)
    return Support(z, marks, step, (further + 0.5) * step)


def _count(z: Floats, values: Floats, reach: float) -> Integers:
    return np.searchsorted(z, values + reach) - np.searchsorted(z, values - reach)
