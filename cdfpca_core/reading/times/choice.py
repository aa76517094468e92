"""Which columns hold the time."""

import re
from collections.abc import Iterator
from dataclasses import replace

from cdfpca_core.errors import InputError
from cdfpca_core.reading.cells import CLOCK, DATE, NUMBER, Cells
from cdfpca_core.reading.strings import is_text, spread
from cdfpca_core.reading.times import elapsed, parsing, search
from cdfpca_core.reading.times.number_forms import holds_years, number_form, runs_in_order
from cdfpca_core.reading.times.parts import (
    Parts,
    has_time_of_day,
    joined,
    named_date,
    stated_clock,
    suffixes,
)
from cdfpca_core.record.names import is_time_name, listing, printable, split_unit
from cdfpca_core.record.options import ELAPSED_UNITS, ReadOptions

# Each of these names a time that belongs to the file rather than to the reading.
SECONDARY = re.compile("export|upload|creat|receiv|modif|install|calib", re.IGNORECASE)


def choose_parts(cells: Cells, kinds: list[int], options: ReadOptions) -> Parts:
    typed = options.time
    usual = dict(options.established).get("time")
    if typed is None and usual and all(part in cells.names for part in cells.parts(usual)):
        typed = usual
    if typed is not None:
        return _given(cells, kinds, [cells.position(part, "--time") for part in cells.parts(typed)])
    for parts in _guesses(cells, kinds, options):
        if parts:
            return parts
    position = next((p for p, name in enumerate(cells.names) if is_time_name(name)), 0)
    example = next((cell for cell in cells.sample(position) if cell), "")
    counts = any(kind == NUMBER and elapsed.increases(cells, p) for p, kind in enumerate(kinds))
    from_start = " or, if they count from a start, that with --start-time and their unit" * counts
    raise InputError(
        f"No column with a date and time was found among {listing(cells.names, 10)}; from line "
        f"{cells.lines[0]} on, '{cells.names[position]}' holds values such as "
        f"'{printable(example, 40)}'. Name the time's columns with --time, and give their form "
        f"with --time-format{from_start}."
    )


def completed(cells: Cells, kinds: list[int], position: int) -> Parts:
    """``position`` and the columns that hold the rest of its time."""
    if kinds[position] == CLOCK and DATE in kinds:
        position = kinds.index(DATE)
    date = Parts((position,))
    if kinds[position] == CLOCK:
        return replace(date, clock=suffixes(cells, position))
    if has_time_of_day(cells, position):
        typed = not is_text(cells.columns[position])
        return date if typed else replace(date, clock=suffixes(cells, position))
    if kinds[position] == NUMBER and cells.share(position, r"\d{5,8}") < 0.9:
        is_day = cells.delimiter == "space" and cells.share(position, r"\d{1,4}\.?,?") > 0.9
        if not is_day:
            return date  # A count of seconds, or days with a fraction, lacks nothing.
    clock = stated_clock(cells, kinds, date.date)
    if cells.delimiter == "space" and kinds[position] != DATE and clock[:1] == (position + 3,):
        return Parts((position, position + 1, position + 2), clock)  # 31 Jan 2024 15:00
    return search.best_parts(cells, kinds, [date]) or replace(date, clock=clock)


def _given(cells: Cells, kinds: list[int], positions: list[int]) -> Parts:
    """The part that each of the user's columns plays, in whatever order they were named."""
    if len(positions) == 1:
        return completed(cells, kinds, positions[0])

    def with_rest(date: Parts) -> Parts:
        rest = [position for position in positions if position not in date.positions]
        return replace(date, clock=tuple(sorted(rest, key=lambda p: kinds[p] != CLOCK)))

    whole = [p for p in positions if kinds[p] == DATE or cells.share(p, r"\d{5}.*") > 0.5]
    if whole:
        return with_rest(Parts((min(whole, key=lambda p: kinds[p] != DATE),)))
    layouts = search.date_layouts(cells, kinds)
    dates = [Parts(named_date(cells)), *layouts, *(Parts(layout.date) for layout in layouts)]
    dates += [Parts(tuple(positions[:count])) for count in (3, 2, 1) if count <= len(positions)]
    ways = [with_rest(date) for date in dates if date.date and {*date.positions} <= {*positions}]
    return search.best_of_given(cells, kinds, ways)


