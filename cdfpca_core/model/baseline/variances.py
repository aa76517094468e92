"""The dynamic linear model of one response, and its variances by maximum likelihood."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.special import gammaln

from cdfpca_core.arrays import Dates, Floats
from cdfpca_core.model.baseline import kalman
from cdfpca_core.model.baseline.kalman import WALK_SDS, YEAR, Innovations, Series
from cdfpca_core.model.baseline.levels import KNOTS, MEMORIES_HOURS, STEPS, DailyLevels
from cdfpca_core.model.splines import Curve, fit_log_curve

# From one reading to the next.
PERSISTENCES = (0.0, 0.1, 0.2, 0.3, 0.39, 0.48, 0.57, 0.66, 0.75, 0.83, 0.9)
WHITE_SHARES = (0.05, 0.3, 0.6)
# Degrees of freedom of Student's t.
TAILS = np.array([4.0, 6.0, 9.0, 15.0, 30.0, 100.0])
SETTLING_DAYS = np.array([7.0, 25.0])
# A day that scatters within itself more than this many times the usual has a less certain level.
CALM_UNREST = 3.0
# Frost can stiffen a structure far more sharply than warmth softens it.
WARM_BEND, COLD_BEND = 0.25, 1.5


@dataclass(frozen=True)
class Dynamics:
    """Levels are counted from ``origin`` in ``unit``, the scatter of the level on a calm day.

    ``scatter`` is a day's variance over z in that unit. ``white_share`` of it is white noise, and
    the rest an AR(1) with ``persistence`` per day; ``tails`` are their degrees of freedom.
    ``centre`` is the regressors' mean over Phase I, which begins on ``start``. ``reach`` is the
    size that the effect of one step of temperature may have, and ``range`` that of the levels, both
    in the response's unit.
    """

    start: dt.date
    origin: float
    unit: float
    centre: Floats
    reach: float
    range: float
    span_days: float
    weekday: bool
    settles: bool = False
    scatter: Curve = Curve.constant(1.0)  # noqa: RUF009 - frozen
    persistence: float = 0.3
    white_share: float = WHITE_SHARES[0]
    tails: float = TAILS[-1]

    def series(self, days: DailyLevels, before: np.datetime64 | None = None) -> Series:
        """The filter's input, without jumps. ``before`` is the day that it has reached."""
        variance = self.variance(days)
        design = np.zeros((len(days.dates), kalman.TEMPERATURE))
        design[:, kalman.BASELINE] = 1
        design[:, kalman.REMAINDER] = (variance * (1 - self.white_share)) ** 0.5
        regressors = _regressors(days, self.weekday) - self.centre
        return Series(
            np.diff(days.dates, prepend=days.dates[:1] if before is None else before).astype(float),
            (days.level - self.origin) / self.unit,
            np.hstack([design, regressors, self.settling(days.dates)]),
            variance * self.white_share + days.gap_variance / self.unit**2,
            *np.zeros((3, len(days.dates))),
        )

    def variance(self, days: DailyLevels) -> Floats:
        return self.scatter(days.z) * np.maximum(days.unrest / CALM_UNREST, 1)

    def inflation(self, dates: Dates) -> float:
        """How many readings in a row count as one, since they share the AR(1)."""
        correlation = self.persistence ** float(np.median(np.diff(dates).astype(float)))
        return 1 + 2 * (1 - self.white_share) * correlation / (1 - correlation)

    def settling(self, dates: Dates) -> Floats:
        """The last regressors. They are part of the structure's movement, not of the weather."""
        age = (dates - np.datetime64(self.start)).astype(float)
        return np.exp(-age[:, None].clip(0) / SETTLING_DAYS) * self.settles

    def priors(self) -> Floats:
        """Each filter's moments before the first day. Wide, but unseen weather stays in reason."""
        wide, reach = self.range / self.unit, self.reach / self.unit
        widths = np.gradient(KNOTS) ** 0.5
        bends = reach * widths * np.where(KNOTS < STEPS / 2 - 1, COLD_BEND, WARM_BEND)
        others = len(self.centre) - 1 - len(KNOTS) - len(MEMORIES_HOURS)
        sizes = [
            [10 * wide, 2 * wide / max(self.span_days, YEAR / 2), 1, 0, 0],
            [2 * reach, *bends, *[reach / 2] * len(MEMORIES_HOURS), *[wide / 2] * others],
            [3 * wide] * len(SETTLING_DAYS),
        ]
        each = np.tile(np.concatenate(sizes), (len(WALK_SDS), 1))
        cycle = each.shape[1] - len(SETTLING_DAYS) - 2
        each[:, cycle : cycle + 2] *= kalman.SEASONAL[:, None]
        return each[..., None] ** 2 * np.eye(each.shape[1], each.shape[1] + 1)


@dataclass(frozen=True)
class Interventions:
    """Days of Phase I, by index, with the size of a jump before them or of their own error."""

    jumps: tuple[tuple[int, float], ...] = ()
    outliers: tuple[tuple[int, float], ...] = ()

    def allowed_in(self, series: Series, unit: float) -> Series:
        jump, noise = series.jump.copy(), series.noise.copy()
        for day, size in self.jumps:
            jump[day] = (size / unit) ** 2
        for day, size in self.outliers:
            noise[day] += (size / unit) ** 2
        return series._replace(jump=jump, noise=noise)


