"""One fault of one sensor, and how it is put in words."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
import pandas as pd

from cdfpca_core.arrays import Floats, Integers, Mask
from cdfpca_core.record.account import counted
from cdfpca_core.record.clock import DAY, HOUR


class Kind(IntEnum):
    IMPOSSIBLE = 0
    DROPOUT = 1  # a leap to one value, which then does not change
    STUCK = 2
    LINE = 3  # a gap that somebody has filled
    SPIKES = 4
    BURST = 5  # a longer run of wild readings, which only Phase I's hindsight can tell
    WAITING = 6  # wild readings at the end, which later ones will settle
    SHIFT = 7  # a wild leap that lasts, and so is charted
    WRAPPED = 8  # an angle that has passed a full turn
    UNDERFLOW = 9  # frost written as an unsigned number


PER_READING = ("rows", "times", "values", "left_out")


@dataclass(frozen=True)
class SensorFault:
    """The readings concerned: their ``rows`` in the table, times, values, and which are left out.

    ``known`` is the time of the reading that gave the fault away. ``usual`` is the sensor's level
    before it. All spikes of a column are one fault, and so are all its wraps. Wraps are mended:
    their ``values`` take the place of those left out.
    """

    column: str
    kind: Kind
    rows: Integers
    times: Integers
    values: Floats
    left_out: Mask
    known: int
    usual: float

    @property
    def start(self) -> pd.Timestamp:
        return pd.Timestamp(int(self.times[0]), unit="us")

    @property
    def end(self) -> pd.Timestamp:
        return pd.Timestamp(int(self.times[-1]), unit="us")

    @property
    def mended(self) -> bool:
        return self.kind in (Kind.WRAPPED, Kind.UNDERFLOW)

    @property
    def lost(self) -> Mask:
        """The readings that are left out with nothing in their place."""
        return self.left_out & (not self.mended)

    def only(self, kept: Mask) -> "SensorFault":
        return replace(self, **{name: getattr(self, name)[kept] for name in PER_READING})

    @property
    def symptom(self) -> str:
        """What the sensor does, to follow its name."""
        first = self.values[0]
        match self.kind:
            case Kind.IMPOSSIBLE:
                return f"reads an impossible {first:.6g}"
            case Kind.DROPOUT:
                return f"drops out to exactly {first:.10g}"
            case Kind.STUCK:
                return f"is stuck at {first:.10g}"
            case Kind.LINE:
                return "follows a straight line, as a filled gap does"
            case Kind.SPIKES:
                return f"has {counted(len(self.rows), 'isolated spike')}"
            case Kind.WRAPPED:
                return "wraps round at a full turn"
            case Kind.UNDERFLOW:
                return "wraps round to huge numbers below zero"
        return f"leaps from {self.usual:.6g} to {first:.6g}"

    @property
    def sentence(self) -> str:
        text = f"'{self.column}' {self.symptom}"
        start, end = (f"{time:%Y-%m-%d %H:%M}" for time in (self.start, self.end))
        if self.kind == Kind.SPIKES:
            return f"{text}, the first of them {self.values[0]:.6g} at {start}."
        if self.mended:
            return f"{text}, first at {start}."
        if self.kind == Kind.SHIFT or start == end:
            return f"{text} at {start}."
        span = int(self.times[-1] - self.times[0])
        length = f"{span / DAY:,.1f} days" if span >= 2 * DAY else f"{span / HOUR:.3g} h"
        return f"{text}, for {length} between {start} and {end}."

    @property
    def treatment(self) -> str:
        """What became of the readings; empty if they are used as read."""
        if not (count := int(np.count_nonzero(self.left_out))):
            return ""
        if self.kind == Kind.WAITING:
            return "The next reading will tell whether that is a spike or a shift."
        readings = f"{counted(count, 'reading')} {'is' if count == 1 else 'are'}"
        return f"{readings} {'unwrapped' if self.mended else 'left out'}."


def sound_values(read: Floats, faults: Iterable[SensorFault]) -> Floats:
    """A copy of one column, with its ``faults`` put right or left out."""
    values = read.copy()
    # Wraps first, since a reading that is put right may still be stuck.
    for fault in sorted(faults, key=lambda fault: not fault.mended):
        rows = fault.rows[fault.left_out]
        values[rows] = fault.values[fault.left_out] if fault.mended else np.nan
    return values


def each_once(faults: Iterable[SensorFault]) -> list[SensorFault]:
    """Responses that share a load each find its faults."""
    return list({(fault.column, fault.kind, fault.start): fault for fault in faults}.values())
