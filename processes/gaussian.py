"""What the stationary Gaussian processes share."""

import math
from dataclasses import dataclass

from scipy.special import ndtri

from sigmalab.processes.base import Array, Process


@dataclass(frozen=True)
class CentredGaussian(Process):
    """A Gaussian process with mean 0."""

    @property
    def mean(self) -> float:
        return 0.0

    def steady_quantile(self, p: float) -> float:
        return math.sqrt(self.autocovariance(0)) * ndtri(p)


def gls_weights(process: Process, n: int) -> tuple[Array, float]:
    """Return the weights of the generalised least squares mean of n observations, and its standard deviation."""
    weights = process.solve_for_ones(n)
    total = weights.sum()
    return weights / total, 1 / math.sqrt(total)
