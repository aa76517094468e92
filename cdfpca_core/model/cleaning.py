"""Robust cleaning of Phase I: wild readings and isolated odd days."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cdfpca_core.arrays import Dates, Floats, Mask
from cdfpca_core.model.mean import set_up_regression
from cdfpca_core.model.profiles import Profiles
from cdfpca_core.model.terms import Term, design_matrix

WILD_READING_SDS = 5.0
ODD_DAY_FACTOR = 3.0
PEERS = 21


@dataclass(frozen=True)
class SetAside:
    """What cleaning kept from the fit: single readings (date, hour, value) and whole days."""

    reading_dates: Dates
    reading_hours: Floats
    reading_values: Floats
    days: Dates


def clean(training: Profiles, terms: tuple[Term, ...]) -> tuple[Profiles, SetAside]:
    """Judge every reading and day against days of like temperature and its own neighbours.

    Frost lasts and comes with cold, so it passes both comparisons.
    """
    design, z = design_matrix(terms, training), training.minimum_temperature
    kept = training
    # Wild values bend the first fit, so everything is judged again by a cleaner one.
    for _ in range(3):
        residuals = training.response - set_up_regression(kept, terms).mean().expected(design)
        wild = _wild_readings(residuals, z)
        odd = _odd_days(np.where(wild, np.nan, residuals), z)
        kept = replace(training, response=np.where(wild, np.nan, training.response)).select(~odd)
    day, slot = np.nonzero(wild & ~odd[:, None])
    values = training.response[day, slot]
    return kept, SetAside(training.dates[day], training.hours[slot], values, training.dates[odd])


def _wild_readings(residuals: Floats, z: Floats) -> Mask:
    deviation = np.abs(residuals - np.nanmedian(residuals, axis=1, keepdims=True))
    spread = 1.4826 * np.nanmedian(deviation, axis=1)
    scale = np.maximum(spread, _among_peers(spread, z))
    return (deviation > WILD_READING_SDS * scale[:, None]) & (scale[:, None] > 0)


def _odd_days(residuals: Floats, z: Floats) -> Mask:
    size = np.sqrt(np.nanmean(residuals**2, axis=1))
    around = sliding_window_view(np.pad(size, 3, mode="reflect"), 7)
    return size > ODD_DAY_FACTOR * np.maximum(_among_peers(size, z), np.median(around, axis=1))


def _among_peers(values: Floats, z: Floats) -> Floats:
    """The upper quartile of ``values`` among the days nearest in rank of z."""
    order = np.argsort(z, kind="stable")
    width = min(PEERS, len(z))
    quartiles = np.quantile(sliding_window_view(values[order], width), 0.75, axis=1)
    return quartiles[(np.argsort(order) - width // 2).clip(0, len(quartiles) - 1)]
