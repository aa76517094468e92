"""From uploaded files to the work's data. A failure leaves the work as it was."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import streamlit as st

from cdfpca_core.errors import AmbiguousInputError, InputError
from cdfpca_core.pipeline.suggestion import suggest_settings
from cdfpca_core.project.archive import project_from_bytes
from cdfpca_core.project.work import Project
from cdfpca_core.reading import Source, read_table
from cdfpca_core.record.options import OPTION_SPECS, OptionSpec, ReadOptions
from cdfpca_core.record.table import Table
from pages.components import text
from pages.components.controls import bound, guarded
from pages.components.state import Work


@dataclass(frozen=True)
class Upload:
    """Files are kept for the session, so that they can be read again with other options.

    ``onto`` is the table that they are added to. An upload that is ``taken`` is in the work.
    """

    sources: tuple[Source, ...]
    options: ReadOptions
    onto: Table | None = None
    taken: bool = False
    problem: InputError | None = None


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
        elif sources and work.project.simulated:
            _read(work, Upload(sources, ReadOptions()))
        elif sources:
            work.view["waiting"] = Upload(sources, ReadOptions())

    st.file_uploader(
        label, accept_multiple_files=True, key=key, help=help_text, on_change=guarded(work, receive)
    )
    if waiting := work.view.get("waiting"):
        with st.container(border=True):
            _settle(work, waiting)


def reading_options(work: Work, upload: Upload, prefix: str) -> None:
    """Every guess of the reader as a control. A change reads the files again."""
    files = work.project.table.account.files[-1:] if upload.taken and not upload.problem else ()
    guesses = {guess.option: guess.text for file in files for guess in file.guesses}
    columns = st.columns(3)
    for position, spec in enumerate(OPTION_SPECS):
        with columns[position % 3]:
            _option(work, upload, spec, prefix + spec.name, guesses.get(spec.name))


def _settle(work: Work, upload: Upload) -> None:
    """Ask whatever keeps these files from being taken."""
    problem = upload.problem
    if problem is None:
        names = ", ".join(source.name for source in upload.sources[:5])
        st.markdown(text.plain(f"Does this belong to the data that is open? {names}"))
    elif isinstance(problem, AmbiguousInputError):
        st.warning(text.plain(f"{problem.question} here."))
    else:
        st.error(text.message(f"{problem} Your earlier data and settings are unchanged."))
    with st.container(horizontal=True):
        if problem is None:
            table = work.project.table
            added = replace(upload, onto=table, options=table.settled_options())
            help_text = "Same structure: the model stays as it is and scores the new days."
            _offer(work, "Add to this project", added, help_text)
            _offer(work, "Start a new project", upload, "Another structure, or a fresh start.")
        elif isinstance(problem, AmbiguousInputError):
            for value, meaning in problem.choices.items():
                options = replace(upload.options, **dict[str, Any]({problem.option: value}))
                _offer(work, text.plain(meaning), replace(upload, options=options), "Read it so.")
        st.button(
            "Cancel", help="Drop these files.", on_click=work.view.pop, args=("waiting", None)
        )
    if problem is not None:
        with st.expander("Reading options"):
            reading_options(work, upload, "retry_")


def _offer(work: Work, label: str, upload: Upload, help_text: str) -> None:
    action = guarded(work, partial(_read, work, upload))
    st.button(label, type="primary", help=help_text, on_click=action)


def _option(work: Work, upload: Upload, spec: OptionSpec, key: str, guess: str | None) -> None:
    def apply(value: Any) -> None:
        if spec.kind in ("texts", "numbers"):
            value = [item.strip() for item in value.split(";") if item.strip()]
        _read(work, replace(upload, options=replace(upload.options, **{spec.name: value})))

    value = getattr(upload.options, spec.name)
    about: dict[str, Any] = {"help": text.plain(f"{spec.help} On the command line: {spec.flag}")}
    if spec.kind == "switch":
        st.toggle(spec.label, **about, **bound(work, key, value, apply))
        return
    about["placeholder"] = f"guessed: {guess}" if guess else "automatic"
    if spec.kind == "choice":
        binding = bound(work, key, value, apply)
        st.selectbox(
            spec.label, list(spec.choices), None, spec.choices.__getitem__, **about, **binding
        )
        return
    if isinstance(value, tuple):
        value = "; ".join(f"{item:.15g}" if spec.kind == "numbers" else item for item in value)
        about["placeholder"] = "separate several with ;"
    st.text_input(
        spec.label, **about, **bound(work, key, "" if value is None else str(value), apply)
    )


def _read(work: Work, upload: Upload) -> None:
    project = work.project
    try:
        with st.spinner("Reading…", show_time=True):
            table = read_table(upload.sources, upload.options)
            if upload.onto is not None:
                project = replace(project, table=upload.onto).with_data(table, new_channels=True)
    except InputError as error:
        work.view["waiting"] = replace(upload, problem=error)
        return
    if upload.onto is not None:
        work.change(replace(project, settings=project.settings or suggest_settings(project.table)))
    elif upload.taken:
        settings = suggest_settings(table, project.settings)
        work.change(replace(project, table=table, settings=settings, model=None))
    else:
        work.start(Project(table, suggest_settings(table)))
    work.view.pop("waiting", None)
    work.view["upload"] = replace(upload, taken=True, problem=None)
