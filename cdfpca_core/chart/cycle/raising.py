"""Raise a fault once one cause has explained enough days, and follow it until it ends.

Every decision rests on the days up to the one on which it is made, so it is never revised.
"""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from cdfpca_core.arrays import Integers
from cdfpca_core.chart.cycle.causes import (
    SCATTER,
    Diagnosis,
    best_daily_gains,
    daily_evidence,
    diagnose,
    without,
)
from cdfpca_core.chart.cycle.signals import measure_signals
from cdfpca_core.model.cycle.days import CycleDays
from cdfpca_core.parallel import thread_map

# A fault must last so many days, and a signal waits so many for its cause to show.
FEWEST_DAYS, PATIENCE_DAYS = 3, 21
# The evidence that a cause needs after a signal, and without one.
SIGNALLED_EVIDENCE, OWN_EVIDENCE = 8.0, 15.0
# A fault that shows only in some weather makes no run of days for the detector. So days that one
# signature explains by this much are looked at together, back over so many days.
ODD_GAIN, ODD_SPAN_DAYS = 6.0, 90
# A standing fault is reviewed every so many days, on at most so many.
REVIEW_DAYS, LONGEST_REVIEW_DAYS = 7, 120
# It has ended once the days since speak against half its size by this much.
ENDED_EVIDENCE = 10.0
# A stop may lie so many of its heights further out than the best fit says.
STOP_DOUBT = 2
# Another kind is another fault if it begins so many days later and gains so many times as much.
APART_DAYS, OTHER_CAUSE_FACTOR = 14, 2.0
# No signature fits exactly, so scatter on top of one must be this many times what it left before.
ON_TOP_FACTOR = 2.5
# It has grown if its last days make it this many times as large.
GROWTH = 1.5


@dataclass(frozen=True)
class CycleFault:
    """Raised on ``date``, then dated from ``since``. ``closed`` is the day its end was seen.

    Those three stay; ``onset`` and ``diagnosis`` are refined. ``at_first`` is the diagnosis of the
    days before it grew, if it has. ``rows`` are the days that it was measured on.
    """

    date: dt.date
    since: dt.date
    closed: dt.date | None
    onset: dt.date
    end: dt.date | None
    diagnosis: Diagnosis
    at_first: Diagnosis | None
    as_raised: Diagnosis
    rows: Integers


@dataclass
class _OpenFault:
    """Days are indices. It is judged on ``days``, and ``diagnosis`` is that of the last review."""

    days: CycleDays
    day: int
    onset: int
    as_raised: Diagnosis
    diagnosis: Diagnosis
    end: int | None = None
    closed: int | None = None


def find_cycle_faults(days: CycleDays, split: dt.date, limit: float) -> tuple[CycleFault, ...]:
    """After ``split``, the end of Phase I. ``limit`` is the change detector's, for each measure."""
    live = int(np.searchsorted(days.dates, np.datetime64(split), "right"))

    def signals_of(k: int) -> list[tuple[int, int]]:
        values, variances = days.values[k], days.variances[k]
        return measure_signals(days.dates, values, variances, days.training, live, limit)

    signals = [found for own in thread_map(signals_of, range(len(days.values))) for found in own]
    later = np.arange(live, len(days.dates))
    odd = later[best_daily_gains(days, later) > ODD_GAIN]
    suspicions: dict[int, list[tuple[int, float]]] = {}
    for signalled, onset in signals:
        for day in range(signalled, signalled + PATIENCE_DAYS):
            suspicions.setdefault(day, []).append((onset, SIGNALLED_EVIDENCE))
    for first, day in zip(odd.tolist(), odd[FEWEST_DAYS - 1 :].tolist(), strict=False):
        if day - first <= ODD_SPAN_DAYS:
            suspicions.setdefault(day, []).append((first, OWN_EVIDENCE))

    found: list[_OpenFault] = []
    settled: set[int] = set()
    for day in later.tolist():
        standing = [fault for fault in found if fault.closed is None]
        due = [fault for fault in standing if (day - fault.day) % REVIEW_DAYS == 0]
        for fault in due:
            _review(fault, day, [other for other in found if other.day > fault.day])
        floor = max([live, *(fault.end + 1 for fault in found if fault.end is not None)])
        for onset, needed in suspicions.get(day, ()):
            signalled = needed == SIGNALLED_EVIDENCE
            if (onset in settled) if signalled else (standing and not due):
                continue
            if not (new := _suspected(days, max(onset, floor), day, needed, floor)):
                continue
            settled.add(onset)
            if all(_is_another(days, new, fault) for fault in found if fault.closed is None):
                found.append(new)
            elif noise := _noise_on_top(found[-1], onset, day, needed):
                found.append(noise)
    return tuple(_in_hindsight(fault, found[k + 1 :], live) for k, fault in enumerate(found))


def _suspected(
    days: CycleDays, onset: int, day: int, needed: float, floor: int
) -> _OpenFault | None:
    if day - onset + 1 < FEWEST_DAYS:
        return None
    diagnosis = diagnose(days, np.arange(onset, day + 1))
    if not diagnosis.matters or diagnosis.evidence < needed:
        return None
    # One wild day beside two quiet ones has not lasted.
    rows = np.arange(max(floor, onset - ODD_SPAN_DAYS), day + 1)
    evidence = daily_evidence(days, rows, diagnosis.signature, diagnosis.times)
    first = _likeliest_start(evidence)
    if (evidence[first:] > 0).sum() < FEWEST_DAYS:
        return None
    return _OpenFault(days, day, int(rows[first]), diagnosis, diagnosis)


