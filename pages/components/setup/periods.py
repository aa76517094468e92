"""Phase I, and the named periods: events and exclusions."""

import datetime as dt
from functools import partial

import streamlit as st

from cdfpca_core.caching import SHARED_CACHE
from cdfpca_core.explain.trust import coverage_sentence
from cdfpca_core.figures import readings
from cdfpca_core.pipeline.fitting import response_profiles
from cdfpca_core.settings import SPECS, Period
from pages.components import text
from pages.components.controls import DATE_FORMAT, bound, date_limits, guarded, setting
from pages.components.data.plots import series
from pages.components.frame import link, plot
from pages.components.setup import recommendation, soundness
from pages.components.state import Work


def phase_one(work: Work) -> None:
    settings = work.settings
    first = date_limits(work)["min_value"]
    start, end = settings.phase1_start or min(first, settings.phase1_end), settings.phase1_end
    limits = date_limits(work, start, end)

    def move(start: dt.date, end: dt.date) -> None:
        work.set(phase1_start=start if start > first else None, phase1_end=end)

    profiles = response_profiles(work.table, settings, work.first_response, SHARED_CACHE)
    st.markdown(text.plain(coverage_sentence(profiles, settings)))
    slider, *fields = st.columns([4, 1, 1], gap="medium")
    slider.slider(
        "Phase I (training)",
        format=DATE_FORMAT,
        help="Choose days on which the structure was sound, with as many seasons as you can.",
        **limits,
        **bound(work, "phase_one", (start, end), lambda span: move(*span)),
    )
    for place, name, shown in zip(
        fields, ("phase1_start", "phase1_end"), (start, end), strict=True
    ):
        place.date_input(format=DATE_FORMAT, **limits, **setting(work, name, shown))
    soundness.review(work)
    recommendation.recommended(work)
    series(work)
    link("monitor", "See the chart")


def coverage(work: Work) -> None:
    settings = work.settings
    profiles = response_profiles(work.table, settings, work.first_response, SHARED_CACHE)
    st.markdown(text.plain(coverage_sentence(profiles, settings)))
    plot(readings.coverage(work.table, profiles, settings), "coverage")
    st.caption("Where Phase II has days and Phase I has none, the model can only extrapolate.")


def named_periods(work: Work) -> None:
    for place, name in zip(st.columns(2, gap="large"), ("events", "exclusions"), strict=True):
        with place:
            _period_list(work, name)
    recommendation.known_offsets(work)
    series(work)


def _period_list(work: Work, name: str) -> None:
    spec = SPECS[name]
    st.markdown(f"**{spec.label}**", help=spec.help)

    def add() -> None:
        title, start, end = (st.session_state[f"{name}_{part}"] for part in ("name", "from", "to"))
        if start is None or end is None:
            work.complain("A period needs its first and its last day. Enter both.")
            return
        work.set(**{name: (*getattr(work.settings, name), Period(start, end, title.strip()))})
        st.session_state.update({f"{name}_name": "", f"{name}_from": None, f"{name}_to": None})

    def remove(period: Period) -> None:
        work.set(**{name: [other for other in getattr(work.settings, name) if other != period]})

    for number, period in enumerate(getattr(work.settings, name)):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.text(f"{period.start} to {period.end}   {period.name}", width="stretch")
            action = guarded(work, partial(remove, period))
            st.button("Remove", f"{name}{number}", "Take it off the list.", action, type="tertiary")
    # An event may be planned, or may have begun before the data.
    limits = date_limits(work, dt.date(1990, 1, 1), dt.date.today() + dt.timedelta(3650))
    with st.form(f"add_{name}", border=False):
        title, start, end, button = st.columns([3, 3, 3, 2], vertical_alignment="bottom")
        title.text_input("Name", key=f"{name}_name", help="Shown on the charts.")
        for place, part in ((start, "from"), (end, "to")):
            place.date_input(
                part.title(),
                None,
                key=f"{name}_{part}",
                format=DATE_FORMAT,
                help="This day is included.",
                **limits,
            )
        button.form_submit_button(
            "Add", "Add it to the list.", guarded(work, add), key=f"{name}_add", width="stretch"
        )
