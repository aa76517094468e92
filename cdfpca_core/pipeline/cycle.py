"""A run -> each response's changes of sensitivity, lag and scatter."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from cdfpca_core.caching import NO_CACHE, StageCache
from cdfpca_core.chart.changes.detector import change_limit
from cdfpca_core.chart.cycle.raising import CycleFault, find_cycle_faults
from cdfpca_core.model.cycle.days import MEASURES, CycleDays, cycle_days
from cdfpca_core.parallel import thread_map
from cdfpca_core.pipeline.monitoring import Run, Track
from cdfpca_core.pipeline.scoring import ScoredDays

# Of the false incidents allowed, the change of level takes most. Each measure gets one part in so
# many, and its floor stops most of those.
PARTS = len(MEASURES) + 1


@dataclass(frozen=True)
class WatchedCycle:
    """One response's daily measures, and the faults that they show."""

    days: CycleDays
    faults: tuple[CycleFault, ...]


def watch_cycles(run: Run, cache: StageCache = NO_CACHE) -> dict[str, WatchedCycle]:
    """For the responses that have a daily curve. A day in progress waits until it is complete."""
    settings = run.model.settings
    limit = PARTS * change_limit(settings.arl0, len(run.tracks))
    in_progress = bool(run.chart["provisional"].iloc[-1])

    def watch(track: Track) -> WatchedCycle | None:
        fitted = track.model
        if fitted.sparse:
            return None
        trained, bandwidths = fitted.reference.dates, fitted.search.best
        if not (days := cache(_cycle_days, track.days, trained, bandwidths, in_progress)):
            return None
        return cache(_watched, days, settings.phase1_end, limit)

    each = zip(run.tracks, thread_map(watch, list(run.tracks.values())), strict=True)
    return {name: watched for name, watched in each if watched}


def _cycle_days(
    scored: ScoredDays, trained: np.ndarray, bandwidths: tuple[float, float], in_progress: bool
) -> CycleDays | None:
    dates = scored.profiles.dates
    profiles = scored.profiles.leave_out((dates == dates[-1]) & in_progress, "in progress")
    return cycle_days(profiles, scored.expected, scored.z, trained, bandwidths)


def _watched(days: CycleDays, split: dt.date, limit: float) -> WatchedCycle:
    return WatchedCycle(days, find_cycle_faults(days, split, limit))
