"""The stretch of the record that Monitor draws."""

import datetime as dt

import streamlit as st

from cdfpca_core.explain.result import Result
from cdfpca_core.figures.timeline import Period
from pages.components.controls import DATE_FORMAT, viewing
from pages.components.state import Work

WHOLE, AROUND, DATES = "Whole record", "Around the chosen day", "Choose dates…"
LAST_DAYS = {"Last 30 days": 30, "Last 90 days": 90, "Last 12 months": 365}
# On either side of the chosen day: so many days, or half as many readings of a slow record.
AROUND_DAYS = 45
_DAY = dt.timedelta(1)


def choose_period(work: Work, result: Result) -> None:
    options = [WHOLE, *_periods(work, result), DATES]
    st.selectbox(
        "Period",
        options,
        width=200,
        help="A period is drawn with every one of its days. A long record is otherwise thinned, "
        "keeping its extremes and alarms.",
        **viewing(work, "period", WHOLE, options),
    )


def chosen_period(work: Work, result: Result) -> Period | None:
    """None is the whole record. For dates of the user's own, this draws their slider."""
    if work.view.get("period") != DATES:
        return _periods(work, result).get(work.view.get("period", WHOLE))
    first, last = result.span
    start, end = work.view.get("period_dates", result.span)
    if not first <= start <= end <= last:
        del work.view["period_dates"]
    return st.slider(
        "Days shown",
        first,
        max(last, first + _DAY),
        format=DATE_FORMAT,
        help="Drag either end, or move it by a day with the arrow keys.",
        **viewing(work, "period_dates", result.span),
    )


def _periods(work: Work, result: Result) -> dict[str, Period]:
    """Those that hold some of the responses' days."""
    (first, last), day = result.span, work.day(result)
    spacing = min(fitted.spacing_days for fitted in result.model.responses)
    reach = AROUND_DAYS * max(1, round(spacing / 2)) * _DAY
    periods = {
        **{name: (last - (days - 1) * _DAY, last) for name, days in LAST_DAYS.items()},
        "Phase II": (result.model.settings.phase1_end + _DAY, last),
        AROUND: (day - reach, day + reach),
    }
    cut = {name: (max(start, first), min(end, last)) for name, (start, end) in periods.items()}
    return {name: (start, end) for name, (start, end) in cut.items() if start <= end}
