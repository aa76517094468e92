"""Decide which signs tell of the same thing.

Each sign joins an earlier incident or opens one, by what was known on its own day. So a record that
is appended in pieces raises the same incidents on the same days.
"""

import datetime as dt
from bisect import insort
from collections.abc import Iterable
from dataclasses import replace

from cdfpca_core.explain.incidents.account import Gathered, account, with_ends
from cdfpca_core.explain.incidents.incident import Incident
from cdfpca_core.explain.incidents.sign import Sign

# Signs began together if their onsets lie within so many days, or intervals of a slow record.
TOGETHER_DAYS, TOGETHER_INTERVALS = 7, 2
# In those spans: how soon a second chart or response must second a sign, how long a lasting alarm
# may pause, how long a level that is on the move may rest, and how long a change's aftermath is.
SECONDED, PAUSE, REST, AFTERMATH = 4, 9, 13, 26
# Of signs on one day, the one that says most opens the incident.
ORDER = ("cycle", "level", "alarm")


def gather(signs: Iterable[Sign], spacing_days: float, responses: int) -> list[Incident]:
    """In the order in which they were raised, for so many ``responses`` and days between scores."""
    span = max(TOGETHER_DAYS, TOGETHER_INTERVALS * spacing_days)
    groups: list[Gathered] = []
    waiting = sorted(signs, key=_turn)
    while waiting:
        sign = waiting.pop(0)
        recent = [g for g in groups[::-1] if g.signs[0].incident.phase == sign.incident.phase]
        if group := next((g for g in recent if _is_symptom(sign, g, span)), None):
            group.symptoms.append(sign)
        elif group := next((g for g in recent if _same_event(sign, g, span)), None):
            group.findings.append(sign)
        elif group := next((g for g in recent if _is_aftermath(sign, g, span)), None):
            if sign.borne_out:
                insort(waiting, _raised_on(sign.borne_out, sign), key=_turn)
            else:
                group.doubtful.append(sign)
        else:
            groups.append(Gathered([sign]))
    return with_ends([account(group, responses) for group in groups])


def _turn(sign: Sign) -> tuple[dt.date, int, str]:
    return sign.date, ORDER.index(sign.source), sign.incident.key


def _raised_on(date: dt.date, sign: Sign) -> Sign:
    return replace(sign, incident=replace(sign.incident, date=date, last_sign=date), until=date)


def _is_aftermath(sign: Sign, group: Gathered, span: float) -> bool:
    """A slight change stays in the incident that its response has, until it is borne out."""
    if sign.source != "level" or sign.incident.phase == 1 or sign.borne_out == sign.date:
        return False
    return any(
        other.until >= sign.date
        if other.source == "cycle"
        else (other.borne_out or dt.date.max) <= sign.date
        and (sign.date - other.date).days <= AFTERMATH * span
        for other in group.findings
        if other.shares_a_response(sign)
    )


def _is_symptom(sign: Sign, group: Gathered, span: float) -> bool:
    """Whether something that the group already holds accounts for ``sign``."""
    own = [other for other in group.signs if other.shares_a_response(sign)]
    if sign.source == "level":
        return any(other.explains(sign) for other in own)
    if sign.source != "alarm":
        return False
    quiet = min((sign.since - min(other.until, sign.date)).days for other in group.signs)
    alarmed = sum((min(s.until, sign.date) - s.since).days + 1 for s in own if s.source == "alarm")
    if quiet <= span or (own and quiet <= min(max(2 * span, 4 * alarmed), PAUSE * span)):
        return True
    # The paper's mean stays where Phase I left it, so its chart goes on alarming after a change.
    return any(other.move * sign.move > 0 for other in own if other.source == "level" or sign.move)


def _same_event(sign: Sign, group: Gathered, span: float) -> bool:
    if sign.source == "alarm":
        return False
    named = [other for other in group.findings if other.source != "alarm"]
    alike = [s for s in named if s.source == sign.source and s.shares_a_response(sign)]
    if alike:
        last = alike[-1]
        moving = sign.source == "level" and sign.creeping and sign.move * last.move > 0
        return moving and (sign.date - last.date).days <= REST * span
    if named:
        return any(_began_together(sign, other, span) for other in named)
    # An alarm is never raised before its cause, but the cause's onset is known only roughly.
    first, heard = group.signs[0], max(other.until for other in group.signs)
    return (sign.since - first.date).days <= span and (sign.date - heard).days <= SECONDED * span


def _began_together(sign: Sign, other: Sign, span: float) -> bool:
    if (sign.date - other.date).days > SECONDED * span:
        return False
    apart = (other.since - sign.since).days
    return abs(apart) <= span or (
        sign.shares_a_response(other) and (sign.since - other.date).days <= 0
    )
