"""The regression with autocorrelated errors."""

import numpy as np
from helpers import assert_mean

from sigmalab.processes import Regression


def test_the_regression_against_least_squares_and_its_limits():
    rng, n = np.random.default_rng(2), 4000
    coefficients, scores = (Regression(2, 0.5, 0.6, output) for output in ("coefficients", "scores"))
    betas = np.array([coefficients.sample(n, rng).mean(axis=0) for _ in range(1000)])
    assert_mean(n * betas[:, :, None] * betas[:, None], coefficients.sigma2)
    paths = np.array([scores.sample(n, rng) for _ in range(50)])
    assert abs(paths.mean(axis=1)).max() < 1e-12
    assert_mean([path.T @ path / n * 1.25 / 0.75 for path in paths], scores.sigma2)
