"""The verdict: what is going on, where the structure stands, and what could not be seen."""

import datetime as dt
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdfpca_core.explain.cautions import grouped, rank
from cdfpca_core.explain.detectability import POOR_DETECTION, least_detectable, step_clause
from cdfpca_core.explain.incidents.incident import Incident, worst_first
from cdfpca_core.explain.movement import standing_sentence
from cdfpca_core.explain.notes import IncidentStatus, Note, incident_statuses
from cdfpca_core.explain.result import Result
from cdfpca_core.explain.thresholds import Threshold, passed_thresholds
from cdfpca_core.findings import named
from cdfpca_core.pipeline.monitoring import Track
from cdfpca_core.record.account import counted

# A slow record is late once this many of its usual intervals have passed.
LATE_INTERVALS = 1.5
# A sentence stays short with this many incidents, or this many limits to what is seen.
MOST_CLAUSES = 2
# With a caution of this rank or a graver one, the lack of an alarm says little.
BLINDING = rank("poor_fit")


@dataclass(frozen=True)
class Verdict:
    """``headline`` says what is going on. ``detail`` says where the structure stands and what
    could not be seen, in a sentence each. ``tally`` counts the MEWMA chart's alarms.

    ``state`` is the first that holds of: alarm (on the last scored day and without a status, or a
    threshold is passed), change (a clear incident is open and lasts), unknown (a response has no
    score now), dim (little would show), past (there have been incidents) and quiet.
    """

    state: str
    headline: str
    detail: str = ""
    tally: str = ""

    @property
    def text(self) -> str:
        return f"{self.headline} {self.detail}".strip()


def verdict(
    result: Result, notes: Sequence[Note] = (), thresholds: Sequence[Threshold] = ()
) -> Verdict:
    """An incident that one of the ``notes`` has settled gives way to those that are open."""
    split = result.model.settings.phase1_end
    chart = result.chart[result.chart["date"] > pd.Timestamp(split)]
    scored = chart[chart["t2"].notna()]
    if chart.empty:
        return Verdict(
            "unknown", f"The model is trained. No day after {split} is there to monitor yet."
        )
    if scored.empty:
        return Verdict("unknown", f"No day after {split} has a score yet: {_causes(chart)}.")

    matters = _Matters.of(result, scored, notes)
    silence, (limits, dim) = _silence(result), _limits(result)
    passed = passed_thresholds(thresholds, result)
    if passed or matters.open_alarm:
        state = "alarm"
    elif matters.lasting:
        state = "change"
    else:
        state = "unknown" if silence else "dim" if dim else "past" if matters.statuses else "quiet"

    if passed:
        first, since = passed[0].threshold, passed[0].since
        lead = f"The {first.severity} level of {first.response} is passed since {since}"
        headline = f"{lead}: {_account(matters.clear)}" if matters.clear else lead
    elif matters.clear or matters.open_alarm:
        headline = _open_headline(matters)
    elif silence:
        headline, silence = silence, ""
    else:
        headline = _calm_headline(matters, len(scored), dim=dim)
    stand_in = [finding.gist for finding in result.trust if finding.code == "no_temperature"]
    clauses = [*filter(None, [silence]), *limits][:MOST_CLAUSES]
    unseen = "; ".join(dict.fromkeys([*clauses, *stand_in]))
    detail = f"{standing_sentence(result, thresholds)} {_sentence(unseen, result)}"
    return Verdict(state, _sentence(headline, result), detail, _tally(result, scored))


@dataclass(frozen=True)
class _Matters:
    """The incidents raised after a Phase I, worst first, as they stand on the last scored day."""

    statuses: list[IncidentStatus]
    split: dt.date
    day: str
    alarming: IncidentStatus | None
    alarm: bool

    @classmethod
    def of(cls, result: Result, scored: pd.DataFrame, notes: Sequence[Note]) -> "_Matters":
        by_key, last = incident_statuses(result, notes), scored.iloc[-1]
        date, alarm = last["date"].date(), bool(last["alarm"])
        behind = result.incident_on(date) if alarm else None
        alarming = by_key[behind.key] if behind else None
        ranked = (by_key[incident.key] for incident in worst_first(result.incident_list))
        statuses = [each for each in ranked if each.incident.phase == 2 or each is alarming]
        day = f"{date}{' (still in progress)' if last['provisional'] else ''}"
        return cls(statuses, result.model.settings.phase1_end, day, alarming, alarm)

    @property
    def open(self) -> list[Incident]:
        return [each.incident for each in self.statuses if not each.settled]

    @property
    def clear(self) -> list[Incident]:
        return [incident for incident in self.open if incident.clear]

    @property
    def lasting(self) -> list[Incident]:
        return [incident for incident in self.clear if self.lasts(incident)]

    @property
    def open_alarm(self) -> bool:
        return self.alarm and not (self.alarming and self.alarming.settled)

    def lasts(self, incident: Incident) -> bool:
        """A new Phase I ends whatever was raised before it."""
        return incident.end is None and incident.last_sign > self.split


