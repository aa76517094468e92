"""One thing that happened to the structure or its instruments."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from cdfpca_core.explain.changes import Change
from cdfpca_core.explain.episodes import Episode

KINDS = ("step", "excursion", "drift", "sensitivity", "lag", "scatter", "sensor", "other")
INCIDENT_COLUMNS = [
    *("date", "onset", "end", "responses", "kind", "size", "size_low", "size_high", "unit"),
    *("evidence", "phase", "explanation"),
]
# An incident has grown materially once its severity is this many times what it was.
MATERIAL_GROWTH = 2.0


@dataclass(frozen=True)
class Incident:
    """Raised on ``date``. That and ``key`` name it for good; the rest is refined as days come in.

    ``end`` is None while it lasts. ``responses`` has the leading one first, and ``size`` is that
    one's, in ``unit``, with its 95 % interval. ``evidence`` is clear or weak. ``gist`` is one
    clause, and ``explanation`` the whole account. ``rival`` is a kind that fits nearly as well.
    ``severity`` is how far it moves the readings, in their usual scatter, so that incidents of all
    kinds and units can be ranked. ``last_sign`` is the last day on which a chart spoke of it.
    """

    key: str
    date: dt.date
    onset: dt.date
    end: dt.date | None
    responses: tuple[str, ...]
    kind: str
    size: float
    size_low: float
    size_high: float
    unit: str
    evidence: str
    phase: int
    gist: str
    explanation: str
    severity: float
    last_sign: dt.date
    rival: str = ""
    changes: tuple[Change, ...] = ()
    episodes: tuple[Episode, ...] = ()

    @property
    def clear(self) -> bool:
        return self.evidence == "clear"

    @property
    def weight(self) -> float:
        """How large a matter it is. One that has ended counts for less, the briefer it was."""
        years = ((self.end - self.onset).days + 1) / 365 if self.end else 1
        return self.severity * min(years, 1) ** 0.5

    def has_outgrown(self, severity: float) -> bool:
        """Whether it has grown materially since it had that ``severity``."""
        return self.severity >= MATERIAL_GROWTH * severity


def worst_first(incidents: Sequence[Incident]) -> list[Incident]:
    """Clear before weak, and then the largest matter first."""
    return sorted(incidents, key=lambda incident: (not incident.clear, -incident.weight))


def incident_frame(incidents: Sequence[Incident]) -> pd.DataFrame:
    rows = [
        {name: getattr(incident, name) for name in INCIDENT_COLUMNS}
        | {"responses": "; ".join(incident.responses)}
        for incident in incidents
    ]
    frame = pd.DataFrame(rows, columns=INCIDENT_COLUMNS)
    return frame.astype(dict.fromkeys(("date", "onset", "end"), "datetime64[us]"))
