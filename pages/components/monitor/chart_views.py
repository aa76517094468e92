"""The parts of the Monitor page."""

import datetime as dt
from functools import partial

import pandas as pd
import streamlit as st

from cdfpca_core.explain.incidents.detection import false_incident_sentence
from cdfpca_core.explain.incidents.listing import main_and_folded
from cdfpca_core.explain.movement import furthest_response
from cdfpca_core.explain.result import Result
from cdfpca_core.explain.verdict import verdict
from cdfpca_core.figures import charts, days, levels
from cdfpca_core.figures.timeline import Period
from cdfpca_core.record.account import counted
from cdfpca_core.record.export import to_csv
from cdfpca_core.settings import SPECS
from pages.components import text
from pages.components.controls import (
    WHOLE_STRUCTURE,
    choice,
    log_axis,
    pick_response,
    plain_setting,
    setting,
    stepped_setting,
)
from pages.components.frame import clickable_plot, link, plot
from pages.components.monitor.period import choose_period, chosen_period
from pages.components.state import Work

ARL_STEPS = (20, 50, 100, 200, 370, 500, 750, 1000, 2000, 5000, 10_000)
# Half the width of an incident's mark, as a share of the chart's.
MARK_REACH = 0.008
_BANNERS = {
    "alarm": (st.error, ":material/notification_important:"),
    "change": (st.error, ":material/stairs:"),
    "dim": (st.warning, ":material/visibility_off:"),
    "past": (st.warning, ":material/history:"),
    "quiet": (st.success, ":material/check_circle:"),
    "unknown": (st.info, ":material/hourglass_empty:"),
}


def banner(work: Work, result: Result) -> None:
    state = work.project.verdict(result)
    show, icon = _BANNERS[state.state]
    show(f"**{text.plain(state.headline)}** {text.plain(state.detail)}", icon=icon)


def chart_controls(work: Work, result: Result) -> tuple[Period | None, bool]:
    """λ, ARL₀ and the rest. Returns the period to show, and whether the axis is logarithmic."""
    weight, run_length, rest = st.columns([1, 1, 3], gap="medium", vertical_alignment="center")
    weight.slider(min_value=0.01, max_value=1.0, step=0.01, **setting(work, "mewma_lambda"))
    with run_length:
        stepped_setting(work, "arl0", ARL_STEPS)
    with rest, st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        choose_period(work, result)
        choices = SPECS["calibration"].choices or {}
        st.segmented_control(
            options=list(choices),
            format_func=choices.__getitem__,
            required=True,
            disabled=work.settings.method == "cafda",
            **setting(work, "calibration"),
        )
        with st.popover("More", help="Block length, restarting and the threshold for cold."):
            plain_setting(work, "block_length", result.model.limits[-1].block_length or "none")
            plain_setting(work, "cold_threshold")
            plain_setting(work, "restart_after_alarm")
        log = log_axis(work)
    return chosen_period(work, result), log


def chart_and_day(work: Work, result: Result, period: Period | None, *, log: bool) -> None:
    left, right = st.columns([2, 1])
    with right:
        response = pick_response(work, list(result.run.tracks), whole=True)
    chart = result.response_chart(response) if response else result.chart
    with left:
        unit, name = result.temperature_unit, response or _leading_response(work, result)
        panel = levels.level_panel(result, name, work.project.thresholds, period)
        figure = charts.control_chart(
            chart, work.settings, unit, log=log, height=460, beneath=panel, period=period
        )
        clickable_plot(
            figure, "control_chart", partial(_clicked, work, result, name, period or result.span)
        )
        st.caption(
            f"{text.plain(false_incident_sentence(work.settings.arl0))} T² above the limit is an "
            "alarm: recent days differ from Phase I. Beneath it is the response with the weather "
            "taken out, and a blue mark where an incident began. Click a day or a mark to see it."
        )
        if result.model.joint:
            _overview(work, result, period or result.span)
    with right:
        _day(work, result, chart, response)


def _leading_response(work: Work, result: Result) -> str:
    """That of the worst open incident, which the verdict names first."""
    statuses = work.project.statuses(result)
    main = (
        each for each in main_and_folded(result.incident_list)[0] if not statuses[each.key].settled
    )
    names = (incident.responses[0] for incident in main)
    return next((name for name in names if name in result.corrected), furthest_response(result))


