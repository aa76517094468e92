"""Look back over Phase I for steps, settling, drift and wild readings, and fit around them."""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.special import logsumexp

from cdfpca_core.arrays import Floats
from cdfpca_core.model.baseline import kalman
from cdfpca_core.model.baseline.drift import Levels
from cdfpca_core.model.baseline.levels import DailyLevels
from cdfpca_core.model.baseline.movement import Candidate, Fate, judge_changes
from cdfpca_core.model.baseline.variances import (
    SETTLING_DAYS,
    Dynamics,
    Interventions,
    first_guess,
    fit_variances,
    log_likelihood,
)

# Odds against a sound Phase I that name a step or settling. About 1 sound record in 50 has them.
CONVINCING_ODDS = 30.0
# A step inflates the variances that hide it, so one with these odds gets a fit of its own.
PROMISING_ODDS = 2.0
# The size of a step that is expected before any is seen, in usual daily scatters.
STEP_SIZE = 4.0
MOST_STEPS = 8
# More steps than this are no faults of Phase I: the model misses something that moves the response.
MOST_NAMED_STEPS = 3
# A rise may take days. Each day this close to a step has this chance of another.
RISE_DAYS, RISE_CHANCE = 3, 0.3
# Steps one way that lie within so many days are named as one.
SAME_RISE_DAYS = 5
# A step is undone if the next leaves less than this share of it.
UNDONE_SHARE = 0.4
OUTLIER_SDS = 4.5
# A step is named if it stands this many standard errors from zero, and a drift at so many.
STEP_SDS, DRIFT_SDS = 2.0, 2.5
# Wild readings are named if they add this share to the variance of the readings.
SPIKE_SHARE = 0.15
# More wild readings in one day are a shift within that day.
MOST_SPIKES_A_DAY = 3


@dataclass(frozen=True)
class Movement:
    """``size`` ± ``sd`` in the response's unit, on or up to ``date``."""

    date: dt.date
    size: float
    sd: float


@dataclass(frozen=True)
class Review:
    """What is not sound in Phase I. Known offsets are not among its ``steps``.

    ``settling`` is the movement up to the day on which it has died down, and ``drift`` the
    movement per year. ``spikes`` counts wild readings, of which ``worst_spike`` is the largest.
    The steps of the dates in ``faded`` did not last. ``unexplained`` counts all sudden moves if
    there are too many to name, and then ``steps`` has only the largest that last.
    """

    steps: tuple[Movement, ...]
    settling: Movement | None
    drift: Movement | None
    spikes: int
    worst_spike: Movement | None
    faded: tuple[dt.date, ...] = ()
    unexplained: int = 0

    @property
    def lasting(self) -> list[Movement]:
        """The steps that neither fade, nor are undone, nor undo another."""
        brief = {day for s in self.steps if (back := self.undone(s.date)) for day in (s.date, back)}
        return [step for step in self.steps if step.date not in (*brief, *self.faded)]

    @property
    def offsets(self) -> list[Movement]:
        """The steps that could be known offsets: they last, and are not some among many."""
        return [] if self.unexplained else self.lasting

    def undone(self, date: dt.date) -> dt.date | None:
        """The day on which the step of ``date`` was taken back, if the next step did that."""
        for step, following in pairwise(self.steps):
            if step.date == date and abs(step.size + following.size) < UNDONE_SHARE * abs(
                step.size
            ):
                return following.date
        return None


