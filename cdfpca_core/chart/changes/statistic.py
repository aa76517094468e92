"""Day by day, the odds that a step or a bend has begun on some recent day.

Each candidate's trace in the innovations is carried through the filters (Willsky and Jones 1976).
Their Bayes factors, each counted for the days it stands for, sum to a Shiryaev–Roberts statistic.
On a sound structure that grows by one a day on average, which ties its limit to ARL₀ whatever the
weather, the gaps or the interval between readings.
"""

from typing import NamedTuple

import numpy as np

from cdfpca_core.arrays import Floats
from cdfpca_core.model.baseline import kalman
from cdfpca_core.model.baseline.kalman import BASELINE, REMAINDER, SLOPE, WALK_SDS, Series
from cdfpca_core.parallel import kernel

# Candidates: a step on each of the last days, and then a bend on every STRIDE-th day.
RECENT, BENDS, STRIDE = 28, 32, 7
CANDIDATES = RECENT + BENDS
# The sizes expected, in usual daily scatters and in those per day, and their relative spread.
STEP_SIZE, BEND_SIZE = 2.3, 0.02
STEP_SPREAD, BEND_SPREAD = 0.33, 0.7
# Younger candidates count less. A large step needs no help, and one odd day should get none.
RIPE_DAYS = 6
# A bend younger than this cannot be told from a step that takes a few days.
YOUNGEST_BEND_DAYS = 10
# With weekly readings the candidates would reach back for years. An older start is no news.
OLDEST_DAYS = 240.0
# Most of the false changes allowed are spent on finding a step promptly.
BEND_SHARE = 0.12
# Candidates with less evidence are left out, or their sheer number would pass a low limit.
FAINT_SDS = 2.0
# Beyond this many standard errors, a change of any size is allowed for, with this weight.
LARGE_SDS, LARGE_SHARE = 3.0, 0.03

# The filters' weights remember about a year.
FORGETTING_PER_DAY = 0.998
# None gains more than this in a day, or a wandering baseline would explain a sudden rise away.
MOST_DAILY_GAIN = 0.7
# The scatter follows the last months, drawn towards Phase I's as if by so many days...
SCALE_DECAY, SCALE_ANCHOR_DAYS = 0.988, 70.0
# ...and the last days, once their changes are plainly larger than it allows.
SUDDEN_DAYS, SUDDEN_MARGIN = 9, 4.0
# A squared innovation teaches the scatter no more than this.
MOST_SQUARE = 7.0


class Scatter(NamedTuple):
    """The weighted squared innovations, and their weights, from which the scatter is learnt.

    The first two are by node of z, and the next two, (1,), over the last months. ``changes`` are
    those of the last days, in a ring, and ``last``, (1,), is yesterday's standardised innovation.
    """

    squares_by_z: Floats
    counts_by_z: Floats
    squares: Floats
    days: Floats
    changes: Floats
    last: Floats


class Candidates(NamedTuple):
    """The changes that may have begun, by their place on the last axis.

    ``traces``, (filters, n, candidates), is the error that each would leave in the state if its
    size were one, and ``scores`` over ``information``, (filters, candidates), its estimated size.
    ``born`` is its first day, ``days`` the time it stands for, and ``age`` the calendar days since.
    """

    traces: Floats
    scores: Floats
    information: Floats
    born: Floats
    days: Floats
    age: Floats


class FilterState(NamedTuple):
    """All that is carried from one day to the next. The arrays start with the filters' axis."""

    moments: Floats
    log_weights: Floats
    candidates: Candidates
    scatter: Scatter

    def copy(self) -> "FilterState":
        return FilterState(
            self.moments.copy(),
            self.log_weights.copy(),
            Candidates(*map(np.copy, self.candidates)),
            Scatter(*map(np.copy, self.scatter)),
        )


class FilterInputs(NamedTuple):
    """``series`` at Phase I's scatter, of which ``white`` is the part of the noise that scales.

    ``node`` is each day's place among the nodes of z. ``weather`` marks the regressors to take out.
    """

    series: Series
    white: Floats
    node: Floats
    weather: Floats
    persistences: Floats
    tails: float


class FilterOutputs(NamedTuple):
    """``series`` with the scatter that was used, and what was known on each day.

    ``level`` is the day's own with the weather taken out, and ``rate`` the baseline's slope.
    """

    series: Series
    level: Floats
    level_sd: Floats
    baseline: Floats
    rate: Floats
    rate_sd: Floats


