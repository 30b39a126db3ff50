"""The first few autocovariances of a path, for rules that stop at some lag and need no more."""

import numpy as np

from sigmalab.conf.jit import reduction
from sigmalab.estimators.chains import Chains
from sigmalab.estimators.paths import Array, Centred, Paths

#: Direct sums are taken this many at a time. Past `_DIRECT` of them, the FFT is cheaper.
_BLOCK, _DIRECT = 8, 384


@reduction
def _products(ahead: Array, behind: Array, step: int, out: Array, first: int) -> None:
    """out[k] = Σ ahead[i + k step] behind[i]/n for eight k from `first` on. `ahead` ends in zeros."""
    a0, a1, a2, a3 = (
        ahead[first * step :],
        ahead[(first + 1) * step :],
        ahead[(first + 2) * step :],
        ahead[(first + 3) * step :],
    )
    a4, a5, a6, a7 = a0[4 * step :], a1[4 * step :], a2[4 * step :], a3[4 * step :]
    s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = 0.0
    for i in range(behind.size - first * step):
        y = behind[i]
        s0, s1, s2, s3 = s0 + a0[i] * y, s1 + a1[i] * y, s2 + a2[i] * y, s3 + a3[i] * y
        s4, s5, s6, s7 = s4 + a4[i] * y, s5 + a5[i] * y, s6 + a6[i] * y, s7 + a7[i] * y
    for k, total in enumerate((s0, s1, s2, s3, s4, s5, s6, s7)):
        out[first + k] = total / behind.size


@reduction
def _pairs_until_negative(y: Array) -> Array:
    # Γ_k is one sum of products, with the sums of neighbours: half the work of two lags.
    both, count = np.zeros(y.size + 2 * _BLOCK), min(y.size // 2, _DIRECT)
    both[: y.size] = y
    for i in range(y.size - 1):
        both[i] += y[i + 1]
    pairs = np.empty(count + _BLOCK)
    for first in range(0, count, _BLOCK):
        _products(both, y, 2, pairs, first)
        for k in range(first, min(first + _BLOCK, count)):
            if pairs[k] <= 0:
                return pairs[: k + 1]
        if first == _DIRECT // 8 and pairs[first] > 0.7 * pairs[0]:  # it will not end in time
            return pairs[: first + 1]
    return pairs[:count]


@reduction
def _direct(y: Array, count: int) -> Array:
    padded, out = np.zeros(y.size + _BLOCK), np.empty(count + _BLOCK)
    padded[: y.size] = y
    for first in range(0, count, _BLOCK):
        _products(padded, y, 1, out, first)
    return out[:count]


def leading(path: Paths, count: int) -> Array:
    """R̂_0 … R̂_(count−1) of a single path."""
    return _direct(path.centred[0], count) if count <= _DIRECT else path.autocovariances[0, :count]


def pooled_autocovariances(chains: Chains, own: bool = False) -> Array:
    """Of one column: the mean of the chains', about the grand mean or about their own."""
    return Centred(chains.centred(own)[..., 0]).autocovariances.mean(axis=0)


def pairs_of(r: Array) -> Array:
    pairs = r[: r.size - 1 : 2] + r[1::2]
    return pairs[: np.argmax(pairs <= 0) + 1] if pairs.min() <= 0 else pairs


def leading_pairs(paths: Paths, row: int) -> Array:
    """Γ_k = R̂_2k + R̂_(2k+1) of one path, up to the first that is not positive, if there is one."""

    def compute() -> Array:
        pairs = _pairs_until_negative(paths.centred[row])
        unfinished = pairs[-1] > 0 and pairs.size < paths.n // 2
        return pairs_of(paths.row(row).autocovariances[0]) if unfinished else pairs

    return paths.shared(("pairs", row), compute)
