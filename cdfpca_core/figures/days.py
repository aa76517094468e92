"""One day or one episode, close up."""

import numpy as np
import plotly.graph_objects as go

from cdfpca_core.arrays import Mask
from cdfpca_core.explain.episodes import Explanation, daily_levels, day_index, similar_days
from cdfpca_core.figures import style
from cdfpca_core.figures.mean import MOST_DOTS
from cdfpca_core.figures.readings import load_label
from cdfpca_core.figures.scatter import shape_lines
from cdfpca_core.figures.style import axis, dots, figure, line
from cdfpca_core.figures.thinning import extremes
from cdfpca_core.figures.timeline import DAY_HOVER, date_axis, iso, label, upright
from cdfpca_core.model.loads import SEASON
from cdfpca_core.model.thermal_memory import MEMORY
from cdfpca_core.pipeline.monitoring import Track
from cdfpca_core.record.table import Table

BAND_SDS = 1.96
# Scored days on either side, so that a weekly record shows as much as a daily one.
CONTEXT_DAYS = 30


def day_profile(table: Table, why: Explanation, height: int, *, similar: bool = False) -> go.Figure:
    """Observed against expected, over the day's temperature.

    ``similar`` adds the training days nearest in minimum temperature.
    """
    track, date = why.track, why.date
    days, day = track.days, day_index(track, date)
    profiles, hours = days.profiles, days.profiles.hours
    colour = style.ALARM if track.chart["alarm"].iat[day] else style.DATA
    if profiles.sparse:
        return _against_main_load(table, track, day, colour, height)
    expected, reach = days.expected[day], BAND_SDS * days.spread[day]
    traces = [style.band(hours, expected - reach, expected + reach, "95 % band")]
    for count, other in enumerate(similar_days(track, date) if similar else ()):
        traces.append(
            line(hours, profiles.response[other], style.FAINT, "Similar Phase I days", width=1)
            | {"showlegend": not count, "legendgroup": "similar", "connectgaps": True}
            | {"hovertemplate": f"{profiles.dates[other]}: %{{y:.5g}}<extra></extra>"}
        )
    traces += [
        line(hours, expected, style.MODEL, "Expected"),
        dots(hours, profiles.response[day], colour, "Observed", size=7),
    ]
    if days.screened and np.isfinite(wild := days.screened.values[day]).any():
        traces.append(dots(hours, wild, style.DATA, "Screened", size=9, symbol="x-open"))
    rows = [(3, axis(table.label(profiles.name)))]
    if profiles.has_temperature:
        traces.append(line(hours, profiles.temperature[day], style.TEMPERATURE, yaxis="y2"))
        rows.append(
            (1, axis(table.units.get(next(iter(profiles.covariates))) or "Temp.", nticks=5))
        )
    return figure(traces, height, **style.stacked(style.hour_axis(), rows))


def _against_main_load(table: Table, track: Track, day: int, colour: str, height: int) -> go.Figure:
    """A day of few readings has no curve, so it is set among the readings of Phase I."""
    days, profiles = track.days, track.days.profiles
    trained = np.isin(profiles.dates, track.model.reference.dates)[:, None]
    earlier, seen = trained & np.isfinite(profiles.response), np.isfinite(profiles.response[day])
    name = _main_load(track, earlier)
    load = profiles.covariates[name]
    shown = slice(None, None, 1 + earlier.sum() // MOST_DOTS)
    bars = {"error_y": {"array": BAND_SDS * days.spread[day, seen], "color": style.MODEL}}
    x = load[day, seen]
    traces = [
        dots(load[earlier][shown], profiles.response[earlier][shown], style.FAINT, "Phase I"),
        dots(x, days.expected[day, seen], style.MODEL, "Expected (95 %)", size=7) | bars,
        dots(x, profiles.response[day, seen], colour, "Observed", size=10, symbol="diamond"),
    ]
    return figure(
        traces,
        height,
        xaxis=axis(load_label(table, name)),
        yaxis=axis(table.label(profiles.name)),
        margin=style.MARGIN | {"b": 60},
    )


def _main_load(track: Track, readings: Mask) -> str:
    """The covariate whose own term moves these ``readings`` most."""
    mean, profiles = track.model.mean, track.days.profiles
    reach = {
        term.columns[0] if term.columns else SEASON: mean.effects([k], profiles)[readings].std()
        for k, term in enumerate(mean.terms)
        if readings.any() and term.kind in ("temperature", "smooth", "season")
    }
    return max(profiles.covariates, key=lambda name: reach.get(name, 0) * (name != MEMORY))


def shift_history(table: Table, why: Explanation, height: int) -> go.Figure:
    """Each day's offset from the expected profile around an episode, with the estimated shift."""
    track = why.track
    first = day_index(track, why.onset or why.date)
    last = day_index(
        track, max(why.episode.end, why.until or why.date) if why.episode else why.date
    )
    scored = np.flatnonzero(track.days.profiles.usable)
    start, stop = np.searchsorted(scored, [first, last])
    near = scored[max(start - CONTEXT_DAYS, 0) : stop + CONTEXT_DAYS + 1]
    levels = daily_levels(track)
    dates, level = track.days.profiles.dates[near], levels.level[near]
    reach, alarm = BAND_SDS * levels.variance[near] ** 0.5, track.chart["alarm"].to_numpy()[near]
    kept = np.union1d(extremes(level, 400), np.flatnonzero(alarm))
    quiet, loud = kept[alarm[kept] == 0], kept[alarm[kept] == 1]
    traces = [
        style.band(iso(dates[kept]), -reach[kept], reach[kept], "Usual range"),
        dots(iso(dates[quiet]), level[quiet], style.DATA, size=6, hovertemplate=DAY_HOVER),
        dots(iso(dates[loud]), level[loud], style.ALARM, "Alarm", size=8, symbol="diamond")
        | {"hovertemplate": DAY_HOVER},
    ]
    shapes, labels = [style.level_line(0)], []
    if why.onset:
        span = [str(why.onset), str(why.until)]
        traces.append(line(span, [why.size] * 2, style.ALARM, "Estimated shift", hoverinfo="skip"))
        shapes.append(upright(span[0]))
        labels.append(label("Onset ", span[0], "right"))
    return figure(
        traces,
        height,
        xaxis=date_axis(dates[0], dates[-1]),
        yaxis=axis(f"Daily offset of {table.label(track.model.name)}"),
        shapes=shapes,
        margin=style.MARGIN | {"b": 68},
        annotations=labels,
    )


def components(why: Explanation) -> go.Figure:
    """Each component's share of the day's T², beside the shape that it stands for."""
    track, count = why.track, len(why.shares)
    bars = {
        "type": "bar",
        "x": np.arange(1, count + 1),
        "y": 100 * why.shares,
        "marker": {"color": [style.series_colour(k) for k in range(count)]},
        "texttemplate": "%{y:.0f} %",
        "showlegend": False,
        "hoverinfo": "skip",
    }
    shapes = shape_lines(track.model, track.days.z[day_index(track, why.date)])
    return figure(
        [bars, *(shape | {"xaxis": "x2", "yaxis": "y2"} for shape in shapes)],
        270,
        xaxis=axis("Component", dtick=1, domain=[0, 0.36]),
        yaxis=axis("Share of T² (%)", range=[0, 105]),
        xaxis2=style.hour_axis(domain=[0.47, 1], anchor="y2"),
        yaxis2=axis("Shape", anchor="x2"),
    )
