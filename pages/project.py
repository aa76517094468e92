"""Save the work, hand it on, and open it again."""

import streamlit as st

from cdfpca_core.project import store
from cdfpca_core.project.archive import project_to_bytes
from cdfpca_core.project.outputs import output_files
from cdfpca_core.report import report_html
from pages.components.controls import guarded
from pages.components.navigation import open_page
from pages.components.uploads import uploader

work = open_page()
path = store.stored_path(work.key)


def delete() -> None:
    if path:
        store.discard(path)
    work.start(None)
    work.messages.append((st.success, "The saved work is deleted."))


keeping, handing_on = st.columns(2, gap="large")
with keeping:
    st.subheader("Keep the work", anchor=False)
    if store.store_folder() is None:
        st.warning("This server saves nothing. Download the project before you leave or reload.")
    elif path is None:
        st.markdown("From your first change, your work is saved by itself in this folder:")
        st.code(str(store.store_folder()), language=None, wrap_lines=True)
    else:
        st.markdown(
            "Your work is saved after every change. **Bookmark this page** to return to it; "
            "whoever has its address can open it. It is kept in:"
        )
        st.code(str(path), language=None, wrap_lines=True)
    with st.container(horizontal=True):
        st.download_button(
            "Download the project",
            lambda: project_to_bytes(work.project),
            "project.cdfpca",
            "application/zip",
            help="Data, settings, events, notes and the fitted model in one file.",
            on_click="ignore",
            type="primary",
        )
        if path:
            with st.popover("Delete the saved work", help="Removes the file named above."):
                st.markdown(
                    "Data, settings and notes go for good, unless you have downloaded them."
                )
                st.button(
                    "Delete it", help="This cannot be undone.", on_click=guarded(work, delete)
                )
        if work.key:
            st.button("Open the example", help="Start afresh.", on_click=work.start, args=(None,))
    uploader(work, "Open a project, or add readings", "A .cdfpca file opens without refitting.")

with handing_on:
    st.subheader("Hand it on", anchor=False)
    result, project = work.result(), work.project
    st.markdown("The report has the verdict, the chart, your notes, the model and the caveats.")
    st.download_button(
        "Download the report",
        lambda: report_html(project, result),
        "report.html",
        "text/html",
        help="One HTML file that opens offline and prints on A4.",
        on_click="ignore",
        type="primary",
    )
    st.markdown("The figures behind it; the daily scores are in the chart's table:")
    files = output_files(project, result)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.selectbox(
            "Table", list(files), key="table", help="As the command line writes them."
        )
        st.download_button(
            "Download", files[name], name, help="Save the chosen table.", on_click="ignore"
        )
