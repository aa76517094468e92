"""The facts about one change, and the drift."""

import streamlit as st

from cdfpca_core.explain.amounts import signed, signed_amount
from cdfpca_core.explain.changes import Change
from cdfpca_core.explain.movement import drift_sentence
from cdfpca_core.explain.result import Result
from cdfpca_core.figures import levels
from pages.components import text
from pages.components.frame import clickable_plot, plot
from pages.components.monitor.thresholds import level_editor
from pages.components.state import Work

_KINDS = {
    "step": "The level moved and stayed there.",
    "drift": "The level began to move faster.",
    "excursion": "The level moved and came back.",
}


def facts(result: Result, change: Change) -> None:
    st.warning(text.plain(change.sentence))
    unit = result.table.units.get(change.response, "")
    size = signed_amount(change.size, unit) + " a year" * (change.kind == "drift")
    low, high = signed(change.size - change.margin), signed(change.size + change.margin)
    figures = {
        "Kind": (change.kind, _KINDS[change.kind]),
        "Onset": (change.onset, "The likeliest first day."),
        "Raised": (change.date, "The day on which the evidence was enough. It is never revised."),
        "Size": (size, f"95 % interval: {low} to {high}. It is refined for two weeks."),
    }
    for place, (label, (value, help_text)) in zip(st.columns(4), figures.items(), strict=True):
        place.metric(label, text.plain(value), help=help_text)


def picture(work: Work, result: Result, change: Change) -> None:
    figure = levels.around_change(result, change, 380)
    clickable_plot(figure, "change", lambda day, _: work.view.update(day=day, change=None))


def drift_and_levels(work: Work) -> None:
    result, name = work.result(), work.first_response
    st.markdown(text.plain(drift_sentence(result, name)))
    level_editor(work, result, name)
    if (result.rates["response"] == name).any():
        plot(levels.rate_history(result, name, work.project.thresholds, 280), "rate")
        st.caption("The baseline's slope, as it was known on each day.")
