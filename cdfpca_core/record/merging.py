"""Several tables as one record: on one clock, under one set of names, without overlaps."""

from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd

from cdfpca_core.errors import InputError
from cdfpca_core.record import limits
from cdfpca_core.record.account import Account, counted
from cdfpca_core.record.clock import DAY, Clock, as_index, stamps
from cdfpca_core.record.combining import Overlap, combine, in_order
from cdfpca_core.record.nameless import kept_apart
from cdfpca_core.record.names import distinct_names, listing, same_unit, stem
from cdfpca_core.record.options import ReadOptions
from cdfpca_core.record.screening import absurd, error_codes, sentinels_in, stray_dates
from cdfpca_core.record.table import STRAYS_KEPT, Column, StrayText, Table


def merge_tables(old: Table, new: Table) -> Table:
    """Add ``new`` to ``old``, on the clock of ``old``.

    Readings that both hold appear once. Where they differ, the value in ``new`` wins unless it
    is missing, and the account says so. Adding the same table again changes no reading.
    """
    tables, apart = kept_apart([old, new], added=True)
    table, notes = join(tables, [old.day_clock, new.day_clock])
    notes += apart
    return finished(replace(table, account=old.account.followed_by(new.account, notes)))


def join(tables: list[Table], clocks: list[Clock]) -> tuple[Table, list[str]]:
    """All tables, later values winning, on the first of their ``clocks``, and notes on that."""
    clock, notes = _common_clock(clocks)
    settled = reduce(_later_options, (table.settled for table in tables))
    columns: dict[str, Column] = {}
    frames, held = [], []
    for table in tables:
        names = _enter_columns(columns, table, settled, notes)
        frames.append(_on_keys(table.frame, table.day_clock, clock).rename(columns=names))
        held.append(_on_keys(table.held, table.day_clock, clock).rename(columns=names))
    overlap = Overlap()
    frame = combine(frames, overlap, wall=not clock.runs)
    aside = combine(held, Overlap(), wall=not clock.runs)
    frame, aside = _review(frame, aside, settled, notes)
    account = Account(tuple(file for table in tables for file in table.account.files))
    joined = on_wall_clock(Table(frame, tuple(columns.values()), clock, account, aside, settled))
    return joined, list(dict.fromkeys([*notes, *_overlap_notes(overlap, clock)]))


def on_wall_clock(table: Table) -> Table:
    """Finish a table whose frames are still in UTC if its clock knows the offsets."""
    clock = table.day_clock
    frame, held = (
        in_order(part[[c.name for c in table.columns if c.name in part and part[c.name].count()]])
        for part in (table.frame, table.held)
    )
    if not clock.runs:
        return replace(table, frame=frame, held=held)
    utc, offsets = stamps(frame), clock.offsets_at(stamps(frame))
    return replace(
        table,
        frame=_shifted(frame, offsets),
        held=_shifted(held, clock.offsets_at(stamps(held))),
        day_clock=Clock.observed(utc, offsets, clock.zone) if len(frame) else clock,
    )


def _shifted(frame: pd.DataFrame, offsets: np.ndarray) -> pd.DataFrame:
    return frame.set_axis(as_index(stamps(frame) + offsets)).sort_index(kind="stable")


def finished(table: Table) -> Table:
    """``table``, if its span is within the limit."""
    times = stamps(table.frame)
    if len(times) and times[-1] - times[0] > limits.MAX_SPAN_DAYS * DAY:
        first, last = table.frame.index[[0, -1]]
        raise InputError(
            f"The readings run from {first:%Y-%m-%d} to {last:%Y-%m-%d}, longer than the limit of "
            f"{limits.MAX_SPAN_DAYS:,} days. Check the dates, --date-order and --time-format."
        )
    return table


def _common_clock(clocks: list[Clock]) -> tuple[Clock, list[str]]:
    clock = reduce(Clock.extended, clocks)
    notes = []
    if not all(each.runs for each in clocks):
        if any(each.runs for each in clocks):
            notes.append(
                "Only some files give a UTC offset. The others were taken to be on the clock that "
                "defines a day; if they are not, give --clock and --file-zone."
            )
        clock = clock.without_runs()
    for each in clocks:
        if each.runs and (clock.runs or clock.zone):
            first, _, offsets = np.array(each.runs).T
            if not np.array_equal(clock.offsets_at(first), offsets):
                notes.append("Times on another clock were moved to the clock of the first data.")
    return clock, notes


def _on_keys(frame: pd.DataFrame, own: Clock, common: Clock) -> pd.DataFrame:
    """The frame in UTC if all tables know their offsets, or else in the common wall time."""
    if not len(frame) or not own.runs or not (common.runs or common.zone):
        return frame
    times = own.to_utc(stamps(frame))
    if not common.runs:
        times = times + common.offsets_at(times)
    return in_order(frame.set_axis(as_index(times)))


