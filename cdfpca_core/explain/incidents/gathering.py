"""Join the incidents of single charts and responses that tell of the same thing."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import replace

from cdfpca_core.explain.incidents.incident import Incident

TOGETHER = dt.timedelta(7)


def gather(signs: Iterable[Incident]) -> list[Incident]:
    """In the order in which they were raised."""
    groups: list[list[Incident]] = []
    for sign in sorted(signs, key=lambda sign: (sign.date, sign.key)):
        group = next((group for group in groups[::-1] if _belongs(sign, group)), None)
        if group:
            group.append(sign)
        else:
            groups.append([sign])
    return [_merged(group) for group in groups]


def _belongs(sign: Incident, group: list[Incident]) -> bool:
    own = [other for other in group if other.changes and other.responses == sign.responses]
    if sign.changes and own:
        return False
    return any(sign.date <= other.last_sign + TOGETHER for other in group)


def _merged(group: list[Incident]) -> Incident:
    lead = max(group, key=lambda sign: (sign.kind != "other", sign.severity))
    return replace(
        lead,
        key=group[0].key,
        date=group[0].date,
        phase=group[0].phase,
        responses=tuple(dict.fromkeys(name for s in (lead, *group) for name in s.responses)),
        last_sign=max(sign.last_sign for sign in group),
        changes=tuple(change for sign in group for change in sign.changes),
        episodes=tuple(episode for sign in group for episode in sign.episodes),
    )
