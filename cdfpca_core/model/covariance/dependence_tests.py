"""Tests of whether the size of the scatter, and its shapes, depend on z.

Neither uses the bandwidths or the number of components in use, so tuning cannot sway them.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cdfpca_core.arrays import Floats
from cdfpca_core.model.covariance.eigensystem import Eigensystem, fit_eigensystem
from cdfpca_core.model.covariance.scores import score_days
from cdfpca_core.model.covariance.surfaces import fit_covariance, pooled_covariance
from cdfpca_core.model.folds import day_blocks

TESTED_COMPONENTS = 3
SIGN_FLIPS = 4000
# Beside a trend over all days, the coldest and the warmest share of this size are each set
# against the rest, since frost changes a few days much and the others not at all.
END_SHARE = 0.2
# The sizes under the hypothesis of fixed shapes: in hours, and in standard deviations of z.
NULL_BANDWIDTHS = 1.5, 0.5


@dataclass(frozen=True)
class Evidence:
    """p-values: how often chance alone gives as strong a sign of dependence as these days do."""

    size: float
    shapes: float


def weigh_evidence(residuals: Floats, z: Floats, hours: Floats, sparse: bool = False) -> Evidence:
    """For days in calendar order (rows, NaN where missing). ``sparse`` ones have no shapes."""
    if np.ptp(z) == 0:
        return Evidence(1.0, 1.0)
    if sparse:
        return Evidence(_chance(_ranks(np.nanmean(residuals, axis=1) ** 2)[:, None], z), 1.0)
    return Evidence(
        size=_chance(_day_sizes(residuals, hours), z),
        shapes=_chance(_shape_products(residuals, z, hours), z),
    )


def _day_sizes(residuals: Floats, hours: Floats) -> Floats:
    """Each day's rank in scatter, under one covariance for all days; (days, 1)."""
    pooled, same = pooled_covariance(residuals, hours), np.zeros(len(residuals))
    count = min(TESTED_COMPONENTS, len(hours))
    system = fit_eigensystem(pooled, same, components=count, explained_variance=1)
    white = score_days(residuals, same, pooled, system).white
    return _ranks((white**2).sum(1))[:, None]


def _shape_products(residuals: Floats, z: Floats, hours: Floats) -> Floats:
    """Products of two scores, for shapes that are fixed while their sizes follow z; (days, pairs).

    Where the true shapes have turned away from the fixed ones, their scores correlate.
    """
    slots = len(hours)
    free = fit_covariance(residuals, z, hours, NULL_BANDWIDTHS[0], NULL_BANDWIDTHS[1] * z.std())
    variance = np.trace(free.surfaces, axis1=1, axis2=2) / slots + free.noise_variance
    # Scaled alike, or the few days of frost would decide the shapes of all.
    alike = residuals / variance[free.nearest(z), None] ** 0.5
    shapes = np.linalg.eigh(pooled_covariance(alike, hours).surfaces[0])[1][:, ::-1]
    sizes = ((free.surfaces @ shapes) * shapes).sum(1).clip(0)
    fixed = replace(free, surfaces=(shapes * sizes[:, None, :]) @ shapes.T)
    leading = np.tile(shapes[:, :TESTED_COMPONENTS] * slots**0.5, (len(sizes), 1, 1))
    system = Eigensystem(leading, sizes[:, :TESTED_COMPONENTS] / slots, shares=np.empty(0))
    white = score_days(residuals, z, fixed, system).white
    # Mostly the direction of a day's scores counts, so that one wild day cannot outvote the rest.
    white /= np.sqrt(0.5 + (white**2).mean(1, keepdims=True))
    first, second = np.triu_indices(white.shape[1], 1)
    return white[:, first] * white[:, second]


def _chance(features: Floats, z: Floats) -> float:
    """The p-value of the strongest covariance between a column of ``features`` and z.

    Sums over blocks of days are close to independent, and without a dependence on z each is as
    likely to have the other sign. So the signs are drawn afresh many times.
    """
    rank = _ranks(z)
    contrasts = np.column_stack([rank, rank.clip(max=END_SHARE), rank.clip(min=1 - END_SHARE)])
    terms = (features - features.mean(0))[:, :, None] * (contrasts - contrasts.mean(0))[:, None]
    starts = np.flatnonzero(np.diff(day_blocks(len(z)), prepend=-1))
    sums = np.add.reduceat(terms.reshape(len(z), -1), starts)
    sums /= np.linalg.norm(sums, axis=0).clip(1e-300)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (SIGN_FLIPS, len(sums)))
    signs[0] = 1
    strongest = np.abs(signs @ sums).max(1)
    return float(np.mean(strongest >= strongest[0] - 1e-9))


def _ranks(values: Floats) -> Floats:
    """From 0 to 1, with equal values sharing theirs."""
    return pd.Series(values).rank(pct=True).to_numpy()
