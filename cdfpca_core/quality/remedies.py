"""Corrections that the user has asked for, kept apart from the readings they apply to."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cdfpca_core.errors import InputError
from cdfpca_core.quality.faults.search import Series, spike_rows
from cdfpca_core.quality.roles import PLAUSIBLE_CELSIUS, TENTHS, implausible, to_celsius
from cdfpca_core.record.account import counted
from cdfpca_core.record.clock import stamps
from cdfpca_core.record.combining import make_frame
from cdfpca_core.record.table import Table

# In the order in which they are applied, whatever order they were chosen in.
_KINDS = ("convert", "drop-column", "drop-periods", "drop-implausible", "drop-spikes")
_SCALES = ("°C", "°F", "K", TENTHS)


@dataclass(frozen=True)
class Remedy:
    """One correction of one column.

    ``periods`` are the first and last times, in ISO form, for "drop-periods". ``scale`` is the
    column's temperature scale for "convert" and "drop-implausible".
    """

    kind: str
    column: str
    periods: tuple[tuple[str, str], ...] = ()
    scale: str = "°C"

    def __post_init__(self) -> None:
        try:
            periods = tuple((_iso(start), _iso(end)) for start, end in self.periods)
        except (TypeError, ValueError) as error:
            raise InputError(f"A remedy's periods must be pairs of times ({error}).") from error
        object.__setattr__(self, "periods", periods)
        if self.kind not in _KINDS or self.scale not in _SCALES or not isinstance(self.column, str):
            raise InputError(
                f"{self!r} is not a remedy. Its kind is one of {', '.join(_KINDS)}, and its "
                f"scale one of {', '.join(_SCALES)}."
            )

    @property
    def label(self) -> str:
        name = f"'{self.column}'"
        if self.kind == "drop-periods":
            if len(self.periods) != 1:
                return f"Leave out {name} in {len(self.periods)} periods"
            start, end = (time[:16].replace("T", " ") for time in self.periods[0])
            return f"Leave out {name} from {start} to {end}"
        low, high = PLAUSIBLE_CELSIUS
        return {
            "convert": f"Divide {name} by 10 to get °C"
            if self.scale == TENTHS
            else f"Convert {name} from {self.scale} to °C",
            "drop-column": f"Leave out all of {name}",
            "drop-implausible": f"Leave out readings of {name} below {low:g} or above {high:g} °C",
            "drop-spikes": f"Leave out isolated spikes in {name}",
        }[self.kind]

    def to_json(self) -> dict[str, Any]:
        periods = [list(period) for period in self.periods]
        return {"kind": self.kind, "column": self.column, "periods": periods, "scale": self.scale}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Remedy":
        try:
            return cls(**data)
        except TypeError as error:
            raise InputError(f"A stored remedy is not valid ({error}).") from error


def _iso(time: object) -> str:
    stamp = pd.Timestamp(time)
    if stamp is pd.NaT or stamp.tz is not None:
        raise ValueError(f"{time!r} is not a time on the table's clock")
    return str(stamp.isoformat())


def apply_remedies(table: Table, remedies: Iterable[Remedy]) -> Table:
    """A new table with the remedies applied and entered in its account.

    Keep the table as read, add later files to that, and apply the remedies afresh: a conversion
    then covers the new readings too. Readings that are left out become NaN.
    """
    chosen = sorted(dict.fromkeys(remedies), key=lambda remedy: _KINDS.index(remedy.kind))
    if not chosen:
        return table
    times = stamps(table.frame)
    values = {name: column.to_numpy() for name, column in table.frame.items()}
    converted: set[str] = set()
    notes = []
    for remedy in chosen:
        name = remedy.column
        if name not in values:
            notes.append(f"Remedy without effect, for want of such a column: {remedy.label}.")
        elif remedy.kind != "convert":
            scale = "°C" if name in converted else remedy.scale
            dropped = _dropped(remedy, times, values[name], scale) & ~np.isnan(values[name])
            values[name] = np.where(dropped, np.nan, values[name])
            notes.append(f"Remedy: {remedy.label} ({counted(int(dropped.sum()), 'reading')}).")
        elif name not in converted:
            values[name] = to_celsius(values[name], remedy.scale)
            converted.add(name)
            notes.append(f"Remedy: {remedy.label}.")
    return replace(
        table,
        frame=make_frame(times, {n: v for n, v in values.items() if not np.isnan(v).all()}),
        columns=tuple(replace(c, unit="°C") if c.name in converted else c for c in table.columns),
        account=table.account.with_notes(*notes),
    )


def _dropped(remedy: Remedy, times: np.ndarray, values: np.ndarray, scale: str) -> np.ndarray:
    if remedy.kind == "drop-implausible":
        return implausible(values, scale)
    dropped = np.full(len(values), remedy.kind == "drop-column")
    if remedy.kind == "drop-spikes":
        dropped[spike_rows(remedy.column, Series.of(times, values))] = True
    elif remedy.kind == "drop-periods":
        for start, end in np.array(remedy.periods, dtype="datetime64[us]").view(np.int64):
            dropped[slice(*np.searchsorted(times, [start, end + 1]))] = True
    return dropped
