"""The state of the structure in a sentence or two."""

from dataclasses import dataclass

from cdfpca_core.pipeline.result import Result
from cdfpca_core.reading.account import counted


@dataclass(frozen=True)
class Verdict:
    """``state`` is alarm (on the last scored day), past (earlier alarms), quiet or unknown."""

    state: str
    text: str


def verdict(result: Result) -> Verdict:
    split = result.model.settings.phase1_end
    chart = result.chart[result.chart["date"].dt.date > split]
    scored = chart[chart["t2"].notna()]
    if chart.empty:
        return Verdict(
            "unknown", f"The model is trained. No day after {split} is there to monitor yet."
        )
    if scored.empty:
        return Verdict(
            "unknown", f"No day after {split} has a score yet: {chart['note'].iloc[-1]}."
        )

    last = scored.iloc[-1]
    episodes = [episode for episode in result.episode_list if episode.end > split]
    tally = (
        f"{scored['alarm'].sum():,} of {counted(len(scored), 'monitored day')} alarmed, in "
        f"{counted(len(episodes), 'episode')}"
    )
    day = f"{last['date'].date()}{' (still in progress)' if last['provisional'] else ''}"
    if last["alarm"]:
        state, text = "alarm", f"In alarm on {day}, since {episodes[-1].start}. {tally}."
    elif episodes:
        latest = f"{episodes[-1].start} to {episodes[-1].end}"
        state, text = "past", f"No alarm on {day}. Earlier, {tally} (latest: {latest})."
    else:
        state, text = "quiet", f"No alarm in {counted(len(scored), 'monitored day')}, up to {day}."
    silent = chart[(chart["date"] > last["date"]) & (chart["provisional"] == 0)]
    if len(silent):
        text += f" No score for the last {counted(len(silent), 'day')}: {silent['note'].iloc[-1]}."
    return Verdict(state, text)
