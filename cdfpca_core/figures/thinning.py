"""Fewer points to draw, with every extreme kept. Nothing is ever computed from these."""

import numpy as np

from cdfpca_core.arrays import Floats, Integers


def extremes(values: Floats, buckets: int) -> Integers:
    """Indices of the lowest and highest value in each of at most ``buckets`` even stretches.

    A stretch without values keeps one index, so that a line breaks there.
    """
    if len(values) <= 2 * buckets:
        return np.arange(len(values))
    return np.union1d(highest(values, buckets), highest(-values, buckets))


def scored_and_gaps(values: Floats) -> Integers:
    """Indices of the known values, and of one unknown wherever a line should break.

    Between the readings of a weekly record it should not.
    """
    known = np.flatnonzero(np.isfinite(values))
    if len(known) < 2:
        return known
    steps = np.diff(known)
    usual = np.quantile(steps, 0.75)
    return np.union1d(known, known[:-1][steps > (3 * usual if usual > 1 else 1)] + 1)


def highest(values: Floats, buckets: int) -> Integers:
    if len(values) <= buckets:
        return np.arange(len(values))
    width = -(-len(values) // buckets)
    padded = np.full(-(-len(values) // width) * width, -np.inf)
    np.fmax(values, -np.inf, out=padded[: len(values)])
    return padded.reshape(-1, width).argmax(1) + np.arange(0, len(values), width)


def one_per_cell(x: Floats, y: Floats) -> Integers:
    """Indices of one point in each occupied cell of a grid, and of the four outermost."""
    known = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    if len(known) <= 1500:
        return known
    x, y, columns, rows = x[known], y[known], 90, 60
    column, row = (
        ((values - values.min()) / (np.ptp(values) or 1) * (cells - 1)).astype(int)
        for values, cells in ((x, columns), (y, rows))
    )
    chosen = np.full(columns * rows, -1)
    chosen[column * rows + row] = np.arange(len(x))
    outermost = [x.argmin(), x.argmax(), y.argmin(), y.argmax()]
    return known[np.union1d(chosen[chosen >= 0], outermost)]
