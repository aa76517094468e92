"""The messages that follow from a pass: what has begun, what has ended, and what still waits."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

from cdfpca_core.watch.notifications.journal import Journal
from cdfpca_core.watch.notifications.messages import Message, Plot
from cdfpca_core.watch.status.conditions import Condition, alarm_condition, change_condition, joined
from cdfpca_core.watch.status.stored import Event, ProjectStatus, digest

REMINDER_DAYS = 7
_NO_STATUS = "No status has been set: "
_BEGUN = {
    "provisional": "provisional alarm",
    "alarm": "alarm",
    "level": "level passed",
    "change": "change",
    "error": "error",
    "silent": "silent",
    "replaced": "readings replaced",
}
# A change has no end to report: the structure stays as it has become.
_ENDED = {
    "provisional": "the provisional alarm has ended",
    "alarm": "recovered, the alarm has ended",
    "level": "recovered, back within the level",
    "error": "recovered, the error is cleared",
    "silent": "recovered, watched again",
}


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
        ended = [condition for condition in ended if _has_recovered(condition, status, found)]
        journal, replaced = _replacements(journal, status, today)
        news += replaced
        announced = {*journal.awaited, *(c.key for c in news if c.kind == "change")}
        journal = replace(
            journal,
            episodes=tuple((episode.start, episode.end) for episode in status.episodes),
            changes=tuple(change.key for change in status.changes),
            awaited=tuple(change.key for change in status.changes if change.key in announced),
        )
    messages = [_begun(these) for kind in _BEGUN if (these := [c for c in news if c.kind == kind])]
    messages += [
        _recovery(these, _present(status, found))
        for kind in _ENDED
        if (these := [c for c in ended if c.kind == kind])
    ]
    since, waiting = journal.waiting_since or today, _waiting(journal, status, found)
    if waiting and (today - since).days >= REMINDER_DAYS:
        just_told = joined(news)
        if older := [text for text in waiting if text.removeprefix(_NO_STATUS) not in just_told]:
            messages.append(_reminder(older, since, today))
        since = today
    return replace(
        journal,
        told=tuple(found),
        waiting_since=min(since, today) if waiting else None,
        unreported=journal.unreported or any(c.state == "alarm" for c in news),
    ), messages


def _begun(news: Sequence[Condition]) -> Message:
    """The first says what happened and how large, and is plotted."""
    kind, event = news[0].kind, news[0].event
    gist = event.gist if event and event.gist else news[0].text.split(". ")[0].rstrip(".")
    others = len({condition.text for condition in news}) - 1
    title = f"{_BEGUN[kind]}: {gist}" + f", and {others} more" * bool(others)
    plotted = event and event.response and kind != "provisional"
    plot = Plot(event.response, event.unit, event.start) if event and plotted else None
    return Message(kind, title, joined(news), key=_key(kind, news), plot=plot)


def _recovery(ended: Sequence[Condition], present: str) -> Message:
    kind, body = ended[0].kind, f"{present}\nThis has ended: {joined(ended)}"
    return Message("recovery", _ENDED[kind], body, key=_key(f"end of {kind}", ended), ends=kind)


def _reminder(texts: Sequence[str], since: dt.date, today: dt.date) -> Message:
    key = f"reminder {since} {(today - since).days // REMINDER_DAYS}"
    return Message("reminder", "reminder", "\n".join(texts), key=key)


def _key(kind: str, about: Sequence[Condition]) -> str:
    return digest(f"{kind} {each.key} {each.event and each.event.start}" for each in about)


def _has_recovered(ended: Condition, status: ProjectStatus, found: Sequence[Condition]) -> bool:
    """Not if its level was cleared, or if the engineer or the charts have taken it over."""
    if ended.kind == "provisional":
        settled = any(event.key == ended.key for event in status.provisional)
        return not settled and all(condition.state != "alarm" for condition in found)
    return ended.kind != "level" or ended.key in status.thresholds


def _replacements(
    journal: Journal, status: ProjectStatus, today: dt.date
) -> tuple[Journal, list[Condition]]:
    """At most once a day, since some loggers rewrite their last row at every pass."""
    new = [event for event in status.replacements if event.key not in journal.replacements]
    if not new or journal.replacements_told_on == today:
        return journal, []
    keys = tuple(event.key for event in status.replacements)
    told = [Condition("replaced", event.key, event.text, event) for event in new]
    return replace(journal, replacements=keys, replacements_told_on=today), told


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
            found.append(Condition("alarm", episode.key, text, episode))
    if status.alarm and "chart" not in named and is_new(status.episodes[-1]):
        found.append(alarm_condition(status))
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
        texts += [_NO_STATUS + event.text for event in events if not event.settled]
    return list(dict.fromkeys(texts))


def _present(status: ProjectStatus | None, found: Sequence[Condition]) -> str:
    day = f"The last scored day is {status.last_day}." if status and status.last_day else ""
    return f"{day} Still open: {joined(found)}".strip() if found else f"{day} Nothing is open."
