"""The terms of the mean model, over the data that they were fitted to."""

import calendar

import numpy as np
import plotly.graph_objects as go

from cdfpca_core.arrays import Dates, Floats
from cdfpca_core.figures import style
from cdfpca_core.figures.style import axis, dots, figure, line
from cdfpca_core.figures.timeline import iso
from cdfpca_core.model.loads import MEMORY_HALF_LIVES_DAYS
from cdfpca_core.model.mean.regression import Mean
from cdfpca_core.pipeline.monitoring import Track
from cdfpca_core.record.table import Table

HEIGHT = 340
# More readings than this are drawn as a cloud.
MOST_DOTS = 1500


def term_figure(table: Table, track: Track, index: int) -> go.Figure:
    """One term's curve, with the training readings less all other terms.

    The temperature's curve includes the overall level, so it reads in the response's own values.
    """
    mean, profiles = track.model.mean, track.days.profiles
    term, label = mean.terms[index], table.label(profiles.name)
    if term.kind == "interaction":
        return _surface(table, mean, index, label)
    if term.kind == "memory":
        return _fading(mean, index, label)
    trained = np.isin(profiles.dates, track.model.reference.dates)
    residuals = (profiles.response - track.days.expected)[trained]
    if term.follows_calendar:
        return _over_calendar(mean, index, profiles.dates[trained], residuals, label)
    if term.kind == "weekday":
        effects = mean.effect(index, np.arange(7.0))
        bars: style.Part = {"type": "bar", "x": list(calendar.day_abbr), "y": effects}
        bars["marker"] = {"color": style.MODEL}
        return figure([bars], HEIGHT, xaxis=axis("Weekday"), yaxis=axis(f"Effect on {label}"))

    grid = np.linspace(term.splines[0].low, term.splines[0].high, 120)
    curve = mean.effect(index, grid)
    if term.kind == "hour":
        seen = np.isfinite(residuals).sum(0)
        x, across = profiles.hours, style.hour_axis()
        y: Floats = np.nansum(residuals, axis=0) / np.where(seen > 0, seen, np.nan)
    else:
        x, y = profiles.covariates[term.columns[0]][trained].ravel(), residuals.ravel()
        across = axis(table.label(term.columns[0]).strip())
    if term.kind == "temperature":
        curve += mean.offset + mean.centres.sum()
    else:
        label = f"Effect on {label}"
    y = y + np.interp(x, grid, curve)
    data = (
        dots(x, y, style.DATA, "Average reading", size=6) if term.kind == "hour" else _cloud(x, y)
    )
    traces = [data, line(grid, curve, style.MODEL, "Fitted", width=3)]
    return figure(traces, HEIGHT, xaxis=across, yaxis=axis(label), margin=style.MARGIN | {"b": 60})


def _fading(mean: Mean, index: int, label: str) -> go.Figure:
    """What one unit more of the load, on a single day, goes on doing."""
    term = mean.terms[index]
    half_lives = MEMORY_HALF_LIVES_DAYS[: term.size]
    slopes = mean.coefficients[mean.place(index)] / [s.high - s.low for s in term.splines]
    days, kept = np.linspace(0, 4 * half_lives[-1], 200), 0.5 ** (1 / half_lives)
    effect = kept ** days[:, None] @ (slopes * (1 - kept))
    return figure(
        [line(days, effect, style.MODEL, "Fitted", width=3)],
        HEIGHT,
        xaxis=axis(f"Days after one unit more of {term.columns[0]} for a day"),
        yaxis=axis(f"Effect on {label}"),
        shapes=[style.level_line(0)],
        margin=style.MARGIN | {"b": 60},
    )


def _over_calendar(
    mean: Mean, index: int, dates: Dates, residuals: Floats, label: str
) -> go.Figure:
    counts = np.isfinite(residuals).sum(1)
    levels = np.nansum(residuals, axis=1) / np.where(counts > 0, counts, np.nan)
    curve = mean.effect(index, dates.astype(float))
    traces = [
        dots(iso(dates), levels + curve, style.DATA, "Phase I days", size=4),
        line(iso(dates), curve, style.MODEL, "Fitted", width=3),
    ]
    return figure(
        traces,
        HEIGHT,
        xaxis=axis("Date", type="date"),
        yaxis=axis(f"Effect on {label}"),
        margin=style.MARGIN | {"b": 60},
    )


def _cloud(x: Floats, y: Floats) -> style.Part:
    """All readings, darker where they are many."""
    known = np.isfinite(x + y)
    if known.sum() <= MOST_DOTS:
        return dots(x[known], y[known], style.DATA, "Phase I readings", size=4)
    counts, *edges = np.histogram2d(x[known], y[known], (100, 70))
    return {
        "type": "heatmap",
        "x": edges[0],
        "y": edges[1],
        "z": np.log(np.where(counts > 0, counts, np.nan)).T.astype(np.float32),
        "colorscale": [[0, style.FAINT], [1, style.DATA]],
        "showscale": False,
        "showlegend": True,
        "name": "Phase I readings",
        "hoverinfo": "skip",
    }


def _surface(table: Table, mean: Mean, index: int, label: str) -> go.Figure:
    term = mean.terms[index]
    x, y = (np.linspace(spline.low, spline.high, 30) for spline in term.splines)
    cells = {
        "type": "heatmap",
        "x": x,
        "y": y,
        "z": mean.effect(index, *np.meshgrid(x, y)),
        "colorscale": "Viridis",
        "colorbar": style.colour_bar(f"Effect on {label}"),
    }
    across, up = (axis(table.label(column)) for column in term.columns)
    return figure([cells], HEIGHT, xaxis=across, yaxis=up)
