"""Follow the baseline through Phase II, and go on from each change that is found."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cdfpca_core.arrays import Floats
from cdfpca_core.chart.changes import evidence
from cdfpca_core.chart.changes.evidence import CANDIDATES, OLDER, RECENT, Bank, Given, Outcome
from cdfpca_core.model.baseline import kalman
from cdfpca_core.model.baseline.fitting import OFFSET_RANGES, Baseline
from cdfpca_core.model.baseline.kalman import RESTLESSNESS, Series
from cdfpca_core.model.baseline.levels import STEPS, Days
from cdfpca_core.model.baseline.variances import SETTLING_DAYS

# The statistic overshoots its limit by so much that this share of ARL₀ keeps the promise.
LIMIT_SHARE = 0.65
# A signal is taken in as a step, a bend or both: each with at least this share of the odds.
PLAUSIBLE_SHARE = 0.04
CHECKPOINT_DAYS = 32
# At the checkpoints in this span after a signal, its breaks stay only with this much evidence.
FIRST_LOOK_DAYS, LAST_LOOK_DAYS, BORNE_OUT_SDS = 10, 96, 2.0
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
    """Raised on ``day``, with the breaks that could explain it, the likelier first."""

    day: int
    breaks: tuple[Break, ...]


class Estimate(NamedTuple):
    size: float
    sd: float


class Follower:
    """The filters over the days after the handover, in the units of ``baseline.dynamics``.

    ``offsets`` are the dates on which a known offset begins.
    """

    def __init__(self, baseline: Baseline, days: Days, offsets: Sequence[dt.date]) -> None:
        self.dynamics, self.dates = baseline.dynamics, days.dates
        self.given, self.bank = _set_up(baseline, days, offsets)
        series = self.given.series
        self.out = Outcome(
            series._replace(design=series.design.copy(), noise=series.noise.copy()),
            np.full((6, len(days.dates)), np.nan),
        )
        self._signals: list[Signal] = []
        self._checkpoints = {0: self.bank.copy()}

    def signals(self, live: int, complete: int, limit: float) -> Iterator[Signal]:
        """Go through all days, pausing at each signal. Those from ``live`` to ``complete`` may."""
        day, count = 0, len(self.dates)
        while day < count:
            stop = min(_checkpoint_before(day) + CHECKPOINT_DAYS, count)
            stop, height = (min(stop, complete), limit) if day < complete else (stop, np.inf)
            found = self._advance(day, stop, max(live, day), height)
            day = stop if found < 0 else found + 1
            if found >= 0:
                self._signals.append(self._take_in(found))
                self._filter_again(self._signals[-1].breaks, day)
                yield self._signals[-1]
            elif day % CHECKPOINT_DAYS == 0 and day <= complete:
                self._filter_again(self._take_back(day - 1), day)

    def measure(
        self, breaks: Sequence[Break], until: int, without: Sequence[Break] = ()
    ) -> tuple[Estimate, Estimate]:
        """The sum of ``breaks`` of one kind, and the slope, from the readings up to ``until``."""
        first = _checkpoint_before(min(entry.day for entry in (*breaks, *without)))
        series = Series(*(column.copy() for column in self.out.series.part(first, until + 1)))
        for entry in without:
            _variances(series, entry)[entry.day - first : entry.day - first + 1] = 0
        for entry in breaks:
            _variances(series, entry)[entry.day - first] = entry.variance
            series.tallied[entry.day - first] = 1 + entry.bend
        bank = self._checkpoints[first]
        beliefs, log_weights = bank.beliefs.copy(), bank.log_weights.copy()
        passes = kalman.run_filters(beliefs, series, self.dynamics.persistence)
        for m, (spreads, variances) in enumerate(passes):
            log_weights[m] -= (np.log(variances) + spreads[:, -1] ** 2 / variances).sum() / 2
        return _part(beliefs, log_weights, kalman.TALLY), _part(beliefs, log_weights, kalman.SLOPE)

    def now(self, part: int) -> Estimate:
        """One part of the state, on the day reached."""
        return _part(self.bank.beliefs, self.bank.log_weights, part)

    def _advance(self, first: int, stop: int, live: int, limit: float) -> int:
        if first % CHECKPOINT_DAYS == 0:
            self._checkpoints[first] = self.bank.copy()
        return evidence.advance(self.bank, self.given, self.out, first, stop, live, limit)

    def _filter_again(self, breaks: Sequence[Break], stop: int) -> None:
        """From before the first of ``breaks``, with the model as it now stands."""
        if breaks:
            first = _checkpoint_before(min(entry.day for entry in breaks))
            self.bank = self._checkpoints[first].copy()
            for day in range(first, stop, CHECKPOINT_DAYS):
                self._advance(day, min(day + CHECKPOINT_DAYS, stop), stop, np.inf)

    def _take_in(self, day: int) -> Signal:
        bank, weights = self.bank, kalman.weigh(self.bank.log_weights)
        odds = evidence.odds(bank, weights)
        sizes = weights @ (bank.scores / bank.information.clip(1e-300))
        by_date = np.argsort(bank.born[:CANDIDATES], kind="stable")
        kinds = [by_date[by_date < RECENT + OLDER], by_date[by_date >= RECENT + OLDER]]
        breaks = []
        for kind in sorted(kinds, key=lambda kind: -odds[kind].sum()):
            if odds[kind].sum() >= PLAUSIBLE_SHARE * odds.sum():
                median = kind[np.searchsorted(odds[kind].cumsum(), odds[kind].sum() / 2)]
                bend = bool(median >= RECENT + OLDER)
                expected = evidence.BEND_SIZE if bend else evidence.STEP_SIZE
                variance = float(max(3 * abs(sizes[median]), 2 * expected)) ** 2
                breaks.append(Break(int(bank.born[median]), bend, variance))
                _variances(self.out.series, breaks[-1])[breaks[-1].day] += variance
        return Signal(day, tuple(breaks))

    def _take_back(self, today: int) -> list[Break]:
        """Free the model of breaks that the days since have not borne out. Their entries stay."""
        dropped = []
        for signal in self._signals:
            if FIRST_LOOK_DAYS <= today - signal.day <= LAST_LOOK_DAYS:
                for entry in reversed(signal.breaks):
                    variances = _variances(self.out.series, entry)
                    if variances[entry.day] == entry.variance:
                        size, sd = self.measure([entry], today)[0]
                        if abs(size) < BORNE_OUT_SDS * sd:
                            variances[entry.day] = 0
                            dropped.append(entry)
        return dropped


def change_limit(arl0: float, responses: int) -> float:
    """One false change in ``arl0`` days, among all responses together."""
    return LIMIT_SHARE * arl0 * responses


def _checkpoint_before(day: int) -> int:
    return day - day % CHECKPOINT_DAYS


def _variances(series: Series, entry: Break) -> Floats:
    return series.bend if entry.bend else series.jump


def _part(beliefs: Floats, log_weights: Floats, part: int) -> Estimate:
    vector = np.eye(beliefs.shape[1])[part]
    return Estimate(*kalman.mixed(beliefs, kalman.weigh(log_weights), vector))


def _set_up(baseline: Baseline, days: Days, offsets: Sequence[dt.date]) -> tuple[Given, Bank]:
    dynamics = baseline.dynamics
    series = dynamics.series(days, np.datetime64(baseline.handover))
    weather = np.ones(series.design.shape[1])
    weather[: kalman.TEMPERATURE] = weather[-len(SETTLING_DAYS) :] = 0
    # An offset is one more regressor, whose coefficient is unknown until its first day.
    after = days.dates[:, None] >= np.array(offsets, "datetime64[D]")
    size, filters = len(weather) + len(offsets), len(RESTLESSNESS)
    beliefs = np.zeros((filters, size, size + 1))
    beliefs[:, :, :-1] = np.eye(size) * (OFFSET_RANGES * dynamics.range / dynamics.unit) ** 2
    beliefs[:, : len(weather), : len(weather)] = baseline.beliefs[..., :-1]
    beliefs[:, : len(weather), -1] = baseline.beliefs[..., -1]

    nodes = np.arange(-OUTER_NODES, STEPS + OUTER_NODES + 1)
    near = (1 - np.abs(baseline.z[:, None] - nodes)).clip(0).sum(0)
    firmness = (near + np.where(nodes < STEPS / 2, *FEWEST_NODE_DAYS)).clip(max=MOST_NODE_DAYS)
    colder = COLDER_FACTOR ** (baseline.z.min() - nodes).clip(0)
    given = Given(
        series._replace(design=np.hstack([series.design, after])),
        dynamics.variance(days) * dynamics.white_share,
        days.z.clip(nodes[0], nodes[-1]) - nodes[0],
        np.append(weather, np.ones(len(offsets))),
        kalman.persistences(dynamics.persistence),
        dynamics.tails,
    )
    bank = Bank(
        beliefs,
        baseline.log_weights.copy(),
        np.zeros((filters, size, CANDIDATES)),
        np.zeros((filters, CANDIDATES)),
        np.zeros((filters, CANDIDATES)),
        np.zeros(CANDIDATES + 1),
        np.zeros(CANDIDATES),
        np.array([firmness * colder, firmness]),
        np.zeros(evidence.RING + evidence.SUDDEN_DAYS),
    )
    return given, bank
