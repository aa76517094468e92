"""Alarm episodes and single days, explained in the engineer's terms."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import astuple, dataclass, field

import numpy as np
from scipy.special import chdtri

from cdfpca_core.arrays import Floats, Integers
from cdfpca_core.chart.mewma.diagnosis import (
    Levels,
    alarm_runs,
    estimate_shift,
    mostly_level,
    shift_over,
    split_at_reversals,
    unsteady,
)
from cdfpca_core.chart.mewma.joint import culprits
from cdfpca_core.explain.amounts import in_unit_and_percent, percent_base, signed
from cdfpca_core.pipeline.monitoring import Run, Track
from cdfpca_core.quality.checks import CheckFinding

SIMILAR_DAYS = 12
# Less than a season, in which slow changes of the weather can pass for a shift.
SHORT_PHASE_ONE_DAYS = 90


@dataclass(frozen=True)
class Episode:
    """Consecutive alarm days with one direction. ``responses`` lie behind it, likeliest first."""

    start: dt.date
    end: dt.date
    peak: dt.date
    days: int
    peak_t2: float
    phase: int
    responses: tuple[str, ...]

    @property
    def title(self) -> str:
        span = f"{self.start} to {self.end}, {self.days} days" if self.days > 1 else str(self.start)
        return span + (" (Phase I)" if self.phase == 1 else "")


@dataclass(frozen=True)
class Explanation:
    """What the response of ``track`` did on ``date``, and over the episode that it belongs to.

    ``size`` ± ``margin`` (95 %) is the shift in the response's unit, from ``onset`` to ``until``,
    or the day's own offset if there is no episode. ``shares`` split the day's T² by component.
    """

    track: Track = field(repr=False)
    date: dt.date
    episode: Episode | None
    onset: dt.date | None
    until: dt.date | None
    size: float
    margin: float
    percent: float
    shares: Floats
    sentence: str


def find_episodes(run: Run) -> list[Episode]:
    chart = run.chart
    t2, phase = chart["t2"].to_numpy(), chart["phase"].to_numpy()
    dates = chart["date"].to_numpy().astype("datetime64[D]")
    levels = {name: daily_levels(track) for name, track in run.tracks.items()}
    episodes, spacing = [], min(fitted.spacing_days for fitted in run.model.responses)
    for alarms in alarm_runs(chart["alarm"].to_numpy() == 1, np.isfinite(t2), spacing):
        for days in split_at_reversals(alarms, levels[_behind(run, alarms)[0]]):
            peak = days[t2[days].argmax()]
            start, end, top = dates[[days[0], days[-1], peak]].tolist()
            figures = len(days), float(t2[peak]), int(phase[days[-1]])
            episodes.append(Episode(start, end, top, *figures, _behind(run, days)))
    return episodes


def explain(
    run: Run,
    response: str,
    date: dt.date,
    episode: Episode | None,
    *,
    unit: str = "",
    findings: Sequence[CheckFinding] = (),
) -> Explanation:
    """Explain ``date``, which lies in ``episode`` if one is given."""
    track = run.tracks[response]
    dates, levels = track.days.profiles.dates, daily_levels(track)
    day, x, gain = day_index(track, date), track.days.x, track.days.gain
    first, last = (
        (day_index(track, d) for d in (episode.start, episode.end)) if episode else (day, day)
    )
    shift = (
        estimate_shift(levels, x, gain, first, last) if episode else shift_over(levels, day, day)
    )
    onset, until, size, margin = astuple(shift)
    squares = np.nan_to_num(track.states[day]) ** 2
    baseline = percent_base(track.model, unit)
    percent = 100 * size / baseline if baseline > 0 else np.nan

    interval = f"95 % interval {signed(size - margin)} to {signed(size + margin)} {unit}".strip()
    offset = (
        f"{in_unit_and_percent(abs(size), unit, baseline)} {'above' if size > 0 else 'below'} "
        f"what the model expects ({interval})"
    )
    if np.isnan(size):
        sentence = f"{response} has no score on {date}: {track.days.profiles.reason[day]}."
    elif episode is None:
        sentence = f"No alarm on {date}. {response} lay {offset}."
    elif mostly_level(x, gain, slice(first, last + 1)):
        sentence = f"From about {dates[onset]}, {response} lay {offset}."
    else:
        component = int(np.nansum(track.states[first : last + 1] ** 2, axis=0).argmax()) + 1
        level = f"lay {offset}" if abs(size) > margin else f"shows no clear shift ({interval})"
        sentence = (
            f"From about {dates[onset]}, the shape of {response}'s daily curve was unusual, "
            f"mostly in component {component}. Its level {level}."
        )
    if sizes := unsteady(levels, shift):
        early, late = (f"{signed(value)} {unit}".strip() for value in sizes)
        sentence += f" That is an average: it began at {early} and reached {late}."
    doubts = _doubts(run, track, np.arange(first, last + 1), day, findings)
    if episode and _like_chance(episode, run.model.control_limit):
        rate = f"expected once in {run.model.settings.arl0:g} days"
        doubts += (f"the alarm is brief and not far above the limit, like the false ones {rate}",)
    if doubts:
        sentence += f" Reason for doubt: {'; '.join(doubts)}."
    elif episode:
        sentence += " Nothing in the data casts doubt on this alarm."
    return Explanation(
        track=track,
        date=date,
        episode=episode,
        onset=dates[onset].item() if episode else None,
        until=dates[until].item() if episode else None,
        size=size,
        margin=margin,
        percent=percent,
        shares=squares / max(squares.sum(), 1e-300),
        sentence=sentence,
    )


def day_index(track: Track, date: dt.date) -> int:
    return int((np.datetime64(date) - track.days.profiles.dates[0]).astype(int))


def similar_days(track: Track, date: dt.date) -> Integers:
    """The training days nearest in minimum temperature, as indices into the record."""
    reference, profiles = track.model.reference, track.days.profiles
    target = profiles.minimum_temperature[day_index(track, date)]
    others = np.isin(reference.dates, profiles.dates) & (reference.dates != np.datetime64(date))
    distance = np.abs(reference.minimum_temperature[others] - target)
    nearest = np.argsort(distance, kind="stable")[: SIMILAR_DAYS if np.isfinite(target) else 0]
    return np.searchsorted(profiles.dates, reference.dates[others][nearest])


def daily_levels(track: Track) -> Levels:
    scores, scale = track.days.scores, track.model.level_scale(track.days.z)
    return Levels(
        scores.level,
        scores.level_variance * scale,
        scores.shared_variance * scale,
        track.model.inflation,
    )


def _like_chance(episode: Episode, limit: float) -> bool:
    return episode.days <= 3 and episode.peak_t2 < 1.5 * limit


def _behind(run: Run, days: Integers) -> tuple[str, ...]:
    names = list(run.tracks)
    if run.evidence is None:
        return tuple(names)
    sizes = [track.states.shape[1] for track in run.tracks.values()]
    return tuple(names[k] for k in culprits(run.evidence[days].mean(0), sizes))


def _doubts(
    run: Run, track: Track, span: Integers, day: int, findings: Sequence[CheckFinding]
) -> tuple[str, ...]:
    profiles, chart = track.days.profiles, track.chart
    days = span[profiles.usable[span]]
    if not len(days):
        return ()
    counts = profiles.counts
    sparse = counts < np.median(counts[profiles.usable]) / 2
    reasons = {
        "few readings": sparse & profiles.usable,
        "extrapolated temperature (outside the range of Phase I)": track.days.extrapolated,
        "unusual scatter (as from a noisy sensor)": chart["residual_alarm"].to_numpy() == 1,
    }
    doubts = []
    for text, flags in reasons.items():
        if len(days) > 1 and flags[days].mean() >= 0.3:
            doubts.append(f"{text} on {flags[days].sum()} of {len(days)} days")
        elif flags[day]:
            doubts.append(f"{text} on {profiles.dates[day]}")
    first, last = profiles.dates[span[[0, -1]]]
    doubts += dict.fromkeys(
        f"a sensor warning for {finding.column} ({finding.code})"
        for finding in findings
        if finding.column in (profiles.name, *profiles.covariates)
        and (finding.start is None or np.datetime64(finding.start, "D") <= last)
        and (finding.end is None or np.datetime64(finding.end, "D") >= first)
    )
    if (trained := len(track.model.reference.dates)) < SHORT_PHASE_ONE_DAYS:
        doubts.append(f"the model has learnt from only {trained} days")
    own = track.days.x[day]
    if chart["alarm"].iat[day] and own @ own < chdtri(len(own), 0.1):
        doubts.append(
            f"{profiles.dates[day]} looks ordinary by itself, and only the chart's memory of "
            "earlier days keeps it in alarm"
        )
    if run.chart["provisional"].iat[day]:
        doubts.append("the day is still in progress")
    return tuple(doubts)
