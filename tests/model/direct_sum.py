"""Equation (4) as it is written: one weighted regression over all pairs for each point."""

import numba
import numpy as np


@numba.njit
def direct_sum(residuals, z, hours, t, s, at, bandwidth_hours, bandwidth_covariate):
    normal, right, x = np.zeros((4, 4)), np.zeros(4), np.ones(4)
    for day in range(len(z)):
        x[3] = (z[day] - at) / bandwidth_covariate
        for j in range(len(hours)):
            for k in range(len(hours)):
                product = residuals[day, j] * residuals[day, k]
                if j == k or np.isnan(product):
                    continue
                x[1], x[2] = (hours[j] - t) / bandwidth_hours, (hours[k] - s) / bandwidth_hours
                weight = np.exp(-0.5 * (x[1] ** 2 + x[2] ** 2 + x[3] ** 2))
                for a in range(4):
                    right[a] += weight * x[a] * product
                    for b in range(4):
                        normal[a, b] += weight * x[a] * x[b]
    return np.linalg.solve(normal, right)[0]
