"""How small a shift one response's own chart would find."""

import numpy as np
import pandas as pd

from cdfpca_core.arrays import Floats, Mask
from cdfpca_core.chart.mewma.sensitivity import DRIFT_DAYS, HORIZON_DAYS, PROMPT_DAYS, Trial
from cdfpca_core.explain.amounts import in_unit_and_percent
from cdfpca_core.pipeline.fitting import Model, ResponseModel

FEWEST_START_DAYS = 5
# In a record read less often than this, time on the chart is counted in readings.
DAILY_SPACING_DAYS = 1.2


def time_unit(fitted: ResponseModel) -> str:
    """What one step of the chart is: a day, or a reading."""
    return "reading" if fitted.spacing_days > DAILY_SPACING_DAYS else "day"


def smallest_steps(model: Model, name: str) -> dict[str, float]:
    """The smallest step found within a week nine times in ten, for mild and for cold days.

    A kind of day that Phase I hardly has is left out.
    """
    trial, groups = _set_up(model, name)
    steps = {label: trial.smallest_step(starts) for label, starts in groups.items()}
    return {label: step for label, step in steps.items() if np.isfinite(step)}


def sensitivity_sentence(fitted: ResponseModel, steps: dict[str, float], unit: str) -> str:
    """:func:`smallest_steps` in words."""
    name, level = fitted.name, abs(fitted.mean.offset)
    parts = [
        f"{in_unit_and_percent(step, unit, level)} starting on a {kind} day"
        for kind, step in steps.items()
    ]
    if not parts:
        return f"Phase I is too short to tell how small a step in {name} would be found."
    within = f"{PROMPT_DAYS} {time_unit(fitted)}s"
    if time_unit(fitted) != "day":
        within += f" (about {PROMPT_DAYS * fitted.spacing_days:.0f} days)"
    return (
        f"Nine times in ten, a step in {name} is found within {within} if it is at "
        f"least {', or '.join(parts)}."
    )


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
    return " ".join([f"{'Drifts' if drift else 'Steps'} of this size:", *parts])


def _set_up(model: Model, name: str) -> tuple[Trial, dict[str, Mask]]:
    reference = model.response(name).reference
    limit = model.response_limit(name).value
    cold = reference.minimum_temperature <= model.settings.cold_threshold
    groups = {"mild": ~cold, "cold": cold}
    return (
        Trial(reference.x, reference.gain, model.settings.mewma_lambda, limit),
        {label: days for label, days in groups.items() if days.sum() >= FEWEST_START_DAYS},
    )
