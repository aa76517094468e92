"""The review of Phase I before anything else is fitted, and a Phase I that avoids its steps."""

import datetime as dt
from dataclasses import replace

import numpy as np

from cdfpca_core.caching import NO_CACHE, StageCache
from cdfpca_core.errors import InputError
from cdfpca_core.model.baseline.fitting import Baseline
from cdfpca_core.model.baseline.review import RISE_DAYS, SAME_RISE_DAYS, Movement, Review
from cdfpca_core.pipeline.fitting import response_baseline
from cdfpca_core.record.table import Table
from cdfpca_core.settings import Settings

# A step of this many usual daily scatters is worth a shorter Phase I...
LARGE_STEP = 3.0
# ...if at least so many days remain, and this share of those there were.
ENOUGH_DAYS, ENOUGH_SHARE = 30, 0.3


def review_phase_one(
    table: Table, settings: Settings, name: str, cache: StageCache = NO_CACHE
) -> Review:
    return response_baseline(table, settings, name, cache).review


def avoiding_steps(table: Table, settings: Settings, cache: StageCache = NO_CACHE) -> Settings:
    """With Phase I cut to its first long stretch between lasting steps of the first response.

    The first, so that the later steps are monitored and reported.
    """
    try:
        baseline = response_baseline(table, settings, settings.responses[0], cache)
    except InputError:  # the fit will say what is wrong
        return settings
    large = LARGE_STEP * baseline.dynamics.unit
    steps = [step for step in baseline.review.offsets if abs(step.size) > large]
    starts = [settings.phase1_start, *map(first_day_after, steps)]
    ends = [*map(last_day_before, steps), settings.phase1_end]
    enough = max(ENOUGH_DAYS, ENOUGH_SHARE * len(baseline.dates))
    for start, end in zip(starts, ends, strict=True):
        if days_between(baseline, start or dt.date.min, end) >= enough:
            return replace(settings, phase1_start=start, phase1_end=end)
    return settings


def last_day_before(step: Movement) -> dt.date:
    """With a margin for the doubt in its date."""
    return step.date - dt.timedelta(RISE_DAYS)


def first_day_after(step: Movement) -> dt.date:
    """With a margin for a step that takes some days."""
    return step.date + dt.timedelta(SAME_RISE_DAYS + 1)


def days_between(baseline: Baseline, start: dt.date, end: dt.date) -> int:
    """How many training days would remain."""
    dates = baseline.dates
    return int(((dates >= np.datetime64(start)) & (dates <= np.datetime64(end))).sum())
