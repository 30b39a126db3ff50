"""The mean's error as Stan and ArviZ give it."""

import math
from dataclasses import dataclass

import numpy as np

from sigmalab.conf.jit import kernel
from sigmalab.estimators.chains import Chains
from sigmalab.estimators.intervals import Normal
from sigmalab.estimators.joint import Joint
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Fit


def split(chains: Array) -> Array:
    """The first and the last half of each chain, as chains. The last two axes are chain and draw."""
    half = chains.shape[-1] // 2
    return np.concatenate([chains[..., :half], chains[..., -half:]], axis=-2)


@kernel
def _time(r: Array, between: float) -> tuple[float, int]:
    """Geyer's monotone sequence, of correlations that chains which disagree keep from dying away; and its last lag."""
    n = r.size
    within, total = r[0] * n / (n - 1), r[0] + between
    tau, least, lag = -1.0, np.inf, 0
    while True:
        even = 1 - (within - r[lag]) / total if lag else 1.0
        pair = even + 1 - (within - r[lag + 1]) / total
        if pair <= 0 or lag + 1 >= n - 3:
            return tau + (even if even > 0 or pair >= 0 else 0.0), lag
        least = min(least, pair)
        tau, lag = tau + 2 * least, lag + 2


def effective_sizes(halves: Array) -> Array:
    """For each set of two or more rows of draws: its effective size (NaN if constant), and the last lag used."""
    sets, k, n = halves.shape
    paths = Paths((halves - halves[:, :1, :1]).reshape(-1, n))
    r, between = paths.autocovariances.reshape(sets, k, n).mean(axis=1), paths.mean.reshape(sets, k).var(axis=1, ddof=1)
    tau, lag = np.array(
        [_time(*each) if each[0][0] + each[1] else (np.nan, 0) for each in zip(r, between, strict=True)]
    ).T
    return np.array([k * n / np.maximum(tau, 1 / math.log10(k * n)), lag])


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
