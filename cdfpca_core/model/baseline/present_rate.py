"""How fast a corrected series is moving now, where that is plainly not its average drift."""

from typing import NamedTuple

import numpy as np

from cdfpca_core.arrays import Floats
from cdfpca_core.model.baseline.drift import Levels
from cdfpca_core.model.loads import YEAR_DAYS

# The shortest that shows a clear rate is taken, since it lags least behind one that grows.
WINDOWS_DAYS = (14, 28, 56, 112, 224, 448)
FEWEST_READINGS = 8
# A rate is clear at this many standard errors. Several windows are tried, on every day.
CLEAR_SDS = 4.0
# From each third of the window to the next, the series must move at this share of the rate.
STEADY_SHARE = 0.3


class PresentRate(NamedTuple):
    """``size`` ± ``sd`` per year over the last ``days``, which leads to ``level`` on the last."""

    size: float
    sd: float
    days: int
    level: float


def present_rate(series: Levels, drift: float, split: np.datetime64) -> PresentRate | None:
    """Phase I, up to ``split``, shows how fast a sound structure may seem to move in a window."""
    years, trained = series.years, series.years[series.dates <= split]
    if len(years) < FEWEST_READINGS:
        return None

    def window(stop: float, width: float) -> slice:
        return slice(*np.searchsorted(years, [stop - width, stop], "right"))

    for days in WINDOWS_DAYS:
        width = days / YEAR_DAYS
        recent = window(years[-1], width)
        now = series.line(recent)
        departure = min(abs(now.slope), abs(now.slope - drift))
        if len(years[recent]) < FEWEST_READINGS or departure < CLEAR_SDS * now.sd:
            continue
        stops = np.arange(width, trained.max(initial=0), width / 2)
        earlier = [series.line(window(stop, width)) for stop in stops]
        slopes = [line.slope for line in earlier if np.isfinite(line.sd)]
        doubt = max(now.sd, float(np.std(slopes))) if len(slopes) > 1 else np.inf
        if departure > CLEAR_SDS * doubt and _is_steady(years[recent], series.level[recent]):
            return PresentRate(now.slope, doubt, days, now.end)
    return None


def _is_steady(x: Floats, y: Floats) -> bool:
    """Whether a line fits better than any one step, and every part of it moves."""
    x, y, count = x - x.mean(), y - y.mean(), np.arange(1, len(y))
    by_step = (y.cumsum()[:-1] ** 2 * len(y) / (count * (len(y) - count))).max()
    slope = x @ y / (x @ x)
    times, levels = ([np.median(part) for part in np.array_split(v, 3)] for v in (x, y))
    paces = np.diff(levels) / np.diff(times) / slope
    return bool(slope * (x @ y) > by_step and (paces > STEADY_SHARE).all())