def _likeliest_start(evidence: np.ndarray) -> int:
    """The latest that loses nothing, since days that cannot show a fault do not date it."""
    return len(evidence) - 1 - int((evidence[::-1] - 0.01).cumsum().argmax())


def _is_another(days: CycleDays, new: _OpenFault, old: _OpenFault) -> bool:
    if new.diagnosis.kind == old.diagnosis.kind or new.onset - old.onset <= APART_DAYS:
        return False
    causes = np.array([*(entry.cause for entry in days.signatures), "scatter"])
    gains = new.diagnosis.gains
    # A play can pass for a lag in one season and for a lower sensitivity in the next.
    alike = causes == old.diagnosis.cause
    if "scatter" not in (old.diagnosis.kind, new.diagnosis.kind):
        alike |= causes == "play"
    return bool(gains.max() > OTHER_CAUSE_FACTOR * gains[alike].max())


def _noise_on_top(old: _OpenFault, onset: int, day: int, needed: float) -> _OpenFault | None:
    """Scatter that sets in while a larger fault stands, which would be named in its place."""
    whole_days = old.diagnosis.cause in ("gain", "lag", "play")
    if old.closed is not None or not whole_days or onset - old.onset <= APART_DAYS:
        return None
    days = without(old.days, old.diagnosis)
    new = _suspected(days, onset, day, needed, onset)
    if not new or new.diagnosis.kind != "scatter":
        return None
    before = diagnose(days, np.arange(old.onset, onset)[-LONGEST_REVIEW_DAYS:])
    misfit = before.size if before.kind == "scatter" else 1.0
    # The old fault may only have grown, so it is fitted afresh.
    rows = np.arange(onset, day + 1)
    if (afresh := diagnose(old.days, rows)).signature == SCATTER:
        return new
    left = diagnose(without(old.days, afresh), rows)
    return new if left.kind == "scatter" and left.size > ON_TOP_FACTOR * misfit else None


def _own_rows(fault: _OpenFault, last: int, later: list[_OpenFault]) -> Integers:
    """Its days up to ``last``, but for those of ``later`` faults."""
    rows = np.arange(fault.onset, last + 1)
    for other in later:
        end = last if other.end is None else other.end
        rows = rows[(rows <= fault.onset + APART_DAYS) | (rows < other.onset) | (rows > end)]
    return rows


def _review(fault: _OpenFault, day: int, later: list[_OpenFault]) -> None:
    days, rows, old = fault.days, _own_rows(fault, day, later), fault.diagnosis
    half = old.times**0.5 if old.signature == SCATTER else old.times / 2
    support = daily_evidence(days, rows, _beyond_doubt(days, old), half).cumsum()
    peak = int((support - 0.01 * np.arange(len(rows))).argmax())
    if support[peak] - support[-1] > ENDED_EVIDENCE:
        rest = diagnose(days, rows[peak + 1 :][-LONGEST_REVIEW_DAYS:])
        alike = (rest.kind == "scatter") == (old.kind == "scatter")
        if alike and rest.matters and rest.evidence >= SIGNALLED_EVIDENCE:
            fault.diagnosis = rest
        else:
            fault.end, fault.closed = int(rows[peak]), day
    else:
        again = diagnose(days, rows[: peak + 1][-LONGEST_REVIEW_DAYS:])
        if again.matters and again.evidence >= SIGNALLED_EVIDENCE:
            fault.diagnosis = again


def _beyond_doubt(days: CycleDays, found: Diagnosis) -> int:
    """A stop's height is known only roughly, so only days well past it can show that it is gone."""
    if not found.cause.endswith("stop"):
        return found.signature
    stops = [k for k, entry in enumerate(days.signatures) if entry.cause == found.cause]
    outwards = stops if found.cause == "upper stop" else stops[::-1]
    return outwards[outwards.index(found.signature) :][: STOP_DOUBT + 1][-1]


def _in_hindsight(fault: _OpenFault, later: list[_OpenFault], live: int) -> CycleFault:
    days = fault.days
    rows = _own_rows(fault, len(days.dates) - 1 if fault.end is None else fault.end, later)
    diagnosis, at_first = diagnose(days, rows), None
    if len(rows) > 2 * FEWEST_DAYS:
        diagnosis, at_first = _grown(days, rows, diagnosis)
    first = at_first or diagnosis
    around = np.arange(max(live, fault.onset - APART_DAYS), fault.day + 1)
    onset = around[_likeliest_start(daily_evidence(days, around, first.signature, first.times))]

    def date(day: int | None) -> dt.date | None:
        return None if day is None else days.dates[day].item()

    raised, since, begun = days.dates[[fault.day, fault.onset, onset]].tolist()
    closed, end = date(fault.closed), date(fault.end)
    return CycleFault(raised, since, closed, begun, end, diagnosis, at_first, fault.as_raised, rows)


def _grown(days: CycleDays, rows: Integers, whole: Diagnosis) -> tuple[Diagnosis, Diagnosis | None]:
    """The late days' diagnosis and that of those before, if they plainly differ; else ``whole``."""
    count = FEWEST_DAYS
    found: tuple[Diagnosis, Diagnosis | None] = whole, None
    lead = 0.0
    while count <= len(rows) - FEWEST_DAYS:
        early, late = diagnose(days, rows[:-count]), diagnose(days, rows[-count:])
        alike = early.cause == late.cause and late.cause in ("gain", "lag", "scatter")
        rise = abs(late.size) - GROWTH * abs(early.size)
        clear = rise / np.hypot(late.sd, GROWTH * early.sd)
        if alike and early.matters and rise > 0 and clear > max(lead, 3):
            found, lead = (late, early), clear
        count *= 2
    return found
