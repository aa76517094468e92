"""Which columns hold the time, and in what form."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cdfpca_core.errors import InputError
from cdfpca_core.reading import times
from cdfpca_core.reading.account import Ledger
from cdfpca_core.reading.cells import CLOCK, DATE, NUMBER, Cells
from cdfpca_core.reading.names import find_name, is_time_name, listing, split_unit
from cdfpca_core.reading.numbers import parse_numbers
from cdfpca_core.reading.options import DATE_ORDERS, TIME_NUMBERS, ReadOptions
from cdfpca_core.reading.strings import as_text, is_text, spread
from cdfpca_core.reading.times import Times

_PART_NAMES = (
    "year|yr|yyyy|yy|jahr",
    "month|mo|mon|mm|monat",
    "day|dy|dd|tag",
    "hour|hr|hh|stunde",
    "minute|min|mn|mi|mm",
    "second|sec|ss|sekunde",
)
_HEADER_ZONE = re.compile(r"(?<![A-Za-z])(?:UTC|GMT)(?: ?[+-](?:0?\d|1[0-4])(?::?[0-5]\d)?)?\b")
# Each of these names a time that belongs to the file rather than to the reading.
_SECONDARY = re.compile("export|upload|creat|receiv|modif|install|calib", re.IGNORECASE)


@dataclass(frozen=True)
class TimeColumn:
    """The positions of the columns that make up the time, its values, and a zone in the header."""

    positions: list[int]
    times: Times
    zone: str | None


def read_time(cells: Cells, options: ReadOptions, ledger: Ledger) -> TimeColumn:
    kinds = [cells.kind(position) for position in range(len(cells.names))]
    positions = _positions(cells, kinds, options)
    names = [cells.names[position] for position in positions]
    ledger.guess("time", "+".join(names), " + ".join(names))
    column = cells.columns[positions[0]]
    form = options.time_format
    if pa.types.is_timestamp(column.type) and len(positions) == 1:
        found = times.from_timestamps(column)
    elif form and form not in TIME_NUMBERS:
        found = times.from_pattern(_joined(cells, positions, kinds), form)
    elif form := form or _number_form(cells, positions, kinds):
        found = times.from_numbers(_numbers(column), form)
        if len(positions) > 1:
            found = _plus_time_of_day(found, cells.columns[positions[1]])
    else:
        found = times.from_text(_joined(cells, positions, kinds), options.date_order)
    if form:
        ledger.guess("time_format", form, TIME_NUMBERS.get(form, form))
    if found.date_order:
        ledger.guess("date_order", found.date_order, DATE_ORDERS[found.date_order])
    titles = [*names, *(cells.units.get(position, "") for position in positions)]
    zone = _HEADER_ZONE.search(" ".join(titles))
    return TimeColumn(positions, found, zone[0] if zone else None)


def _positions(cells: Cells, kinds: list[int], options: ReadOptions) -> list[int]:
    typed = options.time
    usual = dict(options.established).get("time")
    if typed is None and usual and all(part in cells.names for part in _parts(usual, cells)):
        typed = usual
    if typed is not None:
        positions = [cells.position(part, "--time") for part in _parts(typed, cells)]
        return positions if len(positions) > 1 else _completed(cells, kinds, positions[0])
    everything = range(len(kinds))
    named = [position for position in everything if is_time_name(cells.names[position])]
    dated = [position for position in everything if kinds[position] == DATE]
    dated.sort(key=lambda p: (bool(_SECONDARY.search(cells.names[p])), _is_constant(cells, p)))
    if dated:
        return _completed(cells, kinds, dated[0])
    if parts := _named_parts(cells):
        return parts
    for position in dict.fromkeys([*named, 0]):
        positions = _completed(cells, kinds, position)
        if options.time_format or _is_readable(cells, positions, kinds):
            return positions
    example = next((cell for cell in cells.sample((named or [0])[0]) if cell), "")
    raise InputError(
        f"No column with a date and time was found among {listing(cells.names, 10)}; "
        f"'{cells.names[(named or [0])[0]]}' holds values such as {example[:40]!r}. If the "
        "file does hold readings, name the column with --time and its form with --time-format."
    )


def _parts(typed: str, cells: Cells) -> list[str]:
    return [typed] if find_name(typed, cells.names) else typed.split("+")


def _is_constant(cells: Cells, position: int) -> bool:
    return len(set(cells.sample(position))) == 1


def _completed(cells: Cells, kinds: list[int], position: int) -> list[int]:
    """``position`` and the columns that hold the rest of its time."""
    if pa.types.is_timestamp(cells.columns[position].type) and CLOCK not in kinds:
        return [position]
    if kinds[position] == CLOCK and DATE in kinds:
        position = kinds.index(DATE)
    if sum(bool(re.search(r"[1-9]\d?:\d|:0?[1-9]", cell)) for cell in cells.sample(position)) > (
        len(cells.sample(position)) / 4
    ):
        return [position]
    clocks = [p for p, kind in enumerate(kinds) if kind == CLOCK and p != position]
    if not clocks:
        hours = [p for p in range(len(kinds)) if _is_hour(cells, p)]
        return [position, *hours[:1]] if kinds[position] == DATE else [position]
    clock = min(clocks, key=lambda p: (not is_time_name(cells.names[p]), abs(p - position)))
    if cells.delimiter == "space" and kinds[position] != DATE and clock == position + 3:
        positions = list(range(position, clock + 1))  # 31 Jan 2024 15:00
    else:
        positions = [position, clock]
    if clock + 1 < len(kinds):
        after = [cell.upper() for cell in cells.sample(clock + 1)]
        if sum(cell in ("AM", "PM") for cell in after) > len(after) / 2:
            positions.append(clock + 1)
    return positions


def _is_hour(cells: Cells, position: int) -> bool:
    name = split_unit(cells.names[position])[0].casefold()
    return bool(re.fullmatch(f"{_PART_NAMES[3]}|time|hhmm|zeit|uhrzeit", name)) and (
        cells.kind(position) == NUMBER
    )


def _named_parts(cells: Cells) -> list[int]:
    parts: list[int] = []
    for pattern in _PART_NAMES:
        matching = (p for p, name in enumerate(cells.names) if re.fullmatch(pattern, name.lower()))
        position = next((p for p in matching if p not in parts), None)
        if position is None:
            break
        parts.append(position)
    return parts if len(parts) >= 3 else []


def _is_readable(cells: Cells, positions: list[int], kinds: list[int]) -> bool:
    sample = spread(_joined(cells, positions, kinds), 200).to_pylist()
    return times.readable_share(sample) > 0.5 or _number_form(cells, positions, kinds) is not None


def _number_form(cells: Cells, positions: list[int], kinds: list[int]) -> str | None:
    first = positions[0]
    # 202401311200 is a date before it is a count of milliseconds.
    if kinds[first] != NUMBER or len(positions) > 2:
        return None
    if times.readable_share(cells.sample(first)) > 0.9:
        return None
    return times.number_form(_numbers(spread(cells.columns[first], 200)))


def _numbers(column: pa.ChunkedArray) -> np.ndarray:
    if is_text(column):
        column = pc.replace_substring(column, ",", ".")
    return parse_numbers(column, "point").values


def _plus_time_of_day(days: Times, clock: pa.ChunkedArray) -> Times:
    clock = pc.binary_join_element_wise("1970-01-01", as_text(clock), " ")
    since_midnight = times.from_text(clock, None).wall
    unread = (days.wall == times.NONE) | (since_midnight == times.NONE)
    return Times(np.where(unread, times.NONE, days.wall + since_midnight), days.offsets)


def _joined(cells: Cells, positions: list[int], kinds: list[int]) -> pa.ChunkedArray:
    """One text for each row's time."""
    parts = [as_text(cells.columns[position]) for position in positions]
    if len(parts) == 1:
        return parts[0]
    if len(parts) >= 3 and all(kinds[position] == NUMBER for position in positions[:3]):
        date = pc.binary_join_element_wise(*parts[:3], "-")
        if len(parts) == 3:
            return date
        clock = (
            [*parts[3:], "00"] if len(parts) == 4 and kinds[positions[3]] == NUMBER else parts[3:]
        )
        return pc.binary_join_element_wise(date, pc.binary_join_element_wise(*clock, ":"), " ")
    if any(":" in cell for cell in cells.sample(positions[0])):
        parts[0] = pc.replace_substring_regex(parts[0], r"[ T]0?0:00(:00(\.0*)?)?$", "")
    if kinds[positions[1]] == NUMBER and len(parts) == 2:
        parts[1] = _clock_from_number(parts[1])
    # A date whose time of day is missing is no reading at midnight.
    clock = pc.if_else(pc.equal(parts[1], ""), "?", parts[1])
    return pc.binary_join_element_wise(parts[0], clock, *parts[2:], " ")


def _clock_from_number(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Hours, or hours and minutes written as 930, or with seconds as 93000."""
    digits = pc.max(pc.utf8_length(column.filter(pc.utf8_is_digit(column)))).as_py() or 0
    width = digits + digits % 2
    padded = pc.utf8_rpad(pc.utf8_lpad(column, width, "0"), 6, "0")
    clock = pc.replace_substring_regex(padded, r"^(\d\d)(\d\d)(\d\d)$", r"\1:\2:\3")
    return pc.if_else(pc.utf8_is_digit(column), clock, column)
