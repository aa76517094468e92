"""The facts about one alarm episode, or one day."""

import math

import streamlit as st

from cdfpca_core.explain.amounts import signed
from cdfpca_core.explain.episodes import Explanation
from cdfpca_core.explain.result import Result
from cdfpca_core.figures import days
from pages.components import text
from pages.components.frame import clickable_plot, plot
from pages.components.state import Work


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
    if why.track.model.sparse:
        st.caption("Splitting T² by daily shape needs daily curves. This record has one score.")
    elif why.shares.any():
        st.markdown(f"**What makes up T² on {why.date}, and the shape of each part**")
        plot(days.components(why), "shapes")
