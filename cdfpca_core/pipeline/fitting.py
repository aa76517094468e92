"""Phase I: a table and settings -> a fitted model with its control limits."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from cdfpca_core.arrays import Dates, Floats
from cdfpca_core.caching import NO_CACHE, StageCache
from cdfpca_core.chart.mewma import joint, standardisation
from cdfpca_core.chart.mewma.limits import CALIBRATION_CLIP, Limit, find_limit
from cdfpca_core.chart.mewma.residual import ResidualChart, fit_residual_chart
from cdfpca_core.errors import InputError
from cdfpca_core.model.autocorrelation import long_run_inflation
from cdfpca_core.model.baseline.fitting import Baseline, fit_baseline
from cdfpca_core.model.covariance.bandwidths import BandwidthSearch
from cdfpca_core.model.covariance.driver import Driver, fit_driver
from cdfpca_core.model.covariance.eigensystem import Eigensystem, fit_eigensystem
from cdfpca_core.model.covariance.estimators import ESTIMATORS
from cdfpca_core.model.covariance.scores import score_days
from cdfpca_core.model.covariance.surfaces import Covariance, day_covariances
from cdfpca_core.model.crossfit import held_out_scores
from cdfpca_core.model.mean.cleaning import SetAside
from cdfpca_core.model.mean.load_effect import LoadEffect, has_slow_loads
from cdfpca_core.model.mean.regression import Mean
from cdfpca_core.model.mean.training import Training, phase_one, train_mean
from cdfpca_core.model.profiles import Profiles
from cdfpca_core.model.sparse import (
    NO_SEARCH,
    curves_or_levels,
    fit_level,
    held_out_levels,
    usual_spacing,
)
from cdfpca_core.model.splines import Curve, fit_log_curve
from cdfpca_core.parallel import thread_map, use_serial_blas
from cdfpca_core.pipeline.sensors import Sensors, learn_sensors, sensor_faults, sound_profiles
from cdfpca_core.record.table import Table
from cdfpca_core.settings import Settings

# The shortest run between false alarms that a limit is set for, in scored days.
FEWEST_STEPS = 10.0


@dataclass(frozen=True)
class Reference:
    """The training days that set the limit; when cross-fitted, as scored by models without them.

    ``x`` are their standardised scores and ``gain`` is what a step of one unit adds to them.
    """

    dates: Dates
    minimum_temperature: Floats
    x: Floats
    gain: Floats


@dataclass(frozen=True)
class ResponseModel:
    """Everything learnt about one response, as plain arrays.

    ``mean_uncertainty`` is the covariance of the mean's coefficients, where the scores allow for
    it. ``level_scale`` corrects the variance of a day's level over z, and ``inflation`` that of
    an average of days. A ``sparse`` record has too few readings a day for curves: its one score
    is the day's level, and ``spacing_days`` is the usual time from one such day to the next.
    ``sensors`` is None in a model stored without it, and then learnt from the table's Phase I.
    """

    name: str
    half_life_hours: float | None
    set_aside: SetAside | None
    mean: Mean
    mean_uncertainty: Floats | None
    driver: Driver
    search: BandwidthSearch
    covariance: Covariance
    eigensystem: Eigensystem
    standardiser: standardisation.Standardiser
    residual_chart: ResidualChart | None
    level_scale: Curve
    inflation: float
    reference: Reference
    sparse: bool = False
    spacing_days: float = 1.0
    slow_half_life_hours: float | None = None
    sensors: Sensors | None = None

    @property
    def noise_sd(self) -> float:
        return self.covariance.noise_variance**0.5


@dataclass(frozen=True)
class Joint:
    """The correlation of all responses' scores, and the decorrelated reference scores."""

    correlation: Floats
    reference: Floats


@dataclass(frozen=True)
class Model:
    """A fitted model. ``limits`` has one per response, and the joint chart's last if there is one.

    ``failures`` says why each response that could not be fitted was left out. ``baselines``
    has one per response, except in a model stored in format 1. ``recommended`` holds the flags
    that ``fit(recommended=True)`` added.
    """

    settings: Settings
    responses: tuple[ResponseModel, ...]
    failures: dict[str, str]
    joint: Joint | None
    limits: tuple[Limit, ...]
    baselines: tuple[Baseline, ...] = ()
    recommended: str = ""

    @property
    def control_limit(self) -> float:
        """The limit h₄ of the main chart."""
        return self.limits[-1].value

    def response(self, name: str | None = None) -> ResponseModel:
        """One response's model; by default the first."""
        for fitted in self.responses:
            if name in (None, fitted.name):
                return fitted
        names = [fitted.name for fitted in self.responses]
        raise InputError(f"The model has no response {name!r}. Choose one of {names}.")

    def response_limit(self, name: str) -> Limit:
        """The limit of one response's own chart."""
        return self.limits[[fitted.name for fitted in self.responses].index(name)]


