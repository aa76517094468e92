"""The state of the structure by both charts, and how much of it can be seen, in a few sentences."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdfpca_core.chart.mewma.sensitivity import PROMPT_DAYS
from cdfpca_core.explain.amounts import rounded
from cdfpca_core.explain.changes import RECENT_DAYS
from cdfpca_core.explain.detectability import time_unit
from cdfpca_core.explain.movement import standing_sentence
from cdfpca_core.explain.result import Result
from cdfpca_core.pipeline.monitoring import Track
from cdfpca_core.record.account import counted

# Sight is called poor when the smallest step seen is this many times the usual.
POOR_SIGHT = 2.5
# A slow record is late once this many of its usual intervals have passed.
LATE_INTERVALS = 1.5


@dataclass(frozen=True)
class Verdict:
    """``headline`` is the answer, ``detail`` what lies behind it, and ``tally`` the alarms so far.

    ``state`` is the first that holds of: alarm (on the last scored day), change (just raised),
    unknown (a response has no score now), dim (only a large step would show), past (earlier alarms
    or changes) and quiet.
    """

    state: str
    headline: str
    detail: str = ""
    tally: str = ""

    @property
    def text(self) -> str:
        return _joined(self.headline, self.detail, self.tally)


def verdict(result: Result) -> Verdict:
    split = result.model.settings.phase1_end
    chart = result.chart[result.chart["date"] > pd.Timestamp(split)]
    scored = chart[chart["t2"].notna()]
    if chart.empty:
        return Verdict(
            "unknown", f"The model is trained. No day after {split} is there to monitor yet."
        )
    if scored.empty:
        return Verdict("unknown", f"No day after {split} has a score yet: {_causes(chart)}.")

    last = scored.iloc[-1]
    day = f"{last['date'].date()}{' (still in progress)' if last['provisional'] else ''}"
    changes = [change for change in result.change_list if change.date > split]
    recent = bool(changes) and (last["date"].date() - changes[-1].date).days < RECENT_DAYS
    latest = f"Last change: {changes[-1].gist}." if changes else ""
    silence, (sight, poor) = _silence(result), _sight(result)
    standing, tally = standing_sentence(result), _tally(result, scored)
    if last["alarm"]:
        headline = f"In alarm on {day}, since {result.episode_list[-1].start}."
        return Verdict("alarm", headline, _joined(silence, latest, standing), tally)
    if recent:
        headline = f"Change raised on {changes[-1].date}: {changes[-1].gist}."
        return Verdict("change", headline, _joined(silence, standing), tally)
    if silence:
        before = f"The last scored day, {day}, was not in alarm."
        return Verdict("unknown", silence, _joined(before, latest, standing), tally)
    if poor:
        headline = f"No alarm on {day}, but little can be seen now."
        return Verdict("dim", headline, _joined(sight, latest, standing), tally)
    if changes or tally:
        return Verdict("past", f"No alarm on {day}.", _joined(sight, latest, standing), tally)
    headline = f"No alarm in {counted(len(scored), 'monitored day')}, up to {day}, and no change."
    return Verdict("quiet", headline, _joined(sight, standing))


def _sight(result: Result) -> tuple[str, bool]:
    """Of the response that is seen worst, and whether that is poor."""
    corrected = result.corrected
    name = max(corrected, key=lambda n: corrected[n].smallest_step / corrected[n].usual_step)
    step, usual = corrected[name].smallest_step, corrected[name].usual_step
    size = f"{rounded(step, 2)} {result.table.units.get(name, '')}".strip()
    where = f" in {name}" if len(corrected) > 1 else ""
    within = counted(PROMPT_DAYS, time_unit(result.model.response(name)))
    text = f"In the present weather, a step{where} must reach {size} to be seen within {within}"
    if poor := step > POOR_SIGHT * usual:
        text += f": {rounded(step / usual, 2)} times the usual"
    return f"{text}.", poor


def _silence(result: Result) -> str:
    """Which responses have had no score at the end of the record, and why."""
    names: dict[str, list[str]] = {}
    for name, track in result.run.tracks.items():
        chart = track.chart
        scored = np.flatnonzero(chart["t2"].notna())
        silent = chart[scored[-1] + 1 if len(scored) else 0 :]
        silent = silent[silent["provisional"] == 0]
        if len(silent) > LATE_INTERVALS * track.model.spacing_days * _is_slow(track):
            words = f"the last {counted(len(silent), 'day')}: {_causes(silent)}"
            names.setdefault(words, []).append(name)
    if len(result.run.tracks) == 1:
        return "".join(f"No score for {words}." for words in names)
    return " ".join(f"No score of {', '.join(own)} for {words}." for words, own in names.items())


def _causes(unscored: pd.DataFrame) -> str:
    causes = Counter(note.split(";")[0] for note in unscored["note"]).most_common(3)
    if len(causes) == 1:
        return causes[0][0]
    return ", ".join(f"{cause} on {count}" for cause, count in causes)


def _tally(result: Result, scored: pd.DataFrame) -> str:
    settings = result.model.settings
    episodes = [episode for episode in result.episode_list if episode.end > settings.phase1_end]
    if not episodes:
        return ""
    text = (
        f"{scored['alarm'].sum():,} of {counted(len(scored), 'monitored day')} alarmed, in "
        f"{counted(len(episodes), 'episode')}"
    )
    if scored["alarm"].iloc[-1]:
        return f"{text}."
    text = f"Earlier, {text} (latest: {episodes[-1].title})."
    spacing = min(fitted.spacing_days for fitted in result.model.responses)
    if (expected := len(scored) * spacing / settings.arl0) >= 1.5:
        text += f" By chance alone, expect about {expected:.0f} episodes in that time."
    return text


def _is_slow(track: Track) -> bool:
    return track.model.spacing_days >= LATE_INTERVALS


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))