class FilterFit:
    """Phase I through every filter, under one set of variances and interventions."""

    def __init__(self, dynamics: Dynamics, days: DailyLevels, interventions: Interventions) -> None:
        self.dynamics, self.days, self.interventions = dynamics, days, interventions
        self.series = interventions.allowed_in(dynamics.series(days), dynamics.unit)
        self.moments = dynamics.priors()
        self._passes = kalman.run_filters(self.moments, self.series, dynamics.persistence)
        self._scales = np.mean([own.squares for own in self._passes], axis=1) + 1e-12
        self.log_weights = np.log(kalman.FIRST_WEIGHTS) + np.array(
            [log_likelihood(own) for own in self._passes]
        )
        self.weights = kalman.weigh(self.log_weights)
        self.evidence = float(logsumexp(self.log_weights))

    @classmethod
    def fitted(
        cls, dynamics: Dynamics, days: DailyLevels, interventions: Interventions
    ) -> "FilterFit":
        return cls(fit_variances(dynamics, days, interventions), days, interventions)

    @cached_property
    def smoothed(self) -> kalman.Smoothed:
        """Each field is (filters, days)."""
        each = zip(self._passes, kalman.persistences(self.dynamics.persistence), strict=True)
        return kalman.Smoothed(
            *np.swapaxes([kalman.smooth(self.series, *own) for own in each], 0, 1)
        )

    def step_odds(self) -> tuple[Floats, Floats]:
        """For each day, the log odds of one more step just before it, and that step's size."""
        score, information = self.smoothed.jump_score, self.smoothed.jump_information.clip(1e-12)
        sizes = score / information
        # Whatever its size, a step is not held to be unlikely for being large.
        expected = np.maximum(STEP_SIZE**2, sizes**2 - 9 / information)
        count = len(self.days.dates)
        explained = score**2 / (information + 1 / expected) / (count * self._scales[:, None])
        odds = -count / 2 * np.log1p(-explained.clip(max=1 - 1e-9))
        odds += self.log_weights[:, None] - self.evidence - np.log1p(expected * information) / 2
        total = logsumexp(odds, axis=0)
        size = (np.exp(odds - total) * sizes).sum(0) * self.dynamics.unit
        chance = np.full(count, 1 / count)
        for day, _ in self.interventions.jumps:
            chance[max(day - RISE_DAYS, 0) : day + RISE_DAYS + 1] = max(RISE_CHANCE, 1 / count)
        total[[0, *(day for day, _ in self.interventions.jumps)]] = -np.inf
        return total + np.log(chance), size

    def outliers(self) -> tuple[tuple[int, float], ...]:
        """Days that fit neither the days before nor those after, better than any step does."""
        best = self.weights.argmax()
        jump, jump_information, score, information = (part[best] for part in self.smoothed)
        squares = score**2 / information
        typical = max(float(np.median(squares)) / 0.455, 0.25 * self._scales[best])
        as_step = jump**2 / jump_information.clip(1e-12)
        rival = np.maximum(np.append(0, as_step[1:]), np.append(as_step[1:], 0))
        odd = (squares > OUTLIER_SDS**2 * typical) & (squares > 0.99 * rival)
        # A wild day makes its neighbours look odd too.
        padded = np.pad(squares, 1)
        odd &= (squares >= padded[:-2]) & (squares >= padded[2:])
        sizes = score / information * self.dynamics.unit
        return tuple((int(day), float(sizes[day])) for day in np.flatnonzero(odd))

    def jump(self, day: int) -> Movement:
        variance, score = self.series.jump[day], self.smoothed.jump_score[:, day]
        information = self.smoothed.jump_information[:, day]
        sd = max(variance - variance**2 * (self.weights @ information), 0) ** 0.5
        size, unit = variance * (self.weights @ score), self.dynamics.unit
        return Movement(self.days.dates[day].item(), float(size * unit), float(sd * unit))

    @property
    def final_moments(self) -> Floats:
        """The likeliest filter's, at the end."""
        return self.moments[self.weights.argmax()]

    def estimate(self, vector: Floats) -> tuple[float, float]:
        """Of ``vector`` · state at the end, in the response's unit."""
        return kalman.mixed(self.moments, self.weights, vector * self.dynamics.unit)


def fit_with_interventions(
    dynamics: Dynamics, days: DailyLevels, known: Interventions
) -> FilterFit:
    """Take in faults one at a time, the plainest first, for as long as they are convincing."""
    fit = FilterFit.fitted(dynamics, days, known)
    fit = _without_outliers(_afresh(fit) if known.jumps else fit)
    for _ in range(MOST_STEPS):
        rivals = [found for found in (_with_step(fit), _with_settling(fit)) if found]
        odds, better = max(rivals, key=lambda rival: rival[0], default=(0, fit))
        if odds < np.log(CONVINCING_ODDS):
            break
        fit = _without_outliers(_afresh(better))
    return FilterFit.fitted(fit.dynamics, days, _reconsidered(fit, known))


