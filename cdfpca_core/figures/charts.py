"""Control charts over the calendar."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cdfpca_core.arrays import Integers
from cdfpca_core.figures import style
from cdfpca_core.figures.style import Part, axis, dots, figure, line
from cdfpca_core.figures.thinning import extremes, highest, scored_and_gaps
from cdfpca_core.figures.timeline import (
    DAY_HOVER,
    Panel,
    Period,
    calendar,
    date_axis,
    iso,
    label,
    within,
)
from cdfpca_core.pipeline.counts import scored_span
from cdfpca_core.settings import Settings

BUCKETS = 750
TEMPERATURE_BUCKETS = 220
OVERVIEW_BUCKETS = 90
# As a share of the limit.
LOWEST_SHOWN = 1e-4


def control_chart(
    chart: pd.DataFrame,
    settings: Settings,
    unit: str,
    *,
    log: bool = True,
    height: int = 430,
    beneath: Panel | None = None,
    period: Period | None = None,
) -> go.Figure:
    """T² with its limit and alarms, then ``beneath``, then the temperature in ``unit``.

    Of a ``period``, every day is drawn. The whole record is thinned.
    """
    shown = period or scored_span(chart)
    chart = within(chart, shown)
    buckets = (len(chart), len(chart)) if period else (BUCKETS, TEMPERATURE_BUCKETS)
    rows, traces = [(3.4, _t2_axis(chart, log))], _t2_traces(chart, "y", buckets[0])
    if beneath:
        rows.append((2.6, beneath.axis))
        traces += [trace | {"yaxis": "y2"} for trace in beneath.traces]
    if settings.covariate:
        traces.append(_temperature(chart, style.row_axis(len(rows)), buckets[1]))
        rows.append((1, _temperature_axis(unit)))
    return _over_calendar(traces, rows, shown, settings, height)


def comparison(
    charts: Mapping[str, pd.DataFrame], settings: Settings, unit: str, *, log: bool = True
) -> go.Figure:
    """Several methods' charts of one record, in the order given, over the temperature."""
    traces: list[Part] = []
    for row, chart in enumerate(charts.values()):
        traces += _t2_traces(chart, style.row_axis(row))
    named = set()
    for trace in traces:
        trace["showlegend"] &= trace["name"] not in named
        trace["legendgroup"] = trace["name"]
        named.add(trace["name"])
    first = _t2_axis(pd.concat(charts.values()), log)
    shared = [first, *(first | {"matches": "y"} for _ in list(charts)[1:])]
    rows = [(2.0, up) for up in shared]
    if settings.covariate:
        traces.append(_temperature(chart, style.row_axis(len(rows))))
        rows.append((1.2, _temperature_axis(unit)))
    titles = [
        label(name, "", "left") | {"xref": "paper", "x": 0, "yref": f"{style.row_axis(row)} domain"}
        for row, name in enumerate(charts)
    ]
    titles = [title | {"yshift": 16, "font": {"size": 13, "weight": 700}} for title in titles]
    return _over_calendar(traces, rows, scored_span(chart), settings, 600, titles)


def residual_chart(
    chart: pd.DataFrame,
    settings: Settings,
    title: str,
    height: int = 320,
    period: Period | None = None,
) -> go.Figure:
    """What the components miss on each day, with its own limit. ``title`` is the response's."""
    shown = period or scored_span(chart)
    chart = within(chart, shown)
    dates, size = chart["date"].to_numpy(), chart["residual"].to_numpy()
    limit, alarm = chart["residual_limit"].to_numpy(), chart["residual_alarm"].to_numpy() == 1
    kept = np.union1d(extremes(size, len(size) if period else BUCKETS), np.flatnonzero(alarm))
    x = iso(dates[kept])
    traces = [
        line(x, limit[kept], style.ALARM, "Limit", width=1, hoverinfo="skip"),
        dots(x, size[kept], style.DATA, "Residual", hovertemplate=DAY_HOVER),
        dots(iso(dates[alarm]), size[alarm], style.ALARM, "Residual alarm", size=9, symbol="x"),
    ]
    rows = [(1.0, axis(f"Residual size, as {title}", rangemode="tozero"))]
    return _over_calendar(traces, rows, shown, settings, height)


