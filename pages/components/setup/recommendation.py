"""The button that applies what Phase I supports, and the list of known offsets."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import streamlit as st

from cdfpca_core.caching import SHARED_CACHE
from cdfpca_core.explain.recommendation import Choice, Recommendation, recommend
from cdfpca_core.settings import SPECS, Settings
from pages.components import text
from pages.components.controls import bullets, guarded
from pages.components.state import Work

# In the work's view: the settings before the button was pressed, and what it found.
_APPLIED = "recommendation"
_LIST_WIDTH = 380


def recommended(work: Work, *, anything: bool = True) -> None:
    """The button, or what it chose while the settings are as it left them.

    Nothing is worked out before it is pressed, so it never slows a page down.
    """
    before, found = work.view.get(_APPLIED, (None, None))
    if found and found.applied(before).up_to("mean") == work.settings.up_to("mean"):
        _outcome(work, before, found)
    elif anything and st.button(
        "Use recommended settings",
        help="Try a trend, a yearly cycle, thermal memory, offsets, further weather columns and "
        "screening, and add those that predict later days of Phase I better.",
        icon=":material/auto_fix_high:",
    ):
        with st.spinner("Trying each term on later days of Phase I…"):
            guarded(work, lambda: _apply(work))()
        st.rerun()


def offer(work: Work, found: Recommendation) -> None:
    """Each choice with its reason, to be taken by itself."""
    if not found.choices:
        st.markdown("No further term predicts later days clearly better.")
    for number, choice in enumerate(found.choices):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.container().markdown(text.plain(choice.reason))
            st.button(
                text.plain(f"Add {choice.label}"),
                key=f"add_term{number}",
                help="Refit with this alone. Never add a column that damage could change.",
                on_click=guarded(work, partial(_add, work, [choice])),
            )
    for remark in found.remarks:
        st.caption(text.plain(remark))


def known_offsets(work: Work) -> None:
    spec, times = SPECS["offsets"], work.table.frame.index
    st.markdown(f"**{spec.label}**", help=spec.help)

    def add() -> None:
        if (date := st.session_state["offset_date"]) is None:
            work.complain("An offset needs its first day. Enter it.")
            return
        work.set(offsets=(*work.settings.offsets, date))
        st.session_state["offset_date"] = None

    def remove(date: dt.date) -> None:
        work.set(offsets=[other for other in work.settings.offsets if other != date])

    for date in work.settings.offsets:
        with st.container(horizontal=True, vertical_alignment="center", width=_LIST_WIDTH):
            st.text(str(date), width="stretch")
            action = guarded(work, partial(remove, date))
            st.button("Remove", f"offset{date}", "Take it off the list.", action, type="tertiary")
    with st.form("add_offset", border=False, width=_LIST_WIDTH):
        field, button = st.columns([2, 1], vertical_alignment="bottom")
        field.date_input(
            "First day at the new level",
            None,
            min_value=times[0].date(),
            # A repair may be entered before its readings arrive.
            max_value=max(times[-1].date(), dt.date.today()) + dt.timedelta(365),
            key="offset_date",
            format="YYYY-MM-DD",
            help="After Phase I, the first week from that day gives the size and is not watched.",
        )
        button.form_submit_button(
            "Add", "Add it to the list.", guarded(work, add), key="offset_add", width="stretch"
        )


def _apply(work: Work) -> None:
    before = work.settings
    found = recommend(work.table, before, SHARED_CACHE)
    work.view[_APPLIED] = before, found
    if found.choices:
        _add(work, found.choices)


def _add(work: Work, choices: Sequence[Choice]) -> None:
    settings = Recommendation(tuple(choices)).applied(work.settings)
    work.change(replace(work.project, settings=settings))


def _outcome(work: Work, before: Settings, found: Recommendation) -> None:
    reasons = bullets([*(f"{c.label}: {c.reason}" for c in found.choices), *found.remarks])
    if not found.choices:
        st.info(f"Phase I supports nothing beyond the present settings.\n{reasons}")
        return

    def undo() -> None:
        # A load with a memory has made itself a further covariate.
        names = {"extra_covariates", *(choice.addition.setting for choice in found.choices)}
        work.set(**{name: getattr(before, name) for name in names})

    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.container().success(f"Added to the settings:\n{reasons}")
        st.button("Undo", "undo_recommended", "Take these away again.", guarded(work, undo))
