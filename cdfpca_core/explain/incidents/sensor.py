"""Lasting faults of the instruments as incidents, and doubt on a shift that may be one.

A faulty sensor's readings reach no chart, so whatever a chart finds near them is a matter of its
own. These incidents are therefore not gathered with the charts' signs.
"""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cdfpca_core.explain.incidents.incident import Incident
from cdfpca_core.findings import named
from cdfpca_core.pipeline.monitoring import Run
from cdfpca_core.quality.faults.fault import Kind, SensorFault
from cdfpca_core.record.account import counted
from cdfpca_core.record.clock import DAY, HOUR, stamps
from cdfpca_core.record.table import Table

# A briefer fault leaves its day enough to be scored.
LASTING = 6 * HOUR
# Faults that follow each other so closely are one failing installation.
SAME_INCIDENT = 7 * DAY
# On the scale of the readings' usual scatter: a failed sensor ranks with a plain step, and one that
# the structure may have torn off above all else.
SEVERITY, GRAVE_SEVERITY = 3.0, 100.0
MOST_TOLD = 3
_TOLD = (Kind.IMPOSSIBLE, Kind.DROPOUT, Kind.STUCK, Kind.LINE)
_EITHER = "either a collapse or a failed sensor"
_UNWATCHED = "Those readings are not scored, so they say nothing of the structure."


def with_sensor_incidents(incidents: Sequence[Incident], run: Run, table: Table) -> list[Incident]:
    """The charts' ``incidents`` and those of the sensors, in the order they were raised."""
    first = np.datetime64(run.model.settings.phase1_end, "D").astype(np.int64) + 1
    last = np.datetime64(run.chart["date"].iloc[-1], "D").astype(np.int64)
    faults = [fault for fault in run.faults if first <= fault.known // DAY <= last]
    raised = [(time, fault) for fault in faults if (time := _raised(fault, run)) is not None]
    groups: list[list[tuple[int, SensorFault]]] = []
    for time, fault in sorted(raised, key=lambda pair: pair[0]):
        if groups and fault.times[0] <= max(f.times[-1] for _, f in groups[-1]) + SAME_INCIDENT:
            groups[-1].append((time, fault))
        else:
            groups.append([(time, fault)])
    own = [_incident(_date(group[0][0]), [f for _, f in group], run, table) for group in groups]
    shifts = [fault for fault in faults if fault.kind == Kind.SHIFT]
    doubted = [_with_doubt(incident, shifts) for incident in incidents]
    return sorted([*doubted, *own], key=lambda incident: incident.date)


def _raised(fault: SensorFault, run: Run) -> int | None:
    """A response's dropout is raised at once, since the structure may have caused it."""
    if fault.kind not in _TOLD or not fault.lost.any():
        return None
    if fault.kind == Kind.DROPOUT and fault.column in run.tracks:
        return fault.known
    lasted = fault.times[fault.times >= fault.times[0] + LASTING]
    return max(fault.known, int(lasted[0])) if len(lasted) else None


def _incident(date: dt.date, faults: list[SensorFault], run: Run, table: Table) -> Incident:
    going = [fault for fault in faults if _goes_on(fault, table)]
    lead = max(going or faults, key=lambda f: (f.column in run.tracks, f.times[-1] - f.times[0]))
    onset, last = min(f.start for f in faults).date(), max(f.end for f in faults).date()
    either = bool(going) and _may_be_the_structure(lead, run)
    lasting = any(fault.times[-1] - fault.times[0] >= LASTING for fault in faults)

    start, end = lead.start.date(), lead.end.date()
    when = (
        f"since {start}" if going else f"on {start}" if start == end else f"from {start} to {end}"
    )
    gist = f"{lead.column} {lead.symptom} {when}: {_EITHER if either else 'a sensor fault'}"
    sentences = [fault.sentence for fault in faults[:MOST_TOLD]]
    if more := len(faults[MOST_TOLD:]):
        columns = named(list(dict.fromkeys(fault.column for fault in faults[MOST_TOLD:])))
        sentences.append(f"{columns} had {counted(more, 'more fault')} up to {last}.")
    if either:
        sentences.append(
            "A sensor reads so if it fails, but also if the structure tears it off or drives it "
            "out of its range. Look at the structure first."
        )
    concerned = {fault.column for fault in faults}
    responses = [
        name
        for name, track in run.tracks.items()
        if any(fault.column in concerned for fault in track.faults)
    ]
    return Incident(
        key=f"{date} sensor",
        date=date,
        onset=onset,
        end=None if going else last,
        responses=tuple(sorted(responses, key=lambda name: name != lead.column)),
        kind="sensor",
        size=np.nan,
        size_low=np.nan,
        size_high=np.nan,
        unit="",
        # A brief 0 is what loggers write for nothing, and can wait until it has lasted.
        evidence="clear" if lasting or (either and lead.values[0] != 0) else "weak",
        phase=2,
        gist=gist,
        explanation=" ".join([*sentences, _UNWATCHED]),
        severity=GRAVE_SEVERITY if either else SEVERITY,
        last_sign=max(date, last),
        rival="step" if either else "",
    )


def _goes_on(fault: SensorFault, table: Table) -> bool:
    """Whether no other reading has come since."""
    values = table.frame[table.resolve(fault.column)].to_numpy()
    later = np.searchsorted(stamps(table.frame), fault.times[-1], "right")
    return bool(np.isnan(values[later:]).all())


def _may_be_the_structure(fault: SensorFault, run: Run) -> bool:
    """No structure can take the weather's sensors with it to the same value."""
    with_weather = any(
        other.column not in run.tracks
        and (other.start, other.values[0]) == (fault.start, fault.values[0])
        for other in run.faults
    )
    return fault.kind == Kind.DROPOUT and fault.column in run.tracks and not with_weather


def _with_doubt(incident: Incident, shifts: Sequence[SensorFault]) -> Incident:
    """A lasting incident that began with a wild leap may be the sensor's as well."""
    if incident.end or incident.kind not in ("step", "other"):
        return incident
    days = incident.onset - dt.timedelta(1), max(incident.date, incident.onset + dt.timedelta(1))
    for shift in shifts:
        if shift.column in incident.responses and days[0] <= shift.start.date() <= days[1]:
            text = f"{shift.sentence} So sudden a leap may be {_EITHER}: look at both."
            return replace(
                incident,
                gist=f"{incident.gist}, in one leap: {_EITHER}",
                explanation=f"{incident.explanation} {text}",
                rival="sensor",
            )
    return incident


def _date(time: int) -> dt.date:
    return dt.date(1970, 1, 1) + dt.timedelta(time // DAY)
