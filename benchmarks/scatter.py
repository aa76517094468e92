"""The standard simulation's scatter with drivers of one's own choice, and errors against it."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from benchmarks import records
from cdfpca_core.reading import table_from_frame
from cdfpca_core.simulation.bridge import true_mean, true_shapes, true_sizes

NOISE_HZ = 4e-3


def cosines(z):
    """Shapes that stay the same at every z, (*z.shape, 24, 3)."""
    waves = np.cos(np.pi * np.outer(np.arange(24) + 0.5, np.arange(3)) / 24) * [1, 2**0.5, 2**0.5]
    return np.broadcast_to(waves, (*np.shape(z), 24, 3))


def steep_sizes(z):
    """Four times as large in frost, with most of the rise between 4 and −2 °C."""
    return np.multiply.outer(1 + 3 / (1 + np.exp(np.asarray(z) - 1)), [4e-3, 2e-3, 1.2e-3])


def level_sizes(z):
    return true_sizes(np.full(np.shape(z), 20.0))


class Truth(NamedTuple):
    sizes: Callable = true_sizes
    shapes: Callable = true_shapes


STANDARD = Truth()


def with_scatter(record, seed, size_z, shape_z, *, truth=STANDARD, persistence=0.3, tail_dof=None):
    """The record's weather and gaps, with sizes and shapes that follow the given values."""
    rng, days = np.random.default_rng([seed, 1]), len(size_z)

    def noise(columns):
        if tail_dof is None:
            return rng.standard_normal((days, columns))
        return rng.standard_t(tail_dof, (days, columns)) * (1 - 2 / tail_dof) ** 0.5

    scores = lfilter([(1 - persistence**2) ** 0.5], [1, -persistence], noise(3), axis=0)
    values = truth.shapes(shape_z) @ (scores * truth.sizes(size_z))[..., None]
    values += (true_mean(record.temperature) + NOISE_HZ * noise(24))[..., None]
    return replace(record, responses=np.where(np.isnan(record.responses), np.nan, values))


def varied(seed, days, sizes_vary, shapes_vary, *, quiet_nights=False, **variation):
    """A table and its settings. ``quiet_nights`` loses most readings before 7 o'clock."""
    record, _, settings = records.simulated(seed, days, 0)
    z, mild = record.temperature.min(1), np.full(days, 20.0)
    drivers = z if sizes_vary else mild, z if shapes_vary else mild
    record = with_scatter(record, seed, *drivers, **variation)
    if quiet_nights:
        record.responses[:, :7][np.random.default_rng(seed).random((days, 7)) < 0.8] = np.nan
    return table_from_frame(record.frame()), settings


def truth_like(grid, eigensystem, truth=STANDARD):
    """The true eigenvalues and eigenfunctions on a grid, with the signs of a fit's."""
    count = min(eigensystem.components, 3)
    shapes = truth.shapes(grid)[..., :count]
    signs = np.sign((shapes * eigensystem.functions[..., :count]).sum(1, keepdims=True))
    return truth.sizes(grid)[:, :count] ** 2, shapes * signs
