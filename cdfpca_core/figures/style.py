"""The one look of all figures, legible on light and on dark."""

import html
from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

Part = dict[str, Any]

# From the colour-blind-safe palette of Okabe and Ito.
DATA = "#7d8896"
MODEL = "#009e73"
ALARM = "#d55e00"
WARNING = "#e69f00"
CHANGE = "#0072b2"
PHASE_TWO = "#cc79a7"
TEMPERATURE = "#8a7fd0"
COLD, WARM = "#3b86d0", "#d1495b"
SERIES = (MODEL, "#e69f00", PHASE_TWO, "#56b4e9", DATA, "#a6761d", "#7570b3", "#b8a800")
BAND_OPACITY = 0.16
FAINT = "rgba(125,136,150,0.35)"
# Roomy enough for the usual labels: whenever plotly must widen a margin, it draws everything again.
# Streamlit's own padding would push the ticks into the axis title, which plotly does not move.
MARGIN = {"l": 76, "r": 18, "t": 42, "b": 54, "pad": 2}
# A downloaded image lacks the page's web font. In a wider stand-in, a key's entries would collide.
_KEY_FONT = {"family": "Arial, Helvetica, sans-serif"}
_COLD_TO_WARM = np.array([(33, 102, 200), (103, 169, 220), (190, 180, 160), (239, 138, 98),
                          (200, 30, 50)])  # fmt: skip


def plain(text: str) -> str:
    """The user's text as plotly must get it, for plotly reads HTML in titles and names."""
    return html.escape(text, quote=False)


def figure(traces: Sequence[Part], height: int, **layout: Any) -> go.Figure:
    """Traces and layout are in plotly's full JSON form, which the tests validate.

    Validating here would take longer than computing most charts.
    """
    defaults = {
        "template": {"layout": {"hoverlabel": {"namelength": 0}, "legend": {"font": _KEY_FONT}}},
        "height": height,
        "margin": MARGIN,
        "legend": {"orientation": "h", "x": 0, "y": 1.0, "yanchor": "bottom"},
        "hovermode": "closest",
        "dragmode": "zoom",
    }
    return go.Figure({"data": list(traces), "layout": defaults | layout}, _validate=False)


def axis(title: str = "", **more: Any) -> Part:
    words = {"text": plain(title).replace("\n", "<br>"), "standoff": 8, "font": {"size": 12}}
    return {"title": words, "automargin": True, "zeroline": False, **more}


def hour_axis(**more: Any) -> Part:
    return axis("Hour of the day", range=[0, 24], dtick=6, **more)


def stacked(x: Part, rows: Sequence[tuple[float, Part]], gap: float = 0.06) -> dict[str, Part]:
    """Axes for panels of the given relative heights, top first, over one x axis."""
    scale = (1 - gap * (len(rows) - 1)) / sum(height for height, _ in rows)
    axes, top = {"xaxis": x | {"anchor": row_axis(len(rows) - 1)}}, 1.0
    for index, (height, y) in enumerate(rows):
        domain = [max(top - height * scale, 0), top]
        axes[row_axis(index).replace("y", "yaxis")] = y | {"domain": domain}
        top -= height * scale + gap
    return axes


def row_axis(index: int) -> str:
    return f"y{index + 1}" if index else "y"


def line(
    x: ArrayLike, y: ArrayLike, colour: str, name: str = "", *, width: float = 2, **more: Any
) -> Part:
    stroke = {"color": colour, "width": width, "dash": more.pop("dash", "solid")}
    return _scatter(x, y, name, mode="lines", line=stroke) | more


def dots(
    x: ArrayLike, y: ArrayLike, colour: Any, name: str = "", *, size: float = 4, **more: Any
) -> Part:
    marker = {"color": colour, "size": size, "symbol": more.pop("symbol", "circle")}
    # A click must not dim all the other points.
    chosen = {"selected": {"marker": {"size": 14}}, "unselected": {"marker": {"opacity": 1}}}
    return _scatter(x, y, name, mode="markers", marker=marker, **chosen) | more


def band(
    x: ArrayLike, low: ArrayLike, high: ArrayLike, name: str = "", *, colour: str = MODEL
) -> Part:
    """A translucent area that breaks where ``low`` is NaN."""
    along, low, high = np.asarray(x), np.asarray(low), np.asarray(high)
    known = np.flatnonzero(np.isfinite(low))
    xs: list[Any] = []
    ys: list[Any] = []
    for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        xs += [*along[run].tolist(), *along[run][::-1].tolist(), None]
        ys += [*low[run].tolist(), *high[run][::-1].tolist(), None]
    fill = f"rgba({','.join(map(str, bytes.fromhex(colour[1:])))},{BAND_OPACITY})"
    return line(xs, ys, fill, name, width=0, fill="toself", fillcolor=fill, hoverinfo="skip")


def level_line(y: float, on: str = "y") -> Part:
    stroke = {"color": DATA, "width": 1, "dash": "dot"}
    place = {"xref": "paper", "x0": 0, "x1": 1, "yref": on, "y0": y, "y1": y}
    return {"type": "line", "line": stroke, **place}


def colour_bar(title: str, **more: Any) -> Part:
    words = {"text": plain(title), "side": "right", "font": {"size": 12}}
    return {"title": words, "thickness": 10, "outlinewidth": 0, **more}


def temperature_colour(share: float) -> str:
    """Blue at 0, the coldest, to red at 1."""
    stops = np.linspace(0, 1, len(_COLD_TO_WARM))
    red, green, blue = (round(np.interp(share, stops, channel)) for channel in _COLD_TO_WARM.T)
    return f"#{red:02x}{green:02x}{blue:02x}"


def series_colour(index: int) -> str:
    return SERIES[index % len(SERIES)]


def _scatter(x: ArrayLike, y: ArrayLike, name: str, **more: Any) -> Part:
    return {"type": "scatter", "x": x, "y": y, "name": plain(name), "showlegend": bool(name)} | more
