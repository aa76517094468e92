"""The one number per day, z, that the covariance depends on."""

from dataclasses import dataclass

import numpy as np

from cdfpca_core.arrays import Floats
from cdfpca_core.errors import InputError
from cdfpca_core.model.loads import SEASON_LABEL, spans_a_year
from cdfpca_core.model.profiles import Profiles
from cdfpca_core.model.thermal_memory import MEMORY
from cdfpca_core.settings import DRIVERS


@dataclass(frozen=True)
class Driver:
    """``kind`` is a key of ``DRIVERS``, or season. ``low`` and ``high`` bound Phase I's values.

    A driver that is not ``active`` is reported with each day but leaves the covariance alone.
    ``profile`` holds the mean temperature profile and its leading component, for that kind.
    """

    kind: str
    column: str | None
    active: bool
    low: float
    high: float
    profile: Floats | None

    @property
    def label(self) -> str:
        if self.kind == "season":
            return SEASON_LABEL
        return f"daily mean of {self.column}" if self.kind == "column" else DRIVERS[self.kind]

    def values(self, profiles: Profiles) -> Floats:
        return _summarise(profiles, self.kind, self.column, self.profile)

    def z(self, profiles: Profiles) -> Floats:
        """What the covariance sees: the values, or a constant."""
        return self.values(profiles) if self.active else np.zeros(len(profiles.dates))


def fit_driver(training: Profiles, kind: str, column: str | None, active: bool) -> Driver:
    if kind == "none":
        kind, active = "min", False
    if kind == "min" and not training.has_temperature:
        kind, active = "season", active and spans_a_year(training.dates)
    profile = _leading_profile(training.temperature) if kind == "profile" else None
    values = _summarise(training, kind, column, profile)
    driver = Driver(kind, column, active, float(values.min()), float(values.max()), profile)
    if active and not np.ptp(values) > 1e-9 * np.abs(values).max():
        raise InputError(
            f"The {driver.label} is the same ({values[0]:g}) on every day of Phase I, so the "
            "scatter cannot depend on it. Choose another driver (--driver), or none."
        )
    return driver


def _summarise(profiles: Profiles, kind: str, column: str | None, profile: Floats | None) -> Floats:
    lowest = profiles.minimum_temperature
    name = {"memory": MEMORY, "column": column}.get(kind)
    curves = profiles.covariates[name] if name else profiles.temperature
    if kind in ("min", "season"):
        values = lowest
    elif kind in ("max", "range"):
        values = np.fmax.reduce(curves, axis=1) - (lowest if kind == "range" else 0)
    elif profile is None:
        values = _project(curves, np.ones(curves.shape[1]))
    else:
        values = profile[0].mean() + _project(curves - profile[0], profile[1])
    return np.where(np.isnan(lowest), np.nan, values)


def _project(curves: Floats, shape: Floats) -> Floats:
    """Each curve's least-squares multiple of ``shape``, on its observed slots."""
    weight = np.isfinite(curves) @ shape**2
    return np.nan_to_num(curves) @ shape / np.where(weight > 0, weight, np.nan)


def _leading_profile(temperature: Floats) -> Floats:
    seen = np.isfinite(temperature).astype(float)
    centre = np.nansum(temperature, axis=0) / seen.sum(0).clip(1)
    centre[seen.sum(0) == 0] = np.nanmean(temperature)
    centred = np.nan_to_num(temperature - centre)
    shape = np.linalg.eigh(centred.T @ centred / (seen.T @ seen).clip(1))[1][:, -1]
    return np.array([centre, shape * np.copysign(len(shape) ** 0.5, shape.sum())])
