"""The fitted scatter: bandwidths, covariance, components and their scores."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cdfpca_core.explain.components import driver_unit
from cdfpca_core.figures import style
from cdfpca_core.figures.style import axis, dots, figure, line
from cdfpca_core.figures.thinning import one_per_cell
from cdfpca_core.model.autocorrelation import autocorrelation
from cdfpca_core.pipeline.fitting import ResponseModel
from cdfpca_core.pipeline.monitoring import Track
from cdfpca_core.record.table import Table

HEIGHT = 330
LAGS = 14


def driver_title(table: Table, model: ResponseModel) -> str:
    """What z is, with its unit."""
    label, unit = model.driver.label, driver_unit(table, model)
    return label[0].upper() + label[1:] + (f" ({unit})" if unit else "")


def bandwidth_surface(model: ResponseModel) -> go.Figure:
    """The cross-validation loss, with the best pair and the one in use."""
    search, covariance = model.search, model.covariance
    used = covariance.bandwidth_hours, covariance.bandwidth_covariate
    cells = {
        "type": "heatmap",
        "x": search.covariate,
        "y": search.hours,
        "z": search.loss,
        "colorscale": "Viridis",
        "reversescale": True,
        "colorbar": style.colour_bar("Held-out loss above the best"),
        "hovertemplate": "%{x}, %{y} h: %{z:.3f}<extra></extra>",
    }
    best = dots([search.best[1]], [search.best[0]], style.ALARM, "Best", size=10, symbol="star")
    chosen = dots([used[1]], [used[0]], style.ALARM, "In use", size=20, symbol="circle-open")
    return figure(
        [cells, best, chosen],
        HEIGHT,
        xaxis=axis("Temperature bandwidth", type="log", tickvals=search.covariate, showgrid=False),
        yaxis=axis("Time bandwidth (h)", type="log", tickvals=search.hours, showgrid=False),
    )


def driver_ranking(ranking: pd.DataFrame) -> go.Figure:
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": ranking["loss"].to_numpy(),
        "y": [style.plain(label) for label in ranking["label"]],
        "error_x": {"array": 2 * ranking["error"].to_numpy(), "color": style.DATA},
        "marker": {"color": [style.MODEL if tie else style.FAINT for tie in ranking["tie"]]},
    }
    across = axis("Held-out log-likelihood lost per day (less is better; ± 2 standard errors)")
    up = axis(type="category", autorange="reversed")
    return figure([bars], 90 + 32 * len(ranking), xaxis=across, yaxis=up)


def shape_lines(model: ResponseModel, z: float) -> list[style.Part]:
    shapes = model.eigensystem.functions[model.covariance.nearest(np.array([z]))[0]]
    return [
        line(model.covariance.hours, shape, style.series_colour(k), f"Component {k + 1}")
        for k, shape in enumerate(shapes.T)
    ]


def eigenfunctions_at(model: ResponseModel, z: float) -> go.Figure:
    """All components' shapes at one temperature."""
    traces = shape_lines(model, z)
    reach = 1.05 * np.abs(model.eigensystem.functions).max()
    up = axis("Shape", range=[-reach, reach])
    return figure(traces, HEIGHT, xaxis=style.hour_axis(), yaxis=up, shapes=[style.level_line(0)])


def covariance_surface(model: ResponseModel, z: float) -> go.Figure:
    covariance = model.covariance
    cells = {
        "type": "heatmap",
        "x": covariance.hours,
        "y": covariance.hours,
        "z": covariance.surfaces[covariance.nearest(np.array([z]))[0]],
        "colorscale": "Viridis",
        "colorbar": style.colour_bar("Covariance", exponentformat="e"),
    }
    return figure([cells], HEIGHT, xaxis=style.hour_axis(), yaxis=style.hour_axis())


def scores(table: Table, track: Track, component: int, *, standardised: bool) -> go.Figure:
    """One component's scores on the training days, against temperature."""
    days = track.days
    trained = np.isin(days.profiles.dates, track.model.reference.dates)
    x, y = (
        days.covariate[trained],
        (days.x if standardised else days.scores.raw)[trained, component],
    )
    kept = one_per_cell(x, y)
    title = "Standardised score" if standardised else f"Score, as {table.label(track.model.name)}"
    return figure(
        [dots(x[kept], y[kept], style.series_colour(component))],
        HEIGHT,
        xaxis=axis(driver_title(table, track.model)),
        yaxis=axis(title),
        shapes=[style.level_line(0)],
    )


def score_autocorrelation(model: ResponseModel, component: int) -> go.Figure:
    """Of the scores that set the limit, with the bounds that independent days keep within."""
    reference = model.reference
    day = (reference.dates - reference.dates[0]).astype(int)
    series = np.full(max(day[-1], LAGS) + 1, np.nan)
    series[day] = reference.x[:, component]
    bars = {
        "type": "bar",
        "x": np.arange(1, LAGS + 1),
        "y": autocorrelation(series, LAGS),
        "marker": {"color": style.series_colour(component)},
    }
    bounds = [style.level_line(sign * 2 / len(day) ** 0.5) for sign in (1, -1)]
    return figure(
        [bars], HEIGHT, xaxis=axis("Days apart"), yaxis=axis("Autocorrelation"), shapes=bounds
    )
