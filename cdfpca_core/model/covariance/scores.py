"""A day's residuals -> its component scores (PACE, equation 5) and what they leave over."""

from dataclasses import dataclass, fields

import numpy as np

from cdfpca_core.arrays import Floats, Integers, Mask
from cdfpca_core.model.covariance.eigensystem import Eigensystem
from cdfpca_core.model.covariance.surfaces import Covariance, day_covariances


@dataclass(frozen=True)
class Scores:
    """One row per day; the first four are (days, m).

    ``raw`` is ξ. ``white`` is ξ divided by the root of the day's own score covariance, so sparse
    days do not shrink. ``raw_gain`` and ``white_gain`` are what a step of one unit adds to each.
    ``level`` is the day's best estimate of such a step, with ``level_variance``, of which
    ``shared_variance`` comes from the mean and does not average out over days. ``remainder`` is
    the mean square that the components and a level miss, on ``freedom`` degrees of freedom.
    """

    raw: Floats
    white: Floats
    raw_gain: Floats
    white_gain: Floats
    level: Floats
    level_variance: Floats
    shared_variance: Floats
    remainder: Floats
    freedom: Floats

    @classmethod
    def join(cls, parts: list["Scores"], order: Integers | slice = slice(None)) -> "Scores":
        names = [entry.name for entry in fields(cls)]
        return cls(*(np.concatenate([getattr(p, name) for p in parts])[order] for name in names))

    def spread_over(self, days: Mask) -> "Scores":
        """These rows placed at the true entries of ``days``, with NaN between them."""
        columns = []
        for entry in fields(self):
            values = getattr(self, entry.name)
            columns.append(np.full((len(days), *values.shape[1:]), np.nan))
            columns[-1][days] = values
        return Scores(*columns)


def score_days(
    residuals: Floats,
    z: Floats,
    covariance: Covariance,
    eigensystem: Eigensystem,
    mean_error: Floats | None = None,
    added_noise: Floats | None = None,
) -> Scores:
    """Score days (rows, NaN where missing) on their observed slots.

    ``mean_error`` is the covariance of each day's expected profile, (days, slots, slots). It is
    added to Σ, so that a day at a temperature the mean hardly knows counts for less.
    ``added_noise`` is each day's variance beyond σ², where its slots hold few readings.
    """
    seen = np.isfinite(residuals)
    filled = np.nan_to_num(residuals)
    point = covariance.nearest(z)
    shapes = eigensystem.functions[point] * seen[..., None]
    count = eigensystem.components
    matrices = day_covariances(covariance, z, seen)
    if added_noise is not None and added_noise.any():
        matrices += (added_noise[:, None] * seen)[:, None, :] * np.eye(seen.shape[1])
    if mean_error is not None:
        matrices += mean_error * (seen[:, :, None] & seen[:, None, :])
        # Its rounding errors would outweigh the noise of a fit to all but constant readings.
        matrices += 1e-10 * mean_error.max((1, 2), keepdims=True) * np.eye(seen.shape[1])

    columns = np.dstack([shapes, seen, filled])
    solved = np.linalg.solve(matrices, columns[..., :-1])
    products = solved.transpose(0, 2, 1) @ columns
    step_and_data = products[:, :count, count:]
    raw = eigensystem.values[point][..., None] * step_and_data
    white = _whiten(products[:, :count, :count], step_and_data)

    level_variance = 1 / products[:, count, count]
    weights = solved[..., count] * level_variance[:, None]
    shared = np.zeros(len(z))
    if mean_error is not None:
        shared = (weights[:, None, :] @ mean_error @ weights[:, :, None])[:, 0, 0]

    # The level goes too: no component is exactly flat, so a large step would leak into the rest.
    fitted = columns[..., :-1]
    normal = fitted.transpose(0, 2, 1) @ columns
    fit = np.linalg.solve(normal[..., :-1] + 1e-9 * np.eye(count + 1), normal[..., -1:])
    freedom = seen.sum(1) - count - 1.0
    squares = ((filled - (fitted @ fit)[..., 0]) ** 2).sum(1)
    return Scores(
        raw=raw[..., 1],
        white=white[..., 1],
        raw_gain=raw[..., 0],
        white_gain=white[..., 0],
        level=products[:, count, -1] * level_variance,
        level_variance=level_variance,
        shared_variance=shared,
        remainder=squares / np.where(freedom > 0, freedom, np.nan),
        freedom=freedom,
    )


def inverse_root(matrices: Floats) -> Floats:
    """The symmetric inverse root of correlation matrices; empty directions map to zero."""
    values, vectors = np.linalg.eigh(matrices)
    scales = np.where(values > 1e-8, np.maximum(values, 1e-8) ** -0.5, 0)
    return (vectors * scales[..., None, :]) @ np.swapaxes(vectors, -1, -2)


def _whiten(covariances: Floats, vectors: Floats) -> Floats:
    """Decorrelate by the symmetric root, which keeps each score closest to its own component."""
    variances = np.diagonal(covariances, axis1=1, axis2=2)
    sizes = np.sqrt(np.maximum(variances, 1e-16 * variances.max(1, keepdims=True) + 1e-300))
    correlations = covariances / (sizes[:, :, None] * sizes[:, None, :])
    return inverse_root(correlations) @ (vectors / sizes[..., None])
