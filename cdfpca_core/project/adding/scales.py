"""A change of unit that no header admits, told from the readings alone.

Each function takes a column of the record and its new readings, and says what changed, if
anything. Damage, weather and a faulty sensor must pass, so only what a conversion alone
explains is named.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from cdfpca_core.arrays import Integers, Mask

# Each scale that new temperatures may be on, with the way back to the record's.
_CONVERSIONS: tuple[tuple[str, Callable[[float], float]], ...] = (
    ("°F", lambda value: (value - 32) / 1.8),
    ("K", lambda value: value - 273.15),
    ("°C", lambda value: value * 1.8 + 32),
    ("°C", lambda value: value + 273.15),
)
# No weather moves a structure by this many degrees from one reading to the next and keeps it there.
LEAP_DEGREES = 12
NEXT_READING = pd.Timedelta(hours=3)
# After a gap: how far outside all that the record knows of the season a few days can lie.
UNSEASONAL_DEGREES = 12
SEASON_DAYS = 20
# Hotter than any three days outdoors in °C, which is all there is to go by in a new season.
HOTTEST_DAYS = 45
# A sensor that gives one value for this long has stopped measuring.
HELD = pd.Timedelta(hours=6)
# After a leap, readings that stay this close together do not follow the weather on any scale.
FLAT_DEGREES = 0.5
# A scale that is changed stays changed. A leap that is taken back this soon was the sensor's fault.
PASSING = pd.Timedelta(days=1)
_FEWEST = 3
_AROUND = 12
_LOOK_BACK = 100_000
_PREFIX_FACTORS = (1e-6, 1e-3, 1e3, 1e6)


def weather_readings(series: pd.Series) -> pd.Series:
    """A temperature without its dropouts, held values and wild readings, whatever its scale."""
    series = series[series != 0]  # Loggers write 0 for nothing. A true 0 is no loss.
    if series.empty:
        return series
    times, values = series.index.to_numpy(), series.to_numpy()

    def stretches(breaks: Mask) -> tuple[Integers, Integers, np.ndarray]:
        starts = np.flatnonzero(np.r_[True, breaks])
        counts = np.diff(starts, append=len(values))
        return starts, counts, times[starts + counts - 1] - times[starts]

    _, counts, lengths = stretches(values[1:] != values[:-1])
    held = np.repeat((lengths >= HELD) & (counts >= _FEWEST), counts)
    # Halved, so that the difference of two error codes near the largest float stays finite.
    leaps = np.abs(np.diff(values / 2)) > LEAP_DEGREES / 2
    starts, counts, lengths = stretches(leaps & (np.diff(times) <= NEXT_READING))
    flat = np.maximum.reduceat(values, starts) <= np.minimum.reduceat(values, starts) + FLAT_DEGREES
    passing = np.r_[lengths[:-1] < PASSING, False]
    faulty = (starts > 0) & (flat | passing | (counts < _FEWEST))
    return series[~held & ~np.repeat(faulty, counts)]


def changed_temperature_scale(old: pd.Series, fresh: pd.Series) -> str | None:
    before = old.iloc[: old.index.searchsorted(fresh.index[0])].iloc[-_LOOK_BACK:]
    # The record's last readings may have been too few to judge, and are judged with the new ones.
    judged, fresh = weather_readings(before), weather_readings(pd.concat([before, fresh]))
    fresh = fresh[fresh.index > judged.index[-1]] if len(judged) else fresh
    if fresh.empty:
        return None
    series = pd.concat([judged.iloc[-_AROUND:], fresh])
    values, first = series.to_numpy(), len(series) - len(fresh)
    joined = np.diff(series.index) <= NEXT_READING
    leaps = np.flatnonzero(joined & (np.abs(np.diff(values)) > LEAP_DEGREES)) + 1
    for at in leaps[leaps >= first]:
        after = values[at : at + _AROUND]
        shift = np.median(after) - np.median(values[max(0, at - _AROUND) : at])
        lasts = len(after) > 2 and shift / (values[at] - values[at - 1]) > 1 / 3
        if lasts and (scale := _explaining(values[at - 1], values[at])):
            return (
                f"leaps from {values[at - 1]:.1f} to {values[at]:.1f} at "
                f"{series.index[at]:%Y-%m-%d %H:%M}, and seems to be in {scale} from then on"
            )
    resumptions = np.flatnonzero(np.r_[True, ~joined])
    starts = series.index[resumptions[resumptions >= first]].normalize().unique()
    seasons = weather_readings(old.iloc[:: len(old) // _LOOK_BACK + 1]) if len(starts) else old
    for start in starts if len(seasons) else ():
        days = fresh[start : start + pd.Timedelta(days=3)]
        # Among frequent readings, a few alike after a gap may be a sensor that is starting up.
        if joined.any() and (len(days) < _FEWEST or np.ptp(days) <= FLAT_DEGREES):
            continue
        if found := _out_of_season(pd.concat([seasons, fresh[fresh.index < start]]), days):
            return found
    return None


def _explaining(before: float, after: float) -> str | None:
    """The scale whose conversion takes away most of the leap between the two."""
    leap = abs(after - before)
    fitting = (scale for scale, back in _CONVERSIONS if abs(back(after) - before) < leap / 3)
    return next(fitting, None)


def _out_of_season(old: pd.Series, days: pd.Series) -> str | None:
    apart = np.abs((old.index.day_of_year - days.index[0].day_of_year + 182) % 365 - 182)
    season, middle = old[apart <= SEASON_DAYS], days.median()
    if len(season) and np.ptp(season.index) >= pd.Timedelta(days=7):
        low, high = season.quantile([0.01, 0.99])
    else:
        low, high = old.min() - 2 * UNSEASONAL_DEGREES, old.max()
        high = max(high, HOTTEST_DAYS - UNSEASONAL_DEGREES if old.median() < 30 else high + 60)
    if low - UNSEASONAL_DEGREES <= middle <= high + UNSEASONAL_DEGREES:
        return None
    for scale, back in _CONVERSIONS:
        if low - UNSEASONAL_DEGREES <= back(middle) <= high + UNSEASONAL_DEGREES / 2:
            since = days.index[0].date()
            return f"reads about {middle:.0f} from {since}, and seems to be in {scale}"
    return None


def changed_factor(old: pd.Series, fresh: pd.Series) -> str | None:
    """Only a thousandfold change counts, and only of a column that keeps well away from zero."""
    recent = old.iloc[-_LOOK_BACK:]
    low, usual, high = recent[recent != 0].iloc[-1000:].quantile([0.05, 0.5, 0.95])
    values = fresh[fresh != 0].to_numpy()
    if not high - low < abs(usual) / 2 or len(values) < _FEWEST:
        return None
    size = min(len(values), 2 * _AROUND)
    blocks = np.sort(values[len(values) % size :].reshape(-1, size), axis=1)
    middle = blocks[:, size // 2]
    # A gauge at the end of its range holds one value, which may well be 4095 for 4 Hz.
    held = (blocks == middle[:, None]).mean(axis=1) > 0.5
    for factor in _PREFIX_FACTORS:
        reach = np.where(held, high - low, abs(usual) / 4)
        near = np.abs(blocks.clip(-1e300, 1e300) / factor - usual) <= reach[:, None]
        if len(scaled := middle[near.mean(axis=1) > 0.5]):
            return f"reads about {scaled[-1]:.4g}, {factor:g} times its usual {usual:.4g}"
    return None
