"""Where the structure stands, how fast it is moving, and when that would reach a threshold."""

from collections.abc import Sequence

import numpy as np

from cdfpca_core.chart.mewma.diagnosis import INTERVAL_Z
from cdfpca_core.explain.amounts import percent_base, rounded, signed_amount, with_margin
from cdfpca_core.explain.result import Result
from cdfpca_core.explain.thresholds import Threshold
from cdfpca_core.model.baseline.drift import Estimate
from cdfpca_core.model.loads import YEAR_DAYS
from cdfpca_core.pipeline.corrected import CorrectedSeries

# A rate that was measured over at most so many days is given per day.
DAILY_RATE_DAYS = 56
# A rate must stand this many standard errors from zero to be carried forward, and for no longer
# than a structure lasts.
FORECAST_SDS, FORECAST_YEARS = 3.0, 100


def drift_sentence(result: Result, name: str) -> str:
    """The net movement as the sum of its parts, whether or not the drift is clear."""
    series, unit = result.corrected[name], result.table.units.get(name, "")
    drift = f"a drift of {with_margin(*series.drift, unit)} a year (95 % interval)"
    parts = (
        f"{signed_amount(series.lasting_steps, unit)} in lasting steps, and the rest by {drift}"
        if series.lasting_steps
        else f"no lasting step, and {drift}"
    )
    net = signed_amount(series.net, unit)
    text = f"Since {series.trained.dynamics.start}, {name} has moved by {net}: {parts}."
    return f"{text} It {_pace(series, unit)}." if series.present_rate else text


def furthest_response(result: Result) -> str:
    """The one that stands furthest from Phase I, for its scatter. One on the move goes first."""

    def weight(name: str) -> tuple[bool, float]:
        series = result.corrected[name]
        return series.present_rate is not None, abs(series.distance.size) / series.usual_step

    return max(result.corrected, key=weight)


def standing_sentence(result: Result, thresholds: Sequence[Threshold] = ()) -> str:
    name = furthest_response(result)
    series, unit = result.corrected[name], result.table.units.get(name, "")
    base = percent_base(result.model.response(name), unit)
    stands = f"{name} stands {signed_amount(series.distance.size, unit, base)} from Phase I"
    if not series.present_rate and abs(series.drift.size) <= INTERVAL_Z * series.drift.sd:
        return f"{stands}, with no clear drift."
    own = [t for t in thresholds if (t.response, t.quantity) == (name, "level")]
    return f"{stands}, and {_pace(series, unit)}{_reaching(series, own)}."


def _pace(series: CorrectedSeries, unit: str) -> str:
    if (now := series.present_rate) is None:
        return f"drifts by {with_margin(*series.drift, unit)} a year"
    days, span = (YEAR_DAYS, "day") if now.days <= DAILY_RATE_DAYS else (1, "year")
    return f"now moves by {with_margin(now.size / days, now.sd / days, unit)} a {span}"


def _reaching(series: CorrectedSeries, thresholds: Sequence[Threshold]) -> str:
    """When the rate would reach the next threshold ahead, over the rate's 95 % interval."""
    now = series.present_rate
    rate, level = (
        (Estimate(now.size, now.sd), now.level) if now else (series.drift, series.baseline[-1])
    )
    side = "above" if rate.size > 0 else "below"
    ahead = [t for t in thresholds if t.side == side and (t.value - level) * rate.size > 0]
    if not ahead or abs(rate.size) < FORECAST_SDS * rate.sd:
        return ""
    nearest = min(ahead, key=lambda threshold: abs(threshold.value - level))
    speeds = abs(rate.size) + INTERVAL_Z * rate.sd * np.array([1, -1])
    soonest, latest = abs(nearest.value - level) / speeds
    if soonest > FORECAST_YEARS:
        return ""
    if latest > 2:
        span = f"{rounded(soonest, 2)} to {rounded(latest, 2)} years"
    else:
        first = int(soonest * YEAR_DAYS)
        span = f"{first} to {max(int(np.ceil(latest * YEAR_DAYS)), 2)} days"
    return f", which would reach the {nearest.severity} level in {span}"
