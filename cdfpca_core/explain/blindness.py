"""The last guard: whether a few days of Phase I have blunted the fitted chart, and which."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from cdfpca_core.arrays import Dates, Floats, Mask
from cdfpca_core.chart.mewma.limits import find_limit
from cdfpca_core.chart.mewma.sensitivity import Trial
from cdfpca_core.explain.amounts import rounded
from cdfpca_core.findings import Finding, Way, named
from cdfpca_core.pipeline.fitting import FEWEST_STEPS
from cdfpca_core.pipeline.monitoring import Run, Track
from cdfpca_core.settings import Period, Settings

# A sound chart sees a step of one to five times the readings' robust scatter.
BLIND_SCATTERS = 10.0
# A day stands out with residuals so many times the median day's, or with a score this large.
ODD_DAY_FACTOR, ODD_SCORE = 4.0, 5.0
# At most this share of the days are few, and they decide the limit if they raise the smallest
# step by this factor.
FEW_DAYS, DECIDING = 0.03, 1.2
# Enough to compare two limits, whose chance errors are then about 1 %.
TRIAL_RUNS = 4000
MOST_EXCLUSIONS = 5


def blindness(run: Run, units: Mapping[str, str]) -> Iterator[Finding]:
    settings = run.model.settings
    for name, track in run.tracks.items():
        reference, unit = track.model.reference, units.get(name, "")
        trained = np.isin(track.days.profiles.dates, reference.dates) & track.days.profiles.usable
        if not trained.any():  # The table lacks Phase I.
            continue
        dates = track.days.profiles.dates[trained]
        sizes, scatter = _day_sizes(track, trained)
        odd = sizes > ODD_DAY_FACTOR * np.median(sizes)
        limit = run.model.response_limit(name).value
        step = _smallest_step(reference.x, reference.gain, settings, limit)
        if scatter and step > BLIND_SCATTERS * scatter:
            ratio, than = step / scatter, "the readings' usual scatter"
        else:
            suspects = np.isin(reference.dates, dates[odd]) | _odd_scores(reference.x)
            ratio, than = _harm(track, suspects, settings), "what it would be without them"
            if not ratio > DECIDING:
                continue
            odd = np.isin(dates, reference.dates[suspects])
        periods = _periods(dates, odd, sizes)
        size = f"{rounded(step, 2)} {unit}".strip() if np.isfinite(step) else "any size"
        yield _statement(
            name, size, f"{rounded(min(ratio, 1e6), 2)} times {than}", periods, settings
        )


def _statement(
    name: str, size: str, compared: str, periods: list[Period], settings: Settings
) -> Finding:
    gist = f"the MEWMA chart of {name} misses steps below {size}"
    text = f"The MEWMA chart of {name} misses steps below {size}"
    if not periods:
        return Finding(
            "chart_blind",
            f"{text}, {compared}. No single days are at fault: Phase I moves as a whole.",
            gist=f"{gist}, since Phase I is not steady",
            column=name,
        )
    days = named([f"{p.start}" + f" to {p.end}" * (p.end > p.start) for p in periods])
    ways: tuple[Way, ...] = ()
    if len(periods) <= MOST_EXCLUSIONS:
        flags = " ".join(f"--exclude {period.start} {period.end}" for period in periods)
        ways = (Way("Exclude those days", flags, {"exclusions": (*settings.exclusions, *periods)}),)
    return Finding(
        "chart_blind",
        f"{text}, because of odd days in Phase I: {days}. That is {compared}.",
        gist=f"{gist}, because of odd readings on {days}",
        column=name,
        ways=ways,
    )


def _day_sizes(track: Track, trained: Mask) -> tuple[Floats, float]:
    """Each training day's root mean square residual, and the readings' robust scatter."""
    readings = track.days.profiles.response[trained]
    residuals = readings - track.days.expected[trained]
    # Gross readings bend the mean itself, and then the plain readings scatter less than residuals.
    scatters = [_robust_sd(values[np.isfinite(values)]) for values in (residuals, readings)]
    if 0 < scatters[1] < scatters[0]:
        residuals = readings - np.nanmedian(readings)
    counts = np.isfinite(residuals).sum(1).clip(1)
    return np.sqrt(np.nansum(residuals**2, axis=1) / counts), min(scatters)


def _robust_sd(values: Floats) -> float:
    return 1.4826 * float(np.median(np.abs(values - np.median(values))))


def _odd_scores(x: Floats) -> Mask:
    return np.abs(x).max(1) > ODD_SCORE


def _smallest_step(x: Floats, gain: Floats, settings: Settings, limit: float) -> float:
    """Of the steps that start in the calmer half of the weather. Frost may rightly hide more."""
    strength = np.linalg.norm(gain, axis=1)
    trial = Trial(x, gain, settings.mewma_lambda, limit)
    return float(np.nan_to_num(trial.smallest_step(strength >= np.median(strength)), nan=np.inf))


def _harm(track: Track, suspects: Mask, settings: Settings) -> float:
    """By what factor a few days raise the smallest step, through the variance and the limit."""
    if not 0 < suspects.sum() <= max(FEW_DAYS * len(suspects), 3) or settings.variant == "cafda":
        return 1.0
    reference = track.model.reference
    days = max(settings.arl0 / track.model.spacing_days, FEWEST_STEPS)
    quick = replace(settings, arl0=days, bootstrap_runs=TRIAL_RUNS)
    steps = [
        _smallest_step(x, gain, settings, find_limit(x, quick).value)
        for x, gain in ((reference.x[own], reference.gain[own]) for own in (slice(None), ~suspects))
    ]
    return steps[0] / steps[1]


def _periods(dates: Dates, odd: Mask, sizes: Floats) -> list[Period]:
    """The runs of odd days, worst first."""
    at = np.flatnonzero(odd)
    runs = np.split(at, np.flatnonzero(np.diff(at) > 1) + 1) if len(at) else []
    runs.sort(key=lambda run: -np.sum(sizes[run] ** 2))
    days: list[dt.date] = dates.tolist()
    return [Period(days[run[0]], days[run[-1]]) for run in runs]
