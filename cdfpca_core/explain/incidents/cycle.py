"""Changes of sensitivity, lag and scatter, each as a sign."""

import datetime as dt
from collections.abc import Mapping
from functools import partial

import numpy as np

from cdfpca_core.chart.cycle.causes import FLOORS, SCATTER, Diagnosis
from cdfpca_core.chart.cycle.raising import CycleFault
from cdfpca_core.chart.mewma.diagnosis import INTERVAL_Z
from cdfpca_core.explain.amounts import rounded, signed
from cdfpca_core.explain.incidents.incident import Incident
from cdfpca_core.explain.incidents.sign import Sign
from cdfpca_core.model.cycle.days import CycleDays
from cdfpca_core.pipeline.corrected import CorrectedSeries
from cdfpca_core.pipeline.cycle import WatchedCycle
from cdfpca_core.pipeline.monitoring import Run, Track

UNITS = {"sensitivity": "fraction", "lag": "h", "scatter": "times"}
RIVALS = {"sensitivity": "A change of sensitivity", "lag": "A lag", "scatter": "More scatter"}
# The evidence of a clear fault, in log likelihood. Sound records seldom reach half of it.
CLEAR_EVIDENCE = 16.0
# In weather that Phase I never saw, the cycle itself is a guess. A fault must be so many floors.
UNFAMILIAR_FLOORS = {"sensitivity": np.inf, "lag": 4.0, "scatter": 2.0}
# No fault has exactly its signature's shape, which costs about this share of its size.
SHAPE_DOUBT = 0.04
# The baseline learns a new sensitivity slowly, so the weather of so many days can move it.
REACH_DAYS = 90
# A level errs by this many times a fault's own effect before the change chart has caught up.
REACH_FACTOR = 1.5


def cycle_signs(
    run: Run,
    cycles: Mapping[str, WatchedCycle],
    corrected: Mapping[str, CorrectedSeries],
    degree: str,
) -> list[Sign]:
    """``degree`` is the temperature's unit."""
    signs = []
    for name, watched in cycles.items():
        unit = corrected[name].trained.dynamics.unit
        for fault in watched.faults:
            incident = _incident(fault, watched.days, run.tracks[name], unit, degree or "degrees")
            reach, until = partial(_reach, fault, watched.days), fault.closed or dt.date.max
            signs.append(Sign(incident, "cycle", fault.since, until, (name,), reach=reach))
    return signs


def _incident(
    fault: CycleFault, days: CycleDays, track: Track, unit: float, degree: str
) -> Incident:
    found, name = fault.diagnosis, track.model.name
    margin = INTERVAL_Z * float(np.hypot(found.sd, SHAPE_DOUBT * found.size))
    low, high = found.size - margin, found.size + margin
    span = f"from about {fault.onset} to {fault.end}" if fault.end else f"since about {fault.onset}"
    gist = f"{name} {_what(found, days, degree, past=bool(fault.end))} {span}"
    interval = {
        "sensitivity": f"{signed(round(100 * low))} to {signed(round(100 * high))} %",
        "lag": f"{signed(round(low, 1))} to {signed(round(high, 1))} hours",
        "scatter": f"{rounded(low, 2)} to {rounded(high, 2)} times",
    }[found.kind]
    scored = np.searchsorted(track.days.profiles.dates, days.dates[fault.rows])
    telling = np.ones(len(scored))
    if found.signature != SCATTER:
        telling = days.information[fault.rows, found.signature]
    unfamiliar = 2 * telling @ track.days.extrapolated[scored] > telling.sum()
    doubts = ["the weather was outside the range of Phase I"] * bool(unfamiliar)
    if found.evidence < CLEAR_EVIDENCE:
        doubts.append("few days show it")
    least = FLOORS[found.kind] * (UNFAMILIAR_FLOORS[found.kind] if unfamiliar else 1)
    sentences = [
        f"{gist} (95 % interval {interval}).",
        *_remarks(fault, days, degree),
        *[f"Reason for doubt: {'; '.join(doubts)}."] * bool(doubts),
    ]
    return Incident(
        key=f"{fault.date} cycle {name}",
        date=fault.date,
        onset=fault.onset,
        end=fault.end,
        responses=(name,),
        kind=found.kind,
        size=found.size,
        size_low=low,
        size_high=high,
        unit=UNITS[found.kind],
        evidence="clear"
        if found.evidence >= CLEAR_EVIDENCE and abs(found.size) >= least
        else "weak",
        phase=2,
        gist=gist,
        explanation=" ".join(sentences),
        severity=_effect(found, days) / unit,
        last_sign=max(fault.date, fault.end or days.dates[fault.rows[-1]].item()),
        rival=found.rival,
    )


def _what(found: Diagnosis, days: CycleDays, degree: str, *, past: bool = False) -> str:
    """What the response does, as a verb phrase."""
    moves, follows, is_ = ("moved", "followed", "was") if past else ("moves", "follows", "is")
    if found.kind == "scatter":
        return f"{is_} {rounded(found.size, 2)} times as noisy"
    if found.kind == "lag":
        hours = f"{rounded(abs(found.size), 2)} hours".replace(
            "1 hours", "1 hour", found.size**2 < 1.1
        )
        return f"{follows} the temperature {hours} {'later' if found.size > 0 else 'earlier'}"
    where = ""
    if found.cause.endswith("stop"):
        side = "above" if (found.cause == "upper stop") == (days.per_degree > 0) else "below"
        where = f" {side} about {round(days.temperatures[found.signature])} {degree}"
    if found.size < -1.3:
        return f"{moves} against the temperature"
    if found.size < -0.85:
        return f"no longer {follows} the temperature{where}"
    more = "more" if found.size > 0 else "less"
    return f"{moves} {abs(100 * found.size):.0f} % {more} with temperature{where}"


def _remarks(fault: CycleFault, days: CycleDays, degree: str) -> list[str]:
    found, remarks = fault.diagnosis, []
    if fault.at_first:
        remarks.append(
            f"It has grown: at first it {_what(fault.at_first, days, degree, past=True)}."
        )
    if found.cause == "play" and days.per_degree:
        turn = 2 * found.times * days.signatures[found.signature].value / abs(days.per_degree)
        remarks.append(
            f"It waits until the temperature has turned by about {rounded(turn, 1)} {degree}, as "
            "with friction, so it is both late and short of its usual movement."
        )
    elif found.cause == "lag":
        remarks.append("Its whole daily curve has moved in time, as when a clock is reset.")
    elif found.cause.endswith("stop") and not fault.end:
        remarks.append("It shows only in such weather, and has not ended when that weather does.")
    if found.rival and found.cause != "play":
        remarks.append(f"{RIVALS[found.rival]} explains these days nearly as well.")
    return remarks


def _effect(found: Diagnosis, days: CycleDays) -> float:
    """How far it would move Phase I's readings, as a root mean square."""
    if found.signature == SCATTER:
        return days.noise * (found.times - 1) ** 0.5
    return abs(found.times) * days.signatures[found.signature].effect


def _reach(fault: CycleFault, days: CycleDays, date: dt.date) -> float:
    found = fault.as_raised
    if found.signature == SCATTER:
        return _effect(found, days)
    last = np.datetime64(date)
    first = max(np.datetime64(fault.since), last - np.timedelta64(REACH_DAYS, "D"))
    levers = days.levers[(days.dates >= first) & (days.dates <= last), found.signature]
    if found.cause != "gain":
        levers = np.append(levers, 0)
    return REACH_FACTOR * abs(found.times) * float(np.ptp(levers)) if len(levers) else 0.0
