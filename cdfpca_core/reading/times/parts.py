"""A time that is spread over several columns: which they are, and their text as one."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cdfpca_core.reading.cells import CLOCK, DATE, NUMBER, Cells
from cdfpca_core.reading.strings import as_text, is_text, spread
from cdfpca_core.reading.times.parsing import ZONE_HOURS
from cdfpca_core.reading.values.numbers import parse_numbers
from cdfpca_core.record.names import fold, is_time_name, split_unit

_YEAR = "year|yr|yyyy|yy|jahr|yearrtm"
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


def column_kinds(cells: Cells) -> list[int]:
    kinds = [cells.kind(position) for position in range(len(cells.names))]
    for position, kind in enumerate(kinds):
        if (
            kind == DATE
            and kinds.count(DATE) > 1
            and _share(cells, position, _NO_DATE + ".*") > 0.9
        ):
            kinds[position] = CLOCK
    return kinds


def completed(cells: Cells, kinds: list[int], position: int) -> list[int]:
    """``position`` and the columns that hold the rest of its time."""
    if kinds[position] == CLOCK and DATE in kinds:
        position = kinds.index(DATE)
    if _share(cells, position, r".*(?:[1-9]\d?:\d|:0?[1-9]).*") > 0.25:
        typed = not is_text(cells.columns[position])
        return [position] if typed else [position, *_suffixes(cells, position)]
    if kinds[position] == NUMBER and _share(cells, position, r"\d{1,8}") < 0.9:
        return [position]  # A count of seconds, or days with a fraction, lacks nothing.
    clock = _clock_columns(cells, kinds, [position])
    if cells.delimiter == "space" and kinds[position] != DATE and clock[:1] == [position + 3]:
        return [position, position + 1, position + 2, *clock]  # 31 Jan 2024 15:00
    return [position, *clock]


def named_parts(cells: Cells, kinds: list[int]) -> list[int]:
    """Columns called year, month and day, or year and day of the year, and their time of day."""
    date = _named(cells, (_YEAR, _MONTH, _DAY), [])
    if len(date) < 3:
        date = _named(cells, (_YEAR, _DAY_OF_YEAR), [])
        # A column between the two may be the month under a name that is not known here.
        if len(date) < 2 or (date[1] != date[0] + 1 and _named(cells, (_DAY,), []) == date[1:]):
            return []
    return [*date, *_clock_columns(cells, kinds, date)]


def unnamed_parts(cells: Cells, kinds: list[int]) -> list[int]:
    """Year, month, day, hour, minute or year, day, hhmm, as older loggers write without names."""
    spans = [_whole_span(cells, p) if kind == NUMBER else None for p, kind in enumerate(kinds[:12])]
    layouts = (
        ((1980, 2100), (1, 12), (1, 31), (0, 24), (0, 59)),
        ((1980, 2100), (1, 366), (0, 2400)),
    )
    for layout in layouts:
        for first in range(len(spans) - len(layout) + 1):
            pairs = zip(spans[first:], layout, strict=False)
            if all(span and low <= span[0] and span[1] <= high for span, (low, high) in pairs):
                positions = list(range(first, first + len(layout)))
                if len(layout) == 5 or _counts_days_of_year(cells, positions):
                    return positions
    return []


def joined(cells: Cells, positions: list[int], kinds: list[int]) -> pa.ChunkedArray:
    """One text for each row's time."""
    parts = [as_text(cells.columns[position]) for position in positions]
    if len(parts) == 1:
        return parts[0]
    if _counts_days_of_year(cells, positions):
        date, rest = _date_from_day_of_year(*parts[:2]), positions[2:]
    elif len(parts) >= 3 and _share(cells, positions[0], r"\d{1,4}\.?|\D+") > 0.5:
        date, rest = pc.binary_join_element_wise(*parts[:3], "-"), positions[3:]
    else:
        date, rest = parts[0], positions[1:]
    if not rest:
        return date
    if kinds[rest[0]] in (CLOCK, NUMBER) and _share(cells, positions[0], ".*:.*"):
        date = pc.replace_substring_regex(date, r"[ T]0?0:00(:00(\.0*)?)?$|(?i) 12(:00)+ AM$", "")
    return pc.binary_join_element_wise(date, clock_text(cells, rest, kinds), " ")


def clock_text(cells: Cells, positions: list[int], kinds: list[int]) -> pa.ChunkedArray:
    """The time of day in these columns, with any AM, PM or zone that follows it."""
    clock, *rest = (as_text(cells.columns[position]) for position in positions)
    if kinds[positions[0]] == NUMBER:
        if rest and kinds[positions[1]] == NUMBER:
            return pc.binary_join_element_wise(clock, *rest, ":")
        clock = _clock_from_number(clock)
    elif _share(cells, positions[0], _NO_DATE + ".*"):
        clock = pc.replace_substring_regex(clock, _NO_DATE + "$", "00:00")
        clock = pc.replace_substring_regex(clock, _NO_DATE, "")
    if kinds[positions[0]] in (CLOCK, NUMBER):
        # A date whose time of day is missing is no reading at midnight.
        clock = pc.if_else(pc.equal(clock, ""), "?", clock)
    return pc.binary_join_element_wise(clock, *rest, " ") if rest else clock


def time_numbers(column: pa.ChunkedArray) -> np.ndarray:
    """Times have no thousands separators, so either mark is the decimal one."""
    if is_text(column):
        column = pc.replace_substring(column, ",", ".")
    return parse_numbers(column, "point").values


