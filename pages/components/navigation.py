"""The list of pages, and what happens around each."""

import logging
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import streamlit as st

from cdfpca_core.errors import InputError
from cdfpca_core.watch import projects_folder
from pages.components import text
from pages.components.frame import link, preload_plotting, status_line
from pages.components.state import Work, current_work

OVERVIEW = "Overview"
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
_LOGO = Path(__file__).with_name("logo.svg").read_text(encoding="utf-8")
# The logo's bridge without its word.
_ICON = _LOGO.replace('"104"', '"28"').replace("0 0 104 28", "0 0 28 28")
_navigating = ContextVar("navigating", default=False)


def navigate() -> None:
    st.set_page_config(layout="wide")
    st.logo(_LOGO)
    first_run = "work" not in st.session_state
    # The address is set before the page, or the browser would record the two as separate steps.
    work = current_work()
    page = st.navigation(_pages(), position="top")
    of_work = page.title != OVERVIEW
    title = (page.title, work.name if of_work else None, "cdfpca")
    st.set_page_config(page_title=" · ".join(filter(None, title)), page_icon=_ICON)
    preloaded = preload_plotting() if first_run and of_work else st.empty()
    token = _navigating.set(True)
    try:
        status_line(work, of_work=of_work)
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


def _pages() -> list[st.Page]:
    pages = {name: st.Page(f"pages/{name}.py", title=title) for name, title in PAGES.items()}
    if projects_folder.shared_folder():
        return [_home("overview", OVERVIEW), *pages.values()]
    # Monitor answers at "/" and at "/monitor", for a redirect between them would trap Back.
    if (st.context.url or "").endswith("/monitor") or "by_name" in st.session_state:
        st.session_state["by_name"] = True
        return [*pages.values(), _home("monitor", PAGES["monitor"], visibility="hidden")]
    pages["monitor"] = _home("monitor", PAGES["monitor"])
    named = st.Page("pages/monitor.py", title=PAGES["monitor"], visibility="hidden")
    return [*pages.values(), named]


def _home(name: str, title: str, **more: Any) -> st.Page:
    return st.Page(f"pages/{name}.py", title=title, url_path="home", default=True, **more)
