"""One file's cells to a table."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from cdfpca_core.reading.cells import Cells
from cdfpca_core.reading.doubts import check_restarts, check_shared_times, refuse_squeezed
from cdfpca_core.reading.layout.channels import Channel, find_channels
from cdfpca_core.reading.layout.rows import reading_rows
from cdfpca_core.reading.sources import NoReadingsError
from cdfpca_core.reading.strings import as_text
from cdfpca_core.reading.times.column import read_time
from cdfpca_core.reading.times.parsing import NONE, Times
from cdfpca_core.reading.times.search import SEARCHED_ROWS
from cdfpca_core.reading.values.columns import read_numbers
from cdfpca_core.reading.values.numbers import Numbers
from cdfpca_core.record.account import Account, Ledger, counted
from cdfpca_core.record.clock import (
    Clock,
    as_index,
    in_repeated_hour,
    stamps,
    written_offsets,
    zone_offsets,
)
from cdfpca_core.record.combining import Overlap, canonical_order, combine, make_frame
from cdfpca_core.record.merging import on_wall_clock
from cdfpca_core.record.names import distinct_names, printable
from cdfpca_core.record.options import OPTION_SPECS, ReadOptions
from cdfpca_core.record.screening import absurd, error_codes, sentinels_in, stray_dates
from cdfpca_core.record.table import STRAYS_KEPT, Column, StrayText, Table
from cdfpca_core.record.units import is_housekeeping

# These describe the record. All other options describe one file's form.
_LASTING = ("clock", "file_zone", "missing", "text_as_missing", "keep_sentinels")


def assemble(cells: Cells, options: ReadOptions, ledger: Ledger) -> Table:
    if not len(cells.lines):
        raise NoReadingsError("It holds no rows below its header. Export the readings again.")
    time = read_time(cells, options, ledger)
    first_rows = cells.head(SEARCHED_ROWS)
    rows = reading_rows(cells, time, options, ledger)
    times = time.times.only(rows)
    positions = [p for p in range(len(cells.names)) if p not in time.positions]
    # Only the values are needed from here on, and filtering copies a column.
    unused = pa.chunked_array([pa.nulls(len(rows))])
    columns = [c if p in positions else unused for p, c in enumerate(cells.columns)]
    cells = replace(cells, columns=columns).only(rows)
    if options.channel_column != "none":
        refuse_squeezed(times.wall, cells, time.parts, ledger)

    stray = stray_dates(times.wall)
    keys, clock = _place_in_time(times, stray, options.file_zone or time.zone, options, ledger)
    channels = find_channels(cells, positions, keys, options, ledger)
    numbers = read_numbers(cells, sorted({p for c in channels for p in c.names}), options, ledger)
    written = [name for channel in channels for name in channel.names.values()]
    names = iter(distinct_names(written, reserved=["timestamp"]))
    frames, held, described = [], [], []
    for channel in channels:
        channel = replace(channel, names={position: next(names) for position in channel.names})
        described += _describe(cells, channel, numbers, times.wall, options, ledger)
        values = {name: numbers[p].values[channel.rows] for p, name in channel.names.items()}
        mine = channel.rows
        order = _order(keys[mine], values, cells.lines[mine], clock, ledger)
        when, lines, far = (part[mine][order] for part in (keys, cells.lines, stray))
        values = {name: column[order] for name, column in values.items()}
        if options.channel_column != "none" and not isinstance(order, slice):
            own = np.arange(len(keys), dtype=np.int32)[mine]
            check_restarts(cells, own, keys[mine], list(channel.names), ledger)
            check_shared_times(cells, own[order], when, first_rows, time.parts, ledger)
        kept, aside = _sift(when, values, lines, far, options, ledger)
        frames.append(kept)
        held.append(aside)
    account = Account((ledger.close(sum(map(len, frames))),))
    frame, aside = (combine(parts, Overlap(), wall=False) for parts in (frames, held))
    settled = _settled(options, ledger)
    return on_wall_clock(Table(frame, tuple(described), clock, account, aside, settled))


def _place_in_time(
    times: Times, stray: np.ndarray, zone: str | None, options: ReadOptions, ledger: Ledger
) -> tuple[np.ndarray, Clock]:
    """UTC instants where offsets are known, else wall times, and the clock for the table."""
    wall, offsets = times.wall, times.offsets
    if offsets is not None and offsets.max() == NONE:
        offsets = None
    if offsets is None and zone is None:
        if options.clock:
            ledger.notes.append(
                f"Its times have no UTC offset and were taken to be in {options.clock} already. "
                "If they are not, give --file-zone."
            )
        return wall, Clock(options.clock)
    named = options.clock or (options.file_zone if offsets is None else None)
    offsets = np.full_like(wall, NONE) if offsets is None else offsets
    bare = offsets == NONE
    if zone and bare.any():
        ledger.guess("file_zone", zone)
        offsets[bare] = written_offsets(zone, wall[bare])
    elif bare.any():
        known = np.flatnonzero(~bare)[np.argsort(wall[~bare], kind="stable")]
        before = np.searchsorted(wall[known], wall[bare], side="right") - 1
        offsets[bare] = offsets[known[np.maximum(before, 0)]]
        ledger.notes.append(
            f"{counted(int(bare.sum()), 'time')} without a UTC offset took that of the time before."
        )
    utc = wall - offsets
    inside = ~stray if stray.any() else slice(None)
    if named:
        return utc, Clock.observed(utc[inside], zone_offsets(named, utc[inside]), named)
    return utc, Clock.written(utc[inside], offsets[inside])


def _describe(
    cells: Cells,
    channel: Channel,
    numbers: dict[int, Numbers],
    wall: np.ndarray,
    options: ReadOptions,
    ledger: Ledger,
) -> list[Column]:
    columns = []
    for position, name in channel.names.items():
        rows = numbers[position].stray
        if isinstance(channel.rows, np.ndarray):
            rows = np.intersect1d(rows, channel.rows, assume_unique=True)
        strays = tuple(
            StrayText(
                ledger.name,
                int(cells.lines[row]),
                printable(as_text(cells.columns[position][row : row + 1])[0].as_py(), 60),
                int(wall[row]),
            )
            for row in rows[:STRAYS_KEPT].tolist()
        )
        if strays:
            ledger.note(
                cells.lines[rows],
                f"'{name}' holds text such as '{strays[0].text}' in {counted(len(rows), 'row')}",
            )
        unit = numbers[position].unit or channel.units.get(position)
        columns.append(Column(name, unit, () if options.text_as_missing else strays))
    return columns


def _order(
    times: np.ndarray,
    values: dict[str, np.ndarray],
    lines: np.ndarray,
    clock: Clock,
    ledger: Ledger,
) -> np.ndarray | slice:
    """The rows in time order, without those that only repeat another."""
    if np.all(times[1:] > times[:-1]):
        return slice(None)
    order, duplicate = canonical_order(times, list(values.values()))
    again = times[order[duplicate]]
    # A steady sensor may well read the same in both passes of the hour in which clocks go back.
    if not clock.runs and len(again) and np.all(np.diff(again)) and in_repeated_hour(again):
        return order
    ledger.merge(lines[order[duplicate]], "same time and values as another row")
    return order[~duplicate]


def _sift(
    times: np.ndarray,
    values: dict[str, np.ndarray],
    lines: np.ndarray,
    stray: np.ndarray,
    options: ReadOptions,
    ledger: Ledger,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The readings, and the values that are held back from them."""
    if stray.any():
        example = as_index(times[stray][:1])[0]
        ledger.leave_out(lines[stray], f"date far from all others, such as {example:%Y-%m-%d}")
    kept, held = {}, {}
    for name, column in values.items():
        hold = stray | _error_code_rows(name, column, stray, lines, options, ledger)
        if hold.any():
            held[name], column = np.where(hold, column, np.nan), np.where(hold, np.nan, column)
        kept[name] = column
    frame, aside = make_frame(times, kept), make_frame(times, held)
    used = np.zeros(len(times), dtype=bool)
    for column in kept.values():
        used |= ~np.isnan(column)
    ledger.leave_out(lines[~used & ~stray], "no values")
    frame = frame if used.all() else frame[used]
    ledger.note(
        lines[used][1:][np.diff(stamps(frame)) == 0],
        "Rows that repeat a time with other values were all kept",
    )
    return frame, aside.dropna(how="all")


