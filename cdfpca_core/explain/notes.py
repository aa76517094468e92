"""The engineer's statuses and notes, and the incidents that they belong to."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace

from cdfpca_core.errors import InputError
from cdfpca_core.explain.incidents.incident import Incident
from cdfpca_core.explain.result import Result

STATUSES = ("open", "explained", "false alarm", "confirmed")
# A size is refined for two weeks after it is first measured, which is not growth.
REFINING = dt.timedelta(14)
# But no refining explains a step of which the note's days showed less than this share.
LEAST_SEEN = 0.2


@dataclass(frozen=True)
class Note:
    """The engineer's verdict on a run of days. The dates hold it through any change of settings.

    One written on an incident also has that incident's key, and its ``severity`` when the status
    was last given. One written on an episode, a change or a day has neither.
    """

    start: dt.date
    end: dt.date
    status: str
    text: str
    incident: str = ""
    severity: float | None = None

    def __post_init__(self) -> None:
        if self.status not in STATUSES:
            raise InputError(f"A status must be one of {STATUSES}, not {self.status!r}.")

    @property
    def slot(self) -> tuple[dt.date, dt.date | str]:
        """A project holds one note for each of these. An incident's last day moves on."""
        return self.start, self.incident or self.end

    def touches(self, start: dt.date, end: dt.date) -> bool:
        return self.start <= end and self.end >= start


@dataclass(frozen=True)
class IncidentStatus:
    """An incident with its ``notes``. The statuses of those in ``covering`` hold for it still.

    Those in ``outgrown`` were given when it was materially smaller.
    """

    incident: Incident
    notes: tuple[Note, ...] = ()
    covering: tuple[Note, ...] = ()
    outgrown: tuple[Note, ...] = ()

    @property
    def settled(self) -> bool:
        return bool(self.covering)

    @property
    def reopened(self) -> bool:
        return bool(self.outgrown) and not self.covering

    @property
    def status(self) -> str:
        return "; ".join(dict.fromkeys(note.status for note in self.covering)) or "open"

    @property
    def label(self) -> str:
        """The status as people are shown it."""
        return "open again" if self.reopened else self.status

    @property
    def text(self) -> str:
        return "\n".join(note.text for note in self.notes if note.text)


def incident_statuses(result: Result, notes: Sequence[Note] = ()) -> dict[str, IncidentStatus]:
    """Of every incident, by its key, in the order in which they were raised."""
    statuses = {incident.key: IncidentStatus(incident) for incident in result.incident_list}
    for note in notes:
        for incident in _incidents_of(note, result.incident_list):
            statuses[incident.key] = _with(statuses[incident.key], note, result)
    return statuses


def other_notes(result: Result, notes: Sequence[Note]) -> list[Note]:
    """Those on days that have no incident under the present settings."""
    return [note for note in notes if not _incidents_of(note, result.incident_list)]


def new_note(incident: Incident, status: str = "open", text: str = "") -> Note:
    """On the incident as it now stands."""
    end = max(incident.date, incident.last_sign)
    return Note(incident.date, end, status, text, incident.key, incident.severity)


def _incidents_of(note: Note, incidents: Sequence[Incident]) -> list[Incident]:
    """Those with the closest claim to it.

    A key is lost when other settings raise the incident on another day. Its heir is the one that
    was raised nearest, and not every later one that the first has overlapped.
    """
    if own := [incident for incident in incidents if incident.key == note.incident]:
        return own
    touched = [
        incident
        for incident in incidents
        if note.touches(min(incident.onset, incident.date), max(_days(incident)))
        or any(note.touches(day, day) for day in _days(incident))
    ]
    if note.incident:
        return sorted(touched, key=lambda incident: abs(incident.date - note.start))[:1]
    begun = [i for i in touched if any(note.touches(day, day) for day in _beginnings(i))]
    return begun or touched


def _beginnings(incident: Incident) -> list[dt.date]:
    """The days on which it and each of its episodes and changes were raised."""
    changes = (change.date for change in incident.changes)
    return [incident.date, *changes, *(episode.start for episode in incident.episodes)]


def _days(incident: Incident) -> list[dt.date]:
    ends = (episode.end for episode in incident.episodes)
    return [*_beginnings(incident), *ends, incident.last_sign, incident.end or incident.date]


def _with(status: IncidentStatus, note: Note, result: Result) -> IncidentStatus:
    incident = status.incident
    status = replace(status, notes=(*status.notes, note))
    # A note that touches only the onset was written before anyone knew of the incident.
    if note.status == "open" or (note.severity is None and note.end < incident.date):
        return status
    then = _severity_after(note, incident, result) if note.severity is None else note.severity
    if then < incident.severity and incident.has_outgrown(then):
        return replace(status, outgrown=(*status.outgrown, note))
    return replace(status, covering=(*status.covering, note))


def _share_seen(note: Note, incident: Incident, result: Result) -> float:
    """Of a step's size, by the furthest level from its onset to the note's last day."""
    if incident.kind not in ("step", "excursion"):
        return 1.0
    rows = result.levels[result.levels["response"] == incident.responses[0]].set_index("date")
    before = rows["baseline"][: str(incident.onset - dt.timedelta(1))]
    seen = rows["level"][str(incident.onset) : str(note.end)]
    if before.empty or seen.empty:
        return 1.0
    return float((seen - before.iloc[-1]).abs().max() / abs(incident.size))


def _severity_after(note: Note, incident: Incident, result: Result) -> float:
    """For a note that has none: the incident's, once the note's days had been measured."""
    if (share := _share_seen(note, incident, result)) < LEAST_SEEN:
        return share * incident.severity
    day = note.end + REFINING
    # The alarms that follow a step add nothing to its size.
    measured_once = incident.kind in ("step", "excursion") and incident.changes
    last = max(change.date for change in incident.changes) if measured_once else incident.last_sign
    if last <= day:
        return incident.severity
    earlier = (each for each in result.incidents_as_of(day) if each.key == incident.key)
    return next(earlier, incident).severity
