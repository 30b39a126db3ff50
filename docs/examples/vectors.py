import numpy as np

from sigmalab.estimators import estimator
from sigmalab.processes import process


@process(mean=[0, 0], sigma2=[[4, 2], [2, 2]])
def pairs(n, rng):
    """A moving sum, and a noisy copy of one of its terms."""
    e = rng.standard_normal((n + 1, 2))
    return np.column_stack([e[1:, 0] + e[:-1, 0], e[1:, 0] + e[1:, 1]])


@estimator(vector=True)
def blocks(x, parts: int = 10):
    """x is (n, p)."""
    m = len(x) // parts
    means = x[: m * parts].reshape(parts, m, -1).mean(axis=1)
    return m * np.cov(means.T), parts - 1


@estimator(chains=True)
def chain_means(x):
    """x is (chains, n)."""
    k, n = x.shape
    return n * x.mean(axis=1).var(ddof=1), k - 1
