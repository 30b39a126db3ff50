import numpy as np

from sigmalab.estimators import estimator
from sigmalab.processes import process


@estimator(shifts=True)
def chunks(x, batch_size: int = 10):
    b = len(x) // batch_size
    return batch_size * np.var(x[: b * batch_size].reshape(b, batch_size).mean(axis=1), ddof=1), b - 1


@process(quantile=lambda p: -np.log1p(-p))
def draws(n, rng, warmup: float = 0.1):
    return rng.exponential(size=n)
