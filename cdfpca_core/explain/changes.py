"""The change chart's entries, in the engineer's terms."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cdfpca_core.chart.changes.entries import Entry
from cdfpca_core.chart.mewma.diagnosis import INTERVAL_Z
from cdfpca_core.explain.amounts import percent_base, signed, signed_amount
from cdfpca_core.explain.episodes import day_index
from cdfpca_core.pipeline.corrected import CorrectedSeries
from cdfpca_core.pipeline.monitoring import Run, Track

# An unseen stretch worth naming, in days beyond the usual time between readings.
LONG_GAP_DAYS = 3
# A false change seldom stands further from nothing than this many standard errors.
CHANCE_SDS = 4.0


@dataclass(frozen=True)
class Change:
    """Raised on ``date``. That and ``response`` name it for good; the rest is refined for weeks.

    ``kind`` is step, drift or excursion. ``size`` ± ``margin`` (95 %) is in the response's unit,
    per year for a drift. ``gist`` is the first clause of ``sentence``.
    """

    date: dt.date
    response: str
    kind: str
    onset: dt.date
    size: float
    margin: float
    phase: int
    gist: str
    sentence: str

    @property
    def span(self) -> tuple[dt.date, dt.date]:
        """A note belongs to a change if it covers the day on which that was raised.

        One that touched only its onset was written before anyone knew of the change.
        """
        return self.date, self.date

    @property
    def title(self) -> str:
        return f"{self.date}, {self.kind} in {self.response}" + " (Phase I)" * (self.phase == 1)


def find_changes(
    run: Run, corrected: Mapping[str, CorrectedSeries], units: Mapping[str, str]
) -> list[Change]:
    changes = []
    for name, series in corrected.items():
        for entry in series.entries:
            unit, track = units.get(name, ""), run.tracks[name]
            gist = _gist(name, entry, unit, percent_base(track.model, unit))
            phase = 1 + (entry.date > run.model.settings.phase1_end)
            others = {n: c.entries for n, c in corrected.items() if n != name}
            remarks = [*_company(entry, others), *_doubts(entry, track, phase)]
            margin = INTERVAL_Z * entry.sd
            low, high = signed(entry.size - margin), signed(entry.size + margin)
            interval = f"95 % interval {low} to {high} {unit}".strip()
            sentence = " ".join([f"{gist} ({interval}).", *_outcome(entry, unit, phase), *remarks])
            figures = entry.kind, entry.onset, entry.size, margin, phase
            changes.append(Change(entry.date, name, *figures, gist, sentence))
    return sorted(changes, key=lambda change: change.date)


def _gist(name: str, entry: Entry, unit: str, level: float) -> str:
    if entry.kind == "drift":
        size = signed_amount(entry.size, unit)
        return f"{name} changed its drift by {size} a year from about {entry.onset}"
    verb = "stepped" if entry.kind == "step" else "went back" if entry.returns else "strayed"
    return f"{name} {verb} by {signed_amount(entry.size, unit, level)} about {entry.onset}"


def _outcome(entry: Entry, unit: str, phase: int) -> list[str]:
    words = []
    if entry.kind == "drift" and np.isfinite(entry.rate):
        words.append(f"It then drifted by {signed_amount(entry.rate, unit)} a year.")
    elif entry.returns:
        words.append("That ended an earlier departure.")
    elif entry.kind == "excursion":
        words.append(f"It came back about {entry.back}." if entry.back else "It did not last.")
    if phase == 1:
        words.append("This was found by looking back over Phase I.")
    return words


def _company(entry: Entry, others: Mapping[str, Sequence[Entry]]) -> list[str]:
    together = {
        name: other
        for name, entries in others.items()
        for other in entries
        if abs((other.onset - entry.onset).days) <= 1 and "drift" not in (other.kind, entry.kind)
    }
    if not together:
        return []
    text = f"{', '.join(together)} moved at the same time"
    if all(abs(o.size - entry.size) < 2 * np.hypot(o.sd, entry.sd) for o in together.values()):
        text += " and by about the same amount, which can be the logger's doing"
    return [f"{text}."]


def _doubts(entry: Entry, track: Track, phase: int) -> list[str]:
    days = slice(max(day_index(track, entry.onset), 0), day_index(track, entry.date) + 1)
    scored, doubts = track.days.profiles.usable[days], []
    if entry.gap_days > track.model.spacing_days - 1 + LONG_GAP_DAYS:
        doubts.append(
            f"it follows {entry.gap_days} days without a score, so it may have come at any time "
            "in them, or from work on the sensor"
        )
    unfamiliar = 2 * track.days.extrapolated[days].sum() > scored.sum()
    if unfamiliar and abs(entry.size) < 2 * CHANCE_SDS * entry.sd:
        doubts.append("the weather was outside the range of Phase I")
    if phase == 2 and abs(entry.size) < CHANCE_SDS * entry.sd:
        doubts.append("it is not far above the limit, like the false changes that are expected")
    return [f"Reason for doubt: {'; '.join(doubts)}."] if doubts else []
