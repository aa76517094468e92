"""The report and the tables, to download."""

import io
import zipfile
from collections.abc import Callable, Mapping
from functools import partial

import streamlit as st

from cdfpca_core.explain.result import Result
from cdfpca_core.project.outputs import output_files
from cdfpca_core.report import report_html
from pages.components import text
from pages.components.controls import viewing
from pages.components.state import Work

# By the first word of a file's name.
_CONTENTS = {
    "chart": "Every day's T², limit and scores.",
    "alarms": "The days in alarm.",
    "episodes": "Each run of alarm days, with its size, status and note.",
    "incidents": "Each thing that happened, with its kind, size, status and note.",
    "levels": "The corrected series: each day's response without the weather, and its baseline.",
    "changes": "Each step, drift and excursion, with its onset and size.",
    "eigenfunctions": "The daily shapes, by hour and temperature.",
    "eigenvalues": "The variance of each daily shape, by temperature.",
    "summary": "The settings, the key figures and every finding, for programs.",
}


def report(work: Work, result: Result) -> None:
    project = work.project
    st.markdown(f"**{text.plain(project.verdict(result).headline)}**")
    st.markdown("The report has this verdict, the charts, your notes, the model and the caveats.")
    st.download_button(
        "Download the report",
        lambda: report_html(project, result),
        f"{work.name or 'report'}.html",
        "text/html",
        help="One HTML file that opens offline and prints on A4.",
        on_click="ignore",
        type="primary",
    )


def tables(work: Work, result: Result) -> None:
    files = output_files(work.project, result)
    # Bands are computed only once a download that holds them is asked for.
    in_full = partial(output_files, work.project, result, bands=work.view.get("table_bands", False))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.selectbox(
            "The tables behind it",
            list(files),
            key="table",
            help="As the command line writes them.",
        )
        st.download_button(
            "Download",
            lambda: (in_full() if name.startswith("eigen") else files)[name](),
            name,
            help="Save the chosen table.",
            on_click="ignore",
        )
        st.download_button(
            "Download all",
            lambda: _zipped(in_full()),
            f"{work.name or 'tables'}.zip",
            "application/zip",
            help="Every table in one zip.",
            on_click="ignore",
        )
    st.caption(next((words for stem, words in _CONTENTS.items() if name.startswith(stem)), ""))
    st.toggle(
        "With 90 % bands for the eigenfunctions and eigenvalues",
        help="Their tables gain a low and a high column, and take a few seconds longer.",
        **viewing(work, "table_bands", False),
    )
    words = "For a figure as an image, point at it on its page and press :material/photo_camera:."
    if st.context.theme.type == "dark":
        words += " For print, first choose the light theme in the menu at the top right."
    st.markdown(words)


def _zipped(files: Mapping[str, Callable[[], str]]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, written in files.items():
            archive.writestr(name, written())
    return content.getvalue()
