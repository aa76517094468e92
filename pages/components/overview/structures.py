"""The parts of the Overview page."""

import datetime as dt
import logging
from collections import Counter
from dataclasses import replace
from pathlib import Path

import streamlit as st

from cdfpca_core.errors import InputError
from cdfpca_core.record.account import counted
from cdfpca_core.watch import projects_folder
from cdfpca_core.watch.overview import Entry, last_pass, read_overview
from cdfpca_core.watch.status.stored import project_stamp
from cdfpca_core.watch.status.summary import refresh
from pages.components import text
from pages.components.controls import viewing
from pages.components.overview.structure_table import LOOKS, UNCHECKED, table_html
from pages.components.state import Work

SHARING = "All who can open this dashboard see these projects, and can change them."
# A nightly pass that is six hours late has failed.
OVERDUE = dt.timedelta(hours=30)
# An overview that is left open must not go on showing yesterday's states.
REDRAW_SECONDS = 60
ROWS_SHOWN = 200


@st.fragment(run_every=REDRAW_SECONDS)
def overview(work: Work) -> None:
    root = projects_folder.shared_folder()
    assert root is not None
    place = st.empty()
    with st.container(horizontal=True, vertical_alignment="center"):
        caption = st.empty()
        wanted = st.text_input(
            "Find a structure",
            placeholder="Find a structure",
            help="Part of its name.",
            label_visibility="collapsed",
            width=240,
            **viewing(work, "structure", ""),
        )
    table, progress = st.empty(), st.empty()
    failures = st.session_state.setdefault("unreadable", {})

    def draw() -> list[Entry]:
        checked = last_pass(root)
        overdue = checked is None or dt.datetime.now() - checked > OVERDUE
        found = read_overview(root)
        entries = [_as_shown(e, overdue, failures.get(_version(root, e))) for e in found]
        entries.sort(key=lambda entry: list(LOOKS).index(entry.state))
        with place:
            _answer(entries, checked, overdue=overdue)
        caption.caption(SHARING + (f" Last checked {checked:%Y-%m-%d %H:%M}." if checked else ""))
        matching = [entry for entry in entries if wanted.casefold() in entry.name.casefold()]
        table.html(table_html(matching[:ROWS_SHOWN], len(entries)))
        return [entry for entry in entries if entry.stale]

    try:
        if stale := draw():
            for done, entry in enumerate(stale):
                progress.progress(done / len(stale), "Looking at projects that have changed…")
                version = _version(root, entry)
                failures[version] = _look_again(root / entry.name)
            progress.empty()
            draw()
    except InputError as error:
        table.empty()
        place.error(text.message(error))


def _look_again(folder: Path) -> str | None:
    """Score a project, and return why that failed. One bad project must not hide the rest."""
    try:
        refresh(folder)
    except InputError as error:
        return str(error)
    except Exception:
        logging.getLogger("cdfpca").exception("Scoring a project failed")
        return "It cannot be scored, through a fault in cdfpca. The terminal has the details."
    return None


def _version(root: Path, entry: Entry) -> tuple[str, str]:
    return entry.name, project_stamp(root / entry.name) if entry.stale else ""


def _as_shown(entry: Entry, overdue: bool, failure: str | None) -> Entry:
    """Only a state that is up to date may look ok."""
    if failure:
        return replace(entry, state="error", message=failure, conditions=(), stale=False)
    if entry.state == "ok" and (overdue or entry.stale):
        why = "It has changed since." if entry.stale else "Nothing has looked for new data lately."
        return replace(entry, state=UNCHECKED, message=f"{entry.message} {why}")
    return entry


def _answer(entries: list[Entry], checked: dt.datetime | None, *, overdue: bool) -> None:
    if not entries:
        st.info(
            "No structure is kept here yet. Load your readings on **Data**, then keep the work "
            "under a name on **Save and report**."
        )
        return
    counts = Counter(entry.state for entry in entries)
    parts = ", ".join(f"{counts[s]} {look.phrase}" for s, look in LOOKS.items() if counts[s])
    words = f"**{counted(len(entries), 'structure')}: {parts}.**"
    if overdue:
        since = f"has not run since {checked:%Y-%m-%d %H:%M}" if checked else "has never run here"
        words += f" `cdfpca watch` {since}, so new data is not read and nobody is notified."
    if counts["alarm"]:
        st.error(words, icon=":material/notification_important:")
    elif counts["ok"] < len(entries):
        st.warning(words, icon=":material/warning:")
    else:
        st.success(words, icon=":material/check_circle:")
