"""Several responses on one chart: decorrelate their scores, and name those behind an alarm."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtri

from cdfpca_core.arrays import Floats
from cdfpca_core.model.covariance.scores import inverse_root
from cdfpca_core.model.crossfit import FOLDS
from cdfpca_core.model.folds import day_folds

# Near-identical responses would otherwise turn their tiny differences into huge scores.
LOWEST_EIGENVALUE = 0.05


def score_correlation(x: Floats) -> Floats:
    """The correlation of the columns of ``x`` from the days that each pair shares.

    It is shrunk towards none by as much as its own sampling error calls for.
    """
    seen = np.isfinite(x).astype(float)
    unit = np.nan_to_num(x)
    unit /= np.sqrt(np.maximum((unit**2).sum(0) / seen.sum(0).clip(1), 1e-300))
    days = (seen.T @ seen).clip(1)
    correlation = unit.T @ unit / days
    error = ((unit**2).T @ unit**2 / days - correlation**2) / days
    pairs = ~np.eye(len(days), dtype=bool)
    kept = 1 - min(error[pairs].sum() / max((correlation[pairs] ** 2).sum(), 1e-300), 1)
    values, vectors = np.linalg.eigh(np.where(pairs, kept * correlation, 1))
    return (vectors * values.clip(LOWEST_EIGENVALUE)) @ vectors.T


def decorrelate(x: Floats, correlation: Floats) -> Floats:
    """Whiten each day among the scores that it has; the others stay missing."""
    white = np.full(x.shape, np.nan)
    patterns, pattern = np.unique(np.isfinite(x), axis=0, return_inverse=True)
    for index, seen in enumerate(patterns):
        if seen.any():
            cells = np.ix_(pattern.ravel() == index, seen)
            white[cells] = x[cells] @ inverse_root(correlation[np.ix_(seen, seen)])
    return white


def decorrelate_held_out(x: Floats) -> Floats:
    """Whiten each fold by the correlation of the others, as new days will be."""
    fold = day_folds(len(x), FOLDS)
    white = np.empty(x.shape)
    for k in range(FOLDS):
        white[fold == k] = decorrelate(x[fold == k], score_correlation(x[fold != k]))
    return white


def evidence(states: Floats, correlation: Floats, sizes: Sequence[int]) -> Floats:
    """By how much T² would fall if each response alone were free to shift, (days, responses).

    ``states`` are the joint chart's and ``sizes`` the responses' numbers of components.
    """
    root = inverse_root(correlation)
    pulls, precision = states @ root, root @ root
    edges = np.cumsum([0, *sizes])
    columns = []
    for own in map(slice, edges[:-1], edges[1:]):
        weighted = pulls[:, own] @ np.linalg.inv(precision[own, own])
        columns.append((weighted * pulls[:, own]).sum(1))
    return np.column_stack(columns)


def culprits(day_evidence: Floats, sizes: Sequence[int]) -> list[int]:
    """The likeliest response, then others of comparable weight that chance cannot explain."""
    excess = day_evidence - np.array(sizes)
    order = np.argsort(-excess, kind="stable")
    clear = (day_evidence > chdtri(sizes, 0.002)) & (excess > excess.max() / 3)
    return [int(order[0]), *(int(k) for k in order[1:] if clear[k])]
