"""Penalised likelihood of the factor model: a day's residuals are b(t)ᵀ C(z) ξ plus white noise.

ξ is standard normal, and C(z) = Σ_k B_k(z) C_k. Coefficients hold the C_k one below the other, as
(splines in z × splines in time, factors).
"""

from dataclasses import dataclass

import numpy as np

from cdfpca_core.arrays import Floats

MAX_ITERATIONS = 80
# In standard errors of the coefficients, which is the scale that the search works in.
TOLERANCE = 0.03
# Readings that the factors fit exactly would otherwise drive the noise variance to zero.
LOG_NOISE_RANGE = 7.0


@dataclass(frozen=True)
class FactorDays:
    """All that the likelihood needs of the days, a row each.

    With b the time basis at a day's readings y: ``grams`` is bᵀb, ``moments`` bᵀy and ``squares``
    yᵀy. ``weights`` is B(z). The unit of y must make the noise variance about 1.
    """

    grams: Floats
    moments: Floats
    squares: Floats
    weights: Floats
    readings: int

    @classmethod
    def of(cls, residuals: Floats, time_basis: Floats, weights: Floats) -> "FactorDays":
        seen, filled = np.isfinite(residuals), np.nan_to_num(residuals)
        grams = np.tensordot(seen, time_basis[:, :, None] * time_basis[:, None, :], 1)
        return cls(grams, (filled @ time_basis)[..., None], (filled**2).sum(1), weights, seen.sum())

    def loss(self, coefficients: Floats, noise: float) -> tuple[float, Floats, float]:
        """The negative log-likelihood, and its slopes in the coefficients and in log ``noise``.

        By Woodbury's identity a day needs only a matrix of factors × factors.
        """
        loadings, seen_loadings, inner = self._products(coefficients, noise)
        inverse = np.linalg.inv(inner)
        projected = loadings.transpose(0, 2, 1) @ self.moments
        scores = inverse @ projected
        misfit = (self.squares.sum() - np.vdot(projected, scores)) / noise
        freedom = self.readings - scores.size
        loss = (np.linalg.slogdet(inner)[1].sum() + freedom * np.log(noise) + misfit) / 2
        left_over = (self.moments - seen_loadings @ scores) / noise
        by_day = seen_loadings @ inverse - left_over * scores.transpose(0, 2, 1)
        slope = np.tensordot(self.weights.T, by_day, 1).reshape(coefficients.shape)
        unknown = noise * np.trace(inverse, axis1=1, axis2=2).sum()
        return loss, slope, (unknown + freedom - misfit + np.vdot(scores, scores)) / 2

    def curvature(self, coefficients: Floats) -> Floats:
        """Roughly the loss's second derivative within each factor's own coefficients.

        It only sets the scale of the search, so both parts are kept clear of zero.
        """
        _, seen_loadings, inner = self._products(coefficients, 1.0)
        inverse = np.linalg.inv(inner)
        in_time = self.grams - 0.9 * seen_loadings @ inverse @ seen_loadings.transpose(0, 2, 1)
        known = 1.05 - np.diagonal(inverse, axis1=1, axis2=2)
        in_z = known[:, :, None, None] * (self.weights[:, :, None] * self.weights[:, None])[:, None]
        blocks = np.tensordot(in_z, in_time, (0, 0)).transpose(0, 1, 3, 2, 4)
        return blocks.reshape(-1, len(coefficients), len(coefficients))

    def _products(self, coefficients: Floats, noise: float) -> tuple[Floats, Floats, Floats]:
        """For each day C, bᵀb·C, and Cᵀ·bᵀb·C + noise·I."""
        factors = coefficients.shape[1]
        stacked = coefficients.reshape(self.weights.shape[1], -1, factors)
        loadings = np.tensordot(self.weights, stacked, 1)
        seen_loadings = self.grams @ loadings
        inner = loadings.transpose(0, 2, 1) @ seen_loadings + noise * np.eye(factors)
        return loadings, seen_loadings, inner


def fit_factors(days: FactorDays, start: Floats, penalty: Floats) -> tuple[Floats, float]:
    """The coefficients and the noise variance that minimise the loss plus ½ CᵀPC."""
    # Imported here, because it would slow down every command that only scores.
    from scipy.optimize import minimize

    # With each direction measured in its standard errors, some twenty steps do.
    roots = np.linalg.inv(np.linalg.cholesky(days.curvature(start) + penalty))
    noise_error = (2 / days.readings) ** 0.5

    def unpack(x: Floats) -> tuple[Floats, float]:
        steps = x[:-1].reshape(len(roots), 1, -1) @ roots
        return start + steps[:, 0].T, float(np.exp(noise_error * x[-1]))

    def objective(x: Floats) -> tuple[float, Floats]:
        coefficients, noise = unpack(x)
        loss, slope, noise_slope = days.loss(coefficients, noise)
        pull = penalty @ coefficients
        slopes = np.append(roots @ (slope + pull).T[..., None], noise_error * noise_slope)
        return loss + np.vdot(coefficients, pull) / 2, slopes

    reach = LOG_NOISE_RANGE / noise_error
    found = minimize(
        objective,
        np.zeros(start.size + 1),
        jac=True,
        method="L-BFGS-B",
        bounds=[*[(None, None)] * start.size, (-reach, reach)],
        options={"maxiter": MAX_ITERATIONS, "ftol": 0, "gtol": TOLERANCE},
    )
    return unpack(found.x)
