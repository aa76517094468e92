"""Wild readings and isolated odd days: cleaning Phase I, and screening both phases."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cdfpca_core.arrays import Dates, Floats, Mask
from cdfpca_core.model.mean.regression import set_up_regression
from cdfpca_core.model.mean.terms import Term, design_matrix
from cdfpca_core.model.profiles import Profiles

WILD_READING_SDS = 5.0
ODD_DAY_FACTOR = 3.0
PEERS = 21
# A day with residuals this many times those of its peers would set the limit by itself.
GROSS_DAY_FACTOR, DAYS_AROUND = 6.0, 21
# More such days or stretches of them are the record's nature. Phase II will have them too, so the
# limit must know them.
MOST_GROSS_DAYS, MOST_GROSS_SHARE, MOST_GROSS_STRETCHES = 4, 0.05, 4
# Wild readings in a row that are more, further apart or a larger share of the day are an event.
LONGEST_SPIKE, LONGEST_SPIKE_HOURS = 2, 2
MOST_SPIKES_SHARE = 1 / 3


@dataclass(frozen=True)
class SetAside:
    """What cleaning kept from the fit: single readings (date, hour, value) and whole days."""

    reading_dates: Dates
    reading_hours: Floats
    reading_values: Floats
    days: Dates

    @classmethod
    def only(cls, days: Dates) -> "SetAside":
        return cls(days[:0], np.zeros(0), np.zeros(0), days)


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


def gross_days(training: Profiles, terms: tuple[Term, ...], residuals: Floats) -> Mask:
    """The few days, if any, that lie so far out that they alone would decide the limit."""
    z, days = training.minimum_temperature, len(training.dates)
    gross = np.zeros(days, bool)
    # Such days bend the first fit, and may hide lesser ones.
    for _ in range(3):
        if not (found := _gross(np.sqrt(np.nanmean(residuals**2, axis=1)), z) & ~gross).any():
            break
        gross = gross | found
        stretches = np.count_nonzero(np.diff(gross, prepend=False) & gross)
        too_many = gross.sum() > max(MOST_GROSS_DAYS, MOST_GROSS_SHARE * days)
        if too_many or stretches > MOST_GROSS_STRETCHES:
            return np.zeros(days, bool)
        mean = set_up_regression(training.select(~gross), terms).mean()
        residuals = training.response - mean.expected(design_matrix(terms, training))
    return gross


def training_spikes(training: Profiles, terms: tuple[Term, ...]) -> Mask:
    """The spikes of the training days. Phase I is sound, so a day's last reading may be one too."""
    design, z = design_matrix(terms, training), training.minimum_temperature
    wild = np.zeros(training.response.shape, bool)
    for _ in range(2):
        kept = replace(training, response=np.where(wild, np.nan, training.response))
        residuals = training.response - set_up_regression(kept, terms).mean().expected(design)
        passing, last = spikes(residuals, _among_peers(_deviations(residuals)[1], z))
        wild = passing | last
    return wild


def spikes(residuals: Floats, usual: Floats) -> tuple[Mask, Mask]:
    """The wild readings that a later one of the same day takes back, and those that end their day.

    ``usual`` is each day's expected scatter about its own level. A reading is judged against that
    level, so a shifted day keeps all its readings. The second kind may be the start of a shift.
    """
    deviation, spread = _deviations(residuals)
    wild = _beyond(deviation, np.maximum(spread, usual))
    # Taking out a reading that is nearer to the expected one than the rest would prove nothing.
    wild &= np.abs(residuals) > np.abs(np.nanmedian(residuals, axis=1, keepdims=True))
    passing, last = np.zeros((2, *wild.shape), bool)
    for day in np.flatnonzero(wild.any(1)):
        slots = np.flatnonzero(np.isfinite(residuals[day]))
        places, sizes = np.flatnonzero(wild[day, slots]), deviation[day, slots]
        if len(places) > MOST_SPIKES_SHARE * len(slots):
            continue
        for run in np.split(places, np.flatnonzero(np.diff(places) > 1) + 1):
            hours = np.ptp(slots[run]) * 24 / residuals.shape[1]
            if len(run) > LONGEST_SPIKE or hours > LONGEST_SPIKE_HOURS:
                continue
            if run[-1] + 1 == len(slots):
                last[day, slots[run]] = True
            elif sizes[run[-1] + 1] < sizes[run].min() / 2:
                passing[day, slots[run]] = True
    return passing, last


def borne_out(residuals: Floats, last: Mask) -> Mask:
    """The days whose wild ``last`` readings are followed by too many like them for a spike.

    Until enough readings have come to tell, they count as one.
    """
    flat, slots = residuals.ravel(), residuals.shape[1]
    read, lasting = np.flatnonzero(np.isfinite(flat)), np.zeros(len(last), bool)
    for day in np.flatnonzero(last.any(1)):
        level, needed = np.nanmedian(residuals[day]), LONGEST_SPIKE + 1 - last[day].sum()
        following = flat[read[np.searchsorted(read, (day + 1) * slots) :][:needed]]
        still_out = np.abs(following - level) >= np.abs(residuals[day, last[day]] - level).min() / 2
        lasting[day] = still_out.sum() == needed
    return lasting


def _wild_readings(residuals: Floats, z: Floats) -> Mask:
    deviation, spread = _deviations(residuals)
    return _beyond(deviation, np.maximum(spread, _among_peers(spread, z)))


def _deviations(residuals: Floats) -> tuple[Floats, Floats]:
    """Each reading's distance from its day's median, and each day's robust standard deviation."""
    deviation = np.abs(residuals - np.nanmedian(residuals, axis=1, keepdims=True))
    return deviation, 1.4826 * np.nanmedian(deviation, axis=1)


def _beyond(deviation: Floats, scale: Floats) -> Mask:
    return (deviation > WILD_READING_SDS * scale[:, None]) & (scale[:, None] > 0)


def _odd_days(residuals: Floats, z: Floats) -> Mask:
    size = np.sqrt(np.nanmean(residuals**2, axis=1))
    around = sliding_window_view(np.pad(size, 3, mode="reflect"), 7)
    return size > ODD_DAY_FACTOR * np.maximum(_among_peers(size, z), np.median(around, axis=1))


def _gross(sizes: Floats, z: Floats) -> Mask:
    """With the odd days beside them, on which the fault began and ended."""
    around = sliding_window_view(np.pad(sizes, DAYS_AROUND // 2, mode="reflect"), DAYS_AROUND)
    usual = np.max([_among_peers(sizes, z), np.median(around, axis=1)], axis=0)
    usual = np.maximum(usual, np.quantile(sizes, 0.75))
    odd = sizes > ODD_DAY_FACTOR * usual
    stretch = np.cumsum(~odd)
    return odd & np.isin(stretch, stretch[sizes > GROSS_DAY_FACTOR * usual])


def _among_peers(values: Floats, z: Floats) -> Floats:
    """The upper quartile of ``values`` among the days nearest in rank of z."""
    order = np.argsort(z, kind="stable")
    width = min(PEERS, len(z))
    quartiles = np.quantile(sliding_window_view(values[order], width), 0.75, axis=1)
    return quartiles[(np.argsort(order) - width // 2).clip(0, len(quartiles) - 1)]
