"""The list of pages, and what happens around each."""

import logging
from contextvars import ContextVar

import streamlit as st

from cdfpca_core.errors import InputError
from pages.components import text
from pages.components.frame import link, preload_plotting, status_line
from pages.components.state import Work, current_work

PAGES = {
    "data": "Data",
    "setup": "Set-up",
    "model": "Model",
    "monitor": "Monitor",
    "alarms": "Alarms",
    "compare": "Compare",
    "detect": "What could I detect?",
    "project": "Save and report",
}
_navigating = ContextVar("navigating", default=False)


def navigate() -> None:
    st.set_page_config(page_title="cdfpca", layout="wide")
    pages = [
        # The default page answers at "/" only, so its own name is left to the redirect below.
        st.Page(f"pages/{name}.py", title=title, default=True, url_path="home")
        if name == "monitor"
        else st.Page(f"pages/{name}.py", title=title)
        for name, title in PAGES.items()
    ]
    redirect = st.Page(_go_to_monitor, title="Monitor", url_path="monitor", visibility="hidden")
    page = st.navigation([*pages, redirect], position="top")
    preloaded = preload_plotting()
    work = current_work()
    token = _navigating.set(True)
    try:
        status_line(work)
        page.run()
    except InputError as error:
        st.error(text.message(error))
        with st.container(horizontal=True):
            link("data", "Check the columns on Data")
            link("setup", "Check Phase I on Set-up")
    except Exception:
        logging.getLogger("cdfpca").exception("A page failed")
        st.error(
            "This page failed through a fault in cdfpca. Your data and settings are safe. Undo "
            "your last change to go on; the terminal that runs cdfpca has the details to report."
        )
    finally:
        _navigating.reset(token)
        # After drawing, so that nobody waits for the disk.
        work.save()
    preloaded.empty()
    if work.save_problem:
        st.warning(text.message(f"Your work is not being saved. {work.save_problem}"))


def open_page() -> Work:
    """The first call of every page script."""
    if not _navigating.get():
        # On a fresh server, Streamlit runs a deep link's script without app.py.
        navigate()
        st.stop()
    return st.session_state["work"]


def _go_to_monitor() -> None:
    st.switch_page("pages/monitor.py", query_params=st.query_params.to_dict())
