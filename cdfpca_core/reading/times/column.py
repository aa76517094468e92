"""A table's times, from whichever columns and in whatever form they are written."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cdfpca_core.reading.cells import CLOCK, DATE, NUMBER, Cells
from cdfpca_core.reading.strings import as_text, is_text
from cdfpca_core.reading.times import elapsed, parsing, spreadsheet_damage, undated
from cdfpca_core.reading.times.choice import choose_parts
from cdfpca_core.reading.times.clocks import number_clock
from cdfpca_core.reading.times.number_forms import doubt_unlikely_years, number_form
from cdfpca_core.reading.times.parsing import NONE, Times
from cdfpca_core.reading.times.parts import Parts, clock_text, column_kinds, joined
from cdfpca_core.reading.times.search import SEARCHED_ROWS
from cdfpca_core.reading.times.worded import with_plain_clocks
from cdfpca_core.reading.times.zones import stated_zone
from cdfpca_core.reading.values.numbers import rough_numbers
from cdfpca_core.record.account import Ledger
from cdfpca_core.record.options import DATE_ORDERS, ELAPSED_UNITS, TIME_NUMBERS, ReadOptions


@dataclass(frozen=True)
class TimeColumn:
    """The columns that make up the time, its values, and a zone in the header."""

    parts: Parts
    times: Times
    zone: str | None

    @property
    def positions(self) -> list[int]:
        return self.parts.positions


def read_time(cells: Cells, options: ReadOptions, ledger: Ledger) -> TimeColumn:
    cells = with_plain_clocks(cells, ledger)
    kinds = column_kinds(cells)
    parts = choose_parts(cells, kinds, options)
    names = [cells.names[position] for position in parts.positions]
    ledger.guess("time", "+".join(names), " + ".join(names))
    first, alone = parts.date[0], len(names) == 1
    if is_text(cells.columns[first]):
        spreadsheet_damage.refuse_rounded(cells.sample(first))
    form = options.time_format or (
        number_form(cells, first, kinds) if len(parts.date) == 1 else None
    )
    if undated.lacks_date(parts, kinds, form):
        found = undated.read_undated(cells, parts, kinds, options, ledger)
    elif alone and _is_elapsed(cells, first, form, options):
        found = elapsed.read_elapsed(cells, first, options, ledger)
        parts = replace(parts, spare=elapsed.copies(cells, first))
    else:
        found = _read(cells, parts, kinds, form, options, ledger)
        if form in TIME_NUMBERS and not options.time_format:
            doubt_unlikely_years(found.wall, names[0], form, ledger)
    if found.date_order:
        ledger.guess("date_order", found.date_order, DATE_ORDERS[found.date_order])
    _note_periods(cells, parts, kinds, ledger)
    titles = [*names, *(cells.units.get(position, "") for position in parts.positions)]
    return TimeColumn(parts, found, stated_zone(" ".join(titles)))


def _is_elapsed(cells: Cells, position: int, form: str | None, options: ReadOptions) -> bool:
    if form in ELAPSED_UNITS or (
        form == "excel" and options.start_time and not options.time_format
    ):
        return True
    return form != "decimal-year" and elapsed.counts_from_start(cells, position, options)


def _read(
    cells: Cells,
    parts: Parts,
    kinds: list[int],
    form: str | None,
    options: ReadOptions,
    ledger: Ledger,
) -> Times:
    column = cells.columns[parts.date[0]]
    if form:
        ledger.guess("time_format", form, TIME_NUMBERS.get(form, form))
    if pa.types.is_timestamp(column.type) and not parts.clock:
        return parsing.from_timestamps(column)
    if form in TIME_NUMBERS:
        days = parsing.from_numbers(rough_numbers(column), form)
        if not parts.clock:
            return days
        clock = parsing.since_midnight(clock_text(cells, parts.clock, kinds))
        unread = (days.wall == NONE) | (clock.wall == NONE)
        return Times(np.where(unread, NONE, days.wall + clock.wall), days.offsets)
    if parts.clock and (kinds[parts.date[0]], kinds[parts.clock[0]]) == (DATE, CLOCK):
        cells = _dates_filled_down(cells, parts.date[0], parts.clock[0], ledger)
    if form:
        return parsing.from_pattern(joined(cells, parts, kinds), form)
    found = parsing.from_text(joined(cells, parts, kinds), options.date_order)
    spreadsheet_damage.refuse_half_days(found)
    return found if options.date_order else spreadsheet_damage.unswapped(found, cells.lines, ledger)


def _note_periods(cells: Cells, parts: Parts, kinds: list[int], ledger: Ledger) -> None:
    if len(parts.clock) != 1 or kinds[parts.clock[0]] != NUMBER:
        return
    if periods := number_clock(as_text(cells.columns[parts.clock[0]][:SEARCHED_ROWS])).periods:
        ledger.notes.append(
            f"'{cells.names[parts.clock[0]]}' numbers the {periods} periods of a day. Each "
            "reading was put at the start of its period, the first at 00:00."
        )


def _dates_filled_down(cells: Cells, date: int, clock: int, ledger: Ledger) -> Cells:
    """Some sheets give the date only in a day's first row. A few blank dates are just missing."""
    dates, clocks, sample = cells.columns[date], cells.columns[clock], cells.sample(date)
    if not (is_text(dates) and is_text(clocks)) or 2 * sample.count("") <= len(sample):
        return cells
    blank = pc.and_(pc.equal(dates, ""), pc.match_substring(clocks, ":")).to_numpy()
    ledger.note(cells.lines[blank], "Rows without a date took that of the row above")
    rows = np.arange(len(blank))
    above = np.maximum.accumulate(rows * pc.match_substring_regex(dates, r"\d").to_numpy())
    columns = list(cells.columns)
    columns[date] = dates.take(np.where(blank, above, rows))
    return replace(cells, columns=columns)
