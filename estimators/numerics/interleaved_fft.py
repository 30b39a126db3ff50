"""A speed device behind `fourier`: one long real FFT as four short ones, which share SIMD lanes and fit the cache.

The data are dealt into four phases, by their place modulo 4. NumPy transforms those, and the last radix-4 step of the
FFT is done here. docs/benchmarks.md gives what that saves.
"""

import functools
import threading

import numpy as np
from numpy.typing import NDArray

from sigmalab.conf.jit import kernel, reduction
from sigmalab.estimators.numerics import Array

Complex = NDArray[np.complex128]
#: Buffers for a longer transform would hold more than 64 MB, and are not kept.
_LONGEST_KEPT = 2**22
_kept = threading.local()


@functools.lru_cache(maxsize=8)
def _twiddles(length: int) -> Complex:
    return np.exp(-2j * np.pi / length * np.arange(length // 8 + 1))


@kernel
def _deinterleave(path: Array, origin: float, remainder: float, phases: Array) -> None:
    for i in range(path.size):
        phases[i & 3, i >> 2] = (path[i] - origin) - remainder


@kernel
def _interleave(phases: Array, scale: float, out: Array) -> None:
    for i in range(out.size):
        out[i] = scale * phases[i & 3, i >> 2]


@reduction
def _last_step(phases: Complex, twiddles: Complex, out: Array) -> None:
    """Do the last radix-4 step of the FFT, and keep only the squared magnitudes."""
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


@reduction
def _first_inverse_step(power: Array, twiddles: Complex, phases: Complex) -> None:
    """Do the first radix-4 step of the inverse FFT."""
    quarter = power.size // 2
    for k in range(twiddles.size):
        w = twiddles[k].conjugate()
        a, b, c, d = power[k], power[quarter + k], power[2 * quarter - k], power[quarter - k]
        phases[0, k], phases[1, k] = (a + c) + (b + d), w * complex(a - c, b - d)
        phases[2, k], phases[3, k] = w * w * ((a + c) - (b + d)), w * w * w * complex(a - c, d - b)


def _buffers(length: int) -> tuple[Array, Complex]:
    """Return room for the four phases and their transforms. Fresh memory costs as much as the FFT, so it is reused."""
    if getattr(_kept, "length", None) == length:
        return _kept.buffers
    buffers = np.empty((4, length // 4)), np.empty((4, length // 8 + 1), np.complex128)
    if length <= _LONGEST_KEPT:
        _kept.length, _kept.buffers = length, buffers
    return buffers


def squared_transforms(x: Array, origins: Array, remainders: Array, length: int) -> Array:
    """Return |rfft(x − origin − remainder, length)|² for each row. The length is a multiple of 4."""
    out = np.empty((len(x), length // 2 + 1))
    phases, transforms = _buffers(length)
    phases[:, x.shape[1] // 4 :] = 0
    for path, origin, remainder, power in zip(x, origins, remainders, out, strict=True):
        _deinterleave(path, origin, remainder, phases)
        _last_step(np.fft.rfft(phases, out=transforms), _twiddles(length), power)
    return out


def inverse_transforms(power: Array, length: int, n: int) -> Array:
    """Return irfft(power, length)[:n] / n for each row."""
    out = np.empty((len(power), n))
    phases, transforms = _buffers(length)
    for row, inverse in zip(power, out, strict=True):
        _first_inverse_step(row, _twiddles(length), transforms)
        _interleave(np.fft.irfft(transforms, length // 4, out=phases), 1 / (4 * n), inverse)
    return out