def first_guess(days: DailyLevels, weekday: bool) -> Dynamics:
    """Sizes from differences between days, which steps and drift hardly touch."""
    regressors, changes = _regressors(days, weekday), np.diff(days.level)
    warming = np.diff(days.regressors[:, 0])
    slope = warming @ changes / (warming @ warming + 1e-12)
    left = np.abs(changes - slope * warming)
    spread = float(days.level.std()) or abs(float(days.level[0])) or 1.0
    unit = max(1.2 * float(np.median(left)), 0.3 * float(left.mean()), 1e-6 * spread)
    seasonal = np.polyfit(days.regressors[:, 0], days.level, 1)[0] if warming.any() else 0
    return Dynamics(
        start=days.dates[0].item(),
        origin=float(np.median(days.level[:STEPS])),
        unit=unit,
        centre=regressors.mean(0),
        reach=float(max(abs(slope), abs(seasonal), unit / 2)),
        range=max(spread, unit),
        span_days=float(np.ptp(days.dates).astype(int)),
        weekday=weekday,
    )


def fit_variances(dynamics: Dynamics, days: DailyLevels, interventions: Interventions) -> Dynamics:
    """One round: persistence and white share, then the size of the scatter over z and its tails."""
    spacing = float(np.median(np.diff(days.dates).astype(float)))
    persistences = np.array(PERSISTENCES) ** (1 / spacing)

    def variant(point: tuple[int, ...]) -> Dynamics:
        persistence, white_share = persistences[point[0]], WHITE_SHARES[point[1]]
        return replace(dynamics, persistence=float(persistence), white_share=white_share)

    @cache
    def inputs(share: int) -> Series:
        return interventions.allowed_in(variant((0, share)).series(days), dynamics.unit)

    @cache
    def innovations(point: tuple[int, ...]) -> Innovations:
        return kalman.run_filter(
            priors[point[2]].copy(),
            inputs(point[1]),
            persistences[point[0]],
            walk_sds[point[2]],
        )

    seasonal = kalman.SEASONAL == 1
    priors, walk_sds = dynamics.priors()[seasonal], WALK_SDS[seasonal]
    point: tuple[int, ...] = (
        int(np.abs(persistences - dynamics.persistence).argmin()),
        WHITE_SHARES.index(dynamics.white_share),
        0,
    )
    shape = len(PERSISTENCES), len(WHITE_SHARES), len(walk_sds)
    while True:
        best = max(
            _neighbours(point, shape),
            key=lambda p: log_likelihood(innovations(p)),
        )
        if best == point:
            return _rescaled(variant(point), days, interventions, innovations(point).squares)
        point = best


def log_likelihood(innovations: Innovations) -> float:
    """At the overall scale that suits them best."""
    squares, variances = innovations.squares, innovations.variances
    return -0.5 * float(np.log(variances).sum() + len(squares) * np.log(squares.mean() + 1e-12))


def _neighbours(point: tuple[int, ...], shape: Sequence[int]) -> list[tuple[int, ...]]:
    moves = [(axis, step) for axis in range(len(point)) for step in (-1, 1)]
    return [point] + [
        (*point[:axis], point[axis] + step, *point[axis + 1 :])
        for axis, step in moves
        if 0 <= point[axis] + step < shape[axis]
    ]


def _rescaled(
    dynamics: Dynamics, days: DailyLevels, interventions: Interventions, squares: Floats
) -> Dynamics:
    ordinary = np.ones(len(squares), bool)
    ordinary[[0, *(day for day, _ in (*interventions.jumps, *interventions.outliers))]] = False
    z, squares = days.z[ordinary], squares[ordinary]
    if len(z) < STEPS or not squares.any():
        return dynamics
    held = squares.clip(max=25 * squares.mean())
    curve = fit_log_curve(z, held * dynamics.scatter(z), size=8, order=1)
    usual = float(np.quantile(curve(z), 0.25))
    standard = squares * dynamics.scatter(z) / curve(z)
    # Each outlier that was set aside stands for a value far out in the tails.
    standard = np.append(standard, np.full(len(interventions.outliers), 20.0))[:, None]
    density = (
        gammaln((TAILS + 1) / 2)
        - gammaln(TAILS / 2)
        - np.log(TAILS - 2) / 2
        - (TAILS + 1) / 2 * np.log1p(standard / (TAILS - 2))
    )
    return replace(
        dynamics,
        unit=max(dynamics.unit * usual**0.5, 1e-6 * dynamics.range),
        scatter=Curve(curve.grid, curve.values / usual),
        tails=float(TAILS[density.sum(0).argmax()]),
    )


def _regressors(days: DailyLevels, weekday: bool) -> Floats:
    number = days.dates.astype(np.int64)
    season = 2 * np.pi * number / YEAR
    weekdays = np.eye(7)[number % 7][:, : 7 * weekday]
    return np.column_stack([days.regressors, weekdays, np.sin(season), np.cos(season)])
