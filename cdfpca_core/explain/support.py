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
    """``marks`` are five round values, ``step`` apart, within the sorted training days' ``z``."""

    z: Floats
    marks: Floats
    step: float

    def days_near(self, values: Floats) -> Integers:
        """The training days within half a step of each value."""
        first, last = (np.searchsorted(self.z, values + side * self.step / 2) for side in (-1, 1))
        return last - first

    def backs(self, values: Floats) -> Mask:
        return self.days_near(values) >= FEW_DAYS

    @property
    def bins(self) -> Floats:
        """The marks, continued both ways until every day is near one."""
        first, last = np.floor(self.z[[0, -1]] / self.step + 0.5)
        return np.arange(first, last + 1) * self.step


def training_support(track: Track) -> Support:
    trained = np.isin(track.days.profiles.dates, track.model.reference.dates)
    z, driver = track.days.covariate[trained], track.model.driver
    return find_support(z[np.isfinite(z)], driver.low, driver.high)


def find_support(z: Floats, low: float, high: float) -> Support:
    """Marks between ``low`` and ``high``; of equally round ones, those with the most days."""
    z = np.sort(z)
    if not high > low:
        return Support(z, np.array([low]), 1.0)
    options = []
    for digits in ROUND_STEPS:
        step = digits * 10 ** np.floor(np.log10((high - low) / (MARKS - 1) / digits))
        multiples = np.arange(np.ceil(low / step), np.floor(high / step) + 1)
        span = min((MARKS - 1) * step / (high - low), LEAST_SPAN)
        for first in range(len(multiples) - MARKS + 1):
            # Adding zero turns −0 into 0.
            support = Support(z, multiples[first : first + MARKS] * step + 0.0, float(step))
            days = support.days_near(support.marks).sum()
            options.append(((span, -ROUND_STEPS.index(digits), days), support))
    return max(options, key=lambda option: option[0])[1]
