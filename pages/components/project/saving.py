"""Where the work is saved, and the ways to keep or drop it."""

from functools import partial

import streamlit as st

from cdfpca_core.caching import SHARED_CACHE
from cdfpca_core.project import store
from cdfpca_core.project.archive import project_to_bytes
from cdfpca_core.watch import projects_folder
from cdfpca_core.watch.inbox.listing import INCOMING
from pages.components import text
from pages.components.controls import guarded
from pages.components.overview.structures import SHARING
from pages.components.state import NAME_PARAMETER, Work


def where(work: Work) -> None:
    place = work.path or store.store_folder()
    if work.shared:
        words = f"Every change is saved in **{text.plain(work.name)}**. Its logger's files go into:"
        place = work.shared.with_name(INCOMING)
    elif work.path:
        words = (
            "Your work is saved after every change. **Bookmark this page** to return to it; "
            "whoever has its address can open it. It is kept in:"
        )
    elif place:
        words = "From your first change, your work is saved by itself in this folder:"
    else:
        st.warning("This server saves nothing. Download the project before you leave or reload.")
        return
    st.markdown(words)
    st.code(str(place), language=None, wrap_lines=True)


def buttons(work: Work) -> None:
    with st.container(horizontal=True):
        st.download_button(
            "Download the project",
            lambda: project_to_bytes(work.project),
            f"{work.name or 'project'}.cdfpca",
            "application/zip",
            help="Data, settings, events, notes and the fitted model in one file.",
            on_click="ignore",
            type="primary",
        )
        if work.shared:
            st.button(
                "Try things on a private copy",
                help="What you change there reaches neither the others nor the monitoring.",
                on_click=lambda: work.start(work.project),
            )
        elif work.path:
            with st.popover("Delete the saved work", help="Removes the file named above."):
                st.markdown(
                    "Data, settings and notes go for good, unless you have downloaded them."
                )
                action = guarded(work, partial(_delete, work))
                st.button("Delete it", help="This cannot be undone.", on_click=action)
        if work.key:
            st.button("Open the example", help="Start afresh.", on_click=work.start, args=(None,))


def naming(work: Work) -> None:
    """With a shared folder: make the work one of its structures."""
    root = projects_folder.shared_folder()
    if root is None:
        return

    def keep() -> None:
        work.refresh()
        # Work that cannot be fitted could not be watched either.
        name = projects_folder.keep_as(
            work.project.fitted(SHARED_CACHE), root, st.session_state["name"]
        )
        work.open({NAME_PARAMETER: name})
        st.session_state["name"] = ""
        work.messages[:] = [(st.success, text.plain(f"It is kept as {name}, and is open now."))]

    with st.form("keep_as", border=False):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            st.text_input(
                f"Keep {'a copy' if work.shared else 'it'} on the overview, under the name",
                key="name",
                help="The name of its folder. A name that is taken is refused.",
            )
            st.form_submit_button("Keep it", "Add it to the structures.", guarded(work, keep))
        st.caption(SHARING)


def _delete(work: Work) -> None:
    if work.path:
        store.discard(work.path)
    work.key = None
    work.start(None)
    work.messages.append((st.success, "The saved work is deleted."))
