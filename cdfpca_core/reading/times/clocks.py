"""A time of day that is written as one number."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cdfpca_core.reading.values.numbers import rough_numbers

DAY_SECONDS = 86_400
# Half hours, 20, 15, 10 and 5 minutes. Fewer periods could be hours, unless they come round.
_PERIODS = (48, 72, 96, 144, 288)
_FEW_PERIODS = (3, 4, 6, 8)
# The day on which clocks go back has an hour's periods more.
_LONG_DAY = 25 / 24


@dataclass(frozen=True)
class NumberClock:
    """The ``seconds`` since midnight (or NaN) of the distinct ``texts``, and each row's code.

    ``periods`` is the number of periods in a day, if the column counts those.
    """

    texts: pa.Array
    codes: np.ndarray
    seconds: np.ndarray
    periods: int | None = None

    def by_row(self) -> np.ndarray:
        return self.seconds[self.codes]

    def as_text(self) -> pa.ChunkedArray:
        """``9:30:00``. A cell that is no time of day stays as written, and so unreadable."""
        whole = np.nan_to_num(self.seconds).astype(np.int64).tolist()
        clocks = pa.array([f"{n // 3600}:{n // 60 % 60:02}:{n % 60:02}" for n in whole])
        return pa.chunked_array(
            [pc.if_else(np.isnan(self.seconds), self.texts, clocks).take(self.codes)]
        )


def number_clock(column: pa.ChunkedArray) -> NumberClock:
    """Hours as 9 or 9.5, 930 or 9.30, 93000, a fraction of the day, or a count within it."""
    texts = column.unique()
    codes = pc.index_in(column, texts).to_numpy()
    values = rough_numbers(pa.chunked_array([texts]))
    values[(values < 0) | (values > 240_000)] = np.nan
    known = _without_slips(values, np.bincount(codes))
    if not len(known):
        return NumberClock(texts, codes, values)
    top = known[-1]
    periods = None
    if np.any(known % 1) and (top <= 24 or np.mean(known % 1 > 0) > 0.5):
        seconds = _from_decimals(values, known, top)
    else:
        values[values % 1 > 0] = np.nan  # A reading, which a torn row has moved here.
        known = known[known % 1 == 0]
        digits = _padded_digits(texts)
        periods = None if digits else _periods(known, values[codes[:10_000]])
        if periods:
            seconds = np.where(values - known[0] < periods, values - known[0], np.nan)
            seconds *= DAY_SECONDS / periods
        else:
            seconds = _from_whole(values, known, top, digits)
    return NumberClock(texts, codes, np.where(seconds <= DAY_SECONDS, seconds, np.nan), periods)


def _without_slips(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The sorted values, without a few that lie beyond a gap, as a footer's count does."""
    order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    known, above = values[order], np.cumsum(rows[order][::-1])[::-1]
    if len(known) < 4:
        return known
    few = above[1:] <= max(1, above[0] // 50)
    gaps = np.diff(known)
    beyond = few & (gaps > 1.5 * np.maximum.accumulate(np.r_[gaps[0], gaps[:-1]]))
    return known[: beyond.argmax() + 1] if beyond.any() else known


def _padded_digits(texts: pa.Array) -> int | None:
    """4 or 6 for a column that writes ten past midnight as 0010 or 001000."""
    for digits in (4, 6):
        if pc.any(pc.match_substring_regex(texts, rf"^0\d{{{digits - 1}}}$")).as_py():
            return digits
    return None


def _periods(known: np.ndarray, in_order: np.ndarray) -> int | None:
    """How many periods a day has, if the sorted ``known`` count them from 0 or 1."""
    if known[0] > 1 or np.median(np.diff(known, append=known[-1] + 1)) != 1:
        return None
    count = known[-1] - known[0] + 1
    if count in _FEW_PERIODS and np.count_nonzero(np.diff(in_order) < 0) > 1:
        return int(count)
    return next((n for n in _PERIODS if n <= count <= n * _LONG_DAY), None)


def _from_whole(
    values: np.ndarray, known: np.ndarray, top: float, digits: int | None
) -> np.ndarray:
    if top <= 24 and not digits:
        return values * 3600
    with_seconds = digits == 6 or (top > 2400 and not digits)
    scale, unit = (1, 1) if with_seconds else (100, 60)
    # Digits such as 960, or even steps such as 10800, count minutes or seconds since midnight.
    packed = np.mean(np.isnan(_unpacked(known * scale))) <= 0.1
    if digits or (packed and not _tiles_the_day(known * unit)):
        return _unpacked(values * scale)
    return values * unit if known[-1] * unit > DAY_SECONDS / 2 else np.full(len(values), np.nan)


def _tiles_the_day(seconds: np.ndarray) -> bool:
    step = np.gcd.reduce(seconds.astype(np.int64))
    fits = step and DAY_SECONDS % step == 0 and seconds[-1] <= DAY_SECONDS
    return bool(fits and len(seconds) * step >= 0.9 * DAY_SECONDS)


def _from_decimals(values: np.ndarray, known: np.ndarray, top: float) -> np.ndarray:
    if top > 2400:
        return _from_whole(np.floor(values), np.floor(known), top, None)
    hundredths = set(np.round(known % 1 * 100, 6))
    if top > 1 and hundredths <= set(range(60)) and not hundredths <= {0, 25, 50}:
        return _unpacked(np.rint(values * 10_000))
    seconds = values * (DAY_SECONDS if top <= 1 else 3_600)
    minutes = np.rint(seconds / 60) * 60
    # Rounded decimals of a time on the minute land up to some seconds beside it.
    return minutes if np.nanmax(np.abs(seconds - minutes)) <= 15 else np.rint(seconds)


def _unpacked(hhmmss: np.ndarray) -> np.ndarray:
    hours, minutes, seconds = hhmmss // 10_000, hhmmss // 100 % 100, hhmmss % 100
    return np.where((minutes < 60) & (seconds < 60), hours * 3600 + minutes * 60 + seconds, np.nan)
