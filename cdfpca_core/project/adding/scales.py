"""A change of unit that no header admits, told from the readings alone.

Each function takes a column of the record and its new readings, and says what changed, if
anything. Damage and weather must pass, so only what a conversion alone explains is named.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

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
_AROUND = 12
_PREFIX_FACTORS = (1e-6, 1e-3, 1e3, 1e6)


def changed_temperature_scale(old: pd.Series, fresh: pd.Series) -> str | None:
    series = pd.concat([old[old.index < fresh.index[0]].iloc[-_AROUND:], fresh])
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
    for start in series.index[resumptions[resumptions >= first]].normalize().unique():
        days = fresh[start : start + pd.Timedelta(days=3)]
        if found := _out_of_season(pd.concat([old, fresh[fresh.index < start]]), days):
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
    low, usual, high = old.iloc[-1000:].quantile([0.05, 0.5, 0.95])
    latest = fresh.iloc[-2 * _AROUND :]
    if high - low >= abs(usual) / 2 or len(latest) < 3:
        return None
    for factor in _PREFIX_FACTORS:
        if abs(latest.median() / factor - usual) < abs(usual) / 4:
            return f"reads about {latest.median():.4g}, {factor:g} times its usual {usual:.4g}"
    return None
