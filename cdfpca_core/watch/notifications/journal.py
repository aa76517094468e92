"""What a project's passes have reported so far, and the messages that follow from a new pass."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace

from cdfpca_core.watch.status.conditions import SILENCE_DAYS, Condition, change_condition, joined
from cdfpca_core.watch.status.stored import Event, ProjectStatus

JOURNAL_FILE = ".watch.json"
REMINDER_DAYS = 7
_BEGUN = {
    "alarm": "alarm",
    "level": "level passed",
    "change": "change",
    "error": "error",
    "silent": "silent",
}
# A change has no end to report: the structure stays as it has become.
_ENDED = {
    "alarm": "recovered, the alarm has ended",
    "level": "recovered, back within the level",
    "error": "recovered, the error is cleared",
    "silent": "recovered, watched again",
}


@dataclass(frozen=True)
class Message:
    """``kind`` is a condition's, or recovery or reminder. ``reached`` marks the addresses that
    have it, so that a failure at one does not repeat it at the others."""

    kind: str
    title: str
    body: str
    reached: tuple[str, ...] = ()


@dataclass(frozen=True)
class Journal:
    """``told`` are the conditions of the last pass, and ``faults`` the errors that it met.

    ``episodes`` and ``changes`` are those that are no longer news; ``awaited`` are the changes
    that were announced. ``unreported`` holds from a new alarm until a pass has ended with its
    exit status. ``silence_days`` is kept here, so that the dashboard need not read the addresses'
    file.
    """

    told: tuple[Condition, ...] = ()
    faults: tuple[Condition, ...] = ()
    episodes: tuple[tuple[dt.date, dt.date], ...] = ()
    changes: tuple[str, ...] = ()
    awaited: tuple[str, ...] = ()
    begun: bool = False
    waiting_since: dt.date | None = None
    unreported: bool = False
    outbox: tuple[Message, ...] = ()
    silence_days: float = SILENCE_DAYS


def begin(journal: Journal, status: ProjectStatus, known_until: dt.date) -> Journal:
    """A project's past is no news when it is first watched."""
    return replace(
        journal,
        begun=True,
        episodes=tuple((e.start, e.end) for e in status.episodes if e.end <= known_until),
        changes=tuple(change.key for change in status.changes if change.end <= known_until),
    )


def advance(
    journal: Journal, status: ProjectStatus | None, found: Sequence[Condition], today: dt.date
) -> tuple[Journal, list[Message]]:
    """The journal after a pass that ``found`` these conditions, and what is to be said."""
    news = [c for c in found if (c.kind, c.key) not in {(t.kind, t.key) for t in journal.told}]
    news = [c for c in news if c.kind != "change" or c.key not in journal.awaited]
    ended = [t for t in journal.told if (t.kind, t.key) not in {(c.kind, c.key) for c in found}]
    if status is None:
        # Without a project nothing can be seen to have ended.
        found, ended = [*found, *(c for c in ended if c.kind != "error")], []
    else:
        news += _between_passes(journal, status, news)
        announced = {*journal.awaited, *(c.key for c in news if c.kind == "change")}
        journal = replace(
            journal,
            episodes=tuple((episode.start, episode.end) for episode in status.episodes),
            changes=tuple(change.key for change in status.changes),
            awaited=tuple(change.key for change in status.changes if change.key in announced),
        )
    messages = [
        Message(kind, title, joined(these))
        for kind, title in _BEGUN.items()
        if (these := [c for c in news if c.kind == kind])
    ]
    messages += [
        Message("recovery", title, f"{_present(status, found)}\nThis has ended: {joined(these)}")
        for kind, title in _ENDED.items()
        if (these := [c for c in ended if c.kind == kind])
    ]
    since, waiting = journal.waiting_since or today, _waiting(journal, status, found)
    if waiting and (today - since).days >= REMINDER_DAYS:
        if older := [text for text in waiting if text not in {c.text for c in news}]:
            messages.append(Message("reminder", "reminder", "\n".join(older)))
        since = today
    return replace(
        journal,
        told=tuple(found),
        waiting_since=min(since, today) if waiting else None,
        unreported=journal.unreported or any(c.state == "alarm" for c in news),
    ), messages


def _between_passes(
    journal: Journal, status: ProjectStatus, news: Sequence[Condition]
) -> list[Condition]:
    """Alarms and changes that the present state does not show, as when weeks arrive at once."""

    def is_new(episode: Event) -> bool:
        return all(end < episode.start or start > episode.end for start, end in journal.episodes)

    named = {condition.key for condition in news}
    found = [
        change_condition(change)
        for change in status.changes
        if not change.settled and change.key not in (*journal.changes, *named)
    ]
    past = status.episodes[:-1] if status.alarm else status.episodes
    for episode in filter(is_new, past):
        if not episode.settled:
            text = f"There was an alarm from {episode.start} to {episode.end}. {episode.text}"
            found.append(Condition("alarm", episode.key, text))
    if status.alarm and "chart" not in named and is_new(status.episodes[-1]):
        found.append(Condition("alarm", "chart", status.alarm))
    return found


def _waiting(
    journal: Journal, status: ProjectStatus | None, found: Sequence[Condition]
) -> list[str]:
    """What still lacks a status, and what keeps the project from being seen."""
    texts = [condition.text for condition in found if condition.state != "alarm"]
    if status:
        events = [*status.levels, *(c for c in status.changes if c.key in journal.awaited)]
        if status.alarm:
            events.insert(0, replace(status.episodes[-1], text=status.alarm))
        texts += [f"No status has been set: {event.text}" for event in events if not event.settled]
    return list(dict.fromkeys(texts))


def _present(status: ProjectStatus | None, found: Sequence[Condition]) -> str:
    day = f"The last scored day is {status.last_day}." if status and status.last_day else ""
    return f"{day} Still open: {joined(found)}".strip() if found else f"{day} Nothing is open."
