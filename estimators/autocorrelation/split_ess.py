"""The mean's error as Stan and ArviZ give it."""

from dataclasses import dataclass

import numpy as np

from sigmalab.estimators.chains import Chains
from sigmalab.estimators.intervals import Normal
from sigmalab.estimators.joint import Joint
from sigmalab.estimators.mixing import effective_sizes, split
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Fit


@dataclass(frozen=True)
class SplitESS(Normal):
    """The sample variance over the effective sample size of the split chains.

    The df are n/(2L+1), for the last lag L.

    Parameters
    ----------
    interval, negative
        The critical value: "z" (the default) or "t". The rule for a negative σ̂²: "keep", "absolute" or "fallback".
    chains, pooling
        The number of chains; and "replicated", in which their disagreement counts, or "average".
    warmup
        What to cut from the start first: a count, a fraction, or "mser5".

    Examples
    --------
    >>> SplitESS()([1, 3, 2, 5, 4, 6, 8, 7, 9, 12, 10, 11]).standard_error > 1
    True
    """

    name = "split_ess"

    def _fit_chains(self, x: Array, point: Array, variance: Array) -> Fit:
        n, (size, lag) = x[0].size, effective_sizes(split(x))
        sigma2 = np.where(variance == 0, 0, variance * n / size)
        return Fit(point, sigma2, np.maximum(n / (2 * lag + 1), 1), n, order=lag)

    def fit(self, paths: Paths) -> Fit:
        variance = paths.first_autocovariances(1)[:, 0] * paths.n / (paths.n - 1)
        return self._fit_chains(paths.x[:, None], paths.mean, variance)

    def _pooled(self, chains: Chains) -> Joint:
        if self.pooling == "average":
            return super()._pooled(chains)
        return Joint.of_fit(self._fit_chains(chains.x[None, ..., 0], chains.mean, chains.covariance[0]))

    def least(self) -> int:
        return 4
