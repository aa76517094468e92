"""What every figure over the calendar shares: dates, the split, events and exclusions."""

import datetime as dt
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from cdfpca_core.figures.style import DATA, Part, axis, plain
from cdfpca_core.settings import Settings

DAY_HOVER = "%{x|%Y-%m-%d}: %{y:.4g}<extra></extra>"
_SHADES = {"event": "rgba(230,159,0,0.22)", "excluded": "rgba(125,136,150,0.25)"}

# A first and a last day.
Period = tuple[dt.date, dt.date]


class Panel(NamedTuple):
    """Traces with their upright axis, to stand alone or above others."""

    traces: list[Part]
    axis: Part


def within(rows: pd.DataFrame, period: Period) -> pd.DataFrame:
    return rows[rows["date"].between(*map(pd.Timestamp, period))]


def iso(times: ArrayLike, unit: str = "D") -> NDArray[np.str_]:
    """Plotly would move times that are given as numbers into the browser's zone."""
    return np.asarray(times).astype(f"datetime64[{unit}]").astype(str)


def date_axis(first: Any, last: Any) -> Part:
    """A fixed range, so that an event outside the data does not stretch the figure."""
    ends = np.array([first, last], "datetime64[h]")
    margin = np.diff(ends) // 100 + np.timedelta64(12, "h")
    return axis(type="date", range=iso(ends + margin * [-1, 1], "m").tolist())


def calendar(settings: Settings, *, noon: bool = False) -> dict[str, list[Part]]:
    """Shapes and annotations. With ``noon``, a day is drawn around its date, as a point is."""

    def edge(day: dt.date, *, end: bool) -> str:
        return str(np.datetime64(day, "m") + np.timedelta64(24 * end - 12 * noon, "h"))

    split = edge(settings.phase1_end, end=True)
    shapes = [upright(split)]
    labels = [label("Phase I ", split, "right"), label(" Phase II", split, "left")]
    labels = [above | {"yanchor": "bottom"} for above in labels]
    if settings.phase1_start:
        shapes.append(upright(edge(settings.phase1_start, end=False)))
    for kind, periods in (("excluded", settings.exclusions), ("event", settings.events)):
        for period in periods:
            start, end = edge(period.start, end=False), edge(period.end, end=True)
            shade = {"fillcolor": _SHADES[kind], "line": {"width": 0}, "layer": "below"}
            shapes.append(upright(start) | {"type": "rect", "x1": end, **shade})
            name = period.name or kind
            short = name if len(name) <= 24 else name[:23] + "…"
            # On a control chart, the foot of the first panel is where the fewest points are.
            foot = {"yref": "y domain", "y": 0, "yanchor": "bottom"}
            labels.append(label(f" {short}", start, "left") | (foot if noon else {}))
    return {"shapes": shapes, "annotations": labels}


def upright(x: str) -> Part:
    place = {"xref": "x", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1}
    return {"type": "line", "line": {"color": DATA, "width": 1.5, "dash": "dash"}, **place}


def label(text: str, x: str, side: str) -> Part:
    place = {"x": x, "xanchor": side, "yref": "paper", "y": 1, "yanchor": "top"}
    return {"text": plain(text), "showarrow": False, "font": {"size": 11}, **place}
