"""How much a day resembles those before it."""

import numpy as np

from cdfpca_core.arrays import Floats


def autocorrelation(series: Floats, lags: int) -> Floats:
    """The autocorrelation at lags 1 to ``lags`` of a series with gaps."""
    centred = np.nan_to_num(series - np.nanmean(series))
    products = [centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)]
    return np.array(products) / max(centred @ centred, 1e-300)


def long_run_inflation(series: Floats) -> float:
    """How much more an average of many days varies than if they were independent (AR(1))."""
    correlation = np.clip(autocorrelation(series, 1)[0], 0, 0.9)
    return float((1 + correlation) / (1 - correlation))
