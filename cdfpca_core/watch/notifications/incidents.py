"""One message per incident, and another when it grows materially or, if it was clear, ends."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

from cdfpca_core.explain.incidents.incident import MATERIAL_GROWTH
from cdfpca_core.watch.notifications.journal import Told
from cdfpca_core.watch.notifications.messages import Message, Plot
from cdfpca_core.watch.status.stored import Event, digest

# Late readings can raise an incident on another day, and so under another key.
SAME_INCIDENT = dt.timedelta(7)
# A rise that takes days is raised at a fraction of its size, and that it goes on is no news.
GROWTH_WHILE_RISING = 5.0


def as_told(incident: Event, *, announced: bool) -> Told:
    state = incident.severity, incident.clear, incident.ended
    return Told(incident.key, incident.start, incident.end, *state, announced)


def incident_news(
    told: Sequence[Told], incidents: Sequence[Event]
) -> tuple[tuple[Told, ...], list[Message]]:
    """What is known of ``incidents`` after these messages, the worst of which is first."""
    keys = {incident.key for incident in incidents}
    by_key = {entry.key: entry for entry in told}
    orphans = [entry for entry in told if entry.key not in keys]
    known, messages = [], []
    for incident in sorted(incidents, key=lambda each: (not each.clear, -each.severity)):
        before = by_key.get(incident.key) or _predecessor(incident, orphans)
        if before in orphans:
            orphans.remove(before)
        entry, message = _news(before, incident)
        known.append(entry)
        messages += [message] if message else []
    for entry in orphans:
        if entry.announced and not entry.ended and not any(_overlap(i, entry) for i in incidents):
            body = f"With the readings that have come since, the alarm of {entry.raised} is gone."
            messages.append(_ending(entry.key, "", body))
    return tuple(sorted(known, key=lambda entry: entry.key)), messages


def _predecessor(incident: Event, orphans: Sequence[Told]) -> Told | None:
    near = [entry for entry in orphans if _overlap(incident, entry)]
    return min(near, key=lambda entry: abs(entry.raised - incident.end), default=None)


def _overlap(incident: Event, entry: Told) -> bool:
    """Whether the days from onset to raising lie within a week of each other."""
    return max(incident.start, entry.onset) - min(incident.end, entry.raised) <= SAME_INCIDENT


def _news(before: Told | None, incident: Event) -> tuple[Told, Message | None]:
    now = as_told(incident, announced=True)
    if before is None:
        if incident.settled:
            return replace(now, announced=False), None
        return now, _alarm(incident, "alarm" if incident.clear else "weak alarm")
    # No status silences growth: it was given on what the incident then was.
    if incident.clear and _has_grown(before, incident):
        return now, _alarm(incident, "the alarm has grown")
    if incident.clear and not before.clear and not incident.settled:
        return now, _alarm(incident, "the alarm is now clear")
    kept = replace(before, key=now.key, onset=now.onset, raised=now.raised)
    if incident.rising:
        kept = replace(kept, risen_to=incident.severity)
    if before.ended:
        resumed = not incident.ended and (incident.last_sign or incident.end) > before.ended
        if resumed and (incident.clear or incident.alarming) and not incident.settled:
            return now, _alarm(incident, "the alarm is back")
        return kept, None
    if incident.ended and before.announced and before.clear and not incident.settled:
        body = f"This ended on {incident.ended}: {incident.text}"
        return replace(kept, ended=incident.ended), _ending(incident.key, incident.gist, body)
    return replace(kept, ended=incident.ended), None


def _has_grown(before: Told, incident: Event) -> bool:
    if incident.rising:
        return incident.severity >= GROWTH_WHILE_RISING * before.severity
    return incident.severity >= MATERIAL_GROWTH * max(before.severity, before.risen_to)


def _alarm(incident: Event, headline: str) -> Message:
    over = f" It ended on {incident.ended}." if incident.ended else ""
    weak = "" if incident.clear else " The evidence is weak so far."
    plot = Plot(incident.response, incident.unit, incident.start) if incident.response else None
    return Message(
        "alarm",
        f"{headline}: {incident.gist}",
        f"{incident.text} Raised on {incident.end}.{over}{weak}",
        key=digest([f"{headline} {incident.key}"]),
        plot=plot,
        about=incident.key,
    )


def _ending(key: str, gist: str, body: str) -> Message:
    title = f"recovered, the alarm has ended: {gist}".removesuffix(": ")
    return Message("recovery", title, body, key=digest([f"end of {key}"]), ends="alarm", about=key)