@kernel
def advance(
    state: FilterState,
    inputs: FilterInputs,
    out: FilterOutputs,
    first: int,
    stop: int,
    live: int,
    limit: float,
) -> int:
    """Take in days ``first`` to ``stop``. Returns the first from ``live`` to signal, or -1."""
    filters, size = state.moments.shape[:2]
    projected, variances = np.empty((filters, size + 1)), np.empty(filters)
    errors, fits, series = np.empty(CANDIDATES), np.empty(filters), out.series
    candidates, scatter = state.candidates, state.scatter
    for day in range(first, stop):
        multiple = _scatter_multiple(scatter, inputs.node[day])
        design = series.design[day]
        design[REMAINDER] = inputs.series.design[day, REMAINDER] * multiple**0.5
        noise = inputs.series.noise[day] + inputs.white[day] * (multiple - 1)
        for m in range(filters):
            persistence = inputs.persistences[m]
            kalman.predict(state.moments[m], series, day, persistence, WALK_SDS[m])
            variances[m] = kalman.predict_observation(
                state.moments[m], design, series.level[day], projected[m]
            )
            kalman.transition(candidates.traces[m], series.gap[day], persistence ** series.gap[day])
        best = _likeliest(state.log_weights)
        variance = variances[best] + noise
        standard = projected[best, size] / variance**0.5
        tails = min(inputs.tails, _at_node(scatter.counts_by_z, inputs.node[day]))
        series.noise[day] = noise + variance * (_outlier_multiple(standard**2, tails) - 1)
        # A day in weather that the coefficients hardly know says little about the scatter.
        telling = min(1.0, 1.3 * (noise + design[REMAINDER] ** 2) / variance)
        _learn_scatter(scatter, inputs.node[day], day, standard, multiple, telling)

        _add_candidates(candidates, day, series.gap[day])
        for m in range(filters):
            variance, innovation = variances[m] + series.noise[day], -projected[m, size]
            kalman.project(design, candidates.traces[m], errors)
            for k in range(CANDIDATES):
                candidates.scores[m, k] += errors[k] * innovation / variance
                candidates.information[m, k] += errors[k] ** 2 / variance
            kalman.update(candidates.traces[m], projected[m], errors, variance)
            kalman.update(state.moments[m], projected[m], projected[m], variance)
            fits[m] = -(np.log(variance) + innovation**2 / variance) / 2
        weights = _reweigh(state.log_weights, fits, series.gap[day])
        if day >= live - 1:
            _estimate(state, inputs, out, day, weights, noise)
        if day >= live and odds(candidates, weights, day).sum() > limit:
            return day
    return -1


@kernel
def odds(candidates: Candidates, weights: Floats, day: int) -> Floats:
    """Each candidate's part in the statistic."""
    parts = np.zeros(CANDIDATES)
    for m in range(len(weights)):
        weight = weights[m]
        for k in range(CANDIDATES):
            information, step = candidates.information[m, k], k < RECENT
            if (
                candidates.age[k] < OLDEST_DAYS
                and candidates.scores[m, k] ** 2 > FAINT_SDS**2 * information > 0
            ):
                size, spread = (STEP_SIZE, STEP_SPREAD) if step else (BEND_SIZE, BEND_SPREAD)
                factor = bayes_factor(
                    abs(candidates.scores[m, k]) * size, information * size**2, spread
                )
                parts[k] += (
                    weight * candidates.days[k] * _share(k, day - candidates.born[k] + 1) * factor
                )
    return parts


@kernel
def _share(k: int, age: float) -> float:
    """How much a day counts as the start of candidate ``k``, which is ``age`` scored days old."""
    if k < RECENT:
        return min(age / RIPE_DAYS, 1.0) ** 2
    return BEND_SHARE * (age >= YOUNGEST_BEND_DAYS)


@kernel
def bayes_factor(score: float, information: float, spread: float) -> float:
    """For a change of size 1 ± ``spread``, up or down, or else a far larger one."""
    strength = information * spread**2
    square = min(score**2 / information, 1000.0)
    misfit = (score - information) ** 2 / information / (1 + strength)
    factor = np.exp((square - min(misfit, square + 1000)) / 2) / (1 + strength) ** 0.5 / 2
    if square > LARGE_SDS**2 and score > information:
        factor += LARGE_SHARE * np.exp(square / 2) / square
    return factor


@kernel
def _add_candidates(candidates: Candidates, day: int, gap: float) -> None:
    """The newest take the places of the oldest."""
    bend = RECENT + day // STRIDE % BENDS
    for k in range(CANDIDATES):
        candidates.age[k] += gap
    for k in (day % RECENT, bend):
        if k < RECENT or day % STRIDE == 0:
            candidates.born[k], candidates.days[k], candidates.age[k] = day, 0.0, 0.0
            for m in range(len(candidates.traces)):
                candidates.scores[m, k] = candidates.information[m, k] = 0.0
                for row in range(candidates.traces.shape[1]):
                    candidates.traces[m, row, k] = 0.0
                candidates.traces[m, BASELINE, k] = gap if k == bend else 1.0
                candidates.traces[m, SLOPE, k] = k == bend
        candidates.days[k] += gap