def _error_code_rows(
    name: str,
    values: np.ndarray,
    stray: np.ndarray,
    lines: np.ndarray,
    options: ReadOptions,
    ledger: Ledger,
) -> np.ndarray:
    values = np.where(stray, np.nan, values) if stray.any() else values
    found = [code for code in sentinels_in(values) if code not in options.keep_sentinels]
    codes = error_codes(found, values)
    for code in found:
        if code not in codes and is_housekeeping(name):
            continue  # Every record number passes 999.
        rows, text = values == code, repr(code).removesuffix(".0")
        fate = (
            f"was taken for an error code and is missing; --keep-sentinel={text} keeps it"
            if code in codes
            else f"lies among the other readings and was kept; --missing={text} removes it"
        )
        ledger.note(lines[rows], f"{text} in {counted(int(rows.sum()), 'row')} of '{name}' {fate}")
    if (too_large := absurd(values, values)).any():
        ledger.note(
            lines[too_large],
            f"'{name}' holds numbers too large to be readings, such as {values[too_large][0]:g}, "
            f"in {counted(int(too_large.sum()), 'row')}. They are missing",
        )
    return np.isin(values, codes) | too_large


def _settled(options: ReadOptions, ledger: Ledger) -> ReadOptions:
    established = dict(options.established)
    for spec in OPTION_SPECS:
        if (
            spec.name not in (*_LASTING, "start_time")
            and (given := getattr(options, spec.name)) is not None
        ):
            established[spec.name] = given
    for option in ("date_order", "decimal", "sheet"):
        if option in ledger.guesses:
            established[option] = ledger.guesses[option].value
    # A file of a few hours cannot show which column holds them, as one of some days does.
    if (time := ledger.guesses["time"].value).count("+") and "column " not in time:
        established.setdefault("time", time)
    # Nor can a file in which one sensor is silent show which columns name the sensors.
    if (labels := ledger.guesses.get("channel_column")) and "column " not in labels.value:
        established["channel_column"] = labels.value
    lasting = {name: getattr(options, name) for name in _LASTING}
    return ReadOptions(**lasting, established=tuple(established.items()))
