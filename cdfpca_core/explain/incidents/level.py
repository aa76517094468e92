"""Steps, excursions and drifts of the corrected series, each as an incident."""

from collections.abc import Mapping, Sequence

from cdfpca_core.explain.changes import CHANCE_SDS, Change
from cdfpca_core.explain.incidents.incident import Incident
from cdfpca_core.pipeline.corrected import CorrectedSeries

# A drift is ranked by how far it goes in this share of a year.
DRIFT_YEARS = 0.25


def level_incidents(
    changes: Sequence[Change], corrected: Mapping[str, CorrectedSeries], units: Mapping[str, str]
) -> list[Incident]:
    incidents = []
    for change in changes:
        series, unit = corrected[change.response], units.get(change.response, "")
        entry = next(e for e in series.entries if (e.date, e.onset) == (change.date, change.onset))
        drift = change.kind == "drift"
        incidents.append(
            Incident(
                key=f"{change.date} level {change.response}",
                date=change.date,
                onset=change.onset,
                end=(entry.back or change.date) if change.kind == "excursion" else None,
                responses=(change.response,),
                kind=change.kind,
                size=change.size,
                size_low=change.size - change.margin,
                size_high=change.size + change.margin,
                unit=f"{unit} a year".strip() if drift else unit,
                evidence="clear" if abs(entry.size) >= CHANCE_SDS * entry.sd else "weak",
                phase=change.phase,
                gist=change.gist,
                explanation=change.sentence,
                severity=abs(change.size) / series.trained.dynamics.unit * DRIFT_YEARS**drift,
                last_sign=change.date,
                changes=(change,),
            )
        )
    return incidents
