"""Each incident in the plot that shows its kind."""

import datetime as dt
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cdfpca_core.explain.incidents import views
from cdfpca_core.explain.incidents.incident import Incident
from cdfpca_core.explain.result import Result
from cdfpca_core.figures import charts, days, levels, style
from cdfpca_core.figures.style import Part, axis, dots, figure, line
from cdfpca_core.figures.thinning import extremes, one_per_cell
from cdfpca_core.figures.timeline import Period, date_axis, iso, label, upright

# Shown on either side of an incident: so many days, or half as many readings of a slow record.
CONTEXT_DAYS = 45
# The curve through a cloud of readings joins the medians of so many equal parts of it.
PARTS = 12
READING_BUCKETS = 600


class Picture(NamedTuple):
    """A click on one that lies ``over_calendar`` names a day."""

    figure: go.Figure
    caption: str
    over_calendar: bool = True


def picture(result: Result, incident: Incident, height: int) -> Picture:
    """For the response that leads the incident."""
    return _PICTURES[incident.kind](result, incident, height)


def _level(result: Result, incident: Incident, height: int) -> Picture:
    name, period = incident.responses[0], _around(result, incident, incident.end or incident.date)
    drawn = levels.corrected_series(result, name, (), height, period)
    return Picture(
        _with_onset(drawn, incident), f"{name} with the weather taken out, and its baseline."
    )


def _sensitivity(result: Result, incident: Incident, height: int) -> Picture:
    name, table = incident.responses[0], result.table
    rows = views.against_temperature(result.run_on(incident.date), incident).dropna()
    clouds, curves = [], []
    for after, title, colour, dash in (
        (False, "Before", style.DATA, "dash"),
        (True, f"Since {incident.onset}", style.ALARM, "solid"),
    ):
        own = rows[rows["after"] == after]
        x, y = own["temperature"].to_numpy(), own["reading"].to_numpy()
        kept = one_per_cell(x, y)
        clouds.append(dots(x[kept], y[kept], colour, size=3, opacity=0.3, hoverinfo="skip"))
        parts = [part for part in np.array_split(np.argsort(x), PARTS) if len(part)]
        at, middle = ([np.median(values[part]) for part in parts] for values in (x, y))
        curves.append(line(at, middle, colour if after else style.MODEL, title, width=3, dash=dash))
    across = axis(table.label(result.model.settings.covariate or ""))
    return Picture(
        figure([*clouds, *curves], height, xaxis=across, yaxis=axis(table.label(name))),
        f"The readings of {name} in the year before and since, with a line through their medians.",
        over_calendar=False,
    )


def _lag(result: Result, incident: Incident, height: int) -> Picture:
    name, curves = incident.responses[0], views.daily_curves(result.run_on(incident.date), incident)
    hours = curves["hour"].to_numpy()
    traces = [
        line(hours, curves["expected"].to_numpy(), style.MODEL, "Expected", dash="dash"),
        line(hours, curves["reading"].to_numpy(), style.ALARM, f"Since {incident.onset}"),
    ]
    up = axis(f"{result.table.label(name)}, about the day's mean")
    return Picture(
        figure(
            [t | {"connectgaps": True} for t in traces], height, xaxis=style.hour_axis(), yaxis=up
        ),
        f"The average day of {name} in the first weeks, and what their temperatures call for.",
        over_calendar=False,
    )


def _scatter(result: Result, incident: Incident, height: int) -> Picture:
    name, run = incident.responses[0], result.run_on(incident.date)
    if run.tracks[name].model.sparse:
        return _level(result, incident, height)
    period, title = _around(result, incident, incident.last_sign), result.table.label(name)
    drawn = charts.residual_chart(run.tracks[name].chart, run.model.settings, title, height, period)
    return Picture(
        _with_onset(drawn, incident), f"How far {name} scatters about each day's own curve."
    )


def _sensor(result: Result, incident: Incident, height: int) -> Picture:
    name, period = incident.responses[0], _around(result, incident, incident.last_sign, days=7)
    readings = result.table.frame[name].loc[str(period[0]) : str(period[1])].dropna()
    during = readings.loc[str(incident.onset) : str(incident.end or period[1])]
    traces = [_readings(readings, style.DATA, "Readings"), _readings(during, style.ALARM, "Faulty")]
    up = axis(result.table.label(name))
    return Picture(
        figure(traces, height, xaxis=date_axis(*period), yaxis=up), f"{name} as it was read."
    )


def _other(result: Result, incident: Incident, height: int) -> Picture:
    name, day = incident.responses[0], result.telling_day(incident)
    why = result.explain(day, name)
    if abs(why.size) > why.margin or why.track.model.sparse:
        caption = f"How far each day's {name} lay from what was expected."
        return Picture(days.shift_history(result.table, why, height), caption)
    return Picture(
        days.day_profile(result.table, why, height, similar=True),
        f"{name} on {day}, against what was expected.",
        over_calendar=False,
    )


def _readings(readings: pd.Series, colour: str, name: str) -> Part:
    kept = readings.iloc[extremes(readings.to_numpy(), READING_BUCKETS)]
    return dots(iso(kept.index, "m"), kept.to_numpy(), colour, name)


def _around(result: Result, incident: Incident, last: dt.date, days: int = CONTEXT_DAYS) -> Period:
    track = result.run_on(incident.date).tracks.get(incident.responses[0])
    spacing = track.model.spacing_days if track else 1
    context = dt.timedelta(days * max(1, round(spacing / 2)))
    start, end = (stamp.date() for stamp in result.chart["date"].iloc[[0, -1]])
    return max(incident.onset - context, start), min(max(last, incident.date) + context, end)


def _with_onset(drawn: go.Figure, incident: Incident) -> go.Figure:
    """In place of the calendar's marks, which would look the same."""
    spec, onset = drawn.to_plotly_json(), str(incident.onset)
    shading = [shape for shape in spec["layout"]["shapes"] if shape["type"] == "rect"]
    marks = {"shapes": [*shading, upright(onset)], "annotations": [label("Onset ", onset, "right")]}
    return figure(spec["data"], **spec["layout"] | marks)


_PICTURES: dict[str, Callable[[Result, Incident, int], Picture]] = {
    **dict.fromkeys(("step", "excursion", "drift"), _level),
    "sensitivity": _sensitivity,
    "lag": _lag,
    "scatter": _scatter,
    "sensor": _sensor,
    "other": _other,
}
