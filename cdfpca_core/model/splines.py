"""Penalised regression on pyGAM's spline bases, with smoothness chosen by REML.

pyGAM's own fit repeats a dense QR for each trial smoothness and cannot weight a day by a matrix.
Solving its model from the normal equations gives the same coefficients, and makes the refit per
fold or per slider move a matter of milliseconds.
"""

import importlib.util
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.machinery import PathFinder
from types import ModuleType

import numpy as np

from cdfpca_core.arrays import Floats
from cdfpca_core.parallel import kernel

MAX_ITERATIONS = 60


@dataclass(frozen=True)
class Spline:
    """``size`` cubic B-splines on even knots. Beyond its ends it continues straight."""

    low: float
    high: float
    size: int
    cyclic: bool = False

    @classmethod
    def covering(cls, values: Floats, size: int) -> "Spline":
        return cls(float(np.nanmin(values)), float(np.nanmax(values)), size)

    def basis(self, x: Floats) -> Floats:
        """(*x.shape, size)."""
        share = (x.ravel() - self.low) / (self.high - self.low or 1.0)
        if self.cyclic:
            columns = _pygam_basis(share, self.size, cyclic=True)
        else:
            columns = _evaluate(share, _pieces(self.size))
        return columns.reshape(*x.shape, self.size)

    def penalty(self, order: int = 2) -> Floats:
        """Squared differences of neighbouring coefficients."""
        differences = np.eye(self.size)
        for _ in range(order):
            # pyGAM's cyclic penalty punishes constants, which can invent a daily pattern.
            wrapped = np.roll(differences, -1, axis=0) - differences
            differences = wrapped if self.cyclic else wrapped[:-1]
        return differences.T @ differences


@dataclass(frozen=True)
class Curve:
    """A fitted smooth of one variable, held at its end values outside the fitted range."""

    grid: Floats
    values: Floats

    @classmethod
    def constant(cls, value: float) -> "Curve":
        return cls(np.zeros(1), np.array([value], float))

    def __call__(self, x: Floats) -> Floats:
        return np.interp(x, self.grid, self.values)


def total_penalty(gram: Floats, penalties: Sequence[Floats], weights: Floats) -> Floats:
    """The weighted sum, plus a trace of ridge that settles what the terms share."""
    ridge = 1e-9 * np.trace(gram) / len(gram) * np.eye(len(gram))
    return sum((w * penalty for w, penalty in zip(weights, penalties, strict=True)), ridge)


def choose_smoothness(
    gram: Floats, moment: Floats, squares: float, count: int, penalties: Sequence[Floats]
) -> tuple[Floats, float]:
    """REML weights of penalties on separate coefficients, and the residual variance.

    ``gram``, ``moment`` and ``squares`` are XᵀX, Xᵀy and yᵀy of ``count`` readings.
    """
    weights = np.ones(len(penalties))
    ranks = np.array([np.linalg.matrix_rank(penalty, hermitian=True) for penalty in penalties])
    for _ in range(MAX_ITERATIONS):
        previous = weights
        _, weights, scale = _reml_step(gram, moment, squares, count, penalties, ranks, weights)
        if np.abs(np.log(weights / previous)).max() < 0.01:
            break
    return weights, scale


def fit_curve(x: Floats, y: Floats, *, size: int = 10) -> Curve:
    """The GAM y ~ s(x)."""
    if np.ptp(x) == 0:
        return Curve.constant(y.mean())
    spline = Spline.covering(x, size)
    basis, penalties = spline.basis(x), [spline.penalty()]
    gram, moment = basis.T @ basis, basis.T @ y
    weights, _ = choose_smoothness(gram, moment, float(y @ y), len(y), penalties)
    coefficients = np.linalg.solve(gram + total_penalty(gram, penalties, weights), moment)
    grid = np.linspace(spline.low, spline.high, 101)
    return Curve(grid, spline.basis(grid) @ coefficients)


