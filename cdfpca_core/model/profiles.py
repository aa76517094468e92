"""Timestamped readings -> one curve per calendar day."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cdfpca_core.arrays import Dates, Floats, Integers, Mask
from cdfpca_core.model.loads import SEASON, load_memories, season
from cdfpca_core.settings import Period, Settings

# A longer stretch without a temperature could hide the night's minimum.
LONGEST_BLIND_HOURS = 8
# A covariate with no more values than this in a day is a daily figure, good for any hour.
DAILY_VALUES = 2


@dataclass(frozen=True)
class Profiles:
    """One response and its covariates as (days, slots) arrays, NaN where missing.

    ``hours`` are the slots' centres. ``response`` keeps only readings whose covariates are known.
    ``reason`` says why a day cannot be used, and is empty for the others. In a ``sparse``
    record one reading with its temperature makes a day. The first covariate is the temperature, or
    else ``SEASON``. ``memories`` hold each column's weighted past, (days, half-lives).
    """

    name: str
    dates: Dates
    hours: Floats
    response: Floats
    covariates: dict[str, Floats]
    reason: NDArray[np.object_]
    sparse: bool = False
    memories: dict[str, Floats] = field(default_factory=dict)
    # A day whose slots hold fewer readings than usual has ``thinning`` times ``slot_noise`` more.
    thinning: Floats | None = None
    slot_noise: float = 0.0

    @property
    def has_temperature(self) -> bool:
        return SEASON not in self.covariates

    @property
    def temperature(self) -> Floats:
        return next(iter(self.covariates.values()))

    @property
    def minimum_temperature(self) -> Floats:
        """Each day's minimum; NaN where too little of the day was seen to know it."""
        minimum = np.fmin.reduce(self.temperature, axis=1)
        if self.sparse:
            return minimum
        return np.where(_blind_hours(self.temperature) > LONGEST_BLIND_HOURS, np.nan, minimum)

    @property
    def measured_minimum(self) -> Floats:
        """The same, but NaN where the season stands in."""
        return (
            self.minimum_temperature if self.has_temperature else self.dates.astype(float) * np.nan
        )

    @property
    def counts(self) -> Integers:
        return np.isfinite(self.response).sum(1)

    @property
    def usable(self) -> Mask:
        return self.reason == ""

    @property
    def informative(self) -> Mask:
        """The usable days that count towards training. It takes two readings to show a shape."""
        return self.usable & (self.counts > (0 if self.sparse else 1))

    def added_noise(self, most: Floats | float) -> Floats:
        """What thin slots add to each day's variance, if a usual slot's noise is at ``most`` so."""
        thinning = np.zeros(len(self.dates)) if self.thinning is None else self.thinning
        return thinning * np.minimum(self.slot_noise, most)

    def in_phase_one(self, settings: Settings) -> Mask:
        """The days that the settings offer for training, usable or not."""
        span = Period(settings.phase1_start or dt.date.min, settings.phase1_end)
        return within(self.dates, [span]) & ~within(self.dates, settings.exclusions)

    def select(self, days: Mask | Integers | slice) -> "Profiles":
        return replace(
            self,
            dates=self.dates[days],
            thinning=None if self.thinning is None else self.thinning[days],
            response=self.response[days],
            covariates={name: values[days] for name, values in self.covariates.items()},
            reason=self.reason[days],
            memories={name: values[days] for name, values in self.memories.items()},
        )

    def leave_out(self, days: Mask, reason: str) -> "Profiles":
        """Give ``days`` a reason not to be used, unless they have one."""
        return replace(self, reason=np.where(days & self.usable, reason, self.reason))


