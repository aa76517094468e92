"""Folds for cross-validation and cross-fitting."""

import numpy as np

from cdfpca_core.arrays import Dates, Floats, Integers
from cdfpca_core.model.loads import YEAR_DAYS

BLOCK_DAYS = 14
# Beyond its first year, Phase I is predicted in this many blocks: from afar, as Phase II will be.
LATER_BLOCKS = 4


def day_blocks(days: int) -> Integers:
    """Number runs of consecutive days: two weeks each, shorter if that gives fewer than ten.

    Neighbouring days share their weather and their errors, so days held out singly would look
    better predicted than new days are.
    """
    return np.arange(days) * max(10, round(days / BLOCK_DAYS)) // days


def day_folds(days: int, folds: int) -> Integers:
    """The fold of each day. Blocks are dealt out in turn, so each fold sees every season."""
    return day_blocks(days) % folds


def forward_blocks(dates: Dates, first_share: float = 1 / 3) -> Integers:
    """Number the blocks that are each predicted from those before. Block 0 only teaches.

    It has ``first_share`` of the days, or a year if that is less.
    """
    days = (dates - dates[0]).astype(float)
    first = min(np.quantile(days, first_share), max(YEAR_DAYS, days[len(days) // 10]))
    length = max((days[-1] - YEAR_DAYS) / LATER_BLOCKS, min(BLOCK_DAYS, days[-1] / 10))
    return np.unique(np.ceil((days - first) / length).clip(0), return_inverse=True)[1]


def standard_error(per_day: Floats) -> float:
    """Of the mean over days, from the means of blocks, which are close to independent."""
    block = day_blocks(len(per_day))
    means = np.bincount(block, per_day) / np.bincount(block)
    return float(means.std(ddof=1) / np.sqrt(len(means)))
