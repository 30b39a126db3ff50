"""Stan's R̂ and effective sample size of split chains, for arrays by chain and draw."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from sigmalab.conf.jit import kernel
from sigmalab.estimators.paths import Array, Paths


class EffectiveSizes(NamedTuple):
    #: NaN where all the draws are equal.
    sizes: Array
    last_lags: Array


def split(chains: Array) -> Array:
    """Return the first and the last half of each chain, as chains. The last two axes are chain and draw."""
    half = chains.shape[-1] // 2
    return np.concatenate([chains[..., :half], chains[..., -half:]], axis=-2)


@kernel
def _correlation_time(r: Array, between: float) -> tuple[float, int]:
    """Return τ by Geyer's monotone sequence, and its last lag. Chains that disagree keep the correlations up."""
    n = r.size
    within, total = r[0] * n / (n - 1), r[0] + between
    if total == 0:
        return np.nan, 0
    tau, least, lag = -1.0, np.inf, 0
    while True:
        even = 1 - (within - r[lag]) / total if lag else 1.0
        pair = even + 1 - (within - r[lag + 1]) / total
        if pair <= 0 or lag + 1 >= n - 3:
            if even > 0 or pair >= 0:
                tau += even
            return tau, lag
        least = min(least, pair)
        tau, lag = tau + 2 * least, lag + 2


def effective_sizes(halves: Array) -> EffectiveSizes:
    """Return the effective size of each set of two or more rows of draws."""
    sets, k, n = halves.shape
    paths = Paths((halves - halves[:, :1, :1]).reshape(-1, n))
    r = paths.autocovariances.reshape(sets, k, n).mean(axis=1)
    between = paths.mean.reshape(sets, k).var(axis=1, ddof=1)
    tau, lags = np.array([_correlation_time(*each) for each in zip(r, between, strict=True)]).T
    return EffectiveSizes(k * n / np.maximum(tau, 1 / math.log10(k * n)), lags)


def normal_scores(x: Array) -> Array:
    """Return Blom's normal scores of the ranks among all the draws, with ties averaged."""
    _, index, counts = np.unique(x, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return ndtri((ranks - 3 / 8) / (x.size + 1 / 4))[index].reshape(x.shape)


def plain_rhat(x: Array) -> float:
    chains, n = x.shape
    within = (x - x[:, :1]).var(axis=1, ddof=1).mean()
    between = (x - x[0, 0]).mean(axis=1).var(ddof=1) if chains > 1 else math.nan
    if within:
        return math.sqrt((n - 1) / n + between / within)
    return math.inf if between else math.nan


def rank_rhat(chains: Array) -> float:
    halves = split(chains)
    bulk = plain_rhat(normal_scores(halves))
    tails = plain_rhat(normal_scores(np.abs(halves - np.median(halves))))
    return float(np.fmax(bulk, tails))
