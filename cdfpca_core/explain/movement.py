"""Where the structure stands, and how fast it is moving."""

from cdfpca_core.chart.mewma.diagnosis import INTERVAL_Z
from cdfpca_core.explain.amounts import signed_amount, with_margin
from cdfpca_core.explain.result import Result


def drift_sentence(result: Result, name: str) -> str:
    """The average drift with its interval, whether or not it is clear."""
    series, unit = result.corrected[name], result.table.units.get(name, "")
    return (
        f"Since {series.trained.dynamics.start}, steps aside, {name} has drifted by "
        f"{with_margin(*series.drift, unit)} a year (95 % interval)."
    )


def furthest_response(result: Result) -> str:
    """The one that stands furthest from Phase I, for its scatter."""
    corrected = result.corrected
    return max(
        corrected, key=lambda name: abs(corrected[name].distance.size) / corrected[name].usual_step
    )


def standing_sentence(result: Result) -> str:
    name = furthest_response(result)
    series, unit = result.corrected[name], result.table.units.get(name, "")
    level = abs(result.model.response(name).mean.offset)
    size, sd = series.drift
    drift = "with no clear drift"
    if abs(size) > INTERVAL_Z * sd:
        drift = f"and drifts by {with_margin(size, sd, unit)} a year"
    return (
        f"{name} stands {signed_amount(series.distance.size, unit, level)} from Phase I, {drift}."
    )
