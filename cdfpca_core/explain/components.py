"""How far the components can be believed: the evidence that they depend on z, and their bands."""

import numpy as np
import pandas as pd

from cdfpca_core.caching import NO_CACHE, StageCache
from cdfpca_core.explain.result import Result
from cdfpca_core.explain.support import training_support
from cdfpca_core.model.covariance.bands import Bands, curve_bands, level_bands, resampled_days
from cdfpca_core.model.covariance.dependence_tests import weigh_evidence
from cdfpca_core.pipeline.fitting import ResponseModel, response_training
from cdfpca_core.record.table import Table

# p-values below which a dependence is called real, and probable.
CLEAR, PROBABLE = 0.01, 0.05
# With fewer training days, the test misses even a strong dependence in many records.
TELLING_DAYS = 300
# A smaller ratio of sizes would be printed as 1.0 or 1.1, which says nothing.
NOTABLE_RATIO = 1.15
# For clear, probable and no evidence on the shapes: where the size depends on z, and where not.
_AND_SHAPES = (
    ", and so do its shapes",
    ", and its shapes probably do too",
    ", but there is no evidence that its shapes do",
)
_BUT_SHAPES = ", but its shapes do", ", but its shapes probably do", ", or that its shapes do"


def model_summary(result: Result, name: str, cache: StageCache = NO_CACHE) -> str:
    """What the model has learnt about one response, in two sentences."""
    return (
        f"The mean explains {result.model.response(name).mean.r_squared:.0%} of the variation of "
        f"{name} in Phase I; the rest is scatter. {dependence_sentence(result, name, cache)}"
    )


def dependence_sentence(result: Result, name: str, cache: StageCache = NO_CACHE) -> str:
    """Whether the scatter really depends on z, and whether its shapes do."""
    model = result.model.response(name)
    training = response_training(result.table, result.model.settings, name, cache)
    days, on = training.profiles, f"on the {model.driver.label}"
    found = cache(
        weigh_evidence, training.residuals, model.driver.values(days), days.hours, days.sparse
    )
    if found.size < CLEAR:
        text, endings = f"The scatter really depends {on}{_contrast(result, name)}", _AND_SHAPES
    elif found.size < PROBABLE:
        text, endings = f"The scatter probably depends {on}", _AND_SHAPES
    else:
        text = f"Phase I gives no evidence that the size of the scatter depends {on}"
        endings = _BUT_SHAPES
    if not days.sparse:
        text += endings[(found.shapes >= CLEAR) + (found.shapes >= PROBABLE)]
    if found.size >= PROBABLE and len(days.dates) < TELLING_DAYS:
        text += f". With only {len(days.dates)} days, it could well be missed"
    ignored = not model.driver.active and min(found.size, found.shapes) < PROBABLE
    return text + (". The model is set to ignore that." if ignored else ".")


def driver_unit(table: Table, model: ResponseModel) -> str:
    driver = model.driver
    column = driver.column if driver.kind == "column" else model.mean.terms[0].columns[0]
    return table.units.get(column or "") or ""


def driver_value(table: Table, model: ResponseModel, z: float) -> str:
    """A round value of z with its unit."""
    return f"{z:.10g} {driver_unit(table, model)}".strip().replace("-", "−", int(z < 0))


def component_bands(result: Result, name: str, cache: StageCache = NO_CACHE) -> Bands:
    settings, model = result.model.settings, result.model.response(name)
    training = response_training(result.table, settings, name, cache)
    z = model.driver.z(training.profiles)
    resamples = resampled_days(len(z), model.inflation, settings.seed)
    fit = training.residuals, z, model.covariance, model.eigensystem, resamples
    if model.sparse:
        return cache(level_bands, *fit)
    return cache(curve_bands, *fit, estimator=settings.estimator, best_bandwidths=model.search.best)


def banded_tables(result: Result, name: str) -> dict[str, pd.DataFrame]:
    """The ``eigenvalues`` and ``eigenfunctions`` tables, with their bands as further columns."""
    bands = component_bands(result, name)
    values, functions = result.eigenvalues(name), result.eigenfunctions(name)
    for k in range(bands.values.shape[-1]):
        for side, bound in enumerate(("low", "high")):
            values[f"nu{k + 1}_{bound}"] = bands.values[side, :, k]
            functions[f"phi{k + 1}_{bound}"] = bands.functions[side, :, :, k].ravel()
    return {"eigenvalues": values, "eigenfunctions": functions}


def _contrast(result: Result, name: str) -> str:
    """The largest and the smallest scatter among the round values that enough days back."""
    model, support = result.model.response(name), training_support(result.run.tracks[name])
    marks = support.marks[support.backs(support.marks)]
    sizes = model.eigensystem.values[model.covariance.nearest(marks)].sum(1) ** 0.5
    if not len(marks) or not sizes.max() >= NOTABLE_RATIO * sizes.min() > 0:
        return ""
    large, small = (
        driver_value(result.table, model, marks[k]) for k in (np.argmax(sizes), np.argmin(sizes))
    )
    return f" ({sizes.max() / sizes.min():.1f} times as large at {large} as at {small})"
