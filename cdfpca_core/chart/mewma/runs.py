"""Simulated in-control runs of the MEWMA chart, and when each first passes a limit.

One run is a chain of dependent steps on a few scores, which a processor cannot hurry. So many runs
advance side by side, each in a lane, in flat loops that the compiler vectorises.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cdfpca_core.arrays import Floats, Integers
from cdfpca_core.parallel import COMPILING, kernel

Singles = NDArray[np.float32]
Bits = NDArray[np.uint64]
Picks = NDArray[np.uint32]

# Enough to outweigh the loops' own cost, and few enough to stay in the processor's near caches.
LANES = 128
ROUND_STEPS = 24
# The SplitMix64 generator adds this to its counter for each draw.
INCREMENT = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class Process:
    """x = ``persistence`` · x + a row, and the chart's state = ``decay`` · state + x.

    ``rows`` is (2, days, m), every day with each of its signs. They are drawn in moving blocks of
    ``block`` days. T² is the sum of the state's squares.
    """

    rows: Singles
    persistence: Singles
    decay: np.float32
    block: int


def simulate(process: Process, limits: Floats, seeds: Bits, cap: int) -> Integers:
    """For each of the sorted limits, the total length of the runs and how many passed it.

    There is one run for each seed, cut off after ``cap`` steps. The result is (2, limits).
    """
    method = _in_lanes if COMPILING else _in_numpy
    # Both tally differences along the limits, so that passing many at once costs no more than one.
    return method(process, limits, seeds, cap).cumsum(1)[:, :-1]


def _in_numpy(process: Process, limits: Floats, seeds: Bits, cap: int) -> Integers:
    """The same runs in whole arrays. Uncompiled, the lanes would take many minutes."""
    _, days, count = process.rows.shape
    tally = np.zeros((2, len(limits) + 1), np.int64)
    x, state = np.zeros((2, len(seeds), count), np.float32)
    passed = np.zeros(len(seeds), int)
    for step in range(cap):
        offset = step % process.block
        if offset == 0:
            seeds = seeds + INCREMENT
        picks = _pick(_mix(seeds), offset, days, process.block)
        x = process.persistence * x + process.rows.reshape(-1, count)[picks]
        state = process.decay * state + x
        t2 = np.einsum("ij,ij->i", state, state)
        rising = np.flatnonzero(t2 > limits[passed])
        now = np.searchsorted(limits, t2[rising])
        for row, amount in zip(tally, (step + 1, 1), strict=True):
            np.add.at(row, passed[rising], amount)
            np.add.at(row, now, -amount)
        passed[rising] = now
        going = np.flatnonzero(passed < len(limits))
        seeds, passed = seeds[going], passed[going]
        x, state = x.take(going, 0), state.take(going, 0)
        if not len(seeds):
            break
    np.add.at(tally[0], passed, cap)
    return tally


def _in_lanes(process: Process, limits: Floats, seeds: Bits, cap: int) -> Integers:
    """Two scores are fetched as one 64-bit word, and two such pairs advance together."""
    count = len(process.persistence)
    padding = (0, -count % 4)
    rows = np.pad(process.rows.reshape(-1, count), ((0, 0), padding))
    words = rows.view(np.uint64).T.copy()
    persistence = np.tile(np.pad(process.persistence, padding).reshape(-1, 2), LANES)
    steps = -(-ROUND_STEPS // process.block) * process.block
    return _run_lanes(words, persistence, process.decay, process.block, steps, limits, seeds, cap)


@kernel
def _run_lanes(
    words: Bits,
    persistence: Singles,
    decay: np.float32,
    block: int,
    steps: int,
    limits: Floats,
    seeds: Bits,
    cap: int,
) -> Integers:
    """Advance all lanes by rounds of ``steps``. A lane whose run has ended takes the next seed."""
    tally = np.zeros((2, len(limits) + 1), np.int64)
    # numba aligns its own arrays for vector instructions, which saves a quarter of the time.
    persistence = persistence.copy()
    x, state = np.zeros_like(persistence), np.zeros_like(persistence)
    picks = np.empty((steps, LANES), np.uint32)
    squares = np.empty((steps, 2 * LANES), np.float32)
    counters, high = np.zeros(LANES, np.uint64), np.empty(LANES, np.int32)
    # Every lane begins as if its run had just ended.
    age, passed = np.zeros(LANES, np.int64), np.full(LANES, len(limits))
    started, busy = 0, len(age)
    while busy:
        for lane in range(busy - 1, -1, -1):
            if passed[lane] < len(limits) and age[lane] < cap:
                continue
            tally[0, passed[lane]] += cap
            if started < len(seeds):
                counters[lane], age[lane], passed[lane] = seeds[started], 0, 0
                started += 1
                for pair in range(len(x)):
                    for own in range(2 * lane, 2 * lane + 2):
                        x[pair, own] = state[pair, own] = 0
            else:
                busy -= 1
                counters[lane], age[lane], passed[lane] = counters[busy], age[busy], passed[busy]
                for pair in range(len(x)):
                    for k in range(2):
                        x[pair, 2 * lane + k] = x[pair, 2 * busy + k]
                        state[pair, 2 * lane + k] = state[pair, 2 * busy + k]
        _draw(counters[:busy], words.shape[1] // 2, block, picks)
        _advance(words, picks, persistence, decay, x, state, squares, busy)
        _count_from(np.float32(limits[0]), squares, high[:busy])
        for lane in range(busy):
            if high[lane]:
                for step in range(min(steps, cap - age[lane])):
                    t2 = squares[step, 2 * lane] + squares[step, 2 * lane + 1]
                    if passed[lane] < len(limits) and t2 > limits[passed[lane]]:
                        passed[lane] = _note(tally, limits, passed[lane], t2, age[lane] + step + 1)
            age[lane] += steps
    return tally


@kernel
def _draw(counters: Bits, days: int, block: int, picks: Picks) -> None:
    """Fill ``picks`` with the row that each lane takes at each step of a round."""
    bits = np.empty_like(counters)
    for first in range(0, len(picks), block):
        for lane in range(len(counters)):
            counters[lane] += INCREMENT
            bits[lane] = _mix(counters[lane])
        for offset in range(block):
            for lane in range(len(counters)):
                picks[first + offset, lane] = _pick(bits[lane], offset, days, block)


@kernel
def _advance(
    words: Bits,
    picks: Picks,
    persistence: Singles,
    decay: np.float32,
    x: Singles,
    state: Singles,
    squares: Singles,
    lanes: int,
) -> None:
    """One round. A lane's two ``squares`` add up to its T²."""
    fetched = np.empty((2, LANES), np.uint64)
    drawn = fetched.view(np.float32)
    squares.fill(0)
    for first in range(0, len(words), 2):
        for step in range(len(picks)):
            # Fetching has a loop of its own, or the arithmetic would not be vectorised.
            for lane in range(lanes):
                row = picks[step, lane]
                fetched[0, lane], fetched[1, lane] = words[first, row], words[first + 1, row]
            for k in range(2 * lanes):
                total = squares[step, k]
                for half in range(2):
                    pair = first + half
                    score = persistence[pair, k] * x[pair, k] + drawn[half, k]
                    smoothed = decay * state[pair, k] + score
                    x[pair, k], state[pair, k] = score, smoothed
                    total += smoothed * smoothed
                squares[step, k] = total


