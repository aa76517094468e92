"""Which columns hold the time, and in what form."""

import re
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cdfpca_core.errors import InputError
from cdfpca_core.reading.cells import CLOCK, DATE, NUMBER, Cells
from cdfpca_core.reading.strings import is_text, spread
from cdfpca_core.reading.times import mishaps, parsing
from cdfpca_core.reading.times.parsing import Times
from cdfpca_core.reading.times.parts import (
    clock_text,
    column_kinds,
    completed,
    joined,
    named_parts,
    time_numbers,
    unnamed_parts,
)
from cdfpca_core.record.account import Ledger
from cdfpca_core.record.names import is_time_name, listing, split_unit
from cdfpca_core.record.options import DATE_ORDERS, TIME_NUMBERS, ReadOptions

# Digits that would pass for Unix time, though no count of seconds fits them in every row.
_PACKED = {"%y%m%d%H%M": 10, "%y%m%d%H%M%S": 12}
_HEADER_ZONE = re.compile(r"(?<![A-Za-z])(?:UTC|GMT)(?: ?[+-](?:0?\d|1[0-4])(?::?[0-5]\d)?)?\b")
# Each of these names a time that belongs to the file rather than to the reading.
SECONDARY = re.compile("export|upload|creat|receiv|modif|install|calib", re.IGNORECASE)


@dataclass(frozen=True)
class TimeColumn:
    """The positions of the columns that make up the time, its values, and a zone in the header."""

    positions: list[int]
    times: Times
    zone: str | None


def read_time(cells: Cells, options: ReadOptions, ledger: Ledger) -> TimeColumn:
    kinds = column_kinds(cells)
    positions = _positions(cells, kinds, options)
    names = [cells.names[position] for position in positions]
    ledger.guess("time", "+".join(names), " + ".join(names))
    column = cells.columns[positions[0]]
    if is_text(column):
        mishaps.refuse_rounded(cells.sample(positions[0]))
    if len(positions) > 1 and kinds[positions[0]] == DATE and kinds[positions[1]] == CLOCK:
        cells = _dates_filled_down(cells, positions, ledger)
    form = options.time_format or _number_form(cells, positions[0], kinds)
    if pa.types.is_timestamp(column.type) and len(positions) == 1:
        found = parsing.from_timestamps(column)
    elif form in TIME_NUMBERS:
        found = parsing.from_numbers(time_numbers(column), form)
        if len(positions) > 1:
            found = _plus_time_of_day(found, clock_text(cells, positions[1:], kinds))
    elif form:
        found = parsing.from_pattern(joined(cells, positions, kinds), form)
    else:
        found = parsing.from_text(joined(cells, positions, kinds), options.date_order)
        mishaps.refuse_half_days(found)
        if not options.date_order:
            found = mishaps.unswapped(found, cells.lines, ledger)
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
    if typed is None and usual and all(part in cells.names for part in cells.parts(usual)):
        typed = usual
    if typed is not None:
        positions = [cells.position(part, "--time") for part in cells.parts(typed)]
        return positions if len(positions) > 1 else completed(cells, kinds, positions[0])
    everything = range(len(kinds))
    named = [position for position in everything if is_time_name(cells.names[position])]
    dated = [position for position in everything if kinds[position] == DATE]
    dated.sort(key=lambda p: (bool(SECONDARY.search(cells.names[p])), _is_constant(cells, p)))
    if dated:
        return completed(cells, kinds, dated[0])
    if parts := named_parts(cells, kinds):
        return parts
    compact = (p for p in everything if kinds[p] == NUMBER and _holds_compact_dates(cells, p))
    for position in chain(dict.fromkeys([*named, 0]), compact):
        positions = completed(cells, kinds, position)
        if options.time_format or _is_readable(cells, positions, kinds):
            return positions
    if parts := unnamed_parts(cells, kinds):
        return parts
    example = next((cell for cell in cells.sample((named or [0])[0]) if cell), "")
    raise InputError(
        f"No column with a date and time was found among {listing(cells.names, 10)}; "
        f"'{cells.names[(named or [0])[0]]}' holds values such as {example[:40]!r}. If the "
        "file does hold readings, name the column with --time and its form with --time-format."
    )


def _is_constant(cells: Cells, position: int) -> bool:
    return len(set(cells.sample(position))) == 1


def _holds_compact_dates(cells: Cells, position: int) -> bool:
    # A logger's serial number may look like 20240131 too, but it never changes.
    return (
        not _is_constant(cells, position) and parsing.readable_share(cells.sample(position)) > 0.9
    )


def _is_readable(cells: Cells, positions: list[int], kinds: list[int]) -> bool:
    sample = spread(joined(cells, positions, kinds), 200).to_pylist()
    if parsing.readable_share(sample) > 0.5:
        return True
    form = _number_form(cells, positions[0], kinds)
    if form != "excel":
        return form is not None
    # Record numbers and elapsed seconds pass through the range of serial days as well.
    name = cells.names[positions[0]]
    unit = cells.units.get(positions[0]) or split_unit(name)[1]
    whole = len(positions) == 1 and all(cell.isdigit() for cell in sample if cell)
    return unit not in ("s", "ms", "min", "h") and (is_time_name(name) or not whole)


def _number_form(cells: Cells, position: int, kinds: list[int]) -> str | None:
    # 202401311200 is a date before it is a count of milliseconds.
    if kinds[position] != NUMBER or parsing.readable_share(cells.sample(position)) > 0.9:
        return None
    digits = {cell for cell in cells.sample(position) if cell.isdigit()}
    for pattern, length in _PACKED.items():
        if len(digits) >= 10 and {len(cell) for cell in digits} == {length}:
            read = parsing.from_pattern(pa.chunked_array([list(digits)]), pattern)
            if (read.wall != parsing.NONE).all():
                return pattern
    return parsing.number_form(time_numbers(spread(cells.columns[position], 200)))


def _dates_filled_down(cells: Cells, positions: list[int], ledger: Ledger) -> Cells:
    """Some sheets give the date only in a day's first row. A few blank dates are just missing."""
    dates, clocks = (cells.columns[position] for position in positions[:2])
    sample = cells.sample(positions[0])
    if not (is_text(dates) and is_text(clocks)) or 2 * sample.count("") <= len(sample):
        return cells
    blank = pc.and_(pc.equal(dates, ""), pc.match_substring(clocks, ":"))
    ledger.note(cells.lines[blank.to_numpy()], "Rows without a date took that of the row above")
    above = pc.fill_null_forward(pc.if_else(pc.match_substring_regex(dates, r"\d"), dates, None))
    columns = list(cells.columns)
    columns[positions[0]] = pc.if_else(blank, above, dates)
    return replace(cells, columns=columns)


def _plus_time_of_day(days: Times, clock: pa.ChunkedArray) -> Times:
    since_midnight = parsing.from_text(pc.binary_join_element_wise("1970-01-01", clock, " "), None)
    unread = (days.wall == parsing.NONE) | (since_midnight.wall == parsing.NONE)
    return Times(np.where(unread, parsing.NONE, days.wall + since_midnight.wall), days.offsets)
