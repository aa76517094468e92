"""What the engineer decides about an incident: a note, a restart, a new Phase I."""

import datetime as dt
from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from cdfpca_core.caching import SHARED_CACHE
from cdfpca_core.explain.incidents.incident import Incident
from cdfpca_core.explain.notes import STATUSES, IncidentStatus, Note, new_note, other_notes
from cdfpca_core.explain.result import Result
from cdfpca_core.model.mean.training import MIN_TRAINING_DAYS
from pages.components.controls import DATE_FORMAT, bound, date_limits, guarded, plain_setting
from pages.components.state import Work


def incident_notes(work: Work, status: IncidentStatus) -> None:
    """An editor for each of the incident's notes, or else for a new one."""
    if status.reopened:
        st.warning(
            f"This was marked *{status.outgrown[-1].status}*, and has grown materially since. "
            "Give it a status again.",
            icon=":material/trending_up:",
        )
    for note in status.notes or [new_note(status.incident)]:
        title = (
            f"Status of the incident of {status.incident.onset}" if note.incident else _title(note)
        )
        shown = note.status if note in status.covering else "open"
        _editor(work, note, title, shown, status.incident)


def day_notes(work: Work, day: dt.date) -> None:
    for note in work.project.notes_between(day, day) or [Note(day, day, "open", "")]:
        _editor(work, note, _title(note), note.status, None)


def all_notes(work: Work, result: Result) -> None:
    """Notes that the present settings leave without an incident are still found here."""
    if notes := work.project.notes:
        apart = other_notes(result, notes)
        title = f"All notes ({len(notes)})" + f", {len(apart)} on days without an incident" * bool(
            apart
        )
        with st.expander(title):
            rows = [(str(note.start), str(note.end), note.status, note.text) for note in notes]
            st.dataframe(
                pd.DataFrame(rows, columns=["From", "To", "Status", "Note"]), hide_index=True
            )


def _title(note: Note) -> str:
    return f"Status of {note.start}" + (f" to {note.end}" if note.end > note.start else "")


def _editor(work: Work, note: Note, title: str, status: str, incident: Incident | None) -> None:
    key = "_".join(map(str, note.slot))
    st.segmented_control(
        title,
        STATUSES,
        required=True,
        help="It covers the incident as it stands now, and stays through any change of settings. "
        "An incident that grows materially is open again.",
        **bound(work, f"status_{key}", status, partial(_edit, work, note, incident, "status")),
    )
    st.text_area(
        "Note",
        height=100,
        placeholder="What did you find? It is saved when you leave this box.",
        help="Plain text. It goes into the project file and the report.",
        **bound(work, f"note_{key}", note.text, partial(_edit, work, note, incident, "text")),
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


def _edit(work: Work, note: Note, incident: Incident | None, part: str, value: str) -> None:
    # Status and text may both have changed in one run, so the note is looked up afresh.
    stored = next((other for other in work.project.notes if other.slot == note.slot), None)
    base = stored or note
    severity = incident.severity if incident else base.severity
    edited = (
        replace(base, status=value, severity=severity)
        if part == "status"
        else replace(base, text=value)
    )
    if incident:
        # The page stays on it, although it may no longer be the worst open one.
        work.view["incident"] = incident.key
    blank = edited.status == "open" and not edited.text.strip()
    work.change(work.project.with_note(None if blank else edited, replacing=stored))


def _new_phase_one(work: Work) -> None:
    start, end = st.session_state["repair_start"], st.session_state["repair_end"]
    with st.spinner("Training on the new Phase I…"):
        work.change(work.project.with_new_phase_one(start, end).fitted(SHARED_CACHE))
    work.messages.append((st.success, f"A new model charts the days from {start}."))
