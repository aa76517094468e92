"""From uploaded files to the work's data. A failure leaves the work as it was."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import streamlit as st

from cdfpca_core.errors import AmbiguousInputError, InputError
from cdfpca_core.pipeline.suggestion import suggest_settings
from cdfpca_core.project.archive import project_from_bytes
from cdfpca_core.project.originals import keep_originals, load_originals
from cdfpca_core.project.work import Project
from cdfpca_core.reading import Source, read_table
from cdfpca_core.reading.preview import Preview, preview
from cdfpca_core.record.options import ReadOptions
from cdfpca_core.record.table import Table
from pages.components import text
from pages.components.controls import guarded
from pages.components.data import adding
from pages.components.data.reading_form import all_options, flags_line, marking_grid
from pages.components.state import Work


@dataclass(frozen=True)
class Upload:
    """Files, how to read them, and the ``table`` or the ``problem`` that this has given.

    ``aim`` is "new" for a new project, "add" to add to the open one, and "again" for the files
    that the open one was read from.
    """

    sources: tuple[Source, ...]
    options: ReadOptions
    aim: str = "new"
    table: Table | None = None
    problem: InputError | None = None

    @cached_property
    def lines(self) -> Preview | None:
        doubts = self.table.account.doubts if self.table else []
        return preview(self.sources, self.options, str(self.problem or "".join(doubts[:1])))


def uploader(work: Work, label: str, help_text: str) -> None:
    # A new key empties the widget, which would otherwise hand over the same files again.
    turn = st.session_state.setdefault("uploads", 0)
    key = f"files{turn}"

    def receive() -> None:
        sources = tuple(Source(file.name, file.getvalue()) for file in st.session_state[key])
        st.session_state["uploads"] = turn + 1
        if len(sources) == 1 and sources[0].name.lower().endswith(".cdfpca"):
            work.start(project_from_bytes(sources[0].data, sources[0].name))
            work.messages.append((st.success, text.plain(f"Opened {sources[0].name}.")))
        elif sources and work.project.simulated and not work.shared:
            _read(work, Upload(sources, ReadOptions()))
        elif sources:
            work.view["waiting"] = Upload(sources, ReadOptions())

    if not is_marking(work):
        action = guarded(work, receive)
        st.file_uploader(
            label, accept_multiple_files=True, key=key, help=help_text, on_change=action
        )
    if waiting := work.view.get("waiting"):
        with st.container(border=True):
            (_settle if is_marking(work) else _ask_aim)(work, waiting)
    adding.refusal(work)


def is_marking(work: Work) -> bool:
    """Whether files that were refused or doubted wait for the user's word."""
    waiting = work.view.get("waiting")
    return bool(waiting and (waiting.problem or waiting.table))


def reading_again(work: Work) -> None:
    """The means to read the project's files in another way, for as long as they are all of it."""
    if work.project.simulated:
        return
    if work.project.revisions:
        st.caption("Readings were added or taken out since. To read a file anew, upload it again.")
        return
    if "upload" not in work.view and work.key and work.path and (kept := load_originals(work.path)):
        work.view["upload"] = Upload(*kept, aim="again")
    if (upload := work.view.get("upload")) is None:
        st.caption("To read the files in another way, upload them again.")
        return

    def apply(options: ReadOptions) -> None:
        _read(work, replace(upload, options=options), confirmed=True)

    st.markdown("**Change how the files are read**")
    if upload.lines:
        marking_grid(work, "read_", upload.lines, upload.options, work.project.table, apply)
    flags_line(upload.options)
    with st.expander("All reading options"):
        all_options(work, "read_", upload.options, work.project.table, apply)


def _ask_aim(work: Work, upload: Upload) -> None:
    names = ", ".join(source.name for source in upload.sources[:5])
    st.markdown(text.plain(f"Does this belong to the data that is open? {names}"))
    with st.container(horizontal=True):
        added = replace(upload, aim="add", options=work.project.table.settled_options())
        help_text = "Same structure: the model stays as it is and scores the new days."
        _offer(work, "Add to this project", added, help_text)
        _offer(work, "Start a new project", upload, "Another structure, or a fresh start.")
        _cancel(work)


def _settle(work: Work, upload: Upload) -> None:
    """Say what keeps these files from being taken, and let the user try other readings."""
    problem, table = upload.problem, upload.table
    if isinstance(problem, AmbiguousInputError):
        st.warning(text.plain(f"{problem.question} here."))
    elif problem:
        st.error(text.message(f"{problem} Your earlier data and settings are unchanged."))
    elif table and table.account.doubts:
        st.warning(text.message(" ".join(table.account.doubts[:2])))
    else:
        st.success("The file can be read so. Check the result on the right.")
    with st.container(horizontal=True):
        if isinstance(problem, AmbiguousInputError):
            for value, meaning in problem.choices.items():
                options = replace(upload.options, **dict[str, Any]({problem.option: value}))
                _offer(work, text.plain(meaning), replace(upload, options=options), "Read it so.")
        elif table:
            action = guarded(work, partial(_confirm, work))
            st.button("Use this reading", type="primary", help="As shown below.", on_click=action)
        _cancel(work)

    def apply(options: ReadOptions) -> None:
        work.view["waiting"] = _tried(replace(upload, options=options))

    if upload.lines:
        marking_grid(work, "retry_", upload.lines, upload.options, table, apply)
    flags_line(upload.options)
    with st.expander("All reading options"):
        all_options(work, "retry_", upload.options, table, apply)


def _offer(work: Work, label: str, upload: Upload, help_text: str) -> None:
    action = guarded(work, partial(_read, work, upload))
    st.button(label, type="primary", help=help_text, on_click=action)


def _cancel(work: Work) -> None:
    st.button("Cancel", help="Drop these files.", on_click=work.view.pop, args=("waiting", None))


def _tried(upload: Upload) -> Upload:
    try:
        with st.spinner("Reading…", show_time=True):
            return replace(upload, table=read_table(upload.sources, upload.options), problem=None)
    except InputError as error:
        return replace(upload, table=None, problem=error)


def _read(work: Work, upload: Upload, *, confirmed: bool = False) -> None:
    """Take the files, unless they are refused or their reading is in doubt."""
    upload = _tried(upload)
    if upload.table is None or (upload.table.account.doubts and not confirmed):
        work.view["waiting"] = upload
    else:
        _take(work, upload, upload.table)


def _confirm(work: Work) -> None:
    # A click that interrupts a run can arrive twice.
    if (waiting := work.view.get("waiting")) and waiting.table:
        _take(work, waiting, waiting.table)


def _take(work: Work, upload: Upload, table: Table) -> None:
    work.view.pop("waiting", None)
    if upload.aim == "add":
        adding.add(work, upload.sources, upload.options)
        return
    if upload.aim == "new":
        work.start(Project(table, suggest_settings(table)))
        work.save()
    else:
        _replace_readings(work, table)
    if work.key and work.path:
        keep_originals(work.path, upload.sources, upload.options)
    work.view["upload"] = Upload(upload.sources, upload.options, "again")


def _replace_readings(work: Work, table: Table) -> None:
    with work.up_to_date():
        project = work.project
        if project.revisions:
            raise InputError(
                "Readings were added meanwhile, which this would drop. Nothing changed."
            )
        settings = suggest_settings(table, project.settings)
        work.change(replace(project, table=table, settings=settings, model=None))
