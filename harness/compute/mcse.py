"""Statistics of a sample of replications, each with its Monte Carlo standard error. NaN is a missing value."""

import math

import numpy as np

from sigmalab.estimators.paths import Array

Measured = tuple[float, float]
UNKNOWN: Measured = (math.nan, math.nan)


def _known(x: Array) -> Array:
    """Return the values that are not missing. There may be ten million, so they are not copied without need."""
    missing = np.isnan(x)
    return x[~missing] if missing.any() else x


def mean(x: Array) -> Measured:
    x = _known(x)
    if not x.size:
        return UNKNOWN
    if x.min() == x.max():  # summing a constant would leave rounding errors in both
        return float(x[0]), 0.0 if x.size > 1 else math.nan
    with np.errstate(invalid="ignore", over="ignore"):
        return float(x.mean()), float(x.std(ddof=1)) / math.sqrt(x.size)


def means(x: Array) -> Array:
    """Return the mean of each column in one row, and their errors in another."""
    return np.transpose([mean(column) for column in x.T])


def proportion(hits: Array | np.ndarray) -> Measured:
    p = np.count_nonzero(hits) / hits.size
    return p, math.sqrt(p * (1 - p) / hits.size)


def variance(x: Array) -> Measured:
    """Return S², with its error from the fourth moment: the normal-theory formula is far too small for a queue."""
    x = _known(x)
    r = x.size
    if r < 2:
        return UNKNOWN
    with np.errstate(invalid="ignore", over="ignore"):
        squares = (x - mean(x)[0]) ** 2
        s2 = squares.sum() / (r - 1)
        return float(s2), float(np.sqrt(np.maximum(np.mean(squares**2) - s2 * s2 * (r - 3) / (r - 1), 0) / r))


def root(measured: Measured) -> Measured:
    value = math.sqrt(measured[0])
    return value, measured[1] / (2 * value) if value else measured[1]


def ratio(top: Array, bottom: Array) -> Measured:
    """Return the ratio of two means over the same replications, with its paired error by the delta method."""
    both = ~np.isnan(top + bottom)
    top, bottom = top[both], bottom[both]
    if not bottom.size or not bottom.mean():
        return UNKNOWN
    value = top.mean() / bottom.mean()
    return float(value), mean(top - value * bottom)[1] / abs(float(bottom.mean()))


def quantile(x: Array, p: float) -> Measured:
    """Return the p-quantile, with its error from the order statistics two binomial standard errors to each side."""
    x = np.sort(_known(x))
    if not x.size:
        return UNKNOWN
    reach = 2 * math.sqrt(p * (1 - p) / x.size)
    shares = np.clip([p - reach, p, p + reach], 0, 1)
    ranks = shares * (x.size - 1)
    beside = np.union1d(np.floor(ranks), np.ceil(ranks)).astype(int)
    low, value, high = np.interp(ranks, beside, x[beside])
    if x.size < 2 or not np.isfinite(high):
        return float(value), math.nan
    return float(value), float((high - low) / (shares[2] - shares[0]) * reach / 2)
