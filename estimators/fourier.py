"""The zero-padded periodogram, from which every lag window is one dot product."""

import functools
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sigmalab.conf.jit import kernel, reduction

Array = NDArray[Any]
_reused = threading.local()


@functools.lru_cache(maxsize=64)
def padded_length(n: int) -> int:
    """A fast length N ≥ 2n, so that no lag wraps around, and a multiple of 4."""
    from scipy.fft import next_fast_len

    return 4 * next_fast_len(-(-n // 2), real=True)


@functools.lru_cache(maxsize=8)
def _twiddles(length: int) -> NDArray[np.complex128]:
    return np.exp(-2j * np.pi / length * np.arange(length // 8 + 1))


@reduction
def _join(phases: NDArray[np.complex128], twiddles: NDArray[np.complex128], out: Array) -> None:
    """The last radix-4 step of the FFT, keeping only squared magnitudes."""
    quarter = out.size // 2
    for k in range(twiddles.size):
        w = twiddles[k]
        a, b, c, d = phases[0, k], w * phases[1, k], w * w * phases[2, k], w * w * w * phases[3, k]
        turned = complex((b - d).imag, -(b - d).real)
        x0, x1, x2, x3 = (a + c) + (b + d), (a - c) + turned, (a + c) - (b + d), (a - c) - turned
        out[k] = x0.real * x0.real + x0.imag * x0.imag
        out[quarter + k] = x1.real * x1.real + x1.imag * x1.imag
        out[2 * quarter - k] = x2.real * x2.real + x2.imag * x2.imag
        out[quarter - k] = x3.real * x3.real + x3.imag * x3.imag


@kernel
def _deal(path: Array, pivot: float, rest: float, phases: Array) -> None:
    for i in range(path.size):
        phases[i & 3, i >> 2] = (path[i] - pivot) - rest


@reduction
def _part(power: Array, twiddles: NDArray[np.complex128], phases: NDArray[np.complex128]) -> None:
    """The first radix-4 step of the inverse FFT, which undoes `_join`'s."""
    quarter = power.size // 2
    for k in range(twiddles.size):
        w = twiddles[k].conjugate()
        a, b, c, d = power[k], power[quarter + k], power[2 * quarter - k], power[quarter - k]
        phases[0, k], phases[1, k] = (a + c) + (b + d), w * complex(a - c, b - d)
        phases[2, k], phases[3, k] = w * w * ((a + c) - (b + d)), w * w * w * complex(a - c, d - b)


@kernel
def _interleave(phases: Array, scale: float, out: Array) -> None:
    for i in range(out.size):
        out[i] = scale * phases[i & 3, i >> 2]


def _buffers(length: int) -> tuple[Array, NDArray[np.complex128]]:
    """Room for the four phases and their transforms. Fresh memory costs as much as the FFT, so it is reused."""
    if getattr(_reused, "length", None) == length:
        return _reused.buffers
    buffers = np.empty((4, length // 4)), np.empty((4, length // 8 + 1), np.complex128)
    if length <= 2**22:
        _reused.length, _reused.buffers = length, buffers
    return buffers


def periodogram(x: Array, pivots: Array, rests: Array) -> Array:
    """|Σ y_t exp(−2πi jt/N)|² for j = 0 … N/2, for each row y = x − pivot − rest.

    Four interleaved short transforms take half the time of one long one: they share SIMD lanes and fit the cache.
    """
    length = padded_length(x.shape[1])
    out, (phases, transforms) = np.empty((len(x), length // 2 + 1)), _buffers(length)
    phases[:, x.shape[1] // 4 :] = 0
    for path, pivot, rest, power in zip(x, pivots, rests, out, strict=True):
        _deal(path, pivot, rest, phases)
        _join(np.fft.rfft(phases, out=transforms), _twiddles(length), power)
    return out


def autocovariances(power: Array, n: int) -> Array:
    out = np.empty((len(power), n))
    length = padded_length(n)
    phases, transforms = _buffers(length)
    for row, r in zip(power, out, strict=True):
        _part(row, _twiddles(length), transforms)
        _interleave(np.fft.irfft(transforms, length // 4, out=phases), 1 / (4 * n), r)
    return out


def spectral_weights(lag_weights: Array) -> Array:
    """Weights whose dot product with the periodogram is Σ w_|k| R̂_k, given w_0 … w_(n−1)."""
    from scipy.fft import rfft

    n = lag_weights.size
    length = padded_length(n)
    weights = (2 * rfft(lag_weights, length).real - lag_weights[0]) / (n * length)
    weights[1:-1] *= 2
    return weights
