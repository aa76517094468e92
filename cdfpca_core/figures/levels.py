"""The corrected series with its baseline, its incidents and the engineer's levels."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from cdfpca_core.chart.mewma.diagnosis import INTERVAL_Z
from cdfpca_core.explain.incidents.incident import Incident
from cdfpca_core.explain.result import Result
from cdfpca_core.explain.thresholds import Threshold
from cdfpca_core.figures import style
from cdfpca_core.figures.style import Part, axis, dots, figure, line
from cdfpca_core.figures.thinning import extremes, highest
from cdfpca_core.figures.timeline import Panel, Period, calendar, date_axis, iso, within

BUCKETS, BAND_BUCKETS, STEP_BUCKETS = 300, 140, 30
# Up to this many days, each is drawn as a point. A browser is slow to draw more.
MOST_POINTS = 200
_HOVER = "%{x|%Y-%m-%d}: %{y:.6g}<extra></extra>"
_MARKS = (False, "Weak incident", "square-open", 8), (True, "Incident", "square", 11)


def level_panel(
    result: Result,
    name: str,
    thresholds: Sequence[Threshold] = (),
    period: Period | None = None,
) -> Panel:
    """One response's corrected series: thinned over the whole record, or all of ``period``."""
    rows = result.levels[result.levels["response"] == name]
    rows, title = within(rows, period) if period else rows, f"Corrected\n{result.table.label(name)}"
    if rows.empty:
        return Panel([], axis(title))
    dates, level, baseline = (rows[c].to_numpy() for c in ("date", "level", "baseline"))
    incidents = [incident for incident in result.incident_list if name in incident.responses]
    reach = INTERVAL_Z * rows["level_sd"].to_numpy()
    kept, banded = extremes(level, BUCKETS), highest(reach, BAND_BUCKETS)
    if period:
        kept = banded = np.arange(len(rows))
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
        *_incident_marks(incidents, dates, baseline),
        *_threshold_lines(thresholds, name, "level", dates),
    ]
    return Panel(traces, axis(title, nticks=6, **_range(level, baseline, thresholds, name)))


def corrected_series(
    result: Result,
    name: str,
    thresholds: Sequence[Threshold],
    height: int,
    period: Period | None = None,
) -> go.Figure:
    across, marks = date_axis(*period or result.span), calendar(result.model.settings, noon=True)
    return _alone(level_panel(result, name, thresholds, period), across, height, marks)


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


def _incident_marks(
    incidents: Sequence[Incident], dates: np.ndarray, baseline: np.ndarray
) -> list[Part]:
    """On the baseline, at the first scored day of each."""
    traces = []
    for clear, name, symbol, size in _MARKS:
        own = [i for i in incidents if i.clear == clear and _begins_among(i, dates)]
        if own:
            places = np.searchsorted(dates, np.array([i.onset for i in own], dates.dtype))
            marks = dots(
                iso(dates[places]), baseline[places], style.CHANGE, name, size=size, symbol=symbol
            )
            marks["marker"]["line"] = {"color": "white", "width": 1}
            words = [style.plain(incident.gist) for incident in own]
            traces.append(
                marks | {"customdata": words, "hovertemplate": "%{customdata}<extra></extra>"}
            )
    return traces


def _begins_among(incident: Incident, dates: np.ndarray) -> bool:
    return dates[0] <= np.datetime64(incident.onset) <= dates[-1]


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
