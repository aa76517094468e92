"""New readings set against the record, before they are merged."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cdfpca_core.arrays import Floats
from cdfpca_core.findings import Finding
from cdfpca_core.project.adding.scales import changed_factor, changed_temperature_scale
from cdfpca_core.project.revisions import values_at, within_span
from cdfpca_core.quality.roles import guess_roles, is_housekeeping
from cdfpca_core.record.account import counted
from cdfpca_core.record.clock import in_repeated_hour, stamps
from cdfpca_core.record.names import fold, listing, split_unit
from cdfpca_core.record.table import Table
from cdfpca_core.settings import Settings

# So few differing readings are a correction, even if they are all that a file overlaps.
SMALL_CORRECTION = 5
# A logger in another time zone can be a calendar day ahead of this machine.
DAYS_AHEAD = 1
# Earlier history joins on to the record. Readings this long before it come from a clock reset.
RESET_DAYS = 366
LONG_GAP_DAYS = 30


@dataclass(frozen=True)
class Arrival:
    """``new`` is on the clock of ``record`` and under its names. ``listed`` are the columns that
    the files name, with or without readings. Of its readings, ``judged`` are set against those
    that they overlap."""

    record: Table
    new: Table
    listed: tuple[str, ...]
    settings: Settings | None
    judged: pd.DataFrame

    @cached_property
    def needed(self) -> tuple[str, ...]:
        used = (*self.settings.responses, *self.settings.inputs) if self.settings else ()
        return tuple(name for name in used if name in self.record.frame)

    @cached_property
    def fresh(self) -> pd.DataFrame:
        """The readings that the record lacks. A file that has grown is judged by these."""
        new = self.new.frame
        return new.where(np.isnan(values_at(new, self.record.frame))).dropna(how="all")


def vet(arrival: Arrival, today: dt.date) -> list[Finding]:
    return [*_columns(arrival), *_scales(arrival), *_dates(arrival, today), *_overlap(arrival)]


def _columns(arrival: Arrival) -> Iterator[Finding]:
    old = {column.name for column in arrival.record.columns}
    unknown = [name for name in arrival.listed if name not in old]
    # A project without a temperature may be waiting for the thermometer's own file.
    if arrival.settings and arrival.settings.covariate is None and _is_weather_file(arrival):
        yield Finding("new_columns", f"New columns: {listing(unknown, 5)}.", warning=False)
        return
    if arrival.needed and len(unknown) == len(arrival.listed):
        yield Finding(
            "unknown_columns",
            f"The new data has none of the project's columns ({', '.join(arrival.needed)}). "
            "Check that it comes from the same logger.",
        )
        return
    # A column that was accepted under a new name is no stranger the next day, but still no help.
    unused = [name for name in arrival.new.frame if name not in arrival.needed]
    for name in arrival.needed:
        if name not in arrival.listed:
            yield _absent(arrival, name, unused, unknown)
        elif name not in arrival.new.frame and name not in arrival.new.held:
            yield _empty(arrival, name)
    if unknown:
        yield Finding("new_columns", f"New columns: {listing(unknown, 5)}.", warning=False)


def _is_weather_file(arrival: Arrival) -> bool:
    roles, known = guess_roles(arrival.new), set(arrival.record.frame)
    return bool(roles.temperature) and not roles.responses and known.isdisjoint(arrival.listed)


def _absent(arrival: Arrival, name: str, unused: list[str], unknown: list[str]) -> Finding:
    was = arrival.record.units.get(name)
    for other in unused:
        unit = arrival.new.units.get(other)
        if was and unit and unit != was and _stem(other) in (_stem(name), fold(name)):
            text = f"'{name}' is in {was} in the project, and now in {unit}. Export it in {was}."
            return Finding("unit_changed", text, column=name)
    strangers = [other for other in unknown if other in unused and not is_housekeeping(other)]
    # A second logger's file never held this column, so a new channel in it replaces nothing.
    if strangers and not _logged_apart(arrival, name):
        text = (
            f"It lacks '{name}', which would go unwatched, and has {listing(strangers, 3)}, "
            "which the project does not know."
        )
        return Finding("column_renamed", text, column=name)
    behind = _days_behind(arrival, name)
    text = f"The new data has no column '{name}', whose last reading is {behind} days older."
    if behind < 1:
        text = f"The new data has no column '{name}'."
    return Finding("column_missing", text, warning=behind >= 1, column=name)


def _stem(name: str) -> str:
    return fold(split_unit(name)[0])


def _logged_apart(arrival: Arrival, name: str) -> bool:
    """Whether ``name`` is up to date without this file, or never shared rows with its columns."""
    old = arrival.record.frame
    others = [other for other in arrival.listed if other in old]
    together = (old[name].notna() & old[others].notna().any(axis=1)).any()
    return not together or old[name].last_valid_index() >= arrival.new.frame.index[-1]


def _days_behind(arrival: Arrival, name: str) -> int:
    last = arrival.record.frame[name].last_valid_index()
    return (arrival.new.frame.index[-1] - last).days if len(arrival.new.frame) else 0


def _empty(arrival: Arrival, name: str) -> Finding:
    assert arrival.settings is not None
    responses = arrival.settings.responses
    others_seen = name in responses and any(other in arrival.new.frame for other in responses)
    text = f"Column '{name}' is empty in the new data. Check the sensor and the export."
    # One of several responses, or a few hours, must not keep the other readings out.
    partial = others_seen or _days_behind(arrival, name) < 1
    return Finding("column_missing" if partial else "column_empty", text, column=name)


def _scales(arrival: Arrival) -> Iterator[Finding]:
    for name in arrival.needed:
        if name not in arrival.fresh or not len(fresh := arrival.fresh[name].dropna()):
            continue
        old = arrival.record.frame[name].dropna()
        if arrival.settings and name == arrival.settings.covariate:
            if change := changed_temperature_scale(old, fresh):
                text = f"'{name}' {change}. Export it on the scale that the project has."
                yield Finding("temperature_scale", text, column=name)
        elif change := changed_factor(old, fresh):
            text = f"'{name}' {change}. Export it in the unit that the project has."
            yield Finding("unit_changed", text, column=name)


def _dates(arrival: Arrival, today: dt.date) -> Iterator[Finding]:
    record, frame = arrival.record.frame.index, arrival.new.frame
    overlapped = within_span(arrival.record.frame, stamps(frame)).index
    days = frame.index[~frame.index.isin(overlapped)].normalize()
    if len(ahead := days[days > pd.Timestamp(today) + pd.Timedelta(days=DAYS_AHEAD)]):
        text = f"It has {_rows(ahead)}, but today is {today}. Check the logger's clock."
        yield Finding("future_dates", text)
    if not len(days) or not len(record):
        return
    earlier = days[days < record[0]].append(record[:1])
    if len(leaps := np.flatnonzero(np.diff(earlier) > pd.Timedelta(days=RESET_DAYS))):
        text = (
            f"It has {_rows(earlier[: leaps[-1] + 1])}, long before the record starts on "
            f"{record[0]:%Y-%m-%d}. The logger's clock seems to have been reset."
        )
        yield Finding("clock_reset", text)
    later = record[-1:].append(days[days > record[-1]])
    usual = np.median(np.diff(record[-100:])) if len(record) > 1 else np.timedelta64(0)
    gaps = np.flatnonzero(np.diff(later) > max(pd.Timedelta(days=LONG_GAP_DAYS), 3 * usual))
    if len(gaps) and not len(ahead):
        text = (
            f"The readings leap from {later[gaps[0]]:%Y-%m-%d} to {later[gaps[0] + 1]:%Y-%m-%d}. "
            "If that was no outage, the logger's clock is wrong: take the file out again."
        )
        yield Finding("long_gap", text)


def _rows(days: pd.DatetimeIndex) -> str:
    return f"{counted(len(days), 'row')} dated {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}"


def _overlap(arrival: Arrival) -> Iterator[Finding]:
    new = arrival.judged
    known = pd.DataFrame(values_at(new, arrival.record.frame), new.index, new.columns)
    shared = (new.notna() & known.notna().to_numpy()).sum()
    wrong = {
        name: _contradicts(known[name].to_numpy(), new[name].to_numpy())
        for name in new
        if shared[name] and not is_housekeeping(name)
    }
    groups = [[name] for name in arrival.needed if name in wrong] + [list(wrong)] * bool(wrong)
    for names in groups:
        count, total = sum(wrong[name].sum() for name in names), shared[names].sum()
        times = new.index[np.any([wrong[name] for name in names], axis=0)]
        if len(times) > SMALL_CORRECTION and 2 * count > total:
            if in_repeated_hour(times.asi8):  # Both passes of that hour are kept.
                continue
            text = (
                f"It contradicts {count:,} of the {counted(total, 'reading')} of "
                f"{listing(names, 3)} that it overlaps, from {times[0]:%Y-%m-%d} to "
                f"{times[-1]:%Y-%m-%d}. Check that it comes from this structure."
            )
            yield Finding("contradiction", text, column=names[0] if len(names) == 1 else None)
            return


def _contradicts(old: Floats, new: Floats) -> np.ndarray:
    """Where the two differ by more than an export with fewer digits explains."""
    both = ~np.isnan(old + new)
    rounding = max(_last_digit(old[both]), _last_digit(new[both]))
    single_precision = 2e-7 * np.abs(old)
    return np.abs(new - old) > min(0.51 * rounding, old[both].std()) + single_precision


def _last_digit(values: Floats) -> float:
    fitting = (d for d in range(10) if np.allclose(values.round(d), values, rtol=1e-12, atol=0))
    return 10.0 ** -next(fitting, 15)
