"""The mean model μ = α₀ + α(t) + f(x(t)) + further terms (paper, section 2.1)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cdfpca_core.arrays import Floats, Integers
from cdfpca_core.errors import InputError
from cdfpca_core.model.covariance.surfaces import day_covariances, pooled_covariance
from cdfpca_core.model.folds import day_folds
from cdfpca_core.model.mean.terms import Term, design_matrix, level_constraint, term_penalties
from cdfpca_core.model.profiles import Profiles
from cdfpca_core.model.splines import choose_smoothness, total_penalty


@dataclass(frozen=True)
class Mean:
    """The fitted mean: ``offset`` + design · ``coefficients``.

    ``centres`` is each term's average over the training readings.
    """

    terms: tuple[Term, ...]
    coefficients: Floats
    offset: float
    centres: Floats
    r_squared: float

    def expected(self, design: Floats) -> Floats:
        return self.offset + design @ self.coefficients

    def effect(self, index: int, *values: Floats) -> Floats:
        """One term's centred effect at the given values of its variables."""
        own = self.coefficients[self.place(index)]
        return self.terms[index].basis(*values) @ own - self.centres[index]

    def effects(self, indices: Sequence[int], profiles: Profiles) -> Floats:
        """The sum of some terms' centred effects on each day and slot."""
        total = np.zeros(profiles.response.shape)
        for k in indices:
            total += self.terms[k].design(profiles) @ self.coefficients[self.place(k)]
        return total - self.centres[list(indices)].sum()

    def index(self, kind: str) -> int | None:
        """Which term is the first of a kind, if any is."""
        return next((k for k, term in enumerate(self.terms) if term.kind == kind), None)

    def place(self, index: int) -> slice:
        """Where one term's coefficients stand among all."""
        start = sum(term.size for term in self.terms[:index])
        return slice(start, start + self.terms[index].size)


@dataclass(frozen=True)
class Regression:
    """The penalised least-squares problem of the mean, which any subset of days can solve.

    ``design`` and ``weighted`` are X and WX, (days, slots, coefficients), zero at missing
    readings. ``centred`` is the response less ``offset``, NaN where missing. ``scale`` is the
    variance of the weighted residuals.
    """

    terms: tuple[Term, ...]
    design: Floats
    weighted: Floats
    centred: Floats
    offset: float
    penalty: Floats
    scale: float

    def solve(self) -> Floats:
        gram, moment = _normal_equations(self.design, self.weighted, self.centred)
        return np.linalg.solve(gram + self.penalty, moment).astype(float)

    def residuals(self, coefficients: Floats) -> Floats:
        return self.centred - self.design @ coefficients

    def solve_without(self, fold: Integers) -> Floats:
        """The coefficients of a fit without each fold in turn, (folds, coefficients)."""
        grams = _other_folds(self.weighted, self.design, fold)
        moments = _other_folds(self.weighted, np.nan_to_num(self.centred)[..., None], fold)
        return np.linalg.solve(grams + self.penalty, moments)[..., 0].astype(float)

    def uncertainty(
        self, covariances: Floats, inflation: float, *, without: Integers | None = None
    ) -> Floats:
        """Covariance of the coefficients, smoothing bias included; or one ``without`` each fold.

        ``covariances`` are the days' own; ``inflation`` allows for dependence between days.
        """
        gram, noise = (
            _cross(self.weighted, right)
            if without is None
            else _other_folds(self.weighted, right, without)
            for right in (self.design, covariances @ self.weighted)
        )
        # Built from a root, it stays positive semi-definite even where terms are collinear.
        values, vectors = np.linalg.eigh(inflation * noise + self.scale * self.penalty)
        root = np.linalg.solve(gram + self.penalty, vectors * values.clip(0)[..., None, :] ** 0.5)
        return root @ np.swapaxes(root, -1, -2)

    def held_out_residuals(self, folds: int = 10) -> Floats:
        """Each day's residuals from a fit without its fold."""
        fold = day_folds(len(self.centred), folds)
        return self.centred - (self.design @ self.solve_without(fold)[fold, :, None])[..., 0]

    def forward_residuals(self, block: Integers) -> Floats:
        """The residuals of each ``block`` of days after the first, from a fit to those before."""
        grams = _by_fold(self.weighted, self.design, block).cumsum(0)
        moments = _by_fold(self.weighted, np.nan_to_num(self.centred)[..., None], block).cumsum(0)
        coefficients = np.linalg.solve(grams + self.penalty, moments)
        later = block > 0
        return self.centred[later] - (self.design[later] @ coefficients[block[later] - 1])[..., 0]

    def r_squared(self, residuals: Floats) -> float:
        return float(1 - np.nansum(residuals**2) / np.nansum(self.centred**2))

    def mean(self) -> Mean:
        coefficients = self.solve()
        shares = self.design.sum((0, 1)) * coefficients / np.isfinite(self.centred).sum()
        starts = np.cumsum([0, *(term.size for term in self.terms[:-1])])
        r_squared = self.r_squared(self.residuals(coefficients))
        centres = np.add.reduceat(shares, starts)
        return Mean(self.terms, coefficients, self.offset, centres, r_squared)


