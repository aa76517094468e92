"""Follow the baseline through Phase II, and go on from each change that is found."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Protocol

import numpy as np

from cdfpca_core.arrays import Floats
from cdfpca_core.chart.changes import statistic
from cdfpca_core.chart.changes.statistic import (
    CANDIDATES,
    RECENT,
    Candidates,
    FilterInputs,
    FilterOutputs,
    FilterState,
    Scatter,
)
from cdfpca_core.model.baseline import kalman
from cdfpca_core.model.baseline.drift import Estimate
from cdfpca_core.model.baseline.fitting import OFFSET_RANGES
from cdfpca_core.model.baseline.kalman import WALK_SDS, Series
from cdfpca_core.model.baseline.levels import STEPS, DailyLevels
from cdfpca_core.model.baseline.variances import SETTLING_DAYS, Dynamics

# The statistic overshoots its limit by so much that this share of ARL₀ keeps the promise.
LIMIT_SHARE = 0.55
# A signal is taken in as a step, a bend or both: each with at least this share of the odds.
PLAUSIBLE_SHARE = 0.04
CHECKPOINT_DAYS = 8
# It is judged again at the first checkpoints this long after it, until one reading leads by this
# much log-likelihood. A step must gain some, since its date was chosen to fit the noise.
LOOK_DAYS, SETTLED_LEAD, STEP_COST = (6, 14, 28, 48, 80), 10.0, 2.0
# The scatter is learnt at nodes a step of temperature apart, this far beyond Phase I's range...
OUTER_NODES = 5
# ...each from Phase I's value, held as firmly as by its days there, but at least by so many
# on the cold side and on the warm, where it changes less.
FEWEST_NODE_DAYS, MOST_NODE_DAYS = (8.0, 20.0), 100.0
# Colder than Phase I, the variance is first taken to grow by this factor with each node.
COLDER_FACTOR = 1.6


@dataclass(frozen=True)
class Break:
    """A jump of the baseline, or a ``bend`` of its slope, just before the day with index ``day``.

    ``variance`` is that of its size before the days after it are seen.
    """

    day: int
    bend: bool
    variance: float


@dataclass(frozen=True)
class Signal:
    """Raised on ``day``, with the breaks that could explain it, the likelier first.

    ``move`` is how far that one seemed to have moved the baseline by then.
    """

    day: int
    move: float
    breaks: tuple[Break, ...]


class Start(Protocol):
    """What the detector needs of Phase I. A baseline has it."""

    @property
    def dynamics(self) -> Dynamics: ...
    @property
    def handover(self) -> dt.date: ...
    @property
    def moments(self) -> Floats: ...
    @property
    def log_weights(self) -> Floats: ...
    @property
    def z(self) -> Floats: ...


class ChangeDetector:
    """The filters over the days after the handover, in the units of ``baseline.dynamics``.

    ``offsets`` are the dates on which a known offset begins. ``held`` has the breaks that the model
    now holds for each signal.
    """

    def __init__(self, baseline: Start, days: DailyLevels, offsets: Sequence[dt.date]) -> None:
        self.dynamics, self.dates = baseline.dynamics, days.dates
        self.inputs, self.state = _set_up(baseline, days, offsets)
        series = self.inputs.series
        self.out = FilterOutputs(
            series._replace(design=series.design.copy(), noise=series.noise.copy()),
            *np.full((5, len(days.dates)), np.nan),
        )
        self.held: dict[Signal, tuple[Break, ...]] = {}
        self._open: list[Signal] = []
        self._checkpoints = {0: self.state.copy()}

    def signals(self, live: int, complete: int, limit: float) -> Iterator[Signal]:
        """Go through all days, pausing at each signal. Those from ``live`` to ``complete`` may."""
        day, count = 0, len(self.dates)
        while day < count:
            stop = min(_checkpoint_before(day) + CHECKPOINT_DAYS, count)
            stop, height = (min(stop, complete), limit) if day < complete else (stop, np.inf)
            found = self._advance(day, stop, max(live, day), height)
            day = stop if found < 0 else found + 1
            if found >= 0:
                signal = self._take_in(found)
                self._filter_again(self.held[signal], day)
                yield signal
            if day % CHECKPOINT_DAYS == 0 and day <= complete:
                self._filter_again(self._look_again(day - 1), day)

    def measure(
        self, breaks: Sequence[Break], until: int, without: Sequence[Break] = ()
    ) -> tuple[Estimate, Estimate]:
        """The sum of ``breaks`` of one kind, and the slope, from the readings up to ``until``."""
        state = self._run(breaks, until, without)
        return _part(*state, kalman.TALLY), _part(*state, kalman.SLOPE)

    def now(self, part: int) -> Estimate:
        """One part of the state, on the day reached."""
        return _part(self.state.moments, self.state.log_weights, part)

    def _run(
        self, breaks: Sequence[Break], until: int, without: Sequence[Break]
    ) -> tuple[Floats, Floats]:
        """The filters' moments and log weights, had the model held ``breaks``."""
        first = _checkpoint_before(min(entry.day for entry in (*breaks, *without)))
        series = Series(*(column.copy() for column in self.out.series.part(first, until + 1)))
        for entry in without:
            _variances(series, entry)[entry.day - first : entry.day - first + 1] = 0
        for entry in breaks:
            _variances(series, entry)[entry.day - first] = entry.variance
            series.tallied[entry.day - first] = 1 + entry.bend
        state = self._checkpoints[first]
        moments, log_weights = state.moments.copy(), state.log_weights.copy()
        passes = kalman.run_filters(moments, series, self.dynamics.persistence)
        log_weights -= [(np.log(own.variances) + own.squares).sum() / 2 for own in passes]
        return moments, log_weights

    def _advance(self, first: int, stop: int, live: int, limit: float) -> int:
        if first % CHECKPOINT_DAYS == 0:
            self._checkpoints[first] = self.state.copy()
        return statistic.advance(self.state, self.inputs, self.out, first, stop, live, limit)

    def _filter_again(self, breaks: Sequence[Break], stop: int) -> None:
        """From before the first of ``breaks``, with the model as it now stands."""
        if breaks:
            first = _checkpoint_before(min(entry.day for entry in breaks))
            self.state = self._checkpoints[first].copy()
            for day in range(first, stop, CHECKPOINT_DAYS):
                self._advance(day, min(day + CHECKPOINT_DAYS, stop), stop, np.inf)

    def _take_in(self, day: int) -> Signal:
        candidates, weights = self.state.candidates, kalman.weigh(self.state.log_weights)
        odds = statistic.odds(candidates, weights, day)
        sizes = weights @ (candidates.scores / candidates.information.clip(1e-300))
        by_date = np.argsort(candidates.born, kind="stable")
        kinds = [by_date[by_date < RECENT], by_date[by_date >= RECENT]]
        shares: dict[Break, float] = {}
        moves: list[float] = []
        for kind in sorted(kinds, key=lambda kind: -odds[kind].sum()):
            if share := odds[kind].sum() / odds.sum():
                median = kind[np.searchsorted(odds[kind].cumsum(), odds[kind].sum() / 2)]
                bend = bool(median >= RECENT)
                expected = statistic.BEND_SIZE if bend else statistic.STEP_SIZE
                # A bend that is only the rival must be slow, or it would mimic a rise of some days.
                seen = 0.0 if bend and shares else 3 * abs(sizes[median])
                variance = float(max(seen, 2 * expected)) ** 2
                shares[Break(int(candidates.born[median]), bend, variance)] = share
                days = (self.dates[day] - self.dates[int(candidates.born[median])]).astype(int) + 1
                moves.append(float(sizes[median] * (days if bend else 1)))
        signal = Signal(day, moves[0], tuple(shares))
        self._open.append(signal)
        self._hold(signal, tuple(entry for entry in shares if shares[entry] >= PLAUSIBLE_SHARE))
        return signal

    def _look_again(self, today: int) -> list[Break]:
        """Hold the breaks of each recent signal that the days since bear out, the likelier first.

        Returns those that this puts in or takes out. Entries stay.
        """
        changed: list[Break] = []
        for signal in self._open.copy():
            age = today - signal.day
            if any(age - CHECKPOINT_DAYS < look <= age for look in LOOK_DAYS):
                fits = {
                    entry: self._fit([entry], today, signal) - STEP_COST * (not entry.bend)
                    for entry in signal.breaks
                }
                nothing, best = self._fit([], today, signal), max(fits.values())
                least = max(nothing, best + np.log(PLAUSIBLE_SHARE))
                held = [entry for entry in fits if fits[entry] > least]
                changed += self._hold(signal, tuple(sorted(held, key=lambda e: -fits[e])))
                second, first = sorted([nothing, *fits.values()])[-2:]
                # A signal that was found false stays so, or it would absorb the next change.
                if not held or first - second > SETTLED_LEAD or age >= LOOK_DAYS[-1]:
                    self._open.remove(signal)
        return changed

    def _fit(self, breaks: Sequence[Break], until: int, signal: Signal) -> float:
        """The log-likelihood, had the model held ``breaks`` for ``signal``."""
        return float(np.logaddexp.reduce(self._run(breaks, until, signal.breaks)[1]))

    def _hold(self, signal: Signal, breaks: tuple[Break, ...]) -> set[Break]:
        """Put ``breaks`` in the model for ``signal``. Returns the difference."""
        changed, self.held[signal] = {*self.held.get(signal, ())} ^ {*breaks}, breaks
        series = self.out.series
        series.jump[:] = series.bend[:] = 0
        for entry in chain(*self.held.values()):
            _variances(series, entry)[entry.day] += entry.variance
        return changed


