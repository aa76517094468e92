"""The unused column that would explain much of what a response's mean leaves."""

from typing import NamedTuple

import numpy as np

from cdfpca_core.arrays import Dates, Floats
from cdfpca_core.model.folds import day_folds
from cdfpca_core.model.loads import load_memories
from cdfpca_core.pipeline.candidates import LEAST_COVERAGE, Addition, unused_columns
from cdfpca_core.pipeline.monitoring import Track
from cdfpca_core.quality.roles import is_load, names_response
from cdfpca_core.record.table import Table
from cdfpca_core.settings import Settings

# A column is missed if it would add this much to R², on days that it was not fitted to.
MUCH = 0.25
_FOLDS = 5


class MissingLoad(NamedTuple):
    """With the ``addition``, R² would rise by about ``gain``."""

    addition: Addition
    gain: float


def missing_load(table: Table, settings: Settings, track: Track) -> MissingLoad | None:
    """A column that is named like a load goes first, since another gauge may fit as well."""
    left = 1 - track.model.mean.r_squared
    if left < MUCH:
        return None
    profiles = track.days.profiles
    trained = np.isin(profiles.dates, track.model.reference.dates) & (profiles.counts > 0)
    if trained.sum() < 2 * _FOLDS:
        return None
    residuals = (profiles.response - track.days.expected)[trained]
    levels = np.nanmean(residuals, axis=1)
    # What varies within a day is beyond a column's daily mean.
    within_reach = left * min(levels.var() / np.nanvar(residuals), 1)

    found: list[tuple[bool, MissingLoad]] = []
    for column in unused_columns(table, settings):
        unit = table.units.get(column)
        load = is_load(column, unit, table.frame[column].dropna().to_numpy())
        if names_response(column, unit) and not load:
            continue
        daily = _daily_means(table, column, profiles.dates)
        known = np.isfinite(daily[trained])
        if known.mean() < LEAST_COVERAGE or not np.ptp(daily[trained][known]):
            continue
        today = daily[trained][known]
        curve = np.vander((today - today.mean()) / today.std(), 4)
        best = MissingLoad(
            Addition("extra_covariates", column), within_reach * _explained(levels[known], curve)
        )
        if load and best.gain < MUCH:
            pasts = load_memories(daily[:, None], int(np.flatnonzero(trained)[-1]) + 1)
            share = _explained(levels[known], np.hstack([curve, pasts[trained][known]]))
            best = MissingLoad(Addition("load_memory", column), within_reach * share)
        if best.gain >= MUCH:
            found.append((load, best))
    return max(found, key=lambda pair: (pair[0], pair[1].gain))[1] if found else None


def _daily_means(table: Table, column: str, dates: Dates) -> Floats:
    """``dates`` are consecutive."""
    readings = table.frame[column].loc[str(dates[0]) : str(dates[-1])].dropna()
    day = (readings.index.to_numpy().astype("datetime64[D]") - dates[0]).astype(int)
    counts = np.bincount(day, minlength=len(dates))
    return np.bincount(day, readings.to_numpy(), len(dates)) / np.where(counts, counts, np.nan)


def _explained(levels: Floats, design: Floats) -> float:
    """The share of the levels' variance that a regression explains on held-out days."""
    fold, errors = day_folds(len(levels), _FOLDS), np.empty(len(levels))
    for held_out in (fold == k for k in range(_FOLDS)):
        coefficients = np.linalg.lstsq(design[~held_out], levels[~held_out])[0]
        errors[held_out] = levels[held_out] - design[held_out] @ coefficients
    return float(1 - np.mean(errors**2) / levels.var())
