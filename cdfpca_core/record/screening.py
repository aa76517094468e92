"""Values that are a logger's error codes, and dates that cannot belong to the record."""

import numpy as np

from cdfpca_core.record.clock import DAY

_FLOAT32 = float(np.finfo(np.float32).max)
_SENTINELS = np.array(
    [
        *(
            sign * code
            for code in (999, 999.9, 999.99, 6999, 7999, 9999, 9999.9)
            for sign in (1, -1)
        ),
        *(sign * code for code in (9999.99, 99999, 999999, 9999999, 32767) for sign in (1, -1)),
        *(-99, -99.9, -99.99, -888.88, -888.9, -8888, -999.999, -9999.999, -32768, 65535),
        *(sign * code for code in (99999999, 999999999, 2**31 - 1, 1e20) for sign in (1, -1)),
        *(-(2**31), 2**32 - 1),
        *(sign * code for code in (1e30, 9.9e37, 9.91e37, 1e38, 1e99) for sign in (1, -1)),
        # The largest float32, to as many digits as programs print.
        *(sign * float(f"{_FLOAT32:.{digits}e}") for digits in range(1, 17) for sign in (1, -1)),
    ]
)
# No quantity of a structure or its weather comes near this, in any unit.
BEYOND_ANY_READING = 1e30
# A modulus in Pa is as large as this, but not a million times the rest of its column.
_HUGE, _HUGE_RATIO = 1e9, 1e6
_VALUES_COMPARED = 10_000
_YEAR = 366 * DAY


def sentinels_in(values: np.ndarray) -> list[float]:
    return np.unique(values[_is_sentinel(values)]).tolist()


def error_codes(candidates: list[float], values: np.ndarray) -> list[float]:
    """The ``candidates`` that lie outside the range of a column's other ``values``.

    More data can turn an error code into a reading but never the reverse. So a record that
    arrives in pieces ends up with the same values as one that is read whole.
    """
    if not candidates:
        return []
    others = values[~np.isnan(values) & ~_is_sentinel(values) & ~absurd(values, values)]
    if not len(others):
        return candidates
    low, high = float(others.min()), float(others.max())
    margin = high / 10 - low / 10
    return [
        code
        for code in candidates
        if not low - margin <= code <= high + margin or np.abs(others - code).min() > abs(code) / 4
    ]


def absurd(values: np.ndarray, column: np.ndarray) -> np.ndarray:
    """A mask of the ``values`` that are no known sentinels, but too large to be of ``column``."""
    huge = (values >= _HUGE) | (values <= -_HUGE)
    if not huge.any():
        return huge
    # Each size counts once, since a mark may fill most of the rows.
    sizes = np.abs(column[np.abs(column) < BEYOND_ANY_READING])
    sizes = np.unique(sizes[:: 1 + len(sizes) // _VALUES_COMPARED])
    usual = sizes[(len(sizes) - 1) // 2] if len(sizes) else np.inf
    return (
        huge
        & (np.abs(values) >= min(_HUGE_RATIO * usual, BEYOND_ANY_READING))
        & ~_is_sentinel(values)
    )


def without_marks(values: np.ndarray) -> np.ndarray:
    """With NaN for error codes, whose leaps would pass for those between two sensors."""
    marks = np.isin(values, error_codes(sentinels_in(values), values)) | absurd(values, values)
    return np.where(marks, np.nan, values)


def _is_sentinel(values: np.ndarray) -> np.ndarray:
    large = np.abs(values) >= np.abs(_SENTINELS).min()
    large[large] = np.isin(values[large], _SENTINELS)
    return large


def stray_dates(times: np.ndarray) -> np.ndarray:
    """A mask of the rows that lie, few and alone, years away from the rest."""
    stray = np.zeros(len(times), dtype=bool)
    if not len(times) or np.ptp(times) <= _YEAR or np.abs(np.diff(times)).max() <= _YEAR:
        return stray
    first = times.min() // DAY
    day = times // DAY - first
    rows = np.bincount(day)
    days = np.flatnonzero(rows)
    groups = np.split(days, np.flatnonzero(np.diff(days) > 366) + 1)
    sizes = [int(rows[group].sum()) for group in groups]
    # A mistyped year gives a row or two. A clock that fell back to 1970 gives more, decades off.
    solid = [g for g, size in zip(groups, sizes, strict=True) if 4 * size > max(sizes)]
    for group, size in zip(groups, sizes, strict=True):
        distance = min(max(group[0] - other[-1], other[0] - group[-1]) for other in solid)
        if (size <= 3 and 10 * size <= max(sizes)) or (distance > 3660 and len(group) <= 31):
            stray |= (day >= group[0]) & (day <= group[-1])
    return stray
