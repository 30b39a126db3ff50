"""Stan's measures of how well chains have mixed, for arrays by chain and draw."""

import math

import numpy as np
from scipy.special import ndtri

from sigmalab.conf.jit import kernel
from sigmalab.estimators.paths import Array, Paths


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


def normal_scores(x: Array) -> Array:
    """Normal scores of the ranks among all the draws, with ties averaged."""
    _, index, counts = np.unique(x, return_inverse=True, return_counts=True)
    return ndtri((np.cumsum(counts) - (counts - 1) / 2 - 3 / 8) / (x.size + 1 / 4))[index].reshape(x.shape)


def plain_rhat(x: Array) -> float:
    (k, n), within = x.shape, (x - x[:, :1]).var(axis=1, ddof=1).mean()
    between = (x - x[0, 0]).mean(axis=1).var(ddof=1) if k > 1 else math.nan
    return math.sqrt((n - 1) / n + between / within) if within else math.inf if between else math.nan


def rank_rhat(chains: Array) -> float:
    halves = split(chains)
    bulk, tails = (plain_rhat(normal_scores(each)) for each in (halves, np.abs(halves - np.median(halves))))
    return float(np.fmax(bulk, tails))
