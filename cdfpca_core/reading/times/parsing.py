"""Columns of text or numbers to times.

Ten years of minutes have only 3,653 dates and 1,440 times of day. So each cell is cut in two
and only the distinct halves are parsed, which makes every written form about as fast as ISO.
"""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cdfpca_core.errors import AmbiguousInputError, InputError
from cdfpca_core.reading.strings import filtered, map_chunks, substrings, text_buffers
from cdfpca_core.reading.times.dates import EPOCH, choose_order, date_readings
from cdfpca_core.reading.times.decimal_years import from_decimal_years
from cdfpca_core.reading.times.spellings import respell_all
from cdfpca_core.record.clock import DAY, EARLIEST, HOUR, LATEST, MINUTE, SECOND
from cdfpca_core.record.options import DATE_ORDERS

NONE = np.iinfo(np.int64).min

_MOST_DATES = 200_000
# Words, or a number too short for a time, as in "Gauge 2 replaced" or a count of the rows.
_REMARK = re.compile(r"[^\W\d]{2}|^\D*\d{1,4}\D*$")

# Microseconds in a unit, the number at 1970-01-01, and the range in which the form is guessed.
_NUMBER_FORMS = {
    "excel": (DAY, 25_569, 15_000, 80_000),
    "matlab": (DAY, 719_529, 690_000, 780_000),
    "mjd": (DAY, 40_587, 0, 0),  # Only its name tells it from Excel's days.
    "julian": (DAY, 2_440_587.5, 2_415_000, 2_490_000),
    "unix": (SECOND, 0, 1e8, 3e9),
    "labview": (SECOND, 2_082_844_800, 3e9, 5e9),
    "unix-ms": (1e3, 0, 1e11, 5e12),
    "unix-us": (1, 0, 1e14, 5e15),
    "unix-ns": (1e-3, 0, 1e17, 5e18),
}
# CST, IST and BST are missing because each names several zones.
ZONE_HOURS = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "wet": 0,
    "west": 1,
    "cet": 1,
    "cest": 2,
    "mez": 1,
    "mesz": 2,
    "eet": 2,
    "eest": 3,
    "est": -5,
    "edt": -4,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
}
_TIME_OF_DAY = (
    r"(?i)^(?P<hour>\d\d?):(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:[.,]\d+)?))?"
    r"[ \x{a0}\x{202f}]*(?:(?P<half>[ap])\.? ?m\.?|uhr|h)? *(?P<zone>[a-z]{3,4}|z)? *"
    r"(?:(?P<sign>[+-])(?P<east>\d\d?)(?::?(?P<east_minutes>\d\d))?)?"
    r"(?: ?\[[\w/+-]+\]| [a-z]{3,4})?$"
)


@dataclass(frozen=True)
class Times:
    """Wall times and, where any is written, UTC offsets, in microseconds or else `NONE`."""

    wall: np.ndarray
    offsets: np.ndarray | None = None
    date_order: str | None = None

    def only(self, rows: np.ndarray) -> "Times":
        if rows.all():
            return self
        offsets = None if self.offsets is None else self.offsets[rows]
        return Times(self.wall[rows], offsets, self.date_order)


def readable_share(sample: list[str]) -> float:
    """The share of the cells with digits that are times in some date order, remarks aside."""
    cells = [cell for cell in sample if re.search(r"\d", cell)]
    if not cells:
        return 0.0
    unreadable = _Halves.of(pa.chunked_array([cells], pa.string()), rewrite=True).unreadable()
    counted = ~(unreadable & [bool(_REMARK.search(cell)) for cell in cells])
    return 1 - float(unreadable[counted].mean()) if counted.any() else 0.0


def from_text(column: pa.ChunkedArray, date_order: str | None) -> Times:
    halves = _Halves.of(column, rewrite=False)
    if (failed := halves.unreadable()).any():
        halves.replace(failed, _Halves.of(filtered(column, failed), rewrite=True))
    known = halves.time_of_day != NONE
    if date_order is None and np.ptp(halves.readings, axis=1).any():
        timed = halves.date_codes[known[halves.clock_codes]]
        rows = np.bincount(timed, minlength=len(halves.dates))
        within_day = len(np.unique(halves.time_of_day[known])) > 1
        date_order = choose_order(halves.dates, halves.readings, rows, within_day)
    days = halves.readings[:, list(DATE_ORDERS).index(date_order or "ymd")]
    wall = ((days - EPOCH) * DAY)[halves.date_codes]
    wall += halves.time_of_day[halves.clock_codes]
    if not (days.all() and known.all()):
        wall[(days == 0)[halves.date_codes] | ~known[halves.clock_codes]] = NONE
    offsets = halves.offsets[halves.clock_codes] if (halves.offsets != NONE).any() else None
    return Times(wall, offsets, date_order)


