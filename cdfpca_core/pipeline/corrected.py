"""A frozen baseline and a table -> each response's corrected series and its changes."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cdfpca_core.arrays import Dates, Floats
from cdfpca_core.caching import NO_CACHE, StageCache
from cdfpca_core.chart.changes import detection_limit
from cdfpca_core.chart.changes.detector import LIMIT_SHARE, ChangeDetector, change_limit
from cdfpca_core.chart.changes.entries import Entry, find_entries
from cdfpca_core.model.baseline import kalman
from cdfpca_core.model.baseline.drift import Estimate, Levels
from cdfpca_core.model.baseline.fitting import Baseline
from cdfpca_core.model.baseline.levels import DailyLevels, daily_levels
from cdfpca_core.model.baseline.movement import Candidate, LongView, long_view
from cdfpca_core.model.baseline.present_rate import PresentRate, present_rate
from cdfpca_core.model.baseline.review import in_hindsight
from cdfpca_core.parallel import thread_map
from cdfpca_core.pipeline.fitting import response_baseline
from cdfpca_core.pipeline.monitoring import Run
from cdfpca_core.record.table import Table


@dataclass(frozen=True)
class CorrectedSeries:
    """One response with the weather taken out, in its own unit, on each scored day.

    Phase I's days are seen in hindsight, and later ones as they stood on their own day. ``rate`` is
    the baseline's slope per year, known only after Phase I. ``drift`` is its average since Phase I
    began: with the lasting steps among ``entries``, it adds up to ``net``. ``present_rate`` is the
    movement per year of late, where that plainly differs from the drift.
    ``distance`` is how far the last baseline lies from Phase I's average.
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
    net: float
    present_rate: PresentRate | None

    @property
    def lasting_steps(self) -> float:
        return float(sum(entry.size for entry in self.entries if entry.kind == "step"))


class Span(NamedTuple):
    """The days to chart. The ``last`` is not ``complete`` while its readings are still due."""

    first: dt.date
    phase1_end: dt.date
    complete: dt.date
    last: dt.date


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
            else response_baseline(table, settings, fitted.name, cache, fitted=fitted)
        )
        profiles = run.tracks[fitted.name].readings
        days = cache(daily_levels, baseline.weather, profiles)
        span = Span(first, settings.phase1_end, complete, last)
        return cache(
            corrected_series, baseline, days, span, settings.offsets, fitted.spacing_days, limit
        )

    return dict(zip(run.tracks, thread_map(corrected, range(len(run.tracks))), strict=True))


def corrected_series(
    baseline: Baseline,
    days: DailyLevels,
    span: Span,
    offsets: tuple[dt.date, ...],
    spacing: float,
    limit: float,
) -> CorrectedSeries:
    first, split, complete, last = np.array(span, "datetime64[D]")
    days = days.select((days.dates >= first) & (days.dates <= last))
    handover, dynamics = np.datetime64(baseline.handover), baseline.dynamics
    later = days.dates > split
    watched = days.select(later | ((days.dates > handover) & np.isin(days.dates, baseline.dates)))
    detector = ChangeDetector(
        baseline, watched, [day for day in offsets if day > baseline.handover]
    )
    passing = baseline.passing_move(limit / LIMIT_SHARE)
    live, stop = map(int, np.searchsorted(watched.dates, [split, complete], "right"))
    entries = find_entries(detector, live, stop, limit, passing / dynamics.unit)

    out, unit = detector.out, dynamics.unit
    origin = dynamics.origin - baseline.offsets[np.searchsorted(baseline.dates, handover)]
    level, level_sd, path = _in_hindsight(baseline, days.select(~later))
    path = np.append(path, origin + unit * out.baseline[live:])
    unknown = np.full(len(level), np.nan)
    level = np.append(level, origin + unit * out.level[live:])
    level_sd = np.append(level_sd, unit * out.level_sd[live:])
    entries = [*_phase_one_entries(baseline, days.dates), *entries]
    # Days that Phase I excludes, and a day in progress, say nothing about the movement.
    sound = (later | np.isin(days.dates, baseline.dates)) & (days.dates <= complete)
    inflation, year_seen = dynamics.inflation(baseline.dates), min(dynamics.span_days / 365, 1)
    readings = Levels(days.dates, level, level_sd, inflation, year_seen).select(sound)
    entries, view = _in_long_view(entries, readings)
    average = float(np.mean(baseline.path - baseline.offsets))
    usual = detection_limit.usual_step(baseline, spacing, limit)
    present = detection_limit.present_step(detector, spacing, limit) if len(watched.z) else usual
    return CorrectedSeries(
        trained=baseline,
        dates=days.dates,
        level=level,
        level_sd=level_sd,
        baseline=path,
        rate=np.append(unknown, unit * out.rate[live:] * kalman.YEAR),
        rate_sd=np.append(unknown, unit * out.rate_sd[live:] * kalman.YEAR),
        entries=tuple(entries),
        drift=view.drift,
        distance=Estimate(
            float(path[-1]) - average if len(path) else 0.0,
            detector.now(kalman.BASELINE).sd * dynamics.unit,
        ),
        smallest_step=float(np.hypot(present, passing)),
        usual_step=float(np.hypot(usual, passing)),
        net=view.net,
        present_rate=present_rate(readings, view.drift.size, split),
    )


def _in_hindsight(baseline: Baseline, days: DailyLevels) -> tuple[Floats, Floats, Floats]:
    """Level, its standard deviation and the baseline, with what all of Phase I has taught."""
    level, sd = in_hindsight(baseline.dynamics, baseline.final_moments, days)
    before = (np.searchsorted(baseline.dates, days.dates, "right") - 1).clip(0)
    offsets = baseline.offsets[before]
    return level - offsets, sd, baseline.path[before] - offsets


def _in_long_view(entries: list[Entry], series: Levels) -> tuple[list[Entry], LongView]:
    """The entries with the kind and size that the whole series bears out. Their dates stay."""
    for entry in entries:
        if entry.back:
            first, back = np.datetime64(entry.onset), np.datetime64(entry.back)
            series = series.select((series.dates < first) | (series.dates >= back))
    doubted = sorted((e for e in entries if e.kind != "excursion"), key=lambda entry: entry.onset)
    candidates = [
        Candidate(np.datetime64(e.onset), np.datetime64(e.date), e.size, e.sd, e.kind == "drift")
        for e in doubted
    ]
    view = long_view(series, candidates)
    judged = {
        entry.date: replace(
            entry,
            kind=entry.kind if fate.lasts else "excursion",
            size=fate.size,
            sd=fate.sd,
            returns=fate.returns,
            back=fate.back,
        )
        for entry, fate in zip(doubted, view.fates, strict=True)
    }
    return [judged.get(entry.date, entry) for entry in entries], view


def _phase_one_entries(baseline: Baseline, dates: Dates) -> list[Entry]:
    """The steps that the review has found. Those after the handover are left to the chart."""
    entries: list[Entry] = []
    for step in baseline.review.steps:
        if step.date <= baseline.handover and np.datetime64(step.date) in dates:
            if entries and (back := baseline.review.undone(entries[-1].onset)) == step.date:
                entries[-1] = replace(entries[-1], kind="excursion", back=back)
            else:
                kind = "excursion" if step.date in baseline.review.faded else "step"
                entries.append(Entry(step.date, step.date, kind, step.size, step.sd))
    return entries
