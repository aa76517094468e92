"""Adding readings to the open project, with the checks of ``cdfpca watch``, and taking them out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd
import streamlit as st

from cdfpca_core.errors import InputError
from cdfpca_core.findings import Finding
from cdfpca_core.pipeline.suggestion import after_adding
from cdfpca_core.project.adding import add_files
from cdfpca_core.project.refusals import RefusedError
from cdfpca_core.project.work import Project
from cdfpca_core.reading import Source, read_table
from cdfpca_core.record.options import ReadOptions
from cdfpca_core.settings import Period
from pages.components import text
from pages.components.controls import DATE_FORMAT, date_limits, guarded
from pages.components.state import Work

REVISIONS_SHOWN = 10


@dataclass(frozen=True)
class _Files:
    """Files to add, and the codes of the findings that the user has accepted for them."""

    sources: tuple[Source, ...]
    options: ReadOptions
    accepted: frozenset[str] = frozenset()


def add(work: Work, sources: Sequence[Source], options: ReadOptions) -> None:
    """Add files and say what was found. If the checks refuse them, `refusal` asks what to do.

    A file that cannot be read raises `InputError`. Either way, the work is then as it was.
    """
    _add(work, _Files(tuple(sources), options))


def refusal(work: Work) -> None:
    """Why the last files were not added, and the ways on."""
    if "refused" not in work.view:
        return
    files, error, strangers = work.view["refused"]
    codes = {finding.code for finding in error.findings}
    with st.container(border=True):
        st.error(text.message(f"{error.reason} The project is unchanged."))
        with st.container(horizontal=True, vertical_alignment="bottom"):
            for name in _missed(work.project, error.findings) if strangers else ():
                _rename_choice(work, files, name, strangers)
            anyway = replace(files, accepted=files.accepted | codes)
            st.button(
                "Replace the project's readings" if "contradiction" in codes else "Add it anyway",
                help="Take the files as they are. This can be undone.",
                on_click=guarded(work, partial(_add, work, anyway)),
            )
            st.button(
                "Leave it out",
                type="primary",
                help="Drop these files.",
                on_click=work.view.pop,
                args=("refused", None),
            )


def revisions(work: Work) -> None:
    """What was added and taken out, with the means to reverse it."""
    project = work.project
    if project.revisions:
        last = project.revisions[-1]
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"**Last change to the readings.** {text.plain(last.label)}")
            undo = guarded(work, partial(_undo, work, last.label))
            st.button("Undo", "undo_readings", "Put the readings back as they were before.", undo)
    else:
        st.markdown("No readings have been added or taken out since this project began.")
    period, files = st.columns(2, gap="large")
    with period:
        _period_form(work)
    with files:
        _added_files(work)
    if project.revisions:
        st.markdown("**Latest changes**")
        for revision in reversed(project.revisions[-REVISIONS_SHOWN:]):
            found = " ".join(finding.text for finding in revision.findings)
            st.caption(text.message(f"{revision.label}. {found}"))


def _add(work: Work, files: _Files, alias: tuple[str, str] | None = None) -> None:
    with st.spinner("Checking the new readings…", show_time=True), work.up_to_date():
        before = work.project.with_alias(*alias) if alias else work.project
        try:
            addition = add_files(before, files.sources, files.options, accept=files.accepted)
        except RefusedError as error:
            if alias:  # Another column may have been renamed as well.
                work.change(before)
            work.view["refused"] = files, error, _strangers(before, files, error)
            return
        project = addition.project
        settings = after_adding(before.table, project.table, project.settings)
        work.change(replace(project, settings=settings))
    work.view.pop("refused", None)
    work.view.pop("upload", None)
    labels = [revision.label for revision in project.revisions if revision not in before.revisions]
    done = "; ".join(labels[:3]) + (f"; and {len(labels) - 3} more" if len(labels) > 3 else "")
    work.messages.append(
        (st.success, text.plain(f"{done or 'The project has these readings already'}."))
    )
    for finding in addition.findings:
        work.messages.append(
            (st.warning if finding.warning else st.info, text.message(finding.text))
        )


def _strangers(project: Project, files: _Files, error: RefusedError) -> list[str]:
    """The files' columns that might be one of the project's under a new name."""
    if not _missed(project, error.findings):
        return []
    known = {*project.table.frame.columns, *dict(project.aliases)}
    return [name for name in read_table(files.sources, files.options).frame if name not in known]


def _missed(project: Project, findings: Sequence[Finding]) -> list[str]:
    if project.settings and any(finding.code == "unknown_columns" for finding in findings):
        return [*project.settings.responses, *project.settings.inputs]
    return [f.column for f in findings if f.code == "column_renamed" and f.column]


def _rename_choice(work: Work, files: _Files, old: str, strangers: list[str]) -> None:
    key = f"renamed_{old}"
    st.session_state[key] = None
    st.selectbox(
        text.plain(f"'{old}' is now called"),
        strangers,
        None,
        key=key,
        help="The same sensor under a new name. Later files may use either name.",
        on_change=guarded(work, lambda: _add(work, files, (st.session_state[key], old))),
        width=260,
    )


def _revise(work: Work, change: Callable[[Project], Project], done: str) -> None:
    with work.up_to_date():
        before = work.project
        work.change(change(before))
    work.view.pop("upload", None)
    if before.model and not _training(before).equals(_training(work.project)):
        done += " The model learnt from some of these days and stays as it is until you refit it."
    work.messages.append((st.success, done))


def _training(project: Project) -> pd.DataFrame:
    settings = project.chosen_settings()
    start = settings.phase1_start and str(settings.phase1_start)
    return project.table.frame.loc[start : str(settings.phase1_end)]


def _undo(work: Work, label: str) -> None:
    def undone(project: Project) -> Project:
        if [revision.label for revision in project.revisions[-1:]] != [label]:
            raise InputError("The readings have changed again meanwhile, so nothing was undone.")
        return project.undone()

    _revise(work, undone, text.plain(f"Undone: {label}."))


def _period_form(work: Work) -> None:
    def take_out() -> None:
        start, end, columns = (
            st.session_state[f"out_{part}"] for part in ("from", "to", "columns")
        )
        if start is None or end is None:
            raise InputError("A period needs its first and its last day. Enter both.")
        change = partial(Project.without_period, period=Period(start, end), columns=columns)
        _revise(work, change, f"The readings from {start} to {end} are taken out.")
        st.session_state.update(out_from=None, out_to=None, out_columns=[])

    # The table as read: a remedy may have hidden the very days that should go.
    times = work.project.table.frame.index
    limits = date_limits(work, times[0].date(), times[-1].date())
    st.markdown("**Take out a period**")
    with st.form("take_out_period", border=False):
        start, end, columns, button = st.columns([3, 3, 3, 2], vertical_alignment="bottom")
        for place, part in ((start, "from"), (end, "to")):
            about = {"key": f"out_{part}", "help": "This day is included.", **limits}
            place.date_input(part.title(), None, format=DATE_FORMAT, **about)
        columns.multiselect(
            "Columns",
            list(work.project.table.frame.columns),
            key="out_columns",
            placeholder="all",
            help="Only these columns lose their readings.",
        )
        button.form_submit_button(
            "Take out", "This can be undone.", guarded(work, take_out), key="out_period"
        )


def _added_files(work: Work) -> None:
    labels = {addition.number: addition.label for addition in reversed(work.project.additions)}
    if not labels:
        return

    def take_out() -> None:
        number, st.session_state["out_number"] = st.session_state["out_number"], None
        change = partial(Project.without_addition, number=number)
        _revise(work, change, text.plain(f"Taken out again: {labels.get(number)}."))

    st.markdown("**Take out an added file**")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        number = st.selectbox(
            "Added file",
            list(labels),
            None,
            lambda number: f"{number}. {labels[number]}",
            key="out_number",
            help="What it replaced comes back, and later files stay.",
        )
        action = guarded(work, take_out)
        st.button("Take out", "out_file", "This can be undone.", action, disabled=number is None)