def review(fit: FilterFit, known: Interventions, spike_floor: float) -> tuple[Review, FilterFit]:
    """With the fit to go on from, which takes too many passing moves for ordinary scatter.

    ``spike_floor`` is the sum of squares that Phase I's ordinary readings have about it.
    """
    steps, fates = _steps_and_fates(fit, known)
    unexplained = len(steps) if len(steps) > MOST_NAMED_STEPS else 0
    if unexplained:
        lasting = [s.date for s, fate in zip(steps, fates, strict=True) if fate.lasts]
        jumps = tuple(
            jump
            for jump in fit.interventions.jumps[len(known.jumps) :]
            if any(
                0 <= (fit.days.dates[jump[0]].item() - d).days <= SAME_RISE_DAYS for d in lasting
            )
        )
        if len(lasting) < len(steps):
            fit = _afresh(FilterFit(fit.dynamics, fit.days, Interventions(known.jumps + jumps)))
            fit = FilterFit.fitted(fit.dynamics, fit.days, fit.interventions)
            steps, fates = _steps_and_fates(fit, known)
    faded = [s for s, fate in zip(steps, fates, strict=True) if not fate.lasts]
    if unexplained:
        by_size = sorted(set(steps) - set(faded), key=lambda step: -abs(step.size))
        steps, faded = sorted(by_size[:MOST_NAMED_STEPS], key=lambda step: step.date), []
    found = Review(
        tuple(steps),
        _settling(fit),
        _drift(fit),
        *_spikes(fit, spike_floor),
        faded=tuple(step.date for step in faded),
        unexplained=unexplained,
    )
    return found, fit


def in_hindsight(dynamics: Dynamics, moments: Floats, days: DailyLevels) -> tuple[Floats, Floats]:
    """The corrected levels and their standard deviations, under the final ``moments``."""
    series, part = dynamics.series(days), slice(kalman.TEMPERATURE, -len(SETTLING_DAYS))
    weather, covariance = series.design[:, part], moments[:, :-1][part, part]
    effect = weather @ moments[part, -1]
    variance = ((weather @ covariance) * weather).sum(1) + series.design[:, kalman.REMAINDER] ** 2
    return days.level - dynamics.unit * effect, dynamics.unit * (variance + series.noise) ** 0.5


def _steps_and_fates(
    fit: FilterFit, known: Interventions
) -> tuple[list[Movement], tuple[Fate, ...]]:
    dynamics, dates = fit.dynamics, fit.days.dates
    steps: list[Movement] = []
    for day in sorted(day for day, _ in set(fit.interventions.jumps) - set(known.jumps)):
        step = fit.jump(day)
        close = steps and (step.date - steps[-1].date).days <= SAME_RISE_DAYS
        if close and step.size * steps[-1].size > 0:
            begun = steps.pop()
            step = Movement(begun.date, begun.size + step.size, max(begun.sd, step.sd))
        steps.append(step)
    steps = [step for step in steps if abs(step.size) > STEP_SDS * step.sd]

    level, sd = in_hindsight(dynamics, fit.final_moments, fit.days)
    level -= dynamics.unit * dynamics.settling(dates) @ fit.final_moments[-len(SETTLING_DAYS) :, -1]
    for day, _ in known.jumps:
        level[day:] -= fit.jump(day).size
    onsets = np.array([step.date for step in steps], dates.dtype)
    candidates = [Candidate(day, day, s.size, s.sd) for day, s in zip(onsets, steps, strict=True)]
    return steps, judge_changes(Levels(dates, level, sd, dynamics.inflation(dates)), candidates)


def _afresh(fit: FilterFit) -> FilterFit:
    """From a guess without the steps, which have distorted every size that was fitted so far."""
    days, old, shifts = fit.days, fit.dynamics, np.zeros(len(fit.days.dates))
    for day, _ in fit.interventions.jumps:
        shifts[day] = fit.jump(day).size
    guess = first_guess(replace(days, level=days.level - shifts.cumsum()), old.weekday)
    return FilterFit.fitted(
        replace(guess, settles=old.settles), days, Interventions(fit.interventions.jumps)
    )


def _without_outliers(fit: FilterFit) -> FilterFit:
    for _ in range(3):
        if not (outliers := fit.outliers()):
            break
        interventions = replace(fit.interventions, outliers=fit.interventions.outliers + outliers)
        fit = FilterFit.fitted(fit.dynamics, fit.days, interventions)
    return fit


