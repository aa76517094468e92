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
    Faults,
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


class Attempt:
    """Phase I through every filter, under one set of variances and faults."""

    def __init__(self, dynamics: Dynamics, days: DailyLevels, faults: Faults) -> None:
        self.dynamics, self.days, self.faults = dynamics, days, faults
        self.series = faults.allowed_in(dynamics.series(days), dynamics.unit)
        self.beliefs = dynamics.priors()
        self._passes = kalman.run_filters(self.beliefs, self.series, dynamics.persistence)
        squares = [spreads[:, -1] ** 2 / variances for spreads, variances in self._passes]
        self._scales = np.mean(squares, axis=1) + 1e-12
        self.log_weights = np.log(kalman.FIRST_WEIGHTS) + np.array(
            [log_likelihood(s, v) for s, (_, v) in zip(squares, self._passes, strict=True)]
        )
        self.weights = kalman.weigh(self.log_weights)
        self.evidence = float(logsumexp(self.log_weights))

    @classmethod
    def fitted(cls, dynamics: Dynamics, days: DailyLevels, faults: Faults) -> "Attempt":
        return cls(fit_variances(dynamics, days, faults), days, faults)

    @cached_property
    def hindsight(self) -> Floats:
        """:func:`kalman.smooth` for every filter, (4, filters, days)."""
        each = zip(self._passes, kalman.persistences(self.dynamics.persistence), strict=True)
        return np.swapaxes([kalman.smooth(self.series, *p, own) for p, own in each], 0, 1)

    def step_odds(self) -> tuple[Floats, Floats]:
        """For each day, the log odds of one more step just before it, and that step's size."""
        score, information = self.hindsight[0], self.hindsight[1].clip(1e-12)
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
        for day, _ in self.faults.jumps:
            chance[max(day - RISE_DAYS, 0) : day + RISE_DAYS + 1] = max(RISE_CHANCE, 1 / count)
        total[[0, *(day for day, _ in self.faults.jumps)]] = -np.inf
        return total + np.log(chance), size

    def outliers(self) -> tuple[tuple[int, float], ...]:
        """Days that fit neither the days before nor those after, better than any step does."""
        best = self.weights.argmax()
        jump, jump_information, score, information = self.hindsight[:, best]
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
        variance, (score, information) = self.series.jump[day], self.hindsight[:2, :, day]
        sd = max(variance - variance**2 * (self.weights @ information), 0) ** 0.5
        size, unit = variance * (self.weights @ score), self.dynamics.unit
        return Movement(self.days.dates[day].item(), float(size * unit), float(sd * unit))

    @property
    def belief(self) -> Floats:
        """The likeliest filter's, at the end."""
        return self.beliefs[self.weights.argmax()]

    def estimate(self, vector: Floats) -> tuple[float, float]:
        """Of ``vector`` · state at the end, in the response's unit."""
        return kalman.mixed(self.beliefs, self.weights, vector * self.dynamics.unit)


def fit_around_faults(dynamics: Dynamics, days: DailyLevels, known: Faults) -> Attempt:
    """Take in faults one at a time, the plainest first, for as long as they are convincing."""
    attempt = Attempt.fitted(dynamics, days, known)
    attempt = _without_outliers(_afresh(attempt) if known.jumps else attempt)
    for _ in range(MOST_STEPS):
        rivals = [found for found in (_with_step(attempt), _with_settling(attempt)) if found]
        odds, better = max(rivals, key=lambda rival: rival[0], default=(0, attempt))
        if odds < np.log(CONVINCING_ODDS):
            break
        attempt = _without_outliers(_afresh(better))
    return Attempt.fitted(attempt.dynamics, days, _reconsidered(attempt, known))