@kernel
def _scatter_multiple(scatter: Scatter, node: float) -> float:
    """Of Phase I's variance at this z."""
    lasting = _over_time(scatter) * _over_z(scatter, node)
    # The median by rank, since numba compiles a sort for seconds.
    changes, middle = scatter.changes, 0.0
    for change in changes:
        smaller = 0
        for other in changes:
            smaller += other < change
        if smaller <= SUDDEN_DAYS // 2:
            middle = max(middle, change)
    return lasting * max(1.0, middle / 0.455 / SUDDEN_MARGIN)


@kernel
def _learn_scatter(
    scatter: Scatter, node: float, day: int, standard: float, multiple: float, weight: float
) -> None:
    over_time, over_z = _over_time(scatter), _over_z(scatter, node)
    sudden = multiple / (over_time * over_z)
    # From the difference to the day before, so that a step or a rise is not taken for scatter.
    change = (standard * sudden**0.5 - scatter.last[0]) ** 2 / 2
    scatter.changes[day % SUDDEN_DAYS], scatter.last[0] = change, standard * sudden**0.5
    square = min(change, MOST_SQUARE * sudden)
    scatter.squares[0] = SCALE_DECAY * scatter.squares[0] + weight * square * over_time
    scatter.days[0] = SCALE_DECAY * scatter.days[0] + weight
    for k in range(len(scatter.counts_by_z)):
        share = weight * max(1 - abs(node - k), 0.0)
        scatter.squares_by_z[k] += share * square * over_z
        scatter.counts_by_z[k] += share


@kernel
def _over_z(scatter: Scatter, node: float) -> float:
    return _at_node(scatter.squares_by_z, node) / _at_node(scatter.counts_by_z, node)


@kernel
def _over_time(scatter: Scatter) -> float:
    return (scatter.squares[0] + SCALE_ANCHOR_DAYS) / (scatter.days[0] + SCALE_ANCHOR_DAYS)


@kernel
def _at_node(values: Floats, node: float) -> float:
    low = min(int(node), len(values) - 2)
    return values[low] + (node - low) * (values[low + 1] - values[low])


@kernel
def _outlier_multiple(square: float, tails: float) -> float:
    """The variance that makes a value of Student's t as surprising as a normal one."""
    return max(1.0, square / ((tails - 0.5) * np.log1p(square / (tails - 2)) + 1e-300))


@kernel
def _likeliest(log_weights: Floats) -> int:
    best = 0
    for m in range(len(log_weights)):
        if log_weights[m] > log_weights[best]:
            best = m
    return best


@kernel
def _reweigh(log_weights: Floats, fits: Floats, gap: float) -> Floats:
    most = fits[_likeliest(log_weights)] + MOST_DAILY_GAIN
    for m in range(len(fits)):
        log_weights[m] = FORGETTING_PER_DAY**gap * log_weights[m] + min(fits[m], most)
    best, weights = _likeliest(log_weights), np.empty(len(log_weights))
    top, total = log_weights[best], 0.0
    for m in range(len(weights)):
        log_weights[m] -= top
        total += np.exp(log_weights[m])
    for m in range(len(weights)):
        weights[m] = np.exp(log_weights[m]) / total
    return weights


@kernel
def _estimate(
    state: FilterState,
    inputs: FilterInputs,
    out: FilterOutputs,
    day: int,
    weights: Floats,
    noise: float,
) -> None:
    design, size = out.series.design[day], len(inputs.weather)
    weather, projected = np.empty(size), np.empty(size + 1)
    for row in range(size):
        weather[row] = design[row] * inputs.weather[row]
    level = variance = path = rate = rate_square = 0.0
    for m in range(len(weights)):
        moments, weight = state.moments[m], weights[m]
        variance += weight * kalman.predict_observation(
            moments, weather, out.series.level[day], projected
        )
        level -= weight * projected[size]
        for row in range(size):
            if row != REMAINDER:
                path += weight * (design[row] - weather[row]) * moments[row, size]
        rate += weight * moments[SLOPE, size]
        rate_square += weight * (moments[SLOPE, SLOPE] + moments[SLOPE, size] ** 2)
    out.level[day], out.baseline[day], out.rate[day] = level, path, rate
    out.level_sd[day] = (variance + noise + design[REMAINDER] ** 2) ** 0.5
    out.rate_sd[day] = max(rate_square - rate**2, 0.0) ** 0.5
