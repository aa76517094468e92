"""Scores -> standardised scores X, comparable across temperatures (equation 6)."""

from dataclasses import dataclass

import numpy as np

from cdfpca_core.arrays import Floats
from cdfpca_core.model.covariance.eigensystem import Eigensystem
from cdfpca_core.model.covariance.scores import Scores
from cdfpca_core.model.splines import Curve, fit_curve, fit_log_curve

# A variance known from n days must be raised by about 8/n for its tail beyond a usual control
# limit to hold no more than a known variance's would (the Student-t correction near 3.5 σ).
FEW_DAYS_MARGIN = 8.0
# One wild day may count this many standard deviations towards a variance.
VARIANCE_CLIP = 5.0


@dataclass(frozen=True)
class Standardiser:
    """Each score's mean and variance over z. ``whitened`` starts from ``Scores.white``."""

    whitened: bool
    centres: tuple[Curve, ...]
    variances: tuple[Curve, ...]

    def apply(self, scores: Scores, z: Floats) -> tuple[Floats, Floats]:
        """X, and what a step of one unit in the response adds to it; each (days, m)."""
        centres = np.column_stack([curve(z) for curve in self.centres])
        sizes = np.column_stack([curve(z) for curve in self.variances]) ** 0.5
        if self.whitened:
            return (scores.white - centres) / sizes, scores.white_gain / sizes
        return (scores.raw - centres) / sizes, scores.raw_gain / sizes


def by_eigenvalues(eigensystem: Eigensystem) -> Standardiser:
    """CAFDA: divide each score by the root of its one eigenvalue."""
    values = _floored(eigensystem.values[0])
    return Standardiser(
        False, tuple(Curve.constant(0) for _ in values), tuple(map(Curve.constant, values))
    )


def as_published(scores: Scores, z: Floats) -> Standardiser:
    """A GAM for each score's mean, and a log-link GAM for its squared remainder."""
    centres = tuple(fit_curve(z, column) for column in scores.raw.T)
    squares = (scores.raw - np.column_stack([curve(z) for curve in centres])) ** 2
    variances = tuple(fit_log_curve(z, column) for column in _floored(squares).T)
    return Standardiser(False, centres, variances)


def cross_fitted(held_out: Scores, z: Floats) -> Standardiser:
    """Correct the variance of whitened scores by what held-out days show.

    Errors of the covariance mostly scale all components alike, so a curve shared by them comes
    first and each one's own departure second. Both are drawn towards a constant.
    """
    squares = _floored(clipped_squares(held_out.white))
    shared = fit_log_curve(z, (squares / squares.mean(0)).mean(1), order=1)
    margin = _few_days_margin(held_out, z, shared.grid)
    variances = tuple(
        Curve(shared.grid, fit_log_curve(z, own, order=1)(shared.grid) * shared.values * margin)
        for own in squares.T / shared(z)
    )
    return Standardiser(True, tuple(Curve.constant(0) for _ in variances), variances)


def clipped_squares(values: Floats) -> Floats:
    """Squares of values meant to be about standard normal, with the wildest held back."""
    robust_size = np.maximum(1.4826 * np.median(np.abs(values), axis=0), 1)
    return np.minimum(np.abs(values), VARIANCE_CLIP * robust_size) ** 2


def _few_days_margin(held_out: Scores, z: Floats, grid: Floats) -> Floats:
    """Scatter above the usual rests on the few days around it; the usual part on all of them."""
    if len(grid) == 1:
        return np.ones(1)
    scatter = fit_log_curve(z, (held_out.raw**2).sum(1))
    excess = (1 - np.median(scatter(z)) / scatter(grid)).clip(0)
    days_near = np.exp(-0.5 * ((z - grid[:, None]) / (0.3 * z.std())) ** 2).sum(1)
    return 1 + FEW_DAYS_MARGIN * excess / days_near.clip(4)


def _floored(variances: Floats) -> Floats:
    """A component with no variance at all gives scores of zero, not a division by zero."""
    return np.maximum(variances, 1e-14 * variances.mean())