def _clicked(
    work: Work, result: Result, name: str, shown: Period, day: dt.date, height: float
) -> None:
    """A click on an incident's mark chooses that incident, and any other the day.

    Plotly gives such a click to a day of the corrected series if one lies beneath the mark.
    """
    rows = result.levels
    rows = rows[(rows["date"] == pd.Timestamp(day)) & (rows["response"] == name)]
    own = (incident for incident in result.incident_list if name in incident.responses)
    nearest = min(own, key=lambda incident: abs(incident.onset - day), default=None)
    beneath = nearest and abs(nearest.onset - day) <= MARK_REACH * (shown[1] - shown[0])
    if nearest and (
        height in rows["baseline"].tolist() or (beneath and height in rows["level"].tolist())
    ):
        work.show_incident(nearest)
    else:
        work.show_day(day)


def _overview(work: Work, result: Result, period: Period) -> None:
    """Every response at a glance. A click opens one."""
    each = {name: result.response_chart(name) for name in result.run.tracks}
    each = {WHOLE_STRUCTURE: result.chart, **each}

    def open_chart(day: dt.date, row: int) -> None:
        work.show_day(day)
        work.view["response"] = list(each)[row]

    clickable_plot(charts.overview(each, work.settings, period), "overview", open_chart)


def _day(work: Work, result: Result, chart: pd.DataFrame, response: str | None) -> None:
    day, dates = work.day(result), result.chart["date"].dt.date.tolist()
    alarms = set(chart["date"][chart["alarm"] == 1].dt.date)
    with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        choice(
            work,
            "day",
            {date: f"{date}{' (alarm)' if date in alarms else ''}" for date in dates[::-1]},
            day,
            work.show_day,
            label="Day",
            help="Click a day in the chart, or type a date or 'alarm' here.",
        )
        link("alarms", "Explain")
    incident = work.incident(result)
    why = result.explain(day, response or (incident.responses[0] if incident else None))
    plot(days.day_profile(result.table, why, 340), "day_profile")
    st.caption(
        text.message(f"Part of an incident: {incident.explanation}" if incident else why.sentence)
    )


def alarm_days(work: Work) -> None:
    """The charts' own alarms, from which incidents are gathered."""
    table, residuals = st.columns(2, gap="large")
    with table:
        _alarm_table(work, work.result())
    with residuals:
        _residuals(work, work.result())


def _alarm_table(work: Work, result: Result) -> None:
    st.markdown(text.plain(verdict(result).tally or "No monitored day is in alarm."))
    chart = (
        result.response_chart(work.response) if work.response in result.run.tracks else result.chart
    )
    alarms = chart[chart["alarm"] == 1]
    st.download_button(
        f"Download {counted(len(alarms), 'alarm day')} as CSV",
        lambda: to_csv(alarms),
        "alarms.csv",
        "text/csv",
        help="The rows of the chart that are in alarm, with their scores.",
        on_click="ignore",
    )
    titles = {"date": "Day", "phase": "Phase", "t2": "T²", "limit": "Limit", "n_obs": "Readings"}
    titles |= {"min_temperature": "Min. temperature", "responses": "Behind it", "note": "Remark"}
    shown = alarms.assign(date=alarms["date"].astype(str)).filter(list(titles)).round(1)
    st.dataframe(shown.rename(columns=titles), hide_index=True)


def _residuals(work: Work, result: Result) -> None:
    name = work.first_response
    if result.model.response(name).sparse:
        st.info(
            "The residual chart needs daily curves, and this record has too few readings a day."
        )
        return
    chart = result.response_chart(name)
    st.markdown(
        text.plain(
            f"On {counted(chart['residual_alarm'].sum(), 'day')}, {name} scattered more than "
            "usual in ways that the components miss, as from a noisy sensor or an odd shape. "
            "These alarms are counted apart from those of T²."
        )
    )
    figure = charts.residual_chart(chart, work.settings, result.table.label(name))
    clickable_plot(figure, "residual_chart", lambda day, _: work.show_day(day))
