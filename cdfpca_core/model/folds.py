"""Folds for cross-validation and cross-fitting."""

import numpy as np

from cdfpca_core.arrays import Floats, Integers

BLOCK_DAYS = 14


def day_blocks(days: int) -> Integers:
    """Number runs of consecutive days: two weeks each, shorter if that gives fewer than ten.

    Neighbouring days share their weather and their errors, so days held out singly would look
    better predicted than new days are.
    """
    return np.arange(days) * max(10, round(days / BLOCK_DAYS)) // days


def day_folds(days: int, folds: int) -> Integers:
    """The fold of each day. Blocks are dealt out in turn, so each fold sees every season."""
    return day_blocks(days) % folds


def standard_error(per_day: Floats) -> float:
    """Of the mean over days, from the means of blocks, which are close to independent."""
    block = day_blocks(len(per_day))
    means = np.bincount(block, per_day) / np.bincount(block)
    return float(means.std(ddof=1) / np.sqrt(len(means)))
