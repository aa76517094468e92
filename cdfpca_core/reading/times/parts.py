"""A time that is spread over several columns: those that name it, and their text as one."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cdfpca_core.reading.cells import CLOCK, DATE, NUMBER, Cells
from cdfpca_core.reading.strings import as_text, spread
from cdfpca_core.reading.times.clocks import number_clock
from cdfpca_core.reading.times.parsing import ZONE_HOURS
from cdfpca_core.reading.values.numbers import rough_numbers
from cdfpca_core.record.names import fold, is_time_name, split_unit

YEAR = "year|yr|yyyy|yy|jahr|yearrtm"
_MONTH = "month|mo|mon|mm|monat"
_DAY = "day|dy|dd|tag"
_DAY_OF_YEAR = f"{_DAY}|doy|[jy]day|julianday|dayofyear|dayrtm"
_HOUR = "hour|hr|hh|stunde|time|zeit|uhrzeit|hhmm(?:ss)?|hour/?min(?:ute)?(?:rtm)?"
_MINUTE = "minute|min|mn|mi|mm"
_SECOND = "second|sec|ss|sekunde"
# Databases and spreadsheets give a bare time of day the first date of their calendar.
_NO_DATE = r"^(?:1899-12-3[01]|190[04]-01-0[01]|1970-01-01|(?:30.12|12.30).1899)(?:[ T]|$)"
_SUFFIX = rf"[ap]\.?m\.?|{'|'.join(ZONE_HOURS)}|(?:utc|gmt)?[+-](?:0\d|1[0-4]):(?:00|30|45)"
_BARE_OFFSET = r"[+-](?:0\d|1[0-4])(?:00|30|45)"


@dataclass(frozen=True)
class Parts:
    """The positions of a time's columns.

    ``date`` is one column, or year and day of the year, or three columns. ``clock`` is the rest,
    from the hours to the zone. ``spare`` columns only repeat the date.
    """

    date: tuple[int, ...]
    clock: tuple[int, ...] = ()
    spare: tuple[int, ...] = ()

    @property
    def positions(self) -> list[int]:
        return [*self.date, *self.spare, *self.clock]


def column_kinds(cells: Cells) -> list[int]:
    kinds = [cells.kind(position) for position in range(len(cells.names))]
    for position, kind in enumerate(kinds):
        if kind == DATE and kinds.count(DATE) > 1 and cells.share(position, _NO_DATE + ".*") > 0.9:
            kinds[position] = CLOCK
    return kinds


def has_time_of_day(cells: Cells, position: int) -> bool:
    return cells.share(position, r".*(?:[1-9]\d?:\d|:0?[1-9]).*") > 0.25


def named_date(cells: Cells) -> tuple[int, ...]:
    """Columns called year, month and day, or year and day of the year."""
    date = _named(cells, (YEAR, _MONTH, _DAY), [])
    if len(date) < 3:
        date = _named(cells, (YEAR, _DAY_OF_YEAR), [])
        # A column between the two may be the month under a name that is not known here.
        if len(date) < 2 or (date[1] != date[0] + 1 and _named(cells, (_DAY,), []) == date[1:]):
            return ()
    return date


def stated_clock(cells: Cells, kinds: list[int], date: tuple[int, ...]) -> tuple[int, ...]:
    """The column of times such as 09:30, or else those called hour, minute and second."""
    if clocks := [p for p, kind in enumerate(kinds) if kind == CLOCK and p not in date]:
        clock = min(
            clocks, key=lambda p: (not is_time_name(cells.names[p]), abs(p - date[-1] - 0.5))
        )
        return (clock, *suffixes(cells, clock))
    others = [p for p, kind in enumerate(kinds) if kind != NUMBER]
    parts = _named(cells, (_HOUR, _MINUTE, _SECOND), [*date, *others])
    # HR is also the relative humidity, in French and Spanish.
    if parts and fold(split_unit(cells.names[parts[0]])[0]) == "hr":
        hours = rough_numbers(spread(cells.columns[parts[0]], 200))
        if np.mean((hours > 24) & (hours < 100)) > 0.5:
            return ()
    # "Min" and "mm" also name readings, which neither stand next to the hour nor count to 59.
    for count, position in enumerate(parts[1:], 1):
        if position != parts[0] + count or not holds_whole(cells, position, 0, 60):
            return parts[:count]
    return parts


def suffixes(cells: Cells, clock: int) -> tuple[int, ...]:
    """The columns after a time of day that hold its AM or PM, and its zone."""
    found = []
    for position in range(clock + 1, min(clock + 3, len(cells.names))):
        # -1000 is an offset only where it was cut from a time, or is called one.
        bare = re.search(r"(?i)zone|tz|utc", cells.names[position]) or (
            cells.delimiter == "space" and cells.share(position, r"\+.*|-0.*")
        )
        if cells.share(position, f"{_SUFFIX}|{_BARE_OFFSET}" if bare else _SUFFIX) <= 0.5:
            break
        found.append(position)
    return tuple(found)


def holds_whole(cells: Cells, position: int, low: int, high: int) -> bool:
    """Whether a column holds whole numbers in this range, but for a torn row or two."""
    values = rough_numbers(spread(cells.columns[position], 200))
    values = values[~np.isnan(values)]
    misfits = np.count_nonzero((values < low) | (values > high) | (values % 1 > 0))
    return bool(len(values) and misfits <= len(values) / 20)


def joined(cells: Cells, parts: Parts, kinds: list[int]) -> pa.ChunkedArray:
    """One text for each row's time."""
    if len(parts.positions) == 1:
        return as_text(cells.columns[parts.date[0]])
    date, *others = (_whole_text(cells, position) for position in parts.date)
    if len(others) == 1:
        date = _date_from_day_of_year(date, *others)
    elif others:
        date = pc.binary_join_element_wise(date, *others, "-")
    if not parts.clock:
        return date
    if kinds[parts.clock[0]] in (CLOCK, NUMBER) and cells.share(parts.date[0], ".*:.*"):
        date = pc.replace_substring_regex(date, r"[ T]0?0:00(:00(\.0*)?)?$|(?i) 12(:00)+ AM$", "")
    return pc.binary_join_element_wise(date, clock_text(cells, parts.clock, kinds), " ")


