"""The two ways to estimate the covariance, under their names in the settings."""

from collections.abc import Callable
from dataclasses import dataclass

from cdfpca_core.arrays import Floats
from cdfpca_core.model.covariance.bandwidths import BandwidthSearch, search_bandwidths
from cdfpca_core.model.covariance.spline_estimator import (
    fit_spline_covariance,
    search_spline_bandwidths,
)
from cdfpca_core.model.covariance.surfaces import Covariance, fit_covariance


@dataclass(frozen=True)
class Estimator:
    """Both take the residuals, z and the hours; ``fit`` takes the two bandwidths as well."""

    search: Callable[[Floats, Floats, Floats], BandwidthSearch]
    fit: Callable[[Floats, Floats, Floats, float, float], Covariance]


ESTIMATORS = {
    "kernel": Estimator(search_bandwidths, fit_covariance),
    "spline": Estimator(search_spline_bandwidths, fit_spline_covariance),
}
