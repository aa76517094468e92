"""The parts of the Monitor page."""

import datetime as dt
from functools import partial

import pandas as pd
import streamlit as st

from cdfpca_core.explain.movement import furthest_response
from cdfpca_core.explain.result import Result
from cdfpca_core.explain.verdict import verdict
from cdfpca_core.figures import charts, days, levels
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
from pages.components.state import Work

ARL_STEPS = (20, 50, 100, 200, 370, 500, 750, 1000, 2000, 5000, 10_000)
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


def chart_controls(work: Work, result: Result) -> bool:
    """λ, ARL₀, the calibration and the rest. Returns whether the axis is logarithmic."""
    weight, run_length, rest = st.columns([3, 3, 5], gap="medium", vertical_alignment="center")
    weight.slider(min_value=0.01, max_value=1.0, step=0.01, **setting(work, "mewma_lambda"))
    with run_length:
        stepped_setting(work, "arl0", ARL_STEPS)
    with rest, st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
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
        return log_axis(work)


def chart_and_day(work: Work, result: Result, *, log: bool) -> None:
    left, right = st.columns([2, 1])
    with right:
        response = pick_response(work, list(result.run.tracks), whole=True)
    chart = result.response_chart(response) if response else result.chart
    with left:
        unit = result.temperature_unit
        name = response or furthest_response(result)
        panel = levels.level_panel(result, name, work.project.thresholds)
        figure = charts.control_chart(
            chart, work.settings, unit, log=log, height=460, beneath=panel
        )
        clickable_plot(figure, "control_chart", partial(_clicked, work, result, name))
        st.caption(
            "T² above the limit is an alarm: recent days differ from Phase I. Beneath it is the "
            "response with the weather taken out; a blue mark is a change against the days just "
            f"before. Click a day to see it. {text.plain(verdict(result).tally)}"
        )
        if result.model.joint:
            _overview(work, result)
    with right:
        _day(work, result, chart, response)


def _clicked(work: Work, result: Result, name: str, day: dt.date, height: float) -> None:
    """A click on a change's mark opens the change on Alarms, and any other the day."""
    rows = result.levels
    baseline = rows["baseline"][(rows["date"] == pd.Timestamp(day)) & (rows["response"] == name)]
    work.view.update(day=day, change=(day, name) if height in baseline.tolist() else None)


def _overview(work: Work, result: Result) -> None:
    """Every response at a glance. A click opens one."""
    each = {name: result.response_chart(name) for name in result.run.tracks}
    each = {WHOLE_STRUCTURE: result.chart, **each}

    def open_chart(day: dt.date, row: int) -> None:
        work.view.update(day=day, response=list(each)[row])

    clickable_plot(charts.overview(each, work.settings), "overview", open_chart)


def _day(work: Work, result: Result, chart: pd.DataFrame, response: str | None) -> None:
    day, dates = work.day(result), result.chart["date"].dt.date.tolist()
    alarms = set(chart["date"][chart["alarm"] == 1].dt.date)
    with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        choice(
            work,
            "day",
            {date: f"{date}{' (alarm)' if date in alarms else ''}" for date in dates[::-1]},
            day,
            lambda date: work.view.update(day=date),
            label="Day",
            help="Click a day in the chart, or type a date or 'alarm' here.",
        )
        link("alarms", "Explain")
    why = result.explain(day, response)
    plot(days.day_profile(result.table, why, 340), "day_profile")
    raised = [change.sentence for change in result.change_list if change.date == day]
    st.caption(text.plain(" ".join([*raised, why.sentence])))


def alarm_table(work: Work) -> None:
    result = work.result()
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


def residuals(work: Work) -> None:
    result = work.result()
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
    clickable_plot(figure, "residual_chart", lambda day, _: work.view.update(day=day))
