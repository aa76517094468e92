"""From a project's result to the things that can be told of it."""

import datetime as dt
import math
from dataclasses import dataclass

from cdfpca_core.explain.amounts import signed_amount
from cdfpca_core.explain.result import Result
from cdfpca_core.explain.thresholds import Threshold, passed_thresholds
from cdfpca_core.project.adding.unattended import REPLACED_UNATTENDED
from cdfpca_core.project.work import Project
from cdfpca_core.watch.status.provisional import provisional_shifts
from cdfpca_core.watch.status.stored import Event


def threshold_key(threshold: Threshold) -> str:
    return " ".join(threshold.slot)


@dataclass(frozen=True)
class Events:
    project: Project
    result: Result

    def episodes(self) -> list[Event]:
        events = []
        rows = self.result.episodes[["shift", "explanation"]].itertuples(index=False)
        for episode, (shift, text) in zip(self.result.episode_list, rows, strict=True):
            name, span = episode.responses[0], (episode.start, episode.end)
            gist = f"{name} is unusual"
            if math.isfinite(shift):
                gist = f"{name} is off by {signed_amount(shift, self._unit(name))}"
            if episode.phase == 2:
                events.append(self._event(str(episode.start), span, text, gist, name))
        return events

    def changes(self) -> list[Event]:
        return [
            Event(
                *(f"{c.date} {c.response}", c.onset, c.date, c.sentence, self._settled(c.span)),
                *(c.gist, c.response, self._unit(c.response)),
            )
            for c in self.result.change_list
            if c.phase == 2
        ]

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
