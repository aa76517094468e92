"""Signals -> one entry per change, however many days it took and whether or not it came back."""

import datetime as dt
from dataclasses import dataclass, field
from functools import partial
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from cdfpca_core.chart.changes.detector import Break, ChangeDetector, Signal
from cdfpca_core.model.baseline.drift import Estimate
from cdfpca_core.model.baseline.kalman import YEAR

# Steps one way are one change if each follows within so many scored days, and all within so many.
SAME_RISE_DAYS, LONGEST_RISE_DAYS = 7, 14
# A step that is undone within this many days, or readings of a slow record, was an excursion.
EXCURSION_DAYS, EXCURSION_READINGS = 21, 4
# A step back belongs to the entry if what is left lies between these shares of its peak.
OVERSHOOT, MOST_LEFT = -0.3, 0.75
# For this many scored days after its last signal, an entry's size and then its kind are refined.
SIZE_DAYS, KIND_DAYS = 14, 90


class FirstSignal(NamedTuple):
    """What was known on the day that an entry was raised."""

    onset: dt.date
    move: float
    bend: bool


@dataclass(frozen=True)
class Entry:
    """``kind`` is step, drift or excursion. ``size`` ± ``sd`` is in the response's unit.

    A drift's size is the change of the rate per year, and ``rate`` the rate after it. An excursion
    that was seen to end has that day as ``back``. ``gap_days`` passed unseen before the onset.
    An excursion that ``returns`` is the end of one whose start was gradual or is listed already.
    """

    date: dt.date
    onset: dt.date
    kind: str
    size: float
    sd: float
    rate: float = np.nan
    back: dt.date | None = None
    gap_days: int = 0
    as_raised: FirstSignal | None = None
    returns: bool = False


@dataclass
class _Group:
    """The signals of one change. ``back`` is the day of its first step back.

    ``raised`` is the day on which it outgrew the moves that pass by themselves, if it has.
    """

    signals: list[Signal]
    peak: Estimate
    back: int | None = None
    steps: list[Break] = field(default_factory=list)
    raised: int | None = None


def find_entries(
    detector: ChangeDetector, live: int, complete: int, limit: float, passing: float = 0.0
) -> list[Entry]:
    """Run ``detector``. Whether a signal opens an entry is settled on its own day, for good.

    A change that has moved the baseline by less than ``passing`` is followed without an entry.
    """
    groups: list[_Group] = []
    for signal in detector.signals(live, complete, limit):
        likeliest, *others = signal.breaks
        size, slope = detector.measure([likeliest], signal.day, others)
        if likeliest.bend:
            # A drift that slows down, as settling does, is followed without a word.
            days = (detector.dates[signal.day] - detector.dates[likeliest.day]).astype(int) + 1
            if abs(slope.size) > abs(slope.size - size.size) and abs(size.size) * days > passing:
                groups.append(_Group([signal], size, raised=signal.day))
            continue
        if groups and groups[-1].steps and likeliest.day < groups[-1].steps[0].day:
            continue  # it mends the past before a change that has its entry
        if not (groups and _joined(detector, groups[-1], signal, size)):
            begun = _overrun(groups[-1], likeliest, size) if groups else []
            groups.append(_Group([signal], size, steps=[*begun, likeliest]))
        if groups[-1].raised is None and abs(groups[-1].peak.size) > passing:
            groups[-1].raised = signal.day
    return [
        _entry(detector, group, group.raised, following, complete)
        for group, following in zip_longest(groups, groups[1:])
        if group.raised is not None
    ]


