"""Whether a run is long enough for its correlation and its skewness. `auto` builds its interval on the same figures."""

import math
from typing import NamedTuple

import numpy as np

from sigmalab.conf.jit import reduction
from sigmalab.estimators.diagnostics.posterior import MOST_TERMS, posterior_sigma2
from sigmalab.estimators.forms.cosines import cosine_transform
from sigmalab.estimators.numerics.sums import square
from sigmalab.estimators.paths import Array, Paths

#: Fewer observations than this cannot be assessed.
FEWEST_OBSERVATIONS = 4
#: A run is too short with fewer correlation times than this.
ENOUGH_TIMES = 50
FEWEST_DF = 4
#: A run is also too short if its mean is more skewed than this.
ENOUGH_SYMMETRY = 0.3
#: The mean's skewness is kept within this. A lone outlier gives about 1, and far more comes only from the run's ends.
_MOST_SKEWNESS = 2


class _Assessment(NamedTuple):
    sigma2: float
    df: float
    #: That of the mean.
    skewness: float
    #: The run length that would be enough, or 0 if this one is.
    needed: float


def assess_rows(paths: Paths) -> Array:
    """Return the fields of `_Assessment`, each with a value for every row."""
    rows = zip(cosine_transform(paths, MOST_TERMS), paths.first_autocovariances(1)[:, 0], paths.sums, strict=True)
    return np.array([_assess(*row) for row in rows]).T


def _assess(cosines: Array, variance: float, sums: Array) -> _Assessment:
    n = sums.size - 1
    if variance == 0:
        return _Assessment(0.0, n - 1, 0.0, 0.0)
    sigma2, df, slow_time = posterior_sigma2(cosines, n)
    time = max(sigma2 / variance, slow_time)

    # The mean is like that of b independent windows, so its skewness is theirs over √b, and its kurtosis over b.
    m = min(round(2 * time - 1), n // 4)
    b = n / m
    skewness, kurtosis = _window_shape(sums, m)
    skewness = skewness * math.sqrt(b - 1) / (b - 2)  # with the usual correction for a small sample
    skewness = min(max(skewness, -_MOST_SKEWNESS), _MOST_SKEWNESS)
    # Satterthwaite's 2/df gains the mean's kurtosis, which is doubled: a sample understates a heavy tail.
    df = max(1 / (1 / df + max(kurtosis, 0) / b), min(FEWEST_DF, n - 1))

    shortfall = max(ENOUGH_TIMES * time / n, (skewness / ENOUGH_SYMMETRY) ** 2)
    if shortfall <= 1:
        return _Assessment(sigma2, df, skewness, 0.0)
    # A short run understates its own correlation, so ask for twice what would just pass, to two digits.
    return _Assessment(sigma2, df, skewness, float(f"{2 * shortfall * n:.2g}"))


@reduction
def _window_shape(sums: Array, m: int) -> tuple[float, float]:
    """Return the skewness and excess kurtosis of the sums of all windows of m."""
    ahead, second, third, fourth = sums[m:], 0.0, 0.0, 0.0
    for i in range(ahead.size):
        window = ahead[i] - sums[i]
        second += square(window)
        third += square(window) * window
        fourth += square(square(window))
    if second == 0:
        return 0.0, 0.0
    return third * math.sqrt(ahead.size) / second**1.5, fourth * ahead.size / square(second) - 3


def needed_by_all(needed: Array, chains: int) -> Array:
    """Return how many observations each replication's chains need together, going by the middle chain's need."""
    return chains * np.sort(needed.reshape(-1, chains), axis=1)[:, chains // 2]
