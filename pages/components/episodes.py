"""Moving between alarm episodes, and the facts about one."""

import datetime as dt
import math

import streamlit as st

from cdfpca_core.explain.amounts import signed
from cdfpca_core.explain.episodes import Explanation
from cdfpca_core.explain.result import Result
from cdfpca_core.figures import days
from pages.components import text
from pages.components.controls import bound, choice, pick_response
from pages.components.frame import clickable_plot, plot
from pages.components.periods import DATE_FORMAT, date_limits
from pages.components.state import Work


def navigator(work: Work, result: Result) -> Explanation:
    """Choose an episode or any day, and explain it."""
    day, episodes = work.day(result), result.episode_list
    titles = {e.peak: f"{e.title}: {work.project.status_between(e.start, e.end)}" for e in episodes}
    here = next((e.peak for e in episodes if e.start <= day <= e.end), None)
    earlier = [e.peak for e in episodes if e.end < day][-1:]
    later = [e.peak for e in episodes if e.start > day][:1]

    def step(label: str, target: list[dt.date], icon: str) -> None:
        st.button(
            label,
            icon=f":material/{icon}:",
            help=f"The {label.lower()} episode.",
            disabled=not target,
            on_click=lambda: work.view.update(day=target[0]),
        )

    with st.container(horizontal=True, vertical_alignment="bottom"):
        step("Previous", earlier, "chevron_left")
        choice(
            work,
            "episode",
            titles,
            here,
            lambda peak: work.view.update(day=peak),
            label=f"Episode ({len(episodes)} in all)",
            placeholder="This day is in no episode" if episodes else "No day is in alarm",
            help="Consecutive alarm days form an episode.",
        )
        step("Next", later, "chevron_right")
        st.date_input(
            "Day",
            format=DATE_FORMAT,
            width=140,
            help="Any day, in alarm or not.",
            **date_limits(work),
            **bound(work, "any_day", day, lambda date: work.view.update(day=date)),
        )
        response = pick_response(work, list(result.run_on(day).tracks), whole=True)
    return result.explain(day, response)


def facts(result: Result, why: Explanation) -> None:
    episode = why.episode
    blame = f"Behind this alarm: {', '.join(episode.responses)}. " if episode else ""
    show = st.warning if episode else st.info
    show(text.plain((blame if result.run_on(why.date).model.joint else "") + why.sentence))
    if math.isnan(why.size):
        return
    unit = result.table.units.get(why.track.model.name, "")
    degrees = result.temperature_unit
    row = result.chart[result.chart["date"].dt.date == why.date].iloc[0]
    figures = {
        "Onset": (why.onset or "–", "The likeliest first day of the shift."),
        "Shift" if episode else "Offset of the day": (
            f"{signed(why.size)} {unit}",
            f"95 % interval: {signed(why.size - why.margin)} to {signed(why.size + why.margin)}.",
        ),
        "In per cent": (
            f"{signed(why.percent)} ± {abs(why.percent * why.margin / (why.size or 1)):.2g} %"
            if abs(why.percent) < 100
            else "–",
            "Of the response's average in Phase I, with the 95 % interval.",
        ),
        "T² / limit": (f"{row['t2']:.1f} / {row['limit']:.1f}", "On the chosen day."),
        "Min. temperature": (f"{row['min_temperature']:.1f} {degrees}", "On the chosen day."),
    }
    for place, (label, (value, help_text)) in zip(st.columns(5), figures.items(), strict=True):
        place.metric(label, text.plain(value), help=help_text)


def pictures(work: Work, result: Result, why: Explanation) -> None:
    left, right = st.columns(2)
    with left:
        plot(days.day_profile(result.table, why, 360, similar=True), "profile")
    with right:
        figure = days.shift_history(result.table, why, 360)
        clickable_plot(figure, "shift", lambda day, _: work.view.update(day=day))


def components(why: Explanation) -> None:
    if why.shares.any():
        st.markdown(f"**What makes up T² on {why.date}, and the shape of each part**")
        plot(days.components(why), "shapes")