def fit_model(table: Table, settings: Settings, cache: StageCache = NO_CACHE) -> Model:
    """Fit every response, in parallel. One that cannot be fitted is reported, unless all fail."""
    use_serial_blas()
    settings = resolve_columns(table, settings)

    def attempt(name: str) -> tuple[ResponseModel, Baseline, Limit] | str:
        # In one go, so that one thread's compiled loops run while another needs the interpreter.
        try:
            fitted, baseline = _fit_response(table, replace(settings, responses=(name,)), cache)
        except InputError as error:
            return str(error)
        return fitted, baseline, _own_limit(fitted, settings, cache)

    outcomes = dict(zip(settings.responses, thread_map(attempt, settings.responses), strict=True))
    failures = {name: o for name, o in outcomes.items() if isinstance(o, str)}
    if len(failures) == len(outcomes):
        raise InputError(" ".join(dict.fromkeys(failures.values())))
    parts = [outcome for outcome in outcomes.values() if not isinstance(outcome, str)]
    responses, baselines, limits = zip(*parts, strict=True)
    both = cache(_fit_joint, responses, settings.variant) if len(responses) > 1 else None
    limits += _joint_limits(responses, both, settings, cache)
    return Model(settings, responses, failures, both, limits, baselines)


def retune(model: Model, settings: Settings, cache: StageCache = NO_CACHE) -> Model:
    """The same fit under other chart settings, such as λ or ARL₀."""
    limits = model.limits
    if settings.up_to("limit") != model.settings.up_to("limit"):
        own = thread_map(lambda fitted: _own_limit(fitted, settings, cache), model.responses)
        limits = (*own, *_joint_limits(model.responses, model.joint, settings, cache))
    return replace(model, settings=settings, limits=limits)


def resolve_columns(table: Table, settings: Settings) -> Settings:
    """The settings with every column under its name in the table."""
    responses = []
    for name in settings.responses:
        try:
            responses.append(table.resolve(name))
        except InputError:
            # Among several, a column that is empty or holds text fails alone, when it is fitted.
            if len(settings.responses) == 1 or all(name != c.name for c in table.columns):
                raise
            responses.append(name)
    return replace(
        settings,
        responses=tuple(responses),
        covariate=None if settings.covariate is None else table.resolve(settings.covariate),
        extra_covariates=tuple(map(table.resolve, settings.extra_covariates)),
        load_memory=tuple(map(table.resolve, settings.load_memory)),
        interaction=tuple(map(table.resolve, settings.interaction)),
        driver_column=settings.driver_column and table.resolve(settings.driver_column),
    )


def response_profiles(
    table: Table,
    settings: Settings,
    name: str,
    cache: StageCache = NO_CACHE,
    *,
    sparse: bool | None = None,
    sensors: Sensors | None = None,
) -> Profiles:
    """The sound readings of one response, by day.

    Unless given, Phase I says whether it is ``sparse``, and how its ``sensors`` behave.
    """
    key = replace(settings, responses=(name,)).up_to("profiles")
    known = sensors or learn_sensors(table, key, name, cache)
    faults = sensor_faults(table, key, known, cache)

    def build(sparse: bool) -> Profiles:
        return cache(sound_profiles, table, key, known, faults, sparse)

    return curves_or_levels(build, settings) if sparse is None else build(sparse)


def response_training(
    table: Table, settings: Settings, name: str, cache: StageCache = NO_CACHE
) -> Training:
    """One response's training days with their mean."""
    days = phase_one(response_profiles(table, settings, name, cache), settings)
    return _training(days, settings, cache)


def _training(days: Profiles, settings: Settings, cache: StageCache) -> Training:
    return cache(train_mean, days, replace(settings, responses=(days.name,)).up_to("mean"))


def response_baseline(
    table: Table,
    settings: Settings,
    name: str,
    cache: StageCache = NO_CACHE,
    *,
    fitted: ResponseModel | None = None,
) -> Baseline:
    """What Phase I teaches about one response's level, with the review of Phase I.

    The mean is that of ``fitted``, if it is at hand.
    """
    days = phase_one(response_profiles(table, settings, name, cache), settings)
    return _baseline(days, settings, cache, fitted)


def _baseline(
    days: Profiles, settings: Settings, cache: StageCache, fitted: ResponseModel | None
) -> Baseline:
    offsets = settings.up_to("mean").offsets
    loads = None
    if has_slow_loads(settings):
        learnt = fitted or _training(days, settings, cache)
        loads = LoadEffect(learnt.mean, learnt.slow_half_life_hours)
    return cache(fit_baseline, days, settings.further_loads, settings.weekday, offsets, loads)


def with_new_baselines(model: Model, table: Table) -> Model:
    """Learnt from the table's Phase I, under the model's own means."""
    baselines = (
        response_baseline(table, model.settings, fitted.name, fitted=fitted)
        for fitted in model.responses
    )
    return replace(model, baselines=tuple(baselines))


def _fit_response(
    table: Table, settings: Settings, cache: StageCache
) -> tuple[ResponseModel, Baseline]:
    (name,) = settings.responses
    sensors = learn_sensors(table, settings, name, cache)
    days = phase_one(response_profiles(table, settings, name, cache, sensors=sensors), settings)
    training = _training(days, settings, cache)
    active = settings.method == "cdfpca"
    driver = fit_driver(training.profiles, settings.driver, settings.driver_column, active)
    search = cache(_search, training, driver, settings.estimator)
    fitted = cache(_fit_scatter, training, driver, search, settings.up_to("fit"))
    return replace(fitted, sensors=sensors), _baseline(days, settings, cache, fitted)


