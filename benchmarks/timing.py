"""Time and peak memory of a function."""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

TEN_YEARS = 3653


def seconds(action, repeats=5):
    """The median, after one run that warms up."""
    return in_turns(action, repeats=repeats)[0]


def in_turns(*actions, repeats):
    """:func:`seconds` of each. They take turns, so a spell of a slow machine touches all alike."""
    times = np.empty((repeats + 1, len(actions)))
    for turn, index in np.ndindex(times.shape):
        start = time.perf_counter()
        actions[index]()
        times[turn, index] = time.perf_counter() - start
    return np.median(times[1:], axis=0).tolist()


def alone(function, *arguments):
    """The function's result and peak memory in GB, from a process of its own."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, *arguments).result()


def _with_peak(function, *arguments):
    result = function(*arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return result, peak * (1 if sys.platform == "darwin" else 1024) / 1e9
