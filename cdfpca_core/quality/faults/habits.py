"""How a sound sensor behaves, learnt so that its faults hardly sway the answer."""

import re
from dataclasses import dataclass, replace

import numpy as np

from cdfpca_core.arrays import Floats, Integers
from cdfpca_core.quality import signals
from cdfpca_core.quality.faults import wraps
from cdfpca_core.quality.roles import (
    PLAUSIBLE_CELSIUS,
    TENTHS,
    implausible,
    may_be_tenths,
    temperature_scale,
    to_celsius,
)
from cdfpca_core.record.clock import HOUR
from cdfpca_core.record.units import wording

# No quantity is so large in any unit that is in use.
ABSURD = 1e30
FEWEST_READINGS = 20
LAGS = HOUR * np.array([1.0, 3, 12, 24, 96, 768])
# The usual step is this quantile, which a tenth of wild readings still leaves alone.
STEP_QUANTILE = 0.8
# Between readings this far apart, a storm or a flood may come and go.
SLOW_INTERVAL = 6 * HOUR
# A column that spends this share of its time at its lowest value comes in bursts, as rain does.
RESTING_SHARE = 0.05
# One run in 200 is longer than the usual.
RARE_RUNS = 0.005
# Stands for the usual run of a sensor that changes too seldom to tell.
ENDLESS = 2**40
_BURSTY = re.compile(r"\b(?:rain|precip|snow|niederschlag|regen|gust)")


@dataclass(frozen=True)
class Habits:
    """``low``, ``centre`` and ``high`` are the 10, 50 and 90 % points of the readings.

    ``steps`` is the usual change over each of ``LAGS``, and ``resolution`` the least change.
    ``repeats`` is the usual longest run of one value, in readings that are ``interval`` apart, and
    ``straight`` that of hourly readings on a line. ``possible`` are the least and greatest value.
    A ``load`` may well be held steady, and a ``bursty`` column may leap as it likes. A ``spiky``
    sensor is known to spike. ``turn`` is the angle at which the column would wrap, or 0.
    """

    column: str
    low: float
    centre: float
    high: float
    interval: int
    steps: Floats
    resolution: float
    repeats: int
    straight: int
    possible: Floats
    bursty: bool
    turn: float = 0.0
    load: bool = False
    spiky: bool = False

    @property
    def is_temperature(self) -> bool:
        return bool(self.possible[1] < ABSURD)


def learn_habits(name: str, unit: str | None, times: Integers, values: Floats) -> Habits | None:
    """None if the readings are too few, or all the same."""
    possible = _possible(name, unit, _sample(values))
    if len(values) and not possible[0] <= values.min() <= values.max() <= possible[1]:
        sound = (values >= possible[0]) & (values <= possible[1])
        times, values = times[sound], values[sound]
    if len(values) < FEWEST_READINGS or values.min() == values.max():
        return None
    turn = wraps.full_turn(unit)
    centre = float(np.quantile(_sample(values), 0.5, method="lower"))
    crosses = np.ptp(values) > turn / 2 and wraps.on_dial(_sample(values), turn).mean() > 0.9
    habits = _learn(name, times, wraps.near(values, centre, turn) if crosses else values, possible)
    if habits and wraps.shows_wraps(habits.steps[0], turn):
        return replace(habits, turn=turn)
    return _learn(name, times, values, possible) if crosses else habits


def hourly(times: Integers) -> Integers:
    """The position of each hour's last reading."""
    first, last = times[0] // HOUR, times[-1] // HOUR
    if last - first > len(times):
        return np.flatnonzero(np.diff(times // HOUR, append=last + 1))
    ends = np.searchsorted(times, HOUR * np.arange(first + 1, last + 2)) - 1
    return ends[np.diff(ends, prepend=-1) > 0]


def bends(times: Integers, values: Floats) -> Floats:
    """How far each inner reading lies from the line between its neighbours."""
    share = (times[1:-1] - times[:-2]) / (times[2:] - times[:-2])
    return np.abs(values[1:-1] - values[:-2] - share * (values[2:] - values[:-2]))


def run_lengths(joined: np.ndarray) -> Integers:
    """The lengths of runs, given for each item but the first whether it joins the one before."""
    return np.diff(np.flatnonzero(np.r_[True, ~joined, True]))


def _learn(name: str, times: Integers, values: Floats, possible: Floats) -> Habits | None:
    interval, lengths = signals.usual_step(times), run_lengths(values[1:] == values[:-1])
    if len(lengths) < 2:
        return None
    repeats, bursty = _usual_longest(lengths), _is_bursty(name, _sample(values))
    if (long := lengths > 3 * repeats).any():
        moving = np.repeat(~long, lengths)
        times, values = times[moving], values[moving]
    changes = np.abs(_sample(values[1:], 10**6) - _sample(values[:-1], 10**6))
    if not changes.any():
        return None
    # With a margin for the floating-point error in differences of rounded values.
    resolution = 1.001 * float(np.quantile(changes[changes > 0], 0.01, method="lower"))
    probes = hourly(times)
    times, values = times[probes], values[probes]
    steps = np.maximum.accumulate([max(_step(times, values, lag), resolution) for lag in LAGS])
    on_line = np.r_[False, bends(times, values) <= resolution]
    low, centre, high = np.quantile(values, [0.1, 0.5, 0.9]).tolist()
    return Habits(
        column=name,
        low=low,
        centre=centre,
        high=high,
        interval=interval,
        steps=np.full(len(LAGS), steps[-1]) if interval > SLOW_INTERVAL else steps,
        resolution=resolution,
        repeats=repeats,
        straight=_usual_longest(run_lengths(on_line)),
        possible=possible,
        bursty=bursty,
    )


def _step(times: Integers, values: Floats, lag: float) -> float:
    later = np.searchsorted(times, times + int(0.9 * lag))
    changes = np.abs(values[later[later < len(times)]] - values[later < len(times)])
    return float(np.quantile(changes, STEP_QUANTILE)) if len(changes) else 0.0


def _usual_longest(lengths: Integers) -> int:
    """Never one of the longest three, which may be the faults themselves."""
    if len(lengths) < FEWEST_READINGS:
        return ENDLESS
    longer = len(lengths) - np.cumsum(np.bincount(lengths))
    return int(np.argmax(longer <= max(3, RARE_RUNS * len(lengths))))


def _is_bursty(name: str, values: Floats) -> bool:
    floor = values.min()
    above = values[values > floor]
    if _BURSTY.search(wording(name)) or not len(above):
        return True
    # An outage written as 0 is a floor too, but far from the other readings.
    low, high = np.quantile(above, [0.01, 0.9])
    return bool(len(above) < (1 - RESTING_SHARE) * len(values) and low - floor <= (high - low) / 10)


def _possible(name: str, unit: str | None, values: Floats) -> Floats:
    """A temperature's range on its own scale, and for other columns all but the absurd."""
    tame = values[np.abs(values) < 1000]
    scale = temperature_scale(name, unit, tame) if len(tame) else None
    if scale is None or implausible(tame, scale).mean() >= 0.5:
        return np.array([-ABSURD, ABSURD])
    scales = [scale]
    if not unit and scale != "K":  # A cold Phase I does not show which scale it is on.
        scales += ["°F", *[TENTHS] * may_be_tenths(tame)]
    limits = []
    for each in scales:
        zero, one = to_celsius(np.array([0.0, 1.0]), each)
        limits += [(limit - zero) / (one - zero) for limit in PLAUSIBLE_CELSIUS]
    return np.array([min(limits), max(limits)])


def _sample(values: Floats, most: int = 100_000) -> Floats:
    return values[:: 1 + len(values) // most]