def _search(training: Training, driver: Driver, estimator: str) -> BandwidthSearch:
    days = training.profiles
    if days.sparse:
        return NO_SEARCH
    return ESTIMATORS[estimator].search(training.residuals, driver.z(days), days.hours)


def _fit_scatter(
    training: Training, driver: Driver, search: BandwidthSearch, settings: Settings
) -> ResponseModel:
    days, residuals, z = training.profiles, training.residuals, driver.z(training.profiles)
    if days.sparse:
        covariance, eigensystem = fit_level(residuals, z, days.hours)
    else:
        covariance, eigensystem = _fit_shapes(training, z, search, settings)
    scores = score_days(residuals, z, covariance, eigensystem)
    inflation = long_run_inflation(scores.level / scores.level_variance**0.5)
    uncertainty = None
    if settings.variant == "crossfit":
        matrices = day_covariances(covariance, z, np.isfinite(residuals))
        uncertainty = training.regression.uncertainty(matrices, inflation)
        if days.sparse:
            scores = held_out_levels(training.regression, z, days.hours, matrices, inflation)
        else:
            fit = ESTIMATORS[settings.estimator].fit
            scores = held_out_scores(
                training.regression, z, covariance, eigensystem, matrices, inflation, fit
            )
        standardiser = standardisation.cross_fitted(scores, z)
    elif settings.variant == "paper":
        standardiser = standardisation.as_published(scores, z)
    else:
        standardiser = standardisation.by_eigenvalues(eigensystem)
    level_squares = standardisation.clipped_squares(scores.level / scores.level_variance**0.5)
    return ResponseModel(
        name=days.name,
        half_life_hours=training.half_life_hours,
        set_aside=training.set_aside,
        mean=training.mean,
        mean_uncertainty=uncertainty,
        driver=driver,
        search=search,
        covariance=covariance,
        eigensystem=eigensystem,
        standardiser=standardiser,
        residual_chart=None if days.sparse else fit_residual_chart(scores, z),
        level_scale=fit_log_curve(z, level_squares, order=1),
        inflation=inflation,
        reference=Reference(days.dates, days.minimum_temperature, *standardiser.apply(scores, z)),
        slow_half_life_hours=training.slow_half_life_hours,
        sparse=days.sparse,
        spacing_days=usual_spacing(days.dates) if days.sparse else 1.0,
    )


def _fit_shapes(
    training: Training, z: Floats, search: BandwidthSearch, settings: Settings
) -> tuple[Covariance, Eigensystem]:
    in_time, in_z = search.best
    covariance = ESTIMATORS[settings.estimator].fit(
        training.residuals,
        z,
        training.profiles.hours,
        settings.bandwidth_hours or in_time,
        settings.bandwidth_covariate or in_z,
    )
    eigensystem = fit_eigensystem(
        covariance,
        z,
        components=settings.components,
        explained_variance=settings.explained_variance,
    )
    return covariance, eigensystem


def _fit_joint(responses: tuple[ResponseModel, ...], variant: str) -> Joint:
    dates = _all_dates(responses)
    blocks = []
    for fitted in responses:
        blocks.append(np.full((len(dates), fitted.eigensystem.components), np.nan))
        blocks[-1][np.searchsorted(dates, fitted.reference.dates)] = fitted.reference.x
    x = np.hstack(blocks)
    if variant == "crossfit":
        x = x.clip(-CALIBRATION_CLIP, CALIBRATION_CLIP)
        return Joint(joint.score_correlation(x), joint.decorrelate_held_out(x))
    correlation = joint.score_correlation(x)
    return Joint(correlation, joint.decorrelate(x, correlation))


def _own_limit(fitted: ResponseModel, settings: Settings, cache: StageCache) -> Limit:
    return _limit(fitted.reference.x, fitted.spacing_days, settings, cache)


def _joint_limits(
    responses: tuple[ResponseModel, ...], both: Joint | None, settings: Settings, cache: StageCache
) -> tuple[Limit, ...]:
    """That of the joint chart, if there is one."""
    if both is None:
        return ()
    sparse = all(fitted.sparse for fitted in responses)
    spacing = usual_spacing(_all_dates(responses)) if sparse else 1.0
    return (_limit(both.reference, spacing, settings, cache),)


def _limit(reference: Floats, spacing_days: float, settings: Settings, cache: StageCache) -> Limit:
    # The chart moves once per scored day, and ARL₀ is in calendar days.
    steps = max(settings.arl0 / spacing_days, FEWEST_STEPS)
    found = cache(find_limit, reference, replace(settings.up_to("limit"), arl0=steps))
    return replace(found, arl_interval=tuple(spacing_days * n for n in found.arl_interval))


def _all_dates(responses: tuple[ResponseModel, ...]) -> Dates:
    return reduce(np.union1d, [fitted.reference.dates for fitted in responses])