def fit_log_curve(x: Floats, y: Floats, *, size: int = 10, order: int = 2) -> Curve:
    """The Gamma GAM log E(y) ~ s(x), for y ≥ 0. Returns E(y).

    With ``order`` 1 the curve is drawn towards a constant, with 2 towards an exponential.
    """
    level = y.mean()
    if np.ptp(x) == 0 or level == 0:
        return Curve.constant(level)
    spline = Spline.covering(x, size)
    basis, penalties = spline.basis(x), [spline.penalty(order)]
    # With a log link the Gamma family's working weights are all 1, so XᵀX never changes.
    gram, ranks = basis.T @ basis, np.array([size - order])
    coefficients, weights = np.zeros(size), np.ones(1)
    for _ in range(MAX_ITERATIONS):
        predictor = basis @ coefficients
        working = predictor + y / level * np.exp(-predictor) - 1
        target, weights, _ = _reml_step(
            gram, basis.T @ working, float(working @ working), len(y), penalties, ranks, weights
        )
        step = np.abs(target - coefficients).max()
        # One huge y makes a full scoring step overshoot by orders of magnitude.
        coefficients += (target - coefficients) / max(1.0, step)
        if step < 1e-3:
            break
    grid = np.linspace(spline.low, spline.high, 101)
    return Curve(grid, level * np.exp(spline.basis(grid) @ coefficients))


def _reml_step(
    gram: Floats,
    moment: Floats,
    squares: float,
    count: int,
    penalties: Sequence[Floats],
    ranks: Floats,
    weights: Floats,
) -> tuple[Floats, Floats, float]:
    """One Fellner–Schall update (Wood and Fasiolo 2017): coefficients, new weights, variance."""
    inverse = np.linalg.inv(gram + total_penalty(gram, penalties, weights))
    coefficients = inverse @ moment
    residual = squares - 2 * coefficients @ moment + coefficients @ gram @ coefficients
    scale = max(residual, 1e-12 * squares, 1e-300) / max(count - np.vdot(inverse, gram), 1)
    freedom = ranks - weights * np.array([np.vdot(inverse, penalty) for penalty in penalties])
    roughness = np.array([coefficients @ penalty @ coefficients for penalty in penalties])
    with np.errstate(over="ignore"):
        updated = scale * np.maximum(freedom, 1e-9) / np.maximum(roughness, 1e-300)
    return coefficients, updated.clip(1e-3, 1e4 * np.trace(gram) / len(gram)), float(scale)


@cache
def _pieces(size: int) -> Floats:
    """pyGAM's basis as cubics, (size − 1, 4, size): one between each two knots, and one per end.

    pyGAM works out every spline at every value, which would be a tenth of a whole fit.
    """
    within = np.array([0.05, 0.35, 0.65, 0.95])
    share = (np.arange(-1, size - 2)[:, None] + within) / (size - 3)
    values = _pygam_basis(share.ravel(), size, cyclic=False).reshape(-1, 4, size)
    pieces = np.linalg.solve(np.vander(within), values)
    # The ends are straight. Far out, a cubic's rounding errors would grow large.
    pieces[[0, -1], :2] = 0
    return pieces


@kernel
def _evaluate(share: Floats, pieces: Floats) -> Floats:
    size = pieces.shape[2]
    columns = np.empty((len(share), size))
    for row in range(len(share)):
        position = share[row] * (size - 3) + 1
        piece = int(min(position, size - 2)) if position > 0 else 0
        t, cubic = position - piece, pieces[piece]
        for k in range(size):
            columns[row, k] = ((cubic[0, k] * t + cubic[1, k]) * t + cubic[2, k]) * t + cubic[3, k]
    return columns


def _pygam_basis(share: Floats, size: int, *, cyclic: bool) -> Floats:
    return _pygam_utils().b_spline_basis(
        share, edge_knots=[0.0, 1.0], n_splines=size, sparse=False, periodic=cyclic, verbose=False
    )


@cache
def _pygam_utils() -> ModuleType:
    """``pygam.utils`` without its package, whose scipy.stats would be a third of a daily run."""
    package = importlib.util.find_spec("pygam")
    spec = package and PathFinder.find_spec("pygam.utils", package.submodule_search_locations)
    if not spec or not spec.loader:
        return importlib.import_module("pygam.utils")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
