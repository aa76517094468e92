"""A project's state on a given day: ok, alarm, silent or error, and why."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from cdfpca_core.watch.status.stored import Event, LastScored, ProjectStatus

# Worst first.
STATES = ("alarm", "error", "silent", "ok")
SILENCE_DAYS = 3.0
# How long a change without a status keeps its project in alarm.
CHANGE_DAYS = 14
_STATE_OF = {"alarm": "alarm", "change": "alarm", "level": "alarm", "provisional": "alarm"}


@dataclass(frozen=True)
class Condition:
    """One reason not to be ok. ``kind`` is provisional, alarm, change, level, error or silent, and
    ``key`` stays the same for as long as the reason lasts. ``event`` is what lies behind it."""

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
    found += [alarm_condition(status)] if status.alarm else []
    found += [Condition("level", level.key, level.text, level) for level in status.levels]
    found += [
        change_condition(change)
        for change in reversed(status.changes)
        if not change.settled and (today - change.end).days <= CHANGE_DAYS
    ]
    refusal = "new data is being refused" if any(f.key.startswith("file") for f in faults) else ""
    return [
        *found,
        *faults,
        *future_readings(status.last_reading, today),
        *silences(status.last_scored, today, silence_days, refusal),
    ]


def alarm_condition(status: ProjectStatus) -> Condition:
    return Condition("alarm", "chart", status.alarm, status.episodes[-1])


def change_condition(change: Event) -> Condition:
    return Condition("change", change.key, f"Change raised on {change.end}: {change.text}", change)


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
        if seen.last_day is None or (today - seen.last_day).days >= silence_days * seen.spacing:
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