def clock_text(cells: Cells, positions: tuple[int, ...], kinds: list[int]) -> pa.ChunkedArray:
    """The time of day in these columns, with any AM, PM or zone that follows it."""
    clock, *rest = (_whole_text(cells, position) for position in positions)
    if kinds[positions[0]] == NUMBER:
        numbers = sum(kinds[position] == NUMBER for position in positions[1:])
        if not numbers:
            clock = number_clock(clock).as_text()
        elif is_hhmm(cells, positions[0]):
            minutes = pc.utf8_slice_codeunits(number_clock(clock).as_text(), 0, -3)
            clock, rest = pc.binary_join_element_wise(minutes, rest[0], ":"), rest[1:]
        else:
            clock, rest = pc.binary_join_element_wise(clock, *rest[:numbers], ":"), rest[numbers:]
    elif cells.share(positions[0], _NO_DATE + ".*"):
        clock = pc.replace_substring_regex(clock, _NO_DATE + "$", "00:00")
        clock = pc.replace_substring_regex(clock, _NO_DATE, "")
    if kinds[positions[0]] in (CLOCK, NUMBER):
        # A date whose time of day is missing is no reading at midnight.
        clock = pc.if_else(pc.equal(clock, ""), "?", clock)
    return pc.binary_join_element_wise(clock, *rest, " ") if rest else clock


def _whole_text(cells: Cells, position: int) -> pa.ChunkedArray:
    """A column's text. Programs that know only floats write the year as 2024.0."""
    text = as_text(cells.columns[position])
    if cells.share(position, r"\d+\.0") > 0.98:
        return pc.replace_substring_regex(text, r"\.0$", "")
    return text


def is_hhmm(cells: Cells, position: int) -> bool:
    return cells.share(position, r"\d{3,4}") > 0.5


def _named(cells: Cells, patterns: tuple[str, ...], taken: list[int]) -> tuple[int, ...]:
    """A column for each of the ``patterns``, up to the first that has none."""
    names = [fold(split_unit(name)[0]) for name in cells.names]
    found: list[int] = []
    for pattern in patterns:
        matching = (p for p, name in enumerate(names) if re.fullmatch(pattern, name))
        position = next((p for p in matching if p not in (*taken, *found)), None)
        if position is None:
            break
        found.append(position)
    return tuple(found)


def calendar_days(year: np.ndarray, month: np.ndarray | None, day: np.ndarray) -> np.ndarray:
    """Days since 1970, or NaN. Without a ``month``, ``day`` is the day of the year."""
    year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
    valid = (year > 1700) & (year < 2250) & (day >= 1) & (day <= 366) & (day % 1 == 0)
    count, unit = year - 1970, "M8[Y]"
    if month is not None:
        valid &= (month >= 1) & (month <= 12) & (month % 1 == 0)
        count, unit = 12 * count + month - 1, "M8[M]"
    starts = np.where(valid, count, 0).astype(np.int64).astype(unit)
    dates = starts.astype("M8[D]") + np.where(valid, day - 1, 0).astype(np.int64)
    return np.where(valid & (dates.astype(unit) == starts), dates.astype(np.int64), np.nan)


def _date_from_day_of_year(years: pa.ChunkedArray, days: pa.ChunkedArray) -> pa.ChunkedArray:
    count = calendar_days(rough_numbers(years), None, rough_numbers(days))
    dates = pa.array(np.nan_to_num(count).astype(np.int32), pa.date32(), mask=np.isnan(count))
    return as_text(pa.chunked_array([dates]))
