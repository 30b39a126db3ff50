"""Geyer's initial sequence estimators."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sigmalab.conf.jit import kernel
from sigmalab.estimators.intervals import Studentized
from sigmalab.estimators.lags import leading_pairs
from sigmalab.estimators.paths import Array, Paths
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


def initial_pairs(paths: Paths, row: int, kind: str) -> Array:
    """One path's initial sequence of Γ_k."""
    pairs = np.maximum(leading_pairs(paths, row), 0)  # the 0 that ends the sequence shapes its minorant
    count = pairs.size - (pairs[-1] == 0)
    if kind != "positive":
        pairs = np.minimum.accumulate(pairs)
    return (_convex_minorant(pairs) if kind == "convex" else pairs)[:count]


@dataclass(frozen=True)
class InitialSequence(Studentized):
    """The sum of the autocovariances for as long as Γ_k = R̂_2k + R̂_(2k+1) stays positive.

    σ̂² = 2 Σ Γ_k − R̂_0, after making Γ decreasing (`monotone`), or convex too. The df are n/(2L+1), those of the
    plain sum up to the last lag L.

    Parameters
    ----------
    kind
        The shape that Γ is given: positive, monotone or convex.
    interval, negative
        The critical value: "t" or "z". The rule for a negative σ̂²: "keep", "absolute" or "fallback".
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

    def fit(self, paths: Paths) -> Fit:
        sequences = [initial_pairs(paths, row, self.kind) for row in range(paths.rows)]
        sigma2 = np.array([2 * pairs.sum() for pairs in sequences]) - paths.first_autocovariances(1)[:, 0]
        lag = np.array([max(2 * pairs.size - 1, 0) for pairs in sequences])
        # The sum over all lags is always 0, which rounding must not turn into a tiny interval.
        sigma2[np.abs(sigma2) < 1e-12 * paths.first_autocovariances(1)[:, 0]] = 0
        return Fit(paths.mean, sigma2, np.maximum(paths.n / (2 * lag + 1), 1), paths.n, order=lag)

    def least(self) -> int:
        return 4
