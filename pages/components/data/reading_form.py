"""Controls for how files are read: a grid of their first lines, and every option."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from cdfpca_core.reading.preview import Preview
from cdfpca_core.record.account import counted
from cdfpca_core.record.options import OPTION_SPECS, OptionSpec, ReadOptions
from cdfpca_core.record.table import Table
from pages.components import text
from pages.components.controls import bound, choice, guarded
from pages.components.state import Work

Apply = Callable[[ReadOptions], None]

_GRID_HEIGHT = 248
_RESULT_ROWS = 50
_NO_CHANNEL = "none"
_HEADER = "font-weight: bold; background-color: rgba(128, 128, 128, 0.3)"
_TIME = "background-color: rgba(0, 114, 178, 0.2)"
_CHANNEL = "background-color: rgba(230, 159, 0, 0.3)"
_ABOVE = "color: gray"


def guesses_of(table: Table | None, file: str) -> dict[str, str]:
    """What the reader settled on for the file of that name, by option."""
    files = [f for f in table.account.files if f.name.startswith(file)] if table else []
    return {guess.option: guess.value for f in files[:1] for guess in f.guesses}


def marking_grid(
    work: Work, key: str, lines: Preview, options: ReadOptions, table: Table | None, apply: Apply
) -> None:
    """The file's first lines with their parts marked, beside the ``table`` that they give."""
    guesses = guesses_of(table, lines.file)
    time = lines.columns(options.time or guesses.get("time"))
    channel = lines.columns(options.channel_column or guesses.get("channel_column"))

    def mark_header(line: int) -> None:
        # The marked columns were known by their names in the other header.
        apply(replace(options, header_line=line, time=None, channel_column=None, value_column=None))

    def mark_time(names: list[str]) -> None:
        apply(replace(options, time="+".join(names) or None))

    def mark_channel(names: list[str]) -> None:
        apply(replace(options, channel_column="+".join(names) or _NO_CHANNEL))

    places = st.columns(3)
    with places[0]:
        starts = (", ".join(filter(None, row))[:40] for row in lines.rows)
        labels = {line: f"{line}: {start}" for line, start in zip(lines.lines, starts, strict=True)}
        choice(
            work,
            f"{key}header",
            {0: "There is no header", **labels},
            lines.header_line,
            mark_header,
            label="Header line",
            help="The line with the columns' names. You can also tick it in the grid.",
        )
    places[1].multiselect(
        "Time columns (blue)",
        lines.names,
        placeholder="automatic",
        help="Every column that holds a part of the date or of the time of day.",
        **bound(work, f"{key}times", time, mark_time),
    )
    places[2].multiselect(
        "Channel column (orange)",
        lines.names,
        placeholder="none",
        help="Where sensors share the columns of readings: the column that names each row's.",
        **bound(work, f"{key}channels", channel, mark_channel),
    )
    written, result = st.columns(2)
    with written:
        st.caption(text.plain(f"The first lines of {lines.file}"))
        _grid(work, f"{key}grid{lines.header_line}", lines, time, channel, mark_header)
    with result:
        _result(table)


def flags_line(options: ReadOptions) -> None:
    if flags := options.flags():
        st.caption("The same choices on the command line:")
        st.code(flags, language=None, wrap_lines=True)


def all_options(
    work: Work, key: str, options: ReadOptions, table: Table | None, apply: Apply
) -> None:
    """Every guess of the reader as a control."""
    files = table.account.files[-1:] if table else ()
    guesses = {guess.option: guess.text for file in files for guess in file.guesses}
    columns = st.columns(3)
    for position, spec in enumerate(OPTION_SPECS):
        with columns[position % 3]:
            _option(work, key + spec.name, spec, options, guesses.get(spec.name), apply)


def _grid(
    work: Work,
    key: str,
    lines: Preview,
    time: list[str],
    channel: list[str],
    mark_header: Callable[[int], None],
) -> None:
    frame = pd.DataFrame(lines.rows, pd.Index(lines.lines, name="Line"), lines.headings)
    styles = pd.DataFrame("", frame.index, frame.columns)
    styles.loc[:, frame.columns.isin(time)] = _TIME
    styles.loc[:, frame.columns.isin(channel)] = _CHANNEL
    styles.loc[frame.index < lines.first_line] = _ABOVE
    styles.loc[frame.index == lines.header_line] = _HEADER

    def ticked() -> None:
        if rows := st.session_state[key]["selection"]["rows"]:
            mark_header(lines.lines[rows[0]])

    st.dataframe(
        frame.style.apply(lambda _: styles, axis=None),
        height=_GRID_HEIGHT,
        hide_index=False,
        row_height=26,
        key=key,
        on_select=guarded(work, ticked),
        selection_mode="single-row",
    )


def _result(table: Table | None) -> None:
    if table is None:
        st.caption("The result appears here as soon as the file can be read.")
        return
    frame = table.frame
    span = (
        f", {frame.index[0]:%Y-%m-%d %H:%M} to {frame.index[-1]:%Y-%m-%d %H:%M}"
        if len(frame)
        else ""
    )
    st.caption(f"Read as {counted(len(frame), 'row')} in {counted(frame.shape[1], 'column')}{span}")
    st.dataframe(frame.iloc[:_RESULT_ROWS], height=_GRID_HEIGHT, row_height=26, placeholder="")


def _option(
    work: Work, key: str, spec: OptionSpec, options: ReadOptions, guess: str | None, apply: Apply
) -> None:
    def change(value: Any) -> None:
        if spec.kind in ("texts", "numbers"):
            value = [item.strip() for item in value.split(";") if item.strip()]
        apply(replace(options, **{spec.name: value}))

    value = getattr(options, spec.name)
    about: dict[str, Any] = {"help": text.plain(f"{spec.help} On the command line: {spec.flag}")}
    if spec.kind == "switch":
        st.toggle(spec.label, **about, **bound(work, key, value, change))
        return
    about["placeholder"] = f"guessed: {guess}" if guess else "automatic"
    if spec.kind == "choice":
        binding = bound(work, key, value, change)
        st.selectbox(
            spec.label, list(spec.choices), None, spec.choices.__getitem__, **about, **binding
        )
        return
    if isinstance(value, tuple):
        value = "; ".join(f"{item:.15g}" if spec.kind == "numbers" else item for item in value)
        about["placeholder"] = "separate several with ;"
    st.text_input(
        spec.label, **about, **bound(work, key, "" if value is None else str(value), change)
    )
