"""The default interval, which picks its own degrees of freedom and corrects for skewness.

It is our own combination of known parts: docs/auto.md gives them, with its measured coverage and where it fails.
"""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

from sigmalab.conf.jit import reduction
from sigmalab.estimators.base import VarianceEstimator
from sigmalab.estimators.diagnostics.checks import Basis
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.procedures.automatic.auto_region import ENOUGH_TIMES, cosine_region
from sigmalab.estimators.procedures.automatic.posterior import MOST_TERMS, posterior_sigma2
from sigmalab.estimators.result import Fit, Flag, Values, critical_value
from sigmalab.estimators.result.student import too_few_df
from sigmalab.estimators.spectral.ewc import cosine_transform
from sigmalab.estimators.steps.pooling import DISAGREEMENT, averaged, with_between
from sigmalab.estimators.steps.skewness import willink

FEWEST_DF = 4
#: A run is also too short if its mean is more skewed than this.
ENOUGH_SYMMETRY = 0.3
#: The mean's skewness is kept within this. A lone outlier gives about 1, and far more comes only from the run's ends.
_MOST_SKEWNESS = 2


@dataclass(frozen=True)
class Auto(VarianceEstimator):
    """An interval for correlated, skewed output, with nothing to choose. It may be asymmetric.

    For vectors it gives an ellipsoid, and a note says what that rests on.

    Examples
    --------
    >>> from sigmalab.processes import MM1
    >>> e = Auto()(MM1(rho=0.5).sample(20_000, rng=1))
    >>> low, high = e.interval(0.95)
    >>> low < e.point < high
    True
    """

    name = "auto"
    display_name = "Auto"

    def fit(self, paths: Paths) -> Fit:
        if paths.columns > 1:
            return Fit.stack([cosine_region(one, self.pooling == "replicated") for one in paths.each()])
        sigma2, df, skewness, needed = _assess_rows(paths)
        return self._skewed(Fit(paths.mean, sigma2, df, paths.n), skewness, needed)

    def fit_chains(self, paths: Paths) -> Fit:
        if paths.columns > 1:
            return self.fit(paths)
        chains = paths.chains
        sigma2, df, skewness, needed = _assess_rows(paths)
        fit = averaged(Fit(paths.mean, sigma2, df, paths.n), paths)
        if self.pooling == "replicated":
            disagree = paths.between > fit.sigma2 * fdtri(chains - 1, fit.df, 1 - DISAGREEMENT)
            sigma2, df = with_between(fit.sigma2, fit.df, paths)
            fit.sigma2, fit.df = np.where(disagree, paths.between, sigma2), np.where(disagree, chains - 1, df)
            fit.flags = Flag.DISAGREE.where(disagree)
        middle_need = np.sort(needed.reshape(-1, chains), axis=1)[:, chains // 2]
        return self._skewed(fit, paths.mean_of_chains(skewness) / math.sqrt(chains), chains * middle_need)

    def _skewed(self, fit: Fit, skewness: Array, needed: Array) -> Fit:
        """Give a fit its asymmetric intervals, and its warnings of runs that are too short."""
        df = math.inf if self.interval == "z" else fit.df
        fit.bounds = functools.partial(_bounds, fit.point, fit.standard_error(), df, skewness)
        fit.needed, fit.flags = np.where(needed > 0, needed, np.nan), fit.flags | Flag.TOO_SHORT.where(needed > 0)
        return fit

    @property
    def error_basis(self) -> Basis:
        return Basis.TESTED_CORRELATION

    def least(self) -> int:
        return 4

    def _obstacle(self, n: int, columns: int) -> str:
        return too_few_df(self.chains * (n - 1), columns, "take more rows")


class _Assessment(NamedTuple):
    sigma2: float
    df: float
    #: That of the mean.
    skewness: float
    #: The run length that would be enough, or 0 if this one is.
    needed: float


def _assess_rows(paths: Paths) -> Array:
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
        second += window**2
        third += window**3
        fourth += window**4
    if second == 0:
        return 0.0, 0.0
    return third * math.sqrt(ahead.size) / second**1.5, fourth * ahead.size / second**2 - 3


def _bounds(point: Values, error: Values, df: Values, skewness: Array, level: float) -> tuple[Array, Array]:
    """Return Willink's end on the side away from the tail, and twice Johnson's term towards it.

    On that side Willink's cube root is erratic.
    """
    low, high = willink(point, error, df, skewness, level)
    johnson = np.abs(skewness) * (2 * critical_value(math.inf, level) ** 2 + 1) / 3
    far = (critical_value(df, level) + johnson) * error
    return np.where(skewness < 0, point - far, low), np.where(skewness > 0, point + far, high)
