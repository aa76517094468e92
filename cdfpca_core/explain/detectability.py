"""The smallest step in words, and how soon one response's own MEWMA chart would find a shift."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cdfpca_core.arrays import Floats, Mask
from cdfpca_core.chart.mewma.sensitivity import DRIFT_DAYS, HORIZON_DAYS, PROMPT_DAYS, Trial
from cdfpca_core.explain.amounts import rounded
from cdfpca_core.explain.incidents.detection import DetectionLimit
from cdfpca_core.pipeline.fitting import Model, ResponseModel

FEWEST_START_DAYS = 5
# Detection is called poor when the smallest step is this many times the usual.
POOR_DETECTION = 2.5
# In a record read less often than this, time on the chart is counted in readings.
DAILY_SPACING_DAYS = 1.2


def time_unit(fitted: ResponseModel) -> str:
    """What one step of the chart is: a day, or a reading."""
    return "reading" if fitted.spacing_days > DAILY_SPACING_DAYS else "day"


def smallest_steps(model: Model, name: str) -> dict[str, float]:
    """What the MEWMA alone finds within a week nine times in ten, for mild and for cold days.

    A kind of day that Phase I hardly has is left out.
    """
    trial, groups = _set_up(model, name)
    steps = {label: trial.smallest_step(starts) for label, starts in groups.items()}
    return {label: step for label, step in steps.items() if np.isfinite(step)}


def least_detectable(limits: Mapping[str, DetectionLimit]) -> str:
    """The response in which the present weather hides the most."""
    return max(limits, key=lambda name: limits[name].smallest_step / limits[name].usual_step)


def step_clause(fitted: ResponseModel, limit: DetectionLimit, unit: str, *, alone: bool) -> str:
    """The smallest step, for the verdict. A response that is ``alone`` needs no name."""
    where = "" if alone else f" in {fitted.name}"
    size = _amount(limit.smallest_step, unit)
    text = f"a step{where} under {size} could now go unseen for {_promptly(fitted)}"
    if limit.smallest_step > POOR_DETECTION * limit.usual_step:
        text += f" ({rounded(limit.smallest_step / limit.usual_step, 2)} times the usual size)"
    return text


def step_sentence(fitted: ResponseModel, limit: DetectionLimit, unit: str) -> str:
    """The same smallest step, at length."""
    within = _promptly(fitted)
    if time_unit(fitted) != "day":
        within += f" (about {PROMPT_DAYS * fitted.spacing_days:.0f} days)"
    text = (
        f"Nine times in ten, a step in {fitted.name} raises an incident within {within} if it is "
        f"at least {_amount(limit.smallest_step, unit)} in the present weather, or "
        f"{_amount(limit.usual_step, unit)} on calm days."
    )
    return f"{text} Note that {limit.unseen}." if limit.unseen else text


def _amount(size: float, unit: str) -> str:
    return f"{rounded(size, 2)} {unit}".strip()


def _promptly(fitted: ResponseModel) -> str:
    return f"{PROMPT_DAYS} {time_unit(fitted)}s"


def days_allowed(drift: bool) -> int:
    """An alarm is in time within a week of a step, and before a drift has reached its size."""
    return DRIFT_DAYS if drift else PROMPT_DAYS


def detection_curves(model: Model, name: str, sizes: Floats, *, drift: bool) -> pd.DataFrame:
    """Per kind of day and size: the ``chance`` of an alarm in time, and the median ``delay``.

    The delay is NaN when more than half the shifts go unnoticed for two months.
    """
    trial, groups = _set_up(model, name)
    rows = []
    for label, starts in groups.items():
        for size in sizes:
            delays = trial.delays(size, starts, drift=drift)
            if len(delays):
                median = np.quantile(delays, 0.5, method="lower")
                chance = np.mean(delays <= days_allowed(drift))
                rows.append((label, size, chance, median if median <= HORIZON_DAYS else np.nan))
    return pd.DataFrame(rows, columns=["days", "size", "chance", "delay"])


def shift_sentence(model: Model, name: str, size: float, *, drift: bool) -> str:
    """:func:`detection_curves` at one size, in words."""
    step = time_unit(model.response(name))
    parts = [
        f"Starting on a {row.days} day, {row.chance:.0%} are found within "
        f"{days_allowed(drift)} {step}s"
        + (f" (half by {step} {row.delay:.0f})." if np.isfinite(row.delay) else ".")
        for row in detection_curves(model, name, np.array([size]), drift=drift).itertuples()
    ]
    return " ".join(
        [f"{'Drifts' if drift else 'Steps'} of this size, on the T² chart alone:", *parts]
    )


def _set_up(model: Model, name: str) -> tuple[Trial, dict[str, Mask]]:
    reference = model.response(name).reference
    limit = model.response_limit(name).value
    cold = reference.minimum_temperature <= model.settings.cold_threshold
    groups = {"mild": ~cold, "cold": cold}
    return (
        Trial(reference.x, reference.gain, model.settings.mewma_lambda, limit),
        {label: days for label, days in groups.items() if days.sum() >= FEWEST_START_DAYS},
    )
