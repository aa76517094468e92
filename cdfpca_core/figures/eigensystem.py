"""The paper's figure: eigenfunctions at five temperatures, and the eigenvalue curves.

Each carries its own heading, key and units, so that it can stand alone as an image.
"""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import plotly.graph_objects as go

from cdfpca_core.explain.components import driver_value
from cdfpca_core.explain.support import Support, training_support
from cdfpca_core.figures import style
from cdfpca_core.figures.scatter import driver_title
from cdfpca_core.figures.style import Part, axis, figure, line
from cdfpca_core.model.covariance.bands import Bands
from cdfpca_core.pipeline.fitting import ResponseModel
from cdfpca_core.pipeline.monitoring import Track
from cdfpca_core.record.account import counted
from cdfpca_core.record.table import Table

HEIGHT = 400
PANELS = 3
PANEL_GAP = 0.04
MARGIN = style.MARGIN | {"r": 12, "t": 76}
FADED: dict[str, Any] = {"width": 1.5, "dash": "dot", "opacity": 0.7}
# Where a band reaches beyond this many times the curves, it is cut off rather than flatten them.
BAND_ROOM = 1.5
LONGEST_NAME = 32


def eigenfunctions(
    table: Table,
    track: Track,
    bands: Bands | None = None,
    *,
    banded: Collection[float] | None = None,
    first: int = 0,
) -> go.Figure:
    """Up to three components side by side, from number ``first`` (counted from 0).

    ``banded`` are the temperatures whose bands are drawn; by default all.
    """
    model = track.model
    hours, curves = model.covariance.hours, list(_curves(table, track))
    shown = range(first, min(first + PANELS, model.eigensystem.components))
    width = (1 - PANEL_GAP * (len(shown) - 1)) / len(shown)
    traces, axes, headings = [], {}, []
    for panel, component in enumerate(shown):
        suffix, left = str(panel + 1) if panel else "", panel * (width + PANEL_GAP)
        for z, colour, name, look in curves:
            point = model.covariance.nearest(np.array([z]))[0]
            place: Part = {"xaxis": f"x{suffix}", "legendgroup": str(z)}
            if bands and (banded is None or z in banded):
                low, high = bands.functions[:, point, :, component]
                traces.append(style.band(hours, low, high, colour=colour) | place)
            shape = model.eigensystem.functions[point, :, component]
            traces.append(line(hours, shape, colour, name, **look, **place, showlegend=not panel))
        axes[f"xaxis{suffix}"] = style.hour_axis(domain=[left, min(left + width, 1)], anchor="y")
        headings.append(_panel_heading(model, component, left + width / 2))
    reach = driver_value(table, model, training_support(track).reach)
    about = style.plain(f"By {model.driver.label} (training days within ±{reach})")
    key = {"text": about if model.driver.active else "", "side": "top", "font": {"size": 12}}
    gloss = "The shapes in which days depart from the expected curve"
    return figure(
        traces,
        HEIGHT,
        margin=MARGIN | {"l": 56, "b": 102},
        legend=_key(x=0.01, y=0, xref="container", yref="container", title=key),
        yaxis=axis("Shape (root mean square 1)"),
        title=_heading("Eigenfunctions", model, gloss, bands),
        annotations=headings,
        shapes=[style.level_line(0)],
        **axes,
    )


def eigenvalues(table: Table, track: Track, bands: Bands | None = None) -> go.Figure:
    """Each component's size, the root of its eigenvalue, over the training days that back it."""
    model, support = track.model, training_support(track)
    top = model.eigensystem.values.max() ** 0.5
    if bands:
        top = min(bands.values.max() ** 0.5, BAND_ROOM * top)
    unit = table.units.get(model.name)
    size = axis("Size: √eigenvalue" + (f" ({unit})" if unit else ""), range=[0, 1.05 * top])
    bars, days = _day_bars(support)
    across = axis(driver_title(table, model), tickvals=bars["x"])
    return figure(
        [*_size_traces(model, support, bands), bars],
        HEIGHT,
        title=_heading("Eigenvalues", model, "How strongly each shape varies", bands),
        margin=MARGIN,
        legend=_key(y=1, title={"text": "Component", "side": "left", "font": {"size": 12}}),
        **style.stacked(across, [(4, size | {"exponentformat": "e"}), (1, days)], gap=0.04),
    )


