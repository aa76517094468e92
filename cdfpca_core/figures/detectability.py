"""The chance of finding a shift, and the delay, against its size."""

import pandas as pd
import plotly.graph_objects as go

from cdfpca_core.figures import style
from cdfpca_core.figures.style import Part, axis, figure, line

_LOOKS = {"mild": (style.WARM, "solid"), "cold": (style.COLD, "dash")}


def chance(curves: pd.DataFrame, size_title: str, days: int, unit: str = "day") -> go.Figure:
    up = axis(f"Chance of an alarm within {days} {unit}s", range=[0, 1.03], tickformat=".0%")
    traces = _by_kind_of_day(curves, "chance")
    return figure(traces, 380, xaxis=axis(size_title), yaxis=up, shapes=[style.level_line(0.9)])


def delay(curves: pd.DataFrame, size_title: str, unit: str = "day") -> go.Figure:
    up = axis(f"Median {unit}s to the first alarm", rangemode="tozero")
    across = axis(size_title, rangemode="tozero")
    return figure(_by_kind_of_day(curves, "delay"), 380, xaxis=across, yaxis=up)


def _by_kind_of_day(curves: pd.DataFrame, column: str) -> list[Part]:
    traces = []
    for kind, own in curves.groupby("days", sort=False):
        colour, dash = _LOOKS[kind]
        name = f"Starting on a {kind} day"
        traces.append(line(own["size"].to_numpy(), own[column].to_numpy(), colour, name, dash=dash))
    return traces
