"""The zero-padded periodogram, from which every lag window is one dot product."""

import functools

from sigmalab.estimators.numerics import Array, interleaved_fft


@functools.lru_cache(maxsize=64)
def padded_length(n: int) -> int:
    """Return a fast length N that is a multiple of 4, and at least 2n so that no lag wraps around."""
    from scipy.fft import next_fast_len

    return 4 * next_fast_len((n + 1) // 2, real=True)


def periodogram(x: Array, origins: Array, remainders: Array) -> Array:
    """Return |Σ y_t exp(−2πi jt/N)|² for j = 0 … N/2, for each row y = x − origin − remainder."""
    return interleaved_fft.squared_transforms(x, origins, remainders, padded_length(x.shape[1]))


def autocovariances(power: Array, n: int) -> Array:
    """Return R̂_0 … R̂_(n−1) from each row's periodogram."""
    return interleaved_fft.inverse_transforms(power, padded_length(n), n)


def spectral_weights(lag_weights: Array, n: int, length: int) -> Array:
    """Return the weights whose dot product with a periodogram of that padded length is Σ w_|k| R̂_k."""
    from scipy.fft import rfft

    weights = (2 * rfft(lag_weights, length).real - lag_weights[0]) / (n * length)
    weights[1:-1] *= 2
    return weights
