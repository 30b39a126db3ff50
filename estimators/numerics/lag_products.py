"""The first few autocovariances by direct sums, for rules that stop at some lag and need no more."""

import numpy as np

from sigmalab.conf.jit import reduction
from sigmalab.estimators.numerics import Array

#: Past this many lags the FFT is cheaper than direct sums, as timed at n = 20,000.
MOST_DIRECT = 384
#: So many lags share each pass over the data.
_AT_ONCE = 8
#: A sequence that has not fallen below this share after an eighth of `MOST_DIRECT` terms will hardly end within them.
_SLOW_DECAY = 0.7


@reduction
def _eight_products(ahead: Array, behind: Array, step: int, out: Array, first: int) -> None:
    """Set out[k] = Σ ahead[i + k step] behind[i]/n for eight k from `first` on. `ahead` must end in zeros."""
    a0 = ahead[first * step :]
    a1, a2, a3 = a0[step:], a0[2 * step :], a0[3 * step :]
    a4, a5, a6, a7 = a0[4 * step :], a1[4 * step :], a2[4 * step :], a3[4 * step :]
    s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = 0.0
    for i in range(behind.size - first * step):
        y = behind[i]
        s0, s1, s2, s3 = s0 + a0[i] * y, s1 + a1[i] * y, s2 + a2[i] * y, s3 + a3[i] * y
        s4, s5, s6, s7 = s4 + a4[i] * y, s5 + a5[i] * y, s6 + a6[i] * y, s7 + a7[i] * y
    for k, total in enumerate((s0, s1, s2, s3, s4, s5, s6, s7)):
        out[first + k] = total / behind.size


@reduction
def _eight_at_a_time(y: Array, count: int) -> Array:
    rows, n = y.shape
    out = np.empty((rows, count))
    padded, products = np.zeros(max(n, count) + _AT_ONCE), np.empty(count + _AT_ONCE)
    for row in range(rows):
        path = y[row]
        for i in range(n):
            padded[i] = path[i]
        for first in range(0, count, _AT_ONCE):
            _eight_products(padded, path, 1, products, first)
        for k in range(count):
            out[row, k] = products[k]
    return out


@reduction
def _one_at_a_time(y: Array, count: int) -> Array:
    out = np.empty((len(y), count))
    for row in range(len(y)):
        for lag in range(count):
            ahead, behind, total = y[row, lag:], y[row], 0.0
            for i in range(ahead.size):
                total += ahead[i] * behind[i]
            out[row, lag] = total / y.shape[1]
    return out


def direct_autocovariances(y: Array, count: int) -> Array:
    """Return R̂_0 … R̂_(count−1) of each centred row."""
    return _one_at_a_time(y, count) if count < _AT_ONCE else _eight_at_a_time(y, count)


@reduction
def direct_pairs(y: Array) -> Array:
    """Return Γ_k = R̂_2k + R̂_(2k+1) of one centred path, up to the first that is not positive.

    It gives up where the FFT would be cheaper, and its last term is then positive.
    """
    # Γ_k is one sum of products with the sums of neighbours, which is half the work of two lags.
    neighbours = np.zeros(y.size + 2 * _AT_ONCE)
    neighbours[: y.size] = y
    for i in range(y.size - 1):
        neighbours[i] += y[i + 1]
    count = min(y.size // 2, MOST_DIRECT)
    pairs = np.empty(count + _AT_ONCE)
    for first in range(0, count, _AT_ONCE):
        _eight_products(neighbours, y, 2, pairs, first)
        for k in range(first, min(first + _AT_ONCE, count)):
            if pairs[k] <= 0:
                return pairs[: k + 1]
        if first == MOST_DIRECT // 8 and pairs[first] > _SLOW_DECAY * pairs[0]:
            return pairs[: first + 1]
    return pairs[:count]
