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


def pair_sums(residuals: Floats, z: Floats, grid: Floats, widths: Floats) -> Floats:
    """Kernel-weighted sums over days for each pair of different slots, (grid, 6, slots, slots).

    With w the kernel weight and d = (z − grid) / width, the six are the sums of w, wd and wd²
    over observed pairs, of w and wd times the product of residuals, and of w times half their
    squared difference. Sums of separate days add up.
    """
    distance = (z - grid[:, None]) / widths[:, None]
    return _sum_pairs(np.ascontiguousarray(residuals), distance, np.exp(-0.5 * distance**2))


def smooth_pairs(sums: Floats, hours: Floats, bandwidth_hours: float) -> tuple[Floats, Floats]:
    """The local-linear and the local-constant estimate, each (grid, slots, slots)."""
    distance = (hours - hours[:, None]) / bandwidth_hours
    weight = np.exp(-0.5 * distance**2)
    return _smooth(sums, weight, weight * distance, weight * distance**2)


@kernel
def _sum_pairs(residuals: Floats, distance: Floats, weight: Floats) -> Floats:
    days, slots = residuals.shape
    points = len(distance)
    first, second = np.triu_indices(slots, 1)
    packed = np.zeros((6, points, len(first)))
    # Days go in batches, so that memory does not grow with the record.
    for start in range(0, days, 128):
        stop = min(start + 128, days)
        pairs = np.zeros((3, stop - start, len(first)))
        for day in range(start, stop):
            for pair in range(len(first)):
                a, b = residuals[day, first[pair]], residuals[day, second[pair]]
                if not np.isnan(a + b):
                    pairs[0, day - start, pair] = 1.0
                    pairs[1, day - start, pair] = a * b
                    pairs[2, day - start, pair] = 0.5 * (a - b) ** 2
        w = weight[:, start:stop].copy()
        wd = w * distance[:, start:stop]
        packed[0] += w @ pairs[0]
        packed[1] += wd @ pairs[0]
        packed[2] += (wd * distance[:, start:stop]) @ pairs[0]
        packed[3] += w @ pairs[1]
        packed[4] += wd @ pairs[1]
        packed[5] += w @ pairs[2]
    sums = np.zeros((points, 6, slots, slots))
    for point in range(points):
        for kind in range(6):
            for pair in range(len(first)):
                sums[point, kind, first[pair], second[pair]] = packed[kind, point, pair]
                sums[point, kind, second[pair], first[pair]] = packed[kind, point, pair]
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
