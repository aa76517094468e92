"""What the engineer decides about an alarm: a note, a restart, a new Phase I."""

import datetime as dt
from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from cdfpca_core.caching import SHARED_CACHE
from cdfpca_core.explain.notes import STATUSES, Note
from cdfpca_core.model.mean.training import MIN_TRAINING_DAYS
from pages.components.controls import bound, guarded, plain_setting
from pages.components.setup.periods import DATE_FORMAT, date_limits
from pages.components.state import Work


def note_editors(work: Work, span: tuple[dt.date, dt.date]) -> None:
    """An editor for each note that touches these days, or else for a new one."""
    for note in work.project.notes_between(*span) or [Note(*span, "open", "")]:
        key = f"{note.start}_{note.end}"
        st.segmented_control(
            f"Status of {note.start}" + (f" to {note.end}" if note.end > note.start else ""),
            STATUSES,
            required=True,
            help="It is tied to these dates, and stays through any change of settings.",
            **bound(work, f"status_{key}", note.status, partial(_edit, work, note, "status")),
        )
        st.text_area(
            "Note",
            height=130,
            placeholder="What did you find? It is saved when you leave this box.",
            help="Plain text. It goes into the project file and the report.",
            **bound(work, f"note_{key}", note.text, partial(_edit, work, note, "text")),
        )


def all_notes(work: Work) -> None:
    if notes := work.project.notes:
        with st.expander(f"All notes ({len(notes)})"):
            rows = [(str(note.start), str(note.end), note.status, note.text) for note in notes]
            st.dataframe(
                pd.DataFrame(rows, columns=["From", "To", "Status", "Note"]), hide_index=True
            )


def going_on(work: Work) -> None:
    with st.expander("After an alarm or a repair"):
        plain_setting(work, "restart_after_alarm")
        st.markdown(
            "A repair changes the structure for good. Train a **new Phase I** on the days after "
            "it; the earlier days keep their chart, alarms and notes."
        )
        limits = date_limits(work)
        last = limits["max_value"]
        after = min(work.settings.phase1_end + dt.timedelta(1), last)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            for label, key, default, help_text in (
                ("From", "repair_start", max(after, last - dt.timedelta(90)), "After the repair."),
                ("To", "repair_end", last, f"It needs at least {MIN_TRAINING_DAYS} usable days."),
            ):
                st.date_input(label, default, key=key, format=DATE_FORMAT, help=help_text, **limits)
            action = guarded(work, partial(_new_phase_one, work))
            st.button("Train a new Phase I", help="This can be undone.", on_click=action)
            if work.project.history:
                undo = guarded(work, lambda: work.change(work.project.without_new_phase_one()))
                st.button(
                    "Undo the new Phase I", help="Return to the earlier model.", on_click=undo
                )


def _edit(work: Work, note: Note, part: str, value: str) -> None:
    # Status and text may both have changed in one run, so the note is looked up afresh.
    span = note.start, note.end
    stored = next((n for n in work.project.notes if (n.start, n.end) == span), None)
    base = stored or note
    edited = replace(base, status=value) if part == "status" else replace(base, text=value)
    blank = edited.status == "open" and not edited.text.strip()
    work.change(work.project.with_note(None if blank else edited, replacing=stored))


def _new_phase_one(work: Work) -> None:
    start, end = st.session_state["repair_start"], st.session_state["repair_end"]
    with st.spinner("Training on the new Phase I…"):
        work.change(work.project.with_new_phase_one(start, end).fitted(SHARED_CACHE))
    work.messages.append((st.success, f"A new model charts the days from {start}."))