def _curves(table: Table, track: Track) -> Iterator[tuple[float, str, str, Part]]:
    """The z, colour, name and stroke of each curve in a panel."""
    model, support = track.model, training_support(track)
    hover = {"hovertemplate": "%{fullData.name}<br>%{x:.3g} h: %{y:.2f}<extra></extra>"}
    solid = {"width": 2.5, **hover}
    if not model.driver.active:
        yield 0.0, style.MODEL, f"All {counted(len(support.z), 'training day')}", solid
        return
    marks = support.marks
    for k, (z, days) in enumerate(zip(marks, support.days_near(marks), strict=True)):
        name = f"{driver_value(table, model, z)} ({counted(days, 'day')})"
        colour = style.temperature_colour(k / (len(marks) - 1))
        yield z, colour, name, solid if support.backs(z) else FADED | hover


def _size_traces(model: ResponseModel, support: Support, bands: Bands | None) -> Iterator[Part]:
    """Each curve is drawn faded throughout, and again in full where enough days back it."""
    grid = np.linspace(model.driver.low, model.driver.high, max(len(model.covariance.grid), 2))
    backed = support.backs(grid) | (not model.driver.active)
    hover: Part = {"hovertemplate": "At %{x:.3g}: eigenvalue %{customdata:.3g}<extra></extra>"}
    for k, own in enumerate(model.eigensystem.values.T):
        colour = style.series_colour(k)
        group: Part = {"legendgroup": str(k)}
        if bands:
            low, high = (np.resize(side, len(grid)) ** 0.5 for side in bands.values[..., k])
            yield style.band(grid, low, high, colour=colour) | group
        values = np.resize(own, len(grid))
        yield line(grid, values**0.5, colour, **FADED, **group, **hover, customdata=values)
        sizes = np.where(backed, values**0.5, np.nan)
        yield line(grid, sizes, colour, str(k + 1), width=2.5, hoverinfo="skip") | group


def _day_bars(support: Support) -> tuple[Part, Part]:
    """The count of training days near each round value, and its axis."""
    bins, counts = support.histogram()
    bars = {
        "type": "bar",
        "x": bins,
        "y": counts,
        "yaxis": "y2",
        "width": 0.9 * support.step,
        "marker": {"color": np.where(support.backs(bins), style.DATA, style.FAINT).tolist()},
        "texttemplate": "%{y}",
        "textposition": "outside",
        "textfont": {"size": 11},
        "cliponaxis": False,
        "hoverinfo": "skip",
        "showlegend": False,
    }
    reach = [0, 1.5 * counts.max()]
    return bars, axis("Days", range=reach, showticklabels=False, showgrid=False, fixedrange=True)


def _heading(what: str, model: ResponseModel, gloss: str, bands: Bands | None) -> Part:
    name = model.name if len(model.name) <= LONGEST_NAME else model.name[: LONGEST_NAME - 1] + "…"
    gloss += ", with 90 % bands" if bands else ""
    below = f'<span style="font-size:13px;font-weight:normal">{gloss}</span>'
    place = {"x": 0.01, "xref": "container", "y": 1 - 20 / HEIGHT, "yanchor": "bottom"}
    return {"text": f"{what} of {style.plain(name)}<br>{below}", "font": {"size": 15}, **place}


def _panel_heading(model: ResponseModel, component: int, x: float) -> Part:
    text = f"Component {component + 1}: {model.eigensystem.shares[component]:.0%} of the scatter"
    place = {"x": x, "y": 1, "xref": "paper", "yref": "paper", "yanchor": "bottom"}
    return {"text": text, "showarrow": False, "xanchor": "center", **place}


def _key(**more: Any) -> Part:
    return {"orientation": "h", "x": 0, "yanchor": "bottom", "tracegroupgap": 0, **more}
