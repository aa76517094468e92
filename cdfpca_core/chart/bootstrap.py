"""The control limit by a moving-block bootstrap of run lengths (paper, section 2.3)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from cdfpca_core.arrays import Floats, Integers
from cdfpca_core.chart.vectors import load, multiply_add, padded_width, squared_length
from cdfpca_core.parallel import kernel, thread_map

LIMITS = np.geomspace(1e-3, 1e7, 12_000)
PILOT_RUNS = 1000
# Finite data have a highest T², so runs are cut off at this many times the target.
RUN_CAP = 20
BATCHES = 8


@dataclass(frozen=True)
class Resampler:
    """Makes endless in-control scores: x = ``persistence`` · previous x + a row of ``rows``.

    Rows are drawn in moving blocks of ``block_length``, and each row gets a random sign if
    ``flip``.
    """

    rows: Floats
    persistence: Floats
    block_length: int
    flip: bool


@dataclass(frozen=True)
class Bootstrap:
    """``slope`` is that of log ARL against log limit there.

    Where the ARL leaps past the target, as it must above the highest T² that the rows can give,
    ``limit`` is the first value beyond the leap and ``reachable`` is false.
    """

    limit: float
    slope: float
    reachable: bool


def bootstrap_limit(
    resampler: Resampler, weight: float, arl0: float, *, runs: int, seed: int
) -> Bootstrap:
    """A small pilot finds the stretch of limits that matters; ``runs`` runs then measure it."""
    steps, passed = _run_lengths(resampler, weight, LIMITS, PILOT_RUNS, 3 * arl0, (seed, 0))
    # Time at risk over the number of alarms allows for the runs that were cut off.
    rough = np.maximum.accumulate(steps / np.maximum(passed, 1e-9))
    low, high, leap = np.searchsorted(rough, [arl0 / 1.5, 1.15 * arl0, 4 * arl0])
    high = max(min(high + 1, leap, len(LIMITS) - 1), 1)
    limits = LIMITS[max(min(low, high) - 2, 0) : high]
    steps, _ = _run_lengths(resampler, weight, limits, runs, RUN_CAP * arl0, (seed, 1))
    log_arl, log_limits = np.log(steps / runs), np.log(limits)
    slope = float(np.ptp(log_arl) / max(np.ptp(log_limits), 1e-12))
    if log_arl[-1] < np.log(arl0):
        return Bootstrap(float(LIMITS[high]), slope, reachable=bool(high < leap))
    return Bootstrap(float(np.exp(np.interp(np.log(arl0), log_arl, log_limits))), slope, True)


def _run_lengths(
    resampler: Resampler,
    weight: float,
    limits: Floats,
    runs: int,
    cap: float,
    seed: tuple[int, int],
) -> tuple[Integers, Integers]:
    """For each limit, the total length of the runs and how many of them passed it."""
    days, count = resampler.rows.shape
    rows = resampler.rows * np.sqrt(weight * (2 - weight))
    factors = [resampler.persistence, np.full(count, 1 - weight), np.zeros(count)]
    width = padded_width(count)
    table = np.zeros((2 * days + 3, width), np.float32)
    table[:, :count] = np.vstack([rows, -rows if resampler.flip else rows, *factors])
    block, simulate = min(resampler.block_length, days), _simulator(width)
    # Every run has a seed of its own, so the result does not depend on the threads.
    seeds = np.random.default_rng(seed).integers(0, 2**64, runs, dtype=np.uint64)
    batches = thread_map(
        lambda part: simulate(table, block, limits, part, int(cap)), np.array_split(seeds, BATCHES)
    )
    steps, passed = np.sum(batches, axis=0).cumsum(1)[:, :-1]
    return steps, passed


@cache
def _simulator(width: int) -> Callable[..., Integers]:
    @kernel
    def simulate(
        table: NDArray[np.float32], block: int, limits: Floats, seeds: NDArray[np.uint64], cap: int
    ) -> Integers:
        """Note when each run first passes each of the sorted limits, as differences along them.

        ``table`` holds the rows, the rows with their other sign, the persistence, 1 − λ and zeros.
        """
        tally = np.zeros((2, len(limits) + 1), np.int64)
        days = (len(table) - 3) // 2
        persistence, decay = load(table, 2 * days, width), load(table, 2 * days + 1, width)
        starts = np.uint64(days - block + 1)
        for seed in seeds:
            x = state = load(table, 2 * days + 2, width)
            passed, left, row, signs, threshold = 0, 0, 0, 0, limits[0]
            for step in range(1, cap + 1):
                if left == 0:
                    seed += np.uint64(0x9E3779B97F4A7C15)
                    bits = _mix(seed)
                    row = int(np.int64((bits >> np.uint64(32)) * starts >> np.uint64(32)))
                    left, signs = block, int(np.int64(bits))
                x = multiply_add(persistence, x, load(table, row + (signs & 1) * days, width))
                state = multiply_add(decay, state, x)
                left, row, signs = left - 1, row + 1, signs >> 1
                t2 = squared_length(state)
                if t2 > threshold:
                    now = int(np.searchsorted(limits, t2))
                    tally[0, passed] += step
                    tally[0, now] -= step
                    tally[1, passed] += 1
                    tally[1, now] -= 1
                    passed = now
                    if passed == len(limits):
                        break
                    threshold = limits[passed]
            tally[0, passed] += cap
        return tally

    return simulate


@kernel
def _mix(bits: np.uint64) -> np.uint64:
    """The SplitMix64 finaliser, which turns a counter into random bits."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