def _guesses(cells: Cells, kinds: list[int], options: ReadOptions) -> Iterator[Parts | None]:
    """From the surest sign of a time to the weakest."""
    everything = range(len(kinds))
    dated = [position for position in everything if kinds[position] == DATE]
    dated.sort(key=lambda p: (bool(SECONDARY.search(cells.names[p])), _is_constant(cells, p)))
    if dated:
        yield completed(cells, kinds, dated[0])
    if date := named_date(cells):
        clock = stated_clock(cells, kinds, date)
        yield search.best_parts(cells, kinds, [Parts(date)])
        yield _from_layouts(cells, kinds) or Parts(date, clock)
    counter = elapsed.elapsed_column(cells, kinds, options)
    if counter is not None and options.time_format in ELAPSED_UNITS:
        yield Parts((counter,))
    years = [p for p in everything if kinds[p] == NUMBER and holds_years(cells, p)]
    if years and options.time_format == "decimal-year":
        yield Parts((years[0],))
    named = [position for position in everything if is_time_name(cells.names[position])]
    for position in named:
        if position not in years:
            yield _if_readable(cells, kinds, position, options)
    compact = [p for p in everything if kinds[p] == NUMBER and _holds_compact_dates(cells, p)]
    # A logger's serial number may look like a date too, but it never changes.
    numbers = list(dict.fromkeys([0, *compact]))
    constant = [position for position in numbers if _is_constant(cells, position)]
    # A first column in no order, beside one that can be the time, holds readings of a date's size.
    if (years or CLOCK in kinds) and 0 not in compact and not runs_in_order(cells, 0):
        numbers.remove(0)
    for position in numbers:
        if position not in (*constant, *years):
            yield _if_readable(cells, kinds, position, options)
    yield _from_layouts(cells, kinds)
    if years:
        yield Parts((years[0],))
    for position in sorted(constant, key=lambda p: p not in compact):
        parts = _if_readable(cells, kinds, position, options)
        yield parts if parts and (position == 0 or parts.clock) else None
    if counter is not None and elapsed.counts_from_start(cells, counter, options):
        yield Parts((counter,))
    if clock := stated_clock(cells, kinds, (-1,)) if CLOCK in kinds else ():
        yield Parts(clock[:1], clock[1:])


def _from_layouts(cells: Cells, kinds: list[int]) -> Parts | None:
    dates = search.date_layouts(cells, kinds)
    parts = search.best_parts(cells, kinds, dates) if dates else None
    # Two numbers such as 2010 and 5 make a date too easily, unless a time of day bears them out.
    return parts if parts and (parts.clock or len(parts.date) == 3) else None


def _is_constant(cells: Cells, position: int) -> bool:
    return len(set(cells.sample(position))) == 1


def _holds_compact_dates(cells: Cells, position: int) -> bool:
    return cells.share(position, r"\d{8,}") > 0.5 and (
        parsing.readable_share(cells.sample(position)) > 0.9
    )


def _if_readable(
    cells: Cells, kinds: list[int], position: int, options: ReadOptions
) -> Parts | None:
    parts = completed(cells, kinds, position)
    if kinds[parts.date[0]] == CLOCK and not options.time_format:
        return None  # Its date may yet be found.
    sample = spread(joined(cells, parts, kinds), 200).to_pylist()
    if options.time_format or parsing.readable_share(sample) > 0.5:
        return parts
    form = number_form(cells, parts.date[0], kinds)
    if form != "excel":
        return parts if form else None
    # Record numbers and elapsed seconds pass through the range of serial days as well.
    name = cells.names[position]
    unit = cells.units.get(position) or split_unit(name)[1]
    whole = not parts.clock and all(cell.isdigit() for cell in sample if cell)
    counts = unit in ("s", "ms", "min", "h") or options.start_time
    return parts if not counts and (is_time_name(name) or not whole) else None