def review(attempt: Attempt, known: Faults, spike_floor: float) -> tuple[Review, Attempt]:
    """With the attempt to go on from, which takes too many passing moves for ordinary scatter.

    ``spike_floor`` is the sum of squares that Phase I's ordinary readings have about it.
    """
    steps, fates = _steps_and_fates(attempt, known)
    unexplained = len(steps) if len(steps) > MOST_NAMED_STEPS else 0
    if unexplained:
        lasting = [s.date for s, fate in zip(steps, fates, strict=True) if fate.lasts]
        jumps = tuple(
            jump
            for jump in attempt.faults.jumps[len(known.jumps) :]
            if any(
                0 <= (attempt.days.dates[jump[0]].item() - d).days <= SAME_RISE_DAYS
                for d in lasting
            )
        )
        if len(lasting) < len(steps):
            attempt = _afresh(Attempt(attempt.dynamics, attempt.days, Faults(known.jumps + jumps)))
            attempt = Attempt.fitted(attempt.dynamics, attempt.days, attempt.faults)
            steps, fates = _steps_and_fates(attempt, known)
    faded = [s for s, fate in zip(steps, fates, strict=True) if not fate.lasts]
    if unexplained:
        by_size = sorted(set(steps) - set(faded), key=lambda step: -abs(step.size))
        steps, faded = sorted(by_size[:MOST_NAMED_STEPS], key=lambda step: step.date), []
    found = Review(
        tuple(steps),
        _settling(attempt),
        _drift(attempt),
        *_spikes(attempt, spike_floor),
        faded=tuple(step.date for step in faded),
        unexplained=unexplained,
    )
    return found, attempt


def in_hindsight(dynamics: Dynamics, belief: Floats, days: DailyLevels) -> tuple[Floats, Floats]:
    """The corrected levels and their standard deviations, with all that ``belief`` has learnt."""
    series, part = dynamics.series(days), slice(kalman.TEMPERATURE, -len(SETTLING_DAYS))
    weather, covariance = series.design[:, part], belief[:, :-1][part, part]
    effect = weather @ belief[part, -1]
    variance = ((weather @ covariance) * weather).sum(1) + series.design[:, kalman.REMAINDER] ** 2
    return days.level - dynamics.unit * effect, dynamics.unit * (variance + series.noise) ** 0.5


def _steps_and_fates(attempt: Attempt, known: Faults) -> tuple[list[Movement], tuple[Fate, ...]]:
    dynamics, dates = attempt.dynamics, attempt.days.dates
    steps: list[Movement] = []
    for day in sorted(day for day, _ in set(attempt.faults.jumps) - set(known.jumps)):
        step = attempt.jump(day)
        close = steps and (step.date - steps[-1].date).days <= SAME_RISE_DAYS
        if close and step.size * steps[-1].size > 0:
            begun = steps.pop()
            step = Movement(begun.date, begun.size + step.size, max(begun.sd, step.sd))
        steps.append(step)
    steps = [step for step in steps if abs(step.size) > STEP_SDS * step.sd]

    level, sd = in_hindsight(dynamics, attempt.belief, attempt.days)
    level -= dynamics.unit * dynamics.settling(dates) @ attempt.belief[-len(SETTLING_DAYS) :, -1]
    for day, _ in known.jumps:
        level[day:] -= attempt.jump(day).size
    onsets = np.array([step.date for step in steps], dates.dtype)
    candidates = [Candidate(day, day, s.size, s.sd) for day, s in zip(onsets, steps, strict=True)]
    return steps, judge_changes(Levels(dates, level, sd, dynamics.inflation(dates)), candidates)


def _afresh(attempt: Attempt) -> Attempt:
    """From a guess without the steps, which have distorted every size that was fitted so far."""
    days, old, shifts = attempt.days, attempt.dynamics, np.zeros(len(attempt.days.dates))
    for day, _ in attempt.faults.jumps:
        shifts[day] = attempt.jump(day).size
    guess = first_guess(replace(days, level=days.level - shifts.cumsum()), old.weekday)
    return Attempt.fitted(replace(guess, settles=old.settles), days, Faults(attempt.faults.jumps))


def _without_outliers(attempt: Attempt) -> Attempt:
    for _ in range(3):
        if not (outliers := attempt.outliers()):
            break
        faults = replace(attempt.faults, outliers=attempt.faults.outliers + outliers)
        attempt = Attempt.fitted(attempt.dynamics, attempt.days, faults)
    return attempt


