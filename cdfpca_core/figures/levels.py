"""The corrected series with its baseline, its changes and the engineer's levels."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cdfpca_core.chart.mewma.diagnosis import INTERVAL_Z
from cdfpca_core.explain.changes import Change
from cdfpca_core.explain.result import Result
from cdfpca_core.explain.thresholds import Threshold
from cdfpca_core.figures import style
from cdfpca_core.figures.style import Part, axis, dots, figure, line
from cdfpca_core.figures.thinning import extremes, highest
from cdfpca_core.figures.timeline import Panel, calendar, date_axis, iso, label, upright

BUCKETS, BAND_BUCKETS, STEP_BUCKETS = 300, 140, 30
CONTEXT = dt.timedelta(45)
# Up to this many days, each is drawn as a point. A browser is slow to draw more.
MOST_POINTS = 200
_HOVER = "%{x|%Y-%m-%d}: %{y:.6g}<extra></extra>"
_SYMBOLS = {"step": "square", "drift": "star", "excursion": "circle"}


def level_panel(
    result: Result,
    name: str,
    thresholds: Sequence[Threshold] = (),
    span: tuple[dt.date, dt.date] | None = None,
) -> Panel:
    """One response's corrected series, over the whole record or over ``span``."""
    rows = result.levels[result.levels["response"] == name]
    if span:
        rows = rows[rows["date"].between(*map(pd.Timestamp, span))]
    dates, level, baseline = (rows[c].to_numpy() for c in ("date", "level", "baseline"))
    changes = [
        c for c in result.change_list if c.response == name and np.datetime64(c.date) in dates
    ]
    reach = INTERVAL_Z * rows["level_sd"].to_numpy()
    kept, banded = extremes(level, BUCKETS), highest(reach, BAND_BUCKETS)
    # The baseline keeps the corners of its steps.
    steps = highest(np.abs(np.diff(baseline, prepend=baseline[:1])), STEP_BUCKETS)
    corners = np.unique([0, *banded, *steps, *(steps - 1).clip(0), len(dates) - 1])
    days = dots(iso(dates[kept]), level[kept], style.DATA, "Corrected", hovertemplate=_HOVER)
    if len(kept) > MOST_POINTS:
        days = _broken_at_gaps(days, dates, kept)
    traces = [
        style.band(
            iso(dates[corners]), (baseline - reach)[corners], (baseline + reach)[corners], "95 %"
        ),
        days,
        line(iso(dates[corners]), baseline[corners], style.MODEL, "Baseline", hoverinfo="skip"),
        *_change_marks(changes, dates, baseline),
        *_threshold_lines(thresholds, name, "level", dates),
    ]
    title = f"Corrected\n{result.table.label(name)}"
    return Panel(traces, axis(title, nticks=6, **_range(level, baseline, thresholds, name)))


def corrected_series(
    result: Result, name: str, thresholds: Sequence[Threshold], height: int
) -> go.Figure:
    across = date_axis(*result.chart["date"].to_numpy()[[0, -1]])
    marks = calendar(result.model.settings, noon=True)
    return _alone(level_panel(result, name, thresholds), across, height, marks)


def around_change(result: Result, change: Change, height: int) -> go.Figure:
    context = CONTEXT * max(
        1, round(result.run_on(change.date).tracks[change.response].model.spacing_days / 2)
    )
    first, last = (stamp.date() for stamp in result.chart["date"].iloc[[0, -1]])
    span = max(change.onset - context, first), min(change.date + context, last)
    onset = str(change.onset)
    marks = {"shapes": [upright(onset)], "annotations": [label("Onset ", onset, "right")]}
    return _alone(level_panel(result, change.response, span=span), date_axis(*span), height, marks)


