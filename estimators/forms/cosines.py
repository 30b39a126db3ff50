"""The lowest cosine components of a path, which `ewc` averages and `auto` models."""

import math

import numpy as np

from sigmalab.estimators.paths import Array, Paths

#: From this n on, an FFT of an awkward length is slower than direct sums for up to so many terms.
_LONG, _FEW_TERMS = 10_000, 200


def cosine_transform(paths: Paths, terms: int) -> Array:
    """Return Λ_j = √(2/n) Σ cos(πj(t−½)/n) x_t for j = 1 … terms, for each row."""
    from scipy.fft import dct, next_fast_len

    n = paths.n
    if n < _LONG or terms > _FEW_TERMS or next_fast_len(n) == n:
        every = paths.shared("cosines", lambda: np.array([dct(y, norm="ortho")[1:] for y in paths.centred]))
        return every[:, :terms]
    # The path is folded into rows of √n, and the angle-sum rule joins them.
    width, omega = math.isqrt(n), np.pi / n * np.arange(1, terms + 1)
    within, across = np.outer(np.arange(width) + 0.5, omega), np.outer(np.arange(0, n, width), omega)
    cos, sin, cos_across, sin_across = np.cos(within), np.sin(within), np.cos(across), np.sin(across)
    folded = (np.pad(y, (0, -n % width)).reshape(-1, width) for y in paths.centred)
    return math.sqrt(2 / n) * np.array([np.sum(y @ cos * cos_across - y @ sin * sin_across, axis=0) for y in folded])
