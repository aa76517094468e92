"""The readings as they are, before any model."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from cdfpca_core.arrays import Floats, Integers
from cdfpca_core.figures import style
from cdfpca_core.figures.style import axis, dots, figure, line
from cdfpca_core.figures.thinning import extremes, one_per_cell
from cdfpca_core.figures.timeline import calendar, date_axis, iso
from cdfpca_core.model.loads import SEASON, SEASON_LABEL
from cdfpca_core.model.profiles import Profiles
from cdfpca_core.quality.faults.fault import SensorFault, sound_values
from cdfpca_core.record.table import Table
from cdfpca_core.settings import Settings

HEIGHT = 360
MOST_PROFILES = 400
SHADES = 12
SHORTEST_OUTAGE = np.timedelta64(36, "h")


def series(
    table: Table, response: str, settings: Settings, faults: Sequence[SensorFault] = ()
) -> go.Figure:
    """Response over its first load, with the split, the events and the excluded periods."""
    times, names = table.frame.index.to_numpy(), (response, *settings.covariates[:1])
    traces = []
    for row, (name, colour) in enumerate(
        zip(names, (style.MODEL, style.TEMPERATURE), strict=False)
    ):
        values, left_out = _without_faults(table, name, faults)
        known = np.flatnonzero(np.isfinite(values))
        kept = known[extremes(values[known], 1000)]
        x, y = times[kept], values[kept]
        steps = np.diff(times[known])
        usual = np.quantile(steps, 0.9, method="lower") if len(steps) else SHORTEST_OUTAGE
        outages = times[known[1:][steps > max(SHORTEST_OUTAGE, 4 * usual)]]
        breaks = np.unique(np.searchsorted(x, outages).clip(max=len(x) - 1))
        x, y = np.insert(x, breaks, x[breaks]), np.insert(y, breaks, np.nan)
        traces.append(line(iso(x, "s"), y, colour, width=1, yaxis=style.row_axis(row)))
        if len(left_out) and len(known):
            traces.append(_left_out(table, name, left_out, y) | {"yaxis": style.row_axis(row)})
    titles = [axis(table.label(name).replace(" (", "\n(")) for name in names]
    rows = list(zip((3, 2), titles, strict=False))
    axes = style.stacked(date_axis(times[0], times[-1]), rows)
    return figure(traces, HEIGHT, margin=style.MARGIN | {"t": 30}, **axes, **calendar(settings))


def _without_faults(
    table: Table, name: str, faults: Sequence[SensorFault]
) -> tuple[Floats, Integers]:
    """A column as the charts take it, and the rows that they leave out."""
    read = table.frame[name].to_numpy()
    values = sound_values(read, (fault for fault in faults if fault.column == name))
    return values, np.flatnonzero(np.isnan(values) & ~np.isnan(read))


def _left_out(table: Table, name: str, rows: Integers, sound: Floats) -> style.Part:
    """At the edge of the ``sound`` readings if they lie beyond, so that those keep their scale."""
    rows = rows[:: 1 + len(rows) // MOST_PROFILES]
    read = table.frame[name].to_numpy()[rows]
    x, y = (
        iso(table.frame.index.to_numpy()[rows], "s"),
        read.clip(np.nanmin(sound), np.nanmax(sound)),
    )
    marks = dots(x, y, style.ALARM, "Left out", size=7, symbol="x")
    return marks | {"customdata": read, "hovertemplate": "%{x}: %{customdata:.6g}<extra></extra>"}


def against_temperature(table: Table, profiles: Profiles, settings: Settings) -> go.Figure:
    """Without a temperature, against the first load, or else the season."""
    second = profiles.dates > np.datetime64(settings.phase1_end)
    load, traces = next(iter(settings.covariates), SEASON), []
    for days, name, colour, symbol in (
        (~second, "Phase I", style.MODEL, "circle"),
        (second, "Phase II", style.PHASE_TWO, "x-thin-open"),
    ):
        x, y = profiles.covariates[load][days].ravel(), profiles.response[days].ravel()
        kept = one_per_cell(x, y)
        traces.append(dots(x[kept], y[kept], colour, name, symbol=symbol))
    titles = axis(load_label(table, load)), axis(table.label(profiles.name))
    return figure(traces, HEIGHT, xaxis=titles[0], yaxis=titles[1])


def daily_profiles(table: Table, profiles: Profiles) -> go.Figure:
    """One curve per day, coloured by its minimum temperature; of many, an even choice."""
    days = profiles.select(profiles.usable)
    traces = []
    if count := len(days.dates):
        z = days.minimum_temperature
        spaced = np.linspace(0, count - 1, min(count, MOST_PROFILES)).astype(int)
        outer = [pick(days.response) // len(days.hours) for pick in (np.nanargmin, np.nanargmax)]
        shown = np.union1d(np.argsort(z)[spaced], outer)
        shade = ((z - z.min()) / (np.ptp(z) or 1) * (SHADES - 1)).round()
        for step in reversed(range(SHADES)):
            curves = days.response[shown[shade[shown] == step]]
            # One trace holds many days: a last column that is kept though empty parts them.
            y = np.column_stack([curves, np.full(len(curves), np.nan)])
            x = np.broadcast_to(np.append(days.hours, np.nan), y.shape)
            kept = np.isfinite(y) | np.isnan(x)
            colour = style.temperature_colour(step / (SHADES - 1))
            traces.append(line(x[kept], y[kept], colour, width=0.8, opacity=0.7, hoverinfo="skip"))
        key = dots([np.nan] * 2, [np.nan] * 2, [z.min(), z.max()], hoverinfo="skip")
        key["marker"] |= {
            "colorscale": [[s, style.temperature_colour(s)] for s in (0, 0.25, 0.5, 0.75, 1)],
            "colorbar": style.colour_bar(_z_label(table, profiles)),
        }
        traces.append(key)
    return figure(traces, HEIGHT, xaxis=style.hour_axis(), yaxis=axis(table.label(profiles.name)))


def gap_map(profiles: Profiles) -> go.Figure:
    """Day × hour: used, without a reading, without a temperature, or on a day left out."""
    kinds = {
        "used": "rgba(0,158,115,0.35)",
        "day left out": style.DATA,
        "no reading": "#e69f00",
        "no temperature": style.TEMPERATURE,
    }
    state = np.select(
        [np.isnan(profiles.temperature), np.isnan(profiles.response), ~profiles.usable[:, None]],
        [3, 2, 1],
    )
    steps = [[(k + end) / 4, c] for k, c in enumerate(kinds.values()) for end in (0, 1)]
    cells = {
        "type": "heatmap",
        "x": iso(profiles.dates),
        "y": profiles.hours,
        "z": state.T.astype(np.int8),
        "zmin": -0.5,
        "zmax": 3.5,
        "colorscale": steps,
        "colorbar": style.colour_bar("", tickvals=[0, 1, 2, 3], ticktext=list(kinds)),
        "hovertemplate": "%{x|%Y-%m-%d}, hour %{y}<extra></extra>",
    }
    return figure([cells], HEIGHT - 30, xaxis=axis(type="date"), yaxis=style.hour_axis())


def coverage(table: Table, profiles: Profiles, settings: Settings) -> go.Figure:
    """How many days of each phase there are at each minimum temperature."""
    days = profiles.select(profiles.usable)
    z, second = days.minimum_temperature, days.dates > np.datetime64(settings.phase1_end)
    edges = np.histogram_bin_edges(z, 20)
    bars = [
        {
            "type": "bar",
            "x": (edges[1:] + edges[:-1]) / 2,
            "y": np.histogram(z[own], edges)[0],
            "name": name,
            "marker": {"color": colour},
        }
        for own, name, colour in (
            (days.in_phase_one(settings), "Phase I", style.MODEL),
            (second, "Phase II", style.PHASE_TWO),
        )
    ]
    return figure(bars, HEIGHT, xaxis=axis(_z_label(table, profiles)), yaxis=axis("Days"))


def load_label(table: Table, column: str) -> str:
    return f"The {SEASON_LABEL}" if column == SEASON else table.label(column).strip()


def _z_label(table: Table, profiles: Profiles) -> str:
    label = load_label(table, next(iter(profiles.covariates)))
    return f"Daily minimum of {label}" if profiles.has_temperature else label
