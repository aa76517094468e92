"""The MEWMA limit for independent Gaussian scores, by numerical integration."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri, gammaln, ive, roots_legendre

from cdfpca_core.arrays import Floats


def gaussian_limit(weight: float, components: int, arl0: float) -> float:
    """The limit h₄ whose zero-start in-control ARL is ``arl0``, for λ = ``weight``.

    >>> round(gaussian_limit(0.4, 3, 500), 1)
    14.6
    """
    # Smoothing only lowers the limit below that of a chart without memory.
    highest = chdtri(components, 1 / arl0) * 1.001
    return float(
        brentq(lambda h: np.log(_arl(h, weight, components) / arl0), 1e-3, highest, xtol=1e-6)
    )


def _arl(limit: float, weight: float, components: int) -> float:
    """In control only the state's length matters, so the ARL solves an equation in one variable.

    The length is in units of λ, where a step adds a standard normal vector (Rigdon 1995).
    """
    reach = np.sqrt(limit / (weight * (2 - weight)))
    nodes, weights = roots_legendre(30 + int(3 * reach))
    length, weights = (nodes + 1) * reach / 2, weights * reach / 2
    moves = _length_density(length, (1 - weight) * length[:, None], components) * weights
    onward = np.linalg.solve(np.eye(len(length)) - moves, np.ones(len(length)))
    return float(1 + (_length_density(length, np.zeros(1), components) * weights) @ onward)


def _length_density(length: Floats, centre: Floats, components: int) -> Floats:
    """The non-central chi density."""
    order, product = components / 2 - 1, length * centre
    small = product < 1e-4
    safe = np.where(small, 1.0, product)
    log_bessel = np.where(
        small,
        -order * np.log(2) - gammaln(order + 1) - product,
        np.log(np.maximum(ive(order, safe), 1e-300)) - order * np.log(safe),
    )
    return np.exp((components - 1) * np.log(length) - (length - centre) ** 2 / 2 + log_bessel)
