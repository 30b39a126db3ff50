"""The default interval, which picks its own degrees of freedom and corrects for skewness.

It is our own combination of known parts: docs/auto.md gives them, with its measured coverage and where it fails.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from sigmalab.conf.jit import reduction
from sigmalab.estimators.autocorrelation.initial_sequence import initial_pairs
from sigmalab.estimators.intervals import Studentized
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Fit, Flag, standard_error
from sigmalab.estimators.skewness import willink
from sigmalab.estimators.spectral.ewc import cosine_transform

FEWEST_TERMS, MOST_TERMS = 4, 100
#: A run is too short with fewer correlation times than this, or with a mean more skewed than this.
ENOUGH_TIMES, ENOUGH_SYMMETRY = 50, 0.3


@reduction
def _window_shape(sums: Array, m: int) -> tuple[float, float]:
    """The skewness and excess kurtosis of the sums of all windows of m."""
    ahead, second, third, fourth = sums[m:], 0.0, 0.0, 0.0
    for i in range(ahead.size):
        window = ahead[i] - sums[i]
        second += window**2
        third += window**3
        fourth += window**4
    if second == 0:
        return 0.0, 0.0
    return third * math.sqrt(ahead.size) / second**1.5, fourth * ahead.size / second**2 - 3


def _one(paths: Paths, row: int) -> tuple[float, float, float, float]:
    """σ̂², df, the skewness of the mean, and the run length needed (NaN if this run is long enough)."""
    n, r, sums, cosines = (
        paths.n,
        paths.first_autocovariances(1)[row],
        paths.sums[row],
        cosine_transform(paths, MOST_TERMS)[row],
    )
    if r[0] == 0:
        return 0.0, n - 1, 0.0, math.nan
    pairs = initial_pairs(paths, row, "monotone")
    tau = max(2 * pairs.sum() / r[0] - 1, 1)
    # A weak, slow component adds little to τ, but shows in twice the mean lag. For AR(1) the two agree.
    time = max(tau, 4 * np.sum(np.arange(pairs.size) * pairs) / pairs.sum())

    terms = min(max(int(0.6 * (n / time) ** (2 / 3)), FEWEST_TERMS), MOST_TERMS, n - 1)
    # An AR(1) spectrum with this τ averages arctan(z)/z of its peak over the band that the terms span.
    z = math.pi * terms / (2 * n) * math.sqrt(tau**2 - 1)
    sigma2 = float(np.mean(cosines[:terms] ** 2)) * (z / math.atan(z) if z else 1)

    # The mean is like that of b independent windows, so its skewness is theirs over √b, and its kurtosis over b.
    m = int(min(2 * time, n // 4))
    b = n / m
    skewness, kurtosis = _window_shape(sums, m)
    # With the usual small-sample correction. A lone outlier gives about 1; far more comes only from the run's ends.
    skewness = min(max(skewness * math.sqrt(b - 1) / (b - 2), -2), 2)
    # Satterthwaite's 2/df = 2/terms + the mean's kurtosis, which is doubled: a sample understates a heavy tail.
    df = max(1 / (1 / terms + max(kurtosis, 0) / b), min(FEWEST_TERMS, terms))

    shortfall = max(ENOUGH_TIMES * time / n, (skewness / ENOUGH_SYMMETRY) ** 2)
    # A short run understates its own correlation, so ask for twice what would just pass.
    return sigma2, df, skewness, float(f"{2 * shortfall * n:.2g}") if shortfall > 1 else math.nan


@dataclass(frozen=True)
class Auto(Studentized):
    """An interval for correlated, skewed output, with nothing to choose. It may be asymmetric.

    Parameters
    ----------
    interval, negative
        The critical value: "t" or "z". The rule for a negative σ̂²: "keep", "absolute" or "fallback".
    warmup
        What to cut from the start first: a count, a fraction, or "mser5".

    Examples
    --------
    >>> from sigmalab.processes import MM1
    >>> e = Auto()(MM1(rho=0.5).sample(20_000, rng=1))
    >>> low, high = e.interval(0.95)
    >>> low < e.point < high
    True
    """

    name = "auto"

    def fit(self, paths: Paths) -> Fit:
        sigma2, df, skewness, needed = np.array([_one(paths, row) for row in range(paths.rows)]).T
        if self.interval == "z":
            df[:] = math.inf
        bounds = functools.partial(willink, paths.mean, standard_error(sigma2, paths.n), df, skewness)
        return Fit(paths.mean, sigma2, df, paths.n, needed=needed, flags=Flag.TOO_SHORT * (needed > 0), bounds=bounds)

    def least(self) -> int:
        return 4
