"""The state of the structure, and its model, in a sentence or two."""

from dataclasses import dataclass

from cdfpca_core.explain.result import Result
from cdfpca_core.pipeline.fitting import ResponseModel
from cdfpca_core.record.account import counted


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
        state, text = "past", f"No alarm on {day}. Earlier, {tally} (latest: {episodes[-1].title})."
        expected = len(scored) / result.model.settings.arl0
        if expected >= 1.5:
            text += f" By chance alone, expect about {expected:.0f} episodes in that time."
    else:
        state, text = "quiet", f"No alarm in {counted(len(scored), 'monitored day')}, up to {day}."
    silent = chart[(chart["date"] > last["date"]) & (chart["provisional"] == 0)]
    if len(silent):
        text += f" No score for the last {counted(len(silent), 'day')}: {silent['note'].iloc[-1]}."
    return Verdict(state, text)


def model_sentence(model: ResponseModel) -> str:
    system, driver = model.eigensystem, model.driver
    text = (
        f"The mean explains {model.mean.r_squared:.0%} of the variation of {model.name} in Phase I "
        f"(R² = {model.mean.r_squared:.2f}). The chart watches "
        f"{counted(system.components, 'daily shape')}, with {system.explained:.0%} of the "
        "day-to-day scatter that is left."
    )
    if not driver.active:
        return text
    low, high = system.values.sum(1)[[0, -1]].clip(1e-300) ** 0.5
    ends = f"{driver.low:.3g}", f"{driver.high:.3g}"
    larger, smaller = ends if low > high else ends[::-1]
    return (
        f"{text} That scatter is {max(low / high, high / low):.1f} times as large at a "
        f"{driver.label} of {larger} as at {smaller}."
    )
