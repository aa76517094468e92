"""The messages that follow from a pass: what has begun, what has ended, and what still waits."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

from cdfpca_core.watch.notifications.incidents import as_told, incident_news
from cdfpca_core.watch.notifications.journal import Journal
from cdfpca_core.watch.notifications.messages import URGENT, Message, Plot
from cdfpca_core.watch.status.conditions import Condition, is_current, joined
from cdfpca_core.watch.status.stored import ProjectStatus, digest

REMINDER_DAYS = 7
_NO_STATUS = "No status has been set: "
# The conditions that are told as they begin and end. Alarms are told by their incidents instead.
_BEGUN = {
    "provisional": "provisional alarm",
    "level": "level passed",
    "error": "error",
    "silent": "silent",
    "replaced": "readings replaced",
}
_ENDED = {
    "provisional": "the provisional alarm has ended",
    "level": "recovered, back within the level",
    "error": "recovered, the error is cleared",
    "silent": "recovered, watched again",
}


def begin(journal: Journal, status: ProjectStatus, known_until: dt.date) -> Journal:
    """A project's past, up to the day ``known_until``, is no news when it is first watched.

    Nor is its present, if an earlier release has watched it. What that told stays announced.
    """
    alarms = [
        start for start, _ in journal.episodes[-1:] for c in journal.told if c.kind == "alarm"
    ]
    changes = [dt.date.fromisoformat(key[:10]) for key in journal.awaited]
    announced_since = min((*alarms, *changes), default=dt.date.max)
    # The last day may have been unfinished, and its alarm not yet seen.
    if status.last_reading > known_until and not alarms:
        known_until -= dt.timedelta(journal.begun)
    known = (
        as_told(incident, announced=(incident.last_sign or incident.end) >= announced_since)
        for incident in status.incidents
        if incident.end <= known_until
        and (journal.begun or not is_current(incident, status.last_reading))
    )
    return replace(journal, begun=True, incidents=tuple(known), episodes=(), awaited=())


def advance(
    journal: Journal, status: ProjectStatus | None, found: Sequence[Condition], today: dt.date
) -> tuple[Journal, list[Message]]:
    """The journal after a pass that ``found`` these conditions, and what is to be said."""
    told, present = ({(c.kind, c.key) for c in each} for each in (journal.told, found))
    news = [c for c in found if (c.kind, c.key) not in told and c.kind in _BEGUN]
    ended = [c for c in journal.told if (c.kind, c.key) not in present]
    messages: list[Message] = []
    if status is None:
        # Without a project nothing can be seen to have ended.
        found, ended = [*found, *(c for c in ended if c.kind != "error")], []
    else:
        ended = [condition for condition in ended if _has_recovered(condition, status, found)]
        journal, replaced = _replacements(journal, status, today)
        news += replaced
        incidents, messages = incident_news(journal.incidents or (), status.incidents)
        journal = replace(journal, incidents=incidents)
    messages += [_begun(these) for kind in _BEGUN if (these := [c for c in news if c.kind == kind])]
    just_told = " ".join(message.body for message in messages)
    messages += [
        _recovery(these, _present(status, found))
        for kind in _ENDED
        if (these := [c for c in ended if c.kind == kind])
    ]
    since, waiting = journal.waiting_since or today, _waiting(journal, status, found)
    if waiting and (today - since).days >= REMINDER_DAYS:
        if older := [text for text in waiting if text.removeprefix(_NO_STATUS) not in just_told]:
            messages.append(_reminder(older, since, today))
        since = today
    return replace(
        journal,
        told=tuple(found),
        waiting_since=min(since, today) if waiting else None,
        unreported=journal.unreported or any(message.kind in URGENT for message in messages),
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


def _waiting(
    journal: Journal, status: ProjectStatus | None, found: Sequence[Condition]
) -> list[str]:
    """What still lacks a status, and what keeps the project from being seen."""
    texts = [condition.text for condition in found if condition.state != "alarm"]
    if status:
        announced = {entry.key for entry in journal.incidents or () if entry.announced}
        events = [i for i in status.incidents if i.key in announced and (i.clear or i.alarming)]
        events += status.levels
        texts += [_NO_STATUS + event.text for event in events if not event.settled]
    return list(dict.fromkeys(texts))


def _present(status: ProjectStatus | None, found: Sequence[Condition]) -> str:
    day = f"The last scored day is {status.last_day}." if status and status.last_day else ""
    return f"{day} Still open: {joined(found)}".strip() if found else f"{day} Nothing is open."
