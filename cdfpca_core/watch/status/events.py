"""From a project's result to the things that can be told of it."""

import datetime as dt
from dataclasses import dataclass, replace

from cdfpca_core.explain.amounts import signed_amount
from cdfpca_core.explain.incidents.incident import Incident
from cdfpca_core.explain.notes import REFINING, IncidentStatus
from cdfpca_core.explain.result import Result
from cdfpca_core.explain.thresholds import Threshold, passed_thresholds
from cdfpca_core.project.adding.unattended import REPLACED_UNATTENDED
from cdfpca_core.project.work import Project
from cdfpca_core.watch.status.provisional import provisional_shifts
from cdfpca_core.watch.status.stored import Event

# An alarm that no other chart has named often pauses, so its end is told only after this long.
QUIET = dt.timedelta(3)


def _may_be_a_collapse(incident: Incident) -> bool:
    return incident.clear and incident.rival == "step"


def threshold_key(threshold: Threshold) -> str:
    return " ".join(threshold.slot)


@dataclass(frozen=True)
class Events:
    project: Project
    result: Result

    def incidents(self) -> list[Event]:
        """Those of Phase II. A sensor's counts as silence, unless it may be the structure's."""
        scored = self.result.chart.dropna(subset="t2")
        last = scored["date"].iloc[-1].date() if len(scored) else dt.date.min
        alarm = last > self.result.model.settings.phase1_end and bool(scored["alarm"].iloc[-1])
        behind = self.result.incident_on(last) if alarm else None
        events = [
            self._incident(status, last, alarming=status.incident is behind)
            for status in self.project.statuses(self.result).values()
            if (status.incident.phase == 2 or status.incident is behind)
            and (status.incident.kind != "sensor" or _may_be_a_collapse(status.incident))
        ]
        return [*events, self._unfinished_alarm(last)] if alarm and not behind else events

    def _incident(self, status: IncidentStatus, last: dt.date, *, alarming: bool) -> Event:
        incident = status.incident
        name, end = next(iter(incident.responses), ""), incident.end
        may_resume = end is not None and incident.kind == "other" and last - end < QUIET
        return Event(
            *(incident.key, incident.onset, incident.date, incident.explanation, status.settled),
            *(incident.gist, name, self._unit(name)),
            severity=incident.severity,
            clear=incident.clear,
            ended=None if may_resume or alarming else end,
            last_sign=incident.last_sign,
            alarming=alarming,
            rising=last - incident.date <= REFINING and not (status.covering or status.outgrown),
        )

    def _unfinished_alarm(self, day: dt.date) -> Event:
        """No incident until its day is complete, but the readings may have stopped for a reason."""
        why = self.result.explain(day)
        name = why.track.model.name
        gist = f"{name} is off by {signed_amount(why.size, self._unit(name))} on an unfinished day"
        event = self._event(f"{day} chart", (day, day), why.sentence, gist, name)
        return replace(event, clear=False, alarming=True)

    def levels(self, last_day: dt.date | None) -> list[Event]:
        events = []
        for passed in passed_thresholds(self.project.thresholds, self.result):
            threshold, span = passed.threshold, (passed.since, last_day or passed.since)
            name = threshold.response
            gist = threshold.label(self._unit(name))
            events.append(self._event(threshold_key(threshold), span, passed.text, gist, name))
        return events

    def provisional(self) -> list[Event]:
        """Passing an action level is news, even after the same shift has been told."""
        events = []
        for shift in provisional_shifts(self.result, self.project.thresholds):
            way = "up" if shift.size > 0 else "down"
            key, day = f"{shift.response} {way} {bool(shift.passed)}", shift.onset.date()
            # Only a status on this very shift counts, and not a long note that runs into its day.
            settled = any(n.status != "open" and n.start == day for n in self.project.notes)
            about = shift.gist, shift.response, self._unit(shift.response)
            events.append(Event(key, day, day, shift.text, settled, *about))
        return events

    def replacements(self) -> list[Event]:
        """Stored readings that a watched file has replaced."""
        events = []
        for revision in self.project.additions:
            if any(finding.code == REPLACED_UNATTENDED for finding in revision.findings):
                first, last = (time.date() for time in revision.span)
                text = (
                    f"{revision.label}. 'cdfpca remove --number {revision.number}' reverses this."
                )
                key = f"{revision.number} {revision.stretches[0][0]}"
                events.append(Event(key, first, last, text, False, revision.label))
        return events

    def _event(
        self, key: str, span: tuple[dt.date, dt.date], text: str, gist: str, response: str
    ) -> Event:
        return Event(key, *span, text, self._settled(span), gist, response, self._unit(response))

    def _settled(self, span: tuple[dt.date, dt.date]) -> bool:
        return any(note.status != "open" for note in self.project.notes_between(*span))

    def _unit(self, response: str) -> str:
        return self.result.table.units.get(response, "")