def rate_history(
    result: Result, name: str, thresholds: Sequence[Threshold], height: int
) -> go.Figure:
    """The baseline's slope as it was known on each day after Phase I."""
    rows = result.rates[result.rates["response"] == name]
    rows = rows.iloc[extremes(rows["rate"].to_numpy(), BAND_BUCKETS)]
    dates, rate = rows["date"].to_numpy(), rows["rate"].to_numpy()
    reach = INTERVAL_Z * rows["rate_sd"].to_numpy()
    traces = [
        style.band(iso(dates), rate - reach, rate + reach, "95 %"),
        line(iso(dates), rate, style.MODEL, "Rate", hovertemplate=_HOVER),
        *_threshold_lines(thresholds, name, "rate", dates),
    ]
    panel = Panel(traces, axis(f"Change of {result.table.label(name)}\nper year"))
    return _alone(panel, date_axis(*dates[[0, -1]]), height, {"shapes": [style.level_line(0)]})


def _alone(panel: Panel, across: Part, height: int, marks: dict[str, list[Part]]) -> go.Figure:
    below = {"orientation": "h", "x": 0, "yref": "container", "y": 0, "yanchor": "bottom"}
    margin = style.MARGIN | {"t": 30, "b": 72}
    return figure(
        panel.traces, height, xaxis=across, yaxis=panel.axis, legend=below, margin=margin, **marks
    )


def _broken_at_gaps(days: Part, dates: np.ndarray, kept: np.ndarray) -> Part:
    """As a thin line, which must not bridge a stretch without scores."""
    steps = np.diff(dates)
    breaks = np.unique(np.searchsorted(kept, np.flatnonzero(steps > 3 * np.median(steps)) + 1))
    breaks = breaks[breaks < len(kept)]
    x, y = np.insert(days["x"], breaks, days["x"][breaks]), np.insert(days["y"], breaks, np.nan)
    stroke = {"color": style.DATA, "width": 1}
    marker = days["marker"] | {"size": 2, "maxdisplayed": 20}
    return days | {"x": x, "y": y, "mode": "lines+markers", "line": stroke, "marker": marker}


def _change_marks(changes: Sequence[Change], dates: np.ndarray, baseline: np.ndarray) -> list[Part]:
    """On the day that each was raised."""
    if not changes:
        return []
    places = np.searchsorted(dates, np.array([c.date for c in changes], dates.dtype))
    marks = dots(iso(dates[places]), baseline[places], style.CHANGE, "Change", size=11)
    marks["marker"] |= {
        "symbol": [_SYMBOLS[change.kind] for change in changes],
        "line": {"color": "white", "width": 1},
    }
    words = [style.plain(change.gist) for change in changes]
    return [marks | {"customdata": words, "hovertemplate": "%{customdata}<extra></extra>"}]


def _threshold_lines(
    thresholds: Sequence[Threshold], name: str, quantity: str, dates: np.ndarray
) -> list[Part]:
    lines = []
    for severity, colour, dash in (
        ("warning", style.WARNING, "dot"),
        ("action", style.ALARM, "solid"),
    ):
        values = _values([t for t in thresholds if t.severity == severity], name, quantity)
        if values and len(dates):
            x = np.tile(iso(dates[[0, -1, -1]]), len(values))
            y = np.outer(values, [1, 1, np.nan]).ravel()
            title = f"{severity.title()} level"
            lines.append(line(x, y, colour, title, width=1.5, dash=dash, hoverinfo="skip"))
    return lines


def _values(thresholds: Sequence[Threshold], name: str, quantity: str) -> list[float]:
    return [t.value for t in thresholds if (t.response, t.quantity) == (name, quantity)]


def _range(
    level: np.ndarray, baseline: np.ndarray, thresholds: Sequence[Threshold], name: str
) -> Part:
    """By the days and the levels. The band of one very uncertain day would flatten them."""
    shown = np.concatenate([level, baseline, _values(thresholds, name, "level")])
    if not len(shown) or not np.ptp(shown):
        return {}
    return {
        "range": (
            np.array([shown.min(), shown.max()]) + np.ptp(shown) * np.array([-0.12, 0.12])
        ).tolist()
    }