def build_profiles(
    frame: pd.DataFrame,
    response: str,
    settings: Settings,
    sparse: bool = False,
    *,
    also: Sequence[str] = (),
) -> Profiles:
    """Average a table's readings onto the time grid, with a row for every calendar day.

    A day's curve depends on that day and earlier readings only. So Phase II cannot reach
    Phase I, and a finished day stays as it is when more data arrives. ``also`` names columns to
    carry along whose gaps cost no readings.
    """
    slots = 1440 // settings.grid_minutes
    times = frame.index.to_numpy().astype("datetime64[us]", copy=False)
    first, last = times[[0, -1]].astype("datetime64[D]")
    dates = np.arange(first, last + np.timedelta64(1, "D"))
    cell = (times - dates[0]).view(np.int64) // (settings.grid_minutes * 60_000_000)

    rows_per_cell = np.diff(np.searchsorted(cell, np.arange(len(dates) * slots + 1)))

    def on_grid(name: str) -> Floats:
        values = frame[name].to_numpy()
        count = rows_per_cell
        if len(missing := np.flatnonzero(~np.isfinite(values))):
            count = count - np.bincount(cell[missing], minlength=len(count))
            values = values.copy()
            values[missing] = 0
        total = np.bincount(cell, values, len(count))
        return (total / np.where(count > 0, count, np.nan)).reshape(-1, slots)

    reach = settings.interpolation_hours * slots / 24
    measured, covariates = on_grid(response), {}
    if settings.covariate is None:
        covariates[SEASON] = np.repeat(season(dates)[:, None], slots, axis=1)
    memories, training_days = {}, int((dates <= np.datetime64(settings.phase1_end)).sum())
    for name in dict.fromkeys((*settings.inputs, *also)):
        values = on_grid(name)
        memories[name] = load_memories(values, training_days)
        covariates[name] = filled = _fill_short_gaps(values, reach)
        if sparse:
            np.copyto(filled, _daily_value(values), where=np.isnan(filled) & np.isfinite(measured))
    known = np.all([np.isfinite(covariates[name]) for name in settings.covariates], axis=0)
    profiles = Profiles(
        name=response,
        dates=dates,
        hours=(np.arange(slots) + 0.5) * 24 / slots,
        response=np.where(known, measured, np.nan),
        covariates=covariates,
        reason=np.full(len(dates), "", object),
        sparse=sparse,
        memories=memories,
    )
    profiles = profiles.leave_out(np.isfinite(measured).sum(1) == 0, "no readings")
    for name in settings.inputs:
        what = "temperature" if name == settings.covariate else f"value of {name}"
        profiles = profiles.leave_out(np.isfinite(covariates[name]).sum(1) == 0, f"no {what}")
    if sparse:
        what = "temperature" if profiles.has_temperature else "value of a load"
        return profiles.leave_out(profiles.counts == 0, f"no {what} at the time of the reading")
    return profiles.leave_out(
        np.isnan(profiles.minimum_temperature),
        f"temperature missing for more than {LONGEST_BLIND_HOURS} h in a row",
    ).leave_out(
        profiles.counts < settings.min_readings, f"fewer than {settings.min_readings} readings"
    )


def within(dates: Dates, periods: Sequence[Period]) -> Mask:
    """Which dates fall in any of the periods."""
    inside = np.zeros(len(dates), bool)
    for period in periods:
        inside |= (dates >= np.datetime64(period.start)) & (dates <= np.datetime64(period.end))
    return inside


def last_day_in_progress(frame: pd.DataFrame, columns: Sequence[str]) -> bool:
    """Whether, at its recent rate, one of the columns has a reading still due on the last day."""
    midnight = frame.index[-1].normalize() + pd.Timedelta(days=1)
    recent = frame.loc[midnight - pd.Timedelta(days=7) :, list(columns)]
    times = recent.dropna(how="all").index.unique()
    if len(times) < 2:
        return True
    step = np.median(np.diff(times.to_numpy()))
    # The margin allows for loggers whose interval wanders a little.
    return bool(times[-1] + 1.05 * step < midnight)


def last_readings_due(profiles: Profiles) -> bool:
    """Whether the last day of a sparse record has fewer readings than recent days had."""
    counts = profiles.counts
    recent = counts[:-1][counts[:-1] > 0][-7:]
    return bool(len(recent) and counts[-1] < np.median(recent))


def _daily_value(values: Floats) -> Floats:
    """The mean of each day that has a daily figure, (days, 1); NaN for the others."""
    count = np.isfinite(values).sum(1, keepdims=True)
    daily = (count > 0) & (count <= DAILY_VALUES)
    return np.nansum(values, axis=1, keepdims=True) / np.where(daily, count, np.nan)


def _fill_short_gaps(values: Floats, reach: float) -> Floats:
    """Join values up to ``reach`` slots apart, and carry the outer ones half as far."""
    slots = values.shape[1]
    flat = values.ravel()
    here = np.arange(flat.size)
    seen = np.isfinite(flat)
    before = np.maximum.accumulate(np.where(seen, here, -flat.size - slots))
    after = np.minimum.accumulate(np.where(seen, here, 2 * flat.size + slots)[::-1])[::-1]
    left, right = flat[before.clip(0)], flat[after.clip(max=flat.size - 1)]
    same_day = after // slots == here // slots
    share = (here - before) / np.maximum(after - before, 1)
    filled = np.select(
        [
            same_day & (after - before <= reach),
            ~same_day & (here - before <= reach / 2) & (before // slots == here // slots),
        ],
        [left + share * (right - left), left],
        np.nan,
    )
    return filled.reshape(values.shape)


def _blind_hours(values: Floats) -> Floats:
    """The longest stretch of each day without a value."""
    slot = np.arange(values.shape[1])
    last_seen = np.maximum.accumulate(np.where(np.isfinite(values), slot, -1), axis=1)
    return (slot - last_seen).max(1) * 24 / len(slot)
