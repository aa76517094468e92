"""The control limit by a moving-block bootstrap of run lengths (paper, section 2.3)."""

from dataclasses import dataclass

import numpy as np

from cdfpca_core.arrays import Floats, Integers
from cdfpca_core.chart.mewma.runs import Process, simulate
from cdfpca_core.parallel import thread_map

LIMITS = np.geomspace(1e-3, 1e7, 12_000)
PILOT_RUNS = 1000
# Finite data have a highest T², so runs are cut off at this many times the target.
RUN_CAP = 20
BATCHES = 8
# Fewer runs than this are not worth a thread, and would leave most lanes idle.
BATCH_RUNS = 1000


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
    rows = (resampler.rows * np.sqrt(weight * (2 - weight))).astype(np.float32, order="C")
    process = Process(
        rows=np.stack([rows, -rows if resampler.flip else rows]),
        persistence=resampler.persistence.astype(np.float32),
        decay=np.float32(1 - weight),
        block=min(resampler.block_length, len(rows)),
    )
    # Every run has a seed of its own, so the result does not depend on the threads.
    seeds = np.random.default_rng(seed).integers(0, 2**64, runs, dtype=np.uint64)
    batches = np.array_split(seeds, min(BATCHES, -(-runs // BATCH_RUNS)))
    steps, passed = np.sum(
        thread_map(lambda part: simulate(process, limits, part, int(cap)), batches), axis=0
    )
    return steps, passed
