"""The nearest positive semi-definite matrix to each of many small symmetric ones.

A fit needs some 3,000 of these. At a day's 24 slots LAPACK spends most of its time on its own
calls, so the same steps are written out here, and take a third as long.
"""

import numpy as np

from cdfpca_core.arrays import Floats
from cdfpca_core.parallel import COMPILING, kernel

# Beyond this size LAPACK's blocked methods are the faster.
LARGEST = 96
ROUNDING = float(np.finfo(float).eps)
# An eigenvalue takes about two sweeps, so this only guards against an endless loop.
MOST_SWEEPS = 60


def positive_part(matrices: Floats) -> Floats:
    """Each of (count, n, n) symmetric matrices with its negative eigenvalues set to zero."""
    if COMPILING and matrices.shape[1] <= LARGEST:
        return _project(matrices)
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * values.clip(0)[:, None, :]) @ vectors.transpose(0, 2, 1)


@kernel
def _project(matrices: Floats) -> Floats:
    count, size, _ = matrices.shape
    projected = np.empty((count, size, size))
    work, vectors = np.empty((size, size)), np.empty((size, size))
    diagonal, beside = np.empty(size), np.empty(size)
    for index in range(count):
        # With entries of at most one, no square overflows, and ROUNDING is negligible.
        scale = 1e-300
        for entry in matrices[index].flat:
            scale = max(scale, abs(entry))
        for i in range(size):
            for j in range(size):
                work[i, j] = matrices[index, i, j] / scale
        _tridiagonalise(work, diagonal, beside)
        _multiply_reflections(work, vectors)
        _diagonalise(diagonal, beside, vectors)
        for i in range(size):
            root = np.sqrt(max(diagonal[i], 0.0) * scale)
            for j in range(size):
                vectors[i, j] *= root
        np.dot(vectors.T, vectors, projected[index])
    return projected


@kernel
def _tridiagonalise(matrix: Floats, diagonal: Floats, beside: Floats) -> None:
    """Clear each row, last first, by a Householder reflection I − uuᵀ, and leave u in its place."""
    pull = np.empty(len(matrix))
    for last in range(len(matrix) - 1, 0, -1):
        u = matrix[last]
        square = 0.0
        for j in range(last):
            square += u[j] ** 2
        length = np.copysign(np.sqrt(square), u[last - 1])
        diagonal[last], beside[last - 1] = u[last], -length
        unit = 1 / np.sqrt(square + length * u[last - 1]) if square > ROUNDING**4 else 0.0
        u[last - 1] += length
        for j in range(last):
            u[j] *= unit
        along = 0.0
        for i in range(last):
            total = 0.0
            for j in range(last):
                total += matrix[i, j] * u[j]
            pull[i] = total
            along += total * u[i]
        for j in range(last):
            pull[j] -= 0.5 * along * u[j]
        for i in range(last):
            u_i, pull_i = u[i], pull[i]
            for j in range(last):
                matrix[i, j] -= u_i * pull[j] + pull_i * u[j]
    diagonal[0] = matrix[0, 0]


@kernel
def _multiply_reflections(reflections: Floats, vectors: Floats) -> None:
    """Make the rows of ``vectors`` the basis in which the matrix is tridiagonal."""
    vectors.fill(0)
    for last in range(len(vectors)):
        for i in range(last):
            total = 0.0
            for j in range(last):
                total += vectors[i, j] * reflections[last, j]
            for j in range(last):
                vectors[i, j] -= total * reflections[last, j]
        vectors[last, last] = 1.0


@kernel
def _diagonalise(diagonal: Floats, beside: Floats, vectors: Floats) -> None:
    """QR sweeps with Wilkinson's shift, until ``diagonal`` holds the rows' eigenvalues."""
    for last in range(len(diagonal) - 1, 0, -1):
        for _ in range(MOST_SWEEPS):
            first = last
            while first > 0 and abs(beside[first - 1]) > ROUNDING:
                first -= 1
            if first == last:
                break
            gap, link = (diagonal[last - 1] - diagonal[last]) / 2, beside[last - 1]
            shift = diagonal[last] - link**2 / (gap + np.copysign(np.sqrt(gap**2 + link**2), gap))
            # Each rotation clears the bulge that the one before left outside the band.
            lead, bulge = diagonal[first] - shift, beside[first]
            for k in range(first, last):
                length = np.sqrt(lead**2 + bulge**2)
                cosine, sine = (lead / length, bulge / length) if length > 0 else (1.0, 0.0)
                if k > first:
                    beside[k - 1] = length
                mixed = (diagonal[k + 1] - diagonal[k]) * sine + 2 * cosine * beside[k]
                diagonal[k] += sine * mixed
                diagonal[k + 1] -= sine * mixed
                lead = beside[k] = cosine * mixed - beside[k]
                if k + 1 < last:
                    bulge = sine * beside[k + 1]
                    beside[k + 1] *= cosine
                for j in range(len(vectors)):
                    a, b = vectors[k, j], vectors[k + 1, j]
                    vectors[k, j], vectors[k + 1, j] = cosine * a + sine * b, cosine * b - sine * a
