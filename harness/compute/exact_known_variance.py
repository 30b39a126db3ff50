"""The exact measures of the interval that knows σ². They need only the variance of the mean, and so hold at any n."""

import math

import numpy as np
from scipy.special import chdtri, ndtr, ndtri

from sigmalab.estimators import KnownVariance
from sigmalab.estimators.numerics.form_tail import chance_above
from sigmalab.estimators.paths import Array
from sigmalab.processes import Process

Exact = dict[str, Array | float]


def known_variance_measures(estimator: KnownVariance, process: Process, cut: int, n: int, levels: Array) -> Exact:
    """Return the measures for chains that each keep n observations after a cut."""
    total = n * estimator.chains
    found: Exact = {"sample_size": total, "warmup_cut": cut, "failure_rate": 0.0, "variance": 0.0}
    found["sigma2_coverage"] = math.nan  # it has no finite df; stored values without this entry count as incomplete
    if estimator.matrix.size > 1:
        return found | _of_region(estimator.matrix, process, n, levels)

    sigma2, z = estimator.matrix.item(), -ndtri((1 - levels) / 2)
    bias = sigma2 - np.asarray(process.sigma2).item()
    found |= {"sigma2_mean": sigma2, "bias": bias, "mse": bias**2}
    found |= {"half_length": z * math.sqrt(sigma2 / total), "half_length_sd": 0 * z}
    mean = np.asarray(process.mean).item()
    if not process.stationary:
        return found | {"point_bias": float(process.expected_path(cut + n)[cut:].mean()) - mean}

    sigma2_n = np.asarray(process.sigma2_n(n)).item()
    found |= {"point_bias": 0 * mean, "point_mse": sigma2_n / total}
    if process.is_gaussian and sigma2_n > 0:
        tail = ndtr(-z * math.sqrt(sigma2 / sigma2_n))
        found |= {"coverage": 1 - 2 * tail, "coverage_conditional": 1 - 2 * tail, "miss_low": tail, "miss_high": tail}
        found["critical_value"] = z * (math.sqrt(sigma2_n / sigma2) if sigma2 else math.inf)
    return found


def _of_region(matrix: Array, process: Process, n: int, levels: Array) -> Exact:
    """T² is a sum of χ² variables, weighted by the eigenvalues of Σ⁻¹ n Cov(mean)."""
    from scipy.linalg import eigvalsh

    if not (process.stationary and process.is_gaussian):
        return {}
    weights = eigvalsh(process.sigma2_n(n), matrix)
    return {"coverage": np.array([1 - chance_above(weights, chdtri(len(matrix), 1 - level)) for level in levels])}
