"""Readings that leap away from the last sound one: dropouts, spikes, bursts and shifts."""

import numpy as np

from cdfpca_core.arrays import Floats, Integers
from cdfpca_core.parallel import kernel
from cdfpca_core.quality.faults.fault import Kind
from cdfpca_core.quality.faults.habits import LAGS, Habits
from cdfpca_core.record.clock import DAY, HOUR

# In usual steps. Heavy-tailed noise and frost stay below a wild leap. A lesser one counts only if
# the sensor is dead flat after it.
WILD_LEAP, LEAP = 15.0, 5.0
# The latest steps raise the bar where the sensor is restless, as in frost.
RECENT_STEPS = 24
# A spike is at most so many readings, or else this brief. Anything longer may be an event.
LONGEST_SPIKE, BRIEF = 2, HOUR
# In Phase I, a wild level that lasts longer is a step, and left to the review.
LONGEST_BURST = 7 * DAY
# Wild readings that all have the same value wait at most so long for a different one.
LONGEST_WAIT = 6 * HOUR

_DROPOUT, _SPIKES, _BURST, _WAITING, _SHIFT = map(
    int, (Kind.DROPOUT, Kind.SPIKES, Kind.BURST, Kind.WAITING, Kind.SHIFT)
)


def find_leaps(times: Integers, values: Floats, habits: Habits, *, hindsight: bool) -> Integers:
    """A row per finding: its kind, and the positions first, stop, known, and first left out.

    Without ``hindsight``, a day's readings are judged by that day's end, except that wild ones at
    its end wait for the next reading. They wait for one more if the sensor is known to spike.
    """
    return _scan(
        _frozen(times),
        _frozen(values),
        _frozen(habits.steps),
        habits.centre,
        habits.interval,
        habits.repeats,
        1 + habits.spiky,
        WILD_LEAP if habits.load else LEAP,
        hindsight,
    )


def _frozen(array: np.ndarray) -> np.ndarray:
    """Writable and read-only arrays would each have the kernel compiled for them."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


@kernel
def _scan(
    times: Integers,
    values: Floats,
    steps: Floats,
    centre: float,
    interval: int,
    repeats: int,
    patience: int,
    least_leap: float,
    hindsight: bool,
) -> Integers:
    found = [(0, 0, 0, 0, 0)]
    # The last sound value, when it was first read, and the level before a shift that still lasts.
    level, since, home = centre, times[0] - int(LAGS[-1]), np.nan
    # The level before a lesser leap. The way back from that may be a little longer, and so wild.
    before = np.nan
    first, count, calm = 0, len(values), least_leap * steps[0]
    while first < count:
        value, stop = values[first], first + 1
        leap, usual = abs(value - level), steps[0]
        if leap > calm:
            usual = max(_usual_step(steps, times[first] - since), _recent_step(values, first))
        if leap > least_leap * usual:
            wild = leap > WILD_LEAP * usual
            flat = stop
            while flat < count and values[flat] == value:
                flat += 1
            # One repeat is enough from a sensor that never repeats, and of the mark for "nothing".
            needed = 2 if wild and (repeats == 1 or value == 0) else 2 * repeats + 1
            known = first + needed - 1
            while known < flat and times[known] - times[first] < 0.9 * (needed - 1) * interval:
                known += 1
            if known < flat:
                waited = wild and (needed == 2 or times[known] - times[first] <= LONGEST_WAIT)
                out = first if hindsight or waited else max(first, _days_first(times, known))
                found.append((_DROPOUT, first, flat, known, out))
                first = flat
                continue
            if abs(value - home) < leap / 2:
                home = np.nan
            elif not wild or abs(value - before) < leap / 2:
                before = np.nan if wild else level
            else:
                back = _way_back(times, values, first, level, usual)
                kind = _judge(times, first, flat, back, patience, hindsight)
                if kind == _BURST and abs(value - centre) < abs(level - centre):
                    kind = _SHIFT
                if kind != _SHIFT:
                    found.append((kind, first, abs(back), min(abs(back), count - 1), first))
                    first = abs(back)
                    continue
                if first:
                    found.append((_SHIFT, first, stop, stop, stop))
                home = level
            stop = flat
        if value != level:
            level, since = value, times[first]
        first = stop
    spans = np.empty((len(found) - 1, 5), np.int64)
    for row in range(len(spans)):
        for column in range(5):
            spans[row, column] = found[row + 1][column]
    return spans


@kernel
def _way_back(times: Integers, values: Floats, first: int, level: float, usual: float) -> int:
    """The reading that leaps back to ``level``; minus the count if there is still time, else 0."""
    near = min(LEAP * usual, abs(values[first] - level) / 2)
    for back in range(first + 1, len(values)):
        if abs(values[back] - level) <= near:
            # What creeps back, as a well does after rain, was real.
            return back if abs(values[back] - values[back - 1]) > LEAP * usual else 0
        if back - first > LONGEST_SPIKE and times[back] - times[first] > LONGEST_BURST:
            return 0
    return -len(values)


@kernel
def _judge(
    times: Integers, first: int, flat: int, back: int, patience: int, hindsight: bool
) -> int:
    """The kind of a wild leap at ``first``, after which the value is the same until ``flat``."""
    if not back:
        return _SHIFT
    stop = abs(back)
    readings, span = stop - first, times[stop - 1] - times[first]
    waits = readings <= patience or (flat == stop and span <= LONGEST_WAIT)
    if back < 0:
        return _WAITING if waits else _SHIFT
    brief = readings < LONGEST_SPIKE + patience or span <= BRIEF
    same_day = times[first] // DAY == times[back] // DAY
    if brief and (waits or same_day or hindsight):
        return _SPIKES
    if flat == stop and (waits or same_day):
        return _DROPOUT
    return _BURST if hindsight else _SHIFT


@kernel
def _usual_step(steps: Floats, lag: int) -> float:
    for index in range(1, len(LAGS)):
        if lag < LAGS[index]:
            share = max(lag - LAGS[index - 1], 0) / (LAGS[index] - LAGS[index - 1])
            return steps[index - 1] + share * (steps[index] - steps[index - 1])
    return steps[-1]


@kernel
def _recent_step(values: Floats, stop: int) -> float:
    """The median of the steps before ``stop``, by counting, which compiles faster than sorting."""
    start, median = max(1, stop - RECENT_STEPS), 0.0
    for one in range(start, stop):
        step, as_large = abs(values[one] - values[one - 1]), 0
        for other in range(start, stop):
            as_large += abs(values[other] - values[other - 1]) >= step
        if 2 * as_large > RECENT_STEPS:
            median = max(median, step)
    return median


@kernel
def _days_first(times: Integers, reading: int) -> int:
    while reading and times[reading - 1] // DAY == times[reading] // DAY:
        reading -= 1
    return reading
