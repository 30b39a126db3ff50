"""The default interval, which picks its own degrees of freedom and corrects for skewness.

It is our own combination of known parts: docs/auto.md gives them, with its measured coverage and where it fails.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtri

from sigmalab.conf.jit import reduction
from sigmalab.estimators import diagnosis
from sigmalab.estimators.chains import Chains
from sigmalab.estimators.intervals import Studentized
from sigmalab.estimators.joint import Joint, averaged, with_between
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.procedures.auto_region import DISAGREEMENT, ENOUGH_TIMES, cosine_region
from sigmalab.estimators.quadratic import too_few
from sigmalab.estimators.result import Fit, Flag, critical_value
from sigmalab.estimators.skewness import willink
from sigmalab.estimators.spectral.ewc import cosine_transform
from sigmalab.estimators.spectral.posterior import MOST_TERMS, belief

FEWEST_DF = 4
#: A run is also too short if its mean is more skewed than this.
ENOUGH_SYMMETRY = 0.3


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

    For vectors it gives an ellipsoid, and a note says what that rests on.

    Parameters
    ----------
    interval, negative
        The critical value: "t" or "z". The rule for a negative σ̂²: "keep", "absolute" or "fallback".
    chains, pooling
        The number of chains; and "replicated", in which their disagreement counts, or "average".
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

    def _rows(self, paths: Paths) -> Array:
        rows = zip(cosine_transform(paths, MOST_TERMS), paths.first_autocovariances(1)[:, 0], paths.sums, strict=True)
        return np.array([_one(*row) for row in rows]).T

    def _finish(self, fit: Fit, skewness: Array, needed: Array) -> Fit:
        df = np.full(skewness.size, math.inf if self.interval == "z" else fit.df)
        fit.bounds = functools.partial(_bounds, np.asarray(fit.point), np.asarray(fit.standard_error()), df, skewness)
        fit.df, fit.needed, fit.flags = df, needed, fit.flags | Flag.TOO_SHORT * (needed > 0)
        return fit

    def fit(self, paths: Paths) -> Fit:
        sigma2, df, skewness, needed = self._rows(paths)
        return self._finish(Fit(paths.mean, sigma2, df, paths.n), skewness, needed)

    def _pooled(self, chains: Chains) -> Joint:
        if chains.p > 1:
            return cosine_region(chains, self.pooling == "replicated")
        k, (heights, dfs, skewness, needed) = chains.k, self._rows(chains.columns)
        joint = averaged(
            [Joint(chains.mean, np.array([[s]]), df, chains.n) for s, df in zip(heights, dfs, strict=True)]
        )
        if self.pooling == "replicated":
            if chains.between > joint.sigma2 * fdtri(k - 1, joint.df, 1 - DISAGREEMENT):
                joint.sigma2, joint.df, joint.flags = chains.between, k - 1, Flag.DISAGREE
            else:
                joint.sigma2, joint.df = with_between(joint.sigma2, joint.df, chains)
        # In all, by what the middle chain needs.
        total = k * np.sort(np.nan_to_num(needed))[k // 2] or math.nan
        return Joint.of_fit(self._finish(joint.as_fit(), np.array([skewness.mean() / math.sqrt(k)]), np.array([total])))

    def _faults(self, x: Array) -> list[str]:
        return [*super()._faults(x), diagnosis.interleaved(x)]

    def _column_obstacle(self, n: int, p: int) -> str:
        return too_few(self.chains * (n - 1), p, "take more rows")

    def least(self) -> int:
        return 4