def overview(
    charts: Mapping[str, pd.DataFrame], settings: Settings, period: Period | None = None
) -> go.Figure:
    """Charts × days, coloured by T² over its limit. A point's y is its chart's position."""
    first = next(iter(charts.values()))
    dates = within(first, period or scored_span(first))["date"]
    ratios = np.array(
        [
            (chart["t2"] / chart["limit"]).set_axis(chart["date"]).reindex(dates)
            for chart in charts.values()
        ]
    )
    days = dates.to_numpy()
    worst = np.array([highest(row, 2 * BUCKETS) for row in ratios])
    cells = {
        "type": "heatmap",
        "x": iso(days[highest(np.zeros(len(days)), 2 * BUCKETS)]),
        "z": np.log10(np.take_along_axis(ratios, worst, 1).clip(1e-3)).astype(np.float32),
        "zmin": -1,
        "zmax": 1,
        "ygap": 2,
        "colorscale": [
            [0, "rgba(125,136,150,0.12)"],
            [0.4999, "rgba(125,136,150,0.6)"],
            [0.5, "#f0a830"],
            [1, "#a83200"],
        ],
        "colorbar": style.colour_bar("T² / limit", tickvals=[-1, 0, 1], ticktext=[0.1, 1, 10]),
        "hoverinfo": "skip",
    }
    # A heat map cannot be clicked, so each stretch's worst day lies over it as a point.
    peaks = np.array([highest(row, OVERVIEW_BUCKETS) for row in ratios])
    row, ratio = np.indices(peaks.shape)[0], np.take_along_axis(ratios, peaks, 1)
    hover = "%{x|%Y-%m-%d}: %{customdata:.2f} × the limit<extra></extra>"
    points: list[Part] = [
        dots(iso(days[peaks[own]]), row[own], colour, name, size=5, symbol="diamond")
        | {"customdata": ratio[own], "hovertemplate": hover}
        for own, colour, name in ((ratio <= 1, "rgba(0,0,0,0)", ""), (ratio > 1, "#222", "Alarm"))
    ]
    points[1]["marker"]["line"] = {"color": "white", "width": 1}
    names = [style.plain(name) for name in charts]
    up = axis(
        tickvals=list(range(len(names))), ticktext=names, tickfont={"size": 11}, showgrid=False
    )
    return figure(
        [cells, *points],
        66 + len(charts) * int(np.clip(200 / len(charts), 13, 22)),
        xaxis=date_axis(days[0], days[-1]),
        yaxis=up | {"range": [len(charts) - 0.5, -0.5]},
        shapes=calendar(settings, noon=True)["shapes"][:1],
        margin={"l": 60, "r": 12, "t": 24, "b": 36},
    )


def _over_calendar(
    traces: list[Part],
    rows: Sequence[tuple[float, Part]],
    period: Period,
    settings: Settings,
    height: int,
    titles: list[Part] | None = None,
) -> go.Figure:
    marks = calendar(settings, noon=True)
    marks["annotations"] += titles or []
    if len(rows) > 1:
        marks["shapes"].append(style.level_line(settings.cold_threshold, traces[-1]["yaxis"]))
    across = date_axis(*period)
    below = {"orientation": "h", "x": 0, "yref": "container", "y": 0, "yanchor": "bottom"}
    axes, margin = style.stacked(across, rows, 0.05), style.MARGIN | {"t": 30, "b": 82}
    return figure(traces, height, legend=below, margin=margin, **axes, **marks)


def _t2_traces(chart: pd.DataFrame, on: str, buckets: int = BUCKETS) -> list[Part]:
    dates, t2, limit = (chart[name].to_numpy() for name in ("date", "t2", "limit"))
    alarm, outside, provisional = (
        chart[name].to_numpy() == 1 for name in ("alarm", "extrapolated", "provisional")
    )

    def at(days: Integers) -> tuple[np.ndarray, np.ndarray]:
        return iso(dates[days]), t2[days]

    drawn = scored_and_gaps(t2)
    kept = np.union1d(drawn[extremes(t2[drawn], buckets)], np.flatnonzero(alarm))
    changes = np.flatnonzero(np.diff(limit))
    corners = np.unique([0, *changes, *(changes + 1), len(limit) - 1])
    curve = dots(*at(kept), style.DATA, size=3)
    curve |= {"mode": "lines+markers", "line": {"color": style.DATA, "width": 1}}
    # Every day can be clicked, but a browser is slow to draw a thousand markers.
    curve["marker"]["maxdisplayed"] = 100
    scored = np.isfinite(t2[kept])
    lone = scored & ~np.append(False, scored[:-1]) & ~np.append(scored[1:], False)
    traces = [curve, dots(*at(kept[lone]), style.DATA, size=3)]
    marks = {
        "Alarm": (alarm & ~outside, style.ALARM, "diamond", 7),
        "Alarm, extrapolated": (alarm & outside, style.ALARM, "triangle-up-open", 7),
        "Day in progress": (provisional & np.isfinite(t2), style.MODEL, "circle-open", 13),
    }
    for name, (days, colour, symbol, size) in marks.items():
        if days.any():
            traces.append(dots(*at(np.flatnonzero(days)), colour, name, size=size, symbol=symbol))
    # A line cannot be selected, so it must not catch the pointer.
    fence = line(iso(dates[corners]), limit[corners], style.ALARM, "Limit", width=1.5, dash="dash")
    hovered = [trace | {"hovertemplate": DAY_HOVER} for trace in traces]
    return [trace | {"yaxis": on} for trace in (*hovered, fence | {"hoverinfo": "skip"})]


def _temperature(chart: pd.DataFrame, on: str, buckets: int = TEMPERATURE_BUCKETS) -> Part:
    values = chart["min_temperature"].to_numpy()
    kept = extremes(values, buckets)
    x = iso(chart["date"].to_numpy()[kept])
    curve = line(x, values[kept], style.TEMPERATURE, width=1, yaxis=on, hovertemplate=DAY_HOVER)
    # With a reading a week, no two known days are neighbours.
    return curve | {"connectgaps": bool(np.isnan(values).mean() > 0.4)}


def _t2_axis(chart: pd.DataFrame, log: bool) -> Part:
    if not log:
        return axis("T²", rangemode="tozero")
    narrow = chart["t2"].max() < 200 * chart["t2"].min()
    up = axis("T²", type="log", dtick="D2" if narrow else 1, minorloglabels="complete")
    # A chart of one score comes close to zero, which would squeeze the days that matter.
    if chart["t2"].min() < (floor := LOWEST_SHOWN * chart["limit"].min()):
        up["range"] = np.log10([floor, 2 * chart[["t2", "limit"]].max(axis=None)]).tolist()
    return up


def _temperature_axis(unit: str) -> Part:
    return axis(f"Min. {unit}" if unit else "Min. temp.", nticks=5)
