"""A stored model must hang together before compiled code is let loose on it."""

import numpy as np

from cdfpca_core.model.baseline.fitting import HANDOVER_DAYS, Baseline
from cdfpca_core.model.baseline.levels import HARMONICS, KNOTS, MEMORIES_HOURS
from cdfpca_core.model.mean.training import MIN_TRAINING_DAYS
from cdfpca_core.pipeline.fitting import Model, ResponseModel


def check_model(model: Model) -> None:
    """Raise ValueError unless the arrays have matching shapes and usable values."""
    count = sum(_check_response(fitted, model) for fitted in model.responses)
    several = len(model.responses) > 1
    if not count or (model.joint is not None) != several:
        raise ValueError("the responses are incomplete")
    if len(model.limits) != len(model.responses) + several or not all(
        0 < limit.value < np.inf for limit in model.limits
    ):
        raise ValueError("the limits are incomplete")
    if len(model.baselines) not in (0, len(model.responses)):
        raise ValueError("the baselines are incomplete")
    for baseline in model.baselines:
        _check_baseline(baseline, model)
    if model.joint:
        _expect(model.joint.correlation, count, count)
        scored = np.isfinite(model.joint.reference).sum(0)
        if scored.shape != (count,) or scored.min() < 2:
            raise ValueError("the joint reference is incomplete")


def _check_response(fitted: ResponseModel, model: Model) -> int:
    slots, grid = 1440 // model.settings.grid_minutes, len(fitted.covariance.grid)
    count, days = len(fitted.standardiser.variances), len(fitted.reference.dates)
    size = sum(term.size for term in fitted.mean.terms)
    if not count or not grid or days < MIN_TRAINING_DAYS // 2:
        raise ValueError(f"the model of {fitted.name} is empty")
    if not 0 < fitted.covariance.noise_variance < np.inf:
        raise ValueError("the noise variance is impossible")
    if not 1 <= fitted.spacing_days < np.inf:
        raise ValueError("the spacing of the readings is impossible")
    _expect(fitted.mean.coefficients, size)
    _expect(fitted.covariance.surfaces, grid, slots, slots)
    _expect(fitted.eigensystem.functions, grid, slots, count)
    _expect(fitted.eigensystem.values, grid, count)
    _expect(fitted.reference.x, days, count)
    _expect(fitted.reference.gain, days, count)
    _expect(fitted.reference.minimum_temperature, days)
    if fitted.mean_uncertainty is not None:
        _expect(fitted.mean_uncertainty, size, size)
    for curve in (*fitted.standardiser.centres, *fitted.standardiser.variances, fitted.level_scale):
        _expect(curve.values, max(len(curve.grid), 1))
    return count


def _check_baseline(baseline: Baseline, model: Model) -> None:
    weather, dynamics, days = baseline.weather, baseline.dynamics, len(baseline.dates)
    count = 1 + len(KNOTS) + len(MEMORIES_HOURS) + len(weather.columns)
    if weather.columns != model.settings.further_loads or days <= HANDOVER_DAYS:
        raise ValueError("a baseline does not match its model")
    sizes = weather.step, weather.full_day, dynamics.unit, dynamics.range, dynamics.tails - 2
    shares = dynamics.persistence, dynamics.white_share
    if not all(0 < size < np.inf for size in sizes) or not all(0 <= s < 1 for s in shares):
        raise ValueError("a baseline's variances are impossible")
    _expect(np.array([weather.coldest, dynamics.origin]), 2)
    if weather.loads:
        mean = weather.loads.mean
        _expect(mean.coefficients, sum(term.size for term in mean.terms))
        _expect(mean.centres, len(mean.terms))
    _expect(weather.sizes, len(weather.columns))
    _expect(weather.within, count + 2 * len(HARMONICS))
    _expect(dynamics.centre, count + 7 * dynamics.weekday + 2)
    shape = dynamics.priors().shape
    _expect(baseline.moments, *shape)
    _expect(baseline.final_moments, *shape[1:])
    _expect(baseline.log_weights, shape[0])
    for by_day in (baseline.z, baseline.path, baseline.offsets):
        _expect(by_day, days)
    for curve in (weather.scatter, dynamics.scatter):
        _expect(curve.values, max(len(curve.grid), 1))


def _expect(array: np.ndarray, *shape: int) -> None:
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError(f"an array of shape {array.shape} where {shape} finite values belong")
