"""Whether readings from several sources are one sensor's, told by how they differ in time order.

One sensor's readings differ between sources no more than within one. Those of two sensors zigzag.
"""

import numpy as np
import pandas as pd

# Readings of several sensors differ so many times more between sources than within one.
JUMP = 3
# With so many times more, each source has a level of its own.
OWN_LEVEL = 10
# Three turns each of two sources.
FEWEST_CHANGES = 5
_NEIGHBOURS = 50
# The share of a sensor's steps that keep its interval, in a record that lacks a third of its rows.
_ON_TIME = 0.6
# Sources that share out one sensor's rows divide their interval evenly.
_UNEVEN = 0.75


def jump_ratios(values: np.ndarray, sources: np.ndarray) -> tuple[float, float]:
    """How many times more the ``values`` differ between ``sources`` than within one.

    The first figure compares like steps. The second sets a usual step between sources against a
    large one within, and is great only where each has a level of its own. Both are 0 if too
    little shows.
    """
    order = np.argsort(sources, kind="stable")
    within = np.abs(np.diff(values[order]))[np.diff(sources[order]) == 0]
    between = np.abs(np.diff(values))[np.diff(sources) != 0]
    within, between = within[~np.isnan(within)], between[~np.isnan(between)]
    # A column that only follows the source, as a copy of its label does, shows nothing.
    if not within.any() or len(between) < FEWEST_CHANGES:
        return 0.0, 0.0
    # The upper quantile sees one sensor among several that stands apart.
    usual = np.maximum(np.quantile(within, [0.5, 0.9]), within[within > 0].min())
    across = np.quantile(between, [0.5, 0.9])
    return float(np.max(across / usual)), float(across[0] / usual[1])


def leaps(values: np.ndarray, row: int) -> bool:
    """Whether the values from ``row`` on have another level than those before it."""
    sides = values[max(row - _NEIGHBOURS, 0) : row], values[row : row + _NEIGHBOURS]
    before, after = (side[~np.isnan(side)] for side in sides)
    if min(len(before), len(after)) < 3 or not (spread := max(np.ptp(before), np.ptp(after))):
        return False
    return bool(abs(np.median(after) - np.median(before)) > JUMP * spread)


def keep_own_clocks(times: np.ndarray, sources: np.ndarray) -> bool:
    """Whether most sources keep an interval of their own while the others' rows fall between."""
    intervals, on_time = [], []
    for rows in pd.Series(sources).groupby(sources).indices.values():
        steps, interrupted = np.diff(times[rows]), np.diff(rows) > 1
        if interrupted.sum() >= 2:
            intervals.append(interval := np.median(steps))
            on_time.append(np.mean(np.abs(steps[interrupted] - interval) <= interval / 4))
    if np.count_nonzero(np.array(on_time) >= _ON_TIME) <= max(1, (sources.max() + 1) / 2):
        return False
    handover = np.quantile(np.diff(times)[np.diff(sources) != 0], 0.25)
    return bool(handover * len(intervals) < _UNEVEN * np.median(intervals))
