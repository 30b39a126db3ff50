"""Geyer's initial sequence estimators."""

import itertools
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from sigmalab.conf.jit import kernel
from sigmalab.estimators import cross
from sigmalab.estimators.chains import Chains
from sigmalab.estimators.intervals import Studentized
from sigmalab.estimators.joint import Joint
from sigmalab.estimators.lags import leading_pairs, pairs_of, pooled_autocovariances
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.quadratic import too_few
from sigmalab.estimators.region import log_determinant
from sigmalab.estimators.result import Fit


@kernel
def _convex_minorant(values: Array) -> Array:
    hull = [0]
    for k in range(1, values.size):
        while len(hull) > 1:
            i, j = hull[-2], hull[-1]
            if (values[j] - values[i]) * (k - j) < (values[k] - values[j]) * (j - i):
                break
            hull.pop()
        hull.append(k)
    corners = np.array(hull)
    return np.interp(np.arange(values.size), corners, values[corners])


def _shaped(pairs: Array, kind: str) -> Array:
    """The initial sequence, from the Γ_k up to the first that is not positive."""
    pairs = np.maximum(pairs, 0)  # the 0 that ends the sequence shapes its minorant
    count = pairs.size - (pairs[-1] == 0)
    if kind != "positive":
        pairs = np.minimum.accumulate(pairs)
    return (_convex_minorant(pairs) if kind == "convex" else pairs)[:count]


def _positive_part(matrix: Array) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 0)) @ vectors.T


def _dai_jones(chains: Chains, adjust: bool) -> tuple[Array, int]:
    """From the first sum that is positive definite, go on while the determinant grows. Also gives the last lag."""
    lags = cross.lag_matrices(chains.centred())
    first = next(lags)
    lags, total = itertools.chain([first], lags), -first
    kept, size, last = first, -np.inf, 0
    for lag, (even, odd) in enumerate(zip(lags, lags, strict=False)):
        total = total + 2 * (even + odd)
        if size == -np.inf:
            size = np.nan_to_num(log_determinant(total), nan=-np.inf)
            if size > -np.inf or not lag:
                kept, last = total, 2 * lag + 1
            if size == -np.inf and lag > max(chains.total / chains.p, 20):  # too few df are left for it to become so
                break
            continue
        sign, following = np.linalg.slogdet(total)
        if sign <= 0 or following <= size:
            break
        kept = kept + 2 * _positive_part(even + odd) if adjust else total
        size, last = following, 2 * lag + 1
    return kept, last


@dataclass(frozen=True)
class InitialSequence(Studentized):
    """The sum of the autocovariances for as long as Γ_k = R̂_2k + R̂_(2k+1) stays positive.

    σ̂² = 2 Σ Γ_k − R̂_0, after making Γ decreasing (`monotone`), or convex too. The df are n/(2L+1), those of the
    plain sum up to the last lag L. For vectors it is Dai and Jones's, which sums while the determinant grows.

    Parameters
    ----------
    kind
        The shape that Γ is given: positive, monotone or convex. Vectors have none.
    adjust
        For vectors: leave out the negative eigenvalues of each Γ_k that is added. That depends on the columns' units.
    interval, negative
        The critical value: "t" or "z". The rule for a negative σ̂²: "keep", "absolute" or "fallback".
    chains, pooling
        The number of chains; and "replicated", in which their disagreement counts, or "average".
    warmup
        What to cut from the start first: a count, a fraction, or "mser5".

    Examples
    --------
    >>> e = InitialSequence(kind="convex")([1, 3, 2, 5, 4, 6, 8, 7, 9, 12, 10, 11])
    >>> round(e.sigma2, 3)
    47.0
    """

    name = "initial_sequence"
    shown = ("kind",)
    kind: Literal["positive", "monotone", "convex"] = "monotone"
    adjust: bool = False

    def _fit_pairs(self, leading: list[Array], variances: Array, n: int) -> Fit:
        sequences = [_shaped(pairs, self.kind) for pairs in leading]
        sigma2 = np.array([2 * pairs.sum() for pairs in sequences]) - variances
        lag = np.array([max(2 * pairs.size - 1, 0) for pairs in sequences])
        # The sum over all lags is always 0, which rounding must not turn into a tiny interval.
        sigma2[np.abs(sigma2) < 1e-12 * variances] = 0
        return Fit(sigma2=sigma2, df=np.maximum(n / (2 * lag + 1), 1), sample_size=n, order=lag)

    def fit(self, paths: Paths) -> Fit:
        leading = [leading_pairs(paths, row) for row in range(paths.rows)]
        return replace(self._fit_pairs(leading, paths.first_autocovariances(1)[:, 0], paths.n), point=paths.mean)

    def _of_chain(self, chain: Chains) -> Joint:
        """Also serves several chains, about their grand mean."""
        if chain.p == 1:
            r = pooled_autocovariances(chain)
            return Joint.of_fit(replace(self._fit_pairs([pairs_of(r)], r[:1], chain.total), point=chain.mean))
        sigma2, lag = _dai_jones(chain, self.adjust)
        return Joint(chain.mean, sigma2, max(chain.total / (2 * lag + 1), chain.p), chain.total, order=lag)

    def _pooled(self, chains: Chains) -> Joint:
        return self._of_chain(chains) if self.pooling == "replicated" else super()._pooled(chains)

    def _column_obstacle(self, n: int, p: int) -> str:
        return too_few(self.chains * (n - 1), p, "take more rows")

    def least(self) -> int:
        return 4
