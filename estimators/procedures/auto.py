"""The default interval, which picks its own degrees of freedom and corrects for skewness.

It is our own combination of known parts: docs/auto.md gives them, with its measured coverage and where it fails.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from sigmalab.conf.jit import reduction
from sigmalab.estimators.intervals import Studentized
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Fit, Flag, critical_value, standard_error
from sigmalab.estimators.skewness import willink
from sigmalab.estimators.spectral.ewc import cosine_transform
from sigmalab.estimators.spectral.posterior import MOST_TERMS, belief

FEWEST_DF = 4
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


def _one(cosines: Array, variance: float, sums: Array) -> tuple[float, float, float, float]:
    """σ̂², df, the skewness of the mean, and the run length needed (NaN if this run is long enough)."""
    n = sums.size - 1
    if variance == 0:
        return 0.0, n - 1, 0.0, math.nan
    sigma2, df, slow = belief(cosines, n)
    time = max(sigma2 / variance, slow)

    # The mean is like that of b independent windows, so its skewness is theirs over √b, and its kurtosis over b.
    m = min(round(2 * time - 1), n // 4)
    b = n / m
    skewness, kurtosis = _window_shape(sums, m)
    # With the usual small-sample correction. A lone outlier gives about 1; far more comes only from the run's ends.
    skewness = min(max(skewness * math.sqrt(b - 1) / (b - 2), -2), 2)
    # Satterthwaite's 2/df gains the mean's kurtosis, which is doubled: a sample understates a heavy tail.
    df = max(1 / (1 / df + max(kurtosis, 0) / b), min(FEWEST_DF, n - 1))

    shortfall = max(ENOUGH_TIMES * time / n, (skewness / ENOUGH_SYMMETRY) ** 2)
    # A short run understates its own correlation, so ask for twice what would just pass.
    return sigma2, df, skewness, float(f"{2 * shortfall * n:.2g}") if shortfall > 1 else math.nan


def _bounds(point: Array, error: Array, df: Array, skewness: Array, level: float) -> tuple[Array, Array]:
    """Willink's on the side away from the tail. Towards it his cube root is erratic: there, twice Johnson's term."""
    low, high = willink(point, error, df, skewness, level)
    far = (critical_value(df, level) + np.abs(skewness) * (2 * critical_value(math.inf, level) ** 2 + 1) / 3) * error
    return np.where(skewness < 0, point - far, low), np.where(skewness > 0, point + far, high)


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
        rows = zip(cosine_transform(paths, MOST_TERMS), paths.first_autocovariances(1)[:, 0], paths.sums, strict=True)
        sigma2, df, skewness, needed = np.array([_one(*row) for row in rows]).T
        if self.interval == "z":
            df[:] = math.inf
        bounds = functools.partial(_bounds, paths.mean, standard_error(sigma2, paths.n), df, skewness)
        return Fit(paths.mean, sigma2, df, paths.n, needed=needed, flags=Flag.TOO_SHORT * (needed > 0), bounds=bounds)

    def least(self) -> int:
        return 4
