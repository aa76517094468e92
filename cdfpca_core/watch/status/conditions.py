"""A project's state on a given day: ok, alarm, silent or error, and why."""

import datetime as dt
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from cdfpca_core.watch.status.stored import Event, LastScored, ProjectStatus

# Worst first.
STATES = ("alarm", "error", "silent", "ok")
SILENCE_DAYS = 3.0
# How long after its last sign a clear incident without a status keeps its project in alarm.
INCIDENT_DAYS = 14
_STATE_OF = dict.fromkeys(("incident", "level", "provisional"), "alarm")


@dataclass(frozen=True)
class Condition:
    """One reason not to be ok, with the ``event`` that lies behind it.

    ``kind`` is provisional, alarm (of the chart), incident, level, error or silent. ``key`` stays
    the same for as long as the reason lasts.
    """

    kind: str
    key: str
    text: str
    event: Event | None = None

    @property
    def state(self) -> str:
        return _STATE_OF.get(self.kind, self.kind)


def conditions(
    status: ProjectStatus | None, faults: Sequence[Condition], today: dt.date, silence_days: float
) -> list[Condition]:
    """Everything that is wrong, worst first. ``faults`` are the errors of the last pass."""
    if status is None:
        return list(faults)
    found = [
        Condition("provisional", e.key, e.text, e) for e in status.provisional if not e.settled
    ]
    found += [Condition("alarm", "chart", status.alarm)] if status.alarm else []
    found += [Condition("level", level.key, level.text, level) for level in status.levels]
    found += [
        Condition("incident", incident.key, incident.text, incident)
        for incident in sorted(status.incidents, key=lambda each: -each.severity)
        if is_current(incident, today)
    ]
    refusal = "new data is being refused" if any(f.key.startswith("file") for f in faults) else ""
    return [
        *found,
        *faults,
        *future_readings(status.last_reading, today),
        *silences(status.last_scored, today, silence_days, refusal),
    ]


def is_current(incident: Event, today: dt.date) -> bool:
    recent = (today - (incident.last_sign or incident.end)).days <= INCIDENT_DAYS
    lasting = incident.clear and not (incident.settled or incident.ended)
    return incident.alarming or (lasting and recent)


def future_readings(last_reading: dt.date, today: dt.date) -> Iterator[Condition]:
    """Such readings would hide the present state, and any silence, until their day has come."""
    if (last_reading - today).days > 1:
        text = (
            f"The project holds readings up to {last_reading}, but today is {today}. Check the "
            "clocks, and take wrong days out with 'cdfpca remove'."
        )
        yield Condition("error", "future_dates", text)


def silences(
    last_scored: Sequence[LastScored], today: dt.date, silence_days: float, refusal: str = ""
) -> Iterator[Condition]:
    """A condition per silent response. Those with one cause share their text."""
    alike: dict[tuple[dt.date | None, str], list[str]] = {}
    for seen in last_scored:
        waited = math.inf if seen.last_day is None else (today - seen.last_day).days
        if seen.sensor_fault or waited >= silence_days * seen.spacing:
            alike.setdefault((seen.last_day, seen.cause), []).append(seen.response)
    for (day, cause), names in alike.items():
        since = f"has not been watched since {day}" if day else "is not watched"
        who = names[0] if len(names) == 1 else f"Each of {', '.join(names)}"
        text = f"{who} {since}: {cause or refusal or 'no later readings have arrived'}."
        yield from (Condition("silent", name, text) for name in names)


def state_of(found: Sequence[Condition]) -> str:
    return min((condition.state for condition in found), key=STATES.index, default="ok")


def joined(found: Sequence[Condition]) -> str:
    return " ".join(dict.fromkeys(condition.text for condition in found))
