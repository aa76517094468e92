"""How well sets of slow terms predict each day's level from the days before it.

Held-out days cannot judge a trend or a cycle, since the days on both sides give the answer away.
The score here is the log density of every level given only the earlier ones, which is the
marginal likelihood of a Bayesian regression. A term must also beat the simpler explanation that
days resemble their neighbours, or that the level wanders.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, solve_triangular
from scipy.ndimage import median_filter

from cdfpca_core.arrays import Floats
from cdfpca_core.model.mean.terms import Term, design_matrix
from cdfpca_core.model.profiles import Profiles
from cdfpca_core.model.splines import choose_smoothness, fit_log_curve

# The kinds of noise: a correlation from day to day, and a wandering level of so many daily
# standard deviations. A smaller wander than these could not be told from creep in a year.
NOISES = tuple(product((0.0, 0.3, 0.55, 0.8), (0.0, 0.7, 2.0)))
WANDER_PERSISTENCE = 0.98
# A wander explains anything slow a little, so it must add this much to the score to be believed,
# and this much to be suspected.
WANDER_COST, SUSPECTED_COST = 4.0, 1.0
# Longer records are cut into independent pieces, which bounds time and memory.
PIECE_DAYS = 800
# What a penalty leaves free, such as a straight line, may be this much larger in variance.
FREE_VARIANCE = 1e3
# A day further than this many standard deviations from its neighbours counts for less.
ODD_DAY_SDS = 3.0


class Score(NamedTuple):
    """A log density, and whether there is reason to suspect that the level ``wanders``."""

    value: float
    wanders: bool


@dataclass(frozen=True)
class LevelForecast:
    """``products`` of the whitened columns of all ``terms`` and the level, for each noise.

    The overall level is swept out. ``volumes`` are the log determinants that whitening took.
    """

    terms: tuple[Term, ...]
    products: Floats
    volumes: Floats
    freedom: int

    def score(self, chosen: Sequence[int]) -> Score:
        """With the terms at these indices, under the noise and prior sizes that suit them best."""
        edges = np.cumsum([0, *(term.size for term in self.terms)])
        columns = np.concatenate([*(np.arange(edges[k], edges[k + 1]) for k in chosen), [-1]])
        products = self.products[:, columns[:, None], columns]
        own = [prior_shape(self.terms[k]) for k in chosen]
        priors = [block_diag(*(other * (other is shape) for other in own)) for shape in own]
        costs = WANDER_COST * np.array([wander > 0 for _, wander in NOISES])
        noise, best = NOISES.index((0.3, 0.0)), -np.inf
        for _ in range(2):
            gram, moment, squares = _parts(products[noise])
            weights, _ = choose_smoothness(gram, moment, float(squares), self.freedom, priors)
            scores = self.scores(products, np.tensordot(weights, priors, 1)) - costs
            noise, best = int(scores.argmax()), max(best, scores.max())
        suspected = int((scores + costs * (1 - SUSPECTED_COST / WANDER_COST)).argmax())
        return Score(float(best), NOISES[suspected][1] > 0)

    def scores(self, products: Floats, precision: Floats) -> Floats:
        """For each noise, up to a constant, given the prior ``precision`` of the coefficients."""
        gram, moment, squares = _parts(products)
        solved = np.linalg.solve(gram + precision, moment[..., None])[..., 0]
        left = np.maximum(squares - (moment * solved).sum(-1), 1e-12 * squares)
        learnt = np.linalg.slogdet(gram + precision)[1] - np.linalg.slogdet(precision)[1]
        return -(self.freedom * np.log(left) + learnt + self.volumes) / 2


def level_forecast(training: Profiles, terms: tuple[Term, ...], residuals: Floats) -> LevelForecast:
    """``residuals`` are from any fit of the mean, and only tell how much each day scatters."""
    weights = np.isfinite(training.response) / training.counts[:, None]
    design = np.einsum("ds,dsc->dc", weights, design_matrix(terms, training))
    level = np.nanmean(training.response, axis=1)
    columns = np.column_stack([np.ones(len(level)), design, level - level.mean()])
    sizes = day_sizes(np.nanmean(residuals, axis=1), training.minimum_temperature)
    days = training.dates.astype(float)
    products = np.zeros((len(NOISES), columns.shape[1], columns.shape[1]))
    volumes = np.zeros(len(NOISES))
    for piece in np.array_split(np.arange(len(days)), -(-len(days) // PIECE_DAYS)):
        for k, noise in enumerate(NOISES):
            root = np.linalg.cholesky(noise_covariance(days[piece], sizes[piece], *noise))
            white = solve_triangular(root, columns[piece], lower=True)
            products[k] += white.T @ white
            volumes[k] += 2 * np.log(np.diagonal(root)).sum()
    ones = products[:, :1, :1]
    swept = products[:, 1:, 1:] - products[:, 1:, :1] * products[:, :1, 1:] / ones
    return LevelForecast(terms, swept, volumes + np.log(ones[:, 0, 0]), len(days) - 1)


def prior_shape(term: Term) -> Floats:
    """The prior precision of a term's coefficients, up to a factor."""
    penalty = term.penalty()
    return penalty + np.eye(term.size) / (FREE_VARIANCE if penalty.any() else 1)


def noise_covariance(days: Floats, sizes: Floats, persistence: float, wander: float) -> Floats:
    apart = np.abs(days - days[:, None]).astype(int)
    lags = np.arange(apart.max() + 1)
    return (
        np.outer(sizes, sizes) * (persistence**lags)[apart]
        + wander**2 * (WANDER_PERSISTENCE**lags)[apart]
    )


def day_sizes(levels: Floats, z: Floats) -> Floats:
    """Each day's scatter over the median day's, from its neighbours so that drift adds nothing."""
    apart = levels - median_filter(levels, 9, mode="mirror")
    if not apart.any():  # readings that only ever rise, or only fall
        return np.ones(len(levels))
    sizes = np.maximum(fit_log_curve(z, apart**2, order=1)(z) ** 0.5, np.abs(apart) / ODD_DAY_SDS)
    return sizes / np.median(sizes)


def _parts(products: Floats) -> tuple[Floats, Floats, Floats]:
    """XᵀX, Xᵀy and yᵀy."""
    return products[..., :-1, :-1], products[..., :-1, -1], products[..., -1, -1]