def set_up_regression(
    training: Profiles, terms: tuple[Term, ...], *, refit: bool = False
) -> Regression:
    """Choose the smoothness of every term by REML.

    ``refit`` is the authors' functional mixed model: with the residuals' components as random
    effects per day, it is least squares weighted by each day's inverse covariance. A sparse
    record has no components, so it is not refitted.
    """
    seen = np.isfinite(training.response)
    offset = float(training.response[seen].mean())
    centred = training.response - offset
    if not np.nanstd(centred) > 1e-12 * abs(offset):
        raise InputError(
            f"{training.name!r} is constant ({offset:g}) throughout Phase I, so there is nothing "
            "to learn. Choose another response or another Phase I."
        )
    design = design_matrix(terms, training) * seen[..., None]
    regression = _smoothed(terms, design, design, centred, offset, float(np.nansum(centred**2)))
    residuals = regression.residuals(regression.solve())
    if np.nanstd(residuals) < 1e-5 * np.nanstd(centred):
        raise InputError(
            f"{training.name!r} follows its covariates exactly in Phase I, so there is no scatter "
            "to set a limit by. Choose a measured response, not one computed from the temperature."
        )
    if not refit or training.sparse:
        return regression
    pooled = pooled_covariance(residuals, training.hours)
    covariances = day_covariances(pooled, np.zeros(len(seen)), seen) / np.nanvar(residuals)
    filled = np.nan_to_num(centred)
    solved = np.linalg.solve(covariances, np.dstack([design, filled]))
    squares = float(np.vdot(filled, solved[..., -1]))
    return _smoothed(terms, design, solved[..., :-1].copy(), centred, offset, squares)


def _smoothed(
    terms: tuple[Term, ...],
    design: Floats,
    weighted: Floats,
    centred: Floats,
    offset: float,
    squares: float,
) -> Regression:
    gram, moment = _normal_equations(design, weighted, centred)
    penalties = term_penalties(terms)
    count = int(np.isfinite(centred).sum())
    anchor = level_constraint(terms) * np.trace(gram) / len(gram)
    weights, scale = choose_smoothness(gram + anchor, moment, squares, count, penalties)
    penalty = total_penalty(gram, penalties, weights) + anchor
    return Regression(terms, design, weighted, centred, offset, penalty, scale)


def _normal_equations(design: Floats, weighted: Floats, centred: Floats) -> tuple[Floats, Floats]:
    return _cross(weighted, design), _cross(weighted, np.nan_to_num(centred)[..., None])[:, 0]


def _other_folds(left: Floats, right: Floats, fold: Integers) -> Floats:
    """:func:`_cross` without each fold in turn."""
    parts = _by_fold(left, right, fold)
    return parts.sum(0) - parts


def _by_fold(left: Floats, right: Floats, fold: Integers) -> Floats:
    return np.array([_cross(left[fold == k], right[fold == k]) for k in range(fold.max() + 1)])


def _cross(left: Floats, right: Floats) -> Floats:
    """The sum over days of leftᵀ · right."""
    return left.reshape(-1, left.shape[-1]).T @ right.reshape(-1, right.shape[-1])
