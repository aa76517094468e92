"""Days on which the logger was slower than in Phase I: noisier slots, or too few of them."""

from dataclasses import dataclass, replace

import numpy as np

from cdfpca_core.arrays import Dates, Floats, Integers, Mask
from cdfpca_core.model.profiles import Profiles
from cdfpca_core.quality.faults.habits import hourly
from cdfpca_core.quality.faults.search import Series
from cdfpca_core.quality.rates import CHANGE_FACTOR, daily_intervals
from cdfpca_core.record.clock import DAY, HOUR, MINUTE
from cdfpca_core.settings import Settings

# A day's slots are thin if they are so many times as noisy as those of any ordinary day of Phase I,
# or less so but like the two days before. Chance gaps are part of the noise that was learnt.
THIN_FACTOR, LASTING_THIN_FACTOR = 2.0, 1.25
# Readings this far apart leave a day too few for a curve. It is the new routine, and no run of
# gaps, after so many such intervals if they keep time, and after twice as many if not.
SLOW_INTERVAL, SLOW_INTERVALS, PUNCTUAL = 6 * HOUR, 4, 0.25


@dataclass(frozen=True)
class Logging:
    """How Phase I was logged: at a usual ``interval``, in microseconds.

    A slot of n readings keeps the share 1 / n of their noise. ``usual_share`` is that of the
    median day, and ``most_share`` the greatest at the usual rate. ``slot_noise`` is the variance
    that the readings' noise gives a usual slot. ``temperature`` is its average course over the 24
    hours, if Phase I shows it.
    """

    interval: float
    usual_share: float
    most_share: float
    slot_noise: float
    temperature: Floats | None


def learn_logging(response: Series, temperature: Series | None, settings: Settings) -> Logging:
    """From the sound readings of the training days."""
    times, values = response.times, response.values
    days = np.arange(times[0] // DAY, times[-1] // DAY + 1)
    intervals, counts = daily_intervals(times)[1], _slot_counts(times, days, settings)
    interval = float(np.median(intervals)) if len(intervals) else float(DAY)
    ordinary = ((counts > 0).sum(1) >= settings.min_readings) & ~_slower(times, days, interval)
    shares, counts = _noise_shares(counts), counts[counts.any(1)]
    usual, noise = float(np.median(shares[shares > 0])), 0.0
    if usual < 1:
        sizes = counts[counts > 0]
        starts, centred = np.cumsum(sizes) - sizes, values - values[0]
        squares = np.zeros(counts.shape)
        squares[counts > 0] = (
            np.add.reduceat(centred**2, starts) - np.add.reduceat(centred, starts) ** 2 / sizes
        )
        freedom = (counts - 1).clip(0).sum(1)
        noise = usual * max(float(np.median(squares.sum(1) / freedom.clip(1))), 0)
    most = float(shares.max(where=ordinary, initial=usual))
    course = _daily_course(temperature) if temperature else None
    return Logging(interval, usual, most, noise, course)


def at_logged_rate(
    profiles: Profiles,
    logging: Logging,
    response: Series,
    temperature: Series | None,
    settings: Settings,
) -> Profiles:
    """With the noise of thin slots stated, and slowly logged days of Phase II made usable."""
    days = profiles.dates.astype(np.int64)
    if logging.slot_noise:
        shares = _noise_shares(_slot_counts(response.times, days, settings))
        thin = np.convolve(shares > LASTING_THIN_FACTOR * logging.most_share, [1, 1, 1])[:-2] == 3
        thin |= shares > THIN_FACTOR * logging.most_share
        thin |= _slower(response.times, days, logging.interval)
        thinning = np.where(thin, shares / logging.usual_share - 1, 0).clip(0)
        profiles = replace(profiles, thinning=thinning, slot_noise=logging.slot_noise)
    if profiles.sparse or settings.min_readings > Settings.min_readings:
        return profiles

    slow = _is_slow(response.times, profiles.dates)
    if temperature is not None:
        slow |= _is_slow(temperature.times, profiles.dates)
        slow &= logging.temperature is not None
    slow &= ~profiles.usable & (profiles.counts > 0)
    slow &= profiles.dates > np.datetime64(settings.phase1_end)
    for name in settings.inputs:
        slow &= np.isfinite(profiles.covariates[name]).any(1)
    if not slow.any():
        return profiles
    covariates = dict(profiles.covariates)
    if logging.temperature is not None:
        course = np.interp(profiles.hours, np.arange(24) + 0.5, logging.temperature, period=24)
        covariates[next(iter(covariates))] = _completed(profiles.temperature, slow, course)
    return replace(profiles, covariates=covariates, reason=np.where(slow, "", profiles.reason))


def _slot_counts(times: Integers, days: Integers, settings: Settings) -> Integers:
    edges = np.arange(days[0] * DAY, (days[-1] + 1) * DAY + 1, settings.grid_minutes * MINUTE)
    return np.diff(np.searchsorted(times, edges)).reshape(len(days), -1)


def _slower(times: Integers, days: Integers, usual: float) -> Mask:
    """The days that are logged more slowly, like the one before. One alone may be gaps."""
    read, intervals = daily_intervals(times)
    slower = intervals >= CHANGE_FACTOR * usual
    return np.isin(days, read[1:][slower[1:] & slower[:-1]])


def _noise_shares(counts: Integers) -> Floats:
    """Each day's mean of 1 / n over its filled slots."""
    return ((counts > 0) / counts.clip(1)).sum(1) / (counts > 0).sum(1).clip(1)


def _daily_course(temperature: Series) -> Floats | None:
    if not len(temperature.times):
        return None
    probes = hourly(temperature.times)
    day, hour = np.divmod(temperature.times[probes] // HOUR, 24)
    day, values = day - day[0], temperature.values[probes]
    levels = np.bincount(day, values) / np.bincount(day).clip(1)
    counts = np.bincount(hour, minlength=24)
    seen = np.flatnonzero(counts)
    if np.diff(seen, append=seen[0] + 24).max() * HOUR > SLOW_INTERVAL:
        return None
    course = np.bincount(hour, values - levels[day], 24)[seen] / counts[seen]
    return np.interp(np.arange(24), seen, course, period=24)


def _is_slow(times: Integers, dates: Dates) -> Mask:
    """Whether the readings up to each day's end come at a slow routine."""
    if not len(times):
        return np.zeros(len(dates), bool)
    last = np.searchsorted(times, (dates.astype(np.int64) + 1) * DAY) - 1
    intervals = np.diff(times.take(last[:, None] + np.arange(-2 * SLOW_INTERVALS, 1), mode="clip"))
    long, latest = intervals >= SLOW_INTERVAL, intervals[:, -SLOW_INTERVALS:]
    # Against the interval two before, since morning and afternoon need not halve the day.
    punctual = (np.abs(latest[:, 2:] - latest[:, :-2]) <= PUNCTUAL * latest[:, 2:]).all(1)
    return long.all(1) | long[:, -SLOW_INTERVALS:].all(1) & punctual


def _completed(temperature: Floats, days: Mask, course: Floats) -> Floats:
    """The usual course drawn through the few readings of ``days``, to estimate their minimum."""
    completed, slots = temperature.copy(), np.arange(len(course))
    for day in np.flatnonzero(days):
        seen = np.isfinite(temperature[day])
        completed[day] = course + np.interp(slots, slots[seen], (temperature[day] - course)[seen])
    return completed
