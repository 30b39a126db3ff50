"""Geyer's initial sequence estimators."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.jit import kernel
from sigmalab.estimators.autocorrelation.lag_sums import ROUNDING, leading_pairs, truncated_df, until_negative
from sigmalab.estimators.base import VarianceEstimator
from sigmalab.estimators.numerics import cross_products
from sigmalab.estimators.numerics.matrices import log_determinant
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Fit
from sigmalab.estimators.result.student import too_few_df

Kind = Annotated[
    Literal["positive", "monotone", "convex"],
    Wording(values={kind: kind for kind in ("positive", "monotone", "convex")}),
]
#: A positive definite sum is looked for among at least so many pairs of lags.
_FEWEST_PAIRS = 20


@dataclass(frozen=True)
class InitialSequence(VarianceEstimator):
    """Geyer's sum of the autocovariances, which goes on while the sum of each pair is positive.

    From the sample autocovariances R̂_k, it forms the pairs Γ_k = R̂_2k + R̂_(2k+1), up to the first that is not
    positive. Then

        σ̂² = 2 Σ Γ_k − R̂_0.

    The df are n/(2L+1), which are those of a plain sum up to the last lag L. For vectors it is Dai and Jones's
    estimator, which adds pairs for as long as the determinant of the sum grows.

    Parameters
    ----------
    kind
        The shape that the pairs are given before they are summed: "positive" leaves them as they are, "monotone" makes
        them decrease, and "convex" makes them convex too. It has no effect on vectors.
    adjust
        For vectors, whether to leave out the negative eigenvalues of each Γ_k that is added. The result then depends on
        the columns' units.

    References
    ----------
    - mcmc: Geyer's own package, whose manual defines the three kinds.
    - Dai and Jones (2017): the estimator for vectors.
    - mcmcse: the estimator for vectors follows its code.

    Examples
    --------
    >>> e = InitialSequence(kind="convex")([1, 3, 2, 5, 4, 6, 8, 7, 9, 12, 10, 11])
    >>> round(e.sigma2, 3)
    47.0
    """

    name = "initial_sequence"
    display_name = "Initial sequence"
    shown = ("kind",)

    kind: Kind = "monotone"
    adjust: Annotated[bool, Wording(values={"false": "unadjusted", "true": "adjusted"}, unstated="false")] = False

    def fit(self, paths: Paths) -> Fit:
        if paths.columns > 1:
            return self._fit_vectors(paths)
        pairs = [leading_pairs(paths, row) for row in range(paths.rows)]
        return self._fit_pairs(pairs, paths.first_autocovariances(1)[:, 0], paths)

    def fit_chains(self, paths: Paths) -> Fit:
        if self.pooling == "average":
            return super().fit_chains(paths)
        if paths.columns > 1:
            return self._fit_vectors(paths)
        r = paths.mean_of_chains(paths.about_grand_mean().autocovariances)
        return self._fit_pairs([until_negative(row) for row in r], r[:, 0], paths)

    def _fit_pairs(self, leading: Sequence[Array], variances: Array, paths: Paths) -> Fit:
        sequences = [_shaped(pairs, self.kind) for pairs in leading]
        sigma2 = np.array([2 * pairs.sum() for pairs in sequences]) - variances
        sigma2[np.abs(sigma2) < ROUNDING * variances] = 0
        lags, total = np.array([max(2 * pairs.size - 1, 0) for pairs in sequences]), paths.chains * paths.n
        return Fit(paths.grand_mean, sigma2, truncated_df(total, lags), total, order=lags)

    def _fit_vectors(self, paths: Paths) -> Fit:
        centred = paths.about_grand_mean().centred_draws()
        matrices, last_lags = zip(*(_dai_jones(chains, self.adjust) for chains in centred), strict=True)
        lags, total = np.array(last_lags), paths.chains * paths.n
        df = np.maximum(truncated_df(total, lags), paths.columns)
        return Fit(paths.grand_mean, np.array(matrices), df, total, order=lags)

    def least(self) -> int:
        return 4

    def _obstacle(self, n: int, columns: int) -> str:
        return too_few_df(self.chains * (n - 1), columns, "take more rows")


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
    """Return the initial sequence, from the Γ_k up to the first that is not positive."""
    pairs = np.maximum(pairs, 0)  # the 0 that ends the sequence shapes its minorant
    count = pairs.size - 1 if pairs[-1] == 0 else pairs.size
    if kind != "positive":
        pairs = np.minimum.accumulate(pairs)
    if kind == "convex":
        pairs = _convex_minorant(pairs)
    return pairs[:count]


def _positive_part(matrix: Array) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 0)) @ vectors.T


def _dai_jones(centred: Array, adjust: bool) -> tuple[Array, int]:
    """Return Σ̂ and its last lag. From the first sum that is positive definite, go on while the determinant grows."""
    chains, n, p = centred.shape
    lags = cross_products.lag_matrices(centred)
    variance = next(lags)
    lags = itertools.chain([variance], lags)
    pairs = enumerate(even + odd for even, odd in zip(lags, lags, strict=False))

    total, kept, last_lag = -variance, variance, 0
    for k, pair in pairs:
        total = total + 2 * pair
        size = log_determinant(total)
        if k == 0 or not math.isnan(size):
            kept, last_lag = total, 2 * k + 1
        if not math.isnan(size):
            break
        if k > max(chains * n / p, _FEWEST_PAIRS):  # too few df are left for it to become positive definite
            return kept, last_lag

    for k, pair in pairs:
        total = total + 2 * pair
        sign, following = np.linalg.slogdet(total)
        if sign <= 0 or following <= size:
            break
        kept = kept + 2 * _positive_part(pair) if adjust else total
        size, last_lag = following, 2 * k + 1
    return kept, last_lag
