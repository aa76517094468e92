"""The local-linear smoother of residual products, equation (4), without a loop over pairs.

With a Gaussian product kernel every entry of the 4 × 4 normal equations is separable: weight the
days along z (:func:`pair_sums`), then multiply by the time kernels from both sides
(:func:`smooth_pairs`). On the time grid this is exact.
"""

import numpy as np

from cdfpca_core.arrays import Floats
from cdfpca_core.parallel import kernel

# A point this far (squared, in the data's own spread) from the pairs that inform it is an
# extrapolation, and its slopes are damped.
MAX_LEVERAGE = 25.0
# Days are summed in batches, so that memory does not grow with the record.
BATCH_DAYS = 256


def pair_sums(residuals: Floats, z: Floats, grid: Floats, widths: Floats) -> Floats:
    """Kernel-weighted sums over days for each pair of different slots, (grid, 6, slots, slots).

    With w the kernel weight and d = (z − grid) / width, the six are the sums of w, wd and wd²
    over observed pairs, of w and wd times the product of residuals, and of w times half their
    squared difference. Sums of separate days add up.
    """
    distance = (z - grid[:, None]) / widths[:, None]
    weight = np.exp(-0.5 * distance**2)
    weights = np.vstack([weight, weight * distance, weight * distance**2])
    points, slots = len(grid), residuals.shape[1]
    packed = np.zeros((6 * points, slots * (slots - 1) // 2))
    for start in range(0, len(z), BATCH_DAYS):
        days = slice(start, start + BATCH_DAYS)
        seen, products, differences = _pairs(np.ascontiguousarray(residuals[days]))
        packed[: 3 * points] += weights[:, days] @ seen
        packed[3 * points : 5 * points] += weights[: 2 * points, days] @ products
        packed[5 * points :] += weight[:, days] @ differences
    return _unpack(packed.reshape(6, points, -1), slots)


def smooth_pairs(sums: Floats, hours: Floats, bandwidth_hours: float) -> tuple[Floats, Floats]:
    """The local-linear and the local-constant estimate, each (grid, slots, slots)."""
    distance = (hours - hours[:, None]) / bandwidth_hours
    weight = np.exp(-0.5 * distance**2)
    return _smooth(sums, weight, weight * distance, weight * distance**2)


@kernel
def _pairs(residuals: Floats) -> Floats:
    """One, the product and half the squared difference, (3, days, pairs); zeros where unseen."""
    days, slots = residuals.shape
    pairs = np.empty((3, days, slots * (slots - 1) // 2))
    for day in range(days):
        pair = 0
        for i in range(slots):
            for j in range(i):
                a, b = residuals[day, i], residuals[day, j]
                seen = not np.isnan(a + b)
                pairs[0, day, pair] = seen
                pairs[1, day, pair] = a * b if seen else 0.0
                pairs[2, day, pair] = 0.5 * (a - b) ** 2 if seen else 0.0
                pair += 1
    return pairs


@kernel
def _unpack(packed: Floats, slots: int) -> Floats:
    """(6, points, pairs) -> (points, 6, slots, slots), with zeros on the diagonals."""
    sums = np.zeros((packed.shape[1], 6, slots, slots))
    for point in range(len(sums)):
        for kind in range(6):
            pair = 0
            for i in range(slots):
                for j in range(i):
                    sums[point, kind, i, j] = sums[point, kind, j, i] = packed[kind, point, pair]
                    pair += 1
    return sums


@kernel
def _smooth(sums: Floats, k0: Floats, k1: Floats, k2: Floats) -> tuple[Floats, Floats]:
    points, _, slots, _ = sums.shape
    linear = np.zeros((points, slots, slots))
    constant = np.zeros((points, slots, slots))
    for point in range(points):
        right = (sums[point].reshape(-1, slots)[: 5 * slots] @ k0.T).reshape(5, slots, slots)
        # Suffixes name the factors in each sum: t and s are the two times, z the covariate.
        n, n_t, n_tt = k0 @ right[0], k1 @ right[0], k2 @ right[0]
        n_ts = k1 @ (sums[point, 0] @ k1.T)
        n_z, n_tz, n_zz = k0 @ right[1], k1 @ right[1], k0 @ right[2]
        c, c_t, c_z = k0 @ right[3], k1 @ right[3], k0 @ right[4]
        for i in range(slots):
            for j in range(i + 1):
                if n[i, j] < 1e-250:
                    continue
                share = 1.0 / n[i, j]
                t, s, z = n_t[i, j] * share, n_t[j, i] * share, n_z[i, j] * share
                level = c[i, j] * share
                correction = _slope_correction(
                    (t, s, z),
                    (n_tt[i, j] * share - t * t, n_tt[j, i] * share - s * s),
                    n_zz[i, j] * share - z * z,
                    (n_ts[i, j] * share - t * s, n_tz[i, j] * share - t * z),
                    n_tz[j, i] * share - s * z,
                    (
                        c_t[i, j] * share - t * level,
                        c_t[j, i] * share - s * level,
                        c_z[i, j] * share - z * level,
                    ),
                )
                constant[point, i, j] = constant[point, j, i] = level
                linear[point, i, j] = linear[point, j, i] = level - correction
    return linear, constant


@kernel
def _slope_correction(
    centre: tuple[float, float, float],
    time_variances: tuple[float, float],
    zz: float,
    t_covariances: tuple[float, float],
    sz: float,
    moments: tuple[float, float, float],
) -> float:
    """centreᵀ · C⁻¹ · moments by elimination, dropping any direction without spread."""
    t, s, z = centre
    tt, ss = time_variances
    ts, tz = t_covariances
    ct, cs, cz = moments
    first = 1.0 / tt if tt > 1e-10 else 0.0
    s, cs, ss = s - ts * first * t, cs - ts * first * ct, ss - ts * first * ts
    z, cz, zz = z - tz * first * t, cz - tz * first * ct, zz - tz * first * tz
    sz -= ts * first * tz
    second = 1.0 / ss if ss > 1e-10 else 0.0
    z, cz, zz = z - sz * second * s, cz - sz * second * cs, zz - sz * second * sz
    third = 1.0 / zz if zz > 1e-10 else 0.0
    leverage = t * t * first + s * s * second + z * z * third
    correction = t * ct * first + s * cs * second + z * cz * third
    return correction * MAX_LEVERAGE / max(leverage, MAX_LEVERAGE)