def _later_options(old: ReadOptions, new: ReadOptions) -> ReadOptions:
    return replace(
        old,
        file_zone=new.file_zone or old.file_zone,
        missing=old.missing + new.missing,
        text_as_missing=old.text_as_missing or new.text_as_missing,
        keep_sentinels=old.keep_sentinels + new.keep_sentinels,
        established=old.established + new.established,
    )


def _enter_columns(
    columns: dict[str, Column], table: Table, options: ReadOptions, notes: list[str]
) -> dict[str, str]:
    """Add a table's columns to ``columns``, and return the name that each has there."""
    own = {column.name for column in table.columns}
    by_stem: dict[str, list[Column]] = {}
    for known in columns.values():
        if known.name not in own:
            by_stem.setdefault(stem(known.name), []).append(known)
    names: dict[str, str] = {}
    for column in table.columns:
        name = column.name
        alike = [c for c in by_stem.get(stem(name), []) if same_unit(c.unit, column.unit)]
        if name not in columns and len(alike) == 1 and alike[0].name not in names.values():
            name = alike[0].name
        elif name in columns and not same_unit(columns[name].unit, column.unit):
            name = distinct_names([f"{name} [{column.unit}]"], reserved=own)[0]
            notes.append(
                f"'{column.name}' is in {columns[column.name].unit} in one file and in "
                f"{column.unit} in another, so the latter is a column of its own, '{name}'."
            )
        known = columns.get(name, Column(name, file=column.file))
        strays = [s for s in known.strays if not _is_settled(s, table, column.name, options)]
        strays += [s for s in column.strays if s not in strays]
        unit = known.unit or column.unit
        columns[name] = replace(known, unit=unit, strays=tuple(strays[:STRAYS_KEPT]))
        names[column.name] = name
    return names


def _is_settled(stray: StrayText, later: Table, name: str, options: ReadOptions) -> bool:
    """Whether the text has since been declared missing, or its row has come again without it."""
    if options.text_as_missing or stray.text.casefold() in map(str.casefold, options.missing):
        return True
    times = stamps(later.frame)
    rows = slice(*np.searchsorted(times, [stray.time, stray.time + 1]))
    return name in later.frame and bool(later.frame[name].iloc[rows].count())


def _review(
    frame: pd.DataFrame, held: pd.DataFrame, options: ReadOptions, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Judge sentinels and stray dates again, now against the whole record."""
    codes = pd.DataFrame(False, index=held.index, columns=held.columns)
    for name, column in held.items():
        found = [c for c in sentinels_in(column.to_numpy()) if c not in options.keep_sentinels]
        others = frame[name].to_numpy() if name in frame else np.empty(0)
        too_large = absurd(column.to_numpy(), np.r_[others, column])
        codes[name] = np.isin(column, error_codes(found, others)) | too_large
    released = held.mask(codes.to_numpy(dtype=bool)).dropna(how="all")
    held = held.where(codes.to_numpy(dtype=bool)).dropna(how="all")
    if len(released):
        frame = combine([released, frame], Overlap(), wall=False)
    stray = stray_dates(stamps(frame))
    if stray.any():
        notes.append(
            f"{counted(int(stray.sum()), 'row')} with a date far from all others, such as "
            f"{frame.index[stray][0]:%Y-%m-%d}, left out."
        )
        frame, held = frame[~stray], combine([held, frame[stray]], Overlap(), wall=False)
    if returned := int(released.index.isin(frame.index).sum()) if len(released) else 0:
        notes.append(
            f"Values in {counted(returned, 'row')} that looked like error codes or stray dates in "
            "one file fit the whole record and are used."
        )
    return frame, held


def _overlap_notes(overlap: Overlap, clock: Clock) -> list[str]:
    def period(parts: list[np.ndarray]) -> str:
        times = np.sort(np.concatenate(parts))[[0, -1]]
        first, last = as_index(times + clock.offsets_at(times) if clock.runs else times)
        return f"at {first}" if first == last else f"between {first} and {last}"

    notes = []
    if overlap.rows:
        notes.append(f"{counted(overlap.rows, 'row')} found in more than one file merged.")
    if overlap.conflicts:
        parts = [part for column in overlap.conflicts.values() for part in column]
        notes.append(
            f"Conflict: the files disagree on {counted(sum(map(len, parts)), 'value')} of "
            f"{listing(overlap.conflicts, 5)} {period(parts)}. The later file's values are used."
        )
    if overlap.kept_both:
        notes.append(
            f"The files hold different readings {period(overlap.kept_both)}, an hour that passes "
            "twice when clocks go back. Both are kept."
        )
    return notes