def in_some_order(column: pa.ChunkedArray) -> Times:
    """Times to compare, for which it does not matter whether day or month comes first."""
    try:
        return from_text(column, None)
    except AmbiguousInputError as question:
        return from_text(column, next(iter(question.choices)))


def since_midnight(clocks: pa.ChunkedArray) -> Times:
    return from_text(pc.binary_join_element_wise("1970-01-01", clocks, " "), None)


def from_pattern(column: pa.ChunkedArray, pattern: str) -> Times:
    texts = column.to_pandas()
    try:
        instants = _microseconds(pd.to_datetime(texts, format=pattern, errors="coerce", utc=True))
        if "%z" not in pattern:
            return Times(instants)
        bare = texts.str.replace(r"Z$|[+-]\d\d:?\d\d$", "", regex=True)
        wall = _microseconds(
            pd.to_datetime(bare, format=pattern.replace("%z", ""), errors="coerce")
        )
    except (ValueError, re.error) as error:
        raise InputError(f"--time-format {pattern!r} is not a valid pattern: {error}") from error
    return Times(np.where(instants == NONE, NONE, wall), wall - instants)


def from_timestamps(column: pa.ChunkedArray) -> Times:
    times = column.to_pandas()
    if times.dt.tz is None:
        return Times(_microseconds(times))
    wall = _microseconds(times.dt.tz_localize(None))
    return Times(wall, wall - _microseconds(times))


def _microseconds(times: pd.Series) -> np.ndarray:
    values = pd.DatetimeIndex(times).as_unit("us").asi8
    return np.where((values > EARLIEST) & (values < LATEST), values, NONE)


def number_form(numbers: np.ndarray) -> str | None:
    """The kind of time number whose range holds nearly all of ``numbers``."""
    numbers = numbers[np.isfinite(numbers) & (numbers != 0)]
    # A footer's count of rows is one number, however short the file.
    misfits = max(len(numbers) / 10, len(numbers) > 3)
    for form, (_, _, low, high) in _NUMBER_FORMS.items():
        if len(numbers) and np.count_nonzero((numbers <= low) | (numbers >= high)) <= misfits:
            return form
    return None


def from_numbers(numbers: np.ndarray, form: str) -> Times:
    if form == "decimal-year":
        return Times(from_decimal_years(numbers, NONE))
    unit, origin, _, _ = _NUMBER_FORMS[form]
    exact = (numbers - origin) * unit
    valid = (exact > EARLIEST) & (exact < LATEST)
    step = _intended_step(numbers[valid], exact[valid]) if unit == DAY else 1
    wall = np.full(len(numbers), NONE)
    wall[valid] = np.rint(exact[valid] / step).astype(np.int64) * step
    return Times(wall, np.zeros_like(wall) if unit != DAY else None)


def _intended_step(days: np.ndarray, exact: np.ndarray) -> int:
    """The step to round to, so that 0.04166 days is 01:00 and not a reading before it."""
    decimals = next((d for d in range(2, 8) if np.array_equal(np.round(days, d), days)), 8)
    tolerance = max(DAY / 10**decimals, SECOND / 50)
    for step in (HOUR, 5 * MINUTE, MINUTE, SECOND):
        if np.all(np.abs(exact - np.rint(exact / step) * step) <= tolerance):
            return step
    return 1000


