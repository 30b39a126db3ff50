"""The Poisson law, as far into its tails as matters."""

import math

import numpy as np
from scipy.special import gammaln, xlogy

from sigmalab.processes.base import Array

#: Counts are followed this many standard deviations from the mean, where a normal tail holds less than 1e-23.
_DEVIATIONS = 10
#: They are followed this much further upwards, because with a small mean the upper tail is far heavier than a normal's.
_MARGIN = 30


def poisson_floor(mean: float) -> int:
    """Return a count below which the probability is negligible."""
    return max(int(mean - _DEVIATIONS * math.sqrt(mean)), 0)


def poisson_ceiling(mean: float) -> int:
    """Return a count from which on the probability is negligible."""
    return int(mean + _DEVIATIONS * math.sqrt(mean)) + _MARGIN


def poisson_pmf(mean: float, first: int = 0) -> Array:
    """Return the probabilities of the counts from `first` to far into the tail."""
    k = np.arange(first, poisson_ceiling(mean))
    return np.exp(xlogy(k, mean) - mean - gammaln(k + 1))