def _share(cells: Cells, position: int, pattern: str) -> float:
    """The share of a column's filled cells that match."""
    filled = [cell for cell in cells.sample(position) if cell]
    return sum(bool(re.fullmatch(pattern, c, re.IGNORECASE)) for c in filled) / max(len(filled), 1)


def _named(cells: Cells, patterns: tuple[str, ...], taken: list[int]) -> list[int]:
    """A column for each of the ``patterns``, up to the first that has none."""
    names = [fold(split_unit(name)[0]) for name in cells.names]
    found: list[int] = []
    for pattern in patterns:
        matching = (p for p, name in enumerate(names) if re.fullmatch(pattern, name))
        position = next((p for p in matching if p not in (*taken, *found)), None)
        if position is None:
            break
        found.append(position)
    return found


def _clock_columns(cells: Cells, kinds: list[int], date: list[int]) -> list[int]:
    if clocks := [p for p, kind in enumerate(kinds) if kind == CLOCK and p not in date]:
        clock = min(clocks, key=lambda p: (not is_time_name(cells.names[p]), abs(p - date[-1])))
        return [clock, *_suffixes(cells, clock)]
    others = [p for p, kind in enumerate(kinds) if kind != NUMBER]
    parts = _named(cells, (_HOUR, _MINUTE, _SECOND), [*date, *others])
    # "Min" and "mm" also name readings, which neither stand next to the hour nor count to 59.
    for count, position in enumerate(parts[1:], 1):
        span = _whole_span(cells, position)
        if position != parts[0] + count or not span or span[0] < 0 or span[1] > 60:
            return parts[:count]
    return parts


def _suffixes(cells: Cells, clock: int) -> list[int]:
    """The columns after a time of day that hold its AM or PM, and its zone."""
    found = []
    for position in range(clock + 1, min(clock + 3, len(cells.names))):
        # -1000 is an offset only where it was cut from a time, or is called one.
        bare = re.search(r"(?i)zone|tz|utc", cells.names[position]) or (
            cells.delimiter == "space" and _share(cells, position, r"\+.*|-0.*")
        )
        if _share(cells, position, f"{_SUFFIX}|{_BARE_OFFSET}" if bare else _SUFFIX) <= 0.5:
            break
        found.append(position)
    return found


def _whole_span(cells: Cells, position: int) -> tuple[float, float] | None:
    """The least and the greatest of a sample, if it holds only whole numbers."""
    values = time_numbers(spread(cells.columns[position], 200))
    values = values[~np.isnan(values)]
    return (values.min(), values.max()) if len(values) and not np.any(values % 1) else None


def _counts_days_of_year(cells: Cells, positions: list[int]) -> bool:
    if _share(cells, positions[0], r"\d\d|\d{4}") <= 0.5:
        return False
    if re.fullmatch(_DAY_OF_YEAR, fold(cells.names[positions[1]])):
        return bool(re.fullmatch(_YEAR, fold(cells.names[positions[0]])))
    # Without names, a third column of hhmm shows that the second holds no months.
    return (
        len(positions) == 3
        and _share(cells, positions[0], r"\d{4}") > 0.5
        and _share(cells, positions[2], r"\d?\d[0-5]\d") > 0.5
    )


def _date_from_day_of_year(years: pa.ChunkedArray, days: pa.ChunkedArray) -> pa.ChunkedArray:
    year, day = time_numbers(years), time_numbers(days)
    year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
    valid = (year > 1700) & (year < 2250) & (day >= 1) & (day <= 366) & (day % 1 == 0)
    starts = np.where(valid, year - 1970, 0).astype(np.int64).astype("M8[Y]")
    dates = starts.astype("M8[D]") + np.where(valid, day - 1, 0).astype(np.int64)
    valid &= dates.astype("M8[Y]") == starts
    return as_text(pa.chunked_array([pa.array(dates, mask=~valid)]))


def _clock_from_number(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Hours as 9 or 9.5, minutes too as 930 or 9.30, seconds as 93000, or the day's fraction."""
    texts = column.unique()
    values = time_numbers(pa.chunked_array([texts]))
    valid = (values >= 0) & (values <= 240_000)
    values = np.where(valid, values, 0)
    # Not the greatest, which may be a slip.
    top = np.quantile(values, 0.9, method="higher")
    hundredths = np.round(values % 1 * 100, 6)
    if not hundredths.any():
        packed = values * (10_000 if top <= 24 else 100 if top <= 2400 else 1)
    elif top > 1 and set(hundredths) <= set(range(60)) and not set(hundredths) <= {0, 25, 50}:
        packed = values * 10_000
    else:
        seconds = values * (86_400 if top <= 1 else 3_600)
        # Rounded decimals of a time on the minute land up to some seconds beside it.
        on_minutes = np.all(np.abs(seconds - np.rint(seconds / 60) * 60) <= 15)
        seconds = np.rint(seconds / 60) * 60 if on_minutes else np.rint(seconds)
        packed = seconds // 3600 * 10_000 + seconds // 60 % 60 * 100 + seconds % 60
    clocks = [f"{n // 10_000}:{n // 100 % 100:02}:{n % 100:02}" for n in map(round, packed)]
    return pc.if_else(valid, pa.array(clocks), texts).take(pc.index_in(column, texts))