@dataclass
class _Halves:
    """The distinct dates and times of day in a column, and each row's code into both."""

    dates: list[str]
    readings: np.ndarray
    date_codes: np.ndarray
    time_of_day: np.ndarray
    offsets: np.ndarray
    clock_codes: np.ndarray

    @classmethod
    def of(cls, column: pa.ChunkedArray, *, rewrite: bool) -> "_Halves":
        def halve(chunk: pa.Array) -> tuple[pa.Array, pa.Array]:
            return _cut_before_hour(respell_all(chunk) if rewrite else chunk)

        halves = map_chunks(halve, [chunk for chunk in column.chunks if len(chunk)])
        dates, date_codes = _unified([left for left, _ in halves])
        clocks, clock_codes = _unified([right for _, right in halves])
        if len(dates) > _MOST_DATES:  # These cells were not cut, and are to be rewritten.
            dates, date_codes = pa.array([""]), np.zeros_like(date_codes)
        texts = dates.to_pylist()
        readings = np.array([date_readings(text) for text in texts], dtype=np.int64)
        return cls(texts, readings, date_codes, *_times_of_day(clocks), clock_codes)

    def unreadable(self) -> np.ndarray:
        no_date, no_clock = self.readings.max(axis=1) == 0, self.time_of_day == NONE
        if not (no_date.any() or no_clock.any()):
            return np.zeros(len(self.date_codes), dtype=bool)
        return no_date[self.date_codes] | no_clock[self.clock_codes]

    def replace(self, rows: np.ndarray, other: "_Halves") -> None:
        self.date_codes[rows] = other.date_codes + len(self.dates)
        self.clock_codes[rows] = other.clock_codes + len(self.time_of_day)
        self.dates = self.dates + other.dates
        self.readings = np.concatenate([self.readings, other.readings])
        self.time_of_day = np.concatenate([self.time_of_day, other.time_of_day])
        self.offsets = np.concatenate([self.offsets, other.offsets])


def _cut_before_hour(chunk: pa.Array) -> tuple[pa.Array, pa.Array]:
    """Both halves of each cell, dictionary-encoded. Without a colon the second is empty."""
    offsets, data = text_buffers(chunk)
    starts, ends = offsets[:-1], offsets[1:]
    colon = pc.find_substring(chunk, ":").to_numpy()
    cuts = ends
    if (colon > 0).any():
        at = starts + colon
        last_digit = data.take(at - 1, mode="clip") - ord("0") < 10
        first_digit = last_digit & (colon > 1) & (data.take(at - 2, mode="clip") - ord("0") < 10)
        cuts = np.where(colon > 0, at - last_digit - first_digit, ends)
    left, right = substrings(data, starts, cuts), substrings(data, cuts, ends)
    return left.dictionary_encode(), right.dictionary_encode()


def _unified(chunks: list[pa.Array]) -> tuple[pa.Array, np.ndarray]:
    encoded = pa.chunked_array(chunks).unify_dictionaries().chunks
    return encoded[0].dictionary, np.concatenate([chunk.indices.to_numpy() for chunk in encoded])


def _times_of_day(texts: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    parts = pc.extract_regex(texts, _TIME_OF_DAY)

    def text(name: str) -> pa.Array:
        return pc.ascii_lower(pc.fill_null(pc.struct_field(parts, name), ""))

    def number(name: str) -> np.ndarray:
        digits = pc.replace_substring(pc.ascii_lpad(text(name), 1, "0"), ",", ".")
        return digits.cast(pa.float64()).to_numpy()

    def equals(name: str, value: str) -> np.ndarray:
        return pc.equal(text(name), value).to_numpy(zero_copy_only=False)

    hour, minute, second = number("hour"), number("minute"), number("second")
    morning, afternoon = equals("half", "a"), equals("half", "p")
    valid = parts.is_valid().to_numpy(zero_copy_only=False) & ~(morning & (hour > 12))
    hour = np.where(morning | afternoon, hour % 12 + 12 * afternoon, hour)
    time = np.rint(hour * HOUR + minute * MINUTE + second * SECOND).astype(np.int64)
    valid &= (minute < 60) & (second < 61) & (time <= DAY) & (number("east") <= 14)
    # Spreadsheets write midnight as the bare date.
    valid |= pc.equal(texts, "").to_numpy(zero_copy_only=False)

    zone = pc.fill_null(pc.index_in(text("zone"), pa.array(list(ZONE_HOURS))), -1).to_numpy()
    named = np.array([*(hours * HOUR for hours in ZONE_HOURS.values()), NONE])[zone]
    east = (number("east") * HOUR + number("east_minutes") * MINUTE).astype(np.int64)
    offsets = np.select([equals("sign", "+"), equals("sign", "-")], [east, -east], named)
    return np.where(valid, time, NONE), np.where(valid, offsets, NONE)
