"""One day close up: its readings, and what makes up its T²."""

import math

import streamlit as st

from cdfpca_core.explain.episodes import Explanation
from cdfpca_core.explain.incidents.incident import Incident
from cdfpca_core.explain.result import Result
from cdfpca_core.figures import days
from pages.components import text
from pages.components.controls import DATE_FORMAT, bound, date_limits, pick_response, viewing
from pages.components.frame import clickable_plot, plot
from pages.components.state import Work


def without_incident(work: Work, result: Result) -> None:
    why = result.explain(work.day(result), work.response)
    st.info(text.plain(f"{why.date} belongs to no incident. {why.sentence}"))
    figure = days.shift_history(result.table, why, 360)
    clickable_plot(figure, "shift", lambda day, _: work.show_day(day))


def close_up(work: Work, result: Result, incident: Incident | None) -> None:
    """Folded until a day is chosen, and computed only while it is open."""
    day = work.day(result)
    fold = st.expander("One day close up", **viewing(work, "close_up", False))
    if not fold.open:
        return
    with fold:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            st.date_input(
                "Day",
                format=DATE_FORMAT,
                width=140,
                help="Any day, in alarm or not.",
                **date_limits(work),
                **bound(work, "any_day", day, work.show_day),
            )
            response = pick_response(work, list(result.run_on(day).tracks), whole=True)
        why = result.explain(day, response or (incident.responses[0] if incident else None))
        _facts(result, why)
        left, right = st.columns(2)
        with left:
            plot(days.day_profile(result.table, why, 360, similar=True), "profile")
        with right:
            _components(why)


def _facts(result: Result, why: Explanation) -> None:
    episode = why.episode
    lead = f"The T² chart's episode of {episode.title}: " if episode else ""
    st.markdown(text.plain(lead + why.sentence))
    if math.isnan(why.size):
        return
    degrees = result.temperature_unit
    row = result.chart[result.chart["date"].dt.date == why.date].iloc[0]
    coldest = f", and the lowest temperature {row['min_temperature']:.1f} {degrees}".rstrip()
    st.caption(
        text.plain(
            f"On {why.date}, T² was {row['t2']:.1f} against a limit of {row['limit']:.1f}"
            f"{coldest * math.isfinite(row['min_temperature'])}."
        )
    )


def _components(why: Explanation) -> None:
    if why.track.model.sparse:
        st.caption("Splitting T² by daily shape needs daily curves. This record has one score.")
    elif why.shares.any():
        st.markdown(f"**What makes up T² on {why.date}, and the shape of each part**")
        plot(days.components(why), "shapes")
