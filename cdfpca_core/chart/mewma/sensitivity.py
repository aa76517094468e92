"""What could be detected: add a shift to the reference days and watch the chart."""

from dataclasses import dataclass

import numpy as np

from cdfpca_core.arrays import Floats, Integers, Mask
from cdfpca_core.chart.mewma.statistic import mewma
from cdfpca_core.parallel import kernel

PROMPT_DAYS = 7
DRIFT_DAYS = 30
HORIZON_DAYS = 60


@dataclass(frozen=True)
class Trial:
    """Scores ``x``, their ``gain`` per unit step, and the chart that watches them."""

    x: Floats
    gain: Floats
    weight: float
    limit: float

    def delays(self, size: float, starts: Mask, *, drift: bool = False) -> Floats:
        """Days to the first alarm (1 is the first day; inf if none within the horizon).

        The shift begins once upwards and once downwards on each day of ``starts`` on which the
        chart is quiet, and the days wrap round. A drift reaches its size after ``DRIFT_DAYS``.
        """
        t2, states = mewma(self.x, self.weight, restart_above=self.limit)
        before = np.roll(np.where((t2 > self.limit)[:, None], 0, states), 1, axis=0)
        days = np.flatnonzero(starts & (t2 <= self.limit))
        shape = np.minimum(np.arange(1, HORIZON_DAYS + 1) / (DRIFT_DAYS if drift else 1), 1)
        return np.concatenate(
            [
                _delays(
                    self.x, self.gain, before, days, sign * size * shape, self.weight, self.limit
                )
                for sign in (1, -1)
            ]
        )

    def smallest_step(self, starts: Mask) -> float:
        """The smallest step found within ``PROMPT_DAYS`` nine times in ten; NaN if unknown."""
        typical = 1 / max(float(np.median(np.linalg.norm(self.gain, axis=1))), 1e-300)
        low, high = typical / 100, typical * 1000
        if not self._found(high, starts):
            return np.nan
        for _ in range(13):
            middle = (low * high) ** 0.5
            low, high = (low, middle) if self._found(middle, starts) else (middle, high)
        return high

    def _found(self, size: float, starts: Mask) -> bool:
        delays = self.delays(size, starts)
        return len(delays) > 0 and bool(np.mean(delays <= PROMPT_DAYS) >= 0.9)


@kernel
def _delays(
    x: Floats,
    gain: Floats,
    before: Floats,
    days: Integers,
    shift: Floats,
    weight: float,
    limit: float,
) -> Floats:
    delays = np.full(len(days), np.inf)
    scale = np.sqrt(weight * (2 - weight))
    for run, start in enumerate(days):
        state = before[start].copy()
        for step in range(len(shift)):
            day, t2 = (start + step) % len(x), 0.0
            for k in range(len(state)):
                state[k] = (
                    scale * (x[day, k] + shift[step] * gain[day, k]) + (1 - weight) * state[k]
                )
                t2 += state[k] ** 2
            if t2 > limit:
                delays[run] = step + 1
                break
    return delays