@kernel
def _count_from(lowest: np.float32, squares: Singles, counts: NDArray[np.int32]) -> None:
    """How often each lane's T² reached ``lowest`` in a round. Most never do, and need no look."""
    counts.fill(0)
    for step in range(len(squares)):
        for lane in range(len(counts)):
            counts[lane] += squares[step, 2 * lane] + squares[step, 2 * lane + 1] >= lowest


@kernel
def _note(tally: Integers, limits: Floats, passed: int, t2: float, step: int) -> int:
    """Tally the limits that a run first passes at this step. Returns how many it has passed."""
    now = int(np.searchsorted(limits, t2))
    tally[0, passed] += step
    tally[0, now] -= step
    tally[1, passed] += 1
    tally[1, now] -= 1
    return now


@kernel
def _pick(bits: Any, offset: int, days: int, block: int) -> Any:
    """The row for one day of a block: the high bits choose its start, the low ones the signs."""
    half = np.uint64(32)
    start = (bits >> half) * np.uint32(days - block + 1) >> half
    flipped = (bits >> np.uint64(offset)) & np.uint64(1)
    return start + np.uint64(offset) + flipped * np.uint32(days)


@kernel
def _mix(bits: Any) -> Any:
    """The SplitMix64 finaliser, which turns a counter into random bits."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
