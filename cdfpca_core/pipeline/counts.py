"""Alarms counted by phase, cold and event."""

import datetime as dt
from typing import Any

import numpy as np
import pandas as pd

from cdfpca_core.model.profiles import within
from cdfpca_core.settings import Settings


def alarm_counts(chart: pd.DataFrame, settings: Settings) -> dict[str, Any]:
    """Plain numbers. An event's ``delay_days`` is 0 if it alarms on its first day.

    ``before_events`` are Phase II alarms before its first event, since a lasting change keeps
    the chart in alarm afterwards. ``cold`` and ``cold_days`` leave the events out.
    """
    dates = chart["date"].to_numpy()
    alarm, scored = chart["alarm"].to_numpy() == 1, chart["t2"].notna().to_numpy()
    cold = chart["min_temperature"].to_numpy() <= settings.cold_threshold
    first = chart["phase"].to_numpy() == 1
    ordinary = ~within(dates, settings.events)
    starts = [event.start for event in settings.events if event.end > settings.phase1_end]
    onset = np.datetime64(min(starts, default=dt.date.max))
    events = []
    for event in settings.events:
        alarms = chart["date"][alarm & within(dates, [event])]
        found = alarms.iloc[0].date() if len(alarms) else None
        events.append(
            {
                "name": event.name,
                "start": str(event.start),
                "end": str(event.end),
                "alarms": len(alarms),
                "first_alarm": found and str(found),
                "delay_days": found and (found - event.start).days,
            }
        )
    return {
        "phase1": int((alarm & first).sum()),
        "phase2": int((alarm & ~first).sum()),
        "before_events": int((alarm & ~first & (dates < onset)).sum()),
        "outside_events": int((alarm & ordinary).sum()),
        "cold": int((alarm & cold & ordinary).sum()),
        "cold_days": int((scored & cold & ordinary).sum()),
        "extrapolated": int((alarm & (chart["extrapolated"].to_numpy() == 1)).sum()),
        "events": events,
    }


def scored_span(chart: pd.DataFrame) -> tuple[dt.date, dt.date]:
    """The first and last day of a chart that have a score, or else its own."""
    scored = chart["t2"].notna()
    dates = chart["date"][scored] if scored.any() else chart["date"]
    return dates.iloc[0].date(), dates.iloc[-1].date()
