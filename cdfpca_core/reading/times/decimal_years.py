"""Years with a fraction, such as 2022.5014, in which GNSS series give their times."""

import numpy as np

from cdfpca_core.record.clock import DAY, HOUR, MINUTE, SECOND

_JULIAN_YEAR = 365.25 * DAY
_J2000 = np.datetime64("2000-01-01T12:00", "us").astype(np.int64)
_HALF_DAY = 12 * HOUR
_MOST_DECIMALS = 10


def from_decimal_years(numbers: np.ndarray, missing: int) -> np.ndarray:
    """Microseconds since 1970, and ``missing`` for a number that is no year."""
    valid = (numbers > 1700) & (numbers < 2250)
    wall = np.full(len(numbers), missing)
    wall[valid] = _intended_times(numbers[valid])
    return wall


def _intended_times(years: np.ndarray) -> np.ndarray:
    """The roundest times that give these digits.

    The fraction is one of the calendar year, unless a year of 365.25 days, counted from New Year
    or from 2000, puts every reading at noon or midnight, as daily solutions are.
    """
    whole = (years // 1 - 1970).astype(np.int64).astype("M8[Y]")
    start, end = (year.astype("M8[us]").astype(np.int64) for year in (whole, whole + 1))
    calendar = start + years % 1 * (end - start)
    julian = (start + years % 1 * _JULIAN_YEAR, _J2000 + (years - 2000) * _JULIAN_YEAR)
    exact = (d for d in range(_MOST_DECIMALS) if np.array_equal(np.round(years, d), years))
    last_digit = _JULIAN_YEAR / 10 ** next(exact, _MOST_DECIMALS)
    trials = [(times, _HALF_DAY) for times in (calendar, *julian)]
    trials += [(calendar, step) for step in (HOUR, 5 * MINUTE, MINUTE)]
    for times, step in trials:
        rounded = np.rint(times / step).astype(np.int64) * step
        if np.all(np.abs(times - rounded) <= last_digit):
            return rounded
    return np.rint(calendar / SECOND).astype(np.int64) * SECOND
