"""Whether symmetric matrices are positive definite, and their determinants. Leading axes hold several matrices."""

import numpy as np

from sigmalab.estimators.numerics import Array

#: A column is taken as a combination of others if they leave less than this share of its variance.
SINGULAR = 1e-13


def diagonals(matrices: Array) -> Array:
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def outer_squares(vectors: Array) -> Array:
    return vectors[..., :, None] * vectors[..., None, :]


def cholesky(matrices: Array) -> Array:
    """Return the lower factors: all NaN unless a matrix is positive definite beyond rounding, whatever its units."""
    try:
        factors = np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:  # it does not say which of them failed
        if matrices.ndim == 2:
            return np.full(matrices.shape, np.nan)
        return np.array([cholesky(matrix) for matrix in matrices])
    sound = np.all(diagonals(factors) ** 2 > SINGULAR * diagonals(matrices), axis=-1)
    factors[~sound] = np.nan
    return factors


def is_positive_definite(matrices: Array) -> Array:
    return ~np.isnan(cholesky(matrices)[..., 0, 0])


def log_determinant(matrix: Array) -> float:
    """Return the log of one matrix's determinant, or NaN if it is not positive definite."""
    return 2 * float(np.log(cholesky(matrix).diagonal()).sum())