def _likeliest_step(attempt: Attempt) -> tuple[float, tuple[int, float]]:
    """The log odds of a step anywhere, and the median of its date about the likeliest one."""
    odds, sizes = attempt.step_odds()
    near = np.abs(np.arange(len(odds)) - odds.argmax()) <= 20
    chances = kalman.weigh(np.where(near, odds, -np.inf))
    day = int(np.searchsorted(chances.cumsum(), 0.5))
    size = max(1.5 * abs(sizes[day]), STEP_SIZE * attempt.dynamics.unit)
    return float(logsumexp(odds)), (day, float(size))


def _with_step(attempt: Attempt) -> tuple[float, Attempt] | None:
    odds, jump = _likeliest_step(attempt)
    if odds < np.log(PROMISING_ODDS):
        return None
    # The days beside a step that is not in the model may have passed for outliers.
    outliers = tuple(o for o in attempt.faults.outliers if abs(o[0] - jump[0] + 0.5) > 1)
    faults = Faults((*attempt.faults.jumps, jump), outliers)
    better = Attempt.fitted(attempt.dynamics, attempt.days, faults)
    # The first odds are too low and these too high, each being under the variances of one side.
    favoured = _likeliest_step(Attempt(better.dynamics, attempt.days, attempt.faults))[0]
    return (odds + max(odds, favoured)) / 2, better


def _with_settling(attempt: Attempt) -> tuple[float, Attempt] | None:
    if attempt.dynamics.settles:
        return None
    better = Attempt(replace(attempt.dynamics, settles=True), attempt.days, attempt.faults)
    if (odds := better.evidence - attempt.evidence) < np.log(CONVINCING_ODDS):
        return None
    return odds, Attempt.fitted(better.dynamics, attempt.days, attempt.faults)


def _reconsidered(attempt: Attempt, known: Faults) -> Faults:
    """Date each step afresh with the others in place, and drop those that they explain."""
    faults = attempt.faults
    for jump in attempt.faults.jumps[len(known.jumps) :]:
        faults = replace(faults, jumps=tuple(other for other in faults.jumps if other != jump))
        odds, better = _likeliest_step(Attempt(attempt.dynamics, attempt.days, faults))
        if odds > np.log(PROMISING_ODDS):
            faults = replace(faults, jumps=(*faults.jumps, better))
    return faults


def _settling(attempt: Attempt) -> Movement | None:
    dynamics, dates, count = attempt.dynamics, attempt.days.dates, len(SETTLING_DAYS)
    vector = np.zeros(attempt.beliefs.shape[1])
    vector[-count:] = -1
    size, sd = attempt.estimate(vector)
    left = dynamics.settling(dates) @ (attempt.weights @ attempt.beliefs[:, -count:, -1])
    unsettled = np.flatnonzero(np.abs(left) > 0.5)
    return Movement(dates[unsettled[-1]].item(), size, sd) if len(unsettled) else None


def _drift(attempt: Attempt) -> Movement | None:
    """By the filters, which know how far a short Phase I can tell it from the yearly cycle."""
    dynamics = attempt.dynamics
    size, sd = attempt.estimate(np.eye(attempt.beliefs.shape[1])[kalman.DRIFTED])
    if abs(size) < max(DRIFT_SDS * sd, dynamics.unit / 2):
        return None
    years = dynamics.span_days / kalman.YEAR
    return Movement(attempt.days.dates[-1].item(), size / years, sd / years)


def _spikes(attempt: Attempt, floor: float) -> tuple[int, Movement | None]:
    days, unit = attempt.days, attempt.dynamics.unit
    counts = np.where(days.wild <= MOST_SPIKES_A_DAY, days.wild, 0)
    sizes = np.where(counts > 0, days.wildest, 0)
    share = sizes @ sizes / floor if floor else 0.0
    for day, size in attempt.faults.outliers:
        counts[day] = max(counts[day], 1)
        sizes[day] = max(sizes[day], size, key=abs)
        share += (size / unit) ** 2 / attempt.dynamics.variance(days).sum()
    if share < SPIKE_SHARE:
        return 0, None
    worst = np.abs(sizes).argmax()
    return int(counts.sum()), Movement(days.dates[worst].item(), float(sizes[worst]), 0.0)
