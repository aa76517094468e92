"""Thermal memory: the exponentially weighted past temperature."""

from dataclasses import replace

import numpy as np

from cdfpca_core.arrays import Floats
from cdfpca_core.model.profiles import Profiles
from cdfpca_core.parallel import kernel

# Reading strips control characters from column names, so no column can be called this.
MEMORY = "\tthermal memory"
SLOW_MEMORY = "\tslow thermal memory"
HALF_LIVES_HOURS = (3.0, 6.0, 12.0, 24.0, 48.0, 96.0, 192.0)
SLOW_HALF_LIVES_HOURS = tuple(24.0 * days for days in (5, 7, 10, 14, 20, 30))


def with_memory(
    profiles: Profiles, half_life_hours: float | None, column: str = MEMORY
) -> Profiles:
    """Add the memory as a covariate. ``profiles`` must hold consecutive days."""
    if half_life_hours is None:
        return profiles
    decay = 0.5 ** (24 / len(profiles.hours) / half_life_hours)
    memory = _remember(profiles.temperature.ravel(), decay).reshape(profiles.temperature.shape)
    return replace(profiles, covariates={**profiles.covariates, column: memory})


@kernel
def _remember(temperature: Floats, decay: float) -> Floats:
    memory = np.full(len(temperature), np.nan)
    total = weight = 0.0
    for slot in range(len(temperature)):
        total *= decay
        weight *= decay
        if not np.isnan(temperature[slot]):
            total += temperature[slot]
            weight += 1.0
            memory[slot] = total / weight
    return memory
