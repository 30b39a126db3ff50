"""The mean's error as Stan and ArviZ give it."""

import math
from dataclasses import dataclass

import numpy as np

from sigmalab.conf.jit import kernel
from sigmalab.estimators.intervals import Normal
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Fit


def split(chains: Array) -> Array:
    """The first and the last half of each row, as rows."""
    half = chains.shape[1] // 2
    return np.concatenate([chains[:, :half], chains[:, -half:]])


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


def effective_size(chains: Array) -> tuple[float, int]:
    """The effective size of two or more rows of draws, and the last lag that it rests on. NaN if they are constant."""
    paths = Paths(chains - chains[0, 0])
    r, between = paths.autocovariances.mean(axis=0), paths.mean.var(ddof=1)
    if r[0] + between == 0:
        return math.nan, 0
    tau, lag = _time(r, between)
    return chains.size / max(tau, 1 / math.log10(chains.size)), lag


@dataclass(frozen=True)
class SplitESS(Normal):
    """The sample variance over the effective sample size of the split chains.

    The df are n/(2L+1), for the last lag L.

    Parameters
    ----------
    interval, negative
        The critical value: "z" (the default) or "t". The rule for a negative σ̂²: "keep", "absolute" or "fallback".
    warmup
        What to cut from the start first: a count, a fraction, or "mser5".

    Examples
    --------
    >>> SplitESS()([1, 3, 2, 5, 4, 6, 8, 7, 9, 12, 10, 11]).standard_error > 1
    True
    """

    name = "split_ess"

    def fit(self, paths: Paths) -> Fit:
        n = paths.n
        size, lag = np.array([effective_size(split(x[None])) for x in paths.x]).T
        variance = paths.first_autocovariances(1)[:, 0] * n / (n - 1)
        return Fit(
            paths.mean, np.where(variance == 0, 0, variance * n / size), np.maximum(n / (2 * lag + 1), 1), n, order=lag
        )

    def least(self) -> int:
        return 4
