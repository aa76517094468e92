"""Eigenfunctions φ_r(t, z) and eigenvalues ν_r(z), aligned along z (paper, section 2.2)."""

from dataclasses import dataclass

import numpy as np

from cdfpca_core.arrays import Floats
from cdfpca_core.errors import InputError
from cdfpca_core.model.covariance.surfaces import Covariance

MAX_COMPONENTS = 10
# An eigenvalue below this share of the largest is zero but for rounding.
EMPTY_SHARE = 1e-12


@dataclass(frozen=True)
class Eigensystem:
    """``functions`` is (grid, slots, m) and ``values`` is (grid, m).

    Time is measured in days, so ∫φ² = 1 makes φ about 1 in size at any sampling rate, and √ν is
    a component's root-mean-square size in the response's unit. ``shares`` is the part of the
    variance in each candidate component, retained or not, averaged over the training days.
    """

    functions: Floats
    values: Floats
    shares: Floats

    @property
    def components(self) -> int:
        return self.values.shape[1]

    @property
    def explained(self) -> float:
        return float(self.shares[: self.components].sum())


def fit_eigensystem(
    covariance: Covariance, z: Floats, *, components: int | None, explained_variance: float
) -> Eigensystem:
    """Follow each component outwards from the best-known z, and keep the largest."""
    values, vectors = _decompose(covariance.surfaces)
    start = int(covariance.nearest(np.median(z, keepdims=True))[0])
    # A level counts upwards; other shapes are positive at their largest value.
    peaks = np.take_along_axis(vectors[start], np.abs(vectors[start]).argmax(0)[None], 0)[0]
    vectors[start] *= np.sign(peaks)
    outwards = [(k, k - 1) for k in range(start + 1, len(values))]
    outwards += [(k, k + 1) for k in range(start - 1, -1, -1)]
    for point, neighbour in outwards:
        values[point], vectors[point] = _match(values[point], vectors[point], vectors[neighbour])

    totals = np.trace(covariance.surfaces, axis1=1, axis2=2) / len(covariance.hours)
    shares = (values / np.maximum(totals, 1e-300)[:, None])[covariance.nearest(z)].mean(0)
    order = np.argsort(-shares, kind="stable")
    shares = shares[order]
    if components is None:
        target = min(explained_variance, shares.sum() * (1 - 1e-9))
        components = min(int(np.searchsorted(shares.cumsum(), target)) + 1, len(shares))
    elif components > len(shares):
        raise InputError(
            f"A day of {len(covariance.hours)} slots has at most {len(shares)} components, not "
            f"{components}. Choose fewer (--components) or a finer grid (--grid-minutes)."
        )
    # take() keeps the memory order of a stored model, whose chart must agree to the last bit.
    functions, values = (part.take(order[:components], axis=-1) for part in (vectors, values))
    return Eigensystem(functions * len(covariance.hours) ** 0.5, values, shares)


def eigensystem_like(
    covariance: Covariance, model: Covariance, eigensystem: Eigensystem
) -> Eigensystem:
    """The components of ``covariance`` in the order and signs of another fit's."""
    values, vectors = _decompose(covariance.surfaces)
    guides = eigensystem.functions[model.nearest(covariance.grid)]
    matched = [_match(*point) for point in zip(values, vectors, guides, strict=True)]
    values, vectors = (np.array(part) for part in zip(*matched, strict=True))
    return Eigensystem(vectors * len(covariance.hours) ** 0.5, values, eigensystem.shares)


def _decompose(surfaces: Floats) -> tuple[Floats, Floats]:
    values, vectors = np.linalg.eigh(surfaces)
    largest = slice(-1, -MAX_COMPONENTS - 1, -1)
    empty = values <= EMPTY_SHARE * values[:, -1:]
    # Shapes without any variance would be left to rounding errors, and so depend on the unit.
    # They are put in order of roughness, with the smooth ones last.
    for point in np.flatnonzero(empty[:, largest].any(1)):
        shapes = vectors[point][:, empty[point]]
        changes = np.diff(shapes, axis=0, prepend=0)
        vectors[point][:, empty[point]] = shapes @ np.linalg.eigh(changes.T @ changes)[1]
    return values[:, largest].clip(0) / surfaces.shape[1], vectors[:, :, largest].copy()


def _match(values: Floats, vectors: Floats, guide: Floats) -> tuple[Floats, Floats]:
    # Imported here, because it would slow down every command that only scores.
    from scipy.optimize import linear_sum_assignment

    overlap = guide.T @ vectors
    rows, order = linear_sum_assignment(-(overlap**2))
    return values[order], vectors[:, order] * np.where(overlap[rows, order] < 0, -1, 1)
