"""Incidents as the rows of a table, the same on Alarms and in the report."""

import math
from collections.abc import Sequence

from cdfpca_core.explain.amounts import rounded, signed
from cdfpca_core.explain.incidents.incident import Incident, worst_first
from cdfpca_core.findings import named
from cdfpca_core.record.account import counted


def main_and_folded(incidents: Sequence[Incident]) -> tuple[list[Incident], list[Incident]]:
    """The clear ones that monitoring raised; then the weak ones, and those of Phase I."""
    ranked = sorted(worst_first(incidents), key=lambda incident: incident.phase == 1)
    count = sum(incident.clear and incident.phase == 2 for incident in ranked)
    return ranked[:count], ranked[count:]


def folded_title(folded: Sequence[Incident]) -> str:
    early = sum(incident.phase == 1 for incident in folded)
    parts = [counted(len(folded) - early, "weak incident")] * (early < len(folded))
    return " and ".join(parts + [f"{counted(early, 'incident')} in Phase I"] * (early > 0))


def table_row(incident: Incident, *, alone: bool) -> dict[str, str]:
    """A response that is monitored ``alone`` needs no column."""
    return {
        "Since": str(incident.onset),
        "Until": str(incident.end or "lasts"),
        **({} if alone else {"Response": named(incident.responses, 2)}),
        "Kind": incident.kind,
        "Size": size_words(incident),
    }


def size_words(incident: Incident) -> str:
    if math.isnan(incident.size):
        return "–"
    if incident.kind == "sensitivity":
        return f"{signed(round(100 * incident.size))} %"
    number = rounded(incident.size) if incident.unit == "times" else signed(incident.size)
    return f"{number} {incident.unit}".strip()


def evidence_sentence(incident: Incident) -> str:
    """When it was raised, and what the charts' own lists hold of it."""
    parts = [counted(len(incident.changes), "change")] * bool(incident.changes)
    if incident.episodes:
        days = counted(sum(episode.days for episode in incident.episodes), "day")
        parts.append(f"{days} of T² in alarm, in {counted(len(incident.episodes), 'episode')}")
    text = f"Raised on {incident.date}. The evidence is {incident.evidence}"
    return f"{text}, and includes {' and '.join(parts)}." if parts else f"{text}."