def change_limit(arl0: float, responses: int) -> float:
    """One false change in ``arl0`` days, among all responses together."""
    return LIMIT_SHARE * arl0 * responses


def _checkpoint_before(day: int) -> int:
    return day - day % CHECKPOINT_DAYS


def _variances(series: Series, entry: Break) -> Floats:
    return series.bend if entry.bend else series.jump


def _part(moments: Floats, log_weights: Floats, part: int) -> Estimate:
    vector = np.eye(moments.shape[1])[part]
    return Estimate(*kalman.mixed(moments, kalman.weigh(log_weights), vector))


def _set_up(
    baseline: Start, days: DailyLevels, offsets: Sequence[dt.date]
) -> tuple[FilterInputs, FilterState]:
    dynamics = baseline.dynamics
    series = dynamics.series(days, np.datetime64(baseline.handover))
    weather = np.ones(series.design.shape[1])
    weather[: kalman.TEMPERATURE] = weather[-len(SETTLING_DAYS) :] = 0
    # An offset is one more regressor, whose coefficient is unknown until its first day.
    after = days.dates[:, None] >= np.array(offsets, "datetime64[D]")
    size, filters = len(weather) + len(offsets), len(WALK_SDS)
    moments = np.zeros((filters, size, size + 1))
    moments[:, :, :-1] = np.eye(size) * (OFFSET_RANGES * dynamics.range / dynamics.unit) ** 2
    moments[:, : len(weather), : len(weather)] = baseline.moments[..., :-1]
    moments[:, : len(weather), -1] = baseline.moments[..., -1]

    nodes = np.arange(-OUTER_NODES, STEPS + OUTER_NODES + 1)
    near = (1 - np.abs(baseline.z[:, None] - nodes)).clip(0).sum(0)
    firmness = (near + np.where(nodes < STEPS / 2, *FEWEST_NODE_DAYS)).clip(max=MOST_NODE_DAYS)
    colder = COLDER_FACTOR ** (baseline.z.min() - nodes).clip(0)
    inputs = FilterInputs(
        series._replace(design=np.hstack([series.design, after])),
        dynamics.variance(days) * dynamics.white_share,
        days.z.clip(nodes[0], nodes[-1]) - nodes[0],
        np.append(weather, np.ones(len(offsets))),
        kalman.persistences(dynamics.persistence),
        dynamics.tails,
    )
    candidates = Candidates(
        traces=np.zeros((filters, size, CANDIDATES)),
        scores=np.zeros((filters, CANDIDATES)),
        information=np.zeros((filters, CANDIDATES)),
        born=np.zeros(CANDIDATES),
        days=np.zeros(CANDIDATES),
        age=np.zeros(CANDIDATES),
    )
    scatter = Scatter(
        squares_by_z=firmness * colder,
        counts_by_z=firmness,
        squares=np.zeros(1),
        days=np.zeros(1),
        changes=np.zeros(statistic.SUDDEN_DAYS),
        last=np.zeros(1),
    )
    return inputs, FilterState(moments, baseline.log_weights.copy(), candidates, scatter)
