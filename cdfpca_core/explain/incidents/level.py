"""Steps, excursions and drifts of the corrected series, each as a sign."""

import datetime as dt
from collections.abc import Mapping, Sequence

import numpy as np

from cdfpca_core.chart.changes.entries import Entry
from cdfpca_core.explain.changes import CHANCE_SDS, Change
from cdfpca_core.explain.incidents.incident import Incident
from cdfpca_core.explain.incidents.sign import Sign
from cdfpca_core.model.baseline.kalman import YEAR
from cdfpca_core.pipeline.corrected import CorrectedSeries

# A drift is ranked by how far it has gone, and at least by how far it goes in this share of a year.
DRIFT_YEARS = 0.25
# A level is on the move if its rate is this many errors, and covers a step in so many days.
CREEPING_SDS, CREEPING_DAYS = 2.0, 60
# A change is borne out once it reaches so many standard errors, within so many scored days. The
# baseline before it is known about as well as the mean of so many.
BORNE_OUT_SDS, BEARING_DAYS, BASELINE_DAYS = 4.5, 56, 28


def level_signs(
    changes: Sequence[Change], corrected: Mapping[str, CorrectedSeries], units: Mapping[str, str]
) -> list[Sign]:
    signs = []
    for change in changes:
        series = corrected[change.response]
        entry = next(e for e in series.entries if (e.date, e.onset) == (change.date, change.onset))
        incident = _incident(change, entry, series, units.get(change.response, ""))
        since, move, bend = entry.as_raised or (entry.onset, entry.size, False)
        creeping = bend or _creeping(series, entry, move)
        known = incident.responses, move, creeping, _borne_out(series, entry, since, move)
        signs.append(Sign(incident, "level", since, entry.date, *known))
    return signs


def _incident(change: Change, entry: Entry, series: CorrectedSeries, unit: str) -> Incident:
    moved = abs(change.size)
    if change.kind == "drift":
        path = series.baseline[series.dates >= np.datetime64(change.onset)]
        moved, unit = max(DRIFT_YEARS * moved, abs(path[-1] - path[0])), f"{unit} a year".strip()
    return Incident(
        key=f"{change.date} level {change.response}",
        date=change.date,
        onset=change.onset,
        end=(entry.back or change.date) if change.kind == "excursion" else None,
        responses=(change.response,),
        kind=change.kind,
        size=change.size,
        size_low=change.size - change.margin,
        size_high=change.size + change.margin,
        unit=unit,
        evidence="weak" if entry.returns or abs(entry.size) < CHANCE_SDS * entry.sd else "clear",
        phase=change.phase,
        gist=change.gist,
        explanation=change.sentence,
        severity=float(moved / series.trained.dynamics.unit),
        last_sign=change.date,
        changes=(change,),
    )


def _borne_out(
    series: CorrectedSeries, entry: Entry, since: dt.date, move: float
) -> dt.date | None:
    """The first day on which the levels ``since`` stood far enough from the baseline before."""
    following = min((e.date for e in series.entries if e.date > entry.date), default=dt.date.max)
    first, raised, stop = np.searchsorted(
        series.dates, np.array([since, entry.date, following], "M8[D]")
    )
    rows, rho = (
        np.arange(first, min(stop, raised + BEARING_DAYS)),
        series.trained.dynamics.persistence,
    )
    weights, counts = series.level_sd[rows] ** -2.0, np.arange(1, len(rows) + 1)
    offsets = np.sign(move) * (series.level[rows] - series.baseline[max(first - 1, 0)])
    inflation = np.minimum((1 + rho) / (1 - rho), counts)
    variances = inflation / weights.cumsum() * (1 + counts / BASELINE_DAYS)
    sds = (offsets * weights).cumsum() / weights.cumsum() / variances**0.5
    days = rows[(sds > BORNE_OUT_SDS) & (rows >= raised)]
    return series.dates[days[0]].item() if len(days) else None


def _creeping(series: CorrectedSeries, entry: Entry, move: float) -> bool:
    """Whether the rate of the day before accounts for ``move``."""
    day = int(np.searchsorted(series.dates, np.datetime64(entry.date))) - 1
    rate = np.sign(move) * series.rate[day]
    return bool(rate > max(CREEPING_SDS * series.rate_sd[day], abs(move) * YEAR / CREEPING_DAYS))