def _likeliest_step(fit: FilterFit) -> tuple[float, tuple[int, float]]:
    """The log odds of a step anywhere, and the median of its date about the likeliest one."""
    odds, sizes = fit.step_odds()
    near = np.abs(np.arange(len(odds)) - odds.argmax()) <= 20
    chances = kalman.weigh(np.where(near, odds, -np.inf))
    day = int(np.searchsorted(chances.cumsum(), 0.5))
    size = max(1.5 * abs(sizes[day]), STEP_SIZE * fit.dynamics.unit)
    return float(logsumexp(odds)), (day, float(size))


def _with_step(fit: FilterFit) -> tuple[float, FilterFit] | None:
    odds, jump = _likeliest_step(fit)
    if odds < np.log(PROMISING_ODDS):
        return None
    # The days beside a step that is not in the model may have passed for outliers.
    outliers = tuple(o for o in fit.interventions.outliers if abs(o[0] - jump[0] + 0.5) > 1)
    interventions = Interventions((*fit.interventions.jumps, jump), outliers)
    better = FilterFit.fitted(fit.dynamics, fit.days, interventions)
    # The first odds are too low and these too high, each being under the variances of one side.
    favoured = _likeliest_step(FilterFit(better.dynamics, fit.days, fit.interventions))[0]
    return (odds + max(odds, favoured)) / 2, better


def _with_settling(fit: FilterFit) -> tuple[float, FilterFit] | None:
    if fit.dynamics.settles:
        return None
    better = FilterFit(replace(fit.dynamics, settles=True), fit.days, fit.interventions)
    if (odds := better.evidence - fit.evidence) < np.log(CONVINCING_ODDS):
        return None
    return odds, FilterFit.fitted(better.dynamics, fit.days, fit.interventions)


def _reconsidered(fit: FilterFit, known: Interventions) -> Interventions:
    """Date each step afresh with the others in place, and drop those that they explain."""
    interventions = fit.interventions
    for jump in fit.interventions.jumps[len(known.jumps) :]:
        interventions = replace(
            interventions, jumps=tuple(other for other in interventions.jumps if other != jump)
        )
        odds, better = _likeliest_step(FilterFit(fit.dynamics, fit.days, interventions))
        if odds > np.log(PROMISING_ODDS):
            interventions = replace(interventions, jumps=(*interventions.jumps, better))
    return interventions


def _settling(fit: FilterFit) -> Movement | None:
    dynamics, dates, count = fit.dynamics, fit.days.dates, len(SETTLING_DAYS)
    vector = np.zeros(fit.moments.shape[1])
    vector[-count:] = -1
    size, sd = fit.estimate(vector)
    left = dynamics.settling(dates) @ (fit.weights @ fit.moments[:, -count:, -1])
    unsettled = np.flatnonzero(np.abs(left) > 0.5)
    return Movement(dates[unsettled[-1]].item(), size, sd) if len(unsettled) else None


def _drift(fit: FilterFit) -> Movement | None:
    """By the filters, which know how far a short Phase I can tell it from the yearly cycle."""
    dynamics = fit.dynamics
    size, sd = fit.estimate(np.eye(fit.moments.shape[1])[kalman.DRIFTED])
    if abs(size) < max(DRIFT_SDS * sd, dynamics.unit / 2):
        return None
    years = dynamics.span_days / kalman.YEAR
    return Movement(fit.days.dates[-1].item(), size / years, sd / years)


def _spikes(fit: FilterFit, floor: float) -> tuple[int, Movement | None]:
    days, unit = fit.days, fit.dynamics.unit
    counts = np.where(days.wild <= MOST_SPIKES_A_DAY, days.wild, 0)
    sizes = np.where(counts > 0, days.wildest, 0)
    share = sizes @ sizes / floor if floor else 0.0
    for day, size in fit.interventions.outliers:
        counts[day] = max(counts[day], 1)
        sizes[day] = max(sizes[day], size, key=abs)
        share += (size / unit) ** 2 / fit.dynamics.variance(days).sum()
    if share < SPIKE_SHARE:
        return 0, None
    worst = np.abs(sizes).argmax()
    return int(counts.sum()), Movement(days.dates[worst].item(), float(sizes[worst]), 0.0)
