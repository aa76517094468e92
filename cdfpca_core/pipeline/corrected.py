"""A frozen baseline and a table -> each response's corrected series and its changes."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from cdfpca_core.arrays import Dates, Floats
from cdfpca_core.caching import NO_CACHE, StageCache
from cdfpca_core.chart.changes import detection_limit, statistic
from cdfpca_core.chart.changes.detector import ChangeDetector, Estimate, change_limit
from cdfpca_core.chart.changes.entries import Entry, find_entries
from cdfpca_core.model.baseline import kalman
from cdfpca_core.model.baseline.fitting import Baseline
from cdfpca_core.model.baseline.levels import DailyLevels, daily_levels
from cdfpca_core.model.baseline.variances import SETTLING_DAYS
from cdfpca_core.parallel import thread_map
from cdfpca_core.pipeline.fitting import response_baseline, response_profiles
from cdfpca_core.pipeline.monitoring import Run
from cdfpca_core.record.table import Table

# A false step takes some of the drift with it, which the filters cannot know.
DRIFT_DOUBT = 1.15


@dataclass(frozen=True)
class CorrectedSeries:
    """One response with the weather taken out, in its own unit, on each scored day.

    Phase I's days are seen in hindsight, and later ones as they stood on their own day. ``rate`` is
    the baseline's slope per year, known only after Phase I. ``drift`` is its average since Phase I
    began, steps aside. ``distance`` is how far the last baseline lies from Phase I's average.
    ``smallest_step`` would be seen in the weather of the last days, ``usual_step`` on calm ones.
    """

    trained: Baseline
    dates: Dates
    level: Floats
    level_sd: Floats
    baseline: Floats
    rate: Floats
    rate_sd: Floats
    entries: tuple[Entry, ...]
    drift: Estimate
    distance: Estimate
    smallest_step: float
    usual_step: float


def correct_run(run: Run, table: Table, cache: StageCache = NO_CACHE) -> dict[str, CorrectedSeries]:
    """Over the days that ``run`` charts."""
    model, settings = run.model, run.model.settings
    limit = change_limit(settings.arl0, len(model.responses))
    first, last = settings.phase1_start or dt.date.min, run.chart["date"].iloc[-1].date()
    complete = last - dt.timedelta(int(run.chart["provisional"].iloc[-1]))

    def corrected(index: int) -> CorrectedSeries:
        fitted = model.responses[index]
        baseline = (
            model.baselines[index]
            if model.baselines
            else response_baseline(table, settings, fitted.name, cache)
        )
        profiles = response_profiles(table, settings, fitted.name, cache, sparse=fitted.sparse)
        days = cache(daily_levels, baseline.weather, profiles)
        span = first, settings.phase1_end, complete, last
        return cache(follow, baseline, days, span, settings.offsets, fitted.spacing_days, limit)

    return dict(zip(run.tracks, thread_map(corrected, range(len(run.tracks))), strict=True))


def follow(
    baseline: Baseline,
    days: DailyLevels,
    span: tuple[dt.date, dt.date, dt.date, dt.date],
    offsets: tuple[dt.date, ...],
    spacing: float,
    limit: float,
) -> CorrectedSeries:
    """``span`` is the first day, the end of Phase I, the last complete day and the last day."""
    first, split, complete, last = np.array(span, "datetime64[D]")
    days = days.select((days.dates >= first) & (days.dates <= last))
    handover, dynamics = np.datetime64(baseline.handover), baseline.dynamics
    later = days.dates > split
    followed = days.select(later | ((days.dates > handover) & np.isin(days.dates, baseline.dates)))
    detector = ChangeDetector(
        baseline, followed, [day for day in offsets if day > baseline.handover]
    )
    live, stop = map(int, np.searchsorted(followed.dates, [split, complete], "right"))
    entries = find_entries(detector, live, stop, limit)

    found = detector.out.estimates[:, live:] * dynamics.unit
    origin = dynamics.origin - baseline.offsets[np.searchsorted(baseline.dates, handover)]
    level, level_sd, path = _in_hindsight(baseline, days.select(~later))
    path = np.append(path, origin + found[statistic.PATH])
    unknown = np.full(len(level), np.nan)
    end = max([handover, *followed.dates[-1:]])
    years = (end - np.datetime64(dynamics.start)).astype(int) / kalman.YEAR
    drifted, scale = detector.now(kalman.DRIFTED), dynamics.unit / years
    average = float(np.mean(baseline.path - baseline.offsets))
    usual = detection_limit.usual_step(baseline, spacing, limit)
    return CorrectedSeries(
        trained=baseline,
        dates=days.dates,
        level=np.append(level, origin + found[statistic.LEVEL]),
        level_sd=np.append(level_sd, found[statistic.LEVEL_SD]),
        baseline=path,
        rate=np.append(unknown, found[statistic.RATE] * kalman.YEAR),
        rate_sd=np.append(unknown, found[statistic.RATE_SD] * kalman.YEAR),
        entries=(*_phase_one_entries(baseline, days.dates), *entries),
        drift=Estimate(float(drifted.size * scale), float(DRIFT_DOUBT * drifted.sd * scale)),
        distance=Estimate(
            float(path[-1]) - average if len(path) else 0.0,
            detector.now(kalman.BASELINE).sd * dynamics.unit,
        ),
        smallest_step=detection_limit.present_step(detector, spacing, limit)
        if len(followed.z)
        else usual,
        usual_step=usual,
    )


def _in_hindsight(baseline: Baseline, days: DailyLevels) -> tuple[Floats, Floats, Floats]:
    """Level, its standard deviation and the baseline, with what all of Phase I has taught."""
    dynamics, series = baseline.dynamics, baseline.dynamics.series(days)
    part = slice(kalman.TEMPERATURE, -len(SETTLING_DAYS))
    weather, belief = series.design[:, part], baseline.belief[:, :-1][part, part]
    effect = weather @ baseline.belief[part, -1]
    variance = ((weather @ belief) * weather).sum(1) + series.design[:, kalman.REMAINDER] ** 2
    before = (np.searchsorted(baseline.dates, days.dates, "right") - 1).clip(0)
    offsets = baseline.offsets[before]
    return (
        days.level - dynamics.unit * effect - offsets,
        dynamics.unit * (variance + series.noise) ** 0.5,
        baseline.path[before] - offsets,
    )


def _phase_one_entries(baseline: Baseline, dates: Dates) -> list[Entry]:
    """The steps that the review has found. Those after the handover are left to the chart."""
    entries: list[Entry] = []
    for step in baseline.review.steps:
        if step.date <= baseline.handover and np.datetime64(step.date) in dates:
            if entries and (back := baseline.review.undone(entries[-1].onset)) == step.date:
                entries[-1] = replace(entries[-1], kind="excursion", back=back)
            else:
                entries.append(Entry(step.date, step.date, "step", step.size, step.sd))
    return entries
