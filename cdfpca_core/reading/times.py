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

from cdfpca_core.errors import InputError
from cdfpca_core.reading.cells import text_buffers
from cdfpca_core.reading.clock import DAY, HOUR, MINUTE, SECOND
from cdfpca_core.reading.dates import EPOCH, choose_order, date_readings
from cdfpca_core.reading.options import DATE_ORDERS

NONE = np.iinfo(np.int64).min
EARLIEST, LATEST = -271 * 365 * DAY, 282 * 365 * DAY

# Microseconds in a unit, the number at 1970-01-01, and the range in which the form is guessed.
_NUMBER_FORMS = {
    "excel": (DAY, 25_569, 15_000, 80_000),
    "matlab": (DAY, 719_529, 690_000, 780_000),
    "unix": (SECOND, 0, 1e8, 5e9),
    "unix-ms": (1e3, 0, 1e11, 5e12),
    "unix-us": (1, 0, 1e14, 5e15),
    "unix-ns": (1e-3, 0, 1e17, 5e18),
}
# CST, IST and BST are missing because each names several zones.
_ZONE_HOURS = {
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
# Rarer forms, rewritten as a date followed by hours:minutes.
_REWRITES = (
    (r"^(\d{8})[T _-]?(\d\d)(\d\d)(\d\d)", r"\1 \2:\3:\4"),
    (r"^(\d{8})[T _-]?(\d\d)(\d\d)($|[Z+-])", r"\1 \2:\3\4"),
    (r"^(\d{8})[T _-]?(\d\d)$", r"\1 \2:00"),
    (r"^(.{6,}[T _])(\d\d?)[.-](\d\d)[.-](\d\d)", r"\1\2:\3:\4"),
    (r"^(.{6,}[T _])(\d\d?)[.h-](\d\d)$", r"\1\2:\3"),
    (r"^(\d+[./-]\d+[./-]\d+[T _])(\d\d)(\d\d)(\d\d)$", r"\1\2:\3:\4"),
    (r"^(\d+[./-]\d+[./-]\d+[T _])(\d\d)(\d\d)$", r"\1\2:\3"),
    (r"^(\d+[./-]\d+[./-]\d+[T _])(\d\d?)h?$", r"\1\2:00"),
    (r"(?i)^([^:]{6,} )(\d\d?) ?([ap]m)$", r"\1\2:00 \3"),
    (r"(?i)^(\d\d?:[\d:.]+(?: ?[ap]m)?),? (.{6,})$", r"\2 \1"),
    (r"^(.*) (\d\d?:\d\d.*) ((?:19|20)\d\d)$", r"\1 \3 \2"),
)


@dataclass(frozen=True)
class Times:
    """Wall times and, where any is written, UTC offsets, in microseconds or else `NONE`."""

    wall: np.ndarray
    offsets: np.ndarray | None = None
    date_order: str | None = None

    def only(self, rows: np.ndarray) -> "Times":
        offsets = None if self.offsets is None else self.offsets[rows]
        return Times(self.wall[rows], offsets, self.date_order)


def readable_share(sample: list[str]) -> float:
    """The share of the cells with digits that are times in some date order."""
    cells = [cell for cell in sample if re.search(r"\d", cell)]
    if not cells:
        return 0.0
    halves = _Halves.of(pa.chunked_array([cells], pa.string()), rewrite=True)
    return float(halves.readable().mean())


def from_text(column: pa.ChunkedArray, date_order: str | None) -> Times:
    halves = _Halves.of(column, rewrite=False)
    failed = ~halves.readable()
    if failed.any():
        halves.replace(failed, _Halves.of(column.filter(pa.array(failed)), rewrite=True))
    timed = halves.time_of_day != NONE
    if date_order is None:
        rows = np.bincount(halves.date_codes[timed], minlength=len(halves.dates))
        within_day = bool(timed.any() and np.ptp(halves.time_of_day[timed]))
        date_order = choose_order(halves.dates, halves.readings, rows, within_day)
    days = halves.readings[:, list(DATE_ORDERS).index(date_order or "ymd")][halves.date_codes]
    wall = np.where(timed & (days > 0), (days - EPOCH) * DAY + halves.time_of_day, NONE)
    return Times(wall, halves.offsets if (halves.offsets != NONE).any() else None, date_order)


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
    for form, (_, _, low, high) in _NUMBER_FORMS.items():
        if len(numbers) and np.mean((numbers > low) & (numbers < high)) >= 0.9:
            return form
    return None


def from_numbers(numbers: np.ndarray, form: str) -> Times:
    unit, origin, _, _ = _NUMBER_FORMS[form]
    with np.errstate(over="ignore"):
        exact = (numbers - origin) * unit
    valid = (exact > EARLIEST) & (exact < LATEST)
    step = _intended_step(numbers[valid], exact[valid]) if unit == DAY else 1
    wall = np.full(len(numbers), NONE)
    wall[valid] = np.rint(exact[valid] / step).astype(np.int64) * step
    return Times(wall, np.zeros_like(wall) if form.startswith("unix") else None)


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
    """Each row's date, as a code into ``dates`` and ``readings``, and its time of day."""

    dates: list[str]
    readings: np.ndarray
    date_codes: np.ndarray
    time_of_day: np.ndarray
    offsets: np.ndarray

    @classmethod
    def of(cls, column: pa.ChunkedArray, *, rewrite: bool) -> "_Halves":
        if rewrite:
            for pattern, replacement in _REWRITES:
                column = pc.replace_substring_regex(column, pattern, replacement)
        cut = [_cut_before_hour(chunk) for chunk in column.chunks if len(chunk)]
        dates, date_codes = _distinct([left for left, _ in cut])
        clocks, clock_codes = _distinct([right for _, right in cut])
        # More distinct dates than any span allows: these cells are in a form to be rewritten.
        texts = dates.to_pylist() if len(dates) <= 200_000 else [""]
        readings = np.array([date_readings(text) for text in texts], dtype=np.int64)
        time_of_day, offsets = _times_of_day(clocks)
        return cls(
            texts,
            readings.reshape(-1, 3),
            np.minimum(date_codes, len(texts) - 1),
            time_of_day[clock_codes],
            offsets[clock_codes],
        )

    def readable(self) -> np.ndarray:
        return (self.readings.max(axis=1) > 0)[self.date_codes] & (self.time_of_day != NONE)

    def replace(self, rows: np.ndarray, other: "_Halves") -> None:
        self.date_codes[rows] = other.date_codes + len(self.dates)
        self.time_of_day[rows], self.offsets[rows] = other.time_of_day, other.offsets
        self.dates = self.dates + other.dates
        self.readings = np.concatenate([self.readings, other.readings])


def _cut_before_hour(chunk: pa.Array) -> tuple[pa.Array, pa.Array]:
    offsets, data = text_buffers(chunk)
    colon = pc.find_substring(chunk, ":").to_numpy()
    cuts = offsets[1:].copy()
    rows = np.flatnonzero(colon > 0)
    at = offsets[rows] + colon[rows]
    last_digit = data[at - 1] - ord("0") < 10
    first_digit = last_digit & (colon[rows] > 1) & (data[at - 2] - ord("0") < 10)
    cuts[rows] = at - last_digit - first_digit
    both = np.empty(2 * len(chunk) + 1, dtype=np.int32)
    both[0::2], both[1::2] = offsets, cuts
    halves = pa.StringArray.from_buffers(2 * len(chunk), pa.py_buffer(both), pa.py_buffer(data))
    left = np.arange(0, len(halves), 2)
    return halves.take(left), halves.take(left + 1)


def _distinct(chunks: list[pa.Array]) -> tuple[pa.Array, np.ndarray]:
    encoded = pa.chunked_array(chunks, pa.string()).dictionary_encode().combine_chunks()
    return encoded.dictionary, encoded.indices.to_numpy()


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

    zone = pc.fill_null(pc.index_in(text("zone"), pa.array(list(_ZONE_HOURS))), -1).to_numpy()
    named = np.array([*(hours * HOUR for hours in _ZONE_HOURS.values()), NONE])[zone]
    east = (number("east") * HOUR + number("east_minutes") * MINUTE).astype(np.int64)
    offsets = np.select([equals("sign", "+"), equals("sign", "-")], [east, -east], named)
    return np.where(valid, time, NONE), np.where(valid, offsets, NONE)
