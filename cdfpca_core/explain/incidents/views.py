"""The numbers that show an incident of each kind, for its leading response."""

import numpy as np
import pandas as pd

from cdfpca_core.arrays import Mask
from cdfpca_core.explain.incidents.incident import Incident
from cdfpca_core.pipeline.monitoring import Run, Track

# "Before" is a whole year, so that it has seen the weather of "after".
BEFORE_DAYS = 365
# The daily curves are averaged over an incident's first days, since the seasons move them.
CURVE_DAYS = 28


def against_temperature(run: Run, incident: Incident) -> pd.DataFrame:
    """For a sensitivity: ``time, temperature, reading, expected`` and ``after``, by reading."""
    track = run.tracks[incident.responses[0]]
    profiles, after = track.days.profiles, _during(track, incident)
    age = (np.datetime64(incident.onset) - profiles.dates).astype(int)
    shown = after | (profiles.usable & (age > 0) & (age <= BEFORE_DAYS))
    day, slot = np.nonzero(np.isfinite(profiles.response) & shown[:, None])
    times = profiles.dates[day] + (profiles.hours[slot] * 60).astype("timedelta64[m]")
    columns = {
        "time": times.astype("datetime64[us]"),
        "temperature": profiles.temperature[day, slot],
        "reading": profiles.response[day, slot],
        "expected": track.days.expected[day, slot],
        "after": after[day],
    }
    return pd.DataFrame(columns)


def daily_curves(run: Run, incident: Incident) -> pd.DataFrame:
    """For a lag: by ``hour``, the mean ``reading`` and what was ``expected``, about their means."""
    track = run.tracks[incident.responses[0]]
    profiles, days = track.days.profiles, np.flatnonzero(_during(track, incident))[:CURVE_DAYS]
    expected = pd.DataFrame(track.days.expected[days])
    residuals = profiles.response[days] - expected
    usual = expected.sub(expected.mean(axis=1), axis=0).mean()
    reading = usual + residuals.sub(residuals.mean(axis=1), axis=0).mean()
    return pd.DataFrame({"hour": profiles.hours, "reading": reading, "expected": usual})


def _during(track: Track, incident: Incident) -> Mask:
    profiles = track.days.profiles
    first, last = np.datetime64(incident.onset), np.datetime64(incident.end or profiles.dates[-1])
    return profiles.usable & (profiles.dates >= first) & (profiles.dates <= last)
