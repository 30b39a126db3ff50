"""What the estimators that stop at some lag share."""

import numpy as np

from sigmalab.estimators.numerics.lag_products import direct_pairs
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Values

#: The sum over all lags is always 0. Below this share of R̂_0 a sum is that, and must not give a tiny interval.
ROUNDING = 1e-12


def truncated_df(n: int, last_lags: Values) -> Array:
    """Return the df of the plain sum of the autocovariances up to the last lag."""
    return np.maximum(n / (2 * last_lags + 1), 1)


def until_negative(r: Array) -> Array:
    """Return Γ_k = r_2k + r_(2k+1), up to the first that is not positive, if there is one."""
    pairs = r[: r.size - 1 : 2] + r[1::2]
    return pairs[: np.argmax(pairs <= 0) + 1] if pairs.min() <= 0 else pairs


def leading_pairs(paths: Paths, row: int) -> Array:
    """Return those pairs for one run of a block, without the FFT if they are few."""

    def compute() -> Array:
        pairs = direct_pairs(paths.centred[row])
        unfinished = pairs[-1] > 0 and pairs.size < paths.n // 2
        return until_negative(paths.row(row).autocovariances[0]) if unfinished else pairs

    return paths.shared(("pairs", row), compute)
