"""The companion chart: how large is the part of a day that the components miss?"""

from dataclasses import dataclass

import numpy as np

from cdfpca_core.arrays import Floats
from cdfpca_core.model.covariance.scores import Scores
from cdfpca_core.model.splines import Curve, fit_log_curve


@dataclass(frozen=True)
class ResidualChart:
    """``variance`` is the usual mean square over z.

    A day's mean square over it becomes a roughly normal score, allowing for its number of
    readings. Above ``threshold``, passed by the share ``tail_share`` of days, the scores are
    taken to fall off exponentially with mean ``tail_scale``.
    """

    variance: Curve
    threshold: float
    tail_share: float
    tail_scale: float

    def limit(
        self, z: Floats, freedom: Floats, arl0: float, added_noise: Floats | float = 0.0
    ) -> Floats:
        """The root mean square that one day in ``arl0`` passes.

        ``added_noise`` is the variance that comes of slots with fewer readings than usual.
        """
        score = self.threshold + self.tail_scale * np.log(self.tail_share * arl0)
        spread = 2 / (9 * np.where(freedom > 0, freedom, np.nan))
        usual = self.variance(z) + added_noise
        return np.sqrt(usual * (1 - spread + score * spread**0.5).clip(0) ** 3)


def fit_residual_chart(scores: Scores, z: Floats) -> ResidualChart | None:
    """None if too few days have more readings than there are components."""
    known = scores.remainder > 0
    if known.sum() < 20:
        return None
    remainder, z, spread = scores.remainder[known], z[known], 2 / (9 * scores.freedom[known])
    variance = fit_log_curve(z, remainder, order=1)
    # The cube root of a chi-square is close to normal (Wilson and Hilferty).
    normal = np.sort((np.cbrt(remainder / variance(z)) - 1 + spread) / spread**0.5)
    tail = max(10, len(normal) // 20)
    threshold = float(normal[-tail - 1])
    excess = float(normal[-tail:].mean() - threshold)
    return ResidualChart(variance, threshold, tail / len(normal), excess)
