"""Tell the signs that belong together as one incident."""

from dataclasses import dataclass, field, replace

from cdfpca_core.explain.incidents.incident import Incident
from cdfpca_core.explain.incidents.sign import Sign
from cdfpca_core.record.account import counted

# A step has ended once a later one leaves less than this share of it.
UNDONE_SHARE = 0.3
# More findings than this are counted and not told.
MOST_TOLD = 3


@dataclass
class Gathered:
    """The ``findings`` of one event, the first of which raised it, and what follows from them.

    ``doubtful`` are later changes of level that the days have not borne out.
    """

    findings: list[Sign]
    symptoms: list[Sign] = field(default_factory=list)
    doubtful: list[Sign] = field(default_factory=list)

    @property
    def signs(self) -> list[Sign]:
        return self.findings + self.symptoms


def account(group: Gathered, responses: int) -> Incident:
    """Of so many ``responses`` that are monitored."""
    first, every = group.findings[0].incident, [sign.incident for sign in group.signs]
    told = sorted(_to_tell(group), key=lambda each: (not each.clear, -each.severity))
    lead, ends = told[0], [each.end for each in told]
    names = tuple(dict.fromkeys(name for each in told for name in each.responses))
    if lead.kind == "other":
        # The chart's longest episode speaks for all of them.
        lead = max(told, key=lambda each: (each.clear, each.last_sign - each.date))
        names = lead.responses
    sentences = [lead.explanation, *_company(lead, told, names), *_tally(lead, told, every)]
    if len(names) == 1 < responses and lead.kind != "other":
        sentences.insert(1, "No other response changed with it.")
    if doubtful := [sign.incident for sign in group.doubtful]:
        sentences.append(
            f"Not borne out so far: {'; '.join(e.gist for e in doubtful[-MOST_TOLD:])}."
        )
        every += doubtful
    return replace(
        lead,
        key=first.key,
        date=first.date,
        onset=min(first.date, *(e.onset for e in told if e.responses[0] == lead.responses[0])),
        end=None if None in ends else max(filter(None, ends)),
        responses=names,
        phase=first.phase,
        explanation=" ".join(sentences),
        severity=max(each.severity for each in told),
        last_sign=max(each.last_sign for each in every),
        changes=tuple(sorted((c for each in every for c in each.changes), key=lambda c: c.date)),
        episodes=tuple(sorted((e for each in every for e in each.episodes), key=lambda e: e.start)),
    )


def with_ends(incidents: list[Incident]) -> list[Incident]:
    """A step ends where the next step of its only response takes it back."""
    ended, last = incidents.copy(), dict[str, int]()
    for place, incident in enumerate(incidents):
        if incident.kind != "step":
            continue
        if (before := last.get(incident.responses[0])) is not None:
            step = incidents[before]
            undone = abs(step.size + incident.size) < UNDONE_SHARE * abs(step.size)
            if undone and set(step.responses) <= set(incident.responses):
                text = f"{step.explanation} A step about {incident.onset} took it back."
                ended[before] = replace(step, end=incident.onset, explanation=text)
        last[incident.responses[0]] = place
    return ended


def _to_tell(group: Gathered) -> list[Incident]:
    """The signs that no other accounts for. Alarms speak only if nothing has a name."""
    faults = [sign for sign in group.signs if sign.source == "cycle" and sign.incident.clear]
    named = [
        sign.incident
        for sign in group.signs
        if sign.source != "alarm"
        and not (sign.source == "level" and any(fault.explains(sign) for fault in faults))
    ]
    alarms = [sign.incident for sign in group.signs if sign.source == "alarm"]
    if named and not any(each.clear for each in named) and any(each.clear for each in alarms):
        # A lasting alarm bears out a weak finding of its size, and outweighs a slighter one.
        worst, best = (max(each, key=lambda e: e.severity) for each in (alarms, named))
        if best.end is None or best.severity >= worst.severity:
            return [replace(each, evidence="clear") if each is best else each for each in named]
        return alarms
    return named or alarms


def _company(lead: Incident, told: list[Incident], names: tuple[str, ...]) -> list[str]:
    if lead.kind == "other":
        return []
    others = [each.gist for each in told if each is not lead]
    if len(others) > MOST_TOLD:
        others[MOST_TOLD - 1 :] = [f"{len(others) - MOST_TOLD + 1} smaller findings"]
    opening = f"{len(names)} responses changed together" if len(names) > 1 else "With it"
    return [f"{opening}: {'; '.join(others)}."] if others else []


def _tally(lead: Incident, told: list[Incident], every: list[Incident]) -> list[str]:
    keys = {each.key for each in told}
    changes = sum(len(each.changes) for each in every if each.key not in keys)
    episodes = [episode for each in every for episode in each.episodes]
    sentences = []
    if changes:
        sentences.append(f"It accounts for {counted(changes, 'change')} of the corrected level.")
    if len(episodes) > len(lead.episodes):
        days = counted(sum(episode.days for episode in episodes), "day")
        sentences.append(f"The chart alarmed on {days}, in {counted(len(episodes), 'episode')}.")
    return sentences
