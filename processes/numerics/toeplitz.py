"""Draw from a stationary Gaussian law, and solve in its covariance matrix, by way of circulant matrices and the FFT."""

import math
from collections.abc import Callable

import numpy as np
from scipy.fft import dct, irfft, next_fast_len, rfft

from sigmalab.processes.numerics.generator import Array, Rngs, normals

#: Eigenvalues below 0 are put down to rounding if raising them to 0 moves no R_k by more than this share of R_0.
ROUNDING = 1e-10
#: An embedding is doubled until it has this many lags, or so many times as many as the path.
_MOST_LAGS, _MOST_PADDING = 2**21, 4
#: Conjugate gradients stop at this relative residual, or give up after these many steps.
_RESIDUAL, _MOST_STEPS = 1e-10, 1000


def spectrum(r: Array) -> Array:
    """Return the eigenvalues of the circulant with the first row r_0 … r_m … r_1, at the frequencies πj/m."""
    return dct(r, type=1)


def smooth_fall(count: int) -> Array:
    """Return weights that fall from 1 to 0, and have every derivative 0 at both ends."""
    t = (np.arange(count) + 0.5) / count
    return (1 + np.tanh((1 / t - 1 / (1 - t)) / 2)) / 2


def embedding(first_autocovariances: Callable[[int], Array], n: int) -> Array:
    """Return the eigenvalues of a circulant covariance matrix whose corner is that of n observations.

    The lags from n on are free. They go on as the process does, or else fade out, which spares the spectrum the ripple
    of a sudden end. If neither leaves every eigenvalue at 0 or above, there are made twice as many.
    """
    lags = next_fast_len(max(n - 1, 1), real=True)
    while lags <= max(_MOST_LAGS, _MOST_PADDING * n):
        r = first_autocovariances(lags + 1)
        faded = np.append(r[:n], r[n:] * smooth_fall(r.size - n))
        for row in (r, faded):
            eigenvalues = spectrum(row)
            if -np.minimum(eigenvalues, 0).sum() / lags <= ROUNDING * r[0]:
                return np.maximum(eigenvalues, 0)
        lags *= 2
    raise ValueError(
        f"{n:,} observations cannot be drawn exactly, as no circulant covariance matrix holds theirs. Either the "
        "spectrum dips below 0, or the autocovariances swing for too long: damp them, or add white noise."
    )


def draw_embedded(out: Array, rngs: Rngs, eigenvalues: Array) -> None:
    """Fill each row with the first values of a draw from the circulant law that has these eigenvalues."""
    size = 2 * (eigenvalues.size - 1)
    scales = np.sqrt(eigenvalues * size / 2)
    scales[[0, -1]] *= math.sqrt(2)  # the imaginary parts of these two are not used
    noise = np.empty((1, 2 * scales.size))
    for row, path in enumerate(out):  # one at a time, so that no bit depends on the rows beside it
        normals(noise, rngs[row : row + 1])  # type: ignore[arg-type]
        path[:] = irfft(noise[0].view(complex) * scales, size)[: path.size]


def solve_toeplitz_for_ones(r: Array) -> Array:
    """Solve Σw = 1 by conjugate gradients, with T. Chan's circulant preconditioner. If Σ is near singular, w is NaN."""
    from scipy.sparse.linalg import LinearOperator, cg

    n, size = r.size, next_fast_len(2 * r.size, real=True)
    transform = rfft(np.concatenate([r, np.zeros(size - 2 * n + 1), r[:0:-1]]))
    weighted = (1 - np.arange(n) / n) * r
    nearest = np.maximum(2 * rfft(weighted).real - r[0], ROUNDING * r[0])

    def times(x: Array) -> Array:
        return irfft(rfft(x, size) * transform, size)[:n]

    matrix = LinearOperator((n, n), times, dtype=float)
    preconditioner = LinearOperator((n, n), lambda x: irfft(rfft(x) / nearest, n), dtype=float)
    with np.errstate(all="ignore"):
        solution, _ = cg(matrix, np.ones(n), M=preconditioner, atol=0, rtol=_RESIDUAL, maxiter=_MOST_STEPS)
    # The residual that the iteration keeps drifts from the true one.
    is_solved = np.abs(times(solution) - 1).mean() <= math.sqrt(_RESIDUAL) and solution.sum() > 0
    return solution if is_solved else np.full(n, np.nan)
