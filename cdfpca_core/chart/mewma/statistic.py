"""The MEWMA chart, equations (7) and (8)."""

import numpy as np

from cdfpca_core.arrays import Floats
from cdfpca_core.parallel import kernel


def mewma(x: Floats, weight: float, *, restart_above: float = np.inf) -> tuple[Floats, Floats]:
    """T² (days,) and the state (days, m), scaled so that T² is the sum of its squares.

    ``weight`` is λ. A missing score leaves its part of the state as it is, and a day without any
    has no T². The state returns to zero after a T² above ``restart_above``.
    """
    return _run(np.ascontiguousarray(x), float(weight), float(restart_above))


@kernel
def _run(x: Floats, weight: float, restart_above: float) -> tuple[Floats, Floats]:
    days, count = x.shape
    t2, states = np.full(days, np.nan), np.full((days, count), np.nan)
    state = np.zeros(count)
    gain = np.sqrt(weight * (2 - weight))
    for day in range(days):
        scored, total = False, 0.0
        for k in range(count):
            if not np.isnan(x[day, k]):
                state[k] = gain * x[day, k] + (1 - weight) * state[k]
                scored = True
            total += state[k] ** 2
        if scored:
            t2[day] = total
            for k in range(count):
                states[day, k] = state[k]
                if total > restart_above:
                    state[k] = 0.0
    return t2, states
