"""The engineer's warning and action levels, to set and to see passed."""

from functools import partial
from itertools import product

import streamlit as st

from cdfpca_core.errors import InputError
from cdfpca_core.explain.movement import drift_sentence
from cdfpca_core.explain.result import Result
from cdfpca_core.explain.thresholds import SEVERITIES, SIDES, Passed, Threshold, passed_thresholds
from cdfpca_core.figures.levels import rate_history
from pages.components import text
from pages.components.controls import bound
from pages.components.frame import plot
from pages.components.state import Work

_ROWS = {
    "level": (
        "Corrected series{unit}",
        "The response as it would read without the weather, at its own magnitude: not a change "
        "from Phase I. Leave empty for no level.",
    ),
    "rate": (
        "Rate{unit} a year",
        "How fast the corrected series moves. A fall is negative. Leave empty for no level.",
    ),
}


def passed_levels(work: Work, result: Result) -> None:
    """A line for each level that is passed. An action level stands for its warning level too."""
    gravest: dict[tuple[str, ...], Passed] = {}
    for passed in passed_thresholds(work.project.thresholds, result):
        gravest.setdefault(passed.threshold.slot[:-1], passed)
    for passed in gravest.values():
        show = st.error if passed.threshold.severity == "action" else st.warning
        show(text.plain(passed.text), icon=":material/height:")


def drift_and_levels(work: Work) -> None:
    result, name = work.result(), work.first_response
    st.markdown(text.plain(drift_sentence(result, name)))
    level_editor(work, result, name)
    if (result.rates["response"] == name).any():
        plot(rate_history(result, name, work.project.thresholds, 280), "rate")
        st.caption("The baseline's slope, as it was known on each day.")


def level_editor(work: Work, result: Result, response: str) -> None:
    """A field for each level of one response. Each is saved when it is left."""
    unit = result.table.units.get(response, "")
    values = {threshold.slot: threshold.value for threshold in work.project.thresholds}
    st.markdown(text.plain(f"Levels for {response}. A level that is passed counts as an alarm."))
    for quantity, (title, help_text) in _ROWS.items():
        heading, *places = st.columns([5, 4, 4, 4, 4], vertical_alignment="bottom")
        heading.markdown(
            f"**{text.plain(title.format(unit=f', {unit}' if unit else ''))}**  \n"
            + _latest(result, response, quantity)
        )
        for place, (side, severity) in zip(places, product(SIDES, SEVERITIES), strict=True):
            slot = response, quantity, side, severity
            place.number_input(
                f"{severity.title()} {side}",
                value=None,
                format="%.10g",
                placeholder="none",
                help=help_text,
                **bound(work, "_".join(slot), values.get(slot), partial(_set, work, slot)),
            )
    # Here, because the top of the page, where other messages go, is out of sight.
    if problem := work.view.pop("refused_level", None):
        st.error(text.message(f"That level was not set. {problem}"))


def _latest(result: Result, response: str, quantity: str) -> str:
    table, column = (result.rates, "rate") if quantity == "rate" else (result.levels, "baseline")
    known = table[column][table["response"] == response].dropna()
    digits = 2 if quantity == "rate" else 5
    return f"Latest: {known.iloc[-1]:.{digits}g}" if len(known) else "Not known yet"


def _set(work: Work, slot: tuple[str, str, str, str], value: float | None) -> None:
    response, quantity, side, severity = slot
    levels = [threshold for threshold in work.project.thresholds if threshold.slot != slot]
    if value is not None:
        levels.append(Threshold(response, severity, quantity, side, value))
    try:
        work.change(work.project.with_thresholds(levels))
    except InputError as error:
        work.view["refused_level"] = error
