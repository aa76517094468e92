"""What pages share at their top, and how they show a figure."""

import datetime as dt
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from cdfpca_core.figures import style
from cdfpca_core.watch.overview import read_entry
from cdfpca_core.watch.status.conditions import joined
from pages.components import text
from pages.components.controls import viewing
from pages.components.state import Work

_HISTORY = Path(__file__).with_name("history.js").read_text(encoding="utf-8")
# Printed 16 cm wide, an image has 7-point labels and about 380 dots per inch.
IMAGE_WIDTH, IMAGE_SCALE = 800, 3


def status_line(work: Work, *, of_work: bool) -> None:
    """Whose data this is, on the pages that show it, and any message that a control has left."""
    with st.container(horizontal=True, vertical_alignment="center"):
        if of_work:
            _whose(work)
        st.html(f"<script>{_HISTORY}</script>", width="content", unsafe_allow_javascript=True)
    with st.container():
        for show, words in work.messages:
            show(words)
    work.messages.clear()


def _whose(work: Work) -> None:
    if work.shared:
        _shared_badges(work.shared.parent)
    if work.project.simulated:
        st.badge("Simulated example", color="violet")
        st.caption(
            "A simulated bridge with three frost spells and ten days of added mass.",
            width="content",
        )
        link("data", "**Use my data**", icon=":material/upload:")
        return
    account, frame = work.project.table.account, work.project.table.frame
    count = len(account.files) + account.earlier_files
    source = account.files[-1].name if count == 1 else f"{count:,} files"
    span = f", {frame.index[0].date()} to {frame.index[-1].date()}" if len(frame) else ""
    shared = ". What you change here is saved for everyone." if work.shared else ""
    st.caption(text.plain(source + span + shared), width="content")


def _shared_badges(folder: Path) -> None:
    """The project's name, and what only ``cdfpca watch`` can know: that data is not getting in."""
    st.badge(text.plain(folder.name), icon=":material/group:", color="blue")
    found = read_entry(folder.parent, folder.name).conditions
    for state, label in (("error", "New data has a problem"), ("silent", "Silent")):
        if why := joined([condition for condition in found if condition.state == state]):
            st.badge(label, icon=":material/warning:", color="orange", help=text.message(why))


def link(page: str, label: str, icon: str = ":material/arrow_forward:") -> None:
    address = st.session_state["work"].address
    st.page_link(f"pages/{page}.py", label=label, icon=icon, query_params=address)


def preload_plotting() -> DeltaGenerator:
    """A blank plot makes the browser load plotly during the first fit."""
    place = st.empty()
    hidden = {"visible": False}
    blank = style.figure([], 10, xaxis=hidden, yaxis=hidden, margin=dict.fromkeys("lrtb", 0))
    place.plotly_chart(blank, config={"staticPlot": True})
    return place


def plot(figure: go.Figure, key: str) -> None:
    st.plotly_chart(figure, key=key, config=_plot_config(figure, key))


def clickable_plot(figure: go.Figure, key: str, chosen: Callable[[dt.date, Any], None]) -> None:
    """A figure over the calendar. ``chosen`` gets the date and the y of a clicked point."""

    def on_click() -> None:
        if points := st.session_state[key]["selection"]["points"]:
            chosen(dt.date.fromisoformat(points[-1]["x"][:10]), points[-1]["y"])

    config = _plot_config(figure, key)
    st.plotly_chart(figure, key=key, config=config, on_select=on_click, selection_mode="points")


def _plot_config(figure: go.Figure, key: str) -> dict[str, Any]:
    """The browser draws the image that the camera button saves, at one size on every screen."""
    name = re.sub(r"[\W_]+", "-", f"{st.session_state['work'].name or 'cdfpca'} {key}").strip("-")
    size = {"width": IMAGE_WIDTH, "height": figure.layout.height, "scale": IMAGE_SCALE}
    return {
        "displaylogo": False,
        "showTips": False,
        # Listed in full, since Streamlit 1.69 hides the camera along with the tables' export.
        "modeBarButtons": [["toImage", "zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]],
        "toImageButtonOptions": {"format": "png", "filename": name, **size},
    }


def open_tab(work: Work, key: str, sections: Mapping[str, Callable[[Work], None]]) -> None:
    """Tabs of which only the open one is computed. It is still open after a visit elsewhere."""
    titles = list(sections)
    tabs = st.tabs(titles, **viewing(work, key, titles[0], titles))
    for tab, section in zip(tabs, sections.values(), strict=True):
        if tab.open:
            with tab:
                section(work)
