"""Symmetric Toeplitz matrices and their products, held in memory linear in n and multiplied by FFT.

Wherever x is a vector, it may be a stack of them instead, with one in each row.
"""

from typing import NamedTuple

import numpy as np

from sigmalab.estimators.numerics import Array


def convolve(x: Array, y: Array) -> Array:
    """Return the full convolution of two sequences, or of two matrices."""
    from scipy.fft import irfftn, next_fast_len, rfftn

    shape = [one + other - 1 for one, other in zip(x.shape[-y.ndim :], y.shape, strict=True)]
    padded = [next_fast_len(length, real=True) for length in shape]
    transform = rfftn(x, padded)
    transform *= rfftn(y, padded)
    return irfftn(transform, padded)[..., *map(slice, shape)]


def slide(x: Array, weights: Array) -> Array:
    """Return Σ weights_i x_(s+i) for every s at which the weights lie within x."""
    from scipy.fft import irfft, next_fast_len, rfft

    n = x.shape[-1]
    length = next_fast_len(n, real=True)
    return irfft(rfft(x, length) * rfft(weights, length).conj(), length)[..., : n - weights.size + 1]


class Toeplitz:
    """The n × n matrix whose entry (i, j) is column[|i − j|]. The column is 0 past its end."""

    def __init__(self, column: Array, n: int) -> None:
        from scipy.fft import next_fast_len, rfft

        self.column, self.n = column, n
        self._length = next_fast_len(n + column.size, real=True)
        self._lower = rfft(column, self._length)
        self._whole = 2 * self._lower.real - column[0]

    def _filtered(self, x: Array, transfer: Array) -> Array:
        from scipy.fft import irfft, rfft

        return irfft(rfft(x, self._length) * transfer, self._length)[..., : self.n].copy()

    def times(self, x: Array) -> Array:
        return self._filtered(x, self._whole)

    def lower_times(self, x: Array) -> Array:
        """Multiply by the lower triangle alone, with the diagonal."""
        return self._filtered(x, self._lower)

    def displacement(self) -> "Displacement":
        column, first = np.pad(self.column, (0, self.n - self.column.size)), np.eye(1, self.n)[0]
        return Displacement([column, first], [first, column - column[0] * first])


class Displacement(NamedTuple):
    """ΔX = X − ZXZ' = Σ left_r right_r', where Z shifts down. So X_ij = Σ_r Σ_(k≥0) left_r[i−k] right_r[j−k]."""

    left: list[Array]
    right: list[Array]

    def trace_with(self, other: Toeplitz) -> float:
        """Return tr(X other). The entry (i, j) of ΔX stands in n − max(i, j) entries of X."""
        remaining, total = np.arange(other.n, 0, -1), 0.0
        for g, h in zip(self.left, self.right, strict=True):
            products = g * other.lower_times(h) + h * other.lower_times(g) - other.column[0] * g * h
            total += float(np.sum(remaining * products))
        return total


def _down(x: Array) -> Array:
    return np.append(0, x[:-1])


def _up(x: Array) -> Array:
    return np.append(x[1:], 0)


def displacement_of_product(*factors: Toeplitz) -> Displacement:
    """Return that of a product, by Δ(XY) = ΔX Y + ZXZ' ΔY − ZXe e'YZ', where e is the last unit vector."""
    x, *rest = factors
    if not rest:
        return x.displacement()

    def rest_transposed(vector: Array) -> Array:
        for factor in rest:
            vector = factor.times(vector)
        return vector

    of_x, of_y, last = x.displacement(), displacement_of_product(*rest), np.eye(1, x.n, x.n - 1)[0]
    left = [*of_x.left, *(_down(x.times(_up(g))) for g in of_y.left), -_down(x.times(last))]
    right = [*map(rest_transposed, of_x.right), *of_y.right, _down(rest_transposed(last))]
    return Displacement(left, right)
