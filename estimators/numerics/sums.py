"""Means, prefix sums and weighted sums along each row of a block."""

import numpy as np

from sigmalab.conf.jit import kernel, reduction
from sigmalab.estimators.numerics import Array

_ALL_BUT_THE_SIGN = 2**63 - 1


@kernel
def largest_magnitude(values: Array) -> float:
    """Return the largest |value|, or NaN if there is one. Magnitudes sort as their bits do, which vectorises."""
    bits = values.view(np.int64)
    top = 0
    for i in range(bits.size):
        top = max(top, bits[i] & _ALL_BUT_THE_SIGN)
    return np.full(1, top, np.int64).view(np.float64)[0]


@reduction
def square(x: float) -> float:
    """Take the place of ** in a reduction. Numba compiles that operator once, with the options of its first user."""
    return x * x


@reduction
def row_means(x: Array) -> Array:
    means = np.empty(len(x))
    for row in range(len(x)):
        path, total = x[row], 0.0
        for i in range(path.size):
            total += path[i]
        means[row] = total / path.size
    return means


@reduction
def row_offsets(x: Array, origins: Array) -> Array:
    """Return each row's mean less its origin. Subtracting first keeps the digits of data with a large level."""
    offsets = np.empty(len(x))
    for row in range(len(x)):
        path, origin, total = x[row], origins[row], 0.0
        for i in range(path.size):
            total += path[i] - origin
        offsets[row] = total / path.size
    return offsets


@kernel
def prefix_sums(x: Array, origins: Array, n: int, out: Array) -> Array:
    """Fill `out` with the prefix sums of x − origin, four at a time so that each waits for fewer others."""
    for row in range(len(x)):
        path, sums, origin, total = x[row], out[row, 1:], origins[row], 0.0
        out[row, 0] = 0
        for block in range(n // 4):
            i = 4 * block
            one = path[i] - origin
            two = one + (path[i + 1] - origin)
            three = two + (path[i + 2] - origin)
            four = three + (path[i + 3] - origin)
            sums[i], sums[i + 1], sums[i + 2] = total + one, total + two, total + three
            total += four
            sums[i + 3] = total
        for i in range(n - n % 4, n):
            total += path[i] - origin
            sums[i] = total
    return out


@reduction
def remove_drift(sums: Array) -> Array:
    """Take out of the prefix sums what rounding left of the mean, so that they end at 0. Return that remainder."""
    n = sums.shape[1] - 1
    remainders = sums[:, n] / n
    for row in range(len(sums)):
        path, slope = sums[row], remainders[row]
        for i in range(n + 1):
            path[i] -= slope * np.int32(i)
    return remainders


@kernel
def centre(x: Array, sums: Array, parts: Array) -> None:
    """Fill `sums` with the prefix sums about each row's mean, and the two rows of `parts` with that mean's parts."""
    for row in range(len(x)):  # a row at a time stays in the cache for its three passes
        path = x[row : row + 1]
        origins = row_means(path)
        parts[0, row] = origins[0]
        parts[1, row] = remove_drift(prefix_sums(path, origins, x.shape[1], sums[row : row + 1]))[0]


@kernel
def subtract(x: Array, origins: Array, remainders: Array, out: Array) -> Array:
    """Fill `out` with each row less its mean, which is given in two parts."""
    for row in range(len(x)):
        path, centred, origin, remainder = x[row], out[row], origins[row], remainders[row]
        for i in range(path.size):
            centred[i] = (path[i] - origin) - remainder
    return out


@reduction
def window_squares(sums: Array, m: int) -> Array:
    """Return the sum of the squared sums of all windows of m, from the prefix sums."""
    out = np.empty(len(sums))
    for row in range(len(sums)):
        ahead, behind, total = sums[row, m:], sums[row], 0.0
        for i in range(ahead.size):
            total += square(ahead[i] - behind[i])
        out[row] = total
    return out


@reduction
def dot(rows: Array, weights: Array) -> Array:
    """Return each row's weighted sum. Unlike BLAS, this gives a row the same bits whatever rows are beside it."""
    out = np.empty(len(rows))
    for row in range(len(rows)):
        path, total = rows[row], 0.0
        for i in range(weights.size):
            total += path[i] * weights[i]
        out[row] = total
    return out