def _joined(detector: ChangeDetector, group: _Group, signal: Signal, size: Estimate) -> bool:
    """Add ``signal`` to ``group`` if it carries that change on, or takes it back."""
    if not group.steps:
        return False
    step, first = signal.breaks[0], group.steps[0].day
    bends = [entry for s in (*group.signals, signal) for entry in s.breaks if entry.bend]
    net = detector.measure([*group.steps, step], signal.day, bends)[0]
    if size.size * group.peak.size > 0:
        follows = step.day - group.steps[-1].day <= SAME_RISE_DAYS
        if group.back is not None or not follows or abs(step.day - first) > LONGEST_RISE_DAYS:
            return False
        group.peak = net
    else:
        days = (detector.dates[step.day] - detector.dates[first]).astype(int)
        if step.day <= first or (days > EXCURSION_DAYS and step.day - first > EXCURSION_READINGS):
            return False
        peak = group.peak
        if group.back is None and step.day > max(entry.day for entry in group.steps):
            peak = detector.measure(group.steps, step.day - 1, bends)[0]
        if not OVERSHOOT - 2 * net.sd / abs(peak.size) < net.size / peak.size < MOST_LEFT:
            return False
        group.peak, group.back = peak, group.back or step.day
    group.signals.append(signal)
    group.steps.append(step)
    return True


def _overrun(group: _Group, step: Break, size: Estimate) -> list[Break]:
    """Take from ``group`` the steps back that ``step`` shows to be the start of a new change."""
    if group.back is None or size.size * group.peak.size > 0:
        return []
    if step.day - group.steps[-1].day > SAME_RISE_DAYS:
        return []
    back, group.back = group.back, None
    begun = [entry for entry in group.steps if entry.day >= back]
    group.steps = [entry for entry in group.steps if entry.day < back]
    group.signals = [signal for signal in group.signals if signal.breaks[0] not in begun]
    return begun


def _entry(
    detector: ChangeDetector, group: _Group, raised: int, following: _Group | None, complete: int
) -> Entry:
    """Measured on the days before the ``following`` change, and on none after ``complete``."""
    later = following.signals[0].breaks if following else ()
    end = ((following.steps or later)[0].day if following else complete) - 1
    last, unit = group.signals[-1].day, detector.dynamics.unit
    size_day, kind_day = (max(min(last + days, end), last) for days in (SIZE_DAYS, KIND_DAYS))
    breaks = [entry for signal in group.signals for entry in signal.breaks]
    steps = group.steps or [entry for entry in breaks if not entry.bend]
    bends = [entry for entry in (*breaks, *later) if entry.bend]

    def date(day: int) -> dt.date:
        return detector.dates[day].item()

    opening = group.signals[0]
    as_raised = FirstSignal(
        date(opening.breaks[0].day), opening.move * unit, opening.breaks[0].bend
    )
    entry_of = partial(Entry, date(raised), as_raised=as_raised)
    leading = [held[0] for s in group.signals if (held := detector.held[s])] or breaks[:1]
    if all(entry.bend for entry in leading) and group.back is None:
        bend, slope = detector.measure(leading, kind_day, (*breaks, *later))
        speeds_up = abs(slope.size) > abs(slope.size - bend.size)
        if not steps or (speeds_up and abs(bend.size) > bend.sd):
            size, sd, rate = (value * unit * YEAR for value in (*bend, slope.size))
            return entry_of(date(leading[0].day), "drift", size, sd, rate)

    onset = next((step for step in steps if step in leading), steps[0]).day
    net = detector.measure(steps, size_day, bends)[0]
    gap = int(detector.out.series.gap[onset]) - 1
    unclear = abs(net.size) < 2 * net.sd
    if unclear and not group.steps:  # raised as a bend, and no step either
        size, sd = (value * unit * YEAR for value in group.peak)
        return Entry(date(raised), date(breaks[0].day), "drift", size, sd)
    if group.steps and (unclear or abs(net.size / group.peak.size) < -OVERSHOOT):
        size, sd = (value * unit for value in group.peak)
        back = date(group.back) if group.back else None
        return entry_of(date(onset), "excursion", size, sd, back=back, gap_days=gap)
    return entry_of(date(onset), "step", net.size * unit, net.sd * unit, gap_days=gap)