def _open_headline(matters: _Matters) -> str:
    clear = matters.clear
    if matters.alarm and matters.lasting:
        return f"in alarm on {matters.day}: {_account(clear, matters.lasting)}"
    if matters.open_alarm:
        text = f"in alarm on {matters.day}"
        if matters.alarming:
            behind = matters.alarming.incident
            text += ", on weak evidence so far" * (not behind.clear)
            clear = [incident for incident in clear if incident is not behind]
            if not clear:
                return f"{text}: {behind.gist}"
        return f"{text}; open from earlier: {_account(clear)}" if clear else text
    if matters.lasting:
        return f"open on {matters.day}: {_account(clear, matters.lasting)}"
    return f"ended by {matters.day}, but not yet reviewed: {_account(clear)}"


def _calm_headline(matters: _Matters, days: int, *, dim: bool) -> str:
    """When nothing clear is open."""
    settled = [each for each in matters.statuses if each.settled and each.incident.clear]
    standing = matters.alarming or next((s for s in settled if matters.lasts(s.incident)), None)
    if standing:
        lead = "in alarm" if matters.alarm else "nothing new"
        text = f"{lead} on {matters.day}: {standing.incident.gist} ({standing.status})"
    elif matters.statuses or dim:
        text = f"no alarm on {matters.day}"
    else:
        return f"no alarm in {counted(days, 'monitored day')}, up to {matters.day}, and no incident"
    buts = ["little can be seen now"] * dim
    if weak := len(matters.open):
        buts.append(f"{counted(weak, 'weak incident')} {'is' if weak == 1 else 'are'} open")
    if buts:
        return f"{text}, but {' and '.join(buts)}"
    return text if standing else f"{text}, and every earlier incident has a status"


def _account(incidents: Sequence[Incident], lasting: Sequence[Incident] = ()) -> str:
    """The largest ones, of which one lasts if any does, and a count of the others."""
    told = list(incidents[:MOST_CLAUSES])
    if lasting and not any(incident is lasting[0] for incident in told):
        told[-1] = lasting[0]
    text = told[0].gist
    for incident in told[1:]:
        text += f", and {_without_repetition(incident.gist, told[0].gist)}"
    others = len(incidents) - len(told)
    return f"{text}; {counted(others, 'more incident')} open" if others else text


def _without_repetition(gist: str, before: str) -> str:
    """After "x stepped by 1", "x stepped by 2" is "by 2"."""
    subject, by, size = gist.partition(" by ")
    return f"by {size}" if by and before.startswith(subject + by) else gist


def _limits(result: Result) -> tuple[list[str], bool]:
    """Clauses on what could not be seen, gravest first, and whether little can be."""
    grave: list[str] = []
    slight: list[str] = []
    for group in grouped(statement for statement in result.trust if statement.gist):
        (grave if rank(group.lead.code) <= BLINDING else slight).append(group.gist)
    name = least_detectable(result.detection_limits)
    limit, unit = result.detection_limits[name], result.table.units.get(name, "")
    step = step_clause(
        result.model.response(name), limit, unit, alone=len(result.detection_limits) == 1
    )
    unseen = dict.fromkeys(each.unseen for each in result.detection_limits.values() if each.unseen)
    poor = limit.smallest_step > POOR_DETECTION * limit.usual_step
    return [*grave, step, *slight, *unseen], poor or bool(grave)


def _silence(result: Result) -> str:
    """Which responses have had no score at the end of the record, and why."""
    names: dict[str, list[str]] = {}
    for name, track in result.run.tracks.items():
        chart = track.chart
        scored = np.flatnonzero(chart["t2"].notna())
        silent = chart[scored[-1] + 1 if len(scored) else 0 :]
        silent = silent[silent["provisional"] == 0]
        if len(silent) > LATE_INTERVALS * track.model.spacing_days * _is_slow(track):
            words = f"the last {counted(len(silent), 'day')}: {_causes(silent)}"
            names.setdefault(words, []).append(name)
    if len(result.run.tracks) == 1:
        return "".join(f"no score for {words}" for words in names)
    if len(names) > MOST_CLAUSES:
        return f"no recent score of {named([name for own in names.values() for name in own])}"
    return "; ".join(f"no score of {named(own)} for {words}" for words, own in names.items())


def _causes(unscored: pd.DataFrame) -> str:
    causes = Counter(note.split(";")[0] for note in unscored["note"]).most_common(3)
    if len(causes) == 1:
        return causes[0][0]
    return ", ".join(f"{cause} on {count}" for cause, count in causes)


def _tally(result: Result, scored: pd.DataFrame) -> str:
    settings = result.model.settings
    episodes = [episode for episode in result.episode_list if episode.end > settings.phase1_end]
    if not episodes:
        return ""
    text = (
        f"{scored['alarm'].sum():,} of {counted(len(scored), 'monitored day')} alarmed, in "
        f"{counted(len(episodes), 'episode')}."
    )
    spacing = min(fitted.spacing_days for fitted in result.model.responses)
    if (expected := len(scored) * spacing / settings.arl0) >= 1.5:
        text += f" By chance alone, expect about {expected:.0f} episodes in that time."
    return text


def _is_slow(track: Track) -> bool:
    return track.model.spacing_days >= LATE_INTERVALS


def _sentence(clauses: str, result: Result) -> str:
    """A column's name keeps its spelling."""
    own = clauses.startswith(tuple(f"{name} " for name in result.model.settings.responses))
    return f"{clauses if own else clauses[0].upper() + clauses[1:]}."
