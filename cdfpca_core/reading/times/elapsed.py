"""Time that is counted from a start, which stands above the table or is given."""

import re
from itertools import chain

import numpy as np
import pyarrow as pa

from cdfpca_core.errors import AmbiguousInputError, InputError
from cdfpca_core.reading.cells import CLOCK, DATE, NUMBER, Cells, kind_of
from cdfpca_core.reading.times import parsing
from cdfpca_core.reading.times.parsing import NONE, Times
from cdfpca_core.reading.values.numbers import rough_numbers
from cdfpca_core.record.account import Ledger
from cdfpca_core.record.clock import DAY, HOUR, LATEST, MINUTE, SECOND
from cdfpca_core.record.names import is_time_name, printable, words
from cdfpca_core.record.options import ELAPSED_UNITS, ReadOptions

_UNITS = {
    "milliseconds": (SECOND // 1000, "ms msec millisecond milliseconds"),
    "seconds": (SECOND, "s sec secs sek second seconds sekunden"),
    "minutes": (MINUTE, "min mins minute minutes minuten"),
    "hours": (HOUR, "h hr hrs hour hours std stunden"),
    "days": (DAY, "d day days tage"),
    "years": (DAY * 1461 // 4, "yr yrs year years jahre"),
}
_NAME = re.compile(r"elapsed|^x[ _]value|^sec(?:ond)?s$", re.IGNORECASE)
_START = re.compile(
    r"start|begin|anfang|d[ée]but|ini[cz]io|trigger|\bt0\b|开始|開始", re.IGNORECASE
)
_LABELLED = re.compile(r"([^\W\d][^\t:=]*?)(?:[\t:= ]+)(\d[^\t]*(?:\t\d\d?:[^\t]*)?).*", re.DOTALL)
# From here on a count is a date of its own: a spreadsheet's days, or Unix time.
_SERIAL_DAYS, _UNIX_SECONDS = 15_000, 1e8


def elapsed_column(cells: Cells, kinds: list[int], options: ReadOptions) -> int | None:
    """The column that counts from a start, in a table without dates."""
    numeric = [position for position, kind in enumerate(kinds) if kind == NUMBER]
    named = [p for p in numeric if _is_named_so(cells, p) and increases(cells, p)]
    # Beside times of day, a start is their date, and a record number counts no time.
    asked = (options.start_time and CLOCK not in kinds) or options.time_format in ELAPSED_UNITS
    others = (p for p in numeric if asked and increases(cells, p))
    return next(chain(named, others), None)


def increases(cells: Cells, position: int) -> bool:
    steps = np.diff(rough_numbers(cells.columns[position][:100]))
    steps = steps[~np.isnan(steps)]
    return bool(np.count_nonzero(steps < 0) <= len(steps) / 20 and (steps.any() or not len(steps)))


def _is_named_so(cells: Cells, position: int) -> bool:
    name = cells.names[position]
    bare_t = words(name)[:1] == ["t"] and _stated_unit(cells, position)
    return bool(is_time_name(name) or _NAME.search(name) or bare_t)


def counts_from_start(cells: Cells, position: int, options: ReadOptions) -> bool:
    if options.time_format:
        return options.time_format in ELAPSED_UNITS
    if cells.kind(position) != NUMBER:
        return False
    values = rough_numbers(cells.columns[position][:100])
    values = np.sort(values[~np.isnan(values)])
    # The least may be a footer's count of the rows.
    least = values[int(len(values) > 3)] if len(values) else np.inf
    unit = _stated_unit(cells, position)
    return bool(least < (_SERIAL_DAYS if unit in (None, "days") else _UNIX_SECONDS))


def read_elapsed(cells: Cells, position: int, options: ReadOptions, ledger: Ledger) -> Times:
    counts = rough_numbers(cells.columns[position])
    written = options.start_time or _start_above(cells, position)
    unit = options.time_format or _stated_unit(cells, position)
    if unit is None and not options.start_time:
        raise AmbiguousInputError(
            f"'{cells.names[position]}' counts from {written} in a unit that it does not name. "
            "Settle it",
            flags=f"--time-format {' or '.join(ELAPSED_UNITS)}",
            option="time_format",
            choices=dict(ELAPSED_UNITS),
        )
    start = read_start(written, options)
    _refuse_restart(cells, position, counts)
    if unit is None and (span := np.ptp(np.nan_to_num(counts))) < DAY / SECOND:
        ledger.doubts.append(
            f"'{cells.names[position]}' names no unit and was taken for seconds, so that all "
            f"readings lie within {span:,.6g} s. If it counts minutes, hours, days or years, say "
            "so (--time-format)."
        )
    unit = unit or "seconds"
    ledger.guess("start_time", written)
    ledger.guess("time_format", unit, ELAPSED_UNITS[unit])
    since = np.rint(counts * _UNITS[unit][0])
    valid = np.abs(since + start.wall[0]) < LATEST
    wall = np.where(valid, np.where(valid, since, 0).astype(np.int64) + start.wall[0], NONE)
    offsets = None if start.offsets is None else np.full_like(wall, start.offsets[0])
    return Times(wall, offsets, start.date_order)


def read_start(written: str, options: ReadOptions) -> Times:
    start = parsing.from_text(pa.chunked_array([[written]]), options.date_order)
    if start.wall[0] == NONE:
        raise InputError(
            f"The start '{printable(written, 60)}' is not a time that can be read. Give "
            "--start-time one such as '2024-01-31 15:00'."
        )
    return start


def copies(cells: Cells, position: int) -> tuple[int, ...]:
    """Further columns of the same count, as where every channel brings its own."""
    name = cells.names[position]
    found = tuple(p for p, other in enumerate(cells.names) if other.startswith(f"{name} ("))
    for other in found:
        if cells.sample(other) != cells.sample(position):
            raise InputError(
                f"'{name}' and '{cells.names[other]}' count different times. Export the channels "
                "with one time column, or each in a file of its own."
            )
    return found


def _stated_unit(cells: Cells, position: int) -> str | None:
    written = {*words(cells.names[position]), *words(cells.units.get(position, ""))}
    stated = (unit for unit, (_, names) in _UNITS.items() if written & {*names.split()})
    return next(stated, "seconds" if _is_labview(cells) else None)


def _is_labview(cells: Cells) -> bool:
    return bool(cells.above) and cells.above[0].startswith("LabVIEW Measurement")


def _start_above(cells: Cells, position: int) -> str:
    """The time that is labelled as the start. Any other may be that of the export."""
    times = times_above(cells)
    if _is_labview(cells) and times:
        return times[-1][1]  # The header nearest to the readings is their own.
    if start := labelled_start(times):
        return start
    row = int(np.argmax(~np.isnan(rough_numbers(cells.columns[position][:100]))))
    problem = (
        f"Line {cells.lines[row]}: '{cells.names[position]}' holds values such as "
        f"'{printable(str(cells.columns[position][row]), 40)}', which are no dates"
    )
    if times:
        raise which_start(f"{problem}. If they count from a time above the table", times)
    if not increases(cells, position):
        raise InputError(f"{problem} and do not count up. Name the time's columns with --time.")
    unit = f", and their unit with --time-format {' or '.join(ELAPSED_UNITS)}"
    raise InputError(
        f"{problem}. If they count from a start, give that with --start-time, as in "
        f"--start-time '2024-01-31 15:00'{'' if _stated_unit(cells, position) else unit}."
    )


def labelled_start(times: list[tuple[str, str]]) -> str | None:
    starts = {time for label, time in times if _START.search(label)}
    return starts.pop() if len(starts) == 1 else None


def which_start(problem: str, times: list[tuple[str, str]]) -> AmbiguousInputError:
    return AmbiguousInputError(
        f"{problem}, choose that",
        flags=" or ".join(dict.fromkeys(f"--start-time '{time}'" for _, time in times[:5])),
        option="start_time",
        choices={time: f"{label}: {time}" for label, time in times[:5]},
    )


def times_above(cells: Cells, *, bare_dates: bool = False) -> list[tuple[str, str]]:
    """Each label with its date and time. A time of day may follow in a line of its own."""
    found: list[tuple[str, str]] = []
    dates: list[tuple[str, str]] = []
    date = None
    for line in cells.above:
        if not (match := _LABELLED.search(line)):
            continue
        label, value = printable(match[1], 40), printable(match[2], 60)
        if kind_of(first := match[2].split("\t")[0]) == CLOCK and date:
            found.append((date[0], f"{date[1]} {first}"))
        date = None
        if kind_of(value) == DATE and ":" in value:
            found.append((label, value))
        elif kind_of(value) == DATE:
            dates.append(date := (label, value))
    timed = {label for label, _ in found}
    return found + [date for date in dates if bare_dates and date[0] not in timed]


def _refuse_restart(cells: Cells, position: int, counts: np.ndarray) -> None:
    """A second recording in one file counts from a start of its own."""
    rows = np.flatnonzero(~np.isnan(counts))
    values = counts[rows]
    # One low count between two that are in order is a torn row.
    falls = np.flatnonzero((values[1:-1] < values[:-2]) & (values[2:] < values[:-2]))
    if len(falls):
        raise InputError(
            f"Line {cells.lines[rows[falls[0] + 1]]}: '{cells.names[position]}' starts to count "
            "again, from a start of its own. Save each recording in a file of its own."
        )
